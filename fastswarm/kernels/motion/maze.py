"""The exact path of one particle among a maze's walls, under Coulomb friction, leg by leg.

A leg is a flight, a slide along a straight piece, or a roll along an arc. It ends where the
particle meets another piece, reaches the end of its own, or is no longer pressed against it.
Velocities are displacements over the whole command, and times are shares of it.
"""

import math

from fastswarm.kernels.common.tolerances import PARALLEL
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import at
from fastswarm.kernels.motion.courses import (
    Body,
    Course,
    ahead,
    bears_on,
    first_meeting,
    straight,
    to_line,
)
from fastswarm.kernels.motion.laws import presses, slide
from fastswarm.kernels.motion.region import MU, SLIP
from fastswarm.kernels.motion.segments import (
    TX0,
    TX1,
    TY0,
    TY1,
    MazeRegion,
    cells_near,
    entries,
    height,
    room_at,
    span,
)

Vector = tuple[float, float]

MOST_LEGS = 10_000_000  # in one command; a guard, far above what any path needs
_FREE, _HELD = -1, -2
_BOUNCES = 256


@inline
def _support(maze: MazeRegion, body: Body, x: float, y: float, v: Vector, u: Vector) -> int:
    """The touching piece that `v` presses hardest, or _FREE, or _HELD if one without slip acts."""
    support, hardest, cells = _FREE, -math.inf, cells_near(maze, x, y, body.radius + body.hold)
    for row in range(cells[0], cells[1]):
        for entry in entries(maze, cells, row):
            piece = maze.listed[at(entry)]
            h, nx, ny, bend = height(maze, piece, x, y)
            gap = h - body.radius
            if gap > body.hold or h < -0.5 * body.skin:
                continue
            if not bears_on(maze, body, piece, x, y, v[0], v[1]):
                continue
            un, ut = u[0] * nx + u[1] * ny, u[0] * ny - u[1] * nx
            no_slip, touches = maze.walls[at(piece), MU] == math.inf, gap <= body.touch
            if no_slip and bend == 0 and presses(abs(un), ut):
                return _HELD
            if touches and (no_slip or maze.walls[at(piece), SLIP] == 0) and presses(un, ut):
                return _HELD
            push, along = -(v[0] * nx + v[1] * ny), abs(v[0] * ny - v[1] * nx)
            # A post lets go where the input is tangent to it.
            least = along * (PARALLEL + bend * body.play if bend > 0 else -PARALLEL)
            if touches and push >= least and push > hardest:
                support, hardest = piece, push
    return support


@inline
def _to_end(maze: MazeRegion, piece: int, c: Course) -> float:
    """Where a course along a piece leaves its span."""
    p, k = maze.pieces, at(piece)
    past, short = span(maze, piece, c.x, c.y)
    if c.tx * c.ny - c.ty * c.nx > 0:
        return to_line(c, short, -p[k, TX1], -p[k, TY1])
    return to_line(c, past, p[k, TX0], p[k, TY0])


@inline
def _roll(bend: float, load: float, along: float, mu: float) -> tuple[float, float]:
    """`tan(psi / 2)` on an arc, and the rate at which its logarithm grows.

    psi is the angle between the input and the wall's push, less the friction angle alpha. Coulomb's
    law gives `psi' = bend |v| sin(psi) / cos(alpha)`, so `tan(psi / 2)` is an exponential.
    """
    scale = math.sqrt(load * load + along * along) * math.sqrt(1.0 + mu * mu)
    return (along - mu * load) / (scale + load + mu * along), bend * scale


@inline
def _along_wall(
    maze: MazeRegion, body: Body, piece: int, at_: Vector, v: Vector, u: Vector, left: float
) -> tuple[float, float, float]:
    """One leg along a supporting piece. Returns its end and the time left, which is 0 at rest."""
    x, y = at_
    h, nx, ny, bend = height(maze, piece, x, y)
    load, along = max(-(v[0] * nx + v[1] * ny), 0.0), v[0] * ny - v[1] * nx
    acts = presses(u[0] * nx + u[1] * ny, u[0] * ny - u[1] * nx)
    mu = maze.walls[at(piece), MU] if acts else 0.0
    speed, sign = abs(slide(along, load, mu)), math.copysign(1.0, along)
    if speed == 0:
        return x, y, 0.0
    if body.radius - h > 0.5 * body.play:  # Rounding must not add up, and carry it through.
        lift = first_meeting(maze, body, straight(x, y, nx, ny), body.radius - h, piece)[0]
        x, y = x + lift * nx, y + lift * ny
        bend /= 1.0 + lift * bend
    c = Course(x, y, sign * ny, -sign * nx, nx, ny, bend)
    whole, limit, t, rate = speed * left, min(_to_end(maze, piece, c), body.hop), 0.0, 0.0
    if bend != 0:
        t, rate = _roll(bend, load, abs(along), mu)
        growth = t * math.expm1(min(rate * left, 200.0))
        whole = 2.0 * growth / (bend * (1.0 + t * (t + growth)))
        if bend > 0:
            limit = min(limit, 2.0 * load / (bend * (math.hypot(load, along) + abs(along))))
    s = first_meeting(maze, body, c, min(whole, limit), piece)[0]
    if s == 0:
        return at_[0], at_[1], 0.0
    end, turn = ahead(c, s), 0.5 * bend * s
    if s >= whole:
        return end.x, end.y, 0.0
    time = s / speed if bend == 0 else math.log1p(turn * (1 + t * t) / (t * (1 - t * turn))) / rate
    return end.x, end.y, left - time


@routine
def travel(maze: MazeRegion, body: Body, x: float, y: float, v: Vector, u: Vector) -> Vector:
    """Where a particle ends under the displacement `v`. Friction acts where `u` presses a wall."""
    length = math.sqrt(v[0] * v[0] + v[1] * v[1])
    if not length > 0:
        return x, y
    # A flight is reckoned from its start, so that the hops in it do not round it.
    left, start_x, start_y, start_left, tx, ty = 1.0, x, y, 1.0, v[0] / length, v[1] / length
    flown = 0.0
    for _ in range(MOST_LEGS):
        room = room_at(maze, x, y) - body.radius - body.hold
        support = _FREE if room > 0 else _support(maze, body, x, y, v, u)
        if support == _HELD:
            break
        if support >= 0:
            x, y, left = _along_wall(maze, body, support, (x, y), v, u, left)
            start_x, start_y, start_left, flown = x, y, left, 0.0
            if not left > 0:
                break
            continue
        whole, s = start_left * length - flown, room
        if room < min(whole, body.hop):
            s, met = first_meeting(maze, body, straight(x, y, tx, ty), min(whole, body.hop), -1)
            if met >= 0 and s == 0:
                break
        if s >= whole:
            return start_x + start_left * v[0], start_y + start_left * v[1]
        flown += s
        x, y, left = start_x + flown * tx, start_y + flown * ty, start_left - flown / length
    return x, y


@routine
def bounce(maze: MazeRegion, body: Body, x: float, y: float, dx: float, dy: float) -> Vector:
    """The end of a displacement that every wall reflects like a mirror."""
    left = math.sqrt(dx * dx + dy * dy)
    if not left > room_at(maze, x, y) - body.radius or left == 0:
        return x + dx, y + dy
    c = straight(x, y, dx / left, dy / left)
    for _ in range(_BOUNCES + int(left / body.hop)):
        s, met = first_meeting(maze, body, c, min(left, body.hop), -1)
        c, left = ahead(c, s), left - s
        if not left > 0:
            break
        if met >= 0:
            _, nx, ny, _ = height(maze, met, c.x, c.y)
            into = 2.0 * (c.tx * nx + c.ty * ny)
            c = straight(c.x, c.y, c.tx - into * nx, c.ty - into * ny)
    return c.x, c.y
