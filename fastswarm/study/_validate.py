"""Checking a table against the schema, with messages that name the key and the cause."""

import types
import typing
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import ValidationError

from fastswarm._base.checks import suggestion
from fastswarm._base.errors import InputError
from fastswarm.study._schema import PointTable, RecordTable, Table

T = TypeVar("T", bound=Table)


def validate(table: type[T], data: Any, where: str = "") -> T:
    """`data` as a `table`, or an error that names each bad key by its dotted path."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, so it explains the rest.
        problems = error.errors()
        problems = [p for p in problems if p["type"] == "extra_forbidden"] or problems
        lines = list(dict.fromkeys(_explain(table, problem, where) for problem in problems))
        raise InputError("\n".join(lines[:5])) from None


def _inner(annotation: Any) -> Any:
    """The table or literal inside an optional value or a list, if there is one."""
    origin = typing.get_origin(annotation)
    if origin in (typing.Union, types.UnionType, list, Annotated):
        return _inner(typing.get_args(annotation)[0])
    return annotation


def _at(table: Any, path: tuple[str | int, ...]) -> Any:
    for key in path:
        if isinstance(key, str):
            table = _inner(table.model_fields[key].annotation)
    return table


def home_of(key: str) -> str | None:
    """The table that has this key, if only one does."""
    tables = {name: _at(PointTable, (name,)) for name in PointTable.model_fields}
    tables["record"] = RecordTable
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


def _explain(table: type[Table], problem: Mapping[str, Any], where: str) -> str:
    place, kind, value = problem["loc"], problem["type"], problem["input"]
    path = ".".join(filter(None, [where, *map(str, place)]))
    if kind == "extra_forbidden":
        return unknown_key(path, list(_at(table, place[:-1]).model_fields))
    if kind == "missing":
        return f"the key '{path}' is missing"
    if kind == "value_error":
        return f"{path} {problem['ctx']['error']}"
    if kind == "literal_error":
        return (
            f"{path} cannot be {value!r}. {suggestion(value, typing.get_args(_at(table, place)))}"
        )
    wanted = {
        "model_type": "a table",
        "dict_type": "a table",
        "int_type": "a whole number",
        "float_type": "a number",
        "bool_type": "true or false",
        "too_short": f"a list of at least {problem.get('ctx', {}).get('min_length')}",
        "too_long": f"a list of at most {problem.get('ctx', {}).get('max_length')}",
    }.get(kind, problem["msg"].removeprefix("Input should be "))
    shown = "NaN" if value != value else repr(value)
    message = f"{path} must be {wanted}, not {shown if len(shown) < 60 else shown[:57] + '...'}"
    if table is PointTable and isinstance(value, list) and kind in ("int_type", "float_type"):
        return f"{message}. To try several values, put {path} = [...] under [sweep]."
    return message
