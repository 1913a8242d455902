"""Arenas, walls and helpers that the engine's tests share."""

import math

import numpy as np
import pytest
import shapely

import fastswarm as fs


def regular(sides, radius=1.0):
    angles = 2 * math.pi * (np.arange(sides) + 0.5) / sides
    return fs.Polygon(radius * np.column_stack([np.cos(angles), np.sin(angles)]))


def turned(points, angle):
    """Rotated anticlockwise about the origin."""
    c, s = math.cos(angle), math.sin(angle)
    return np.asarray(points, float) @ np.array([[c, s], [-s, c]])


def after(starts, arena, wall, moves, **options):
    """The positions after a displacement, or after each of a sequence in turn."""
    swarm = fs.Swarm(starts, arena, wall, **options)
    swarm.run(np.atleast_2d(moves))
    return swarm.positions


def scaled(thing, factor):
    """An arena or a wall law in another unit of length."""
    match thing:
        case fs.Box(width, height):
            return fs.Box(width * factor, height * factor)
        case fs.Circle(radius):
            return fs.Circle(radius * factor)
        case fs.Polygon():
            return fs.Polygon(thing.vertices * factor)
        case fs.BoundaryLayer(thickness, slip, profile):
            return fs.BoundaryLayer(thickness * factor, slip, profile)
    return thing


def mixed(arena):
    """A different model on each wall in turn."""
    models = [fs.Coulomb(0.3), fs.BoundaryLayer(0.2, 0.25), fs.NoSlip(), fs.Coulomb(0.0)]
    count = 1 if isinstance(arena, fs.Circle) else len(arena.vertices)
    return [models[k % 4] for k in range(count)]


# All about 2 across. The polygon runs clockwise, and has both sharp and blunt corners.
ARENAS = {
    "box": fs.Box(2.0, 1.5),
    "circle": fs.Circle(1.0),
    "polygon": fs.Polygon([(-1.0, -0.5), (-0.6, 0.7), (0.3, 1.0), (1.4, -0.1), (0.2, -0.9)]),
}
DRY = {"smooth": fs.Coulomb(0.0), "rough": fs.Coulomb(0.6), "noslip": fs.NoSlip()}
LAYERS = {"layer": fs.BoundaryLayer(0.2), "linear": fs.BoundaryLayer(0.3, 0.4, "linear")}
WALLS = DRY | LAYERS


def every_case(walls=WALLS):
    """Parametrise a test over `arena` and `wall`, with a mix of models among the walls."""
    cases = {
        f"{shape}-{law}": (arena, wall)
        for shape, arena in ARENAS.items()
        for law, wall in (walls | {"mixed": mixed(arena)}).items()
    }
    return pytest.mark.parametrize(("arena", "wall"), cases.values(), ids=cases)


def each_alone(starts, arena, wall, moves, pieces=1, **options):
    """The ends of (n, 2) particles that each make their own move, in equal pieces."""
    swarm = fs.Swarm(np.asarray(starts)[:, None], arena, wall, **options)
    swarm.run(np.broadcast_to(moves, (pieces, *np.shape(moves))), 1 / pieces)
    return swarm.positions[:, 0]


def random_moves(count, spread=1.0, seed=0):
    return np.random.default_rng(seed).normal(0.0, spread, (count, 2))


def random_maze(seed, more=()):
    """About 10 across. Half are on a lattice, where walls touch, coincide and meet at points."""
    random = np.random.default_rng(seed)
    snap = (lambda a: np.round(2 * a) / 2) if seed % 2 else np.asarray
    star = 5 + regular(40).vertices * random.uniform(4, 5, (40, 1))
    obstacles = []
    for kind in random.integers(3, size=random.integers(10)):
        at, size = snap(random.uniform(0, 10, 2)), snap(random.uniform(0.3, 1.6, 2))
        triangle = at + snap(turned([(0, 0), (3, 0), (0, 1.5)], random.uniform(0, 7)))
        obstacles.append([fs.Circle(size[0], at), at + fs.Box(*size).vertices, triangle][kind])
    return fs.Maze([fs.Box(10, 10), fs.Circle(5, (5, 5)), star][seed % 3], [*obstacles, *more])


def free_space(maze):
    """By shapely alone. Its circles have 2,048 sides, and err towards the free space."""
    outline, *obstacles = (
        shapely.Point(shape.center).buffer(shape.radius * (1 if k else 1 + 2e-6), 512)
        if isinstance(shape, fs.Circle)
        else shapely.Polygon(getattr(shape, "vertices", shape))
        for k, shape in enumerate([maze.outline, *maze.obstacles])
    )
    return outline - shapely.union_all(obstacles)
