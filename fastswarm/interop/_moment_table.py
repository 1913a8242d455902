"""The moments of a file's positions, as a table with a row for each frame."""

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.columns import is_time, split_unit
from fastswarm.interop._frames import Frames
from fastswarm.moments import moments


def summarise(found: Frames) -> dict[str, Array]:
    """Columns (frames,) by name. The first labels the frames, if there are any."""
    points = found.points if found.points.ndim == 3 else found.points[None]
    counts = (~np.ma.getmaskarray(points)[..., 0]).sum(axis=1)
    result = moments(points[counts > 0])
    columns = {}
    if found.points.ndim == 3:
        labels = np.arange(len(points)) if found.labels is None else found.labels
        # Only these words, so that no text from the file reaches a terminal or a spreadsheet.
        word = split_unit(found.label)[0]
        time = is_time(found.label)
        columns["time" if time else word if word in ("step", "slice") else "frame"] = labels
    columns["n"] = counts
    for name, values in {
        "mean_x": result.mean[:, 0],
        "mean_y": result.mean[:, 1],
        "var_x": result.cov[:, 0, 0],
        "var_y": result.cov[:, 1, 1],
        "cov_xy": result.cov[:, 0, 1],
        "correlation": result.correlation,
    }.items():
        columns[name] = np.full(len(points), np.nan)
        columns[name][counts > 0] = values
    return columns


def format_summary(columns: dict[str, Array], *, csv: bool) -> str:
    """Aligned to six digits, or CSV with every digit. Counts and labels are never rounded."""
    exact = list(columns)[: list(columns).index("n") + 1]
    cells = []
    for name, values in columns.items():
        style = ".15g" if name in exact else "" if csv else ".6g"
        cells.append([name, *(format(value, style) for value in values.tolist())])
    if not csv:
        widths = [max(map(len, column)) for column in cells]
        cells = [[c.rjust(w) for c in column] for column, w in zip(cells, widths, strict=True)]
    return "\n".join(("," if csv else "  ").join(row) for row in zip(*cells, strict=True))
