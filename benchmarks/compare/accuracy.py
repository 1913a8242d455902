"""Run the pile in any engine, and judge it by the same accuracy."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks import scenes
from benchmarks.compare.engines import Engine

Build = Callable[[scenes.Pile, float], Engine]


class Run(NamedTuple):
    """One pass through the scene. Overlaps are the worst over the moves made, in diameters."""

    seconds: float
    p99: float
    largest: float
    wall: float
    moves: int  # fewer than the scene's if the run was given up

    @property
    def accurate(self) -> bool:
        # Walls are held to the limit for discs, or soft walls would relieve the pile for free.
        deepest = max(self.largest, self.wall)
        return self.p99 <= scenes.P99_OVERLAP and deepest <= scenes.LARGEST_OVERLAP

    @property
    def finished(self) -> bool:
        return self.moves == len(scenes.MOVES)


def run_pile(
    build: Build,
    n: int,
    *,
    clock: Callable[[], float] = time.perf_counter,
    limit: float = math.inf,
    give_up: bool = False,
) -> Run:
    """Time the moves alone. Stop once past `limit` or, with `give_up`, once inaccurate."""
    scene = scenes.pile(n)
    engine = build(scene, scenes.MU)
    run = Run(0.0, 0.0, 0.0, 0.0, 0)
    for move in scene.moves:
        start = clock()
        engine.move(move)
        seconds = run.seconds + clock() - start
        worst = np.maximum(run[1:4], _overlaps(engine.positions(), scene.side))
        run = Run(seconds, *worst.tolist(), run.moves + 1)
        if seconds > limit or (give_up and not run.accurate):
            break
    return run


def _overlaps(positions: scenes.Array, side: float) -> tuple[float, float, float]:
    if not np.isfinite(positions).all():  # blown up or lost: count it as a whole diameter
        return 1.0, 1.0, 1.0
    wall = scenes.RADIUS - min(positions.min(), side - positions.max())
    return *scenes.overlaps(positions), float(np.clip(wall, 0.0, 1.0))


def moment_error(build: Build, starts: int = scenes.REFERENCE_STARTS) -> float:
    """The worst distance of a moment from the reference, as a share of its allowance.

    Stops early, with the error so far, once that is four standard errors beyond the allowance.
    """
    worst = 0.0
    for mu, reference in scenes.REFERENCE.items():
        errors = []
        for seed in range(starts):
            errors.append((_moments(build, mu, seed) - reference.moments) / reference.allowances)
            error = np.abs(np.mean(errors, axis=0))
            if not np.isfinite(error).all():
                return 1e3  # finite, for JSON
            doubt = 4 * np.std(errors, axis=0) / math.sqrt(len(errors))
            if len(errors) >= 8 and (error - doubt).max() > 1:
                return float(error.max())
        worst = max(worst, float(error.max()))
    return worst


def _moments(build: Build, mu: float, seed: int) -> scenes.Array:
    scene = scenes.pile(scenes.REFERENCE_DISCS, seed)
    engine = build(scene, mu)
    for move in scene.moves[: scenes.REFERENCE_MOVES]:
        engine.move(move)
    return scenes.scaled_moments(engine.positions(), scene.side)
