"""Random sequential placement of discs, with a hashed grid of those already placed."""

import math
from typing import NamedTuple

from fastswarm.kernels.compiler.decorators import inline, kernel
from fastswarm.kernels.compiler.load_store import Array


class Placed(NamedTuple):
    discs: Array  # (n, 2)
    radii: Array  # (n,), largest first
    heads: Array  # the last disc in each bucket, or -1
    links: Array  # (n,): the one before it


@inline
def _bucket(column: int, row: int, heads: Array) -> int:
    return (column + 40503 * row) % len(heads)


@inline
def _is_clear(x: float, y: float, k: int, placed: Placed) -> bool:
    """Whether disc k would overlap no earlier one at `x, y`."""
    discs, radii, side = placed.discs, placed.radii, 2 * placed.radii[0]
    for cell in range(9):
        column, row = math.floor(x / side) + cell % 3 - 1, math.floor(y / side) + cell // 3 - 1
        other = placed.heads[_bucket(column, row, placed.heads)]
        while other >= 0:
            contact = radii[k] + radii[other]
            if (discs[other, 0] - x) ** 2 + (discs[other, 1] - y) ** 2 < contact * contact:
                return False
            other = placed.links[other]
    return True


@kernel
def throw_darts(darts: Array, room: Array, placed: Placed, count: int) -> int:
    """Put the discs from `count` on at each dart where the next one fits, and count those placed.

    `room` is each dart's distance from the walls.
    """
    discs, radii, heads, links = placed
    for dart in range(len(darts)):
        x, y, side = darts[dart, 0], darts[dart, 1], 2 * radii[0]
        if count < len(discs) and room[dart] >= radii[count] and _is_clear(x, y, count, placed):
            bucket = _bucket(math.floor(x / side), math.floor(y / side), heads)
            discs[count, 0], discs[count, 1] = x, y
            links[count], heads[bucket] = heads[bucket], count
            count += 1
    return count
