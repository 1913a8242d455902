"""A finished study: its arrays, its summaries and the points of its sweep."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, finite_array, integer, number, suggestion
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Box, Circle, Polygon, wall_by_wall
from fastswarm.interop import ResultFile
from fastswarm.study._labelled import LabelledArray
from fastswarm.study._summary import QUANTILES, Summary, summarise
from fastswarm.study._toml import label
from fastswarm.walls import BoundaryLayer, Coulomb, NoSlip, Wall

_TYPES = {t.__name__: t for t in (Box, Circle, Polygon, Coulomb, NoSlip, BoundaryLayer)}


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
        return self._results._file.read(self._setup["goal_positions"])

    def trajectory(self, replica: int = 0) -> tuple[Array, Array]:
        """Times (s,) and positions (s, n, 2) of one replica, without padding."""
        return self._recorded("positions", replica)

    def final_positions(self, replica: int = 0) -> Array:
        """(n, 2): where one replica ended."""
        return self._recorded("final_positions", replica)[1]

    def _recorded(self, name: str, replica: int) -> tuple[Array, Array]:
        replica, replicas = integer("replica", replica), self._results.replicas
        if replica >= replicas:
            raise InputError(f"there is no replica {replica}: the study has {replicas}")
        return self._results._file.recorded(name, self.index, replica)


class Results:
    """A finished study, as `load_results` opens it. Arrays are read when they are asked for."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._file = file = ResultFile(path)
        self.path, self.title, self.scenario = file.path, file.title, file.scenario
        self.seed, self.fastswarm_version = file.seed, file.fastswarm_version
        self.replicas, self.time, self.names = file.replicas, file.time, file.names
        self.swept = file.swept
        self._identity, self._count = file.identity, file.points
        self._sweep = {"method": file.sweep_method, "log": file.logarithmic}

    def __repr__(self) -> str:
        return f"<Results {str(self.path)!r}: {self._count} point(s), {self.replicas} replica(s)>"

    @cached_property
    def points(self) -> tuple[Point, ...]:
        swept = {key: values.tolist() for key, values in self.swept.items()}
        names = "setup", "point_seed", "particles", "radius", "duration"
        points = []
        with self._file.opened():
            rows = zip(*(self._file.read(name).tolist() for name in names), strict=True)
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
        return self._file.named_files()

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
        axes = self._file.axes(name)
        return LabelledArray(self._file.read(name), tuple(axes), axes | self.swept)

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
        with self._file.opened() as file:
            return summarise(file[name], chosen, confidence, levels, name == "success")

    def verify(self) -> None:
        """Raise an error if any array no longer matches the checksum stored with it."""
        self._file.verify()


def load_results(path: str | os.PathLike[str]) -> Results:
    """Open the result of `run_study` or `fastswarm run`."""
    return Results(path)
