"""What a run records."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.resources import require_memory
from fastswarm.kernels.common.commands import Tape
from fastswarm.kernels.common.sums import SUMS, moments_of_sums
from fastswarm.moments import Moments

_QUANTITIES = ("moments", "positions")

BLANK_TAPES = {
    np.dtype(dtype): Tape(np.empty((0, 0, 0, SUMS)), np.empty((0, 0, 0, 2), dtype))
    for dtype in (np.float64, np.float32)
}


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples of a run. The replica axis is there only if the swarm has one."""

    times: Array  # (samples,), from the start of the run
    moments: Moments | None  # mean (samples, replicas, 2) and cov (samples, replicas, 2, 2)
    positions: Array | None  # (samples, replicas, n, 2)


def new_tape(record: str | Iterable[str], samples: int, positions: Array, tiles: int) -> Tape:
    wanted = [record] if isinstance(record, str) or not isinstance(record, Iterable) else [*record]
    for name in wanted:
        if name not in _QUANTITIES:
            raise InputError(f"cannot record {name!r}. {suggestion(name, _QUANTITIES)}")
    replicas = len(positions)
    of_moments, of_positions = (samples * (name in wanted) for name in _QUANTITIES)
    size = 8 * of_moments * replicas * (SUMS * tiles + 6) + of_positions * positions.nbytes
    require_memory(f"a recording of {samples:,} samples", size + 100 * samples)
    return Tape(
        np.zeros((of_moments, replicas, tiles, SUMS)),
        np.empty((of_positions, *positions.shape), positions.dtype),
    )


def recording_of(tape: Tape, times: Array, batched: bool, dtype: Any) -> Recording:
    replica = slice(None) if batched else 0
    moments = positions = None
    if len(tape.sums):
        samples, replicas, tiles, _ = tape.sums.shape
        mean, cov = np.empty((samples, replicas, 2)), np.empty((samples, replicas, 2, 2))
        moments_of_sums(
            tape.sums.reshape(-1, tiles, SUMS), mean.reshape(-1, 2), cov.reshape(-1, 2, 2)
        )
        moments = Moments(mean[:, replica], cov[:, replica])
    if len(tape.positions):
        positions = tape.positions[:, replica].astype(dtype, copy=False)
    return Recording(times, moments, positions)
