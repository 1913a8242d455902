"""Statistics over the replicas of each sweep point."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fastswarm._base.checks import Array

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_BLOCK_VALUES = 2**19


@dataclass(frozen=True, eq=False)
class Summary:
    """Each array has shape (point,), or (point, time) for a series. NaN values are left out."""

    count: Array
    mean: Array
    std: Array  # divides by count - 1
    ci_low: Array  # of the mean: Student's t, or Wilson's interval for a success rate
    ci_high: Array
    quantiles: dict[float, Array]


def summarise(
    dataset: Any, points: range | list[int], confidence: float, levels: Array, rate: bool
) -> Summary:
    """Summarise (point, replica) or (point, replica, time) data, a block at a time."""
    replicas, series = dataset.shape[1], dataset.ndim == 3
    samples = dataset.shape[2] if series else 1
    table = np.empty((3 + len(levels), len(points), samples))
    width = max(1, _BLOCK_VALUES // replicas)
    for row, point in enumerate(points):
        for first in range(0, samples, width):
            span = slice(first, first + width)
            block = dataset[point, :, span].T if series else dataset[point][None]
            table[:, row, span] = _describe(np.array(block, np.float64, order="C"), levels)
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
    return Summary(count.astype(np.int64), mean, std, low, high, by_level)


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
