"""Contacts with the walls of a maze, which pass from piece to piece as a disc moves.

Between looks a contact takes its piece for a whole line or circle. Only pieces at which the
distance to the wall has a local minimum count, so that no disc catches on a seam.

Two walls that close on a disc share its load only over many sweeps, and meanwhile a heavy load
could force it through a neck that is too narrow. So such a disc has one more contact, the *stop*:
the two gaps must not add up to less than 0. That follows from the others, but is met in one sweep.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.common.tolerances import SKIN
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.lanes import pick
from fastswarm.kernels.compiler.load_store import Array, at, gather, on_stack, unzip_xy
from fastswarm.kernels.compiler.simd import WIDTH, bits, like, lowest_bit, maximum, ramp, where
from fastswarm.kernels.discs import wall_forces as rows
from fastswarm.kernels.discs.state import Pile
from fastswarm.kernels.discs.wall_contacts import (
    NO_WALL,
    STOP,
    aim,
    name_contact,
    open_contact,
    set_values,
    value_of,
    warm_up,
)
from fastswarm.kernels.discs.workspace import MAZE_CONTACTS, MAZE_PIECES, Workspace, first_wall
from fastswarm.kernels.motion.segments import (
    NEXT,
    PREVIOUS,
    MazeRegion,
    cells_near,
    closest_on_wall,
    entries,
    is_smooth,
    room_at,
    span,
)

_AHEAD = 0.25  # diameters: no disc moves further between two checks of its leeway
_PARALLEL, _OPPOSED = 1e-2, 1.0  # lengths of the sum of two normals, between which a stop is set
_UNUSED = -2  # in `places`
_SAME_WALL = 0.7  # the least cosine between a contact's normals at two looks


class _Sight(NamedTuple):
    """What a disc finds when it looks at the walls within the skin."""

    pieces: tuple[int, int, int]  # the nearest that own it, and then NO_WALL
    contacts: int  # how many could own it at once, as it moves
    leeway: float  # diameters that it can move before others matter


@inline
def _past_nook(region: MazeRegion, piece: int, past: float, short: float) -> bool:
    """A piece takes over from a smooth neighbour, but joins the other wall of a nook."""
    return (past < 0 and not is_smooth(region, piece, PREVIOUS)) or (
        short <= 0 and not is_smooth(region, piece, NEXT)
    )


@routine
def _look(
    region: MazeRegion, x: float, y: float, radius: float, diameter: float, most: int
) -> _Sight:
    """Finds at most `most` pieces."""
    found, distances = on_stack(MAZE_PIECES, np.int64), on_stack(MAZE_PIECES, np.float64)
    for k in range(MAZE_PIECES):
        found[k], distances[k] = NO_WALL, math.inf
    reach, alert = radius + SKIN * diameter, radius + _AHEAD * diameter
    cells, contacts, leeway = cells_near(region, x, y, reach), 0, reach - alert
    seen, count = like(ramp(np.int32), NO_WALL), 0  # A piece is listed in many cells.
    for row in range(cells[0], cells[1]):
        for entry in entries(region, cells, row):
            piece: Any = np.int64(region.listed[at(entry)])
            if bits(seen == piece) or piece in (found[0], found[1], found[2]):
                continue
            seen, count = where(ramp(np.int32) == count % WIDTH, piece, seen), count + 1
            distance, _, _, _, owns = closest_on_wall(region, piece, x, y)
            if distance > reach:
                continue
            past, short = span(region, piece, x, y)
            leeway = min(leeway, max(abs(min(past, short)), distance - alert))
            contacts += owns or _past_nook(region, piece, past, short)
            if owns:
                for k in range(most):
                    if distance < distances[k]:
                        found[k], piece = piece, found[k]
                        distances[k], distance = distance, distances[k]
                leeway = min(leeway, distance - alert)  # of the one that is left out
    return _Sight((found[0], found[1], found[2]), contacts, leeway / diameter)


@inline
def _heir(
    work: Workspace, places: Array, taken: int, piece: int, normal: tuple[float, float]
) -> tuple[int, float]:
    """Which of a disc's contacts not yet taken has the most similar normal, and their cosine.

    One that has this piece already comes first.
    """
    best, cosine = -1, -2.0
    for k in range(MAZE_PIECES):
        if places[k] >= 0 and not taken >> k & 1:
            if work.walls.wall[places[k]] == piece:
                return k, math.inf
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


@routine
def _aim_stop(work: Workspace, places: Array, dx: float, dy: float) -> None:
    walls, place, nearest = work.walls, places[MAZE_PIECES], SKIN
    _close(work, place, dx, dy)
    for k in range(MAZE_PIECES):
        a, b = places[k], places[(k + 1) % MAZE_PIECES]
        if a >= 0 and b >= 0 and NO_WALL not in (walls.wall[a], walls.wall[b]):
            if value_of(walls, a, rows.CURVATURE) or value_of(walls, b, rows.CURVATURE):
                set_values(walls, places[0], rows.LEEWAY, (0.0,))  # A stop does not bend.
            nx = value_of(walls, a, rows.NX) + value_of(walls, b, rows.NX)
            ny = value_of(walls, a, rows.NY) + value_of(walls, b, rows.NY)
            gap, size = (
                value_of(walls, a, rows.GAP) + value_of(walls, b, rows.GAP),
                math.hypot(nx, ny),
            )
            if _PARALLEL < size < _OPPOSED and gap < nearest * size:
                nearest = gap / size
                name_contact(work, place, STOP)
                # It only keeps a disc from sinking further: lifting it out could throw it far.
                set_values(walls, place, rows.GAP, (max(nearest, 0.0), nx / size, ny / size))


@routine
def _hand_over(
    pile: Pile, region: MazeRegion, work: Workspace, i: int, dx: float, dy: float
) -> None:
    """Aim a disc's contacts afresh. Each keeps its force, so each must keep to its own wall."""
    diameter, places, taken, aimed = pile.diameter, work.walls.places[i], 0, 0
    x, y = work.discs.x[i] + dx * diameter, work.discs.y[i] + dy * diameter
    most = 1 + (places[1] >= 0) + (places[2] >= 0)
    sight = _look(region, x, y, region.inset + work.discs.excess[i], diameter, most)
    for least in (1.5, _SAME_WALL, -1.5):
        for k, piece in enumerate(sight.pieces):
            if piece != NO_WALL and not aimed >> k & 1:
                normal = closest_on_wall(region, piece, x, y)[1:3]
                heir, cosine = _heir(work, places, taken, piece, normal)
                if cosine > least:
                    aim(pile, region, work, places[heir], piece, dx, dy)
                    aimed, taken = aimed | 1 << k, taken | 1 << heir
    for k in range(most):
        if not taken >> k & 1:
            _close(work, places[k], dx, dy)
    set_values(work.walls, places[0], rows.LEEWAY, (sight.leeway,))
    if places[MAZE_PIECES] >= 0:
        _aim_stop(work, places, dx, dy)


@routine
def _open(pile: Pile, region: MazeRegion, work: Workspace, place: int, i: int, piece: int) -> int:
    """Open a contact with a piece, or a spare one. Returns its place."""
    place = open_contact(work, place, i)
    if piece != NO_WALL:
        aim(pile, region, work, place, piece, 0.0, 0.0)
        warm_up(pile, work, place)
    return place


@routine
def arrange_in_maze(pile: Pile, region: MazeRegion, work: Workspace, part: int) -> None:
    """List a part's discs that could reach a wall, with a contact for each wall that they could.

    Until a contact is open, `places` holds its piece.
    """
    discs, places, place = work.discs, work.walls.places, first_wall(work, part)
    members = range(work.team.bounds[part], work.team.bounds[part + 1])
    for i in members:
        x, y, radius = discs.x[i], discs.y[i], region.inset + discs.excess[i]
        for k in range(MAZE_CONTACTS):
            places[i, k] = _UNUSED
        if room_at(region, x, y) < radius + SKIN * pile.diameter:
            sight = _look(region, x, y, radius, pile.diameter, MAZE_PIECES)
            for k in range(min(sight.contacts, MAZE_PIECES)):
                places[i, k] = sight.pieces[k]
            if sight.pieces[1] != NO_WALL:
                places[i, MAZE_PIECES] = NO_WALL
            if sight.contacts:
                places[i, 0] = _open(pile, region, work, place, i, sight.pieces[0])
                set_values(work.walls, places[i, 0], rows.LEEWAY, (sight.leeway,))
                place = places[i, 0] + 1
    for k in range(1, MAZE_CONTACTS):
        for i in members:
            if places[i, k] != _UNUSED:
                piece: Any = np.int64(places[i, k])
                places[i, k] = _open(pile, region, work, place, i, piece)
                place = places[i, k] + 1
                if k == MAZE_PIECES:
                    _aim_stop(work, places[i], 0.0, 0.0)
                    if work.walls.wall[place - 1] == STOP:
                        warm_up(pile, work, place - 1)
    work.team.reports[part].walls = -(-place // WIDTH) * WIDTH


@routine
def follow_maze(pile: Pile, region: MazeRegion, work: Workspace, part: int, still: float) -> None:
    """Look again for each disc that has moved by more than its leeway, and `still` diameters."""
    walls, orders = work.walls, work.team.orders[0]
    for place in range(first_wall(work, part), work.team.reports[part].walls, WIDTH):
        dx, dy = unzip_xy(gather(work.bodies.now, walls.disc, place))
        dx, dy = dx + orders.done * orders.shared_x, dy + orders.done * orders.shared_y
        seen_x, seen_y = (
            rows.get_row(walls, place, rows.AT_X),
            rows.get_row(walls, place, rows.AT_Y),
        )
        leeway = maximum(rows.get_row(walls, place, rows.LEEWAY), still)
        due = bits(abs(dx - seen_x) + abs(dy - seen_y) > leeway)
        while due:
            k, due = lowest_bit(due), due & (due - 1)
            _hand_over(pile, region, work, int(walls.disc[place + k]), pick(dx, k), pick(dy, k))
