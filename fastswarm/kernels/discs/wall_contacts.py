"""Contacts between discs and walls: their arrangement in batches, and their memory."""

import math
from typing import Any

import numpy as np

from fastswarm.kernels.common.tolerances import DISC_TOUCH, LAYER_ROUGHNESS, ROUGH, SKIN, SMOOTH
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array, at, first_lanes, load, store
from fastswarm.kernels.compiler.simd import WIDTH, bits, like, lowest_bit
from fastswarm.kernels.discs import wall_forces as rows
from fastswarm.kernels.discs.state import Pile, recall, remember, wall_code
from fastswarm.kernels.discs.wall_geometry import is_curved, wall_from
from fastswarm.kernels.discs.workspace import WALL_ROWS, Walls, Workspace, first_wall
from fastswarm.kernels.motion.laws import presses
from fastswarm.kernels.motion.region import MU, SLIP, Region, wall_at

NO_WALL, STOP = -1, 2**30  # in place of a wall's number; `maze_contacts` explains the second
_HELD = 1e-4  # of the input's travel: slower motion of a disc that friction holds is rounding
_BEARS = 0.1  # diameters: a disc this near a wall counts among those that bear the pile


@inline
def value_of(walls: Walls, place: int, row: int) -> float:
    return np.float64(walls.values[at(place // WIDTH), at(row), at(place % WIDTH)])


@inline
def set_values(walls: Walls, place: int, first: int, values: Any) -> None:
    for row, value in enumerate(values):
        walls.values[at(place // WIDTH), at(first + row), at(place % WIDTH)] = value


@inline
def _open_batch(walls: Walls, place: int, idle: int) -> None:
    for indices, value in ((walls.disc, idle), (walls.links, idle), (walls.wall, NO_WALL)):
        store(indices, place, like(load(walls.disc, 0), value))
    # With no normal and a wide gap, an unused lane never gets a force.
    for row in range(WALL_ROWS):
        rows.set_row(walls, place, row, like(load(walls.values, 0), 0.0))
    for row in (rows.GAP, rows.LEEWAY):
        rows.set_row(walls, place, row, like(load(walls.values, 0), 8.0))


@inline
def open_contact(work: Workspace, place: int, i: int) -> int:
    """Link disc i in at the place, or in the next batch if it is in this one. Returns where."""
    walls, latest = work.walls, work.bodies.latest
    if latest[i] >= walls.first_stop + place // WIDTH * WIDTH:
        place += WIDTH - place % WIDTH
    if place % WIDTH == 0:
        _open_batch(walls, place, len(latest) - 1)
    ux, uy = work.motion.ux[i], work.motion.uy[i]
    scale = 1 / max(abs(ux), abs(uy), 1e-300)
    set_values(walls, place, rows.UX, (ux * scale, uy * scale))
    walls.disc[at(place)], walls.links[at(place)] = i, latest[i]
    latest[i] = walls.first_stop + place
    return place


@inline
def name_contact(work: Workspace, place: int, wall: int) -> None:
    """Note a contact's wall, and the label that keys its draws of noise."""
    walls, disc = work.walls, work.discs.ids[at(work.walls.disc[at(place)])]
    walls.wall[at(place)], walls.label[at(place)] = wall, disc * 0x9E3779B1 + wall


@inline
def aim(
    pile: Pile, region: Region, work: Workspace, place: int, wall: int, dx: float, dy: float
) -> None:
    """Make a contact that with this wall, as its disc sees it after `dx, dy` diameters."""
    walls, discs, diameter = work.walls, work.discs, pile.diameter
    i, orders = at(walls.disc[at(place)]), work.team.orders[0]
    x, y = discs.x[i] + dx * diameter, discs.y[i] + dy * diameter
    gap, nx, ny, curvature = wall_from(region, wall, x, y, discs.excess[i])
    ux, uy = work.motion.ux[i], work.motion.uy[i]
    acts = is_curved(region) or presses(ux * nx + uy * ny, ux * ny - uy * nx)
    # Without an input there is only noise, which friction does not damp.
    mu = region.walls[wall, MU] if acts and (orders.shared_x or orders.shared_y) else 0.0
    bend = max(curvature * diameter, -1e3)
    set_values(walls, place, rows.GAP, (gap / diameter, nx, ny, bend, dx, dy, mu))
    name_contact(work, place, wall)


@inline
def warm_up(pile: Pile, work: Workspace, place: int) -> None:
    """Give a contact its share of the remembered force, and add that to its disc's prediction."""
    walls, i, share = work.walls, at(work.walls.disc[at(place)]), work.team.orders[0].warmth
    carried, friction, px, py = recall(
        pile.memory, work.discs.ids[i], wall_code(walls.wall[at(place)])
    )
    carried, friction = share * carried, share * friction
    nx, ny = value_of(walls, place, rows.NX), value_of(walls, place, rows.NY)
    fx, fy = carried * nx + friction * ny, carried * ny - friction * nx
    set_values(walls, place, rows.LOAD, (carried, friction, fx, fy, share * px, share * py))
    work.bodies.trail[i, 0] += fx
    work.bodies.trail[i, 1] += fy


@routine
def arrange_walls(pile: Pile, region: Region, work: Workspace, part: int) -> None:
    """List a part's discs that could reach a wall of a convex arena."""
    discs, place, end = work.discs, first_wall(work, part), work.team.bounds[part + 1]
    limit = first_wall(work, part + 1) - WIDTH
    for wall in range(len(region.walls)):
        for first in range(work.team.bounds[part], end, WIDTH):
            gap = wall_at(region, wall, load(discs.x, first), load(discs.y, first))[0]
            near = bits(gap - load(discs.excess, first) < SKIN * pile.diameter)
            near &= first_lanes(end - first)
            while near and place < limit:
                place = open_contact(work, place, first + lowest_bit(near))
                aim(pile, region, work, place, wall, 0.0, 0.0)
                warm_up(pile, work, place)
                near, place = near & (near - 1), place + 1
    work.team.reports[part].walls = -(-place // WIDTH) * WIDTH


@inline
def _tally(report: Any, heading: tuple[float, float], n: tuple[float, float], law: Array) -> None:
    """Count the discs at a wall, their width across the input, and those on a smooth wall."""
    report.touching += 1
    report.support += max(-(n[0] * heading[0] + n[1] * heading[1]), 0.0)
    smooth = min(max((ROUGH - law[MU]) / (ROUGH - SMOOTH), 0.0), 1.0)
    report.smooth += smooth * (1 - LAYER_ROUGHNESS * (1 - law[SLIP]))


@routine
def remember_walls(pile: Pile, region: Region, work: Workspace, part: int) -> None:
    """Keep the forces, and without noise put discs that the walls hold exactly on them.

    `report.held` becomes the number of discs whose motion the walls take up.
    """
    walls, discs, x, y = work.walls, work.discs, work.motion.end_x, work.motion.end_y
    orders, report, diameter = work.team.orders[0], work.team.reports[part], pile.diameter
    speed = max(math.hypot(orders.shared_x, orders.shared_y), 1e-300)
    heading = orders.shared_x / speed, orders.shared_y / speed
    rounding = _HELD * orders.done * orders.step * diameter
    report.touching = report.support = report.held = report.smooth = 0.0
    for place in range(first_wall(work, part), report.walls):
        i, wall = at(walls.disc[at(place)]), int(walls.wall[at(place)])
        if wall == NO_WALL:
            continue
        carried, friction = value_of(walls, place, rows.LOAD), value_of(walls, place, rows.FRICTION)
        px, py = value_of(walls, place, rows.PUSH_X), value_of(walls, place, rows.PUSH_Y)
        if carried or friction or px or py:
            remember(pile.memory, discs.ids[i], wall_code(wall), (carried, friction, px, py))
        if wall == STOP:
            continue
        if (
            orders.kick == 0
            and friction
            and abs(x[i] - discs.x[i]) + abs(y[i] - discs.y[i]) < rounding
        ):
            x[i], y[i] = discs.x[i], discs.y[i]
        gap, nx, ny, _ = wall_from(region, wall, x[i], y[i], discs.excess[i])
        stuck = friction != 0 and value_of(walls, place, rows.MU) == math.inf
        # In a maze, a load may have passed to a distant piece since the last sweep.
        near = pile.settings.tolerance if carried else DISC_TOUCH if stuck else -math.inf
        if orders.kick == 0 and gap < near * diameter:
            x[i], y[i] = x[i] - gap * nx, y[i] - gap * ny
        if gap < _BEARS * diameter:
            _tally(report, heading, (nx, ny), region.walls[wall])
            fx, fy = value_of(walls, place, rows.FORCE_X), value_of(walls, place, rows.FORCE_Y)
            report.held -= (fx * heading[0] + fy * heading[1]) / speed
