"""Checking a scenario's tables, with advice on keys that are in the wrong place."""

from functools import partial
from typing import Any, TypeVar

from fastswarm._base import validation
from fastswarm._base.checks import suggestion
from fastswarm._base.validation import Problem, Table, type_at
from fastswarm.study._schema import PointTable, RecordTable

T = TypeVar("T", bound=Table)


def validate(table: type[T], data: Any, where: str = "") -> T:
    return validation.validate(table, data, where, partial(_with_advice, table))


def _with_advice(table: type[Table], problem: Problem, path: str, message: str) -> str:
    kind, several = problem["type"], isinstance(problem["input"], list)
    if path == "control.method" and problem["input"] in ("place", "deliver"):
        return f"that controller has a table of its own: [{problem['input']}], not [control]"
    if kind == "extra_forbidden":
        return unknown_key(path, list(type_at(table, problem["loc"][:-1]).model_fields))
    if table is PointTable and several and kind in ("int_type", "float_type"):
        mixed = " For discs of several sizes, use swarm.radii." * (path == "swarm.radius")
        return f"{message}. To try several values, put {path} = [...] under [sweep].{mixed}"
    return message


def home_of(key: str) -> str | None:
    """The table that has this key, if only one does."""
    tables = {name: type_at(PointTable, (name,)) for name in PointTable.model_fields}
    tables["record"] = RecordTable
    del tables["region"]  # A stray key of a shape is far more often the arena's.
    homes = [name for name, table in tables.items() if key in getattr(table, "model_fields", ())]
    return homes[0] if len(homes) == 1 else None


def unknown_key(path: str, known: list[str]) -> str:
    """A message that says where the key belongs, or else offers the nearest one."""
    key = path.rpartition(".")[2]
    if key in ("version", "title", "replicas", "seed"):
        advice = "It belongs at the top of the file, above the first [table]."
    elif home := home_of(key):
        advice = f"It belongs in [{home}]."
    else:
        advice = ""
    nearest = suggestion(key, known)
    if not advice or nearest.startswith("Did you mean"):
        advice = nearest
    return f"unknown key {path!r}. {advice}"
