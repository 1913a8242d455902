"""`embed` as Python calls it."""

import math
from typing import Any, NoReturn

import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, non_negative, number, positive, real_array, require_finite
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, narrowest_width, region_of, require_arena, wall_by_wall
from fastswarm.embed import _compiled
from fastswarm.kernels.common.tolerances import MAX_TRAVEL
from fastswarm.kernels.points import in_place
from fastswarm.kernels.points.in_place import Boundary
from fastswarm.walls import NoSlip, Walls

_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_SLACK = 0.05  # of the arena's narrowest width


def make_boundary(
    arena: Arena,
    wall: Walls = NoSlip(),  # noqa: B008
    radius: float = 0.0,
    *,
    slack: float | None = None,
) -> Boundary:
    """The walls as the other functions take them.

    Args:
        arena: any arena, a `Maze` too.
        wall: one model for all walls, or one for each.
        radius: of every particle; a number.
        slack: a particle up to this far beyond a wall counts as touching it, since other
            integrators overshoot. Further out it is an error. The default is 5% of the arena's
            narrowest width, or of the mean width of a maze's passages.

    Returns:
        An immutable value, which can be passed into `@njit` code.

    Raises:
        InputError: if an argument is unusable, or the particles do not fit.
    """
    walls = wall_by_wall(wall, require_arena(arena))
    region = region_of(arena, walls, non_negative("radius", radius))
    slack = _SLACK * narrowest_width(arena) if slack is None else positive("slack", slack)
    return Boundary(region, slack, MAX_TRAVEL * region.size, *arena.center.tolist())


def advance(boundary: Boundary, positions: Array, u: ArrayLike, dt: float = 1.0) -> None:
    """Move (n, 2) positions in place for the time `dt`, as `Swarm.step` does without collisions.

    A particle beyond a wall is first put back on it.

    Args:
        boundary: from `make_boundary`.
        positions: (n, 2), float64 or float32.
        u: one velocity (2,), or one for each particle (n, 2).
        dt: how long it is held.

    Raises:
        InputError: if a value is not finite, or a particle is beyond the slack.
    """
    _require_boundary(boundary)
    points, velocity = _own("positions", positions, written=True), real_array("u", u)
    if velocity.shape == (2,):
        ux, uy = velocity.tolist()
        given: Any = float(ux), float(uy)
    elif velocity.shape == points.shape:
        given = velocity if velocity.dtype in _FLOATS else velocity.astype(np.float64)
    else:
        raise InputError(f"u must have shape (2,) or {points.shape}, not {velocity.shape}")
    if type(dt) is not float or not 0 <= dt < math.inf:
        dt = non_negative("dt", dt)
    fault, row = in_place.advance_points(boundary, points, given, dt)
    if fault == in_place.BAD_POSITION:
        _refuse_row(boundary, points, row)
    if fault:
        require_finite("u", velocity)
        raise InputError(f"a move may cover at most {MAX_TRAVEL:g} times the arena's size")


def apply_walls(boundary: Boundary, positions: Array, velocities: Array) -> None:
    """Replace (n, 2) velocities, in place, by what the walls leave of them.

    Args:
        boundary: from `make_boundary`.
        positions, velocities: (n, 2), float64 or float32.

    Raises:
        InputError: if a value is not finite, or a particle is beyond the slack.
    """
    _require_boundary(boundary)
    points, wanted = _own("positions", positions), _own("velocities", velocities, written=True)
    if len(wanted) != len(points):
        raise InputError(f"there are {len(points)} positions, but {len(wanted)} velocities")
    fault, row = in_place.slow_points(boundary, points, wanted)
    if fault == in_place.BAD_POSITION:
        _refuse_row(boundary, points, row)
    if fault:
        require_finite("velocities", wanted)


def wall_velocity(
    boundary: Boundary, x: float, y: float, ux: float, uy: float
) -> tuple[float, float]:
    """`apply_walls` for one particle.

    Args:
        boundary: from `make_boundary`.
        x, y: the particle's position.
        ux, uy: its input.

    Returns:
        Its velocity along x and y.

    Raises:
        InputError: if a value is not finite, or the particle is beyond the slack.
    """
    _require_boundary(boundary)
    at = number("x", x), number("y", y)
    precision = _compiled.PRECISIONS[np.float32 in (type(x), type(y))]
    fault, vx, vy = in_place.slow_point(
        boundary, *at, number("ux", ux), number("uy", uy), precision
    )
    if fault:
        _refuse_outside(boundary, "the particle", *at)
    return vx, vy


def moments(positions: Array) -> tuple[float, float, float, float, float]:
    """The moments of a swarm, as in `fastswarm.moments`.

    Args:
        positions: (n, 2), float64 or float32.

    Returns:
        Mean x, mean y, var x, var y and cov xy.

    Raises:
        InputError: if there is no particle, or a position is not finite.
    """
    points = _own("positions", positions)
    if not len(points):
        raise InputError("positions must hold at least one particle")
    fault, found = in_place.point_moments(points)
    if fault:
        require_finite("positions", points)
        raise InputError("positions are too far apart for their moments to fit in float64")
    return found


# Not strict, because that would compare annotations too.
overload(advance, strict=False)(_compiled.advance)
overload(apply_walls, strict=False)(_compiled.apply_walls)
overload(wall_velocity, strict=False)(_compiled.wall_velocity)
overload(moments, strict=False)(_compiled.moments)


def _require_boundary(boundary: object) -> None:
    if type(boundary) is not Boundary:
        kind = type(boundary).__name__
        raise InputError(f"the first argument must come from make_boundary, but is a {kind}")


def _own(name: str, array: Any, *, written: bool = False) -> Array:
    """The caller's (n, 2) array, refused if using it would take a copy."""
    if type(array) is not np.ndarray:
        if not isinstance(array, np.ndarray):
            kind = type(array).__name__
            raise InputError(f"{name} is used in place, so it must be a NumPy array, not a {kind}")
        if np.ma.is_masked(array):
            raise InputError(f"{name} has masked points; pass only those that are present")
        array = np.asarray(array)
    if array.dtype not in _FLOATS:
        raise InputError(f"{name} must have dtype float64 or float32, not {array.dtype}")
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{name} must have shape (n, 2), not {array.shape}")
    if written and not array.flags.writeable:
        raise InputError(f"{name} is changed in place, but is read-only; pass a copy")
    return array


def _refuse_row(boundary: Boundary, points: Array, row: int) -> NoReturn:
    require_finite("positions", points)
    _refuse_outside(boundary, f"particle {row}", *points[row].tolist())


def _refuse_outside(boundary: Boundary, which: str, x: float, y: float) -> NoReturn:
    raise InputError(
        f"{which} at ({x:g}, {y:g}) is more than {boundary.slack:g} beyond a wall. Check the "
        "arena's origin and units, or give make_boundary a larger slack"
    )
