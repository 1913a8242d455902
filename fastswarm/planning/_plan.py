"""A plan, and its file format."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, finite_array, integer, non_negative
from fastswarm._base.errors import InputError
from fastswarm._base.files import replacing
from fastswarm.arena import Box

_FORMAT = "fastswarm-plan"
_VERSION = 1
_ARRAYS = {"starts": "n", "goals": "n", "moves": "k"}


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Moves that take robot i from `starts[i]` to `goals[i]` in a box with no-slip walls.

    `Swarm(plan.starts, plan.arena, radius=plan.radius).run(plan.moves)` carries it out.
    The arrays are read-only copies.
    """

    moves: Array  # (k, 2) displacements
    arena: Box
    starts: Array  # (n, 2)
    goals: Array  # (n, 2)
    radius: float = 0.0
    method: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.arena, Box):
            raise InputError(f"a plan's arena must be a Box, not {self.arena!r}")
        if not isinstance(self.method, str):
            raise InputError(f"a plan's method must be text, not {self.method!r}")
        object.__setattr__(self, "radius", non_negative("radius", self.radius))
        for name, length in _ARRAYS.items():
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
        """The commanded distance: how far a robot that touched nothing would travel."""
        return float(np.hypot(*self.moves.T).sum())

    def __repr__(self) -> str:
        return (
            f"<Plan of {len(self.moves):,} moves, length {self.length:.6g}, "
            f"for {len(self.goals):,} robots in {self.arena.width:.6g} x {self.arena.height:.6g}>"
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Plan)
            and (self.arena, self.radius, self.method) == (other.arena, other.radius, other.method)
            and all(np.array_equal(getattr(self, a), getattr(other, a)) for a in _ARRAYS)
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays come back writeable.
        self.__dict__.update(state)
        self.__post_init__()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON, with every number exact and one point or move a line."""
        head = {
            "format": _FORMAT,
            "format_version": _VERSION,
            "method": self.method,
            "arena": {"width": self.arena.width, "height": self.arena.height},
            "radius": self.radius,
        }
        entries = [f'"{key}": {json.dumps(value)}' for key, value in head.items()]
        for name in _ARRAYS:
            rows = json.dumps(getattr(self, name).tolist()).replace("], ", "],\n  ")
            entries.append(f'"{name}":\n {rows}')
        with replacing(path) as scratch:
            scratch.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Plan":
        """Read a plan that `save` wrote. It is checked for form, not replayed."""
        try:
            return cls._from_document(json.loads(Path(path).read_bytes()))
        except OSError as error:
            raise InputError(f"cannot read the plan {path}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (ValueError, RecursionError, OverflowError) as error:
            raise InputError(f"{path} is not a plan, or is damaged: {error}") from None

    @classmethod
    def _from_document(cls, document: Any) -> "Plan":
        if not isinstance(document, dict) or document.get("format") != _FORMAT:
            raise InputError(f'this is not a plan: its "format" is not "{_FORMAT}"')
        version = integer("format_version", document.get("format_version"), 1)
        if version > _VERSION:
            raise InputError(
                f"the plan has format version {version}, and this fastswarm reads up to "
                f"{_VERSION}; upgrade fastswarm"
            )
        if missing := [key for key in ("arena", "radius", *_ARRAYS) if key not in document]:
            raise InputError(f"the plan lacks: {', '.join(missing)}")
        arena = document["arena"]
        if not isinstance(arena, dict) or set(arena) != {"width", "height"}:
            raise InputError("the plan's arena must have a width and a height, and nothing else")
        return cls(
            arena=Box(**arena),
            radius=document["radius"],
            method=document.get("method", ""),
            **{name: document[name] for name in _ARRAYS},
        )
