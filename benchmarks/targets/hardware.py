"""The relay's timing, how well eight lights follow plans, and what the tracker finds.

Arguments choose among `jitter`, `plans`, `tracker` and `camera`; the default is all of them.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fastswarm as fs
from benchmarks.bench_hardware import lateness
from fastswarm.hardware import Camera, SimulatedRig, Tracker, play, run_controller
from fastswarm.hardware._plans import plan_error
from fastswarm.hardware._simulated import imperfect
from tests.hardware.scenes import scene


def plan_misses(count):
    """(count, 2): metres by which ideal and simulated Kilobots miss a random pair plan's goals."""
    table, radius, misses = fs.Box(1, 1), 0.015, []
    for seed in range(count):
        ends = [fs.layouts.scattered(2, table, radius=radius, seed=2 * seed + i) for i in range(2)]
        plan = fs.plan_pair(*ends, table, radius)
        ideal = fs.Swarm(plan.starts, table, radius=radius)
        log = play(SimulatedRig(ideal, speedup=np.inf), plan)
        noisy = imperfect(plan.starts, table, plan.wall, radius, 0.01, seed)
        noisy.run(log.inputs, log.dt)
        misses.append([plan_error(plan, swarm.positions) for swarm in (ideal, noisy)])
    return np.array(misses)


def jitter():
    late = 1000 * lateness(1000)
    median, p99 = np.percentile(late, [50, 99])
    print(f"Jitter of {len(late):,} commands 50 ms apart, at the far end of a pseudo-terminal")
    print(f"  within 5 ms: {np.mean(late <= 5):.1%} (target: 99%)")
    print(f"  median {median:.2f} ms, 99th percentile {p99:.2f} ms, worst {late.max():.2f} ms")
    drift = np.median(late[-100:]) - np.median(late[:100])
    print(f"  drift from the first hundred to the last: {drift:+.2f} ms (target: none)")


def plans():
    print("Miss after playing 100 random pair plans")
    for name, mm in zip(("ideal", "simulated"), 1000 * plan_misses(100).T, strict=True):
        median, p90 = np.percentile(mm, [50, 90])
        print(f"  {name} robots: median {median:.0f} mm, 90th percentile {p90:.0f} mm, ", end="")
        print(f"worst {mm.max():.0f} mm; {np.mean(mm <= 10):.0%} within 10 mm")


def tracker():
    print("Rendered scenes, 20 of each kind")
    for i, kind in enumerate(("topped", "plain", "dark", "light")):
        for j, crowding in enumerate(("loose", "square", "hexagonal")):
            scenes = [scene(10_000 + 1000 * i + 100 * j + k, kind, crowding) for k in range(20)]
            hits, false = np.sum([s.score(s.tracker().locate(s.image)) for s in scenes], axis=0)
            robots = sum(len(s.centres) for s in scenes)
            print(f"  {kind}, {crowding}: {hits / robots:.1%} found, {false / robots:.1%} false")


def camera():
    import cv2

    image = np.full((1080, 1920, 3), 225, np.uint8)
    for row, column in np.ndindex(30, 30):
        cv2.circle(image, (500 + 20 * column, 200 + 20 * row), 5, (70, 200, 110), -1)
    corners = [[420, 1080], [1500, 1080], [1500, 0], [420, 0]]
    finder = Tracker(corners, fs.Box(3, 3), 0.015, hue=(60, 160))
    finder.locate(image)
    began = time.process_time()
    found = len(finder.locate(image))
    print(f"A 3 m table: {found} of 900 found in {time.process_time() - began:.2f} CPU s")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.avi")
        video = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), 30, (1920, 1080))
        for _ in range(60):
            video.write(image)
        video.release()
        lights = SimulatedRig(fs.Swarm([[0.5, 0.5]], fs.Box(1, 1)), speedup=np.inf)
        lights.wait_until(1.0)  # compiles
        source, began, cpu = Camera(path, finder), time.perf_counter(), time.process_time()
        run = run_controller(lights, lambda *_: [0, 0], source, stale_after=1000)
        took, cpu = time.perf_counter() - began, time.process_time() - cpu
        print(f"  2 s of video took {took:.1f} s ({cpu:.1f} CPU s); {run.frames} frames used")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (jitter, plans, tracker, camera)}
    for name in sys.argv[1:] or parts:
        parts[name]()
