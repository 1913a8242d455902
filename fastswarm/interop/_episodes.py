"""The covariance task behind both Gymnasium environments, for any number of swarms at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fastswarm import layouts
from fastswarm._base.checks import Array, finite_array, integer, positive, real_array
from fastswarm._base.errors import InputError
from fastswarm.arena import Box
from fastswarm.control import check_goal, error_scale, flatten, read_tolerance
from fastswarm.moments import Moments, moments
from fastswarm.swarm import Handle, Swarm
from fastswarm.walls import BoundaryLayer, Walls


@dataclass(frozen=True, eq=False, kw_only=True)
class CovarianceTask:
    """The options of an environment. The defaults are the paper's closed-loop simulation."""

    n: int = 144
    arena: Box = field(default_factory=lambda: Box(36.93, 20.6))
    wall: Walls = field(default_factory=lambda: BoundaryLayer(1.67))
    radius: float = 0.2
    collisions: bool = True
    noise: float = 0.0
    goal_cov: ArrayLike = (((6, 3), (3, 4)), ((6, -3), (-3, 4)))
    speed: float = 3.5
    dt: float = 0.25
    tolerance: float = 0.05
    threads: int | None = None

    def __post_init__(self) -> None:
        integer("n", self.n, 2)
        positive("speed", self.speed)
        positive("dt", self.dt)
        read_tolerance(self.tolerance)
        for goal in self.goals:
            check_goal(goal, self.arena, n=self.n, radius=self.radius if self.collisions else 0.0)
        # So that a bad option fails now, and not at the first reset.
        self.swarm(self.arena.center[None], 0)

    @property
    def goals(self) -> Array:
        """(k, 2, 2)."""
        given = real_array("goal_cov", self.goal_cov)
        if given.size == 0:
            raise InputError("goal_cov holds no goal")
        return finite_array("goal_cov", given[None] if given.ndim == 2 else given, ("k", 2, 2))

    def start(self, seed: int) -> Array:
        """(n, 2), all over the arena."""
        layout = layouts.scattered if self.collisions else layouts.uniform
        return layout(self.n, self.arena, radius=self.radius, seed=seed)

    def swarm(self, positions: Array, seed: int) -> Swarm:
        return Swarm(
            positions,
            self.arena,
            self.wall,
            self.radius,
            self.noise,
            seed,
            collisions=self.collisions,
            threads=self.threads,
        )


class Episodes:
    """One episode in progress for each generator, as the replicas of one swarm."""

    def __init__(self, task: CovarianceTask, generators: Sequence[np.random.Generator]) -> None:
        self._task, self._goals = task, task.goals
        self._half = np.array([task.arena.width, task.arena.height]) / 2
        self._wanted = flatten(self._goals)
        self._scales = np.array([error_scale(goal) for goal in self._wanted])
        self._shown = self._shape(Moments(np.zeros((len(self._goals), 2)), self._goals))
        self._chosen, self.swarm = self._draw(generators)

    def _draw(self, generators: Sequence[np.random.Generator]) -> tuple[Array, Swarm]:
        chosen = np.array([random.integers(len(self._goals)) for random in generators])
        seeds = [int(random.integers(2**63)) for random in generators]
        return chosen, self._task.swarm(np.stack([self._task.start(s) for s in seeds]), seeds[0])

    def restart(self, rows: Array, generators: Sequence[np.random.Generator]) -> None:
        """Begin new episodes in these rows, leaving the others bit for bit as they were."""
        self._chosen[rows], fresh = self._draw(generators)
        Handle(self.swarm).restart(rows, fresh)

    @property
    def goal_cov(self) -> Array:
        """(replicas, 2, 2)."""
        return self._goals[self._chosen]

    def step(self, actions: Array) -> None:
        """(replicas, 2) shares of the top speed. One longer than 1 is shortened to 1."""
        length = np.maximum(np.hypot(actions[:, :1], actions[:, 1:]), 1.0)
        self.swarm.step(actions / length * self._task.speed, self._task.dt)

    def observe(self) -> tuple[Array, Array]:
        """Observations (replicas, 8), and the worst relative error of each (replicas,)."""
        now, chosen = moments(self.swarm.positions), self._chosen
        errors = np.abs(flatten(now.cov) - self._wanted[chosen]) / self._scales[chosen]
        parts = now.mean / self._half - 1, self._shape(now), self._shown[chosen]
        return np.concatenate(parts, axis=1, dtype=np.float32), errors.max(axis=1)

    def _shape(self, of: Moments) -> Array:
        """(k, 3): both standard deviations in half sides of the arena, and the correlation."""
        spread = np.sqrt(of.cov.diagonal(axis1=1, axis2=2)) / self._half
        return np.concatenate([spread, of.correlation[:, None]], axis=1)


def reward(error: Array) -> Array:
    """Bounded, and always a cost, so that ending an episode soon pays."""
    return -error / (1 + error)
