"""A scenario's [arena] and [walls], turned into an arena and a law for each of its walls."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Box, Circle, Maze, Polygon, wall_by_wall
from fastswarm.study._files import Files
from fastswarm.study._schema_scene import (
    SIDES,
    ArenaTable,
    ObstacleTable,
    RegionTable,
    WallsTable,
    WallTable,
)
from fastswarm.walls import BoundaryLayer, Coulomb, NoSlip, Wall


def build_arena(table: ArenaTable, files: Files) -> Arena:
    if table.shape in ("maze", "vessels") or table.obstacles:
        # A maze is slow to build, so the points that differ only in other ways share one.
        shapes = table.model_dump_json(exclude={"obstacles": {"__all__": {"wall"}}})
        return files.once(shapes, lambda: _maze(table, files))
    if table.shape != "polygon":
        return _outline(table)
    try:
        return Polygon(_outline(table))
    except InputError as error:
        if "convex" not in str(error):
            raise
        raise InputError(f'{error}. In a scenario, shape = "maze" takes any outline') from None


def _outline(table: ArenaTable) -> Any:
    shape: Any = {"box": Box, "circle": Circle}.get(table.shape)
    return shape(**table.given("shape", "obstacles")) if shape else table.vertices


def _maze(table: ArenaTable, files: Files) -> Maze:
    obstacles = list(map(placed_shape, table.obstacles))
    if table.shape == "vessels":
        made = vessels_of(table, files)[0]
    elif table.file is not None:
        made = files.parse(table.file, Maze.from_image, **table.given("shape", "file", "obstacles"))
    else:
        return Maze(_outline(table), obstacles)
    return Maze(made.outline, [*made.obstacles, *obstacles]) if obstacles else made


def vessels_of(table: ArenaTable, files: Files) -> tuple[Maze, tuple[float, float]]:
    """The generated maze, and the middle of its chamber."""
    from fastswarm.control.delivery import vessels

    return files.once(("vessels", table.seed), lambda: vessels(table.seed))


def placed_shape(table: RegionTable) -> Any:
    """A circle, or the vertices of a ring."""
    if table.shape == "polygon":
        return table.vertices
    if table.shape == "circle":
        return Circle(**table.given("shape", "wall"))
    box = Box(**table.given("shape", "wall", "center"))
    return box.vertices + (np.array(table.center) - box.center)


def _law(table: WallTable) -> Wall:
    model = {"no-slip": NoSlip, "coulomb": Coulomb, "boundary-layer": BoundaryLayer}[table.model]
    return model(**table.given("model", "edges", "obstacles", *SIDES))


def build_walls(
    table: WallsTable, arena: Arena, listed: Sequence[ObstacleTable] = ()
) -> tuple[Wall, ...]:
    """`listed` are the arena's last obstacles; those before them were traced or generated."""
    if table.edges is not None:
        if any(obstacle.wall for obstacle in listed):
            raise InputError("walls.edges gives every wall's model, so no obstacle can set 'wall'")
        return wall_by_wall([_law(edge) for edge in table.edges], arena)
    if not table.model_fields_set.isdisjoint(SIDES):
        if isinstance(arena, Maze):
            raise InputError("a maze's outline has one wall law, so it has no named walls")
        if not isinstance(arena, Box):
            raise InputError("only a box has named walls; give walls.edges, one for each wall")
        return tuple(_law(getattr(table, side) or table) for side in SIDES)
    if not isinstance(arena, Maze):
        return wall_by_wall(_law(table), arena)
    usual = _law(table.obstacles or table)
    own = [_law(obstacle.wall) if obstacle.wall else usual for obstacle in listed]
    return _law(table), *[usual] * (len(arena.obstacles) - len(own)), *own
