"""Predictive control: plan a few strokes on a model, carry out the first, look, and plan again."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control._controller import Controller, Observation
from fastswarm.control.covariance._goal import Goals, error_scale, require_room
from fastswarm.control.covariance._model import Model, extent, room, shrink
from fastswarm.control.covariance._search import StrokeSearch
from fastswarm.control.covariance._strokes import Stroke
from fastswarm.kernels.search.five_steps import NEAR

_GOOD_ENOUGH = 0.85  # of the tolerance: the way home may cost the rest
_PROGRESS = 0.9  # an error counts as smaller below this share of the last
_PATIENCE = 6  # plans without progress, after which only strokes that help at once are taken
_ATTEMPTS = 4  # times the swarm is shaped, with a spreading stroke between, before giving up
_LEEWAY = 0.3  # feedback may change a stroke's length by this share
_LOOKS = 4  # observations averaged at rest, since each may miss other particles

# A phase returns the input, or None after handing over to another phase.
Phase = Callable[[Observation], Array | None]


@dataclass
class _Effort:
    """How the pursuit of one goal is going."""

    attempt: int = 0
    least_error: float = math.inf
    idle_plans: int = 0
    given_up: bool = False
    # Travel has been seen to change the moments, as unequal speeds do. That is undone on the way
    # back, so the result of a plan can only be judged at home.
    judge_at_home: bool = False


class PredictiveControl(Controller):
    def __init__(self, model: Model, goals: Goals, tolerance: float) -> None:
        super().__init__(model.speed)
        self._model, self._goals, self._tolerance = model, goals, tolerance
        self._near = NEAR * min(model.box.width, model.box.height)
        self._current = -1
        self._effort = _Effort()
        self._phase: Phase = self._home
        self._looks: deque[Array] = deque(maxlen=_LOOKS)

    def _use_compass(self, hold: float) -> None:
        self._model = replace(self._model, compass_only=True, shortest=0.7 * hold * self.speed)

    def _decide(self, seen: Observation) -> Array:
        if self._current < 0:
            require_room(self._goals, len(seen.points), self._model.hard_radius)
        current = self._goals.current(seen.elapsed)
        if current != self._current:
            self._current, self._effort = current, _Effort()
            self._goal = self._goals.values[current]
            self._scale = error_scale(self._goal)
            self._plan(seen, seen.values)
        self.error = float(np.abs(self._errors(seen.values)).max())
        self.reached = self.finished = False
        while (u := self._phase(seen)) is None:
            pass
        return u

    def _errors(self, values: Array, travel: float = 0.0) -> Array:
        """(3,): the signed errors, once noise has had the time that `travel` takes."""
        growth = self._model.noise**2 * travel / self.speed
        return (values + np.array([growth, growth, 0.0]) - self._goal) / self._scale

    def _enter(self, phase: Phase, seen: Observation) -> None:
        self._phase, self._entered = phase, seen.elapsed

    def _travelled(self, seen: Observation) -> float:
        return self.speed * (seen.elapsed - self._entered)

    def _plan(self, seen: Observation, values: Array) -> None:
        """Set off for the next stroke, or for home if none is needed or none would help."""
        self._stroke: Stroke | None = None
        self._enter(self._lift, seen)
        box, effort = self._model.box, self._effort
        on_return = self._errors(values, math.dist(seen.mean, box.center))
        if np.abs(on_return).max() <= _GOOD_ENOUGH * self._tolerance:
            return
        error = self._errors(values, math.sqrt(box.area))
        size = math.hypot(*error)
        if size < _PROGRESS * effort.least_error:
            effort.least_error, effort.idle_plans = size, 0
        effort.idle_plans += 1
        search = StrokeSearch(self._model, seen.points, error, self._scale, self._tolerance)
        choice = search.best(single=effort.idle_plans > _PATIENCE)
        if (
            choice is not None
            and math.hypot(*choice.error) < _PROGRESS * size
            and effort.idle_plans <= 2 * _PATIENCE
        ):
            self._stroke, self._remainder = choice.strokes[0], choice.error
            self._last_stroke = len(choice.strokes) == 1
        elif np.abs(on_return).max() > self._tolerance:
            effort.attempt += 1
            effort.least_error = math.inf
            if effort.attempt < _ATTEMPTS:
                self._stroke = search.spreading(effort.attempt - 1)
            self._remainder, self._last_stroke = np.zeros(3), False
            effort.given_up = self._stroke is None

    def _clear_means(self, seen: Observation, share: float) -> Array:
        """(2, 2): the means at which no wall acts, with this share of the margin for travel."""
        margin = 2 * self._near + max(self.speed * seen.interval, self._model.shortest)
        return room(shrink(self._model.free, share * margin), extent(seen.points))

    def _lift(self, seen: Observation) -> Array | None:
        """Leave the walls squarely: a slanting course might be rounded to one along them."""
        low, high = self._clear_means(seen, 0.5)
        offset = np.clip(seen.mean, low, high) - seen.mean
        # A swarm too large to be clear is as well off anywhere near the middle.
        slack = np.where(low < high, 0.0, max(self._near, self.speed * seen.interval))
        away = np.sign(offset) * (np.abs(offset) > slack)
        if away.any() and not self._is_late(seen):
            return self.speed * away / math.hypot(*away)
        self._enter(self._home if self._stroke is None else self._approach, seen)
        return None

    def _is_late(self, seen: Observation) -> bool:
        """Whether travel has taken so long that something, a stuck robot say, prevents it."""
        return self._travelled(seen) > self._model.box.width + self._model.box.height

    def _approach(self, seen: Observation) -> Array | None:
        assert self._stroke is not None
        start = np.clip(seen.mean, *self._stroke.starts)
        offset = np.clip(start, *self._clear_means(seen, 1.0)) - seen.mean
        if not self._arrived(offset, self._near, seen) and not self._is_late(seen):
            return self._toward(offset, seen)
        curve = self._stroke.curve
        self._values_before = seen.values
        self._longest_press = 1.5 * (curve.family.press + math.dist(start, seen.mean))
        self._enter(self._press, seen)
        return None

    def _press(self, seen: Observation) -> Array | None:
        """Ends by the mean's distance from the wall, which a missing particle hardly changes."""
        assert self._stroke is not None
        curve = self._stroke.curve
        offset = (curve.points[0].mean(axis=0) - seen.mean) * np.abs(curve.family.anchor)
        left = min(offset @ curve.family.inward, self._longest_press - self._travelled(seen))
        if left > self.speed * seen.interval / 2:
            return self.speed * curve.family.inward
        self._enter(self._push, seen)
        return None

    def _push(self, seen: Observation) -> Array | None:
        """Ends where the error predicted for the whole plan is least, given the change so far."""
        stroke = self._stroke
        assert stroke is not None
        curve, length, done = stroke.curve, stroke.length, self._travelled(seen)
        i, j = stroke.outcome - 1, min(stroke.outcome + 1, len(curve.lengths) - 1)
        slope = (curve.changes[j] - curve.changes[i]) / (curve.lengths[j] - curve.lengths[i])
        miss = (seen.values - self._values_before) / self._scale - stroke.change + self._remainder
        leeway = max(_LEEWAY * length, (length - curve.lengths[i]) / 2)
        wanted = done - (miss @ slope) / (slope @ slope + 1e-300)
        left = min(max(wanted, length - leeway), length + leeway) - done
        # At least one step, so that no observation is planned from twice.
        if left > self.speed * seen.interval / 2 or not done:
            return self.speed * curve.family.direction
        if self._last_stroke and self._effort.judge_at_home:
            self._stroke = None
            self._enter(self._lift, seen)
        else:
            self._plan(seen, seen.values)
        return None

    def _home(self, seen: Observation) -> Array | None:
        offset = self._model.box.center - seen.mean
        if not self._arrived(offset, self._near, seen):
            return self._toward(offset, seen)
        self._looks.clear()
        self._rested_at = seen
        self._enter(self._rest, seen)
        return None

    def _rest(self, seen: Observation) -> Array | None:
        self._looks.append(seen.values)
        if len(self._looks) < _LOOKS:
            return np.zeros(2)
        values = np.mean(self._looks, axis=0)
        self.error = float(np.abs(self._errors(values)).max())
        if math.dist(seen.mean, self._rested_at.mean) > 4 * self._near:
            self._enter(self._home, seen)
            return None
        drift = np.abs((values - self._rested_at.values) / self._scale).max()
        if self._effort.given_up and drift > max(self.error / 2, 3 * self._tolerance):
            self._effort = _Effort()
        if self.error <= self._tolerance:
            self.reached, self._effort = True, _Effort(judge_at_home=self._effort.judge_at_home)
        elif not self._effort.given_up:
            self._effort.judge_at_home = True
            self._plan(seen, values)
            return None
        self.finished = True
        return np.zeros(2)
