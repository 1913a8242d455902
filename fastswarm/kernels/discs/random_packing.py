"""Random sequential placement of discs, with a hashed grid of those already placed."""

import math

from fastswarm.kernels.compiler.decorators import inline, kernel
from fastswarm.kernels.compiler.load_store import Array


@inline
def _bucket(column: int, row: int, heads: Array) -> int:
    return (column + 40503 * row) % len(heads)


@inline
def _is_clear(
    x: float, y: float, diameter: float, discs: Array, heads: Array, links: Array
) -> bool:
    for cell in range(9):
        column, row = (
            math.floor(x / diameter) + cell % 3 - 1,
            math.floor(y / diameter) + cell // 3 - 1,
        )
        other = heads[_bucket(column, row, heads)]
        while other >= 0:
            if (discs[other, 0] - x) ** 2 + (discs[other, 1] - y) ** 2 < diameter * diameter:
                return False
            other = links[other]
    return True


@kernel
def throw_darts(
    darts: Array, diameter: float, discs: Array, count: int, heads: Array, links: Array
) -> int:
    """Add each dart that overlaps none of the first `count` discs, until they are all placed."""
    for dart in range(len(darts)):
        x, y = darts[dart, 0], darts[dart, 1]
        if count < len(discs) and _is_clear(x, y, diameter, discs, heads, links):
            bucket = _bucket(math.floor(x / diameter), math.floor(y / diameter), heads)
            discs[count, 0], discs[count, 1] = x, y
            links[count], heads[bucket] = heads[bucket], count
            count += 1
    return count
