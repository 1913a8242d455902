"""Steering a simulated swarm to a covariance."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, positive
from fastswarm._base.errors import InputError
from fastswarm.arena import Maze
from fastswarm.control._eight import EightDirections
from fastswarm.control._replicas import drive_replicas, finished_recording
from fastswarm.control.covariance._goal import (
    Goals,
    flatten,
    read_goals,
    relative_errors,
    require_box,
    require_room,
)
from fastswarm.control.covariance._goal_times import GoalCov
from fastswarm.control.covariance._loops import compiled_loop, python_loop
from fastswarm.control.covariance._methods import make_controller
from fastswarm.control.covariance._staged import regulated_error
from fastswarm.kernels.common.commands import Tape
from fastswarm.kernels.search.five_steps_loop import Clock
from fastswarm.moments import moments
from fastswarm.swarm import BLANK_TAPES, Handle, Recording, Swarm, new_tape
from fastswarm.walls import Walls

_CROSSINGS = 20  # of the box's width and height, in the default time for the last goal
_STEP = 0.5  # between looks, in tolerances times the goal's smaller standard deviation
_SHORTEST_STEP = 1e-4  # of the box's width and height
_MAX_TICKS = 10**8

_Ended = tuple[Swarm, Array, Array]  # as the loops return it


@dataclass(frozen=True, eq=False)
class SteerResult:
    """How steering ended. For a batch, all but `recording` are arrays of shape (replicas,).

    Attributes:
        reached: Whether the last goal is met, with the mean at the centre.
        time: When it was, from the start of the call; NaN if it was not.
        error: The largest relative error of var x, var y and cov xy that remains.
        recording: With `every`, the samples; else None.
    """

    reached: Any
    time: Any
    error: Any
    recording: Recording | None


def steer(
    swarm: Swarm,
    goal_cov: GoalCov,
    speed: float = 1.0,
    method: str = "predictive",
    *,
    max_time: float | None = None,
    tolerance: float = 0.05,
    model_wall: Walls | None = None,
    hold: float | None = None,
    every: float | None = None,
    record: str | Iterable[str] | None = None,
) -> SteerResult:
    """Move a swarm in a box until it has the covariance `goal_cov` and its mean is at the centre.

    Each replica has its own controller, and stops when that has finished with the last goal. An
    error or Ctrl-C leaves the swarm as it was.

    Args:
        swarm: it is moved. If its discs differ in size, the controller models them all at their
            root-mean-square radius, which covers the same area.
        goal_cov: (2, 2), or a list of `(start_time, cov)` with times from the start of the call.
        speed: the largest input.
        method: "predictive" regulates all three moments. "staged" is the paper's five steps, and
            is judged on the two that those regulate, var y and cov xy.
        max_time: by default, the last goal's start time plus `20 (width + height) / speed`.
        tolerance: the relative error allowed in each moment.
        model_wall: the friction that the controller assumes, if not the swarm's own.
        hold: limit the input to eight directions, each held at least this long.
        every, record: as in `Swarm.run`. A replica that has stopped repeats its last state.

    Returns:
        Whether the goal was reached, when, and the error left. A miss is no exception.

    Raises:
        InputError: if the arena is not a `Box`, or no swarm of these discs has that covariance.
    """
    if not isinstance(swarm, Swarm):
        raise InputError(f"steer moves a Swarm, not {type(swarm).__name__}")
    if isinstance(swarm.arena, Maze):
        raise InputError(
            "steer's strokes need a Box, so it cannot work in a Maze; `deliver` moves a swarm "
            "through one"
        )
    box = require_box(swarm.arena)
    radii = _model_radii(swarm)
    largest = max(radii)

    def new_controller(radius: float) -> Any:
        controller = make_controller(
            method,
            box,
            goal_cov,
            wall=swarm.wall if model_wall is None else model_wall,
            radius=radius,
            speed=speed,
            noise=swarm.noise,
            collisions=swarm.collisions,
            tolerance=tolerance,
        )
        return controller if hold is None else EightDirections(controller, hold)

    first = new_controller(largest)
    goals, positions = read_goals(goal_cov, box, largest), Handle(swarm).positions
    require_room(goals, positions.shape[1], largest * swarm.collisions)
    clock = _clock(goals, box.width + box.height, first.speed, tolerance, max_time, every, hold)
    if every is not None:
        samples = -(-clock.ticks // clock.stride) + 1
        tape = new_tape("moments" if record is None else record, samples, positions, 1)
    elif record is None:
        tape = BLANK_TAPES[positions.dtype]
    else:
        raise InputError("record needs every=, the time between samples")

    def loop(part: Swarm, radius: float, tape: Tape) -> _Ended:
        if method != "staged":
            return python_loop(part, lambda: new_controller(radius), goals.times[-1], clock, tape)
        staged = new_controller(radius)
        return compiled_loop(
            part, (staged if hold is None else staged.controller)._task, clock, tape
        )

    alike = min(radii) == largest
    after, stopped, complete = (
        loop(swarm, largest, tape) if alike else _one_by_one(swarm, radii, tape, loop)
    )

    times = np.minimum(stopped * clock.period, clock.end)
    values, goal = flatten(moments(Handle(after).positions).cov), goals.values[-1]
    error = relative_errors(values, goal).max(axis=-1)
    judged = regulated_error(values, goal) if method == "staged" else error
    reached = complete & (judged <= tolerance)
    recording = None if every is None else _recording(after, tape, clock, float(every), stopped)
    Handle(swarm).adopt([after], float(times.max()))
    times[~reached] = np.nan
    if Handle(swarm).batched:
        return SteerResult(reached, times, error, recording)
    return SteerResult(reached.item(), times.item(), error.item(), recording)


def _model_radii(swarm: Swarm) -> list[float]:
    """The root-mean-square radius of each replica, or one radius for all."""
    if np.ndim(swarm.radius) == 0:
        return [swarm.radius]
    # An exact sum is the same for the same sizes in any order.
    return [math.sqrt(math.fsum(own**2) / len(own)) for own in np.atleast_2d(swarm.radius)]


def _one_by_one(
    swarm: Swarm, radii: list[float], tape: Tape, loop: Callable[[Swarm, float, Tape], _Ended]
) -> _Ended:
    """Model each replica at its own radius, so that its result is the same in any batch."""
    stopped, complete = np.zeros(len(radii), np.int64), np.zeros(len(radii), bool)

    def drive(r: int, part: Swarm, stop: Array) -> None:
        if stop[0]:
            return
        row = slice(r, r + 1)
        own = Tape(*(samples[:, row].copy() for samples in tape))
        after, stopped[row], complete[row] = loop(part, radii[r], own)
        Handle(part).adopt([after], 0.0)
        for samples, taken in zip(tape, own, strict=True):
            samples[:, row] = taken

    return drive_replicas(swarm, drive), stopped, complete


def _clock(
    goals: Goals,
    across: float,
    speed: float,
    tolerance: float,
    max_time: float | None,
    every: float | None,
    hold: float | None,
) -> Clock:
    if max_time is None:
        end = goals.times[-1] + _CROSSINGS * across / speed
    elif (end := positive("max_time", max_time)) <= goals.times[-1]:
        raise InputError(f"max_time is {end:g}, but the last goal begins at {goals.times[-1]:g}")
    step = _STEP * min(tolerance, 0.05) * math.sqrt(goals.values[:, :2].min())
    period = max(step, _SHORTEST_STEP * across) / speed
    stride = _MAX_TICKS + 1
    if every is not None:
        every = min(positive("every", every), end)
        stride = math.ceil(min(every / period, _MAX_TICKS))
        period = every / stride
    if not end / period < _MAX_TICKS:
        raise InputError(
            f"a time of {end:g} takes {end / period:.3g} looks at the swarm, and the limit is "
            f"{_MAX_TICKS:.0e}. Check the units of speed, max_time and every"
        )
    ticks = max(math.ceil(end / period - 1e-9), 1)
    return Clock(period, float(end), ticks, stride, -1.0 if hold is None else float(hold))


def _recording(swarm: Swarm, tape: Tape, clock: Clock, every: float, stopped: Array) -> Recording:
    taken = -(-stopped // clock.stride)
    return finished_recording(swarm, tape, taken, every, min(int(taken.max()) * every, clock.end))
