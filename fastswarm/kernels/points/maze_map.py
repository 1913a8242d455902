"""The map `MazeRegion.nearby`, which tells how far a maze is as simple as one wall or two.

Each cell holds four float32: the nearest piece, a second piece, and two distances that hold for
any point of the cell.

Within the first distance only the nearest piece's *kin* can act. These are a stretch of smooth wall
around it that is convex, so just one of them spans any point, and none reaches over its tangent.

Within the second distance a round piece can be taken for a whole circle, and nothing else acts.
A straight piece and the second piece can be taken for whole lines, and nothing else acts.
"""

import math
from typing import NamedTuple

from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import inline, kernel, routine
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.motion.segments import (
    CX,
    CY,
    NEXT,
    PREVIOUS,
    RADIUS,
    SIDE,
    TX0,
    TX1,
    TY0,
    TY1,
    X0,
    X1,
    Y0,
    Y1,
    MazeRegion,
    cells_near,
    closest_on_wall,
    entries,
    height,
    is_corner,
    is_smooth,
    throughout_cell,
)
from fastswarm.kernels.motion.tangent_planes import past_nook

_ROUNDING = 1e-9  # in radians, or of the maze's size


class _View(NamedTuple):
    """The pieces within `limit` of a cell's middle."""

    x: float
    y: float
    limit: float
    pieces: Array
    distances: Array
    found: int


@inline
def _view(maze: MazeRegion, x: float, y: float, limit: float, room: Array, mark: int) -> _View:
    pieces, distances, marks = room
    count, cells = 0, cells_near(maze, x, y, limit)
    for row in range(cells[0], cells[1]):
        for entry in entries(maze, cells, row):
            piece = maze.listed[at(entry)]
            if marks[at(piece)] != mark:
                marks[at(piece)], pieces[at(count)] = mark, piece
                distances[at(count)] = closest_on_wall(maze, piece, x, y)[0]
                count += distances[at(count)] < limit
    return _View(x, y, limit, pieces, distances, count)


@inline
def _is_behind(maze: MazeRegion, piece: int, line: int) -> bool:
    """Whether both ends of a piece lie behind a straight one."""
    p, k = maze.pieces, at(piece)
    front = max(
        height(maze, line, p[k, X0], p[k, Y0])[0], height(maze, line, p[k, X1], p[k, Y1])[0]
    )
    return front < -_ROUNDING * maze.size


@inline
def _stands_for(maze: MazeRegion, whole: int, piece: int) -> bool:
    """Whether a piece adds nothing to the line or circle of another, for a particle before that."""
    p, a, b = maze.pieces, at(whole), at(piece)
    if whole == piece:
        return True
    if p[a, SIDE] != 0:
        return p[a, RADIUS] == p[b, RADIUS] > 0 and p[a, CX] == p[b, CX] and p[a, CY] == p[b, CY]
    # The far side of a thin wall neither lies nor faces this way.
    facing = max(
        p[a, TX0] * p[b, TX0] + p[a, TY0] * p[b, TY0], p[a, TX0] * p[b, TX1] + p[a, TY0] * p[b, TY1]
    )
    return facing < _ROUNDING and p[b, SIDE] >= 0 and _is_behind(maze, piece, whole)


@routine
def _nearest_besides(maze: MazeRegion, view: _View, first: int, second: int) -> tuple[float, int]:
    nearest, piece = view.limit, first
    for k in range(view.found):
        other = view.pieces[at(k)]
        if view.distances[at(k)] < nearest and not (
            _stands_for(maze, first, other) or _stands_for(maze, second, other)
        ):
            nearest, piece = view.distances[at(k)], other
    return nearest, piece


@routine
def _past_nook(maze: MazeRegion, view: _View, piece: int, way: int, known: int) -> float:
    """The distance to a line or circle whose layer runs on through the next nook, unless known."""
    other = past_nook(maze, piece, way, view.x, view.y) if maze.thickest > 0 else -1
    if other < 0 or other == known:
        return view.limit
    return min(abs(height(maze, other, view.x, view.y)[0]), view.limit)


@inline
def _past_nooks(maze: MazeRegion, view: _View, piece: int, known: int) -> float:
    back = _past_nook(maze, view, piece, PREVIOUS, known)
    nearest = min(back, _past_nook(maze, view, piece, NEXT, known))
    return max(nearest, closest_on_wall(maze, piece, view.x, view.y)[0])


@inline
def _turn(maze: MazeRegion, piece: int) -> float:
    p, k = maze.pieces, at(piece)
    sine = p[k, TX0] * p[k, TY1] - p[k, TY0] * p[k, TX1]
    return math.atan2(abs(sine), p[k, TX0] * p[k, TX1] + p[k, TY0] * p[k, TY1]) if p[k, SIDE] else 0


@inline
def _is_convex(maze: MazeRegion, first: int, last: int, turn: float) -> bool:
    """Whether a smooth stretch that turns right by this angle is convex when a chord closes it."""
    p, a, b = maze.pieces, at(first), at(last)
    x, y, rounding = p[a, X0] - p[b, X1], p[a, Y0] - p[b, Y1], _ROUNDING * maze.size
    closes = p[b, TX1] * y - p[b, TY1] * x <= rounding and x * p[a, TY0] - y * p[a, TX0] <= rounding
    return turn <= math.pi + _ROUNDING or (closes and turn <= 2 * math.pi + _ROUNDING)


@inline
def _onward(maze: MazeRegion, view: _View, piece: int, way: int, marks: Array, kin: int) -> float:
    """The distance to the next piece of a smooth wall, or the limit if it cannot be kin."""
    other = maze.links[at(piece), at(way)]
    if (
        marks[at(other)] == kin
        or maze.pieces[at(other), SIDE] < 0
        or not is_smooth(maze, piece, way)
    ):
        return view.limit
    return closest_on_wall(maze, other, view.x, view.y)[0]


@inline
def _kin_room(maze: MazeRegion, view: _View, piece: int, marks: Array, kin: int) -> float:
    """Mark the kin, nearest first, and return the distance to anything else."""
    first, last, turn, marks[at(piece)] = piece, piece, _turn(maze, piece), kin
    to_first = to_last = 0.0  # A nook's layer acts only on this side of the last corner before it.
    while True:
        back = _onward(maze, view, first, PREVIOUS, marks, kin)
        on = _onward(maze, view, last, NEXT, marks, kin)
        new = maze.links[at(first), PREVIOUS] if back < on else maze.links[at(last), NEXT]
        ends, turn = (new, last) if back < on else (first, new), turn + _turn(maze, new)
        if min(back, on) >= view.limit or not _is_convex(maze, ends[0], ends[1], turn):
            break
        first, last, marks[at(new)] = ends[0], ends[1], kin
        if back < on:
            to_first = back if is_corner(maze, new) else min(back, to_first)
        else:
            to_last = on if is_corner(maze, new) else min(on, to_last)
    room = min(
        max(_past_nook(maze, view, first, PREVIOUS, -1), to_first),
        max(_past_nook(maze, view, last, NEXT, -1), to_last),
    )
    for k in range(view.found):
        if marks[at(view.pieces[at(k)])] != kin:
            room = min(room, view.distances[at(k)])
    return room


@inline
def _pair_room(maze: MazeRegion, view: _View, first: int, second: int) -> float:
    if maze.pieces[at(second), SIDE] != 0:
        return 0.0
    if _is_behind(maze, first, second) or _is_behind(maze, second, first):
        return 0.0
    nooks = min(_past_nooks(maze, view, first, second), _past_nooks(maze, view, second, first))
    return min(_nearest_besides(maze, view, first, second)[0], nooks)


@inline
def _entry(maze: MazeRegion, view: _View, marks: Array, kin: int) -> tuple[int, int, float, float]:
    if view.found == 0:
        return 0, 0, 0.0, 0.0
    nearest = 0
    for k in range(view.found):
        nearest = k if view.distances[at(k)] < view.distances[at(nearest)] else nearest
    first = view.pieces[at(nearest)]
    alone, second = _nearest_besides(maze, view, first, first)
    alone, side = min(alone, _past_nooks(maze, view, first, -1)), maze.pieces[at(first), SIDE]
    room = max(alone, _kin_room(maze, view, first, marks, kin)) if side >= 0 else alone
    return first, second, room, alone if side else _pair_room(maze, view, first, second)


@kernel
def map_nearby(
    region: MazeRegion, limit: float, pieces: Array, distances: Array, marks: Array
) -> None:
    """Fill `nearby`, with distances up to `limit`. `thickest` is 0 if no wall will have a layer.

    The arrays are scratch with an element for each piece, and `marks` starts negative.
    """
    maze, fine, columns = by_reference(region), region.room_cell, region.room.shape[1]
    for cell in range(region.room.size):
        j, i = cell // columns, cell % columns
        x, y = region.left + (i + 0.5) * fine, region.bottom + (j + 0.5) * fine
        reach = limit if region.room[j, i] > -fine else 0.0  # No particle is deep in a solid.
        view = _view(maze, x, y, reach, (pieces, distances, marks), 2 * cell)
        first, second, room, wider = _entry(maze, view, marks, 2 * cell + 1)
        entry = region.nearby[j, i]
        entry[0], entry[1] = first, second
        entry[2], entry[3] = throughout_cell(maze, room), throughout_cell(maze, wider)
