"""One point of a finished study."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from fastswarm._base.checks import Array, integer
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena
from fastswarm.study._geometry import region_outline
from fastswarm.study._toml import label
from fastswarm.walls import Wall

if TYPE_CHECKING:
    from fastswarm.study._results import Results


@dataclass(frozen=True, eq=False)
class Point:
    """One point of a sweep: what was simulated there, and its recorded positions.

    Attributes:
        index: its place along the axis "point".
        values: the value of each swept key.
        seed: the seed given to the engine.
        arena: the arena.
        wall: the law of each of the arena's walls.
        n: the number of particles.
        radius: their radius, or their mean radius if they differ; see `radii`.
        duration: the length of the run.
    """

    index: int
    values: dict[str, Any]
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
        """The swept values as text, such as "walls.mu = 0.5"."""
        return label(self.values)

    def goal_cov(self, time: float = 0.0) -> Array | None:
        """The controller's goal covariance.

        Args:
            time: since the start of the run. It matters only if there are several goals.

        Returns:
            (2, 2), or None without such a controller.

        Raises:
            TypeError: if `time` is not a number.
        """
        begun = [cov for start, cov in self._setup.get("goals", ()) if start <= max(time, 0.0)]
        return np.array(begun[-1]) if begun else None

    def goal_positions(self) -> Array | None:
        """Where the particles were to go.

        Returns:
            The (n, 2) goals of a plan or of placing, the (1, 2) goal of a delivery, or else None.
        """
        if "goal_positions" not in self._setup:
            return None
        return self._results._file.read(self._setup["goal_positions"])

    def region(self) -> Array | None:
        """The region within which "share" was counted.

        Returns:
            Its (m, 2) outline, or None if there was none.
        """
        return region_outline(self._setup["region"]) if "region" in self._setup else None

    def radii(self, replica: int = 0) -> Array:
        """The radius of each particle of one replica.

        Args:
            replica: its number, from 0.

        Returns:
            (n,).

        Raises:
            InputError: if the study has no such replica.
        """
        replica = self._replica(replica)
        if "radii" not in self._results:
            return np.full(self.n, self.radius)
        with self._results._file.opened() as file:
            return file["radii"][self.index, replica, : self.n]

    def trajectory(self, replica: int = 0) -> tuple[Array, Array]:
        """The recorded motion of one replica.

        Args:
            replica: its number, from 0.

        Returns:
            Times (s,) and positions (s, n, 2), without padding.

        Raises:
            InputError: if the scenario's `record.positions` did not include the replica.
        """
        return self._recorded("positions", replica)

    def final_positions(self, replica: int = 0) -> Array:
        """Where the particles of one replica ended.

        Args:
            replica: its number, from 0.

        Returns:
            (n, 2), without padding.

        Raises:
            InputError: if the scenario's `record.final_positions` did not include the replica.
        """
        return self._recorded("final_positions", replica)[1]

    def _recorded(self, name: str, replica: int) -> tuple[Array, Array]:
        return self._results._file.recorded(name, self.index, self._replica(replica))

    def _replica(self, replica: int) -> int:
        replica, replicas = integer("replica", replica), self._results.replicas
        if replica >= replicas:
            raise InputError(f"there is no replica {replica}: the study has {replicas}")
        return replica
