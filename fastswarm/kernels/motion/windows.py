"""The sieve's stages in a circle or a polygon, for lanes of float64 particles.

Friction keeps a path within the disc whose diameter is the free flight. A particle's *window* is a
run of walls, in their order round the polygon, that holds all which can act on it in that disc.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.compiler.decorators import by_type, inline, routine
from fastswarm.kernels.compiler.lanes import replaced, truncated
from fastswarm.kernels.compiler.load_store import Array, at, on_stack
from fastswarm.kernels.compiler.simd import (
    Mask,
    Real,
    bits,
    convert,
    fma,
    largest,
    like,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastswarm.kernels.motion.laws import presses
from fastswarm.kernels.motion.legs import Leg, Sorted
from fastswarm.kernels.motion.nook_layers import through_nook
from fastswarm.kernels.motion.nooks import ROW, Nook, is_same, set_plane
from fastswarm.kernels.motion.region import (
    BEND,
    NX,
    NY,
    OFFSET,
    THICKNESS,
    Region,
    clamp,
    wall_at,
)
from fastswarm.kernels.motion.shortcuts import Pair, law_of, past_plane, plane_of

_BITS = 11  # A window is its first wall, and above these bits the number of further ones.
_MOST_WALLS = 128  # in a window
_TABLE = _MOST_WALLS * ROW
SURVEYED = 4 * 1024  # numbers, for the most walls that a polygon has
_ROUNDING = 2e-6  # in float32: of the arena's size, or in radians


class Survey(NamedTuple):
    """What is worked out once for all commands."""

    open_radius: float  # of the disc round the centre that no wall or layer reaches
    one_layer: bool  # whether all walls have the same layer, or none
    walls: Array  # in float32 and in sizes: each wall's normal, gap from the centre, and thickness


@inline
def _survey(region: Region, walls: Array) -> Survey:
    w, radius, one_layer = region.walls, math.inf, True
    for k in range(len(w)):
        gap = w[k, NX] * region.center_x + w[k, NY] * region.center_y - w[k, OFFSET]
        radius = min(radius, (region.ring if region.ring > 0 else gap) - w[k, THICKNESS])
        walls[4 * k], walls[4 * k + 1] = w[k, NX], w[k, NY]
        walls[4 * k + 2], walls[4 * k + 3] = gap / region.size, w[k, THICKNESS] / region.size
        for column in range(THICKNESS, BEND + 1):
            one_layer &= w[k, column] == w[0, column]
    return Survey(radius, one_layer, walls)


@by_type
def survey_of(region: Any, walls: Any) -> Any:
    """None for a box or a maze. `walls` is room for SURVEYED float32."""
    return _survey if region.instance_class is Region else lambda region, walls: None


@inline
def flies_in_convex(region: Region, survey: Survey, p: Pair, d: Pair, touch: float) -> Mask:
    """A flight is free if it ends in the open disc, or in a strip as wide that leads to it."""
    x, y = p[0] + (d[0] - region.center_x), p[1] + (d[1] - region.center_y)
    within = maximum(survey.open_radius - region.inset - 4 * touch, 0.0)
    short = minimum(fma(x, d[0], fma(y, d[1], 4 * touch * (abs(d[0]) + abs(d[1])))), 0.0)
    # A circle acts on nothing that is still heading inwards, however wide of the disc.
    scale = (1e100 if region.ring > 0 else 1.0) / maximum(d[0] * d[0] + d[1] * d[1], 1e-200)
    return fma(x, x, y * y) < fma(short * short, scale, within * within)


@inline
def _felt(walls: Array, begin: int, end: int, flight: Any) -> Pair:
    """The first and the last of these walls that are in the window."""
    x, y, dx, dy, reach, parallel = flight
    first, last, index = like(x, math.inf), like(x, -math.inf), like(x, begin)
    for k in range(at(4 * begin), at(4 * end), at(4)):
        nx, ny, thickness = like(x, walls[k]), like(x, walls[k + at(1)]), walls[k + at(3)]
        gap = fma(nx, x, fma(ny, y, walls[k + at(2)]))
        if thickness > 0:
            gap = where(fma(nx, dx, ny * dy) <= parallel, gap - thickness, gap)
        first = where(gap < reach, minimum(first, index), first)
        last, index = where(gap < reach, index, last), index + 1.0
    return first, last


@inline
def _window(region: Region, survey: Survey, p: Pair, d: Pair, touch: float) -> Pair:
    """Its first wall, and the number of further ones, which is -1 if it is empty."""
    scale, count, narrow = 1.0 / region.size, len(region.walls), np.float32
    x = convert((p[0] - region.center_x + 0.5 * d[0]) * scale, narrow)
    y = convert((p[1] - region.center_y + 0.5 * d[1]) * scale, narrow)
    dx, dy = convert(0.5 * scale * d[0], narrow), convert(0.5 * scale * d[1], narrow)
    radius = sqrt(dx * dx + dy * dy)
    margin = convert(like(p[0], region.inset + 2 * touch) * scale, narrow) + _ROUNDING
    flight = x, y, dx, dy, margin + 1.02 * radius, _ROUNDING * radius
    # A run may pass from the last wall to the first. Each half's extremes tell if that is shorter.
    low, high = _felt(survey.walls, 0, count // 2, flight)
    later_low, later_high = _felt(survey.walls, count // 2, count, flight)
    first = minimum(low, later_low)
    more, wrapped = maximum(high, later_high) - first, high + count - later_low
    wraps = (wrapped >= 0.0) & (wrapped < more)
    first, more = where(wraps, later_low, first), where(wraps, wrapped, more)
    return truncated(minimum(first, count - 1)), truncated(maximum(more, -1.0))


@routine
def sort_in_polygon(region: Region, survey: Survey, p: Pair, d: Pair, touch: float) -> Sorted:
    """Move the particles that have at most one wall in their window."""
    (wall, more), (dx, dy) = _window(region, survey, p, d, touch), d
    if bits(more == 0):
        (mu, layer), (gap, nx, ny, _) = (
            law_of(region, wall),
            plane_of(region, wall, p, region.inset),
        )
        rise = dx * nx + dy * ny
        meets = (
            (more == 0) & presses(rise, dx * ny - dy * nx) & (gap + rise <= layer.thickness + touch)
        )
        slowed = past_plane((gap, nx, ny), d, mu, layer, touch, 0.25 * touch)
        dx, dy = where(meets, slowed[0], dx), where(meets, slowed[1], dy)
    (x, y), done = clamp(region, p[0] + dx, p[1] + dy), more <= 0
    in_nook = ~done & (more < _MOST_WALLS)
    return Sorted(x, y, done, done & ~done, in_nook, wall + more * (1 << _BITS))


@routine
def leg_in_window(
    region: Region, survey: Survey, p: Pair, d: Pair, touch: float, window: Real
) -> Leg:
    first, more, walls = window & ((1 << _BITS) - 1), window >> _BITS, len(region.walls)
    table, count = on_stack(_TABLE, region.walls), int(largest(convert(more, np.float32))) + 1
    layer, alike = law_of(region, first)[1], more >= 0
    for k in range(count):
        wall = first + where(more < k, more, k)
        wall = where(wall < walls, wall, wall - walls)
        set_plane(table, k, plane_of(region, wall, p, region.inset))
        if not survey.one_layer:
            alike &= is_same(law_of(region, wall)[1], layer)
    leg = through_nook(Nook(table, count, layer, touch, 0.25 * touch), p, d, alike)
    x, y = clamp(region, leg.x, leg.y)
    return Leg(x, y, leg.left, leg.holds)


@routine
def within_reach(region: Region, p: Pair, d: Pair, touch: float, table: Array) -> Region:
    """The region less the walls of a polygon that no lane could feel, if the rest fit the table."""
    w, count = region.walls, 0
    reach = 1.001 * sqrt(d[0] * d[0] + d[1] * d[1]) + 4 * touch
    for wall in range(len(w)):
        gap, nx, ny = wall_at(region, wall, p[0], p[1])
        acts = presses(d[0] * nx + d[1] * ny, d[0] * ny - d[1] * nx)
        if bits(gap - reach < where(acts, 1.001 * w[at(wall), THICKNESS], 0.0)):
            if count == len(table):
                return region
            for column in range(BEND + 1):
                table[at(count), at(column)] = w[at(wall), at(column)]
            count += 1
    return replaced(region, "walls", table[:count])
