"""A route, and its file format."""

import json
import os
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, integer
from fastswarm._base.errors import InputError
from fastswarm._base.files import replacing
from fastswarm._base.formats import load_json, refuse_newer
from fastswarm.planning.gather._grid import STEPS, Grid, checked_free, whole_cells

_FORMAT = "fastswarm-route"
_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Route:
    """Moves that gather particles on a grid, with the request that they answer.

    Cells are (x, y), from 0 at the lower left. The arrays are read-only copies.

    Attributes:
        moves: (k, 2) steps of one cell.
        free: (rows, columns) booleans, top row first.
        goal: a cell, or None if the particles merge anywhere.
        within: how many moves from the goal a particle may end.
        starts: (n, 2) cells.
        directions: 8 or 4.

    Raises:
        InputError: if a cell is in a wall or off the grid, or a move is not one step. The moves
            are not replayed.
    """

    moves: Array
    free: Array
    goal: tuple[int, int] | None
    within: int
    starts: Array
    directions: int

    def __post_init__(self) -> None:
        if integer("directions", self.directions) not in (4, 8):
            raise InputError(f"directions must be 8 or 4, not {self.directions}")
        free = checked_free(self.free)
        grid, within, goal = Grid(free, self.directions), integer("within", self.within), None
        if self.goal is not None:
            goal = tuple(whole_cells("goal", self.goal, (2,)).tolist())
            grid.numbers("the goal", np.array([goal]))
        elif within:
            raise InputError("within needs a goal; without one, all particles merge in one cell")
        starts = whole_cells(
            "starts", grid.places if self.starts is None else self.starts, ("n", 2)
        )
        if not len(grid.numbers("the start", starts)):
            raise InputError("starts must hold at least one cell")
        no_moves = isinstance(self.moves, list) and not self.moves
        moves = whole_cells("moves", np.empty((0, 2)) if no_moves else self.moves, ("k", 2))
        if not (moves[:, None] == STEPS[:: 8 // self.directions]).all(axis=2).any(axis=1).all():
            raise InputError(f"each move must be one cell in one of {self.directions} directions")
        for array in (moves, free, starts):
            array.flags.writeable = False
        self.__dict__.update(moves=moves, free=free, goal=goal, within=within, starts=starts)
        self.__dict__.update(directions=int(self.directions))

    def __repr__(self) -> str:
        end = "one cell" if self.goal is None else f"within {self.within} of {self.goal}"
        return f"<Route of {len(self.moves):,} moves, from {len(self.starts):,} starts to {end}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Route) and all(
            np.array_equal(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays come back writeable.
        self.__dict__.update(state)
        self.__post_init__()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the route as JSON, with one move, start or row of the grid a line.

        Args:
            path: the file, which is replaced only once the new one is whole.

        Raises:
            InputError: if no file can go there.
        """
        document = {
            "format": _FORMAT,
            "format_version": _VERSION,
            "directions": self.directions,
            "goal": self.goal,
            "within": self.within,
            "moves": self.moves.tolist(),
            "starts": self.starts.tolist(),
            "free": [(row.view(np.uint8) + ord("0")).tobytes().decode() for row in self.free],
        }
        entries = ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in document.items())
        text = entries.replace("], ", "],\n  ").replace('", ', '",\n  ').replace('["', '[\n  "')
        with replacing(path) as scratch:
            scratch.write_text(f"{{\n{text}\n}}\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Route":
        """Read a route that `save` wrote.

        Args:
            path: the JSON file.

        Returns:
            The route, checked for form but not replayed.

        Raises:
            InputError: if the file cannot be read, is not a route, or has a newer format.
        """
        return load_json(path, "route", lambda document: cls(**_arguments(document)))


def _arguments(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(f'this is not a route: its "format" is not "{_FORMAT}"')
    version = integer("format_version", document.get("format_version"), 1)
    refuse_newer("the file", "route", version, _VERSION)
    names = [field.name for field in fields(Route)]
    if missing := [name for name in names if name not in document]:
        raise InputError(f"the route lacks: {', '.join(missing)}")
    rows = document["free"]
    if not isinstance(rows, list) or not all(
        isinstance(r, str) and not r.strip("01") for r in rows
    ):
        raise InputError('"free" must be a list of rows, each a string of 0 and 1')
    free = [np.frombuffer(row.encode(), np.uint8) == ord("1") for row in rows]
    return {name: document[name] for name in names} | {"free": free}
