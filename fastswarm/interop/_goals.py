"""Goals for a formation: a table of points, a text bitmap or an image."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, positive, suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike, open_binary, read_text
from fastswarm.arena import Box
from fastswarm.interop._positions import _format, read_positions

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
_MAX_CELLS = 25_000_000
_FULL = "#Xx*@Oo█■●1"
_EMPTY = " ._-·□░\xa00"


def read_goals(
    path: PathLike,
    *,
    kind: str | None = None,
    pitch: float = 1.0,
    invert: bool = False,
    table: Mapping[str, Any] | None = None,
) -> tuple[Array, str]:
    """(n, 2) goals, and the kind of file: "table", "bitmap" or "image".

    A table gives positions, with `table` as the options of `read_positions`.
    In a bitmap or an image, each marked character or dark pixel is a robot, or with `invert` each
    of the others. Cells are `pitch` apart, with the lower-left one at the origin.
    """
    if kind is not None and kind not in _KINDS:
        raise InputError(f"unknown kind of goals {kind!r}. {suggestion(kind, _KINDS)}")
    pitch = positive("pitch", pitch)
    table = table or {}
    encoding = table.get("encoding")
    kind = kind or _guess(path, encoding)
    if kind == "table":
        if invert:
            raise InputError(f"{path} is a table of points, which cannot be inverted")
        points = read_positions(path, **table)
        if points.ndim == 3 and len(points) > 1:
            raise InputError(f"{path} holds {len(points)} frames, and goals must be a single one")
        return np.asarray(points).reshape(-1, 2), kind
    marked = _image(path) if kind == "image" else _bitmap(path, read_text(path, encoding))
    rows, columns = np.nonzero(marked != invert)
    if not len(rows):
        what = "dark pixel" if kind == "image" else "# in it"
        raise InputError(f"{path} has no robots: " + ("all is marked" if invert else f"no {what}"))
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
    if _format(path) != "text" or Path(path).suffix.lower() in (".csv", ".tsv"):
        return "table"
    lines = read_text(path, encoding).split("\n")
    # Every table has a line with two numbers, and a bitmap of 0 and 1 has nothing between them.
    body = [line.strip() for line in lines if not line.lstrip().startswith("#")]
    numeric = any(set(line) & set("0123456789") and set(line) - set("01") for line in body)
    return "table" if numeric else "bitmap"


def _bitmap(path: PathLike, text: str) -> Array:
    """(rows, columns) of bool. Short lines are empty on the right, as editors leave them."""
    lines = [line.rstrip() for line in text.strip("\n").rstrip().split("\n")]
    width = max(map(len, lines))
    _require_small(path, width, len(lines))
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


def _image(path: PathLike) -> Array:
    """(rows, columns) of bool: whether a pixel is darker than mid-grey, when laid on white."""
    from PIL import Image, ImageOps

    try:
        with open_binary(path) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            opened = Image.open(file)
            _require_small(path, *opened.size)
            image = ImageOps.exif_transpose(opened)
            if image.mode[0] in "IF":  # Converting these to 8 bits would clip them, not scale them.
                values = np.asarray(image)
                white = next((w for w in (1, 255, 65535) if values.max() <= w), values.max())
                return values < white / 2
            page = Image.new("RGBA", image.size, "white")
            return np.asarray(Image.alpha_composite(page, image.convert("RGBA")).convert("L")) < 128
    except InputError:
        raise
    except Image.UnidentifiedImageError:
        raise InputError(f"{path} is not an image, or is damaged") from None
    except (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read the image {path}: {error}") from None


def _require_small(path: PathLike, width: int, height: int) -> None:
    if width * height > _MAX_CELLS:
        raise InputError(
            f"{path} is {width:,} x {height:,}, and the limit is {_MAX_CELLS:,} cells; each cell "
            f"is a robot's place, so scale it down"
        )
