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

from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.common.random_streams import Stream, exponential, words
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

# At the epoch's start: the separation r, `R^2 - r.r` and `1 / R` for the distance R at contact.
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
    e: Real
    depth: Real  # `R e`, which is twice the overlap to first order


@inline
def row_of(pairs: Pairs, place: int, row: int) -> Real:
    return load(pairs.values, PAIR_ROWS * place + WIDTH * row)


@inline
def _measure(pairs: Pairs, place: int, apart: Real) -> _Contact:
    """A batch whose discs have moved `apart`. The shortest move keeps its digits in this form."""
    (dx, dy), inverse = unzip_xy(apart), row_of(pairs, place, INVERSE)
    x0, y0 = row_of(pairs, place, X), row_of(pairs, place, Y)
    x, y = x0 + dx, y0 + dy
    depth = fma(-dx, x0 + x, fma(-dy, y0 + y, row_of(pairs, place, SQUEEZE))) * inverse
    return _Contact(x * inverse, y * inverse, depth * inverse, depth)


@inline
def _gap(contact: _Contact) -> Real:
    return contact.depth * fma(maximum(contact.e, -1.0), -0.125, -0.5)


@routine
def draw_bridges(work: Workspace, group: int, stream: Stream) -> None:
    """Note each pair's gap at the start of a noisy step, and draw how near its path comes."""
    pairs, now, variance = work.pairs, work.bodies.now, 2 * work.team.orders[0].kick ** 2
    for place in range(first_pair(work.team, group), work.team.reports[group].pairs, WIDTH):
        apart = gather(now, pairs.discs, 2 * place + WIDTH) - gather(now, pairs.discs, 2 * place)
        draw = exponential(words(load(pairs.label, place), stream)[0])
        store(pairs.bridges, 2 * place, maximum(_gap(_measure(pairs, place, apart)), 0.0))
        store(pairs.bridges, 2 * place + WIDTH, draw * variance)


@inline
def _correct(pairs: Pairs, place: int, c: _Contact, rule: _Rule, noisy: bool) -> Real:
    """Update a batch's forces, and return their change."""
    fx, fy = row_of(pairs, place, FORCE_X), row_of(pairs, place, FORCE_Y)
    size_bits = reinterpret(fma(fx, fx, fy * fy), np.int32) >> 1
    turned = minimum(reinterpret(_INVERSE_ROOT - size_bits, np.float32) * rule.turn, 1.0)
    carried = fma(fx, c.nx, fy * c.ny) * maximum(1.0 + c.e, 0.0)
    leak = fma(carried, rule.leak, minimum(carried * SOFT, rule.slack))
    if noisy:
        gap, before = _gap(c), load(pairs.bridges, 2 * place)
        wanted = reflected_gap(gap - 2.0 * carried - before, load(pairs.bridges, 2 * place + WIDTH))
        push = fma(wanted - gap, GAIN, -leak)
    else:  # The series is that of the overlap over |n|. It must not steepen with the gap.
        push = fma(c.depth, fma(maximum(c.e, -0.5), 0.375 * GAIN, 0.5 * GAIN), -leak)
    push = fma(turned, carried, maximum(push, -carried))
    dx, dy = fma(push, c.nx, -(turned * fx)), fma(push, c.ny, -(turned * fy))
    store(pairs.values, PAIR_ROWS * place + WIDTH * FORCE_X, fx + dx)
    store(pairs.values, PAIR_ROWS * place + WIDTH * FORCE_Y, fy + dy)
    return zip_xy(dx, dy)


@inline
def _sweep(pairs: Pairs, places: Any, trail: Array, rule: _Rule, noisy: bool) -> float:
    deepest = like(ramp(np.float32), 0.0)
    for place in places:
        a, b = gather(trail, pairs.links, 2 * place), gather(trail, pairs.links, 2 * place + WIDTH)
        contact, stop = _measure(pairs, place, b - a), pairs.first_stop + 2 * place
        change = _correct(pairs, place, contact, rule, noisy)
        deepest = maximum(contact.depth, deepest)
        store(trail, 2 * stop, a - change)
        store(trail, 2 * (stop + WIDTH), b + change)
    return 0.5 * largest(deepest)


@routine
def sweep_pairs(work: Workspace, group: int) -> None:
    """Correct each of a group's contacts once, and report the deepest overlap that was met."""
    orders, report, trail = work.team.orders[0], work.team.reports[group], work.bodies.trail
    rule = _Rule(TURN * max(orders.step, orders.kick), SLACK * orders.step, orders.leak)
    places = range(first_pair(work.team, group), report.pairs, WIDTH)
    if orders.kick > 0:
        report.overlap = _sweep(work.pairs, places, trail, rule, True)
    else:
        report.overlap = _sweep(work.pairs, places, trail, rule, False)
