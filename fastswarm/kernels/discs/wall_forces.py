"""The solver's sweep over the contacts between discs and walls.

Walls are hard. Each sweep takes a contact's old force off its disc, and applies the wall law afresh
to the motion that remains, which includes the push of the whole pile.

Friction can vanish at once: the input turns away from a wall, or a disc lifts off a no-slip one.
The forces that it balanced take several steps to follow, and would shoot the disc through the pile
meanwhile. So friction falls by at most the input's travel, and a share RELEASE, in a step. A lone
disc has no more than that to lose.

With noise the law is that of independent particles, in `motion.noise`. Its input is here the disc's
own, plus a running mean of the pushes that it takes.
"""

from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.common.random_streams import Noise, exponential, streams_for, words
from fastswarm.kernels.common.tolerances import (
    DISC_TOUCH,
    LEAST_PUSH_MEMORY,
    MAX_NOISE_GRIP,
    PUSH_MEMORY,
    RELEASE,
)
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import gather, load, store, store_xy, unzip_xy
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Real,
    largest,
    like,
    maximum,
    minimum,
    ramp,
    sqrt,
    where,
)
from fastswarm.kernels.discs.workspace import WALL_ROWS, Bodies, Walls, Workspace, first_wall
from fastswarm.kernels.motion.laws import holds_parallel, presses, slide
from fastswarm.kernels.motion.reflection import noise_grip, reflected_gap

# The wall as the disc saw it after the displacement AT; its friction, and the disc's input.
GAP, NX, NY, CURVATURE, AT_X, AT_Y, MU, UX, UY = range(9)
# The last sweep's force, in the wall's axes and in the plane's; the mean push; this step's draw.
LOAD, FRICTION, FORCE_X, FORCE_Y, PUSH_X, PUSH_Y, BRIDGE = range(9, WALL_ROWS - 1)
# How far from AT the disc may go before it must look at a maze's walls again.
LEEWAY = WALL_ROWS - 1

_THERMAL = 4.0  # kicks: noise alone makes no larger push


class _Wall(NamedTuple):
    """A wall at the start of a step."""

    gap: Real
    nx: Real
    ny: Real
    mu: Real


@inline
def get_row(walls: Walls, place: int, row: int) -> Real:
    return load(walls.values, WALL_ROWS * place + WIDTH * row)


@inline
def set_row(walls: Walls, place: int, row: int, value: Real) -> None:
    store(walls.values, WALL_ROWS * place + WIDTH * row, value)


@inline
def _wall_after(walls: Walls, place: int, x: Real, y: Real, curved: bool) -> _Wall:
    """The wall after the displacement `x, y`, in a form that keeps float32's digits."""
    gap, nx, ny = get_row(walls, place, GAP), get_row(walls, place, NX), get_row(walls, place, NY)
    if not curved:
        return _Wall(gap + (nx * x + ny * y), nx, ny, get_row(walls, place, MU))
    x, y = x - get_row(walls, place, AT_X), y - get_row(walls, place, AT_Y)
    bend = get_row(walls, place, CURVATURE)
    qx, qy = nx + bend * x, ny + bend * y
    size = maximum(sqrt(qx * qx + qy * qy), 1e-20)
    gap += (2.0 * (nx * x + ny * y) + bend * (x * x + y * y)) / (1.0 + size)
    nx, ny, ux, uy = qx / size, qy / size, get_row(walls, place, UX), get_row(walls, place, UY)
    acts = presses(ux * nx + uy * ny, ux * ny - uy * nx)
    return _Wall(gap, nx, ny, where(acts, get_row(walls, place, MU), 0.0))


@inline
def _dry_contact(wall: _Wall, dx: Real, dy: Real, touch: Real) -> tuple[Real, Real]:
    """The load and the friction on a disc that would move by `dx, dy`."""
    gap = wall.gap + (wall.nx * dx + wall.ny * dy)
    carried, along = maximum(-gap, 0.0), dx * wall.ny - dy * wall.nx
    # A disc that lands during the step is free until then.
    along *= where(wall.gap > touch, carried / (carried + wall.gap), 1.0)
    return carried, where(gap <= touch, slide(along, carried, wall.mu) - along, 0.0)


@inline
def _mean_drive(
    walls: Walls, place: int, bodies: Bodies, orders: Any, mu: Real, dx: Real, dy: Real
) -> tuple[Real, Real]:
    """The motion `dx, dy` without its kick, and with the mean push in place of the present one.

    The mean is over the time in which it moves the disc further than noise does. A push that noise
    cannot explain counts at once, or friction would answer to a direction that no longer holds.
    """
    own = gather(bodies.own, walls.disc, place) + gather(bodies.drag, walls.disc, place)
    (ux, uy), (kx, ky) = unzip_xy(own), unzip_xy(gather(bodies.kick, walls.disc, place))
    ux, uy = ux + orders.shared_x, uy + orders.shared_y
    px, py = get_row(walls, place, PUSH_X), get_row(walls, place, PUSH_Y)
    square = maximum((ux + px) * (ux + px) + (uy + py) * (uy + py), ux * ux + uy * uy)
    square = maximum(square, orders.shared_x**2 + orders.shared_y**2)
    px_now, py_now = dx - kx - ux, dy - ky - uy
    jolt = maximum(abs(px_now - px) + abs(py_now - py) - _THERMAL * orders.kick, 0.0)
    square = maximum(square, jolt * jolt)
    # Rough walls need less averaging to tell holding from sliding, and lag does them more harm.
    haste = minimum(maximum(mu * mu, 1.0), PUSH_MEMORY / LEAST_PUSH_MEMORY)
    share = minimum(square * haste * min(1 / (PUSH_MEMORY * orders.kick**2), 1e30), 1.0)
    px, py = px + share * (px_now - px), py + share * (py_now - py)
    if orders.sweep == orders.sweeps - 1:
        set_row(walls, place, PUSH_X, px)
        set_row(walls, place, PUSH_Y, py)
    return ux + px, uy + py


@inline
def _noisy_contact(
    wall: _Wall, dx: Real, dy: Real, mean: tuple[Real, Real], draw: Real, touch: Real, kick: float
) -> tuple[Real, Real]:
    steady, friction = _dry_contact(wall, mean[0], mean[1], touch)
    rise = wall.nx * dx + wall.ny * dy
    carried = maximum(reflected_gap(rise, draw) - (wall.gap + rise), 0.0)
    normal, along = wall.nx * mean[0] + wall.ny * mean[1], mean[0] * wall.ny - mean[1] * wall.nx
    return carried, friction - noise_grip(normal, along, wall.mu) * minimum(
        carried - steady, _THERMAL * kick
    )


@routine
def draw_wall_bridges(work: Workspace, part: int, noise: Noise, tick: int) -> None:
    walls, variance = work.walls, work.team.orders[0].kick ** 2
    stream = streams_for(noise.seed, noise.first_replica, tick)[1]
    for place in range(first_wall(work, part), work.team.reports[part].walls, WIDTH):
        draw = exponential(words(load(walls.label, place), stream)[1])
        set_row(walls, place, BRIDGE, draw * variance)


@routine
def sweep_walls(work: Workspace, part: int, curved: bool, noise: Noise | None) -> float:
    """Returns the deepest that a disc was in a wall when the step began."""
    walls, bodies, orders = work.walls, work.bodies, work.team.orders[0]
    shared_x, shared_y, step = orders.shared_x, orders.shared_y, orders.done
    sudden = (
        orders.step + _THERMAL * MAX_NOISE_GRIP * orders.kick
    )  # a lone disc's friction, at most
    deepest = like(ramp(np.float32), 0.0)
    for place in range(first_wall(work, part), work.team.reports[part].walls, WIDTH):
        x, y = unzip_xy(gather(bodies.trail, walls.links, place))
        x0, y0 = unzip_xy(gather(bodies.now, walls.disc, place))
        x, y = x - get_row(walls, place, FORCE_X), y - get_row(walls, place, FORCE_Y)
        dx, dy = x - x0 + shared_x, y - y0 + shared_y
        wall = _wall_after(walls, place, x0 + step * shared_x, y0 + step * shared_y, curved)
        if noise is not None:
            mean, draw = (
                _mean_drive(walls, place, bodies, orders, wall.mu, dx, dy),
                get_row(walls, place, BRIDGE),
            )
            ux, uy = get_row(walls, place, UX), get_row(walls, place, UY)
            holds = holds_parallel(
                ux * wall.nx + uy * wall.ny, ux * wall.ny - uy * wall.nx, wall.mu
            )
            touch = where(holds, like(ux, orders.lifted), DISC_TOUCH)
            carried, friction = _noisy_contact(wall, dx, dy, mean, draw, touch, orders.kick)
        else:
            carried, friction = _dry_contact(wall, dx, dy, DISC_TOUCH)
        hold = abs(get_row(walls, place, FRICTION)) * (1 - RELEASE) - sudden
        held = minimum(maximum(dy * wall.nx - dx * wall.ny, -hold), hold)
        friction = where(abs(friction) < hold, held, friction)
        fx, fy = carried * wall.nx + friction * wall.ny, carried * wall.ny - friction * wall.nx
        store_xy(bodies.trail, walls.first_stop + place, x + fx, y + fy)
        set_row(walls, place, LOAD, carried)
        set_row(walls, place, FRICTION, friction)
        set_row(walls, place, FORCE_X, fx)
        set_row(walls, place, FORCE_Y, fy)
        deepest = maximum(-wall.gap, deepest)
    return largest(deepest)
