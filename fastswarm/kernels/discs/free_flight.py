"""The exact path of discs that do not press on each other.

Every disc is moved as if it were alone, and the move stands if no pair came closer than contact.
That keeps plans exact, and crosses open space in one stride.
"""

import math

import numpy as np

from fastswarm.kernels.common.tolerances import PRESSED, SKIN
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import at, load, store
from fastswarm.kernels.compiler.simd import WIDTH, Real, bits, like, ramp
from fastswarm.kernels.discs.broad_phase import find_pairs, separation, take_sizes
from fastswarm.kernels.discs.state import FASTEST, Pile
from fastswarm.kernels.discs.wall_geometry import region_of_discs
from fastswarm.kernels.discs.workspace import Motion, Sorted
from fastswarm.kernels.motion.move import move
from fastswarm.kernels.motion.region import TINY, Region, touch_gap


@routine
def take_input(pile: Pile, u: tuple[float, float], discs: Sorted, motion: Motion) -> None:
    """Give each sorted disc the input, with its own speed factor and heading bias."""
    slots = len(pile.positions) + WIDTH
    if len(pile.gains) == 0:
        for i in range(slots):
            motion.ux[i], motion.uy[i] = u[0], u[1]
        return
    for i in range(slots):
        gx, gy = pile.gains[at(discs.ids[i]), 0], pile.gains[at(discs.ids[i]), 1]
        motion.ux[i], motion.uy[i] = gx * u[0] - gy * u[1], gx * u[1] + gy * u[0]


@routine
def _move_alone(region: Region, discs: Sorted, motion: Motion, n: int, span: float) -> bool:
    """Find each disc's end after the time `span`. True if they all moved alike."""
    touch, alike = touch_gap(region, discs.x), True
    for i in range(0, n, WIDTH):
        x0, y0 = load(discs.x, i), load(discs.y, i)
        own = region_of_discs(region, load(discs.excess, i))
        x, y = move(own, x0, y0, load(motion.ux, i) * span, load(motion.uy, i) * span, touch)
        store(motion.end_x, i, x)
        store(motion.end_y, i, y)
        dx, dy = motion.end_x[0] - discs.x[0], motion.end_y[0] - discs.y[0]
        alike &= not bits(abs(x - x0 - dx) + abs(y - y0 - dy) > touch)
    return alike


@inline
def _travel(discs: Sorted, motion: Motion, i: int, span: float) -> tuple[float, float, float]:
    """A disc's displacement, and how far its path may stray from that straight line."""
    dx, dy = motion.end_x[at(i)] - discs.x[at(i)], motion.end_y[at(i)] - discs.y[at(i)]
    lost = abs(dx - motion.ux[at(i)] * span) + abs(dy - motion.uy[at(i)] * span)
    return dx, dy, min(lost, abs(dx) + abs(dy))


@inline
def _path(region: Region, discs: Sorted, motion: Motion, i: int, span: float) -> tuple[Real, Real]:
    """A disc's place at WIDTH evenly spaced times."""
    times = (ramp(np.float64) + 1.0) * (span / WIDTH)
    x, y = like(times, discs.x[i]), like(times, discs.y[i])
    own = region_of_discs(region, like(times, discs.excess[i]))
    return move(own, x, y, motion.ux[i] * times, motion.uy[i] * times, touch_gap(region, discs.x))


@routine
def _any_pair_presses(
    region: Region, discs: Sorted, motion: Motion, count: int, span: float, diameter: float
) -> bool:
    slack = PRESSED * diameter + touch_gap(region, discs.x)
    for pair in range(count):
        i, j = int(discs.first[pair]), int(discs.second[pair])
        ax, ay, stray_a = _travel(discs, motion, i, span)
        bx, by, stray_b = _travel(discs, motion, j, span)
        dx, dy = bx - ax, by - ay
        if abs(dx) + abs(dy) <= 0.01 * slack:
            continue
        x, y = separation(discs, pair)
        allowed = (
            min(diameter + discs.excess[i] + discs.excess[j], math.sqrt(x * x + y * y)) - slack
        )
        t = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy + TINY), 0.0), 1.0)
        nearest = math.sqrt((x + t * dx) ** 2 + (y + t * dy) ** 2)
        if nearest + stray_a + stray_b < allowed:
            return True
        if nearest - stray_a - stray_b < allowed:  # The paths bend, so follow them.
            px, py = _path(region, discs, motion, i, span)
            qx, qy = _path(region, discs, motion, j, span)
            if bits((qx - px) * (qx - px) + (qy - py) * (qy - py) < allowed * allowed):
                return True
    return False


@inline
def _list_by_id(pile: Pile, discs: Sorted) -> None:
    n = len(pile.positions)
    for i in range(n + WIDTH):
        disc = i if i < n else 0
        discs.ids[i], discs.x[i], discs.y[i] = (
            disc,
            pile.positions[disc, 0],
            pile.positions[disc, 1],
        )
    take_sizes(pile.excess, discs, n)


@routine
def fly(
    pile: Pile, region: Region, u: tuple[float, float], span: float, discs: Sorted, motion: Motion
) -> tuple[float, bool]:
    """Advance by the time `span` or less. Returns the time taken, which is 0 if discs collide,
    and whether they moved as one.
    """
    n, diameter = len(pile.positions), pile.diameter
    # Walls only ever take part of the input away, so no two discs close faster than it.
    closing = math.hypot(u[0], u[1]) * (2 * pile.history[FASTEST] if len(pile.gains) else 1)
    safe = SKIN * diameter / max(closing, TINY)
    _list_by_id(pile, discs)
    take_input(pile, u, discs, motion)
    while span > safe and not _move_alone(region, discs, motion, n, span):
        span = max(span / 4, safe)
    as_one = span > safe or _move_alone(region, discs, motion, n, span)
    if not as_one:
        count = find_pairs(pile.positions, pile.excess, diameter + closing * span, discs)
        take_input(pile, u, discs, motion)
        _move_alone(region, discs, motion, n, span)
        if _any_pair_presses(region, discs, motion, count, span, diameter):
            return 0.0, False
    for i in range(n):
        disc = at(discs.ids[i])
        pile.positions[disc, 0], pile.positions[disc, 1] = motion.end_x[i], motion.end_y[i]
    return span, as_one
