"""A maze as the kernels see it: pieces of wall, listed by the cells of a grid.

The pieces are the true walls, not moved by any radius, and only where they bound the free space,
which lies on their left. A piece is straight, or an arc of at most a right angle. A corner that
juts into the free space is a piece too: an arc of radius 0. Each piece *spans* the points between
the normals at its two ends, so the spans of a wall meet without a gap wherever it is smooth or
juts, and overlap in a nook. Everything here takes scalars.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import by_type, inline, kernel, routine
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.compiler.simd import Real
from fastswarm.kernels.motion.region import TINY, Region

# Columns of `pieces`: both ends, the unit tangents there, and an arc's centre and radius. SIDE is 0
# for a straight piece, 1 round a post or a corner, and -1 inside a round outline.
X0, Y0, X1, Y1, TX0, TY0, TX1, TY1, CX, CY, RADIUS, SIDE = range(12)
PREVIOUS, NEXT = range(2)  # columns of `links`
_PROJECTIONS = 200  # sharp nooks take many
_TIE = 1 + 1e-14


class _MazeFields(NamedTuple):
    walls: Array  # (pieces, 7): each piece's law, and the plane of a straight one
    left: float  # the outline's bounding box, where the grids begin
    bottom: float
    right: float
    top: float
    ring: float  # 0
    size: float
    finest: float
    thinnest: float
    center_x: float  # 0
    center_y: float
    inset: Real  # the particles' radius
    thickest: float  # of the boundary layers
    pieces: Array  # (pieces, 12)
    links: Array  # (pieces, 2): the neighbours along the wall
    cell: float  # the side of a cell
    columns: int
    rows: int
    starts: Array  # (rows * columns + 1,): where each cell's entries begin in `listed`
    listed: Array  # the pieces that may touch each cell
    room_cell: float  # the side of a cell of `room`
    room: Array  # a finer grid: where positive, no point of the cell has less clearance
    nearby: Array  # in the same cells: see `points.maze_map`


UNMAPPED = np.array([[[0, 0, -1, -1]]], np.float32)  # a `nearby` that promises nothing


class MazeRegion(_MazeFields, Region):  # type: ignore[misc]
    """The fields of `Region`, and then those of a maze."""

    _replace: Any

    def __new__(cls, *fields: Any, **named: Any) -> Self:
        if len(fields) > len(cls._fields):  # Older pickles have other maps, and a wider `listed`.
            *rest, listed, room_cell, room = fields[:-2]
            fields = (*rest, listed[:, 0].copy(), room_cell, room, UNMAPPED)
        return super().__new__(cls, *fields, **named)  # type: ignore[type-var]


@by_type
def is_maze(region: Any) -> Any:
    answer = region.instance_class is MazeRegion
    return lambda region: answer


@inline
def _index(offset: float, cell: float, count: int) -> int:
    """The cell at this offset, or the nearest one."""
    place = offset * (1.0 / cell)
    return int(min(place, count - 1.0)) if place > 0 else 0


@inline
def room_at(region: MazeRegion, x: float, y: float) -> float:
    """A distance from the point within which there is no wall. It is negative in a solid."""
    rows, columns = region.room.shape
    row = _index(y - region.bottom, region.room_cell, rows)
    return np.float64(region.room[at(row), at(_index(x - region.left, region.room_cell, columns))])


@inline
def cells_near(region: MazeRegion, x: float, y: float, reach: float) -> tuple[int, int, int, int]:
    """The first row and the row past the last, then the columns likewise, of a square."""
    x, y, cell = x - region.left, y - region.bottom, region.cell
    return (
        _index(y - reach, cell, region.rows),
        _index(y + reach, cell, region.rows) + 1,
        _index(x - reach, cell, region.columns),
        _index(x + reach, cell, region.columns) + 1,
    )


@inline
def entries(region: MazeRegion, cells: tuple[int, int, int, int], row: int) -> range:
    """The entries of `listed` for one row of those cells. A piece may be among them many times."""
    first = row * region.columns
    return range(region.starts[at(first + cells[2])], region.starts[at(first + cells[3])])


@inline
def span(region: MazeRegion, piece: int, x: float, y: float) -> tuple[float, float]:
    """How far a point is past the normal at a piece's start, and short of that at its end."""
    p, k = region.pieces, at(piece)
    return (
        (x - p[k, X0]) * p[k, TX0] + (y - p[k, Y0]) * p[k, TY0],
        -((x - p[k, X1]) * p[k, TX1] + (y - p[k, Y1]) * p[k, TY1]),
    )


@inline
def height(region: MazeRegion, piece: int, x: float, y: float) -> tuple[float, float, float, float]:
    """The signed distance from a piece's whole line or circle, its normal, and the curvature."""
    p, k = region.pieces, at(piece)
    side = p[k, SIDE]
    if side == 0:
        nx, ny = -p[k, TY0], p[k, TX0]
        return (x - p[k, X0]) * nx + (y - p[k, Y0]) * ny, nx, ny, 0.0
    x, y = x - p[k, CX], y - p[k, CY]
    r = math.sqrt(x * x + y * y)
    if r == 0:
        return -side * p[k, RADIUS], -p[k, TY0], p[k, TX0], side * 1e100
    curvature = side / r
    return side * (r - p[k, RADIUS]), x * curvature, y * curvature, curvature


@inline
def is_corner(region: MazeRegion, piece: int) -> bool:
    return region.pieces[at(piece), SIDE] > 0 and region.pieces[at(piece), RADIUS] == 0


@inline
def is_smooth(region: MazeRegion, piece: int, end: int) -> bool:
    """Whether the wall keeps its direction at the end PREVIOUS or NEXT. If not, it has a nook."""
    p, other = region.pieces, at(region.links[at(piece), at(end)])
    a, b = (at(piece), other) if end == NEXT else (other, at(piece))
    return p[a, TX1] == p[b, TX0] and p[a, TY1] == p[b, TY0]


@inline
def _nearer_end(region: MazeRegion, piece: int, x: float, y: float) -> tuple[float, float, int]:
    """The way from a piece's nearer end to a point, and that end as PREVIOUS or NEXT."""
    p, k = region.pieces, at(piece)
    ax, ay, bx, by = x - p[k, X0], y - p[k, Y0], x - p[k, X1], y - p[k, Y1]
    return (ax, ay, PREVIOUS) if ax * ax + ay * ay < bx * bx + by * by else (bx, by, NEXT)


@inline
def closest_on_wall(
    region: MazeRegion, piece: int, x: float, y: float
) -> tuple[float, float, float, float, bool]:
    """The distance to a piece, the unit normal towards the point, the curvature, and `owns`.

    The curvature is 0 on a straight piece. Otherwise it is the reciprocal of the distance to the
    centre or corner: positive round a post or a corner, and negative inside a round outline.

    A piece owns the points in front of it that it spans. There the distance is a local minimum
    along the whole wall, and of two pieces that share such a minimum exactly one owns it.
    """
    past, short = span(region, piece, x, y)
    if past >= 0 and short > 0:
        h, nx, ny, curvature = height(region, piece, x, y)
        return (h, nx, ny, curvature, True) if h >= 0 else (-h, -nx, -ny, curvature, False)
    dx, dy, _ = _nearer_end(region, piece, x, y)
    distance = math.sqrt(dx * dx + dy * dy)
    inverse = 1.0 / max(distance, TINY)
    return distance, dx * inverse, dy * inverse, inverse, False


@inline
def _signed(region: MazeRegion, piece: int, x: float, y: float) -> tuple[float, float, float]:
    """The distance to a piece, negative behind it, and the direction in which that grows."""
    past, short = span(region, piece, x, y)
    if past >= 0 and short >= 0:
        return height(region, piece, x, y)[:3]
    p = region.pieces
    if is_corner(region, piece):
        return math.inf, 0.0, 0.0
    # At a joint, the mean of both normals tells the front from the back.
    dx, dy, end = _nearer_end(region, piece, x, y)
    first, second = (
        (region.links[piece, end], piece) if end == PREVIOUS else (piece, region.links[piece, end])
    )
    first = region.links[first, PREVIOUS] if is_corner(region, first) else first
    second = region.links[second, NEXT] if is_corner(region, second) else second
    tx, ty = p[first, TX1] + p[second, TX0], p[first, TY1] + p[second, TY0]
    distance = math.sqrt(dx * dx + dy * dy)
    distance = distance if dy * tx - dx * ty > 0 else -distance
    return distance, dx / distance, dy / distance


@routine
def nearest_piece(
    region: MazeRegion, x: float, y: float, limit: float
) -> tuple[float, float, float]:
    """The distance to the nearest wall, negative in a solid, and the direction in which it grows.

    If no wall is within `limit`, that is returned, whichever side the point is on.
    """
    best, found = math.inf, (limit, 0.0, 0.0)
    reach = min(max(room_at(region, x, y), 0.0) + 2 * region.room_cell, limit)
    while True:
        cells = cells_near(region, x, y, reach)
        for row in range(cells[0], cells[1]):
            for entry in entries(region, cells, row):
                here = _signed(region, region.listed[at(entry)], x, y)
                # Both faces of a very thin wall are as near, and the front one counts.
                rank = here[0] if here[0] >= 0 else -here[0] * _TIE
                if rank < best and rank <= limit:
                    best, found = rank, here
        if best <= reach or reach >= limit:
            return found
        reach = min(best, 2 * reach, limit)


@inline
def clearance(region: MazeRegion, x: float, y: float, limit: float) -> float:
    """`nearest_piece`'s distance, for any point: also one that is far away or not finite."""
    if not abs(x) + abs(y) < 1e6 * (region.size + abs(region.left) + abs(region.bottom)):
        return -math.hypot(x - region.left, y - region.bottom)
    distance = nearest_piece(region, x, y, limit)[0]
    within = region.left <= x <= region.right and region.bottom <= y <= region.top
    return distance if within else -abs(distance)


@kernel
def measure_clearance(region: MazeRegion, points: Array, limit: float, out: Array) -> None:
    maze = by_reference(region)
    for i in range(len(points)):
        out[i] = clearance(maze, points[i, 0], points[i, 1], limit)


@routine
def pushed_out(region: MazeRegion, x: float, y: float, radius: float) -> tuple[float, float]:
    """A centre that is too near a wall, or beyond it, moved back until its particle touches."""
    for _ in range(_PROJECTIONS):
        distance, nx, ny = nearest_piece(region, x, y, math.inf)
        end_x, end_y = x + (radius - distance) * nx, y + (radius - distance) * ny
        if distance >= radius or (end_x == x and end_y == y):
            break
        x, y = end_x, end_y
    return x, y


@kernel
def push_out(region: MazeRegion, points: Array, radii: Array) -> None:
    """`pushed_out` in place, for (n, 2) points and (n,) radii."""
    maze = by_reference(region)
    for i in range(len(points)):
        points[i, 0], points[i, 1] = pushed_out(maze, points[i, 0], points[i, 1], radii[i])


@inline
def throughout_cell(region: MazeRegion, distance: float) -> float:
    """A bound that holds in a whole cell of `room`, from a distance at its middle."""
    rounding = 2e-7 * max(region.room.shape[0], region.room.shape[1])  # of a cell found in float32
    return 0.999 * distance - (0.71 + rounding) * region.room_cell


@kernel
def measure_room(region: MazeRegion, limit: float) -> None:
    """Fill `room` up to `limit`, without regard to which side is free."""
    maze, fine = by_reference(region), region.room_cell
    for cell in range(region.room.size):
        j, i = cell // region.room.shape[1], cell % region.room.shape[1]
        x, y = region.left + (i + 0.5) * fine, region.bottom + (j + 0.5) * fine
        nearest, cells = limit, cells_near(maze, x, y, limit)
        for row in range(cells[0], cells[1]):
            for entry in entries(maze, cells, row):
                piece = region.listed[at(entry)]
                nearest = min(nearest, closest_on_wall(maze, piece, x, y)[0])
        region.room[j, i] = throughout_cell(maze, nearest)
