"""From a route for two robots to moves that rounding cannot upset.

A robot that must stick is driven slightly past the point of contact. One that must not stays a
margin from every wall. Neither meets a wall at a shallow angle, which would magnify errors.
Positions are complex, from the box's centre, in units of its longer side.
"""

import cmath
import math

_TURNS = (1 + 0j, -1j, -1 + 0j, 1j)  # factors that bring each wall to the bottom
_OVERSHOOT = 1e-13
# For a robot that a wall may have stopped anywhere within the engine's tolerance for contact.
_OVERSHOOT_IN_DOUBT = 3e-12
# The engine moves a disc past a held one in steps of half a diameter, and rounds after each.
_STEP_ROUNDING = 3e-16
_SHALLOWEST = 0.02  # sine of the angle at which a wall may be met
_ARC_STEP = math.pi / 12  # the way round a disc is a polygon, 0.6% longer than the arc


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def clip_to(z: complex, half: complex) -> complex:
    return complex(clip(z.real, -half.real, half.real), clip(z.imag, -half.imag, half.imag))


class Walk:
    """Two robots, and the moves that have brought them to `p` and `q`."""

    def __init__(
        self, p: complex, q: complex, half: complex, margin: float, diameter: float
    ) -> None:
        self.p, self.q, self.half, self.margin, self.diameter = p, q, half, margin, diameter
        self.moves: list[complex] = []
        self.overshoot = _OVERSHOOT

    def _shift(self, move: complex) -> None:
        """A move that no wall stops."""
        if abs(move) > _OVERSHOOT:
            self.moves.append(move)
            self.p += move
            self.q += move

    def _inside(self, midpoint: complex, margin: float) -> complex:
        """The nearest midpoint that keeps both robots `margin` from the walls."""
        spacing = self.q - self.p
        extent = complex(abs(spacing.real), abs(spacing.imag)) / 2
        return clip_to(midpoint, self.half - extent - margin * (1 + 1j))

    def _shift_to(self, midpoint: complex) -> None:
        self._shift(midpoint - (self.p + self.q) / 2)

    def make_room(self) -> None:
        """Bring robots on opposite walls close enough together for both to be free."""
        step = 3 * self.margin
        spacing = self.q - self.p
        excess = spacing - clip_to(spacing, 2 * self.half - step * (1 + 1j))
        if not excess:
            return
        # The left or lower robot steps in, and a wall stops the other. The step is diagonal,
        # since what a move along a wall does depends on whether it is touched.
        low = self.p if (excess.real or excess.imag) > 0 else self.q
        move = -complex(math.copysign(step, low.real), math.copysign(step, low.imag))
        self.moves.append(move)
        self.p, self.q = self._stopped(self.p, move), self._stopped(self.q, move)
        self.overshoot = _OVERSHOOT_IN_DOUBT

    def _stopped(self, z: complex, move: complex) -> complex:
        across = (math.copysign(self.half.real, move.real) - z.real) / move.real
        up = (math.copysign(self.half.imag, move.imag) - z.imag) / move.imag
        return z + min(across, up, 1.0) * move

    def land(self, wall: int, midpoint: complex) -> None:
        """Take the pair to `midpoint`, where one robot touches `wall`."""
        turn = _TURNS[wall]
        floor = -(self.half.real if wall % 2 else self.half.imag)
        lowest = min((self.p * turn).imag, (self.q * turn).imag)
        move = complex(((midpoint - (self.p + self.q) / 2) * turn).real, floor - lowest)
        # The overshoot grows as the angle falls, and must press the free robot into nothing.
        gap = max(abs(self.q - self.p) - self.diameter, 0.0) + 1e-9 * self.diameter
        shallowest = clip(4 * self.overshoot / min(self.margin, gap), _SHALLOWEST, 0.9)
        if -move.imag < shallowest * abs(move) + self.margin / 2:
            self._shift_to(self._inside(midpoint, self.margin))
            move = 1j * (floor - min((self.p * turn).imag, (self.q * turn).imag))
        self._shift(move / turn)
        beyond = self.moves[-1] * (self.overshoot / -move.imag)
        self.moves[-1] += beyond
        self._move_free(wall, beyond)

    def _move_free(self, wall: int, move: complex) -> None:
        if ((self.q - self.p) * _TURNS[wall]).imag > 0:
            self.q += move
        else:
            self.p += move

    def hold(self, wall: int, spacing: complex, diameter: float) -> None:
        """Move the free robot until the spacing is `spacing`."""
        turn = _TURNS[wall]
        sign = math.copysign(1.0, ((self.q - self.p) * turn).imag)
        here, there = sign * (self.q - self.p) * turn, sign * spacing * turn
        there = complex(there.real, max(there.imag, self.margin))
        for corner in way_round(here, there, diameter, self.margin):
            # Never away from the wall, not even by a rounding error: that would end the hold.
            step = complex(corner.real - here.real, min(corner.imag - here.imag, 0.0))
            here += step
            if step:
                self.moves.append(step / turn)
                self._move_free(wall, step / turn)
        if diameter:
            self.overshoot = max(self.overshoot, _STEP_ROUNDING / diameter)

    def finish(self, goal_p: complex, goal_q: complex) -> None:
        """Take the pair to the goals, by way of the interior if a wall is near them."""
        midpoint = self._inside((goal_p + goal_q) / 2, 0.0)
        inside = self._inside(midpoint, self.margin)
        near, move = midpoint - inside, midpoint - (self.p + self.q) / 2
        steep = all(
            not gap or math.copysign(1.0, gap) * step > _SHALLOWEST * abs(move)
            for gap, step in ((near.real, move.real), (near.imag, move.imag))
        )
        if near and not steep:
            self._shift_to(inside)
        self._shift_to(midpoint)


def way_round(a: complex, b: complex, diameter: float, margin: float) -> list[complex]:
    """The corners of a way from a to b, above the real axis, that stays `diameter` from 0."""
    radius = min(diameter + margin / 2, abs(a), abs(b))
    over = a.real * b.real < 0
    if over:
        radius = min(radius, max(a.imag, diameter))
    sense = math.copysign(1.0, cmath.phase(b) - cmath.phase(a))
    begin = cmath.phase(a) + sense * math.acos(min(radius / abs(a), 1.0))
    if over and sense * (math.pi / 2 - begin) > 0:  # Rounding must not make the first leg climb.
        begin = math.pi / 2
    arc = sense * (cmath.phase(b) - begin) - math.acos(min(radius / abs(b), 1.0))
    if not diameter or arc < 1e-6:
        return [b]
    count = math.ceil(arc / _ARC_STEP)
    step = arc / count
    reach = radius / math.cos(step / 2)
    return [cmath.rect(reach, begin + sense * step * (i + 0.5)) for i in range(count)] + [b]
