"""Colliding discs beside the benchmark's pile: other walls, noise, sizes and mazes.

`python -m benchmarks.bench_discs` prints each one's time over that of the plain pile.
"""

import math
import time

import numpy as np

import fastswarm as fs
from benchmarks import scenes

VARIANTS = ("plain", "no-slip", "frictionless", "layer", "noise", "noisy no-slip", "sizes", "maze")


def variant_of(name, n):
    """The pile with one thing changed. Sizes in a ratio of 1.4 cover the same area."""
    scene = scenes.pile(n)
    box, small = fs.Box(scene.side, scene.side), scenes.RADIUS * math.sqrt(2 / (1 + 1.4**2))
    changes = {
        "plain": dict,
        "no-slip": lambda: {"wall": fs.NoSlip()},
        "frictionless": lambda: {"wall": fs.Coulomb(0)},
        "layer": lambda: {"wall": fs.BoundaryLayer(2)},
        "noise": lambda: {"noise": 0.1},
        "noisy no-slip": lambda: {"noise": 0.1, "wall": fs.NoSlip()},
        "sizes": lambda: {"radius": small * np.random.default_rng(0).choice([1, 1.4], n)},
        "maze": lambda: {"arena": fs.Maze(box)},
    }
    options = {"arena": box, "wall": fs.Coulomb(scenes.MU), "radius": scenes.RADIUS}
    swarm = fs.Swarm(scene.positions, **options | changes[name](), threads=1)
    swarm.copy().run(scene.moves[:1] / 100)  # to compile
    return swarm, scene.moves


class Variants:
    params = (VARIANTS[1:], [144, 1_000])
    param_names = ("variant", "n")

    def setup(self, variant, n):
        self.start, self.moves = variant_of(variant, n)

    def time_scene(self, *_):
        self.start.copy().run(self.moves)


if __name__ == "__main__":
    for n, rounds in ((144, 15), (1_000, 5), (5_000, 1)):
        runs, best = {name: variant_of(name, n) for name in VARIANTS}, {}
        for name, (start, moves) in [*runs.items()] * rounds:
            began = time.process_time()
            start.copy().run(moves)
            best[name] = min(time.process_time() - began, best.get(name, math.inf))
        ratios = (f"{name} {best[name] / best['plain']:.2f}" for name in VARIANTS[1:])
        print(f"n = {n:,}: {1e3 * best['plain']:.3g} ms;", ", ".join(ratios), flush=True)
