"""Cheap ways to move lanes of float64 particles that meet no wall, or only one straight wall."""

import math
from typing import Any

import numpy as np

from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.lanes import take, truncated
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.compiler.simd import (
    Mask,
    Real,
    bits,
    convert,
    fma,
    like,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastswarm.kernels.motion.box import mean_factor
from fastswarm.kernels.motion.courses import Body
from fastswarm.kernels.motion.laws import Layer, presses, slide
from fastswarm.kernels.motion.region import BEND, MU, NX, NY, OFFSET, SLIP, THICKNESS, TINY, Region
from fastswarm.kernels.motion.segments import CX, CY, RADIUS, SIDE, TX0, TY0, X0, Y0, MazeRegion

Pair = tuple[Real, Real]


@inline
def past_plane(plane: Any, d: Pair, mu: Real, layer: Layer, touch: float, rounding: float) -> Pair:
    """What one straight wall leaves of a displacement that presses it.

    `plane` is the gap and the normal. A particle more than `rounding` beyond it is put back.
    """
    gap, nx, ny = plane
    descent, along = maximum(-(d[0] * nx + d[1] * ny), 0.0), d[0] * ny - d[1] * nx
    depth, sliding = where(gap > touch, gap, 0.0), slide(along, descent, mu)
    travel = fma(minimum(depth / maximum(descent, TINY), 1.0), along - sliding, sliding)
    if bits(layer.thickness > 0.0):
        scale = 1.0 / layer.thickness
        slowed = along * mean_factor(depth * scale, descent * scale, layer)
        travel = where(layer.thickness > 0.0, slowed, travel)
    fall = minimum(descent, where(gap < -rounding, gap, depth))
    return travel * ny - fall * nx, -travel * nx - fall * ny


@inline
def _law_of(region: Region, wall: Real) -> tuple[Real, Layer]:
    """Of the walls in int32 lanes."""
    w, row = region.walls, wall * (BEND + 1)
    mu = take(w, row + MU)
    if region.thinnest == 0:
        return mu, Layer(like(mu, 0.0), like(mu, 1.0), like(mu, 0.0))
    return mu, Layer(take(w, row + THICKNESS), take(w, row + SLIP), take(w, row + BEND))


@inline
def _gap(region: Region, wall: int, x: Real, y: Real) -> Real:
    w, k = region.walls, at(wall)
    return fma(x, w[k, NX], fma(y, w[k, NY], -w[k, OFFSET] - region.inset))


@inline
def _pressing(region: Region, wall: int, d: Pair) -> tuple[Mask, Real]:
    """Whether a displacement presses a wall, and by how much it comes nearer."""
    nx, ny = region.walls[at(wall), NX], region.walls[at(wall), NY]
    normal = d[0] * nx + d[1] * ny
    return presses(normal, d[0] * ny - d[1] * nx), -normal


@inline
def open_radius(region: Region) -> float:
    """Of the disc round a convex region's centre that no wall or layer reaches."""
    w = region.walls
    if region.ring > 0:
        return region.ring - w[0, THICKNESS]
    radius = math.inf
    for k in range(len(w)):
        gap = w[k, NX] * region.center_x + w[k, NY] * region.center_y - w[k, OFFSET]
        radius = min(radius, gap - w[k, THICKNESS])
    return radius


@routine
def walls_in_reach(region: Region, p: Pair, d: Pair, touch: float, table: Array) -> int:
    """Copy the walls of a polygon that some lane could feel. Count them, or -1 if too many."""
    w, count = region.walls, 0
    reach = 1.001 * sqrt(d[0] * d[0] + d[1] * d[1]) + 4 * touch
    for wall in range(len(w)):
        spare, thickness = _gap(region, wall, p[0], p[1]) - reach, 1.001 * w[at(wall), THICKNESS]
        if bits(spare < thickness) and bits(
            spare < where(_pressing(region, wall, d)[0], thickness, 0.0)
        ):
            if count == len(table):
                return -1
            for column in range(BEND + 1):
                table[at(count), at(column)] = w[at(wall), at(column)]
            count += 1
    return count


@routine
def past_one_wall(region: Region, p: Pair, d: Pair, touch: float) -> tuple[Real, Real, Mask]:
    """The ends of moves in a polygon, and the lanes that feel at most one wall, where they hold."""
    w, (x, y) = region.walls, p
    soonest, first, gap = like(x, math.inf), like(x, 0.0), like(x, 0.0)
    for wall in range(len(w)):
        here = _gap(region, wall, x, y)
        acts, descent = _pressing(region, wall, d)
        entry = here - (w[at(wall), THICKNESS] + 2 * touch)
        felt = acts & (entry < descent)
        if bits(felt):
            time = entry / maximum(descent, 1e-100)
            sooner = felt & (time < soonest)
            soonest, first = where(sooner, time, soonest), where(sooner, wall, first)
            gap = where(sooner, here, gap)
    free = soonest == math.inf
    if not bits(~free):
        return x + d[0], y + d[1], free
    wall_of = truncated(first)
    nx, ny = take(w, wall_of * (BEND + 1) + NX), take(w, wall_of * (BEND + 1) + NY)
    mu, layer = _law_of(region, wall_of)
    dx, dy = past_plane((gap, nx, ny), d, mu, layer, touch, 0.25 * touch)
    # The path lies in the triangle of its start, its end, and where free flight would land.
    flight = minimum(maximum(gap, 0.0) / maximum(-(d[0] * nx + d[1] * ny), TINY), 1.0)
    alone = ~free
    for wall in range(len(w)):
        acts, descent = _pressing(region, wall, d)
        end = _gap(region, wall, x + dx, y + dy)
        nearest = minimum(end, _gap(region, wall, x, y) - flight * descent)
        clear = where(acts, nearest - w[at(wall), THICKNESS], end) > 2 * touch
        alone &= clear | (first == wall)
    return x + where(free, d[0], dx), y + where(free, d[1], dy), free | alone


@inline
def _cells_of(maze: MazeRegion, x: Real, y: Real) -> Real:
    """In the maps `room`, `sole` and `sole_room`."""
    (rows, columns), scale = maze.room.shape, 1.0 / maze.room_cell
    row = truncated(minimum(maximum((y - maze.bottom) * scale, 0.0), rows - 1.0))
    return row * columns + truncated(minimum(maximum((x - maze.left) * scale, 0.0), columns - 1.0))


@inline
def is_clear(maze: MazeRegion, p: Pair, d: Pair, margin: Real) -> Mask:
    """Whether a particle is further from every wall than its displacement and a margin."""
    room = convert(take(maze.room, _cells_of(maze, p[0], p[1])), np.float64) - (maze.inset + margin)
    return (room > 0.0) & (room * room > d[0] * d[0] + d[1] * d[1])


@routine
def past_one_piece(maze: MazeRegion, point: Body, p: Pair, d: Pair) -> tuple[Real, Real, Mask]:
    """As `past_one_wall`, in a maze. `point` gives the tolerances."""
    (x, y), table, radius = p, maze.pieces, maximum(maze.inset, point.skin)
    cell = _cells_of(maze, x, y)
    piece, others = take(maze.sole, cell), convert(take(maze.sole_room, cell), np.float64)
    others -= radius + (maze.thickest + point.hold)
    alone = (others > 0.0) & (others * others > d[0] * d[0] + d[1] * d[1])
    row = piece * (SIDE + 1)
    nx, ny, side = -take(table, row + TY0), take(table, row + TX0), take(table, row + SIDE)
    gap = (x - take(table, row + X0)) * nx + (y - take(table, row + Y0)) * ny - radius
    descent = -(d[0] * nx + d[1] * ny)
    mu, layer = _law_of(maze, piece)
    acts = presses(-descent, d[0] * ny - d[1] * nx)
    free = ~acts | (gap - descent > layer.thickness + point.hold)
    alone &= (gap + radius > 0.0) & ~presses(abs(descent), d[0] * ny - d[1] * nx) | ~(side == 0.0)
    if bits(alone & ~(side == 0.0)):
        ax, ay = x - take(table, row + CX), y - take(table, row + CY)
        ring = take(table, row + RADIUS) + side * (radius + layer.thickness + point.hold)
        # A flight is nearest to a round outline at its end, and to a post where it passes it.
        passing = -(ax * d[0] + ay * d[1]) / maximum(d[0] * d[0] + d[1] * d[1], TINY)
        share = where(side > 0.0, minimum(passing, 1.0), 1.0)
        ax, ay = ax + share * d[0], ay + share * d[1]
        misses = (share < 0.0) | ((ring > 0.0) & (side * (ax * ax + ay * ay - ring * ring) > 0.0))
        free = (misses & ~(side == 0.0)) | (free & (side == 0.0))
        alone &= free | (side == 0.0)
    dx, dy = past_plane((gap, nx, ny), d, mu, layer, point.touch, 0.5 * point.play)
    return x + where(free, d[0], dx), y + where(free, d[1], dy), alone
