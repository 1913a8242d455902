"""The wall laws. Points, discs and outside callers all use these, on scalars or on lanes."""

import math
from typing import NamedTuple

from fastswarm.kernels.common.tolerances import PARALLEL
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.simd import Mask, Real, copysign, fma, maximum, minimum, where


class Layer(NamedTuple):
    thickness: float  # 0 for no layer
    slip: float
    bend: float  # 1 for the parabolic profile, 0 for the linear one


@inline
def presses(normal: Real, tangential: Real) -> Mask:
    """Whether a wall's friction acts on an input with these parts: `u . n <= 0`, to rounding."""
    return normal <= PARALLEL * abs(tangential)


@inline
def holds_parallel(normal: Real, tangential: Real, mu: Real) -> Mask:
    """Whether a wall holds an input that runs along it. Without load only no-slip does."""
    return presses(abs(normal), tangential) & (mu == math.inf)


@inline
def slide(tangential: Real, load: Real, mu: Real) -> Real:
    """Coulomb's law in contact: `sign(u_t) max(0, |u_t| - mu N)`; 0 for infinite mu at any load."""
    grip = where(mu == math.inf, mu, mu * load)
    return copysign(maximum(abs(tangential) - grip, 0.0), tangential)


@inline
def layer_drag(s: Real, layer: Layer) -> Real:
    """The layer's profile `1 - f(s)` up to `s = 1`. It runs on smoothly behind the wall."""
    return (1.0 - s) * fma(-layer.bend, s, 1.0)


@inline
def layer_factor(depth: Real, layer: Layer) -> Real:
    """The share of tangential speed kept at `depth = gap / thickness`: `slip + (1 - slip) f(s)`."""
    # Written as a loss, so that the factor is exactly 1 outside the layer.
    return fma(layer_drag(minimum(maximum(depth, 0.0), 1.0), layer), layer.slip - 1.0, 1.0)
