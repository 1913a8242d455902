"""Lanes of particles that are each among a few straight walls of their own.

A lane with fewer walls than the others repeats one, which changes nothing. These are the rules of
`motion.velocity`, arranged so that a leg needs only a few passes over the walls.
"""

import math
from typing import NamedTuple

from fastswarm.kernels.common.tolerances import PARALLEL
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.load_store import Array, load, store
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Mask,
    Real,
    bits,
    fma,
    like,
    maximum,
    minimum,
    where,
)
from fastswarm.kernels.motion.laws import Layer, presses, slide
from fastswarm.kernels.motion.legs import Leg
from fastswarm.kernels.motion.region import TINY
from fastswarm.kernels.motion.shortcuts import Pair

ROW = 4 * WIDTH  # numbers in a nook's table, for each wall


class Nook(NamedTuple):
    table: Array  # for each wall, the lanes of its gap, its normal and its friction
    walls: int
    layer: Layer  # that of all a lane's walls, if they have any
    touch: float
    rounding: float  # a particle further beyond the wall that it presses is put back


@inline
def set_plane(table: Array, wall: int, plane: tuple[Real, ...]) -> None:
    store(table, wall * ROW, plane[0])
    store(table, wall * ROW + WIDTH, plane[1])
    store(table, wall * ROW + 2 * WIDTH, plane[2])
    store(table, wall * ROW + 3 * WIDTH, plane[3])


@inline
def plane_at(nook: Nook, wall: int) -> tuple[Real, Real, Real]:
    table, first = nook.table, wall * ROW
    return load(table, first), load(table, first + WIDTH), load(table, first + 2 * WIDTH)


@inline
def friction_at(nook: Nook, wall: int) -> Real:
    return load(nook.table, wall * ROW + 3 * WIDTH)


@inline
def is_same(a: Layer, b: Layer) -> Mask:
    return (a.thickness == b.thickness) & (a.slip == b.slip) & (a.bend == b.bend)


@inline
def shifted_plane(nook: Nook, wall: int, x: Real, y: Real) -> tuple[Real, Real, Real]:
    """After the displacement `x, y`."""
    gap, nx, ny = plane_at(nook, wall)
    return fma(nx, x, fma(ny, y, gap)), nx, ny


@inline
def is_inside(nook: Nook, x: Real, y: Real, touch: Real, rounding: Real) -> Mask:
    """The tolerances are in the units of the table."""
    least = shifted_plane(nook, 0, x, y)[0]
    for wall in range(1, nook.walls):
        least = minimum(least, shifted_plane(nook, wall, x, y)[0])
    return least >= -minimum(4.0 * rounding, 0.5 * touch)


@inline
def _first_wall(nook: Nook, x: Real, y: Real, d: Pair) -> tuple[Real, ...]:
    """When a flight meets a wall, and that wall's load, gap, normal and friction.

    Of several that it touches, one without slip counts first, and then the one pressed hardest.
    """
    time = like(x, math.inf)
    load = gap = nx = ny = mu = like(x, 0.0)
    for wall in range(nook.walls):
        (g, mx, my), friction = shifted_plane(nook, wall, x, y), friction_at(nook, wall)
        push = -(d[0] * mx + d[1] * my)
        t = where(g > nook.touch, g, 0.0) / maximum(push, TINY)
        harder = (friction == math.inf) | ((push > load) & (mu < math.inf))
        first = presses(-push, d[0] * my - d[1] * mx) & ((t < time) | ((t == time) & harder))
        time, load, gap = where(first, t, time), where(first, push, load), where(first, g, gap)
        nx, ny, mu = where(first, mx, nx), where(first, my, ny), where(first, friction, mu)
    return time, load, gap, nx, ny, mu


@inline
def _next_wall(nook: Nook, x: Real, y: Real, d: Pair, v: Pair) -> tuple[Real, Real]:
    """When a slide at the velocity `v` meets a wall, and the load that the input puts on that."""
    time, load, rounding = like(x, math.inf), like(x, 0.0), PARALLEL * (abs(d[0]) + abs(d[1]))
    for wall in range(nook.walls):
        gap, mx, my = shifted_plane(nook, wall, x, y)
        approach = -(v[0] * mx + v[1] * my)
        t = where(gap > nook.touch, gap, 0.0) / approach
        first = (approach > rounding) & (t < time)
        time, load = where(first, t, time), where(first, -(d[0] * mx + d[1] * my), load)
    return time, load


@inline
def through_dry_nook(nook: Nook, p: Pair, d: Pair) -> Leg:
    """A whole command. A slide goes on only along a wall that is pressed harder, so it ends."""
    x, y, left = like(p[0], 0.0), like(p[0], 0.0), like(p[0], 1.0)
    for _ in range(nook.walls):
        time, load, gap, nx, ny, mu = _first_wall(nook, x, y, d)
        going, flight = left > 0.0, minimum(time, left)
        lift = where(going & (gap < -nook.rounding), -gap, 0.0)
        x, y, left = x + flight * d[0] + lift * nx, y + flight * d[1] + lift * ny, left - flight
        speed = slide(d[0] * ny - d[1] * nx, maximum(load, 0.0), mu)
        left = where(speed == 0.0, 0.0, left)
        if not bits(left > 0.0):
            break
        time, next_load = _next_wall(nook, x, y, d, (speed * ny, -speed * nx))
        leg = minimum(time, left)
        x, y = x + leg * speed * ny, y - leg * speed * nx
        left = where(next_load > load, left - leg, 0.0)
        if not bits(left > 0.0):
            break
    inside = is_inside(nook, x, y, nook.touch, nook.rounding)
    return Leg(p[0] + x, p[1] + y, like(x, 0.0), inside & (left == 0.0))
