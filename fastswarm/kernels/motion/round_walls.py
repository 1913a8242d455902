"""Particles against one round wall: inside a circle, or outside a post or a corner.

`a` is the coordinate along the input and `b` that across it, both from the wall's centre. Times are
distances that the input covers. With phi the angle between the input and the way to the wall, the
gap closes at the rate `cos(phi)`, and `tilt = tan(phi / 2)` obeys `tilt' = side tilt f / r`, where
the wall leaves the share f of the tangential speed. Unlike a and b, these stay smooth as a particle
falls on a sharp corner.
"""

import math
from typing import NamedTuple

from fastswarm.kernels.common.tolerances import MAX_LEGS, POST_STEP, ROUND_STEP, ROUND_TURN
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.simd import (
    Mask,
    Real,
    bits,
    copysign,
    exp,
    fma,
    like,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastswarm.kernels.motion.laws import Layer, layer_drag
from fastswarm.kernels.motion.region import TINY

SHORTEST = 1e-150  # of moves whose square keeps its digits
_BRIEF = 1e-3  # of a substep: one as short as this ends a crossing, and needs only the first order
_CENTER = 1e-9  # of a circle's radius: nearer to its centre, a particle has no bearing


class RoundWall(NamedTuple):
    ring: Real  # the radius at which centres touch it
    side: Real  # 1 outside it, -1 inside
    mu: Real
    layer: Layer
    end: Real  # the tilt at which a particle is past it: at most 1 outside, and -1 inside


@inline
def half_chord(radius: Real, b: Real) -> Real:
    """The `a` at which a straight flight leaves a circle, or is nearest to it."""
    return sqrt(maximum((radius - b) * (radius + b), 0.0))


@inline
def _rates(wall: RoundWall, gap: Real, tilt: Real) -> tuple[Real, Real]:
    """How fast the gap closes and the tilt grows. Both run on smoothly behind the wall."""
    r, square = maximum(fma(wall.side, gap, wall.ring), wall.ring * _CENTER), tilt * tilt
    r = where(wall.side > 0.0, wall.ring + abs(gap), r)
    drag = layer_drag(minimum(gap * (1.0 / wall.layer.thickness), 1.0), wall.layer)
    shared = 1.0 / fma(square, r, r)
    kept = fma(drag, wall.layer.slip - 1.0, 1.0)
    return (1.0 - square) * r * shared, wall.side * kept * fma(square, tilt, tilt) * shared


@inline
def _runge_kutta(
    wall: RoundWall, gap: Real, tilt: Real, rates: tuple[Real, Real], leg: Real
) -> tuple[Real, Real]:
    fall, turn = sum_fall, sum_turn = rates
    for share, weight in ((0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
        fall, turn = _rates(wall, fma(-share * leg, fall, gap), fma(share * leg, turn, tilt))
        sum_fall, sum_turn = fma(weight, fall, sum_fall), fma(weight, turn, sum_turn)
    return fma(leg * (-1 / 6), sum_fall, gap), fma(leg * (1 / 6), sum_turn, tilt)


@inline
def _until_wall(gap: Real, tilt: Real, fall: Real, turn: Real) -> Real:
    """To the second order. It is negative behind the wall."""
    slowing = (1.0 + fall) * (1.0 + fall) * tilt * turn
    root = sqrt(maximum(fall * fall - 2.0 * gap * slowing, 0.0))
    return 2.0 * gap / maximum(fall + root, TINY)


@inline
def _cross_layer(
    wall: RoundWall, gap: Real, tilt: Real, left: Real, going: Mask, touch: float
) -> tuple[Real, Real, Real]:
    """Follow the layer's flow until the wall, its end, or the end of the time."""
    last = 0.0 * left
    for _ in range(MAX_LEGS):
        fall, turn = _rates(wall, gap, tilt)
        # Without slip, the flow outside a wall turns no faster than the layer's shear.
        r = maximum(fma(wall.side, gap, wall.ring), _CENTER * wall.ring)
        lever = where((wall.side > 0.0) & (wall.layer.slip == 0.0), wall.layer.thickness, 0.0)
        shear = where(wall.side > 0.0, POST_STEP, ROUND_STEP) * wall.layer.thickness
        turning = ROUND_TURN * (r + lever)
        step = shear * turning / (shear + turning)
        to_wall = _until_wall(gap, tilt, fall, turn)
        # The tilt grows exponentially. This is a little less than the logarithm.
        to_end = 2.0 * tilt * (wall.end - tilt) / ((wall.end + tilt) * maximum(turn, TINY))
        to_end = where((wall.side > 0.0) & (tilt > 0.0), to_end, math.inf)
        leg = maximum(minimum(minimum(to_wall, to_end), minimum(step, left)), -last)
        leg = where(going, leg, 0.0)
        brief = going & (leg < _BRIEF * step)
        gap = where(brief, where(to_wall <= leg, 0.0, fma(-leg, fall, gap)), gap)
        tilt = where(brief, where(to_end <= leg, wall.end, fma(leg, turn, tilt)), tilt)
        left, going, last = left - leg, going & ~brief, leg
        if not bits(going):
            break
        end_gap, end_tilt = _runge_kutta(wall, gap, tilt, (fall, turn), leg)
        gap, tilt = where(going, end_gap, gap), where(going, end_tilt, tilt)
    return maximum(gap, 0.0), tilt, left


@inline
def _exp(x: Real) -> Real:
    """The library's takes one lane at a time, so small powers go by Taylor's series."""
    series, large = like(x, 1.0), abs(x) > 0.25
    for k in range(12, 0, -1):
        series = fma(series, x * (1.0 / k), 1.0)
    return where(large, exp(x), series) if bits(large) else series


@inline
def _rolled(wall: RoundWall, tilt: Real, time: Real, friction: Real) -> Real:
    """The tilt after sliding on the wall. `friction` is the tilt of the friction angle alpha.

    Coulomb's law gives `R psi' = side sin(psi) / cos(alpha)` for `psi = phi - alpha`, so
    `tan(psi / 2)` is an exponential.
    """
    power = wall.side * time * sqrt(1.0 + wall.mu * wall.mu) / wall.ring
    above = (tilt - friction) * _exp(minimum(power, 200.0))
    below = 1.0 + tilt * friction
    return (above + friction * below) / maximum(below - friction * above, TINY)


@routine
def along_round_wall(
    wall: RoundWall, a: Real, b: Real, left: Real, touch: float
) -> tuple[Real, Real, Real, Mask]:
    """Move particles that press the wall, and touch it or are in its layer, for the time `left`.

    Returns `a`, `b`, the time left to those that its layer carried to its end, and the lanes where
    these hold. They do not for a particle that slides off its end.
    """
    r = sqrt(a * a + b * b)
    tilt = abs(b) / maximum(r + abs(a), TINY)
    gap = where(wall.layer.thickness > 0.0, wall.side * (r - wall.ring), 0.0)
    moves = (left > 0.0) & (gap > touch)
    if bits(moves):
        gap, tilt, left = _cross_layer(wall, gap, tilt, left, moves, touch)
    mu = minimum(wall.mu, 1e100)
    friction, time = mu / (1.0 + sqrt(1.0 + mu * mu)), where(gap > touch, 0.0, left)
    slides = (time * wall.layer.slip > 0.0) & (tilt > friction) & (wall.mu < math.inf)
    if bits(slides):
        tilt = where(
            slides, _rolled(wall, tilt, where(slides, time * wall.layer.slip, 0.0), friction), tilt
        )
        gap, moves = where(slides, 0.0, gap), moves | slides
    scale = fma(wall.side, gap, wall.ring) / (1.0 + tilt * tilt)
    a = where(moves, wall.side * scale * (tilt * tilt - 1.0), a)
    b = where(moves, copysign(2.0 * scale * tilt, b), b)
    return a, b, left - time, ~(slides & (wall.side > 0.0) & (tilt > wall.end))
