"""Placing two robots: checks, and the choice of a planner."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, non_negative
from fastswarm._base.errors import InputError
from fastswarm.arena import Box
from fastswarm.planning._plan import Plan
from fastswarm.planning._replay import as_points, proven_pair
from fastswarm.planning._requests import (
    NO_SLIP,
    Convex,
    plain_walls,
    require_apart,
    require_convex,
    require_inside,
    require_method,
)
from fastswarm.planning.pair._friction import PairRequest
from fastswarm.planning.pair._no_slip import no_slip_moves
from fastswarm.planning.pair._refusals import refusal, too_small
from fastswarm.walls import Wall, Walls

# In units of the arena's size.
_COINCIDENT = 2e-7
_LEAST_DIAMETER = 1e-4  # smaller discs would need a margin that rounding could cross
_SPARE = 4e-7  # room for the margins, when a box that would do is named


def plan_pair(
    starts: ArrayLike,
    goals: ArrayLike,
    arena: Convex,
    radius: float = 0.0,
    *,
    wall: Walls = NO_SLIP,
    method: str = "shortest",
) -> Plan:
    """Plan the moves that take two robots to their goals, without their touching each other.

    Args:
        starts: (2, 2) positions.
        goals: (2, 2) positions. Robot i goes from `starts[i]` to `goals[i]`.
        arena: a `Box`, `Circle` or convex `Polygon`.
        radius: of each robot; 0 for points.
        wall: as in `Swarm`: `NoSlip`, `Coulomb` or `BoundaryLayer`, or one for each wall.
        method: "shortest" searches over all walls. "axis", for a no-slip box only, sets the x
            spacing on the bottom wall and then the y spacing on the left one.

    Returns:
        A plan that has been replayed in the engine.

    Raises:
        InputError: if an argument is unusable, or there is no plan. The message says whether the
            goals cannot be reached or the search only failed, and which friction would do.
    """
    require_method(method, ("shortest", "axis"))
    arena, radius = require_convex(arena), non_negative("radius", radius)
    wall = plain_walls(wall, arena)
    begins, ends = finite_array("starts", starts, (2, 2)), finite_array("goals", goals, (2, 2))
    size = _require_places(begins, ends, arena, radius)
    if isinstance(arena, Box) and wall == NO_SLIP:
        moves = no_slip_moves(begins, ends, arena, radius, method)
        if moves is None:
            raise too_small(arena, radius, _SPARE * size)
    elif method == "axis":
        raise InputError('the method "axis" needs a Box with no-slip walls; use "shortest"')
    else:
        request = PairRequest(begins, ends, arena, wall, radius)
        moves = request.moves()
        if moves is None:
            raise refusal(request)
    plan = Plan(as_points(moves) + 0.0, arena, begins, ends, radius, wall=wall, method=method)
    return proven_pair(plan)


def try_pair(starts: Array, goals: Array, arena: Convex, wall: Wall) -> tuple[Plan | None, bool]:
    """For surveys of points: a plan or None, and whether it is certain that there is none.

    This skips the checks, and the searches that a refusal's advice takes.
    """
    request = PairRequest(starts, goals, arena, wall, 0.0)
    moves = request.moves()
    if moves is None:
        return None, request.ruled_out(request.grips)
    return proven_pair(Plan(as_points(moves), arena, starts, goals, wall=wall)), False


def _require_places(starts: Array, goals: Array, arena: Convex, radius: float) -> float:
    """Returns the arena's size."""
    size = max((arena.width, arena.height) if isinstance(arena, Box) else np.ptp(arena.bounds, 0))
    for name, points in (("starts", starts), ("goals", goals)):
        require_inside(name, points, arena, radius)
        require_apart(name, 0, 1, math.dist(*points.tolist()), radius, _COINCIDENT * size)
    if 0 < 2 * radius < _LEAST_DIAMETER * size:
        raise InputError(
            f"the radius must be 0 or at least {_LEAST_DIAMETER * size / 2:g} in this arena"
        )
    return size
