"""Simulating one shard. This is all that runs on a worker, and it touches no file."""

import re
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from fastswarm import layouts
from fastswarm._base.checks import Array
from fastswarm._base.errors import FastswarmError, InputError
from fastswarm._base.version import __version__
from fastswarm.moments import Moments, moments
from fastswarm.study._region import share_in
from fastswarm.study._setup import Control, Delivery, NamedLayout, OpenLoop, Placing, Setup
from fastswarm.study._shard import MOMENTS, Record, Shard
from fastswarm.swarm import Swarm

_IGNORE_OVERLAP = "ignore", re.compile("discs overlap"), RuntimeWarning, None, 0


class Finished(NamedTuple):
    payload: Array  # bytes, as `Record.split` reads them
    seconds: float  # without compilation


class _Stopwatch(event.Listener):
    """This thread's time, without that in Numba's compiler or waiting for it."""

    def __init__(self) -> None:
        self._thread, self._began = threading.get_ident(), time.perf_counter()
        self._compiling = event.TimingListener()

    def on_start(self, compiling: Any) -> None:
        if threading.get_ident() == self._thread:
            self._compiling.on_start(compiling)

    def on_end(self, compiling: Any) -> None:
        if threading.get_ident() == self._thread:
            self._compiling.on_end(compiling)

    @property
    def seconds(self) -> float:
        compiling = self._compiling.duration if self._compiling.done else 0.0
        return time.perf_counter() - self._began - compiling


@contextmanager
def overlap_unannounced() -> Iterator[None]:
    """Silence the engine's warning of overlap, which a result's caveats give once for all shards.

    `warnings.catch_warnings` is not used, since threads would restore each other's filters.
    """
    filters: Any = warnings.filters
    filters.insert(0, _IGNORE_OVERLAP)
    try:
        yield
    finally:
        # The list may have been replaced by a copy meanwhile.
        current: Any = warnings.filters
        for held in [filters] if current is filters else [filters, current]:
            with suppress(ValueError):
                held.remove(_IGNORE_OVERLAP)


def start_swarm(setup: Setup, first: int, count: int, threads: int = 1) -> Swarm:
    """Replicas `first` to `first + count - 1`, at time 0."""
    radius = setup.sizes.draw(setup.seed, first, count)
    keyed: dict[str, Any] = {"radius": radius, "seed": setup.seed, "first_replica": first}
    if isinstance(setup.start, NamedLayout):
        place = getattr(layouts, setup.start.name)
        positions = place(setup.n, setup.arena, replicas=count, **keyed, **setup.start.options)
    else:
        positions = np.broadcast_to(setup.start, (count, setup.n, 2))
    return Swarm(positions, setup.arena, setup.wall, threads=threads, **keyed, **setup.options)


def simulate(
    setup: Setup, record: Record, shard: Shard, threads: int = 1, version: str = __version__
) -> Finished:
    if version != __version__:
        raise FastswarmError(
            f"a worker has fastswarm {__version__}, but the study runs {version}; "
            f"install the same version everywhere"
        )
    stopwatch = _Stopwatch()
    with event.install_listener("numba:compiler_lock", stopwatch), overlap_unannounced():
        payload = _payload(setup, record, shard, threads)
    return Finished(payload, stopwatch.seconds)


def _payload(setup: Setup, record: Record, shard: Shard, threads: int) -> Array:
    payload = np.empty(record.bytes_of(shard), np.uint8)
    out = record.split(shard, payload)
    try:
        swarm = start_swarm(setup, shard.start, shard.size, threads)
        traced = shard.start < record.traced or setup.region is not None
        sampling = {"every": record.every, "record": ["moments"] + ["positions"] * traced}
        if isinstance(setup.drive, OpenLoop):
            recording = _play(swarm, setup.drive, sampling, out)
        else:
            recording = _control(swarm, setup.drive, sampling, out)
    except InputError as error:
        where = [setup.label] * bool(setup.label) + [f"replicas from {shard.start}"]
        raise InputError(f"at {', '.join(where)}: {error}") from None
    _keep_series(recording, record, setup, out)
    _keep_final(swarm, out)
    if setup.region is not None:
        out["final_share"][:] = share_in(setup.region, swarm.positions)
    return payload


def _play(swarm: Swarm, schedule: OpenLoop, sampling: dict[str, Any], out: dict[str, Array]) -> Any:
    velocities = np.tile(schedule.velocities, (schedule.repeat, 1))
    recording = swarm.run(velocities, np.tile(schedule.dt, schedule.repeat), **sampling)
    if schedule.goals is not None:
        out["error"][:] = np.linalg.norm(swarm.positions - schedule.goals, axis=-1).max(axis=-1)
        out["success"][:] = out["error"] <= schedule.tolerance
    return recording


def _control(
    swarm: Swarm,
    drive: Control | Placing | Delivery,
    sampling: dict[str, Any],
    out: dict[str, Array],
) -> Any:
    from fastswarm import control

    options = {"max_time": drive.duration, **drive.options, **sampling}
    result: Any
    if isinstance(drive, Delivery):
        result = control.deliver(swarm, drive.goals[0], **options)
        out["arrived"][:] = result.share
    else:
        run: Any = control.place if isinstance(drive, Placing) else control.steer
        result = run(swarm, drive.goals, **options)
        out["error"][:] = result.error
    out["success"][:] = result.reached
    out["time_to_goal"][:] = np.where(result.reached, result.time, np.nan)
    return result.recording


def _columns(m: Moments) -> dict[str, Array]:
    parts = m.mean[..., 0], m.mean[..., 1], m.cov[..., 0, 0], m.cov[..., 1, 1], m.cov[..., 0, 1]
    return dict(zip(MOMENTS, (*parts, m.correlation), strict=True))


def _keep_series(recording: Any, record: Record, setup: Setup, out: dict[str, Array]) -> None:
    """Keep the samples that lie on the study's time axis; a shorter run is padded with NaN.

    A controller's recording ends when the whole batch has stopped, so its last sample is held.
    """
    # Sums of many steps differ from the axis by rounding.
    slack = 1e-9 * record.times[-1]
    times = record.times[record.times <= setup.drive.duration + slack]
    source = np.searchsorted(recording.times, times + slack) - 1
    count = len(source)
    series = _columns(recording.moments)
    if setup.region is not None:
        series["share"] = share_in(setup.region, recording.positions)
    for name, values in series.items():
        out[name][:, :count] = values[source].T
        out[name][:, count:] = np.nan
    if (traced := out.get("positions")) is not None and len(traced):
        traced.fill(np.nan)
        for sample, index in enumerate(source):
            traced[:, sample, : setup.n] = recording.positions[index, : len(traced)]


def _keep_final(swarm: Swarm, out: dict[str, Array]) -> None:
    positions = swarm.positions
    for name, values in _columns(moments(positions)).items():
        out[f"final_{name}"][:] = values
    out["overlap"][:] = swarm.overlap
    if (radii := out.get("radii")) is not None:
        radii.fill(np.nan)
        radii[:, : positions.shape[1]] = swarm.radius
    if (kept := out.get("final_positions")) is not None:
        kept.fill(np.nan)
        kept[:, : positions.shape[1]] = positions[: len(kept)]
