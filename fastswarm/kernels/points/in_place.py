"""The engine's motion, wall laws and moments on a caller's arrays, whatever their strides.

A kernel that writes looks at all its input first. It returns a fault and the row that has it, and
has then changed nothing.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from fastswarm.kernels.common.sums import finish, sum_points
from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import by_type, inline, kernel, routine
from fastswarm.kernels.compiler.lanes import epsilon_of, lanes_in, pick, table_on_stack, with_lane
from fastswarm.kernels.compiler.load_store import Array, load, on_stack, store
from fastswarm.kernels.compiler.simd import WIDTH, Mask, Real, bits, lowest_bit
from fastswarm.kernels.motion.courses import body_of
from fastswarm.kernels.motion.maze import Vector
from fastswarm.kernels.motion.region import Region, confine, contact_gap, nearest_wall, touch_gap
from fastswarm.kernels.motion.segments import MazeRegion, clearance, is_maze, pushed_out, room_at
from fastswarm.kernels.motion.tangent_planes import COLUMNS, PLANES, planes_around
from fastswarm.kernels.motion.velocity import wall_velocity
from fastswarm.kernels.motion.windows import SURVEYED, survey_of
from fastswarm.kernels.points.batch import BLOCK, Batch
from fastswarm.kernels.points.sieve import move_batch
from fastswarm.kernels.points.spatial_sort import pack, unpack

FINE, BAD_POSITION, BAD_VELOCITY = range(3)


class Boundary(NamedTuple):
    """An arena with its wall laws, for particles of one radius. Its fields are private."""

    region: Region
    slack: float  # how far a particle may be beyond a wall
    reach: float  # the longest move
    middle_x: float
    middle_y: float


@inline
def _gap_in_maze(region: MazeRegion, x: Real, y: Real) -> Real:
    """Exact only where it is negative."""
    maze, gap = by_reference(region), x
    for k in range(lanes_in(x)):
        px, py = pick(x, k), pick(y, k)
        room = room_at(maze, px, py)
        room = room if room > region.inset else clearance(maze, px, py, math.inf)
        gap = with_lane(gap, k, room - region.inset)
    return gap


@by_type
def _gap(region: Any, x: Any, y: Any) -> Any:
    if region.instance_class is MazeRegion:
        return _gap_in_maze
    return lambda region, x, y: nearest_wall(region, x, y)[0]


@inline
def _stray(region: Region, touch: float) -> float:
    """How far beyond a wall a point may be left. A maze's walls act only on what is before them."""
    return 0.0 if is_maze(region) else touch


@by_type
def _onto_wall(boundary: Any, x: Any, y: Any) -> Any:
    if boundary[0].instance_class is MazeRegion:
        return lambda boundary, x, y: pushed_out(
            by_reference(boundary.region), x, y, boundary.region.inset
        )
    return lambda boundary, x, y: confine(
        boundary.region, x, y, boundary.middle_x, boundary.middle_y
    )


@routine
def _slow_in_maze(maze: MazeRegion, x: float, y: float, u: Vector, epsilon: float) -> Vector:
    touch = contact_gap(maze, epsilon)
    if room_at(maze, x, y) > maze.inset + maze.thickest + touch:
        return u
    body, table = body_of(maze, maze.inset, epsilon, touch, touch), table_on_stack(PLANES, COLUMNS)
    around = planes_around(maze, body, pushed_out(maze, x, y, maze.inset), u, table)
    return wall_velocity(around, 0.0, 0.0, u[0], u[1], body.touch)[:2]


@by_type
def _slowed(region: Any, x: Real, y: Real, ux: Real, uy: Real, precision: Any) -> Any:
    """What the walls leave of a velocity, at a point stored with the dtype of `precision`."""

    def convex(region: Region, x: Real, y: Real, ux: Real, uy: Real, precision: Array) -> Any:
        return wall_velocity(region, x, y, ux, uy, touch_gap(region, precision))[:2]

    def in_maze(region: Region, x: Real, y: Real, ux: Real, uy: Real, precision: Array) -> Any:
        maze = by_reference(region)
        for k in range(lanes_in(x)):
            u = pick(ux, k), pick(uy, k)
            v = _slow_in_maze(maze, pick(x, k), pick(y, k), u, epsilon_of(precision))
            ux, uy = with_lane(ux, k, v[0]), with_lane(uy, k, v[1])
        return ux, uy

    return in_maze if region.instance_class is MazeRegion else convex


@inline
def _admitted(boundary: Boundary, x: Real, y: Real, touch: float) -> tuple[Mask, Mask]:
    """Whether a point is finite and within the slack, and whether it is beyond a wall."""
    gap = _gap(boundary.region, x, y)
    return (gap > -boundary.slack - touch) & (abs(x) + abs(y) < math.inf), gap < -_stray(
        boundary.region, touch
    )


@routine
def _survey(boundary: Boundary, points: Array, touch: float) -> tuple[int, bool]:
    """The first point that is not admitted, or -1, and whether any is beyond a wall."""
    x, y = on_stack(BLOCK, boundary.region.walls), on_stack(BLOCK, boundary.region.walls)
    strays = 0
    for first in range(0, len(points), BLOCK):
        block = points[first : first + BLOCK]
        unpack(block, x, y)
        for i in range(0, len(block), WIDTH):
            admitted, beyond = _admitted(boundary, load(x, i), load(y, i), touch)
            if bits(~admitted):
                return first + i + lowest_bit(bits(~admitted)), True
            strays |= bits(beyond)
    return -1, strays != 0


@routine
def _bring_back(boundary: Boundary, points: Array, touch: float) -> None:
    for i in range(len(points)):
        x, y = np.float64(points[i, 0]), np.float64(points[i, 1])
        if _admitted(boundary, x, y, touch)[1]:
            points[i, 0], points[i, 1] = _onto_wall(boundary, x, y)


@by_type
def _velocity_of(u: Any, i: Any) -> Any:
    """Row i of an array, or the pair that all particles share."""
    if isinstance(u, types.Array):
        return lambda u, i: (np.float64(u[i, 0]), np.float64(u[i, 1]))
    return lambda u, i: u


@inline
def _first_too_far(u: Any, n: int, dt: float, reach: float) -> int:
    """The first velocity that is not finite or goes further than `reach`, or -1."""
    for i in range(n):
        ux, uy = _velocity_of(u, i)
        if not (abs(ux) * dt <= reach and abs(uy) * dt <= reach):
            return i
    return -1


@kernel
def advance_points(boundary: Boundary, points: Array, u: Any, dt: float) -> tuple[int, int]:
    """Move (n, 2) points. `u` is a pair, or (n, 2)."""
    region, touch = boundary.region, touch_gap(boundary.region, points)
    row, strays = _survey(boundary, points, touch)
    if row >= 0:
        return BAD_POSITION, row
    row = _first_too_far(u, len(points), dt, boundary.reach)
    if row >= 0:
        return BAD_VELOCITY, row
    if strays:
        _bring_back(boundary, points, touch)
    x, y = on_stack(BLOCK, points), on_stack(BLOCK, points)
    dx, dy = on_stack(BLOCK, points), on_stack(BLOCK, points)
    survey = survey_of(region, on_stack(SURVEYED, np.float32))
    for first in range(0, len(points), BLOCK):
        block = points[first : first + BLOCK]
        n = len(block)
        unpack(block, x, y)
        for i in range(-(-n // WIDTH) * WIDTH):
            ux, uy = _velocity_of(u, first + (i if i < n else 0))
            dx[i], dy[i] = ux * dt, uy * dt
        move_batch(region, Batch(x, y, dx, dy, None, n, touch, survey))
        pack(x, y, block)
    return FINE, 0


@kernel
def slow_points(boundary: Boundary, points: Array, velocities: Array) -> tuple[int, int]:
    """Replace the (n, 2) velocities by what the walls leave of them."""
    region, touch = boundary.region, touch_gap(boundary.region, points)
    row = _survey(boundary, points, touch)[0]
    if row >= 0:
        return BAD_POSITION, row
    row = _first_too_far(velocities, len(points), 0.0, 0.0)
    if row >= 0:
        return BAD_VELOCITY, row
    x, y = on_stack(BLOCK, region.walls), on_stack(BLOCK, region.walls)
    ux, uy = on_stack(BLOCK, region.walls), on_stack(BLOCK, region.walls)
    for first in range(0, len(points), BLOCK):
        block = velocities[first : first + BLOCK]
        unpack(points[first : first + BLOCK], x, y)
        unpack(block, ux, uy)
        for i in range(0, len(block), WIDTH):
            at_x, at_y = load(x, i), load(y, i)
            vx, vy = _slowed(region, at_x, at_y, load(ux, i), load(uy, i), points)
            store(ux, i, vx)
            store(uy, i, vy)
        pack(ux, uy, block)
    return FINE, 0


@kernel
def slow_point(
    boundary: Boundary, x: float, y: float, ux: float, uy: float, precision: Array
) -> tuple[int, float, float]:
    """A fault, and one velocity. The point was stored with the dtype of `precision`."""
    touch = touch_gap(boundary.region, precision)
    if not _admitted(boundary, x, y, touch)[0]:
        return BAD_POSITION, ux, uy
    if not (math.isfinite(ux) and math.isfinite(uy)):
        return BAD_VELOCITY, ux, uy
    vx, vy = _slowed(boundary.region, x, y, ux, uy, precision)
    return FINE, vx, vy


@kernel
def point_moments(points: Array) -> tuple[int, tuple[float, float, float, float, float]]:
    """A fault, and the moments of (n, 2) points, n >= 1."""
    found = finish(sum_points(points))
    return FINE if math.isfinite(found[2] + found[3]) else BAD_POSITION, found
