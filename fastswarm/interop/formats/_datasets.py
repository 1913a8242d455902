"""Reading an HDF5 dataset, whose shape and chunks are only claims until they are checked."""

import math
from typing import Any

import h5py
import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError, import_extra
from fastswarm.interop._frames import require_bytes
from fastswarm.interop.formats._arrays import Stored

_MOST_CHUNKS, _CHUNKS_AT_ONCE = 2**24, 2**12


def text_of(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _where(dataset: h5py.Dataset) -> str:
    return f"{dataset.file.filename}, {dataset.name.lstrip('/')}"


def read_dataset(dataset: h5py.Dataset) -> Array:
    where, chunks = _where(dataset), dataset.chunks or dataset.shape
    # A chunk is unpacked whole, and may be far larger than its dataset.
    require_bytes(where, max(math.prod(dataset.shape), math.prod(chunks)) * dataset.dtype.itemsize)
    # HDF5 spends kilobytes on each chunk that a read touches, even one that was never written.
    count = math.prod(-(-n // max(c, 1)) for n, c in zip(dataset.shape, chunks, strict=True))
    if count > _MOST_CHUNKS:
        raise InputError(f"{where}: {count:,} chunks is more than the limit of {_MOST_CHUNKS:,}")
    layout = dataset.id.get_create_plist()
    for index in range(layout.get_nfilters()):
        code, *_, name = layout.get_filter(index)
        if not h5py.h5z.filter_avail(code):
            import_extra("hdf5plugin", "tables")  # Importing it adds Blosc, bzip2 and others.
        if not h5py.h5z.filter_avail(code):
            raise InputError(f"{where} is compressed with {text_of(name)!r}; save it with zlib")
    if count <= _CHUNKS_AT_ONCE:
        return dataset[()]
    values = np.empty(dataset.shape, dataset.dtype)
    step = chunks[0] * max(_CHUNKS_AT_ONCE * -(-len(values) // chunks[0]) // count, 1)
    for first in range(0, len(values), step):
        values[first : first + step] = dataset[first : first + step]
    return values


def stored(dataset: h5py.Dataset) -> Stored:
    """A dataset, unread until it is wanted. MATLAB stores its arrays with their axes reversed."""
    if "MATLAB_class" in dataset.attrs:
        shape = dataset.shape[::-1]
        return Stored(_where(dataset), shape, dataset.dtype, lambda: read_dataset(dataset).T)
    return Stored(_where(dataset), dataset.shape, dataset.dtype, lambda: read_dataset(dataset))
