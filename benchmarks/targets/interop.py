"""The cost of a small call, and Gymnasium steps a second beside the same task on pymunk."""

import time
import timeit
from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks import scenes
from benchmarks.bench_interop import GYM_TASK, SCENES, gym_actions, small_calls
from benchmarks.compare.accuracy import Run
from benchmarks.compare.engines import Pymunk
from benchmarks.targets.engine import show
from fastswarm._base.resources import available_cores
from fastswarm.interop.gym import CovarianceEnv, CovarianceVectorEnv

EPISODES, STEPS, BATCH, ROUNDS = 4, 200, 64, 3
DIAMETER = 0.4

# As on the pile, pymunk's discs may coast for a diameter, which spares its solver. Ours do not.
PYMUNK = {"relaxation": 1.0, "bias": 0.9, "slop": 0.002}
PYMUNK_STEPS = (0.057, 0.04, 0.028, 0.02, 0.014, 0.01, 0.007, 0.005)
PYMUNK_ITERATIONS, PYMUNK_CELLS = (2, 4, 8), (0, 2)


class PymunkSwarm:
    """What an environment needs of a batch of one swarm. pymunk works in diameters."""

    def __init__(self, swarm, settings: dict) -> None:
        from pymunk import batch

        scene = scenes.Pile(swarm.positions[0] / DIAMETER, swarm.arena.width / DIAMETER, None)
        self.engine = Pymunk(scene, swarm.wall[0].mu, **settings)
        self.batch, self.buffer = batch, batch.Buffer()

    def step(self, u, dt: float) -> None:
        self.engine.move(u[0] * dt / DIAMETER)

    @property
    def positions(self):
        self.buffer.clear()
        self.batch.get_space_bodies(self.engine.space, self.batch.BodyFields.POSITION, self.buffer)
        bodies = np.frombuffer(self.buffer.float_buf()).reshape(1, -1, 2)
        return bodies[:, :-1] * DIAMETER  # The walls come last.


def episodes(pymunk: dict | None, **options) -> Iterator[tuple[CovarianceEnv, np.ndarray]]:
    """A fresh environment and its actions, in turn. On pymunk, only the physics is exchanged."""
    for seed, actions in enumerate(gym_actions(STEPS, EPISODES).swapaxes(0, 1)):
        env = CovarianceEnv(**GYM_TASK | {"radius": DIAMETER / 2} | options)
        env.reset(seed=seed)
        if pymunk:
            env._episodes.swarm = PymunkSwarm(env._episodes.swarm, pymunk)
        yield env, actions


def check(pymunk: dict | None) -> Run:
    """The worst overlaps after any step. Gives up once they are past the pile's limits."""
    run = Run(0.0, 0.0, 0.0, 0.0, 0)
    for env, actions in episodes(pymunk):
        for action in actions:
            start = time.process_time()
            env.step(action)
            seconds = run.seconds + time.process_time() - start
            wall = 0.5 - GYM_TASK["arena"].clearance(env.positions).min() / DIAMETER
            worst = np.maximum(run[1:4], (*scenes.overlaps(env.positions, DIAMETER), wall))
            run = Run(seconds, *worst, run.moves + 1)
            if pymunk and not run.accurate:
                return run
    return run


def cheapest_pymunk() -> tuple[dict, Run]:
    """For each number of iterations the longest step that holds, and of those the fastest."""
    held = []
    for iterations, cell in product(PYMUNK_ITERATIONS, PYMUNK_CELLS):
        for step in PYMUNK_STEPS:
            settings = PYMUNK | {"step": step, "iterations": iterations, "cell": cell}
            if (run := check(settings)).accurate:
                held.append((settings, run))
                break
    return min(held, key=lambda pair: pair[1].seconds)


def _seconds(env, actions: np.ndarray) -> float:
    start = time.perf_counter()
    for action in actions:
        env.step(action)
    return time.perf_counter() - start


def single_rate(pymunk: dict | None = None, **options) -> float:
    rounds = [sum(_seconds(*pair) for pair in episodes(pymunk, **options)) for _ in range(ROUNDS)]
    return EPISODES * STEPS / min(rounds)


def batch_rate(**options) -> float:
    env, actions = CovarianceVectorEnv(BATCH, **GYM_TASK | options), gym_actions(STEPS, BATCH)
    rounds = []
    for _ in range(ROUNDS):
        env.reset(seed=0)
        rounds.append(_seconds(env, actions))
    return BATCH * STEPS / min(rounds)


def calls() -> None:
    print("One call from Python on 100 points")
    for scene in SCENES:
        for name, call in small_calls(scene).items():
            micros = 1e6 * min(timeit.repeat(call, number=1_000, repeat=15)) / 1_000
            limit = 20 if name == "Swarm.step" else 10
            show(f"{name}, {scene}", f"{micros:.1f} µs", f"under {limit} µs", micros < limit)


def gym() -> None:
    print(f"Gymnasium steps a second: 144 discs, {EPISODES} episodes of {STEPS} random actions")
    settings, theirs = cheapest_pymunk()
    for name, run in ((f"pymunk at {settings}", theirs), ("fastswarm", check(None))):
        figure = f"99th percentile {run.p99:.2%}, largest {max(run.largest, run.wall):.2%}"
        show(f"overlap, {name}", figure, "at most 1% and 3%", run.accurate)
    peer, cores = single_rate(settings), available_cores()
    show("pymunk", f"{peer:,.0f}")
    for name, rate in (("single", single_rate()), (f"batch of {BATCH}", batch_rate())):
        show(f"fastswarm, {name}, one thread", f"{rate:,.0f}, {rate / peer:.1f} times pymunk")
    show(f"fastswarm, batch of {BATCH}, {cores} threads", f"{batch_rate(threads=cores):,.0f}")
    show("points in place of discs, single", f"{single_rate(radius=0):,.0f}")
    show(f"points in place of discs, batch of {BATCH}", f"{batch_rate(radius=0):,.0f}")


if __name__ == "__main__":
    calls()
    gym()
