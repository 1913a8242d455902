"""What a wall adds to a kick of noise, after the exact noiseless move.

Near a straight wall the gap is a reflected Brownian motion with drift, as in reflection.py. Corners
other than right angles, curvature and boundary layers are right to first order in the kick.
"""

from typing import Any, NamedTuple

from fastswarm.kernels.common.random_streams import Stream, exponential
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.simd import (
    Real,
    convert,
    maximum,
    minimum,
    where,
)
from fastswarm.kernels.motion.reflection import noise_grip, reflected_gap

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
    floor = reflected_gap(wanted + kick, variance * draw)
    push = maximum(floor - (wall.after + kick), wall.before + wanted - wall.after)
    return push, -noise_grip(wall.normal, wall.tangential, wall.mu) * push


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
