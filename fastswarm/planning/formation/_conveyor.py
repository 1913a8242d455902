"""The moves that build a layout, in its units and orientation.

A robot's turn is one triangle of the frame:

1. right, while the floor holds the lowest row, until the row's first robot is under the lane;
2. diagonally up and left, which lands that robot and the column above it on the left wall;
3. down, while that wall holds the column, until the row is back on the floor.

That is 2 + sqrt(2) units for a robot that touches its neighbours. Where the box is too small for
leg 1 or leg 3 in one stroke, drift moves make up the rest.
"""

import math
from array import array
from itertools import chain

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.planning.formation._drift import Leg, cycle, land_and_hold
from fastswarm.planning.formation._staging import Arrangement, Rules

_MAX_MOVES = 20_000_000
_SLACK = 1e-9  # so that rounding never adds a stroke


def require_few_moves(count: int, advice: str) -> None:
    if count > _MAX_MOVES:
        raise InputError(
            f"the plan would have at least {count:,} moves, and the limit is {_MAX_MOVES:,}; "
            + advice
        )


class _Frame:
    """Collects the moves. Repeated cycles are only counted until the total is known."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.blocks: list[tuple[list[Leg], int]] = []

    def add(self, legs: list[Leg], times: int = 1) -> None:
        self.blocks.append((legs, times))

    def moves(self) -> Array:
        count = sum(len(legs) * times for legs, times in self.blocks)
        require_few_moves(count, "a larger clearance needs fewer")
        flat = array("d")
        for legs, times in self.blocks:
            flat += array("d", chain.from_iterable(legs)) * times
        moves = np.frombuffer(flat).reshape(-1, 2)
        return moves[moves.any(axis=1)]

    def _strokes(self, distance: float, reach: float) -> tuple[int, float, float]:
        """The number, length and lift-off of the drift moves that cover `distance`."""
        rules = self.rules
        longest = rules.clearance if rules.singly else reach - rules.margin
        count = max(math.ceil(distance / longest - _SLACK), 0)
        stroke = distance / max(count, 1)
        if rules.square:
            return count, math.floor(stroke), 1.0
        if rules.singly:
            return count, stroke, rules.clearance
        # Long strokes lift off further, since a shallow landing magnifies errors.
        return count, stroke, min(max(rules.margin, stroke / 20), rules.clearance)

    def advance(self, distance: float, x: float, reach: float, press: float) -> float:
        """Leg 1, with the lane `x` from the wall. Returns how far from the wall it ends."""
        first = min(distance, reach - x)
        count, stroke, lift_off = self._strokes(distance - first, reach)
        press /= count + 1
        self.add([(first if count else distance, -press)])
        for length, times in self._shares(distance - first, count, stroke):
            self.add(cycle(-length, -length, lift_off, press, self.rules.square), times)
        return x + (first if count else distance)

    def lift(self, distance: float, x: float, rise: float, reach: float, press: float) -> Leg:
        """Legs 2 and 3, ending on a floor that is `rise` higher. Returns the last move."""
        square = self.rules.square
        count, stroke, lift_off = self._strokes(distance - reach, reach)
        height = reach if count else distance
        press /= count + 1
        # Each hold but the last is as long as the stroke that follows it.
        shares = self._shares(distance - reach, count, stroke)
        holds = [length for length, _ in shares] + [height]
        self.add(_on_left(land_and_hold(height - rise, x, -holds[0], press, square)))
        for (length, times), hold in zip(shares, holds[1:], strict=True):
            self.add(_on_left(cycle(length, length, lift_off, press, square)), times - 1)
            self.add(_on_left(cycle(hold, length, lift_off, press, square)))
        return self.blocks[-1][0][-1]

    def _shares(self, distance: float, count: int, stroke: float) -> list[tuple[float, int]]:
        """(length, times) pairs. Where whole cells divide unevenly, some strokes get one more."""
        longer = round(distance - count * stroke) if count and self.rules.square else 0
        return [share for share in ((stroke + 1, longer), (stroke, count - longer)) if share[1]]

    def travel(self, start: Array, end: Array, free: Array) -> None:
        """Shift every robot alike. The ends are lower-left corners, which may span 0 to `free`."""
        margin = self.rules.margin
        inside = np.clip(end, margin, free - margin)
        if self.rules.square:
            left = np.clip(start, margin, free - margin)
            path = [start, left, np.array([inside[0], left[1]]), inside, end]
        else:
            path = [start, inside, end]
        steps = np.diff(path, axis=0)
        # Waypoints that differ by rounding alone are one.
        steps[np.abs(steps).max(axis=1) < 1e-13 * free.max()] = 0.0
        self.add([(dx, dy) for dx, dy in steps.tolist()])


def _on_left(legs: list[Leg]) -> list[Leg]:
    return [(away, along) for along, away in legs]


def home(layout: Arrangement) -> Array:
    """(2,): the lower-left corner of the staging rows when the first lane is at the wall."""
    return np.array([-layout.lane[0], layout.rules.margin])


def build(layout: Arrangement, size: Array, start: Array, end: Array) -> Array:
    """(k, 2) moves from staging rows with their corner at `start` to goals with theirs at `end`."""
    frame = _Frame(layout.rules)
    if len(layout.lane) == 1:
        frame.travel(start, end, size)
        return frame.moves()

    across, up = layout.reach(size)
    ready = home(layout)
    free = size - np.ptp(layout.rows.points, axis=0)
    # Stay near the start, with room for a stroke, and with the first row off the right wall.
    furthest = min(ready[0] + across[0] - layout.rules.room, free[0] - layout.rules.margin)
    ready[0] = max(ready[0], min(start[0], furthest))
    frame.travel(start, ready, free)
    frame.add([(0.0, -ready[1] - layout.row_press[0] / 2)])

    wall = -float(ready[0])  # x of the left wall in the frame
    shift = 0.0  # of the row being fed, from where it waited
    turns = np.column_stack(
        [
            layout.rows.points[:, 0],
            layout.lane,
            across,
            layout.row_press / 2,
            layout.lift,
            layout.floor - layout.leaves,
            up,
            layout.lane_press,
            np.append(layout.row_press[1:] / 2, 0.0),
            np.roll(layout.rows.first, -1),
            np.where(layout.columns.last, layout.goals[:, 0], np.nan),
        ]
    )
    for x, lane, wide, tilt, lift, rise, high, press, seat, new_row, goal in turns.tolist():
        away = frame.advance(x + shift - lane, lane - wall, wide, tilt)
        dx, dy = frame.lift(lift, away, rise, high, press)
        wall = lane + press
        # The row lands `seat` before the end of the last move, and misses that share of it.
        shift = (0.0 if new_row else lane - x) + seat * dx / dy
        if not math.isnan(goal):
            # Bring the finished part up to the column, while the floor holds the row.
            frame.add([(wall - goal, 0.0)])
            shift += goal - wall
            wall = goal

    corner = layout.goals.min(axis=0) - [wall, layout.floor[-1]]
    frame.travel(corner, end, size - np.ptp(layout.goals, axis=0))
    return frame.moves()
