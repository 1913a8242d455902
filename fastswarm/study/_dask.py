"""Running shards on a Dask cluster.

Dask's own executor is not used: it prints tracebacks when the scheduler is lost.
"""

import asyncio
import logging
import math
import pickle
import pkgutil
import sys
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from fastswarm._base.errors import FastswarmError, InputError, import_extra
from fastswarm._base.version import __version__
from fastswarm.study._workers import POLL_SECONDS, RESUMES, Workers

log = logging.getLogger("fastswarm.study")

_CONNECT_SECONDS = 10.0
_CHECK_SECONDS = 30.0
_SILENT_SECONDS = 300.0  # after which a scheduler that does not answer counts as lost
_RECOUNT_SECONDS = 2.0
_NAP_SECONDS = 0.005
# Dask gives a shard up when four workers have died under it. It is sent again, but not for ever:
# if no other shard ends meanwhile, it is probably what kills them.
_MOST_RESENDS = 4

T = TypeVar("T")


def _within(seconds: float, call: Callable[[], T], awaited: str = "") -> T:
    """The call's result, or TimeoutError. Dask's own timeouts miss a peer that stays silent."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    (thread := threading.Thread(target=work, daemon=True)).start()
    began = time.monotonic()
    while thread.is_alive():
        if (waited := time.monotonic() - began) > seconds:
            raise TimeoutError(f"no answer in {seconds:g} s")
        if awaited and waited > _CONNECT_SECONDS:
            log.warning("Waiting for %s to answer.", awaited)
            awaited = ""
        thread.join(0.05)
    return outcome.result()


class _Call:
    """Unpickles as the call's result.

    Dask then sees only `pickle.loads` and bytes. So the scheduler needs no fastswarm, and a worker
    without it reports an error, where it would exit on a task that it cannot unpickle.
    """

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self._parts = function, args

    def __reduce__(self) -> tuple[Any, ...]:
        return self._parts


@dataclass
class _Task:
    pickled: bytes
    remote: Any
    resends: int = 0


class _Cluster:
    def __init__(self, client: Any, most: int | None) -> None:
        self._client, self._most = client, most
        self._name = f"the Dask scheduler at {client.scheduler.address}"
        self._lost = FastswarmError(f"lost {self._name}. {RESUMES}")
        self._tasks: dict[Future[Any], _Task] = {}
        self._checked: set[str] = set()
        self._threads, self._counted = 0, -math.inf
        self._waiting = False

    @contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self._lost
        try:
            yield
        except (OSError, CancelledError) as error:
            raise self._lost from error

    def _send(self, pickled: bytes) -> Any:
        with self._connected():
            return self._client.submit(pickle.loads, pickled, key=f"fastswarm-{uuid.uuid4()}")

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        future: Future[Any] = Future()
        pickled = pickle.dumps(_Call(function, args))
        self._tasks[future] = _Task(pickled, self._send(pickled))
        return future

    def size(self) -> int:
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:
            self._recount()
        return min(self._threads, self._most or self._threads)

    def _recount(self) -> None:
        with self._connected():
            threads = _within(_SILENT_SECONDS, self._client.nthreads, self._name)
            if joined := sorted(threads.keys() - self._checked):
                self._check(joined)
        self._threads, self._counted = sum(threads.values()), time.monotonic()
        if self._waiting != (waiting := not self._threads):
            self._waiting = waiting
            if waiting:
                log.warning("Waiting for workers: %s has none at work.", self._name)
            else:
                log.warning("Workers have joined, and the study goes on.")

    def _check(self, workers: list[str]) -> None:
        """Refuse a worker that lacks this fastswarm. One that does not answer fails its shards."""

        def ask() -> dict[str, Any]:
            question = pkgutil.resolve_name, "fastswarm:__version__"
            return self._client.run(*question, workers=workers, on_error="return")

        self._checked.update(workers)
        try:
            answers = _within(_CHECK_SECONDS, ask, "the Dask workers")
        except TimeoutError:
            return
        for worker, answer in answers.items():
            if isinstance(answer, ImportError):
                fault = f"cannot import fastswarm ({answer})"
            elif isinstance(answer, str) and answer != __version__:
                fault = f"has fastswarm {answer}"
            else:
                continue
            raise FastswarmError(
                f"the Dask worker at {worker} {fault}. Install fastswarm {__version__} on every "
                f"worker. {RESUMES}"
            )

    def _with_status(self, *statuses: str) -> list[Future[Any]]:
        return [future for future, task in self._tasks.items() if task.remote.status in statuses]

    def collect(self, _: Collection[Future[Any]]) -> Collection[Future[Any]]:
        deadline = time.monotonic() + POLL_SECONDS
        while not self._with_status("finished", "error") and time.monotonic() < deadline:
            time.sleep(_NAP_SECONDS)
        with self._connected():
            if done := self._with_status("finished"):
                done = self._fetch(done)
            elif failed := self._with_status("error"):
                self._recount()  # A worker that has just joined may be the cause.
                done = [future for future in failed if not self._resend(future)]
            elif self._with_status("cancelled"):
                raise self._lost
        return done

    def _fetch(self, done: list[Future[Any]]) -> list[Future[Any]]:
        """Set the results of finished shards. Returns nothing if one failed on a second run."""
        remotes = [self._tasks[future].remote for future in done]
        try:
            # If a worker dies with a result, this waits until another has run the shard again.
            results = _within(math.inf, lambda: self._client.gather(remotes), "the Dask workers")
        except sys.modules["distributed"].KilledWorker:
            return []
        for future, result in zip(done, results, strict=True):
            del self._tasks[future]
            future.set_result(result)
        for task in self._tasks.values():
            task.resends = 0
        if self._waiting:
            self._recount()
        return done

    def _resend(self, future: Future[Any]) -> bool:
        """Send a failed shard again if its workers died; otherwise set its error."""
        task = self._tasks[future]
        error = task.remote.exception()
        if not isinstance(error, sys.modules["distributed"].KilledWorker):
            del self._tasks[future]
            future.set_exception(error)
            return False
        if task.resends == _MOST_RESENDS:
            raise FastswarmError(
                f"every worker that runs one of the shards dies, perhaps for lack of memory; see "
                f"the workers' logs. {RESUMES}"
            )
        log.warning("Several workers died while running one shard, which is sent again.")
        task.remote, task.resends = self._send(task.pickled), task.resends + 1
        return True


def is_client(thing: object) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(thing, distributed.Client)


@contextmanager
def borrowed_client(client: Any, most: int | None) -> Iterator[Workers]:
    """The cluster of a client that is left open."""
    if client.asynchronous or client.status != "running":
        raise InputError("the Dask client must be open, and not asynchronous")
    remote = _Cluster(client, most)
    remote.size()
    yield Workers(remote.submit, remote.size, 1 if most else 2, remote.collect)


@contextmanager
def cluster(address: str, most: int | None) -> Iterator[Workers]:
    distributed = import_extra("distributed", "dask")
    if not address:
        # Dask would start a cluster of its own.
        raise FastswarmError("the scheduler's address is empty")
    try:
        client = _within(3 * _CONNECT_SECONDS, lambda: _connect(distributed, address))
    except Exception as error:  # Another kind of server can cause nearly any.
        cause = (str(error) or type(error).__name__).rstrip(".")
        raise FastswarmError(
            f"cannot reach a Dask scheduler at {address}: {cause}. Check the address, whose port "
            f"is the scheduler's own and not its dashboard's."
        ) from None
    with _without_tracebacks():
        try:
            with borrowed_client(client, most) as workers:
                yield workers
        finally:
            with suppress(TimeoutError):
                _within(_CONNECT_SECONDS, client.close)


def _connect(distributed: Any, address: Any) -> Any:
    """A client, once the port is known to be a scheduler's: a half-open client cannot be closed."""

    async def identify() -> Any:
        options = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, connection_args=options) as peer:
            return await asyncio.wait_for(peer.identity(), _CONNECT_SECONDS)

    # Other protocols may need settings that only a client knows how to find.
    if isinstance(address, str) and address.rpartition("://")[0] in ("", "tcp"):
        try:
            kind = asyncio.run(identify())["type"]
        except TimeoutError:
            raise OSError(f"no answer in {_CONNECT_SECONDS:g} s") from None
        except (MemoryError, OverflowError):  # Its reply was read as the length of a message.
            raise OSError("another kind of server answers there") from None
        if kind in ("Worker", "Nanny"):
            raise OSError("a worker answers there")
    return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs one for a send to a lost scheduler, and when closing cancels a reconnection."""

    def wanted(record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        return not isinstance(error, asyncio.CancelledError | OSError)

    logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for dask_log in logs:
        dask_log.addFilter(wanted)
    try:
        yield
    finally:
        for dask_log in logs:
            dask_log.removeFilter(wanted)
