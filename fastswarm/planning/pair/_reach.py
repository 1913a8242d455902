"""Which spacings friction can reach, in a box and in a circle. `two_robot_holds` has the terms.

In a box, fold the spacing into its first quadrant, as (X, Y). The floor and ceiling, whose better
grip is h, change it along (±h, -1) or between. The sides, with grip v, change it along (-1, ±v) or
between. If h v <= 1, then X + h Y and v X + Y can never grow, and the reachable spacings form a
cone. If h v > 1, strokes along (h, -1) and (-1, v) in turn pump the spacing up, to any size.

A component changes sign only at an axis. It is best to meet that axis as far out as possible, since
the spacing can always be narrowed again. Discs make a hole round 0, and if any route past the hole
keeps within the cone, the taut one does. So trying those few routes decides every request.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import cycle, islice, pairwise
from typing import NamedTuple

from fastswarm.kernels.search.two_robot_holds import SLACK
from fastswarm.planning.pair._moves import clip, way_round

MOST_HOLDS = 20_000


class Grips(NamedTuple):
    floor: float  # or ceiling, whichever is better
    side: float

    @property
    def pump(self) -> bool:
        return self.floor * self.side > 1


class Room(NamedTuple):
    size: complex  # of the box that the centres may reach
    diameter: float
    margin: float

    @property
    def low(self) -> float:
        """The least X or Y with which a wall can still hold one robot without the other."""
        return 2 * self.margin

    @property
    def high(self) -> complex:
        return self.size - 6 * self.margin * (1 + 1j)


def box_route(first: complex, last: complex, room: Room, grips: Grips) -> list[complex] | None:
    """The spacing after each hold, or None if there is no route of up to `MOST_HOLDS`."""
    if abs(last - first) <= SLACK * room.margin:
        return []
    if min(room.high.real, room.high.imag) < 2 * room.low:
        return None
    (x0, x1), (y0, y1) = _signs(first.real, last.real, room), _signs(first.imag, last.imag, room)
    flips = [axis for axis, flipped in (("x", x0 != x1), ("y", y0 != y1)) if flipped]
    orders = [flips, flips[::-1]] if len(flips) == 2 else [flips]
    routes = (_by_way_of(order, first, last, complex(x0, y0), room, grips) for order in orders)
    return min((route for route in routes if route), key=len, default=None)


def _signs(first: float, last: float, room: Room) -> tuple[float, float]:
    """A component that is as good as 0 takes the sign of the other."""
    first = last if abs(first) < room.low / 2 else first
    return math.copysign(1, first), math.copysign(1, first if abs(last) < room.low else last)


def _folded(z: complex, signs: complex) -> complex:
    return complex(z.real * signs.real, z.imag * signs.imag)


def _swapped(z: complex) -> complex:
    return complex(z.imag, z.real)


def _by_way_of(
    flips: list[str], first: complex, last: complex, signs: complex, room: Room, grips: Grips
) -> list[complex] | None:
    route = [first]
    for flip in [*flips, None]:
        a = _folded(route[-1], signs)
        if flip == "x":
            b = _on_axis(a, grips.side, room.high.imag, room, grips.pump)
        elif flip == "y":
            b = _swapped(_on_axis(_swapped(a), grips.floor, room.high.real, room, grips.pump))
        else:
            b = _folded(last, signs)
            b = complex(max(b.real, room.low), max(b.imag, room.low))
        if flip and abs(b) < max(room.diameter + room.margin, 2 * room.low):
            return None
        holds = _through([a, *way_round(a, b, room.diameter, room.margin)], room, grips, not flip)
        if holds is None and grips.pump:  # The taut way may leave no room to pump.
            wide = complex(max(a.real, b.real), max(a.imag, b.imag))
            holds = _through([a, wide, b], room, grips, not flip)
        if holds is None:
            return None
        route += [_folded(spacing, signs) for spacing in holds]
        signs = _folded(signs, -1 + 1j if flip == "x" else 1 - 1j)
    return [*route[1:-1], last]


def _on_axis(a: complex, grip: float, top: float, room: Room, pump: bool) -> complex:
    """Where to cross X = 0: as high as one hold can go, or pumped high enough to pass a disc."""
    x = min(a.real, room.low)
    y = a.imag + grip * (a.real - x)
    return complex(x, min(max(y, 1.5 * room.diameter, abs(a) / 2) if pump else y, top))


def _through(corners: list[complex], room: Room, grips: Grips, last: bool) -> list[complex] | None:
    """Only the route's last hold may fall short, since later ones would magnify the error."""
    route = []
    for a, b in pairwise(corners):
        slack = room.margin * (SLACK / 2 if last and b == corners[-1] else 5e-4)
        if (holds := _straight(a, b, room, grips, slack)) is None:
            return None
        route += holds
    return route


def _straight(
    a: complex, b: complex, room: Room, grips: Grips, slack: float
) -> list[complex] | None:
    """Holds that take the place of the straight line from a to b."""
    (h, v), x, y = grips, (b - a).real, (b - a).imag
    if a == b:
        return []
    for gap, grip, depth, along in ((a.imag, h, -y, x), (a.real, v, -x, y)):
        beyond = max(-depth, (abs(along) - grip * depth) / math.hypot(1, grip))
        if gap >= room.low / 2 and beyond <= slack:
            return [b]
    if grips.pump:
        return _pumped(a, b, room, grips)
    if max(x, y) > 0 or h * v == 1:
        return None
    return [a - complex(h, 1) * ((v * x - y) / (1 - h * v)), b]


def _pumped(a: complex, b: complex, room: Room, grips: Grips) -> list[complex] | None:
    """Strokes along (h, -1) and (-1, v) in turn, each as long as the box and the hole allow."""
    (h, v), step = grips, b - a
    ways = complex(h, -1), complex(-1, v)
    left = [(v * step.real + step.imag) / (h * v - 1), (step.real + h * step.imag) / (h * v - 1)]
    nearest = a + step * clip(-(a / step).real, 0.0, 1.0)
    limits = [(1, room.low), (1j, room.low), (-1, -room.high.real), (-1j, -room.high.imag)]
    clearance = min(room.margin / 4, (abs(nearest) - room.diameter) / 2)
    limits.append((nearest / abs(nearest), room.diameter + clearance))  # a tangent to the hole
    holds = [a]
    for i, amount in staircase(a, ways, left, limits, room.margin / 2):
        holds.append(holds[-1] + amount * ways[i])
    return holds[1:] if abs(holds[-1] - b) <= room.margin else None


def staircase(
    at: complex,
    ways: Sequence[complex],
    amounts: Sequence[float],
    limits: Sequence[tuple[complex, float]],
    shortest: float,
) -> Iterator[tuple[int, float]]:
    """Go given amounts along two ways in turn, each time as far as a convex region allows.

    The region is where `normal . z >= offset` for each of `limits`. This yields each step's way and
    amount, and ends early if it is stuck or has taken `MOST_HOLDS` steps.
    """
    left, idle = list(amounts), 0
    for i in islice(cycle((0, 1)), MOST_HOLDS):
        amount, way = left[i], ways[i]
        for normal, offset in limits:
            if (approach := -(way / normal).real) > 0:
                amount = min(amount, ((at / normal).real - offset) / approach)
        idle += 1
        if amount * abs(way) > shortest:
            at, left[i], idle = at + amount * way, left[i] - amount, 0
            yield i, amount
        if idle == 2:
            return


def circle_allows(first: complex, last: complex, ring: float, grip: float) -> bool:
    """Whether points can change their spacing so, within `ring` of the centre. Discs can do less.

    A spacing r leaves room for normals up to phi = acos(r / 2 ring) from it, so it can change in
    directions up to phi + alpha from straight back, where tan(alpha) is the grip. Below
    2 ring sin(alpha), that lets it grow and turn freely. Above, it must shrink, and it turns by at
    most the integral of tan(phi + alpha) dr / r.
    """
    alpha, slack = math.atan(grip), 1e-7
    before, after = (abs(z) / (2 * ring) for z in (first, last))
    after -= slack
    if after <= math.sin(alpha):
        return True

    def turn(share: float) -> float:
        phi = math.acos(min(share, 1.0))
        tangent = math.tan(phi)
        return (-math.log1p(-grip * tangent) / grip if grip else tangent) - phi

    return after <= before and abs(cmath.phase(last / first)) <= turn(after) - turn(before) + slack
