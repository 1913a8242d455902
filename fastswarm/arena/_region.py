"""From an arena, its wall laws and a particle radius to the region that the kernels take."""

import math

import numpy as np

from fastswarm._base.errors import InputError
from fastswarm.arena._any import Arena
from fastswarm.arena._maze import Maze
from fastswarm.arena._shapes import Box, Circle, planes
from fastswarm.kernels.common.tolerances import FINEST_LAYER
from fastswarm.kernels.motion.region import MU, THICKNESS, DryBox, LayeredBox, Region
from fastswarm.walls import BoundaryLayer, Coulomb, Wall

_THINNEST = 0.999e-6  # boundary layer, as a share of the arena's size


def _law(wall: Wall) -> tuple[float, float, float, float]:
    if isinstance(wall, BoundaryLayer):
        return 0.0, wall.thickness, wall.slip, float(wall.profile == "parabolic")
    return wall.mu if isinstance(wall, Coulomb) else math.inf, 0.0, 1.0, 0.0


def narrowest_width(arena: Arena) -> float:
    """For a maze, the mean width of its passages."""
    if isinstance(arena, Maze):
        return 2 * arena.area / float(arena._boundary.lengths.sum())
    if isinstance(arena, Circle):
        return 2 * arena.radius
    normals, offsets = planes(arena)
    return float((arena.vertices @ normals.T - offsets).max(axis=0).min())


def require_fit(arena: Arena, radius: float) -> None:
    """Refuse a particle that is wider than the arena, or than a maze's outline."""
    shape = arena.outline if isinstance(arena, Maze) else arena
    width = np.ptp(shape, axis=0).min() if isinstance(shape, np.ndarray) else narrowest_width(shape)
    if 2 * radius > width or (isinstance(shape, Circle) and radius >= shape.radius):
        raise InputError(f"a particle of radius {radius:g} does not fit in {arena}")


def region_of(
    arena: Arena, walls: tuple[Wall, ...], radius: float, *, mapped: bool = True
) -> Region:
    """`mapped=False` spares a maze the map that only speeds up independent particles."""
    require_fit(arena, radius)
    table = np.zeros((len(walls), 7))
    table[:, MU:] = [_law(wall) for wall in walls]
    layers = table[table[:, THICKNESS] > 0, THICKNESS]
    size = float(np.ptp(arena.bounds, axis=0).max())
    if len(layers) and layers.min() < _THINNEST * size:
        raise InputError(
            f"a boundary layer {layers.min():g} thick is under a millionth of the arena's size, "
            "and is lost in rounding. Check its units, or use NoSlip or Coulomb"
        )
    narrowest = narrowest_width(arena)
    width, details = max(narrowest - 2 * radius, narrowest / 100), layers
    if isinstance(arena, Maze):
        posts = arena._boundary.radius[arena._boundary.radius > 0]
        width, details = max(width, narrowest / 4), np.append(layers, 2 * (posts + radius))
    finest = float(max(details.min(initial=width), FINEST_LAYER * width))
    thinnest = float(layers.min()) if len(layers) else 0.0
    if isinstance(arena, Maze):
        bare = arena._region
        rows = bare.walls.copy()
        rows[:, MU:] = table[arena._boundary.wall, MU:]
        thickest = float(layers.max(initial=0.0))
        if mapped:
            bare = bare._replace(
                nearby=arena._nearby_in_layers if thickest else arena._nearby_if_dry
            )
        return bare._replace(
            walls=rows, finest=finest, thinnest=thinnest, thickest=thickest, inset=float(radius)
        )
    (left, bottom), (right, top) = (arena.bounds + [[radius], [-radius]]).tolist()  # noqa: RUF005
    x, y = arena.center.tolist()
    if isinstance(arena, Circle):
        ring = arena.radius - radius
        return Region(table, left, bottom, right, top, ring, size, finest, thinnest, x, y)
    table[:, :2], offsets = planes(arena)
    table[:, 2] = offsets + radius
    kind = Region
    if isinstance(arena, Box):
        kind = DryBox if not len(layers) else LayeredBox if len(set(walls)) == 1 else Region
    return kind(table, left, bottom, right, top, 0.0, size, finest, thinnest, x, y)
