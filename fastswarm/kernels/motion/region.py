"""The region open to particle centres, with its walls' laws, as the kernels see it."""

from typing import NamedTuple

import numpy as np

from fastswarm.kernels.common.tolerances import TOUCH, TOUCH_ULPS
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.lanes import epsilon_of
from fastswarm.kernels.compiler.load_store import Array
from fastswarm.kernels.compiler.simd import Real, bits, like, maximum, minimum, sqrt, where
from fastswarm.kernels.motion.laws import Layer

# Columns of `Region.walls`. A straight wall admits `NX x + NY y >= OFFSET`.
NX, NY, OFFSET, MU, THICKNESS, SLIP, BEND = range(7)
TINY = 1e-300  # keeps 0 / 0 from happening
_PROJECTIONS = 32


class Region(NamedTuple):
    """Any arena. The subclasses hold the same, and select faster code for boxes."""

    walls: Array  # (m, 7)
    left: float  # the bounding box
    bottom: float
    right: float
    top: float
    ring: float  # a circle's radius, or 0 for straight walls
    size: float  # the arena's largest width
    finest: float  # the length that noise must resolve: the smallest width, or a layer
    thinnest: float  # of the boundary layers, or 0 if there is none
    center_x: float = 0.0  # the centroid
    center_y: float = 0.0
    inset: Real = 0.0  # how far centres keep from the walls above: in a maze, the whole radius


class DryBox(Region):
    """A box with Coulomb walls: bottom, right, top, left."""


class LayeredBox(Region):
    """A box with the same boundary layer on every wall."""


@inline
def contact_gap(region: Region, epsilon: float) -> float:
    extent = max(-region.left, region.right, -region.bottom, region.top)
    return max(TOUCH * region.size, TOUCH_ULPS * epsilon * extent)


@inline
def touch_gap(region: Region, points: Array) -> float:
    """The gap that counts as contact, for points of this precision."""
    return contact_gap(region, epsilon_of(points))


@inline
def layer_of(region: Region, wall: int) -> Layer:
    return Layer(region.walls[wall, THICKNESS], region.walls[wall, SLIP], region.walls[wall, BEND])


@inline
def wall_at(region: Region, wall: int, x: Real, y: Real) -> tuple[Real, Real, Real]:
    """The gap to a wall, and its inward normal."""
    if region.ring > 0:
        x, y = x - region.center_x, y - region.center_y
        r = sqrt(x * x + y * y)
        safe = maximum(r, TINY)
        return region.ring - region.inset - r, where(r > 0.0, -x / safe, 1.0), -y / safe
    nx, ny = region.walls[wall, NX], region.walls[wall, NY]
    return nx * x + ny * y - (region.walls[wall, OFFSET] + region.inset), like(x, nx), like(x, ny)


@inline
def clamp(region: Region, x: Real, y: Real) -> tuple[Real, Real]:
    return (
        minimum(maximum(x, region.left), region.right),
        minimum(maximum(y, region.bottom), region.top),
    )


@inline
def nearest_wall(region: Region, x: Real, y: Real) -> tuple[Real, Real, Real]:
    gap, nx, ny = like(x, np.inf), like(x, 0.0), like(x, 0.0)
    for wall in range(len(region.walls)):
        g, ax, ay = wall_at(region, wall, x, y)
        nearer = g < gap
        gap, nx, ny = where(nearer, g, gap), where(nearer, ax, nx), where(nearer, ay, ny)
    return gap, nx, ny


@routine
def confine(region: Region, x: Real, y: Real, from_x: Real, from_y: Real) -> tuple[Real, Real]:
    """Bring a point that left the region back to its wall. `from` is a point inside."""
    rounding = 0.25 * touch_gap(region, region.walls)
    for _ in range(_PROJECTIONS):
        gap, nx, ny = nearest_wall(region, x, y)
        outside = gap < -rounding
        if not bits(outside):
            return clamp(region, x, y)
        x, y = where(outside, x - gap * nx, x), where(outside, y - gap * ny, y)
    # Projections converge slowly in a sharp corner, so back off along the way in.
    excess = like(x, 0.0)
    for wall in range(len(region.walls)):
        gap = wall_at(region, wall, x, y)[0]
        before = maximum(wall_at(region, wall, from_x, from_y)[0], 0.0)
        excess = where(gap < -rounding, maximum(gap / (gap - before), excess), excess)
    return clamp(region, x + excess * (from_x - x), y + excess * (from_y - y))
