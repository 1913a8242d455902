"""What the controller assumes about the box and the robots.

Positions are complex numbers, measured from the lower-left corner of the room open to centres. A
wall's own frame has the wall on the real axis, from 0 to its length, and the room above it.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from fastswarm._base.checks import Array

# Along the bottom, right, top and left walls. `1j` times each is the inward normal.
TANGENTS = np.array([1, 1j, -1, -1j])
# The most that a stroke goes sideways for each unit of depth. That meets the wall at 16 degrees,
# and noise lifts a robot off any wall that is met at less than 14.
FIRM = 3.5
# The same under eight lights on a no-slip wall: a diagonal light and a parallel one by turns.
# That gives 1 + √2 without noise, and less as noise lets the robot slide under the parallel one.
_FIRM_BY_LIGHTS = 1.5


@dataclass
class PlacingModel:
    size: complex  # of the room
    mu: Array  # (4,)
    diameter: float
    tolerance: float
    drift: float  # the variance that noise adds to an axis, for each unit of travel
    blur: float  # the standard deviation of an observed coordinate
    step: float = 0.0  # the shortest move under eight lights
    lights: bool = False
    grips: Array = field(init=False)  # (4,): sideways travel for each unit of depth

    def __post_init__(self) -> None:
        width, height = self.size.real, self.size.imag
        self.span = max(width, height)
        self.corners = np.array([0, width, self.size, 1j * height])
        self.lengths = np.array([width, height, width, height])
        self.depths = self.lengths[::-1]
        self.grips = np.minimum(self.mu, FIRM)

    def use_lights(self, step: float) -> None:
        """A light parallel to a wall puts no load on it, so only no-slip does better than 45°."""
        self.lights, self.step = True, step
        self.grips = np.where(np.isinf(self.mu), _FIRM_BY_LIGHTS, np.minimum(self.mu, 1.0))

    def slipped(self, wall: int, grip: float) -> None:
        """Take note that this wall, and so every wall like it, holds no better than `grip`."""
        alike = self.mu == self.mu[wall]
        self.grips[alike] = np.minimum(self.grips[alike], max(grip, 0.0))

    @property
    def wander(self) -> float:
        """The standard deviation that noise adds to an axis in one crossing of the box."""
        return math.sqrt(self.drift * self.span)

    @property
    def margin(self) -> float:
        """The room to leave between things that should not touch."""
        shortest = self.lengths.min()
        wanted = 2 * self.wander + 2 * self.blur + self.step
        return float(min(max(wanted, 0.005 * shortest), 0.05 * shortest))

    def local(self, points: Array, wall: int | Array) -> Array:
        return (points - self.corners[wall]) * TANGENTS[wall].conjugate()

    def world(self, points: Array, wall: int | Array) -> Array:
        return points * TANGENTS[wall] + self.corners[wall]

    def gaps(self, points: Array) -> Array:
        """(4, n) distances from each wall."""
        beyond = self.size - points
        return np.array([points.imag, beyond.real, beyond.imag, points.real])

    def flight(self, points: Array, moves: Array) -> Array:
        """(4, n): the multiple of each robot's free move at which it meets each wall."""
        closing = np.array([-moves.imag, moves.real, moves.imag, -moves.real])
        gaps = np.maximum(self.gaps(points), 0.0)
        nearing = closing > 1e-9 * np.abs(moves)
        return np.divide(gaps, closing, out=np.full_like(gaps, math.inf), where=nearing)

    def moved(self, points: Array, moves: Array) -> Array:
        """Where robots end that fly to a wall and then obey Coulomb's law on it."""
        flight = self.flight(points, moves)
        wall, share = flight.argmin(axis=0), np.minimum(flight.min(axis=0), 1.0)
        rest = (1 - share) * moves * TANGENTS[wall].conjugate()
        slide = np.maximum(np.abs(rest.real) - self.grips[wall] * np.abs(rest.imag), 0.0)
        ends = points + share * moves + np.copysign(slide, rest.real) * TANGENTS[wall]
        return np.clip(ends.real, 0, self.size.real) + 1j * np.clip(ends.imag, 0, self.size.imag)
