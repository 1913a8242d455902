"""Rings of vertices, from and through shapely."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely
from shapely.ops import split

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena._maze import require_few_edges


def polygons_of(rings: list[Array]) -> Array:
    if not rings:
        return np.empty(0, object)
    indices = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    return shapely.polygons(shapely.linearrings(np.concatenate(rings), indices=indices))


def _fault(polygon: Any) -> str:
    """Where a polygon is invalid, as the end of a sentence."""
    place = re.search(r"\[(\S+) (\S+?)( \S+)?\]", shapely.is_valid_reason(polygon))
    return f" at ({float(place[1]):g}, {float(place[2]):g})" if place else ""


def require_simple(rings: Mapping[str, Array]) -> None:
    """`rings` are keyed by their names."""
    polygons = polygons_of(list(rings.values()))
    for name, polygon, valid in zip(rings, polygons, shapely.is_valid(polygons), strict=True):
        if not valid:
            raise InputError(
                f"{name} crosses or touches itself{_fault(polygon)}; list its vertices in order "
                "round a shape that has some area"
            )


def rings_of(free: Any) -> list[Array]:
    """An outline and then obstacles that leave this shapely geometry free.

    Several pieces get their bounding box as the outline, and what lies between them as obstacles.
    """
    if free.geom_type == "LinearRing":
        free = shapely.Polygon(free)
    if free.geom_type not in ("Polygon", "MultiPolygon") or free.is_empty:
        kind = f"{'an empty' if free.is_empty else 'a'} {free.geom_type}"
        raise InputError(f"the outline must be a shapely Polygon or MultiPolygon, not {kind}")
    require_few_edges(shapely.get_num_coordinates(free) - len(_rings(free)))
    if shapely.get_num_geometries(free) == 1:
        return _rings(free)
    if not free.is_valid:
        raise InputError(f"the outline's parts overlap or cross themselves{_fault(free)}")
    frame = shapely.envelope(free)
    solids = (part for solid in shapely.get_parts(frame - free) for part in _without_holes(solid))
    return [ring for polygon in (frame, *solids) for ring in _rings(polygon)]


def _rings(polygons: Any) -> list[Array]:
    return [shapely.get_coordinates(r) for r in shapely.get_rings(shapely.get_parts(polygons))]


def _without_holes(polygon: Any) -> Iterator[Any]:
    """Cut a polygon by upright lines through its holes."""
    if not polygon.interiors:
        yield polygon
        return
    holes = shapely.bounds(shapely.get_rings(polygon)[1:])
    x = np.sort(holes[:, 0] + 0.382 * (holes[:, 2] - holes[:, 0]))[len(holes) // 2]
    _, bottom, _, top = polygon.bounds
    knife = shapely.LineString([(x, 2 * bottom - top), (x, 2 * top - bottom)])
    for part in split(polygon, knife).geoms:
        yield from _without_holes(part)


def deepest_in(shapes: list[Any], point: Array) -> int:
    """Which of an outline and its obstacles leaves a point the least room."""
    spot, room = shapely.Point(point), []
    for shape in shapes:
        if isinstance(shape, np.ndarray):
            ring = shapely.Polygon(shape)
            room.append(ring.exterior.distance(spot) * (-1 if ring.contains(spot) else 1))
        else:
            room.append(-float(shape.clearance(point)))
    return 0 if room[0] > 0 else int(np.argmin([-room[0], *room[1:]]))
