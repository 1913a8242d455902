"""The solver's discs: into its units, from step to step, and back.

Steps work in float32, in diameters, on each disc's departure from the shared free motion since the
epoch began. That is always under a diameter, so the precision does not depend on the arena's size
or place, and a disc that touches nothing has no departure to round.
"""

import math
from typing import Any

import numpy as np

from fastswarm.kernels.common.random_streams import normal_pair, streams_for, words
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import (
    gather,
    load,
    load_points,
    load_xy,
    store,
    store_xy,
    unzip_xy,
)
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Real,
    convert,
    largest,
    like,
    maximum,
    minimum,
    ramp,
    where,
)
from fastswarm.kernels.discs.free_flight import take_input
from fastswarm.kernels.discs.state import Drive, Pile
from fastswarm.kernels.discs.workspace import Bodies, Workspace
from fastswarm.kernels.motion.region import Region
from fastswarm.kernels.motion.velocity import layer_velocity


@routine
def draw_velocities(pile: Pile, drive: Drive, work: Workspace) -> float:
    """Give the sorted discs their input and noise. Returns the greatest speed."""
    motion, top = work.motion, like(ramp(np.float64), 0.0)
    stream = streams_for(drive.seed, drive.replica, drive.tick)[0]
    take_input(pile, drive, work.discs, motion)
    for i in range(0, len(pile.positions), WIDTH):
        kx = ky = like(top, 0.0)
        if drive.kick > 0:
            gx, gy = normal_pair(*words(load(work.discs.ids, i), stream))
            kx, ky = convert(gx, top) * drive.kick, convert(gy, top) * drive.kick
        store(motion.kick_x, i, kx)
        store(motion.kick_y, i, ky)
        vx, vy = load(motion.ux, i) + kx, load(motion.uy, i) + ky
        top = maximum(vx * vx + vy * vy, top)
    return math.sqrt(largest(top))


@inline
def _on_grid(value: Real) -> Real:
    """Rounded to a multiple of 2^-22, which float32 adds up exactly below 4."""
    return (convert(value, np.float32) + 3.0) - 3.0


@routine
def start_bodies(work: Workspace, n: int, drive: Drive, scale: float) -> None:
    """`scale` turns a velocity into diameters a step."""
    bodies, motion = work.bodies, work.motion
    zero = like(ramp(np.float32), 0.0)
    for i in range(0, len(bodies.now), WIDTH):
        real = ramp(np.float64) < n - i
        vx = load(motion.ux, i) - drive.ux + load(motion.kick_x, i)
        vy = load(motion.uy, i) - drive.uy + load(motion.kick_y, i)
        x, y = _on_grid(where(real, vx, 0.0) * scale), _on_grid(where(real, vy, 0.0) * scale)
        store_xy(bodies.own, i, x, y)
        store_xy(bodies.trail, i, x, y)
        store_xy(bodies.now, i, zero, zero)
        store_xy(bodies.drag, i, zero, zero)
        store(bodies.latest, i, ramp(np.int32) + i)
        store(work.pairs.taken, i, like(ramp(np.int32), 0))


@routine
def update_drag(region: Region, work: Workspace, begin: int, end: int, diameter: float) -> None:
    """Slow each disc by the boundary layers where it will be `orders.ahead` steps from now."""
    bodies, orders = work.bodies, work.team.orders[0]
    ahead, scale = orders.ahead, orders.dt / diameter
    shift_x = (orders.done + ahead) * orders.shared_x
    shift_y = (orders.done + ahead) * orders.shared_y
    for i in range(begin, end, WIDTH):
        (x, y), (x1, y1) = load_xy(bodies.now, i), load_xy(bodies.trail, i)
        px = load(work.discs.x, i) + convert(x + ahead * (x1 - x) + shift_x, np.float64) * diameter
        py = load(work.discs.y, i) + convert(y + ahead * (y1 - y) + shift_y, np.float64) * diameter
        ux, uy = load(work.motion.ux, i), load(work.motion.uy, i)
        vx, vy = layer_velocity(region, px, py, ux, uy)
        new_x, new_y = _on_grid((vx - ux) * scale), _on_grid((vy - uy) * scale)
        old_x, old_y = load_xy(bodies.drag, i)
        store_xy(bodies.drag, i, new_x, new_y)
        store_xy(bodies.trail, i, x1 + (new_x - old_x), y1 + (new_y - old_y))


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
        low, high = minimum(now, low), maximum(now, high)
    (left, bottom), (right, top) = unzip_xy(-low), unzip_xy(high)
    report.left, report.bottom = -largest(left), -largest(bottom)
    report.right, report.top = largest(right), largest(top)


@routine
def find_ends(work: Workspace, begin: int, end: int, diameter: float) -> None:
    """Each disc's exact free motion, plus what the solver added to it."""
    motion, steps = work.motion, work.team.orders[0].done
    time = steps * work.team.orders[0].dt
    for i in range(begin, end, WIDTH):
        (x, y), (own_x, own_y) = load_xy(work.bodies.now, i), load_xy(work.bodies.own, i)
        dx = (load(motion.ux, i) + load(motion.kick_x, i)) * time
        dy = (load(motion.uy, i) + load(motion.kick_y, i)) * time
        dx += convert(x - own_x * steps, dx) * diameter
        dy += convert(y - own_y * steps, dy) * diameter
        store(motion.end_x, i, load(work.discs.x, i) + dx)
        store(motion.end_y, i, load(work.discs.y, i) + dy)
