"""Positions from any format, and the one rule for particles that come and go."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.interop.tables._numbers import Blame

MAX_POINTS = 2**27  # 2 GiB as float64


class Frames(NamedTuple):
    """What a format's reader returns."""

    points: Array  # (n, 2) or (frames, n, 2), float64; NaN where a particle is absent
    labels: Array | None = None  # (frames,): the file's own name for each frame
    label: str = "frame"  # what those names are
    note: str = ""  # which part of the file this is, if not all of it


def require_room(where: object, shape: tuple[int, ...], advice: str = "") -> None:
    """Refuse an array of points with this leading shape before it is allocated."""
    if math.prod(shape) > MAX_POINTS:
        size = " × ".join(f"{length:,}" for length in shape)
        raise InputError(f"{where}: {size} points is more than the limit of {MAX_POINTS:,}{advice}")


def gather(
    where: object, points: Array, frame: Array, count: int, ids: Array | None, blame: Blame
) -> Array:
    """(count, n, 2) from (rows, 2) points and the index of each row's frame.

    With ids, each particle keeps one slot, in order of id. Without, rows fill a frame in order.
    """
    if ids is None:
        order = np.argsort(frame, kind="stable")
        slot = np.empty_like(order)
        slot[order] = np.arange(len(order)) - np.searchsorted(frame[order], frame[order])
    else:
        slot = np.unique(ids, return_inverse=True)[1]
    width = int(slot.max(initial=-1)) + 1
    advice = "" if ids is None else ". To drop identities, set the particle column to None."
    require_room(where, (count, width), advice)
    if ids is not None and (row := _first_repeat(frame * width + slot)) is not None:
        raise blame(
            row,
            f"particle {_name(ids[row])} appears twice in one frame. Check the frame column, or "
            f"set the particle column to None.",
        )
    result = np.full((count, width, 2), np.nan)
    result[frame, slot] = points
    return result


def _first_repeat(keys: Array) -> int | None:
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][keys[order[1:]] == keys[order[:-1]]]
    return int(repeats.min()) if len(repeats) else None


def _name(label: np.generic) -> str:
    return f"{label:.15g}" if isinstance(label, np.floating) else str(label)


def from_columns(where: object, values: Mapping[str, Array], label: str, blame: Blame) -> Frames:
    """Frames from a table's columns x and y, and perhaps frame and particle."""
    points = np.column_stack([values["x"], values["y"]]).astype(np.float64, copy=False)
    frame, ids = values.get("frame"), values.get("particle")
    absent = np.isnan(points)
    # In a series, a row without either coordinate is a particle that was not seen.
    lost = absent.any(axis=1) if frame is None else absent[:, 0] != absent[:, 1]
    if lost.any():
        row = int(lost.argmax())
        raise blame(row, f"{'x' if absent[row, 0] else 'y'} is missing")
    if ids is not None and ids.dtype.kind == "f" and np.isnan(ids).any():
        ids = None
    if frame is None:
        if ids is not None and (repeat := _first_repeat(ids)) is not None:
            raise blame(
                repeat,
                f"particle {_name(ids[repeat])} appears twice, but no column gives the frame. "
                f"Name it in `columns`, or set the particle column to None.",
            )
        return Frames(points)
    if np.isnan(frame).any():
        raise blame(int(np.isnan(frame).argmax()), f"{label} is missing")
    labels, index = np.unique(frame, return_inverse=True)
    # Ids that never recur number the detections, and follow no particle.
    if ids is not None and len(labels) > 1 and _first_repeat(ids) is None:
        ids = None
    return Frames(gather(where, points, index, len(labels), ids, blame), labels, label)
