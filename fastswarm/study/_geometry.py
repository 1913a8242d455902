"""An arena and its wall laws, as the JSON that a result stores for each point."""

import dataclasses
from typing import Any

from fastswarm.arena import Arena, Box, Circle, Polygon, wall_by_wall
from fastswarm.walls import BoundaryLayer, Coulomb, NoSlip, Wall

_TYPES = {t.__name__: t for t in (Box, Circle, Polygon, Coulomb, NoSlip, BoundaryLayer)}


def describe_geometry(arena: Arena, wall: tuple[Wall, ...]) -> dict[str, Any]:
    walls = wall[:1] if len(set(wall)) == 1 else wall
    return {"arena": _describe(arena), "walls": list(map(_describe, walls))}


def rebuild_geometry(described: dict[str, Any]) -> tuple[Arena, tuple[Wall, ...]]:
    arena, walls = _rebuild(described["arena"]), list(map(_rebuild, described["walls"]))
    return arena, wall_by_wall(walls[0] if len(walls) == 1 else walls, arena)


def _describe(thing: Any) -> dict[str, Any]:
    if isinstance(thing, Polygon):
        return {"type": "Polygon", "vertices": thing.vertices.tolist()}
    return {"type": type(thing).__name__, **dataclasses.asdict(thing)}


def _rebuild(described: dict[str, Any]) -> Any:
    return _TYPES[described["type"]](**{k: v for k, v in described.items() if k != "type"})
