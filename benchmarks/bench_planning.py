"""Planners, their plans' lengths, and settled shapes."""

import math
import time

import numpy as np

import fastswarm as fs

SQUARE = fs.Box(1, 1)
ARENAS = {
    "square": SQUARE,
    "triangle": fs.Polygon([[0, 0], [1, 0], [0.5, math.sqrt(0.75)]]),
    "circle": fs.Circle(0.5),
}
WALLS = {
    "mu 0.5": fs.Coulomb(0.5),
    "mu 2": fs.Coulomb(2),
    "layer": fs.BoundaryLayer(0.1),
    "layer with slip": fs.BoundaryLayer(0.05, 0.5),
}


def pair_requests(count: int, radius: float, arena=SQUARE) -> np.ndarray:
    """(count, 2, 2, 2): random starts and goals."""
    low, high = arena.bounds
    tries = (4 if arena == SQUARE else 40) * count + 50
    places = np.random.default_rng(0).uniform(low + radius, high - radius, (tries, 2, 2))
    apart = np.hypot(*(places[:, 0] - places[:, 1]).T) > 2 * radius
    inside = (arena.clearance(places) >= radius).all(axis=1)
    return places[apart & inside][: 2 * count].reshape(count, 2, 2, 2)


def timed_pairs(requests, arena, radius, wall) -> tuple[np.ndarray, np.ndarray]:
    """Each request's CPU seconds, and its plan's length, which is NaN if it is refused."""
    seconds, lengths = [], []
    for asked in requests:
        began = time.process_time()
        try:
            lengths.append(fs.plan_pair(*asked, arena, radius, wall=wall).length)
        except fs.InputError:
            lengths.append(math.nan)
        seconds.append(time.process_time() - began)
    return np.array(seconds), np.array(lengths)


def formation(shape: str, n: int) -> np.ndarray:
    """(n, 2) goals for robots of diameter 1, filling a square or a rhombus."""
    random = np.random.default_rng(0)
    sites = math.ceil(n / 0.7) if shape == "holed" else n
    points = np.stack(np.divmod(np.arange(sites), math.ceil(sites**0.5)), axis=1).astype(float)
    return {
        "block": points,
        "holed": random.permutation(points)[:n],
        "hexagonal": points @ [[1, 0], [0.5, math.sqrt(0.75)]],
        "irregular": 1.2 * points + random.uniform(0, 0.2, points.shape),
    }[shape]


class Pairs:
    """100 plans."""

    params = (["shortest", "axis"], [0.0, 0.05])
    param_names = ("method", "radius")
    timeout = 300

    def setup(self, method, radius):
        self.requests = pair_requests(100, radius)
        fs.plan_pair(*self.requests[0], SQUARE, radius, method=method)

    def plans(self, method, radius):
        return [fs.plan_pair(*asked, SQUARE, radius, method=method) for asked in self.requests]

    def time_plan(self, method, radius):
        self.plans(method, radius)

    def track_mean_length(self, method, radius):
        return np.mean([plan.length for plan in self.plans(method, radius)])

    track_mean_length.unit = "sides"


class PairsWithFriction:
    """20 requests for discs, refusals included."""

    params = (list(ARENAS), list(WALLS))
    param_names = ("arena", "wall")
    timeout = 300

    def setup(self, arena, wall):
        self.scene = ARENAS[arena], 0.05, WALLS[wall]
        self.requests = pair_requests(20, 0.05, ARENAS[arena])
        timed_pairs(self.requests[:1], *self.scene)

    def track_median_time(self, arena, wall):
        return 1e3 * np.median(timed_pairs(self.requests, *self.scene)[0])

    track_median_time.unit = "ms"

    def track_median_length(self, arena, wall):
        return np.nanmedian(timed_pairs(self.requests, *self.scene)[1])

    track_median_length.unit = "sides"


class FormationsWithFriction:
    params = ([1.5, 5.0], [200, 1000])
    param_names = ("mu", "n")

    def setup(self, mu, n):
        self.goals = formation("holed", n)
        fs.plan_formation(self.goals[:2])

    def time_plan(self, mu, n):
        fs.plan_formation(self.goals, wall=fs.Coulomb(mu))

    def track_length(self, mu, n):
        return fs.plan_formation(self.goals, wall=fs.Coulomb(mu)).length

    track_length.unit = "diameters"


class Formations:
    params = (["conveyor", "drift"], ["holed", "irregular"], [100, 1000, 10_000])
    param_names = ("method", "shape", "n")

    def setup(self, method, shape, n):
        self.goals = formation(shape, n)
        fs.plan_formation(self.goals[:2])

    def time_plan(self, method, shape, n):
        fs.plan_formation(self.goals, method=method)

    def peakmem_plan(self, method, shape, n):
        fs.plan_formation(self.goals, method=method)

    def track_length(self, method, shape, n):
        return fs.plan_formation(self.goals, method=method).length

    track_length.unit = "diameters"


class SettledShapes:
    params = (["box", "circle", "polygon"], [1, 100_000])
    param_names = ("arena", "cases")

    def setup(self, arena, cases):
        angles = np.arange(12) * np.pi / 6
        polygon = fs.Polygon(np.stack([np.cos(angles), np.sin(angles)], axis=1))
        self.arena = {"box": SQUARE, "circle": fs.Circle(1), "polygon": polygon}[arena]
        self.beta = np.linspace(1, 7, cases)

    def time_settled(self, arena, cases):
        fs.settled(self.arena, self.beta, 0.3)


def time_nearest_settled():
    fs.nearest_settled(SQUARE, 0.3, mean=[0.3, 0.2])
