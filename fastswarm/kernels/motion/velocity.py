"""The velocity of a lone particle under the walls around it, in any region."""

import math

from fastswarm.kernels.common.tolerances import LAYER_TIE, PARALLEL
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.simd import Mask, Real, like, maximum, minimum, where
from fastswarm.kernels.motion.laws import layer_factor, presses, slide
from fastswarm.kernels.motion.region import MU, SLIP, THICKNESS, Region, layer_of, wall_at


@inline
def _drag(region: Region, wall: int, x: Real, y: Real, ux: Real, uy: Real) -> tuple[Real, ...]:
    """The share of tangential speed that a wall's layer takes, and the wall's normal."""
    gap, nx, ny = wall_at(region, wall, x, y)
    layer = layer_of(region, wall)
    loss = 1.0 - layer_factor(gap * (1.0 / layer.thickness), layer)
    return where(presses(ux * nx + uy * ny, ux * ny - uy * nx), loss, 0.0), nx, ny


@routine
def layer_velocity(region: Region, x: Real, y: Real, ux: Real, uy: Real) -> tuple[Real, Real]:
    """The input as boundary layers slow it.

    The strongest layer slows motion along its wall. The others slow motion towards that wall, as
    far as they lie across it. So a box's two layers each scale their own axis, while the nearly
    parallel walls of a many-sided polygon do not count one layer many times.
    """
    along, across, nx, ny = like(x, 0.0), like(x, 0.0), like(x, 0.0), like(x, 0.0)
    strongest, hardest = like(x, 0.0), like(x, 0.0)
    for wall in range(len(region.walls)):
        if region.walls[wall, THICKNESS] > 0:
            loss, mx, my = _drag(region, wall, x, y, ux, uy)
            # At a vertex rounding must not choose: the wall pressed harder is the way on.
            strength = minimum(loss, (1.0 - region.walls[wall, SLIP]) * (1.0 - LAYER_TIE))
            push = -(ux * mx + uy * my)
            more = (strength > strongest) | ((strength == strongest) & (push > hardest))
            strongest, hardest = where(more, strength, strongest), where(more, push, hardest)
            along, nx, ny = where(more, loss, along), where(more, mx, nx), where(more, my, ny)
    for wall in range(len(region.walls)):
        if region.walls[wall, THICKNESS] > 0 and region.ring == 0:
            loss, mx, my = _drag(region, wall, x, y, ux, uy)
            sine = mx * ny - my * nx
            across = maximum(loss * sine * sine, across)
    lost_n, lost_t = across * (ux * nx + uy * ny), along * (ux * ny - uy * nx)
    return ux - lost_n * nx - lost_t * ny, uy - lost_n * ny + lost_t * nx


@routine
def wall_velocity(
    region: Region, x: Real, y: Real, ux: Real, uy: Real, touch: float
) -> tuple[Real, Real, Mask]:
    """The velocity under the input `u`, and whether a wall carries a load."""
    vx, vy = layer_velocity(region, x, y, ux, uy) if region.thinnest > 0 else (ux, uy)
    load, nx, ny, mu = like(x, 0.0), like(x, 0.0), like(x, 0.0), like(x, 0.0)
    stuck = load > 0.0
    # In a corner, only the wall that is pressed hardest can be slid along.
    for wall in range(len(region.walls)):
        gap, mx, my = wall_at(region, wall, x, y)
        acts = presses(ux * mx + uy * my, ux * my - uy * mx)
        # A layer without slip holds too, whatever gap rounding has left.
        holds = region.walls[wall, MU] == math.inf or region.walls[wall, SLIP] == 0
        stuck |= (gap <= touch) & acts & holds
        push = -(vx * mx + vy * my)
        more = (gap <= touch) & (push > load)
        load, nx, ny = where(more, push, load), where(more, mx, nx), where(more, my, ny)
        mu = where(more, where(acts, region.walls[wall, MU], 0.0), mu)
    along = slide(vx * ny - vy * nx, load, mu)
    vx, vy = where(load > 0.0, along * ny, vx), where(load > 0.0, -along * nx, vy)
    rounding = PARALLEL * (abs(ux) + abs(uy))
    for wall in range(len(region.walls)):
        gap, mx, my = wall_at(region, wall, x, y)
        stuck |= (gap <= touch) & (vx * mx + vy * my < -rounding)
    return where(stuck, 0.0, vx), where(stuck, 0.0, vy), load > 0.0
