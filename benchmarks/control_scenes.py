"""The closed-loop scenes that tests and benchmarks share."""

from typing import Any, NamedTuple

import numpy as np

import fastswarm as fs
from benchmarks.scenes import Array


class Scene(NamedTuple):
    box: fs.Box
    wall: Any
    n: int
    radius: float
    speed: float
    pitches: tuple[float, ...]  # of the starting grids, taken in turn
    goal: tuple[float, float, float]  # var x, var y, and the size of cov xy
    noise: float = 0.0
    speed_spread: float = 0.0

    def swarm(self, start: int, **options: Any) -> "fs.Swarm":
        """Start number `start`: a grid in the middle, with each disc moved a little at random."""
        pitch = self.pitches[start % len(self.pitches)]
        positions = fs.layouts.grid(
            self.n, self.box, pitch=pitch, radius=self.radius, jitter=0.5, seed=start
        )
        options = {"speed_spread": self.speed_spread, "threads": 1, **options}
        return fs.Swarm(positions, self.box, self.wall, self.radius, self.noise, start, **options)

    def goal_cov(self, sign: float = 1.0) -> Array:
        xx, yy, xy = self.goal
        return np.array([[xx, sign * xy], [sign * xy, yy]])


# The closed-loop simulation of Shahrokhi, Mahadev and Becker.
AUTHORS = Scene(
    fs.Box(36.93, 20.6), fs.BoundaryLayer(1.67), 144, 0.2, 3.5, (0.6, 0.8, 1.2), (6.0, 4.0, 3.0)
)
# Kilobots on a table, in metres and seconds.
RIG = Scene(
    fs.Box(1, 1), fs.NoSlip(), 100, 0.015, 0.01, (0.06, 0.075), (0.02, 0.015, 0.009), 5e-4, 0.05
)


def worst_error(positions: Array, goal_cov: Array) -> float:
    """The largest relative error of the three moments, computed apart from the controller."""
    return float(np.abs(np.cov(positions.T, bias=True) / goal_cov - 1).max())


def camera(positions: Array, radius: float, rng: np.random.Generator) -> Array:
    """Positions as a poor camera gives them: shuffled, 3% missing, and off by 0.15 radii."""
    seen = rng.permutation(positions[rng.random(len(positions)) > 0.03])
    return seen + rng.normal(0.0, 0.15 * radius, seen.shape)
