"""`read_positions`: one call for every format, which is known by the file's content."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fastswarm._base.checks import Array, integer, number, positive
from fastswarm._base.errors import FastswarmError, InputError
from fastswarm._base.text import PathLike, open_binary, read_text
from fastswarm.interop._frames import Frames
from fastswarm.interop.formats import _arrays, _lammps
from fastswarm.interop.tables._columns import Choice, Columns
from fastswarm.interop.tables._tracks import POSITIONS, read_table

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SIGNATURES = {
    b"\x93NUMPY": "NumPy",
    b"PK\x03\x04": "npz",
    b"MATLAB 5.0 MAT": "MATLAB",
    b"\xdf\x65\xdf\x65\xdf\x65\xdf\x65": "GSD",
}
# The options that each format can honour. Giving another is an error, since it would do nothing.
_OPTIONS = {
    "text": {"columns", "decimal", "encoding"},
    "NumPy": {"columns"},
    "npz": {"columns", "dataset"},
    "MATLAB": {"columns", "dataset"},
    "HDF5": {"columns", "dataset", "point", "replica"},
    "GSD": set(),
}


def read_positions(
    path: PathLike,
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
    """Positions as float64: (n, 2), or (frames, n, 2) from a file that has frames.

    Reads NumPy, MATLAB, HDF5 (fastswarm's results, H5MD or any dataset), GSD, LAMMPS dumps and
    delimited text. If some particles are absent from some frames, the result is a masked array
    with NaN beneath the mask, which `moments` honours.

    columns: names or indices from 0, in the order x, y, frame, particle, or a mapping from those
        words. None for frame or particle ignores such a column.
    dataset: the array to read from a file that holds several.
    frame: return the (n, 2) particles present in this frame, counted from 0, or from -1 at the end.
    scale: multiplies every coordinate, after the flip.
    flip_y: True gives `-y`. A number, such as an image's height in pixels, gives `flip_y - y`.
    decimal, encoding: of text, where the file leaves them in doubt.
    point, replica: which run of a fastswarm results file.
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
    path: PathLike,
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
) -> Frames:
    """As `read_positions`, with the file's own label for each frame."""
    choices = POSITIONS.choices(columns)
    scale = positive("scale", scale)
    if isinstance(flip_y, bool | np.bool_):
        top = 0.0 if flip_y else None
    else:
        top = number("flip_y", flip_y)
    if dataset is not None and not isinstance(dataset, str):
        raise InputError(f"dataset must be a name, not {dataset!r}")
    run = integer("point", point), integer("replica", replica)
    kind = _format(path)
    given = {"columns": choices, "dataset": dataset, "decimal": decimal, "encoding": encoding}
    for option, value in (given | {"point": point, "replica": replica}).items():
        if value and option not in _OPTIONS[kind]:
            raise InputError(f"{path} is in {kind} format, to which `{option}` does not apply")
    if kind != "text":
        found = _read_binary(kind, path, dataset, choices, run)
    elif _lammps.is_dump(text := read_text(path, encoding)):
        found = _lammps.read_dump(path, text, choices)
    else:
        found = read_table(path, text, choices, decimal)
    _check(path, found.points)
    if frame is not None:
        found = _one_frame(path, found, frame)
    points = found.points
    if top is not None:
        points[..., 1] = top - points[..., 1]
    points *= scale
    if (absent := np.isnan(points)).any():
        points = np.ma.MaskedArray(points, absent, fill_value=np.nan)
    return found._replace(points=points)


def _format(path: PathLike) -> str:
    if isinstance(path, str | os.PathLike) and Path(path).is_fifo():
        return "text"  # a pipe can be read only once
    with open_binary(path) as file:
        head = file.read(8200)
    # HDF5 may follow a block of the writer's own, as in MATLAB 7.3.
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096, 8192)):
        return "HDF5"
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    # MATLAB 4 has no signature.
    return "MATLAB" if Path(path).suffix.lower() == ".mat" and b"\0\0\0" in head[:20] else "text"


def _read_binary(
    kind: str,
    path: PathLike,
    dataset: str | None,
    choices: Mapping[str, Choice],
    run: tuple[int, int],
) -> Frames:
    try:
        if kind == "NumPy":
            return _arrays.read_npy(path, choices)
        if kind == "npz":
            return _arrays.read_npz(path, dataset, choices)
        if kind == "MATLAB":
            return _arrays.read_mat(path, dataset, choices)
        if kind == "GSD":
            from fastswarm.interop.formats._gsd import read_gsd

            return read_gsd(path)
        from fastswarm.interop.formats._hdf5 import read_hdf5

        return read_hdf5(path, dataset, choices, *run)
    except FastswarmError:
        raise
    except Exception as error:
        # Each library has its own errors for a damaged file, and lets others through.
        raise InputError(f"cannot read {path} as {kind}; is it damaged? ({error})") from error


def _check(path: PathLike, points: Array) -> None:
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


def _one_frame(path: PathLike, found: Frames, frame: int) -> Frames:
    points = found.points if found.points.ndim == 3 else found.points[None]
    index = integer("frame", frame, least=-(2**63))
    if not -len(points) <= index < len(points):
        raise InputError(f"{path} has {len(points)} frame(s), counted from 0, so no frame {index}")
    chosen = points[index]
    return Frames(chosen[~np.isnan(chosen[:, 0])], note=found.note)
