"""Any input from eight lights, by sharing time between its two neighbours.

An input's neighbours, one along an axis and one diagonal, lie in the same closed quadrant as the
input itself. So if the input does not point away from a wall of a box, neither do they, and a robot
that should stay on that wall does. No other light is ever used, not even to make up for rounding.
"""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.hardware._lights import heading

MAX_COMMANDS = 1_000_000
_ROUNDING = 1e-9  # an input this near a light, in radians, is on it

Command = tuple[str | None, float]  # a light or None for dark, and seconds


def neighbours(u: Array) -> list[str]:
    """The lights that make up `u`: none, one, or a diagonal one and then one on an axis."""
    x, y = abs(u[0]), abs(u[1])
    across, up = "E" if u[0] > 0 else "W", "N" if u[1] > 0 else "S"
    least = _ROUNDING * max(x, y)
    diagonal = [up + across] if min(x, y) > least else []
    axis = [across if x > y else up] if abs(x - y) > least else []
    return diagonal + axis


def _shares(way: Array, lights: list[str]) -> list[float]:
    """How long each of one or two lights must shine, at unit speed, to come nearest to `way`."""
    if len(lights) == 2:
        both = np.linalg.solve(np.transpose([heading(light) for light in lights]), way)
        if both.min() >= 0:
            return both.tolist()
    alone = [max(0.0, float(heading(light) @ way)) for light in lights]
    return [time if i == np.argmax(alone) else 0.0 for i, time in enumerate(alone)]


def _holdable(time: float, hold: float) -> float:
    return 0.0 if time < hold / 2 else max(time, hold)


def interleave(lights: list[str], way: Array, hold: float) -> list[Command]:
    """Commands of at least `hold` that cover `way` (2,), in seconds, as straight as they can."""
    if not lights:
        return []
    first = _holdable(_shares(way, lights)[0], hold)
    rest = way - first * heading(lights[0])
    second = _holdable(float(heading(lights[1]) @ rest), hold) if lights[1:] else 0.0
    if not (first and second):
        return [(light, t) for light, t in zip(lights, (first, second), strict=False) if t]
    # Begin and end on the diagonal. The light on the axis runs parallel to two walls, and would
    # hold a robot that has yet to leave one of them, or that reached it early.
    turns = int(min(first / hold - 1, second / hold) + _ROUNDING)
    if turns == 0:
        return [(lights[0], first), (lights[1], second)]
    diagonal: Command = (lights[0], first / (turns + 1))
    return [diagonal, (lights[1], second / turns)] * turns + [diagonal]


def extend(commands: list[Command], more: list[Command]) -> None:
    """Append commands, joining those that leave the light as it is."""
    for light, time in more:
        if commands and commands[-1][0] == light:
            time += commands.pop()[1]
        commands.append((light, float(time)))


def require_playable(moves: Array, speed: float, hold: float) -> None:
    with np.errstate(over="ignore"):
        seconds = np.hypot(*moves.T).sum() / speed
    if not seconds <= MAX_COMMANDS * hold:
        raise InputError(
            f"at a speed of {speed:g} these inputs take about {seconds:.3g} s, which is over "
            f"{MAX_COMMANDS:,} holds of {hold:g} s. Are they in the same units as the speed?"
        )


def mix(moves: Array, dt: Array, speed: float, hold: float) -> list[Command]:
    """Commands that take a free robot through (k, 2) displacements, meant to last (k,) `dt`.

    Slower moves are padded with darkness, and faster ones take longer. What is too short to hold
    is carried over, until a move with the right neighbours comes.
    """
    require_playable(moves, speed, hold)
    commands: list[Command] = []
    owed, idle = np.zeros(2), 0.0
    for way, duration in zip(moves / speed, dt, strict=True):
        lights = neighbours(way)
        owed += way
        parts = interleave(lights, owed, hold)
        for light, time in parts:
            owed -= time * heading(light)
        idle += max(0.0, duration - sum(_shares(way, lights)))
        if idle >= hold * (1 - _ROUNDING):
            parts.append((None, idle))
            idle = 0.0
        extend(commands, parts)
    return commands


class Mixer:
    """Mixing for inputs that are not known in advance: pick the light that leaves least owed."""

    def __init__(self, speed: float, hold: float) -> None:
        self._speed, self._hold = speed, hold
        self._lights: list[str] = []
        self._wanted = np.zeros(2)
        self._owed = np.zeros(2)

    def want(self, u: Array) -> None:
        lights = neighbours(u)
        if not set(lights) & set(self._lights):
            self._owed = np.zeros(2)
        self._lights = lights
        # Cut down to what the lights can give, or the debt would grow for ever.
        self._wanted = u / max(self._speed, sum(_shares(u, lights)))

    def account(self, light: str | None, seconds: float) -> None:
        """Note that `light` shone for `seconds` under the present input."""
        self._owed += (self._wanted - heading(light)) * seconds
        self._owed /= max(1.0, math.hypot(*self._owed) / self._hold)

    def choose(self) -> str | None:
        aim = self._owed / self._hold + self._wanted
        slow = math.hypot(*self._wanted) < math.cos(math.pi / 8) - _ROUNDING or not self._lights
        choices = [*self._lights, None] if slow else [*self._lights]
        return min(choices, key=lambda light: math.hypot(*(aim - heading(light))))
