"""The stored record of every setting tried, from which each peer's cheapest is read."""

import json
from pathlib import Path
from typing import Any

from benchmarks.compare.accuracy import Run
from benchmarks.scenes import Case
from fastswarm._base.files import replacing

FOLDER = Path(__file__).with_name("tried")
FORMAT_VERSION = 1

# A trial has "peer", "n" and "settings"; its "seconds" are CPU time, and serve only to rank it.
# On the pile it has the fields of a Run, and "moment_error" if the moments were checked.
Trial = dict[str, Any]


def path_of(case: Case) -> Path:
    return FOLDER / f"{case.name}.json"


def load(path: Path) -> list[Trial]:
    if not path.exists():
        return []
    stored = json.loads(path.read_text(encoding="utf-8"))
    if stored["format_version"] > FORMAT_VERSION:
        raise SystemExit(f"{path} has format {stored['format_version']}, newer than this code's")
    return stored["trials"]


def save(path: Path, trials: list[Trial]) -> None:
    """One trial a line, in a steady order, so that a new search gives a readable diff."""
    ordered = sorted(trials, key=lambda trial: (trial["peer"], trial["n"]))
    rows = ",\n".join(json.dumps(trial, separators=(",", ":")) for trial in ordered)
    with replacing(path) as scratch:
        text = f'{{"format_version": {FORMAT_VERSION}, "trials": [\n{rows}\n]}}\n'
        scratch.write_text(text, encoding="utf-8")


def run_of(trial: Trial) -> Run:
    return Run(**{field: trial[field] for field in Run._fields if field in trial})


def holds_overlap(trial: Trial) -> bool:
    run = run_of(trial)
    return run.finished and run.accurate


def by_cost(trials: list[Trial], peer: str, n: int) -> list[Trial]:
    """The trials that hold the overlap limits, cheapest first."""
    held = [t for t in trials if (t["peer"], t["n"]) == (peer, n) and holds_overlap(t)]
    return sorted(held, key=lambda trial: trial["seconds"])


def accurate(trials: list[Trial], peer: str, n: int) -> list[Trial]:
    """The trials that meet the whole accuracy, cheapest first."""
    return [trial for trial in by_cost(trials, peer, n) if trial.get("moment_error", 2) <= 1]


def cheapest(trials: list[Trial], peer: str, n: int) -> Trial | None:
    return next(iter(accurate(trials, peer, n)), None)


def contenders(ranked: list[Trial]) -> list[dict]:
    """The settings that may be the cheapest here: stored times are noisy, or another machine's."""
    close = [trial for trial in ranked if trial["seconds"] <= 1.5 * ranked[0]["seconds"]]
    return [trial["settings"] for trial in close[:3]]


def least_seconds(trials: list[Trial], peer: str, n: int) -> float:
    """A low estimate of a pile's time, from the next smaller size that was solved, or 0.

    The distance grows as sqrt(n), so even with no finer a step the work grows as n ** 1.5.
    """
    for size in sorted({trial["n"] for trial in trials if trial["n"] < n}, reverse=True):
        if best := cheapest(trials, peer, size):
            return best["seconds"] * (n / size) ** 1.5
    return 0.0
