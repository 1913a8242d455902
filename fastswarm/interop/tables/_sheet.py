"""A table from any source: named columns, which are read only when they are wanted."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.columns import split_unit
from fastswarm._base.errors import InputError
from fastswarm._base.labelled import plain
from fastswarm.interop.tables._columns import Choice, Schema
from fastswarm.interop.tables._numbers import as_labels


class Sheet(ABC):
    where: str  # the file, or the part of it
    names: Sequence[str]  # of each column; empty strings if there is no header

    @abstractmethod
    def blame(self, row: int | None, cause: str) -> InputError:
        """The error for a row of data, or for the header if `row` is None."""

    @abstractmethod
    def numbers(self, columns: Mapping[str, int]) -> dict[str, Array]:
        """Columns as float64, under what errors should call them. A missing value is NaN."""

    @abstractmethod
    def labels(self, column: int) -> Array:
        """A column as numbers if it holds nothing else, and otherwise as text or as times."""

    @abstractmethod
    def is_numeric(self, column: int) -> bool: ...

    def load(self, columns: Sequence[int], pair: Sequence[int] = ()) -> None:  # noqa: B027
        """Say which columns will be wanted, and which of them are x and y."""

    def spare(self, taken: Collection[int]) -> list[int]:
        return [i for i in range(len(self.names)) if i not in taken]

    def full_names(self) -> Sequence[str]:
        """The names, with any headings that stand above them."""
        return self.names

    def locate(self, schema: Schema, choices: Mapping[str, Choice]) -> dict[str, list[int]]:
        return schema.locate(self.names, choices, lambda cause: self.blame(None, cause))

    def choose(self, schema: Schema, choices: Mapping[str, Choice]) -> dict[str, int]:
        """The column of each role that is found."""
        found = self.locate(schema, choices)
        a, b = (found[role][0] for role in schema.pair)
        self.load([i for same in found.values() for i in same], (a, b))
        for role, (first, *others) in found.items():
            # pandas writes trackpy's frame twice when it is also the index.
            if not all(self.same(first, i) for i in others):
                listed = " or ".join(f"{self.names[i]!r} (column {i})" for i in found[role][:9])
                raise self.blame(None, f"{role} could be {listed}. Choose with `columns`.")
        units = {split_unit(self.names[i])[1] for i in (a, b)}
        if len(units - {""}) > 1 and schema.pair[0] not in choices:
            raise self.blame(
                None,
                f"{self.names[a]!r} and {self.names[b]!r} have different units. Convert one, or "
                f"name both in `columns` to accept that.",
            )
        return {role: same[0] for role, same in found.items()}

    def same(self, first: int, second: int) -> bool:
        a, b = self.labels(first), self.labels(second)
        return np.array_equal(a, b, equal_nan=a.dtype.kind == b.dtype.kind == "f")

    def title(self, column: int) -> str:
        """A column as messages call it. Quoting keeps a file's control codes off the terminal."""
        return repr(self.names[column][:60]) if self.names[column] else f"column {column}"


class ArraySheet(Sheet):
    """Columns that are vectors of one length, or that convert to them."""

    def __init__(self, where: str, columns: Sequence[tuple[str, Any]]) -> None:
        self.where, self.names = where, [name.strip() for name, _ in columns]
        self._columns = [column for _, column in columns]
        self._read: dict[int, Array] = {}

    def blame(self, row: int | None, cause: str) -> InputError:
        return InputError(f"{self.where}{'' if row is None else f', row {row}'}: {cause}")

    def _values(self, column: int) -> Array:
        if column not in self._read:
            values = plain(self._columns[column])
            if sum(length > 1 for length in values.shape) > 1:
                raise self.blame(None, f"{self.title(column)} has shape {values.shape}, not (n,)")
            for other, read in list(self._read.items())[:1]:
                if values.size != len(read):
                    lengths = f"{values.size} values, but {self.title(other)} has {len(read)}"
                    raise self.blame(None, f"{self.title(column)} has {lengths}")
            self._read[column] = values.ravel()
        return self._read[column]

    def numbers(self, columns: Mapping[str, int]) -> dict[str, Array]:
        found = {}
        for role, column in columns.items():
            if not self.is_numeric(column):
                kind = self._values(column).dtype
                cause = f"{self.title(column)} must hold real numbers, not values of type {kind}"
                raise self.blame(None, cause)
            found[role] = self.labels(column).astype(np.float64)
        return found

    def labels(self, column: int) -> Array:
        values = self._values(column)
        if values.dtype.kind == "S":
            values = np.char.decode(values, "utf-8", "replace")
        return as_labels(list(map(str, values))) if values.dtype.kind in "OUT" else values

    def is_numeric(self, column: int) -> bool:
        return self.labels(column).dtype.kind in "fiu"
