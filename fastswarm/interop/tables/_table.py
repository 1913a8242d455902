"""The one reader of delimited text, for positions, goals and input schedules."""

import re
from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import takewhile
from operator import itemgetter

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.resources import require_memory
from fastswarm._base.text import split_lines
from fastswarm.interop.tables._columns import Choice, Schema
from fastswarm.interop.tables._dialect import (
    Dialect,
    IsHeader,
    LineError,
    Row,
    filled,
    find_layout,
    rows,
    width_error,
)
from fastswarm.interop.tables._numbers import (
    MISSING,
    as_labels,
    decimal_mark,
    is_number,
    parse_columns,
)
from fastswarm.interop.tables._sheet import Sheet

_IMAGE_AXES = {"row": "y", "col": "x", "column": "x"}
_IMAGEJ_SUMMARY = ("Mean", "SD", "Min", "Max")
_TOTALS = frozenset({"total", "totals", "sum", "mean", "average", "avg", "median", "std", "sd"})


class TextSheet(Sheet):
    """Delimited text. `is_header` knows a row of names from a title."""

    def __init__(self, where: str, text: str, is_header: IsHeader, decimal: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
        self.where, self._decimal, self._text = where, decimal, split_lines(where, text)
        self._cells: dict[int, list[str]] = {}
        self._lines: Sequence[int] = ()  # of each row of data
        with self._located():
            self._layout = find_layout(self._text, is_header)
        self._name_by(self._layout.header)

    def _name_by(self, header: Row | None) -> None:
        cells = header.cells[: self._layout.width] if header else [""] * self._layout.width
        self.names = [cell.strip() for cell in cells]

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except LineError as error:
            raise InputError(f"{self.where}, {error}") from None

    def _above(self) -> list[Row]:
        """The rows just above the header that are as wide as it, nearest first."""
        found: list[Row] = []
        if header := self._layout.header:
            above = list(rows(self._text[: header.line - 1], self._layout.delimiter))
            for number, cells in reversed(above):
                if len(cells) != self._layout.width or number != header.line - len(found) - 1:
                    break
                found.append(Row(number, cells))
        return found

    def prefer_header(self, is_better: IsHeader) -> None:
        """Take the names from a row above, if only that will do: TrackMate writes three."""
        if not is_better(self.names):
            with self._located():
                header = next((row for row in self._above() if is_better(row.cells)), None)
            self._name_by(header or self._layout.header)

    def full_names(self) -> Sequence[str]:
        names = self.names
        if len(set(filter(None, names))) == len(list(filter(None, names))):
            return names
        with self._located():
            for row in self._above():
                # A heading over several columns is written in the first of them.
                headings = [row.cells[0].strip()]
                for cell in row.cells[1:]:
                    headings.append(cell.strip() or headings[-1])
                names = [f"{a} {b}".strip() for a, b in zip(headings, names, strict=True)]
        return names

    def blame(self, row: int | None, cause: str) -> InputError:
        header = self._layout.header.line if self._layout.header else self._layout.start
        return InputError(
            f"{self.where}, line {header if row is None else self._lines[row]}: {cause}"
        )

    def locate(self, schema: Schema, choices: Mapping[str, Choice]) -> dict[str, list[int]]:
        layout = self._layout
        if layout.header:
            return super().locate(schema, choices)
        if name := next((c for c in choices.values() if isinstance(c, str)), None):
            raise self.blame(None, f"no header above this row names a column {name!r}")
        if set(schema.pair) <= set(choices):
            return super().locate(schema, choices)
        if not 2 <= layout.used <= len(schema.bare):
            raise self.blame(
                None,
                f"{layout.used} columns and no header, so which are {' and '.join(schema.pair)} is "
                f"unknown. Add a header, or give `columns` by index from 0, such as 0 and 1.",
            )
        if not choices:
            with self._located():
                _check_titles(self._text[: layout.start - 1], schema)
        in_order = dict(zip(schema.bare, range(layout.used), strict=False))
        return super().locate(schema, in_order | dict(choices))

    def choose(self, schema: Schema, choices: Mapping[str, Choice]) -> dict[str, int]:
        found = super().choose(schema, choices)
        a, b = (self._cells[found[role]] for role in schema.pair)
        rest = a[1:50] + b[1:50]
        fractions = len(rest) > 2 and all("." in cell and is_number(cell) for cell in rest)
        if not self._layout.header and (a[0], b[0]) == ("0", "1") and fractions:
            cause = "0 and 1 could be data, or pandas' names for the columns. Add a header"
            raise self.blame(0, f"{cause}: {', '.join(schema.pair)}.")
        return found

    def load(self, columns: Sequence[int], pair: Sequence[int] = ()) -> None:
        with self._located():
            if pair and self._layout.header:
                self._layout = _keep_rows_without_units(self._text, self._layout, pair)
                self._cells = {}
            if wanted := sorted(set(columns) - set(self._cells)):
                require_memory(f"reading {self.where}", 70 * len(wanted) * len(self._text))
                self._lines, cells = _body(self._text, self._layout, wanted)
                self._cells |= cells

    def _column(self, column: int) -> list[str]:
        self.load([column])
        return self._cells[column]

    def labels(self, column: int) -> Array:
        return as_labels(self._column(column))

    def spare(self, taken: Collection[int]) -> list[int]:
        # Rows need not reach the columns at the end that have neither names nor values.
        return [i for i in super().spare(taken) if i < self._layout.used]

    def is_numeric(self, column: int) -> bool:
        first = next((c for c in self._column(column) if c.strip().lower() not in MISSING), "0")
        return is_number(first, self._layout.delimiter)

    def numbers(self, columns: Mapping[str, int]) -> dict[str, Array]:
        cells = {role: self._column(column) for role, column in columns.items()}
        delimiter = self._layout.delimiter
        # A first column with no name is the row index of ImageJ, pandas or R.
        ungrouped = bool(self._layout.header) and not self.names[0]
        mark = self._decimal or decimal_mark(cells, delimiter, ungrouped, self.blame)
        values = parse_columns(cells, delimiter, mark, self.blame)
        for role, column in values.items():
            if np.isinf(column).any():
                raise self.blame(int(np.isinf(column).argmax()), f"{role} is infinite")
        return values


def _keep_rows_without_units(lines: Sequence[str], layout: Dialect, pair: Sequence[int]) -> Dialect:
    """A row of words under the header is data, not units, if it leaves the pair blank."""
    assert layout.header
    below = rows(lines, layout.delimiter, layout.header.line + 1)
    for number, cells in takewhile(lambda row: row[0] < layout.start, below):
        if len(cells) == layout.width and not all(cells[i].strip(" ?") for i in pair):
            return layout._replace(start=number)
    return layout


def _check_titles(titles: Sequence[str], schema: Schema) -> None:
    """With no header the columns are taken in order, unless the text above suggests another."""
    for number, line in enumerate(titles, 1):
        words = (_IMAGE_AXES.get(word, word) for word in re.findall("[a-z]+", line.lower()))
        mentioned = list(dict.fromkeys(word for word in words if word in schema.bare))
        if mentioned != sorted(mentioned, key=schema.bare.index):
            raise LineError(
                number,
                f"this is not a header that fits the data, but suggests that {mentioned[0]} comes "
                f"first. Add a header, or give `columns` by index from 0",
            )


def _body(
    lines: Sequence[str], layout: Dialect, indices: list[int]
) -> tuple[Sequence[int], dict[int, list[str]]]:
    """The line of every row of data, and the cells of the chosen columns."""
    # With one index, itemgetter would give a bare cell.
    pick = itemgetter(*indices) if indices[1:] else lambda cells: (cells[indices[0]],)
    width = layout.width
    spare = layout.used < width and layout.header is not None
    numbers = array("q")
    kept: list[str] = []
    for number, cells in rows(lines, layout.delimiter, layout.start):
        # Empty cells at the end of a row come and go, but only past the last that is in use.
        if len(cells) != width and not filled(cells) == layout.used > indices[-1]:
            model = layout.header or Row(layout.start, [""] * width)
            raise width_error(Row(number, cells), model, layout.delimiter)
        if spare and filled(cells) > layout.used:
            raise LineError(number, f"a value lies beyond the table's {layout.used} columns")
        numbers.append(number)
        kept += pick(cells)
    count = len(numbers) - _summary_rows(lines, layout, numbers)
    step = len(indices)
    return numbers[:count], {i: kept[k : count * step : step] for k, i in enumerate(indices)}


def _summary_rows(lines: Sequence[str], layout: Dialect, numbers: Sequence[int]) -> int:
    """How many of the last rows are ImageJ's statistics. Other totals are refused."""
    tail = list(rows(lines, layout.delimiter, numbers[-5:][0]))
    words = [[cell.strip() for cell in cells] for _, cells in tail]
    if len(tail) == 5 and all(w in row for w, row in zip(_IMAGEJ_SUMMARY, words[1:], strict=True)):
        return 4
    everywhere = set.intersection(*map(set, words))
    for (number, _), row in zip(tail, words, strict=True):
        for word in row:
            if word.lower().rstrip(":") in _TOTALS and word not in everywhere:
                raise LineError(
                    number, f"{word!r} suggests a summary, not data. Remove the row, or rename it"
                )
    return 0
