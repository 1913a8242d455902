"""Summaries of a result as text tables and CSV."""

import csv
import math
import os
from collections.abc import Iterator, Sequence

from fastswarm._base.checks import suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.files import replacing
from fastswarm._base.progress import duration
from fastswarm.study._estimate import Estimate, size
from fastswarm.study._job import MOMENTS, OUTCOMES
from fastswarm.study._results import Results
from fastswarm.study._summary import QUANTILES, Summary
from fastswarm.study._toml import short

_BRIEF_ROWS = 16


def quantities(results: Results, chosen: Sequence[str] | None = None) -> list[str]:
    """The chosen quantities, checked; by default the moments and any outcomes."""
    usual = [name for name in (*MOMENTS, *OUTCOMES) if name in results]
    for name in chosen or ():
        if name not in (known := [*usual, "overlap"]):
            raise InputError(f"{results.path} has no quantity {name!r}. {suggestion(name, known)}")
    return list(dict.fromkeys(chosen or usual))


def _at_end(name: str) -> str:
    return f"final_{name}" if name in MOMENTS else name


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _number(value: float) -> str:
    return "-" if math.isnan(value) else f"{value + 0.0:.4g}"


def _table(results: Results, columns: dict[str, list[str]]) -> str:
    rows = len(next(iter(columns.values())))
    swept = {k: [_printable(short(x)) for x in v[:rows].tolist()] for k, v in results.swept.items()}
    cells = [[head, *column] for head, column in (*swept.items(), *columns.items())]
    widths = [max(map(len, column)) for column in cells]
    lines = (map(str.rjust, row, widths) for row in zip(*cells, strict=True))
    return "\n".join("  ".join(line).rstrip() for line in lines)


def heading(results: Results) -> str:
    counts = f"{len(results.points):,} point(s) x {results.replicas:,} replica(s)"
    return f"{_printable(results.title)}: {counts}" if results.title else counts


def brief(results: Results) -> str:
    """A line for each of the first points: how its replicas ended."""
    shown = range(min(len(results.points), _BRIEF_ROWS))
    columns = {}
    outcomes = [name for name in OUTCOMES if name in results]
    for name in outcomes or ("var_x", "var_y", "cov_xy", "correlation"):
        summary = results.summary(_at_end(name), points=shown)
        cells = [_with_interval(name, summary, row) for row in shown]
        width = max(len(interval) for _, interval in cells)
        columns[name] = [mean + interval.ljust(width) for mean, interval in cells]
    lines = [heading(results), "Final values: mean +- 95% confidence", _table(results, columns)]
    if hidden := len(results.points) - len(shown):
        lines.append(f"... and {hidden:,} more; `fastswarm report` lists them all")
    return "\n".join(lines)


def _with_interval(name: str, summary: Summary, row: int) -> tuple[str, str]:
    """The mean, with no more digits than its interval supports, and that interval."""
    mean, low, high = summary.mean[row], summary.ci_low[row], summary.ci_high[row]
    if name == "success":
        # Rounded down, so that 100% means every replica.
        rate = math.floor(1000 * mean + 1e-9) / 10
        return f"{rate:g}%", f" ({100 * low:.3g}-{100 * high:.3g})"
    reach = high - mean
    if math.isnan(reach):
        return _number(mean), ""
    if 1e-5 <= reach < 1e5:
        places = max(0, 1 - math.floor(math.log10(reach)))
        return f"{mean:z.{places}f}", f" +- {reach:.{places}f}"
    return _number(mean), f" +- {reach:.2g}"


def full(results: Results, names: Sequence[str], confidence: float) -> str:
    """A table for each quantity, with a line for each point."""
    parts = [heading(results)]
    for name in names:
        summary = results.summary(_at_end(name), confidence=confidence)
        level = f"{100 * confidence:g}% CI"
        numbers = {"mean": summary.mean, f"{level} low": summary.ci_low, "high": summary.ci_high}
        if name != "success":
            numbers["std"] = summary.std
            numbers |= {f"q{100 * q:02.0f}": summary.quantiles[q] for q in (0.05, 0.5, 0.95)}
        columns = {head: list(map(_number, values)) for head, values in numbers.items()}
        if name == "time_to_goal":
            columns["reached"] = list(map(str, summary.count))
        parts.append(f"{_at_end(name)}\n{_table(results, columns)}")
    return "\n\n".join(parts)


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if isinstance(value, float) and math.isnan(value) else value


def _rows(
    results: Results, names: Sequence[str], confidence: float, over_time: bool
) -> Iterator[list[object]]:
    levels = [f"q{100 * level:02.0f}" for level in QUANTILES]
    statistics = "count", "mean", "std", "ci_low", "ci_high"
    yield ["point", *results.swept, "quantity", "time", *statistics, *levels]
    for name in names:
        series = over_time and name in MOMENTS
        ends = None if series else results.summary(_at_end(name), confidence=confidence)
        for point in results.points:
            summary = ends or results.summary(name, confidence=confidence, points=[point.index])
            arrays = [getattr(summary, key) for key in statistics] + [*summary.quantiles.values()]
            columns = [(a[0] if series else a[point.index, None]).tolist() for a in arrays]
            times = results.time.tolist() if series else [point.duration]
            for time, *numbers in zip(times, *columns, strict=True):
                if numbers[0] or not series:
                    yield [point.index, *point.values.values(), name, time, *numbers]


def write_csv(
    results: Results,
    path: str | os.PathLike[str],
    names: Sequence[str],
    confidence: float,
    over_time: bool,
) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        rows = _rows(results, names, confidence, over_time)
        csv.writer(file).writerows(map(_cell, row) for row in rows)


def forecast(estimate: Estimate) -> str:
    caveat = "; extrapolated from the start of a run, so piles will add" * estimate.extrapolated
    return (
        f"study:  {estimate.points:,} point(s) x {estimate.replicas:,} replica(s)\n"
        f"time:   about {duration(estimate.seconds)} on {estimate.workers} worker(s), "
        f"without compilation{caveat}\n"
        f"memory: about {size(estimate.memory_bytes)}\n"
        f"disk:   {size(estimate.result_bytes)} for the result, "
        f"{size(estimate.disk_bytes)} while it is written"
    )
