"""Where each robot waits, travels and ends while a formation is built.

Robots that touch no wall move as one rigid frame. Coordinates here are in that frame, with the
robots' spacing (a diameter, or a cell) as the unit, and a box is the room for their centres.

    lane  | goals, built from right to left
     ^    |
     |    +------------------------+
     |                     staging |______
     +----<----<----<----- rows, fed from the bottom one

The floor carries the lowest staging row to the left wall, and that wall lifts a column of robots
up its lane. The wall must reach each column without meeting the staging rows, so they lie to the
right of all the goals. The frame moves right as the formation grows, which is why rows that
leave early may be longer than those that leave late.
"""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array

# The least press, for given starts that touch: above rounding, and far below any visible overlap.
_LEAST_PRESS = 2e-10
_LEVEL = 1e-9  # starts this close in height form one row
_AREA_SLACK = 1e-3  # share by which the smallest arena found may exceed the least


@dataclass(frozen=True)
class Rules:
    clearance: float  # room for the strokes of a drift move
    singly: bool  # one robot at a time, in strokes of one clearance
    square: bool  # axis-aligned whole-cell moves
    snap: float  # goals this close in x form one column
    mu: float  # of the walls; infinite for no slip

    @property
    def gap(self) -> float:
        """Between robots that pass each other. Pressing into the walls uses up half of it."""
        return 0.0 if self.square else min(self.clearance, 1.0) / 50

    @property
    def margin(self) -> float:
        """Between a wall and a robot that must not touch it."""
        return 1.0 if self.square else min(self.clearance, 1.0) / 10

    @property
    def room(self) -> float:
        """Needed above and to the right of the frame: a stroke, with a margin at each end."""
        return self.clearance + 2 * self.margin


class Columns(NamedTuple):
    """The goals in the order of building. Arrays have one entry a robot."""

    order: Array  # indices into the goals given
    points: Array  # (n, 2), with the largest x and the least y at 0
    last: Array  # whether the robot completes its column
    lane: Array  # x at which its column rises


class Rows(NamedTuple):
    """The starts in the order of feeding. Arrays have one entry a robot."""

    order: Array  # indices into the starts given
    points: Array  # (n, 2), with the least x and y at 0
    first: Array  # whether the robot leads its row


def goal_columns(goals: Array, rules: Rules) -> Columns:
    """Right to left, and top to bottom within a column."""
    points = goals - [goals[:, 0].max(), goals[:, 1].min()]
    points[:, 0] = _merged(points[:, 0], rules.snap)
    order = np.lexsort((-points[:, 1], -points[:, 0]))
    points = points[order]
    step, drop = -np.diff(points, axis=0).T
    # Only points without a radius can be less than a unit apart.
    first = np.append(True, (step > 0) | (drop < 0.999) | rules.singly)
    x = points[first, 0]
    # A lane clears the column before it, or for the first column the staging rows.
    lanes = np.minimum(x, np.append(0.0, x[:-1]) - 1) - rules.gap
    return Columns(order, points, np.roll(first, -1), lanes[first.cumsum() - 1])


def _merged(values: Array, within: float) -> Array:
    """`values`, with those that differ by at most `within` replaced by the largest of them."""
    distinct, index = np.unique(values, return_inverse=True)
    for i in np.flatnonzero(np.diff(distinct) <= within)[::-1]:
        if distinct[i + 1] - distinct[i] <= within:
            distinct[i] = distinct[i + 1]
    return distinct[index]


def given_rows(starts: Array) -> Rows | None:
    """None unless the starts form rows that can slide under each other."""
    points = starts - starts.min(axis=0)
    points[:, 1] = _merged(points[:, 1], _LEVEL)
    order = np.lexsort(points.T)
    rise = np.diff(points[order, 1])
    if ((rise > 0) & (rise < 1 - _LEVEL)).any():
        return None
    return Rows(order, points[order], np.append(True, rise > 0))


def least_width(columns: Columns, rules: Rules) -> float:
    return rules.room - columns.lane[-1]


def _leads(columns: Columns, width: float, rules: Rules) -> Array:
    """(n,): whether each robot leads its row, for the fewest rows that `width` has room for."""
    n = len(columns.lane)
    index = np.arange(n)
    # A row that robot k leads may hold the robots up to, but without, ends[k].
    spare = np.maximum(width - rules.room + columns.lane, 0.0)
    ends = index + 1 + np.minimum(spare / (1 + rules.gap) + 1e-9, n).astype(np.int64)
    best_lead = np.maximum.accumulate(np.where(ends == np.maximum.accumulate(ends), index, 0))
    first = np.zeros(n, dtype=bool)
    k = 0
    while k < n:
        first[best_lead[k]] = True
        k = ends[best_lead[k]]
    return first


def fitted_rows(columns: Columns, width: float, rules: Rules) -> Rows:
    """The fewest staging rows that `width`, which is at least `least_width`, has room for."""
    first = _leads(columns, width, rules)
    points = np.stack([_rank(first), first.cumsum() - 1], axis=1) * (1 + rules.gap)
    return Rows(np.arange(len(first)), points, first)


def tightest(options: list[Columns], rules: Rules) -> tuple[int, float]:
    """The option and the width that give the arena of least area, by branch and bound.

    A wider arena is never taller, so over a range of widths the area is at least the least width
    times the height at the greatest.
    """

    def height(which: int, width: float) -> float:
        columns = options[which]
        staging = _leads(columns, width, rules).sum() * (1 + rules.gap)
        return float(staging + columns.points[:, 1].max() + rules.room + 1)

    best, ranges = (np.inf, 0, 0.0), []
    for which, columns in enumerate(options):
        narrow = least_width(columns, rules)
        wide = narrow + len(columns.lane) * (1 + rules.gap)
        ranges.append((0.0, which, narrow, wide, height(which, wide)))
    while ranges and ranges[0][0] * (1 + _AREA_SLACK) < best[0]:
        _, which, narrow, wide, lowest = heapq.heappop(ranges)
        middle = ((narrow + 1) * (wide + 1)) ** 0.5 - 1
        tall = height(which, middle)
        best = min(best, ((middle + 1) * tall, which, middle), ((wide + 1) * lowest, which, wide))
        heapq.heappush(ranges, ((narrow + 1) * tall, which, narrow, middle, tall))
        if tall > lowest:
            heapq.heappush(ranges, ((middle + 1) * lowest, which, middle, wide, lowest))
    return best[1:]


def _rank(first: Array) -> Array:
    """Each entry's place in its run, where `first` marks the start of a run."""
    index = np.arange(len(first))
    return index - np.maximum.accumulate(np.where(first, index, 0))


def _run_length(first: Array) -> Array:
    run = first.cumsum() - 1
    return np.bincount(run)[run]


class Arrangement:
    """Rows and columns in one frame, and the quantities of each robot's turn, as (n,) arrays."""

    def __init__(self, rows: Rows, columns: Columns, rules: Rules) -> None:
        self.rows, self.columns, self.rules = rows, columns, rules
        x, y = rows.points.T
        self.goals = columns.points + np.array([0.0, y[-1] + 1 + rules.gap])

        # Each turn presses the row up and the column to the right, within the gaps that exist.
        opens = np.roll(columns.last, 1)
        above = np.diff(y)[rows.first[1:]].min(initial=np.inf) - 1
        beside = np.diff(x)[~rows.first[1:]].min(initial=np.inf) - 1
        self.row_press = min(rules.gap, max(above, _LEAST_PRESS)) / 2 / _run_length(rows.first)
        self.lane_press = np.minimum(rules.gap / _run_length(opens), max(beside, _LEAST_PRESS)) / 2
        self.lane = columns.lane + _rank(opens) * self.lane_press
        self.leaves = (
            y + (_rank(rows.first) + 1) * self.row_press
        )  # y as the robot leaves the floor
        # y of the floor at the end of the turn: half of the next turn's press seats its row.
        self.floor = np.append((self.leaves - self.row_press / 2)[1:], self.leaves[-1])

        # A column rises until its lowest robot is right for the next one, or for its goal.
        to_goal = self.goals[:, 1] - self.leaves
        self.lift = to_goal - np.where(columns.last, 0.0, np.roll(to_goal, -1))

        # The rows still to come limit the way right. The row being fed only moves left.
        to_come = np.maximum.accumulate(x[::-1])[::-1]
        leads = np.flatnonzero(rows.first)
        self.right = np.append(to_come[leads[1:]], 0.0)[rows.first.cumsum() - 1]
        self.top = self.goals[:, 1].max()
        width = max((to_come - columns.lane)[leads].max(), -columns.lane[-1])
        self.size = np.array([width, self.top]) + rules.room

    def reach(self, size: Array) -> tuple[Array, Array]:
        """How far the lane may leave the left wall, and the row the floor, in each turn."""
        rules = self.rules
        across = size[0] - rules.margin - (self.right - self.lane)
        up = size[1] - rules.margin - (self.top - self.floor)
        if rules.singly:
            stroke = rules.clearance + rules.margin
            return np.minimum(across, stroke), np.minimum(up, stroke + self.floor - self.leaves)
        return across, up

    def rough_length(self, size: Array) -> float:
        """Good enough to rank layouts: all is there and back, but one diagonal serves both ways."""
        behind = self.rows.points[:, 0] - self.lane
        advance = np.abs(np.where(self.rows.first, behind, behind - np.roll(behind, 1)))
        a, b = np.minimum(self.reach(size), [advance, self.lift])
        saved = 0.0 if self.rules.square else a + b - np.hypot(a, b)
        return float((2 * (advance + self.lift) - saved).sum())
