"""Easing overlapping discs apart, without friction and by about the least that will do.

Each pair is pushed apart in turn, forwards through the list and then backwards. A squeeze spreads
that way as heat does, which in a deep pile or a wedge would take millions of sweeps. So discs that
are being pushed keep a share of their last move, which grows with the sweeps as in Nesterov's
method. The sweep goes both ways because only a symmetric one is stable with momentum.
"""

import math

from fastswarm.kernels.compiler.decorators import inline, kernel, routine
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.compiler.simd import WIDTH
from fastswarm.kernels.discs.broad_phase import deepest_overlap, find_pairs, unsort
from fastswarm.kernels.discs.wall_geometry import settle_at
from fastswarm.kernels.discs.workspace import Motion, Sorted
from fastswarm.kernels.motion.region import Region

_REACH = 1.15  # diameters
_SWEEPS = 4  # between searches
_AIM = 0.7  # of the tolerance
_LONGEST = 0.15  # diameters along each axis in a sweep, so that no disc jumps a wall
_COASTING = 0.8  # share of its move that a disc keeps after a sweep in which nothing pushed it


@routine
def _push_apart(discs: Sorted, count: int, x: Array, y: Array, diameter: float, aim: float) -> None:
    for k in range(2 * count):
        pair = at(min(k, 2 * count - 1 - k))
        i, j = at(discs.first[pair]), at(discs.second[pair])
        a, b, dx, dy = discs.excess[i], discs.excess[j], x[j] - x[i], y[j] - y[i]
        spacing = diameter + a + b - aim * (diameter + 2 * min(a, b))
        if dx * dx + dy * dy < spacing * spacing:
            distance = math.sqrt(dx * dx + dy * dy)
            push = 0.5 * (spacing - distance)
            if distance == 0:  # Any direction will do, but not the same one for every pair.
                dx, dy, distance = k % 7 - 3.0, 1.0, math.sqrt((k % 7 - 3.0) ** 2 + 1)
            dx, dy = dx * push / distance, dy * push / distance
            x[i], y[i], x[j], y[j] = x[i] - dx, y[i] - dy, x[j] + dx, y[j] + dy


@inline
def _sweep(
    region: Region,
    discs: Sorted,
    motion: Motion,
    sizes: tuple[int, int],
    lengths: tuple[float, ...],
) -> None:
    """`motion.ux` and `uy` hold each disc's last move, by id."""
    (n, count), (diameter, aim, momentum) = sizes, lengths
    x, y, vx, vy, most = motion.end_x, motion.end_y, motion.ux, motion.uy, _LONGEST * diameter
    for i in range(n + WIDTH):
        disc = at(discs.ids[i])
        x[i], y[i] = discs.x[i] + momentum * vx[disc], discs.y[i] + momentum * vy[disc]
    _push_apart(discs, count, x, y, diameter, aim)
    for i in range(n):
        disc, x0, y0 = at(discs.ids[i]), discs.x[i], discs.y[i]
        if x[i] == x0 + momentum * vx[disc] and y[i] == y0 + momentum * vy[disc]:
            x[i], y[i] = x0 + _COASTING * (x[i] - x0), y0 + _COASTING * (y[i] - y0)
        x[i], y[i] = min(max(x[i], x0 - most), x0 + most), min(max(y[i], y0 - most), y0 + most)
        vx[disc], vy[disc] = x0, y0
    settle_at(region, x, y, discs, 0, n)
    for i in range(n):
        disc = at(discs.ids[i])
        vx[disc], vy[disc] = discs.x[i] - vx[disc], discs.y[i] - vy[disc]


@kernel
def ease(
    positions: Array,
    excess: Array,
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
    n, sweeps = len(positions), 0
    for i in range(n):
        motion.ux[i] = motion.uy[i] = 0.0
    while True:
        count = find_pairs(positions, excess, _REACH * diameter, discs)
        overlap, pair = deepest_overlap(discs, 0, count, diameter)
        if overlap <= tolerance or sweeps >= rounds * _SWEEPS:
            return overlap, discs.ids[discs.first[pair]], discs.ids[discs.second[pair]]
        for _ in range(_SWEEPS):
            lengths = diameter, _AIM * tolerance, sweeps / (sweeps + 8)
            _sweep(region, discs, motion, (n, count), lengths)
            sweeps += 1
        unsort(discs, positions, 0, n)
