"""Success rates of placing in closed loop: `python -m benchmarks.targets.placing`.

The default is a small sample. `--runs 100` is the full measurement, and `--only` picks cases.
Every run is judged here, on the true positions.
"""

import argparse
import math
import time
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

import fastswarm as fs
from benchmarks import placing_scenes as scenes
from fastswarm.control import EightDirections, PlacingControl
from fastswarm.hardware import SimulatedRig, run_controller

PERIOD, HOLD, MAX_TIME = 0.25, 1.0, 3600.0  # seconds, as in `relay place`


class Pair(NamedTuple):
    mu: float
    model_mu: float | None = None
    camera_noise: float = 0.0
    eight: bool = False


class Formation(NamedTuple):
    shape: str
    mu: float = math.inf
    model_mu: float | None = None


PAIRS = {
    "no-slip": Pair(math.inf),
    "mu-2": Pair(2.0),
    "model-low": Pair(2.0, 0.7 * 2),
    "model-high": Pair(2.0, 1.3 * 2),
    "camera": Pair(math.inf, camera_noise=0.001),
    "camera-mu-2": Pair(2.0, 1.3 * 2, camera_noise=0.001),
    "eight": Pair(math.inf, eight=True),
    "eight-camera": Pair(math.inf, camera_noise=0.001, eight=True),
    "eight-mu-2": Pair(2.0, eight=True),
}
FORMATIONS = {
    "grid": Formation("grid"),
    "ring": Formation("ring"),
    "scattered": Formation("scattered"),
    "grid-mu-2": Formation("grid", 2.0, 1.3 * 2),
}


def error_of(swarm, goals):
    """The largest distance from a goal to a robot, or from a robot to a goal."""
    distances = cdist(swarm.positions, goals)
    return max(distances.min(axis=0).max(), distances.min(axis=1).max())


def run_pair(case, seed, collisions):
    swarm, goals = scenes.pair(seed, fs.Coulomb(case.mu), collisions)
    model = fs.Coulomb(case.model_mu or case.mu)
    if not (case.camera_noise or case.eight):
        fs.place(swarm, goals, scenes.SPEED, model_wall=model, max_time=MAX_TIME)
        return swarm, goals
    controller = PlacingControl(
        scenes.TABLE,
        goals,
        wall=model,
        radius=scenes.RADIUS,
        speed=scenes.SPEED,
        noise=scenes.NOISE,
    )
    random = np.random.default_rng(seed)

    def frames():
        while True:
            yield random.permutation(random.normal(swarm.positions, case.camera_noise))

    if case.eight:
        with SimulatedRig(swarm, speedup=math.inf) as lights:
            eight = EightDirections(controller, HOLD)
            run_controller(lights, eight, frames(), stale_after=1e3, max_time=MAX_TIME)
        return swarm, goals
    for frame in frames():
        u = controller(frame, swarm.time)
        if controller.finished or swarm.time >= MAX_TIME:
            return swarm, goals
        swarm.step(u, PERIOD)


def run_formation(case, seed, collisions):
    swarm, goals = scenes.formation(case.shape, seed, fs.Coulomb(case.mu), collisions)
    fs.place(swarm, goals, tolerance=0.25, model_wall=fs.Coulomb(case.model_mu or case.mu))
    return swarm, goals


def noise_floor(ages, noise, draws=2000):
    """Errors of robots that were placed exactly, `ages` ago, after the best common move."""
    random = np.random.default_rng(0)
    wandered = random.normal(size=(draws, len(ages), 2)) * noise * np.sqrt(ages)[:, None]
    return shapely.minimum_bounding_radius(shapely.multipoints(wandered))


def ages_of_placed(case, collisions):
    """For one run: the time from each robot's last touch of a wall to the end."""
    swarm, goals = scenes.formation(case.shape, 0, fs.Coulomb(case.mu), collisions)
    seen = fs.place(swarm, goals, tolerance=0.25, every=0.5, record="positions").recording
    # Neighbours in a column touch the wall lightly later on, so look for firm strokes only.
    steps = np.diff(seen.positions, axis=0)
    held = np.linalg.norm(steps - np.median(steps, axis=1, keepdims=True), axis=2) > 0.25
    return seen.times[-1] - (held * seen.times[1:, None]).max(axis=0)


def print_case(name, runs, collisions):
    pair = name in PAIRS
    case, run = (PAIRS[name], run_pair) if pair else (FORMATIONS[name], run_formation)
    tolerance, scale, unit = (0.01, 1000, "mm") if pair else (0.25, 1, "diameters")
    began = time.process_time()
    ends = [run(case, seed, collisions) for seed in range(runs)]
    seconds = (time.process_time() - began) / runs
    errors = np.array([error_of(*end) for end in ends])
    median, most, worst = scale * np.percentile(errors, [50, 90, 100])
    times = np.percentile([swarm.time for swarm, _ in ends], [50, 90])
    print(
        f"{name:13} {(errors <= tolerance).sum():3} of {runs}; "
        f"error in {unit}: median {median:.3g}, 90% {most:.3g}, worst {worst:.3g}; "
        f"time: median {times[0]:,.0f}, 90% {times[1]:,.0f}; {seconds:.2f} CPU s a run",
        flush=True,
    )
    if not pair:
        floor = noise_floor(ages_of_placed(case, collisions), ends[0][0].noise)
        print(
            f"{'':13} noise floor: median {np.median(floor):.3g}, 90% {np.quantile(floor, 0.9):.3g}"
        )


def main():
    names = [*PAIRS, *FORMATIONS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2, help="for each case")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--no-collisions", action="store_true", help="let robots pass through")
    args = parser.parse_args()
    if args.runs < 1:
        parser.error("--runs must be at least 1")
    run_pair(PAIRS["no-slip"], 0, not args.no_collisions)  # compiles
    for name in args.only:
        print_case(name, args.runs, not args.no_collisions)


if __name__ == "__main__":
    main()
