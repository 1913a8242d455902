"""Noise on independent particles, added to the exact noiseless move.

Near a straight wall the gap is a reflected Brownian motion with drift, which can be drawn exactly
for a command of any length. If the free path rises by D with variance V, its lowest point is
`(D - sqrt(D^2 + 2 V E)) / 2` for an exponential draw E, and the wall gives back what lies beyond
it. That push is a normal load like any other, so friction does not depend on how time is divided.
Corners other than right angles, curvature and boundary layers are right to first order in the kick.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.common.random_streams import Stream, exponential, words
from fastswarm.kernels.common.tolerances import MAX_NOISE_GRIP, NOISY_TOUCH
from fastswarm.kernels.compiler.decorators import by_type, inline
from fastswarm.kernels.compiler.simd import (
    Mask,
    Real,
    bits,
    convert,
    like,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastswarm.kernels.motion.laws import presses, slide
from fastswarm.kernels.motion.region import MU, NX, NY, Region, clamp, confine, wall_at

_REACH = 3.5  # standard deviations: no 32-bit draw finds a wall this far from both ends of a path


class Path(NamedTuple):
    """A noiseless move."""

    x0: Real
    y0: Real
    x1: Real
    y1: Real
    dx: Real  # as commanded
    dy: Real


class Kick(NamedTuple):
    x: Real
    y: Real
    spread: float  # its standard deviation
    particle: Real  # with the stream, for the draws that only a wall needs
    stream: Stream


class _Approach(NamedTuple):
    """A noiseless move as one wall sees it."""

    before: Real  # gaps
    after: Real
    normal: Real  # parts of the command
    tangential: Real
    mu: Real


@inline
def noisy_touch(region: Region, ux: float, uy: float, spread: float) -> float:
    """The gap at which a no-slip wall parallel to the input still holds; 0 if there is none.

    Noise lifts every particle off its wall, and a parallel input would never bring it back. Any
    other input must use the true gap, or friction would count the noise's load twice.
    """
    for wall in range(len(region.walls) if region.ring == 0 else 0):
        nx, ny = region.walls[wall, NX], region.walls[wall, NY]
        if region.walls[wall, MU] == math.inf and presses(
            abs(ux * nx + uy * ny), ux * ny - uy * nx
        ):
            return min(4 * spread, NOISY_TOUCH * region.size) if ux or uy else 0.0
    return 0.0


@inline
def _rebound(
    wall: _Approach, kick: Real, variance: float, word: Real, touch: float
) -> tuple[Real, Real]:
    """What a wall adds to a kick along its normal, and the friction that goes with that."""
    wanted = where(
        wall.after <= touch, minimum(wall.normal, -wall.before), wall.after - wall.before
    )
    rise = wanted + kick
    lift = convert(exponential(word), kick) * (2.0 * variance)
    floor = 0.5 * (rise + sqrt(rise * rise + lift))
    push = maximum(floor - (wall.after + kick), wall.before + wanted - wall.after)
    # A particle that friction holds still uses only part of mu.
    load = maximum(-wall.normal, 1e-30)
    grip = (wall.tangential - slide(wall.tangential, load, wall.mu)) / load
    grip = minimum(maximum(grip, -MAX_NOISE_GRIP), MAX_NOISE_GRIP)
    return push, where(wall.normal < 0.0, -grip * push, 0.0)


@inline
def _nearer_end(
    q0: Real, q1: Real, d: tuple[Real, Real], ends: tuple[float, float], mu: tuple[float, float]
) -> tuple[_Approach, Real]:
    """The approach to the nearer of two opposite walls of a box, and the sign of its normal."""
    upper = q1 > 0.5 * (ends[0] + ends[1])
    sign, end = where(upper, like(q0, -1.0), 1.0), where(upper, like(q0, ends[1]), ends[0])
    friction = where(upper, like(q0, mu[1]), mu[0])
    return _Approach(abs(q0 - end), abs(q1 - end), sign * d[0], d[1], friction), sign


@inline
def _mirror(q: Real, low: float, high: float) -> Real:
    return minimum(maximum(q, 2.0 * low - q), 2.0 * high - q)


@inline
def _within_reach(q0: Real, q1: Real, q2: Real, ends: tuple[float, float], reach: float) -> Mask:
    middle, half = 0.5 * (ends[0] + ends[1]), 0.5 * (ends[1] - ends[0])
    return maximum(maximum(abs(q0 - middle), abs(q1 - middle)), abs(q2 - middle)) > half - reach


@inline
def _jiggle_in_box(box: Region, p: Path, kick: Kick, touch: float) -> tuple[Real, Real]:
    x, y, reach = p.x1 + kick.x, p.y1 + kick.y, _REACH * kick.spread + 2 * touch
    near_side = _within_reach(p.x0, p.x1, x, (box.left, box.right), reach)
    near_base = _within_reach(p.y0, p.y1, y, (box.bottom, box.top), reach)
    if not bits(near_side | near_base):
        return x, y
    w, variance, draws = box.walls, kick.spread * kick.spread, words(kick.particle, kick.stream)
    side, sx = _nearer_end(p.x0, p.x1, (p.dx, p.dy), (box.left, box.right), (w[3, MU], w[1, MU]))
    base, sy = _nearer_end(p.y0, p.y1, (p.dy, p.dx), (box.bottom, box.top), (w[0, MU], w[2, MU]))
    if bits(near_side):
        push, drag = _rebound(side, sx * kick.x, variance, draws[0], touch)
        x, y = (
            where(near_side, x + sx * push, x),
            where(near_side & (base.after > touch), y + drag, y),
        )
    if bits(near_base):
        push, drag = _rebound(base, sy * kick.y, variance, draws[1], touch)
        x, y = (
            where(near_base & (side.after > touch), x + drag, x),
            where(near_base, y + sy * push, y),
        )
    return clamp(box, _mirror(x, box.left, box.right), _mirror(y, box.bottom, box.top))


@inline
def _next_wall(
    region: Region, p: Path, skip: Real, touch: float
) -> tuple[_Approach, Real, Real, Real]:
    """The approach to the wall nearest the path's end, other than `skip`; its normal and index."""
    zero = like(p.x0, 0.0)
    before, after, nx, ny, mu, index = (
        zero + region.size,
        zero + region.size,
        zero,
        zero,
        zero,
        zero,
    )
    for wall in range(len(region.walls)):
        gap, mx, my = wall_at(region, wall, p.x1, p.y1)
        nearer = (gap < after - touch) & ~(skip == wall)  # At a vertex rounding must not choose.
        before = where(nearer, wall_at(region, wall, p.x0, p.y0)[0], before)
        after, nx, ny = where(nearer, gap, after), where(nearer, mx, nx), where(nearer, my, ny)
        mu, index = where(nearer, region.walls[wall, MU], mu), where(nearer, wall, index)
    return _Approach(before, after, p.dx * nx + p.dy * ny, p.dx * ny - p.dy * nx, mu), nx, ny, index


@inline
def _jiggle_anywhere(region: Region, path: Path, kick: Kick, touch: float) -> tuple[Real, Real]:
    wide = np.float64
    p = Path(
        convert(path.x0, wide), convert(path.y0, wide),
        convert(path.x1, wide), convert(path.y1, wide),
        convert(path.dx, wide), convert(path.dy, wide),
    )  # fmt: skip
    kx, ky = convert(kick.x, wide), convert(kick.y, wide)
    variance, draws = kick.spread * kick.spread, words(kick.particle, kick.stream)
    first, ax, ay, index = _next_wall(region, p, like(kx, -1.0), touch)
    second, bx, by, _ = _next_wall(region, p, index, touch)
    push, drag = _rebound(first, kx * ax + ky * ay, variance, draws[0], touch)
    drag = where(second.after > touch, drag, 0.0)
    kx, ky = kx + push * ax + drag * ay, ky + push * ay - drag * ax
    push, drag = _rebound(second, kx * bx + ky * by, variance, draws[1], touch)
    drag = where(first.after > touch, drag, 0.0)
    kx, ky = kx + push * bx + drag * by, ky + push * by - drag * bx
    x, y = confine(region, p.x1 + kx, p.y1 + ky, p.x1, p.y1)
    # What is still outside is mirrored, since leaving it on the wall would crowd the wall.
    x, y = confine(region, 2.0 * x - (p.x1 + kx), 2.0 * y - (p.y1 + ky), p.x1, p.y1)
    return convert(x, path.x0), convert(y, path.x0)


@by_type
def jiggle(region: Any, path: Any, kick: Any, touch: Any) -> Any:
    """The end of `path` with noise added."""
    return _jiggle_anywhere if region.instance_class is Region else _jiggle_in_box
