"""MATLAB files before version 7.3, one variable at a time, so that no other gets in the way."""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, Selection, require_bytes
from fastswarm.interop.formats._arrays import MATLAB_NUMBERS, Stored, from_named

# From MathWorks' "MAT-File Format": two types of element, and five classes of array.
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _CHAR, _OPAQUE = 1, 2, 3, 4, 17
_FLOAT = np.dtype(np.float64)


def read_mat(path: PathLike, request: Selection) -> Frames:
    with open(path, "rb") as file:
        header = file.read(128)
        found = _version_4(path) if 0 in header[:4] else _version_5(path, file, header, request)
        if not (arrays := dict(found)):
            raise InputError(
                f"{path} holds no numeric array. Convert a table or a cell array to one in MATLAB."
            )
        return from_named(path, arrays, request)


def _version_4(path: PathLike) -> Iterator[tuple[str, Stored]]:
    def read(name: str) -> Array:
        with open(path, "rb") as file:
            return loadmat(file, variable_names=[name])[name]

    with open(path, "rb") as file:
        for name, shape, kind in whosmat(file):
            if kind in MATLAB_NUMBERS:
                yield name, Stored(f"{path}, {name}", shape, _FLOAT, partial(read, name))


def _version_5(
    path: PathLike, file: IO[bytes], header: bytes, request: Selection
) -> Iterator[tuple[str, Any]]:
    order = "<" if header[126:] == b"IM" else ">"
    end, at = file.seek(0, io.SEEK_END), len(header)

    def element(at: int, most: int) -> bytes:
        """Up to `most` bytes of the variable stored here, unpacked."""
        file.seek(at)
        kind, size = struct.unpack(f"{order}II", tag := file.read(8))
        if kind != _COMPRESSED:
            return tag + file.read(min(size, most - 8))
        return zlib.decompressobj().decompress(file.read(min(size, 2 * most)), most)

    def read(at: int, size: int, name: str) -> Any:
        require_bytes(f"{path}, {name}", size)
        data = element(at, size)
        _require_sound(memoryview(data), order)
        return loadmat(io.BytesIO(header + data))[name]

    while at < end:
        file.seek(at + 4)
        start, at = at, at + 8 + struct.unpack(f"{order}I", file.read(4))[0]
        if at > end:
            raise ValueError("it is cut short")
        head = element(start, 4096)
        size, flags = struct.unpack_from(f"{order}4xI8xI", head)
        if flags & 0xFF == _OPAQUE:  # A string, a table or a datetime, which SciPy cannot list.
            continue
        name, shape, kind = whosmat(io.BytesIO(header + head))[0]
        if name == "__function_workspace__":
            continue
        where, load = f"{path}, {name}", partial(read, start, 8 + size, name)
        wanted = request.dataset and request.dataset.strip("/").replace(".", "/").partition("/")[0]
        if kind in MATLAB_NUMBERS:
            yield name, Stored(where, shape, _FLOAT, load)
        elif kind == "struct" and math.prod(shape) == 1 and wanted in (None, name):
            try:
                yield from _fields({name: load()})
            except InputError:
                if wanted:
                    raise
                yield name, Stored(where, (size // 8,), _FLOAT, load)  # listed, but too large


def _require_sound(data: memoryview, order: str) -> None:
    """Refuse elements that claim more than they hold, since SciPy allocates on their word."""
    while len(data) >= 8:
        kind, size = struct.unpack_from(f"{order}II", data)
        size = 0 if kind >> 16 else size  # A small element lies within its tag.
        if size > len(data) - 8:
            raise ValueError("an element is longer than its variable")
        body, data = data[8 : 8 + size], data[8 + size + -size % 8 :]
        if kind == _MATRIX and size:
            flags, length = struct.unpack_from(f"{order}8xI8xI", body)
            if flags & 0xFF in (_CELL, _STRUCT, _OBJECT, _CHAR):
                shape = np.frombuffer(body[24 : 24 + length], f"{order}u4")
                if math.prod(shape[:32].tolist()) > size:
                    raise ValueError("an array claims more than it holds")
            _require_sound(body, order)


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
