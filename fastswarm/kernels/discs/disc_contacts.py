"""Contacts between discs: their arrangement in batches, and the solver's sweep over them.

A contact's force is the push that it gives its second disc in one step. Each sweep corrects its
normal part, the load, by the overlap that remains, in projected Gauss-Seidel order:

    load <- max(0, load + GAIN overlap - leak(load))

The leak damps ringing, and bounds the load where a row is wedged between walls. In diameters a
touching pair's separation r is nearly its own normal, so short series in `1 - r.r` stand in for
every root and quotient.

A force that turned with its normal at once would pump energy into the pile's soft modes, because
its size answers only over several steps. The pile would shiver and flow like a liquid. So it turns
by the share `turn / |force|` of the angle in each step: a light one at once, a heavy one slowly.
"""

from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.common.tolerances import GAIN, LEAK, SLACK, SOFT, TURN
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array, at, gather, load, store, unzip_xy, zip_xy
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Real,
    bits,
    fma,
    largest,
    like,
    lowest_bit,
    maximum,
    minimum,
    ramp,
    reinterpret,
)
from fastswarm.kernels.discs.state import PRESSING, Pile, recall, remember
from fastswarm.kernels.discs.workspace import COLOURS, PAIR_ROWS, Pairs, Sorted, Workspace

_X, _Y, _FORCE_X, _FORCE_Y = range(PAIR_ROWS)
_INVERSE_ROOT = 0x5F3759DF  # less half the bits of x, these are the bits of 1 / sqrt(x) within 4%


class Rule(NamedTuple):
    """The constants of a contact's update, for one length of step."""

    turn: float
    soft: float  # share of a light load that leaks in a step
    slack: float  # the most that leaks so
    leak: float  # share of any load that leaks besides


@inline
def rule_for(step: float, stride: float) -> Rule:
    """A step cut short of the stride leaks a larger share, so that overlaps stay as they are."""
    cut = min(stride / step, 50.0)
    return Rule(TURN * step, SOFT * cut, SLACK * stride, LEAK * cut)


@inline
def _colour(discs: Sorted, begin: int, end: int, pairs: Pairs, sizes: Array) -> None:
    """Give each pair the first colour free at both its discs, and count the pairs of each."""
    for colour in range(COLOURS):
        sizes[colour] = 0
    for pair in range(at(begin), at(end)):
        i, j = at(discs.first[pair]), at(discs.second[pair])
        colour = lowest_bit(~(pairs.taken[i] | pairs.taken[j]) | (1 << (COLOURS - 1)))
        pairs.taken[i] |= 1 << colour
        pairs.taken[j] |= 1 << colour
        pairs.colour[pair] = colour
        sizes[at(colour)] += 1


@inline
def _reserve(pairs: Pairs, cursor: Array, place: int) -> int:
    """Turn the counts into each colour's first place, and make every last batch idle."""
    idle, zero = like(ramp(np.int32), pairs.first_stop - 1), like(ramp(np.float32), 0.0)
    for colour in range(COLOURS):
        size, cursor[colour] = cursor[colour], place
        if size:
            place += -(-size // WIDTH) * WIDTH
            store(pairs.links, 2 * place - 2 * WIDTH, idle)
            store(pairs.links, 2 * place - WIDTH, idle)
            for row, value in enumerate((2.0, 0.0, 0.0, 0.0)):
                store(pairs.values, PAIR_ROWS * (place - WIDTH) + WIDTH * row, zero + value)
    return place


@inline
def _fill(pile: Pile, work: Workspace, place: int, scale: float, warmth: float) -> None:
    """Link a contact into the trail, and add its remembered force to its discs' predictions."""
    discs, pairs, latest, trail = work.discs, work.pairs, work.bodies.latest, work.bodies.trail
    batch, lane = at(place) // at(WIDTH), at(place) % at(WIDTH)
    i, j = at(pairs.discs[batch, 0, lane]), at(pairs.discs[batch, 1, lane])
    stop = pairs.first_stop + 2 * place - np.int64(lane)
    pairs.links[batch, 0, lane], pairs.links[batch, 1, lane] = latest[i], latest[j]
    latest[i], latest[j] = stop, stop + WIDTH
    pairs.values[batch, _X, lane] = (discs.x[j] - discs.x[i]) * scale
    pairs.values[batch, _Y, lane] = (discs.y[j] - discs.y[i]) * scale
    a, b = discs.ids[i], discs.ids[j]
    fx, fy = recall(pile, min(a, b), max(a, b), warmth * (2 * (a < b) - 1))
    pairs.values[batch, _FORCE_X, lane], pairs.values[batch, _FORCE_Y, lane] = fx, fy
    trail[i, 0], trail[i, 1] = trail[i, 0] - fx, trail[i, 1] - fy
    trail[j, 0], trail[j, 1] = trail[j, 0] + fx, trail[j, 1] + fy


@routine
def arrange_pairs(pile: Pile, work: Workspace, group: int) -> None:
    """Put a group's close pairs in batches, each with a share of the force it last carried."""
    discs, pairs, report = work.discs, work.pairs, work.team.reports[group]
    cursor, begin = pairs.cursor[group], group * pairs.room
    _colour(discs, begin, report.listed, pairs, cursor)
    report.pairs = _reserve(pairs, cursor, begin)
    for pair in range(at(begin), at(report.listed)):
        colour = at(pairs.colour[pair])
        batch, lane = at(cursor[colour]) // at(WIDTH), at(cursor[colour]) % at(WIDTH)
        cursor[colour] += 1
        pairs.discs[batch, 0, lane] = discs.first[pair]
        pairs.discs[batch, 1, lane] = discs.second[pair]
    scale, warmth = 1 / pile.settings.diameter, work.team.orders[0].warmth
    for end in cursor:
        for place in range(begin, end):
            _fill(pile, work, place, scale, warmth)
        begin = -(-end // WIDTH) * WIDTH


@inline
def _correct(values: Array, row: int, x: Real, y: Real, rule: Rule) -> tuple[Real, Real, Real]:
    """Update a batch's forces for the separation `x, y`. Returns their change, and `1 - r.r`."""
    fx, fy = load(values, row + WIDTH * _FORCE_X), load(values, row + WIDTH * _FORCE_Y)
    size_bits = reinterpret(fma(fx, fx, fy * fy), np.int32) >> 1
    turned = minimum(reinterpret(_INVERSE_ROOT - size_bits, np.float32) * rule.turn, 1.0)
    # Series in e = 1 - r.r, for 1 / r.r and 1 / |r| - 1. The second must not steepen with the gap.
    e = fma(-x, x, fma(-y, y, 1.0))
    carried, near = fma(fx, x, fy * y) * maximum(1.0 + e, 0.0), maximum(e, -0.5)
    leak = fma(carried, rule.leak, minimum(carried * rule.soft, rule.slack))
    push = maximum(fma(near, fma(near, 0.375 * GAIN, 0.5 * GAIN), -leak), -carried)
    push = fma(turned, carried, push)
    dx, dy = fma(push, x, -(turned * fx)), fma(push, y, -(turned * fy))
    store(values, row + WIDTH * _FORCE_X, fx + dx)
    store(values, row + WIDTH * _FORCE_Y, fy + dy)
    return dx, dy, e


@routine
def sweep_pairs(pairs: Pairs, group: int, report: Any, trail: Array, rule: Rule) -> None:
    deepest = like(ramp(np.float32), 0.0)
    for place in range(group * pairs.room, report.pairs, WIDTH):
        row, stop = PAIR_ROWS * place, pairs.first_stop + 2 * place
        a, b = gather(trail, pairs.links, 2 * place), gather(trail, pairs.links, 2 * place + WIDTH)
        x, y = unzip_xy(b - a)
        x, y = x + load(pairs.values, row + WIDTH * _X), y + load(pairs.values, row + WIDTH * _Y)
        dx, dy, e = _correct(pairs.values, row, x, y, rule)
        deepest, change = maximum(e, deepest), zip_xy(dx, dy)
        store(trail, 2 * stop, a - change)
        store(trail, 2 * (stop + WIDTH), b + change)
    report.overlap = 0.5 * largest(deepest)


@routine
def remember_pairs(pile: Pile, work: Workspace, group: int) -> None:
    pairs, ids, pressing = work.pairs, work.discs.ids, 0
    for place in range(group * pairs.room, work.team.reports[group].pairs, WIDTH):
        batch, row = at(place // WIDTH), PAIR_ROWS * place
        fx, fy = (
            load(pairs.values, row + WIDTH * _FORCE_X),
            load(pairs.values, row + WIDTH * _FORCE_Y),
        )
        loaded = bits(abs(fx) + abs(fy) > 0.0)
        pressing |= loaded
        while loaded:
            lane = at(lowest_bit(loaded))
            loaded &= loaded - 1
            a, b = ids[at(pairs.discs[batch, 0, lane])], ids[at(pairs.discs[batch, 1, lane])]
            sign = np.float32(2 * (a < b) - 1)
            x, y = pairs.values[batch, _FORCE_X, lane], pairs.values[batch, _FORCE_Y, lane]
            remember(pile, min(a, b), max(a, b), sign * x, sign * y)
    if pressing:
        pile.history[PRESSING] = 1
