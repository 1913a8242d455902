"""Routes and deliveries: `python -m benchmarks.targets.gathering FOLDER [PART ...]`.

FOLDER holds the published mazes, which docs/gathering.md names: corridor.txt, capillary.txt,
brain.txt and small/mapNN.txt. The parts are routes, optima, unseen, delivery and baseline.
"""

import argparse
import resource
import time
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, csgraph

import fastswarm as fs
from benchmarks.bench_gathering import WITHIN, discs, grid_of, random_cells
from fastswarm.arena._pixels import free_pixels
from fastswarm.control import DeliveryControl
from fastswarm.control.delivery import vessels
from fastswarm.kernels.common.compass import COMPASS
from tests.planning.test_gather import FOUR, replay

# The goal, the distance allowed from it, and the trained agent's mean number of moves
PUBLISHED = {
    "corridor": ((82, 19), 10, 217.7),
    "capillary": ((60, 19), 10, 377.4),
    "brain": ((96, 95), 15, 1264.6),
}
MAPS = (1, 2, 3, 5, 6, 7, 8, 9, 10, 14, 15, 16, 17, 18, 19, 20, 21)
OPTIMA = (10, 9, 18, 15, 16, 17, 17, 18, 19, 14, 15, 15, 16, 9, 11, 12, 11)
MAX_TIME = 3000.0


def plan(free, goal, within, seed, effort):
    """The moves in a route from 1,000 random cells, by a plain replay, and the CPU time."""
    starts, began = random_cells(free, seed), time.process_time()
    route = fs.plan_gather(free, goal, within, starts, effort=effort)
    seconds = time.process_time() - began
    return replay(route, free, goal, within, starts.tolist()), seconds


def routes(options):
    for name, (goal, within, agent) in PUBLISHED.items():
        free = free_pixels(options.folder / f"{name}.txt", False)
        for effort in options.efforts:
            moves, seconds = np.transpose([plan(free, goal, within, k, effort) for k in range(10)])
            print(
                f"{name}, effort {effort:g}: mean {moves.mean():.1f} moves (agent {agent}), from "
                f"{moves.min():.0f} to {moves.max():.0f}; mean {seconds.mean():.2f} s, "
                f"slowest {seconds.max():.2f}"
            )
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def optima(options):
    began, found = time.process_time(), []
    for number in MAPS:
        free = free_pixels(options.folder / "small" / f"map{number:02}.txt", False)
        found.append(replay(fs.plan_gather(free, directions=4), free, steps=FOUR))
    matched = np.equal(found, OPTIMA).sum()
    print(f"{matched} of {len(MAPS)} optima in {time.process_time() - began:.1f} s: {found}")


def unseen(options):
    for seed in (10, 11, 12):
        free, goal = grid_of(seed)
        moves = {effort: plan(free, goal, 10, 0, effort)[0] for effort in options.efforts}
        print(f"vessels {seed}, moves by effort: {moves}")


def scenes(options):
    """For each kind of maze, its runs as (swarm, goal)."""
    corridor = fs.Maze.from_image(options.folder / "corridor.txt"), (82.5, 19.5)
    mazes = [vessels(seed) for seed in range(10, 20)]
    for name, choices in (("corridor", [corridor]), ("vessels", mazes)):
        chosen = [choices[k * len(choices) // options.runs] for k in range(options.runs)]
        yield name, [(discs(maze, k, options.mu), goal) for k, (maze, goal) in enumerate(chosen)]


def lead_furthest(swarm, goal):
    """Lead the furthest disc home by its shortest way, then the next. Returns as `by_search`.

    It has the strokes of `deliver`, and the same model of friction.
    """
    control = DeliveryControl(swarm.arena, goal, WITHIN, wall=swarm.wall, radius=swarm.radius)
    lattice, target = control._lattice, control._target
    count = len(lattice.places)
    links = np.ones(8 * count), (lattice.moves.ravel(), np.arange(count).repeat(8))
    home = lattice.home(1)
    strokes = csgraph.dijkstra(
        coo_array(links, (count, count)), True, home, unweighted=True, min_only=True
    )
    left = strokes + 1e-3 * lattice.distances(home)
    led = None
    while (arrived := target.holds(swarm.positions)).mean() < 0.95 and swarm.time < MAX_TIME:
        cells = lattice.cells(swarm.positions)
        if led is None or arrived[led]:
            led = np.where(arrived, -1, left[cells]).argmax()
        swarm.step(COMPASS[left[lattice.moves[cells[led]]].argmin()], control.period)
    return arrived.mean(), swarm.time


def by_search(swarm, goal):
    """The share of the discs that ended near the goal, and the distance commanded."""
    result = fs.deliver(swarm, goal, WITHIN, max_time=MAX_TIME)
    return np.mean(np.hypot(*(swarm.positions - goal).T) <= WITHIN), result.distance


def compare(options, method):
    for name, runs in scenes(options):
        began = time.process_time()
        shares, distances = np.transpose([method(*run) for run in runs])
        print(
            f"{name}, {method.__name__}: {np.sum(shares >= 0.95)} of {len(runs)} runs deliver, "
            f"mean share {shares.mean():.2f}; distance median {np.median(distances):.0f}, "
            f"mean {distances.mean():.0f}, longest {distances.max():.0f}; "
            f"{(time.process_time() - began) / len(runs):.2f} s a run"
        )


PARTS = {
    "routes": routes,
    "optima": optima,
    "unseen": unseen,
    "delivery": lambda options: compare(options, by_search),
    "baseline": lambda options: compare(options, lead_furthest),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--efforts", type=float, nargs="+", default=[0.0, 1.0])
    parser.add_argument("--runs", type=int, default=100, help="deliveries in each kind of maze")
    parser.add_argument("--mu", type=float, default=0.5, help="the walls' friction")
    options = parser.parse_args()
    fs.plan_gather(np.ones((3, 3)), effort=0.01)  # Compile.
    for part in options.parts:
        PARTS[part](options)


if __name__ == "__main__":
    main()
