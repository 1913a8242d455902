"""Easing overlapping discs apart, without friction and by about the least that will do."""

import math

from fastswarm.kernels.compiler.decorators import inline, kernel
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.compiler.simd import WIDTH
from fastswarm.kernels.discs.broad_phase import deepest_overlap, find_pairs, settle_at, unsort
from fastswarm.kernels.discs.workspace import Motion, Sorted
from fastswarm.kernels.motion.region import Region

_REACH = 1.1  # diameters
_SWEEPS = 6  # between searches
_RELAXATION = 1.7  # over-relaxation spreads a squeeze through a pile in far fewer sweeps


@inline
def _push_apart(discs: Sorted, count: int, x: Array, y: Array, spacing: float) -> None:
    for pair in range(count):
        i, j = at(discs.first[pair]), at(discs.second[pair])
        dx, dy = x[j] - x[i], y[j] - y[i]
        if dx * dx + dy * dy < spacing * spacing:
            distance = math.sqrt(dx * dx + dy * dy)
            push = 0.5 * (spacing - distance)
            push = min(_RELAXATION * push, push + 0.005 * spacing)
            if distance == 0:  # Any direction will do, but not the same one for every pair.
                dx, dy, distance = pair % 7 - 3.0, 1.0, math.sqrt((pair % 7 - 3.0) ** 2 + 1)
            dx, dy = dx * push / distance, dy * push / distance
            x[i], y[i], x[j], y[j] = x[i] - dx, y[i] - dy, x[j] + dx, y[j] + dy


@kernel
def ease(
    positions: Array,
    region: Region,
    diameter: float,
    tolerance: float,
    rounds: int,
    discs: Sorted,
    motion: Motion,
) -> tuple[float, int, int]:
    """Bring every overlap within the tolerance, in at most `rounds` rounds.

    Returns the largest overlap that remains, in diameters, and the two discs that have it.
    """
    n, x, y = len(positions), motion.end_x, motion.end_y
    while True:
        count = find_pairs(positions, _REACH * diameter, discs)
        overlap, pair = deepest_overlap(discs, 0, count, diameter)
        if overlap <= tolerance or rounds == 0:
            return overlap, discs.ids[discs.first[pair]], discs.ids[discs.second[pair]]
        for _ in range(_SWEEPS):
            for i in range(n + WIDTH):
                x[i], y[i] = discs.x[i], discs.y[i]
            _push_apart(discs, count, x, y, diameter * (1 - 0.7 * tolerance))
            settle_at(region, x, y, discs, 0, n)
        unsort(discs, positions, 0, n)
        rounds -= 1
