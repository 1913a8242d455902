"""The five steps in closed loop, replica by replica, without returning to Python."""

import math
from typing import Any, NamedTuple

from fastswarm.kernels.common.commands import Schedule, Tape, record
from fastswarm.kernels.common.compass import COMPASS, OFF
from fastswarm.kernels.compiler.atomics import peek
from fastswarm.kernels.compiler.decorators import by_type, inline, kernel
from fastswarm.kernels.compiler.load_store import Array
from fastswarm.kernels.discs.engine import run_discs
from fastswarm.kernels.motion.region import Region
from fastswarm.kernels.points.engine import Points, run_points
from fastswarm.kernels.search.five_steps import (
    DONE,
    SQUEEZE_X,
    FiveSteps,
    Progress,
    choose_light,
    five_steps,
    may_switch,
    summarise,
    time_unchanged,
)


class Clock(NamedTuple):
    """The controller looks at ticks. Tick k is at the time `min(k * period, end)`."""

    period: float
    end: float
    ticks: int  # the last one
    stride: int  # ticks between samples; more than `ticks` if nothing is recorded
    hold: float  # of a light, or negative for free directions


class Plant(NamedTuple):
    """An engine that changes `positions` in place, and what it needs to obey one command."""

    positions: Array
    state: Any  # Points or Discs
    region: Region
    work: Any
    command: Schedule
    blank: Tape
    stop: Array


def _obey_as_points(plant: Plant, r: int) -> None:
    points = plant.state
    tiles = -(-plant.positions.shape[1] // points.tile)
    begin = r * tiles
    run_points(points, plant.region, plant.command, plant.blank, plant.stop, begin, begin + tiles)
    points.ticks[r] = points.ticks_after[r]


def _obey_as_discs(plant: Plant, r: int) -> None:
    work, stop = plant.work, plant.stop
    run_discs(plant.state, plant.region, plant.command, plant.blank, work, stop, r, r + 1)


@by_type
def _obey(plant: Any, r: Any) -> Any:
    state = plant[plant.fields.index("state")]
    return _obey_as_points if state.instance_class is Points else _obey_as_discs


@inline
def _steer_replica(
    plant: Plant, r: int, task: FiveSteps, clock: Clock, tape: Tape
) -> tuple[int, bool]:
    """Returns the tick at which it stopped, and whether the last goal's steps were complete."""
    at, tick, ux, uy = Progress(-1, SQUEEZE_X, 0.0, 0.0), 0, 0.0, 0.0
    light, changed, asked = OFF, -math.inf, 0.0
    while not peek(plant.stop, 0):
        time, ticks = min(tick * clock.period, clock.end), 1
        if tick % clock.stride == 0:
            record(tape, tick // clock.stride, r, 0, 0, plant.positions[r])
        if may_switch(time, changed, clock.hold):
            seen = summarise(plant.positions[r])
            interval = time - asked if clock.hold >= 0 else min(time, clock.period)
            at, ux, uy = five_steps(task, at, seen, time, interval)
            asked = time
            if at.stage == DONE and at.goal == len(task.times) - 1:
                return tick, True
            if clock.hold >= 0:
                wanted = choose_light(ux, uy, task.speed, light)
                light, changed = wanted, time if wanted != light else changed
                ux, uy = task.speed * COMPASS[light][0], task.speed * COMPASS[light][1]
            else:
                # Looks that cannot change the input are left out, and most cannot.
                ticks = int(min(time_unchanged(task, at, seen, time), clock.end) / clock.period)
        if tick == clock.ticks:
            break
        tick += max(min(ticks, clock.stride - tick % clock.stride, clock.ticks - tick), 1)
        plant.command.inputs[0, 0, 0], plant.command.inputs[0, 0, 1] = ux, uy
        plant.command.durations[0] = min(tick * clock.period, clock.end) - time
        _obey(plant, r)
    return tick, False


@kernel
def run_staged(
    plant: Plant,
    task: FiveSteps,
    clock: Clock,
    tape: Tape,
    stopped: Array,
    complete: Array,
    begin: int,
    end: int,
) -> None:
    """Steer the replicas `begin` to `end`, and note each one's last tick in `stopped`."""
    for r in range(begin, end):
        stopped[r], complete[r] = _steer_replica(plant, r, task, clock, tape)


@kernel
def take_sample(tape: Tape, sample: int, replica: int, points: Array) -> None:
    record(tape, sample, replica, 0, 0, points)
