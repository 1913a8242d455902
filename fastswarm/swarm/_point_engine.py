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
from fastswarm.kernels.points.engine import Points, run_points, tile_size
from fastswarm.swarm._commands import CheckedSchedule


@dataclass
class PointEngine:
    region: Region
    noise: Noise
    positions: Array  # (replicas, n, 2)
    gains: Array | None
    ticks: Array

    PER_REPLICA = ("positions", "gains", "ticks")

    @classmethod
    def start(cls, positions: Array, region: Region, noise: Noise, gains: Array | None) -> Self:
        gains = None if gains is None else gains.astype(positions.dtype)
        return cls(region, noise, positions, gains, np.zeros(len(positions), np.int64))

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
        ticks = self.ticks, self.ticks.copy()
        return Points(points, points, self.gains, noise, *ticks, tile_size(points.shape[1]))

    def workspace(self) -> None:
        return None

    def run(self, checked: CheckedSchedule, tape: Tape, threads: int | None) -> "PointEngine":
        source, region, schedule = self.positions, self.region, checked.schedule
        replicas, n, _ = source.shape
        noise = self.noise if self.noise.strength else None
        target, ticks, tile = np.empty_like(source), np.empty_like(self.ticks), tile_size(n)
        points = Points(source, target, self.gains, noise, self.ticks, ticks, tile)
        steps = len(schedule.inputs) + 2 + (self.draws_in(checked.duration) if noise else 0)
        each = (1 if type(region) is not Region else 3 * len(region.walls)) + (3 if noise else 0)
        cost, tasks = replicas * (n + 32) * steps * each, replicas * -(-n // tile)
        if is_brief(cost):
            run_points(points, region, schedule, tape, NEVER_STOP, 0, tasks)
        else:

            def worker(stop: Array) -> Callable[[int, int], None]:
                return lambda *span: run_points(points, region, schedule, tape, stop, *span)

            run_tasks(worker, tasks, cost, threads)
        return PointEngine(region, self.noise, target, self.gains, ticks)
