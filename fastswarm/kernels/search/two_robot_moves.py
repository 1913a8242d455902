"""From holds to moves, by the engine's own motion. See `two_robot_holds` for the terms.

Moves are gathered in a `Walk` record, which also has the robots' true positions after them. Since
every step starts from those, a boundary layer's departures from the geometry do not add up.
"""

import math
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.motion.region import MU, THICKNESS, Region, nearest_wall, wall_at
from fastswarm.kernels.search.plan_replay import dot, meet, moved
from fastswarm.kernels.search.two_robot_holds import (
    SLACK,
    Task,
    grip,
    into_cone,
    is_layer,
    stroke_for,
)
from fastswarm.kernels.search.two_robot_route import norm

MOVES_A_HOLD = 3  # at most: a lift, a landing and a stroke
MOVES_TO_FINISH = 2
_SHALLOWEST = 0.05  # sine of the angle at which a wall that can stick may be met or left
_SHALLOWEST_IN_LAYER = 0.4
_LIFT = 0.02  # of the arena's size
_OVERSHOOT = 1e-4  # margins: makes contact with a no-slip wall certain
_CORRECTED = 6  # the last moves, which Newton's method may change
_NUDGE = 1e-7  # of the arena's size, for derivatives

WALK = np.dtype([("p", "c16"), ("q", "c16"), ("count", "i8"), ("length", "f8"), ("met", "?")])


@inline
def begin(walk: Any, p: complex, q: complex) -> None:
    walk.p, walk.q, walk.count, walk.length, walk.met = p, q, 0, 0.0, False


@routine
def go(task: Task, walk: Any, moves: Array, u: complex) -> None:
    if norm(u) > 1e-4 * task.margin:
        walk.met = walk.met or meet(task.stage, walk.p, walk.q, u, task.diameter)
        walk.p, walk.q = moved(task.stage, walk.p, u), moved(task.stage, walk.q, u)
        moves[walk.count] = u
        walk.count += 1
        walk.length += norm(u)


@routine
def _grazes(region: Region, z: complex, shift: complex, margin: float) -> bool:
    """Whether a robot would leave or meet a wall at so shallow an angle that it might stick."""
    end, length = z + shift, norm(shift)
    for wall in range(len(region.walls)):
        layered = is_layer(region, wall)
        if layered or region.walls[wall, MU] > 1 / _SHALLOWEST:
            gap, nx, ny = wall_at(region, wall, z.real, z.imag)
            if gap < margin / 2 and dot(shift, complex(nx, ny)) < _SHALLOWEST * length:
                return True
            gap, nx, ny = wall_at(region, wall, end.real, end.imag)
            least = _SHALLOWEST_IN_LAYER if layered else _SHALLOWEST
            if gap < margin / 2 and -dot(shift, complex(nx, ny)) < least * length:
                return True
    return False


@routine
def _lift(region: Region, p: complex, q: complex, clearance: float, margin: float) -> complex:
    """A shift that takes both robots about `clearance` from the walls, or as far as fits."""
    while clearance > margin / 4:
        shift = 0j
        for _ in range(30):
            a, b = p + shift, q + shift
            gap, nx, ny = nearest_wall(region, a.real, a.imag)
            other = nearest_wall(region, b.real, b.imag)
            if other[0] < gap:
                gap, nx, ny = other
            if gap >= clearance / 2:
                return shift
            shift += complex(nx, ny) * (clearance - gap)
        clearance /= 4
    return 0j


@routine
def _approach(task: Task, walk: Any, moves: Array, shift: complex, height: float) -> None:
    """If a straight shift of both robots would graze a wall, go to `height` above its end."""
    region, margin = task.stage.region, task.margin
    if _grazes(region, walk.p, shift, margin) or _grazes(region, walk.q, shift, margin):
        clearance = max(_LIFT * region.size, min(height, 5 * _LIFT * region.size))
        go(
            task,
            walk,
            moves,
            shift + _lift(region, walk.p + shift, walk.q + shift, clearance, margin),
        )


@inline
def _held(walk: Any, hold: Any) -> complex:
    return walk.p if hold.sign > 0 else walk.q


@routine
def carry_out(task: Task, walk: Any, moves: Array, hold: Any) -> None:
    """Land the held robot on its contact, and make the stroke."""
    region, n = task.stage.region, hold.normal
    if norm(hold.contact - _held(walk, hold)) > task.margin / 4:
        thickness = region.walls[hold.wall, THICKNESS]
        _approach(task, walk, moves, hold.contact - _held(walk, hold), thickness)
        shift = hold.contact - _held(walk, hold)
        if region.walls[hold.wall, MU] == math.inf:
            shift *= 1 + _OVERSHOOT * task.margin / max(-dot(shift, n), _SHALLOWEST * norm(shift))
        go(task, walk, moves, shift)
    a, b = (walk.q - walk.p) * hold.sign, hold.spacing * hold.sign
    b += n * max(task.margin - dot(b, n), 0.0)  # Goals may be level, but the free robot stays free.
    change = into_cone(b - a, n, grip(region, hold.wall))
    go(task, walk, moves, stroke_for(region, hold, a, a + change)[0])


@inline
def _rest(task: Task, walk: Any) -> complex:
    return (task.goal_p - walk.p + task.goal_q - walk.q) * 0.5


@routine
def finish(task: Task, walk: Any, moves: Array) -> None:
    """Shift the robots to their goals."""
    _approach(task, walk, moves, _rest(task, walk), 0.0)
    go(task, walk, moves, _rest(task, walk))


@inline
def arrived(task: Task, walk: Any) -> bool:
    miss = max(norm(walk.p - task.goal_p), norm(walk.q - task.goal_q))
    return not walk.met and miss <= SLACK * task.margin


@routine
def _miss(task: Task, p: complex, q: complex, moves: Array) -> tuple[complex, complex]:
    for u in moves:
        p, q = moved(task.stage, p, u), moved(task.stage, q, u)
    return p - task.goal_p, q - task.goal_q


@inline
def _size(miss: tuple[complex, complex]) -> float:
    return math.sqrt(dot(miss[0], miss[0]) + dot(miss[1], miss[1]))


@inline
def _put(row: Array, p: complex, q: complex) -> None:
    row[0], row[1], row[2], row[3] = p.real, p.imag, q.real, q.imag


@routine
def _slopes(
    task: Task, p: complex, q: complex, moves: Array, miss: tuple[complex, complex], rows: Array
) -> None:
    """Row 2i + k gets the derivative of the miss by component k of move i."""
    nudge = _NUDGE * task.stage.region.size
    for i in range(len(moves)):
        u = moves[i]
        for k in range(2):
            moves[i] = u + nudge * complex(1 - k, k)
            a, b = _miss(task, p, q, moves[i:])
            _put(rows[2 * i + k], (a - miss[0]) * (1 / nudge), (b - miss[1]) * (1 / nudge))
        moves[i] = u
        p, q = moved(task.stage, p, u), moved(task.stage, q, u)


@routine
def _multipliers(rows: Array, miss: tuple[complex, complex], damping: float, work: Array) -> None:
    """Solve `(J J^T + damping) y = miss` for the slopes J. Row 4 of `work` gets y."""
    y = work[4]
    _put(y, miss[0], miss[1])
    for i in range(4):
        for j in range(4):
            work[i, j] = damping * (i == j)
            for row in rows:
                work[i, j] += row[i] * row[j]
    for i in range(4):
        for j in range(4):
            if j != i:
                factor = work[j, i] / work[i, i]
                y[j] -= factor * y[i]
                for k in range(4):
                    work[j, k] -= factor * work[i, k]
    for i in range(4):
        y[i] /= work[i, i]


@inline
def _step(moves: Array, rows: Array, y: Array, sign: float) -> None:
    for i in range(len(moves)):
        for k in range(4):
            moves[i] += complex(rows[2 * i, k], rows[2 * i + 1, k]) * (sign * y[k])


def newton_workspace() -> Array:
    return np.empty((5 + 2 * _CORRECTED, 4))


@routine
def correct(task: Task, walk: Any, moves: Array, work: Array) -> None:
    """Change a walk's last moves as little as will bring it to the goals (Levenberg-Marquardt)."""
    count, p, q = walk.count, task.p, task.q
    first = max(count - _CORRECTED, 0)
    for u in moves[:first]:
        p, q = moved(task.stage, p, u), moved(task.stage, q, u)
    last = moves[first:count]
    rows, miss, damping = work[5 : 5 + 2 * len(last)], _miss(task, p, q, last), 1e-3
    for _ in range(20):
        before = _size(miss)
        if before < task.margin:
            break
        _slopes(task, p, q, last, miss, rows)
        while damping < 1:
            _multipliers(rows, miss, damping, work)
            _step(last, rows, work[4], -1.0)
            tried = _miss(task, p, q, last)
            if _size(tried) < before:
                miss, damping = tried, damping / 30
                break
            _step(last, rows, work[4], 1.0)
            damping = max(10 * damping, 1e-4)
        if not _size(miss) < 0.9 * before:
            break
    if _size(miss) < SLACK * task.margin:
        begin(walk, task.p, task.q)
        for i in range(count):
            go(task, walk, moves, moves[i])
