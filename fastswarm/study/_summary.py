"""Statistics over the replicas of each sweep point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from fastswarm._base.checks import Array
from fastswarm.study._tables import html_table, label_columns, rounded

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_BLOCK_VALUES = 2**19
_SHOWN_ROWS = 30


@dataclass(frozen=True, eq=False)
class Summary:
    """Statistics over replicas. Each array has shape (point,), or (point, time) for a series.

    Attributes:
        count: the replicas that have a value. The others are left out.
        mean: their mean.
        std: their standard deviation, dividing by `count - 1`.
        ci_low, ci_high: the confidence interval of the mean: Student's t, or Wilson's interval
            for a success rate.
        quantiles: an array for each level.
        undefined: for a correlation, the replicas that have none; otherwise 0.
    """

    count: Array
    mean: Array
    std: Array
    ci_low: Array
    ci_high: Array
    quantiles: dict[float, Array]
    undefined: Array = field(default_factory=lambda: np.zeros((), np.int64))
    # These name the rows in a notebook.
    _labels: dict[str, Array] = field(default_factory=dict, repr=False)
    _time: Array | None = field(default=None, repr=False)

    def _repr_html_(self) -> str:
        size = self.mean.size
        rows = np.unique(np.linspace(0, size - 1, min(size, _SHOWN_ROWS)).round().astype(int))
        where = np.unravel_index(rows, self.mean.shape)
        columns = label_columns(self._labels, where[0])
        if len(where) > 1 and self._time is not None:
            columns |= label_columns({"time": self._time}, where[1])
        counts = {"count": self.count} | (
            {"undefined": self.undefined} if self.undefined.any() else {}
        )
        columns |= label_columns({name: values.ravel() for name, values in counts.items()}, rows)
        numbers = {name: getattr(self, name) for name in ("mean", "std", "ci_low", "ci_high")}
        numbers |= {f"{100 * level:g}%": values for level, values in self.quantiles.items()}
        columns |= {name: list(map(rounded, values[where])) for name, values in numbers.items()}
        some = [f"{len(rows)} of {size:,} rows, evenly spaced"] * (len(rows) < size)
        return html_table(columns, below=some)


class DefinedCorrelations:
    """Stored correlations, read with infinity where either variance is at most `least[point]`."""

    def __init__(self, stored: Any, variances: Sequence[Any], least: Array) -> None:
        self._stored, self._variances, self._least = stored, variances, least
        self.shape, self.ndim = stored.shape, stored.ndim

    def __getitem__(self, index: tuple[Any, ...]) -> Array:
        smaller = np.minimum(*(variance[index] for variance in self._variances))
        return np.where(smaller <= self._least[index[0]], np.inf, self._stored[index])


def summarise(
    dataset: Any, points: range | list[int], confidence: float, levels: Array, rate: bool
) -> Summary:
    """Summarise (point, replica) or (point, replica, time) data, a block at a time.

    NaN stands for a missing value, and infinity for an undefined one.
    """
    replicas, series = dataset.shape[1], dataset.ndim == 3
    samples = dataset.shape[2] if series else 1
    table = np.empty((3 + len(levels), len(points), samples))
    undefined = np.zeros(table.shape[1:], np.int64)
    width = max(1, _BLOCK_VALUES // replicas)
    for row, point in enumerate(points):
        for first in range(0, samples, width):
            span = slice(first, first + width)
            block = dataset[point, :, span].T if series else dataset[point, :][None]
            block = np.array(block, np.float64, order="C")
            undefined[row, span] = (infinite := np.isinf(block)).sum(axis=1)
            block[infinite] = math.nan
            table[:, row, span] = _describe(block, levels)
    count, mean, std, *quantiles = table if series else table[..., 0]
    upper = (1 + confidence) / 2
    if rate:
        z = special.ndtri(upper)
        center = (count * mean + z**2 / 2) / (count + z**2)
        reach = z * np.sqrt(count * mean * (1 - mean) + z**2 / 4) / (count + z**2)
        low, high = np.where(mean > 0, center - reach, 0.0), np.where(mean < 1, center + reach, 1.0)
    else:
        reach = special.stdtrit(np.maximum(count - 1, 1), upper) * std / np.sqrt(count.clip(1))
        low, high = mean - reach, mean + reach
    by_level = dict(zip(levels.tolist(), quantiles, strict=True))
    return Summary(
        count.astype(np.int64), mean, std, low, high, by_level, undefined.reshape(count.shape)
    )


def _describe(rows: Array, levels: Array) -> Array:
    """Count, mean, standard deviation and quantiles of each row. The rows are sorted in place."""
    rows.sort(axis=1)
    count = (~np.isnan(rows)).sum(axis=1)
    result = np.full((3 + len(levels), len(rows)), math.nan)
    result[0] = count
    # Sorting puts NaN last.
    for size in np.unique(count[count > 0]).tolist():
        chosen = count == size
        values = rows[chosen, :size]
        # Measured from one of the values, so that equal replicas have a spread of exactly 0.
        offsets = values - values[:, :1]
        result[1, chosen] = values[:, 0] + offsets.mean(axis=1)
        if size > 1:
            result[2, chosen] = offsets.std(axis=1, ddof=1)
        result[3:, chosen] = np.quantile(values, levels, axis=1)
    return result
