"""The length of a route for two robots in a box with no-slip walls.

The pair is its midpoint and its spacing p2 - p1, as complex numbers, with the origin at the box's
centre. Moves that touch nothing change only the midpoint. The spacing changes in a hold: one robot
is stuck on a wall, and the other moves along that wall or towards it. A route is a list of walls
(0 bottom, 1 right, 2 top, 3 left), with the spacings before and after each hold.
"""

import math
from typing import NamedTuple

from fastswarm._base.checks import Array
from fastswarm.kernels.compiler.decorators import inline, kernel

# In units of the box's longer side.
ROUNDING = 1e-14
HOLD_COST = 1e-4  # share of the length that another hold must save


class Pair(NamedTuple):
    half: complex  # of the box that the centres may reach
    start: complex  # midpoints
    end: complex
    first: complex  # spacings
    last: complex
    diameter: float
    margin: float  # kept from each wall by a robot that must not stick to it


@inline
def norm(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@inline
def least_way(shift: complex, change: complex) -> float:
    """A lower bound, which ignores the walls, on shifting the midpoint and changing the spacing.

    Moves shift both robots, or one. So they form a tree that joins 0 to both robots' remaining
    displacements, and the shortest such tree meets at the triangle's Fermat point.
    """
    a, b, c = norm(shift - change * 0.5), norm(shift + change * 0.5), norm(change)
    longest = max(a, b, c)
    others = a + b + c - longest
    squares = a * a + b * b + c * c
    if 3 * longest * longest >= others * others + squares:  # an angle of 120 degrees or more
        return others
    return math.sqrt(squares / 2 + math.sqrt(3.0) * abs((shift.conjugate() * change).imag))


@inline
def turned(z: complex, wall: int) -> complex:
    """`z` in the orientation that has `wall` at the bottom. `-wall` turns it back."""
    if wall & 1:
        z = complex(z.imag, -z.real)
    return -z if wall & 2 else z


@inline
def _from_held(wall: int, before: complex, after: complex) -> tuple[complex, complex]:
    """Both spacings, turned, and measured from the robot that the wall holds."""
    a, b = turned(before, wall), turned(after, wall)
    return (a, b) if a.imag > 0 else (-a, -b)


@inline
def _half(pair: Pair, wall: int) -> complex:
    return complex(pair.half.imag, pair.half.real) if wall & 1 else pair.half


@inline
def blocked(a: complex, b: complex, diameter: float) -> bool:
    """Whether the line from a to b passes within `diameter` of 0, between its ends."""
    step = b - a
    if (a * step.conjugate()).real >= 0 or (b * step.conjugate()).real <= 0:
        return False
    return abs((a.conjugate() * b).imag) < diameter * norm(step)


@inline
def hold_length(pair: Pair, wall: int, before: complex, after: complex) -> float:
    """How far the free robot goes in one hold, or infinity if no hold can do that."""
    a, b = _from_held(wall, before, after)
    # Goals may be level; the free robot then stops a margin short of the wall.
    lowest = -pair.margin / 2 if after == pair.last else pair.margin - ROUNDING
    if a.imag < pair.margin - ROUNDING or not lowest <= b.imag <= a.imag + ROUNDING:
        return math.inf
    span = max(a.real, b.real, 0.0) - min(a.real, b.real, 0.0)
    if span > 2 * (_half(pair, wall).real - pair.margin) + ROUNDING:
        return math.inf
    d = pair.diameter
    if not blocked(a, b, d):
        return norm(b - a)
    # The way round is over the held disc, and a hold cannot climb.
    if a.real * b.real < 0 and a.imag < d:
        return math.inf
    ta, tb = (
        math.sqrt(max(norm(a) ** 2 - d * d, 0.0)),
        math.sqrt(max(norm(b) ** 2 - d * d, 0.0)),
    )
    between = a.conjugate() * b
    arc = complex(between.real, abs(between.imag)) * complex(d, -ta) * complex(d, -tb)
    return ta + tb + d * abs(math.atan2(arc.imag, arc.real))


@inline
def contact(
    pair: Pair, wall: int, before: complex, after: complex, source: complex, target: complex
) -> tuple[complex, complex]:
    """The midpoints at both ends of a hold, on the shortest way from `source` to `target`.

    The way reflects off the wall like a ray, unless a side wall is in the free robot's path.
    """
    a, b = _from_held(wall, before, after)
    half = _half(pair, wall)
    come, go = turned(source, wall) - a * 0.5, turned(target, wall) - b * 0.5
    high, next_high = abs(come.imag + half.imag), abs(go.imag + half.imag)
    share = (high + ROUNDING) / (high + next_high + 2 * ROUNDING)
    x = come.real + (go.real - come.real) * share
    limit = half.real - pair.margin
    x = min(max(x, -limit - min(a.real, b.real, 0.0)), limit - max(a.real, b.real, 0.0))
    held = complex(x, -half.imag)
    return turned(held + a * 0.5, -wall), turned(held + b * 0.5, -wall)


@inline
def mirrored_end(pair: Pair, wall: int, spacing: complex) -> complex:
    """Where to head for, roughly, with `spacing`, to reach the end by way of a hold on `wall`."""
    end = turned(pair.end, wall)
    raised = (abs(turned(spacing, wall).imag) + abs(turned(pair.last, wall).imag)) / 2
    return turned(complex(end.real, raised - 2 * _half(pair, wall).imag - end.imag), -wall)


@inline
def height(pair: Pair, wall: int, midpoint: complex, spacing: complex) -> float:
    """The distance from `wall` to the nearer robot."""
    lower = turned(midpoint, wall).imag - abs(turned(spacing, wall).imag) / 2
    return lower + _half(pair, wall).imag


@inline
def can_hold(pair: Pair, wall: int, spacing: complex) -> bool:
    """Whether `wall` can hold one robot without the other."""
    return abs(turned(spacing, wall).imag) >= pair.margin - ROUNDING


@kernel
def route_length(pair: Pair, walls: Array, spacings: Array, count: int, stops: Array) -> float:
    """The length of a route, with a small charge for each of its holds; infinite if impossible.

    Fills `stops[:2 * count + 2]` with midpoints: the start, both ends of each hold, the end.
    """
    length = 0.0
    for i in range(count):
        length += hold_length(pair, walls[i], spacings[i], spacings[i + 1])
        if length == math.inf:
            return length
    stops[0] = pair.start
    stops[2 * count + 1] = pair.end
    # The length is convex in the points of contact, so each in turn goes to its best place.
    for sweep in range(1 if count < 2 else 2):
        for i in range(count):
            target = stops[2 * i + 3]
            if sweep == 0 and i + 1 < count:
                target = mirrored_end(pair, walls[i + 1], spacings[i + 1])
            stops[2 * i + 1], stops[2 * i + 2] = contact(
                pair, walls[i], spacings[i], spacings[i + 1], stops[2 * i], target
            )
    for i in range(count + 1):
        length += norm(stops[2 * i + 1] - stops[2 * i])
    return length * (1 + HOLD_COST * count)
