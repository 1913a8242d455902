"""Seeded random scenes for colliding discs: arena, walls, sizes, disturbances and commands."""

import math
from typing import NamedTuple

import numpy as np

import fastswarm as fs


class Scene(NamedTuple):
    starts: np.ndarray
    arena: object
    wall: object
    radius: np.ndarray | float
    options: dict  # for Swarm
    gains: np.ndarray  # (n,) complex: what each disc makes of the input
    inputs: np.ndarray
    dt: np.ndarray

    def swarm(self):
        own = {"speed_factor": abs(self.gains), "heading_bias": np.angle(self.gains)}
        options = self.options | (own if (self.gains != 1).any() else {})
        return fs.Swarm(self.starts, self.arena, self.wall, self.radius, threads=1, **options)


def _pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _ring(angles, reach):
    return np.column_stack([np.cos(angles), np.sin(angles)]) * np.reshape(reach, (-1, 1))


def _obstacle(rng, side):
    centre, size, turn = rng.uniform(0, side, 2), side * rng.uniform(0.04, 0.2), rng.uniform(0, 7)
    blade = _ring(turn + np.array([0, 1, 0, 1]) * 1e-3 + [0, 0, math.pi, math.pi], 1.5 * size)
    star = _ring(turn + np.arange(10) * math.pi / 5, size * np.tile([1.0, 0.4], 5))
    many = _ring(np.arange(90) * math.pi / 45, size)
    return _pick(rng, fs.Circle(size, centre), centre + blade, centre + star, centre + many)


def _arena(rng, area, kinds):
    side, kind = math.sqrt(area), _pick(rng, *kinds)
    if kind == "box":
        aspect = _pick(rng, 1.0, 1.0, 2.0, max(side / 3, 1.0))
        return fs.Box(side * aspect, side / aspect)
    if kind == "circle":
        return fs.Circle(side / math.sqrt(math.pi), rng.normal(0, side, 2))
    if kind == "wedge":
        slope = math.tan(math.radians(rng.uniform(1.5, 20)))
        length = side / math.sqrt(slope) + 2 / slope
        return fs.Polygon([(0, 0), (length, -slope * length), (length, slope * length)])
    if kind == "polygon":
        m = _pick(rng, 3, 5, 7, 40)
        return fs.Polygon(
            _ring((np.arange(m) + rng.uniform(0, 0.3, m)) * 2 * math.pi / m, 0.7 * side)
        )
    side *= 1.2
    rough = _ring(np.arange(14) * math.pi / 7, side * rng.uniform(0.4, 0.7, 14)) + side / 2
    outline = _pick(rng, fs.Box(side, side), fs.Circle(0.6 * side, (side / 2, side / 2)), rough)
    return fs.Maze(outline, [_obstacle(rng, side) for _ in range(rng.integers(1, 5))])


def _law(rng):
    layer = fs.BoundaryLayer(rng.uniform(0.3, 2), _pick(rng, 0.0, 0.4))
    rough = fs.Coulomb(_pick(rng, 0.0, 0.0, 0.2, 0.6, 0.6, 2.0, 100.0))
    return _pick(rng, rough, rough, rough, fs.NoSlip(), fs.NoSlip(), layer)


def _walls(rng, arena):
    if isinstance(arena, fs.Circle) or rng.random() < 0.75:
        return _law(rng)
    count = 1 + len(arena.obstacles) if isinstance(arena, fs.Maze) else len(arena.vertices)
    return [_law(rng) for _ in range(count)]


def _commands(rng, across):
    """A long push to make a pile, and then stretches of commands of one style each."""
    angle = _pick(rng, rng.uniform(0, 7), math.pi, -math.pi / 2)
    angles, lengths = [[angle]], [[across * rng.uniform(0.3, 1)]]
    for _ in range(3):
        k = rng.integers(4, 14)
        turns = _pick(
            rng,
            np.zeros(k),
            np.full(k, rng.normal(0, 0.1)),
            np.full(k, math.pi),
            rng.normal(0, 2, k),
            rng.integers(-1, 2, k) * math.pi / 2,
        )
        angles.append(angles[-1][-1] + turns.cumsum())
        scale = _pick(rng, 1e-9, 1e-4, 0.004, 0.013, 0.1, 0.1, 0.5, 0.5, 2.0)
        lengths.append(scale * 10 ** (rng.uniform(-1, 0.3, k) * rng.integers(2)))
    inputs = _ring(np.concatenate(angles), 1.0)
    return np.where(abs(inputs) < 1e-12, 0.0, inputs), np.concatenate(lengths)


def random_scene(seed, kinds=("box", "circle", "wedge", "polygon", "maze", "maze")):
    """The smallest disc is 1 across, and the input's speed is 1."""
    rng = np.random.default_rng(seed)
    n = _pick(rng, 2, 3, 5, 12, 12, 30, 30, 80, 200)
    ratio = _pick(rng, 1.0, 1.0, 1.0, 1.4, 3.0, 10.0)
    radius = 0.5 if ratio == 1 else 0.5 * ratio ** np.r_[1, 0, rng.random(n - 2) ** 3]
    area = max(
        math.pi * np.sum(np.broadcast_to(radius, n) ** 2) / rng.uniform(0.1, 0.6), 9 * ratio**2
    )
    while True:
        try:
            arena = _arena(rng, area, kinds)
            starts = fs.layouts.scattered(n, arena, radius=radius, seed=seed)
            break
        except fs.InputError:
            area *= 1.3
    options = {
        "noise": _pick(rng, 0.0, 0.0, 0.0, 0.0, 1e-3, 0.05, 0.3),
        "tolerance": _pick(rng, 0.01, 0.01, 0.01, 0.01, 0.004, 0.03),
        "seed": seed,
    }
    spread = _pick(rng, 0.0, 0.0, 0.0, 0.05, 0.4)
    gains = rng.normal(1, spread, n).clip(0) * np.exp(1j * rng.normal(0, spread, n))
    across = min(math.sqrt(area), 25.0)
    return Scene(starts, arena, _walls(rng, arena), radius, options, gains, *_commands(rng, across))
