"""Checking a file's tables with pydantic, with messages that name the key and the cause."""

import re
import types
import typing
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from fastswarm._base.checks import suggestion
from fastswarm._base.errors import InputError

Problem = Mapping[str, Any]  # one of `ValidationError.errors()`
# Given a problem, its key's dotted path and the usual message, returns the message to show.
Reword = Callable[[Problem, str, str], str]

_MOST_PROBLEMS = 5
_LONGEST_VALUE = 60


class Table(BaseModel):
    """A table of known keys. A validator's ValueError continues a sentence that the key begins."""

    # Strict, so that `n = "12"` or `noise = true` is an error and not a guess.
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)

    def given(self, *leave_out: str) -> dict[str, Any]:
        """The keys that the file sets, in the order of their declaration."""
        keys = self.model_fields_set.difference(leave_out)
        return {key: getattr(self, key) for key in type(self).model_fields if key in keys}


T = TypeVar("T", bound=BaseModel)


def validate(table: type[T], data: Any, where: str = "", reword: Reword | None = None) -> T:
    """`data` as a `table`, or an InputError that names each bad key by its path from `where`."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
    lines = []
    # A misspelt key also makes the right one missing, so it explains the rest.
    for problem in [p for p in problems if p["type"] == "extra_forbidden"] or problems:
        path = ".".join(filter(None, [where, *map(str, problem["loc"])]))
        message = _explain(table, problem, path)
        lines.append(reword(problem, path, message) if reword else message)
    raise InputError("\n".join(list(dict.fromkeys(lines))[:_MOST_PROBLEMS]))


def type_at(table: Any, path: tuple[str | int, ...]) -> Any:
    """The table or literal that a path of keys and list indices leads to."""
    for key in path:
        if key in getattr(table, "model_fields", ()):
            table = _inner(table.model_fields[key].annotation)
    return table


def _inner(annotation: Any) -> Any:
    """The table or literal inside an optional value, a list or a dictionary, if there is one."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType, list, tuple, Annotated):
        return _inner(arguments[0])
    return _inner(arguments[1]) if origin is dict else annotation


def _explain(table: type[BaseModel], problem: Problem, path: str) -> str:
    place, kind, value = problem["loc"], problem["type"], problem["input"]
    context = problem.get("ctx", {})
    if kind == "extra_forbidden":
        known = getattr(type_at(table, place[:-1]), "model_fields", ())
        return f"unknown key {path!r}. {suggestion(place[-1], known)}"
    if kind == "missing":
        return f"the key '{path}' is missing"
    if kind == "value_error":
        return f"{path} {context['error']}".lstrip()
    if kind == "literal_error":
        choices = map(str, typing.get_args(type_at(table, place)))
        return f"{path} cannot be {_shown(value)}. {suggestion(value, choices)}"
    wanted = {
        "model_type": "a table",
        "dict_type": "a table",
        "int_type": "a whole number",
        "float_type": "a number",
        "bool_type": "true or false",
        "string_type": "text in quotes",
        "list_type": "a list",
        "too_short": f"a list of at least {context.get('min_length')}",
        "too_long": f"a list of at most {context.get('max_length')}",
    }.get(kind, problem["msg"].removeprefix("Input should be "))
    quoted = kind in ("int_type", "float_type", "bool_type") and _is_quoted_value(value)
    return f"{path} must be {wanted}, not {_shown(value)}" + "; drop the quotes" * quoted


def _is_quoted_value(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[-+]?[\d.][\d.eE+-]*|true|false", value))


def _shown(value: Any) -> str:
    text = "NaN" if isinstance(value, float) and value != value else repr(value)
    return text if len(text) < _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."
