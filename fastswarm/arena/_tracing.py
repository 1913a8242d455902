"""Tracing free pixels into smooth walls.

The border between pixels is a chain of level and upright runs. Along a slanted line every other run
is a riser: one pixel long, with opposite turns at its ends. The middles of the risers lie close to
the true line, so they replace the corners beside them. All other corners are real, and are kept.
"""

from typing import Any

import contourpy
import numpy as np
import shapely

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena._maze import MAX_EDGES

_LEVEL = 0.501  # above a half, so that free pixels which share only a corner stay apart
_MOST_CORNERS = 10 * MAX_EDGES
_CLOSE = 2.3  # pixels between risers, on slopes from 1 in 2 to 2 in 1


def traced(free: Array, pixel: float, tolerance: float) -> Any:
    """The shapely geometry of (rows, columns) booleans. `tolerance` is in pixels."""
    padded = np.pad(free[::-1], 1)
    a, b, c, d = padded[:-1, :-1], padded[:-1, 1:], padded[1:, :-1], padded[1:, 1:]
    pinched = (a == d) & (b == c) & (a != b)  # by the lattice point [y, x]
    if (corners := np.count_nonzero((a ^ b ^ c ^ d) | pinched)) > _MOST_CORNERS:
        raise InputError(
            f"the picture is too detailed to trace: its pixels make {corners:,} corners, and the "
            f"limit is {_MOST_CORNERS:,}. Remove speckle, or make it smaller"
        )
    contours = contourpy.contour_generator(z=padded, fill_type="OuterOffset")
    pieces: Any = contours.filled(_LEVEL, 2.0)
    rings = [
        [np.round(2 * ring[:-1] - 1) / 2 for ring in np.split(points, offsets[1:-1])]
        for points, offsets in zip(*pieces, strict=True)
    ]
    smooth = [[_smoothed(ring, pinched) for ring in piece] for piece in rings]
    shape = shapely.MultiPolygon([(piece[0], piece[1:]) for piece in smooth])
    shape = shapely.simplify(shape, tolerance)
    if not shape.is_valid:  # Smoothing has closed a gap of under a pixel.
        shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    return shapely.transform(shape, lambda points: points * pixel)


def _smoothed(middles: Array, pinched: Array) -> Array:
    """A ring's vertices, from the middles of the pixel sides along it."""
    after = np.roll(middles, -1, axis=0)
    turns = (middles != after).all(axis=1)
    before, after = middles[turns], after[turns]
    corner = np.where(before % 1 == 0, before, after)
    run = np.roll(corner, -1, axis=0) - corner  # from each corner to the next
    last = np.roll(run, 1, axis=0)
    left = last[:, 0] * run[:, 1] > last[:, 1] * run[:, 0]
    stair = left != np.roll(left, -1)
    length = np.abs(run).sum(axis=1)
    riser = stair & (length == 1)
    dropped = riser | np.roll(riser, 1)
    pinch = pinched[corner[:, 1].astype(int), corner[:, 0].astype(int)]
    crest = ~stair & dropped & np.roll(dropped, -1)
    cut = pinch & ~dropped
    # A run far longer than the tread beyond its riser is a level wall, which the slope runs into.
    earlier, later = np.roll(length, 2), np.roll(length, -2)
    offers = [
        (before, cut),
        (corner, ~dropped & ~pinch),
        (after, cut),
        (
            corner + run * (earlier / 2 / length)[:, None],
            np.roll(riser, 1) & (length > 3 * earlier + 2),
        ),
        (corner + run / 2, riser | crest),
        (
            corner + run * (1 - later / 2 / length)[:, None],
            np.roll(riser, -1) & (length > 3 * later + 2),
        ),
    ]
    points, kept = (np.stack(column, axis=1) for column in zip(*offers, strict=True))
    movable = (riser[:, None] & (np.arange(len(offers)) == 4))[kept]
    points = points[kept]
    ahead, behind = np.roll(points, -1, axis=0) - points, np.roll(points, 1, axis=0) - points
    movable &= np.maximum(np.hypot(*ahead.T), np.hypot(*behind.T)) < _CLOSE
    return points + movable[:, None] * (ahead + behind) / 4
