"""Holds with finite friction, in any convex arena. See `two_robot_route` for the terms.

A wall with the inward normal n holds the robot nearer to it. A stroke then changes the spacing by
some depth along -n, and by up to the wall's grip times that depth along the wall: that is the
friction cone. The grip of a Coulomb wall is mu. No-slip walls and boundary layers need no load, so
theirs has no limit. The geometry here is exact for dry walls, and a first guess for layers.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.motion.laws import layer_factor
from fastswarm.kernels.motion.region import MU, NX, NY, OFFSET, SLIP, THICKNESS, Region, layer_of
from fastswarm.kernels.search.plan_replay import Stage, dot, nearest_approach
from fastswarm.kernels.search.two_robot_route import norm

FULL_GRIP = 1e9  # stands for infinity, so that a stroke still presses the wall
SLACK = 40.0  # margins by which a spacing may be missed
HOLD_COST = 2e-3  # of the arena's size: the length that another hold must save

HOLD_FIELDS = [
    ("wall", "i8"),
    ("normal", "c16"),
    ("sign", "f8"),  # 1 if the wall holds p, and -1 for q
    ("spacing", "c16"),  # q - p afterwards
    ("contact", "c16"),  # where the held robot lands
]
HOLD = np.dtype(HOLD_FIELDS)


class Task(NamedTuple):
    stage: Stage
    p: complex
    q: complex
    goal_p: complex
    goal_q: complex
    diameter: float
    margin: float  # kept from each wall by a robot that must not touch it
    least: float  # spacing worth trying: far less than the ends', and room to turn in


@inline
def center_of(region: Region) -> complex:
    return complex(region.center_x, region.center_y)


@inline
def normal_of(region: Region, wall: int) -> complex:
    """Of a straight wall."""
    return complex(region.walls[wall, NX], region.walls[wall, NY])


@inline
def grip(region: Region, wall: int) -> float:
    return FULL_GRIP if region.walls[wall, SLIP] < 1 else min(region.walls[wall, MU], FULL_GRIP)


@inline
def into_cone(change: complex, normal: complex, mu: float) -> complex:
    """The nearest change of spacing that a wall can make."""
    depth, side = -dot(change, normal), dot(change, 1j * normal)
    if depth >= 0 and abs(side) <= mu * depth:
        return change
    edge = normal * complex(-1.0, math.copysign(mu, side)) * (1 / math.sqrt(1 + mu * mu))
    return edge * max(dot(change, edge), 0.0)


@inline
def stroke_for(region: Region, hold: Any, a: complex, b: complex) -> tuple[complex, complex]:
    """The stroke that takes the free robot from a to b, seen from the held one, and how far that
    one slips meanwhile. In a boundary layer only the difference of their speeds counts.
    """
    n, layer = hold.normal, layer_of(region, hold.wall)
    if layer.slip == 1:
        return b - a, 0j
    lead = layer_factor(dot(a + b, n) / (2 * layer.thickness), layer) - layer.slip
    along = 1j * n * (dot(b - a, 1j * n) / max(lead, 1e-9))
    return n * dot(b - a, n) + along, along * layer.slip


@inline
def foot(region: Region, hold: Any) -> complex:
    """The point of the hold's wall from which contacts are measured, along `1j * normal`."""
    if region.ring > 0:
        return center_of(region) - hold.normal * region.ring
    return hold.normal * region.walls[hold.wall, OFFSET]


@routine
def contact_range(
    region: Region, hold: Any, a: complex, b: complex, slip: complex, margin: float
) -> tuple[float, float]:
    """The contacts that keep both robots off the other walls. The range may be empty."""
    n, base = hold.normal, foot(region, hold)
    if region.ring > 0:
        furthest = max(norm(a - n * region.ring), norm(b - n * region.ring))
        return (0.0, 0.0) if furthest <= region.ring - margin else (1.0, -1.0)
    low, high = -math.inf, math.inf
    for wall in range(len(region.walls)):
        if wall != hold.wall:
            m = normal_of(region, wall)
            reach = min(0.0, dot(a, m), dot(slip, m), dot(b + slip, m))
            room, rate = dot(base, m) + reach - region.walls[wall, OFFSET] - margin, dot(1j * n, m)
            if rate > 1e-12:
                low = max(low, -room / rate)
            elif rate < -1e-12:
                high = min(high, -room / rate)
            elif room < 0:
                return 1.0, -1.0
    return low, high


@routine
def fit(task: Task, hold: Any, p: complex, before: complex, next_p: complex) -> float:
    """Set a hold's contact, on the shortest way from `p` to `next_p`, and return its cost.

    The way reflects off the wall like a ray. The cost is the stroke's length and a small charge,
    or infinity if the hold cannot change the spacing from `before` to its own.
    """
    region, n, margin = task.stage.region, hold.normal, task.margin
    a, b = before * hold.sign, hold.spacing * hold.sign
    change = into_cone(b - a, n, grip(region, hold.wall))
    # Only the last hold may fall short, since later ones would magnify the error.
    slack = margin * (SLACK if hold.spacing == task.goal_q - task.goal_p else 1e-3)
    if dot(a, n) < margin / 2 or dot(b, n) < -slack or norm(change - (b - a)) > slack:
        return math.inf
    if task.diameter > 0 and nearest_approach(a, a + change) < task.diameter:
        return math.inf
    stroke, slip = stroke_for(region, hold, a, a + change)
    low, high = contact_range(region, hold, a, a + change, slip, margin)
    if low > high:
        return math.inf
    base, of_q = foot(region, hold), (1 - hold.sign) / 2
    come, go = p + before * of_q - base, next_p + hold.spacing * of_q - slip - base
    height, next_height = abs(dot(come, n)), abs(dot(go, n))
    share = 0.0 if height < margin / 2 else height / (height + next_height)
    along = dot(come + (go - come) * share, 1j * n)
    hold.contact = base + 1j * n * min(max(along, low), high)
    return norm(stroke) + HOLD_COST * region.size


@inline
def p_at(hold: Any, spacing: complex) -> complex:
    """Where p is when the held robot is at the contact."""
    return hold.contact - spacing * ((1 - hold.sign) / 2)


@inline
def _flight(region: Region, z: complex, way: complex, margin: float) -> float:
    """How many times `way` a robot can go from z before it is within `margin` of a wall."""
    if region.ring > 0:
        z, square = z - center_of(region), dot(way, way)
        ahead, room = dot(z, way), (region.ring - margin) ** 2 - dot(z, z)
        return (math.sqrt(max(ahead * ahead + square * room, 0.0)) - ahead) / square
    most = math.inf
    for wall in range(len(region.walls)):
        m = normal_of(region, wall)
        if dot(way, m) < -1e-12:
            most = min(most, (dot(z, m) - region.walls[wall, OFFSET] - margin) / -dot(way, m))
    return most


@routine
def longest_change(
    task: Task, hold: Any, a: complex, way: complex, low: float, high: float
) -> float:
    """How far one hold can take the free robot from a along the unit `way`, from either end of
    the range of contacts.
    """
    region, n = task.stage.region, hold.normal
    start, margin = foot(region, hold) + a, 2 * task.margin
    path = way + stroke_for(region, hold, a, a + way * task.margin)[1] * (1 / task.margin)
    most = _flight(region, start + 1j * n * low, path, margin)
    if high > low:
        most = max(most, _flight(region, start + 1j * n * high, path, margin))
    ahead = -dot(a, way)
    inside = ahead * ahead - dot(a, a) + (task.diameter + margin) ** 2
    if ahead > 0 and inside > 0:  # The other disc is in the way.
        most = min(most, ahead - math.sqrt(inside))
    return most


@inline
def is_layer(region: Region, wall: int) -> bool:
    return region.walls[wall, THICKNESS] > 0
