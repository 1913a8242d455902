"""Positions from HDF5: fastswarm's results, H5MD, MATLAB 7.3, or any dataset."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, gather, require_room
from fastswarm.interop.formats._arrays import from_array, from_named
from fastswarm.interop.tables._columns import Choice

RESULTS_VERSION = 1


class _Transposed:
    """A MATLAB array, which HDF5 stores with its axes reversed, unread until it is wanted."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._dataset, self.shape, self.dtype = dataset, dataset.shape[::-1], dataset.dtype

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self._dataset[()].T


def read_hdf5(
    path: PathLike, dataset: str | None, choices: Mapping[str, Choice], point: int, replica: int
) -> Frames:
    name = dataset and dataset.strip("/")
    with h5py.File(path, "r", locking="best-effort") as file:
        ours = _text(file.attrs.get("format")) == "fastswarm-results"
        if ours and name in (None, "positions", "final_positions"):
            return _results(path, file, name, choices, point, replica)
        if point or replica:
            raise InputError(f"{path}: `point` and `replica` apply only to fastswarm's results")
        if (group := _h5md_particles(path, file, name)) is not None:
            return _h5md(f"{path}, {group.name}", group, choices)
        # A dataset may be reached by a link, which a walk of the file passes over.
        if name and isinstance(item := file.get(name), h5py.Dataset):
            return from_array(f"{path}, {name}", _oriented(item), choices)
        arrays = _arrays(file)
        return from_named(path, arrays, name and name.replace(".", "/"), choices)


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _oriented(dataset: h5py.Dataset) -> Any:
    return _Transposed(dataset) if "MATLAB_class" in dataset.attrs else dataset


def _arrays(file: h5py.File) -> dict[str, Any]:
    arrays = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape and not name.startswith("#"):
            # MATLAB stores text and truth values as integers.
            words = _text(item.attrs.get("MATLAB_class")) in ("char", "logical")
            if item.dtype.kind in "fiuV" and not words:
                arrays[name] = _oriented(item)

    file.visititems(visit)
    return arrays


def _results(
    path: PathLike,
    file: h5py.File,
    name: str | None,
    choices: Mapping[str, Choice],
    point: int,
    replica: int,
) -> Frames:
    version = int(file.attrs["format_version"])
    if version > RESULTS_VERSION:
        raise InputError(
            f"{path} has results format {version}, but this fastswarm reads up to "
            f"{RESULTS_VERSION}. Upgrade fastswarm."
        )
    if choices:
        raise InputError(f"{path} holds fastswarm's results, to which `columns` does not apply")
    name = name or ("positions" if "positions" in file else "final_positions")
    if name not in file:
        raise InputError(f"{path} has no recorded {name}; see [record] in the scenario")
    stored = file[name]
    points, replicas = stored.shape[:2]
    for word, index, count in (("point", point, points), ("replica", replica, replicas)):
        if index >= count:
            raise InputError(
                f"{path} has {name} for {count} {word}(s), counted from 0, so none for {index}"
            )
    require_room(path, stored.shape[2:-1])
    values = stored[point, replica].astype(np.float64)
    note = f"{name} of point {point} (of {points}), replica {replica} (of {replicas} recorded)"
    # A sweep over size or duration pads the shorter runs.
    present = ~np.isnan(values[..., 0])
    if values.ndim == 2:
        return Frames(values[present], note=note)
    frames = present.any(axis=1)
    times = file["time"][()][frames]
    return Frames(values[frames].compress(present.any(axis=0), axis=1), times, "time", note)


def _h5md_particles(path: PathLike, file: h5py.File, name: str | None) -> h5py.Group | None:
    """The H5MD group of particles that is meant, if any is."""
    if "h5md" not in file or "particles" not in file:
        return None
    groups = {key: group for key, group in file["particles"].items() if "position" in group}
    if name is not None:
        key = name.removeprefix("particles/").removesuffix("/value").removesuffix("/position")
        return groups.get(key)
    if len(groups) > 1:
        listed = ", ".join(f"particles/{key}" for key in groups)
        raise InputError(f"{path}: give `dataset` to choose among the H5MD groups {listed}")
    return next(iter(groups.values()), None)


def _h5md(where: str, group: h5py.Group, choices: Mapping[str, Choice]) -> Frames:
    element = group["position"]
    choices = {"x": 0, "y": 1, **choices}
    if isinstance(element, h5py.Dataset):
        found = from_array(where, element, choices)
    else:
        found = from_array(where, element["value"], choices)
        label = "time" if "time" in element else "step"
        found = Frames(found.points, _clock(element[label], len(found.points)), label)
    if "id" not in group:
        return found
    stored = group["id"] if isinstance(group["id"], h5py.Dataset) else group["id/value"]
    points = found.points if found.points.ndim == 3 else found.points[None]
    if stored.shape not in (points.shape[:2], points.shape[1:2]):
        raise InputError(f"{where}: id has shape {stored.shape}, but position has {points.shape}")
    ids = np.broadcast_to(stored[()], points.shape[:2])
    # A fill value that the writer chose marks the slots that hold no particle.
    marked = stored.id.get_create_plist().fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED
    used = ids != stored.fillvalue if marked else np.ones(ids.shape, bool)
    frame = np.nonzero(used)[0]

    def blame(row: int, cause: str) -> InputError:
        return InputError(f"{where}, frame {frame[row]}: {cause.partition('. ')[0]}")

    ordered = gather(where, points[used], frame, len(points), ids[used], blame)
    return found._replace(points=ordered if found.points.ndim == 3 else ordered[0])


def _clock(dataset: h5py.Dataset, count: int) -> Array | None:
    """H5MD lists steps or times, or gives the interval between them."""
    if dataset.shape == ():
        return dataset.attrs.get("offset", 0) + dataset[()] * np.arange(count)
    return dataset[()] if dataset.shape == (count,) else None
