"""Check and time the scenes of discs, each peer at its stored setting."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from benchmarks import scenes
from benchmarks.compare import brownian, settings
from benchmarks.compare.accuracy import moment_error, run_pile
from benchmarks.compare.engines import ENGINES, Engine
from benchmarks.compare.report import OURS, Row
from benchmarks.timing import best_of

REPEATS = 9
REPEAT_BUDGET = 5.0  # seconds, after which a run is not repeated


def engines_of(case: scenes.Case) -> dict[str, Callable[..., Engine]]:
    return brownian.ENGINES if case.noisy else ENGINES


def sizes_of(case: scenes.Case, wanted: list[int]) -> list[int]:
    """The pile takes any size, and each other case has its own."""
    return wanted if case is scenes.PILE else list(case.sizes)


def measure(
    case: scenes.Case, names: list[str], sizes: list[int], limit: float, check_moments: bool
) -> Iterator[Row]:
    trials = settings.load(settings.path_of(case))
    for n in sizes_of(case, sizes):
        for name in (name for name in engines_of(case) if name in names):
            blank = Row(case.name, f"n = {n:,}", name)
            tried = (
                [{}] if name == OURS else settings.contenders(settings.accurate(trials, name, n))
            )
            rows = [_timed(replace(blank, settings=options), case, n, limit) for options in tried]
            rows.sort(key=lambda row: (not row.accurate, row.seconds or math.inf))
            if not rows:
                yield replace(blank, note=_why_not(trials, name, n, limit))
            elif check_moments and case.reference:
                yield next((row for row in rows if _holds_moments(row)), rows[0])
            else:
                yield replace(rows[0], note=rows[0].note or "moments not checked")


def _why_not(trials: list[settings.Trial], peer: str, n: int, limit: float) -> str:
    least = settings.least_seconds(trials, peer, n)
    if least > limit:
        return f"not run: over the limit of {limit:g} s (projected: {least:,.0f} s or more)"
    tried = sum((trial["peer"], trial["n"]) == (peer, n) for trial in trials)
    if not tried:
        return "not run: no setting has been tried at this size (see --search)"
    return f"not run: no accurate setting within the time limit, of {tried} tried"


def _timed(row: Row, case: scenes.Case, n: int, limit: float) -> Row:
    build = partial(engines_of(case)[row.engine], **row.settings)
    if row.engine == OURS:
        row.compile_seconds = _compile_seconds(case.scene)
    wall, cpu = time.perf_counter(), time.process_time()
    runs = [run_pile(build, n, case, limit=limit)]
    while len(runs) < REPEATS and sum(run.seconds for run in runs) < REPEAT_BUDGET:
        runs.append(run_pile(build, n, case, limit=limit))
    row.cores = (time.process_time() - cpu) / (time.perf_counter() - wall)
    run = min(runs)
    if not run.finished:
        row.note = f"stopped: over the limit of {limit:g} s"
        return row
    row.seconds, row.accurate = run.seconds, run.accurate
    row.accuracy = {"p99": run.p99, "largest": run.largest, "wall": run.wall}
    return row


def _holds_moments(row: Row) -> bool:
    """Adds the check to a row that holds the overlap."""
    if row.accurate:
        row.accuracy["error"] = _moment_error(row.scene, row.engine, tuple(row.settings.items()))
        row.accurate = row.accuracy["error"] <= 1
    return bool(row.accurate)


@cache
def _compile_seconds(scene: Callable[..., scenes.Pile]) -> float:
    case = next(case for case in scenes.CASES.values() if case.scene is scene)
    timing = best_of(partial(run_pile, engines_of(case)[OURS], case.sizes[0], case), repeats=1)
    return max(0.0, timing.first - timing.seconds)


@cache
def _moment_error(name: str, engine: str, options: tuple) -> float:
    case = scenes.CASES[name]
    return moment_error(partial(engines_of(case)[engine], **dict(options)), case)
