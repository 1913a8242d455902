"""Checking a request to place robots, and judging how well it is met."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from fastswarm._base.checks import Array, finite_array, integer
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Box, require_arena, wall_by_wall
from fastswarm.walls import BoundaryLayer, Coulomb, Walls

MAX_ROBOTS = 200
_ROUNDING = 1e-6  # relative, and wide enough for float32


def as_complex(points: Array) -> Array:
    """(..., 2) positions as (...) numbers `x + iy`."""
    return points[..., 0] + 1j * points[..., 1]


def as_points(numbers: Array) -> Array:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def spacings(points: Array) -> Array:
    """(n, n) distances between complex points, infinite from a point to itself."""
    distances = np.abs(points[:, None] - points)
    distances.flat[:: len(points) + 1] = math.inf
    return distances


def pair_up(points: Array, among: Array) -> tuple[Array, float]:
    """For each point its own one of `among`, by least squares, and the largest distance."""
    distances = np.abs(points[:, None] - among)
    rows, columns = linear_sum_assignment(distances * distances)
    return columns, float(distances[rows, columns].max())


def best_pairing(points: Array, among: Array) -> tuple[Array, float]:
    """As `pair_up`, but for the pairing whose largest distance is least. That takes longer."""
    distances, (order, largest) = np.abs(points[:, None] - among), pair_up(points, among)
    bounds = np.unique(distances[distances < largest])
    while len(bounds):
        middle = len(bounds) // 2
        rows, columns = linear_sum_assignment(distances > bounds[middle])
        if (found := float(distances[rows, columns].max())) <= bounds[middle]:
            order, largest, bounds = columns, found, bounds[:middle]
        else:
            bounds = bounds[middle + 1 :]
    return order, largest


def require_box(arena: Arena) -> Box:
    if not isinstance(require_arena(arena), Box):
        raise InputError(f"robots can be placed only in a Box, not in a {type(arena).__name__}")
    assert isinstance(arena, Box)
    return arena


def frictions(wall: Walls, box: Box) -> Array:
    """(4,): mu of the bottom, right, top and left walls."""
    walls = wall_by_wall(wall, box)
    if any(isinstance(w, BoundaryLayer) for w in walls):
        raise InputError("robots can be placed only with NoSlip or Coulomb walls, not with a layer")
    return np.array([w.mu if isinstance(w, Coulomb) else math.inf for w in walls])


def read_goals(goals: ArrayLike, diameter: float) -> Array:
    """(n,) complex goals. `diameter` is 0 for robots that pass through each other."""
    given = finite_array("goals", goals, ("n", 2))
    integer("the number of goals", len(given), 1, MAX_ROBOTS)
    if np.abs(given).max() > 1e100:
        raise InputError("goals must be at most 1e100 in size; use another unit")
    points = as_complex(given)
    apart = spacings(points)
    i, j = np.unravel_index(apart.argmin(), apart.shape)
    if apart[i, j] < diameter * (1 - _ROUNDING):
        raise InputError(
            f"goals[{i}] and goals[{j}] are {apart[i, j]:g} apart, and robots are {diameter:g} wide"
        )
    return points


def require_inside(goals: Array, box: Box, radius: float) -> None:
    if 2 * radius >= min(box.width, box.height):
        raise InputError(f"a robot of radius {radius:g} has no room to move in {box}")
    short = box.clearance(as_points(goals)) < radius - _ROUNDING * max(box.width, box.height)
    if short.any():
        goal = goals[i := short.argmax()]
        raise InputError(
            f"goals[{i}] at ({goal.real:g}, {goal.imag:g}) is outside {box}"
            + (f", or nearer to a wall than the radius {radius:g}" if radius else "")
        )
