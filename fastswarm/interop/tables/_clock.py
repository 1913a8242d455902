"""The column that gives a table's frames: finding it, and reading dates and times of day."""

import re
from collections.abc import Collection
from datetime import UTC, datetime

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.columns import is_clock, is_property, runs_like_frames, split_unit
from fastswarm.interop.tables._numbers import is_number
from fastswarm.interop.tables._sheet import Sheet

_MOST_SUSPECTS = 50  # columns, each of which has to be read
_TIME_OF_DAY = re.compile(r"(\d{1,6}):(\d\d):(\d\d(?:[.,]\d{1,12})?)")


def other_clock(sheet: Sheet, taken: Collection[int], frame: int | None) -> int | None:
    """The frame's column, given the one with a usual name, if there is any."""
    spare = sheet.spare(taken)
    if frame is not None:
        # ImageJ calls a movie's images slices, and then gives them all the same Frame.
        slices = [i for i in spare if split_unit(sheet.names[i])[0] == "slice"]
        return slices[0] if slices and not _varies(sheet.labels(frame)) else frame
    clocks = [i for i in spare if is_clock(sheet.names[i])]
    sheet.load(clocks)
    # A less usual name must be borne out by the values.
    return next((i for i in clocks if _varies(sheet.labels(i)) and _holds_times(sheet, i)), None)


def _holds_times(sheet: Sheet, column: int) -> bool:
    """One number is enough, so that a damaged cell is an error and does not hide the column."""
    labels = sheet.labels(column)
    if labels.dtype.kind in "fiu" or any(is_number(str(label)) for label in np.unique(labels)):
        return True
    return _seconds(labels) is not None


def _varies(values: Array) -> bool:
    return len(np.unique(values)) > 1


def suspect(sheet: Sheet, taken: Collection[int]) -> int | None:
    """A column whose values run as a frame's would, or a clock that could not be read."""
    spare = [i for i in sheet.spare(taken) if not is_property(sheet.names[i])]
    sheet.load(spare := spare[:_MOST_SUSPECTS])
    tests = ((i, _varies if is_clock(sheet.names[i]) else runs_like_frames) for i in spare)
    return next((i for i, test in tests if test(sheet.labels(i))), None)


def times(sheet: Sheet, column: int) -> Array:
    """A column of dates or times of day, as seconds since the earliest."""
    labels = sheet.labels(column)
    if (seconds := _seconds(labels)) is None:
        raise sheet.blame(
            0,
            f"the frame column {sheet.title(column)} holds {str(labels[0])[:40]!r}, and must hold "
            f"only numbers, ISO dates or hours:minutes:seconds. Choose another in `columns`, or "
            f"set it to None to read one set of points.",
        )
    return seconds


def _seconds(labels: Array) -> Array | None:
    if labels.dtype.kind in "Mm":
        known = labels[~np.isnat(labels)]
        return (labels - known.min()) / np.timedelta64(1, "s") if len(known) else None
    texts, index = np.unique(labels, return_inverse=True)
    clocks = [_TIME_OF_DAY.fullmatch(str(text)) for text in texts]
    if all(clocks):
        parts = [[float(part.replace(",", ".")) for part in c.groups()] for c in clocks if c]
        seconds = np.reshape(parts, (-1, 3)) @ [3600, 60, 1]
        return (seconds - seconds.min())[index].round(9)
    try:
        dates = [datetime.fromisoformat(str(text)) for text in texts]
    except ValueError:
        return None
    dates = [date if date.tzinfo else date.replace(tzinfo=UTC) for date in dates]
    first = min(dates)
    return np.array([(date - first).total_seconds() for date in dates])[index]
