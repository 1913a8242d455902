"""The general path of independent particles between straight walls, with any laws, leg by leg.

A leg ends where the particle meets a wall or a layer. That is exact for Coulomb walls and for one
layer at a time; where layers overlap, legs are short and second-order accurate.
"""

import math

from fastswarm.kernels.common.tolerances import AT_REST, LAYER_EDGE, LAYER_STEP, MAX_LEGS
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.simd import Mask, Real, bits, like, maximum, minimum, sqrt, where
from fastswarm.kernels.motion.laws import presses
from fastswarm.kernels.motion.region import (
    THICKNESS,
    TINY,
    Region,
    clamp,
    confine,
    wall_at,
)
from fastswarm.kernels.motion.shortcuts import Pair
from fastswarm.kernels.motion.velocity import wall_velocity

_MOST_CHANGE = 0.1  # of the speed, in a leg that is not exact


@inline
def _until_wall(region: Region, x: Real, y: Real, vx: Real, vy: Real, touch: float) -> Real:
    time = like(x, math.inf)
    for wall in range(len(region.walls)):
        gap, nx, ny = wall_at(region, wall, x, y)
        approach = -(vx * nx + vy * ny)
        time = where((gap > touch) & (approach > 0.0), minimum(gap / approach, time), time)
    return time


@inline
def _layer_leg(region: Region, at: Pair, u: Pair, v: Pair, loaded: Mask, touch: float) -> Real:
    """How long a leg may last before the layers change the velocity too much."""
    entry, short = like(at[0], math.inf), like(at[0], math.inf)
    influences, touching = like(at[0], 0.0), loaded
    for wall in range(len(region.walls)):
        thickness = region.walls[wall, THICKNESS]
        gap, nx, ny = wall_at(region, wall, at[0], at[1])
        touching |= gap <= touch  # A layer can turn a particle back into a wall that it is leaving.
        if thickness > 0:
            un, ut = u[0] * nx + u[1] * ny, u[0] * ny - u[1] * nx
            approach = -(v[0] * nx + v[1] * ny)
            acts, within = presses(un, ut), gap <= thickness * (1 + LAYER_EDGE)
            entering = acts & ~within & (approach > 0.0)
            entry = where(entering, minimum((gap - thickness) / approach, entry), entry)
            # Two layers feed back on each other at the rate sqrt(un ut), however slow the motion.
            rate = maximum(abs(approach), where(loaded, 0.0, sqrt(abs(un * ut))))
            limit = LAYER_STEP * min(thickness, region.size / 8) / maximum(rate, TINY)
            short = where(acts & within, minimum(limit, short), short)
            influences += where(acts & within, 1.0, 0.0)
    return where(influences > where(touching, 0.0, 1.0), minimum(short, entry), entry)


@inline
def retry_leg(region: Region, leg: Real, v: tuple[Real, Real], w: tuple[Real, Real]) -> Real:
    """A shorter leg if the velocity changed too much from `v` to `w`, or else infinity."""
    speed, change = abs(v[0]) + abs(v[1]), abs(w[0] - v[0]) + abs(w[1] - v[1])
    negligible = LAYER_STEP**2 * min(region.thinnest, region.size / 8)
    rough = (change > _MOST_CHANGE * speed) & (leg * change > negligible)
    return where(rough, leg * maximum(0.5 * _MOST_CHANGE * speed / change, 0.1), math.inf)


@routine
def move_in_any_polygon(
    region: Region, x: Real, y: Real, dx: Real, dy: Real, touch: float
) -> tuple[Real, Real]:
    # Rounding would otherwise add up along a slanted wall, and carry a particle through it.
    x, y = confine(region, x, y, x, y)
    left, retry = like(x, 1.0), like(x, math.inf)
    rest = AT_REST * (abs(dx) + abs(dy)) * (region.thinnest > 0)
    for _ in range(MAX_LEGS):
        vx, vy, loaded = wall_velocity(region, x, y, dx, dy, touch)
        left = where(abs(vx) + abs(vy) > rest, left, 0.0)
        leg = minimum(_until_wall(region, x, y, vx, vy, touch), left)
        if region.thinnest > 0:
            leg = minimum(_layer_leg(region, (x, y), (dx, dy), (vx, vy), loaded, touch), leg)
            leg = minimum(retry, leg)
            # Ralston's weights integrate the parabolic profile exactly.
            far = leg * (2 / 3)
            wx, wy, _ = wall_velocity(region, x + far * vx, y + far * vy, dx, dy, touch)
            mean_x, mean_y = vx + 0.75 * (wx - vx), vy + 0.75 * (wy - vy)
            clear = minimum(_until_wall(region, x, y, mean_x, mean_y, touch), leg)
            # They are not exact in a slide, nor for a leg that another wall cuts short.
            inexact = loaded | (clear < 0.999 * leg)
            retry = where(inexact, retry_leg(region, leg, (vx, vy), (wx, wy)), math.inf)
            leg = where(retry < math.inf, 0.0, clear)
            # The mean of two velocities can point into a wall that is already touched.
            x, y = confine(region, x + leg * mean_x, y + leg * mean_y, x, y)
        else:
            x, y = x + leg * vx, y + leg * vy
        left -= leg
        if not bits(left > 0.0):
            break
    return clamp(region, x, y)
