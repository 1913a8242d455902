"""Every simulated result of Shahrokhi, Mahadev and Becker, "Algorithms for Shaping a Particle
Swarm with a Shared Control Input Using Boundary Interaction", computed afresh.
"""

import csv
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from fastswarm._base.checks import suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.files import replacing
from fastswarm.paper import _covariance, _friction, _plans, _settled
from fastswarm.paper._part import Part, Result
from fastswarm.plots import save_figure

PARTS: dict[str, Callable[[], Part]] = {
    "square": _settled.square,
    "circle": _settled.circle,
    "pair": _plans.pair,
    "friction": _friction.two_robots,
    "size": _plans.size,
    "clearance": _plans.clearance,
    "open-loop": _covariance.open_loop,
    "closed-loop": _covariance.closed_loop,
}


def reproduce(folder: str | os.PathLike[str], only: Sequence[str] = ()) -> Iterator[str]:
    """Write each part's picture and data into the folder, and yield its results as a table.

    A run of all the parts also writes their results to `summary.csv`.
    """
    for name in only:
        if name not in PARTS:
            raise InputError(f"there is no part {name!r}. {suggestion(name, PARTS)}")
    target = Path(folder)
    if target.exists() and not target.is_dir():
        raise InputError(f"cannot write into {target}: it is not a folder")
    target.mkdir(parents=True, exist_ok=True)
    if not os.access(target, os.W_OK):
        raise InputError(f"cannot write into {target}: permission denied")
    summary = []
    for name in dict.fromkeys(only or PARTS):
        part = PARTS[name]()
        save_figure(part.figure, target / f"{name}.png")
        _write_csv(target / f"{name}.csv", part.columns, part.rows)
        summary += [(name, *result) for result in part.results]
        yield _table(name, part.results)
    if not only:
        _write_csv(target / "summary.csv", ("part", *Result._fields), summary)


def _write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([columns, *rows])


def _table(name: str, results: list[Result]) -> str:
    def cell(value: float | None) -> str:
        if value is None:
            return ""
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"

    lines = [f"{name:<56}{'here':>12}{'authors':>12}"]
    lines += [f"  {r.quantity:<54}{cell(r.here):>12}{cell(r.authors):>12}" for r in results]
    return "\n".join(line.rstrip() for line in lines)
