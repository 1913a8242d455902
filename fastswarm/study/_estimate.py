"""What a study will cost in time, memory and disk, and whether it fits."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fastswarm._base.checks import integer
from fastswarm._base.errors import InputError
from fastswarm._base.progress import duration
from fastswarm._base.resources import available_cores, free_memory
from fastswarm.study._scenario import Scenario, Source, read_scenario
from fastswarm.study._setup import Control, Drive, OpenLoop, Setup
from fastswarm.study._shard import Shard
from fastswarm.study._simulate import simulate
from fastswarm.study._starts import require_starts

# Bytes a particle while a shard runs, with the copies made on the way in and out.
_POINT_BYTES, _DISC_BYTES = 112, 640
# More where radii differ, and for each sample of a particle that is counted in a region.
_SIZE_BYTES, _COUNTED_BYTES = 48, 48
# A shard's results exist as a recording, a payload, and a finished payload that awaits the disk.
_RESULT_COPIES = 4
_BATCH_BYTES = 16 * 2**20
_INTERPRETER_BYTES = 250 * 2**20
_BLOCK_BYTES = 4096

_TIMED_POINTS = 8
_TIMING_SECONDS = 8.0
_ENOUGH_SECONDS = 0.05


@dataclass(frozen=True)
class Estimate:
    """What a study will cost.

    Attributes:
        points: the points of the sweep.
        replicas: the replicas at each point.
        workers: how many would run at once.
        seconds: the time on those workers, without compilation.
        extrapolated: whether only the start of a run was timed; piles that form later cost more.
        memory_bytes: the memory at its peak.
        result_bytes: the size of the result.
        disk_bytes: the disk at the end, when the shards and the result exist together.
    """

    points: int
    replicas: int
    workers: int
    seconds: float
    extrapolated: bool
    memory_bytes: int
    result_bytes: int
    disk_bytes: int


def forecast(estimate: Estimate) -> str:
    caveat = "; extrapolated from the start of a run, so piles will add" * estimate.extrapolated
    return (
        f"study:  {estimate.points:,} point(s) x {estimate.replicas:,} replica(s)\n"
        f"time:   about {duration(estimate.seconds)} on {estimate.workers} worker(s), "
        f"without compilation{caveat}\n"
        f"memory: about {size(estimate.memory_bytes)}\n"
        f"disk:   {size(estimate.result_bytes)} for the result, "
        f"{size(estimate.disk_bytes)} while it is written"
    )


def size(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.0f} PB"


def _replica_bytes(scenario: Scenario, setup: Setup, replica: int) -> int:
    each = (_DISC_BYTES if setup.colliding else _POINT_BYTES) + _SIZE_BYTES * setup.sizes.mixed
    if setup.region is not None:
        each += _COUNTED_BYTES * len(scenario.record.times)
    return setup.n * each + _RESULT_COPIES * scenario.record.bytes_of(
        Shard(0, replica, replica + 1)
    )


def batch_limit(scenario: Scenario, point: int, replica: int) -> int:
    """The most replicas, from this one on, that a shard may hold."""
    setup = scenario.setups[point]
    limit = max(1, _BATCH_BYTES // _replica_bytes(scenario, setup, replica))
    traced = scenario.record.traced - replica
    return min(limit, traced) if traced > 0 else limit


def _worker_bytes(scenario: Scenario) -> int:
    one = max(_replica_bytes(scenario, setup, 0) for setup in scenario.setups)
    return max(one, min(one * scenario.replicas, _BATCH_BYTES))


def workers_that_fit(scenario: Scenario, wanted: int) -> int:
    """At most `wanted`, and an error if memory cannot hold even one."""
    need, free = _worker_bytes(scenario), free_memory()
    if need > free:
        raise InputError(
            f"{scenario.name}: one replica needs about {size(need)} of memory, and {size(free)} "
            f"is free; use fewer particles, or a larger record.every"
        )
    return min(wanted, free // need)


def _disk_bytes(scenario: Scenario) -> int:
    files = sum(map(len, scenario.files.values()))
    return 2 * scenario.result_bytes + files + _BLOCK_BYTES * (16 + 2 * len(scenario.setups))


def require_disk(scenario: Scenario, folder: Path, stored: int = 0) -> None:
    need, free = _disk_bytes(scenario) - stored, shutil.disk_usage(folder).free
    if need > free:
        raise InputError(
            f"{scenario.name}: the study needs {size(need)} of disk in {folder}, and {size(free)} "
            f"is free; make room, or keep fewer replicas, samples or positions"
        )


def estimate_study(scenario: Source, *, workers: int | None = None) -> Estimate:
    """Check a scenario and estimate its cost, by timing a few replicas here. Nothing is written.

    Args:
        scenario: the path of a TOML file, or a dictionary of the same keys.
        workers: the threads that would run it; all cores by default.

    Returns:
        The time, memory and disk that the study needs.

    Raises:
        InputError: if the scenario is invalid, or one replica does not fit in memory.
    """
    return estimate(read_scenario(scenario), workers)


def estimate(scenario: Scenario, workers: int | None, *, local: bool = True) -> Estimate:
    count = available_cores() if workers is None else integer("workers", workers, 1)
    points = len(scenario.setups)
    fit = workers_that_fit(scenario, count)
    count = min(fit if local else count, points * scenario.replicas)
    require_starts(scenario)
    # Evenly spaced points could all fall on one value of a grid's last key.
    chosen = np.random.default_rng(0).permutation(points)[:_TIMED_POINTS].tolist()
    timings = [_time_replica(scenario, point, _TIMING_SECONDS / len(chosen)) for point in chosen]
    seconds = float(np.mean([cost for cost, _ in timings])) * points * scenario.replicas
    return Estimate(
        points=points,
        replicas=scenario.replicas,
        workers=count,
        seconds=seconds / (min(count, available_cores()) if local else count),
        extrapolated=any(share < 1 for _, share in timings),
        memory_bytes=_INTERPRETER_BYTES + _worker_bytes(scenario) * (count if local else 1),
        result_bytes=scenario.result_bytes,
        disk_bytes=_disk_bytes(scenario),
    )


def _shortened(drive: Drive, share: float) -> Drive:
    end = share * drive.duration
    if isinstance(drive, Control):
        return Control([goal for goal in drive.goals if goal[0] < end], end, drive.options)
    if not isinstance(drive, OpenLoop):
        return drive._replace(duration=end)
    if share * drive.repeat >= 1:
        return drive._replace(repeat=round(share * drive.repeat))
    dt = np.diff(np.minimum(np.cumsum(drive.dt), end), prepend=0.0)
    return drive._replace(velocities=drive.velocities[dt > 0], dt=dt[dt > 0], repeat=1)


def _time_replica(scenario: Scenario, point: int, budget: float) -> tuple[float, float]:
    """Seconds a replica, and the share of a run that there was time to measure."""
    setup, record = scenario.setups[point], scenario.record
    first = scenario.replicas // 2
    for share in (1 / 1024, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1):
        part = replace(setup, drive=_shortened(setup.drive, share))
        seconds = simulate(part, record, Shard(point, first, first + 1)).seconds
        if share == 1 / 1024:
            fixed = seconds
        elif share < 1 and seconds > budget / 3:
            done = part.drive.duration / setup.drive.duration
            return seconds + max(seconds - fixed, 0.0) * (1 / done - 1), done
    limit = min(batch_limit(scenario, point, first), scenario.replicas - first)
    count = 1
    while seconds < _ENOUGH_SECONDS and count < limit:
        count = min(8 * count, limit)
        seconds = simulate(setup, record, Shard(point, first, first + count)).seconds
    return seconds / count, 1.0
