"""Control of the mean, and of the two variances."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, non_negative, positive
from fastswarm._base.errors import InputError
from fastswarm.arena import Box
from fastswarm.control._controller import Controller, Observation
from fastswarm.control.covariance._goal import (
    Goals,
    read_tolerance,
    require_box,
    require_fit,
    require_room,
)
from fastswarm.kernels.search.five_steps import NEAR


class MeanControl(Controller):
    """Move the mean to a point and keep it there, in any arena. `error` is the distance left.

    Args:
        goal: (2,).
        speed: the largest input.
        tolerance: the distance within which the goal is reached. By default it is 0.6 of the
            distance covered between two observations.

    Raises:
        InputError: if `goal` is not a finite point, or a number is not positive.
    """

    _fewest = 1

    def __init__(
        self, goal: ArrayLike, *, speed: float = 1.0, tolerance: float | None = None
    ) -> None:
        super().__init__(speed)
        self._goal = finite_array("goal", goal, (2,)).copy()
        self._tolerance = None if tolerance is None else positive("tolerance", tolerance)

    def _decide(self, seen: Observation) -> Array:
        offset = self._goal - seen.mean
        self.error = math.hypot(*offset)
        if self._tolerance is None:
            self.reached = self._arrived(offset, 0.0, seen)
        else:
            self.reached = self.error <= self._tolerance
        self.finished = self.reached
        return self._toward(offset, seen)


class VarianceControl(Controller):
    """Keep the variances in x and y at or below a goal, with the mean at the centre of a box.

    A variance more than `tolerance` above its goal is squeezed against the nearer wall until it
    is at the goal. Walls need no friction for this, and nothing here widens a swarm. `error` is
    the larger relative excess.

    Args:
        arena: the box.
        goal: (2,), the variances in x and in y.
        radius: of each disc.
        speed: the largest input.
        tolerance: the relative excess allowed.

    Raises:
        InputError: for another arena, or a goal that is not positive or is wider than the box. The
            first call raises it if the goal is tighter than the discs can pack.
    """

    def __init__(
        self,
        arena: Box,
        goal: ArrayLike,
        *,
        radius: float = 0.0,
        speed: float = 1.0,
        tolerance: float = 0.05,
    ) -> None:
        super().__init__(speed)
        box = require_box(arena)
        self._radius = non_negative("radius", radius)
        self._goal = finite_array("goal", goal, (2,)).copy()
        if (self._goal <= 0).any():
            raise InputError(f"the goal's variances must be positive, not {self._goal.tolist()}")
        require_fit("the goal", self._goal.tolist(), box, self._radius)
        self._tolerance = read_tolerance(tolerance)
        self._center = box.center
        self._checked = False
        self._push = np.zeros(2)  # toward the wall in use, or 0
        self._pushed = 0.0
        self._stuck_at = np.zeros(2)  # the variance at which a full push last ended

    def _decide(self, seen: Observation) -> Array:
        if not self._checked:
            goals = Goals(np.zeros(1), np.array([[*self._goal, 0.0]]))
            require_room(goals, len(seen.points), self._radius)
            self._checked = True
        variances = seen.values[:2]
        self.error = max(float((variances / self._goal).max()) - 1, 0.0)
        self._end_squeeze(variances, seen.interval)
        if not self._push.any():
            self._begin_squeeze(variances, seen.mean)
        offset = self._center - seen.mean
        near = NEAR * 2 * self._center.min()
        self.finished = not self._push.any() and self._arrived(offset, near, seen)
        self.reached = self.finished and self.error <= self._tolerance
        return self.speed * self._push if self._push.any() else self._toward(offset, seen)

    def _begin_squeeze(self, variances: Array, mean: Array) -> None:
        ratios = variances / np.maximum(self._goal, self._stuck_at)
        axis = int(ratios.argmax())
        if ratios[axis] > 1 + self._tolerance:
            self._push[axis] = -1.0 if mean[axis] <= self._center[axis] else 1.0
            self._pushed = 0.0

    def _end_squeeze(self, variances: Array, interval: float) -> None:
        if not self._push.any():
            return
        axis = int(np.abs(self._push).argmax())
        self._pushed += self.speed * interval
        if variances[axis] <= self._goal[axis]:
            self._push[axis] = self._stuck_at[axis] = 0.0
        elif self._pushed > 3 * self._center[axis]:  # one and a half times across: jammed
            self._push[axis], self._stuck_at[axis] = 0.0, variances[axis]
