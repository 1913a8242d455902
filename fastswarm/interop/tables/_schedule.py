"""Input schedules: tables of velocities and how long each is held."""

import re

import numpy as np

from fastswarm._base.checks import Array, non_negative
from fastswarm._base.columns import VELOCITY_NAMES, split_unit
from fastswarm._base.errors import InputError
from fastswarm._base.formats import refuse_newer
from fastswarm._base.text import PathLike, read_text
from fastswarm.interop.tables._columns import Columns, Schema
from fastswarm.interop.tables._table import TextSheet

_LOG_VERSION = 1
_SCHEDULE = Schema(
    pair=("ux", "uy"),
    spellings=VELOCITY_NAMES,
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
    """Read a schedule of commands from a text table, such as the relay's log.

    Args:
        path: A table with columns ux, uy and dt.
        columns: Names or indices from 0, in the order ux, uy, dt, or a mapping from those words.
        dt: The duration of every row of a table that has no such column.
        decimal: "." or ",", where the file leaves it in doubt.
        encoding: The text's code page, if a name in `columns` needs it.

    Returns:
        Velocities (k, 2) and durations (k,), for `Swarm.run`.

    Raises:
        InputError: The table is unclear or incomplete, or is a log from a later release.
    """
    choices = _SCHEDULE.choices(columns)
    text = read_text(path, encoding)
    log = re.match(r'"?# fastswarm relay log, version (\d+)', text)
    if log:
        refuse_newer(path, "relay log", int(log[1][:18]), _LOG_VERSION)
    table = TextSheet(str(path), text, lambda row: _SCHEDULE.names_the_pair(row, choices), decimal)
    found = table.choose(_SCHEDULE, choices)
    values = table.numbers({role: found[role] for role in _SCHEDULE.bare if role in found})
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
    if rising and not any(table.names) and not choices:
        raise table.blame(
            0, "the first column only rises, so it could be a time and not ux. Add a header."
        )
    if (negative := values["dt"] < 0).any():
        raise table.blame(int(negative.argmax()), "dt is negative")
    _check_time_units(table, table.names[found["ux"]], table.names[found["dt"]])
    return inputs, values["dt"]


def _check_time_units(table: TextSheet, velocity: str, duration: str) -> None:
    per = _TIME_UNITS.get(re.split(r"/|_", split_unit(velocity)[1])[-1].strip())
    held = _TIME_UNITS.get(split_unit(duration)[1])
    if per and held and per != held:
        raise table.blame(
            0,
            f"{velocity!r} and {duration!r} count time in different units, and "
            f"units are not converted",
        )
