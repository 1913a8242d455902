"""One leg along a stretch of a maze's wall that is smooth and convex, or part of a round outline.

Just one of its pieces acts on a particle at any time: the one that spans it. A leg flies on, from
span to span, until a piece acts, and follows that piece to its end at most.
"""

import math
from typing import Any, NamedTuple

from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.lanes import take, take_four
from fastswarm.kernels.compiler.simd import Mask, Real, bits, like, maximum, minimum, sqrt, where
from fastswarm.kernels.motion.box import mean_factor
from fastswarm.kernels.motion.courses import SHARP, Body
from fastswarm.kernels.motion.laws import Layer, holds_parallel, layer_factor, presses
from fastswarm.kernels.motion.legs import Leg
from fastswarm.kernels.motion.region import TINY
from fastswarm.kernels.motion.round_walls import SHORTEST, RoundWall, along_round_wall, half_chord
from fastswarm.kernels.motion.segments import CX, NEXT, PREVIOUS, SIDE, TX0, X0, MazeRegion
from fastswarm.kernels.motion.shortcuts import Pair, law_of, past_plane

_MOST_SPANS = 8  # that one flight looks at
_BLUR = 1e-6  # radians: in a layer, this near to the end of a span counts as past it


class _Piece(NamedTuple):
    """As a particle sees it. The input has the unit direction e."""

    side: Real
    ring: Real  # the radius at which centres touch a round piece
    mu: Real
    layer: Layer
    gap: Real
    nx: Real
    ny: Real
    a: Real  # the particle's place from the centre, along e and across it
    b: Real
    forward: Mask  # whether e heads for its NEXT end
    behind: Real  # the distances to the normals at the end that e leaves, and at the other
    ahead: Real
    end_sin: Real  # the parts of e out through the normal at that end, and against the wall there
    end_cos: Real


@inline
def may_hold(point: Body, n: Pair, d: Pair, mu: Real) -> Mask:
    """Under noise a parallel no-slip wall holds from afar, which only the general path knows."""
    holds = holds_parallel(d[0] * n[0] + d[1] * n[1], d[0] * n[1] - d[1] * n[0], mu)
    return holds & (point.hold > point.touch)


@inline
def _seen(maze: MazeRegion, piece: Real, radius: Real, p: Pair, e: Pair) -> _Piece:
    (x, y), row, (mu, layer) = p, piece * (SIDE + 1), law_of(maze, piece)
    x0, y0, x1, y1 = take_four(maze.pieces, row + X0)
    tx0, ty0, tx1, ty1 = take_four(maze.pieces, row + TX0)
    cx, cy, ring, side = take_four(maze.pieces, row + CX)
    rx, ry, straight, ring = x - cx, y - cy, side == 0.0, ring + side * radius
    r = sqrt(rx * rx + ry * ry)
    outward = side / maximum(r, TINY)
    nx, ny = where(straight, -ty0, rx * outward), where(straight, tx0, ry * outward)
    gap = where(straight, (x - x0) * nx + (y - y0) * ny - radius, side * (r - ring))
    past, short = (x - x0) * tx0 + (y - y0) * ty0, (x1 - x) * tx1 + (y1 - y) * ty1
    forward = e[0] * ny - e[1] * nx > 0.0
    tx, ty = where(forward, tx1, tx0), where(forward, ty1, ty0)
    along, a, b = e[0] * tx + e[1] * ty, rx * e[0] + ry * e[1], ry * e[0] - rx * e[1]
    behind, ahead = where(forward, past, short), where(forward, short, past)
    end_sin, end_cos = where(forward, along, -along), e[0] * ty - e[1] * tx
    return _Piece(
        side, ring, mu, layer, gap, nx, ny, a, b, forward, behind, ahead, end_sin, end_cos
    )


@inline
def _until_it_acts(piece: _Piece, fall: Real, acts: Mask, touch: float) -> Real:
    """The flight to its layer or its wall, if it had no ends."""
    above, rim = piece.gap - piece.layer.thickness, piece.ring + piece.side * piece.layer.thickness
    to_circle = maximum(-piece.side * half_chord(maximum(rim, 0.0), piece.b) - piece.a, 0.0)
    to_circle = where((piece.side > 0.0) & (abs(piece.b) >= rim), math.inf, to_circle)
    flight = where(piece.side == 0.0, above / maximum(fall, TINY), to_circle)
    return where(acts & (above <= touch), 0.0, flight)


@inline
def _fly(maze: MazeRegion, point: Body, start: Any, p: Pair, e: Pair, length: Real) -> Any:
    """The piece that acts, where it was seen from, the flight on to it, and if it does or none."""
    index, room, whole = start
    radius, flown, pending = maximum(maze.inset, point.skin), like(length, 0.0), room > 0.0
    free = meets = pending & ~pending
    for _ in range(_MOST_SPANS):
        piece = _seen(maze, index, radius, (p[0] + flown * e[0], p[1] + flown * e[1]), e)
        fall, endless = -(e[0] * piece.nx + e[1] * piece.ny), whole & ~(piece.side == 0.0)
        acts = presses(-fall, e[0] * piece.ny - e[1] * piece.nx)
        blur = where(piece.layer.thickness > 0.0, _BLUR * abs(piece.gap + radius), 0.0) + point.play
        held = acts & (piece.gap <= point.touch) & (piece.layer.slip == 0.0)
        back = ~endless & (piece.behind < -2.0 * blur)
        on = ~endless & (piece.ahead < where(held, -2.0 * blur, blur))
        spans = pending & ~(back | on)
        # A piece that spans a particle within the room is of the kin, unless it faces away.
        pending &= ~spans | (
            (piece.gap >= -0.5 * point.skin) & (endless | (piece.gap + radius + flown < room))
        )
        pending &= ~(spans & may_hold(point, (piece.nx, piece.ny), e, piece.mu))
        entry, rest = _until_it_acts(piece, fall, acts, point.touch), length - flown
        leaves = where(endless, math.inf, piece.ahead / maximum(piece.end_sin, TINY))
        shielded = ~acts | (piece.gap - fall * rest > maze.thickest + point.hold)
        clear = (shielded & (piece.side >= 0.0)) | (minimum(entry, leaves) >= rest)
        free |= pending & spans & clear
        meets |= pending & spans & ~clear & (entry <= leaves)
        pending &= ~(free | meets)
        if not bits(pending):
            break
        flown = where(pending & spans, flown + leaves, flown)
        way = where(piece.forward ^ (back & ~on), like(index, NEXT), PREVIOUS)
        index = where(pending, take(maze.links, 2 * index + way), index)
    return piece, endless, flown, entry, meets, free


@inline
def _time_to_go(
    layer: Layer, gap: Real, fall: Real, speed: Real, distance: Real, most: Real
) -> Real:
    """Along a straight wall in its layer, by Newton's method, which never gives too long a time."""
    scale, time = 1.0 / layer.thickness, like(gap, 0.0)
    depth, descent = gap * scale, maximum(fall, 0.0) * scale
    for _ in range(3):
        short = distance - speed * time * mean_factor(depth, descent * time, layer)
        time += short / maximum(speed * layer_factor(depth - descent * time, layer), TINY)
        time = minimum(time, most)
    return time


@inline
def _along_straight(
    piece: _Piece, point: Body, e: Pair, entry: Real, time: Real, wanted: Mask
) -> Leg:
    """From where the piece starts to act. The leg's end is a displacement, and `left` a time."""
    fall, whole = -(e[0] * piece.nx + e[1] * piece.ny), time
    plane = piece.gap - fall * entry, piece.nx, piece.ny
    distance, layered = piece.ahead - piece.end_sin * entry, piece.layer.thickness > 0.0
    for again in range(2):
        d = time * e[0], time * e[1]
        dx, dy = past_plane(plane, d, piece.mu, piece.layer, point.touch, 0.5 * point.play)
        overruns = abs(dx * piece.ny - dy * piece.nx) > distance
        if again or not bits(wanted & overruns & layered):
            break
        gap = maximum(plane[0], 0.0)
        shorter = _time_to_go(piece.layer, gap, fall, piece.end_sin, distance, time)
        time = where(overruns & layered, shorter, time)
    return Leg(dx, dy, whole - time, layered | ~overruns)


@inline
def _along_round(
    piece: _Piece, point: Body, e: Pair, entry: Real, time: Real, endless: Mask
) -> Leg:
    """Likewise. Once the input is tangent to a post, nothing of the kin can act again."""
    ends = ~endless & presses(-piece.end_cos, piece.end_sin)
    end = where(ends, minimum(piece.end_sin / (1.0 + piece.end_cos), 1.0), piece.side)
    # On a corner too sharp to resolve it stops just short, and so keeps the side that it came from.
    sharp = piece.ring < SHARP * point.skin
    ring = where(sharp, piece.ring + 0.5 * point.touch, piece.ring)
    wall, start = RoundWall(ring, piece.side, piece.mu, piece.layer, end), piece.a + entry
    a, b, left, holds = along_round_wall(wall, start, piece.b, time, point.touch)
    released = ~ends & (piece.side > 0.0) & (a == 0.0)
    da, db = a - start + where(released, left, 0.0), b - piece.b
    # Whether a graze or a corner too sharp to resolve is felt is left to the general path.
    doubtful = sharp | (abs(piece.b) > piece.ring - 4 * point.touch)
    holds &= ~(doubtful & (piece.layer.thickness == 0.0))
    return Leg(da * e[0] - db * e[1], da * e[1] + db * e[0], where(released, 0.0, left), holds)


@inline
def along_convex_wall(maze: MazeRegion, point: Body, start: Any, p: Pair, d: Pair) -> Leg:
    """`start` is a piece, the room of its kin, and whether a round one is as a whole circle."""
    length = sqrt(d[0] * d[0] + d[1] * d[1])
    inverse = 1.0 / maximum(length, SHORTEST)
    e = d[0] * inverse, d[1] * inverse
    piece, endless, flown, entry, meets, free = _fly(maze, point, start, p, e, length)
    straight, round_ = meets & (piece.side == 0.0), meets & ~(piece.side == 0.0)
    flight = flown + entry
    dx = dy = left = like(length, 0.0)
    holds, time = free, length - flight
    if bits(straight):
        dx, dy, left, valid = _along_straight(piece, point, e, entry, time, straight)
        holds |= straight & valid
    if bits(round_):
        leg = _along_round(piece, point, e, entry, where(round_, time, 0.0), endless)
        dx, dy, left = (
            where(round_, leg.x, dx),
            where(round_, leg.y, dy),
            where(round_, leg.left, left),
        )
        holds |= round_ & leg.holds
    dx, dy = where(free, d[0], flight * e[0] + dx), where(free, d[1], flight * e[1] + dy)
    return Leg(p[0] + dx, p[1] + dy, where(free, 0.0, left * inverse), holds & (length > SHORTEST))
