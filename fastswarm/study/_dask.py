"""Running shards on a Dask cluster. Dask itself reruns those of a worker that dies.

Dask's own executor is not used: it prints tracebacks when the scheduler is lost.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any

from fastswarm._base.errors import FastswarmError, import_extra
from fastswarm.study._workers import POLL_SECONDS, Workers

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_NAP_SECONDS = 0.005


class _Cluster:
    def __init__(self, client: Any, address: str, most: int | None) -> None:
        self._client, self._most = client, most
        self._lost = FastswarmError(
            f"lost the Dask scheduler at {address}. Finished replicas are kept, and the same "
            f"command resumes."
        )
        self._tasks: dict[Future[Any], Any] = {}
        self._threads, self._counted = 0, -math.inf

    @contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self._lost
        try:
            yield
        except (OSError, CancelledError) as error:
            raise self._lost from error

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        future: Future[Any] = Future()
        with self._connected():
            self._tasks[future] = self._client.submit(function, *args, pure=False)
        return future

    def size(self) -> int:
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return min(self._threads, self._most or self._threads)

    def _with_status(self, *statuses: str) -> list[Future[Any]]:
        return [future for future, task in self._tasks.items() if task.status in statuses]

    def collect(self, _: Collection[Future[Any]]) -> Collection[Future[Any]]:
        deadline = time.monotonic() + POLL_SECONDS
        while not self._with_status("finished", "error") and time.monotonic() < deadline:
            time.sleep(_NAP_SECONDS)
        with self._connected():
            if done := self._with_status("finished"):
                results = self._client.gather([self._tasks.pop(future) for future in done])
                for future, result in zip(done, results, strict=True):
                    future.set_result(result)
            elif done := self._with_status("error"):
                for future in done:
                    future.set_exception(self._tasks.pop(future).exception())
            elif self._with_status("cancelled"):
                raise self._lost
        return done


@contextmanager
def cluster(address: str, most: int | None) -> Iterator[Workers]:
    distributed = import_extra("distributed", "dask")
    if not address:
        # Dask would start a cluster of its own.
        raise FastswarmError("the scheduler's address is empty")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise FastswarmError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        remote = _Cluster(client, address, most)
        yield Workers(remote.submit, remote.size, 1 if most else 2, remote.collect)
    finally:
        _close(client)


def _close(client: Any) -> None:
    """Closing cancels any attempt to reconnect, which Dask logs as an error with a traceback."""

    def wanted(record: logging.LogRecord) -> bool:
        return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)

    log = logging.getLogger("distributed.client")
    log.addFilter(wanted)
    try:
        client.close()
    finally:
        log.removeFilter(wanted)
