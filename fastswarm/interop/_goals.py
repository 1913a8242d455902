"""Goals for a formation: a table of points, a text bitmap or an image."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, integer, positive, suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike, open_binary, read_text, split_lines
from fastswarm.arena import Box
from fastswarm.interop._positions import read_positions
from fastswarm.interop._sources import format_of
from fastswarm.interop.formats._foreign import naming_foreign
from fastswarm.interop.pictures._grid import redrawn, require_small

_KINDS = ("table", "bitmap", "image")
_IMAGES = {
    ".png",
    ".bmp",
    ".gif",
    ".jpg",
    ".jpeg",
    ".tif",
    ".tiff",
    ".webp",
    ".pbm",
    ".pgm",
    ".ppm",
}
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*")
_MAX_ROBOTS = 1_000_000
_FULL = "#Xx*@Oo█■●1"
_EMPTY = " ._-·□░\xa00"


def read_goals(
    path: PathLike,
    *,
    kind: str | None = None,
    pitch: float = 1.0,
    invert: bool = False,
    robots: int | None = None,
    table: Mapping[str, Any] | None = None,
) -> tuple[Array, str]:
    """Read the goals of a formation.

    Args:
        path: A table of points, a text bitmap or an image. Each marked character of a bitmap is a
            robot, and so is each pixel of an image that differs from its light or clear background.
        kind: "table", "bitmap" or "image". By default the content decides.
        pitch: The distance between a picture's cells. The lower-left one is at the origin.
        invert: Take a picture's other cells.
        robots: Redraw the picture on a coarser or finer grid, with exactly this many robots.
        table: The options of `read_positions`.

    Returns:
        The (n, 2) goals, and the kind of file.

    Raises:
        InputError: The file is unclear or holds no robots, or an option does not apply to it.
    """
    if kind is not None and kind not in _KINDS:
        raise InputError(f"unknown kind of goals {kind!r}. {suggestion(kind, _KINDS)}")
    pitch = positive("pitch", pitch)
    robots = None if robots is None else integer("robots", robots, 1, _MAX_ROBOTS)
    table = table or {}
    encoding = table.get("encoding")
    with naming_foreign(path):
        kind = kind or _guess(path, encoding)
    if kind == "table":
        if invert:
            raise InputError(f"{path} is a table of points, which cannot be inverted")
        if robots is not None:
            raise InputError(f"{path} is a table of points, so its rows set the number of robots")
        points = read_positions(path, **table)
        if points.ndim == 3 and len(points) > 1:
            raise InputError(f"{path} holds {len(points)} frames, and goals must be a single one")
        return np.asarray(points).reshape(-1, 2), kind
    with naming_foreign(path, images=True):
        if kind == "image":
            from fastswarm.interop.pictures._ink import read_ink

            marked = read_ink(path, invert)
        else:
            marked = _bitmap(path, read_text(path, encoding)) != invert
    if not marked.any():
        blank = "it is blank" if kind == "image" else "no # in it"
        raise InputError(f"{path} has no robots: {'all is marked' if invert else blank}")
    if robots is not None:
        marked = redrawn(marked, robots)
    rows, columns = np.nonzero(marked)
    return np.stack([columns, len(marked) - 1 - rows], axis=1) * pitch, kind


def centered(points: Array, box: Box, radius: float, cell: float | None) -> Array:
    """`points` moved to the middle of `box`, or to the whole cell nearest to that."""
    points = points - points.min(axis=0)
    offset = np.maximum(box.center - radius - points.max(axis=0) / 2, 0.0)
    return points + radius + (offset if cell is None else np.round(offset / cell) * cell)


def _guess(path: PathLike, encoding: str | None) -> str:
    if Path(path).is_fifo():
        raise InputError(f"{path} can be read only once, so say which kind of goals it holds")
    with open_binary(path) as file:
        if file.read(4).startswith(_SIGNATURES) or Path(path).suffix.lower() in _IMAGES:
            return "image"
    if format_of(path) != "text" or Path(path).suffix.lower() in (".csv", ".tsv"):
        return "table"
    lines = split_lines(path, read_text(path, encoding))
    # Every table has a line with two numbers, and a bitmap of 0 and 1 has nothing between them.
    body = [line.strip() for line in lines if not line.lstrip().startswith("#")]
    numeric = any(set(line) & set("0123456789") and set(line) - set("01") for line in body)
    return "table" if numeric else "bitmap"


def _bitmap(path: PathLike, text: str) -> Array:
    """(rows, columns) of bool. Short lines are empty on the right, as editors leave them."""
    lines = [line.rstrip() for line in split_lines(path, text.strip("\n").rstrip())]
    width = max(map(len, lines))
    require_small(path, width, len(lines))
    for number, line in enumerate(lines, 1):
        if strange := set(line) - set(_FULL + _EMPTY):
            column = min(map(line.index, strange))
            raise InputError(
                f"{path}, line {number}, column {column + 1}: {line[column]!r} has no meaning in "
                f"a bitmap. Write # for a robot, and a dot or a space for an empty cell"
            )
    marks = sorted(set(text) & set(_FULL))
    if len(marks) > 1:
        raise InputError(
            f"{path} has both {marks[0]!r} and {marks[1]!r}, and either could be the robots. "
            f"Write # for a robot, and a dot or a space for an empty cell"
        )
    cells = np.array([line.ljust(width) for line in lines]).view("U1").reshape(len(lines), -1)
    return np.isin(cells, marks)
