"""Checks that both planners make of what they are asked."""

import math

import numpy as np

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.errors import InputError
from fastswarm.arena import Box, Circle, Polygon, wall_by_wall
from fastswarm.walls import BoundaryLayer, Coulomb, NoSlip, Wall, Walls

Convex = Box | Circle | Polygon
NO_SLIP = NoSlip()
_INFINITE = Coulomb(math.inf)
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


def plain_walls(wall: Walls, arena: Convex) -> Wall | tuple[Wall, ...]:
    """One model if all walls agree, or else one for each. Infinite friction is spelt `NoSlip`."""
    given = (wall,) if isinstance(wall, Wall) else wall_by_wall(wall, arena)
    laws = tuple(NO_SLIP if law == _INFINITE else law for law in given)
    return laws[0] if len(set(laws)) == 1 else laws


def arena_text(arena: Convex) -> str:
    width, height = np.ptp(arena.bounds, axis=0)
    if isinstance(arena, Circle):
        return f"a circle of radius {arena.radius:.6g}"
    if isinstance(arena, Polygon):
        return f"a polygon of {len(arena.vertices)} walls, within {width:.6g} x {height:.6g}"
    return f"{width:.6g} x {height:.6g}"


def wall_text(wall: Walls) -> str:
    if isinstance(wall, tuple):
        return "; ".join(map(wall_text, wall)) if len(wall) <= 6 else f"{len(wall)} wall laws"
    if isinstance(wall, BoundaryLayer):
        return f"{wall.profile} layer {wall.thickness:g} thick, slip {wall.slip:g}"
    return f"mu = {wall.mu:g}" if isinstance(wall, Coulomb) else "no slip"


def require_box(arena: object) -> Box:
    if not isinstance(arena, Box):
        raise InputError(f"formations need a Box as their arena, not {arena!r:.200}")
    return arena


def require_inside(name: str, points: Array, arena: Convex, radius: float) -> None:
    if isinstance(arena, Box):
        slack = 1e-12 * max(arena.width, arena.height)
        far = (arena.width - radius + slack, arena.height - radius + slack)
        outside = (points < radius - slack) | (points > far)
    else:
        slack = 1e-12 * np.abs(arena.bounds).max()
        outside = arena.clearance(points)[:, None] < radius - slack
    if outside.any():
        i = outside.any(axis=1).argmax()
        rule = (
            f"have x from {radius:g} to {arena.width - radius:g} "
            f"and y from {radius:g} to {arena.height - radius:g}"
            if isinstance(arena, Box)
            else f"be at least {radius:g} inside the walls"
        )
        raise InputError(
            f"{name}[{i}], at ({points[i, 0]:g}, {points[i, 1]:g}), is outside the arena: "
            f"centres must {rule}"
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
