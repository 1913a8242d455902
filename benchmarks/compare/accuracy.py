"""Run the pile in any engine, and judge it by the same accuracy."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from benchmarks import scenes
from benchmarks.compare.engines import Engine

Build = Callable[[scenes.Pile, float], Engine]

# Times in a sediment. A block is several times as long as its slowest mode takes to relax.
SETTLING, BLOCK, INTERVAL = 10.0, 20.0, 0.5


class Run(NamedTuple):
    """One pass through the scene. Overlaps are the worst over the moves made, in diameters."""

    seconds: float
    p99: float
    largest: float
    wall: float
    moves: int  # fewer than the scene's if the run was given up
    hard: bool = True  # whether the limits on overlap apply

    @property
    def accurate(self) -> bool:
        # Walls are held to the limit for discs, or soft walls would relieve the pile for free.
        deepest = max(self.largest, self.wall)
        if not self.hard:
            return deepest < 1
        return self.p99 <= scenes.P99_OVERLAP and deepest <= scenes.LARGEST_OVERLAP

    @property
    def finished(self) -> bool:
        return self.moves == len(scenes.MOVES)


def run_pile(
    build: Build,
    n: int,
    case: scenes.Case = scenes.PILE,
    *,
    clock: Callable[[], float] = time.perf_counter,
    limit: float = math.inf,
    give_up: bool = False,
) -> Run:
    """Time the moves alone. Stop once past `limit` or, with `give_up`, once inaccurate."""
    scene = case.scene(n)
    engine = build(scene, case.mu)
    run = Run(0.0, 0.0, 0.0, 0.0, 0, case.hard)
    for move in scene.moves:
        start = clock()
        engine.move(move)
        seconds = run.seconds + clock() - start
        worst = np.maximum(run[1:4], _overlaps(engine.positions(), scene))
        run = Run(seconds, *worst.tolist(), run.moves + 1, case.hard)
        if seconds > limit or (give_up and not run.accurate):
            break
    return run


def _overlaps(positions: scenes.Array, scene: scenes.Pile) -> tuple[float, float, float]:
    if not np.isfinite(positions).all():  # blown up or lost: count it as a whole diameter
        return 1.0, 1.0, 1.0
    clear = [positions.min(), scene.side - positions.max()]
    clear += [np.hypot(*(positions - (x, y)).T).min() - r for x, y, r in scene.posts]
    clear += [shapely.Polygon(ramp).distance(shapely.MultiPoint(positions)) for ramp in scene.ramps]
    wall = scenes.RADIUS - min(clear)
    return *scenes.overlaps(positions), float(np.clip(wall, 0.0, 1.0))


def moment_error(build: Build, case: scenes.Case = scenes.PILE) -> float:
    """The worst distance of a moment from the reference, as a share of its allowance.

    Stops early, with the error so far, once that is four standard errors from the allowance.
    """
    reference, errors = case.reference, []
    if reference is None:
        return 0.0
    starts = (moments_in(build, case, seed) for seed in itertools.count())
    samples = _profiles(build, case) if case.noisy else starts
    for sample in itertools.islice(samples, scenes.REFERENCE_STARTS):
        errors.append((sample - reference.moments) / reference.allowances)
        error = np.abs(np.mean(errors, axis=0))
        if not np.isfinite(error).all():
            return 1e3  # finite, for JSON
        doubt = 4 * np.std(errors, axis=0) / math.sqrt(len(errors))
        if len(errors) >= 8 and ((error - doubt).max() > 1 or (error + doubt).max() < 1):
            break
    return float(error.max())


def _profiles(build: Build, case: scenes.Case) -> Iterator[scenes.Array]:
    """The mean profile in each block of one long run."""
    engine = build(case.scene(), case.mu)
    engine.move(np.array([0.0, -SETTLING]))
    while True:
        seen = []
        for _ in range(round(BLOCK / INTERVAL)):
            engine.move(np.array([0.0, -INTERVAL]))
            seen.append(scenes.profile(engine.positions()))
        yield np.mean(seen, axis=0)


def moments_in(build: Build, case: scenes.Case, seed: int) -> scenes.Array:
    scene = case.scene(scenes.REFERENCE_DISCS, seed)
    engine = build(scene, case.mu)
    for move in scene.moves[: scenes.REFERENCE_MOVES]:
        engine.move(move)
    return scenes.scaled_moments(engine.positions(), scene.side)
