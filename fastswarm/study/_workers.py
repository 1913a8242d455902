"""Where shards run: on threads, or on the caller's executor."""

import ctypes
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from fastswarm._base.errors import InputError
from fastswarm._base.resources import available_cores

RESUMES = "Finished replicas are kept, and the same command resumes."
POLL_SECONDS = 0.25
_STOP_SECONDS = 5.0


def _first_done(futures: Collection[Future[Any]]) -> Collection[Future[Any]]:
    return wait(futures, POLL_SECONDS, FIRST_COMPLETED).done


class Workers(NamedTuple):
    submit: Callable[..., Future[Any]]
    size: Callable[[], int]  # how many run at once; a cluster's number changes
    # Shards in flight for each worker. With 2, none idles while a result is fetched and stored.
    depth: int = 2
    # The futures that are done, after a short wait at most.
    collect: Callable[[Collection[Future[Any]]], Collection[Future[Any]]] = _first_done


class _Stop(BaseException):
    """Raised inside a thread to end its shard."""


@contextmanager
def threads(count: int) -> Iterator[Workers]:
    """A thread for each shard. Unlike a ThreadPoolExecutor's, these stop on Ctrl-C mid-shard."""
    running: set[int] = set()
    guard = threading.Lock()
    slots = threading.Semaphore(count)
    started: list[threading.Thread] = []
    closed = False

    def work(future: Future[Any], function: Callable[..., Any], *args: Any) -> None:
        with suppress(_Stop), slots:
            try:
                with guard:
                    if closed or not future.set_running_or_notify_cancel():
                        return
                    running.add(threading.get_ident())
                future.set_result(function(*args))
            except Exception as error:
                future.set_exception(error)
            finally:
                with guard:
                    running.discard(threading.get_ident())

    def submit(function: Callable[..., Any], *args: Any) -> Future[Any]:
        future: Future[Any] = Future()
        thread = threading.Thread(target=work, args=(future, function, *args), daemon=True)
        thread.start()
        started[:] = [*filter(threading.Thread.is_alive, started), thread]
        return future

    try:
        yield Workers(submit, lambda: count)
    finally:
        with guard:
            closed = True
            # The engine returns to Python often, to answer Ctrl-C. This arrives the same way.
            for ident in running:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(ident), ctypes.py_object(_Stop)
                )
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in started:
            thread.join(max(0.0, deadline - time.monotonic()))


@contextmanager
def borrowed(executor: Executor, count: int | None) -> Iterator[Workers]:
    """The caller's executor, which is left running."""
    size = count or getattr(executor, "_max_workers", None) or available_cores()

    def submit(function: Callable[..., Any], *args: Any) -> Future[Any]:
        if not isinstance(future := executor.submit(function, *args), Future):
            raise InputError(
                f"executor.submit must return a concurrent.futures.Future, not {type(future)}"
            )
        return future

    yield Workers(submit, lambda: size)
