"""Reading which pixels of a picture, or cells of a grid, are free."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from fastswarm._base.checks import Array, real_array, require_finite
from fastswarm._base.errors import InputError
from fastswarm._base.text import open_binary, read_text

MAX_PIXELS = 25_000_000
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)  # ITU-R BT.601
_NUMPY = b"\x93NUMPY"
_PREAMBLE = re.compile(r"#( |$)|sep=.$")  # as NumPy and spreadsheets write above a table
_EMPTY_CELL = re.compile(r"(^|[,;\t]) *[,;\t] *[^\s,;]")
_SEPARATORS = re.compile(r"[\s,;|\"']+")


def free_pixels(image: Any, invert: bool) -> Array:
    """(rows, columns) booleans, top row first, of which at least one is true."""
    name = "the image"
    if isinstance(image, str | os.PathLike):
        name, image = str(image), _read(Path(image))
    elif isinstance(image, Image.Image):
        image = _values(image, name)
    free = _is_light(image, name) != invert
    if not free.any():
        raise InputError(
            f"{name} has no free space: every pixel is {'light' if invert else 'dark'}. "
            "Light or 1 is free, unless invert is true"
        )
    return free


def _require_few(rows: int, columns: int, name: str) -> None:
    if rows * columns > MAX_PIXELS:
        raise InputError(
            f"{name} has {columns:,} by {rows:,} pixels, and the limit is {MAX_PIXELS:,} in all"
        )


def _is_light(image: Any, name: str) -> Array:
    """Lighter than half of white, which is the least of 1, 255 and 65,535 that no value exceeds."""
    try:
        image = np.asarray(image)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    values = real_array(name, image.view(np.uint8) if image.dtype == bool else image)
    if values.ndim not in (2, 3) or values.shape[2:] not in ((), (3,), (4,)) or not values.size:
        raise InputError(
            f"{name} must have shape (rows, columns) or (rows, columns, 3 or 4), not {values.shape}"
        )
    _require_few(values.shape[0], values.shape[1], name)
    require_finite(name, values)
    if values.min() < 0 or values.max() > 65535:
        raise InputError(f"the values of {name} must run from 0 (solid) to 1, 255 or 65,535 (free)")
    white = next(level for level in (1, 255, 65535) if float(values.max()) <= level)
    if values.ndim == 2:
        return values > white / 2
    darkness = 1 - values[..., :3] @ _LUMA / white
    return darkness * (values[..., 3] / white if values.shape[2] == 4 else 1) < 0.5


def _read(path: Path) -> Array:
    with open_binary(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Our limit is lower.
        try:
            if file.read(len(_NUMPY)) == _NUMPY:
                return np.load(path, mmap_mode="r")
            return _values(Image.open(file), str(path))
        except UnidentifiedImageError:
            if path.suffix.lower() in (*Image.registered_extensions(), ".svg"):
                raise InputError(f"cannot read {path} as a picture; save it as a PNG") from None
        except InputError:
            raise
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
            raise InputError(f"cannot read {path}: {error}") from None
    return _grid(read_text(path), path)


def _values(picture: Image.Image, name: str) -> Array:
    _require_few(picture.height, picture.width, name)
    picture = ImageOps.exif_transpose(picture)
    grey = picture.mode[0] in "1ILF" and picture.mode != "LAB" and not picture.has_transparency_data
    return np.asarray(picture if grey else picture.convert("RGBA"))


def _grid(text: str, path: Path) -> Array:
    """Rows of 0 and 1, separated or not, or a drawing in which # is solid."""
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if _SEPARATORS.sub("", line)]
    if not lines:
        raise InputError(f"{path} is empty")
    if "#" in text and not re.search(r"[^#.\s]", text):
        width = max(len(line.rstrip()) for _, line in lines)
        drawn = text.split("\n")[lines[0][0] - 1 : lines[-1][0]]
        _require_few(len(drawn), width, str(path))
        return np.array([[mark != "#" for mark in line.ljust(width)[:width]] for line in drawn])
    rows: list[Array] = []
    for number, line in lines:
        if _PREAMBLE.match(line):
            continue
        rows.append(_row(line, f"{path}, line {number}"))
        if len(rows[-1]) != len(rows[0]):
            raise InputError(
                f"{path}, line {number}: {len(rows[-1])} cells, but the first row has "
                f"{len(rows[0])}"
            )
        _require_few(len(rows), len(rows[0]), str(path))
    return np.array(rows, bool)


def _row(line: str, place: str) -> Array:
    if ";" in line:  # Then a comma is a decimal mark.
        line = line.replace(",", ".")
    if _EMPTY_CELL.search(line):
        raise InputError(f"{place}: a cell is empty, but must be 0 (solid) or 1 (free)")
    words = _SEPARATORS.sub(" ", line).split()
    if len(words) == 1 and words[0].isdigit():
        words = list(words[0])
    meanings = {}
    for word in dict.fromkeys(words):
        try:
            meanings[word] = float({"true": "1", "false": "0"}.get(word.lower(), word))
        except ValueError:
            meanings[word] = -1
        if meanings[word] not in (0, 1):
            raise InputError(f"{place}: a cell must be 0 (solid) or 1 (free), not {word[:20]!r}")
    return np.array([meanings[word] for word in words], bool)
