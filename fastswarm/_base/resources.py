"""The memory and cores that this process may use.

A container or a batch job may be allowed much less than the machine has. Linux states that in the
files of the process's control group (cgroup) and of each group above it.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from fastswarm._base.errors import InputError

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _groups(controller: str) -> Iterator[Path]:
    """The folders that can limit this process, in either version of cgroups."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(own.lstrip("/"))
                yield from (_GROUPS / controllers / folder for folder in (group, *group.parents))


def _words(folder: Path, *names: str) -> list[str]:
    """The contents of those of the files that exist."""
    words = []
    for name in names:
        with suppress(OSError):
            words += (folder / name).read_text().split()
    return words


def free_memory() -> int:
    """In bytes."""
    import psutil

    free = psutil.virtual_memory().available
    for folder in _groups("memory"):
        stat = _words(folder, "memory.stat")
        usage = dict(zip(stat[::2], stat[1::2], strict=False))
        with suppress(ValueError):  # No limit is written as "max".
            (limit,) = _words(folder, "memory.max", "memory.limit_in_bytes")
            # Cached files count as used too, but give way.
            free = min(free, max(int(limit) - int(usage.get("anon", usage.get("total_rss", 0))), 0))
    return free


def require_memory(what: str, size: float) -> None:
    """Refuse to allocate `size` bytes if they are not free."""
    if size >= 2**28 and size > (free := free_memory()):
        raise InputError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, but only {free / 1e9:,.1f} GB is free"
        )


@cache
def _quota() -> float:
    """The cores' worth of time that this process may take."""
    cores = math.inf
    for folder in _groups("cpu"):
        with suppress(ValueError):  # No limit is written as "max", or as -1.
            quota, period = map(
                int, _words(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
            )
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _quota()))
