"""The one reader of delimited text, for positions, goals and input schedules."""

import re
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from operator import itemgetter

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike
from fastswarm.interop.tables._columns import Choice, Schema, split_unit
from fastswarm.interop.tables._dialect import (
    Dialect,
    LineError,
    Row,
    filled,
    find_layout,
    rows,
    width_error,
)
from fastswarm.interop.tables._numbers import decimal_mark, is_number, parse_columns

_IMAGE_AXES = {"row": "y", "col": "x", "column": "x"}
_IMAGEJ_SUMMARY = ("Mean", "SD", "Min", "Max")
_TOTALS = frozenset({"total", "totals", "sum", "mean", "average", "avg", "median", "std", "sd"})


@dataclass(frozen=True)
class Table:
    """The columns that were asked for, by role, still as text."""

    path: PathLike
    cells: dict[str, list[str]]
    names: dict[str, str]  # as in the header; empty if there is none
    header: Sequence[str]  # every name
    lines: Sequence[int]  # of each row
    delimiter: str | None

    def blame(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def unit(self, role: str) -> str:
        return split_unit(self.names.get(role, ""))[1]

    def numbers(self, roles: Sequence[str], decimal: str | None) -> dict[str, Array]:
        """Those of the roles that were found, as float64. A missing value is NaN."""
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
        columns = {role: self.cells[role] for role in roles if role in self.cells}
        # A first column with no name is the row index of ImageJ, pandas or R.
        ungrouped = bool(self.header) and not self.header[0].strip()
        mark = decimal or decimal_mark(columns, self.delimiter, ungrouped, self.blame)
        values = parse_columns(columns, self.delimiter, mark, self.blame)
        for role, column in values.items():
            if np.isinf(column).any():
                raise self.blame(int(np.isinf(column).argmax()), f"{role} is infinite")
        return values


def parse_table(path: PathLike, text: str, schema: Schema, choices: Mapping[str, Choice]) -> Table:
    lines = text.split("\n")
    try:
        layout = find_layout(lines, lambda cells: schema.names_the_pair(cells, choices))
        found = _locate(path, layout, schema, choices)
        if layout.header:
            layout = _keep_rows_without_units(lines, layout, [found[r][0] for r in schema.pair])
        elif not choices:
            _check_titles(lines[: layout.start - 1], schema)
        indices = sorted({i for same in found.values() for i in same})
        numbers, columns = _body(lines, layout, indices)
    except LineError as error:
        raise InputError(f"{path}, {error}") from None
    cells = {role: columns[same[0]] for role, same in found.items()}
    names = {}
    if header := layout.header:
        names = {role: header.cells[same[0]].strip() for role, same in found.items()}
        for role, same in found.items():
            # pandas writes trackpy's frame twice when it is also the index.
            if any(columns[i] != cells[role] for i in same[1:]):
                listed = " or ".join(f"{header.cells[i].strip()!r} (column {i})" for i in same)
                raise InputError(
                    f"{path}, line {header.line}: {role} could be {listed}. Choose with `columns`."
                )
    table = Table(path, cells, names, header.cells if header else (), numbers, layout.delimiter)
    _check_pair(table, schema, layout, choices)
    return table


def _locate(
    path: PathLike, layout: Dialect, schema: Schema, choices: Mapping[str, Choice]
) -> dict[str, list[int]]:
    if layout.header:
        names = layout.header.cells[: layout.width]
        return schema.locate(names, choices, f"{path}, line {layout.header.line}")
    where = f"{path}, line {layout.start}"
    if name := next((c for c in choices.values() if isinstance(c, str)), None):
        raise InputError(f"{where}: no header above this row names a column {name!r}")
    if not set(schema.pair) <= set(choices):
        if not 2 <= layout.used <= len(schema.bare):
            raise InputError(
                f"{where}: {layout.used} columns and no header, so which are "
                f"{' and '.join(schema.pair)} is unknown. Add a header, or give `columns` by "
                f"index from 0, such as 0 and 1."
            )
        choices = dict(zip(schema.bare, range(layout.used), strict=False)) | dict(choices)
    return schema.locate([""] * layout.width, choices, where)


def _keep_rows_without_units(lines: Sequence[str], layout: Dialect, pair: list[int]) -> Dialect:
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
    pick, width = itemgetter(*indices), layout.width
    spare = layout.used < width and layout.header is not None
    numbers, kept = array("q"), []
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


def _check_pair(
    table: Table, schema: Schema, layout: Dialect, choices: Mapping[str, Choice]
) -> None:
    a, b = schema.pair
    units = table.unit(a), table.unit(b)
    if layout.header and all(units) and units[0] != units[1] and a not in choices:
        raise InputError(
            f"{table.path}, line {layout.header.line}: {table.names[a]!r} and {table.names[b]!r} "
            f"have different units. Convert one, or name both in `columns` to accept that."
        )
    first, rest = [table.cells[r][0] for r in (a, b)], table.cells[a][1:50] + table.cells[b][1:50]
    fractions = len(rest) > 2 and all("." in cell and is_number(cell) for cell in rest)
    if not layout.header and first == ["0", "1"] and fractions:
        raise table.blame(
            0, f"0 and 1 could be data, or pandas' names for the columns. Add a header: {a}, {b}."
        )
