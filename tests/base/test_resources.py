"""Memory and cores under the limits of made-up control groups."""

import os
from types import SimpleNamespace

import psutil
import pytest

import fastswarm as fs
from fastswarm._base import resources

GB = 10**9


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """16 cores and 64 GB free. Call it with the process's groups and their files."""
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=64 * GB))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(resources, "_GROUPS", tmp_path / "groups")

    def lay(membership, files):
        if membership is not None:
            (tmp_path / "membership").write_text(membership)
        for name, content in files.items():
            path = tmp_path / "groups" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{content}\n")

    resources._quota.cache_clear()
    yield lay
    resources._quota.cache_clear()


V2 = "0::/batch/job\n"
V1 = "7:memory:/job\n4:cpu,cpuacct:/job\n3:cpuset:/other\n1:name=systemd:/job\n"

MEMORY = {
    "no groups": (None, {}, 64),
    "unreadable membership": ("nonsense\n", {}, 64),
    "v2 unlimited": (V2, {"batch/job/memory.max": "max"}, 64),
    "v2 above the machine": (V2, {"batch/job/memory.max": 100 * GB}, 64),
    "v2 with cached files": (
        V2,
        {"batch/job/memory.max": 8 * GB, "batch/job/memory.stat": f"anon {GB}\nfile {6 * GB}"},
        7,
    ),
    "v2 parent is fuller": (
        V2,
        {
            "batch/job/memory.max": 8 * GB,
            "batch/memory.max": 20 * GB,
            "batch/memory.stat": f"anon {17 * GB}",
        },
        3,
    ),
    "v2 container": ("0::/\n", {"memory.max": 2 * GB}, 2),
    "v2 overdrawn": ("0::/\n", {"memory.max": GB, "memory.stat": f"anon {2 * GB}"}, 0),
    "v1": (
        V1,
        {
            "memory/job/memory.limit_in_bytes": 8 * GB,
            "memory/job/memory.stat": f"rss {GB}\ntotal_cache {3 * GB}\ntotal_rss {2 * GB}",
        },
        6,
    ),
    "v1 unlimited": (V1, {"memory/job/memory.limit_in_bytes": 2**63 - 4096}, 64),
    "v1 container sees its group as the root": (V1, {"memory/memory.limit_in_bytes": 4 * GB}, 4),
    "v1 another's group": (V1, {"memory/other/memory.limit_in_bytes": GB}, 64),
}


@pytest.mark.parametrize(("membership", "files", "free"), MEMORY.values(), ids=MEMORY)
def test_free_memory(machine, membership, files, free):
    machine(membership, files)
    assert resources.free_memory() == free * GB


def v1_quota(quota):
    folder = "cpu,cpuacct/job"
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100_000}


CORES = {
    "no groups": (None, {}, 16),
    "v2 unlimited": (V2, {"batch/job/cpu.max": "max 100000"}, 16),
    "v2 rounds up": (V2, {"batch/job/cpu.max": "250000 100000"}, 3),
    "v2 under one core": (V2, {"batch/job/cpu.max": "1000 100000"}, 1),
    "v2 above the affinity": (V2, {"batch/job/cpu.max": "6400000 100000"}, 16),
    "v2 parent": (V2, {"batch/job/cpu.max": "800000 100000", "batch/cpu.max": "100000 50000"}, 2),
    "v1": (V1, v1_quota(400_000), 4),
    "v1 unlimited": (V1, v1_quota(-1), 16),
    "v1 and v2 together": (V1 + V2, v1_quota(400_000), 4),
}


@pytest.mark.parametrize(("membership", "files", "cores"), CORES.values(), ids=CORES)
def test_available_cores(machine, membership, files, cores):
    machine(membership, files)
    assert resources.available_cores() == cores


def test_an_allocation_past_the_groups_limit_is_refused(machine):
    machine("0::/\n", {"memory.max": 2 * GB})
    resources.require_memory("the swarm", 1.9 * GB)
    with pytest.raises(fs.InputError, match=r"the swarm needs 2\.5 GB of memory, but only 2\.0 GB"):
        resources.require_memory("the swarm", 2.5 * GB)
