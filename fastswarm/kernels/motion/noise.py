"""Noise on independent particles, added to the exact noiseless move."""

import math
from typing import Any

from fastswarm.kernels.common.random_streams import words
from fastswarm.kernels.common.tolerances import KICK, NOISY_TOUCH
from fastswarm.kernels.compiler.decorators import by_type, inline
from fastswarm.kernels.compiler.lanes import truncated
from fastswarm.kernels.compiler.simd import (
    Mask,
    Real,
    bits,
    convert,
    like,
    maximum,
    minimum,
    where,
)
from fastswarm.kernels.motion.laws import holds_parallel
from fastswarm.kernels.motion.maze_noise import jiggle_in_maze
from fastswarm.kernels.motion.rebound import (
    REACH,
    Approach,
    Kick,
    Path,
    approach_of,
    layer_at_wall,
    lift,
    off_two_walls,
    rebound,
    widened,
)
from fastswarm.kernels.motion.region import MU, NX, NY, Region, clamp, confine, layer_of, wall_at
from fastswarm.kernels.motion.segments import (
    MazeRegion,
    is_maze,
)
from fastswarm.kernels.motion.shortcuts import law_of, plane_of, wide

_MOST_STRIDES = 1e5  # draws that a command takes in a maze for its travel alone


@inline
def _holding_gap(region: Region, ux: float, uy: float, spread: float) -> float:
    return min(4 * spread, NOISY_TOUCH * region.size) if ux or uy else 0.0


@inline
def _convex_touch(region: Region, ux: float, uy: float, spread: float) -> float:
    for wall in range(len(region.walls) if region.ring == 0 else 0):
        nx, ny = region.walls[wall, NX], region.walls[wall, NY]
        if holds_parallel(ux * nx + uy * ny, ux * ny - uy * nx, region.walls[wall, MU]):
            return _holding_gap(region, ux, uy, spread)
    return 0.0


@by_type
def noisy_touch(region: Any, ux: Any, uy: Any, spread: Any) -> Any:
    """The gap at which a no-slip wall parallel to the input still holds; 0 if there is none.

    Noise lifts every particle off its wall, and a parallel input would never bring it back. Any
    other input must use the true gap, or friction would count the noise's load twice. In a maze
    `move` itself finds which walls are parallel.
    """
    return _holding_gap if region.instance_class is MazeRegion else _convex_touch


@inline
def draws_for(region: Region, strength: float, speed: float, duration: float) -> int:
    """How many draws a command takes, so that none could reach across the arena or a layer.

    In a maze noise also decides on which side of an obstacle a particle passes, so the travel
    between draws is limited likewise.
    """
    length = KICK * region.finest
    strides = min(speed * duration / length, _MOST_STRIDES) if is_maze(region) else 0.0
    return max(math.ceil(max(duration * (strength / length) ** 2, strides)), 1)


@inline
def _nearer_end(
    box: Region,
    q0: Real,
    q1: Real,
    d: tuple[Real, Real],
    ends: tuple[float, float],
    mu: tuple[float, float],
) -> tuple[Approach, Real]:
    """The approach to the nearer of two opposite walls of a box, and the sign of its normal."""
    upper = q1 > 0.5 * (ends[0] + ends[1])
    sign, end = where(upper, like(q0, -1.0), 1.0), where(upper, like(q0, ends[1]), ends[0])
    friction = where(upper, like(q0, mu[1]), mu[0])
    loss, shear = layer_at_wall(layer_of(box, 0))  # A box that comes here has one layer, or none.
    layer = like(q0, loss), like(q0, shear)
    return Approach(
        abs(q0 - end), abs(q1 - end), sign * d[0], d[1], friction, layer[0], layer[1]
    ), sign


@inline
def _mirror(q: Real, low: float, high: float) -> Real:
    return minimum(maximum(q, 2.0 * low - q), 2.0 * high - q)


@inline
def _within_reach(q0: Real, q1: Real, q2: Real, ends: tuple[float, float], reach: float) -> Mask:
    middle, half = 0.5 * (ends[0] + ends[1]), 0.5 * (ends[1] - ends[0])
    return maximum(maximum(abs(q0 - middle), abs(q1 - middle)), abs(q2 - middle)) > half - reach


@inline
def _jiggle_in_box(box: Region, p: Path, kick: Kick, touch: float) -> tuple[Real, Real]:
    x, y, reach = p.x1 + kick.x, p.y1 + kick.y, REACH * kick.spread + 2 * touch
    near_side = _within_reach(p.x0, p.x1, x, (box.left, box.right), reach)
    near_base = _within_reach(p.y0, p.y1, y, (box.bottom, box.top), reach)
    if not bits(near_side | near_base):
        return x, y
    w, variance, draws = box.walls, kick.spread * kick.spread, words(kick.particle, kick.stream)
    side, sx = _nearer_end(
        box, p.x0, p.x1, (p.dx, p.dy), (box.left, box.right), (w[3, MU], w[1, MU])
    )
    base, sy = _nearer_end(
        box, p.y0, p.y1, (p.dy, p.dx), (box.bottom, box.top), (w[0, MU], w[2, MU])
    )
    if bits(near_side):
        push, drag = rebound(side, sx * kick.x, variance, lift(draws[0], x), touch)
        x, y = (
            where(near_side, x + sx * push, x),
            where(near_side & (base.after > touch), y + drag, y),
        )
    if bits(near_base):
        push, drag = rebound(base, sy * kick.y, variance, lift(draws[1], x), touch)
        x, y = (
            where(near_base & (side.after > touch), x + drag, x),
            where(near_base, y + sy * push, y),
        )
    return clamp(box, _mirror(x, box.left, box.right), _mirror(y, box.bottom, box.top))


@inline
def _next_wall(
    region: Region, p: Path, skip: Real, touch: float
) -> tuple[Approach, Real, Real, Real]:
    """The approach to the wall nearest the path's end, other than `skip`; its normal and index."""
    after, index = like(p.x0, region.size), like(p.x0, -1.0)
    for wall in range(len(region.walls)):
        gap = wall_at(region, wall, p.x1, p.y1)[0]
        nearer = (gap < after - touch) & ~(skip == wall)  # At a vertex rounding must not choose.
        after, index = where(nearer, gap, after), where(nearer, wall, index)
    found, row = index >= 0.0, truncated(maximum(index, 0.0))
    mu, layer = law_of(region, row)
    if region.ring > 0:
        before, (_, nx, ny) = wall_at(region, 0, p.x0, p.y0)[0], wall_at(region, 0, p.x1, p.y1)
    else:
        before, nx, ny, _ = plane_of(region, row, (p.x0, p.y0), region.inset)
    nx, ny, before = where(found, nx, 0.0), where(found, ny, 0.0), where(found, before, after)
    return approach_of(p, (before, after), (nx, ny), mu, layer), nx, ny, index


@inline
def _jiggle_anywhere(region: Region, path: Path, kick: Kick, touch: float) -> tuple[Real, Real]:
    p, (kx, ky) = widened(path), wide((kick.x, kick.y))
    variance, draws = kick.spread * kick.spread, words(kick.particle, kick.stream)
    first = _next_wall(region, p, like(kx, -1.0), touch)
    second = _next_wall(region, p, first[3], touch)
    lifts = lift(draws[0], kx), lift(draws[1], kx)
    kx, ky = off_two_walls(first[:3], second[:3], (kx, ky), variance, lifts, touch)
    x, y = confine(region, p.x1 + kx, p.y1 + ky, p.x1, p.y1)
    # What is still outside is mirrored, since leaving it on the wall would crowd the wall.
    if bits(~((x == p.x1 + kx) & (y == p.y1 + ky))):
        x, y = confine(region, 2.0 * x - (p.x1 + kx), 2.0 * y - (p.y1 + ky), p.x1, p.y1)
    return convert(x, path.x0), convert(y, path.x0)


@by_type
def jiggle(region: Any, path: Any, kick: Any, touch: Any) -> Any:
    """The end of `path` with noise added."""
    others = {Region: _jiggle_anywhere, MazeRegion: jiggle_in_maze}
    return others.get(region.instance_class, _jiggle_in_box)
