"""The sieve's stages in a maze, for lanes of float64 particles. `maze_map` tells which applies."""

import math
from typing import NamedTuple

import numpy as np

from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.lanes import take, take_four, truncated
from fastswarm.kernels.compiler.load_store import on_stack
from fastswarm.kernels.compiler.simd import Mask, Real, bits, convert, maximum, minimum, sqrt, where
from fastswarm.kernels.motion.courses import Body
from fastswarm.kernels.motion.laws import presses
from fastswarm.kernels.motion.legs import Leg, Sorted
from fastswarm.kernels.motion.nook_layers import through_nook
from fastswarm.kernels.motion.nooks import ROW, Nook, is_same, set_plane
from fastswarm.kernels.motion.segments import SIDE, TX0, X0, MazeRegion
from fastswarm.kernels.motion.shortcuts import Pair, cell_of, law_of, past_plane, plane_of
from fastswarm.kernels.points.convex_walls import along_convex_wall, may_hold

_TABLE = 2 * ROW


class _Nearby(NamedTuple):
    first: Real
    second: Real
    kin_room: Real
    among_kin: Mask  # whether the command stays within the map's first distance
    among_whole: Mask  # and within its second


@inline
def _nearby(maze: MazeRegion, point: Body, p: Pair, d: Pair) -> _Nearby:
    first, second, room, wider = take_four(maze.nearby, 4 * cell_of(maze, maze.nearby, p[0], p[1]))
    reach = sqrt(d[0] * d[0] + d[1] * d[1]) + maze.inset + (maze.thickest + 2 * point.hold)
    room, wider = convert(room, np.float64), convert(wider, np.float64)
    return _Nearby(truncated(first), truncated(second), room, room > reach, wider > reach)


@routine
def sort_in_maze(maze: MazeRegion, point: Body, p: Pair, d: Pair) -> Sorted:
    """Move the particles whose whole flight the nearest piece spans, if that is straight."""
    (x, y), near, radius = p, _nearby(maze, point, p, d), maximum(maze.inset, point.skin)
    x0, y0, x1, y1 = take_four(maze.pieces, near.first * (SIDE + 1) + X0)
    tx, ty, end_tx, end_ty = take_four(maze.pieces, near.first * (SIDE + 1) + TX0)
    # Told from the numbers at hand, which spares a look-up.
    straight = tx * end_tx + ty * end_ty > 1 - 1e-15
    straight &= abs((x1 - x0) * ty - (y1 - y0) * tx) < point.skin
    gap = (y - y0) * tx - (x - x0) * ty - radius
    rise, along = d[1] * tx - d[0] * ty, d[0] * tx + d[1] * ty
    past, short = (x - x0) * tx + (y - y0) * ty, (x1 - x) * tx + (y1 - y) * ty
    spanned = minimum(past + minimum(along, 0.0), short - maximum(along, 0.0)) > point.hold
    done = near.among_kin & straight & spanned & (gap >= -0.5 * point.skin)
    if bits(may_hold(point, (-ty, tx), d, math.inf)):
        done &= ~may_hold(point, (-ty, tx), d, law_of(maze, near.first)[0])
    meets, (dx, dy) = done & presses(rise, along) & (gap + rise <= maze.thickest + point.hold), d
    if bits(meets):
        mu, layer = law_of(maze, near.first)
        slowed = past_plane((gap, -ty, tx), d, mu, layer, point.touch, 0.5 * point.play)
        dx, dy = where(meets, slowed[0], dx), where(meets, slowed[1], dy)
    in_nook = ~near.among_kin & near.among_whole
    return Sorted(x + dx, y + dy, done, near.among_kin & ~done, in_nook, near.first)


@routine
def leg_round_bend(maze: MazeRegion, point: Body, p: Pair, d: Pair) -> Leg:
    near = _nearby(maze, point, p, d)
    room = where(near.among_kin, near.kin_room, -math.inf)
    return along_convex_wall(maze, point, (near.first, room, near.among_whole), p, d)


@routine
def leg_in_nook(maze: MazeRegion, point: Body, p: Pair, d: Pair) -> Leg:
    near, radius = _nearby(maze, point, p, d), maximum(maze.inset, point.skin)
    table = on_stack(_TABLE, maze.walls)
    first, second = plane_of(maze, near.first, p, radius), plane_of(maze, near.second, p, radius)
    set_plane(table, 0, first)
    set_plane(table, 1, second)
    layer = law_of(maze, near.first)[1]
    wanted = near.among_whole & is_same(layer, law_of(maze, near.second)[1])
    wanted &= (first[0] >= -0.5 * point.skin) & (second[0] >= -0.5 * point.skin)
    wanted &= take(maze.pieces, near.first * (SIDE + 1) + SIDE) == 0.0
    for _, nx, ny, mu in (first, second):
        wanted &= ~may_hold(point, (nx, ny), d, mu)
    return through_nook(Nook(table, 2, layer, point.touch, 0.5 * point.play), p, d, wanted)
