"""Checking a run's inputs, and cutting its commands at the times to be sampled."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastswarm._base.checks import Array, finite_array, non_negative, positive, real_array
from fastswarm._base.errors import InputError
from fastswarm.kernels.common.commands import Schedule

MAX_SAMPLES = 10**8
_SAME_TIME = 1e-9  # of the interval: a sample this close to a command's end is taken there
_ROUNDING = 1e-15  # of the run's length: and so is one this close
_NO_SAMPLES = np.empty(0, np.int64)


class CheckedSchedule(NamedTuple):
    """A schedule, with the extremes that limits are checked against."""

    schedule: Schedule
    duration: float
    longest: float  # command
    top_speed: float  # a bound


def _plain(array: Array) -> Array:
    """Numba compiles afresh for a strided or a read-only array."""
    return np.require(array, np.float64, ["C", "W", "A"])


def one_command(u: Any, dt: Any, replicas: int | None) -> CheckedSchedule:
    velocity = real_array("u", u)
    if velocity.shape != (2,) and velocity.shape != (replicas, 2):
        wanted = "(2,)" if replicas is None else f"(2,) or ({replicas}, 2)"
        raise InputError(f"u must have shape {wanted}, not {velocity.shape}")
    if type(dt) is not float or not 0 <= dt < math.inf:
        dt = non_negative("dt", dt)
    inputs = velocity.astype(np.float64, order="C").reshape(1, -1, 2)
    speed = math.hypot(*velocity.tolist()) if velocity.ndim == 1 else 2 * float(abs(inputs).max())
    if not speed < math.inf:
        finite_array("u", velocity)
    return CheckedSchedule(Schedule(inputs, np.array([dt]), _NO_SAMPLES), dt, dt, speed)


def commands(inputs: Any, dt: Any, replicas: int | None) -> CheckedSchedule:
    velocities = finite_array("inputs", inputs)
    if velocities.shape == (0,):
        velocities = velocities.reshape(0, 2)
    if velocities.shape[1:] not in ((2,), (replicas, 2)):
        wanted = "(k, 2)" if replicas is None else f"(k, 2) or (k, {replicas}, 2)"
        raise InputError(f"inputs must have shape {wanted}, not {velocities.shape}")
    k, durations = len(velocities), finite_array("dt", dt)
    if durations.shape not in ((), (k,)):
        raise InputError(f"dt must be a number or have shape ({k},), not {durations.shape}")
    non_negative("dt", durations.min(initial=0.0))
    schedule = Schedule(
        _plain(velocities[:, None] if velocities.ndim == 2 else velocities),
        _plain(durations.reshape(-1)),
        _NO_SAMPLES,
    )
    speed = 2 * float(max(velocities.max(initial=0.0), -velocities.min(initial=0.0)))
    duration = float(durations.sum()) if durations.ndim else k * float(durations)
    return CheckedSchedule(schedule, duration, float(durations.max(initial=0.0)), speed)


def sample_count(checked: CheckedSchedule, every: Any) -> int:
    """How many samples there are: at the start, after each interval, and at the end."""
    intervals = checked.duration / positive("every", every)
    if intervals > MAX_SAMPLES:
        raise InputError(f"every={every:g} asks for {intervals:.3g} samples; the limit is 1e8")
    return 1 + (
        max(math.ceil(intervals * (1 - _ROUNDING) - _SAME_TIME), 1) if checked.duration > 0 else 0
    )


def _running_sum(durations: Array) -> Array:
    """0 and each command's end. A plain sum would drift, and cut slivers off later commands."""
    ends = np.append(0.0, durations.cumsum())
    return ends + np.append(0.0, (durations - np.diff(ends)).cumsum())


def sampled(checked: CheckedSchedule, every: float) -> tuple[CheckedSchedule, Array]:
    """The schedule with a command ending at every sample, and the samples' times."""
    inputs, durations, _ = checked.schedule
    k, samples = len(inputs), sample_count(checked, every)
    times = np.append(np.arange(samples - 1) * float(every), checked.duration)
    # A command of no length comes first, to take the first sample.
    inputs = np.concatenate([np.zeros((1, *inputs.shape[1:])), inputs])
    ends = np.arange(k + 1) * durations[0] if len(durations) == 1 else _running_sum(durations)
    durations = np.append(0.0, np.broadcast_to(durations, k))
    slack = _SAME_TIME * min(every, checked.duration) + _ROUNDING * checked.duration
    inside = np.minimum(np.searchsorted(ends, times - slack), k)  # each sample's command
    inside[-1] = k
    cuts = ends[inside] - times > slack
    cuts[:-1] |= inside[:-1] == inside[1:]  # No two samples may share a command's end.
    cuts[-1] = False

    source = np.sort(np.concatenate([np.arange(k + 1), inside[cuts]]))
    taken_after = inside + np.cumsum(cuts) - cuts
    marks = np.full(len(source), -1, np.int64)
    marks[taken_after] = np.arange(samples)
    stops = ends[source]
    stops[taken_after[cuts]] = times[cuts]
    # A command that is not cut keeps its duration to the bit.
    whole = np.bincount(source)[source] == 1
    pieces = np.where(whole, durations[source], np.diff(stops, prepend=0.0).clip(0.0))
    return checked._replace(schedule=Schedule(inputs[source], pieces, marks)), times
