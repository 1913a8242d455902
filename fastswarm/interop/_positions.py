"""`read_positions`: one call for every format, which is known by the file's content."""

from typing import Any

import numpy as np

from fastswarm._base.checks import Array, integer, number, positive
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, Selection
from fastswarm.interop._sources import read_source, title_of
from fastswarm.interop.tables._columns import Columns
from fastswarm.interop.tables._tracks import POSITIONS


def read_positions(
    path: PathLike | Any,
    *,
    columns: Columns | None = None,
    dataset: str | None = None,
    frame: int | None = None,
    scale: float = 1.0,
    flip_y: bool | float = False,
    decimal: str | None = None,
    encoding: str | None = None,
    point: int = 0,
    replica: int = 0,
) -> Array:
    """Read positions from a tracker, a spreadsheet or a simulator. docs/files.md lists the formats.

    Args:
        path: A file, or a table in memory such as a DataFrame.
        columns: Names or indices from 0, in the order x, y, frame, particle, or a mapping from
            those words. None for frame or particle ignores such a column. In a table with an x and
            a y for each particle, patterns such as "head x*" choose among them.
        dataset: The array, table or sheet to read from a file that holds several.
        frame: Return the particles present in this frame, counted from 0, or from -1 at the end.
        scale: Multiplies every coordinate, after the flip.
        flip_y: True gives `-y`. A number, such as an image's height in pixels, gives `flip_y - y`.
        decimal: The decimal mark of text, where the file leaves it in doubt.
        encoding: The code page of text, if a name in `columns` needs it.
        point: Which point of a sweep, in a file of fastswarm's results.
        replica: Which recorded replica of that point.

    Returns:
        float64 (frames, n, 2) if the source has frames and `frame` is None, and otherwise (n, 2).
        If some particles are absent from some frames, it is a masked array with NaN beneath the
        mask, which `moments` honours.

    Raises:
        InputError: The source is unclear, damaged, too large or in a format that is not read.
        MissingExtraError: Its format needs the `tables` or the `gsd` extra.

    Warns:
        UserWarning: No column was taken for the frame, but one looks like it; or a track splits.
    """
    found = read_frames(
        path,
        columns=columns,
        dataset=dataset,
        frame=frame,
        scale=scale,
        flip_y=flip_y,
        decimal=decimal,
        encoding=encoding,
        point=point,
        replica=replica,
    )
    return found.points


def read_frames(
    path: PathLike | Any,
    *,
    columns: Columns | None = None,
    dataset: str | None = None,
    frame: int | None = None,
    scale: float = 1.0,
    flip_y: bool | float = False,
    decimal: str | None = None,
    encoding: str | None = None,
    point: int = 0,
    replica: int = 0,
    identities: bool = True,
) -> Frames:
    """As `read_positions`, with the file's own label for each frame and a note of what was read.

    Without `identities`, a table's particles need not keep their slots from frame to frame.
    """
    choices = POSITIONS.choices(columns)
    scale = positive("scale", scale)
    if isinstance(flip_y, bool | np.bool_):
        top = 0.0 if flip_y else None
    else:
        top = number("flip_y", flip_y)
    if dataset is not None and not isinstance(dataset, str):
        raise InputError(f"dataset must be a name, not {dataset!r}")
    run = integer("point", point), integer("replica", replica)
    found = read_source(path, Selection(choices, dataset, decimal, *run, identities), encoding)
    _check(title_of(path), found.points)
    if frame is not None:
        found = _one_frame(title_of(path), found, frame)
    points = found.points
    if top is not None:
        points[..., 1] = top - points[..., 1]
    points *= scale
    if (absent := np.isnan(points)).any():
        points = np.ma.MaskedArray(points, absent, fill_value=np.nan)
    return found._replace(points=points)


def _check(path: str, points: Array) -> None:
    absent = np.isnan(points)
    if absent.all():
        raise InputError(f"{path} holds no positions")
    for bad, cause in (
        (np.isinf(points).any(axis=-1), "is at infinity"),
        (absent[..., 0] != absent[..., 1], "has only one of its coordinates"),
        (absent[..., 0] & (points.ndim == 2), "is NaN"),
    ):
        if bad.any():
            *frame, particle = np.unravel_index(bad.argmax(), bad.shape)
            within = f" of frame {frame[0]}" if frame else ""
            raise InputError(f"{path}: particle {particle}{within} {cause}")


def _one_frame(path: str, found: Frames, frame: int) -> Frames:
    points = found.points if found.points.ndim == 3 else found.points[None]
    index = integer("frame", frame, least=-(2**63))
    if not -len(points) <= index < len(points):
        raise InputError(f"{path} has {len(points)} frame(s), counted from 0, so no frame {index}")
    chosen = points[index]
    return Frames(chosen[~np.isnan(chosen[:, 0])], note=found.note)
