"""How near a pile of frictionless discs comes to the fluid: `python -m benchmarks.settled_pile`.

Arguments replace the numbers of discs.
"""

import itertools
import math
import sys
from typing import NamedTuple

import numpy as np

import fastswarm as fs

HEXAGONAL = math.pi / math.sqrt(12)
TYPICAL = 0.84
SHARE = 0.3  # of the arena, that the fluid fills at hexagonal packing
ARENAS = {"square": fs.Box(1, 1), "circle": fs.Circle(0.5)}
SIZES = {"equal": 1.0, "mixed": 1.4}  # the radius of half of the discs, over that of the rest


class Misfit(NamedTuple):
    mean: float  # as a share of the arena's width
    cov: float  # Frobenius norm, as a share of the fluid's


def piles(arena, n: int, count: int, ratio: float = 1.0) -> tuple[fs.Moments, np.ndarray]:
    """The moments of `count` settled piles, and the direction in which each was pushed."""
    radius = np.resize([1.0, ratio], n)
    radius *= math.sqrt(SHARE * arena.area * HEXAGONAL / (math.pi * radius @ radius))
    beta = np.pi + (np.arange(count) + 0.5) * (np.pi / 4 / count)  # all that a square tells apart
    starts = fs.layouts.scattered(n, arena, radius=radius, replicas=count)
    swarm = fs.Swarm(starts, arena, fs.Coulomb(0), radius=radius)
    swarm.step(np.stack([np.cos(beta), np.sin(beta)], axis=1), dt=6.0)
    return fs.moments(swarm.positions), beta


def misfit(arena, pile: fs.Moments, beta: np.ndarray, packing: float) -> Misfit:
    """Averaged over the piles, against a fluid of the discs' area divided by `packing`."""
    fluid = fs.settled(arena, beta, SHARE * arena.area * HEXAGONAL / packing)
    size = np.linalg.norm(fluid.cov, axis=(1, 2))
    return Misfit(
        np.hypot(*(pile.mean - fluid.mean).T).mean(),
        (np.linalg.norm(pile.cov - fluid.cov, axis=(1, 2)) / size).mean(),
    )


def main(counts: list[int]) -> None:
    print("| arena | discs | sizes | best packing | error in the mean | error in the covariance |")
    packings = np.linspace(0.6, 1, 81)
    for (name, arena), n, (sizes, ratio) in itertools.product(
        ARENAS.items(), counts, SIZES.items()
    ):
        pile, beta = piles(arena, n, 8, ratio)
        best = min(packings, key=lambda packing: misfit(arena, pile, beta, packing).mean)
        mean, cov = misfit(arena, pile, beta, TYPICAL)
        print(f"| {name} | {n:,} | {sizes} | {best:.2f} | {mean:.1%} | {cov:.1%} |", flush=True)


if __name__ == "__main__":
    main([int(n) for n in sys.argv[1:]] or [30, 100, 300, 1000, 3000])
