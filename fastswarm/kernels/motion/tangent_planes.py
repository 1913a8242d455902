"""The walls of a maze around one particle, as a convex region with the particle at its origin.

Each piece that owns the particle gives the plane tangent to it. The wall laws of convex regions
then apply as they stand, so they are written once.
"""

import math
from typing import Any

from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.motion.courses import Body, bears_on
from fastswarm.kernels.motion.region import BEND, MU, NX, NY, OFFSET, THICKNESS, Region
from fastswarm.kernels.motion.segments import (
    NEXT,
    PREVIOUS,
    MazeRegion,
    cells_near,
    entries,
    height,
    is_corner,
    is_smooth,
    span,
)

CURVATURE, PIECE = BEND + 1, BEND + 2  # further columns of the planes' `walls`
PLANES, COLUMNS = 48, PIECE + 1  # the shape of the table that callers provide
_DISTINCT = math.cos(0.02)  # the planes along a finely divided wall are thinned to this angle
_SEAMS = 4.0  # thicknesses, within which a seam does not hide the nook behind it


@inline
def _add(maze: MazeRegion, table: Array, count: int, piece: int, plane: Any) -> int:
    """`plane` is a gap, a normal and a curvature. A full table drops its furthest plane."""
    furthest = 0
    for row in range(count):
        if table[at(row), PIECE] == piece:
            return count
        furthest = row if table[at(row), OFFSET] < table[at(furthest), OFFSET] else furthest
    if count == PLANES and plane[0] >= -table[at(furthest), OFFSET]:
        return count
    k = at(count if count < PLANES else furthest)
    table[k, OFFSET], table[k, NX], table[k, NY] = -plane[0], plane[1], plane[2]
    table[k, CURVATURE], table[k, PIECE] = plane[3], piece
    for column in range(MU, BEND + 1):
        table[k, at(column)] = maze.walls[at(piece), at(column)]
    return min(count + 1, PLANES)


@routine
def past_nook(maze: MazeRegion, piece: int, way: int, x: float, y: float) -> int:
    """The piece beyond the next nook, PREVIOUS or NEXT, if its layer runs on as far as a point.

    It does so, as in a polygon, on the side of the nook that it does not span. Otherwise -1.
    """
    for _ in range(len(maze.links)):
        smooth, piece = is_smooth(maze, piece, way), maze.links[at(piece), at(way)]
        beyond = -span(maze, piece, x, y)[0 if way == NEXT else 1]
        if beyond <= 0 or is_corner(maze, piece) or (smooth and beyond > _SEAMS * maze.thickest):
            break
        if not smooth:
            return piece
    return -1


@inline
def _add_nooks(
    maze: MazeRegion, body: Body, x: float, y: float, table: Array, count: int, row: int, way: int
) -> int:
    """Follow the wall from an owner through its nooks, while their layers reach the point."""
    piece, ax, ay = int(table[at(row), PIECE]), 0.0, 0.0
    for _ in range(len(maze.links)):
        piece = past_nook(maze, piece, way, x, y)
        if piece < 0:
            break
        h, nx, ny, bend = height(maze, piece, x, y)
        if not -body.touch <= h - body.radius <= maze.thickest:
            break
        # On the far side of a post, the line of a wall that runs into it has no layer.
        turn = table[at(row), NX] * ny - table[at(row), NY] * nx
        if table[at(row), CURVATURE] > 0 and (turn > 0) != (way == NEXT):
            break
        if nx * ax + ny * ay < _DISTINCT:
            count, ax, ay = _add(maze, table, count, piece, (h - body.radius, nx, ny, bend)), nx, ny
    return count


@routine
def owners(maze: MazeRegion, body: Body, at_: Any, u: Any, reach: float, table: Array) -> int:
    """Fill the table with the planes of owners whose gaps are within `reach`, and count them."""
    x, y = at_
    count, cells = 0, cells_near(maze, x, y, body.radius + reach)
    for row in range(cells[0], cells[1]):
        for entry in entries(maze, cells, row):
            piece = maze.listed[at(entry)]
            past, short = span(maze, piece, x, y)
            if min(past, short) > -2 * body.play:
                h, nx, ny, bend = height(maze, piece, x, y)
                gap = h - body.radius
                if gap > reach or h < -0.5 * body.skin:
                    continue
                # Nothing rests on a corner that is too sharp to resolve, but its layer acts.
                layered = maze.walls[at(piece), THICKNESS] > 0 and is_corner(maze, piece)
                if gap > body.touch or layered or bears_on(maze, body, piece, x, y, u[0], u[1]):
                    count = _add(maze, table, count, piece, (gap, nx, ny, bend))
    return count


@routine
def planes_around(maze: MazeRegion, body: Body, at_: Any, u: Any, table: Array) -> Region:
    """The walls that touch a particle under the input `u`, or whose layers may reach it."""
    count = owners(maze, body, at_, u, maze.thickest + body.touch, table)
    for row in range(count if maze.thickest > 0 else 0):
        for way in (PREVIOUS, NEXT):
            count = _add_nooks(maze, body, at_[0], at_[1], table, count, row, way)
    far, size, thinnest = math.inf, maze.size, maze.thinnest
    return Region(
        table[:count], -far, -far, far, far, 0.0, size, maze.finest, thinnest, 0.0, 0.0, 0.0
    )
