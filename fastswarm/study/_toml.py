"""Values as TOML: a scenario that was given as a dictionary, and labels for swept values."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from fastswarm._base.errors import InputError


def document(table: Mapping[str, Any]) -> str:
    try:
        data = _native(table)
        if not isinstance(data.get("sweep"), dict):
            return tomli_w.dumps(data)
        # The order of a sweep's keys numbers its points, and tomli-w would move tables to the end.
        sweep = "".join(f"{_entry(*item)}\n" for item in data.pop("sweep").items())
        return f"{tomli_w.dumps(data)}\n[sweep]\n{sweep}"
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"the scenario cannot be written as TOML: {error}") from None


def _native(value: Any) -> Any:
    """The value in the types that TOML has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, int | float | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): _native(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_native, value))
    raise InputError(f"a scenario holds numbers, text, lists and tables, not {value!r}")


def _entry(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    """On one line. Results store swept lists and tables in this form, and `sel` matches it."""
    if isinstance(value, dict):
        return "{" + ", ".join(_entry(*item) for item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def plain(value: Any) -> float | int | str:
    """A swept value as it is stored: a number, or else text."""
    return value if type(value) in (int, float, str) else _inline(value)


def label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {short(plain(value))}" for key, value in values.items())


def short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
