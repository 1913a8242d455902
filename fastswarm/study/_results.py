"""Reading a result file. It is opened for each read and closed again, so it blocks no writer."""

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fastswarm._base.checks import Array, finite_array, integer, number, suggestion
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Box, Circle, Polygon, wall_by_wall
from fastswarm.study._labelled import LabelledArray
from fastswarm.study._summary import QUANTILES, Summary, summarise
from fastswarm.study._toml import label
from fastswarm.walls import BoundaryLayer, Coulomb, NoSlip, Wall

FORMAT = "fastswarm-results"
FORMAT_VERSION = 1

_TYPES = {t.__name__: t for t in (Box, Circle, Polygon, Coulomb, NoSlip, BoundaryLayer)}
_BLOCK_BYTES = 2**22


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


def _read(dataset: h5py.Dataset) -> Array:
    return dataset.asstr()[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()]


def _rebuild(described: dict[str, Any]) -> Any:
    return _TYPES[described["type"]](**{k: v for k, v in described.items() if k != "type"})


@dataclass(frozen=True, eq=False)
class Point:
    """One point of a sweep: what was simulated there, and its recorded positions."""

    index: int
    values: dict[str, Any]  # by swept key
    seed: int
    arena: Arena
    wall: tuple[Wall, ...]
    n: int
    radius: float
    duration: float
    _setup: dict[str, Any] = field(repr=False)
    _results: "Results" = field(repr=False)

    @property
    def label(self) -> str:
        return label(self.values)

    def goal_cov(self, time: float = 0.0) -> Array | None:
        """(2, 2): the controller's goal at this time, or None without a controller."""
        begun = [cov for start, cov in self._setup.get("goals", ()) if start <= max(time, 0.0)]
        return np.array(begun[-1]) if begun else None

    def goal_positions(self) -> Array | None:
        """(n, 2): where the plan should leave each robot, or None without a plan."""
        if "goal_positions" not in self._setup:
            return None
        with self._results._file() as file:
            return file[self._setup["goal_positions"]][()]

    def trajectory(self, replica: int = 0) -> tuple[Array, Array]:
        """Times (s,) and positions (s, n, 2) of one replica, without padding."""
        positions = self._positions("positions", replica)
        recorded = int((~np.isnan(positions[:, 0, 0])).sum())
        return self._results.time[:recorded], positions[:recorded]

    def final_positions(self, replica: int = 0) -> Array:
        """(n, 2): where one replica ended."""
        return self._positions("final_positions", replica)

    def _positions(self, name: str, replica: int) -> Array:
        replica = integer("replica", replica)
        with self._results._file() as file:
            kept = file[name].shape[1] if name in file else 0
            if replica >= self._results.replicas:
                raise InputError(
                    f"there is no replica {replica}: the study has {self._results.replicas}"
                )
            if replica >= kept:
                raise InputError(
                    f"{self._results.path} holds {name} for {kept} replica(s) of each point; run "
                    f"the study with {name} = {replica + 1} in [record]"
                )
            return file[name][self.index, replica, ..., : self.n, :]


class Results:
    """A finished study, as `load_results` opens it. Arrays are read when they are asked for."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._absolute = self.path.absolute()
        with _opened(self.path) as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise InputError(f"{path} is an HDF5 file, but not a fastswarm result")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this fastswarm reads up to "
                    f"{FORMAT_VERSION}: it needs a newer fastswarm"
                )
            self.title: str = file.attrs["title"]
            self.scenario: str = file.attrs["scenario"]
            self.seed = int(file.attrs["seed"])
            self.fastswarm_version: str = file.attrs["fastswarm_version"]
            self.replicas = len(file["replica"])
            self.time: Array = file["time"][()]
            self.names: tuple[str, ...] = tuple(file["crc32"])
            self._identity: str = file.attrs["identity"]
            self._sweep: dict[str, Any] = json.loads(file.attrs["sweep"])
            self.swept: dict[str, Array] = {key: _read(file[key]) for key in self._sweep["keys"]}
            self._count = len(file["point"])

    def __repr__(self) -> str:
        return f"<Results {str(self.path)!r}: {self._count} point(s), {self.replicas} replica(s)>"

    @contextmanager
    def _file(self) -> Iterator[h5py.File]:
        with _opened(self._absolute) as file:
            if file.attrs.get("identity") != self._identity:
                raise InputError(f"{self.path} now holds another study; load it again")
            yield file

    @cached_property
    def points(self) -> tuple[Point, ...]:
        swept = {key: values.tolist() for key, values in self.swept.items()}
        names = "setup", "point_seed", "particles", "radius", "duration"
        points = []
        with self._file() as file:
            rows = zip(*(_read(file[name]).tolist() for name in names), strict=True)
            for index, (text, seed, n, radius, duration) in enumerate(rows):
                setup = json.loads(text)
                arena, walls = _rebuild(setup["arena"]), [_rebuild(w) for w in setup["walls"]]
                wall = wall_by_wall(walls[0] if len(walls) == 1 else walls, arena)
                values = {key: column[index] for key, column in swept.items()}
                points.append(
                    Point(index, values, seed, arena, wall, n, radius, duration, setup, self)
                )
        return tuple(points)

    @property
    def files(self) -> dict[str, bytes]:
        """The contents of the files that the scenario named."""
        with self._file() as file:
            return {d.attrs["name"]: d[()].tobytes() for d in file.get("files", {}).values()}

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def _require(self, name: str) -> None:
        if name not in self.names:
            raise InputError(f"{self.path} has no array {name!r}. {suggestion(name, self.names)}")

    def __getitem__(self, name: str) -> LabelledArray:
        """Read one whole array, of shape (point, replica, ...)."""
        self._require(name)
        with self._file() as file:
            scales = [dim[0] for dim in file[name].dims]
            coords = {scale.name.lstrip("/"): _read(scale) for scale in scales}
            return LabelledArray(file[name][()], tuple(coords), coords | self.swept)

    def summary(
        self,
        name: str,
        *,
        confidence: float = 0.95,
        quantiles: Sequence[float] = QUANTILES,
        points: Sequence[int] | None = None,
    ) -> Summary:
        """Statistics over replicas, for all points or those listed, in little memory."""
        self._require(name)
        if name.endswith("positions"):
            raise InputError(f"{name} has no summary; use a moment such as 'cov_xy'")
        if not 0 < number("confidence", confidence) < 1:
            raise InputError(f"confidence must lie between 0 and 1, not {confidence:g}")
        levels = finite_array("quantiles", quantiles, ("k",))
        if ((levels < 0) | (levels > 1)).any():
            raise InputError(f"quantiles must lie between 0 and 1, not {levels.tolist()}")
        wanted = range(self._count) if points is None else points
        chosen = [integer("a point's index", point, 0, self._count - 1) for point in wanted]
        with self._file() as file:
            return summarise(file[name], chosen, confidence, levels, name == "success")

    def verify(self) -> None:
        """Raise an error if any array no longer matches the checksum stored with it."""
        with self._file() as file, self._absolute.open("rb") as raw:
            for name in self.names:
                if _checksum(file[name], raw) != file["crc32"][name][()]:
                    raise InputError(f"{self.path} is damaged: '{name}' fails its checksum")


def _checksum(dataset: h5py.Dataset, raw: Any) -> int:
    checksum, offset = 0, dataset.id.get_offset()
    if offset is None:  # repacked into chunks by another tool
        for point in range(len(dataset)):
            checksum = zlib.crc32(dataset[point], checksum)
        return checksum
    raw.seek(offset)
    for first in range(0, dataset.nbytes, _BLOCK_BYTES):
        checksum = zlib.crc32(raw.read(min(_BLOCK_BYTES, dataset.nbytes - first)), checksum)
    return checksum


def load_results(path: str | os.PathLike[str]) -> Results:
    """Open the result of `run_study` or `fastswarm run`."""
    return Results(path)
