"""The one reader of a study's result file. docs/results.md gives the layout."""

import json
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.formats import refuse_newer
from fastswarm.interop._frames import Frames, require_room

RESULT_FORMAT = "fastswarm-results"
# Raised when the layout changes, and when a correction changes the numbers of stored studies.
RESULT_VERSION = 2

_BLOCK_BYTES = 2**22


def is_result(file: h5py.File) -> bool:
    name = file.attrs.get("format")
    return (
        name.decode(errors="replace") if isinstance(name, bytes) else str(name)
    ) == RESULT_FORMAT


def result_frames(
    path: object,
    file: h5py.File,
    name: str | None,
    choices: Mapping[str, Any],
    point: int,
    replica: int,
) -> Frames:
    """One replica's "positions" or "final_positions"; by default the first that was recorded."""
    _version(path, file)
    if choices:
        raise InputError(f"{path} holds fastswarm's results, to which `columns` does not apply")
    name = name or ("positions" if "positions" in file else "final_positions")
    times, positions = _recorded(path, file, name, point, replica)
    points, replicas = file[name].shape[:2]
    note = f"{name} of point {point} (of {points}), replica {replica} (of {replicas} recorded)"
    return Frames(positions, times, "frame" if times is None else "time", note)


def _version(path: object, file: h5py.File) -> int:
    version = int(file.attrs["format_version"])
    refuse_newer(path, "result", version, RESULT_VERSION)
    return version


def _recorded(
    path: object, file: h5py.File, name: str, point: int, replica: int
) -> tuple[Array | None, Array]:
    """Times (s,) and positions (s, n, 2), or None and the final positions (n, 2)."""
    advice = f"run the study with {name} = {replica + 1} in [record]"
    if name not in file:
        raise InputError(f"{path} has no recorded {name}; {advice}")
    stored = file[name]
    points, kept = stored.shape[:2]
    if point >= points:
        raise InputError(
            f"{path} has {name} for {points} point(s), counted from 0, so none for {point}"
        )
    if replica >= kept:
        exists = replica < len(file.get("replica", ()))
        raise InputError(
            f"{path} has {name} for {kept} replica(s), counted from 0, so none for {replica}"
            + f"; {advice}" * exists
        )
    require_room(path, stored.shape[2:-1])
    values = stored[point, replica].astype(np.float64, copy=False)
    # A sweep over size or duration pads the smaller and shorter runs with NaN.
    present = ~np.isnan(values[..., 0])
    if values.ndim == 2:
        return None, values[present]
    frames = present.any(axis=1)
    return file["time"][()][frames], values[frames].compress(present.any(axis=0), axis=1)


def _read(dataset: h5py.Dataset) -> Array:
    return dataset.asstr()[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()]


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    if not path.is_file():
        parts = path.with_name(f"{path.name}.parts")
        hint = "; its study is unfinished, and running it again resumes" if parts.is_dir() else ""
        raise InputError(f"there is no file {path}{hint}")
    if os.access(path, os.R_OK) and not h5py.is_hdf5(path):
        raise InputError(f"{path} is not a fastswarm result: it is not an HDF5 file")
    try:
        # Results are replaced, never changed, so they need no lock, which fails on NFS.
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError:
            # HDF5 refuses if this process has the file open already with other settings.
            file = h5py.File(path, "r")
        with file:
            yield file
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged or cannot be read: {error}") from None


class ResultFile:
    """A result's header. The file is opened for each further read, so it blocks no writer."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._absolute = self.path.absolute()
        with _opened(self.path) as file:
            if not is_result(file):
                raise InputError(f"{path} is an HDF5 file, but not a fastswarm result")
            self.version = _version(path, file)
            self.fastswarm_version: str = file.attrs["fastswarm_version"]
            self.identity: str = file.attrs["identity"]
            self.title: str = file.attrs["title"]
            self.scenario: str = file.attrs["scenario"]
            self.seed = int(file.attrs["seed"])
            self.points, self.replicas = len(file["point"]), len(file["replica"])
            self.time: Array = file["time"][()]
            self.names: tuple[str, ...] = tuple(file["crc32"])
            sweep = json.loads(file.attrs["sweep"])
            self.sweep_method: str = sweep["method"]
            self.logarithmic: tuple[str, ...] = tuple(sweep["log"])
            self.swept: dict[str, Array] = {key: _read(file[key]) for key in sweep["keys"]}

    @contextmanager
    def opened(self) -> Iterator[h5py.File]:
        """The file, if it still holds this result. A fault within the block counts as damage."""
        with _opened(self._absolute) as file:
            found = file.attrs.get("identity"), file.attrs.get("fastswarm_version")
            if found != (self.identity, self.fastswarm_version):
                raise InputError(f"{self.path} now holds another study; load it again")
            yield file

    def read(self, name: str) -> Array:
        with self.opened() as file:
            return _read(file[name])

    def axes(self, name: str) -> dict[str, Array]:
        """The labels along each axis of an array, by the axis's name."""
        with self.opened() as file:
            return {dim[0].name.lstrip("/"): _read(dim[0]) for dim in file[name].dims}

    def recorded(self, name: str, point: int, replica: int) -> tuple[Any, Array]:
        """The times and "positions" of one replica, or None and its "final_positions"."""
        with self.opened() as file:
            return _recorded(self.path, file, name, point, replica)

    def named_files(self) -> dict[str, bytes]:
        """The contents of the files that the scenario named."""
        with self.opened() as file:
            return {d.attrs["name"]: d[()].tobytes() for d in file.get("files", {}).values()}

    def verify(self) -> None:
        with self.opened() as file, self._absolute.open("rb") as raw:
            for name in self.names:
                if _checksum(file[name], raw) != file["crc32"][name][()]:
                    raise InputError(f"{self.path} is damaged: '{name}' fails its checksum")


def _checksum(dataset: h5py.Dataset, raw: IO[bytes]) -> int:
    checksum, offset = 0, dataset.id.get_offset()
    if offset is None:  # repacked into chunks by another tool
        for point in range(len(dataset)):
            checksum = zlib.crc32(dataset[point], checksum)
        return checksum
    raw.seek(offset)
    for first in range(0, dataset.nbytes, _BLOCK_BYTES):
        checksum = zlib.crc32(raw.read(min(_BLOCK_BYTES, dataset.nbytes - first)), checksum)
    return checksum
