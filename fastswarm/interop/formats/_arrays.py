"""Positions from files of arrays: NumPy's, and what MATLAB's and HDF5 share with them."""

import math
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.lib import format as npy

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, Selection, require_bytes, require_room
from fastswarm.interop.tables._sheet import ArraySheet
from fastswarm.interop.tables._tracks import POSITIONS, from_sheet, names_positions

MATLAB_NUMBERS = {"double", "single", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}

_USUAL_NAMES = ("positions", "position", "pos", "xy", "points", "coordinates", "coords")
_WIDEST = 2**20  # columns


@dataclass(frozen=True)
class Stored:
    """An array in a file, whose size is checked when it is read, and only if it is."""

    where: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[], Array]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        require_bytes(self.where, math.prod(self.shape) * self.dtype.itemsize)
        return self.read()


def read_npy(path: PathLike, request: Selection) -> Frames:
    # Mapped, so that the size is known before anything is allocated.
    return from_array(str(path), np.load(path, mmap_mode="r", allow_pickle=False), request)


def read_npz(path: PathLike, request: Selection) -> Frames:
    with zipfile.ZipFile(path) as archive:

        def read(member: str) -> Array:
            with archive.open(member) as file:
                return npy.read_array(file, allow_pickle=False)

        arrays = {}
        for member in archive.namelist():
            with archive.open(member) as file:
                old = npy.read_magic(file) == (1, 0)
                shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                    file
                )
            name = member.removesuffix(".npy")
            arrays[name] = Stored(f"{path}, {name}", shape, dtype, partial(read, member))
        return from_named(path, arrays, request)


def usual_names(names: Iterable[str]) -> list[str]:
    return [name for name in names if name.rpartition("/")[2].lower() in _USUAL_NAMES]


def from_named(path: PathLike, arrays: Mapping[str, Any], request: Selection) -> Frames:
    """The array that is named, or the only one that can be meant, or vectors as columns."""
    choices = request.choices
    if request.dataset is not None:
        if (name := request.dataset.strip("/")) not in arrays:
            name = name.replace(".", "/")  # as MATLAB names a struct's field
        if name not in arrays:
            raise InputError(f"{path} has no array {request.dataset!r}. {suggestion(name, arrays)}")
        found = [name]
    else:
        large = [name for name, array in arrays.items() if math.prod(array.shape) > 1]
        usual = usual_names(large)
        by_name = any(isinstance(choice, str) for choice in choices.values())
        if (by_name or not usual) and names_positions(list(arrays), choices):
            return _from_vectors(str(path), arrays, request)
        found = usual or large
    if len(found) != 1:
        listed = ", ".join(f"{name} {arrays[name].shape}" for name in list(found or arrays)[:20])
        raise InputError(
            f"{path}: give `dataset` to say which array holds the positions. There are: "
            f"{listed or 'none'}"
        )
    return from_array(f"{path}, {found[0]}", arrays[found[0]], request).within(found[0])


def _from_vectors(where: str, arrays: Mapping[str, Any], request: Selection) -> Frames:
    """Those arrays that could be columns beside x, as a table."""
    names = list(arrays)
    found = POSITIONS.match(names, request.choices)
    chosen = {
        names[same[0]] for role, same in found.items() if role in (*request.choices, "x", "y")
    }
    length = math.prod(arrays[names[found["x"][0]]].shape) if "x" in found else None
    usual = {names[same[0]] for same in found.values()}
    columns = []
    for name, array in arrays.items():
        size, vector = math.prod(array.shape), sum(n > 1 for n in array.shape) <= 1
        if name in chosen and not vector:
            raise InputError(
                f"{where}: {name} has shape {array.shape}, so which axis counts frames is "
                f"unknown. Save one array of shape (frames, n, 2)."
            )
        fits = vector and length in (size, None) and not array.dtype.hasobject
        # A single time is that of the whole set. Any other length of a known column is a fault.
        if name in chosen or fits or (name in usual and size > 1):
            require_room(where, array.shape)
            columns.append((name, array))
        elif any(not isinstance(choice, str | None) for choice in request.choices.values()):
            columns.append(("", np.full(length or 0, np.nan)))  # so that indices still hold
    return from_sheet(ArraySheet(where, columns), request)


def _require_real(where: str, array: Any) -> None:
    if array.dtype.kind not in "fiu":
        raise InputError(f"{where} must hold real numbers, not values of type {array.dtype}")


def from_array(where: str, array: Any, request: Selection) -> Frames:
    """Frames from an array, or from anything with a shape and a dtype that converts to one."""
    shape, choices = array.shape, request.choices
    if array.dtype.names:
        require_room(where, shape)
        array = np.asarray(array)
        return _from_vectors(where, {name: array[name] for name in array.dtype.names}, request)
    _require_real(where, array)
    if len(shape) not in (2, 3):
        raise InputError(f"{where} has shape {shape}, not (n, 2) or (frames, n, 2)")
    require_room(where, (*shape[:-1], *[shape[-1] // 2] * (shape[-1] > 3)))
    if name := next((c for c in choices.values() if isinstance(c, str)), None):
        raise InputError(f"{where} has no column names, so give {name!r} as an index from 0")
    _require_real(where, array := np.asarray(array))  # MATLAB says only now that it is complex.
    if not {"x", "y"} <= set(choices):
        array = _coordinates_last(where, array)
        choices = {"x": 0, "y": 1, **choices}
    if array.shape[-1] > _WIDEST:
        raise InputError(f"{where} has shape {shape}; save it with x and y along the last axis")
    sheet = ArraySheet(where, [("", column) for column in np.moveaxis(array, -1, 0)])
    if array.ndim == 2:
        return from_sheet(sheet, request._replace(choices=choices))
    found = sheet.locate(POSITIONS, choices)
    if len(found) > 2:
        raise InputError(f"{where} has axes for frames and particles, so it needs no such columns")
    return Frames(array[..., found["x"] + found["y"]].astype(np.float64, order="C"))


def _coordinates_last(where: str, array: Array) -> Array:
    """An array whose last axis starts with x and y, if its shape leaves no doubt."""
    shape = array.shape
    if shape[-1] == 2:
        return array
    if len(shape) == 2 and shape[0] == 2 and shape[1] > 3:
        return array.T
    if shape[-1] == 3 and not np.nan_to_num(array[..., 2]).any() and shape[-2] != 2:
        return array
    advice = "Give `columns` by index from 0, such as 0 and 1."
    if len(shape) == 3 and 2 in shape:
        advice += " If x and y lie along another axis, save it as (frames, n, 2)."
    raise InputError(f"{where} has shape {shape}, so which are x and y is unknown. {advice}")
