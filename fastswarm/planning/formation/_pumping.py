"""Formations between Coulomb walls with mu > 1, in the units of a layout.

As in `_staging`, robots that touch nothing form a rigid frame. Here the plan is the path of the
box's lower-left corner through that frame. A wall that advances carries the robots that it meets,
and they stick to it if its path slopes by at most mu. Nothing ever slides.

              goals, built from right to left
           +------------------------+
       ^   |                        |
      /    +------------------------+
     /                               | staging
    o <- o <- o <- o <-o <- o <- o <-| rows
     \\   the floor's stream

1. The floor rises and veers left. It sweeps up the staging rows into one stream, until a column's
   worth of robots is left of that column.
2. The left wall gathers those robots into a column that hangs below the stream, and the floor
   gathers that into a row again. Each such pass can multiply their distance from the stream by mu.
3. From far enough out, the left wall gathers them upwards with the gaps of their goals, lifts them,
   and pushes them home.

The floor cannot shift the stream without rising, by 1 / mu for each robot. So the staging zone, and
with it the box, is about n / mu tall. A wall always meets a robot head on, which wipes out a small
error in that robot's position where a slope would magnify it.
"""

import math
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.planning._requests import rounded_up
from fastswarm.planning.formation._conveyor import require_few_moves
from fastswarm.planning.formation._staging import Columns, Rows, Rules

_STEEPEST = 10.0  # slope; beyond it, wider gaps between staging rows cost more than it saves
_GAP = 0.02  # between robots that pass each other


class Slope(NamedTuple):
    mu: float
    flat: float  # how far a wall goes straight, before and after it meets a robot

    @classmethod
    def of(cls, mu: float) -> "Slope":
        return cls(min(mu, _STEEPEST), min(0.01, (mu - 1) / 10))

    @property
    def pitch(self) -> float:
        """The least gap at which a wall can carry one robot round the next."""
        return math.hypot(1, 1 / self.mu) * (1 + _GAP) + 2 * self.flat

    @property
    def joint(self) -> float:
        """The least gap in the stream between one staging row and the next."""
        return max(math.hypot(1, self.mu) * (1 + _GAP), self.pitch + 2 * self.flat)

    def gaps_for(self, wanted: Array) -> Array:
        """The least gaps that one pass can turn into those `wanted`."""
        return np.maximum(wanted / self.mu + 2 * self.flat, self.pitch)

    def widest_from(self, gaps: Array) -> Array:
        return (gaps - 2 * self.flat) * self.mu


def staging_rows(n: int, mu: float) -> Rows:
    """A regular grid, whose rows are far enough apart for each to clear the next."""
    slope = Slope.of(mu)
    across, pitch = math.ceil(math.sqrt(n)), slope.pitch + 2 * slope.flat
    row, place = np.divmod(np.arange(n), across)
    rise = ((across - 1) * pitch + slope.joint) / slope.mu
    return Rows(np.arange(n), np.stack([place * pitch, row * rise], axis=1), place == 0)


def can_feed(rows: Rows, mu: float) -> bool:
    """Whether the floor can sweep these rows into a stream."""
    slope = Slope.of(mu)
    least = np.where(rows.first[1:], slope.joint, slope.pitch + 2 * slope.flat)
    return bool((np.diff(rows.points @ [1, slope.mu]) >= least * (1 - 1e-9)).all())


def staging_rule(mu: float) -> str:
    """What `can_feed` asks, in words."""
    slope = Slope.of(mu)
    pitch, joint = rounded_up(slope.pitch + 2 * slope.flat), rounded_up(slope.joint)
    return (
        f"the starts must form rows, or columns, with at least {pitch} diameters between robots, "
        f"and (length of a row + {joint} diameters) / {slope.mu:g} between rows"
    )


class _Turn(NamedTuple):
    """What it takes to place one column."""

    floor: float  # its height, once the column's robots are left of it
    x: float
    lane: float  # where the lift ends, and the push home begins
    passes: list[Array]  # the gaps before each pass: from each robot to the next, or to the end
    rises: Array  # the same after the last pass


class Pumping:
    """The plan for one orientation. The staging rows' lower-left corner is at `(inset, 0)`."""

    def __init__(self, rows: Rows, columns: Columns, rules: Rules) -> None:
        slope = Slope.of(rules.mu)
        self.rows, self.columns, self.slope, self.rules = rows, columns, slope, rules
        inset = 2 * slope.flat  # between the left wall and a robot that it must not carry
        self.starts = rows.points + np.array([inset, 0.0])
        # On the floor a robot keeps x + mu y, which so gives its place in the stream.
        stream = self.starts @ [1, slope.mu]
        stream = np.append(stream, stream[-1] + slope.pitch + inset)
        ends = np.flatnonzero(columns.last) + 1
        floors = (stream[ends] - inset - columns.points[ends - 1, 0]) / slope.mu
        self.goals = columns.points + np.array([0.0, floors[-1] + 1 + _GAP])
        self.turns, self.count = [], 0
        for first, end, floor in zip(np.append(0, ends[:-1]), ends, floors.tolist(), strict=True):
            gaps = np.diff(stream[first : end + 1])
            gaps[-1] -= inset
            rises = -np.diff(self.goals[first:end, 1], append=floor)
            x, lane = float(self.goals[first, 0]), float(columns.lane[first])
            self.turns.append(_Turn(floor, x, lane, self._passes(gaps, rises, x - lane), rises))

        left = min(t.x - max(gaps.sum() for gaps in t.passes[::2]) for t in self.turns)
        left = min(left, -slope.mu * floors[0])
        depths = (max([rules.clearance, *(g.sum() for g in t.passes[1::2])]) for t in self.turns)
        bottom = min(turn.floor - depth for turn, depth in zip(self.turns, depths, strict=True))
        self.corner = np.array([self.starts[:, 0].max(), self.goals[:, 1].max()])  # upper right
        self.size = self.corner - [left - inset, min(bottom, 0.0)] + rules.margin

    def _passes(self, gaps: Array, rises: Array, push: float) -> list[Array]:
        """The fewest passes, in pairs, after which the gaps are wide enough for the lift."""
        needs, widest = [self.slope.gaps_for(rises)], gaps
        needs[0][-1] += push
        lift = needs[0]
        while (widest < lift).any():
            for _ in range(2):
                widest = self.slope.widest_from(widest)
                needs.append(self.slope.gaps_for(needs[-1]))
            self.count += 4 * len(gaps)
            require_few_moves(self.count, "more friction needs fewer")
            if len(needs) > 2000:
                raise InputError(f"mu = {self.slope.mu:g} is too near 1 to build this formation")
        return [gaps, *needs[-2::-1]]

    def rough_length(self, size: Array) -> float:
        """Good enough to rank orientations. The box's size makes no difference."""
        return sum(sum(g.sum() for g in t.passes) + t.rises.sum() for t in self.turns)

    def moves(self, size: Array, start: Array, end: Array) -> Array:
        """(k, 2), from staging rows with their corner at `start` to goals with theirs at `end`."""
        # The box's corner may go this low before its ceiling meets a robot.
        lowest = self.corner[1] + self.rules.margin - size[1]
        path = [self.starts.min(axis=0)[None] - start, np.zeros((1, 2))]
        for turn in self.turns:
            x, y = path[-1][-1]
            path.append(np.array([[x - self.slope.mu * (turn.floor - y), turn.floor]]))
            pivot = np.array([turn.x, turn.floor])
            for i in range(len(turn.passes) - 1):
                sweep = self._sweep(turn.passes[i], turn.passes[i + 1]) * [1, -1]
                path.append(pivot + (sweep[:, ::-1] if i % 2 else sweep))
            gaps = turn.passes[-1].copy()
            gaps[-1] -= turn.x - turn.lane
            lift = _in_strokes(self._sweep(gaps, turn.rises), turn.floor - lowest)
            path += [lift + np.array([turn.lane, turn.floor]), pivot[None]]
        path.append(self.goals.min(axis=0)[None] - end)
        return -_joined(np.diff(np.concatenate(path), axis=0), 1e-13 * size.max())

    def _sweep(self, gaps: Array, wanted: Array) -> Array:
        """The corners of a wall's path as it gathers robots: (its advance, its shift along itself).

        The advance ends at 0. After meeting each robot the wall shifts first, and so carries that
        robot round the next.
        """
        meets, shifts = -gaps[::-1].cumsum()[::-1], wanted.cumsum()
        begin = np.stack([meets + self.slope.flat, shifts - wanted], axis=1)
        end = np.stack([begin[:, 0] + wanted / self.slope.mu, shifts], axis=1)
        return np.append(np.stack([begin, end], axis=1), [0.0, shifts[-1]]).reshape(-1, 2)


def _in_strokes(sweep: Array, room: float) -> Array:
    """A rising sweep that never goes above 0, where the floor would meet the stream, nor below
    `-room`. A wall without load has no friction, so it can slip back down past its robots.
    """
    total = sweep[-1, 1]
    count = max(math.ceil(total / room - 1e-9), 1)
    height = total / count
    pieces = []
    cuts = np.interp(height * np.arange(count + 1), sweep[:, 1], sweep[:, 0])
    cuts[0], cuts[-1] = sweep[0, 0], sweep[-1, 0]
    for i in range(count):
        inner = sweep[(sweep[:, 0] > cuts[i]) & (sweep[:, 0] < cuts[i + 1])] - [0, height * (i + 1)]
        pieces += [[[cuts[i], -height]], inner, [[cuts[i + 1], 0.0]]]
    return np.concatenate([[[cuts[0], 0.0]], *pieces])


def _joined(steps: Array, rounding: float) -> Array:
    """Without steps that are only rounding, and with straight ones in a row made one."""
    steps = np.where(np.abs(steps) < rounding, 0.0, steps)
    steps = steps[steps.any(axis=1)]
    signs = np.sign(steps)
    same = (signs[1:] == signs[:-1]).all(axis=1) & ~signs[1:].all(axis=1)
    return np.add.reduceat(steps, np.flatnonzero(np.append(True, ~same)))
