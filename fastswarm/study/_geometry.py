"""Arenas and wall laws, as the JSON that a result stores for each point.

A maze can be large, so each is stored once, in a dataset that the points name.
"""

import dataclasses
import json
from typing import Any

import h5py
import numpy as np

from fastswarm._base.checks import Array
from fastswarm.arena import Arena, Box, Circle, Maze, Polygon, wall_by_wall, wall_loops
from fastswarm.study._region import Region
from fastswarm.walls import BoundaryLayer, Coulomb, NoSlip, Wall

_TYPES: dict[str, Any] = {
    **{t.__name__: t for t in (Box, Circle, Polygon, Coulomb, NoSlip, BoundaryLayer)},
    "Ring": lambda vertices: vertices,
}


class StoredGeometry:
    """The geometry of the points of one open result file."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._names: dict[Maze, str] = {}
        self._mazes: dict[str, Maze] = {}

    def describe(
        self, arena: Arena, wall: tuple[Wall, ...], region: Region | None
    ) -> dict[str, Any]:
        shape = self._store(arena) if isinstance(arena, Maze) else _describe(arena)
        walls = wall[:1] if len(set(wall)) == 1 else wall
        counted = {} if region is None else {"region": _describe(region)}
        return {"arena": shape, "walls": list(map(_describe, walls)), **counted}

    def rebuild(self, described: dict[str, Any]) -> tuple[Arena, tuple[Wall, ...]]:
        shape, walls = described["arena"], list(map(_rebuild, described["walls"]))
        arena = self._load(shape["shapes"]) if shape["type"] == "Maze" else _rebuild(shape)
        return arena, wall_by_wall(walls[0] if len(walls) == 1 else walls, arena)

    def _store(self, maze: Maze) -> dict[str, Any]:
        if maze not in self._names:
            self._names[maze] = name = f"mazes/{len(self._names)}"
            text = json.dumps([_describe(shape) for shape in (maze.outline, *maze.obstacles)])
            self._file.create_dataset(name, data=np.frombuffer(text.encode(), np.uint8))
        return {"type": "Maze", "shapes": self._names[maze]}

    def _load(self, name: str) -> Maze:
        if name not in self._mazes:
            outline, *obstacles = map(_rebuild, json.loads(self._file[name][()].tobytes()))
            self._mazes[name] = Maze(outline, obstacles)
        return self._mazes[name]


def region_outline(described: dict[str, Any]) -> Array:
    region = _rebuild(described)
    return wall_loops(region)[0] if isinstance(region, Circle) else np.array(region)


def _describe(thing: Any) -> dict[str, Any]:
    if isinstance(thing, np.ndarray):
        return {"type": "Ring", "vertices": thing.tolist()}
    if isinstance(thing, Polygon):
        return {"type": "Polygon", "vertices": thing.vertices.tolist()}
    if isinstance(thing, Circle):
        return {"type": "Circle", "radius": thing.radius, "center": thing.center.tolist()}
    return {"type": type(thing).__name__, **dataclasses.asdict(thing)}


def _rebuild(described: dict[str, Any]) -> Any:
    return _TYPES[described["type"]](**{k: v for k, v in described.items() if k != "type"})
