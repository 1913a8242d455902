"""Running colliding discs through a schedule: exactly while none press, by the solver otherwise."""

import math
from typing import Any

import numpy as np

from fastswarm.kernels.common.commands import Schedule, Tape, command, record, sample_after
from fastswarm.kernels.common.tolerances import DISC_KICK, JAM_CREEP, JAM_SHIFT, JAM_WINDOW
from fastswarm.kernels.compiler.atomics import peek
from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import inline, kernel, routine
from fastswarm.kernels.compiler.load_store import Array
from fastswarm.kernels.discs.broad_phase import deepest_overlap
from fastswarm.kernels.discs.contact_solver import solve
from fastswarm.kernels.discs.free_flight import glide
from fastswarm.kernels.discs.overlap_removal import ease
from fastswarm.kernels.discs.parallel import assist
from fastswarm.kernels.discs.state import (
    HEADING_X,
    HEADING_Y,
    OVERLAP,
    PRESSING,
    Discs,
    Drive,
    Pile,
    forget,
    pile_of,
)
from fastswarm.kernels.discs.workspace import Workspace
from fastswarm.kernels.motion.region import Region

_EASE_ROUNDS = 400


@inline
def _turn(pile: Pile, ux: float, uy: float) -> float:
    """Note the input's direction, and return the share of the old loads that it keeps up."""
    speed = math.hypot(ux, uy)
    x, y = (ux / speed, uy / speed) if speed > 0 else (0.0, 0.0)
    alignment = x * pile.history[HEADING_X] + y * pile.history[HEADING_Y]
    pile.history[HEADING_X], pile.history[HEADING_Y] = x, y
    return max(alignment, 0.0)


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
def _check_overlap(pile: Pile, region: Region, work: Workspace) -> None:
    diameter, tolerance, overlap = pile.settings.diameter, pile.settings.tolerance, 0.0
    for group, report in enumerate(work.team.reports):
        begin = group * work.pairs.room
        overlap = max(overlap, deepest_overlap(work.discs, begin, report.listed, diameter)[0])
    if overlap > tolerance:
        rounds: Any = np.int64(_EASE_ROUNDS)  # A literal would compile `ease` a second time.
        overlap = ease(
            pile.positions, region, diameter, tolerance, rounds, work.discs, work.motion
        )[0]
    pile.history[OVERLAP] = max(pile.history[OVERLAP], overlap)


@routine
def _drive_for(
    pile: Pile, region: Region, drive: Drive, time: float, work: Workspace, stop: Array
) -> None:
    warmth, quiet = _turn(pile, drive.ux, drive.uy), drive.kick == 0
    diameter, shift_allowed = pile.settings.diameter, JAM_SHIFT * pile.settings.tolerance
    speed = math.hypot(drive.ux, drive.uy) / diameter
    left = span = time
    window, watched_from = 0.0, time
    while left > 0 and not peek(stop, 0):
        if quiet and (not pile.history[PRESSING] or warmth < 0.999):
            taken, as_one = glide(pile, region, drive, min(span, left), work.discs, work.motion)
            span = 4 * taken if as_one else taken if taken else span
            if taken:
                left -= taken
                if pile.history[PRESSING]:
                    forget(pile)
                continue
        before = left
        left = solve(pile, region, drive, left, warmth, work)
        if left == before:
            continue
        warmth, span = 1.0, before - left
        watched = (watched_from - left) * speed
        if quiet and left * speed > 1 and watched >= window:
            # Skip the rest if the pile, creeping as it has, would hardly move in it.
            shift = _shift_since(work.anchor, pile.positions) / diameter
            if window and shift * min(left * speed / watched, JAM_WINDOW / watched) < shift_allowed:
                left = 0.0
            # Longer windows tell trembling, which goes nowhere, from creep.
            window = 2 * window if window and shift < JAM_CREEP * watched else 1.0
            watched_from = left
        if left == 0 or pile.history[PRESSING] == 0:
            _check_overlap(pile, region, work)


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
        assist(discs, region, scratch)
        return
    noise, kick = discs.noise, DISC_KICK * discs.settings.tolerance * discs.settings.diameter
    rate = (noise.strength / kick) * (noise.strength / kick)
    for r in range(begin, end):
        pile, work.team.orders[0].replica = by_reference(pile_of(discs, r)), r
        for k in range(len(schedule.inputs)):
            ux, uy, duration = command(schedule, k, r)
            # Noise is a velocity held for so short a time that its kick is a few tolerances.
            draws = max(math.ceil(duration * rate), 1)
            for _ in range(draws if duration > 0 and (ux or uy or noise.strength) else 0):
                if peek(stop, 0):
                    return
                spread = noise.strength / math.sqrt(duration / draws)
                drive = Drive(ux, uy, spread, discs.ticks[r], noise.first_replica + r, noise.seed)
                _drive_for(pile, region, drive, duration / draws, scratch, stop)
                discs.ticks[r] += noise.strength > 0
            if sample_after(schedule, k) >= 0:
                record(tape, sample_after(schedule, k), r, 0, 0, pile.positions)
