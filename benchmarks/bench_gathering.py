"""Gathering on a grid, and delivery in the engine, in generated mazes of vessels."""

import numpy as np

import fastswarm as fs
from fastswarm.control.delivery import vessels

WITHIN = 9.0


def grid_of(seed: int) -> tuple[np.ndarray, tuple[int, int]]:
    """A maze of vessels in cells of side 0.5, and a goal deep in it."""
    maze = vessels(seed)[0]
    x, y = np.meshgrid(*(np.arange(0.25, top, 0.5) for top in maze.bounds[1]))
    free = maze.clearance(np.stack([x, y], axis=-1))[::-1] > 0
    return free, tuple(random_cells(free, 99)[0].tolist())


def random_cells(free: np.ndarray, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).permutation(np.argwhere(free[::-1])[:, ::-1])[:1000]


def discs(maze: fs.Maze, seed: int, mu: float = 0.5) -> fs.Swarm:
    """100 noisy colliding discs of diameter 1, all over the maze."""
    starts = fs.layouts.scattered(100, maze, radius=0.5, seed=seed)
    return fs.Swarm(starts, maze, fs.Coulomb(mu), radius=0.5, noise=0.1, seed=seed, threads=1)


class Gather:
    """1,000 particles, at a tenth of the default effort."""

    timeout = 300

    def setup(self):
        self.free, self.goal = grid_of(0)
        self.starts = random_cells(self.free, 0)
        fs.plan_gather(np.ones((3, 3)), effort=0.01)

    def plan(self):
        return fs.plan_gather(self.free, self.goal, 10, self.starts, effort=0.1)

    def time_plan(self):
        self.plan()

    def track_moves(self):
        return len(self.plan().moves)


class Deliver:
    timeout = 300

    def setup(self):
        maze, self.goal = vessels(0)
        self.swarm = discs(maze, 0)
        fs.deliver(self.swarm.copy(), self.goal, WITHIN, max_time=1)

    def time_deliver(self):
        fs.deliver(self.swarm.copy(), self.goal, WITHIN)

    def track_distance(self):
        return fs.deliver(self.swarm.copy(), self.goal, WITHIN).distance
