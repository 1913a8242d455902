"""What surrounds the compilation of a kernel: Ctrl-C, and a word to whoever is waiting."""

import gc
import multiprocessing
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from typing import Any

from numba import config
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

NOTICE = "fastswarm is compiling its kernels, which can take a minute. Later runs reuse them."
_PATIENCE = 1.0  # seconds of compilation in a process before the notice


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Kernels have no form that Python can run, so NUMBA_DISABLE_JIT must pass them by."""
    with global_compiler_lock:
        disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
        try:
            yield
        finally:
            config.DISABLE_JIT = disabled


@contextmanager
def _collection_paused() -> Iterator[None]:
    """Collections find little here, and take a tenth of the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextmanager
def _signals_held() -> Iterator[Callable[[], None]]:
    """Hold Ctrl-C and SIGTERM back until the function that this yields is called, or the end.

    A handler that raises at an arbitrary point can leave Numba's tables half filled, and within a
    callback from LLVM its exception is lost along with the machine code.
    """
    main = threading.current_thread() is threading.main_thread()
    found = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    handlers = {number: handler for number, handler in found.items() if main and callable(handler)}
    held: list[Any] = []

    def hold(number: int, frame: Any) -> None:
        held.append(number)

    def deliver() -> None:
        while held:
            number = held.pop(0)
            handlers[number](number, None)

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield deliver
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is hold:  # A handler may have chosen its successor.
                signal.signal(number, handler)
        deliver()


def _is_watched(stream: Any) -> bool:
    """Whether this is a terminal or a notebook's cell, even under a progress bar."""
    stream = getattr(stream, "rich_proxied_file", stream)
    return type(stream).__module__.startswith("ipykernel") or stream.isatty()


class _Notice:
    def __init__(self) -> None:
        self.waited = 0.0

    def add(self, seconds: float) -> None:
        before, self.waited = self.waited, self.waited + seconds
        # A pool's workers share one terminal, and would each repeat the line.
        if before < _PATIENCE <= self.waited and not multiprocessing.parent_process():
            with suppress(AttributeError, OSError, ValueError):  # no stderr, or a closed one
                if _is_watched(sys.stderr):
                    print(NOTICE, file=sys.stderr, flush=True)


_notice = _Notice()


class _BetweenPasses(event.Listener):
    """Acts as each pass of the compiler starts. Loading from the cache runs no pass."""

    def __init__(self, deliver: Callable[[], None]) -> None:
        self.deliver = deliver
        self.last: float | None = None

    def on_start(self, _: Any) -> None:
        now = time.monotonic()
        _notice.add(now - (self.last or now))
        self.last = now
        self.deliver()

    def on_end(self, _: Any) -> None:
        pass


def attend(dispatcher: Any) -> None:
    """Surround each compilation of the dispatcher, and each load from its cache."""
    compile_alone = dispatcher.compile

    @wraps(compile_alone)
    def compile_attended(*args: Any, **options: Any) -> Any:
        with (
            global_compiler_lock,  # first, so that no other thread's passes are heard
            _signals_held() as deliver,
            jit_enabled(),
            _collection_paused(),
            event.install_listener("numba:run_pass", _BetweenPasses(deliver)),
        ):
            return compile_alone(*args, **options)

    dispatcher.compile = compile_attended
