"""The state of colliding discs between commands, and the settings of their solver."""

from typing import NamedTuple

import numpy as np

from fastswarm.kernels.common.random_streams import Noise
from fastswarm.kernels.common.tolerances import DEEPEST, LONGEST_STEP, SHORTEST_STEP
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.load_store import Array, load_half, store
from fastswarm.kernels.compiler.simd import bits, like, lowest_bit

SLOTS = 8  # remembered loads a disc
EMPTY = -1

# Columns of `Discs.history`.
STRIDE, LAST_STEP, HEADING_X, HEADING_Y, PRESSING, OVERLAP, FASTEST = range(7)
HISTORY = 7


class Settings(NamedTuple):
    """Lengths other than the diameter are in diameters."""

    diameter: float
    tolerance: float
    longest: float  # step
    shortest: float
    deepest: float  # the overlap that a step may meet before it is shortened


class Discs(NamedTuple):
    """Replicas of colliding discs. The arrays are all of their state."""

    positions: Array  # (replicas, n, 2) float64
    partners: Array  # (replicas, n, SLOTS) int32: a disc of higher id, a wall's code or EMPTY
    loads: Array  # (replicas, n, SLOTS, 2) float32: the force on each in the last step
    history: Array  # (replicas, HISTORY)
    ticks: Array  # (replicas,): draws of noise made
    gains: Array  # (replicas, n, 2): speed factor and heading bias as a complex factor; or empty
    noise: Noise
    settings: Settings


class Pile(NamedTuple):
    """One replica."""

    positions: Array
    partners: Array
    loads: Array
    history: Array
    gains: Array
    settings: Settings


class Drive(NamedTuple):
    """A stretch of constant input and constant noise."""

    ux: float
    uy: float
    kick: float  # standard deviation of the noise, as a velocity
    tick: int
    replica: int
    seed: int


def settings_for(diameter: float, tolerance: float) -> Settings:
    longest = min(tolerance, LONGEST_STEP)
    return Settings(diameter, tolerance, longest, SHORTEST_STEP * longest, DEEPEST * longest)


@inline
def pile_of(discs: Discs, r: int) -> Pile:
    gains = discs.gains[r] if discs.gains.shape[1] else discs.gains[0]
    return Pile(
        discs.positions[r],
        discs.partners[r],
        discs.loads[r],
        discs.history[r],
        gains,
        discs.settings,
    )


@inline
def wall_code(wall: int) -> int:
    """The partner under which a wall's normal load and friction are kept."""
    return -2 - wall


@inline
def recall(pile: Pile, disc: int, partner: int, share: float) -> tuple[float, float]:
    """A share of the remembered force, or zeros."""
    found = bits(load_half(pile.partners, SLOTS * disc) == partner)
    row, slot = np.uintp(disc), np.uintp(lowest_bit(found | (1 << (SLOTS - 1))))
    kept = np.float32(share) * np.float32(found != 0)
    return kept * pile.loads[row, slot, 0], kept * pile.loads[row, slot, 1]


@inline
def remember(pile: Pile, disc: int, partner: int, x: float, y: float) -> None:
    """With no slot free, the last is replaced: that costs only a colder start."""
    free = bits(load_half(pile.partners, SLOTS * disc) == EMPTY)
    row, slot = np.uintp(disc), np.uintp(lowest_bit(free | (1 << (SLOTS - 1))))
    pile.partners[row, slot], pile.loads[row, slot, 0], pile.loads[row, slot, 1] = partner, x, y


@inline
def forget_disc(pile: Pile, disc: int) -> None:
    store(pile.partners, SLOTS * disc, like(load_half(pile.partners, 0), EMPTY))


@inline
def forget(pile: Pile) -> None:
    for disc in range(len(pile.partners)):
        forget_disc(pile, disc)
    pile.history[PRESSING] = 0
