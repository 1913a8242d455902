"""Contacts with the walls of a maze, which pass from piece to piece as a disc moves.

Between looks a contact takes its piece for a whole line or circle. Only pieces at which the
distance to the wall has a local minimum count, so that no disc catches on a seam.
"""

import math

import numpy as np

from fastswarm.kernels.common.tolerances import SKIN
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array, at, on_stack
from fastswarm.kernels.compiler.simd import WIDTH
from fastswarm.kernels.discs import wall_forces as rows
from fastswarm.kernels.discs.state import Pile
from fastswarm.kernels.discs.wall_contacts import (
    NO_WALL,
    aim,
    open_contact,
    set_values,
    value_of,
    warm_up,
)
from fastswarm.kernels.discs.workspace import MAZE_CONTACTS, Workspace, first_wall
from fastswarm.kernels.motion.segments import (
    MazeRegion,
    cells_near,
    closest_on_wall,
    entries,
    room_at,
)

_AHEAD = 0.25  # diameters: no disc moves further between two looks
_SAME_WALL = 0.7  # the least cosine between a contact's normals at two looks


@routine
def _nearest(region: MazeRegion, x: float, y: float, reach: float, found: Array) -> int:
    """Fill `found` with the nearest pieces that own the point, and then with NO_WALL.

    Returns a bound on how many could own a point near it.
    """
    distances, near = on_stack(MAZE_CONTACTS, np.float64), 0
    for k in range(MAZE_CONTACTS):
        found[k], distances[k] = NO_WALL, math.inf
    cells, last = cells_near(region, x, y, reach), NO_WALL
    for row in range(cells[0], cells[1]):
        for entry in entries(region, cells, row):
            piece = region.listed[at(entry), 0]
            distance, _, _, _, owns = closest_on_wall(region, piece, x, y)
            if distance > reach:
                continue
            near, last = near + (piece != last), piece
            for k in range(MAZE_CONTACTS if owns else 0):
                if piece == found[k]:
                    break
                if distance < distances[k]:
                    found[k], piece, distances[k], distance = (
                        piece,
                        found[k],
                        distance,
                        distances[k],
                    )
    return near


@routine
def arrange_in_maze(pile: Pile, region: MazeRegion, work: Workspace, part: int) -> None:
    """List a part's discs that could reach a wall, with a contact for each wall that they could."""
    discs, places, place = work.discs, work.walls.places, first_wall(work, part)
    members = range(work.team.bounds[part], work.team.bounds[part + 1])
    # Until it has a place, an entry that needs one holds its piece plus 1.
    for i in members:
        reach, near = region.inset + discs.excess[i] + SKIN * pile.diameter, 0
        if room_at(region, discs.x[i], discs.y[i]) < reach:
            near = _nearest(region, discs.x[i], discs.y[i], reach, places[i])
        for k in range(MAZE_CONTACTS):
            places[i, k] = places[i, k] + 1 if k < near else -1
    for k in range(MAZE_CONTACTS):
        for i in members:
            if places[i, k] >= 0:
                piece, place = places[i, k] - 1, open_contact(work, place, i)
                if piece != NO_WALL:
                    aim(pile, region, work, place, piece, 0.0, 0.0)
                    warm_up(pile, work, place)
                places[i, k], place = place, place + 1
    work.team.reports[part].walls = -(-place // WIDTH) * WIDTH


@inline
def _heir(
    work: Workspace, places: Array, taken: int, normal: tuple[float, float]
) -> tuple[int, float]:
    """Which of a disc's contacts not yet taken has the most similar normal, and their cosine."""
    best, cosine = -1, -2.0
    for k in range(MAZE_CONTACTS):
        if places[k] >= 0 and not taken >> k & 1:
            nx, ny = (
                value_of(work.walls, places[k], rows.NX),
                value_of(work.walls, places[k], rows.NY),
            )
            if nx * normal[0] + ny * normal[1] > cosine:
                best, cosine = k, nx * normal[0] + ny * normal[1]
    return best, cosine


@inline
def _hand_over(
    pile: Pile, region: MazeRegion, work: Workspace, i: int, dx: float, dy: float
) -> None:
    """Aim a disc's contacts afresh. Each keeps its force, so each must keep to its own wall."""
    diameter, places, taken = pile.diameter, work.walls.places[i], 0
    x, y = work.discs.x[i] + dx * diameter, work.discs.y[i] + dy * diameter
    found = on_stack(MAZE_CONTACTS, np.int32)
    _nearest(region, x, y, region.inset + work.discs.excess[i] + _AHEAD * diameter, found)
    for least in (_SAME_WALL, -1.5):
        for k in range(MAZE_CONTACTS):
            if found[k] != NO_WALL:
                heir, cosine = _heir(
                    work, places, taken, closest_on_wall(region, found[k], x, y)[1:3]
                )
                if cosine > least:
                    aim(pile, region, work, places[heir], found[k], dx, dy)
                    found[k], taken = NO_WALL, taken | 1 << heir
    for k in range(MAZE_CONTACTS):
        if places[k] >= 0 and not taken >> k & 1:
            set_values(work.walls, places[k], rows.GAP, (8.0, 0.0, 0.0, 0.0, dx, dy, 0.0))
            work.walls.wall[places[k]] = NO_WALL


@routine
def follow_maze(pile: Pile, region: MazeRegion, work: Workspace, part: int, still: float) -> None:
    """Look again for each disc that has moved by more than `still` diameters since the last."""
    walls, now, orders = work.walls, work.bodies.now, work.team.orders[0]
    for i in range(work.team.bounds[part], work.team.bounds[part + 1]):
        place = walls.places[at(i), 0]
        if place >= 0:
            dx = now[at(i), 0] + orders.done * orders.shared_x
            dy = now[at(i), 1] + orders.done * orders.shared_y
            seen_x, seen_y = value_of(walls, place, rows.AT_X), value_of(walls, place, rows.AT_Y)
            if abs(dx - seen_x) + abs(dy - seen_y) > still:
                _hand_over(pile, region, work, i, dx, dy)
