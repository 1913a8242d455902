"""The controller that places robots: look, plan a stroke, carry it out, and plan again."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, non_negative, positive
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena
from fastswarm.control._controller import Controller, Observation
from fastswarm.control.placing._formation import FormationPlanner
from fastswarm.control.placing._legs import Leg, Pace, Press, Travel, way_home, way_to
from fastswarm.control.placing._lights import nearest_light
from fastswarm.control.placing._model import PlacingModel
from fastswarm.control.placing._pair import PairPlanner
from fastswarm.control.placing._request import (
    as_complex,
    frictions,
    pair_up,
    read_goals,
    require_box,
    require_inside,
)
from fastswarm.control.placing._robots import Robots
from fastswarm.control.placing._staging import find_axes, unit_of
from fastswarm.control.placing._strokes import PlacingStroke
from fastswarm.walls import NoSlip, Walls

_NO_SLIP = NoSlip()
_FINEST = 1e-10  # of the box, for the tolerance
_MAX_ATTEMPTS = 10  # arrivals at the goals
_MAX_CROWDED = 20  # first looks that may show more robots than there are goals
_LEAST_RATIO = 0.2  # of one robot's velocity that lies along another's


class _Planner(Protocol):
    obstacle: str  # why it has no stroke to offer

    def goals(self) -> Array: ...
    def next_stroke(self) -> PlacingStroke | None: ...


class _InShape:
    """The planner for robots that only need to be moved together."""

    obstacle = "they lost their shape on the way"

    def __init__(self, goals: Array) -> None:
        self._goals = goals

    def goals(self) -> Array:
        return self._goals

    def next_stroke(self) -> None:
        return None


class PlacingControl(Controller):
    """Takes one robot to each goal in a box, whichever it is, from unlabelled positions.

    `controller(positions, time)` returns a (2,) velocity, which it expects to be applied until
    its next call. It stands still while it sees fewer robots than there are goals. For eight
    lights, which serve one or two robots, wrap it in `EightDirections`.

    Args:
        arena: a `Box`.
        goals: (n, 2). One or two robots may start anywhere, and more as `stage_formation` has it.
        wall: `NoSlip` or `Coulomb` walls, as well as they are known.
        radius, noise: as in `Swarm`, as well as they are known.
        speed: the largest input.
        tolerance: the distance allowed between a robot and its goal.
        camera_noise: the standard deviation of an observed coordinate. By default a tenth of the
            tolerance, or a thousandth of the box if that is less.
        collisions: False allows goals that are less than a diameter apart.

    Attributes:
        reached: Whether every robot is within the tolerance of a goal now.
        finished: Whether it is resting, at the goals or having given up.
        error: The largest distance of a robot from its goal, as estimated at the last look.
        reason: Why it gave up, or "".

    Raises:
        InputError: For another arena or wall, or goals that overlap or lie outside. The first
            looks raise it for more robots than goals, and for three or more that are not staged.
    """

    def __init__(
        self,
        arena: Arena,
        goals: ArrayLike,
        *,
        wall: Walls = _NO_SLIP,
        radius: float = 0.0,
        speed: float = 1.0,
        tolerance: float = 0.01,
        noise: float = 0.0,
        camera_noise: float | None = None,
        collisions: bool = True,
    ) -> None:
        super().__init__(speed)
        box, radius = require_box(arena), non_negative("radius", radius)
        diameter, self._origin = 2 * radius, complex(radius, radius)
        points = read_goals(goals, diameter if collisions else 0.0)
        require_inside(points, box, radius)
        size, span = complex(box.width, box.height) - 2 * self._origin, max(box.width, box.height)
        if (tolerance := positive("tolerance", tolerance)) < _FINEST * span:
            raise InputError(f"tolerance must be at least {_FINEST:g} of the arena's size")
        # Assuming a little noise that is not there costs nothing, and keeps the filter alert.
        slight = min(tolerance, 0.01 * span) / 10
        blur = slight if camera_noise is None else non_negative("camera_noise", camera_noise)
        wander = non_negative("noise", noise) * math.sqrt(span / self.speed)
        drift = min(max(wander, slight), span) ** 2 / span
        blur = min(max(blur, slight / 100), span)
        self._model = PlacingModel(size, frictions(wall, box), diameter, tolerance, drift, blur)
        self._goals, self._fewest = points - self._origin, len(points)
        self.reason = ""

        self._robots: Robots | None = None
        self._planner: _Planner
        self._legs: list[Leg] = []
        self._homing = False  # whether the legs end at the goals
        self._attempts = self._crowded = 0
        self._planned_with = self._goals, math.inf  # gains, and their variance
        self._updated = 0.0  # the time of the last look that showed every robot
        self._unseen = 0j  # the commanded move since then, up to the last call
        self._light, self._tick = 0j, 0.0  # the last light, and the move between two looks
        self._own_pace = False
        self._wait = 0.0  # until the next look, at its own pace

    def __call__(self, positions: ArrayLike, time: float) -> Array:
        before, applied = self._last_time, complex(*self._input)
        answer = super().__call__(positions, time)
        if self._robots is not None and self._updated < self._last_time - self._first_time:
            self._unseen += applied * (self._last_time - before)
        return answer

    def _use_compass(self, hold: float) -> None:
        if len(self._goals) > 2:
            raise InputError("eight directions can place one or two robots, but not more")
        self._model.use_lights(self.speed * hold)
        self._tick = self._model.step / 4 or 1e-6 * self._model.span

    def _decide(self, seen: Observation) -> Array:
        points = as_complex(seen.points) - self._origin
        if self._robots is not None:
            move = self._unseen + complex(*self._input) * seen.interval
            self._robots.update(points, move, self.speed * (seen.elapsed - self._updated))
        elif len(points) == len(self._goals):
            self._begin(Robots(self._model, points))
        else:  # Which of them are robots may be clear from the next look.
            self._crowded += 1
            if self._crowded > _MAX_CROWDED:
                raise InputError(f"{len(points)} robots are seen, for {len(self._goals)} goals")
        robots, self._updated, self._unseen = self._robots, seen.elapsed, 0j
        if robots is None:
            return np.zeros(2)
        self.error = pair_up(robots.positions, self._goals)[1]
        self.reached = self.error <= self._model.tolerance
        if self.finished and not (self.reached or self.reason):
            self.finished, self._attempts = False, 0
        move = self._next_move(robots, pace := self._pace(robots, seen))
        if not move:
            return np.zeros(2)
        if self._model.lights:
            move *= self.speed
        elif self._own_pace:
            self._wait = min(abs(move), pace.reach) / self.speed
            move *= self.speed / abs(move)
        else:
            return self._toward(np.array([move.real, move.imag]), seen)
        return np.array([move.real, move.imag])

    def _begin(self, robots: Robots) -> None:
        model, goals, starts = self._model, self._goals, robots.positions
        order, misshapen = pair_up(starts - starts.mean(), goals - goals.mean())
        self._planner = _InShape(goals[order])
        if len(goals) == 2:
            self._planner = PairPlanner(model, robots, goals)
        elif min(misshapen, pair_up(starts, goals)[1]) > model.tolerance:
            unit = unit_of(goals, model.diameter)
            axes = find_axes(model, starts, goals, unit)
            self._planner = FormationPlanner(model, robots, goals, axes, unit)
        self._robots = robots

    def _pace(self, robots: Robots, seen: Observation) -> Pace:
        lit = complex(*self._input) / self.speed
        if self._model.lights:
            # No call comes while a new light is held, so that interval is not the caller's period.
            light = nearest_light(lit) if lit else 0j
            if light == self._light or not self._model.step:
                self._tick = self.speed * seen.interval or self._tick
            self._light = light
            return Pace(self._tick, light)
        if not self._own_pace:
            return Pace(self.speed * seen.interval, lit)
        # Short enough to tell the robots apart at the next look, whatever their gains or a slip.
        doubt = 8 * math.sqrt(robots.gain_variance.max())
        pressing = bool(self._legs) and isinstance(self._legs[0], Press)
        reach = robots.spacing / max(doubt, 0.25 if pressing else 1e-3)
        return Pace(min(max(reach, self._model.span / 200), self._model.span / 4), lit)

    def _next_move(self, robots: Robots, pace: Pace) -> complex:
        if self._legs and isinstance(self._legs[0], Travel) and self._outdated(robots):
            self._legs, self._homing = [], False
        while not self.finished:
            if not self._legs:
                self._plan(robots)
            elif (move := self._legs[0].advance(pace)) is not None:
                return move
            elif isinstance(leg := self._legs.pop(0), Press):
                leg.learn_grip()
        return 0j

    def _outdated(self, robots: Robots) -> bool:
        """Whether the gains have turned out so different that the pair's plan may not hold."""
        gains, variance = self._planned_with
        return bool(
            len(gains) == 2
            and robots.gain_variance.max() < variance / 16
            and np.abs(robots.gains - gains).max() * self._model.span > self._model.margin
        )

    def _plan(self, robots: Robots) -> None:
        model, planner, arrived = self._model, self._planner, self._homing
        self._attempts, self._homing = self._attempts + arrived, False
        doubt = min(2 * math.sqrt(robots.position_variance.max()), 0.3 * model.tolerance)
        if self.error <= model.tolerance - doubt:
            self.finished = True
        elif self._attempts >= _MAX_ATTEMPTS:
            self._give_up(f"they missed their goals {self._attempts} times")
        elif (robots.gains[:, None] / robots.gains).real.min() < _LEAST_RATIO:
            self._give_up("the robots answer the input too differently")
        else:
            self._planned_with = robots.gains, robots.gain_variance.max()
            if (stroke := planner.next_stroke()) is not None:
                self._legs = way_to(model, robots, stroke)
            elif arrived:
                self._give_up(planner.obstacle)
            else:
                self._legs, self._homing = way_home(model, robots, planner.goals()), True

    def _give_up(self, reason: str) -> None:
        self.finished, self.reason = True, "" if self.reached else reason
