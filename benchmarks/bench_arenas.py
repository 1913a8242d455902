"""Points in mazes. `python -m benchmarks.bench_arenas` compares every arena with a box."""

import math
import time

import numpy as np

import fastswarm as fs

POINTS = 20_000
INPUTS = np.random.default_rng(0).normal(0.0, 0.01, (200, 2))
NOISE = 0.002
WALLS = {"dry": fs.Coulomb(0.6), "layer": fs.BoundaryLayer(0.04)}


def regular(sides):
    angles = np.arange(sides) * math.tau / sides + 0.1
    return 0.5 * np.column_stack([np.cos(angles), np.sin(angles)])


def rooms(edges):
    """A hall of unit squares that each hold a six-sided obstacle, so walls are equally dense."""
    count = max((edges - 4) // 6, 1)
    side = math.isqrt(count - 1) + 1
    middles = np.column_stack(np.divmod(np.arange(count), side)) + 0.5
    return fs.Maze(fs.Box(-(-count // side), side), middles[:, None] + 0.4 * regular(6))


def arenas():
    block = [(0.5, 0.2), (0.8, 0.25), (0.75, 0.45), (0.55, 0.4)]
    return {
        "box": fs.Box(1, 1),
        "circle": fs.Circle(0.5),
        "7-gon": fs.Polygon(regular(7)),
        "50-gon": fs.Polygon(regular(50)),
        "maze": fs.Maze(fs.Box(1, 1), [fs.Circle(0.1, (0.3, 0.7)), block]),
    }


def swarm_in(arena, wall, n=POINTS, noise=0.0):
    swarm = fs.Swarm(fs.layouts.uniform(n, arena), arena, wall, noise=noise, threads=1)
    swarm.copy().run(INPUTS[:1])  # to compile
    return swarm


class Mazes:
    params = (list(WALLS), [10, 1_000, 10_000])
    param_names = ("wall", "edges")

    def setup(self, wall, edges):
        self.start = swarm_in(rooms(edges), WALLS[wall], 2_000)

    def time_run(self, *_):
        self.start.copy().run(INPUTS)


class Building:
    params = ([100, 100_000],)
    param_names = ("edges",)

    def setup(self, _):
        rooms(10).clearance((0, 0))  # to compile

    def time_build(self, edges):
        rooms(edges).clearance((0, 0))


def nanoseconds(arena, wall, n=POINTS, noise=0.0):
    """The least CPU time for one point and one command."""
    start, times = swarm_in(arena, wall, n, noise), []
    while len(times) < 30 and sum(times) < 0.3:
        swarm, before = start.copy(), time.process_time()
        swarm.run(INPUTS)
        times.append(time.process_time() - before)
    return 1e9 * min(times) / (n * len(INPUTS))


def main():
    for law, wall in WALLS.items():
        for noise in (0.0, NOISE):
            costs = {}
            for name, arena in [*arenas().items()] * 3:  # In turns, as the machine's speed drifts.
                costs[name] = min(nanoseconds(arena, wall, noise=noise), costs.get(name, math.inf))
            for name, cost in costs.items():
                label = f"{name}, with noise" if noise else name
                print(f"{law:6}{label:22}{cost:8.2f} ns{cost / costs['box']:8.1f} times a box")
        for edges in (10, 1_000, 10_000):
            print(f"{law:6}{f'hall, {edges} edges':22}{nanoseconds(rooms(edges), wall):8.2f} ns")
    for edges in (10, 1_000, 10_000):
        cost = nanoseconds(fs.Maze(regular(edges)), WALLS["dry"], 2_000)
        print(f"{'dry':6}{f'ring, {edges} edges':22}{cost:8.2f} ns")


if __name__ == "__main__":
    main()
