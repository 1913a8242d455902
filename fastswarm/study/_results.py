"""A finished study: its arrays, its summaries and the points of its sweep."""

import json
import os
import tomllib
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, finite_array, integer, number, suggestion
from fastswarm._base.errors import InputError
from fastswarm.interop import ResultFile
from fastswarm.study._caveats import UndefinedCorrelationWarning, find_caveats
from fastswarm.study._geometry import StoredGeometry
from fastswarm.study._labelled_array import LabelledArray
from fastswarm.study._point import Point
from fastswarm.study._summary import QUANTILES, DefinedCorrelations, Summary, summarise

# A spread below this many roundings of the arena's coordinates is none.
_ROUNDINGS = 8


class Results:
    """A finished study, as `load_results` opens it. Arrays are read when they are asked for.

    Attributes:
        path: the file.
        title, seed, replicas: those values of the scenario.
        scenario: the scenario's text.
        fastswarm_version: the version that computed the numbers.
        names: the arrays that `results[name]` reads.
        time: (samples,): when the moments were recorded.
        swept: each swept key's values, of shape (point,).
        sweep_method: "grid", "sobol" or "random".
        log_keys: the keys that were swept on a logarithmic scale.

    Raises:
        InputError: for what `load_results` refuses.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._file = file = ResultFile(path)
        self.path, self.title, self.scenario = file.path, file.title, file.scenario
        self.seed, self.fastswarm_version = file.seed, file.fastswarm_version
        self.replicas, self.time, self.names = file.replicas, file.time, file.names
        self.swept, self.sweep_method = file.swept, file.sweep_method
        self.log_keys = file.logarithmic

    def __repr__(self) -> str:
        counts = f"{self._file.points} point(s), {self.replicas} replica(s)"
        return f"<Results {str(self.path)!r}: {counts}>"

    def _repr_html_(self) -> str:
        from fastswarm.study._report import Report

        return Report(self).html()

    @cached_property
    def points(self) -> tuple[Point, ...]:
        """The points of the sweep, in order."""
        swept = {key: values.tolist() for key, values in self.swept.items()}
        names = "setup", "point_seed", "particles", "radius", "duration"
        points = []
        with self._file.opened() as file:
            geometry = StoredGeometry(file)
            rows = zip(*(file[name][()].tolist() for name in names), strict=True)
            for index, (text, seed, n, radius, duration) in enumerate(rows):
                setup = json.loads(text)
                arena, wall = geometry.rebuild(setup)
                values = {key: column[index] for key, column in swept.items()}
                points.append(
                    Point(index, values, seed, arena, wall, n, radius, duration, setup, self)
                )
        return tuple(points)

    @property
    def files(self) -> dict[str, bytes]:
        """The contents of the files that the scenario named, by name."""
        return self._file.named_files()

    @cached_property
    def caveats(self) -> tuple[str, ...]:
        """Reasons to doubt the numbers, as sentences.

        They say if an older fastswarm computed the result, if discs overlapped by more than the
        tolerance, and if the replicas of a point are all identical.
        """
        return tuple(find_caveats(self._file, self._swarm_values("tolerance", 0.01)))

    def _swarm_values(self, key: str, default: Any) -> list[Any]:
        """A key of the scenario's [swarm] at each point."""
        if f"swarm.{key}" in self.swept:
            return self.swept[f"swarm.{key}"].tolist()
        with self._file.opened():
            if "swarm" in self.swept:
                tables = [tomllib.loads(f"swarm = {table}") for table in self.swept["swarm"]]
            else:
                tables = [tomllib.loads(self.scenario)] * self._file.points
        return [table.get("swarm", {}).get(key, default) for table in tables]

    @cached_property
    def _least_variance(self) -> Array:
        """(point,): the variance that rounding alone can give to particles along a wall."""
        eps = [float(np.finfo(dtype).eps) for dtype in self._swarm_values("dtype", "float64")]
        sizes = [np.abs(point.arena.bounds).max() for point in self.points]
        return (_ROUNDINGS * np.multiply(eps, sizes)) ** 2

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
        """Statistics over the replicas, computed in little memory.

        A swarm with no spread in x or in y has no correlation. Such replicas are left out of a
        correlation's summary, with a RuntimeWarning, and counted in its `undefined`.

        Args:
            name: one of `names`, other than positions and radii.
            confidence: the level of the interval of the mean, between 0 and 1.
            quantiles: the levels of the quantiles, from 0 to 1.
            points: the indices of the points to summarise; all by default.

        Returns:
            Arrays of shape (point,), or (point, time) for a moment's series.

        Raises:
            InputError: for an unknown name, or a level or index out of range.
        """
        summary = self._summarise(name, confidence, quantiles, points)
        if undefined := int(summary.undefined.sum()):
            values = undefined + int(summary.count.sum())
            warnings.warn(
                f"{name} is undefined in {undefined:,} of {values:,} values, where a swarm has no "
                f"spread in x or in y. The summary leaves those out.",
                UndefinedCorrelationWarning,
                stacklevel=2,
            )
        return summary

    def _summarise(
        self,
        name: str,
        confidence: float,
        quantiles: Sequence[float] = QUANTILES,
        points: Sequence[int] | None = None,
    ) -> Summary:
        self._require(name)
        if name.endswith(("positions", "radii")):
            raise InputError(f"{name} has no summary; use a moment such as 'cov_xy'")
        if not 0 < number("confidence", confidence) < 1:
            raise InputError(f"confidence must lie between 0 and 1, not {confidence:g}")
        levels = finite_array("quantiles", quantiles, ("k",))
        if ((levels < 0) | (levels > 1)).any():
            raise InputError(f"quantiles must lie between 0 and 1, not {levels.tolist()}")
        count = self._file.points
        wanted = range(count) if points is None else points
        chosen = [integer("a point's index", point, 0, count - 1) for point in wanted]
        with self._file.opened() as file:
            values = file[name]
            if name.endswith("correlation"):
                variances = [file[name.replace("correlation", v)] for v in ("var_x", "var_y")]
                values = DefinedCorrelations(values, variances, self._least_variance)
            summary = summarise(values, chosen, confidence, levels, name == "success")
        swept = {key: values[chosen] for key, values in self.swept.items()}
        return replace(summary, _labels={"point": np.array(chosen), **swept}, _time=self.time)

    def verify(self) -> None:
        """Check each array against the checksum stored with it.

        Raises:
            InputError: if one no longer matches.
        """
        self._file.verify()


def load_results(path: str | os.PathLike[str]) -> Results:
    """Open the result of `run_study` or `fastswarm run`, from this version or an older one.

    Args:
        path: the HDF5 file.

    Returns:
        The results. Their `caveats` say if an older version computed them.

    Raises:
        InputError: if the file is missing, damaged, not a result, or of a newer format.
    """
    return Results(path)
