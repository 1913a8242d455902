"""The speed and memory targets of studies: `python -m benchmarks.targets.study`."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import fastswarm as fs
from benchmarks.bench_study import STEPS, drift_study

N, REPLICAS, ROUNDS = 1000, 1000, 5  # at 2 frictions: a billion particle-steps


def study_seconds(scenario: dict, workers: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        fs.run_study(scenario, Path(folder, "study.h5"), workers=workers, progress=False)
        return time.perf_counter() - began


def engine_seconds(scenario: dict) -> tuple[float, float]:
    """The same work as one `Swarm` a point: drawing and checking its starts, and its kernel."""
    arena, placing, kernel = fs.Box(1, 1), 0.0, 0.0
    inputs = np.array([step["velocity"] for step in scenario["inputs"]["steps"]])
    for mu in scenario["sweep"]["walls.mu"]:
        began = time.perf_counter()
        starts = fs.layouts.uniform(scenario["swarm"]["n"], arena, replicas=scenario["replicas"])
        swarm = fs.Swarm(starts, arena, fs.Coulomb(mu), noise=scenario["swarm"]["noise"], threads=1)
        placed = time.perf_counter()
        swarm.run(inputs, every=scenario["record"]["every"])
        placing += placed - began
        kernel += time.perf_counter() - placed
    return placing, kernel


def peak_megabytes(replicas: int) -> float:
    study_seconds(drift_study(20, replicas, samples=STEPS), workers=2)
    # Unlike ru_maxrss, this figure does not inherit the parent's peak.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def in_new_process(function, *args):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def time_examples() -> None:
    """The commands as a new user runs them, from an empty kernel cache."""
    runs = ("friction", "cold; target: under 30 s"), ("friction", "warm")
    runs += ("sweep", "compiling for noise"), ("sweep", "warm; target: 20 to 40 s")
    runs += (("large", "warm"),)
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        for name, note in runs:
            command = [sys.executable, "-m", "fastswarm", "run", "--example", name, "--force"]
            command += ["-o", str(Path(folder, "example.h5"))]
            began = time.perf_counter()
            subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
            print(f"--example {name}: {time.perf_counter() - began:.1f} s ({note})")


def main() -> None:
    time_examples()
    study_seconds(drift_study(N, 4), workers=2)
    scenario = drift_study(N, REPLICAS)
    rounds = [
        (*engine_seconds(scenario), study_seconds(scenario, 1), study_seconds(scenario, 2))
        for _ in range(ROUNDS)
    ]
    placing, kernel, one, two = map(min, zip(*rounds, strict=True))
    steps = 2 * N * REPLICAS * STEPS
    print(f"{steps:.0e} noisy particle-steps, stored: {one:.2f} s on 1 worker, {two:.2f} s on 2")
    print(f"2 workers against 1: {one / two:.2f}x (target: at least 1.8x)")
    added = (one - placing) / kernel - 1
    print(f"running and storing add {added:.1%} to {kernel:.2f} s in kernels (target: under 10%)")
    print(f"drawing and checking the random starts adds another {placing / kernel:.1%}")
    few, many = (in_new_process(peak_megabytes, replicas) for replicas in (1000, 10_000))
    print(f"peak memory, 2,000 and 20,000 replicas: {few:.0f} and {many:.0f} MB (target: flat)")


if __name__ == "__main__":
    main()
