"""One covariance, or a list of them with start times."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, number
from fastswarm._base.errors import InputError

GoalCov = ArrayLike | Sequence[tuple[float, ArrayLike]]


def timed_goals(goal_cov: Any) -> tuple[Array, Array]:
    """Start times (k,), rising from 0, and covariances (k, 2, 2)."""
    if not _has_times(goal_cov):
        return np.zeros(1), finite_array("goal_cov", goal_cov, (2, 2))[None].copy()
    times = np.array([number("a goal's start time", time) for time, _ in goal_cov])
    if times[0] != 0 or (np.diff(times) <= 0).any():
        raise InputError(f"the goals' start times must rise from 0, but are {times.tolist()}")
    covs = [finite_array(goal_name(times, i), cov, (2, 2)) for i, (_, cov) in enumerate(goal_cov)]
    return times, np.array(covs)


def goal_name(times: Array, index: int) -> str:
    return "goal_cov" if len(times) == 1 else f"the goal at time {times[index]:g}"


def _has_times(goal_cov: Any) -> bool:
    return (
        isinstance(goal_cov, Sequence)
        and len(goal_cov) > 0
        and all(isinstance(entry, Sequence) and len(entry) == 2 for entry in goal_cov)
        and not isinstance(goal_cov[0][1], Real | str)
    )
