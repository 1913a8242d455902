"""The accuracy of independent particles: `python -m benchmarks.accuracy`."""

import math

import numpy as np

import fastswarm as fs
from benchmarks import scenes

ANGLES = np.arange(12) * math.pi / 6
ARENAS = {  # each 2 across
    "box": fs.Box(2, 2),
    "circle": fs.Circle(1),
    "triangle": fs.Polygon([(0, 0), (2, 0), (1, math.sqrt(3))]),
    "12-gon": fs.Polygon(np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])),
}
WALLS = [
    fs.Coulomb(0.6),
    fs.NoSlip(),
    fs.BoundaryLayer(0.2),
    fs.BoundaryLayer(0.2, slip=0.4),
    fs.BoundaryLayer(2.0, slip=0.1),
]


def splitting() -> None:
    print("One move against 1,000 pieces, in arena sizes: largest of 1,000 random moves")
    moves = np.random.default_rng(0).normal(0, 1, (1000, 2))
    for wall in [*([wall] for wall in WALLS), [WALLS[3], WALLS[0]]]:
        row = []
        for name, arena in ARENAS.items():
            in_turn = (wall * 12)[: 1 if name == "circle" else len(arena.vertices)]
            whole = fs.Swarm(fs.layouts.uniform(1, arena, replicas=1000), arena, in_turn)
            split = whole.copy()
            whole.step(moves)
            split.run(np.tile(moves, (1000, 1, 1)), 1e-3)
            row.append(f"{name} {np.abs(whole.positions - split.positions).max() / 2:.0e}")
        print(" ", *wall, *row, sep="  ")


def single_precision() -> None:
    print("float32 against float64 after the drift scene, in arena sizes: median and largest")
    starts, inputs = scenes.drift(10_000)
    ends = []
    for dtype in (np.float32, np.float64):
        swarm = fs.Swarm(starts, fs.Box(1, 1), fs.Coulomb(scenes.MU), dtype=dtype)
        swarm.run(inputs)
        ends.append(swarm.positions)
    miss = np.abs(ends[0] - ends[1]).max(axis=1)
    print(f"  {np.median(miss):.0e} {miss.max():.0e}")


def noisy_slide() -> None:
    print("Mean speed along a wall with noise 0.1, for dt = 4, 0.4, 0.04, 0.004, then without")
    box, starts = fs.Box(40, 10), np.tile((10.0, 0.0), (10_000, 1))
    for wall in WALLS[:3]:
        for u in [(1, -1), (1, -0.1)]:
            row = []
            for noise, steps in [(0.1, 1), (0.1, 10), (0.1, 100), (0.1, 1000), (0.0, 1)]:
                swarm = fs.Swarm(starts, box, wall, noise=noise)
                swarm.run([u] * steps, 4 / steps)
                row.append(f"{(swarm.positions[:, 0].mean() - 10) / 4:.2f}")
            print(" ", wall, u, *row, sep="  ")


def noisy_crowding() -> None:
    print("Mean gap to the wall of a uniform swarm after noise alone, as a share of the true one")
    for name, arena in ARENAS.items():
        swarm = fs.Swarm(fs.layouts.uniform(100_000, arena), arena, noise=1.0)
        swarm.step((0, 0), 0.5)
        true = arena.clearance(fs.layouts.uniform(10**6, arena)).mean()
        print(f"  {name} {arena.clearance(swarm.positions).mean() / true:.3f}")


if __name__ == "__main__":
    for measure in (splitting, single_precision, noisy_slide, noisy_crowding):
        measure()
