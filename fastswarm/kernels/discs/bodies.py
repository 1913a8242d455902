"""The solver's discs: into its units, from step to step, and back.

Steps work in float32, in diameters, on each disc's departure from the shared free motion since the
epoch began. That is always under a diameter, so the precision does not depend on the arena's size
or place, and a disc that touches nothing has no departure to round.
"""

import math
from typing import Any

import numpy as np

from fastswarm.kernels.common.random_streams import Noise, normal_pair, streams_for, words
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import (
    at,
    gather,
    load,
    load_half,
    load_points,
    load_xy,
    on_stack,
    store,
    store_xy,
    unzip_xy,
)
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Real,
    convert,
    fma,
    largest,
    like,
    maximum,
    minimum,
    ramp,
    total,
    where,
)
from fastswarm.kernels.discs.workspace import Bodies, Workspace
from fastswarm.kernels.motion.move import flow, inset_by
from fastswarm.kernels.motion.region import Region

_ANGLES = np.arange(WIDTH) * math.tau / WIDTH
_COMPASS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)], np.float32)
_BETWEEN = 1 / math.cos(math.pi / WIDTH)  # the most by which a diameter exceeds all those widths


@inline
def _on_grid(value: Real, grain: float) -> Real:
    """Rounded to a multiple of `2^-22 grain`, which float32 adds up exactly below `4 grain`."""
    return (convert(value, np.float32) + 3.0 * grain) - 3.0 * grain


@routine
def start_bodies(work: Workspace, n: int, ux: float, uy: float, scale: float) -> None:
    """`scale` turns a velocity into diameters a step."""
    bodies, motion, grain = work.bodies, work.motion, work.team.orders[0].grain
    zero = like(ramp(np.float32), 0.0)
    for i in range(0, len(bodies.now), WIDTH):
        real = ramp(np.float64) < n - i
        x = _on_grid(where(real, load(motion.ux, i) - ux, 0.0) * scale, grain)
        y = _on_grid(where(real, load(motion.uy, i) - uy, 0.0) * scale, grain)
        store_xy(bodies.own, i, x, y)
        store_xy(bodies.trail, i, x, y)
        for cleared in (bodies.now, bodies.mark, bodies.drag, bodies.kick):
            store_xy(cleared, i, zero, zero)
        store(bodies.latest, i, ramp(np.int32) + i)
        store(work.pairs.taken, i, like(ramp(np.int32), 0))


@routine
def draw_kicks(work: Workspace, begin: int, end: int, noise: Noise, tick: int) -> None:
    """Put a new kick of noise in each disc's prediction, in place of the last."""
    bodies, kick = work.bodies, work.team.orders[0].kick
    stream = streams_for(noise.seed, noise.first_replica, tick)[0]
    for i in range(begin, end, WIDTH):
        size = where(ramp(np.int32) < end - i, like(ramp(np.float32), kick), 0.0)
        gx, gy = normal_pair(*words(load(work.discs.ids, i), stream))
        (x, y), (old_x, old_y) = load_xy(bodies.trail, i), load_xy(bodies.kick, i)
        store_xy(bodies.kick, i, gx * size, gy * size)
        store_xy(bodies.trail, i, x + (gx * size - old_x), y + (gy * size - old_y))


@routine
def update_drag(region: Region, work: Workspace, begin: int, end: int, diameter: float) -> None:
    """Slow each disc by the boundary layers where it will be `orders.ahead` steps from now."""
    bodies, orders = work.bodies, work.team.orders[0]
    ahead, scale = orders.ahead, orders.dt / diameter
    shift_x = (orders.done + ahead) * orders.shared_x
    shift_y = (orders.done + ahead) * orders.shared_y
    for i in range(begin, end, WIDTH):
        (x, y), (x1, y1) = load_xy(bodies.now, i), load_xy(bodies.trail, i)
        kx, ky = load_xy(bodies.kick, i)
        x, y = x + ahead * (x1 - kx - x) + shift_x, y + ahead * (y1 - ky - y) + shift_y
        px = load(work.discs.x, i) + convert(x, np.float64) * diameter
        py = load(work.discs.y, i) + convert(y, np.float64) * diameter
        ux, uy = load(work.motion.ux, i), load(work.motion.uy, i)
        vx, vy = flow(inset_by(region, load(work.discs.excess, i)), px, py, ux, uy)
        new_x = _on_grid((vx - ux) * scale, orders.grain)
        new_y = _on_grid((vy - uy) * scale, orders.grain)
        old_x, old_y = load_xy(bodies.drag, i)
        store_xy(bodies.drag, i, new_x, new_y)
        store_xy(bodies.trail, i, x1 + (new_x - old_x), y1 + (new_y - old_y))


@inline
def sweep_again(bodies: Bodies, begin: int, end: int) -> None:
    """Take the end of a sweep as the prediction for another, within the same step."""
    for i in range(begin, end, WIDTH):
        store(bodies.trail, 2 * i, gather(bodies.trail, bodies.latest, i))


@inline
def carry_on(bodies: Bodies, begin: int, end: int, report: Any) -> None:
    """End a step, and predict that the next repeats it.

    The velocity so carried on is the input plus the forces of a disc's contacts. One without
    contacts has no force to carry on, so it shows no inertia.
    """
    low = high = like(load_points(bodies.now, 0), 0.0)
    for i in range(begin, end, WIDTH):
        now = gather(bodies.trail, bodies.latest, i)
        store(bodies.trail, 2 * i, now + (now - load_points(bodies.now, i)))
        store(bodies.now, 2 * i, now)
        moved = now - load_points(bodies.mark, i)
        low, high = minimum(moved, low), maximum(moved, high)
    (left, bottom), (right, top) = unzip_xy(-low), unzip_xy(high)
    report.left, report.bottom = -largest(left), -largest(bottom)
    report.right, report.top = largest(right), largest(top)


@routine
def mark_spread(bodies: Bodies, n: int, walls: tuple[float, float]) -> float:
    """The greatest distance between departures, counting that of the walls and of a free disc."""
    cos, sin, now = load(_COMPASS, 0), load(_COMPASS, WIDTH), bodies.now.flat
    reach = maximum(cos * walls[0] + sin * walls[1], 0.0)
    for k in range(at(0), at(2 * n), at(4)):
        a = fma(cos, now[k], sin * now[k + at(1)])
        b = fma(cos, now[k + at(2)], sin * now[k + at(3)])
        reach = maximum(maximum(a, b), reach)
    for i in range(0, n, WIDTH):
        store(bodies.mark, 2 * i, load_points(bodies.now, i))
    ways = on_stack(WIDTH, np.float32)
    store(ways, 0, reach)
    return _BETWEEN * largest(load_half(ways, 0) + load_half(ways, WIDTH // 2))


@routine
def travel_so_far(work: Workspace, n: int) -> tuple[float, float]:
    """The root-mean-square displacement in this epoch, and that which was commanded."""
    bodies, orders = work.bodies, work.team.orders[0]
    moved = commanded = like(ramp(np.float64), 0.0)
    for i in range(0, n, WIDTH):
        real = ramp(np.float64) < n - i
        (x, y), (own_x, own_y) = load_xy(bodies.now, i), load_xy(bodies.own, i)
        dx = convert(x, moved) + orders.done * orders.shared_x
        dy = convert(y, moved) + orders.done * orders.shared_y
        ux, uy = convert(own_x, moved) + orders.shared_x, convert(own_y, moved) + orders.shared_y
        moved += where(real, dx * dx + dy * dy, 0.0)
        commanded += where(real, ux * ux + uy * uy, 0.0)
    return math.sqrt(total(moved) / n), orders.done * math.sqrt(total(commanded) / n)


@routine
def find_ends(work: Workspace, begin: int, end: int, diameter: float) -> None:
    """Each disc's exact free motion, plus what the solver added to it."""
    motion, steps = work.motion, work.team.orders[0].done
    time = steps * work.team.orders[0].dt
    for i in range(begin, end, WIDTH):
        (x, y), (own_x, own_y) = load_xy(work.bodies.now, i), load_xy(work.bodies.own, i)
        dx, dy = load(motion.ux, i) * time, load(motion.uy, i) * time
        dx += convert(x - own_x * steps, dx) * diameter
        dy += convert(y - own_y * steps, dy) * diameter
        store(motion.end_x, i, load(work.discs.x, i) + dx)
        store(motion.end_y, i, load(work.discs.y, i) + dy)
