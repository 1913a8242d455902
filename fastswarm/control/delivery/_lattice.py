"""An arena as a board for the search: places, and where the engine says each stroke leads."""

import math

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena
from fastswarm.control.delivery._target import SHAPES_LOCK, Target
from fastswarm.kernels.common.compass import COMPASS, OFF
from fastswarm.swarm import Swarm
from fastswarm.walls import Coulomb, Wall, Walls

_FEWEST, _MOST = 2_000, 50_000  # places
_STROKE = 2.9  # pitches: nearly three places along an axis, and two along a diagonal
_LOOSENESS = 1.15  # places that a pile takes up, for each that it would fill
_CANDIDATES = 5  # places near a point, of which it takes the nearest in sight


class Lattice:
    """Places on a square lattice, and more on the walls, where friction acts.

    `diameter` is that of the discs if they collide, and else 0.

    Attributes:
        places: (cells, 2).
        pitch: the distance between neighbours.
        room: how many colliding discs a place stands for, or 0 for independent particles.
        stroke: the length of a move, which is at least `shortest`.
        moves, near: as in `Board`.
    """

    def __init__(
        self,
        arena: Arena,
        walls: tuple[Wall, ...],
        target: Target,
        diameter: float,
        shortest: float,
    ) -> None:
        self._arena, self._target = arena, target
        self.pitch, self.room = _pitch(target, diameter)
        self.stroke = max(_STROKE * self.pitch, shortest)
        inner, outer = self._inner_places(), self._wall_places()
        self.places = np.concatenate([inner, outer])
        self._on_wall = np.arange(len(self.places)) >= len(inner)
        self._tree = KDTree(self.places)
        self._sight = target.free.buffer(1e-3 * self.pitch, quad_segs=1)
        shapely.prepare(self._sight)
        self.moves = self._table(walls, self.stroke)
        self.near = self._table(Coulomb(0.0), 1.2 * self.pitch)

    def cells(self, points: Array) -> Array:
        """The place that stands for each point: in sight, near, and on a wall if the point is."""
        gaps = self._arena.clearance(points)
        ranks = np.arange(min(_CANDIDATES, len(self.places))) + 1
        lengths, found = self._tree.query(points, ranks)
        touching = gaps - self._target.radius < 1e-3 * self.pitch
        costs = lengths + 0.5 * self.pitch * (self._on_wall[found] != touching[:, None])
        # Only a line that is longer than the point's clearance can cross a wall.
        doubtful = every = np.arange(len(points))
        for _ in ranks:
            choice = costs[doubtful].argmin(axis=1)
            long = lengths[doubtful, choice] > gaps[doubtful] + self._target.radius
            doubtful, choice = doubtful[long], choice[long]
            if not len(doubtful):
                break
            lines = np.stack([points[doubtful], self.places[found[doubtful, choice]]], axis=1)
            with SHAPES_LOCK:
                hidden = ~shapely.covers(self._sight, shapely.linestrings(lines))
            doubtful = doubtful[hidden]
            costs[doubtful, choice[hidden]] += 100 * self.pitch
        return found[every, costs.argmin(axis=1)].astype(np.int32)

    def home(self, particles: int) -> Array:
        """The cells that count as the goal.

        The goal is drawn in by as much as a particle can be from its place, if the rest of it
        still has room for this many.
        """
        target = self._target
        gaps = np.hypot(*(self.places - target.goal).T)
        inside = target.holds(self.places)
        inside[gaps.argmin()] |= not inside.any()
        safe = np.count_nonzero(inside & (gaps <= target.within - 0.7 * self.pitch))
        needed = math.ceil(_LOOSENESS * particles / self.room) if self.room else 1
        return np.flatnonzero(inside)[gaps[inside].argsort(kind="stable")[: max(safe, needed)]]

    def distances(self, home: Array) -> Array:
        """(cells,): the way from each place to the nearest of `home`, in whole pitches."""
        count = len(self.places)
        starts, ends = np.divmod(np.unique(np.arange(count)[:, None] * count + self.near), count)
        lengths = np.hypot(*(self.places[starts] - self.places[ends]).T) / self.pitch
        links = coo_array((np.maximum(lengths, 0.02), (starts, ends)), shape=(count, count))
        way = csgraph.dijkstra(links, False, home, min_only=True)
        return np.ceil(np.minimum(way, way[np.isfinite(way)].max() + 1) - 0.01)

    def _inner_places(self) -> Array:
        """Row by row, since a thin arena may fill little of its bounding box."""
        goal, pitch, region = self._target.goal, self.pitch, self._target.region
        low, high = np.ceil((np.reshape(region.bounds, (2, 2)) - goal) / pitch)
        x, rows = goal[0] + pitch * np.arange(low[0], high[0]), [np.empty((0, 2))]
        shapely.prepare(region)
        for y in goal[1] + pitch * np.arange(low[1], high[1]):
            inside = x[shapely.contains_xy(region, x, y)]
            rows.append(np.column_stack([inside, np.full(len(inside), y)]))
        places = np.concatenate(rows)
        return places[self._arena.clearance(places) >= self._target.radius + pitch / 2]

    def _wall_places(self) -> Array:
        """Points just off the walls, moved exactly into contact. Shapely's arcs are only chords."""
        radius, region = self._target.radius, self._target.region
        margin = 0.05 * min(self.pitch, region.area / region.length)
        rings = shapely.get_rings(shapely.get_parts(region.buffer(-margin, quad_segs=2)))
        along = [
            shapely.line_interpolate_point(ring, np.arange(0, ring.length, self.pitch))
            for ring in rings
        ]
        places = shapely.get_coordinates(np.concatenate(along))
        clearance = self._arena.clearance
        places = places[clearance(places) > radius]
        dx, dy = (clearance(places - h) - clearance(places + h) for h in 0.1 * margin * np.eye(2))
        angles, gaps = np.arctan2(dy, dx), clearance(places) - radius
        return places + (gaps * [np.cos(angles), np.sin(angles)]).T

    def _table(self, wall: Walls, length: float) -> Array:
        radius, table = self._target.radius, np.empty((len(self.places), 8), np.int32)
        start = Swarm(self.places, self._arena, wall, radius, collisions=False, threads=1)
        for direction in range(OFF):
            probes = start.copy()
            probes.step(COMPASS[direction], length)
            table[:, direction] = self.cells(probes.positions)
        return table


def _pitch(target: Target, diameter: float) -> tuple[float, int]:
    """Fine enough for the passages and the goal. A place holds a whole number of discs."""
    area, perimeter = target.region.area, target.region.length
    finest = max(math.sqrt(area / _MOST), 2 * perimeter / _MOST)
    if target.within < finest:
        raise InputError(
            f"within must be at least {1.01 * finest:.3g} in this arena, so that {_MOST:,} places "
            "can resolve the goal"
        )
    width = 2 * area / perimeter + 2 * target.radius
    pitch = max(min(width / 5, target.within / 3, math.sqrt(area / _FEWEST)), finest)
    if not 0 < diameter <= target.within:  # So small a goal needs places closer than discs.
        return pitch, 0
    room = max(round((pitch / diameter) ** 2), 1)
    return diameter * math.sqrt(room), room
