"""The tree of holds that `two_robot_solver` searches. See `two_robot_holds` for the terms.

Every node tries to finish with one more hold, and offers a sample of others. A hold enters the tree
if it is the cheapest way into its cell of spacings, or if it is the widest spacing yet in its
direction: near the least friction that will do, many small gains add up, and a wide spacing can
always be narrowed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.search.plan_replay import dot
from fastswarm.kernels.search.two_robot_holds import (
    HOLD_FIELDS,
    Task,
    center_of,
    contact_range,
    fit,
    grip,
    into_cone,
    longest_change,
    normal_of,
    p_at,
)
from fastswarm.kernels.search.two_robot_route import least_way, norm

GREED = 1.5  # weight of the change of spacing that is left, which takes more than its length
CELLS = 2**15  # slots of the table of cells; a clash only loses a node
_MOST_WALLS = 12  # tried from one node
_TILTS = (0.0, 0.6, -0.6, 0.9, -0.9)  # of a circle's normal from the spacing, as shares of the most
_SHARES = (0.55, 0.25)  # of the longest stroke, which are tried beside it

NODE = np.dtype(
    [
        *HOLD_FIELDS,
        ("p", "c16"),  # after the hold, once it is simulated
        ("q", "c16"),
        ("length", "f8"),
        ("bound", "f8"),  # on the whole route
        ("parent", "i8"),
        ("depth", "i8"),
        ("cell", "i8"),
    ]
)
COUNTS = np.dtype([("nodes", "i8"), ("waiting", "i8")])


class Effort(NamedTuple):
    turns: int  # the most nodes to expand
    cell: float  # its side, as a share of the distance to the goal's spacing or to 0
    directions: int  # in which the widest spacing is kept; may be 0


class Tree(NamedTuple):
    effort: Effort
    limit: float  # the length to beat
    nodes: Array
    heap: Array  # of waiting nodes, by bound
    counts: Array
    cheapest: Array  # the least bound in each cell
    widest: Array  # the largest spacing in each direction
    route: Array
    walk: Array
    moves: Array
    newton: Array


@inline
def _push(tree: Tree, node: int) -> None:
    heap, at = tree.heap, tree.counts[0].waiting
    tree.counts[0].waiting += 1
    while at and tree.nodes[heap[(at - 1) // 2]].bound > tree.nodes[node].bound:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = node


@inline
def pop(tree: Tree) -> int:
    tree.counts[0].waiting -= 1
    heap, nodes, size = tree.heap, tree.nodes, tree.counts[0].waiting
    first, last, at = heap[0], heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and nodes[heap[child + 1]].bound < nodes[heap[child]].bound
        if nodes[heap[child]].bound >= nodes[last].bound:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = last
    return first


@inline
def _cell(task: Task, tree: Tree, spacing: complex) -> int:
    """Cells shrink towards 0 and towards the goal's spacing, where small steps matter."""
    goal = task.goal_q - task.goal_p
    nearest = min(norm(spacing), max(norm(spacing - goal), norm(goal) / 8))
    level = math.frexp(nearest / task.stage.region.size)[1]
    at = spacing * (1 / math.ldexp(tree.effort.cell * task.stage.region.size, level))
    return (math.floor(at.real) * 7919 + math.floor(at.imag) * 104729 + level * 1299709) % CELLS


@inline
def direction_of(tree: Tree, spacing: complex) -> int:
    """Sectors are even in x / (|x| + |y|), which is quicker than the angle."""
    quarter = spacing.real / (abs(spacing.real) + abs(spacing.imag))
    turn = (1 - quarter if spacing.imag >= 0 else 3 + quarter) / 4
    return min(int(turn * len(tree.widest)), len(tree.widest) - 1)


@routine
def _offer(task: Task, tree: Tree, parent: int, hold: Any, spacing: complex) -> bool:
    """Add the hold that ends with `spacing`, if it earns a place. False if it is impossible."""
    source, index = tree.nodes[parent], tree.counts[0].nodes
    node, before, goal = tree.nodes[index], source.q - source.p, task.goal_q - task.goal_p
    if index + 1 == len(tree.nodes) or norm(spacing) < task.least:
        return True
    cell, sector = _cell(task, tree, spacing), direction_of(tree, spacing)
    widest = len(tree.widest) > 0 and norm(spacing) > tree.widest[sector] * (1 + 1e-4)
    ceiling = tree.limit if widest or spacing == goal else min(tree.limit, tree.cheapest[cell])
    if source.length + norm(spacing - before) + norm(goal - spacing) >= ceiling:
        return True
    node.wall, node.normal, node.sign, node.spacing = hold.wall, hold.normal, hold.sign, spacing
    stroke = fit(task, node, source.p, before, task.goal_p)
    if stroke == math.inf:
        return False
    node.length = source.length + norm(p_at(node, before) - source.p) + stroke
    change = goal - spacing
    rest = least_way(task.goal_p - p_at(node, spacing) + change * 0.5, change)
    node.bound = node.length + rest + (GREED - 1) * norm(change)
    if node.bound < ceiling:
        node.parent, node.depth, node.cell = parent, source.depth + 1, cell
        if spacing != goal:
            tree.cheapest[cell] = min(tree.cheapest[cell], node.bound)
        if widest:
            tree.widest[sector] = norm(spacing)
        tree.counts[0].nodes += 1
        _push(tree, index)
    return True


@routine
def _offer_along(
    task: Task, tree: Tree, parent: int, hold: Any, way: complex, low: float, high: float
) -> None:
    """Offer strokes of a few lengths along the unit `way`, and the one nearest to the goal."""
    a = (tree.nodes[parent].q - tree.nodes[parent].p) * hold.sign
    most = longest_change(task, hold, a, way, low, high)
    if not task.margin < most < math.inf:
        return
    for _ in range(5):  # A robot that slips may run out of wall.
        if _offer(task, tree, parent, hold, (a + way * most) * hold.sign):
            break
        most /= 2
    for share in _SHARES:
        _offer(task, tree, parent, hold, (a + way * (most * share)) * hold.sign)
    nearest = dot((task.goal_q - task.goal_p) * hold.sign - a, way)
    if task.margin < nearest < most:
        _offer(task, tree, parent, hold, (a + way * nearest) * hold.sign)


@routine
def _offer_wall(task: Task, tree: Tree, parent: int, wall: int, n: complex) -> None:
    region, goal, hold = task.stage.region, task.goal_q - task.goal_p, tree.route[0]
    spacing = tree.nodes[parent].q - tree.nodes[parent].p
    hold.wall, hold.normal, hold.sign = wall, n, math.copysign(1.0, dot(spacing, n))
    a, mu = spacing * hold.sign, grip(region, wall)
    low, high = contact_range(region, hold, a, a, 0j, task.margin)
    if low > high or dot(a, n) < task.margin / 2:
        return
    _offer(task, tree, parent, hold, goal)
    edge = complex(1.0, mu) * (1 / math.sqrt(1 + mu * mu))
    halfway = (1 + edge) * (1 / norm(1 + edge))
    for turn in (edge, edge.conjugate(), halfway, halfway.conjugate(), 1 + 0j):
        _offer_along(task, tree, parent, hold, -n * turn, low, high)
        if mu == 0:
            return
    if task.diameter > 0:
        sine = min((task.diameter + 3 * task.margin) / norm(a), 1.0)
        for side in (sine, -sine):  # Just past the other disc.
            way = a * complex(-math.sqrt(1 - sine * sine), side) * (1 / norm(a))
            if into_cone(way, n, mu) == way:
                _offer_along(task, tree, parent, hold, way, low, high)


@inline
def _angle(z: complex) -> float:
    return math.atan2(z.imag, z.real)


@routine
def _offer_circle(task: Task, tree: Tree, parent: int, sign: float) -> None:
    """A circle has a wall for every normal within some angle of the spacing."""
    region, node, hold = task.stage.region, tree.nodes[parent], tree.route[0]
    a, b = (node.q - node.p) * sign, (task.goal_q - task.goal_p) * sign
    axis, friction = a * (1 / norm(a)), math.atan(grip(region, 0))
    most = math.acos(min(norm(a) / (2 * region.ring), 1.0))
    square = min(math.pi / 2 - friction, 0.97 * most)  # The cone's edge is square to the spacing.
    inward = center_of(region) - (node.p if sign > 0 else node.q)
    for tilt in (square, -square, _angle(inward * axis.conjugate())):
        if abs(tilt) < most:
            _offer_wall(task, tree, parent, 0, axis * complex(math.cos(tilt), math.sin(tilt)))
    for share in _TILTS:
        tilt = share * most
        _offer_wall(task, tree, parent, 0, axis * complex(math.cos(tilt), math.sin(tilt)))
    # The normals that finish have room for the goal's spacing, and the change within their cone.
    to_goal, back = _angle(b * axis.conjugate()), _angle((a - b) * axis.conjugate())
    room = math.acos(min(norm(b) / (2 * region.ring), 1.0))
    low, high = (
        max(-most, to_goal - room, back - friction),
        min(most, to_goal + room, back + friction),
    )
    for i in range(3 if low <= high else 0):
        tilt = low + (high - low) * (0.05 + 0.45 * i)
        hold.wall, hold.normal, hold.sign = 0, axis * complex(math.cos(tilt), math.sin(tilt)), sign
        _offer(task, tree, parent, hold, b * sign)


@inline
def expand(task: Task, tree: Tree, parent: int) -> None:
    region = task.stage.region
    if region.ring > 0:
        for sign in (1.0, -1.0):
            _offer_circle(task, tree, parent, sign)
    else:
        stride = (len(region.walls) - 1) // _MOST_WALLS + 1
        for wall in range(parent % stride, len(region.walls), stride):
            _offer_wall(task, tree, parent, wall, normal_of(region, wall))
