"""Contacts between discs and walls, in the solver's units.

Walls are hard. Each step takes a contact's old force off its disc, and applies the wall law afresh
to the motion that remains, which includes the push of the whole pile.
"""

from typing import Any

from fastswarm.kernels.common.tolerances import SKIN
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import at, gather, load, store, store_xy, unzip_xy
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Real,
    bits,
    like,
    lowest_bit,
    maximum,
    sqrt,
    where,
)
from fastswarm.kernels.discs.state import Pile, recall, remember, wall_code
from fastswarm.kernels.discs.workspace import WALL_ROWS, Bodies, Walls, Workspace
from fastswarm.kernels.motion.laws import presses, slide
from fastswarm.kernels.motion.region import MU, Region, wall_at

_GAP, _NX, _NY, _MU, _UX, _UY, _LOAD, _FRICTION, _FORCE_X, _FORCE_Y = range(WALL_ROWS)
_HELD = 1e-4  # of the input's travel: slower motion along a wall is float32 rounding


@inline
def _row(walls: Walls, place: int, row: int) -> Real:
    return load(walls.values, WALL_ROWS * place + WIDTH * row)


@inline
def _set_row(walls: Walls, place: int, row: int, value: Real) -> None:
    store(walls.values, WALL_ROWS * place + WIDTH * row, value)


@inline
def _open_batch(walls: Walls, place: int, idle: int) -> None:
    store(walls.disc, place, like(load(walls.disc, 0), idle))
    store(walls.links, place, like(load(walls.disc, 0), idle))
    # With no normal, an unused lane never gets a force.
    for row in range(WALL_ROWS):
        _set_row(walls, place, row, like(load(walls.values, 0), 0.0))


@inline
def _add(pile: Pile, region: Region, work: Workspace, place: int, i: int, wall: int) -> None:
    walls, bodies, ux, uy = work.walls, work.bodies, work.motion.ux[i], work.motion.uy[i]
    gap, nx, ny = wall_at(region, wall, work.discs.x[i], work.discs.y[i])
    acts = region.ring > 0 or presses(ux * nx + uy * ny, ux * ny - uy * nx)
    scale = 1 / max(abs(ux), abs(uy), 1e-300)
    carried, friction = recall(pile, work.discs.ids[i], wall_code(wall), work.team.orders[0].warmth)
    fx, fy = carried * nx + acts * friction * ny, carried * ny - acts * friction * nx
    mu, gap = region.walls[wall, MU] if acts else 0.0, gap / pile.settings.diameter
    for row, value in enumerate((gap, nx, ny, mu, ux * scale, uy * scale, 0.0, 0.0, fx, fy)):
        walls.values[at(place // WIDTH), at(row), at(place % WIDTH)] = value
    walls.disc[at(place)], walls.wall[at(place)] = i, wall
    walls.links[at(place)], bodies.latest[i] = bodies.latest[i], walls.first_stop + place
    bodies.trail[i, 0] += fx
    bodies.trail[i, 1] += fy


@routine
def arrange_walls(pile: Pile, region: Region, work: Workspace, part: int) -> None:
    """List a part's discs that could reach a wall, and apply their remembered forces."""
    walls, place, end = work.walls, part * work.walls.room, work.team.bounds[part + 1]
    for wall in range(len(region.walls)):
        for first in range(work.team.bounds[part], end, WIDTH):
            gap = wall_at(region, wall, load(work.discs.x, first), load(work.discs.y, first))[0]
            near = bits(gap < SKIN * pile.settings.diameter) & ((1 << min(end - first, WIDTH)) - 1)
            while near and place + WIDTH < (part + 1) * walls.room:
                i = at(first + lowest_bit(near))
                near &= near - 1
                if work.bodies.latest[i] >= walls.first_stop + place // WIDTH * WIDTH:  # a corner
                    place += WIDTH - place % WIDTH
                if place % WIDTH == 0:
                    _open_batch(walls, place, len(work.bodies.now) - 1)
                _add(pile, region, work, place, i, wall)
                place += 1
    work.team.reports[part].walls = -(-place // WIDTH) * WIDTH


@inline
def _follow_circle(
    ring: float, gap: Real, nx: Real, ny: Real, x: Real, y: Real
) -> tuple[Real, ...]:
    """The gap and normal after moving by `x, y`, in a form that keeps float32's digits."""
    out = ring - gap
    px, py = out * nx - x, out * ny - y
    r = maximum(sqrt(px * px + py * py), 1e-20)
    excess = gap * (ring + out) + 2.0 * out * (nx * x + ny * y) - (x * x + y * y)
    return excess / (ring + r), px / r, py / r


@inline
def sweep_walls(walls: Walls, part: int, end: int, bodies: Bodies, orders: Any) -> None:
    shared_x, shared_y, step, ring = orders.shared_x, orders.shared_y, orders.done, orders.ring
    for place in range(part * walls.room, end, WIDTH):
        x, y = unzip_xy(gather(bodies.trail, walls.links, place))
        x0, y0 = unzip_xy(gather(bodies.now, walls.disc, place))
        x, y = x - _row(walls, place, _FORCE_X), y - _row(walls, place, _FORCE_Y)
        dx, dy = x - x0 + shared_x, y - y0 + shared_y
        x0, y0 = x0 + step * shared_x, y0 + step * shared_y
        gap, mu = _row(walls, place, _GAP), _row(walls, place, _MU)
        nx, ny = _row(walls, place, _NX), _row(walls, place, _NY)
        if ring > 0:
            used = abs(nx) + abs(ny) > 0.0
            gap, nx, ny = _follow_circle(ring, gap, nx, ny, x0, y0)
            gap = where(used, gap, 1.0)
            ux, uy = _row(walls, place, _UX), _row(walls, place, _UY)
            mu = where(presses(ux * nx + uy * ny, ux * ny - uy * nx), mu, 0.0)
        else:
            gap += nx * x0 + ny * y0
        before, gap = gap, gap + (nx * dx + ny * dy)
        carried, along = maximum(-gap, 0.0), dx * ny - dy * nx
        # A disc that lands during the step is free until then.
        along *= where(before > orders.touch, carried / (carried + before), 1.0)
        friction = where(gap <= orders.touch, slide(along, carried, mu) - along, 0.0)
        fx, fy = carried * nx + friction * ny, carried * ny - friction * nx
        store_xy(bodies.trail, walls.first_stop + place, x + fx, y + fy)
        _set_row(walls, place, _LOAD, carried)
        _set_row(walls, place, _FRICTION, friction)
        _set_row(walls, place, _FORCE_X, fx)
        _set_row(walls, place, _FORCE_Y, fy)


@routine
def remember_walls(pile: Pile, region: Region, work: Workspace, part: int) -> None:
    """Keep the forces, and put discs that the walls hold exactly on them."""
    walls, discs, x, y = work.walls, work.discs, work.motion.end_x, work.motion.end_y
    orders = work.team.orders[0]
    rounding = _HELD * orders.done * orders.step * pile.settings.diameter
    for place in range(part * walls.room, work.team.reports[part].walls):
        carried = walls.values[place // WIDTH, _LOAD, place % WIDTH]
        friction = walls.values[place // WIDTH, _FRICTION, place % WIDTH]
        if carried > 0 or friction != 0:
            i, wall = at(walls.disc[place]), int(walls.wall[place])
            remember(pile, discs.ids[i], wall_code(wall), carried, friction)
            if abs(x[i] - discs.x[i]) + abs(y[i] - discs.y[i]) < rounding:
                x[i], y[i] = discs.x[i], discs.y[i]
            gap, nx, ny = wall_at(region, wall, x[i], y[i])
            x[i], y[i] = x[i] - gap * nx, y[i] - gap * ny
