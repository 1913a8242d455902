"""Contacts between discs: their arrangement in batches, and their memory from epoch to epoch.

A loaded contact is a spring, compressed in proportion to its force. When forces are scaled down,
for a shorter step or because the input has turned, the compression that is left over would push the
discs apart, faster than the input can. It becomes the contact's *allowance* instead: an overlap
that counts as touching, and that fades only under load, with the distance commanded.
"""

from typing import Any

import numpy as np

from fastswarm.kernels.common.tolerances import ALLOWANCE_FADES, DEEPEST
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array, at, load, on_stack, store
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    bits,
    convert,
    like,
    lowest_bit,
    maximum,
    minimum,
    ramp,
    sqrt,
    where,
)
from fastswarm.kernels.discs.disc_forces import FORCE_X, FORCE_Y, INVERSE, SQUEEZE, X, Y, row_of
from fastswarm.kernels.discs.state import PRESSING, Memories, Pile, recall, remember
from fastswarm.kernels.discs.workspace import (
    COLOURS,
    PAIR_ROWS,
    Pairs,
    Sorted,
    Workspace,
    first_pair,
)

_ROUND = 31  # colours that the bits of a disc's `taken` tell apart
_ID = 0xFFFFFFFF  # the part of a disc's rank that is its id
_SHAPE = 3 * WIDTH


@inline
def _colour(discs: Sorted, begin: int, end: int, pairs: Pairs, sizes: Array) -> int:
    """Give each pair the first colour free at both its discs, and count the pairs of each.

    Returns a bound on the colours used. Only a disc among far smaller ones needs a second round.
    """
    for first in range(0, COLOURS - _ROUND, _ROUND):
        for colour in range(first, first + _ROUND + 1):
            sizes[colour] = 0
        for pair in range(at(begin), at(end)):
            if first == 0 or pairs.colour[pair] == first:
                i, j = at(discs.first[pair]), at(discs.second[pair])
                colour = lowest_bit(~(pairs.taken[i] | pairs.taken[j]) | (1 << _ROUND))
                pairs.taken[i] |= 1 << colour
                pairs.taken[j] |= 1 << colour
                pairs.colour[pair] = first + colour
                sizes[at(first + colour)] += 1
        if sizes[first + _ROUND] == 0:
            return first + _ROUND
        for pair in range(at(begin), at(end)):
            pairs.taken[at(discs.first[pair])] = pairs.taken[at(discs.second[pair])] = 0
    return COLOURS // _ROUND * _ROUND + 1


@inline
def _reserve(pairs: Pairs, cursor: Array, place: int) -> int:
    """Turn the counts into each colour's first place, and make every last batch idle."""
    idle, zero = like(ramp(np.int32), pairs.first_stop - 1), like(ramp(np.float32), 0.0)
    for colour in range(len(cursor)):
        size, cursor[colour] = cursor[colour], place
        if size:
            place += -(-size // WIDTH) * WIDTH
            for ends in (pairs.links, pairs.discs):
                store(ends, 2 * place - 2 * WIDTH, idle)
                store(ends, 2 * place - WIDTH, idle)
            store(pairs.allowance, place - WIDTH, zero)
            for row in (FORCE_X, FORCE_Y):
                store(pairs.values, PAIR_ROWS * (place - WIDTH) + WIDTH * row, zero)
    return place


@inline
def _owner(discs: Sorted, i: int, j: int) -> tuple[int, int, np.float32]:
    """The id that remembers a contact, the other, and 1 if the first is that of disc i, else -1."""
    a, b = discs.rank[i], discs.rank[j]
    return min(a, b) & _ID, max(a, b) & _ID, np.float32(2 * (a < b) - 1)


@inline
def _link(memory: Memories, parts: Any, place: int, warmth: np.float32, shape: Array) -> None:
    """Link a contact into the trail, and add its remembered force to its discs' predictions.

    `shape` takes its separation and its discs' excess, in float64.
    """
    discs, pairs, latest, trail = parts
    lane = at(place) % at(WIDTH)
    end, row = at(2 * place) - lane, at(PAIR_ROWS) * (at(place) - lane) + lane
    i, j = at(pairs.discs[end]), at(pairs.discs[end + at(WIDTH)])
    pairs.links[end], pairs.links[end + at(WIDTH)] = latest[i], latest[j]
    latest[i] = pairs.first_stop + np.int64(end)
    latest[j] = pairs.first_stop + np.int64(end) + WIDTH
    shape[lane], shape[lane + at(WIDTH)] = discs.x[j] - discs.x[i], discs.y[j] - discs.y[i]
    shape[lane + at(2 * WIDTH)] = discs.excess[i] + discs.excess[j]

    owner, other, sign = _owner(discs, i, j)
    fx, fy, allowance, _ = recall(memory, owner, other)
    fx, fy = sign * warmth * fx, sign * warmth * fy
    pairs.values[row + at(WIDTH * FORCE_X)], pairs.values[row + at(WIDTH * FORCE_Y)] = fx, fy
    pairs.allowance[at(place)], pairs.label[at(place)] = allowance, owner * 0x9E3779B1 + other
    trail[i, 0], trail[i, 1] = trail[i, 0] - fx, trail[i, 1] - fy
    trail[j, 0], trail[j, 1] = trail[j, 0] + fx, trail[j, 1] + fy


@inline
def _measure(
    pairs: Pairs, place: int, shape: Array, scale: float, share: float, most: float
) -> None:
    """Write a batch's geometry. Allowances leave `share` of each compression, up to `most`."""
    x, y = load(shape, 0) * scale, load(shape, WIDTH) * scale
    square, reach = x * x + y * y, 1.0 + load(shape, 2 * WIDTH) * scale
    overlap, old = reach - sqrt(square), convert(load(pairs.allowance, place), x)
    loaded = abs(row_of(pairs, place, FORCE_X)) + abs(row_of(pairs, place, FORCE_Y)) > 0.0
    old = where(loaded, old, minimum(old, maximum(overlap, 0.0)))
    allowance = overlap - minimum((overlap - old) * share, most)
    allowance = maximum(minimum(allowance, maximum(old, overlap)), 0.0)
    reach, row = reach - allowance, PAIR_ROWS * place
    store(pairs.allowance, place, convert(allowance, np.float32))
    store(pairs.values, row + WIDTH * X, convert(x, np.float32))
    store(pairs.values, row + WIDTH * Y, convert(y, np.float32))
    store(pairs.values, row + WIDTH * SQUEEZE, convert(reach * reach - square, np.float32))
    store(pairs.values, row + WIDTH * INVERSE, 1.0 / convert(reach, np.float32))


@routine
def arrange_pairs(pile: Pile, work: Workspace, group: int) -> None:
    """Put a group's close pairs in batches, each with a share of the force it last carried."""
    discs, pairs, report = work.discs, work.pairs, work.team.reports[group]
    begin, orders = first_pair(work.team, group), work.team.orders[0]
    cursor = pairs.cursor[group][: _colour(discs, begin, report.listed, pairs, pairs.cursor[group])]
    report.pairs = _reserve(pairs, cursor, begin)
    for pair in range(at(begin), at(report.listed)):
        place = at(cursor[at(pairs.colour[pair])])
        cursor[at(pairs.colour[pair])] = place + at(1)
        end = at(2) * place - place % at(WIDTH)
        pairs.discs[end], pairs.discs[end + at(WIDTH)] = discs.first[pair], discs.second[pair]
    memory, parts = pile.memory, (discs, pairs, work.bodies.latest, work.bodies.trail)
    warmth, share = np.float32(orders.warmth), orders.warmth * pile.history[PRESSING]
    most, scale = 2 * DEEPEST * max(orders.step, orders.kick), 1 / pile.diameter
    shape = on_stack(_SHAPE, np.float64)
    for end in cursor:
        for first in range(begin, end, WIDTH):
            if end - first < WIDTH:  # An idle lane has two discs far apart.
                for k in range(0, _SHAPE, WIDTH):
                    store(shape, k, like(load(discs.x, 0), 8 * pile.diameter * (k == 0)))
            for place in range(first, min(first + WIDTH, end)):
                _link(memory, parts, place, warmth, shape)
            _measure(pairs, first, shape, scale, share, most)
        begin = -(-end // WIDTH) * WIDTH


@routine
def remember_pairs(pile: Pile, work: Workspace, group: int) -> None:
    discs, pairs, memory, orders = work.discs, work.pairs, pile.memory, work.team.orders[0]
    fading, pressing = 1 / (1 + orders.done * orders.step / ALLOWANCE_FADES), 0
    for place in range(first_pair(work.team, group), work.team.reports[group].pairs, WIDTH):
        loaded = abs(row_of(pairs, place, FORCE_X)) + abs(row_of(pairs, place, FORCE_Y)) > 0.0
        allowance = load(pairs.allowance, place)
        store(pairs.allowance, place, where(loaded, allowance * fading, allowance))
        pressing, worth = pressing | bits(loaded), bits(loaded | (allowance > 0.0))
        while worth:
            lane = lowest_bit(worth)
            worth &= worth - 1
            end, row = 2 * place + lane, PAIR_ROWS * place + lane
            owner, other, sign = _owner(
                discs, at(pairs.discs[at(end)]), at(pairs.discs[at(end + WIDTH)])
            )
            x, y = pairs.values[at(row + WIDTH * FORCE_X)], pairs.values[at(row + WIDTH * FORCE_Y)]
            kept = sign * x, sign * y, pairs.allowance[at(place + lane)], np.float32(0)
            remember(memory, owner, other, kept)
    if pressing:
        pile.history[PRESSING] = 1
