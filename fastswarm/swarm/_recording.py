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
from fastswarm.moments import Moments, moments
from fastswarm.swarm._display import moments_html, shown_samples

_QUANTITIES = ("moments", "positions")

BLANK_TAPES = {
    np.dtype(dtype): Tape(np.empty((0, 0, 0, SUMS)), np.empty((0, 0, 0, 2), dtype))
    for dtype in (np.float64, np.float32)
}


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples of a run. A notebook shows their moments as a table.

    The replica axis is there only if the swarm has one. What was not recorded is None.

    Attributes:
        times: (samples,), from the start of the run.
        moments: with a mean of (samples, replicas, 2) and a covariance of
            (samples, replicas, 2, 2).
        positions: (samples, replicas, n, 2).
    """

    times: Array
    moments: Moments | None
    positions: Array | None

    def _repr_html_(self) -> str | None:
        rows = shown_samples(len(self.times))
        if self.moments is not None:
            shown = Moments(self.moments.mean[rows], self.moments.cov[rows])
        elif self.positions is not None:
            shown = moments(self.positions[rows])
        else:
            return None
        return moments_html(self.times[rows], shown, len(self.times))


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
    sampled = positions = None
    if len(tape.sums):
        samples, replicas, tiles, _ = tape.sums.shape
        mean, cov = np.empty((samples, replicas, 2)), np.empty((samples, replicas, 2, 2))
        moments_of_sums(
            tape.sums.reshape(-1, tiles, SUMS), mean.reshape(-1, 2), cov.reshape(-1, 2, 2)
        )
        sampled = Moments(mean[:, replica], cov[:, replica])
    if len(tape.positions):
        positions = tape.positions[:, replica].astype(dtype, copy=False)
    return Recording(times, sampled, positions)
