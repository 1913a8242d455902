"""Positions from files of arrays: NumPy's and MATLAB's, and what HDF5 shares with them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, from_columns, require_room
from fastswarm.interop.tables._columns import Choice
from fastswarm.interop.tables._tracks import POSITIONS

_USUAL_NAMES = ("positions", "position", "pos", "xy", "points", "coordinates", "coords")


def read_npy(path: PathLike, choices: Mapping[str, Choice]) -> Frames:
    # Mapped, so that the size is known before anything is allocated.
    return from_array(str(path), np.load(path, mmap_mode="r", allow_pickle=False), choices)


def read_npz(path: PathLike, dataset: str | None, choices: Mapping[str, Choice]) -> Frames:
    with np.load(path, allow_pickle=False) as archive:
        members = archive.zip.infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            raise InputError(f"{path} is a spreadsheet or an archive; save the table as CSV")
        require_room(path, (sum(member.file_size for member in members) // 16,))
        return from_named(path, dict(archive), dataset, choices)


def read_mat(path: PathLike, dataset: str | None, choices: Mapping[str, Choice]) -> Frames:
    from scipy.io import loadmat, whosmat

    with open(path, "rb") as file:
        require_room(path, (sum(int(np.prod(shape)) for _, shape, _ in whosmat(file)) // 2,))
        file.seek(0)
        variables = {k: v for k, v in loadmat(file).items() if not k.startswith("__")}
    arrays = dict(_fields(variables))
    if not arrays:
        raise InputError(
            f"{path} holds no numeric array. Convert a table or a cell array to one in MATLAB."
        )
    return from_named(path, arrays, dataset and dataset.replace(".", "/"), choices)


def _fields(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Array]]:
    """Every numeric array, with those inside structs named as 'struct/field'."""
    for name, value in variables.items():
        if type(value) is not np.ndarray:
            continue
        if value.dtype.names and value.size == 1:
            fields = {field: value.flat[0][field] for field in value.dtype.names}
            yield from _fields(fields, f"{prefix}{name}/")
        elif value.dtype.kind in "fiuc":
            yield prefix + name, value


def from_named(
    path: PathLike, arrays: Mapping[str, Any], dataset: str | None, choices: Mapping[str, Choice]
) -> Frames:
    """The array that is named, or the only one that can be meant, or vectors as columns."""
    if dataset is not None:
        if (name := dataset.strip("/")) not in arrays:
            raise InputError(f"{path} has no array {dataset!r}. {suggestion(name, arrays)}")
        return from_array(f"{path}, {name}", arrays[name], choices)
    large = [name for name, array in arrays.items() if np.prod(array.shape) > 1]
    usual = [name for name in large if name.rpartition("/")[2].lower() in _USUAL_NAMES]
    by_name = any(isinstance(choice, str) for choice in choices.values())
    if (by_name or not usual) and POSITIONS.names_the_pair(list(arrays), choices):
        return _from_vectors(str(path), arrays, choices)
    if len(found := usual or large) == 1:
        return from_array(f"{path}, {found[0]}", arrays[found[0]], choices)
    listed = ", ".join(f"{name} {arrays[name].shape}" for name in list(found or arrays)[:20])
    raise InputError(
        f"{path}: give `dataset` to say which array holds the positions. There are: "
        f"{listed or 'none'}"
    )


def _from_vectors(where: str, arrays: Mapping[str, Any], choices: Mapping[str, Choice]) -> Frames:
    names = list(arrays)
    values, titles = {}, {}
    for role, same in POSITIONS.locate(names, choices, where).items():
        name, array = names[same[0]], arrays[names[same[0]]]
        if len(same) > 1:
            listed = " or ".join(repr(names[i]) for i in same)
            raise InputError(f"{where}: {role} could be {listed}. Choose with `columns`.")
        if sum(length > 1 for length in array.shape) > 1:
            raise InputError(
                f"{where}: {name} has shape {array.shape}, so which axis counts frames is "
                f"unknown. Save one array of shape (frames, n, 2)."
            )
        require_room(where, array.shape)
        values[role], titles[role] = np.ravel(array), name
        if role != "particle":
            _require_real(f"{where}, {name}", values[role])
    for role in list(values):
        if len(values[role]) == 1 < len(values["x"]) and role not in (*choices, "y"):
            del values[role]  # one time for the whole set
        elif len(values[role]) != len(values["x"]):
            raise InputError(
                f"{where}: {titles[role]} has {len(values[role])} values, but {titles['x']} has "
                f"{len(values['x'])}"
            )

    def blame(row: int, cause: str) -> InputError:
        return InputError(f"{where}, row {row}: {cause}")

    return from_columns(where, values, titles.get("frame", "frame"), blame)


def _require_real(where: str, array: Any) -> None:
    if array.dtype.kind not in "fiu":
        raise InputError(f"{where} must hold real numbers, not values of type {array.dtype}")


def from_array(where: str, array: Any, choices: Mapping[str, Choice]) -> Frames:
    """Frames from an array, or from anything with a shape and a dtype that converts to one."""
    shape = array.shape
    if array.dtype.names:
        require_room(where, shape)
        return _from_vectors(where, {name: array[name] for name in array.dtype.names}, choices)
    _require_real(where, array)
    if len(shape) not in (2, 3):
        raise InputError(f"{where} has shape {shape}, not (n, 2) or (frames, n, 2)")
    require_room(where, (*shape[:-1], *[shape[-1] // 2] * (shape[-1] > 3)))
    if name := next((c for c in choices.values() if isinstance(c, str)), None):
        raise InputError(f"{where} has no column names, so give {name!r} as an index from 0")
    array = np.asarray(array)
    if not {"x", "y"} <= set(choices):
        array = _coordinates_last(where, array)
        choices = {"x": 0, "y": 1, **choices}
    found = POSITIONS.locate([""] * array.shape[-1], choices, where)
    if array.ndim == 2:
        columns = {role: array[:, same[0]] for role, same in found.items()}
        return _from_vectors(where, columns, {})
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
