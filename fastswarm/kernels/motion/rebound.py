"""What a wall adds to a kick of noise.

Near a straight wall the gap is a reflected Brownian motion with drift, which can be drawn exactly
for a command of any length. If the free path rises by D with variance V, its lowest point is
`(D - sqrt(D^2 + 2 V E)) / 2` for an exponential draw E, and the wall gives back what lies beyond
it. That push is a normal load like any other, so friction does not depend on how time is divided.
Corners other than right angles, curvature and boundary layers are right to first order in the kick.
"""

from typing import Any, NamedTuple

from fastswarm.kernels.common.random_streams import Stream, exponential
from fastswarm.kernels.common.tolerances import MAX_NOISE_GRIP
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.simd import (
    Real,
    convert,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastswarm.kernels.motion.laws import slide

REACH = 3.5  # standard deviations: no 32-bit draw finds a wall this far from both ends of a path


class Path(NamedTuple):
    """A noiseless move."""

    x0: Real
    y0: Real
    x1: Real
    y1: Real
    dx: Real  # as commanded
    dy: Real


class Kick(NamedTuple):
    x: Real
    y: Real
    spread: float  # its standard deviation
    particle: Real  # with the stream, for the draws that only a wall needs
    stream: Stream


class Approach(NamedTuple):
    """A noiseless move as one wall sees it."""

    before: Real  # gaps
    after: Real
    normal: Real  # parts of the command
    tangential: Real
    mu: Real


@inline
def lift(word: Real, model: Real) -> Real:
    return convert(exponential(word), model)


@inline
def rebound(
    wall: Approach, kick: Real, variance: float, draw: Real, touch: float
) -> tuple[Real, Real]:
    """What a wall adds to a kick along its normal, and the friction that goes with that.

    `draw` is exponential.
    """
    wanted = where(
        wall.after <= touch, minimum(wall.normal, -wall.before), wall.after - wall.before
    )
    rise = wanted + kick
    excursion = draw * (2.0 * variance)
    floor = 0.5 * (rise + sqrt(rise * rise + excursion))
    push = maximum(floor - (wall.after + kick), wall.before + wanted - wall.after)
    # A particle that friction holds still uses only part of mu.
    load = maximum(-wall.normal, 1e-30)
    grip = (wall.tangential - slide(wall.tangential, load, wall.mu)) / load
    grip = minimum(maximum(grip, -MAX_NOISE_GRIP), MAX_NOISE_GRIP)
    return push, where(wall.normal < 0.0, -grip * push, 0.0)


@inline
def off_two_walls(
    first: Any, second: Any, kick: tuple[Real, Real], variance: float, lifts: Any, touch: float
) -> tuple[Real, Real]:
    """A kick with what two walls add to it. Each wall is an approach, and then its normal."""
    (kx, ky), (a, ax, ay), (b, bx, by) = kick, first, second
    push, drag = rebound(a, kx * ax + ky * ay, variance, lifts[0], touch)
    drag = where(b.after > touch, drag, 0.0)
    kx, ky = kx + push * ax + drag * ay, ky + push * ay - drag * ax
    push, drag = rebound(b, kx * bx + ky * by, variance, lifts[1], touch)
    drag = where(a.after > touch, drag, 0.0)
    return kx + push * bx + drag * by, ky + push * by - drag * bx
