"""DataFrames and other labelled arrays, known by their attributes so that none is imported."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastswarm._base import columns as known
from fastswarm._base.errors import InputError

_MOST_LABELS = 64  # Beyond this, an axis's labels name particles and not coordinates.
# Built once, since every call of `Swarm.step` comes this way.
_SEQUENCE, _UNLABELLED = (tuple, list), (float, int, tuple, list, np.ndarray)


def columns_of(table: Any) -> list[tuple[str, Any]] | None:
    """The names and values of a table's columns, with any named index last; None if no table."""
    if isinstance(table, np.ndarray):
        return [(name, table[name]) for name in table.dtype.names] if table.dtype.names else None
    if isinstance(table, Mapping):
        return [(str(name), column) for name, column in table.items()]
    if hasattr(type(table), "columns") and hasattr(type(table), "iloc"):  # pandas
        found = [(_joined(name), column) for name, column in table.items()]
        for level, name in enumerate(table.index.names):
            if name is not None and str(name) not in dict(found):
                found.append((str(name), table.index.get_level_values(level)))
        return found
    for attribute in ("column_names", "columns"):  # Arrow, and Polars
        if hasattr(type(table), attribute):
            return [(str(name), table[name]) for name in getattr(table, attribute)]
    return None


def _joined(name: Any) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def plain(column: Any) -> Any:
    """A column as an array, with NaN where a number is missing."""
    if np.ma.isMaskedArray(column) and column.dtype.kind in "fiu":
        return np.ma.filled(column.astype(np.float64), np.nan)
    if hasattr(column, "isna") and column.dtype.kind in "fiu" and column.isna().any():
        return column.to_numpy(np.float64, na_value=np.nan)
    return np.asarray(column)


def by_labels(name: str, value: Any) -> Any:
    """`value` with x before y on its last axis, if it has labels that say which is which."""
    if isinstance(value, _SEQUENCE):
        nested = value and not isinstance(value[0], _UNLABELLED)
        return [by_labels(name, item) for item in value] if nested else value
    if np.ma.isMaskedArray(value):
        return value
    if (table := columns_of(value)) is not None:
        return _from_table(name, value, table)
    if hasattr(value, "dims") and hasattr(value, "coords"):  # xarray
        axes = [np.asarray(value.coords[d]) if d in value.coords else () for d in value.dims]
        array = np.asarray(value)
    elif hasattr(value, "iloc"):  # a Series, such as a DataFrame's mean
        axes, array = [value.index], plain(value)
    else:
        return value
    pairs = {axis: pair for axis, labels in enumerate(axes) if (pair := _pair(name, labels))}
    for axis, pair in pairs.items():
        array = array.take(pair, axis)
    return np.moveaxis(array, next(iter(pairs)), -1) if len(pairs) == 1 else array


def _from_table(name: str, value: Any, table: list[tuple[str, Any]]) -> Any:
    names = [title for title, _ in table]
    rows = _pair(name, value.index) if hasattr(value, "iloc") else None
    width = value.shape[1] if hasattr(value, "iloc") else len(table)
    pair = _pair(name, names[:width], most=width)
    if pair is None and not hasattr(value, "iloc"):
        return value
    chosen = pair or range(width)
    if pair and width > 2 and not _is_velocity(name):
        _require_one_frame(name, [column for i, column in enumerate(table) if i not in pair])
    array = np.stack([plain(table[i][1]) for i in chosen], axis=-1) if chosen else np.asarray(value)
    if rows is None:
        return array
    # A covariance has the labels on both axes.
    return array[list(rows)] if pair else array[list(rows)].T


def _is_velocity(name: str) -> bool:
    return name in ("u", "inputs", "velocities") or name.endswith("input")


def _pair(name: str, labels: Any, most: int = _MOST_LABELS) -> tuple[int, int] | None:
    """Where x and y are among the labels of an axis."""
    if not 2 <= len(labels) <= most or not all(isinstance(label, str) for label in labels):
        return None
    keys = [known.split_unit(label)[0] for label in labels]
    spellings: Sequence[tuple[str, str]] = known.POSITION_NAMES
    if _is_velocity(name):
        spellings = known.VELOCITY_NAMES
    if len(keys) == 2:  # Any two names that differ as x does from y.
        splits = [(key[:i], key[i + 1 :]) for key in keys for i in range(len(key))]
        spellings = [(f"{a}x{b}", f"{a}y{b}") for a, b in splits]
        spellings += [("col", "row"), ("column", "row")]
    for x, y in spellings:
        if x in keys and y in keys:
            if keys.count(x) + keys.count(y) > 2:
                raise InputError(f"{name} has several columns named {x} or {y}; pass one of each")
            return keys.index(x), keys.index(y)
    return None


def _require_one_frame(name: str, others: list[tuple[str, Any]]) -> None:
    advice = "Pass one frame's rows, or read them all with read_positions(table)"
    for title, column in others:
        values = plain(column)
        if values.ndim != 1:
            continue
        values = np.array(list(map(str, values))) if values.dtype.kind == "O" else values
        if known.is_clock(title) and len(np.unique(values)) > 1:
            raise InputError(f"{name} holds several frames, by its column {title!r}. {advice}")
        if not known.is_property(title) and known.runs_like_frames(values):
            warnings.warn(
                f"{name} is taken as one set of points, but its column {title!r} may count frames. "
                f"Pass only x and y if it does not",
                stacklevel=6,
            )
