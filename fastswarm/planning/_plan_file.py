"""The file format of plans: JSON, whose arena and walls have the words of a scenario.

Version 1 had no walls, which were no-slip, and its arena, always a box, had no shape.
"""

import json
from typing import Any

from fastswarm._base.checks import integer, suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.formats import refuse_newer
from fastswarm.arena import Box, Circle, Polygon
from fastswarm.walls import BoundaryLayer, Coulomb, NoSlip

ARRAYS = {"starts": "n", "goals": "n", "moves": "k"}
_FORMAT = "fastswarm-plan"
_VERSION = 2

# For each name: the class, the keys that it needs, and those that it allows besides.
_Kinds = dict[str, tuple[type, tuple[str, ...], tuple[str, ...]]]
_SHAPES: _Kinds = {
    "box": (Box, ("width", "height"), ()),
    "circle": (Circle, ("radius",), ("center",)),
    "polygon": (Polygon, ("vertices",), ()),
}
_MODELS: _Kinds = {
    "no-slip": (NoSlip, (), ()),
    "coulomb": (Coulomb, ("mu",), ()),
    "boundary-layer": (BoundaryLayer, ("thickness",), ("slip", "profile")),
}


def to_text(plan: Any) -> str:
    """A plan as JSON, with every number exact and one point or move a line."""
    each = isinstance(plan.wall, tuple)
    walls = [_table("model", _MODELS, wall) for wall in (plan.wall if each else [plan.wall])]
    head = {
        "format": _FORMAT,
        "format_version": _VERSION,
        "method": plan.method,
        "arena": _table("shape", _SHAPES, plan.arena),
        "wall": walls if each else walls[0],
        "radius": plan.radius,
    }
    entries = [f'"{key}": {json.dumps(value, default=list)}' for key, value in head.items()]
    for name in ARRAYS:
        rows = json.dumps(getattr(plan, name).tolist()).replace("], ", "],\n  ")
        entries.append(f'"{name}":\n {rows}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def from_document(document: Any) -> dict[str, Any]:
    """The arguments of `Plan`, from parsed JSON of any version."""
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(f'this is not a plan: its "format" is not "{_FORMAT}"')
    version = integer("format_version", document.get("format_version"), 1)
    refuse_newer("the file", "plan", version, _VERSION)
    if version == 1:
        document = _from_version_1(document)
    if missing := [key for key in ("arena", "wall", "radius", *ARRAYS) if key not in document]:
        raise InputError(f"the plan lacks: {', '.join(missing)}")
    wall = document["wall"]
    return {
        "arena": _object("arena", "shape", _SHAPES, document["arena"]),
        "wall": [_object("wall", "model", _MODELS, table) for table in wall]
        if isinstance(wall, list)
        else _object("wall", "model", _MODELS, wall),
        "method": document.get("method", ""),
        **{name: document[name] for name in ("radius", *ARRAYS)},
    }


def _from_version_1(document: dict[str, Any]) -> dict[str, Any]:
    document = document | {"wall": {"model": "no-slip"}}
    if isinstance(document.get("arena"), dict):
        document["arena"] = document["arena"] | {"shape": "box"}
    return document


def _table(tag: str, kinds: _Kinds, thing: Any) -> dict[str, Any]:
    name = next(name for name, kind in kinds.items() if isinstance(thing, kind[0]))
    return {tag: name} | {key: getattr(thing, key) for key in kinds[name][1] + kinds[name][2]}


def _object(what: str, tag: str, kinds: _Kinds, table: Any) -> Any:
    if not isinstance(table, dict) or tag not in table:
        raise InputError(f'the plan\'s {what} must be an object with a "{tag}"')
    given = dict(table)
    name = given.pop(tag)
    if not isinstance(name, str) or name not in kinds:
        raise InputError(f"the plan's {what} has no {tag} {name!r}. {suggestion(name, kinds)}")
    kind, needs, allows = kinds[name]
    if missing := [key for key in needs if key not in given]:
        raise InputError(f"the plan's {name} {what} lacks: {', '.join(missing)}")
    if unknown := [key for key in given if key not in needs + allows]:
        raise InputError(f"the plan's {name} {what} cannot have: {', '.join(unknown)}")
    return kind(**given)
