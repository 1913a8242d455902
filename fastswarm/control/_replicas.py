"""Driving each replica of a swarm by a loop of its own, in Python."""

from collections.abc import Callable

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.threads import NEVER_STOP, run_tasks
from fastswarm.kernels.common.commands import Tape
from fastswarm.kernels.search.five_steps_loop import take_sample
from fastswarm.swarm import Handle, Recording, Swarm, recording_of

_COST = 1e9  # rough nanoseconds of work for a replica, for `run_tasks`


def drive_replicas(swarm: Swarm, drive: Callable[[int, Swarm, Array], None]) -> Swarm:
    """A copy of `swarm` after `drive(r, replica, stop)` has moved each replica as it likes.

    `drive` should return early once `stop[0]` is set, by an error or Ctrl-C on another thread.
    The copy keeps the swarm's time, and the swarm itself is not touched.
    """
    after = Handle(swarm.copy())
    parts = after.split()

    def drive_span(stop: Array, begin: int, end: int) -> None:
        for r in range(begin, end):
            drive(r, parts[r], stop)

    if len(parts) == 1 or after.threads == 1:
        drive_span(NEVER_STOP, 0, len(parts))
    else:
        cost = _COST * len(parts)
        run_tasks(lambda s: lambda *span: drive_span(s, *span), len(parts), cost, after.threads)
    after.adopt(parts, 0.0)
    return after.swarm


def finished_recording(
    after: Swarm, tape: Tape, taken: Array, every: float, end: float
) -> Recording:
    """The recording of replicas that each took so many samples, and then stopped as they are now.

    The tape is cut one sample after the last to stop, at the time `end`. The others repeat.
    """
    count = int(taken.max()) + 1
    for r, positions in enumerate(Handle(after).positions):
        if len(tape.sums):
            tape.sums[taken[r] :, r] = 0
        for sample in range(taken[r], count):
            take_sample(tape, sample, r, positions)
    tape = Tape(tape.sums[:count], tape.positions[:count].copy())
    times = np.append(np.arange(count - 1) * every, end)
    return recording_of(tape, times, Handle(after).batched, after.dtype)
