"""Going dark when the process is told to end. Only the main thread can handle signals."""

import atexit
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, Protocol

from fastswarm._base.errors import FastswarmError

_ENDING = [
    getattr(signal, name)
    for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
]


class _Guarded(Protocol):
    def off(self) -> None: ...
    def close(self) -> None: ...


_open: list[_Guarded] = []
_previous: dict[int, Any] = {}


def _replace(numbers: list[signal.Signals], handler: Any) -> dict[int, Any]:
    """Install `handler`, and return those it displaced. Ignored signals (nohup) stay ignored."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    kept = (signal.SIG_IGN, None, handler)
    return {n: signal.signal(n, handler) for n in numbers if signal.getsignal(n) not in kept}


def _on_signal(number: int, frame: FrameType | None) -> None:
    theirs = _previous[number]
    for relay in list(_open):
        with suppress(FastswarmError):
            # A program with a handler of its own may mean to carry on.
            relay.off() if callable(theirs) else relay.close()
    if not callable(theirs):
        raise SystemExit(128 + number)
    theirs(number, frame)


def guard(relay: _Guarded) -> None:
    """Switch `relay` off on a signal and at exit, until `release`."""
    _open.append(relay)
    atexit.register(relay.close)
    _previous.update(_replace(_ENDING, _on_signal))


def release(relay: _Guarded) -> None:
    atexit.unregister(relay.close)
    if relay in _open:
        _open.remove(relay)
    if not _open and threading.current_thread() is threading.main_thread():
        for number, handler in _previous.items():
            if signal.getsignal(number) is _on_signal:
                signal.signal(number, handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and the ending signals until the block is over."""
    caught: list[int] = []
    displaced = _replace([signal.SIGINT, *_ENDING], lambda number, _: caught.append(number))
    try:
        yield
    finally:
        for number, handler in displaced.items():
            signal.signal(number, handler)
        for number in dict.fromkeys(caught):
            signal.raise_signal(number)


def _disown() -> None:
    """A forked worker that ends must not switch off its parent's lights."""
    for relay in list(_open):
        release(relay)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
