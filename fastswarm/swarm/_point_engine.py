"""The engine of independent particles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.threads import NEVER_STOP, is_brief, run_tasks
from fastswarm.kernels.common.commands import Tape
from fastswarm.kernels.common.random_streams import Noise
from fastswarm.kernels.common.tolerances import KICK
from fastswarm.kernels.motion.region import Region
from fastswarm.kernels.motion.segments import MazeRegion
from fastswarm.kernels.points.engine import Points, run_points, tile_size
from fastswarm.swarm._commands import CheckedSchedule


@dataclass
class PointEngine:
    region: Region
    noise: Noise
    positions: Array  # (replicas, n, 2)
    gains: Array | None
    ticks: Array
    insets: Array  # (replicas, n): the radii; (replicas, 0) if all are equal

    PER_REPLICA = ("positions", "gains", "ticks", "insets")

    @classmethod
    def start(
        cls,
        positions: Array,
        region: Region,
        noise: Noise,
        gains: Array | None,
        radii: Array | float,
    ) -> Self:
        """The region is that of the radius if this is a number, and of points if it is an array."""
        insets = np.empty((len(positions), 0), positions.dtype)
        if np.ndim(radii):
            insets = np.broadcast_to(radii, positions.shape[:2])
            insets = np.array(insets, positions.dtype, order="C")
        gains = None if gains is None else gains.astype(positions.dtype)
        return cls(region, noise, positions, gains, np.zeros(len(positions), np.int64), insets)

    @property
    def tiles(self) -> int:
        n = self.positions.shape[1]
        return -(-n // tile_size(n))

    @property
    def overlap(self) -> Array:
        return np.zeros(len(self.positions))

    def draws_in(self, time: float) -> float:
        return time * (self.noise.strength / (KICK * self.region.finest)) ** 2

    def moved_to(self, positions: Array) -> Self:
        return replace(self, positions=positions)

    def duplicate(self) -> Self:
        """With arrays of its own, for a kernel to change before anyone else sees it."""
        return replace(self, positions=self.positions.copy(), ticks=self.ticks.copy())

    def state(self) -> Points:
        points, noise = self.positions, self.noise if self.noise.strength else None
        ticks, insets = (self.ticks, self.ticks.copy()), self.insets if self.insets.size else None
        return Points(points, points, self.gains, noise, *ticks, tile_size(points.shape[1]), insets)

    def workspace(self) -> None:
        return None

    def run(self, checked: CheckedSchedule, tape: Tape, threads: int | None) -> "PointEngine":
        source, region, schedule = self.positions, self.region, checked.schedule
        replicas, n, _ = source.shape
        noise = self.noise if self.noise.strength else None
        target, ticks, tile = np.empty_like(source), np.empty_like(self.ticks), tile_size(n)
        insets = self.insets if self.insets.size else None
        points = Points(source, target, self.gains, noise, self.ticks, ticks, tile, insets)
        steps = len(schedule.inputs) + 2 + (self.draws_in(checked.duration) if noise else 0)
        each = (3 * len(region.walls) if type(region) is Region else 1) + (3 if noise else 0)
        if type(region) is MazeRegion:  # A path is followed wall by wall, or draw by draw.
            travel = min(checked.top_speed * checked.duration, 100 * steps * region.size)
            each, steps = 100, steps + travel / (KICK * region.finest)
        cost, tasks = replicas * (n + 32) * steps * each, replicas * -(-n // tile)
        if is_brief(cost):
            run_points(points, region, schedule, tape, NEVER_STOP, 0, tasks)
        else:

            def worker(stop: Array) -> Callable[[int, int], None]:
                return lambda *span: run_points(points, region, schedule, tape, stop, *span)

            run_tasks(worker, tasks, cost, threads)
        return PointEngine(region, self.noise, target, self.gains, ticks, self.insets)
