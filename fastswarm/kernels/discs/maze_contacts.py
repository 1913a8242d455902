"""Contacts with the walls of a maze, which pass from piece to piece as a disc moves.

Between looks a contact takes its piece for a whole line or circle. Only pieces at which the
distance to the wall has a local minimum count, so that no disc catches on a seam.

Two walls that close on a disc share its load only over many sweeps, and meanwhile a heavy load
could force it through a neck that is too narrow. So such a disc has one more contact, the *stop*:
the two gaps must not add up to less than 0. That follows from the others, but is met in one sweep.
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
    STOP,
    aim,
    open_contact,
    set_values,
    value_of,
    warm_up,
)
from fastswarm.kernels.discs.workspace import MAZE_CONTACTS, MAZE_PIECES, Workspace, first_wall
from fastswarm.kernels.motion.segments import (
    MazeRegion,
    cells_near,
    closest_on_wall,
    entries,
    room_at,
)

_AHEAD = 0.25  # diameters: no disc moves further between two looks
_PARALLEL, _OPPOSED = 1e-2, 1.0  # lengths of the sum of two normals, between which a stop is set
_SAME_WALL = 0.7  # the least cosine between a contact's normals at two looks


@routine
def _nearest(region: MazeRegion, x: float, y: float, reach: float, found: Array) -> int:
    """Fill `found` with the nearest pieces that own the point, and then with NO_WALL.

    Returns a bound on how many could own a point near it.
    """
    distances, near = on_stack(MAZE_PIECES, np.float64), 0
    for k in range(MAZE_PIECES):
        found[k], distances[k] = NO_WALL, math.inf
    cells, last = cells_near(region, x, y, reach), NO_WALL
    for row in range(cells[0], cells[1]):
        for entry in entries(region, cells, row):
            piece = region.listed[at(entry), 0]
            distance, _, _, _, owns = closest_on_wall(region, piece, x, y)
            if distance > reach:
                continue
            near, last = near + (piece != last), piece
            for k in range(MAZE_PIECES if owns else 0):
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


@inline
def _heir(
    work: Workspace, places: Array, taken: int, normal: tuple[float, float]
) -> tuple[int, float]:
    """Which of a disc's contacts not yet taken has the most similar normal, and their cosine."""
    best, cosine = -1, -2.0
    for k in range(MAZE_PIECES):
        if places[k] >= 0 and not taken >> k & 1:
            nx, ny = (
                value_of(work.walls, places[k], rows.NX),
                value_of(work.walls, places[k], rows.NY),
            )
            if nx * normal[0] + ny * normal[1] > cosine:
                best, cosine = k, nx * normal[0] + ny * normal[1]
    return best, cosine


@inline
def _close(work: Workspace, place: int, dx: float, dy: float) -> None:
    set_values(work.walls, place, rows.GAP, (8.0, 0.0, 0.0, 0.0, dx, dy, 0.0))
    work.walls.wall[place] = NO_WALL


@inline
def _aim_stop(work: Workspace, places: Array, dx: float, dy: float) -> None:
    walls, place, nearest = work.walls, places[MAZE_PIECES], SKIN
    _close(work, place, dx, dy)
    for k in range(MAZE_PIECES):
        a, b = places[k], places[(k + 1) % MAZE_PIECES]
        if a >= 0 and b >= 0:
            nx = value_of(walls, a, rows.NX) + value_of(walls, b, rows.NX)
            ny = value_of(walls, a, rows.NY) + value_of(walls, b, rows.NY)
            gap, size = (
                value_of(walls, a, rows.GAP) + value_of(walls, b, rows.GAP),
                math.hypot(nx, ny),
            )
            if _PARALLEL < size < _OPPOSED and gap < nearest * size:
                nearest, walls.wall[place] = gap / size, STOP
                # It only keeps a disc from sinking further: lifting it out could throw it far.
                set_values(walls, place, rows.GAP, (max(nearest, 0.0), nx / size, ny / size))


@routine
def _hand_over(
    pile: Pile, region: MazeRegion, work: Workspace, i: int, dx: float, dy: float
) -> None:
    """Aim a disc's contacts afresh. Each keeps its force, so each must keep to its own wall."""
    diameter, places, taken = pile.diameter, work.walls.places[i], 0
    x, y = work.discs.x[i] + dx * diameter, work.discs.y[i] + dy * diameter
    found = on_stack(MAZE_PIECES, np.int32)
    _nearest(region, x, y, region.inset + work.discs.excess[i] + _AHEAD * diameter, found)
    for least in (_SAME_WALL, -1.5):
        for k in range(MAZE_PIECES):
            if found[k] != NO_WALL:
                heir, cosine = _heir(
                    work, places, taken, closest_on_wall(region, found[k], x, y)[1:3]
                )
                if cosine > least:
                    aim(pile, region, work, places[heir], found[k], dx, dy)
                    found[k], taken = NO_WALL, taken | 1 << heir
    for k in range(MAZE_PIECES):
        if places[k] >= 0 and not taken >> k & 1:
            _close(work, places[k], dx, dy)
    if places[MAZE_PIECES] >= 0:
        _aim_stop(work, places, dx, dy)


@routine
def arrange_in_maze(pile: Pile, region: MazeRegion, work: Workspace, part: int) -> None:
    """List a part's discs that could reach a wall, with a contact for each wall that they could."""
    discs, places, place = work.discs, work.walls.places, first_wall(work, part)
    members, found = (
        range(work.team.bounds[part], work.team.bounds[part + 1]),
        on_stack(MAZE_PIECES, np.int32),
    )
    for i in members:
        reach, near = region.inset + discs.excess[i] + SKIN * pile.diameter, 0
        if room_at(region, discs.x[i], discs.y[i]) < reach:
            near = _nearest(region, discs.x[i], discs.y[i], reach, found)
        for k in range(MAZE_PIECES):
            places[i, k] = 0 if k < near else -1
        places[i, MAZE_PIECES] = 0 if near and found[1] != NO_WALL else -1
    for k in range(MAZE_CONTACTS):
        for i in members:
            if places[i, k] >= 0:
                places[i, k] = open_contact(work, place, i)
                place = places[i, k] + 1
    work.team.reports[part].walls = -(-place // WIDTH) * WIDTH
    for i in members:
        if places[i, 0] >= 0:
            _hand_over(pile, region, work, i, 0.0, 0.0)
            for contact in places[i]:
                if contact >= 0 and work.walls.wall[contact] != NO_WALL:
                    warm_up(pile, work, contact)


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
