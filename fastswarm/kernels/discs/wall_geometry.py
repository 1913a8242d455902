"""The walls of any arena, as a disc of any size sees them."""

import math
from typing import Any

from fastswarm.kernels.compiler.decorators import by_type, inline, routine
from fastswarm.kernels.compiler.load_store import Array, load
from fastswarm.kernels.compiler.simd import WIDTH, bits
from fastswarm.kernels.discs.workspace import Sorted
from fastswarm.kernels.motion.move import inset_by
from fastswarm.kernels.motion.region import (
    TINY,
    DryBox,
    LayeredBox,
    Region,
    clamp,
    nearest_wall,
    touch_gap,
    wall_at,
)
from fastswarm.kernels.motion.segments import (
    MazeRegion,
    closest_on_wall,
    is_maze,
    nearest_piece,
    room_at,
)

Gap = tuple[float, float, float]
Wall = tuple[float, float, float, float]

_PROJECTIONS = 32
_SHARPEST = 1e-5  # the squared sine of the sharpest corner that one projection leaves


@inline
def is_curved(region: Region) -> bool:
    """Whether a contact's normal can turn."""
    return region.ring > 0 or is_maze(region)


@by_type
def in_general(region: Any) -> Any:
    """A box as any other polygon, so that code is not compiled again for it."""
    if region.instance_class in (DryBox, LayeredBox):
        return lambda region: Region(*region)
    return lambda region: region


@by_type
def region_of_discs(region: Any, excess: Any) -> Any:
    """The region in which lanes of discs `move`. In a box that reads the bounds alone."""
    if region.instance_class in (DryBox, LayeredBox):
        return lambda region, excess: inset_by(region, excess + region.inset)
    return lambda region, excess: inset_by(region, excess)


def _convex_wall(region: Region, wall: int, x: float, y: float, excess: float) -> Wall:
    gap, nx, ny = wall_at(region, wall, x, y)
    curvature = -1 / max(region.ring - region.inset - gap, TINY) if region.ring > 0 else 0.0
    return gap - excess, nx, ny, curvature


def _piece_of_maze(region: MazeRegion, wall: int, x: float, y: float, excess: float) -> Wall:
    distance, nx, ny, curvature, _ = closest_on_wall(region, wall, x, y)
    return distance - region.inset - excess, nx, ny, curvature


@by_type
def wall_from(region: Any, wall: Any, x: Any, y: Any, excess: Any) -> Any:
    """A disc's gap to a wall, the normal, and the curvature of its centre's path along the wall.

    The curvature is positive round a post, and negative inside a circle.
    """
    return _piece_of_maze if region.instance_class is MazeRegion else _convex_wall


def _nearest_convex(region: Region, x: float, y: float, excess: float) -> Gap:
    gap, nx, ny = nearest_wall(region, x, y)
    return gap - excess, nx, ny


def _nearest_in_maze(region: MazeRegion, x: float, y: float, excess: float) -> Gap:
    radius = region.inset + excess
    if room_at(region, x, y) >= radius:
        return 0.0, 0.0, 0.0
    distance, nx, ny = nearest_piece(region, x, y, radius)
    return distance - radius, nx, ny


@by_type
def _deepest_wall(region: Any, x: Any, y: Any, excess: Any) -> Any:
    """The gap and the normal of the wall that a disc is deepest in, or a gap of 0 or more."""
    return _nearest_in_maze if region.instance_class is MazeRegion else _nearest_convex


@inline
def _place(region: Region, discs: Sorted, i: int, x: float, y: float, rounding: float) -> None:
    """Put a disc at `x, y`, or beside it within the walls. If there is no room, it stays.

    In an acute corner, leaving one wall along its normal leads into the other. So the disc leaves
    the second wall along the first.
    """
    last_x = last_y = 0.0
    for _ in range(_PROJECTIONS):
        gap, nx, ny = _deepest_wall(region, x, y, discs.excess[i])
        if gap >= -rounding:
            discs.x[i], discs.y[i] = clamp(region, x, y)
            return
        cosine = min(nx * last_x + ny * last_y, 0.0)
        length = -gap / max(1 - cosine * cosine, _SHARPEST)
        if is_maze(region):  # A long way might lead through a third wall.
            length = min(
                length, 0.5 * region.inset / math.sqrt(max(1 - cosine * cosine, _SHARPEST))
            )
        x, y = x + length * (nx - cosine * last_x), y + length * (ny - cosine * last_y)
        last_x, last_y = nx, ny


@by_type
def _may_be_outside(region: Any, x: Any, y: Any, excess: Any) -> Any:
    """A bit for each of the lanes that need a closer look."""
    if region.instance_class is MazeRegion:
        return lambda region, x, y, excess: (1 << WIDTH) - 1
    return lambda region, x, y, excess: bits(nearest_wall(region, x, y)[0] < excess)


@routine
def settle_at(region: Region, x: Array, y: Array, discs: Sorted, begin: int, end: int) -> None:
    """Move the sorted discs to `x, y`, kept inside the walls."""
    rounding = 0.25 * touch_gap(region, x)
    for first in range(begin, end, WIDTH):
        doubtful = _may_be_outside(
            region, load(x, first), load(y, first), load(discs.excess, first)
        )
        for i in range(first, min(first + WIDTH, end)):
            if doubtful >> (i - first) & 1:
                _place(region, discs, i, x[i], y[i], rounding)
            else:
                discs.x[i], discs.y[i] = x[i], y[i]
