"""The kinds of arena, and the checks that an argument is one."""

from fastswarm._base.errors import InputError
from fastswarm.arena._maze import Maze
from fastswarm.arena._shapes import Box, Circle, Polygon

Convex = Box | Circle | Polygon
Arena = Box | Circle | Polygon | Maze


def require_arena(arena: object) -> Arena:
    if not isinstance(arena, Arena):
        raise InputError(f"arena must be a Box, a Circle, a Polygon or a Maze, not {arena!r}")
    return arena


def require_convex(arena: object, what: str) -> Convex:
    """`what` is the subject of the error's sentence, such as "plan_pair"."""
    checked = require_arena(arena)
    if isinstance(checked, Maze):
        raise InputError(f"{what} needs a convex arena (a Box, a Circle or a Polygon), not a Maze")
    return checked
