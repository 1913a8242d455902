"""Two robots in a no-slip box. `two_robot_route` explains midpoints, spacings, holds and routes."""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.arena import Box
from fastswarm.kernels.search.two_robot_route import Pair, route_length
from fastswarm.kernels.search.two_robot_search import shortest_route
from fastswarm.planning._requests import ROUNDING
from fastswarm.planning.pair._moves import Walk, clip, clip_to

# In units of the box's longer side. The margin is far above rounding, and a few of them, by which
# goals on opposite walls are missed, stay below 1e-7.
_MARGIN = 2e-8
_BOTTOM, _LEFT = 0, 3


def no_slip_moves(
    starts: Array, goals: Array, box: Box, radius: float, method: str
) -> Array | None:
    """Complex moves, or None if the robots have no room to get round each other."""
    side = max(box.width, box.height)
    diameter = 2 * radius / side
    margin = _MARGIN * min(1.0, 10 * diameter) if radius else _MARGIN
    half = complex(box.width - 2 * radius, box.height - 2 * radius) / (2 * side)
    center = complex(box.width, box.height) / 2
    p, q, goal_p, goal_q = (
        clip_to((complex(x, y) - center) / side, half) for x, y in starts.tolist() + goals.tolist()
    )
    walk = Walk(p, q, half, margin, diameter)
    there = max(abs(goal_p - p), abs(goal_q - q)) <= margin
    if not (there or _go(walk, goal_p, goal_q, method)):
        return None
    return np.array(walk.moves, dtype=np.complex128) * side


def _go(walk: Walk, goal_p: complex, goal_q: complex, method: str) -> bool:
    """Walk to the goals, or return False if there is no room to."""
    margin, half, diameter = walk.margin, walk.half, walk.diameter
    if min(half.real, half.imag) < 4 * margin:
        return False
    walk.make_room()
    first, wanted = walk.q - walk.p, goal_q - goal_p
    last = _aim(first, wanted, half, margin, diameter)
    if min(abs(first), abs(last)) < diameter * (1 - 1.001 * ROUNDING):
        return False  # The discs are wedged between opposite walls.
    if last != first:
        diameter = min(diameter, abs(first), abs(last)) * (1 - 1e-13)
        start, end = (walk.p + walk.q) / 2, (goal_p + goal_q) / 2
        pair = Pair(half, start, end, first, last, diameter, margin)
        walls, spacings = _axis_route(pair)
        if method == "shortest":
            walls, spacings = shortest_route(pair, walls, spacings)
        stops = np.empty(2 * len(walls) + 2, np.complex128)
        if not len(walls) or route_length(pair, walls, spacings, len(walls), stops) == math.inf:
            return False
        holds = zip(walls.tolist(), stops[1:-1:2].tolist(), spacings[1:].tolist(), strict=True)
        for wall, midpoint, spacing in holds:
            walk.land(wall, midpoint)
            walk.hold(wall, spacing, diameter)
    walk.finish(goal_p, goal_q)
    return True


def _aim(first: complex, wanted: complex, half: complex, margin: float, diameter: float) -> complex:
    """The final spacing. On an axis that is near enough already, it is unchanged.

    It stops short of opposite walls, and of discs touching, since a hold overshoots a little.
    """
    apart = wanted * max((diameter + margin) / abs(wanted), 1.0)
    aim = clip_to(apart, 2 * half - 5 * margin * (1 + 1j))
    miss, least = wanted - first, wanted - aim
    kept = complex(
        first.real if abs(miss.real) <= max(margin, abs(least.real)) else aim.real,
        first.imag if abs(miss.imag) <= max(margin, abs(least.imag)) else aim.imag,
    )
    return kept if kept == first or abs(kept) >= min(diameter + margin / 2, abs(aim)) else aim


def _axis_route(pair: Pair) -> tuple[Array, Array]:
    """The x spacing, then the y spacing, after Shahrokhi, Mahadev and Becker.

    A wall can hold one robot only if the two are not level, and a disc can pass the other only a
    diameter away. Where either fails, the other component is opened first and set afterwards.
    """
    walls, spacings = [], [pair.first]
    spans = {
        _BOTTOM: 2 * (pair.half.real - pair.margin),
        _LEFT: 2 * (pair.half.imag - pair.margin),
    }

    def can_slide(old: float, new: float, across: float) -> bool:
        nearest = math.hypot(clip(0.0, min(old, new), max(old, new)), across)
        return old == new or (abs(across) >= pair.margin and nearest >= pair.diameter)

    def opened(value: float, wall: int) -> float:
        room = max(pair.diameter + pair.margin, min(spans.values()) / 20)
        return math.copysign(min(room, spans[wall] - pair.margin), value)

    def slide(wall: int, new: float) -> None:
        x, y = spacings[-1].real, spacings[-1].imag
        old = x if wall == _BOTTOM else y
        # A change greater than the wall's length takes two holds.
        steps = [old + math.copysign(spans[wall], new)] if abs(new - old) > spans[wall] else []
        for value in [*steps, new] if new != old else []:
            walls.append(wall)
            spacings.append(complex(value, y) if wall == _BOTTOM else complex(x, value))

    x0, y0, x1, y1 = pair.first.real, pair.first.imag, pair.last.real, pair.last.imag
    x, y = x1, y0
    for _ in range(2):  # Opening one component can call for opening the other.
        x = x if can_slide(y, y1, x) else opened(x1 or x0, _BOTTOM)
        y = y if can_slide(x0, x, y) else opened(y0 or y1, _LEFT)
    for wall, value in ((_LEFT, y), (_BOTTOM, x), (_LEFT, y1), (_BOTTOM, x1)):
        slide(wall, value)
    return np.array(walls, dtype=np.int64), np.array(spacings)
