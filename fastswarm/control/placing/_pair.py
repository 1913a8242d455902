"""Choosing the next stroke for two robots.

A stroke brings the two nearer along its wall's normal, and shifts them along the wall by up to the
grip times as much. A beam search tries sequences of strokes in the model, with the gains as they
are known, and only the first stroke of the best sequence is carried out. Costs are lengths.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from fastswarm._base.checks import Array
from fastswarm.control.placing._model import PlacingModel
from fastswarm.control.placing._request import as_complex, as_points
from fastswarm.control.placing._robots import Robots
from fastswarm.control.placing._strokes import PlacingStroke, after, fit, nearest_held

_MAX_LEVELS = 60  # strokes in a sequence
_MAX_STROKES = 200  # carried out
_MAX_IN_VAIN = 6  # of those, the ones that lead to a miss and have not brought it nearer
_STALLS = 3  # levels without a wider separation, after which no more are tried
_SHORT = 0.4  # of the tolerance
_DIRECTIONS = 8  # the beam keeps the widest separation in each of so many
_DEPTHS = np.array([0.15, 0.4, 0.7, 1.0])  # shares of all that there is
_SLANTS = np.array([-1.0, 0.0, 1.0])  # shares of the grip
_LAST_DEPTHS = np.array([0.0, 0.02, 0.06, 0.15, 0.3, 0.5])  # shares of the box

# In crossings of the box.
_MISS = 100.0  # for ending out of tolerance
_COLLISION = 20.0
_NO_ROOM = 1e3  # for a stroke whose start cannot be got to


class _States(NamedTuple):
    positions: Array  # (2, k)
    cost: Array  # (k,)


class _Views(NamedTuple):
    """States as each of the four walls sees them, with the robot that it holds in row 0."""

    state: Array  # (m,)
    wall: Array  # (m,)
    robots: Array  # (2, m)
    points: Array  # (2, m), in the wall's frame
    ratios: Array  # (2, m)
    cost: Array  # (m,)

    def take(self, index: Array) -> "_Views":
        return _Views(*(part[..., index] for part in self))


class _Strokes(NamedTuple):
    """One stroke from each view."""

    views: _Views
    start: Array  # (2, m), in the wall's frame
    ends: Array  # (2, m)
    marks: Array  # (2, m)
    cost: Array  # (m,), of the whole sequence

    def stroke(self, model: PlacingModel, index: int) -> PlacingStroke:
        # A swap is its own inverse, so `order` also leads back to the robots' own numbers.
        order, wall = self.views.robots[:, index], int(self.views.wall[index])
        parts = np.array(
            [self.start[order, index], self.ends[order, index], self.marks[order, index]]
        )
        start, ends, marks = model.world(parts, wall)
        return PlacingStroke(int(order[0]), wall, start, ends, marks)

    def states(self, model: PlacingModel, index: Array) -> _States:
        ends = model.world(self.ends[:, index], self.views.wall[index])
        return _States(np.take_along_axis(ends, self.views.robots[:, index], 0), self.cost[index])


class PairPlanner:
    def __init__(self, model: PlacingModel, robots: Robots, goals: Array) -> None:
        self._model, self._robots = model, robots
        # Robots on two opposite walls could not go along them, so aim a little short of that.
        apart, room = goals[1] - goals[0], model.size - _SHORT * model.tolerance * (1 + 1j)
        excess = np.maximum(np.abs(as_points(apart)) - as_points(np.array(room)), 0)
        goals = goals + as_complex(np.copysign(excess, as_points(apart))) * np.array([0.5, -0.5])
        self._choices = np.array([goals, goals[::-1]])  # Either robot may take either goal.
        self._apart = abs(goals[0] - goals[1])
        self._strokes_made = self._in_vain = 0
        self._least_miss = np.inf
        self.obstacle = "with this friction, no strokes were found that reach the goals"

    def goals(self) -> Array:
        """(2,): each robot's goal."""
        offsets = self._robots.offsets(self._choices)
        return self._choices[np.abs(offsets[:, 0] - offsets[:, 1]).argmin()]

    def next_stroke(self) -> PlacingStroke | None:
        """None if it is best to go to the goals now."""
        model, robots = self._model, self._robots
        self._strokes_made += 1
        if self._strokes_made > _MAX_STROKES:
            self.obstacle = f"{_MAX_STROKES} strokes did not bring them to their goals"
            return None
        here = _States(robots.positions[:, None], np.zeros(1))
        best = self._homing(here.positions, robots.gains[:, None], self.goals()[:, None])[0]
        views, chosen = self._views(here), None
        if (last := self._last_strokes(views)).cost.min() < best:
            best, chosen = last.cost.min(), last.stroke(model, int(last.cost.argmin()))

        openings = tried = self._strokes(views)
        firsts = np.arange(len(tried.cost))  # for each stroke tried, the opening that led to it
        widest, stalls = self._width(here)[0], 0
        for level in range(_MAX_LEVELS):
            if not len(kept := np.flatnonzero(tried.cost < best)):
                break
            states, firsts = tried.states(model, kept), firsts[kept]
            last = self._last_strokes(views := self._views(states))
            if last.cost[i := last.cost.argmin()] < best:
                best, chosen = last.cost[i], openings.stroke(model, firsts[last.views.state[i]])
            width = self._width(states).max()
            widest, stalls = (width, 0) if width > widest + 0.02 else (widest, stalls + 1)
            if stalls > _STALLS or (level and best < _MISS * model.span):
                break
            tried = self._strokes(views.take(np.isin(views.state, self._beam(states))))
            firsts = firsts[tried.views.state]
        if best < _MISS * model.span:
            return chosen
        # It will miss, and noise could suggest small improvements for ever.
        self._in_vain += best > self._least_miss - 0.1 * model.span
        self._least_miss = min(self._least_miss, best)
        return chosen if self._in_vain <= _MAX_IN_VAIN else None

    def _views(self, states: _States) -> _Views:
        count = len(states.cost)
        state, wall = np.tile(np.arange(count), 4), np.repeat(np.arange(4), count)
        points = self._model.local(states.positions[:, state], wall)
        arrival = points.imag / self._robots.gains.real[:, None]
        swap = arrival[1] < arrival[0]
        robots = np.array([swap, ~swap], int)
        gains = self._robots.gains[robots]
        points = np.where(swap, points[::-1], points)
        return _Views(state, wall, robots, points, gains / gains[0], states.cost[state])

    def _beam(self, states: _States) -> Array:
        angle = np.angle(states.positions[1] - states.positions[0]) % np.pi
        direction = (angle * _DIRECTIONS / np.pi).astype(int)
        order = np.argsort(0.02 * states.cost / self._model.span - self._width(states))
        return order[np.unique(direction[order], return_index=True)[1]]

    def _width(self, states: _States) -> Array:
        """`|dx| + |dy|` as a logit of the most it can be, so that gains count at both extremes."""
        apart, size = states.positions[1] - states.positions[0], self._model.size
        share = (np.abs(apart.real) + np.abs(apart.imag)) / (size.real + size.imag)
        return logit(np.clip(share, 1e-15, 1 - 1e-15))

    def _wanted(self, views: _Views, choice: Array) -> tuple[Array, Array]:
        """The goals in the wall's frame, and the drive that would leave one free move to them."""
        goals = self._model.local(self._choices[choice, views.robots], views.wall)
        offsets = (goals - views.points) / views.ratios
        return goals, offsets[1] - offsets[0]

    def _last_strokes(self, views: _Views) -> _Strokes:
        """The stroke that leaves the least error, from each view and for both choices of goals."""
        model, count = self._model, len(views.cost)
        views = views.take(np.tile(np.arange(count), 2))
        goals, wanted = self._wanted(views, np.repeat([0, 1], count))
        grip = model.grips[views.wall]
        drive = nearest_held(wanted, grip)
        drive *= np.minimum(1.0, _depth(views) / np.maximum(-drive.imag, 1e-300))
        start, drive = fit(model, views.wall, views.points, views.ratios, drive, 0.0)
        ends = after(start, views.ratios, drive)
        cost = self._stroking(views, start, ends, self._apart)
        cost += self._homing(ends, views.ratios, goals)
        # With depth to spare, feedback can make up for what noise does on the way.
        spare = -drive.imag - np.abs(drive.real) / np.maximum(0.9 * grip, 1e-9)
        risk = min(1.0, (2 * model.wander + model.step) / model.tolerance)
        cost += 1.5 * risk * model.span * np.clip(1 - spare / model.margin, 0, 1)
        exact = np.abs(drive - wanted) < 0.1 * model.tolerance
        return _Strokes(views, start, ends, np.where(exact, goals, ends), cost)

    def _strokes(self, views: _Views) -> _Strokes:
        """Strokes to try before the last."""
        model = self._model
        grip, depth = model.grips[views.wall], _depth(views)
        depth -= np.minimum(model.margin, 0.15 * depth)
        drives = [(slant * grip - 1j) * share * depth for share in _DEPTHS for slant in _SLANTS]
        # Others leave just one stroke to make, on a side wall.
        last = model.lengths[views.wall] * _LAST_DEPTHS[:, None]
        slant = 0.85 * model.grips[(views.wall + 1) % 4] * _SLANTS[:, None, None]
        for choice in (0, 1):
            goals, wanted = self._wanted(views, np.array(choice))
            inward = np.sign((goals[1] - goals[0]).real) * (last + 1.5 * model.margin)
            drives.extend((wanted + inward + 1j * slant * last).reshape(-1, len(wanted)))
        drive = nearest_held(np.array(drives), grip)
        drive *= np.minimum(1.0, depth / np.maximum(-drive.imag, 1e-300))
        useful = np.abs(drive) > max(model.step, 1e-9 * model.span)
        views, drive = views.take(np.nonzero(useful)[1]), drive[useful]
        start, drive = fit(model, views.wall, views.points, views.ratios, drive, model.margin)
        ends = after(start, views.ratios, drive)
        return _Strokes(views, start, ends, ends, self._stroking(views, start, ends, np.inf))

    def _stroking(self, views: _Views, start: Array, ends: Array, closest: float) -> Array:
        """The cost up to the end of a stroke. The robots may be as near as `closest` for free."""
        model = self._model
        tiny, length = 1e-9 * model.span, model.lengths[views.wall]
        approach = np.abs(start[0] - views.points[0])
        cost = views.cost + approach + np.abs(ends[1] - start[1])
        cost += self._passing(views.points, start, np.inf) + self._passing(start, ends, closest)
        across = np.minimum(ends[1].real, length - ends[1].real)
        cramped = np.clip(1 - np.minimum(across, ends[1].imag) / model.margin, 0, 1)
        outside = start[1].imag > model.depths[views.wall] + tiny
        outside |= (np.minimum(start.real, length - start.real).min(0) < tiny) & (approach > tiny)
        return cost + model.span * (0.1 + cramped**2 + _NO_ROOM * outside)

    def _homing(self, points: Array, ratios: Array, goals: Array) -> Array:
        """The cost of the last free move, whose noise nothing corrects, and of the error left."""
        model = self._model
        offsets = (goals - points) / ratios
        move = (offsets[0] + offsets[1]) / 2
        error = np.abs(offsets[0] - move) / model.tolerance
        missing = 4 * np.minimum(error, 1) ** 2 + 30 * np.log(np.maximum(error / 0.7, 1))
        cost = 3 * np.abs(move) + model.span * (missing + _MISS * (error > 0.9))
        return cost + self._passing(points, points + ratios * move, self._apart)

    def _passing(self, before: Array, later: Array, closest: float) -> Array:
        """The cost of coming near each other on the straight way between two states."""
        model = self._model
        first = before[1] - before[0]
        way = later[1] - later[0] - first
        share = -(first * way.conjugate()).real / np.maximum(np.abs(way) ** 2, 1e-300)
        nearest = np.abs(first + np.clip(share, 0, 1) * way)
        wanted = model.diameter + model.margin
        allowed = np.minimum(np.abs(first), min(wanted, closest))
        colliding = np.minimum(allowed, model.diameter) - nearest > 0.03 * model.diameter
        crowding = np.maximum(allowed - nearest, 0) / wanted
        return model.span * (5 * crowding + _COLLISION * colliding)


def _depth(views: _Views) -> Array:
    """The depth of drive at which the free robot would meet the wall too."""
    points, ratio = views.points, views.ratios[1]
    return np.maximum((points[1] - 1j * ratio * points[0].imag).imag / ratio.real, 0.0)
