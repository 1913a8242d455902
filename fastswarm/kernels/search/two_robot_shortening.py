"""Shortening a route of holds between dry walls. See `two_robot_holds` for the terms."""

import math

from fastswarm._base.checks import Array
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.search.plan_replay import dot
from fastswarm.kernels.search.two_robot_holds import Task, fit, grip, normal_of, p_at
from fastswarm.kernels.search.two_robot_route import norm

_MOST_HOLDS = 12  # whose spacings are moved; in a longer route only the contacts are
_FIRST_STEP, _LAST_STEP = 0.15, 2e-3  # shares of a spacing


@routine
def choose_walls(task: Task, spacings: Array, route: Array) -> bool:
    """Make a route through `spacings`, each on the nearest straight wall that can do it."""
    region, p, before = task.stage.region, task.p, task.q - task.p
    for i in range(len(route)):
        hold, best, least = route[i], 0, math.inf
        for trial in range(len(region.walls) + 1):
            hold.wall = trial if trial < len(region.walls) else best
            hold.normal, hold.spacing = normal_of(region, hold.wall), spacings[i]
            hold.sign = math.copysign(1.0, dot(before, hold.normal))
            cost = fit(task, hold, p, before, task.goal_p if i + 1 == len(route) else p)
            if cost < math.inf and cost + norm(p_at(hold, before) - p) < least:
                best, least = hold.wall, cost + norm(p_at(hold, before) - p)
        if least == math.inf:
            return False
        p, before = p_at(hold, hold.spacing), hold.spacing
    return True


@routine
def _length(task: Task, route: Array) -> float:
    """A route's length, after each contact in turn has gone to its best place."""
    length, p, before = 0.0, task.p, task.q - task.p
    for i in range(len(route)):
        hold = route[i]
        next_p = p_at(route[i + 1], hold.spacing) if i + 1 < len(route) else task.goal_p
        length += fit(task, hold, p, before, next_p)
        if length == math.inf:
            return length
        length += norm(p_at(hold, before) - p)
        p, before = p_at(hold, hold.spacing), hold.spacing
    return length + norm(task.goal_p - p)


@inline
def _way(task: Task, route: Array, i: int, which: int) -> complex:
    """One of 12 unit directions: along the normals and cones' edges of holds i and i + 1.

    The best spacing often lies on an edge, where only a step along it can be taken.
    """
    hold = route[i + which % 2]
    mu = grip(task.stage.region, hold.wall) * (which // 2 % 3 - 1)
    return hold.normal * complex(1.0, mu) * ((1 - 2 * (which // 6)) / math.sqrt(1 + mu * mu))


@routine
def shorten(task: Task, route: Array) -> None:
    """Move a route's spacings and contacts for as long as that shortens it: a pattern search."""
    _length(task, route)
    best, step = _length(task, route), _FIRST_STEP
    for _ in range(30 if len(route) <= _MOST_HOLDS and best < math.inf else 0):
        before = best
        for i in range(len(route)):
            hold = route[i]
            spacing, normal = hold.spacing, hold.normal
            # In a circle, two more trials move the contact round the wall.
            first = -2 if task.stage.region.ring > 0 else 0
            for which in range(first, 12 if i + 1 < len(route) else 0):
                if which < 0:
                    hold.normal *= complex(math.cos(step), math.sin(step) * (2 * which + 3))
                else:
                    hold.spacing += _way(task, route, i, which) * (step * norm(spacing))
                length = _length(task, route)
                if length < best * (1 - 1e-4):
                    best, spacing, normal = length, hold.spacing, hold.normal
                hold.spacing, hold.normal = spacing, normal
        if best == before:
            step /= 3
        if step < _LAST_STEP:
            break
    _length(task, route)
