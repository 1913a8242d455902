"""Finding the discs that are close to each other, by a counting sort into square cells."""

import math
from typing import NamedTuple

import numpy as np

from fastswarm.kernels.common.bounds import bounding_box
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array, at, load, store
from fastswarm.kernels.compiler.simd import WIDTH, bits, compress, fma, like, ramp
from fastswarm.kernels.discs.workspace import Sorted
from fastswarm.kernels.motion.region import Region, confine


class Window(NamedTuple):
    """The pairs of sorted discs whose first is in one range, and whose second is in another."""

    begin: int
    end: int
    second_begin: int
    second_end: int


@routine
def sort_discs(positions: Array, reach: float, discs: Sorted) -> int:
    """Order the discs by cell, row by row, and by id within a cell. Returns the cells in a row."""
    n, starts = len(positions), discs.starts
    left, bottom, width, height = bounding_box(positions)
    # Cells grow for a sparse swarm, to keep their number in proportion to n. Spare cells at the
    # end of each row and above the last make the search blind to edges.
    size = reach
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
        others = ramp(np.int32) + begin
        near, found = compress(
            others, bits((fma(dx, dx, dy * dy) < reach * reach) & (others < end))
        )
        store(discs.first, count, like(others, i))
        store(discs.second, count, near)
        begin, count = begin + WIDTH, count + found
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
def find_pairs(positions: Array, reach: float, discs: Sorted) -> int:
    """Sort the discs, and list each pair of centres within `reach`."""
    columns, n = sort_discs(positions, reach, discs), len(positions)
    return list_pairs(discs, Window(0, n, 0, n), columns, reach, 0, len(discs.first))


@inline
def separation(discs: Sorted, pair: int) -> tuple[float, float]:
    i, j = at(discs.first[at(pair)]), at(discs.second[at(pair)])
    return discs.x[j] - discs.x[i], discs.y[j] - discs.y[i]


@routine
def deepest_overlap(discs: Sorted, begin: int, end: int, diameter: float) -> tuple[float, int]:
    """The largest overlap among the listed pairs, in diameters, and its pair."""
    least, which = diameter * diameter, 0
    for pair in range(begin, end):
        dx, dy = separation(discs, pair)
        if dx * dx + dy * dy < least:
            least, which = dx * dx + dy * dy, pair
    return max(0.0, 1 - math.sqrt(least) / diameter), which


@routine
def settle_at(region: Region, x: Array, y: Array, discs: Sorted, begin: int, end: int) -> None:
    """Move the sorted discs to `x, y`, kept inside the walls."""
    for i in range(begin, end, WIDTH):
        px, py = confine(region, load(x, i), load(y, i), load(discs.x, i), load(discs.y, i))
        store(discs.x, i, px)
        store(discs.y, i, py)


@inline
def unsort(discs: Sorted, positions: Array, begin: int, end: int) -> None:
    for i in range(at(begin), at(end)):
        positions[at(discs.ids[i]), 0], positions[at(discs.ids[i]), 1] = discs.x[i], discs.y[i]
