"""What all controllers share: checking an observation, keeping time, and moving the mean."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, number, positive
from fastswarm._base.errors import InputError
from fastswarm.control.observation import visible
from fastswarm.kernels.search.five_steps import summarise


class Observation(NamedTuple):
    points: Array  # (m, 2), finite
    mean: Array  # (2,)
    values: Array  # (3,): var x, var y, cov xy
    elapsed: float  # since the first observation
    interval: float  # since the one before, and the best guess of the time until the next


class Controller(ABC):
    """Base of the controllers. `controller(positions, time)` returns a (2,) velocity.

    `positions` is (m, 2), in any order, with m free to change. Rows that are masked or hold NaN
    count as missing. With too few rows left, the answer is to stand still.

    Attributes:
        speed: No velocity is larger.
        reached: Whether the goal is met now.
        finished: Whether it is resting, at the goal or for lack of a move that would help.
        error: The distance from the goal at the last observation; NaN before the first.

    Raises:
        InputError: If `speed` is not positive.
    """

    _fewest = 2

    def __init__(self, speed: float) -> None:
        self.speed = positive("speed", speed)
        self.reached = False
        self.finished = False
        self.error = math.nan
        self._first_time = math.nan
        self._last_time = math.nan
        self._input = np.zeros(2)

    def __call__(self, positions: ArrayLike, time: float) -> Array:
        """Choose the input from an observation.

        Args:
            positions: (m, 2), in any order. Masked and NaN rows count as missing.
            time: of the observation. It must not go back.

        Returns:
            The (2,) velocity to apply until the next call.

        Raises:
            InputError: If a position is infinite or time goes back.
        """
        points, time = visible(positions), number("time", time)
        if time < self._last_time:
            raise InputError(
                f"time went back from {self._last_time:g} to {time:g}; "
                f"make a new controller for a new run"
            )
        if time == self._last_time:
            return self._input.copy()
        if math.isnan(self._first_time):
            self._first_time = self._last_time = time
        if len(points) < self._fewest:
            self._input = np.zeros(2)
        else:
            summary = np.array(summarise(points))
            elapsed, interval = time - self._first_time, time - self._last_time
            self._input = self._decide(
                Observation(points, summary[:2], summary[2:], elapsed, interval)
            )
        self._last_time = time
        return self._input.copy()

    @abstractmethod
    def _decide(self, seen: Observation) -> Array:
        """The (2,) velocity to apply until the next observation."""

    def _use_compass(self, hold: float) -> None:  # noqa: B027
        """Take note that inputs will be rounded to eight directions, each held this long."""

    def _toward(self, offset: Array, seen: Observation) -> Array:
        """Full speed along `offset`, or less if that would pass its end before the next look."""
        return offset * (self.speed / max(math.hypot(*offset), self.speed * seen.interval, 1e-300))

    def _arrived(self, offset: Array, near: float, seen: Observation) -> bool:
        # An actuator that is only on or off gets no nearer than half a step.
        return math.hypot(*offset) <= max(near, 0.6 * self.speed * seen.interval)
