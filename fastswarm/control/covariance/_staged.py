"""The paper's five steps, as a controller object. The law itself is in `five_steps`."""

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.arena import Box
from fastswarm.control._controller import Controller, Observation
from fastswarm.control.covariance._goal import Goals, relative_errors, require_room
from fastswarm.kernels.search import five_steps


def regulated_error(values: Array, goal: Array) -> Array:
    """(...): the worse error of the two moments that the five steps regulate."""
    return relative_errors(values, goal)[..., 1:].max(axis=-1)


class StagedControl(Controller):
    """One pass of the five steps for each goal. It regulates var y and cov xy, not var x."""

    def __init__(
        self, box: Box, goals: Goals, radius: float, speed: float, tolerance: float
    ) -> None:
        super().__init__(speed)
        self._task = five_steps.FiveSteps(
            goals.times, goals.values, box.width, box.height, self.speed
        )
        self._goals, self._radius, self._tolerance = goals, radius, tolerance
        self._progress = five_steps.START

    def _decide(self, seen: Observation) -> Array:
        if self._progress.goal < 0:
            require_room(self._goals, len(seen.points), self._radius)
        summary = (*seen.mean.tolist(), *seen.values.tolist())
        self._progress, ux, uy = five_steps.five_steps(
            self._task, self._progress, summary, seen.elapsed, seen.interval
        )
        goal = self._goals.values[self._progress.goal]
        self.error = float(relative_errors(seen.values, goal).max())
        self.finished = self._progress.stage == five_steps.DONE
        self.reached = self.finished and bool(regulated_error(seen.values, goal) <= self._tolerance)
        return np.array([ux, uy])
