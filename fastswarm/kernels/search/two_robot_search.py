"""The search for the shortest route of two robots. See `two_robot_route` for the terms.

A best-first search over a small grid of spacings finds which sequences of walls are worth trying.
A pattern search then moves the spacings of each off the grid.
"""

import math
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.kernels.compiler.decorators import inline, kernel, routine
from fastswarm.kernels.search.two_robot_route import (
    HOLD_COST,
    Pair,
    can_hold,
    contact,
    height,
    hold_length,
    least_way,
    mirrored_end,
    norm,
    route_length,
)

_MAX_HOLDS = 12
_ROUTES = 8  # sequences of walls that are refined
_PROMISE = 1.15  # on the grid, a route may be this much longer than the best and still win
# Routes within a factor of the best are refined from one step to another.
_ROUNDS = ((_PROMISE, 0.2, 0.05), (1.02, 0.02, 0.005), (1.0, 0.002, 1e-5))
_DIRECTIONS = (1 + 0j, -1 + 0j, 1j, -1j, 1 + 1j, -1 - 1j, 1 - 1j, -1 + 1j)


# The best way found to each state. State `4 * node + wall` has just left that wall.
_STATE = np.dtype(
    [
        ("length", "f8"),  # of the holds, and of the moves as far as the midpoint
        ("bound", "f8"),  # on the whole route through the state; infinite unless it is waiting
        ("midpoint", "c16"),  # at the end of the hold before, since the last contact may yet move
        ("parent", "i8"),
        ("depth", "i8"),  # holds so far; -1 less that once the state is settled
    ]
)
# The best route found for one sequence of walls, whose digits are its code.
_ROUTE = np.dtype(
    [
        ("length", "f8"),
        ("code", "i8"),
        ("count", "i8"),
        ("walls", "i8", _MAX_HOLDS),
        ("spacings", "c16", _MAX_HOLDS + 1),
    ]
)


def shortest_route(pair: Pair, walls: Array, spacings: Array) -> tuple[Array, Array]:
    """The walls (k,) and spacings (k + 1,) of the best route found, from a guess to be beaten.

    The guess may be impossible, and so is the result if there is no route at all.
    """
    xs = _grid_lines(pair.first.real, pair.last.real, pair.half.real, pair)
    ys = _grid_lines(pair.first.imag, pair.last.imag, pair.half.imag, pair)
    nodes = (xs[:, None] + 1j * ys).ravel()
    nodes = nodes[np.abs(nodes) >= pair.diameter]
    tree, routes = np.zeros(4 * len(nodes), _STATE), np.zeros(_ROUTES, _ROUTE)
    guess, count = routes[0], len(walls)
    guess["count"], guess["walls"][:count], guess["spacings"][: count + 1] = count, walls, spacings
    best = routes[_search(pair, nodes, tree, routes, np.empty(2 * _MAX_HOLDS + 2, np.complex128))]
    return best["walls"][: best["count"]], best["spacings"][: best["count"] + 1]


def _grid_lines(first: float, last: float, half: float, pair: Pair) -> Array:
    """Values of one component of the spacing at which a route's length has a corner."""
    span = 2 * (half - pair.margin)
    values = [first, last, (first + last) / 2]
    if abs(first - last) > span:
        values += [first - math.copysign(span, first), last - math.copysign(span, last)]
    for size in (pair.margin, pair.diameter + pair.margin, span - pair.margin):
        values += [size, -size]
    return np.array([value for value in dict.fromkeys(values) if abs(value) <= span])


@inline
def _least_rest(pair: Pair, midpoint: complex, spacing: complex) -> float:
    return least_way(pair.end - midpoint, pair.last - spacing)


@routine
def _keep(routes: Array, tree: Array, nodes: Array, state: int, wall: int, length: float) -> None:
    """Record the route through `state` that ends with a hold on `wall`, if it earns a place."""
    code, count, at = 4 + wall, 1, state
    while at != 0:
        code, count, at = 4 * code + at % 4, count + 1, tree[at].parent
    slot = 0
    for i in range(_ROUTES):
        if routes[i].code == code:
            slot = i
            break
        if routes[i].length > routes[slot].length:
            slot = i
    if length < routes[slot].length:
        routes[slot].length, routes[slot].code, routes[slot].count = length, code, count
        for i in range(count - 1, -1, -1):
            routes[slot].walls[i], routes[slot].spacings[i] = wall, nodes[state // 4]
            wall, state = state % 4, tree[state].parent


@inline
def _leave(pair: Pair, nodes: Array, tree: Array, state: int, wall: int) -> tuple[complex, float]:
    """The midpoint and length after the state's hold, placed to suit a next hold on `wall`."""
    entry, here = tree[state], nodes[state // 4]
    if state == 0:
        return pair.start, 0.0
    target = mirrored_end(pair, wall, here)
    arrive, leave = contact(pair, state % 4, nodes[entry.parent // 4], here, entry.midpoint, target)
    return leave, entry.length + norm(arrive - entry.midpoint)


@routine
def _expand(
    pair: Pair, nodes: Array, tree: Array, routes: Array, state: int, wall: int, limit: float
) -> float:
    """Try every hold on `wall` after `state`. Returns the new limit on routes worth keeping."""
    here, depth = nodes[state // 4], -tree[state].depth
    source, so_far = _leave(pair, nodes, tree, state, wall)
    so_far += HOLD_COST * _least_rest(pair, pair.start, pair.first)
    at_wall = so_far + height(pair, wall, source, here)
    # Node 0 is the start, to which no route returns, so its turn serves the goal.
    for node in range(len(nodes) if depth < _MAX_HOLDS else 1):
        there, child = nodes[node] if node else pair.last, tree[4 * node + wall]
        ceiling = min(limit, child.bound)
        if at_wall + norm(there - here) + norm(pair.last - there) >= ceiling:
            continue
        if node and (child.depth < 0 or there == here or there == pair.last):
            continue
        length = so_far + hold_length(pair, wall, here, there)
        if length >= ceiling:
            continue
        arrive, leave = contact(pair, wall, here, there, source, pair.end)
        bound = length + norm(arrive - source) + _least_rest(pair, leave, there)
        if bound < ceiling and node == 0:
            _keep(routes, tree, nodes, state, wall, bound)
            limit = min(limit, bound * _PROMISE)
        elif bound < ceiling:
            child.length, child.bound, child.midpoint = length, bound, source
            child.parent, child.depth = state, depth
    return limit


@routine
def _explore(pair: Pair, nodes: Array, tree: Array, routes: Array) -> None:
    for entry in tree:
        entry.bound = math.inf
    state, lowest, limit = 0, 0.0, routes[0].length * _PROMISE
    while lowest < limit:
        tree[state].bound, tree[state].depth = math.inf, -1 - tree[state].depth
        for wall in range(4):
            if can_hold(pair, wall, nodes[state // 4]):
                limit = _expand(pair, nodes, tree, routes, state, wall, limit)
        lowest = math.inf
        for other in range(len(tree)):
            if tree[other].bound < lowest:
                state, lowest = other, tree[other].bound


@inline
def _allowed(pair: Pair, spacing: complex) -> complex:
    """`spacing`, pushed out to where the discs do not overlap."""
    size = norm(spacing)
    return spacing * ((pair.diameter + pair.margin) / size) if 0 < size < pair.diameter else spacing


@routine
def _refine(pair: Pair, route: Any, stops: Array, step: float, finest: float) -> None:
    """Move the route's inner spacings for as long as that shortens it."""
    walls, spacings, count = route.walls, route.spacings, route.count
    spacings[count] = pair.last
    best = route_length(pair, walls, spacings, count, stops)
    for _ in range(60 if count > 1 else 0):
        if step < finest:
            break
        before = best
        # One spacing, or two neighbours together, since a hold can tie them to each other.
        for choice in range(2 * count - 3):
            i, j = 1 + choice // 2, 1 + (choice + 1) // 2
            for direction in _DIRECTIONS:
                a, b = spacings[i], spacings[j]
                spacings[i] = _allowed(pair, a + step * direction)
                spacings[j] = _allowed(pair, b + step * direction)
                length = math.inf
                if min(norm(spacings[i]), norm(spacings[j])) >= pair.diameter:
                    length = route_length(pair, walls, spacings, count, stops)
                if length < best - 1e-9:
                    best = length
                else:
                    spacings[i], spacings[j] = a, b
        if best == before:
            step /= 3
    route.length = best


@inline
def _best(routes: Array) -> int:
    best = 0
    for i in range(_ROUTES):
        if routes[i].length < routes[best].length:
            best = i
    return best


@kernel
def _search(pair: Pair, nodes: Array, tree: Array, routes: Array, stops: Array) -> int:
    """The index of the best of `routes`. Node 0 must be the start, and route 0 the guess."""
    for route in routes:
        route.length = math.inf
    guess = routes[0]
    guess.length = route_length(pair, guess.walls, guess.spacings, guess.count, stops)
    _explore(pair, nodes, tree, routes)
    scale = min(norm(pair.last - pair.first) + pair.diameter, 1.0)
    for within, step, finest in _ROUNDS:
        limit = routes[_best(routes)].length * within
        for i in range(_ROUTES):
            if routes[i].count and routes[i].length <= limit:
                _refine(pair, routes[i], stops, scale * step, scale * finest)
    return _best(routes)
