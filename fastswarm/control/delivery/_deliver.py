"""Delivering a simulated swarm."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, non_negative, positive
from fastswarm._base.errors import InputError
from fastswarm._base.progress import progress_bar
from fastswarm.control._replicas import drive_replicas, finished_recording
from fastswarm.control.delivery._control import DeliveryControl
from fastswarm.kernels.search.five_steps_loop import take_sample
from fastswarm.swarm import Handle, Recording, Swarm, new_tape
from fastswarm.walls import Walls

_TOURS = 5  # of the walls' whole length, in the default time
_MAX_SAMPLES = 10**8


@dataclass(frozen=True, eq=False)
class DeliverResult:
    """How a delivery ended. For a batch, all but `recording` are arrays of shape (replicas,).

    Attributes:
        reached: Whether the share that was asked for has arrived.
        time: How long that took; NaN if time ran out.
        share: Of the particles that have arrived.
        distance: The commanded distance: how far a particle that touched nothing would have gone.
        recording: With `every`, the samples; else None.
    """

    reached: Any
    time: Any
    share: Any
    distance: Any
    recording: Recording | None


class _Run(NamedTuple):
    reached: bool
    time: float
    share: float
    samples: int  # those taken before `time`


def deliver(
    swarm: Swarm,
    goal: ArrayLike,
    within: float,
    *,
    share: float = 0.95,
    speed: float = 1.0,
    max_time: float | None = None,
    model_wall: Walls | None = None,
    hold: float | None = None,
    every: float | None = None,
    record: str | Iterable[str] | None = None,
) -> DeliverResult:
    """Move a swarm in any arena until its particles are near a goal, in closed loop.

    The input is always one of eight directions. Each replica has its own `DeliveryControl`, and
    stops when its particles have arrived. An error or Ctrl-C leaves the swarm as it was.

    Args:
        swarm: it is moved.
        goal: (2,).
        within: a particle has arrived when its centre is this near the goal, in a straight line,
            and no wall parts it from the goal.
        share: of the particles that must have arrived at one time.
        speed: of the input.
        max_time: by default, the time to go five times along all the walls.
        model_wall: the friction that the controller assumes, if not the swarm's own.
        hold: the least time for which a direction is held.
        every, record: as in `Swarm.run`. A replica that has stopped repeats its last state.

    Returns:
        Whether the swarm arrived, and what share of it did. Running out of time is no exception.

    Raises:
        InputError: before anything moves, if the goal is in a wall or too small to hold the discs,
            or particles are cut off from it.
    """
    if not isinstance(swarm, Swarm):
        raise InputError(f"deliver moves a Swarm, not {type(swarm).__name__}")
    starts, batched = Handle(swarm).positions, Handle(swarm).batched
    radii = np.broadcast_to(swarm.radius, starts.shape[:2])

    def new_controller(r: int) -> DeliveryControl:
        controller = DeliveryControl(
            swarm.arena,
            goal,
            within,
            share=share,
            wall=swarm.wall if model_wall is None else model_wall,
            radius=radii[r],
            speed=speed,
            collisions=swarm.collisions,
        )
        controller._use_compass(0.0 if hold is None else non_negative("hold", hold))
        return controller

    first = new_controller(0)
    for r, start in enumerate(starts):
        try:
            new_controller(r)._check(start, radii[r])
        except InputError as error:
            raise InputError(f"replica {r}: {error}" if r else str(error)) from None
    ample = _TOURS * first._target.region.length / first.speed + 100 * first.period
    end = ample if max_time is None else positive("max_time", max_time)
    if every is None and record is not None:
        raise InputError("record needs every=, the time between samples")
    interval = math.inf if every is None else positive("every", every)
    if not end / interval < _MAX_SAMPLES:
        raise InputError(f"a time of {end:g} would take over {_MAX_SAMPLES:.0e} samples")
    wanted = [] if every is None else "moments" if record is None else record
    tape = new_tape(wanted, math.ceil(end / interval) + 2, starts, 1)

    runs: dict[int, _Run] = {}
    with progress_bar(len(starts), "replicas", delay=2.0) as update:

        def drive(r: int, part: Swarm, stop: Array) -> None:
            controller, time, samples = new_controller(r), 0.0, 0
            while True:
                u = controller(part.positions, time)
                update(len(runs), f"{controller.arrived:.0%} arrived")
                if controller.reached or time >= end or stop[0]:
                    break
                look = min(time + controller.period, end)
                while every is not None and (due := samples * interval) < look:
                    part.step(u, due - time)
                    take_sample(tape, samples, r, Handle(part).positions[0])
                    time, samples = due, samples + 1
                part.step(u, look - time)
                time = look
            runs[r] = _Run(controller.reached, time, controller.arrived, samples)
            update(len(runs))

        after = drive_replicas(swarm, drive)

    reached, times, shares, samples = map(np.array, zip(*map(runs.get, sorted(runs)), strict=True))
    recording = (
        None if every is None else finished_recording(after, tape, samples, interval, times.max())
    )
    Handle(swarm).adopt([after], float(times.max()))
    values = reached, np.where(reached, times, np.nan), shares, first.speed * times
    reached, times, shares, distances = (v if batched else v.item() for v in values)
    return DeliverResult(reached, times, shares, distances, recording)
