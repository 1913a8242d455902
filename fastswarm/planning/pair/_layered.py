"""Two robots in a box with boundary layers on both axes: long plans, but for any request.

A stroke along x leaves both heights alone, so each robot keeps a fixed share of it. A layer acts
only on an input that does not point away from its wall. So the slightest tilt chooses whether the
floor's layer acts, which slows the lower robot more, or the ceiling's, which slows the upper one.
Strokes of the two kinds together can shift the pair rigidly. With one robot deep in a layer, they
can give the two any x at all. The same holds for y, however thick the layers are.
"""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.kernels.motion.region import SLIP
from fastswarm.kernels.search.plan_replay import replay_pair
from fastswarm.kernels.search.two_robot_holds import SLACK, Task
from fastswarm.planning.pair._moves import clip
from fastswarm.planning.pair._reach import MOST_HOLDS, staircase

_TILT = 1e-13  # ten times what the engine takes for parallel
_X, _Y = 0, 1
_UNITS = (1 + 0j, 1j)


def layered_moves(task: Task) -> Array | None:
    """Complex moves, or None if an axis has no layer, or the layers' drag is too slight."""
    slips = task.stage.region.walls[:, SLIP]
    if max(slips[::2].min(), slips[1::2].min()) == 1:
        return None
    pair = _Pair(task)
    goals = [_on(axis, task.goal_p, task.goal_q) for axis in (_X, _Y)]
    wanted = [goal.imag - goal.real for goal in goals]
    roomy = [min(max(1.2 * task.diameter, span / 4), span) for span in pair.spans]
    # Each component is the lever for the other, so they are opened in turn.
    for _ in range(50):
        axis = min((_X, _Y), key=lambda axis: abs(pair.spacing(axis)) / roomy[axis])
        now, lever = pair.spacing(axis), abs(pair.spacing(1 - axis)) / roomy[1 - axis]
        if abs(now) < 0.9 * roomy[axis]:
            sign = now if abs(now) > task.margin else wanted[axis]
            pair.spread(axis, math.copysign(roomy[axis] * min(8 * lever, 1.0), sign))
    for axis in (_X, _Y):
        pair.narrow(axis, max(abs(wanted[axis]) * 0.9, roomy[axis]))  # Strokes need room to start.
        pair.spread(axis, math.copysign(max(abs(wanted[axis]), roomy[axis]), wanted[axis]))
    for axis in (_X, _Y):
        pair.narrow(axis, abs(wanted[axis]))
    for axis in (_X, _Y):
        pair.shift(axis, (goals[axis].real + goals[axis].imag) / 2)
    miss = max(abs(pair.p - task.goal_p), abs(pair.q - task.goal_q))
    return None if pair.failed or miss > SLACK * task.margin else np.array(pair.moves)


def _on(axis: int, p: complex, q: complex) -> complex:
    """Both robots' coordinates along an axis, as one complex number."""
    return complex(p.imag, q.imag) if axis else complex(p.real, q.real)


class _Pair:
    def __init__(self, task: Task) -> None:
        self.task, self.p, self.q = task, task.p, task.q
        self.moves: list[complex] = []
        self.failed = False
        box, clear = task.stage.region, 4 * task.margin
        self.walls = [(box.left, box.right), (box.bottom, box.top)]
        self.spans = [high - low - 2 * clear for low, high in self.walls]

    def spacing(self, axis: int) -> float:
        return _on(axis, self.q - self.p, 0j).real

    def _go(self, moves: list[complex]) -> None:
        task, taken = self.task, np.array(moves, np.complex128)
        self.p, self.q, met = replay_pair(task.stage, self.p, self.q, taken, task.diameter)
        self.moves += moves
        self.failed |= met or len(self.moves) > MOST_HOLDS

    def _stroke(self, axis: int, length: float, tilt: int) -> complex:
        return length * _UNITS[axis] + abs(length) * tilt * _TILT * _UNITS[1 - axis]

    def _shares(self, axis: int, tilt: int) -> complex:
        """How much of a stroke each robot keeps, from a trial in the middle of the box."""
        middle, length = sum(self.walls[axis]) / 2, self.spans[axis] / 4
        p, q = (z + (middle - _on(axis, z, z).real) * _UNITS[axis] for z in (self.p, self.q))
        trial = np.array([self._stroke(axis, length, tilt)])
        ends = replay_pair(self.task.stage, p, q, trial, 0.0)
        return _on(axis, ends[0] - p, ends[1] - q) / length

    def _steer(self, axis: int, middle: float, spacing: float) -> None:
        """Bring the robots either side of `middle`, or as near to that as the walls allow."""
        (low, high), margin = self.walls[axis], self.task.margin
        room = max(self.spans[axis] - abs(spacing), 0.0) / 2
        middle = clip(middle, (low + high) / 2 - room, (low + high) / 2 + room)
        target = complex(middle - spacing / 2, middle + spacing / 2)
        limits = [(way, low + 2 * margin) for way in _UNITS]
        limits += [(-way, 2 * margin - high) for way in _UNITS]
        if (band := self.task.diameter**2 - self.spacing(1 - axis) ** 2) > 0:
            least = min(math.sqrt(band) + margin, abs(self.spacing(axis)), abs(spacing))
            limits.append(((1j - 1) * math.copysign(0.5**0.5, spacing), least * 0.5**0.5))
        for _ in range(3):  # The tilts shift the robots a little, so this may need repeating.
            at = _on(axis, self.p, self.q)
            if self.failed or abs(target - at) < margin:
                return
            a, b = self._shares(axis, -1), self._shares(axis, 1)
            if abs((b / a).imag if a else 0.0) > 1e-9 and abs(b) > 1e-9:
                amounts = [
                    ((target - at) / b).imag / (a / b).imag,
                    ((target - at) / a).imag / (b / a).imag,
                ]
            elif abs(a) > abs(b):
                amounts = [((target - at) / a).real, 0.0]
            else:
                amounts = [0.0, ((target - at) / b).real]
            signs = [math.copysign(1.0, amount) for amount in amounts]
            ways, sizes = (a * signs[0], b * signs[1]), [abs(amount) for amount in amounts]
            steps = staircase(at, ways, sizes, limits, margin / 100)
            self._go([self._stroke(axis, signs[i] * size, 2 * i - 1) for i, size in steps])

    def shift(self, axis: int, middle: float) -> None:
        self._steer(axis, middle, self.spacing(axis))

    def spread(self, axis: int, spacing: float) -> None:
        """Give one component any value, with a robot deep in the best layer along that axis."""
        slips = self.task.stage.region.walls[:, SLIP]
        near, far = (slips[3], slips[1]) if axis else (slips[0], slips[2])
        self.shift(1 - axis, -math.inf if near <= far else math.inf)
        at = _on(axis, self.p, self.q)
        self._steer(axis, (at.real + at.imag) / 2, spacing)

    def narrow(self, axis: int, size: float) -> None:
        """Lessen one component by pressing a wall, which needs no lever."""
        margin = self.task.margin
        if abs(self.spacing(axis)) > size + 4 * margin:
            self.shift(axis, -math.inf)
            at = _on(axis, self.p, self.q)
            far = 1j if at.imag > at.real else 1
            tilt = max((-1, 1), key=lambda tilt: (self._shares(axis, tilt) / far).real)
            way = (at / far).real - self.walls[axis][0] - size
            self._go([self._stroke(axis, -way / (self._shares(axis, tilt) / far).real, tilt)])
            self.shift(axis, -math.inf)
