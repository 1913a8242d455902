"""What steers the beam search: for each level and cell, how badly off a particle there is.

The plainest guide is the distance to the goal. It cannot tell that a particle near the goal is
about to be swept into a dead end, or that one far away will ride home with the rest. A guide that
is made from an earlier route can: it counts the steps of its own that a lone particle would need,
besides following the rest of that route, to end within the goal.
"""

from fastswarm.kernels.compiler.decorators import kernel
from fastswarm.kernels.compiler.load_store import Array, at


@kernel
def measure_distances(near: Array, queue: Array, sources: int, distance: Array) -> None:
    """Breadth-first search from the cells `queue[:sources]`. Cells out of reach get -1."""
    for cell in range(len(distance)):
        distance[cell] = -1
    for k in range(sources):
        distance[queue[k]] = 0
    head, tail = 0, sources
    while head < tail:
        cell = at(queue[head])
        head += 1
        for direction in range(8):
            other = near[cell, direction]
            if distance[at(other)] < 0:
                distance[at(other)], queue[tail] = distance[cell] + 1, other
                tail += 1


@kernel
def fill_guide(moves: Array, near: Array, route: Array, guide: Array, carried: Array) -> None:
    """Fill `guide` backwards from its last row. `route` is (levels, moves in a stroke)."""
    for level in range(len(route) - 1, -1, -1):
        stroke, row, later = route[level], guide[level], guide[level + 1]
        for start in range(len(row)):
            cell = at(start)
            for k in range(len(stroke)):
                cell = at(moves[cell, at(stroke[at(k)])])
            carried[at(start)] = later[cell]
        for start in range(len(row)):
            least = carried[at(start)]
            if least > 1:
                for direction in range(8):
                    least = min(least, carried[at(near[at(start), direction])] + 1)
            row[at(start)] = least
