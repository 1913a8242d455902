"""A plan: moves, and the scene that they were made for."""

import os
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, finite_array, non_negative
from fastswarm._base.errors import InputError
from fastswarm._base.files import replacing
from fastswarm._base.formats import load_json
from fastswarm.planning._plan_file import ARRAYS, from_document, to_text
from fastswarm.planning._requests import (
    NO_SLIP,
    Convex,
    arena_text,
    plain_walls,
    require_convex,
    wall_text,
)
from fastswarm.walls import Walls


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Moves that take robot i from `starts[i]` to `goals[i]`.

    `Swarm(plan.starts, plan.arena, plan.wall, plan.radius).run(plan.moves)` carries it out. The
    arrays are read-only copies.

    Args:
        moves: (k, 2) displacements, each commanded to every robot.
        arena: a `Box`, `Circle` or convex `Polygon`.
        starts: (n, 2) positions.
        goals: (n, 2) positions.
        radius: of each robot; 0 for points.
        wall: as in `Swarm`. It is kept as one model if all walls agree, and otherwise as a tuple
            with one for each wall.
        method: the name of the method that made the plan.

    Raises:
        InputError: if an argument has the wrong form. The moves are not replayed.
    """

    moves: Array
    arena: Convex
    starts: Array
    goals: Array
    radius: float = 0.0
    wall: Walls = field(default=NO_SLIP, kw_only=True)
    method: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "wall", plain_walls(self.wall, require_convex(self.arena)))
        if not isinstance(self.method, str):
            raise InputError(f"a plan's method must be text, not {self.method!r}")
        object.__setattr__(self, "radius", non_negative("radius", self.radius))
        for name, length in ARRAYS.items():
            value = getattr(self, name)
            if isinstance(value, list | tuple) and not value:
                value = np.empty((0, 2))
            array = finite_array(name, value, (length, 2)).copy()
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if len(self.starts) != len(self.goals) or not len(self.goals):
            raise InputError(
                f"a plan needs one goal for each start, and at least one, but has "
                f"{len(self.starts)} starts and {len(self.goals)} goals"
            )

    @property
    def length(self) -> float:
        """The commanded distance, which is how far a robot that touched nothing would travel."""
        return float(np.hypot(*self.moves.T).sum())

    def __repr__(self) -> str:
        walls = "" if self.wall == NO_SLIP else f", {wall_text(self.wall)}"
        return (
            f"<Plan of {len(self.moves):,} moves, length {self.length:.6g}, "
            f"for {len(self.goals):,} robots in {arena_text(self.arena)}{walls}>"
        )

    def _repr_html_(self) -> str:
        """A table, for notebooks."""
        rows = {
            "robots": f"{len(self.goals):,}",
            "radius": f"{self.radius:.6g}",
            "arena": arena_text(self.arena),
            "wall": wall_text(self.wall),
            "method": self.method,
            "moves": f"{len(self.moves):,}",
            "length": f"{self.length:.6g}",
        }
        cells = (f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in rows.items())
        return f"<table><caption>Plan</caption>{''.join(cells)}</table>"

    def __eq__(self, other: object) -> bool:
        settings = ("arena", "wall", "radius", "method")
        return (
            isinstance(other, Plan)
            and all(getattr(self, name) == getattr(other, name) for name in settings)
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in ARRAYS)
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays come back writeable.
        self.__dict__.update(state)
        self.__post_init__()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON, with every number exact.

        Args:
            path: the file, which is replaced only once the new one is whole.

        Raises:
            InputError: if no file can go there.
        """
        with replacing(path) as scratch:
            scratch.write_text(to_text(self), encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Plan":
        """Read a plan that `save` wrote, in this release or an earlier one.

        Args:
            path: the JSON file.

        Returns:
            The plan, checked for form but not replayed.

        Raises:
            InputError: if the file cannot be read, is not a plan, or has a newer format.
        """
        return load_json(path, "plan", lambda document: cls(**from_document(document)))
