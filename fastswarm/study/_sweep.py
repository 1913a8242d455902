"""The `[sweep]` table, expanded to one set of values for each point."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.errors import InputError
from fastswarm.study._schema import MAX_POINTS, PointTable, RangeTable, StudyTable, SweepTable
from fastswarm.study._toml import plain
from fastswarm.study._validate import home_of, validate

_WHOLE_NUMBERS = (
    "seed",
    "arena.seed",
    "swarm.n",
    "inputs.repeat",
    *(f"start.{key}" for key in ("columns", "frame", "point", "replica")),
)

Axis = list[Any] | RangeTable


@dataclass(frozen=True)
class Sweep:
    method: str
    common_random_numbers: bool
    keys: tuple[str, ...]
    logarithmic: tuple[str, ...]
    points: list[dict[str, Any]]


def expand(table: Mapping[str, Any], seed: int) -> Sweep:
    """In a grid, the last key varies fastest. Without keys there is one point."""
    reserved = SweepTable.model_fields
    axes: dict[str, Axis] = {}
    for key, axis in _axes({k: v for k, v in table.items() if k not in reserved}):
        for other in axes:
            if f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}."):
                raise InputError(f"the sweep sets {other!r} and {key!r}, which overlap")
        axes[key] = axis
    options = validate(SweepTable, {k: v for k, v in table.items() if k in reserved}, "sweep")
    if options.samples is None:
        rows = _grid(axes)
    else:
        rows = _sample(axes, options.method, options.samples, seed)
    return Sweep(
        options.method,
        options.common_random_numbers,
        tuple(axes),
        tuple(key for key, axis in axes.items() if isinstance(axis, RangeTable) and axis.log),
        [dict(zip(axes, row, strict=True)) for row in rows],
    )


def _axes(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Axis]]:
    """Flatten the table, since TOML reads `walls.mu = ...` as a table inside a table."""
    for name, value in table.items():
        key = prefix + name
        _require_sweepable(key)
        if isinstance(value, list) and value:
            yield key, value
        elif isinstance(value, dict) and value.keys() & RangeTable.model_fields.keys():
            yield key, validate(RangeTable, value, f"sweep.{key}")
        elif isinstance(value, dict) and value:
            yield from _axes(value, f"{key}.")
        else:
            raise InputError(
                f"sweep.{key} must be a list of values, or a range such as "
                f"{{ low = 0, high = 1, count = 5 }}, not {value!r}"
            )


def _require_sweepable(key: str) -> None:
    first = key.partition(".")[0]
    if first in PointTable.model_fields:
        return
    if first in StudyTable.model_fields:
        raise InputError(f"'{first}' cannot be swept: all points of a study share it")
    known = [*PointTable.model_fields, *SweepTable.model_fields]
    home = home_of(first)
    advice = f"Did you mean '{home}.{first}'?" if home else suggestion(first, known)
    raise InputError(f"unknown key {'sweep.' + first!r}. {advice}")


def _spread(key: str, axis: RangeTable, shares: Array) -> list[Any]:
    """Values at these shares of the range."""
    if axis.log:
        values = np.exp((1 - shares) * math.log(axis.low) + shares * math.log(axis.high))
    else:
        values = (1 - shares) * axis.low + shares * axis.high
    if key in _WHOLE_NUMBERS:
        return [round(value) for value in values.tolist()]
    # 12 digits give 0.3 in place of 0.30000000000000004, and the same values on every machine.
    return [float(f"{value:.12g}") for value in values]


def _grid(axes: Mapping[str, Axis]) -> list[tuple[Any, ...]]:
    lists = []
    for key, axis in axes.items():
        if isinstance(axis, RangeTable):
            if axis.count is None:
                raise InputError(f"sweep.{key} needs a 'count' of values for a grid")
            axis = list(dict.fromkeys(_spread(key, axis, np.linspace(0, 1, axis.count))))
        if len(set(map(plain, axis))) < len(axis):
            raise InputError(f"sweep.{key} lists a value twice; use 'replicas' for repeated runs")
        lists.append(axis)
    count = math.prod(map(len, lists))
    if count > MAX_POINTS:
        raise InputError(
            f"the sweep has {count:,} points, and the limit is {MAX_POINTS:,}; "
            f'use fewer values, or method = "sobol"'
        )
    return list(itertools.product(*lists))


def _sample(axes: Mapping[str, Axis], method: str, count: int, seed: int) -> list[tuple[Any, ...]]:
    if not axes:
        raise InputError(f'a sweep with method = "{method}" needs a value to vary')
    rng = np.random.default_rng(seed)
    if method == "sobol":
        from scipy.stats import qmc

        if count & (count - 1):
            warnings.warn(
                f"a Sobol sample is balanced only at a power of 2, not {count}", stacklevel=2
            )
        shares = qmc.Sobol(len(axes), rng=rng).random_base2((count - 1).bit_length())[:count]
    else:
        shares = rng.random((count, len(axes)))
    columns = []
    for (key, axis), column in zip(axes.items(), shares.T, strict=True):
        if isinstance(axis, list):
            columns.append([axis[int(share * len(axis))] for share in column])
        elif axis.count is not None:
            raise InputError(f"sweep.{key} sets 'count', but 'samples' sets the size of a sample")
        elif key in _WHOLE_NUMBERS:
            # Widened, so that rounding leaves the two ends as likely as their neighbours.
            low, high = math.ceil(axis.low) - 0.499999, math.floor(axis.high) + 0.499999
            columns.append(_spread(key, axis.model_copy(update={"low": low, "high": high}), column))
        else:
            columns.append(_spread(key, axis, column))
    return list(zip(*columns, strict=True))


def assign(data: Any, key: str, value: Any, done: str = "") -> Any:
    """A copy of `data` with `value` at the dotted `key`. A number in the key indexes a list."""
    name, _, rest = key.partition(".")
    place: Any = name
    if isinstance(data, list):
        if not (name.isdecimal() and int(name) < len(data)):
            raise InputError(
                f"cannot sweep {done + key!r}: {done[:-1]} has {len(data)} items, numbered from 0"
            )
        place = int(name)
        inner = data[place]
    elif isinstance(data, dict):
        inner = data.get(name, {})
    else:
        raise InputError(f"cannot sweep {done + key!r}: {done[:-1]} is a single value")
    result = data.copy()
    result[place] = assign(inner, rest, value, f"{done}{name}.") if rest else value
    return result
