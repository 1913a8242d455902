"""Cells of text as numbers, with either decimal mark."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError

# Makes the error for a row, given its index and the cause.
Blame = Callable[[int, str], InputError]

MISSING = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "none", "null"})

_PLAIN = str.maketrans({"−": "-", "–": "-", "\xa0": "'", "\u202f": "'", "\u2009": "'", "’": "'"})
_GROUPS = r"[+-]?[1-9]\d{0,2}(?:[%s]\d{3})+"


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    whole = rf"(?:{_GROUPS % separators}|[+-]?\d+)"
    # A comma with no digit after it ends a cell, not a number.
    tail = r"\.\d*" if mark == "." else r",\d+"
    return re.compile(rf"(?:{whole}(?:{tail})?|[+-]?[{mark}]\d+)(?:[eEdD][+-]?\d+)?")


# By decimal mark, then by whether a plain space may group thousands.
_NUMBER = {
    (mark, spaces): _grammar(mark, other + "'" + " " * spaces)
    for mark, other in (".,", ",.")
    for spaces in (False, True)
}


def is_number(cell: str, delimiter: str | None = None) -> bool:
    cell = _tidy(cell)
    return any(_NUMBER[mark, delimiter == ";"].fullmatch(cell) for mark in ".,")


def as_labels(cells: Sequence[str]) -> Array:
    """Cells as numbers if they all are, so that 10 sorts after 9, and otherwise as text."""
    for kind in (int, float):
        try:
            return np.fromiter(map(kind, cells), kind, len(cells))
        except (ValueError, OverflowError):
            pass
    names = [cell.strip() for cell in cells]
    try:
        plain = ("nan" if name.lower() in MISSING else name.replace(",", ".") for name in names)
        return np.fromiter(map(float, plain), float, len(names))
    except ValueError:
        return np.array(names, dtype=np.dtypes.StringDType())


def are_missing(labels: Array) -> bool:
    """Whether any of the labels is blank."""
    if labels.dtype.kind == "T":
        return any(label.lower() in MISSING for label in np.unique(labels))
    return labels.dtype.kind == "f" and bool(np.isnan(labels).any())


def _tidy(cell: str) -> str:
    return cell.partition(" #")[0].strip().translate(_PLAIN)


def parse_columns(
    columns: Mapping[str, Sequence[str]], delimiter: str | None, mark: str, blame: Blame
) -> dict[str, Array]:
    """Each column as float64, with NaN for missing values."""
    return {name: _parse(name, cells, mark, delimiter, blame) for name, cells in columns.items()}


def _parse(
    name: str, cells: Sequence[str], mark: str, delimiter: str | None, blame: Blame
) -> Array:
    other = "," if mark == "." else "."
    joined = "".join(cells)
    if other not in joined and "_" not in joined:
        plain = cells if mark == "." else (cell.replace(",", ".") for cell in cells)
        try:
            return np.fromiter(map(float, plain), np.float64, len(cells))
        except ValueError:
            pass
    number = _NUMBER[mark, delimiter == ";"]
    to_python = str.maketrans({other: "", "'": "", " ": "", mark: ".", "d": "e", "D": "e"})
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(map(_tidy, cells)):
        if number.fullmatch(cell):
            values[row] = float(cell.translate(to_python))
        elif cell.lower() not in MISSING:
            why = f" when the decimal mark is '{mark}'" if is_number(cell) else ""
            raise blame(row, f"{name} is {cells[row].strip()[:60]!r}, which is not a number{why}")
    return values


def decimal_mark(
    columns: Mapping[str, Sequence[str]], delimiter: str | None, ungrouped: bool, blame: Blame
) -> str:
    """The mark that the cells prove. 1,234 alone proves nothing: it may be above a thousand.

    `ungrouped` says that the table's writer never groups thousands.
    """
    text = "\n".join("\n".join(cells) for cells in columns.values())
    # Where a point groups thousands, spreadsheets separate cells with semicolons or tabs.
    if "," not in text and (delimiter not in (";", "\t") or "." not in text):
        return "."
    if "." in text and "," in text and (both := re.search(r"\d(?:,\d{3}(\.)|\.\d{3}(,))\d", text)):
        return both[1] or both[2]
    first = {mark: _first_with(mark, columns, delimiter) for mark in ".," if mark in text}
    found = sorted((*where, mark) for mark, where in first.items() if where)
    advice = "Give the decimal mark, as decimal='.' or decimal=','."
    if not found:
        return "."
    row, cell, mark = found[-1]
    if len(found) == 2:
        raise blame(row, f"{cell!r} and {found[0][1]!r} use different marks. {advice}")
    grouped = re.compile(_GROUPS % mark)
    marked = (c for cells in columns.values() for c in cells if mark in c)
    if ungrouped or not all(grouped.fullmatch(_tidy(c)) for c in marked):
        return mark
    # A point, or a comma between semicolons, is decimal by custom, unless a column also holds
    # whole numbers: 987 beside 1.234.
    usual = mark == "." or delimiter == ";"
    if usual and all(len({mark in c for c in cells if c}) < 2 for cells in columns.values()):
        return mark
    readings = f"{cell.replace(mark, '.')} or {cell.replace(mark, '')}"
    raise blame(row, f"{cell!r} could be {readings}. {advice}")


def _first_with(
    mark: str, columns: Mapping[str, Sequence[str]], delimiter: str | None
) -> tuple[int, str] | None:
    """The row and text of the first number that holds the mark."""
    for row, cells in enumerate(zip(*columns.values(), strict=True)):
        for cell in cells:
            if mark in cell and is_number(cell, delimiter):
                return row, _tidy(cell)
    return None
