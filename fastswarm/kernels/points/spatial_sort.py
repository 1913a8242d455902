"""Moving a block of points between the caller's layout and the kernels' lanes.

Under a shared input neighbours stay neighbours. With neighbours in the same vector, most vectors
are clear of every wall and take the short path. No result depends on the order.
"""

from fastswarm.kernels.common.bounds import bounding_box
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array, at, on_stack
from fastswarm.kernels.compiler.simd import WIDTH

_SIDE = 12  # cells
_CELLS = _SIDE * _SIDE


@inline
def _pad(x: Array, y: Array, n: int) -> None:
    """Fill the last lanes with a harmless copy."""
    for i in range(n, -(-n // WIDTH) * WIDTH):
        x[i], y[i] = x[n - 1], y[n - 1]


@inline
def unpack(points: Array, x: Array, y: Array) -> None:
    """Split (n, 2) points into x and y."""
    for i in range(len(points)):
        x[i], y[i] = points[i, 0], points[i, 1]
    _pad(x, y, len(points))


@inline
def pack(x: Array, y: Array, points: Array) -> None:
    for i in range(len(points)):
        points[i, 0], points[i, 1] = x[i], y[i]


@inline
def unpack_in(order: Array, points: Array, x: Array, y: Array) -> None:
    for i in range(len(points)):
        x[i], y[i] = points[at(order[i]), 0], points[at(order[i]), 1]
    _pad(x, y, len(points))


@inline
def pack_from(order: Array, x: Array, y: Array, points: Array) -> None:
    for i in range(len(points)):
        points[at(order[i]), 0], points[at(order[i]), 1] = x[i], y[i]


@routine
def order_by_place(points: Array, cell: Array, order: Array) -> None:
    """A counting sort into a grid over the points, whose rows run to and fro."""
    left, bottom, width, height = bounding_box(points)
    across, up = (_SIDE - 0.01) / max(width, 1e-30), (_SIDE - 0.01) / max(height, 1e-30)
    starts = on_stack(_CELLS, order)
    for c in range(_CELLS):
        starts[c] = 0
    for i in range(len(points)):
        column, row = int((points[i, 0] - left) * across), int((points[i, 1] - bottom) * up)
        cell[i] = row * _SIDE + (_SIDE - 1 - column if row & 1 else column)
    for i in range(len(points)):
        starts[at(cell[i])] += 1
    passed = 0
    for c in range(_CELLS):
        passed, starts[c] = passed + starts[c], passed
    for i in range(len(points)):
        order[at(starts[at(cell[i])])] = i
        starts[at(cell[i])] += 1
