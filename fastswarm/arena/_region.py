"""From an arena, its wall models and a particle radius to the region that the kernels take."""

import math

import numpy as np

from fastswarm._base.errors import InputError
from fastswarm.arena._shapes import Arena, Box, Circle, planes
from fastswarm.kernels.common.tolerances import FINEST_LAYER
from fastswarm.kernels.motion.region import THICKNESS, DryBox, LayeredBox, Region
from fastswarm.walls import BoundaryLayer, Coulomb, Wall

_THINNEST = 0.999e-6  # boundary layer, as a share of the arena's size


def _law(wall: Wall) -> tuple[float, float, float, float]:
    if isinstance(wall, BoundaryLayer):
        return 0.0, wall.thickness, wall.slip, float(wall.profile == "parabolic")
    return wall.mu if isinstance(wall, Coulomb) else math.inf, 0.0, 1.0, 0.0


def narrowest_width(arena: Arena) -> float:
    if isinstance(arena, Circle):
        return 2 * arena.radius
    normals, offsets = planes(arena)
    return float((arena.vertices @ normals.T - offsets).max(axis=0).min())


def region_of(
    arena: Arena, walls: tuple[Wall, ...], radius: float, *, general: bool = False
) -> Region:
    """`general` gives the plain `Region` for a box too, so that one compiled kernel serves all."""
    narrowest = narrowest_width(arena)
    if 2 * radius > narrowest or (isinstance(arena, Circle) and radius >= arena.radius):
        raise InputError(f"a particle of radius {radius:g} does not fit in {arena}")
    table = np.zeros((len(walls), 7))
    table[:, 3:] = [_law(wall) for wall in walls]
    if not isinstance(arena, Circle):
        table[:, :2], offsets = planes(arena)
        table[:, 2] = offsets + radius
    layers = table[table[:, THICKNESS] > 0, THICKNESS]
    size = float(np.ptp(arena.bounds, axis=0).max())
    if len(layers) and layers.min() < _THINNEST * size:
        raise InputError(
            f"a boundary layer {layers.min():g} thick is under a millionth of the arena's size, "
            "and is lost in rounding. Check its units, or use NoSlip or Coulomb"
        )
    kind = Region
    if isinstance(arena, Box) and not general:
        kind = DryBox if not len(layers) else LayeredBox if len(set(walls)) == 1 else Region
    (left, bottom), (right, top) = (arena.bounds + [[radius], [-radius]]).tolist()  # noqa: RUF005
    width = max(narrowest - 2 * radius, narrowest / 100)
    return kind(
        table,
        left,
        bottom,
        right,
        top,
        ring=arena.radius - radius if isinstance(arena, Circle) else 0.0,
        size=size,
        finest=float(max(layers.min(initial=width), FINEST_LAYER * width)),
        thinnest=float(layers.min()) if len(layers) else 0.0,
    )
