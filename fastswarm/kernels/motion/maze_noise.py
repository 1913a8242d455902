"""Noise on independent particles in a maze."""

import math
from typing import Any

import numpy as np

from fastswarm.kernels.common.random_streams import exponential, words
from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.lanes import (
    epsilon_of,
    pick,
    table_on_stack,
    take,
    take_four,
    truncated,
    with_lane,
)
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.compiler.simd import (
    Mask,
    Real,
    bits,
    convert,
    lowest_bit,
    maximum,
    minimum,
    where,
)
from fastswarm.kernels.motion.courses import Body, body_of
from fastswarm.kernels.motion.maze import Vector, bounce
from fastswarm.kernels.motion.rebound import (
    REACH,
    Approach,
    Kick,
    Path,
    approach_of,
    off_two_walls,
    rebound,
    widened,
)
from fastswarm.kernels.motion.region import MU, NX, NY, OFFSET, layer_of
from fastswarm.kernels.motion.segments import (
    CX,
    CY,
    RADIUS,
    SIDE,
    TX0,
    TX1,
    TY0,
    TY1,
    X0,
    MazeRegion,
    cells_near,
    entries,
    height,
    room_at,
)
from fastswarm.kernels.motion.shortcuts import Pair, cell_of, law_of, plane_of, wide
from fastswarm.kernels.motion.tangent_planes import COLUMNS, PIECE, PLANES, owners

_FLAT = 3.0  # standard deviations: a wall that curves more tightly than this is no plane
_BLUNT = math.cos(0.5)  # unless it turns by less than this


@inline
def _is_smooth_around(maze: MazeRegion, body: Body, x: float, y: float, spread: float) -> bool:
    """Whether the walls within a kick's reach are nearly planes on its scale."""
    if body.radius >= _FLAT * spread:
        return True
    reach, p = body.radius + _FLAT * spread, maze.pieces
    cells = cells_near(maze, x, y, reach)
    for row in range(cells[0], cells[1]):
        for entry in entries(maze, cells, row):
            k = at(maze.listed[at(entry)])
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
        return Approach(maze.size, maze.size, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0, 0.0
    nx, ny, mu = planes[best, NX], planes[best, NY], planes[best, MU]
    planes[best, OFFSET] = -math.inf
    before = max(height(maze, int(planes[best, PIECE]), p.x0, p.y0)[0] - body.radius, 0.0)
    layer = layer_of(maze, int(planes[best, PIECE]))
    return approach_of(p, (before, after), (nx, ny), mu, layer), nx, ny


@routine
def _jiggle_one(
    maze: MazeRegion, body: Body, p: Path, kick: Vector, spread: float, lifts: Vector
) -> Vector:
    """One particle in a maze. `lifts` are two exponential draws.

    The nearest walls act as planes. What is left of the kick is then mirrored along its way, so it
    passes through no wall. A plane would close too much space beside a sharp corner, so there the
    mirror acts alone, as it does without an input, where it keeps a uniform swarm exactly uniform.
    """
    table, u, reach = table_on_stack(PLANES, COLUMNS), (p.dx, p.dy), 2 * REACH * spread
    if (p.dx or p.dy) and room_at(maze, p.x1, p.y1) < body.radius + reach:
        planes = table[: owners(maze, body, (p.x1, p.y1), u, reach, table)]
        if len(planes) and _is_smooth_around(maze, body, p.x1, p.y1, spread):
            first, second = (
                _take_nearest(maze, body, p, planes),
                _take_nearest(maze, body, p, planes),
            )
            kick = off_two_walls(first, second, kick, spread * spread, lifts, body.touch)
    return bounce(maze, body, p.x1, p.y1, kick[0], kick[1])


@routine
def _off_one_plane(
    maze: MazeRegion, point: Body, p: Path, kick: Pair, spread: float, draw: Real
) -> tuple[Real, Real, Mask]:
    """`_jiggle_one` for float64 lanes, and those in which it holds: one straight piece is near."""
    at_, radius = (p.x1, p.y1), maximum(maze.inset, point.skin)
    nearest, _, room, _ = take_four(maze.nearby, 4 * cell_of(maze, maze.nearby, p.x1, p.y1))
    piece, (kx, ky) = truncated(nearest), kick
    x0, y0, x1, y1 = take_four(maze.pieces, piece * (SIDE + 1) + X0)
    (after, nx, ny, mu), layer = plane_of(maze, piece, at_, radius), law_of(maze, piece)[1]
    before = maximum(after + (p.x0 - p.x1) * nx + (p.y0 - p.y1) * ny, 0.0)
    wall, rise = approach_of(p, (before, after), (nx, ny), mu, layer), kx * nx + ky * ny
    push, drag = rebound(wall, rise, spread * spread, draw, point.touch)
    acts = ~((p.dx == 0.0) & (p.dy == 0.0)) & (after <= 2 * REACH * spread)
    push, drag = where(acts, push, 0.0), where(acts, drag, 0.0)
    push -= 2.0 * minimum(after + rise + push, 0.0)  # the mirror
    kx, ky = kx + push * nx + drag * ny, ky + push * ny - drag * nx
    reach = abs(kx) + abs(ky) + 2 * REACH * spread + point.hold
    ends = minimum((p.x1 - x0) * ny - (p.y1 - y0) * nx, (x1 - p.x1) * ny - (y1 - p.y1) * nx)
    holds = (
        (convert(room, np.float64) > reach + radius) & (ends > reach) & (after >= -0.5 * point.skin)
    )
    return p.x1 + kx, p.y1 + ky, holds & (take(maze.pieces, piece * (SIDE + 1) + SIDE) == 0.0)


@inline
def jiggle_in_maze(region: MazeRegion, p: Path, kick: Kick, touch: float) -> tuple[Real, Real]:
    maze, draws = by_reference(region), words(kick.particle, kick.stream)
    first, second = exponential(draws[0]), exponential(draws[1])
    point, shoves = body_of(maze, 0.0, epsilon_of(p.x0), touch, touch), wide((kick.x, kick.y))
    draw = convert(first, np.float64)
    x, y, done = _off_one_plane(maze, point, widened(p), shoves, kick.spread, draw)
    x, y, near = convert(x, p.x0), convert(y, p.x0), bits(~done)
    while near:
        k = lowest_bit(near)
        near &= near - 1
        body = body_of(maze, pick(region.inset, k), epsilon_of(x), touch, touch)
        path = Path(
            pick(p.x0, k), pick(p.y0, k), pick(p.x1, k), pick(p.y1, k), pick(p.dx, k), pick(p.dy, k)
        )
        shove, lifts = (pick(kick.x, k), pick(kick.y, k)), (pick(first, k), pick(second, k))
        there = _jiggle_one(maze, body, path, shove, kick.spread, lifts)
        x, y = with_lane(x, k, there[0]), with_lane(y, k, there[1])
    return x, y
