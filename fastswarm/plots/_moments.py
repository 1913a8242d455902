"""Second moments over time."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fastswarm._base.checks import finite_array
from fastswarm._base.errors import InputError
from fastswarm.control import GoalCov, timed_goals
from fastswarm.moments import Moments

_CURVES = (
    ((0, 0), r"$\sigma_x^2$", "tab:blue"),
    ((1, 1), r"$\sigma_y^2$", "tab:orange"),
    ((0, 1), r"$\sigma_{xy}$", "tab:purple"),
)


def plot_moments(
    ax: Axes, times: ArrayLike, moments: Moments, *, goal_cov: GoalCov | None = None
) -> None:
    """Draw both variances and the covariance over time, and their goals dashed.

    Args:
        ax: the Matplotlib axes.
        times: (s,).
        moments: with a covariance of (s, 2, 2). For (s, replicas, 2, 2), the median is drawn in a
            band from the 5th to the 95th percentile.
        goal_cov: (2, 2), or a list of `(start_time, cov)`.

    Raises:
        InputError: if the shapes do not match.
    """
    t = finite_array("times", times, ("s",))
    if not isinstance(moments, Moments):
        raise InputError(f"moments must be what fs.moments returns, not {type(moments).__name__}")
    cov = moments.cov
    if cov.ndim not in (3, 4) or len(cov) != len(t) or not cov.size:
        raise InputError(
            f"{len(t)} times need covariances of shape ({len(t)}, [replicas,] 2, 2), "
            f"not {cov.shape}"
        )
    goals = None if goal_cov is None else timed_goals(goal_cov)
    for (i, j), label, color in _CURVES:
        values = cov[..., i, j]
        if values.ndim == 2:
            low, values, high = np.percentile(values, [5, 50, 95], axis=1)
            ax.fill_between(t, low, high, color=color, alpha=0.2, linewidth=0)
        ax.plot(t, values, color=color, label=label)
        if goals is not None:
            starts, covs = goals
            edges = np.clip(np.append(starts, np.inf), t.min(), t.max())
            ax.stairs(covs[:, i, j], edges, baseline=None, color=color, linestyle="--")
    ax.set_xlabel("time")
    ax.set_ylabel("second moment")
    ax.legend(ncols=3, fontsize="small")
