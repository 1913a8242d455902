"""What a run is to do, and where it writes what it sees."""

from typing import NamedTuple

from fastswarm.kernels.common.sums import add_sums, sum_points
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.load_store import Array


class Schedule(NamedTuple):
    inputs: Array  # (k, replicas or 1, 2) velocities
    durations: Array  # (k,) or (1,)
    samples: Array  # (k,): the sample taken after each command, or -1; empty if there are none


class Tape(NamedTuple):
    """Either array is empty if it is not recorded."""

    sums: Array  # (samples, replicas, tiles, SUMS), zeros at first
    positions: Array  # (samples, replicas, n, 2)


@inline
def command(schedule: Schedule, k: int, replica: int) -> tuple[float, float, float]:
    """The input and duration of command k."""
    column = replica if schedule.inputs.shape[1] > 1 else 0
    duration = schedule.durations[k if len(schedule.durations) > 1 else 0]
    return schedule.inputs[k, column, 0], schedule.inputs[k, column, 1], duration


@inline
def sample_after(schedule: Schedule, k: int) -> int:
    return schedule.samples[k] if len(schedule.samples) else -1


@inline
def record(tape: Tape, sample: int, replica: int, tile: int, first: int, points: Array) -> None:
    """Record a replica's particles from `first` on."""
    if len(tape.sums):
        add_sums(tape.sums[sample, replica, tile], sum_points(points))
    if len(tape.positions):
        for i in range(len(points)):
            tape.positions[sample, replica, first + i, 0] = points[i, 0]
            tape.positions[sample, replica, first + i, 1] = points[i, 1]
