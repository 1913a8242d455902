"""Closing the loop around the engine: in compiled code for the five steps, else in Python.

Each replica stops at its own tick and is then left as it is, so that its result is the same in any
batch. Both loops return a new swarm, each replica's last tick, and whether its controller had
finished with the last goal.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.progress import progress_bar
from fastswarm._base.threads import run_tasks
from fastswarm.control._replicas import drive_replicas
from fastswarm.kernels.common.commands import Schedule, Tape
from fastswarm.kernels.search.five_steps import FiveSteps
from fastswarm.kernels.search.five_steps_loop import Clock, Plant, run_staged, take_sample
from fastswarm.swarm import BLANK_TAPES, Handle, Swarm

# Rough nanoseconds of work, for `run_tasks`.
_STAGED_COST = {True: 1e5, False: 1e3}  # for a particle, by whether it collides
_PATIENCE = 2.0  # seconds before a progress bar appears


def compiled_loop(
    swarm: Swarm, task: FiveSteps, clock: Clock, tape: Tape
) -> tuple[Swarm, Array, Array]:
    after = Handle(swarm.copy())
    view = after.open_to_kernels()
    replicas, n, _ = view.positions.shape
    stopped, complete = np.zeros(replicas, np.int64), np.zeros(replicas, bool)
    done: list[int] = []  # Threads can append to a list without a lock.

    def worker(stop: Array) -> Callable[[int, int], None]:
        work = view.new_workspace()
        command = Schedule(np.zeros((1, 1, 2)), np.zeros(1), np.empty(0, np.int64))
        blank = BLANK_TAPES[view.positions.dtype]
        plant = Plant(view.positions, view.state, view.region, work, command, blank, stop)

        def run_span(begin: int, end: int) -> None:
            run_staged(plant, task, clock, tape, stopped, complete, begin, end)
            done.append(end - begin)
            update(sum(done))

        return run_span

    with progress_bar(replicas, "replicas", delay=_PATIENCE) as update:
        run_tasks(worker, replicas, replicas * n * _STAGED_COST[swarm.collisions], after.threads)
    return after.swarm, stopped, complete


def python_loop(
    swarm: Swarm, controllers: Callable[[], Any], last_goal: float, clock: Clock, tape: Tape
) -> tuple[Swarm, Array, Array]:
    replicas = len(Handle(swarm).positions)
    stopped, complete = np.zeros(replicas, np.int64), np.zeros(replicas, bool)
    done: list[int] = []

    def steer_replica(r: int, part: Swarm, stop: Array) -> None:
        controller = controllers()
        for tick in range(clock.ticks + 1):
            stopped[r], time = tick, min(tick * clock.period, clock.end)
            if tick % clock.stride == 0:
                take_sample(tape, tick // clock.stride, r, Handle(part).positions[0])
            u = controller(part.positions, time)
            complete[r] = controller.finished and time >= last_goal + max(clock.hold, 0)
            if complete[r] or stop[0] or tick == clock.ticks:
                break
            update(len(done), f"time {time:.3g} of at most {clock.end:.3g}")
            part.step(u, min((tick + 1) * clock.period, clock.end) - time)
        done.append(r)
        update(len(done))

    with progress_bar(replicas, "replicas", delay=_PATIENCE) as update:
        return drive_replicas(swarm, steer_replica), stopped, complete
