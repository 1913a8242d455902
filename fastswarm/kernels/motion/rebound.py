"""What a wall adds to a kick of noise, after the exact noiseless move.

Near a straight wall the gap is a reflected Brownian motion with drift, as in reflection.py. Corners
other than right angles, curvature and boundary layers are right to first order in the kick.
"""

from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.common.random_streams import Stream, exponential
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.simd import (
    Real,
    bits,
    convert,
    maximum,
    minimum,
    where,
)
from fastswarm.kernels.motion.laws import Layer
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
    loss: Real  # the share of tangential speed that its layer takes at the wall
    shear: Real  # the share of that loss that a unit of gap gives back


@inline
def widened(path: Path) -> Path:
    """In float64."""
    wide = np.float64
    return Path(
        convert(path.x0, wide), convert(path.y0, wide),
        convert(path.x1, wide), convert(path.y1, wide),
        convert(path.dx, wide), convert(path.dy, wide),
    )  # fmt: skip


@inline
def layer_at_wall(layer: Layer) -> tuple[Real, Real]:
    """`loss` and `shear`."""
    return 1.0 - layer.slip, where(layer.thickness > 0.0, (1.0 + layer.bend) / layer.thickness, 0.0)


@inline
def approach_of(
    p: Path, gaps: tuple[Real, Real], n: tuple[Real, Real], mu: Real, layer: Layer
) -> Approach:
    """`gaps` are those before and after the move, and `n` is the wall's normal."""
    loss, shear = layer_at_wall(layer)
    normal, along = p.dx * n[0] + p.dy * n[1], p.dx * n[1] - p.dy * n[0]
    return Approach(gaps[0], gaps[1], normal, along, mu, loss, shear)


@inline
def _hopping_slip(wall: Approach, wanted: Real, variance: float) -> Real:
    """The travel that a layer allows because noise keeps a particle off the wall.

    The noiseless move rests on the wall for part of the draw. The particle hops meanwhile, at a
    mean gap that does not shrink with a shorter draw.
    """
    resting = maximum(1.0 + wall.before / minimum(wall.normal, -1e-30), 0.0)
    x = wall.shear * reflected_gap(wanted, variance)
    return wall.tangential * resting * wall.loss * minimum(x / (1.0 + 0.5 * x), 1.0)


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
    along = -noise_grip(wall.normal, wall.tangential, wall.mu) * push
    layered = (wall.shear > 0.0) & (wall.after <= touch) & (wall.normal < 0.0)
    if bits(layered):
        along += where(layered, _hopping_slip(wall, wanted, variance), 0.0)
    return push, along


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
