"""Finding the discs that are close to each other, by a counting sort into square cells."""

import math
from typing import NamedTuple

import numpy as np

from fastswarm.kernels.common.bounds import bounding_box
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import (
    Array,
    append_set_bits,
    at,
    first_lanes,
    load,
    store,
)
from fastswarm.kernels.compiler.simd import WIDTH, bits, fma, like, ramp
from fastswarm.kernels.discs.workspace import Sorted


class Window(NamedTuple):
    """The pairs of sorted discs whose first is in one range, and whose second is in another."""

    begin: int
    end: int
    second_begin: int
    second_end: int


@inline
def take_sizes(excess: Array, discs: Sorted, n: int) -> None:
    for i in range(n + WIDTH):
        discs.excess[i] = excess[at(discs.ids[i])] if len(excess) else 0.0
        discs.rank[i] = np.int64(np.float32(discs.excess[i]).view(np.int32)) << 32 | discs.ids[i]


@routine
def sort_discs(positions: Array, excess: Array, reach: float, discs: Sorted) -> int:
    """Order the discs by cell, row by row, and by id within a cell. Returns the cells in a row.

    `reach` is for the smallest discs, and grows by the `excess` of each of a pair.
    """
    n, starts, most = len(positions), discs.starts, 0.0
    for extra in excess:
        most = max(most, extra)
    left, bottom, width, height = bounding_box(positions)
    # Cells grow for a sparse swarm, to keep their number in proportion to n. Spare cells at the
    # end of each row and above the last make the search blind to edges.
    size = reach + 2 * most
    while (width / size + 2) * (height / size + 2) + 4 > len(starts):
        size *= 1.25
    scale = 1 / size
    columns = int(width * scale) + 2
    cells = columns * (int(height * scale) + 2) + 3
    for c in range(cells):
        starts[c] = 0
    for i in range(n):
        row, column = int((positions[i, 1] - bottom) * scale), int((positions[i, 0] - left) * scale)
        discs.cell[i] = row * columns + column
    for i in range(n):
        starts[at(discs.cell[i])] += 1
    passed = 0
    for c in range(cells):
        passed += starts[c]
        starts[c] = passed
    for i in range(n - 1, -1, -1):
        cell = at(discs.cell[at(i)])
        place = at(starts[cell] - 1)
        starts[cell] = place
        discs.ids[place] = i
        discs.x[place], discs.y[place] = positions[at(i), 0], positions[at(i), 1]
    for i in range(n, n + WIDTH):
        discs.ids[i], discs.x[i], discs.y[i] = discs.ids[0], discs.x[0], discs.y[0]
    take_sizes(excess, discs, n)
    return columns


@inline
def _cell(discs: Sorted, i: int) -> int:
    return discs.cell[at(discs.ids[at(i)])]


@inline
def first_within_reach(discs: Sorted, i: int, columns: int) -> int:
    """No disc before this one is close to disc i, or to any after it."""
    return discs.starts[max(_cell(discs, i) - columns - 1, 0)]


@inline
def crowding(discs: Sorted, i: int, columns: int) -> int:
    """The discs in a disc's own cell and the three above: roughly, what it costs to solve."""
    cell, starts = _cell(discs, i), discs.starts
    return starts[cell + 1] - starts[cell] + starts[cell + columns + 2] - starts[cell + columns - 1]


@inline
def _scan(
    discs: Sorted, i: int, span: tuple[int, int], reach: float, count: int, limit: int
) -> int:
    """List the pairs of disc i with those in the span that are within reach."""
    begin, end = span
    while count + WIDTH <= limit:
        dx, dy = load(discs.x, begin) - discs.x[at(i)], load(discs.y, begin) - discs.y[at(i)]
        most = load(discs.excess, begin) + (reach + discs.excess[at(i)])
        near = bits(fma(dx, dx, dy * dy) < most * most) & first_lanes(end - begin)
        store(discs.first, count, like(ramp(np.int32), i))
        begin, count = begin + WIDTH, append_set_bits(discs.second, count, begin, near)
        if begin >= end:
            break
    return count


@routine
def list_pairs(
    discs: Sorted, window: Window, columns: int, reach: float, count: int, limit: int
) -> int:
    """List the centres within `reach` from the place `count` on, and return where they end."""
    low, high, starts = window.second_begin, window.second_end, discs.starts
    for i in range(window.begin, window.end):
        cell = _cell(discs, i)
        beside = (max(i + 1, low), min(starts[at(cell + 2)], high))
        above = (
            max(starts[at(cell + columns - 1)], low),
            min(starts[at(cell + columns + 2)], high),
        )
        count = _scan(discs, i, above, reach, _scan(discs, i, beside, reach, count, limit), limit)
    return count


@inline
def find_pairs(positions: Array, excess: Array, reach: float, discs: Sorted) -> int:
    """Sort the discs, and list each pair of centres within `reach`."""
    columns, n = sort_discs(positions, excess, reach, discs), len(positions)
    return list_pairs(discs, Window(0, n, 0, n), columns, reach, 0, len(discs.first))


@inline
def separation(discs: Sorted, pair: int) -> tuple[float, float]:
    i, j = at(discs.first[at(pair)]), at(discs.second[at(pair)])
    return discs.x[j] - discs.x[i], discs.y[j] - discs.y[i]


@routine
def deepest_overlap(discs: Sorted, begin: int, end: int, diameter: float) -> tuple[float, int]:
    """The largest overlap among the listed pairs, in the smaller's diameters, and its pair."""
    deepest, which = 0.0, 0
    for pair in range(begin, end):
        dx, dy = separation(discs, pair)
        a, b = discs.excess[at(discs.first[at(pair)])], discs.excess[at(discs.second[at(pair)])]
        unit = diameter + 2 * min(a, b)
        if dx * dx + dy * dy < (diameter + a + b - deepest * unit) ** 2:
            deepest, which = max((diameter + a + b - math.hypot(dx, dy)) / unit, deepest), pair
    return deepest, which


@inline
def unsort(discs: Sorted, positions: Array, begin: int, end: int) -> None:
    for i in range(at(begin), at(end)):
        positions[at(discs.ids[i]), 0], positions[at(discs.ids[i]), 1] = discs.x[i], discs.y[i]
