"""Checks that both planners make of what they are asked."""

import math

import numpy as np

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.errors import InputError
from fastswarm.arena import Box, Circle, Polygon, wall_by_wall
from fastswarm.walls import Coulomb, NoSlip, Wall, Walls

Convex = Box | Circle | Polygon
NO_SLIP = NoSlip()
ROUNDING = 1e-9  # overlap, in diameters, that still counts as touching


def require_method(method: object, methods: tuple[str, ...]) -> None:
    if not isinstance(method, str) or method not in methods:
        raise InputError(f"unknown method {method!r}. {suggestion(method, methods)}")


def require_convex(arena: object) -> Convex:
    if not isinstance(arena, Convex):
        raise InputError(
            f"a plan needs a convex arena: a Box, a Circle or a Polygon, not {arena!r:.200}"
        )
    return arena


def wall_laws(wall: Walls, arena: Convex) -> tuple[Wall, ...]:
    """One model for each wall, with infinite friction spelt `NoSlip`."""
    return tuple(NO_SLIP if law == Coulomb(math.inf) else law for law in wall_by_wall(wall, arena))


def arena_text(arena: Convex) -> str:
    width, height = np.ptp(arena.bounds, axis=0)
    if isinstance(arena, Circle):
        return f"a circle of radius {arena.radius:.6g}"
    if isinstance(arena, Polygon):
        return f"a polygon of {len(arena.vertices)} walls, within {width:.6g} x {height:.6g}"
    return f"{width:.6g} x {height:.6g}"


def require_box(arena: object) -> Box:
    if not isinstance(arena, Box):
        raise InputError(f"plans need a Box as their arena, not {arena!r}")
    return arena


def require_inside(name: str, points: Array, arena: Box, radius: float) -> None:
    slack = 1e-12 * max(arena.width, arena.height)
    far = (arena.width - radius + slack, arena.height - radius + slack)
    outside = (points < radius - slack) | (points > far)
    if outside.any():
        i = outside.any(axis=1).argmax()
        raise InputError(
            f"{name}[{i}], at ({points[i, 0]:g}, {points[i, 1]:g}), is outside the arena: centres "
            f"must have x from {radius:g} to {arena.width - radius:g} "
            f"and y from {radius:g} to {arena.height - radius:g}"
        )


def require_apart(name: str, i: int, j: int, distance: float, radius: float, least: float) -> None:
    """Robots i and j, `distance` apart, must not overlap, nor be within `least` of each other."""
    if distance <= least:
        raise InputError(
            f"{name}[{i}] and {name}[{j}] coincide; each robot needs a place of its own"
        )
    if distance < 2 * radius * (1 - ROUNDING):
        raise InputError(
            f"{name}[{i}] and {name}[{j}] overlap: they are {distance:.10g} apart, less than the "
            f"diameter {2 * radius:.10g}. Spread them out, or use a smaller radius"
        )


def rounded_up(length: float) -> str:
    """Four digits that are never less than `length`, so that the size can be typed back in."""
    step = 10.0 ** (math.floor(math.log10(length)) - 3)
    return f"{np.ceil(length / step * (1 - 1e-14)) * step:.6g}"
