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
from fastswarm.kernels.common.tolerances import KICK, MAX_NOISE_GRIP, NOISY_TOUCH
from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import by_type, inline, routine
from fastswarm.kernels.compiler.lanes import epsilon_of, pick, table_on_stack, with_lane
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.compiler.simd import (
    Mask,
    Real,
    bits,
    convert,
    like,
    lowest_bit,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastswarm.kernels.motion.courses import Body, body_of
from fastswarm.kernels.motion.laws import presses, slide
from fastswarm.kernels.motion.maze import Vector, bounce
from fastswarm.kernels.motion.region import MU, NX, NY, OFFSET, Region, clamp, confine, wall_at
from fastswarm.kernels.motion.segments import (
    CX,
    CY,
    RADIUS,
    SIDE,
    TX0,
    TX1,
    TY0,
    TY1,
    MazeRegion,
    cells_near,
    entries,
    height,
    is_maze,
    room_at,
)
from fastswarm.kernels.motion.shortcuts import is_clear
from fastswarm.kernels.motion.tangent_planes import COLUMNS, PIECE, PLANES, owners

_REACH = 3.5  # standard deviations: no 32-bit draw finds a wall this far from both ends of a path
_MOST_STRIDES = 1e5  # draws that a command takes in a maze for its travel alone
_FLAT = 3.0  # standard deviations: a wall that curves more tightly than this is no plane
_BLUNT = math.cos(0.5)  # unless it turns by less than this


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
def _holding_gap(region: Region, ux: float, uy: float, spread: float) -> float:
    return min(4 * spread, NOISY_TOUCH * region.size) if ux or uy else 0.0


@inline
def _convex_touch(region: Region, ux: float, uy: float, spread: float) -> float:
    for wall in range(len(region.walls) if region.ring == 0 else 0):
        nx, ny = region.walls[wall, NX], region.walls[wall, NY]
        if region.walls[wall, MU] == math.inf and presses(
            abs(ux * nx + uy * ny), ux * ny - uy * nx
        ):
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
def _lift(word: Real, model: Real) -> Real:
    return convert(exponential(word), model)


@inline
def _rebound(
    wall: _Approach, kick: Real, variance: float, draw: Real, touch: float
) -> tuple[Real, Real]:
    """What a wall adds to a kick along its normal, and the friction that goes with that.

    `draw` is exponential.
    """
    wanted = where(
        wall.after <= touch, minimum(wall.normal, -wall.before), wall.after - wall.before
    )
    rise = wanted + kick
    lift = draw * (2.0 * variance)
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
        push, drag = _rebound(side, sx * kick.x, variance, _lift(draws[0], x), touch)
        x, y = (
            where(near_side, x + sx * push, x),
            where(near_side & (base.after > touch), y + drag, y),
        )
    if bits(near_base):
        push, drag = _rebound(base, sy * kick.y, variance, _lift(draws[1], x), touch)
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
def _off_two_walls(
    first: Any, second: Any, kick: tuple[Real, Real], variance: float, lifts: Any, touch: float
) -> tuple[Real, Real]:
    """A kick with what two walls add to it. Each wall is an approach, and then its normal."""
    (kx, ky), (a, ax, ay), (b, bx, by) = kick, first, second
    push, drag = _rebound(a, kx * ax + ky * ay, variance, lifts[0], touch)
    drag = where(b.after > touch, drag, 0.0)
    kx, ky = kx + push * ax + drag * ay, ky + push * ay - drag * ax
    push, drag = _rebound(b, kx * bx + ky * by, variance, lifts[1], touch)
    drag = where(a.after > touch, drag, 0.0)
    return kx + push * bx + drag * by, ky + push * by - drag * bx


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
    first = _next_wall(region, p, like(kx, -1.0), touch)
    second = _next_wall(region, p, first[3], touch)
    lifts = _lift(draws[0], kx), _lift(draws[1], kx)
    kx, ky = _off_two_walls(first[:3], second[:3], (kx, ky), variance, lifts, touch)
    x, y = confine(region, p.x1 + kx, p.y1 + ky, p.x1, p.y1)
    # What is still outside is mirrored, since leaving it on the wall would crowd the wall.
    x, y = confine(region, 2.0 * x - (p.x1 + kx), 2.0 * y - (p.y1 + ky), p.x1, p.y1)
    return convert(x, path.x0), convert(y, path.x0)


@inline
def _is_smooth_around(maze: MazeRegion, body: Body, x: float, y: float, spread: float) -> bool:
    """Whether the walls within a kick's reach are nearly planes on its scale."""
    if body.radius >= _FLAT * spread:
        return True
    reach, p = body.radius + _FLAT * spread, maze.pieces
    cells = cells_near(maze, x, y, reach)
    for row in range(cells[0], cells[1]):
        for entry in entries(maze, cells, row):
            k = at(maze.listed[at(entry), 0])
            if p[k, SIDE] > 0 and p[k, RADIUS] + body.radius < _FLAT * spread:
                turns = p[k, TX0] * p[k, TX1] + p[k, TY0] * p[k, TY1] < _BLUNT
                if turns and math.hypot(x - p[k, CX], y - p[k, CY]) < reach + p[k, RADIUS]:
                    return False
    return True


@inline
def _take_nearest(maze: MazeRegion, body: Body, p: Path, planes: Array) -> Any:
    """The approach to the nearest of the tangent planes, and its normal. That plane is used up."""
    best, after = -1, math.inf
    for row in range(len(planes)):
        if -planes[row, OFFSET] < after - body.touch:
            best, after = row, -planes[row, OFFSET]
    if best < 0:
        return _Approach(maze.size, maze.size, 0.0, 0.0, 0.0), 0.0, 0.0
    nx, ny, mu = planes[best, NX], planes[best, NY], planes[best, MU]
    planes[best, OFFSET] = -math.inf
    before = max(height(maze, int(planes[best, PIECE]), p.x0, p.y0)[0] - body.radius, 0.0)
    return _Approach(before, after, p.dx * nx + p.dy * ny, p.dx * ny - p.dy * nx, mu), nx, ny


@routine
def jiggle_one(
    maze: MazeRegion, body: Body, p: Path, kick: Vector, spread: float, lifts: Vector
) -> Vector:
    """One particle in a maze. `lifts` are two exponential draws.

    The nearest walls act as planes. What is left of the kick is then mirrored along its way, so it
    passes through no wall. A plane would close too much space beside a sharp corner, so there the
    mirror acts alone, as it does without an input, where it keeps a uniform swarm exactly uniform.
    """
    table, u, reach = table_on_stack(PLANES, COLUMNS), (p.dx, p.dy), 2 * _REACH * spread
    if (p.dx or p.dy) and room_at(maze, p.x1, p.y1) < body.radius + reach:
        planes = table[: owners(maze, body, (p.x1, p.y1), u, reach, table)]
        if len(planes) and _is_smooth_around(maze, body, p.x1, p.y1, spread):
            first, second = (
                _take_nearest(maze, body, p, planes),
                _take_nearest(maze, body, p, planes),
            )
            kick = _off_two_walls(first, second, kick, spread * spread, lifts, body.touch)
    return bounce(maze, body, p.x1, p.y1, kick[0], kick[1])


@inline
def _jiggle_in_maze(region: MazeRegion, p: Path, kick: Kick, touch: float) -> tuple[Real, Real]:
    x, y, wide = p.x1 + kick.x, p.y1 + kick.y, np.float64
    end, own = (
        (convert(p.x1, wide), convert(p.y1, wide)),
        (convert(kick.x, wide), convert(kick.y, wide)),
    )
    near = bits(~is_clear(region, end, own, _REACH * kick.spread + 2 * touch))
    if not near:
        return x, y
    maze, draws = by_reference(region), words(kick.particle, kick.stream)
    first, second = exponential(draws[0]), exponential(draws[1])
    while near:
        k = lowest_bit(near)
        near &= near - 1
        body = body_of(maze, pick(region.inset, k), epsilon_of(x), touch, touch)
        path = Path(
            pick(p.x0, k), pick(p.y0, k), pick(p.x1, k), pick(p.y1, k), pick(p.dx, k), pick(p.dy, k)
        )
        shove, lifts = (pick(kick.x, k), pick(kick.y, k)), (pick(first, k), pick(second, k))
        there = jiggle_one(maze, body, path, shove, kick.spread, lifts)
        x, y = with_lane(x, k, there[0]), with_lane(y, k, there[1])
    return x, y


@by_type
def jiggle(region: Any, path: Any, kick: Any, touch: Any) -> Any:
    """The end of `path` with noise added."""
    others = {Region: _jiggle_anywhere, MazeRegion: _jiggle_in_maze}
    return others.get(region.instance_class, _jiggle_in_box)
