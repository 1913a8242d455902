"""The state of colliding discs between commands, and the settings of their solver.

Where discs differ in size, "the diameter" is the smallest, and a disc's `excess` is what its radius
has beyond the smallest radius. Both are a replica's own, so that it runs alike in any batch.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from fastswarm.kernels.common.random_streams import Noise
from fastswarm.kernels.common.tolerances import DEEPEST, LONGEST_STEP, SHORTEST_STEP
from fastswarm.kernels.compiler.decorators import by_type, inline
from fastswarm.kernels.compiler.lanes import replaced
from fastswarm.kernels.compiler.load_store import Array, at, load_half, prefetch, store
from fastswarm.kernels.compiler.simd import bits, like, lowest_bit
from fastswarm.kernels.motion.region import Region

SLOTS = 8  # remembered contacts a disc: six discs of its own size or larger, and two walls
KEPT = 4  # numbers of each
EMPTY = -1

# Columns of `Discs.history`. `step_control` explains the first five.
STRIDE, LAST_STEP, SLOWDOWN, BURDEN, CURB = range(5)
HEADING_X, HEADING_Y, PRESSING, OVERLAP, FASTEST, HISTORY = range(5, 11)

Kept = tuple[Any, Any, Any, Any]  # floats of either precision


class Settings(NamedTuple):
    """In diameters."""

    tolerance: float
    longest: float  # step
    shortest: float
    deepest: float  # the overlap that a step may meet before it is shortened


class Discs(NamedTuple):
    """Replicas of colliding discs. The arrays are all of their state."""

    positions: Array  # (replicas, n, 2) float64
    partners: Array  # (replicas, n, SLOTS) int32: a disc, a wall's code or EMPTY
    loads: Array  # (replicas, n, SLOTS, KEPT) float32: what each contact carried in the last step
    history: Array  # (replicas, HISTORY)
    ticks: Array  # (replicas,): draws of noise made
    gains: Array  # (replicas, n, 2): speed factor and heading bias as a complex factor; or empty
    excess: Array  # (replicas, n); or empty, and then the region already allows for the radius
    diameters: Array  # (replicas,)
    noise: Noise | None  # None spares compiling its code
    settings: Settings


class Memories(NamedTuple):
    """A replica's contacts. Each is kept by its smaller disc, as few larger ones fit round it."""

    partners: Array
    loads: Array


class Pile(NamedTuple):
    """One replica."""

    positions: Array
    memory: Memories
    history: Array
    ticks: Array  # (1,)
    gains: Array
    excess: Array
    diameter: float
    noise: Noise | None  # whose first replica is this one
    settings: Settings


def settings_for(tolerance: float) -> Settings:
    longest = min(tolerance, LONGEST_STEP)
    return Settings(tolerance, longest, SHORTEST_STEP * longest, DEEPEST * longest)


@by_type
def _noise_of(noise: Any, r: Any) -> Any:
    if noise == types.none:
        return lambda noise, r: None
    return lambda noise, r: Noise(noise.strength, noise.seed, noise.first_replica + r)


@inline
def strength_of(noise: Noise | None) -> float:
    return 0.0 if noise is None else noise.strength


@inline
def pile_of(discs: Discs, r: int) -> Pile:
    return Pile(
        discs.positions[r],
        Memories(discs.partners[r], discs.loads[r]),
        discs.history[r],
        discs.ticks[r : r + 1],
        discs.gains[r if discs.gains.shape[1] else 0],
        discs.excess[r],
        discs.diameters[r],
        _noise_of(discs.noise, r),
        discs.settings,
    )


@inline
def region_for(pile: Pile, region: Region) -> Region:
    """The region open to the replica's smallest disc."""
    return replaced(region, "inset", pile.diameter / 2 if len(pile.excess) else region.inset)


@inline
def wall_code(wall: int) -> int:
    """The partner under which a contact with a wall is kept."""
    return -2 - wall


@inline
def _slots_with(memory: Memories, disc: int, partner: int) -> int:
    return bits(load_half(memory.partners, SLOTS * disc) == partner)


@inline
def expect(memory: Memories, disc: int) -> None:
    """Start fetching a disc's contacts. They lie by id, an order that no cache foresees."""
    prefetch(memory.partners, SLOTS * disc)
    prefetch(memory.loads, KEPT * SLOTS * disc)
    prefetch(memory.loads, KEPT * SLOTS * disc + 3 * KEPT)


@inline
def recall(memory: Memories, disc: int, partner: int) -> Kept:
    """What was remembered of a contact, or zeros."""
    found = _slots_with(memory, disc, partner)
    slot = lowest_bit(found | 1 << SLOTS) % SLOTS  # or else the first, which is likeliest in cache
    loads, k, share = memory.loads.flat, at(KEPT * (SLOTS * disc + slot)), np.float32(found != 0)
    a, b, c, d = loads[k], loads[k + at(1)], loads[k + at(2)], loads[k + at(3)]
    return share * a, share * b, share * c, share * d


@inline
def remember_at(memory: Memories, disc: int, slot: int, partner: int, values: Kept) -> None:
    """With no slot free, the last is replaced: that costs only a colder start."""
    entry = at(SLOTS * disc + min(slot, SLOTS - 1))
    loads, k, memory.partners.flat[entry] = memory.loads.flat, at(KEPT) * entry, partner
    loads[k], loads[k + at(1)], loads[k + at(2)], loads[k + at(3)] = values


@inline
def free_slot(memory: Memories, disc: int) -> int:
    return lowest_bit(_slots_with(memory, disc, EMPTY) | 1 << SLOTS)


@inline
def remember(memory: Memories, disc: int, partner: int, values: Kept) -> None:
    remember_at(memory, disc, free_slot(memory, disc), partner, values)


@inline
def forget_disc(memory: Memories, disc: int) -> None:
    store(memory.partners, SLOTS * disc, like(load_half(memory.partners, 0), EMPTY))


@inline
def forget(pile: Pile) -> None:
    memory = pile.memory
    for disc in range(len(memory.partners)):
        forget_disc(memory, disc)
    pile.history[PRESSING] = 0
