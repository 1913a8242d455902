"""Carrying out free moves and strokes under feedback.

At each look a leg answers with the move that it wants next, or with None once it is over.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import shapely

from fastswarm._base.checks import Array
from fastswarm.control.placing._lights import LIGHTS, first_light, nearest_light
from fastswarm.control.placing._model import TANGENTS, PlacingModel
from fastswarm.control.placing._request import as_points
from fastswarm.control.placing._robots import Robots
from fastswarm.control.placing._strokes import PlacingStroke

_FLATTEST = 3.9  # sideways for each unit of depth: just over 14 degrees
_NEAR = 0.02  # of the tolerance: what is not worth a move
_TRIES = 3  # looks that may each be the last. Noise could make them go on for ever.


class Pace(NamedTuple):
    reach: float  # the longest move before the next look
    lit: complex  # the direction of the present input, or 0


class Leg(ABC):
    def __init__(self, model: PlacingModel, robots: Robots) -> None:
        self._model, self._robots = model, robots
        self._tries = _TRIES
        self._budget = math.nan

    @abstractmethod
    def advance(self, pace: Pace) -> complex | None: ...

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

    def __init__(self, model: PlacingModel, robots: Robots, marks: Array, near: float) -> None:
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

    def __init__(self, model: PlacingModel, robots: Robots, stroke: PlacingStroke) -> None:
        super().__init__(model, robots)
        self._stroke, self._tangent = stroke, complex(TANGENTS[stroke.wall])
        self._others = np.arange(len(stroke.marks)) != stroke.robot
        self._landed = False
        self._whole, self._spot = self._left(), robots.positions[stroke.robot]

    def _left(self) -> complex:
        """The drive that remains, in the wall's frame."""
        robot, offsets = self._stroke.robot, self._robots.offsets(self._stroke.marks)
        way = offsets[self._others].mean() - offsets[robot]
        return complex(way * self._robots.gains[robot] / self._tangent)

    def _world(self, drive: complex) -> complex:
        return complex(drive * self._tangent / self._robots.gains[self._stroke.robot])

    def advance(self, pace: Pace) -> complex | None:
        model, stroke = self._model, self._stroke
        near = _NEAR * model.tolerance
        if not self._landed:
            if (move := self._land(pace, near)) is not None:
                return move
            self._landed, self._whole, self._budget = True, self._left(), math.nan
            self._tries, self._spot = _TRIES, self._robots.positions[stroke.robot]
        # Slanting more than the wall holds does no harm: the robot slides, and shows its grip.
        slant, left = min(1.15 * model.grips[stroke.wall], _FLATTEST), self._left()
        depth = max(-left.imag, 0.0)
        drive = complex(math.copysign(min(abs(left.real), slant * depth), left.real), -depth)
        if (length := abs(drive)) <= near or not self._whole:
            return None
        move = self._light(drive, left, pace) if model.lights else self._world(drive)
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
        gap = float(model.local(self._robots.positions[stroke.robot], stroke.wall).imag)
        if not model.lights:
            far = gap > near + 2 * model.blur
            return self._spend(self._world(-1j * gap), pace, gap) if far else None
        inward = -1j * self._tangent
        least = pace.reach if pace.lit == inward else max(model.step, pace.reach)
        return self._spend(inward, pace, gap) if gap > least / 2 else None

    def _light(self, drive: complex, left: complex, pace: Pace) -> complex:
        model, inward = self._model, -1j * self._tangent
        step = max(model.step, pace.reach)
        pressing = LIGHTS[(LIGHTS / inward).real > 0.5]
        # Keep near the planned line, which is the one that avoids the other robot.
        line = self._whole / abs(self._whole)
        lag = (left / line).imag * math.copysign(1.0, left.real)
        # Noise lifts a robot off the wall under a parallel light, so press it back each time.
        may_graze = model.grips[self._stroke.wall] > 1 and pace.lit in pressing
        if may_graze and abs(left.real) + left.imag > step / 2 and lag > -step:
            return nearest_light(left.real * self._tangent)
        if abs(drive) <= 4 * step:
            return first_light(self._world(drive), pressing, pace.lit, model.step, pace.reach)
        ahead = drive - line * max((drive / line).real - 3 * step, 0.0)
        return complex(pressing[(pressing / self._world(ahead)).real.argmax()])

    def learn_grip(self) -> None:
        """Lower the wall's grip if the robot slid and the stroke fell short, beyond doubt."""
        model, done = self._model, self._whole - self._left()
        # Under eight lights a short stroke shows only how they round it.
        if not self._stroke.careful or min(-done.imag, -self._whole.imag) <= 8 * model.step:
            return
        slant = min(abs(self._whole.real / self._whole.imag), model.grips[self._stroke.wall])
        sideways = done.real * math.copysign(1.0, self._whole.real)
        noise = math.sqrt(2 * (model.drift * abs(done) + model.blur**2) * (1 + slant**2))
        doubt = 3 * noise + 2 * model.step + 0.02 * abs(sideways)
        slid = abs(self._robots.positions[self._stroke.robot] - self._spot)
        if min(slant * -done.imag - sideways, slid) > doubt:
            model.slipped(self._stroke.wall, (sideways + doubt / 3) / -done.imag)


def way_to(model: PlacingModel, robots: Robots, stroke: PlacingStroke) -> list[Leg]:
    """A stroke, from a little above its start, since a shallow landing could be anywhere."""
    headroom = model.depths[stroke.wall] - model.local(stroke.start, stroke.wall).imag.max()
    lift = min(model.margin, max(headroom, 0.0) / 2)
    above = stroke.start + 1j * TANGENTS[stroke.wall] * lift * robots.gains
    sides = model.gaps(np.append(stroke.start, stroke.ends))[1 - stroke.wall % 2 :: 2].min()
    near = max(min(lift, sides) / 4, 0.6 * model.step, _NEAR * model.tolerance)
    return [Travel(model, robots, above, near), Press(model, robots, stroke)]


def way_home(model: PlacingModel, robots: Robots, goals: Array) -> list[Leg]:
    """To where the largest error is least, by way of a point that is clear of the walls."""
    offsets = robots.offsets(goals)
    if len(goals) > 2:
        errors = shapely.multipoints(as_points((offsets - offsets.mean()) / model.tolerance))
        if not (centre := shapely.minimum_bounding_circle(errors).centroid).is_empty:
            goals = goals + complex(centre.x, centre.y) * model.tolerance
    home = Travel(model, robots, goals, _NEAR * model.tolerance)
    ends = robots.positions + robots.gains * robots.offsets(goals).mean()
    lacking = np.maximum(model.margin - model.gaps(ends).min(axis=1), 0.0)
    if not (inward := complex((1j * TANGENTS * lacking).sum())):
        return [home]
    return [Travel(model, robots, goals + inward, max(abs(inward) / 4, model.step)), home]
