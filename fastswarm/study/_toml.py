"""Values as text: TOML for a scenario given as a dictionary, and labels for swept values."""

import json
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastswarm._base.errors import InputError


def _entry(key: object, value: Any) -> str:
    name = str(key)
    return f"{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else inline(name)} = {inline(value)}"


def inline(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(_entry(*item) for item in value.items()) + "}"
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(map(inline, value)) + "]"
    raise InputError(f"a scenario holds numbers, text, lists and tables, not {value!r}")


def document(table: Mapping[str, Any]) -> str:
    return "".join(f"{_entry(*item)}\n" for item in table.items())


def plain(value: Any) -> float | int | str:
    """A swept value as it is stored: a number, or else text."""
    return value if type(value) in (int, float, str) else inline(value)


def label(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {short(plain(value))}" for key, value in values.items())


def short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
