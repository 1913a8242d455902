"""The walls that bound a maze's free space, as straight pieces and exact arcs.

shapely merges the polygons. It has no arcs, so circles and edges are then cut where they cross, and
the parts that border the free space are kept. Every piece runs with the free space on its left.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena._rings import polygons_of
from fastswarm.arena._shapes import Circle

# As shares of the largest coordinate.
_ROUNDING = 32 * np.finfo(float).eps
_GRAZE = 1e-12  # a circle that reaches no further over a wall only touches it

_SMOOTH = 1e-12  # radians: a joint that turns less is no corner
_PROBE = 0.381966  # where a part is tested; not its middle, where a symmetric wall may touch it


class _Pieces(NamedTuple):
    start: Array  # (k, 2)
    end: Array
    center: Array  # of an arc
    radius: Array
    side: Array  # 0 if straight, 1 round a post or a corner, -1 inside a round outline
    wall: Array  # 0 for the outline, and then each obstacle


class _Circles(NamedTuple):
    center: Array
    radius: Array
    side: Array
    wall: Array


@dataclass(frozen=True)
class WallPieces:
    """Arcs span at most a right angle. A corner that juts out is an arc of radius 0."""

    start: Array
    end: Array
    center: Array
    radius: Array
    side: Array
    wall: Array
    start_tangent: Array
    end_tangent: Array
    following: Array  # the next piece along the wall

    @cached_property
    def sweeps(self) -> Array:
        """The angle through which each piece turns anticlockwise."""
        return _turn(self.start_tangent, self.end_tangent) * np.abs(self.side)

    @cached_property
    def lengths(self) -> Array:
        chords = np.hypot(*(self.end - self.start).T)
        return np.where(self.side == 0, chords, self.radius * np.abs(self.sweeps))

    def points(self, piece: Array, share: Array) -> Array:
        """The points at these shares of the way along these pieces."""
        start, center = self.start[piece], self.center[piece]
        angle, spoke = (share * self.sweeps[piece])[:, None], start - center
        on_arc = center + spoke * np.cos(angle) + spoke[:, ::-1] * (-1, 1) * np.sin(angle)
        on_line = start + share[:, None] * (self.end[piece] - start)
        return np.where(self.side[piece, None] == 0, on_line, on_arc)

    @cached_property
    def _moments(self) -> tuple[float, Array]:
        """By Green's theorem: triangles from one vertex, and the segments between arc and chord."""
        origin = self.start[0]
        a, b, angle = self.start - origin, self.end - origin, self.sweeps
        triangles, segments = _cross(a, b) / 2, self.radius**2 * (angle - np.sin(angle)) / 2
        chord = b - a
        bulge = chord[:, ::-1] * (1, -1) * ((chord**2).sum(axis=1) * np.abs(self.side))[:, None]
        first = triangles @ (a + b) / 3 + segments @ (self.center - origin) + bulge.sum(axis=0) / 12
        area = float(triangles.sum() + segments.sum())
        return area, origin + first / area

    @property
    def area(self) -> float:
        return self._moments[0]

    @property
    def centroid(self) -> Array:
        return self._moments[1]


def numbered(counts: Array) -> tuple[Array, Array]:
    """For groups of these sizes, each member's group and its place in the group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def boundary_of(shapes: list[Circle | Array]) -> WallPieces:
    """`shapes` are the outline and then the obstacles, as circles or (m, 2) simple rings."""
    outline = shapes[0]
    bounds = outline.bounds if isinstance(outline, Circle) else outline
    extent = float(np.abs(bounds).max())
    rings = {k: shape for k, shape in enumerate(shapes) if not isinstance(shape, Circle)}
    polygons = polygons_of(list(rings.values()))
    if isinstance(outline, Circle):
        frame = shapely.box(*(bounds[0] - outline.radius), *(bounds[1] + outline.radius))
        polygons = np.append(frame, polygons)
    free = polygons[0] - shapely.union_all(polygons[1:]) if len(polygons) > 1 else polygons[0]
    pieces = _edges(free, rings)
    circles = {k: shape for k, shape in enumerate(shapes) if isinstance(shape, Circle)}
    if circles:
        pieces = _with_circles(pieces, free, _distinct(circles, extent), extent)
    if not len(pieces.wall):
        raise InputError("the obstacles cover the whole outline, and leave no free space")
    return _linked(pieces, extent)


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _turn(a: Array, b: Array) -> Array:
    return np.arctan2(_cross(a, b), (a * b).sum(axis=-1))


def _lines(start: Array, end: Array) -> Array:
    return shapely.linestrings(np.stack([start, end], axis=1))


def _boxes(circles: _Circles) -> Array:
    reach = 1.001 * circles.radius[:, None]
    return shapely.box(*(circles.center - reach).T, *(circles.center + reach).T)


def _edges(free: Any, rings: dict[int, Array]) -> _Pieces:
    """The edges of a shapely geometry, each with the ring that it came from."""
    loops = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(free)))
    points, loop = shapely.get_coordinates(loops, return_index=True)
    joined = (loop[:-1] == loop[1:]) & (points[:-1] != points[1:]).any(axis=1)
    start, end = points[:-1][joined], points[1:][joined]
    wall = np.zeros(len(start), np.int64)
    if rings and max(rings) > 0:
        corners = np.concatenate(list(rings.values()))
        after = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings.values()])
        source = np.repeat(list(rings), [len(ring) for ring in rings.values()])
        probes = shapely.points(start + _PROBE * (end - start))
        edge, nearest = shapely.STRtree(_lines(corners, after)).query_nearest(probes)
        np.maximum.at(wall, edge, source[nearest])
    return _Pieces(start, end, start, np.zeros(len(start)), np.zeros(len(start)), wall)


def _distinct(given: dict[int, Circle], extent: float) -> _Circles:
    """The circles, less any post that a later one repeats."""
    wall = np.array(list(given))
    center = np.array([circle.center for circle in given.values()])
    radius = np.array([circle.radius for circle in given.values()])
    circles = _Circles(center, radius, np.where(wall > 0, 1.0, -1.0), wall)
    i, j = shapely.STRtree(shapely.points(center)).query(_boxes(circles))
    apart = np.hypot(*(center[i] - center[j]).T) + np.abs(radius[i] - radius[j])
    repeated = i[(i < j) & (wall[i] > 0) & (apart <= 4 * _GRAZE * extent)]
    return _Circles(*(np.delete(column, repeated, axis=0) for column in circles))


def _with_circles(edges: _Pieces, free: Any, circles: _Circles, extent: float) -> _Pieces:
    tree, graze, rounding = shapely.STRtree(_boxes(circles)), _GRAZE * extent, _ROUNDING * extent

    def is_open(points: Array, own: Array) -> Array:
        """Whether no circle but a point's own makes it solid."""
        point, k = tree.query(shapely.points(points))
        result = np.ones(len(points), bool)
        if circles.side[0] < 0:
            result = (np.hypot(*(points - circles.center[0]).T) < circles.radius[0]) | (own == 0)
        within = np.hypot(*(points[point] - circles.center[k]).T) < circles.radius[k] + rounding
        result[point[within & (circles.side[k] > 0) & (k != own[point])]] = False
        return result

    length = np.hypot(*(edges.end - edges.start).T)
    along = (edges.end - edges.start) / length[:, None]
    edge, circle = tree.query(_lines(edges.start, edges.end))
    offset = circles.center[circle] - edges.start[edge]
    miss, radius = np.abs(_cross(along[edge], offset)), circles.radius[circle]
    half = np.sqrt(np.where(miss < radius - graze, (radius - miss) * (radius + miss), np.nan))
    cut = ((offset * along[edge]).sum(axis=1) + np.stack([-half, half])).ravel()
    edge, circle = np.tile(edge, 2), np.tile(circle, 2)
    # A needless cut of a circle is harmless, but a missed one at a vertex is not.
    met = (cut > -1e3 * graze) & (cut < length[edge] + 1e3 * graze)
    spoke = edges.start[edge] + cut[:, None] * along[edge] - circles.center[circle]
    crossings = [(circle[met], np.arctan2(spoke[met, 1], spoke[met, 0]))]
    crossings += _circle_crossings(circles, tree.query(_boxes(circles)), graze)

    inner, every = (cut > rounding) & (cut < length[edge] - rounding), np.arange(len(length))
    k, low, high = _between([(edge[inner], cut[inner]), (every, 0 * length), (every, length)])
    start = edges.start[k] + low[:, None] * along[k]
    end = edges.start[k] + high[:, None] * along[k]
    end = np.where((high == length[k])[:, None], edges.end[k], end)
    kept = is_open(start + _PROBE * (end - start), np.full(len(k), -1))
    kept &= (high - low > rounding) | (high - low == length[k])
    straight = _Pieces(start, end, start, 0 * low, 0 * low, edges.wall[k])

    every = np.arange(len(circles.wall))
    quarters = [(every, np.full(len(every), q * math.pi / 2)) for q in range(5)]
    k, low, high = _between([(c, angle % math.tau) for c, angle in crossings] + quarters)
    center, radius, side, wall = (column[k] for column in circles)
    low, high = np.where(side > 0, [high, low], [low, high])
    start, end, probe = (
        center + radius[:, None] * np.stack([np.cos(angle), np.sin(angle)], axis=1)
        for angle in (low, high, low + _PROBE * (high - low))
    )
    shapely.prepare(free)
    borders = is_open(probe, k) & shapely.contains_xy(free, *probe.T)
    borders &= radius * np.abs(high - low) > rounding
    arcs = _Pieces(start, end, center, radius, side, wall)
    return _Pieces(
        *(np.concatenate([a[kept], b[borders]]) for a, b in zip(straight, arcs, strict=True))
    )


def _circle_crossings(circles: _Circles, pairs: Array, graze: float) -> list[tuple[Array, Array]]:
    """The angles at which the first circle of each of the (2, k) pairs crosses the second."""
    i, j = pairs
    offset, a, b = circles.center[j] - circles.center[i], circles.radius[i], circles.radius[j]
    d = np.hypot(*offset.T)
    crosses = (d < a + b - graze) & (d > np.abs(a - b) + graze)
    i, offset, a, b, d = (column[crosses] for column in (i, offset, a, b, d))
    height = np.sqrt((a + b - d) * (a + b + d) * (d - a + b) * (d + a - b))
    half, toward = np.arctan2(height, d * d + (a - b) * (a + b)), np.arctan2(*offset.T[::-1])
    return [(i, toward - half), (i, toward + half)]


def _between(cuts: list[tuple[Array, Array]]) -> tuple[Array, Array, Array]:
    """From (curve, place) cuts, the parts between them: their curves, starts and ends."""
    curve, place = (np.concatenate(column) for column in zip(*cuts, strict=True))
    order = np.lexsort((place, curve))
    curve, place = curve[order], place[order]
    same = curve[:-1] == curve[1:]
    return curve[:-1][same], place[:-1][same], place[1:][same]


def _tangents(pieces: _Pieces, at: Array) -> Array:
    round_ = pieces.side[:, None] * (at - pieces.center)[:, ::-1] * (1, -1)
    direction = np.where(pieces.side[:, None] == 0, pieces.end - pieces.start, round_)
    return direction / np.hypot(*direction.T)[:, None]


def _linked(pieces: _Pieces, extent: float) -> WallPieces:
    """Join each piece to the one that starts where it ends, with a corner where the joint juts."""
    from scipy.spatial import KDTree

    start, end, straight = pieces.start.copy(), pieces.end.copy(), pieces.side == 0
    leaving, arriving = _tangents(pieces, start), _tangents(pieces, end)
    tree = KDTree(start)
    distance, nearest = tree.query(end, 2)
    following = nearest[:, 0]
    slack = distance[:, 0] + _ROUNDING * extent * (not straight.all())
    for k in np.flatnonzero(distance[:, 1] <= slack):
        # Where walls meet at a point, the sharpest left turn closes the way between them.
        rivals = np.array(tree.query_ball_point(end[k], 1.001 * slack[k]))
        turns = _turn(arriving[k], leaving[rivals])
        following[k] = rivals[np.where(turns < _SMOOTH - math.pi, math.pi, turns).argmax()]
    # Neighbours share the very numbers of their border, so exactly one owns any point on it.
    end[~straight] = start[following[~straight]]
    start[following[straight]] = end[straight]
    turn = _turn(arriving, leaving[following])
    arriving = np.where((np.abs(turn) <= _SMOOTH)[:, None], leaving[following], arriving)
    cusp = (turn < _SMOOTH - math.pi) & ~(straight & straight[following])
    juts = np.flatnonzero((turn < -_SMOOTH) & ~cusp)
    after, vertex, zero = following[juts], end[juts], np.zeros(len(juts))
    following[juts] = len(start) + np.arange(len(juts))
    walls = (start, end, *pieces[2:], leaving, arriving, following)
    corners = (vertex, vertex, vertex, zero, zero + 1, pieces.wall[juts])
    corners += (arriving[juts], leaving[after], after)  # type: ignore[assignment]
    return WallPieces(*(np.concatenate(pair) for pair in zip(walls, corners, strict=True)))
