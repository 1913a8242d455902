"""The walls of any arena, as a disc of any size sees them."""

from typing import Any

from fastswarm.kernels.compiler.decorators import by_type, inline, routine
from fastswarm.kernels.compiler.load_store import Array, load, store
from fastswarm.kernels.compiler.simd import WIDTH
from fastswarm.kernels.discs.workspace import Sorted
from fastswarm.kernels.motion.move import inset_by
from fastswarm.kernels.motion.region import TINY, Region, confine, touch_gap, wall_at
from fastswarm.kernels.motion.segments import (
    MazeRegion,
    closest_on_wall,
    is_maze,
    nearest_piece,
    room_at,
)

Wall = tuple[float, float, float, float]

_PROJECTIONS = 64


@inline
def is_curved(region: Region) -> bool:
    """Whether a contact's normal can turn."""
    return region.ring > 0 or is_maze(region)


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


@routine
def _settle_in_convex(
    region: Region, x: Array, y: Array, discs: Sorted, begin: int, end: int
) -> None:
    for i in range(begin, end, WIDTH):
        own = inset_by(region, load(discs.excess, i))
        px, py = confine(own, load(x, i), load(y, i), load(discs.x, i), load(discs.y, i))
        store(discs.x, i, px)
        store(discs.y, i, py)


@routine
def _settle_in_maze(
    region: MazeRegion, x: Array, y: Array, discs: Sorted, begin: int, end: int
) -> None:
    """A disc that finds no room, deep in a nook or a neck, stays where it was."""
    rounding = 0.25 * touch_gap(region, x)
    for i in range(begin, end):
        px, py, radius = x[i], y[i], region.inset + discs.excess[i]
        for _ in range(_PROJECTIONS):
            distance, nx, ny = radius, 0.0, 0.0
            if room_at(region, px, py) < radius:
                distance, nx, ny = nearest_piece(region, px, py, radius)
            if distance >= radius - rounding:
                discs.x[i], discs.y[i] = px, py
                break
            px, py = px + (radius - distance) * nx, py + (radius - distance) * ny


@by_type
def settle_at(region: Any, x: Any, y: Any, discs: Any, begin: Any, end: Any) -> Any:
    """Move the sorted discs to `x, y`, kept inside the walls."""
    settle = _settle_in_maze if region.instance_class is MazeRegion else _settle_in_convex
    return lambda region, x, y, discs, begin, end: settle(region, x, y, discs, begin, end)
