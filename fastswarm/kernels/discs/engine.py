"""Running colliding discs through a schedule: exactly while none press, by the solver otherwise."""

import math
from typing import Any

import numpy as np

from fastswarm.kernels.common.commands import Schedule, Tape, command, record, sample_after
from fastswarm.kernels.common.tolerances import (
    DISC_TOUCH,
    JAM_CREEP,
    JAM_SHIFT,
    JAM_WATCH,
    JAM_WINDOW,
)
from fastswarm.kernels.compiler.atomics import peek
from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import inline, kernel, routine
from fastswarm.kernels.compiler.load_store import Array
from fastswarm.kernels.discs.broad_phase import deepest_overlap
from fastswarm.kernels.discs.contact_solver import solve
from fastswarm.kernels.discs.free_flight import fly
from fastswarm.kernels.discs.overlap_removal import ease
from fastswarm.kernels.discs.parallel import assist
from fastswarm.kernels.discs.state import (
    BURDEN,
    HEADING_X,
    HEADING_Y,
    OVERLAP,
    PRESSING,
    SLOWDOWN,
    Discs,
    Pile,
    forget,
    pile_of,
    region_for,
    strength_of,
)
from fastswarm.kernels.discs.wall_geometry import in_general
from fastswarm.kernels.discs.workspace import Workspace, first_pair
from fastswarm.kernels.motion.noise import noisy_touch
from fastswarm.kernels.motion.region import Region

_EASE_ROUNDS = 50  # at first. They double for as long as they help.
_MOST_ROUNDS = 6400


@inline
def _turn(pile: Pile, ux: float, uy: float) -> float:
    """Note the input's direction, and return the share of the old loads that it keeps up."""
    speed = math.hypot(ux, uy)
    x, y = (ux / speed, uy / speed) if speed > 0 else (0.0, 0.0)
    alignment = x * pile.history[HEADING_X] + y * pile.history[HEADING_Y]
    same = x == pile.history[HEADING_X] and y == pile.history[HEADING_Y]
    pile.history[HEADING_X], pile.history[HEADING_Y] = x, y
    return 1.0 if same else max(alignment, 0.0)


@routine
def _shift_since(anchor: Array, positions: Array) -> float:
    """How far any disc has moved from the anchor, which then moves up to the discs."""
    shift = 0.0
    for i in range(len(positions)):
        for axis in range(2):
            shift = max(shift, abs(positions[i, axis] - anchor[i, axis]))
            anchor[i, axis] = positions[i, axis]
    return shift


@inline
def _is_jammed(pile: Pile, shift: float, watched: float, ahead: float) -> bool:
    """Whether a pile that shifted so far while it was watched would hardly move in the rest.

    A disc that is barely off balance falls at a rate that grows as e^(travel / its diameter), so
    the watch must be long enough to see it start. Lengths are in diameters.
    """
    largest = 1.0
    for excess in pile.excess:
        largest = max(largest, 1 + 2 * excess / pile.diameter)
    projected = shift * min(ahead, JAM_WINDOW) / watched
    return watched >= JAM_WATCH * largest and projected < JAM_SHIFT * pile.settings.tolerance


@routine
def _keep_promise(pile: Pile, region: Region, work: Workspace, stop: Array) -> None:
    """Ease apart the overlaps beyond the tolerance, and note what remains."""
    diameter, tolerance, overlap = pile.diameter, pile.settings.tolerance, 0.0
    if strength_of(pile.noise) > 0:  # The last kick may have brought an unlisted pair together.
        overlap = math.inf
    else:
        for group, report in enumerate(work.team.reports):
            begin = first_pair(work.team, group)
            overlap = max(overlap, deepest_overlap(work.discs, begin, report.listed, diameter)[0])
    rounds: Any = np.int64(_EASE_ROUNDS)  # A literal would compile `ease` a second time.
    while overlap > tolerance and rounds <= _MOST_ROUNDS and not peek(stop, 0):
        before, excess, discs = overlap, pile.excess, work.discs
        overlap = ease(
            pile.positions, excess, region, diameter, tolerance, rounds, discs, work.motion
        )[0]
        rounds *= 2
        if rounds > 8 * _EASE_ROUNDS and overlap > 0.95 * before:
            break
    pile.history[OVERLAP] = max(pile.history[OVERLAP], overlap)


@routine
def _obey(
    pile: Pile, region: Region, u: tuple[float, float], time: float, work: Workspace, stop: Array
) -> None:
    warmth, quiet = _turn(pile, u[0], u[1]), strength_of(pile.noise) == 0
    speed = math.hypot(u[0], u[1]) / pile.diameter
    lifted = (
        noisy_touch(region, u[0], u[1], strength_of(pile.noise) * math.sqrt(time)) / pile.diameter
    )
    work.team.orders[0].lifted = min(max(lifted, DISC_TOUCH), pile.settings.tolerance)
    left = span = time
    window, watched_from = 0.0, time
    while left > 0 and not peek(stop, 0):
        if quiet and (not pile.history[PRESSING] or warmth < 0.999):
            taken, as_one = fly(pile, region, u, min(span, left), work.discs, work.motion)
            span = 4 * taken if as_one else taken if taken else span
            if taken:
                left -= taken
                forget(pile)
                pile.history[SLOWDOWN], pile.history[BURDEN] = 1.0, 0.0
                continue
        before = left
        left, accepted = solve(pile, in_general(region), u, left, warmth, work)
        if not accepted:
            continue
        warmth, span = 1.0, before - left
        watched = (watched_from - left) * speed
        if quiet and left * speed > 1 and watched >= window:
            shift = _shift_since(work.anchor, pile.positions) / pile.diameter
            if window and _is_jammed(pile, shift, watched, left * speed):
                left = 0.0
            # Longer windows tell trembling, which goes nowhere, from creep.
            window = 2 * window if window and shift < JAM_CREEP * watched else 1.0
            watched_from = left
        if left == 0 or (quiet and not pile.history[PRESSING]):
            _keep_promise(pile, in_general(region), work, stop)


@kernel
def run_discs(
    discs: Discs,
    region: Region,
    schedule: Schedule,
    tape: Tape,
    work: Workspace,
    stop: Array,
    begin: int,
    end: int,
) -> None:
    """Run the replicas `begin` to `end` in place, unless `stop[0]` is set."""
    scratch = by_reference(work)
    if work.member:
        assist(discs, in_general(region), scratch)
        return
    for r in range(begin, end):
        pile, work.team.orders[0].replica = by_reference(pile_of(discs, r)), r
        own = region_for(pile, region)
        for k in range(len(schedule.inputs)):
            ux, uy, duration = command(schedule, k, r)
            if peek(stop, 0):
                return
            if duration > 0 and (ux or uy or strength_of(discs.noise)):
                _obey(pile, own, (ux, uy), duration, scratch, stop)
            if sample_after(schedule, k) >= 0:
                record(tape, sample_after(schedule, k), r, 0, 0, pile.positions)
