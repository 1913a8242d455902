"""Excel workbooks, through openpyxl. A sheet is read as the text table that it would export to."""

import csv
import io
import os
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from fastswarm._base.checks import suggestion
from fastswarm._base.errors import InputError, import_extra
from fastswarm._base.text import PathLike, require_plausible
from fastswarm.interop._frames import Frames, Selection, require_bytes
from fastswarm.interop.tables._tracks import names_positions, read_table

_MOST_ROWS = 2**20  # Excel's own limit
_MOST_CELLS = 2**26
_HEAD_ROWS = 50


def read_excel(path: PathLike, request: Selection) -> Frames:
    openpyxl = import_extra("openpyxl", "tables")
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    require_plausible(path, os.path.getsize(path), size)
    require_bytes(path, size)
    # By an open file, since openpyxl would judge a path by its suffix.
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _chosen(path, {sheet.title: sheet for sheet in book.worksheets}, request)
        where = f"{path}, sheet {sheet.title!r}"
        text = _as_text(where, sheet)
    return read_table(where, text, request).within(f"sheet {sheet.title!r}")


def _rows(sheet: Any) -> Iterator[list[str]]:
    """Each row's cells on one line each, up to the last that is filled."""
    sheet.reset_dimensions()  # Some writers state them wrongly.
    for row in sheet.iter_rows(values_only=True):
        filled = next((i for i in range(len(row), 0, -1) if row[i - 1] is not None), 0)
        yield ["" if cell is None else " ".join(str(cell).split()) for cell in row[:filled]]


def _chosen(path: PathLike, sheets: dict[str, Any], request: Selection) -> Any:
    """The sheet that is named, or else the only one with positions."""
    if (name := request.dataset) is not None:
        if name not in sheets:
            raise InputError(f"{path} has no sheet {name!r}. {suggestion(name, sheets)}")
        return sheets[name]
    heads = {name: list(islice(_rows(sheet), _HEAD_ROWS)) for name, sheet in sheets.items()}
    used = [name for name, head in heads.items() if any(head)]
    named = [n for n in used if any(names_positions(row, request.choices) for row in heads[n])]
    if len(found := named or used or list(sheets)[:1]) != 1:
        listed = ", ".join(map(repr, found[:20]))
        raise InputError(f"{path}: give `dataset` to choose among the sheets {listed}")
    return sheets[found[0]]


def _as_text(where: str, sheet: Any) -> str:
    rows, width = [], 0
    for row in _rows(sheet):
        rows.append(row)
        width = max(width, len(row))
        if len(rows) > _MOST_ROWS or len(rows) * width > _MOST_CELLS:
            raise InputError(
                f"{where} spans more than the limit of {_MOST_ROWS:,} rows or {_MOST_CELLS:,} cells"
            )
    left = min(
        (next(i for i, c in enumerate([*row, "end"]) if c) for row in rows if row), default=0
    )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows((row + [""] * (width - len(row)))[left:] if row else [] for row in rows)
    return text.getvalue()
