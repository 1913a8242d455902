"""Running serial kernels on threads, so that a long call uses every core and answers Ctrl-C.

Threads start for each call and end with it. That costs about 0.1 ms, which only long calls pay, and
leaves nothing behind for a fork or a concurrent caller to trip on.
"""

import threading
from collections.abc import Callable

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.resources import available_cores

# Called with a stop flag, on each thread; returns what runs the tasks `begin` to `end` there.
Worker = Callable[[Array], Callable[[int, int], None]]

NEVER_STOP = np.zeros(1, np.int64)

# In nanoseconds of estimated work.
_WORTH_SHARING = 1e6
_WORTH_WATCHING = 5e7
_CHUNK = 2e5


def is_brief(cost: float) -> bool:
    return cost < _WORTH_SHARING


def _spans(tasks: int, threads: int, least: int) -> list[tuple[int, int]]:
    """Long at first, since each costs a turn at the GIL; short at last, to finish together."""
    spans, begin, least = [], 0, max(1, min(least, tasks // threads))
    while begin < tasks:
        end = min(begin + max((tasks - begin) // (2 * threads), least), tasks)
        spans.append((begin, end))
        begin = end
    return spans


def run_tasks(worker: Worker, tasks: int, cost: float, threads: int | None) -> None:
    """Run `tasks` independent tasks, which take about `cost` nanoseconds together."""
    threads = 1 if is_brief(cost) else min(threads or available_cores(), tasks)
    if threads == 1 and cost < _WORTH_WATCHING:
        worker(NEVER_STOP)(0, tasks)
        return
    stop, errors = np.zeros(1, np.int64), []
    spans = iter(_spans(tasks, threads, int(_CHUNK * tasks / cost)))

    def serve(run: Callable[[int, int], None]) -> None:
        try:
            while not stop[0] and (span := next(spans, None)):
                run(*span)
        except BaseException as error:
            errors.append(error)
            stop[0] = 1

    runs = [worker(stop) for _ in range(threads)]
    runs[0](0, 0)  # Compile here, where Ctrl-C reaches the compiler.
    # A short call is too short for the system to spread two new threads over two cores.
    own = runs.pop() if cost < _WORTH_WATCHING else None
    crew = [threading.Thread(target=serve, args=(run,), daemon=True) for run in runs]
    try:
        for thread in crew:
            thread.start()
        if own:
            serve(own)
        for thread in crew:
            while thread.is_alive():
                thread.join(0.05)  # An endless wait would be deaf to Ctrl-C on Windows.
    except BaseException:
        stop[0] = 1
        for thread in crew:
            if thread.is_alive():
                thread.join()
        raise
    if errors:
        raise errors[0]
