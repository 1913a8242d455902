"""A progress bar for long calls: on a terminal or in a notebook, and silent anywhere else."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

_REFRESH_SECONDS = 0.25
# Held by the outermost long call. Those that it makes, on any thread, stay silent.
_outermost = threading.Lock()


class Update(Protocol):
    def __call__(self, done: float, note: str = "") -> None: ...


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"


@contextmanager
def progress_bar(
    total: float | None, unit: str = "", *, done: float = 0, wanted: bool = True, delay: float = 0.0
) -> Iterator[Update]:
    """Yield `update(done, note)`, which is cheap enough to call at every step.

    Args:
        total: the amount of work, or None if it is unknown.
        unit: what is counted, such as "replicas". Without one, the bar shows a percentage.
        done: the work that is finished already.
        wanted: False silences this call and those that it makes.
        delay: the bar appears at the first update after this many seconds, so a quick call
            shows nothing.
    """
    outermost = _outermost.acquire(blocking=False)
    try:
        notebook = _in_notebook()
        if outermost and wanted and (notebook or _on_terminal()):
            bar = _Bar(total, unit, delay, notebook)
            try:
                bar.update(done)
                yield bar.update
            finally:
                bar.close()
        else:
            yield lambda done, note="": None
    finally:
        if outermost:
            _outermost.release()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # It is missing, replaced or closed.
        return False


class _Bar:
    def __init__(self, total: float | None, unit: str, delay: float, notebook: bool) -> None:
        self._total, self._unit, self._notebook = total, unit, notebook
        self._began = time.monotonic()
        self._due = self._began + delay if delay else -math.inf
        self._state: dict[str, Any] = {}
        self._rich: Any = None
        self._output: Any = None  # the notebook's handle on what is displayed

    def update(self, done: float, note: str = "") -> None:
        self._state = {"completed": done, "description": note}
        if (now := time.monotonic()) >= self._due:
            self._due = now + _REFRESH_SECONDS
            self._draw()

    def close(self) -> None:
        if self._rich is not None:
            self._draw()
            if not self._notebook:
                self._rich.stop()

    def _draw(self) -> None:
        if first := self._rich is None:
            self._rich = self._make()
        self._rich.update(self._rich.task_ids[0], **self._state)
        if self._notebook:
            # Rich's live display needs ipywidgets there. A plain display can be updated without.
            table = self._rich.make_tasks_table(self._rich.tasks)
            if first:
                self._output = sys.modules["IPython"].display.display(table, display_id=True)
            else:
                self._output.update(table)
        elif first:
            self._rich.start()

    def _make(self) -> Any:
        from rich import progress
        from rich.console import Console

        counted = [progress.MofNCompleteColumn(), self._unit]
        columns: list[Any] = [
            progress.BarColumn(30),
            *(counted if self._unit else [progress.TaskProgressColumn()]),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
        ]
        bar = progress.Progress(
            *columns,
            console=Console(stderr=True),
            refresh_per_second=1 / _REFRESH_SECONDS,
            redirect_stdout=False,
            get_time=time.monotonic,
        )
        bar.add_task("", total=self._total)
        bar.tasks[0].start_time = self._began
        return bar
