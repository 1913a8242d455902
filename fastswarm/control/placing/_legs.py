"""Carrying out free moves and strokes under feedback.

At each look a leg answers with the move that it wants next, or with None once it is over.
"""

import math
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control.placing._lights import LIGHTS, first_light, nearest_light
from fastswarm.control.placing._model import TANGENTS, Model
from fastswarm.control.placing._robots import Robots
from fastswarm.control.placing._strokes import Stroke, nearest_held

_STEEPEST = 3.9  # sideways for each unit of depth: just over 14 degrees
_TRIES = 3  # looks that may each be the last. Noise could make them go on for ever.


class Pace(NamedTuple):
    reach: float  # the longest move before the next look
    lit: complex  # the direction of the present input, or 0


class Leg:
    def __init__(self, model: Model, robots: Robots) -> None:
        self._model, self._robots = model, robots
        self._tries = _TRIES
        self._budget = math.nan

    def advance(self, pace: Pace) -> complex | None:
        raise NotImplementedError

    def _spend(self, move: complex, pace: Pace, length: float) -> complex | None:
        """`move`, unless the leg has taken far more than its `length`: then a robot is stuck."""
        model = self._model
        if math.isnan(self._budget):
            self._budget = 2 * length + 8 * (model.margin + model.step + model.lights * pace.reach)
        if model.lights:
            self._budget -= pace.reach if move == pace.lit else max(model.step, pace.reach)
        else:
            self._budget -= min(abs(move), pace.reach)
            self._tries -= abs(move) <= pace.reach
        return move if move and self._budget > 0 and self._tries >= 0 else None


class Travel(Leg):
    """A free move that brings the robots within `near` of their marks, on average."""

    def __init__(self, model: Model, robots: Robots, marks: Array, near: float) -> None:
        super().__init__(model, robots)
        self._marks, self._near = marks, near

    def advance(self, pace: Pace) -> complex | None:
        way = complex(self._robots.offsets(self._marks).mean())
        if (length := abs(way)) <= self._near:
            return None
        if self._model.lights:
            way = first_light(way, LIGHTS, pace.lit, self._model.step, pace.reach)
        return self._spend(way, pace, length)


class Press(Leg):
    """A stroke, which ends when the held robot needs the same free move as the others.

    That difference does not change in free flight, so nothing depends on when contact begins.
    """

    def __init__(self, model: Model, robots: Robots, stroke: Stroke) -> None:
        super().__init__(model, robots)
        self._stroke, self._tangent = stroke, complex(TANGENTS[stroke.wall])
        self._others = np.arange(len(stroke.marks)) != stroke.robot
        self._landed = False
        self._whole = self._left()

    def _left(self) -> complex:
        """The drive that remains, in the wall's frame."""
        robot, offsets = self._stroke.robot, self._robots.offsets(self._stroke.marks)
        way = offsets[self._others].mean() - offsets[robot]
        return complex(way * self._robots.gains[robot] / self._tangent)

    def _world(self, drive: complex) -> complex:
        return complex(drive * self._tangent / self._robots.gains[self._stroke.robot])

    def advance(self, pace: Pace) -> complex | None:
        model, stroke = self._model, self._stroke
        near = 0.02 * model.tolerance
        if not self._landed:
            if (move := self._land(pace, near)) is not None:
                return move
            self._landed, self._whole, self._budget = True, self._left(), math.nan
            self._tries = _TRIES
        # Slanting more than the wall holds does no harm: the robot slides, and shows its grip.
        slant = min(1.15 * model.grips[stroke.wall], _STEEPEST)
        drive = complex(nearest_held(np.array(self._left()), np.array(slant)))
        if (length := abs(drive)) <= near:
            return None
        if model.lights:
            move = self._light(drive, pace)
        else:
            move = self._world(drive)
        if move and stroke.careful:
            moves = self._robots.gains[self._others] * move
            room = model.flight(self._robots.positions[self._others], moves).min() * abs(move)
            if room <= max(near, model.lights * pace.reach):
                return None
            move *= 1.0 if model.lights else min(1.0, room / abs(move))
        return self._spend(move, pace, length)

    def _land(self, pace: Pace, near: float) -> complex | None:
        """Straight at the wall, since a slanted approach would use up room along it."""
        model, stroke = self._model, self._stroke
        gap = model.local(self._robots.positions[stroke.robot], stroke.wall).imag
        if not model.lights:
            far = gap > near + 2 * model.blur
            return self._spend(self._world(-1j * gap), pace, gap) if far else None
        inward = -1j * self._tangent
        least = pace.reach if pace.lit == inward else max(model.step, pace.reach)
        return self._spend(inward, pace, gap) if gap > least / 2 else None

    def _light(self, drive: complex, pace: Pace) -> complex:
        model, inward = self._model, -1j * self._tangent
        step = max(model.step, pace.reach)
        pressing = LIGHTS[(LIGHTS / inward).real > 0.5]
        if abs(drive) > 4 * step:
            # Keep near the planned line, which is the one that avoids the other robot.
            unit = self._whole / abs(self._whole)
            drive -= unit * max((drive / unit).real - 3 * step, 0.0)
        elif abs(drive.real) <= -drive.imag + step / 2:
            return first_light(self._world(drive), pressing, pace.lit, model.step, pace.reach)
        light = nearest_light(self._world(drive))
        # Noise lifts a robot off the wall under a parallel light, so press it back each time.
        grazes = model.grips[self._stroke.wall] > 1 and pace.lit in pressing
        if light in pressing or (grazes and abs((light / inward).real) < 0.5):
            return light
        return complex(pressing[(pressing / self._world(drive)).real.argmax()])

    def learn_grip(self) -> None:
        """Lower the wall's grip if the stroke fell short sideways by more than noise explains."""
        model, done = self._model, self._whole - self._left()
        if not (self._landed and self._stroke.careful and min(-done.imag, -self._whole.imag) > 0):
            return
        slant = min(abs(self._whole.real / self._whole.imag), model.grips[self._stroke.wall])
        sideways = done.real * math.copysign(1.0, self._whole.real)
        noise = math.sqrt(2 * (model.drift * abs(done) + model.blur**2) * (1 + slant**2))
        doubt = 3 * noise + model.step + 0.02 * abs(sideways)
        if slant * -done.imag - sideways > doubt:
            model.slipped(self._stroke.wall, (sideways + doubt / 3) / -done.imag)
