"""Contacts between discs: their arrangement in batches, and their memory from epoch to epoch.

A loaded contact is a spring, compressed in proportion to its force. When forces are scaled down,
for a shorter step or because the input has turned, the compression that is left over would push the
discs apart, faster than the input can. It becomes the contact's *allowance* instead: an overlap
that counts as touching, and that fades only under load, with the distance commanded.
"""

import numpy as np

from fastswarm.kernels.common.random_streams import Noise
from fastswarm.kernels.common.tolerances import ALLOWANCE_FADES, DEEPEST
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.lanes import take
from fastswarm.kernels.compiler.load_store import Array, at, load, store
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Real,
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
from fastswarm.kernels.discs.disc_forces import (
    FORCE_X,
    FORCE_Y,
    INVERSE,
    SQUEEZE,
    X,
    Y,
    of_both,
    repeat_force,
    row_of,
)
from fastswarm.kernels.discs.state import (
    EMPTY,
    PRESSING,
    Pile,
    expect,
    free_slot,
    recall,
    remember_at,
)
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


@inline
def _colour(discs: Sorted, begin: int, end: int, pairs: Pairs, sizes: Array) -> int:
    """Give each pair the first colour free at both its discs, and count the pairs of each.

    Returns how many were used. Only a disc among far smaller ones needs a second round.
    """
    for first in range(0, COLOURS - _ROUND, _ROUND):
        for colour in range(first, first + _ROUND + 1):
            sizes[colour] = 0
        for pair in range(at(begin), at(end)):
            if first == 0 or pairs.place[pair] == first:
                i, j = at(discs.first[pair]), at(discs.second[pair])
                colour = lowest_bit(~(pairs.taken[i] | pairs.taken[j]) | (1 << _ROUND))
                pairs.taken[i] |= 1 << colour
                pairs.taken[j] |= 1 << colour
                pairs.place[pair] = first + colour
                sizes[at(first + colour)] += 1
        for colour in range(first, first + _ROUND + 1):
            if sizes[colour] == 0:
                return colour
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
def _seat(pile: Pile, work: Workspace, begin: int, end: int, cursor: Array) -> None:
    """Give each pair its place, and its share of the force that it last carried.

    Its first disc becomes the one that remembers it. In the list's order the memory is read once
    over, and by colours it would be read many times.
    """
    discs, pairs, memory = work.discs, work.pairs, pile.memory
    warmth = np.float32(work.team.orders[0].warmth)
    for pair in range(at(begin), at(end)):
        i, j, colour = at(discs.first[pair]), at(discs.second[pair]), at(pairs.place[pair])
        expect(memory, discs.ids[j + at(WIDTH)])
        a, b, place = discs.rank[i], discs.rank[j], at(cursor[colour])
        i, j = (i, j) if a < b else (j, i)
        discs.first[pair], discs.second[pair] = i, j
        cursor[colour], pairs.place[pair] = place + at(1), place
        lane = place % at(WIDTH)
        first, row = at(2) * place - lane, at(PAIR_ROWS) * (place - lane) + lane
        pairs.discs[first], pairs.discs[first + at(WIDTH)] = i, j
        fx, fy, pairs.allowance[place], _ = recall(memory, min(a, b) & _ID, max(a, b) & _ID)
        pairs.values[row + at(WIDTH * FORCE_X)] = warmth * fx
        pairs.values[row + at(WIDTH * FORCE_Y)] = warmth * fy


@inline
def _link(pairs: Pairs, latest: Array, place: int, count: int) -> None:
    """Append a batch's first `count` contacts to the trail."""
    for lane in range(at(2 * place), at(2 * place + count)):
        for end in (lane, lane + at(WIDTH)):
            disc = at(pairs.discs[end])
            pairs.links[end], latest[disc] = latest[disc], at(pairs.first_stop) + end


@inline
def _label(pairs: Pairs, ids: Array, place: int, noise: Noise | None) -> None:
    if noise is not None:
        first, second = load(pairs.discs, 2 * place), load(pairs.discs, 2 * place + WIDTH)
        store(pairs.label, place, take(ids, first) * 0x9E3779B1 + take(ids, second))


@inline
def _shape(
    pile: Pile, work: Workspace, place: int, count: int, scale: float
) -> tuple[Real, Real, Real]:
    """A batch's separations and distances at contact. An idle lane has two discs far apart."""
    discs, pairs = work.discs, work.pairs
    (xi, xj), (yi, yj) = of_both(discs.x, pairs.discs, place), of_both(discs.y, pairs.discs, place)
    reach, used = like(xi, 1.0), ramp(np.float64) < count
    if len(pile.excess):
        a, b = of_both(discs.excess, pairs.discs, place)
        reach += where(used, (a + b) * scale, 0.0)
    return where(used, (xj - xi) * scale, 8.0), (yj - yi) * scale, reach


@inline
def _measure(
    pairs: Pairs, place: int, shape: tuple[Real, Real, Real], share: float, most: float
) -> None:
    """Write a batch's geometry. Allowances leave `share` of each compression, up to `most`."""
    x, y, reach = shape
    square = x * x + y * y
    overlap, old = reach - sqrt(square), convert(load(pairs.allowance, place), x)
    loaded = abs(row_of(pairs, place, FORCE_X)) + abs(row_of(pairs, place, FORCE_Y)) > 0.0
    old = where(loaded, old, minimum(old, maximum(overlap, 0.0)))
    allowance = overlap - minimum((overlap - old) * share, most)
    allowance = maximum(minimum(allowance, maximum(old, overlap)), 0.0)
    reach, row = reach - allowance, PAIR_ROWS * place
    store(pairs.allowance, place, convert(allowance, np.float32))
    inverse = 1.0 / convert(reach, np.float32)
    store(pairs.values, row + WIDTH * X, convert(x, inverse) * inverse)
    store(pairs.values, row + WIDTH * Y, convert(y, inverse) * inverse)
    store(pairs.values, row + WIDTH * SQUEEZE, convert(reach * reach - square, inverse) * inverse)
    store(pairs.values, row + WIDTH * INVERSE, inverse)


@routine
def arrange_pairs(pile: Pile, work: Workspace, group: int) -> None:
    """Put a group's close pairs in batches, and their remembered forces in the trail."""
    pairs, bodies, report = work.pairs, work.bodies, work.team.reports[group]
    place, orders = first_pair(work.team, group), work.team.orders[0]
    report.colours = _colour(work.discs, place, report.listed, pairs, pairs.cursor[group])
    cursor = pairs.cursor[group][: report.colours]
    report.pairs = _reserve(pairs, cursor, place)
    _seat(pile, work, place, report.listed, cursor)
    share, scale = orders.warmth * pile.history[PRESSING], 1 / pile.diameter
    most = 2 * DEEPEST * max(orders.step, orders.kick)
    for end in cursor:
        while place < end:
            count = min(end - place, WIDTH)
            _link(pairs, bodies.latest, place, count)
            _measure(pairs, place, _shape(pile, work, place, count, scale), share, most)
            repeat_force(pairs, bodies.trail, place)
            _label(pairs, work.discs.ids, place, pile.noise)
            place += WIDTH


@routine
def remember_pairs(pile: Pile, work: Workspace, group: int) -> None:
    discs, pairs, memory, orders = work.discs, work.pairs, pile.memory, work.team.orders[0]
    fading, pressing = 1 / (1 + orders.done * orders.step / ALLOWANCE_FADES), 0
    report = work.team.reports[group]
    for place in range(first_pair(work.team, group), report.pairs, WIDTH):
        loaded = abs(row_of(pairs, place, FORCE_X)) + abs(row_of(pairs, place, FORCE_Y)) > 0.0
        allowance = load(pairs.allowance, place)
        store(pairs.allowance, place, where(loaded, allowance * fading, allowance))
        pressing |= bits(loaded)
    listed, used = range(at(first_pair(work.team, group)), at(report.listed)), pairs.taken
    # Slots are counted, since a search would wait for the last store to the same disc.
    if group < len(work.team.bounds) - 1:
        for i in range(work.team.bounds[group], work.team.bounds[group + 1]):
            used[at(i)] = 0
    else:
        for pair in listed:
            used[at(discs.first[pair])] = free_slot(memory, discs.ids[at(discs.first[pair])])
    for pair in listed:
        i, j, place = at(discs.first[pair]), at(discs.second[pair]), at(pairs.place[pair])
        row = at(PAIR_ROWS) * place - at(PAIR_ROWS - 1) * (place % at(WIDTH))
        x, y = pairs.values[row + at(WIDTH * FORCE_X)], pairs.values[row + at(WIDTH * FORCE_Y)]
        expect(memory, discs.ids[max(i, j) + at(WIDTH)])
        kept = x, y, pairs.allowance[place], np.float32(0)
        idle = np.int64(abs(x) + abs(y) + kept[2] == 0)
        remember_at(memory, discs.ids[i], used[i], discs.ids[j] | EMPTY * idle, kept)  # no branch
        used[i] += 1 - idle
    if pressing:
        pile.history[PRESSING] = 1
