"""Placing the robots of a simulated swarm."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, positive, real_array
from fastswarm._base.errors import InputError
from fastswarm._base.progress import progress_bar
from fastswarm._base.resources import require_memory
from fastswarm.control._eight import EightDirections
from fastswarm.control._replicas import drive_replicas, finished_recording
from fastswarm.control.placing._control import PlacingControl
from fastswarm.control.placing._request import as_complex, best_pairing, require_box
from fastswarm.kernels.search.five_steps_loop import take_sample
from fastswarm.swarm import Handle, Recording, Swarm, new_tape
from fastswarm.walls import Walls

_CROSSINGS = 50  # of the box's width and height for each robot, in the default time
_LOOKS_IN_A_HOLD = 4
_MAX_LOOKS = 10**8


@dataclass(frozen=True, eq=False)
class PlaceResult:
    """How placing ended. For a batch, all but `recording` have a first axis of replicas.

    Attributes:
        reached: Whether every robot is truly within the tolerance of its goal.
        time: How long that took; NaN if it was not reached.
        error: The largest distance of a robot from its goal, with the goals shared out best.
        order: (n,): `swarm.positions[order]` has the robots in the order of the goals.
        reason: Why the goals were missed, or "".
        recording: With `every`, the samples; else None.
    """

    reached: Any
    time: Any
    error: Any
    order: Array
    reason: Any
    recording: Recording | None


class _Limits(NamedTuple):
    end: float
    hold: float | None
    every: float  # infinite for no samples


class _Run(NamedTuple):
    time: float
    reason: str
    samples: list[Array]  # at multiples of `every`, before `time`


def place(
    swarm: Swarm,
    goals: ArrayLike,
    speed: float = 1.0,
    tolerance: float = 0.01,
    *,
    max_time: float | None = None,
    model_wall: Walls | None = None,
    hold: float | None = None,
    every: float | None = None,
    record: str | Iterable[str] | None = None,
) -> PlaceResult:
    """Move the robots of a swarm in a box until there is one at each goal, in closed loop.

    Any robot may take any goal. One or two robots may start anywhere; more must start as
    `fastswarm.control.placing.stage_formation` lays them out. Each replica has its own
    `PlacingControl`, and stops when that has finished. An error or Ctrl-C leaves the swarm as it
    was.

    Args:
        swarm: with `NoSlip` or `Coulomb` walls. It is moved.
        goals: (n, 2), or (replicas, n, 2).
        speed: the largest input.
        tolerance: the distance allowed between a robot and its goal.
        max_time: by default `50 n (width + height) / speed`.
        model_wall: the friction that the controller assumes at first, if not the swarm's own.
        hold: limit the input to eight directions, each held at least this long.
        every, record: as in `Swarm.run`. A replica that has stopped repeats its last state.

    Returns:
        Whether the goals were reached, and the error left. A miss is no exception.

    Raises:
        InputError: For another arena or wall, goals that overlap, lie outside or are not one for
            each robot, and three or more robots that are not staged.
    """
    if not isinstance(swarm, Swarm):
        raise InputError(f"place moves a Swarm, not {type(swarm).__name__}")
    if np.ndim(swarm.radius):
        raise InputError("any robot may take any goal, so place needs robots of one radius")
    box, starts, batched = require_box(swarm.arena), Handle(swarm).positions, Handle(swarm).batched
    shape = starts.shape if batched and real_array("goals", goals).ndim == 3 else starts.shape[1:]
    targets = np.broadcast_to(finite_array("goals", goals, shape), starts.shape)
    speed, tolerance = positive("speed", speed), positive("tolerance", tolerance)
    crossing = (box.width + box.height) / speed
    limits = _limits(_CROSSINGS * starts.shape[1] * crossing, max_time, hold, every)
    if every is None and record is not None:
        raise InputError("record needs every=, the time between samples")
    record = "moments" if record is None else record
    if isinstance(record, Iterator):  # It is read twice.
        record = list(record)
    new_tape(record, 0, starts, 1)  # to refuse a wrong name now

    def new_controller(r: int) -> PlacingControl:
        return PlacingControl(
            box,
            targets[r],
            wall=swarm.wall if model_wall is None else model_wall,
            radius=swarm.radius,
            speed=speed,
            tolerance=tolerance,
            noise=swarm.noise,
            camera_noise=2 * float(np.spacing(swarm.dtype.type(box.width + box.height))),
            collisions=swarm.collisions,
        )

    _check_replicas(new_controller, starts, batched)
    runs: dict[int, _Run] = {}
    with progress_bar(len(starts), "replicas", delay=2.0) as update:

        def show(time: float) -> None:
            update(len(runs), f"time {time:.3g}")

        def drive(r: int, part: Swarm, stop: Array) -> None:
            runs[r] = _drive(part, new_controller(r), limits, stop, show)
            update(len(runs))

        after = drive_replicas(swarm, drive)

    ordered, ends = [runs[r] for r in range(len(starts))], Handle(after).positions
    pairs = map(best_pairing, as_complex(targets), as_complex(ends.astype(float)))
    order, error = (np.array(part) for part in zip(*pairs, strict=True))
    reached, times = error <= tolerance, np.array([run.time for run in ordered])
    reasons = np.where(reached, "", [run.reason for run in ordered])
    recording = None if every is None else _recording(after, ordered, limits.every, record)
    Handle(swarm).adopt([after], float(times.max()))
    times[~reached] = np.nan
    if batched:
        return PlaceResult(reached, times, error, order, reasons, recording)
    return PlaceResult(
        reached.item(), times.item(), error.item(), order[0], reasons.item(), recording
    )


def _limits(
    ample: float, max_time: float | None, hold: float | None, every: float | None
) -> _Limits:
    end = ample if max_time is None else positive("max_time", max_time)
    hold = None if hold is None else positive("hold", hold)
    every = math.inf if every is None else positive("every", every)
    looks = min(end, ample) / min(every, (hold or math.inf) / _LOOKS_IN_A_HOLD)
    if not looks < _MAX_LOOKS:
        raise InputError(
            f"a time of {end:g} takes {looks:.3g} looks at the swarm, and the limit is "
            f"{_MAX_LOOKS:.0e}. Check the units of speed, max_time, hold and every"
        )
    return _Limits(end, hold, every)


def _check_replicas(
    new_controller: Callable[[int], PlacingControl], starts: Array, batched: bool
) -> None:
    """Refuse a bad replica before time is spent on those that come first."""
    for r, start in enumerate(starts):
        try:
            controller = new_controller(r)
            if len(start) > 2:
                controller(start, 0.0)
        except InputError as error:
            if batched and r:
                raise InputError(f"replica {r}: {error}") from None
            raise


def _drive(
    swarm: Swarm,
    placing: PlacingControl,
    limits: _Limits,
    stop: Array,
    show: Callable[[float], None],
) -> _Run:
    """Close the loop. Without a hold, the controller says when it needs its next look."""
    placing._own_pace = limits.hold is None
    controller = placing if limits.hold is None else EightDirections(placing, limits.hold)
    time, samples = 0.0, list[Array]()
    while True:
        show(time)
        u = controller(swarm.positions, time)
        if placing.finished:
            return _Run(time, placing.reason or "the last look was wrong", samples)
        if time >= limits.end or stop[0]:
            return _Run(time, "time ran out", samples)
        wait = placing._wait if limits.hold is None else limits.hold / _LOOKS_IN_A_HOLD
        look = min(max(time + wait, math.nextafter(time, math.inf)), limits.end)
        while limits.every < math.inf and (due := len(samples) * limits.every) < look:
            swarm.step(u, due - time)
            if len(samples).bit_count() == 1:
                require_memory("the recording", 2 * len(samples) * (swarm.positions.nbytes + 200))
            samples.append(swarm.positions)
            time = due
        swarm.step(u, look - time)
        time = look


def _recording(after: Swarm, runs: list[_Run], every: float, record: Any) -> Recording:
    ends, count = Handle(after).positions, max(len(run.samples) for run in runs) + 1
    tape = new_tape(record, count, ends, 1)
    for r, run in enumerate(runs):
        for k, sample in enumerate(run.samples):
            take_sample(tape, k, r, sample.astype(ends.dtype))
    taken = np.array([len(run.samples) for run in runs])
    return finished_recording(after, tape, taken, every, max(run.time for run in runs))
