"""Input schedules: tables of velocities and how long each is held."""

import re

import numpy as np

from fastswarm._base.checks import Array, non_negative
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike, read_text
from fastswarm.interop.tables._columns import Columns, Schema
from fastswarm.interop.tables._table import Table, parse_table

_LOG_VERSION = 1
_SCHEDULE = Schema(
    pair=("ux", "uy"),
    spellings=(("ux", "uy"), ("vx", "vy")),
    optional={"dt": ("dt", "duration")},
    bare=("ux", "uy", "dt"),
)
_TIME_UNITS = {"s": "s", "sec": "s", "second": "s", "seconds": "s", "us": "μs"} | {
    unit: unit for unit in ("ms", "μs", "ns", "min", "h")
}


def read_schedule(
    path: PathLike,
    *,
    columns: Columns | None = None,
    dt: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[Array, Array]:
    """Velocities (k, 2) and durations (k,) for `Swarm.run`, from columns ux, uy and dt.

    `dt` is the duration of every row of a table that has no such column. The other options are
    those of `read_positions`.
    """
    choices = _SCHEDULE.choices(columns)
    text = read_text(path, encoding)
    log = re.match(r'"?# fastswarm relay log, version (\d+)', text)
    if log and int(log[1]) > _LOG_VERSION:
        raise InputError(
            f"{path} is a relay log of version {log[1]}, but this fastswarm reads up to "
            f"{_LOG_VERSION}. Upgrade fastswarm."
        )
    table = parse_table(path, text, _SCHEDULE, choices)
    values = table.numbers(_SCHEDULE.bare, decimal)
    for role, column in values.items():
        if np.isnan(column).any():
            raise table.blame(int(np.isnan(column).argmax()), f"{role} is missing")
    inputs = np.column_stack([values["ux"], values["uy"]])
    if "dt" not in values:
        if dt is None:
            raise InputError(f"{path} has no column dt. Add one, or give `dt` for all rows.")
        return inputs, np.full(len(inputs), non_negative("dt", dt))
    if dt is not None:
        raise InputError(f"{path} has a column dt, so `dt` cannot be given as well")
    rising = len(inputs) > 2 and inputs[0, 0] >= 0 and (np.diff(inputs[:, 0]) > 0).all()
    if rising and not table.names and not choices:
        raise table.blame(
            0, "the first column only rises, so it could be a time and not ux. Add a header."
        )
    if (negative := values["dt"] < 0).any():
        raise table.blame(int(negative.argmax()), "dt is negative")
    _check_time_units(table)
    return inputs, values["dt"]


def _check_time_units(table: Table) -> None:
    per = _TIME_UNITS.get(re.split(r"/|_", table.unit("ux"))[-1].strip())
    held = _TIME_UNITS.get(table.unit("dt"))
    if per and held and per != held:
        raise table.blame(
            0,
            f"{table.names['ux']!r} and {table.names['dt']!r} count time in different units, and "
            f"units are not converted",
        )
