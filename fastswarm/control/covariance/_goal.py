"""Goal covariances: reading them, refusing impossible ones, and measuring the error.

Inside this package a covariance is the vector (var x, var y, cov xy).
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastswarm._base.checks import Array, integer, non_negative, number
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Box
from fastswarm.control.covariance._goal_times import GoalCov, goal_name, timed_goals

# An error relative to a covariance near 0 means nothing, so that of a goal with less correlation
# than this is taken relative to the covariance at this correlation.
_LEAST_CORRELATION = 0.25


class Goals(NamedTuple):
    times: Array  # (k,), rising from 0: when each goal takes over
    values: Array  # (k, 3)

    def current(self, elapsed: float) -> int:
        return int(self.times.searchsorted(elapsed, side="right")) - 1


def flatten(cov: Array) -> Array:
    """(..., 2, 2) to (..., 3)."""
    return cov[..., (0, 1, 0), (0, 1, 1)]


def error_scale(goal: Array) -> Array:
    """(3,): what the error in each moment is divided by."""
    xx, yy, xy = goal
    return np.array([xx, yy, max(abs(xy), _LEAST_CORRELATION * math.sqrt(xx) * math.sqrt(yy))])


def relative_errors(values: Array, goal: Array) -> Array:
    """(..., 3): the size of each moment's relative error."""
    return np.abs(values - goal) / error_scale(goal)


def require_box(arena: object) -> Box:
    if not isinstance(arena, Box):
        raise InputError(f"variance and covariance control need a Box, not {arena!r}")
    return arena


def read_tolerance(tolerance: float) -> float:
    value = number("tolerance", tolerance)
    if not 0 < value < 1:
        raise InputError(f"tolerance is a share of the goal, between 0 and 1, not {value:g}")
    return value


def check_goal(
    goal_cov: GoalCov, arena: Arena, *, n: int | None = None, radius: float = 0.0
) -> None:
    """Refuse a goal covariance that no swarm of these discs can have, as `steer` would.

    Args:
        goal_cov: (2, 2), or a list of `(start_time, cov)` whose first time is 0.
        arena: a `Box`.
        n: the number of discs. Without it, the room that they need is not checked.
        radius: of each disc.

    Raises:
        InputError: if the goal is not symmetric and positive definite, is wider than the arena, or
            is tighter than the discs can pack.
    """
    goals = read_goals(goal_cov, arena, radius)
    if n is not None:
        require_room(goals, integer("n", n, 1), radius)


def read_goals(goal_cov: Any, arena: Arena, radius: float) -> Goals:
    box, radius = require_box(arena), non_negative("radius", radius)
    times, covs = timed_goals(goal_cov)
    values = [_read_one(goal_name(times, i), cov, box, radius) for i, cov in enumerate(covs)]
    return Goals(times, np.array(values))


def _read_one(name: str, cov: Array, box: Box, radius: float) -> Array:
    (xx, xy), (yx, yy) = cov.tolist()
    if xx <= 0 or yy <= 0:
        raise InputError(f"{name} is not positive definite: its variances are {xx:g} and {yy:g}")
    product = math.sqrt(xx) * math.sqrt(yy)
    if abs(xy - yx) > 1e-6 * product:
        raise InputError(f"{name} is not symmetric: it has {xy:g} and {yx:g} off the diagonal")
    if abs(xy) >= product * (1 - 1e-12):
        raise InputError(
            f"{name} is not positive definite: its correlation is {xy / product:.3g}, "
            f"and must lie strictly between -1 and 1"
        )
    require_fit(name, (xx, yy), box, radius)
    return np.array([xx, yy, xy])


def require_fit(name: str, variances: Sequence[float], box: Box, radius: float) -> None:
    for axis, variance, side in zip("xy", variances, (box.width, box.height), strict=True):
        if 2 * radius >= side:
            raise InputError(f"discs of radius {radius:g} have no room in {box}")
        most = (side - 2 * radius) ** 2 / 12
        if variance > most:
            raise InputError(
                f"{name} is wider than the arena: its variance in {axis} is {variance:g}, "
                f"and a swarm spread evenly from wall to wall has {most:.4g}"
            )


def require_room(goals: Goals, n: int, radius: float) -> None:
    """Refuse a goal that `n` discs cannot meet even in a hexagonal packing.

    Of all regions with a given covariance the ellipse has the most area, 4 pi sqrt(det). Each
    disc needs a hexagon of area 2 sqrt(3) r^2, which adds 5 r^2 / 18 to both variances.
    """
    if n < 2:
        raise InputError("a covariance needs at least 2 particles")
    cell, needed = 5 * radius**2 / 18, n * 2 * math.sqrt(3) * radius**2
    for i, (xx, yy, xy) in enumerate(goals.values):
        area = 4 * math.pi * math.sqrt((xx + cell) * (yy + cell) - xy**2)
        if area < needed:
            name = goal_name(goals.times, i)
            raise InputError(
                f"{name} is tighter than the discs can pack: its ellipse has an area of "
                f"{area:.4g}, and {n:,} discs of radius {radius:g} need {needed:.4g}"
            )
