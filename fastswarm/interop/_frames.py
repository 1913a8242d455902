"""Positions from any format, and the one rule for particles that come and go."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.resources import require_memory
from fastswarm.interop.tables._columns import Choice
from fastswarm.interop.tables._numbers import Blame

MAX_POINTS = 2**27  # 2 GiB as float64


class Selection(NamedTuple):
    """What the caller asks of a format's reader."""

    choices: Mapping[str, Choice]  # columns by role
    dataset: str | None = None
    decimal: str | None = None
    point: int = 0
    replica: int = 0
    identities: bool = True  # whether each particle must keep its slot from frame to frame


class Frames(NamedTuple):
    """What a format's reader returns."""

    points: Array  # (n, 2) or (frames, n, 2), float64; NaN where a particle is absent
    labels: Array | None = None  # (frames,): the file's own name for each frame
    label: str = "frame"  # what those names are
    note: str = ""  # which part of the file this is, and which columns

    def within(self, part: str) -> "Frames":
        """The same, noting the array, table or sheet that they come from."""
        part = part if part.isprintable() else repr(part)
        return self._replace(note=f"{part}: {self.note}" if self.note else part)


def require_room(where: object, shape: tuple[int, ...], advice: str = "") -> None:
    """Refuse an array of points with this leading shape before it is allocated."""
    if (count := math.prod(map(int, shape))) > MAX_POINTS:
        size = " × ".join(f"{length:,}" for length in shape)
        raise InputError(f"{where}: {size} points is more than the limit of {MAX_POINTS:,}{advice}")
    require_memory(f"reading {where}", 40 * count)  # the points, and the work of checking them


def require_bytes(where: object, size: int) -> None:
    """Refuse to read this many bytes of anything else: text, wide rows, or blocks to unpack."""
    if size > (most := 32 * MAX_POINTS):
        raise InputError(f"{where}: {size:,} bytes is more than the limit of {most:,}")
    require_memory(f"reading {where}", 2 * size)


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
    if ids is not None and (row := first_repeat(frame * width + slot)) is not None:
        raise blame(
            row,
            f"particle {id_text(ids[row])} appears twice in one frame. Check the frame column, or "
            f"set the particle column to None.",
        )
    result = np.full((count, width, 2), np.nan)
    result[frame, slot] = points
    return result


def first_repeat(keys: Array) -> int | None:
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][keys[order[1:]] == keys[order[:-1]]]
    return int(repeats.min()) if len(repeats) else None


def id_text(label: np.generic) -> str:
    return f"{label:.15g}" if isinstance(label, np.floating) else repr(str(label)[:60]).strip("'")
