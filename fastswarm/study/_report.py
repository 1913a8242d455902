"""A result's summaries as text, HTML and CSV."""

import csv
import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fastswarm._base.checks import suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.files import replacing
from fastswarm.study._caveats import UndefinedCorrelationWarning, at_points
from fastswarm.study._results import Results
from fastswarm.study._shard import OUTCOMES, SERIES
from fastswarm.study._summary import QUANTILES, Summary
from fastswarm.study._tables import html_table, label_columns, printable, rounded, text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BRIEF_ROWS = 16


class Report:
    """The statistics of some quantities; by default, of the moments and any outcomes."""

    def __init__(
        self, results: Results, quantities: Sequence[str] | None = None, confidence: float = 0.95
    ) -> None:
        usual = [name for name in (*SERIES, *OUTCOMES) if name in results]
        for name in quantities or ():
            if name not in (known := [*usual, "overlap"]):
                advice = suggestion(name, known)
                raise InputError(f"{results.path} has no quantity {name!r}. {advice}")
        self._results, self._confidence = results, confidence
        self._names = list(dict.fromkeys(quantities or usual))

    def _final(self, name: str, points: range | None = None) -> Summary:
        return self._results._summarise(_at_end(name), self._confidence, points=points)

    def _heading(self) -> str:
        results = self._results
        counts = f"{len(results.points):,} point(s) x {results.replicas:,} replica(s)"
        return f"{printable(results.title)}: {counts}" if results.title else counts

    def _notes(self, names: Sequence[str]) -> list[str]:
        notes = [f"Warning: {printable(caveat)}" for caveat in self._results.caveats]
        if "correlation" in names and (undefined := self._final("correlation").undefined).any():
            total, where = self._results.replicas * len(undefined), undefined > 0
            notes.append(
                f"Note: The correlation is undefined in {undefined.sum():,} of {total:,} replica(s)"
                f"{printable(at_points(self._results._file, where))}, which end with no spread in "
                f"x or in y. Its statistics leave those out."
            )
        return notes

    def _brief_parts(self) -> tuple[dict[str, list[str]], list[str], list[str]]:
        """The table of how the first points ended, and the lines above and below it."""
        results = self._results
        shown = range(min(len(results.points), _BRIEF_ROWS))
        columns = label_columns(results.swept, slice(len(shown)))
        outcomes = [name for name in OUTCOMES if name in results]
        names = outcomes or ["var_x", "var_y", "cov_xy", "correlation"]
        if "share" in results and "arrived" not in results:
            names = ["share", *names]
        for name in names:
            summary = self._final(name, shown)
            cells = [_with_interval(name, summary, row) for row in shown]
            width = max(len(interval) for _, interval in cells)
            columns[name] = [mean + interval.ljust(width) for mean, interval in cells]
        above = [self._heading(), f"Final values: mean +- {100 * self._confidence:g}% confidence"]
        hidden = len(results.points) - len(shown)
        more = [f"... and {hidden:,} more; `fastswarm report` lists them all"] * (hidden > 0)
        return columns, above, more + self._notes(names)

    def brief(self) -> str:
        columns, above, below = self._brief_parts()
        return "\n".join([*above, text_table(columns), *below])

    def html(self) -> str:
        return html_table(*self._brief_parts())

    def full(self) -> str:
        """A table for each quantity, with a line for each point."""
        parts = ["\n".join([self._heading(), *self._notes(self._names)])]
        labels = label_columns(self._results.swept, slice(None))
        for name in self._names:
            columns = labels | _statistics(name, self._final(name), self._confidence)
            parts.append(f"{_at_end(name)}\n{text_table(columns)}")
        return "\n\n".join(parts)

    def overview(self) -> "Figure":
        from fastswarm.plots import overview

        return overview(self._results)

    def page(self, by: Sequence[str] | None) -> "Figure | None":
        """Each quantity over time, and against the swept keys `by`."""
        from fastswarm.plots import report_page

        with _noted_already():
            return report_page(self._results, self._names, by, self._confidence)

    def write_csv(self, path: str | os.PathLike[str], over_time: bool) -> None:
        with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(map(_cell, row) for row in self._rows(over_time))

    def _rows(self, over_time: bool) -> Iterator[list[object]]:
        results = self._results
        levels = [f"q{100 * level:02.0f}" for level in QUANTILES]
        statistics = "count", "mean", "std", "ci_low", "ci_high"
        yield ["point", *results.swept, "quantity", "time", *statistics, *levels]
        for name in self._names:
            series = over_time and name in SERIES
            ends = None if series else self._final(name)
            for point in results.points:
                summary = ends or results._summarise(name, self._confidence, points=[point.index])
                arrays = [getattr(summary, key) for key in statistics]
                arrays += [*summary.quantiles.values(), summary.undefined]
                columns = [(a[0] if series else a[point.index, None]).tolist() for a in arrays]
                times = results.time.tolist() if series else [point.duration]
                for time, *numbers, undefined in zip(times, *columns, strict=True):
                    if numbers[0] or undefined or not series:
                        yield [point.index, *point.values.values(), name, time, *numbers]


@contextmanager
def _noted_already() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UndefinedCorrelationWarning)
        yield


def _at_end(name: str) -> str:
    return f"final_{name}" if name in SERIES else name


def _statistics(name: str, summary: Summary, confidence: float) -> dict[str, list[str]]:
    heads = "mean", f"{100 * confidence:g}% CI low", "high"
    numbers = dict(zip(heads, (summary.mean, summary.ci_low, summary.ci_high), strict=True))
    if name == "success":
        rows = [_rate(*row) for row in zip(*numbers.values(), strict=True)]
        return {head: [row[i] for row in rows] for i, head in enumerate(heads)}
    numbers["std"] = summary.std
    numbers |= {f"q{100 * q:02.0f}": summary.quantiles[q] for q in (0.05, 0.5, 0.95)}
    columns = {head: list(map(rounded, values)) for head, values in numbers.items()}
    if name == "time_to_goal":
        columns["reached"] = list(map(str, summary.count))
    if summary.undefined.any():
        columns["undefined"] = list(map(str, summary.undefined))
    return columns


def _rate(mean: float, low: float, high: float, whole: int = 1, least: int = 4) -> list[str]:
    """A rate and its interval, out of `whole`, to at least `least` decimal places.

    The places resolve a tenth of the interval, so one failure in any number of replicas shows. The
    ends are rounded outwards, so the printed interval holds the true one.
    """
    places = max(least, 1 - math.floor(math.log10(max(whole * (high - low), 1e-12))))
    steps = whole * 10**places
    counts = round(mean * steps), math.floor(low * steps + 1e-6), math.ceil(high * steps - 1e-6)
    return [f"{count / 10**places:.15g}" for count in counts]


def _with_interval(name: str, summary: Summary, row: int) -> tuple[str, str]:
    """The mean, with no more digits than its interval supports, and that interval."""
    mean, low, high = summary.mean[row], summary.ci_low[row], summary.ci_high[row]
    if name == "success":
        rate, least, most = _rate(mean, low, high, whole=100, least=0)
        return f"{rate}%", f" ({least}-{most})"
    reach = high - mean
    if math.isnan(reach):
        return rounded(mean), ""
    if 1e-5 <= reach < 1e5:
        places = max(0, 1 - math.floor(math.log10(reach)))
        return f"{mean:z.{places}f}", f" +- {reach:.{places}f}"
    return rounded(mean), f" +- {reach:.2g}"


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if isinstance(value, float) and math.isnan(value) else value
