"""A shape redrawn on a grid so that it takes a given number of cells."""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError

MAX_CELLS = 25_000_000


def require_small(what: object, width: int, height: int) -> None:
    if width * height > MAX_CELLS:
        raise InputError(
            f"{what} is {width:,} x {height:,}, and the limit is {MAX_CELLS:,} cells; scale it down"
        )


def redrawn(marked: Array, count: int) -> Array:
    """(rows, columns) of bool with exactly `count` marks, in the shape of those in `marked`."""
    marked = _cropped(marked)
    area = int(marked.sum())
    if area == count:
        return marked
    sums = np.zeros(np.add(marked.shape, 1), np.int32)
    sums[1:, 1:] = marked.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)
    # The side of a cell, in pixels. Thin strokes take more cells than their area suggests.
    fine, coarse = math.sqrt(area / count), 2.0 * max(marked.shape)
    while np.count_nonzero(best := _claims(sums, fine)) < count:
        coarse, fine = fine, fine / 1.1
    for _ in range(16):
        side = math.sqrt(fine * coarse)
        if np.count_nonzero(claims := _claims(sums, side)) >= count:
            fine, best = side, claims
        else:
            coarse = side
    # The few cells too many are those with the weakest claims, and among equals the outermost.
    rows, columns = np.nonzero(best)
    reach = np.hypot(rows - rows.mean(), columns - columns.mean())
    kept = np.lexsort((reach, -best[rows, columns]))[:count]
    result = np.zeros(best.shape, bool)
    result[rows[kept], columns[kept]] = True
    return _cropped(result)


def _cropped(marked: Array) -> Array:
    rows, columns = np.flatnonzero(marked.any(axis=1)), np.flatnonzero(marked.any(axis=0))
    return marked[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def _claims(sums: Array, side: float) -> Array:
    """How strongly each cell belongs to the shape: 0 if not at all, and up to 1."""
    cover = _cover(sums, side)
    solid = cover >= 0.5
    # A stroke thinner than half a cell fills none, so it is drawn along its crest.
    near, crest = np.zeros_like(solid), np.zeros_like(solid)
    around = np.pad(cover, 1)
    for a, b in ((around[:-2, 1:-1], around[2:, 1:-1]), (around[1:-1, :-2], around[1:-1, 2:])):
        near |= np.maximum(a, b) >= 0.5
        crest |= (cover > a) & (cover >= b) & (cover > 2 * np.minimum(a, b))
    stroke = crest & ~near & (cover * side >= 0.5)  # a line of pixels, not a speck
    return np.where(solid, cover, np.where(stroke, 0.5 + cover / 2, 0.0))


def _cover(sums: Array, side: float) -> Array:
    """The marked share of each cell of a centred grid, from a summed-area table."""
    lengths = [length - 1 for length in sums.shape]
    counts = [max(round(length / side), 1) for length in lengths]
    require_small("the grid for so many robots", *counts[::-1])
    for length, cells in zip(lengths, counts, strict=True):
        lines = (length / 2 + side * (np.arange(cells + 1) - cells / 2)).clip(0, length)
        whole = np.minimum(lines.astype(int), length - 1)
        part = (lines - whole)[:, None]
        sums = np.diff(sums[whole] * (1 - part) + sums[whole + 1] * part, axis=0).T
    return (sums / side**2).round(6)
