"""The comparison's results: as JSON, as Markdown tables, and as one chart."""

import dataclasses
import datetime
import importlib.metadata
import itertools
import json
import operator
import os
import platform
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

import fastswarm as fs
from benchmarks.timing import Timing
from fastswarm._base.files import replacing

FORMAT_VERSION = 1
OURS = "fastswarm"
PACKAGES = ("numba", "llvmlite", "numpy", "jax", "jaxlib", "lammps", "box2d", "pyb2d3", "pymunk")
MAX_CORES = 1.15  # above this, an engine cannot have kept to one thread

_NUMBA_TARGET = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
_CASE = operator.attrgetter("scene", "case")


@dataclass
class Row:
    """One engine on one case."""

    scene: str
    case: str
    engine: str
    seconds: float | None = None  # None if it was not run, or did not finish
    items: int | None = None  # particle-steps or points, where the time is stated for each
    compile_seconds: float | None = None  # the first call's time beyond the best
    cores: float | None = None  # CPU time over wall-clock time
    settings: dict = field(default_factory=dict)
    # Overlaps in diameters; "error" as a share of what is allowed.
    accuracy: dict[str, float] = field(default_factory=dict)
    accurate: bool | None = None
    note: str = ""

    @property
    def fault(self) -> str:
        """Why the time does not count, if it does not."""
        if self.accurate is False:
            return "misses the accuracy"
        return "used several threads" if (self.cores or 0) > MAX_CORES else ""

    @property
    def time(self) -> str:
        if self.seconds is None:
            return ""
        if self.items:
            return f"{_figure(1e9 * self.seconds / self.items)} ns"
        return (
            f"{_figure(self.seconds)} s"
            if self.seconds >= 1
            else f"{_figure(1e3 * self.seconds)} ms"
        )


def timed_row(
    scene: str,
    case: str,
    engine: str,
    timing: Timing,
    items: int,
    settings: dict,
    error: float | None,
) -> Row:
    row = Row(scene, case, engine, timing.seconds, items, cores=timing.cores, settings=settings)
    if engine in (OURS, "JAX"):
        row.compile_seconds = max(0.0, timing.first - timing.seconds)
    if error is not None:
        row.accuracy, row.accurate = {"error": error}, error <= 1
    return row


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _hardware() -> dict:
    processor, flags = platform.processor(), []
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            name, _, value = (part.strip() for part in line.partition(":"))
            processor = value if name == "model name" else processor
            flags = value.split() if name in ("flags", "Features") else flags
    overrides = {name: os.environ[name] for name in _NUMBA_TARGET if name in os.environ}
    return ({"numba_target": overrides} if overrides else {}) | {
        "processor": processor,
        "vectors": [flag for flag in ("avx2", "avx512f", "asimd", "sve") if flag in flags],
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _versions() -> dict[str, str]:
    versions = {OURS: fs.__version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions


def earlier_rows(folder: Path) -> list[Row]:
    """The rows already in `folder`, if they were taken with this hardware and these versions."""
    path = folder / "compare.json"
    if not path.exists():
        return []
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format_version"] > FORMAT_VERSION:
            raise SystemExit(
                f"{path} has format {stored['format_version']}, newer than this code's"
            )
        for name, now in {"hardware": _hardware(), "versions": _versions()}.items():
            if stored[name] != now:
                raise SystemExit(f"cannot update {path}: its {name} and this run's differ")
        return [Row(**row) for row in stored["rows"]]
    except (ValueError, KeyError, TypeError) as error:
        raise SystemExit(f"cannot update {path}: it is damaged ({error!r})") from None


def merged(earlier: list[Row], later: list[Row]) -> list[Row]:
    """A later case replaces the whole of an earlier one, so that no ratio spans two runs."""
    cases: dict[tuple[str, str], list[Row]] = {}
    for rows in (earlier, later):
        cases |= {key: list(case) for key, case in itertools.groupby(rows, _CASE)}

    def place(row: Row) -> tuple[int, int]:
        discs = int(re.sub(r"\D", "", row.case)) if row.case.startswith("n =") else 0
        return list(_HEADINGS).index(row.scene), discs

    return sorted(itertools.chain(*cases.values()), key=place)


def write(folder: Path, rows: list[Row]) -> None:
    about = {
        "format": "fastswarm-comparison",
        "format_version": FORMAT_VERSION,
        "date": datetime.date.today().isoformat(),
        "hardware": _hardware(),
        "versions": _versions(),
    }
    stored = about | {"rows": [dataclasses.asdict(row) for row in rows]}
    texts = {"compare.json": json.dumps(stored, indent=1), "compare.md": markdown(rows, about)}
    for name, text in texts.items():
        with replacing(folder / name) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")
    chart(rows, folder / "compare.png")


_HEADINGS = {
    "pile": "Pile: time for the whole scene",
    "frictionless": "Frictionless pile: time for the whole scene",
    "hopper": "Hopper: time for the whole scene",
    "brownian": "Noisy discs in equilibrium, with any overlap: time for the whole scene",
    "brownian-hard": "Noisy discs within the limits on overlap: time for the whole scene",
    "drift": "Drift: time for a particle-step",
    "moments": "Moments: time for a point",
}


_BESIDE = {"hopper": "frictionless", "brownian-hard": "brownian"}  # in a line of the chart
_TITLES = {"brownian": "noisy, any overlap", "brownian-hard": "noisy, limited overlap"}


def markdown(rows: list[Row], about: dict) -> str:
    machine = about["hardware"]
    target = " ".join(f"{name}={value}" for name, value in machine.get("numba_target", {}).items())
    lines = [
        "# fastswarm and its peers",
        "",
        f"Written by `nox -s compare` on {about['date']}, one thread each. "
        "`docs/benchmarks.md` has the scenes and the method. Overlaps are in diameters, and an "
        "error is a share of what the accuracy allows.",
        "",
        f"- Hardware: {machine['processor']} ({', '.join(machine['vectors'])}), "
        f"{machine['cores']} cores, {machine['memory_gb']} GB, {machine['system']}"
        + (f"; fastswarm alone is compiled with `{target}`" if target else ""),
        f"- Versions: {', '.join(f'{name} {v}' for name, v in about['versions'].items())}",
    ]
    ours = {_CASE(row): row.seconds for row in rows if row.engine == OURS}
    for scene, group in itertools.groupby(rows, lambda row: row.scene):
        lines += ["", f"## {_HEADINGS[scene]}", ""]
        lines += ["| case | engine | time | over fastswarm's | compilation | accuracy | settings |"]
        lines += ["|---|---|--:|--:|--:|---|---|"]
        lines += [table_line(row, ours.get(_CASE(row))) for row in group]
    return "\n".join(lines)


def table_line(row: Row, ours: float | None = None) -> str:
    accuracy = [
        f"{name} {value:.2g}" if name == "error" else f"{name} {value:.2%}"
        for name, value in row.accuracy.items()
    ]
    cells = (
        row.case,
        row.engine,
        row.time,
        _figure(row.seconds / ours) if row.seconds and ours else "",
        "" if row.compile_seconds is None else f"{row.compile_seconds:.1f} s",
        ", ".join(filter(None, [*accuracy, row.note, row.fault and f"**{row.fault}**"])),
        ", ".join(f"{name} {value}" for name, value in row.settings.items()),
    )
    return f"| {' | '.join(cells)} |"


def chart(rows: list[Row], path: Path) -> None:
    """A panel for each size of pile and each float64 drift, with bars from zero."""
    from fastswarm.plots._figure import new_figure, save_figure

    shown = [row for row in rows if "float32" not in row.case]
    if any(row.scene != "moments" for row in shown):
        shown = [row for row in shown if row.scene != "moments"]
    panels = [
        [list(case) for _, case in itertools.groupby(scene, _CASE)]
        for _, scene in itertools.groupby(shown, lambda row: _BESIDE.get(row.scene, row.scene))
    ]
    heights = [0.45 + 0.27 * max(map(len, line)) for line in panels]
    figure = new_figure(9.5, 0.4 + sum(heights))
    figure.suptitle("One thread, equal accuracy: shorter is faster")
    grid = figure.add_gridspec(len(panels), 1, height_ratios=heights)
    for index, line in enumerate(panels):
        cells = grid[index].subgridspec(1, len(line))
        for column, case in enumerate(line):
            _bars(figure.add_subplot(cells[column]), case)
    save_figure(figure, path)


def _bars(ax, case: list[Row]) -> None:
    ours = next((row.seconds for row in case if row.engine == OURS), None)
    labels = []
    for row in case:
        label = row.time or ("over the time limit" if "over the" in row.note else "not run")
        if row.seconds and ours and row.engine != OURS:
            label += f"  ({float(f'{row.seconds / ours:.2g}'):,g}×)"
        labels.append(f"{label}, {row.fault}" if row.fault else label)
    lengths = [row.seconds or 0 for row in case]
    colours = ["#d9541e" if row.engine == OURS else "#9aa5b1" for row in case]
    bars = ax.barh([row.engine for row in case], lengths, color=colours)
    ax.bar_label(bars, labels, padding=3, fontsize=9)
    first = case[0]
    title = f"{_TITLES.get(first.scene, first.scene)}, {first.case.removesuffix(', float64')}"
    unit = {"drift": " (a particle-step)", "moments": " (a point)"}.get(first.scene, "")
    ax.set_title(title.capitalize() + unit, loc="left", fontsize=10)
    ax.set(xlim=(0, 1.9 * (max(lengths) or 1)), xticks=[])
    ax.invert_yaxis()
    ax.tick_params(length=0, labelsize=9)
    ax.spines[["top", "right", "bottom"]].set_visible(False)
