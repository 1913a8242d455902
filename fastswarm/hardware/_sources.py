"""Positions from lines of text, and keeping up with a source that does not wait."""

import codecs
import io
import os
import re
import stat
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena import Box

_LONGEST_LINE = 2**22
_FIELD = re.compile(r"[^\s,;\[\]()\"]+")
_COMMENT = re.compile(r"#(?![A-Z/0]{3})")  # but not a spreadsheet's #N/A or #DIV/0!


class Lines:
    """One frame a line, as `x1 y1 x2 y2 ...`, from a file descriptor."""

    def __init__(self, descriptor: int, table: Box) -> None:
        self._descriptor, self._table = descriptor, table
        # A pipe is a live tracker, whose backlog is out of date. A file can wait.
        self.interval = None if stat.S_ISREG(os.fstat(descriptor).st_mode) else 0.0

    def __iter__(self) -> Iterator[Array]:
        # Not sys.stdin: Python aborts at exit if another thread is still blocked on that.
        with open(self._descriptor, "rb", closefd=False) as raw:
            wide = raw.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            file = io.TextIOWrapper(raw, "utf-16" if wide else "utf-8", "replace")
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
                text, *comment = _COMMENT.split(line.replace("\ufeff", ""), 1)
                if len(line) == _LONGEST_LINE:
                    raise InputError(f"line {number} of the positions is over 4 MB long")
                if text.strip() or not comment:
                    yield self._parse(text, f"line {number} of the positions")

    def _parse(self, text: str, where: str) -> Array:
        if "\0" in text:
            raise InputError(f"{where} is not UTF-8 text")
        if re.search(r"\d,\d", text) and re.search(r"\d[;\s]+-?\d", text) and "." not in text:
            raise InputError(f"{where} seems to have decimal commas; write decimal points")
        if re.search(r"[,;]\s*[,;]", text.strip(",; \t\n")):
            raise InputError(f"{where} has an empty field; write nan for a robot that is not seen")
        try:
            numbers = np.array(_FIELD.findall(text), dtype=float)
        except ValueError as error:
            raise InputError(f"{where}: {str(error)[:100]}") from None
        if len(numbers) % 2:
            raise InputError(f"{where} has {len(numbers)} numbers, which are not pairs of x and y")
        points = numbers.reshape(-1, 2)
        size = np.array([self._table.width, self._table.height])
        if len(outside := points[(np.abs(points / size - 0.5) > 0.6).any(axis=1)]):
            raise InputError(
                f"{where} has a robot at ({outside[0, 0]:g}, {outside[0, 1]:g}), far off the "
                f"{size[0]:g} by {size[1]:g} table. Give metres from its south-west corner."
            )
        return points


def newest(
    source: Iterable[Any], interval: float, clock: Callable[[], float]
) -> Generator[tuple[float, Any], None, None]:
    """Read `source` all the time, a frame each `interval` at most, and give the newest frame.

    Each comes once, with the time of its arrival.
    """
    changed, stop = threading.Condition(), threading.Event()
    fresh: list[tuple[float, Any]] = []
    endings: list[Exception | None] = []

    def pump() -> None:
        ending, began = None, None
        try:
            for count, frame in enumerate(source):
                began = began or time.perf_counter()
                if stop.wait(max(0.0, began + count * interval - time.perf_counter())):
                    break
                with changed:
                    fresh[:] = [(clock(), frame)]
                    changed.notify()
        except Exception as error:
            ending = error
        with changed:
            endings.append(ending)
            changed.notify()

    thread = threading.Thread(target=pump, daemon=True)
    thread.start()
    try:
        while True:
            with changed:
                changed.wait_for(lambda: fresh or endings)
                if endings and endings[0] is not None:
                    raise endings[0]
                if not fresh:
                    return
                item = fresh.pop()
            yield item
    finally:
        stop.set()
        thread.join(0.5)  # lets a camera be released
