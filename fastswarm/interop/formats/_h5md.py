"""H5MD, the layout of HDF5 for molecular data by de Buyl, Colberg and Höfling."""

import h5py
import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, Selection, gather
from fastswarm.interop.formats._arrays import from_array
from fastswarm.interop.formats._datasets import read_dataset, stored


def particles(path: PathLike, file: h5py.File, name: str | None) -> h5py.Group | None:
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


def read_particles(where: str, group: h5py.Group, request: Selection) -> Frames:
    element = group["position"]
    request = request._replace(choices={"x": 0, "y": 1, **request.choices})
    if isinstance(element, h5py.Dataset):
        found = from_array(where, stored(element), request)
    else:
        found = from_array(where, stored(element["value"]), request)
        label = "time" if "time" in element else "step"
        found = Frames(found.points, _clock(element, label, len(found.points)), label)
    if "id" not in group:
        return found
    timed = isinstance(group["id"], h5py.Group)
    kept = group["id/value"] if timed else group["id"]
    points = found.points if found.points.ndim == 3 else found.points[None]
    ids = read_dataset(kept)
    if timed and ids.ndim == 2:
        ids = _at_steps(ids, group["id"], element, len(points))
    if ids.shape not in (points.shape[:2], points.shape[1:2]):
        raise InputError(f"{where}: id has shape {kept.shape}, but position has {points.shape}")
    ids = np.broadcast_to(ids, points.shape[:2])
    # A fill value that the writer chose marks the slots that hold no particle.
    marked = kept.id.get_create_plist().fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED
    used = ids != kept.fillvalue if marked else np.ones(ids.shape, bool)
    frame = np.nonzero(used)[0]

    def blame(row: int, cause: str) -> InputError:
        return InputError(f"{where}, frame {frame[row]}: {cause.partition('. ')[0]}")

    ordered = gather(where, points[used], frame, len(points), ids[used], blame)
    return found._replace(points=ordered if found.points.ndim == 3 else ordered[0])


def _at_steps(ids: Array, element: h5py.Group, position: h5py.HLObject, count: int) -> Array:
    """For each of the `count` samples of position, the ids that were last recorded by then."""
    known, wanted = _clock(element, "step", len(ids)), _clock(position, "step", count)
    if known is None or wanted is None:
        return ids
    return ids[np.maximum(np.searchsorted(known, wanted, side="right") - 1, 0)]


def _clock(element: h5py.HLObject, name: str, count: int) -> Array | None:
    """H5MD lists steps or times, or gives the interval between them."""
    if not isinstance(element, h5py.Group) or name not in element:
        return None
    dataset = element[name]
    if dataset.shape == ():
        return dataset.attrs.get("offset", 0) + dataset[()] * np.arange(count)
    return read_dataset(dataset) if dataset.shape == (count,) else None
