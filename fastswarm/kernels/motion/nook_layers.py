"""One leg among the overlapping boundary layers of a nook.

The strongest layer, the *lead*, is that of the nearest wall that the input presses. The flow is
smooth while the lead stays the same. So a leg takes one long Runge-Kutta step with the lead held,
and is then cut back to where the particle met a wall, or another layer took the lead.

Lengths are in thicknesses, z runs along the lead's normal and t along its wall. The nook's table is
turned to that frame, and a wall's friction becomes its weight in the drag on z. A negative
weight marks a layer that is left out until the leg reaches it.
"""

import math
from typing import NamedTuple

from fastswarm.kernels.common.tolerances import AT_REST, LAYER_TIE, NOOK_STEP, PARALLEL
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.simd import (
    Mask,
    Real,
    bits,
    fma,
    like,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastswarm.kernels.motion.laws import layer_drag, presses
from fastswarm.kernels.motion.legs import Leg
from fastswarm.kernels.motion.nooks import (
    Nook,
    friction_at,
    is_inside,
    plane_at,
    set_plane,
    shifted_plane,
    through_dry_nook,
)
from fastswarm.kernels.motion.region import TINY
from fastswarm.kernels.motion.shortcuts import Pair

_OVERSHOOT = 1e-5  # how far a leg runs past a change of lead
_STEEP = 0.3  # the weight above which a leg ends where it enters a second layer
_NEAR_MISS = 0.85  # of a gap: a parabola that closes this much may stand for a path that crosses
_PAST_LANDING = 1.1  # of the time to the lead's wall at the first speed: the longest step
_Cubic = tuple[Real, Real, Real]  # the coefficients of a displacement, in the share of a step


class _Flow(NamedTuple):
    depth: Real  # the gap to the lead
    uz: Real  # the input; 0 on the lead's wall
    ut: Real
    floor_z: Real  # the normal of another wall that the particle slides along, or 0
    floor_t: Real


@inline
def _lead(nook: Nook, d: Pair, tie: Real) -> tuple[Real, Real, Real, Real]:
    """The time until the first layer acts, and the gap and normal of the lead then."""
    thickness, best = nook.layer.thickness, like(tie, math.inf)
    hardest = gap = nx = ny = like(tie, 0.0)
    for wall in range(nook.walls):
        g, mx, my = plane_at(nook, wall)
        push = -(d[0] * mx + d[1] * my)
        rank = where(
            g > thickness, (g - thickness) / maximum(push, TINY), maximum(g, tie) - thickness
        )
        leads = (rank < best) | ((rank == best) & (push > hardest))
        leads &= presses(-push, d[0] * my - d[1] * mx)
        best, hardest, gap = (
            where(leads, rank, best),
            where(leads, push, hardest),
            where(leads, g, gap),
        )
        nx, ny = where(leads, mx, nx), where(leads, my, ny)
    return maximum(best, 0.0), gap, nx, ny


@inline
def _turn_table(nook: Nook, at_: Pair, n: Pair, u: Pair, scale: Real) -> tuple[Real, ...]:
    """Returns the longest step, and the gap and normal of the nearest wall besides the lead."""
    step = nearest = like(scale, math.inf)
    floor_z = floor_t = like(scale, 0.0)
    for wall in range(nook.walls):
        gap, mx, my = shifted_plane(nook, wall, at_[0], at_[1])
        gap, cos, sin = gap * scale, mx * n[0] + my * n[1], mx * n[1] - my * n[0]
        acts = presses(cos * u[0] + sin * u[1], cos * u[1] - sin * u[0])
        weight = where(acts, sin * sin, 0.0)
        weight = where((weight > _STEEP) & (gap > 1.0), -weight, weight)
        set_plane(nook.table, wall, (gap, cos, sin, weight))
        longest = maximum(gap - 1.0, NOOK_STEP * fma(weight, -2.0, 3.0))
        step = where(weight > 0.0, minimum(longest, step), step)
        nearer = (gap < nearest) & ~(sin == 0.0)
        nearest = where(nearer, gap, nearest)
        floor_z, floor_t = where(nearer, cos, floor_z), where(nearer, sin, floor_t)
    return step, nearest, floor_z, floor_t


@inline
def _slowed(nook: Nook, flow: _Flow, z: Real, t: Real) -> Pair:
    across, loss = like(z, 0.0), nook.layer.slip - 1.0
    for wall in range(nook.walls):
        drag = layer_drag(minimum(shifted_plane(nook, wall, z, t)[0], 1.0), nook.layer)
        across = maximum(drag * friction_at(nook, wall), across)
    along = layer_drag(minimum(flow.depth + z, 1.0), nook.layer)
    vz, vt = flow.uz * fma(across, loss, 1.0), flow.ut * fma(along, loss, 1.0)
    into = minimum(vz * flow.floor_z + vt * flow.floor_t, 0.0)
    return vz - into * flow.floor_z, vt - into * flow.floor_t


@inline
def _runge_kutta(nook: Nook, flow: _Flow, v: Pair, time: Real) -> tuple[_Cubic, _Cubic]:
    """The path through one step, by the classical method and its continuous extension."""
    vz, vt = v
    z2, t2, z3, t3 = -1.5 * vz, -1.5 * vt, (2 / 3) * vz, (2 / 3) * vt
    for share, second, third in ((0.5, 1.0, -2 / 3), (0.5, 1.0, -2 / 3), (1.0, -0.5, 2 / 3)):
        vz, vt = _slowed(nook, flow, share * time * vz, share * time * vt)
        z2, t2, z3, t3 = (
            fma(second, vz, z2),
            fma(second, vt, t2),
            fma(third, vz, z3),
            fma(third, vt, t3),
        )
    return (time * v[0], time * z2, time * z3), (time * v[1], time * t2, time * t3)


@inline
def _at(path: _Cubic, share: Real) -> Real:
    return share * fma(share, fma(share, path[2], path[1]), path[0])


@inline
def _first_line(
    nook: Nook, rivals: Mask, depth: Real, path: tuple[_Cubic, _Cubic], rounding: Real
) -> tuple[Real, ...]:
    """The first wall, rim of a layer, or line where the lead changes, that the step crosses.

    Returns its gap and normal, which are 0 if there is none, and 1 if it is a wall.
    """
    (a, b), end = path, (_at(path[0], 1.0), _at(path[1], 1.0))
    soonest = like(depth, math.inf)
    gap = nz = nt = solid = like(depth, 0.0)
    for wall in range(nook.walls):
        g, cos, sin = plane_at(nook, wall)
        weight = friction_at(nook, wall)
        rival, awaited = rivals & (weight > 0.0), weight < 0.0
        g, cos = where(rival, g - depth, where(awaited, g - 1.0, g)), where(rival, cos - 1.0, cos)
        g = maximum(g, 0.0) + where(rival | awaited, _OVERSHOOT + 8 * rounding, 0.0)
        rise, slope = fma(cos, end[0], sin * end[1]), fma(cos, a[0], sin * b[0])
        # With the lead held a path may cross and come back, where the true one would not return.
        dips = (
            (slope < 2.0 * rise)
            & (slope < 0.0)
            & (slope * slope > _NEAR_MISS * 4.0 * (rise - slope) * (g + rounding))
        )
        share = g / where(dips, (-2 / 3) * slope, -rise)
        first = (dips | (g + rounding < -rise)) & (share < soonest)
        soonest, gap, nz = where(first, share, soonest), where(first, g, gap), where(first, cos, nz)
        nt, solid = where(first, sin, nt), where(first, where(rival | awaited, 0.0, 1.0), solid)
    return gap, nz, nt, solid


@inline
def _crossing(gap: Real, change: _Cubic) -> Real:
    """The share of a step at which a gap first closes."""
    slope, bend = change[0], change[1] + change[2]
    root = sqrt(maximum(slope * slope - 4.0 * bend * gap, 0.0))
    share = where(slope < 0.0, 2.0 * gap, slope + root) / where(
        slope < 0.0, root - slope, -2.0 * bend
    )
    for _ in range(2):
        rate = fma(share, fma(3.0 * share, change[2], 2.0 * change[1]), slope)
        share = where(rate < 0.0, share - (gap + _at(change, share)) / rate, share)
        share = minimum(maximum(share, 0.0), 1.0)
    return share


@inline
def _cut_back(
    nook: Nook, rivals: Mask, depth: Real, path: tuple[_Cubic, _Cubic], rounding: Real
) -> tuple[Real, Real, Real]:
    """The leg's end, and its share of the step."""
    (a, b), share = path, like(depth, 1.0)
    z, t = _at(a, share), _at(b, share)
    gap, nz, nt, solid = _first_line(nook, rivals, depth, path, rounding)
    crosses = abs(nz) + abs(nt) > 0.0
    if bits(crosses):
        change = nz * a[0] + nt * b[0], nz * a[1] + nt * b[1], nz * a[2] + nt * b[2]
        share = where(crosses, _crossing(gap, change), 1.0)
        miss = gap + _at(change, share)
        miss = where(abs(miss) < _OVERSHOOT, solid * miss, 0.0)
        z, t = _at(a, share) - miss * nz, _at(b, share) - miss * nt
    return z, t, share


@inline
def _through_layers(nook: Nook, p: Pair, d: Pair) -> Leg:
    thickness, scale, zero = nook.layer.thickness, 1.0 / nook.layer.thickness, like(p[0], 0.0)
    touch, rounding, tie = (
        nook.touch * scale,
        nook.rounding * scale,
        LAYER_TIE / (1.0 + nook.layer.bend),
    )
    entry, gap, nx, ny = _lead(nook, d, zero + maximum(tie * thickness, nook.touch))
    flight, lift = minimum(entry, 1.0), where(gap < -nook.rounding, -gap, 0.0)
    x, y, left = fma(flight, d[0], lift * nx), fma(flight, d[1], lift * ny), 1.0 - flight
    uz, ut = (d[0] * nx + d[1] * ny) * scale, (d[0] * ny - d[1] * nx) * scale
    step, floor, floor_z, floor_t = _turn_table(nook, (x, y), (nx, ny), (uz, ut), zero + scale)
    depth, speed = minimum((gap + lift) * scale, 1.0), sqrt(uz * uz + ut * ut)
    landed, rivals = depth <= touch, depth > maximum(tie, touch)
    flow = _Flow(where(landed, 0.0, depth), where(landed, 0.0, minimum(uz, 0.0)), ut, zero, zero)
    vz, vt = _slowed(nook, flow, zero, zero)
    into = vz * floor_z + vt * floor_t
    into = where((floor <= touch) & (into < -PARALLEL * speed), into, 0.0)
    held = (floor <= touch) & presses(uz * floor_z + ut * floor_t, ut * floor_z - uz * floor_t)
    held = (held & (nook.layer.slip == 0.0)) | (landed & (into < 0.0))
    floor_z, floor_t = where(into < 0.0, floor_z, 0.0), where(into < 0.0, floor_t, 0.0)
    flow = _Flow(flow.depth, flow.uz, ut, floor_z, floor_t)
    vz, vt = vz - into * floor_z, vt - into * floor_t
    left = where(held | (abs(vz) + abs(vt) <= AT_REST * speed), 0.0, left)
    time = minimum(step / speed, _PAST_LANDING * depth / maximum(-vz, TINY))
    time = where(landed, left, minimum(time, left))
    z, t, share = _cut_back(nook, rivals, depth, _runge_kutta(nook, flow, (vz, vt), time), rounding)
    inside = (share > 0.0) & is_inside(nook, z, t, touch, rounding)
    left = where((depth + z <= touch) & (nook.layer.slip == 0.0), 0.0, left - share * time)
    x, y = x + (z * nx + t * ny) * thickness, y + (z * ny - t * nx) * thickness
    free = entry >= 1.0
    return Leg(p[0] + where(free, d[0], x), p[1] + where(free, d[1], y), left, inside | free)


@inline
def through_nook(nook: Nook, p: Pair, d: Pair, wanted: Mask) -> Leg:
    """A leg in any nook. It holds for none but the wanted lanes."""
    wet = nook.layer.thickness > 0.0
    x, y, left, holds = p[0], p[1], like(p[0], 0.0), wanted
    if bits(wanted & ~wet):
        x, y, left, holds = through_dry_nook(nook, p, d)
    if bits(wanted & wet):
        leg = _through_layers(nook, p, d)
        x, y, left = where(wet, leg.x, x), where(wet, leg.y, y), where(wet, leg.left, left)
        holds = (wet & leg.holds) | (~wet & holds)
    return Leg(x, y, left, wanted & holds)
