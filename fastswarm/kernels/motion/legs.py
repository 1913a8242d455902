"""What the stages of the sieve hand back, for lanes of float64 particles."""

from typing import NamedTuple

from fastswarm.kernels.compiler.simd import Mask, Real

MOST_QUICK_LEGS = 64  # in one command, after which the general path takes over


class Sorted(NamedTuple):
    """A first look at a command. A particle in none of the masks takes the general path."""

    x: Real
    y: Real
    done: Mask  # where x and y are its end
    round_bend: Mask  # at a round wall, or near a corner that juts out
    in_nook: Mask  # near several straight walls
    window: Real  # in a polygon, which walls those are


class Leg(NamedTuple):
    """A command, or its first part. What is left of it is like a command of its own."""

    x: Real
    y: Real
    left: Real  # as a share of the command
    holds: Mask  # The other lanes must take the general path from where they were.
