"""Where particles must go, and whether they can."""

import math
import threading

import numpy as np
import shapely

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, wall_loops

_DENSEST = math.pi / math.sqrt(12)  # the share of the plane that equal discs can cover
# Replicas on several threads share shapes, and GEOS changes a prepared shape when it is queried.
SHAPES_LOCK = threading.RLock()


class Target:
    """The places within a distance of the goal, but for those that a wall parts from it.

    Attributes:
        free: the arena as a shapely geometry.
        region: the piece of it that is open to particles' centres and holds the goal.
    """

    def __init__(self, arena: Arena, radius: float, goal: Array, within: float) -> None:
        self.goal, self.within, self.radius = goal, within, radius
        self.name = f"the goal {point_text(goal)}"
        if arena.clearance(goal) < -1e-9 * np.abs(arena.bounds).max():
            raise InputError(f"{self.name} is inside a wall, or outside the arena")
        self.free = shapely.Polygon()
        for loop in wall_loops(arena):
            self.free = self.free.symmetric_difference(shapely.Polygon(loop).buffer(0))
        centre = shapely.Point(goal)
        self._regions = _pieces(self.free.buffer(-radius), centre)
        disc = centre.buffer(within, quad_segs=64)
        self._near = _pieces(shapely.intersection(self._regions[:1], disc), centre)
        if not len(self._near):
            raise InputError(
                f"no particle of radius {radius:g} fits within {within:g} of {self.name}"
            )
        self.region = self._regions[0]

    def holds(self, points: Array) -> Array:
        """(n,) booleans: which of (n, 2) points have arrived."""
        arrived = np.hypot(*(points - self.goal).T) <= self.within
        arrived[arrived] = _in_first(self._near, points[arrived])
        return arrived

    def cut_off(self, points: Array) -> Array:
        """(n,) booleans: which have no way to the goal."""
        return ~_in_first(self._regions, points)

    def require_room(self, radii: Array) -> None:
        """Refuse discs that could not all be there, however well they were packed."""
        densest = _DENSEST if radii.min() == radii.max() else 1.0
        with SHAPES_LOCK:
            room = densest * self._near[0].buffer(self.radius).area
        most = max(int(np.sum(np.cumsum(math.pi * np.sort(radii) ** 2) <= room)), 1)
        if most < len(radii):
            raise InputError(
                f"{self.name} is too small: at most {most:,} discs fit within {self.within:g} of "
                f"it, and {len(radii):,} must arrive"
            )


def _pieces(shape: shapely.Geometry, centre: shapely.Point) -> Array:
    """The parts of `shape` that have an area, with the nearest to `centre` first."""
    parts = shapely.get_parts(shape)
    parts = parts[shapely.area(parts) > 0]
    return parts[np.argsort(shapely.distance(parts, centre), kind="stable")]


def _in_first(pieces: Array, points: Array) -> Array:
    """Whether the first piece is the nearest to each point, which noise may put in a wall."""
    if len(pieces) == 1:
        return np.ones(len(points), bool)
    with SHAPES_LOCK:
        inside = shapely.contains_xy(pieces[0], *points.T)
        inside[~inside] = shapely.STRtree(pieces).nearest(shapely.points(points[~inside])) == 0
    return inside


def point_text(point: Array) -> str:
    return f"({point[0]:g}, {point[1]:g})"
