"""Positions from tables: plain lists of points, and the output of trackers."""

from collections.abc import Mapping

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, from_columns
from fastswarm.interop.tables._columns import Choice, Schema, split_unit
from fastswarm.interop.tables._numbers import MISSING, is_number
from fastswarm.interop.tables._table import parse_table

_PATTERNS = (
    *("{}", "position{}", "{}position", "pos{}", "{}pos", "{}coordinate", "{}coord"),
    *("centroid{}", "{}centroid", "center{}", "{}center", "centre{}", "locationcenter{}", "{}m"),
)
POSITIONS = Schema(
    pair=("x", "y"),
    spellings=tuple((pattern.format("x"), pattern.format("y")) for pattern in _PATTERNS),
    optional={
        "frame": (
            *("frame", "frames", "framenumber", "frameno", "frameid", "frameindex", "imagenumber"),
            *("slice", "slicen°", "timestep", "step", "time", "t", "positiont", "timestamp"),
        ),
        "particle": ("particle", "particleid", "trackid", "track", "trackn°", "trajectory", "id"),
    },
    bare=("x", "y"),
)


def read_table(
    path: PathLike, text: str, choices: Mapping[str, Choice], decimal: str | None
) -> Frames:
    table = parse_table(path, text, POSITIONS, choices)
    # ImageJ calls a movie's images slices, and then gives them all the same Frame.
    sliced = "frame" not in choices and "slice" in (split_unit(name)[0] for name in table.header)
    if sliced and len(set(table.cells.get("frame", ()))) == 1:
        table = parse_table(path, text, POSITIONS, {**choices, "frame": "slice"})
    if "frame" in table.cells and not is_number(when := table.cells["frame"][0], table.delimiter):
        raise table.blame(
            0,
            f"the frame column {table.names.get('frame', '')!r} holds {when[:40]!r}, not a number. "
            f"Choose another in `columns`, or set it to None to read one set of points.",
        )
    values = table.numbers(("x", "y", "frame"), decimal)
    if "particle" in table.cells:
        values["particle"] = _ids(table.cells["particle"])
    return from_columns(path, values, table.names.get("frame") or "frame", table.blame)


def _ids(cells: list[str]) -> Array:
    """Ids as numbers if they all are, so that 10 sorts after 9, and otherwise as text."""
    for kind in (int, float):
        try:
            return np.fromiter(map(kind, cells), kind, len(cells))
        except (ValueError, OverflowError):
            pass
    names = [cell.strip() for cell in cells]
    if any(name.lower() in MISSING for name in set(names)):
        return np.full(len(names), np.nan)
    return np.array(names, dtype=np.dtypes.StringDType())
