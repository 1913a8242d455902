"""Drawing random points where particles fit in an arena."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena._any import Arena
from fastswarm.arena._fitting import described, gaps_of
from fastswarm.arena._maze import Maze
from fastswarm.arena._shapes import Circle, Polygon

_MIN_ACCEPTED = 1e-3  # share of draws that must land inside
_PATIENCE = 1e5  # draws before that is judged
_BATCH = (256, 2**18)


def accepted(propose: Callable[[int], Array], n: int, arena: Arena, radius: float | Array) -> Array:
    """For each of n particles, a proposal where it fits. `radius` is a number or (n,)."""
    result, waiting, tried = np.empty((n, 2)), np.arange(n), 0
    while len(waiting):
        if tried > _PATIENCE and n - len(waiting) < _MIN_ACCEPTED * tried:
            raise InputError(
                f"the layout does not fit in {arena}: under 0.1% of its draws, with "
                f"{described(radius)}, lie inside"
            )
        points = propose(int(np.clip(len(waiting), *_BATCH)))
        tried += len(points)
        if isinstance(radius, np.ndarray):  # Each proposal is for one particle, in turn.
            whose = np.arange(len(points)) % len(waiting)
            fits = gaps_of(arena, points, radius[waiting[whose]]) >= 0
            served, first = np.unique(whose[fits], return_index=True)
            result[waiting[served]] = points[fits][first]
            waiting = np.delete(waiting, served)
        else:
            points = points[gaps_of(arena, points, radius) >= 0][: len(waiting)]
            result[waiting[: len(points)]] = points
            waiting = waiting[len(points) :]
    return result


def anywhere(random: Generator, n: int, arena: Arena, radius: float | Array) -> Array:
    """Uniform positions, drawn from the bounding box, or from triangles if that is too wasteful."""
    (low, high), least = arena.bounds, float(np.min(radius))
    corner, size = low + least, np.maximum(high - low - 2 * least, 0.0)
    try:
        return accepted(lambda m: corner + size * random.random((m, 2)), n, arena, radius)
    except InputError:
        if not isinstance(arena, Polygon | Maze) or not len(triangles := _cover(arena, least)):
            raise
    a, b = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    areas = np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])

    def propose(m: int) -> Array:
        chosen = triangles[random.choice(len(areas), m, p=areas / areas.sum())]
        return (random.dirichlet(np.ones(3), m)[..., None] * chosen).sum(axis=1)

    return accepted(propose, n, arena, radius)


@lru_cache(maxsize=4)
def _cover(arena: Polygon | Maze, radius: float) -> Array:
    """(k, 3, 2): triangles that cover a little more than the region open to centres."""
    import shapely

    shapes = [arena.outline, *arena.obstacles] if isinstance(arena, Maze) else [arena]
    outline, *obstacles = (
        shapely.Point(shape.center).buffer(shape.radius * (1.0 if k else 1.0001), 64)
        if isinstance(shape, Circle)
        else shapely.Polygon(getattr(shape, "vertices", shape))
        for k, shape in enumerate(shapes)
    )
    # shapely may move a wall by a hundredth of the distance.
    centres = (outline - shapely.union_all(obstacles)).buffer(-0.98 * radius)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(centres))
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
