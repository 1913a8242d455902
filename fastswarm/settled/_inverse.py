"""A global search over the direction of push."""

import math
from collections.abc import Callable

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.arena import Circle, Convex, planes

_TURN = 2 * math.pi
_SAMPLES = 1440
_BASINS = 16  # lowest local minima of the samples that are refined
_ZOOMS = 11  # each narrows a bracket 16 times, which takes it down to rounding


def best_direction(
    misses: Callable[[Array], Array], arena: Convex, thickness: float
) -> tuple[float, float]:
    """The angle in [0, 2 pi) where `misses` is least, and that miss.

    `thickness` is about the fluid's depth on a flat wall, as a share of the arena's size.
    """
    beta = _samples(arena, thickness)
    miss = misses(beta)
    minima = np.flatnonzero((miss <= np.roll(miss, 1)) & (miss <= np.roll(miss, -1)))
    minima = minima[np.argsort(miss[minima], kind="stable")[:_BASINS]]
    around = np.concatenate([beta[-1:] - _TURN, beta, beta[:1] + _TURN])
    low, high = around[minima], around[minima + 2]
    rows = np.arange(len(minima))
    for _ in range(_ZOOMS):
        beta = np.linspace(low, high, 33, axis=1)
        miss = misses(beta)
        best = miss.argmin(axis=1)
        low, high = beta[rows, np.maximum(best - 1, 0)], beta[rows, np.minimum(best + 1, 32)]
    # Twice, because a tiny negative angle rounds up to a whole turn.
    return float(beta.flat[miss.argmin()] % _TURN % _TURN), float(miss.min())


def _samples(arena: Convex, thickness: float) -> Array:
    """Even angles, and more of them around each wall's normal.

    A thin layer runs from one end of a wall to the other within a tilt of about its thickness.
    """
    even = np.arange(_SAMPLES) * (_TURN / _SAMPLES)
    finest, coarsest = max(thickness / 16, 1e-15), 8 * even[1]
    if isinstance(arena, Circle) or finest >= coarsest:
        return even
    inward = planes(arena)[0]
    normals = np.arctan2(-inward[:, 1], -inward[:, 0])[:, None]
    tilts = np.geomspace(finest, coarsest, math.ceil(4 * math.log2(coarsest / finest)) + 1)
    tilts = tilts[tilts < _TURN / len(inward)]
    near = np.hstack([normals - tilts, normals, normals + tilts])
    return np.unique(np.append(even, near % _TURN))
