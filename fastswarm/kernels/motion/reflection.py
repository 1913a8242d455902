"""Brownian motion at a wall or another disc, drawn exactly for a step of any length.

If the free path of a gap rises by D with variance V, its lowest point is
`(D - sqrt(D^2 + 2 V E)) / 2` for an exponential draw E, and the contact gives back what lies beyond
it. That push is a normal load like any other, so friction does not depend on how time is divided.
"""

from fastswarm.kernels.common.tolerances import MAX_NOISE_GRIP
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.simd import Real, fma, maximum, minimum, sqrt, where
from fastswarm.kernels.motion.laws import slide


@inline
def reflected_gap(rise: Real, bridge: Real) -> Real:
    """The gap at the end of a path that touches, for the free `rise` D and `bridge = V E`."""
    return 0.5 * (rise + sqrt(fma(rise, rise, 2.0 * bridge)))


@inline
def noise_grip(normal: Real, tangential: Real, mu: Real) -> Real:
    """The friction for each unit of the push that noise causes, under an input with these parts.

    A particle that friction holds still uses only part of mu.
    """
    load = maximum(-normal, 1e-30)
    grip = (tangential - slide(tangential, load, mu)) / load
    return where(normal < 0.0, minimum(maximum(grip, -MAX_NOISE_GRIP), MAX_NOISE_GRIP), 0.0)
