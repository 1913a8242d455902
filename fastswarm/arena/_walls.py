"""Giving each wall of an arena its model."""

from collections.abc import Mapping, Sequence

from fastswarm._base.checks import suggestion
from fastswarm._base.errors import InputError
from fastswarm.arena._any import Arena
from fastswarm.arena._maze import Maze
from fastswarm.arena._shapes import Box, Circle
from fastswarm.walls import Wall, Walls

_BOX_SIDES = ("bottom", "right", "top", "left")


def wall_by_wall(wall: Walls, arena: Arena) -> tuple[Wall, ...]:
    """One model for each of the arena's walls, from one for all, a list, or a box's side names.

    A maze's walls are its outline and then each obstacle.
    """
    if isinstance(arena, Maze):
        count = 1 + len(arena.obstacles)
    else:
        count = 1 if isinstance(arena, Circle) else len(arena.vertices)
    if isinstance(wall, Wall):
        return (wall,) * count
    if isinstance(wall, Mapping):
        wall = _by_side(wall, arena)
    if not isinstance(wall, Sequence) or not all(isinstance(w, Wall) for w in wall):
        raise InputError(
            f"wall must be Coulomb(mu), NoSlip() or BoundaryLayer(thickness), or one of them for "
            f"each wall, not {wall!r}"
        )
    if len(wall) != count:
        which = ": its outline, then each obstacle" if isinstance(arena, Maze) else ""
        raise InputError(
            f"{len(wall)} wall laws were given, but the arena has {count} wall(s){which}"
        )
    return tuple(wall)


def _by_side(walls: Mapping[str, Wall], arena: Arena) -> list[Wall]:
    if not isinstance(arena, Box):
        raise InputError("only a Box has named walls; give a list with one model for each wall")
    for side in walls:
        if side not in _BOX_SIDES:
            raise InputError(f"a box has no wall {side!r}. {suggestion(side, _BOX_SIDES)}")
    if missing := [side for side in _BOX_SIDES if side not in walls]:
        raise InputError(f"no wall law was given for: {', '.join(missing)}")
    return [walls[side] for side in _BOX_SIDES]
