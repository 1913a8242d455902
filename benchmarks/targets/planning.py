"""The planners' times and plan lengths: `python -m benchmarks.targets.planning [GOALS]`.

GOALS is a further formation to measure, in any file that `fastswarm plan formation` reads. Times
are CPU times, and include the replay that proves each plan.
"""

import sys
import time

import numpy as np

import fastswarm as fs
from benchmarks.bench_planning import ARENAS, SQUARE, WALLS, formation, pair_requests, timed_pairs
from fastswarm.interop import read_goals


def timed(planner, *args, **options) -> tuple[float, fs.Plan]:
    began = time.process_time()
    plan = planner(*args, **options)
    return time.process_time() - began, plan


def pairs() -> None:
    print("1,000 random pairs in the no-slip unit square (target: under 1 ms a plan)")
    swap = fs.plan_pair([[0, 0], [1, 1]], [[1, 1], [0, 0]], SQUARE)
    for radius in (0.0, 0.05):
        for method in ("shortest", "axis"):
            requests = pair_requests(1000, radius)
            runs = [timed(fs.plan_pair, *r, SQUARE, radius, method=method) for r in requests]
            ms, lengths = np.array([(1e3 * seconds, plan.length) for seconds, plan in runs]).T
            print(
                f"  {method}, radius {radius:g}: mean {ms.mean():.2f} ms, "
                f"99% within {np.quantile(ms, 0.99):.2f}, slowest {ms.max():.2f}; "
                f"mean length {lengths.mean():.2f}, longest {lengths.max():.2f}"
            )
    print(f"swapping opposite corners: {swap.length:.4f} (target: at most {2 + 2**0.5:.4f})")


def pairs_with_friction() -> None:
    print("100 random pairs of radius 0.05 (target: a median under 20 ms)")
    timed_pairs(pair_requests(1, 0), SQUARE, 0, fs.Coulomb(2))
    for name, arena in ARENAS.items():
        for law, wall in WALLS.items():
            seconds, lengths = timed_pairs(pair_requests(100, 0.05, arena), arena, 0.05, wall)
            ms, met = 1e3 * seconds, np.isfinite(lengths)
            print(
                f"  {name}, {law}: {met.sum()} met, median length {np.median(lengths[met]):.2f}; "
                f"median {np.median(ms[met]):.1f} ms a plan, {np.median(ms):.1f} with refusals, "
                f"slowest {ms.max():.0f}"
            )


def report(name: str, goals: np.ndarray, **options) -> None:
    seconds, plan = timed(fs.plan_formation, goals, **options)
    print(
        f"  {name}, {plan.method}: {seconds:.2f} s, {plan.length / len(goals):.1f} a robot, {plan}"
    )


def formations() -> None:
    print("formations, in diameters (target: the conveyor plans 10,000 robots in under 2 s)")
    fs.plan_formation(formation("block", 4))
    for shape in ("block", "holed", "hexagonal", "irregular"):
        for method in ("conveyor", "drift") if shape == "block" else ("conveyor",):
            for n in (100, 1000, 10_000):
                report(shape, formation(shape, n), method=method)
    print("formations with friction")
    for mu in (1.1, 1.5, 2, 3, 5, 10):
        for shape, n in (("holed", 50), ("holed", 200), ("holed", 1000), ("irregular", 200)):
            report(shape, formation(shape, n), wall=fs.Coulomb(mu))


def main() -> None:
    pairs()
    pairs_with_friction()
    formations()
    for path in sys.argv[1:]:
        goals = read_goals(path)[0]
        for options in ({}, {"cell": 1}, {"method": "drift"}, {"wall": fs.Coulomb(2)}):
            report(path, goals, **options)


if __name__ == "__main__":
    main()
