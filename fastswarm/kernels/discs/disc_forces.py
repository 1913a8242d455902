"""The solver's sweep over the contacts between discs.

A contact's force is the push that it gives its second disc in one step. Each sweep corrects its
normal part, the load, by the overlap that remains, in projected Gauss-Seidel order:

    load <- max(0, load + GAIN overlap - leak(load))

The leak damps ringing, and bounds the load where discs cannot move apart. A touching pair's
separation over its distance at contact is nearly its normal n, so short series in `e = 1 - n.n`
stand in for every root and quotient.

A force that turned with its normal at once would pump energy into the pile's soft modes, because
its size answers only over several steps. The pile would shiver and flow like a liquid. So it turns
by the share `turn / |force|` of the angle in each step: a light one at once, a heavy one slowly.

With noise a pair is pushed not to contact but to the gap at which a reflected Brownian path ends,
as `motion.reflection` draws it. The pushes of the other contacts count as that path's drift. This
is exact for a lone pair, and under a steady load gives the gaps of Boltzmann's distribution,
however much smaller than a kick they are.
"""

from typing import NamedTuple

import numpy as np

from fastswarm.kernels.common.random_streams import Noise, exponential, streams_for, words
from fastswarm.kernels.common.tolerances import GAIN, SLACK, SOFT, TURN
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array, gather, load, store, unzip_xy, zip_xy
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Real,
    fma,
    largest,
    like,
    maximum,
    minimum,
    ramp,
    reinterpret,
)
from fastswarm.kernels.discs.workspace import PAIR_ROWS, Pairs, Workspace, first_pair
from fastswarm.kernels.motion.reflection import reflected_gap

# At the epoch's start: `n = r / R`, `R e` and `1 / R`, for the separation r and R at contact.
X, Y, SQUEEZE, INVERSE, FORCE_X, FORCE_Y = range(PAIR_ROWS)
_INVERSE_ROOT = 0x5F3759DF  # less half the bits of x, these are the bits of 1 / sqrt(x) within 4%


class _Rule(NamedTuple):
    """The constants of a contact's update, for one length of step."""

    turn: float
    slack: float  # the most of a load that leaks at the rate SOFT
    leak: float  # share of any load that leaks besides


class _Contact(NamedTuple):
    nx: Real
    ny: Real
    closeness: Real  # `1 + e`
    depth: Real  # `R e`, which is twice the overlap to first order


@inline
def row_of(pairs: Pairs, place: int, row: int) -> Real:
    return load(pairs.values, PAIR_ROWS * place + WIDTH * row)


@inline
def of_both(values: Array, picks: Array, place: int) -> tuple[Real, Real]:
    """The values at a batch's first discs and at its second ones, by `discs` or by `links`."""
    return gather(values, picks, 2 * place), gather(values, picks, 2 * place + WIDTH)


@inline
def _measure(pairs: Pairs, place: int, apart: Real) -> _Contact:
    """A batch whose discs have moved `apart`. The shortest move keeps its digits in this form."""
    (dx, dy), inverse = unzip_xy(apart), row_of(pairs, place, INVERSE)
    x0, y0 = row_of(pairs, place, X), row_of(pairs, place, Y)
    nx, ny = fma(dx, inverse, x0), fma(dy, inverse, y0)
    depth = fma(-dx, x0 + nx, fma(-dy, y0 + ny, row_of(pairs, place, SQUEEZE)))
    return _Contact(nx, ny, fma(depth, inverse, 1.0), depth)


@inline
def _gap(contact: _Contact) -> Real:
    return contact.depth * fma(maximum(contact.closeness, 0.0), -0.125, -0.375)


@routine
def draw_bridges(work: Workspace, group: int, noise: Noise, tick: int) -> None:
    """Note each pair's gap at the start of a noisy step, and draw how near its path comes."""
    pairs, now, variance = work.pairs, work.bodies.now, 2 * work.team.orders[0].kick ** 2
    stream = streams_for(noise.seed, noise.first_replica, tick)[1]
    for place in range(first_pair(work.team, group), work.team.reports[group].pairs, WIDTH):
        first, second = of_both(now, pairs.discs, place)
        draw = exponential(words(load(pairs.label, place), stream)[0])
        store(pairs.bridges, 2 * place, maximum(_gap(_measure(pairs, place, second - first)), 0.0))
        store(pairs.bridges, 2 * place + WIDTH, draw * variance)


@inline
def _correct(pairs: Pairs, place: int, c: _Contact, rule: _Rule, noise: Noise | None) -> Real:
    """Update a batch's forces, and return their change."""
    fx, fy = row_of(pairs, place, FORCE_X), row_of(pairs, place, FORCE_Y)
    size_bits = reinterpret(fma(fx, fx, fy * fy), np.int32) >> 1
    turned = minimum(reinterpret(_INVERSE_ROOT - size_bits, np.float32) * rule.turn, 1.0)
    # Each contact waits for the last of its discs, so the way from `c` to the result is kept short.
    along, scale = fma(fx, c.nx, fy * c.ny), maximum(c.closeness, 0.0)
    kept = fma(along, turned - rule.leak, -minimum(along * SOFT, rule.slack)) * scale
    carried = along * scale
    if noise is not None:
        gap, before = _gap(c), load(pairs.bridges, 2 * place)
        wanted = reflected_gap(gap - 2.0 * carried - before, load(pairs.bridges, 2 * place + WIDTH))
        push = fma(wanted - gap, GAIN, kept)
    else:  # The series is that of the overlap over |n|. It must not steepen with the gap.
        push = fma(c.depth, fma(maximum(c.closeness, 0.5), 0.375 * GAIN, 0.125 * GAIN), kept)
    push = maximum(push, carried * (turned - 1.0))
    dx, dy = fma(push, c.nx, -(turned * fx)), fma(push, c.ny, -(turned * fy))
    store(pairs.values, PAIR_ROWS * place + WIDTH * FORCE_X, fx + dx)
    store(pairs.values, PAIR_ROWS * place + WIDTH * FORCE_Y, fy + dy)
    return zip_xy(dx, dy)


@inline
def _push(pairs: Pairs, trail: Array, place: int, ends: tuple[Real, Real], change: Real) -> None:
    stop = pairs.first_stop + 2 * place
    store(trail, 2 * stop, ends[0] - change)
    store(trail, 2 * (stop + WIDTH), ends[1] + change)


@inline
def _solve(
    pairs: Pairs,
    trail: Array,
    place: int,
    ends: tuple[Real, Real],
    rule: _Rule,
    noise: Noise | None,
) -> Real:
    """Returns the depth that a batch's contacts had."""
    contact = _measure(pairs, place, ends[1] - ends[0])
    _push(pairs, trail, place, ends, _correct(pairs, place, contact, rule, noise))
    return contact.depth


@inline
def repeat_force(pairs: Pairs, trail: Array, place: int) -> None:
    """Push a batch's discs with the forces that it has."""
    force = zip_xy(row_of(pairs, place, FORCE_X), row_of(pairs, place, FORCE_Y))
    _push(pairs, trail, place, of_both(trail, pairs.links, place), force)


@routine
def sweep_pairs(work: Workspace, group: int, noise: Noise | None) -> None:
    """Correct each of a group's contacts once, and report the deepest overlap that was met.

    Within a colour, a batch's discs are fetched while the one before is being worked out.
    """
    orders, report = work.team.orders[0], work.team.reports[group]
    rule = _Rule(TURN * max(orders.step, orders.kick), SLACK * orders.step, orders.leak)
    pairs, trail, place = work.pairs, work.bodies.trail, first_pair(work.team, group)
    deepest = like(ramp(np.float32), 0.0)
    for end in pairs.cursor[group][: report.colours]:
        ends = of_both(trail, pairs.links, place)
        while place + WIDTH < end:
            coming = of_both(trail, pairs.links, place + WIDTH)
            deepest = maximum(_solve(pairs, trail, place, ends, rule, noise), deepest)
            place, ends = place + WIDTH, coming
        deepest = maximum(_solve(pairs, trail, place, ends, rule, noise), deepest)
        place += WIDTH
    report.overlap = 0.5 * largest(deepest)
