"""Choosing the next stroke for two robots.

A stroke brings the two nearer along its wall's normal, and shifts them along the wall by up to the
grip times as much. A beam search tries sequences of strokes in the model, with the gains as they
are known, and only the first stroke of the best sequence is carried out. Costs are lengths.
"""

from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control.placing._model import Model
from fastswarm.control.placing._robots import Robots
from fastswarm.control.placing._strokes import Stroke, after, fit, nearest_held

_MAX_LEVELS = 60
_STALLS = 3  # levels without a wider separation, after which no more are tried
_DIRECTIONS = 8  # the beam keeps the widest separation in each of so many
_DEPTHS = np.array([0.15, 0.4, 0.7, 1.0])  # shares of all that there is
_SLANTS = np.array([-1.0, 0.0, 1.0])  # shares of the grip
_LAST_DEPTHS = np.array([0.0, 0.02, 0.06, 0.15, 0.3, 0.5])  # shares of the box

# In crossings of the box.
_MISS = 100.0  # for ending out of tolerance
_COLLISION = 20.0
_WRONG_ORDER = 1e3  # for a stroke that the other robot would meet a wall before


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

    def stroke(self, model: Model, index: int, start: Array, marks: Array) -> Stroke:
        order, wall = self.robots[:, index], int(self.wall[index])  # A swap is its own inverse.
        start, marks = (model.world(part[order, index], wall) for part in (start, marks))
        return Stroke(int(order[0]), wall, start, marks)


class PairPlanner:
    max_attempts = 10

    def __init__(self, model: Model, robots: Robots, goals: Array) -> None:
        self._model, self._robots = model, robots
        self._choices = np.array([goals, goals[::-1]])  # Either robot may take either goal.
        self._apart = abs(goals[0] - goals[1])
        self.max_strokes = 3 * _MAX_LEVELS
        self.obstacle = "no stroke would bring them nearer to their goals"

    def goals(self) -> Array:
        """(2,): each robot's goal."""
        offsets = self._robots.offsets(self._choices)
        return self._choices[np.abs(offsets[:, 0] - offsets[:, 1]).argmin()]

    def next_stroke(self) -> Stroke | None:
        """None if it is best to go to the goals now."""
        states = _States(self._robots.positions[:, None], np.zeros(1))
        goals = self.goals()[:, None]
        best = float(self._homing(states.positions, self._robots.gains[:, None], goals)[0])
        chosen: Stroke | None = None
        widest, stalls = _width(states.positions)[0], 0
        firsts = np.zeros(1, int)  # for each state, its first stroke among the openings
        for level in range(_MAX_LEVELS):
            views = self._views(states)
            ending, start, marks, cost = self._last_strokes(views)
            if cost[i := int(cost.argmin())] < best:
                best = cost[i]
                if level == 0:
                    chosen = ending.stroke(self._model, i, start, marks)
                else:
                    chosen = opening.stroke(self._model, firsts[ending.state[i]], *opened)  # noqa: F821
            if stalls > _STALLS or (level >= 2 and best < _MISS * self._model.span):
                break
            if level:
                views = views.take(np.isin(views.state, self._beam(states)))
            views, start, ends, cost = self._strokes(views)
            if level == 0:
                opening, opened = views, (start, ends)  # noqa: F841
            if not len(kept := np.flatnonzero(cost < best)):
                break
            firsts = firsts[views.state[kept]] if level else kept
            ends = np.take_along_axis(self._model.world(ends, views.wall), views.robots, axis=0)
            states = _States(ends[:, kept], cost[kept])
            width = _width(states.positions).max()
            widest, stalls = (width, 0) if width > 1.01 * widest else (widest, stalls + 1)
        return chosen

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
        width = np.maximum(_width(states.positions), 1e-300)
        order = np.argsort(0.02 * states.cost / self._model.span - np.log(width))
        return order[np.unique(direction[order], return_index=True)[1]]

    def _wanted(self, views: _Views, choice: Array) -> tuple[Array, Array]:
        """The goals in the wall's frame, and the drive that would leave one free move to them."""
        goals = self._model.local(self._choices[choice, views.robots], views.wall)
        offsets = (goals - views.points) / views.ratios
        return goals, offsets[1] - offsets[0]

    def _last_strokes(self, views: _Views) -> tuple[_Views, Array, Array, Array]:
        """From each view and for both choices of goals: the start, the marks and the whole cost."""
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
        return views, start, np.where(exact, goals, ends), cost

    def _strokes(self, views: _Views) -> tuple[_Views, Array, Array, Array]:
        """Strokes to try before the last: the start, the end and the cost so far of each."""
        model = self._model
        grip, depth = model.grips[views.wall], _depth(views)
        depth -= np.minimum(model.margin, 0.15 * depth)
        drives = [
            (slant * grip - 1j) * share * depth for share in _DEPTHS for slant in _SLANTS
        ]  # fmt: skip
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
        return views, start, ends, self._stroking(views, start, ends, np.inf)

    def _stroking(self, views: _Views, start: Array, ends: Array, closest: float) -> Array:
        """The cost up to the end of a stroke. The robots may be as near as `closest` for free."""
        model = self._model
        cost = views.cost + np.abs(start[0] - views.points[0]) + np.abs(ends[1] - start[1])
        cost += self._passing(views.points, start, np.inf) + self._passing(start, ends, closest)
        across = np.minimum(ends[1].real, model.lengths[views.wall] - ends[1].real)
        cramped = np.clip(1 - np.minimum(across, ends[1].imag) / model.margin, 0, 1)
        outside = start[1].imag > model.depths[views.wall] + 1e-9 * model.span
        return cost + model.span * (0.1 + cramped**2 + _WRONG_ORDER * outside)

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


def _width(positions: Array) -> Array:
    """`|dx| + |dy|`, which only a grip above 1 can increase."""
    apart = positions[1] - positions[0]
    return np.abs(apart.real) + np.abs(apart.imag)


def _depth(views: _Views) -> Array:
    """The depth of drive at which the free robot would meet the wall too."""
    points, ratio = views.points, views.ratios[1]
    return np.maximum((points[1] - 1j * ratio * points[0].imag).imag / ratio.real, 0.0)
