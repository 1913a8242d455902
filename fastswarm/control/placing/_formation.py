"""Choosing the next stroke for three or more robots, along the route that `_staging` shows.

One robot is under way at a time. It is first pumped outward, by strokes on the floor and a side
wall in turn, until one stroke on the floor can take it far enough to the left. The left wall then
lifts it to the height of its goal, and pushes it straight in. Every stroke is chosen from where
the robots are seen to be, so a stroke that falls short is simply made up by the next.
"""

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control.placing._model import TANGENTS, PlacingModel
from fastswarm.control.placing._robots import Robots
from fastswarm.control.placing._staging import CLIMB, LANE, SHELF, Axes, building_order
from fastswarm.control.placing._strokes import PlacingStroke, after, fit

_LEAST_GRIP = 1.2  # below which pumping gains too little
_MAX_STROKES = 80  # for one robot, and one more for each robot that it may have to climb past
_MAX_SHOVES = 2
# In units.
_MARGIN = 0.25  # by which the robot under way stays nearer to a wall than the others
_LEVEL = 0.05  # from the height of its goal, for the push to begin
_SHOVE = 0.5


class FormationPlanner:
    def __init__(
        self, model: PlacingModel, robots: Robots, goals: Array, axes: Axes, unit: float
    ) -> None:
        self._model, self._robots, self._axes, self._unit = model, robots, axes, unit
        self._floor, self._left, self._right = (
            int(np.abs(1j * TANGENTS - inward).argmin())
            for inward in (axes.up, axes.right, -axes.right)
        )
        self._queue = list(goals[building_order(axes.of(goals))])
        self._waiting = list(range(len(goals)))
        self._goals = np.full(len(goals), np.nan, complex)
        self._marks = self._goals.copy()  # of the robots placed
        self._climbing: int | None = None
        self._strokes = self._shoves = 0  # of the robot under way
        self._stopped = False
        self.obstacle = (
            "noise or unequal speeds spoilt the formation, whose robots are out of reach"
        )

    def goals(self) -> Array:
        """(n,): each robot's goal."""
        goals = self._goals.copy()
        goals[self._waiting] = self._queue
        return goals

    def next_stroke(self) -> PlacingStroke | None:
        """None once every robot is placed, or if no more can be."""
        stroke = self._choose() if self._waiting and not self._stopped else None
        self._stopped = stroke is None
        return stroke

    def _choose(self) -> PlacingStroke | None:
        if (grip := float(self._model.grips.min())) < _LEAST_GRIP:
            self.obstacle = f"the walls hold only as a friction of {grip:.2g} would"
            return None
        self._strokes += 1
        if self._strokes > _MAX_STROKES + len(self._goals):
            self.obstacle = "a robot does not follow its strokes"
            return None
        robot, unit = self._next_robot(), self._unit
        mark = self._mark(robot)
        offset = self._robots.offsets(np.array(mark))[robot] - self._home(robot)
        way = complex(self._axes.of(offset * self._robots.gains[robot]))
        run, rise = way.real - LANE * unit, abs(way.imag)
        ready = rise <= 0.95 * grip * run and self._lead(robot, self._left) > 0
        if self._climbing is None and not ready:
            return self._go_out(robot, rise / (CLIMB * grip) - run, grip)
        self._climbing = robot
        if rise > _LEVEL * unit and (depth := max(run, rise / grip)) < way.real:
            return self._stroke(robot, self._left, complex(depth, way.imag))
        self._goals[robot], self._marks[robot] = self._queue.pop(0), mark
        self._waiting.remove(robot)
        self._climbing, self._strokes, self._shoves = None, 0, 0
        # Robots with goals in the same column may touch the wall too, which moves them straight in.
        rise = np.clip(way.imag, -grip * way.real, grip * way.real)
        return self._stroke(robot, self._left, complex(way.real, rise), careful=False)

    def _next_robot(self) -> int:
        if self._climbing is not None:
            return self._climbing
        lowest, *others = self._in_turn()
        # If the floor has moved two at once, the one that is further out goes first.
        level = self._lead(lowest, self._floor) < _MARGIN * self._unit / 2
        if others and level and self._lead(others[0], self._right) > self._unit:
            return others[0]
        return lowest

    def _in_turn(self) -> list[int]:
        arrival = self._arrivals(self._robots.positions, self._floor)
        return sorted(self._waiting, key=arrival.__getitem__)

    def _arrivals(self, points: Array, wall: int) -> Array:
        """The commanded move straight at a wall that brings each robot there from `points`."""
        return self._model.local(points, wall).imag / self._robots.gains.real

    def _lead(self, robot: int, wall: int) -> float:
        """How much nearer to a wall the robot is than any other, when it gets there."""
        points, gains = self._model.local(self._robots.positions, wall), self._robots.gains
        gaps = (points - 1j * gains / gains[robot] * points[robot].imag).imag
        return float(np.delete(gaps, robot).min())

    def _mark(self, robot: int) -> complex:
        """The robot's goal, moved as little as is needed for the left wall to reach it.

        Of two robots with goals in one column, the faster meets that wall first. If it was placed
        first, the other cannot get all the way, so the two share the error.
        """
        gains = self._robots.gains.real
        later = [robot, *(other for other in self._in_turn() if other != robot)]
        goals = self._goals.copy()
        goals[later] = self._queue
        arrival = self._arrivals(goals, self._left)
        furthest, nearest = arrival[later].max(), np.delete(arrival, later[1:]).min()
        shift = ((furthest + nearest) / 2 - arrival[robot]) * gains[robot]
        return complex(self._queue[0] + shift * self._axes.right)

    def _home(self, robot: int) -> complex:
        """The free move that would take the formation to its goals."""
        if len(self._waiting) < len(self._marks):
            return complex(np.nanmean(self._robots.offsets(self._marks)))
        # The first robot settles where the formation stands, relative to the column.
        goals, column = np.array(self._queue), np.arange(len(self._marks)) != robot
        positions, unit = self._robots.positions, self._unit
        right = self._model.local(goals, self._left).imag.max() + LANE * unit
        up = self._model.local(goals, self._floor).imag.min() - SHELF * unit
        right -= self._arrivals(positions, self._left)[column].min()
        up -= self._arrivals(positions, self._floor)[column].max()
        return complex(self._axes.back(np.array(complex(right, up))))

    def _go_out(self, robot: int, short: float, grip: float) -> PlacingStroke | None:
        """A stroke for a robot that must be `short` further left before it can climb."""
        unit, slope = self._unit, 1 / (CLIMB * grip)
        floor, left, right = (self._lead(robot, w) for w in (self._floor, self._left, self._right))
        margin = _MARGIN * unit
        # The depth of the one stroke on the floor that would do, and how much of that is lacking.
        depth = short / (grip + slope)
        lacking = depth + LANE * unit - floor
        if lacking <= 0:
            return self._stroke(robot, self._floor, depth * complex(-grip, 1))
        floor -= margin
        leftward = left > margin or (right < 2 * margin and left + grip * floor > 2 * unit)
        side, wall, out = (-1, self._left, left) if leftward else (1, self._right, right)
        out -= margin
        # What a unit of depth does to the lack: going down a side wall, and out along the floor.
        gain = grip - (grip * slope - side) / (grip + slope)
        loss = 1 + (side * grip - slope) / (grip + slope)
        if lacking <= gain * out or out > max(floor, margin):
            return self._stroke(robot, wall, min(1.1 * lacking / gain, out) * complex(-side, -grip))
        if floor < margin / 2:
            # Another is as low. Moving both aside may part them.
            self._shoves += 1
            if self._shoves > _MAX_SHOVES:
                self.obstacle = "robots that were waiting have run into each other"
                return None
            shove = _SHOVE * unit * complex(grip, 1)
            return self._stroke(robot, self._floor, shove, careful=False)
        enough = 1.1 * (lacking - gain * out) / (gain * grip - loss) + margin / grip
        return self._stroke(robot, self._floor, min(enough, floor) * complex(side * grip, 1))

    def _stroke(
        self, robot: int, wall: int, way: complex, *, careful: bool = True
    ) -> PlacingStroke | None:
        """As much as there is room for of the stroke that moves a robot by `way` among the rest."""
        model, robots = self._model, self._robots
        order = np.roll(np.arange(len(robots.gains)), -robot)
        points, ratios = model.local(robots.positions[order], wall), robots.gains[order]
        ratios = ratios / ratios[0]
        wanted = -self._axes.back(np.array(way)) / TANGENTS[wall]
        start, drive = fit(model, wall, points, ratios, wanted, model.margin)
        beyond = start.imag.max() > model.depths[wall]
        if beyond or abs(drive) < min(abs(wanted) / 2, _MARGIN * self._unit):
            self.obstacle = "the arena has no room for the next stroke"
            return None
        start, ends = (
            np.roll(model.world(part, wall), robot) for part in (start, after(start, ratios, drive))
        )
        return PlacingStroke(robot, wall, start, ends, ends, careful)
