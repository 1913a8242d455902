"""Store one file of every format, with what they hold, as the fastswarm that Python finds does.

`PYTHONPATH=CHECKOUT python tests/promises/store.py tests/promises/released/NAME` records a release.
"""

import contextlib
import json
import math
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path

import numpy as np

import fastswarm as fs
from fastswarm.hardware import Rig, SimulatedRig, stream
from fastswarm.interop import read_schedule, write_trajectory

SCENARIOS = {
    "inputs": """
        arena = { width = 2.0, height = 1.0 }
        walls = { model = "coulomb", top = { model = "no-slip" } }
        swarm = { n = 5 }
        start = { layout = "uniform" }
        inputs = { steps = [{ velocity = [1.0, -1.0], dt = 0.6 }] }
        record = { every = 0.2, positions = 1 }
        sweep = { walls.mu = [0.0, 0.5] }
    """,
    "control": """
        arena = { width = 12.0, height = 9.0 }
        walls = { model = "coulomb", mu = 0.6 }
        swarm = { n = 12 }
        start = { layout = "uniform" }
        control = { goal = { var_x = 3.0, var_y = 2.0, correlation = 0.4 }, max_time = 30.0 }
        record = { every = 10.0 }
    """,
    "plan": """
        walls = { model = "no-slip" }
        swarm = { noise = 0.001 }
        plan = { file = "pair.json" }
        record = { every = 1.0 }
    """,
}


def _plain(*values):
    return [np.asarray(value, float).tolist() for value in values]


def read_plan(name):
    plan = fs.Plan.load(name)
    return _plain(plan.starts, plan.goals, plan.moves, plan.radius, plan.arena.width)


def read_result(name):
    results = fs.load_results(name)
    results.verify()
    point = results.points[-1]
    held = {key: np.asarray(results[key], float).tolist() for key in results.names}
    extras = [value for value in (point.goal_cov(), point.goal_positions()) if value is not None]
    return held | {"point": _plain(results.time, point.final_positions(), point.n, *extras)}


def read_rig(name):
    rig = Rig.load(name)
    pins = [rig.pins[side] for side in sorted(rig.pins)]
    return _plain(pins, rig.active_low, rig.robots, rig.radius, rig.speed, rig.hold)


READERS = {
    "pair.json": read_plan,
    "formation.json": read_plan,
    **{f"{name}.h5": read_result for name in SCENARIOS},
    "rig.toml": read_rig,
    "log.csv": lambda name: _plain(*read_schedule(name)),
    "export.gsd": lambda name: _plain(fs.read_positions(name)),
    "export.csv": lambda name: _plain(fs.read_positions(name)),
}


class _Failing(ThreadPoolExecutor):
    """Runs one shard, and then fails as a lost cluster would."""

    used = False

    def submit(self, *job):
        used, self.used = self.used, True
        return super().submit(*((math.sqrt, -1) if used else job))


def store():
    fs.plan_pair([(0.2, 0.3), (0.6, 0.5)], [(0.7, 0.2), (0.4, 0.8)], fs.Box(1, 1)).save("pair.json")
    fs.plan_formation([(0, 0), (1, 0), (1, 1)], radius=0.5).save("formation.json")
    for name, tables in SCENARIOS.items():
        lines = ["version = 1", "replicas = 3", *map(str.strip, tables.strip().splitlines())]
        Path(f"{name}.toml").write_text("\n".join([*lines, ""]))
        fs.run_study(f"{name}.toml", f"{name}.h5", workers=1)
    with _Failing(1) as pool, contextlib.suppress(fs.FastswarmError):
        fs.run_study("inputs.toml", "unfinished.h5", executor=pool)
    shutil.copyfile(str(files("fastswarm.hardware") / "rig.toml"), "rig.toml")
    with SimulatedRig(speedup=math.inf) as lights:
        stream(lights, [(0.03, 0.01), (0, -0.02)], log="log.csv")
    frames = np.random.default_rng(0).uniform(1, 3, (3, 4, 2))
    for name in ("export.gsd", "export.csv"):
        write_trajectory(name, frames, times=[0, 0.5, 2], arena=fs.Box(5, 4), radius=0.1)
    lines = (f'"{name}": {json.dumps(read(name))}' for name, read in READERS.items())
    Path("contents.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    with contextlib.chdir(sys.argv[1]):
        store()
