"""Carrying out a plan in the engine: to prove it, and to draw it."""

from functools import lru_cache

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import FastswarmError
from fastswarm.arena import region_of, wall_by_wall
from fastswarm.kernels.motion.region import DryBox, LayeredBox, Region
from fastswarm.kernels.search import plan_replay
from fastswarm.kernels.search.crowd_replay import new_crowd, places_of, replay_crowd
from fastswarm.kernels.search.plan_replay import Stage
from fastswarm.planning._plan import Plan
from fastswarm.planning._requests import Convex
from fastswarm.swarm import Swarm
from fastswarm.walls import Walls

_TOLERANCE = 1e-6  # of a diameter for overlap; for misses, see the callers
_MOVES_A_CALL = 50_000  # so that Ctrl-C is heard
_KINDS = {DryBox: plan_replay.DRY_BOX, LayeredBox: plan_replay.LAYERED_BOX}


@lru_cache(maxsize=16)
def stage_of(arena: Convex, wall: Walls, radius: float, general: bool) -> Stage:
    """Unless `general`, a dry box gets kernels of its own, which are quicker to compile."""
    region = region_of(arena, wall_by_wall(wall, arena), radius)
    kind = _KINDS.get(type(region), plan_replay.ANY_ARENA)
    return Stage(Region(*region) if general or kind != plan_replay.DRY_BOX else region, kind)


def as_complex(points: Array) -> Array:
    """A writeable (n,) copy of (n, 2) points."""
    return np.array(points, order="C").view(np.complex128).ravel()


def as_points(values: Array | list[complex]) -> Array:
    return np.array(values, dtype=np.complex128).view(np.float64).reshape(-1, 2)


def proven_pair(plan: Plan) -> Plan:
    """The plan, if its two robots stay apart and end within 1e-6 of the arena's size."""
    stage = stage_of(plan.arena, plan.wall, plan.radius, False)
    p, q, goal_p, goal_q = (complex(*z) for z in plan.starts.tolist() + plan.goals.tolist())
    p, q, met = plan_replay.replay_pair(stage, p, q, as_complex(plan.moves), _closest(plan))
    return _judged(plan, max(abs(p - goal_p), abs(q - goal_q)), stage.region.size, met)


def proven_formation(plan: Plan, order: Array) -> Plan:
    """The plan, if its robots stay apart and end within 1e-6 of a diameter (or of the box).

    Its walls must be dry. The replay is quick if robots that move together are together in `order`.
    """
    stage, n = stage_of(plan.arena, plan.wall, plan.radius, False), len(order)
    crowd = new_crowd(as_complex(plan.starts[order]))
    origin, met = 0j, False
    for first in range(0, len(plan.moves), _MOVES_A_CALL):
        moves = as_complex(plan.moves[first : first + _MOVES_A_CALL])
        origin, met = replay_crowd(stage, crowd, origin, moves, _closest(plan))
        if met:
            break
    miss = np.abs(places_of(crowd, n) + origin - as_complex(plan.goals[order])).max()
    return _judged(plan, miss, 2 * plan.radius or stage.region.size, met)


def _closest(plan: Plan) -> float:
    return 2 * plan.radius * (1 - _TOLERANCE)


def _judged(plan: Plan, miss: float, scale: float, met: bool) -> Plan:
    if met or not miss <= _TOLERANCE * scale:
        fault = "two robots collide" if met else f"it misses a goal by {miss:.3g}"
        raise FastswarmError(
            f"the plan that was made fails its replay: {fault}. This is a fault in the planner, "
            "and does not show that the goals are out of reach"
        )
    return plan


def paths(plan: Plan, robots: Array | list[int], pieces: int) -> Array:
    """(pieces * k + 1, robots, 2): the chosen robots' positions, `pieces` times in each move."""
    starts, count = plan.starts[robots], len(plan.moves)
    if not count:
        return starts[None]
    ends = _samples(plan, starts, plan.moves)
    # Each move is a replica of its own, so that cutting it up cannot change the next.
    within = _samples(plan, ends[:-1], np.broadcast_to(plan.moves / pieces, (pieces, count, 2)))
    return np.concatenate([within[:-1].swapaxes(0, 1).reshape(-1, len(starts), 2), ends[-1:]])


def snapshots(plan: Plan, count: int) -> tuple[Array, Array]:
    """(count,) commanded distances, evenly spaced, and the (count, n, 2) positions after them."""
    lengths = np.hypot(*plan.moves.T)
    if not lengths.any():
        return np.zeros(1), plan.starts[None]
    moves, lengths = plan.moves[lengths > 0], lengths[lengths > 0]
    swarm = Swarm(plan.starts, plan.arena, plan.wall, plan.radius, collisions=False)
    every = plan.length / (count - 1)
    seen = swarm.run(moves / lengths[:, None], lengths, every=every, record="positions")
    return seen.times, np.asarray(seen.positions)


def _samples(plan: Plan, starts: Array, moves: Array) -> Array:
    swarm = Swarm(starts, plan.arena, plan.wall, plan.radius, collisions=False)
    return np.asarray(swarm.run(moves, every=1, record="positions").positions)
