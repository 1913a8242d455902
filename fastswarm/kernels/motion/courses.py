"""Where a particle that goes straight, or round a circle, first meets a wall of a maze.

A course is `p(s) = p + (t s - n k s^2 / 2) / (1 + k^2 s^2 / 4)`, with the heading t, the normal n
and the curvature k. On a line s is the distance; on a circle it is `2 tan(angle / 2) / |k|`. In
this form a course meets any line or circle at the root of a quadratic.

Even a point keeps a *skin* of a few roundings from the walls. So it is always on one side of a
wall, however thin, and the sign of its height above a piece says whether that piece faces it.
"""

import math
from typing import NamedTuple

from fastswarm.kernels.common.tolerances import PARALLEL
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import at
from fastswarm.kernels.motion.segments import (
    CX,
    CY,
    NEXT,
    PREVIOUS,
    SIDE,
    TX0,
    TX1,
    TY0,
    TY1,
    MazeRegion,
    cells_near,
    entries,
    height,
    is_corner,
    is_smooth,
    span,
)

_SKIN = 64 * 2.0**-52  # of the largest coordinate
_SKIN_ROUNDINGS = 2.0  # but at least this many of the precision that stores positions
SHARP = 16  # skins: a smaller particle cannot resolve the arc round a corner, and needs none
_HOP = 1.5  # cells: the longest leg, which bounds the walls that one leg looks at


class Body(NamedTuple):
    radius: float  # at least the skin
    skin: float
    play: float  # the rounding allowed at the end of a piece, and in a graze
    touch: float  # the gap that counts as contact
    hold: float  # and that at which a no-slip wall parallel to the input holds
    hop: float


class Course(NamedTuple):
    x: float
    y: float
    tx: float
    ty: float
    nx: float
    ny: float
    curvature: float  # positive if the course bends away from the normal


@inline
def body_of(maze: MazeRegion, radius: float, epsilon: float, touch: float, hold: float) -> Body:
    """`epsilon` is that of the precision in which positions are stored."""
    extent = max(-maze.left, maze.right, -maze.bottom, maze.top)
    skin = max(_SKIN, _SKIN_ROUNDINGS * epsilon) * extent
    touch, hop = max(touch, skin), max(_HOP * maze.cell, radius)
    return Body(max(radius, skin), skin, skin / 4, touch, max(hold, touch), hop)


@inline
def straight(x: float, y: float, tx: float, ty: float) -> Course:
    return Course(x, y, tx, ty, 0.0, 0.0, 0.0)


@inline
def ahead(c: Course, s: float) -> Course:
    """The course from `s` on."""
    if c.curvature == 0:
        return straight(c.x + s * c.tx, c.y + s * c.ty, c.tx, c.ty)
    half = 0.5 * c.curvature * s
    scale = 1.0 / (1.0 + half * half)
    cos, sin = (1.0 - half * half) * scale, 2.0 * half * scale
    x, y = c.x + (c.tx - half * c.nx) * s * scale, c.y + (c.ty - half * c.ny) * s * scale
    tx, ty = cos * c.tx - sin * c.nx, cos * c.ty - sin * c.ny
    return Course(x, y, tx, ty, cos * c.nx + sin * c.tx, cos * c.ny + sin * c.ty, c.curvature)


@inline
def _descent(c: Course, f: float, gx: float, gy: float, bend: float, graze: float) -> float:
    """Where `f + g . d + bend |d|^2 / 2`, at the displacement d, first falls through 0.

    A dip no deeper than `graze` does not count.
    """
    k, slope = c.curvature, gx * c.tx + gy * c.ty
    a = 0.25 * f * k * k + 0.5 * (bend - k * (gx * c.nx + gy * c.ny))
    square = slope * slope - 4.0 * a * f
    if slope < -PARALLEL:
        if f > 0:
            return 2.0 * f / (math.sqrt(square) - slope) if square > 4 * a * graze else math.inf
        return 0.0 if slope * slope > 4 * a * graze else math.inf
    return (max(slope, 0.0) + math.sqrt(square)) / (-2.0 * a) if a < 0 <= square else math.inf


@inline
def to_line(c: Course, distance: float, nx: float, ny: float) -> float:
    """Where a course crosses the line that lies `distance` behind it along the normal `nx, ny`."""
    return _descent(c, max(distance, 0.0), nx, ny, 0.0, 0.0)


@routine
def _is_nook(maze: MazeRegion, body: Body, piece: int, end: int, x: float, y: float) -> bool:
    """Whether a point lies in a nook at one end of a piece, and not behind its other wall."""
    other = maze.links[at(piece), at(end)]
    return not is_smooth(maze, piece, end) and height(maze, other, x, y)[0] >= -0.5 * body.skin


@inline
def bears_on(
    maze: MazeRegion, body: Body, piece: int, x: float, y: float, vx: float, vy: float
) -> bool:
    """Whether a piece spans a point with this velocity.

    At a smooth joint the velocity decides, so a particle leaves one piece as it takes up the next.
    In a nook both pieces bear on it.
    """
    p, k = maze.pieces, at(piece)
    past, short = span(maze, piece, x, y)
    if min(past, short) <= -2 * body.play or (
        body.radius < SHARP * body.skin and is_corner(maze, piece)
    ):
        return False
    if past <= body.play and vx * p[k, TX0] + vy * p[k, TY0] < 0:
        return _is_nook(maze, body, piece, PREVIOUS, x, y)
    if short <= body.play and vx * p[k, TX1] + vy * p[k, TY1] > 0:
        return _is_nook(maze, body, piece, NEXT, x, y)
    return True


@inline
def _meeting(maze: MazeRegion, body: Body, c: Course, piece: int, limit: float) -> float:
    """Where a course enters the band that a piece closes to centres, if that is before `limit`."""
    h, nx, ny, bend = height(maze, piece, c.x, c.y)
    gap = h - body.radius
    gap = 0.0 if abs(gap) <= body.touch and nx * c.tx + ny * c.ty < 0 else gap
    gap = max(gap, 0.0) if bend < 0 else gap
    s = _descent(c, gap * (1.0 - 0.5 * gap * bend), nx, ny, bend, body.play * (1.0 - gap * bend))
    if not s < limit:
        return math.inf
    there = ahead(c, s)
    past, short = span(maze, piece, there.x, there.y)
    if min(past, short) < -2 * body.play:  # It may yet come in through the band's end.
        p, k = maze.pieces, at(piece)
        x, y = (-p[k, TX0], -p[k, TY0]) if past < short else (p[k, TX1], p[k, TY1])
        further = to_line(there, -min(past, short) - body.play, x, y)
        if not s + further < limit:
            return math.inf
        there = ahead(there, further)
        s = _sum(c, s, further)
        h, nx, ny, _ = height(maze, piece, there.x, there.y)
        if h - body.radius > body.touch or nx * there.tx + ny * there.ty >= -PARALLEL:
            return math.inf
    elif gap > 0 or s > 0:
        h = body.radius
    faces = h >= -0.5 * body.skin
    return (
        s
        if faces and bears_on(maze, body, piece, there.x, there.y, there.tx, there.ty)
        else math.inf
    )


@inline
def _sum(c: Course, first: float, second: float) -> float:
    """The place reached by two stretches of a course, by the rule for the tangent of a sum."""
    rest = 1.0 - 0.25 * c.curvature**2 * first * second
    return (first + second) / rest if rest > 0 else math.inf


@inline
def _continues(maze: MazeRegion, support: int, piece: int) -> bool:
    """Whether a piece is the supporting one, or carries on its curve."""
    p, a, b = maze.pieces, at(support), at(piece)
    return (
        piece == support
        or (piece == maze.links[a, NEXT] and is_smooth(maze, support, NEXT))
        or (piece == maze.links[a, PREVIOUS] and is_smooth(maze, support, PREVIOUS))
        or (p[a, SIDE] == p[b, SIDE] != 0 and p[a, CX] == p[b, CX] and p[a, CY] == p[b, CY])
    )


@routine
def first_meeting(
    maze: MazeRegion, body: Body, c: Course, limit: float, support: int
) -> tuple[float, int]:
    """How far a course is free, up to `limit`, and the piece that ends it or -1.

    `support` is the piece that the course runs along, or -1.
    """
    middle, met, last = ahead(c, 0.5 * limit), -1, -1
    cells = cells_near(maze, middle.x, middle.y, 0.5 * limit + body.radius + body.touch)
    for row in range(cells[0], cells[1]):
        for entry in entries(maze, cells, row):
            piece = maze.listed[at(entry)]
            if piece != last and (support < 0 or not _continues(maze, support, piece)):
                s = _meeting(maze, body, c, piece, limit)
                if s < limit:
                    limit, met = s, piece
            last = piece
    return limit, met
