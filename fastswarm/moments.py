"""Mean, covariance, correlation and ellipse of sets of points."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, real_array, require_finite
from fastswarm._base.errors import InputError


class Ellipse(NamedTuple):
    """The ellipse at one standard deviation. A uniformly filled ellipse is twice this size."""

    center: Array  # (..., 2)
    semi_axes: Array  # (..., 2): major, then minor
    angle: Array  # (...): of the major axis, in radians within [-pi/2, pi/2]; 0 for a circle


@dataclass(frozen=True, eq=False)
class Moments:
    """The first two moments of one or many swarms.

    Attributes:
        mean: (..., 2).
        cov: (..., 2, 2), dividing by the number of particles.
    """

    mean: Array
    cov: Array

    @property
    def correlation(self) -> Array:
        """`cov_xy / (sigma_x sigma_y)`, of shape (...). It is 0 where either variance is 0."""
        scale = np.sqrt(self.cov[..., 0, 0]) * np.sqrt(self.cov[..., 1, 1])
        ratio = np.divide(self.cov[..., 0, 1], scale, out=np.zeros_like(scale), where=scale != 0)
        return np.clip(ratio, -1.0, 1.0)

    @property
    def ellipse(self) -> Ellipse:
        """The covariance as an ellipse at one standard deviation, centred on the mean.

        Its `center` is (..., 2), and its `semi_axes` are (..., 2) with the major one first. Its
        `angle`, of shape (...), is that of the major axis, from -π/2 to π/2, and 0 for a circle.
        """
        xx, yy, xy = self.cov[..., 0, 0], self.cov[..., 1, 1], self.cov[..., 0, 1]
        middle, reach = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        variances = np.stack([middle + reach, np.maximum(middle - reach, 0.0)], axis=-1)
        return Ellipse(self.mean, np.sqrt(variances), np.arctan2(2 * xy, xx - yy) / 2)


def moments(positions: ArrayLike, *, skip_nan: bool = False) -> Moments:
    """The mean and covariance of one or many swarms, in float64.

    Args:
        positions: (..., n, 2), read in place, or a DataFrame with columns x and y. Masked points
            of a masked array are left out.
        skip_nan: Leave out points with a NaN, which are otherwise an error.

    Returns:
        Moments over n, with the leading shape (...). They are NaN for a swarm with no points left.

    Raises:
        InputError: The shape is wrong, a value is not finite, or a table holds several frames.
    """
    points = real_array("positions", positions)
    if points.ndim < 2 or points.shape[-1] != 2 or points.shape[-2] == 0:
        raise InputError(f"positions must have shape (..., n, 2) with n >= 1, not {points.shape}")
    if not points.dtype.isnative or points.dtype.char in "eg":  # types that Numba cannot read
        points = points.astype(np.float64)
    mask = np.ma.getmask(positions) if np.ma.isMaskedArray(positions) else np.ma.nomask
    hidden = None
    if skip_nan or (mask is not np.ma.nomask and mask.any()):
        hidden = np.broadcast_to(mask, points.shape)
    result = Moments(np.empty((*points.shape[:-2], 2)), np.empty((*points.shape[:-2], 2, 2)))
    if points.size and not _fill(result.mean, result.cov, points, hidden, skip_nan):
        seen = (
            points if hidden is None else np.where(hidden | skip_nan & np.isnan(points), 0, points)
        )
        try:
            require_finite("positions", seen)
        except InputError as error:
            hint = "" if skip_nan else " (skip_nan=True leaves out points with NaN)"
            raise InputError(f"{error}{hint}") from None
        raise InputError("positions are too far apart for their moments to fit in float64")
    return result


def _as_swarms(array: Array) -> Array | None:
    """A read-only (b, n, 2) view, or None if that would take a copy."""
    try:
        view = np.reshape(array, (-1, *array.shape[-2:]), copy=False)
    except ValueError:
        return None
    view.flags.writeable = False  # one compiled kernel for both kinds
    return view


def _fill(mean: Array, cov: Array, points: Array, hidden: Array | None, skip_nan: bool) -> bool:
    """Write the moments, and tell whether every point that counts was finite."""
    from fastswarm.kernels.common import sums

    swarms, mask = _as_swarms(points), None if hidden is None else _as_swarms(hidden)
    if swarms is None or (mask is None and hidden is not None):
        masks = [None] * len(points) if hidden is None else hidden
        parts = zip(mean, cov, points, masks, strict=True)
        return all(_fill(*part, skip_nan) for part in parts)
    mean, cov = mean.reshape(-1, 2), cov.reshape(-1, 2, 2)
    if mask is not None:
        return sums.moments_with_gaps(swarms, mask, skip_nan, mean, cov) == 0
    return sums.moments_of_swarms(swarms, mean, cov)
