"""Replaying a plan for many robots in a dry box. `plan_replay` has the motion of each.

Positions are kept in the frame of a robot that touches nothing. Only robots that a wall holds back
move in that frame, by their lag. A binary tree of bounding boxes finds them, and whom they might
meet. Robots in a line along a wall lag alike, so a whole subtree can move at once, and a move costs
about the logarithm of the number of robots. Node 1 is the root, node i has the children 2i and
2i + 1, and the second half of the nodes are the robots.
"""

from typing import Any, NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.kernels.compiler.decorators import inline, kernel, routine
from fastswarm.kernels.motion.region import touch_gap
from fastswarm.kernels.search.plan_replay import Stage, dot, meet, moved
from fastswarm.kernels.search.two_robot_route import norm

_SAME = 1e-13  # of the arena's size: positions or lags this close are one

# A node's box, and the shift that its children have yet to get.
_NODE = np.dtype([("low", "c16"), ("high", "c16"), ("owed", "c16")])
# Leaves that lag alike in this move, with a box that holds their paths.
_RUN = np.dtype([("first", "i8"), ("last", "i8"), ("lag", "c16"), ("low", "c16"), ("high", "c16")])
_HELD = np.dtype([("node", "i8"), ("lag", "c16")])


class Crowd(NamedTuple):
    nodes: Array
    stack: Array  # (node, number of its leaves) pairs
    opened: Array  # nodes whose boxes a move may change, parents first
    held: Array  # subtrees that lag in this move
    runs: Array


def new_crowd(places: Array) -> Crowd:
    """For (n,) complex positions. Robots that will move together should be together in it."""
    leaves = 2 ** max((len(places) - 1).bit_length(), 1)
    nodes = np.zeros(2 * leaves, _NODE)
    nodes["low"], nodes["high"] = complex(np.inf, np.inf), complex(-np.inf, -np.inf)
    nodes["low"][leaves:][: len(places)] = nodes["high"][leaves:][: len(places)] = places
    stack, opened = np.empty((64, 2), np.int64), np.empty(leaves, np.int64)
    return Crowd(nodes, stack, opened, np.empty(leaves, _HELD), np.empty(leaves, _RUN))


def places_of(crowd: Crowd, n: int) -> Array:
    return crowd.nodes["low"][len(crowd.nodes) // 2 :][:n]


@inline
def _lower(a: complex, b: complex) -> complex:
    return complex(min(a.real, b.real), min(a.imag, b.imag))


@inline
def _upper(a: complex, b: complex) -> complex:
    return complex(max(a.real, b.real), max(a.imag, b.imag))


@inline
def _within(box: Any, low: complex, high: complex, distance: float) -> bool:
    gap = _upper(_upper(box.low - high, low - box.high), 0j)
    return dot(gap, gap) < distance * distance


@inline
def _shift(node: Any, by: complex) -> None:
    node.low, node.high, node.owed = node.low + by, node.high + by, node.owed + by


@inline
def _pay(nodes: Array, i: int) -> None:
    if nodes[i].owed != 0j:
        _shift(nodes[2 * i], nodes[i].owed)
        _shift(nodes[2 * i + 1], nodes[i].owed)
        nodes[i].owed = 0j


@inline
def _refit(nodes: Array, i: int) -> None:
    nodes[i].low = _lower(nodes[2 * i].low, nodes[2 * i + 1].low)
    nodes[i].high = _upper(nodes[2 * i].high, nodes[2 * i + 1].high)


@inline
def _open(crowd: Crowd, top: int, i: int, width: int) -> int:
    """Put a node's children on the stack, so that the left one comes first. Returns its top."""
    _pay(crowd.nodes, i)
    crowd.stack[top, 0], crowd.stack[top + 1, 0] = 2 * i + 1, 2 * i
    crowd.stack[top, 1] = crowd.stack[top + 1, 1] = width // 2
    return top + 2


@inline
def _join(
    runs: Array, count: int, node: Any, first: int, width: int, lag: complex, same: float
) -> int:
    """Add a subtree to the last run, or start a new one. Returns the number of runs."""
    # In a box the lag grows steadily along each axis, so its ends bound the path.
    low, high = node.low + _lower(lag, 0j), node.high + _upper(lag, 0j)
    run = runs[max(count - 1, 0)]
    # A run round a corner would have a box that takes in everything.
    size = _upper(run.high, high) - _lower(run.low, low)
    straight = min(size.real - abs(lag.real), size.imag - abs(lag.imag)) <= 2 * same
    if not (count and straight and run.last + 1 == first and norm(run.lag - lag) <= same):
        run, count = runs[count], count + 1
        run.first, run.lag, run.low, run.high = first, lag, low, high
    run.last, run.low, run.high = first + width - 1, _lower(run.low, low), _upper(run.high, high)
    return count


@inline
def _press(stage: Stage, crowd: Crowd, origin: complex, u: complex) -> tuple[int, int, int]:
    """Find who lags in a move. Returns the numbers of opened nodes, held subtrees and runs."""
    box, same = stage.region, _SAME * stage.region.size
    margin = 4 * touch_gap(box, box.walls) * (1 + 1j)
    low = complex(box.left, box.bottom) + margin - origin - u
    high = complex(box.right, box.top) - margin - origin - u
    crowd.stack[0, 0], crowd.stack[0, 1] = 1, len(crowd.nodes) // 2
    top, opened, held, runs = 1, 0, 0, 0
    while top:
        top -= 1
        i, width = crowd.stack[top, 0], crowd.stack[top, 1]
        node = crowd.nodes[i]
        room, size = _lower(node.low - low, high - node.high), node.high - node.low
        if min(room.real, room.imag) >= 0:
            continue
        # They lag alike if they are level along each axis on which they reach a wall.
        if (room.real < 0 and size.real > same) or (room.imag < 0 and size.imag > same):
            crowd.opened[opened] = i
            top, opened = _open(crowd, top, i, width), opened + 1
            continue
        lag = moved(stage, node.low + origin, u) - (node.low + origin + u)
        crowd.held[held].node, crowd.held[held].lag = i, lag
        held += 1
        if norm(lag) > same:
            runs = _join(crowd.runs, runs, node, i * width, width, lag, same)
    return opened, held, runs


@inline
def _place(nodes: Array, leaf: int) -> complex:
    place = nodes[leaf].low
    while leaf > 1:
        leaf //= 2
        place += nodes[leaf].owed
    return place


@routine
def _run_meets(
    stage: Stage,
    crowd: Crowd,
    runs: Array,
    which: int,
    origin: complex,
    u: complex,
    diameter: float,
) -> bool:
    """Whether a run meets any other robot. The tree has them all where the move begins."""
    run, back, forth = runs[which], 0j, 0j
    for i in range(len(runs)):  # The robots of a run nearby may come from further away.
        if i != which and _within(runs[i], run.low, run.high, diameter):
            back, forth = _lower(back, -runs[i].lag), _upper(forth, -runs[i].lag)
    low, high, reach = run.low + back, run.high + forth, norm(run.lag) + norm(forth - back)
    crowd.stack[0, 0], crowd.stack[0, 1], top = 1, len(crowd.nodes) // 2, 1
    while top:
        top -= 1
        i, width = crowd.stack[top, 0], crowd.stack[top, 1]
        own = run.first <= i * width and (i + 1) * width <= run.last + 1
        if own or not _within(crowd.nodes[i], low, high, diameter):
            continue
        if width > 1:
            top = _open(crowd, top, i, width)
            continue
        q = crowd.nodes[i].low
        for leaf in range(run.first, run.last + 1):
            p = _place(crowd.nodes, leaf)
            if norm(q - p) < diameter + reach and meet(stage, p + origin, q + origin, u, diameter):
                return True
    return False


@kernel
def replay_crowd(
    stage: Stage, crowd: Crowd, origin: complex, moves: Array, diameter: float
) -> tuple[complex, bool]:
    """Carry out moves with the frame at `origin`. Returns its new place, and whether discs met."""
    nodes = crowd.nodes
    for i in range(len(nodes) // 2 - 1, 0, -1):
        _refit(nodes, i)
    for u in moves:
        opened, held, runs = _press(stage, crowd, origin, u)
        for which in range(runs if diameter > 0 else 0):
            if _run_meets(stage, crowd, crowd.runs[:runs], which, origin, u, diameter):
                return origin, True
        for subtree in crowd.held[:held]:
            _shift(nodes[subtree.node], subtree.lag)
        for k in range(opened - 1, -1, -1):
            _refit(nodes, crowd.opened[k])
        origin += u
    for i in range(1, len(nodes) // 2):
        _pay(nodes, i)
    return origin, False
