"""Which rows of an observation count as seen."""

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, real_array
from fastswarm._base.errors import InputError

__all__: list[str] = []  # shared with the rig, but not public


def visible(
    positions: ArrayLike, name: str = "an observation", *, drop_infinite: bool = False
) -> Array:
    """A new (m, 2) array of the rows of `positions` that are neither masked nor NaN.

    An infinite position is refused, since it means that a simulation has diverged. A tracker may
    give one for a single bad fit, which should not end an experiment: hence `drop_infinite`.
    """
    points = real_array(name, positions)
    if points.size == 0:
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"{name} must have shape (m, 2), not {points.shape}")
    points = np.array(points, dtype=np.float64, order="C")
    if np.ma.is_masked(positions):
        points[np.ma.getmaskarray(positions)] = np.nan  # type: ignore[arg-type]
    if (finite := np.isfinite(points)).all():
        return points
    if not drop_infinite and np.isinf(points).any():
        raise InputError(f"{name} holds an infinite position")
    return points[finite.all(axis=1)]
