"""Commands for a plan, chosen against the engine.

A short plan just reaches a wall, or just leaves one, by far less than a robot covers in a hold.
Rounding such a move the wrong way changes which robot is held, and the rest of the plan with it.
So each move is tried with small changes, and the best of those that keep the plan's contacts is
taken. It aims from where the robots then are, so errors do not add up.
"""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.hardware._lights import heading
from fastswarm.hardware._mixing import Command, extend, interleave, neighbours, require_playable
from fastswarm.planning import Plan
from fastswarm.swarm import Swarm

if TYPE_CHECKING:
    from fastswarm.planning import Plan

_MOST_MOVES, _MOST_ROBOTS = 10_000, 1_000
_INWARD = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
_TOUCH = 1e-10  # of the arena's size
_SPARE = 0.02  # of a hold: by which contacts are made or missed, so that jitter changes none
_CHANGES = np.array(list(product([0, 0.03, -0.03, 0.4, -0.4, 0.8, -0.8], repeat=2)))  # in holds


def follow(plan: "Plan", speed: float, hold: float) -> list[Command]:
    """Commands of at least `hold` seconds that keep robots of `speed` near to the plan."""
    if len(plan.moves) > _MOST_MOVES or len(plan.starts) > _MOST_ROBOTS:
        raise InputError(
            f"a rig plays up to {_MOST_MOVES:,} moves for {_MOST_ROBOTS:,} robots, but this plan "
            f"has {len(plan.moves):,} for {len(plan.starts):,}"
        )
    require_playable(plan.moves, speed, hold)
    stride, touch = speed * hold, _TOUCH * max(plan.arena.width, plan.arena.height)
    commands: list[Command] = []
    actual = plan.starts
    for before, move, after in _legs(plan, _SPARE * stride, touch):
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


def _legs(plan: "Plan", least: float, touch: float) -> Iterator[tuple[Array, Array, Array]]:
    """The plan's moves, cut where a robot lands, with the (n, 2) positions before and after."""
    swarm = Swarm(plan.starts, plan.arena, radius=plan.radius, collisions=False)
    for move in plan.moves:
        while (length := np.hypot(*move)) > 0:
            before, closing = swarm.positions, -_INWARD @ move
            gaps = _gaps(plan, before)
            held = ((gaps <= touch) & (closing >= 0)).any(axis=1, keepdims=True)
            lands = ~held & (gaps > touch) & (closing > gaps)
            share = np.divide(gaps, closing, out=np.ones_like(gaps), where=lands)
            leg = move * share[(1 - share) * length > least].min(initial=1.0)
            swarm.step(leg)
            yield before, leg, swarm.positions
            move = move - leg


def _gaps(plan: "Plan", positions: Array) -> Array:
    """(..., 4): from each robot's edge to each wall."""
    return positions @ _INWARD.T + [0, 0, plan.arena.width, plan.arena.height] - plan.radius


def _try(plan: "Plan", positions: Array, options: list[list[Command]], speed: float) -> Array:
    """(options, n, 2): where each list of commands takes the robots."""
    moves = np.zeros((max(1, *map(len, options)), len(options), 2))
    for column, option in enumerate(options):
        for row, (light, seconds) in enumerate(option):
            moves[row, column] = speed * seconds * heading(light)
    far = np.array([plan.arena.width, plan.arena.height]) - plan.radius
    starts = np.broadcast_to(positions.clip(plan.radius, far), (len(options), *positions.shape))
    swarm = Swarm(starts, plan.arena, radius=plan.radius, collisions=False, threads=1)
    swarm.run(moves)
    return swarm.positions
