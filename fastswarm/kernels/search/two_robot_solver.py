"""Moves for two robots with finite friction, in any convex arena.

An A* search grows the tree of `two_robot_tree` by geometry alone. A node's moves are simulated only
when its turn comes, and a route counts only once its simulation ends at the goals.
"""

import math
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import inline, kernel, routine
from fastswarm.kernels.search.two_robot_holds import (
    HOLD,
    SLACK,
    Task,
)
from fastswarm.kernels.search.two_robot_moves import (
    MOVES_A_HOLD,
    MOVES_TO_FINISH,
    WALK,
    arrived,
    begin,
    carry_out,
    correct,
    finish,
    newton_workspace,
)
from fastswarm.kernels.search.two_robot_route import norm
from fastswarm.kernels.search.two_robot_shortening import choose_walls, shorten
from fastswarm.kernels.search.two_robot_tree import (
    CELLS,
    COUNTS,
    NODE,
    Effort,
    Tree,
    direction_of,
    expand,
    pop,
)

_DEEPEST = 2000  # holds
_NEWTON_COST = 10  # turns that a failed finish counts as


def find_moves(task: Task, effort: Effort, limit: float = math.inf) -> Array | None:
    """Complex moves that do the task, if the search finds any that may be shorter than `limit`."""
    return _run(task, effort, limit, np.empty(0, np.complex128))


def follow_spacings(task: Task, spacings: list[complex]) -> Array | None:
    """Complex moves that do the task with one hold for each spacing, between straight dry walls."""
    return _run(task, Effort(0, 1.0, 0), math.inf, np.array(spacings, np.complex128))


def _run(task: Task, effort: Effort, limit: float, spacings: Array) -> Array | None:
    nodes, holds = 12 * effort.turns + 1000, max(len(spacings), _DEEPEST + 1)
    tree = Tree(
        effort,
        limit,
        np.empty(nodes, NODE),
        np.empty(nodes, np.int64),
        np.zeros(1, COUNTS),
        np.full(CELLS if effort.turns else 0, math.inf),
        np.zeros(effort.directions),
        np.empty(holds, HOLD),
        np.empty(1, WALK),
        np.empty(MOVES_A_HOLD * holds + MOVES_TO_FINISH, np.complex128),
        newton_workspace(),
    )
    return tree.moves[: tree.walk[0]["count"]].copy() if _solve(task, tree, spacings) else None


@routine
def _walk_route(task: Task, tree: Tree, count: int) -> bool:
    walk = tree.walk[0]
    begin(walk, task.p, task.q)
    for hold in tree.route[:count]:
        carry_out(task, walk, tree.moves, hold)
    finish(task, walk, tree.moves)
    if task.stage.region.thinnest > 0 and not arrived(task, walk):
        correct(task, walk, tree.moves, tree.newton)
    return arrived(task, walk)


@routine
def _conclude(task: Task, tree: Tree, last: int) -> bool:
    """Whether the route to a node reaches the goals. Between dry walls it is shortened first."""
    count = tree.nodes[last].depth
    for shortened in range(task.stage.region.thinnest == 0, -1, -1):
        at = last
        while at:
            node, hold = tree.nodes[at], tree.route[tree.nodes[at].depth - 1]
            hold.wall, hold.normal, hold.sign = node.wall, node.normal, node.sign
            hold.spacing, hold.contact, at = node.spacing, node.contact, node.parent
        if shortened:
            shorten(task, tree.route[:count])
        if _walk_route(task, tree, count):
            return True
    return False


@inline
def _simulate(task: Task, tree: Tree, node: Any) -> bool:
    """Give a node its true positions. Returns whether it is still worth expanding."""
    walk, source = tree.walk[0], tree.nodes[node.parent]
    widest = (
        len(tree.widest) and norm(node.spacing) == tree.widest[direction_of(tree, node.spacing)]
    )
    if node.bound > tree.cheapest[node.cell] and not widest:
        return False
    begin(walk, source.p, source.q)
    carry_out(task, walk, tree.moves, node)
    node.p, node.q = walk.p, walk.q
    if walk.met or norm(walk.q - walk.p) < task.margin:
        tree.cheapest[node.cell] = math.inf
        return False
    return node.depth < _DEEPEST


@routine
def _follow(task: Task, tree: Tree, spacings: Array) -> bool:
    route = tree.route[: len(spacings)]
    if not choose_walls(task, spacings, route):
        return False
    shorten(task, route)
    return _walk_route(task, tree, len(route))


@routine
def _search(task: Task, tree: Tree) -> bool:
    goal, root = task.goal_q - task.goal_p, tree.nodes[0]
    root.p, root.q, root.length, root.depth, tree.counts[0].nodes = task.p, task.q, 0.0, 0, 1
    if norm(task.q - task.p - goal) <= SLACK * task.margin and _conclude(task, tree, 0):
        return True
    expand(task, tree, 0)
    turns = 0
    while tree.counts[0].waiting and turns < tree.effort.turns:
        index = pop(tree)
        if tree.nodes[index].spacing == goal:
            if _conclude(task, tree, index):
                return True
            turns += _NEWTON_COST
        elif _simulate(task, tree, tree.nodes[index]):
            expand(task, tree, index)
            turns += 1
    return False


@kernel
def _solve(task: Task, tree: Tree, spacings: Array) -> bool:
    """Fill the tree's walk and moves, by searching or, with no effort, by following `spacings`."""
    asked, room = by_reference(task), by_reference(tree)
    return _search(asked, room) if tree.effort.turns else _follow(asked, room, spacings)
