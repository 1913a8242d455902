"""Rows of numbers under a title, of which simulators' text files are made."""

from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError


class Block(NamedTuple):
    where: str
    line: int
    title: str
    rows: list[str]

    def fault(self, cause: str, row: int = -1) -> InputError:
        return InputError(f"{self.where}, line {self.line + row + 1}: {cause}")

    def numbers(self, count: int, width: int, columns: list[int]) -> Array:
        """(count, len(columns)), from exactly `count` rows of `width` cells."""
        if len(self.rows) != count:
            raise self.fault(
                f"expected {count} row(s) below this one, not {len(self.rows)}; is the file cut "
                f"short?"
            )
        values = []
        for row, cells in enumerate(map(str.split, self.rows)):
            if len(cells) != width:
                raise self.fault(f"{len(cells)} cell(s), but there should be {width}", row)
            try:
                values += [float(cells[i]) for i in columns]
            except ValueError:
                raise self.fault(f"{self.rows[row][:80]!r} does not hold numbers", row) from None
        array = np.array(values).reshape(count, len(columns))
        if (bad := ~np.isfinite(array).all(axis=1)).any():
            raise self.fault("a value is not finite", int(bad.argmax()))
        return array
