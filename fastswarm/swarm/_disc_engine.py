"""The engine of colliding discs."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.resources import available_cores
from fastswarm._base.threads import is_brief, run_tasks
from fastswarm.kernels.common.commands import Tape
from fastswarm.kernels.common.random_streams import Noise
from fastswarm.kernels.common.tolerances import DISC_KICK, KICK
from fastswarm.kernels.discs import state as pile
from fastswarm.kernels.discs.workspace import MAZE_CONTACTS, Workspace, parts_for, workspace
from fastswarm.kernels.motion.region import Region
from fastswarm.kernels.motion.segments import MazeRegion
from fastswarm.swarm._commands import CheckedSchedule

_SMALL_PILE = 2000


@dataclass
class DiscEngine:
    region: Region
    noise: Noise
    settings: pile.Settings
    positions: Array  # (replicas, n, 2), always float64
    gains: Array | None
    ticks: Array
    partners: Array
    loads: Array
    history: Array
    diameters: Array
    excess: Array

    CHANGING = ("positions", "ticks", "partners", "loads", "history")
    PER_REPLICA = (*CHANGING, "gains", "diameters", "excess")
    tiles = 1

    @classmethod
    def start(
        cls,
        positions: Array,
        region: Region,
        noise: Noise,
        gains: Array | None,
        sizes: tuple[Array, Array],
        settings: pile.Settings,
    ) -> Self:
        """`sizes` are from `sizes_of`, and the region is the one that `ease_apart` takes."""
        replicas, n, _ = positions.shape
        history = np.zeros((replicas, pile.HISTORY))
        history[:, [pile.STRIDE, pile.LAST_STEP]] = settings.longest
        history[:, [pile.SLOWDOWN, pile.FASTEST]] = 1.0
        if gains is not None:
            history[:, pile.FASTEST] = np.hypot(gains[..., 0], gains[..., 1]).max(axis=1)
        partners = np.full((replicas, n, pile.SLOTS), pile.EMPTY, np.int32)
        loads = np.zeros((*partners.shape, pile.KEPT), np.float32)
        arrays = positions, gains, np.zeros(replicas, np.int64), partners, loads, history
        return cls(region, noise, settings, *arrays, *sizes)

    @property
    def overlap(self) -> Array:
        return self.history[:, pile.OVERLAP].copy()

    def with_overlap(self, overlap: Array) -> Self:
        history = self.history.copy()
        history[:, pile.OVERLAP] = overlap
        return replace(self, history=history)

    def draws_in(self, time: float) -> float:
        kick = min(
            DISC_KICK * self.settings.longest * self.diameters.min(), KICK * self.region.finest
        )
        return time * (self.noise.strength / kick) ** 2

    def moved_to(self, positions: Array) -> Self:
        sizes = self.diameters, self.excess
        fresh = self.start(positions, self.region, self.noise, self.gains, sizes, self.settings)
        return replace(fresh.with_overlap(self.overlap), ticks=self.ticks)

    def duplicate(self) -> Self:
        """With arrays of its own, for a kernel to change before anyone else sees it."""
        return replace(self, **{name: getattr(self, name).copy() for name in self.CHANGING})

    def state(self) -> pile.Discs:
        gains = np.empty((1, 0, 2)) if self.gains is None else self.gains
        arrays = (self.positions, self.partners, self.loads, self.history, self.ticks, gains)
        noise = self.noise if self.noise.strength else None
        return pile.Discs(*arrays, self.excess, self.diameters, noise, self.settings)

    @property
    def _walls(self) -> int:
        return MAZE_CONTACTS if isinstance(self.region, MazeRegion) else len(self.region.walls)

    def workspace(self) -> Workspace:
        return workspace(self.positions.shape[1], self._walls)

    def run(self, checked: CheckedSchedule, tape: Tape, threads: int | None) -> Self:
        from fastswarm.kernels.discs.engine import run_discs

        after = self.duplicate()
        discs, (replicas, n, _) = after.state(), self.positions.shape
        travel = checked.top_speed * checked.duration / self.diameters.min()
        steps = travel / self.settings.longest + 4 * (
            self.noise.strength and self.draws_in(checked.duration)
        )
        cost = replicas * (n + 32) * (2 * steps + 60 * len(checked.schedule.inputs))
        spare = (threads or available_cores()) // replicas - 1
        helpers = 0 if is_brief(cost) else min(spare, parts_for(n) - 1)

        def worker(stop: Array) -> Callable[[int, int], None]:
            def run(work: Workspace, begin: int = 0, end: int = 0) -> None:
                run_discs(discs, self.region, checked.schedule, tape, work, stop, begin, end)

            def run_replicas(begin: int, end: int) -> None:
                spares = _spare_workspaces(n, self._walls)
                try:
                    work = spares.pop()
                except IndexError:
                    work = self.workspace()
                _assisted(run, work, helpers, begin, end)
                if n <= _SMALL_PILE:
                    spares.append(work)

            return run_replicas

        run_tasks(worker, replicas, cost, threads)
        return after


@lru_cache(maxsize=4)
def _spare_workspaces(n: int, walls: int) -> list[Workspace]:
    """For a small pile, making a workspace takes longer than a short command."""
    return []


def _assisted(
    run: Callable[..., None], work: Workspace, helpers: int, begin: int, end: int
) -> None:
    """Run replicas while other threads take parts of each step."""
    from fastswarm.kernels.discs.parallel import DISMISSED

    if helpers <= 0 or begin == end:
        run(work, begin, end)
        return
    run(work)  # Compile before anything spins.
    work.team.counters[DISMISSED] = 0
    parts = len(work.team.bounds) - 1
    members = [work._replace(member=(k + 1) * parts // (helpers + 1)) for k in range(helpers)]
    crew = [threading.Thread(target=run, args=(member,), daemon=True) for member in members]
    try:
        for thread in crew:
            thread.start()
        run(work, begin, end)
    finally:
        work.team.counters[DISMISSED] = 1
        for thread in crew:
            thread.join()
