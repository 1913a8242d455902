"""The long validation: `python -m validation [PART ...] [--scenes N] [--first SEED]`."""

import argparse
import math
import sys

import numpy as np

import fastswarm as fs
from benchmarks import scenes
from validation import equilibrium, few_discs, rules
from validation.projection import hard_discs
from validation.random_scenes import random_scene


def few(_):
    print("Distance from the exact end, in diameters, at tolerances 0.01 and 0.001")
    cases = {
        "off a held disc": few_discs.off_a_held_disc(0.3, 1.5),
        "off a sliding disc, mu 0": few_discs.off_a_sliding_disc(0.2, 1.0, 0.0),
        "off a sliding disc, mu 0.2": few_discs.off_a_sliding_disc(0.3, 1.0, 0.2),
        "between two, mu 0": few_discs.between_two(0.55, 1.0, 0.0),
        "between two, mu 0.1": few_discs.between_two(0.55, 1.0, 0.1),
    }
    for name, case in cases.items():
        time = 1.5 if "held" in name else 1.0
        print(" ", name, *(f"{few_discs.miss(case, time, tolerance=t):.4f}" for t in (0.01, 0.001)))


def noise(_):
    print("Speed along a wall under (1, -1) with noise 0.1: independent, then discs at four dt")
    for wall in (fs.Coulomb(0.6), fs.NoSlip(), fs.BoundaryLayer(0.2)):
        row = [equilibrium.sliding(wall, (1, -1), 0.1, 0.04, collisions=False)[0]]
        row += [equilibrium.sliding(wall, (1, -1), 0.1, dt)[0] for dt in (4, 0.04, 0.004, 0.0004)]
        print(" ", wall, *(f"{speed:.3f}" for speed in row))
    print("Speed of a heap along a floor with mu 0.6, at noise 0, 0.02, 0.1 and 0.3")
    for u in ((1, -1), (0.3, -1)):
        print(" ", u, *(f"{equilibrium.sliding_pile(u, s, 32):.3f}" for s in (0, 0.02, 0.1, 0.3)))
    print("Over the right value:")
    for length in (0.005, 0.05, 0.5):
        print(f"  mean gap, length {length}: {equilibrium.barometric(length, n=1024):.3f}")
    for fraction in (0.2, 0.4, 0.6):
        print(f"  pressure at {fraction}: {equilibrium.pressure(fraction, 60, samples=10**5):.3f}")
    for length, time in ((1.0, 400), (0.1, 20)):
        print(f"  sediment, length {length}: {equilibrium.sediment(length, time):.4f}")


def _mean_x(ends, side):
    means = np.asarray(ends)[..., 0].mean(axis=1) / side
    return f"{means.mean():.3f} ({means.std(ddof=1) / math.sqrt(len(means)):.3f})"


def _piles(n, replicas):
    piles = [scenes.pile(n, seed) for seed in range(replicas)]
    side, moves = piles[0].side, piles[0].moves[: scenes.REFERENCE_MOVES]
    return np.array([pile.positions for pile in piles]), fs.Box(side, side), moves


def _after(starts, box, wall, moves, pieces=1, **options):
    swarm = fs.Swarm(starts, box, wall, scenes.RADIUS, **options)
    swarm.run(np.repeat(moves, pieces, axis=0), 1 / pieces)
    return _mean_x(swarm.positions, box.width)


def convergence(_):
    print("The pile's mean x (standard error), in sides, at tolerances 0.01, 0.003 and 0.001")
    for n, replicas, frictions in ((144, 64, (0, 0.2, 0.4, 0.6, math.inf)), (1000, 24, (0, 0.6))):
        starts, box, moves = _piles(n, replicas)
        for mu in frictions:
            row = [
                _after(starts, box, fs.Coulomb(mu), moves, tolerance=t) for t in (0.01, 3e-3, 1e-3)
            ]
            print(f"  n {n} mu {mu}:", *row, flush=True)


def cutting(_):
    print("The pile's mean x (standard error), with each move in 1, 100 and 3,000 commands")
    starts, box, moves = _piles(144, 32)
    for mu in (0, 0.6, math.inf):
        for strength in (0.0, 0.1):
            row = [
                _after(starts, box, fs.Coulomb(mu), moves, k, noise=strength)
                for k in (1, 100, 3000)
            ]
            print(f"  mu {mu} noise {strength}:", *row, flush=True)


def limit(options):
    print("The frictionless pile by exact projection: moments in sides, then mean x")
    starts, box, moves = _piles(144, options.starts)
    ends = [hard_discs(start, 0.5, box.vertices, 0.0, moves, options.step) for start in starts]
    print(" ", scenes.scaled_moments(ends, box.width).round(4), _mean_x(ends, box.width))


def search(options):
    worst, failed, warnings, commands = dict.fromkeys(rules.LIMITS, 0.0), 0, 0, 0
    for seed in range(options.first, options.first + options.scenes):
        scene = random_scene(seed)
        figures, warned = rules.check(scene)
        worst = {rule: max(worst[rule], figures[rule]) for rule in worst}
        if (faults := rules.broken(figures)) or warned:
            print(f"  seed {seed}: {faults or 'warned of overlap'}", flush=True)
        failed, warnings, commands = (
            failed + bool(faults),
            warnings + warned,
            commands + len(scene.dt),
        )
    print(f"{options.scenes:,} scenes, {commands:,} commands: {failed} failed, {warnings} warned")
    for rule, figure in worst.items():
        print(f"  {rule}: worst {figure:.3g}, limit {rules.LIMITS[rule]:g}")
    return failed


PARTS = {part.__name__: part for part in (few, noise, convergence, cutting, limit, search)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--scenes", type=int, default=10_000, help="for search")
    parser.add_argument("--first", type=int, default=0, help="seed, for search")
    parser.add_argument("--starts", type=int, default=24, help="for limit")
    parser.add_argument("--step", type=float, default=0.02, help="in diameters, for limit")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    failures = [PARTS[name](given) for name in given.parts or PARTS]
    sys.exit(any(failures))
