"""Positions from HDF5: fastswarm's results, H5MD, pandas' tables, MATLAB 7.3, or any dataset."""

from typing import Any

import h5py

from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, Selection
from fastswarm.interop.formats import _h5md, _pandas
from fastswarm.interop.formats._arrays import (
    MATLAB_NUMBERS,
    Stored,
    from_array,
    from_named,
    usual_names,
)
from fastswarm.interop.formats._datasets import stored, text_of
from fastswarm.interop.formats._result import is_result, result_frames


def read_hdf5(path: PathLike, request: Selection) -> Frames:
    name = request.dataset and request.dataset.strip("/")
    with h5py.File(path, "r", locking="best-effort") as file:
        if is_result(file) and name in (None, "positions", "final_positions"):
            return result_frames(path, file, name, request.choices, request.point, request.replica)
        if request.point or request.replica:
            raise InputError(f"{path}: `point` and `replica` apply only to fastswarm's results")
        if (group := _h5md.particles(path, file, name)) is not None:
            return _h5md.read_particles(f"{path}, {group.name}", group, request)
        # A dataset may be reached by a link, which a walk of the file passes over.
        if name and isinstance(item := file.get(name), h5py.Dataset):
            return from_array(f"{path}, {name}", stored(item), request)
        arrays = _arrays(file)
        if (name or not usual_names(arrays)) and (tables := _pandas.stored_tables(file)):
            return _pandas.read_tables(path, tables, request)
        return from_named(path, arrays, request)


def _arrays(file: h5py.File) -> dict[str, Stored]:
    arrays = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape and not name.startswith("#"):
            # MATLAB stores text, truth values, objects and even an empty array as integers.
            kind = text_of(item.attrs.get("MATLAB_class", "double"))
            numeric = kind in MATLAB_NUMBERS and "MATLAB_empty" not in item.attrs
            if item.dtype.kind in "fiuV" and numeric:
                arrays[name] = stored(item)

    file.visititems(visit)
    return arrays
