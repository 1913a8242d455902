"""Commands for a plan, chosen against the engine.

A short plan just reaches a wall, or just leaves one, by far less than a robot covers in a hold.
Rounding such a move the wrong way changes which robot is held, and the rest of the plan with it.
So each move is tried with small changes, and the best of those that keep the plan's contacts is
taken. It aims from where the robots then are, so errors do not add up.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena import Box
from fastswarm.hardware._lights import heading
from fastswarm.hardware._mixing import Command, extend, interleave, neighbours, require_playable
from fastswarm.planning import Plan, arena_text
from fastswarm.swarm import Swarm
from fastswarm.walls import BoundaryLayer, NoSlip

_MOST_MOVES, _MOST_ROBOTS = 10_000, 1_000
_INWARD = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
_TOUCH = 1e-10  # of the arena's size
_SPARE = 0.02  # of a hold: by which contacts are made or missed, so that jitter changes none
_CHANGES = np.array(list(product([0, 0.03, -0.03, 0.4, -0.4, 0.8, -0.8], repeat=2)))  # in holds
_TURNS = 64  # between two lights, to see what mixing would do if a hold were no limit


def table_of(plan: Plan) -> Box:
    """The plan's arena, if a rig can have it."""
    if not isinstance(plan.arena, Box):
        raise InputError(
            f"a rig plays only plans for a Box, but this one is for {arena_text(plan.arena)}. "
            "Mixing two lights would lift robots off a wall that is curved or slanted"
        )
    return plan.arena


def follow(plan: Plan, speed: float, hold: float) -> list[Command]:
    """Commands of at least `hold` seconds that keep robots of `speed` near to the plan."""
    if len(plan.moves) > _MOST_MOVES or len(plan.starts) > _MOST_ROBOTS:
        raise InputError(
            f"a rig plays up to {_MOST_MOVES:,} moves for {_MOST_ROBOTS:,} robots, but this plan "
            f"has {len(plan.moves):,} for {len(plan.starts):,}"
        )
    require_playable(plan.moves, speed, hold)
    stride, touch = speed * hold, _TOUCH * table_of(plan).bounds[1].max()
    commands: list[Command] = []
    actual = plan.starts
    for before, move, after in _legs(plan, _SPARE * stride, touch):
        if plan.wall != NoSlip():
            _require_mixable(plan, before, move, after, stride)
        free = np.abs(after - before - move).max(axis=1) < 2 * _SPARE * stride
        aims = ((after - actual)[free].mean(axis=0) if free.any() else move) + stride * _CHANGES
        on = _gaps(plan, after) < touch
        for normal in _INWARD[(on & (_gaps(plan, before) < touch)).any(axis=0)]:
            aims -= np.maximum(aims @ normal, 0)[:, None] * normal  # never away from a holding wall
        options = [interleave(neighbours(aim), aim / speed, hold) for aim in aims]
        options += [option[::-1] for option in options if len(option) == 2]

        # With a handicap: robots that should land have a little further to go.
        landing = on & (_gaps(plan, actual) >= touch)
        tried = _try(plan, actual + _SPARE * stride * landing @ _INWARD, options, speed)
        gaps = _gaps(plan, tried)
        wrong = np.where(on, gaps >= touch, gaps < _SPARE * stride).sum(axis=(1, 2))
        error = np.linalg.norm(tried - after, axis=2).max(axis=1)
        # A wrong contact counts as three strides. Rounded, so that ties go to the smallest change.
        best = options[np.argmin(np.round(error / stride, 6) + 3 * wrong)]
        actual = _try(plan, actual, [best], speed)[0]
        extend(commands, best)
    return commands


def _require_mixable(plan: Plan, before: Array, move: Array, after: Array, stride: float) -> None:
    """Refuse a move whose two lights, however finely mixed, act on the walls unlike the move."""
    length = np.hypot(*move)
    mixed = interleave(neighbours(move), move, length / _TURNS)
    slip = np.linalg.norm(_try(plan, before, [mixed], 1.0)[0] - after, axis=1).max()
    if slip > stride + 4 * length / _TURNS:
        raise InputError(
            f"eight lights cannot play this plan on walls of {plan.wall}: the move "
            f"({move[0]:.3g}, {move[1]:.3g}) needs a light that runs along a wall, under which a "
            f"robot would slide {slip:.3g} off its course. Under these lights any friction above "
            "1 acts as 1, so plan for Coulomb(1)"
        )


def _legs(plan: Plan, least: float, touch: float) -> Iterator[tuple[Array, Array, Array]]:
    """The plan's moves, cut where a robot lands, with the (n, 2) positions before and after."""
    swarm = Swarm(plan.starts, plan.arena, plan.wall, plan.radius, collisions=False)
    # A layer bends the paths near a wall, so that where a robot lands cannot be foreseen.
    walls = plan.wall if isinstance(plan.wall, tuple) else [plan.wall]
    straight = not any(isinstance(wall, BoundaryLayer) for wall in walls)
    for move in plan.moves:
        while (length := np.hypot(*move)) > 0:
            before, closing = swarm.positions, -_INWARD @ move
            gaps = _gaps(plan, before)
            held = ((gaps <= touch) & (closing >= 0)).any(axis=1, keepdims=True)
            lands = straight & ~held & (gaps > touch) & (closing > gaps)
            share = np.divide(gaps, closing, out=np.ones_like(gaps), where=lands)
            leg = move * share[(1 - share) * length > least].min(initial=1.0)
            swarm.step(leg)
            yield before, leg, swarm.positions
            move = move - leg


def _gaps(plan: Plan, positions: Array) -> Array:
    """(..., 4): from each robot's edge to each wall."""
    return positions @ _INWARD.T + [0, 0, *plan.arena.bounds[1]] - plan.radius


def _try(plan: Plan, positions: Array, options: list[list[Command]], speed: float) -> Array:
    """(options, n, 2): where each list of commands takes the robots."""
    moves = np.zeros((max(1, *map(len, options)), len(options), 2))
    for column, option in enumerate(options):
        for row, (light, seconds) in enumerate(option):
            moves[row, column] = speed * seconds * heading(light)
    far = plan.arena.bounds[1] - plan.radius
    starts = np.broadcast_to(positions.clip(plan.radius, far), (len(options), *positions.shape))
    swarm = Swarm(starts, plan.arena, plan.wall, plan.radius, collisions=False, threads=1)
    swarm.run(moves)
    return swarm.positions
