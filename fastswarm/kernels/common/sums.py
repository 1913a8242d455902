"""Moments in one pass, in float64.

Sums are taken about a point of the swarm, so a tight swarm far from the origin loses no digits.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from fastswarm.kernels.compiler.decorators import by_type, inline, kernel
from fastswarm.kernels.compiler.load_store import Array, load_xy
from fastswarm.kernels.compiler.simd import WIDTH, convert, fma, like, ramp, total

SUMS = 8  # the length of `Sums`


class Sums(NamedTuple):
    n: float
    about_x: float
    about_y: float
    x: float
    y: float
    xx: float
    yy: float
    xy: float


@inline
def _add_point(s: Sums, x: float, y: float) -> Sums:
    dx, dy = x - s.about_x, y - s.about_y
    squares = (s.xx + dx * dx, s.yy + dy * dy, s.xy + dx * dy)
    return Sums(s.n + 1, s.about_x, s.about_y, s.x + dx, s.y + dy, *squares)


@inline
def _nothing_about(x: float, y: float) -> Sums:
    return Sums(0.0, x, y, 0.0, 0.0, 0.0, 0.0, 0.0)


@inline
def _sum_lanes(points: Array, s: Sums) -> Sums:
    sx = sy = sxx = syy = sxy = like(ramp(np.float64), 0.0)
    whole = len(points) // WIDTH * WIDTH
    for i in range(0, whole, WIDTH):
        x, y = load_xy(points, i)
        dx, dy = convert(x, np.float64) - s.about_x, convert(y, np.float64) - s.about_y
        sx, sy = sx + dx, sy + dy
        sxx, syy, sxy = fma(dx, dx, sxx), fma(dy, dy, syy), fma(dx, dy, sxy)
    squares = (total(sxx), total(syy), total(sxy))
    return Sums(float(whole), s.about_x, s.about_y, total(sx), total(sy), *squares)


@inline
def _sum_none(points: Array, s: Sums) -> Sums:
    return s


@by_type
def _sum_leading(points: Any, s: Any) -> Any:
    """Sum as many leading points as vector loads can reach."""
    if points.layout == "C" and isinstance(points.dtype, types.Float):
        return _sum_lanes
    return _sum_none


@inline
def sum_points(points: Array) -> Sums:
    """The sums of (n, 2) points, n >= 1."""
    s = _sum_leading(points, _nothing_about(np.float64(points[0, 0]), np.float64(points[0, 1])))
    for i in range(int(s.n), len(points)):
        s = _add_point(s, np.float64(points[i, 0]), np.float64(points[i, 1]))
    return s


@inline
def add_sums(row: Array, s: Sums) -> None:
    """Add to the sums kept in `row`, which starts as zeros."""
    if row[0] == 0:
        row[1], row[2] = s.about_x, s.about_y
    dx, dy = s.about_x - row[1], s.about_y - row[2]
    row[0] += s.n
    row[3] += s.x + s.n * dx
    row[4] += s.y + s.n * dy
    row[5] += s.xx + dx * (2 * s.x + s.n * dx)
    row[6] += s.yy + dy * (2 * s.y + s.n * dy)
    row[7] += s.xy + dx * s.y + dy * s.x + s.n * dx * dy


@inline
def _read_sums(row: Array) -> Sums:
    return Sums(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


@inline
def finish(s: Sums) -> tuple[float, float, float, float, float]:
    """Mean x, mean y, variance of x, variance of y and covariance."""
    x, y = s.x / s.n, s.y / s.n
    xx, yy = s.xx / s.n - x * x, s.yy / s.n - y * y
    # Written so that NaN passes through, for the caller to find.
    xx, yy = 0.0 if xx < 0 else xx, 0.0 if yy < 0 else yy
    return s.about_x + x, s.about_y + y, xx, yy, s.xy / s.n - x * y


@inline
def _write(s: Sums, mean: Array, cov: Array) -> None:
    mean[0], mean[1], cov[0, 0], cov[1, 1], cov[0, 1] = finish(s)
    cov[1, 0] = cov[0, 1]


@kernel
def moments_of_swarms(swarms: Array, mean: Array, cov: Array) -> bool:
    """(b, n, 2) points to (b, 2) means and (b, 2, 2) covariances. False if any is not finite."""
    for b in range(len(swarms)):
        _write(sum_points(swarms[b]), mean[b], cov[b])
        if not math.isfinite(cov[b, 0, 0] + cov[b, 1, 1]):
            return False
    return True


@kernel
def moments_with_gaps(swarms: Array, hidden: Array, skip_nan: bool, mean: Array, cov: Array) -> int:
    """The same without the hidden points. Counts the swarms that overflow or hold NaN."""
    bad = 0
    for b in range(len(swarms)):
        s = _nothing_about(0.0, 0.0)
        for i in range(swarms.shape[1]):
            x, y = np.float64(swarms[b, i, 0]), np.float64(swarms[b, i, 1])
            if hidden[b, i, 0] or hidden[b, i, 1] or (skip_nan and (x != x or y != y)):
                continue
            s = _add_point(s if s.n else _nothing_about(x, y), x, y)
        _write(s, mean[b], cov[b])
        bad += s.n > 0 and not math.isfinite(cov[b, 0, 0] + cov[b, 1, 1])
    return bad


@kernel
def moments_of_sums(sums: Array, mean: Array, cov: Array) -> None:
    """Merge (b, tiles, SUMS) sums, tile by tile, into the moments of b swarms."""
    for b in range(len(sums)):
        for tile in range(1, sums.shape[1]):
            add_sums(sums[b, 0], _read_sums(sums[b, tile]))
        _write(_read_sums(sums[b, 0]), mean[b], cov[b])
