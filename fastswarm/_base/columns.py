"""What a column's name and values say about it, in a file or in a DataFrame alike."""

import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Names as `split_unit` gives them, the likeliest first.
_PATTERNS = (
    *("{}", "position{}", "{}position", "pos{}", "{}pos", "{}coordinate", "{}coord"),
    *("centroid{}", "{}centroid", "center{}", "{}center", "centre{}", "locationcenter{}", "{}m"),
    *("{}centre", "coord{}", "location{}"),
)
POSITION_NAMES = tuple((pattern.format("x"), pattern.format("y")) for pattern in _PATTERNS)
VELOCITY_NAMES = (("ux", "uy"), ("vx", "vy"))
FRAME_NAMES = (
    *("frame", "frames", "framenumber", "frameno", "frameid", "frameindex", "imagenumber"),
    *("slice", "slicen°", "timestep", "step", "time", "t", "positiont", "timestamp"),
)
PARTICLE_NAMES = (
    *("particle", "particleid", "trackid", "track", "trackn°", "trajectory", "id"),
    *("idoftrack", "trackindex", "tracknumber", "trackno", "robotid", "agentid"),
)

_UNIT = (
    r"[kcmμun]?m|px|pix|pixels?|microns?|in|inch|inches|[mμun]?s|sec|seconds?|min|h"
    r"|[^\x00-\x7f]{1,3}m"  # µm, in a code page that was not named
)
_WITH_UNIT = re.compile(
    r"(.+?)\s*[(\[{](.*)[)\]}]"
    rf"|(.+?)(?:\s+in\s+|[\s_/,.]+)((?:{_UNIT})(?:\s*(?:/|_per_|_)\s*(?:{_UNIT}))?)"
)
_TIME = (
    r"t|times?|frames?|frm|steps?|ticks?|iter|iteration|slice|stamp|clock|elapsed|datetime|epoch"
    r"|(?:milli|micro|nano|[mun])?(?:sec|second)s?|ms|millis|minutes?|hours?"
    r"|zeit|bild|temps|tiempo|tempo|tijd|tid|czas|fotograma|время|кадр|时间|時間|帧|フレーム"
)
_WHOSE = (
    r"elapsed|rel|relative|abs|absolute|sim|simulation|video|movie|cam|camera|current|global"
    r"|metadata|unix|ros|system|wall|real|frame|time|index|i"
)
_WHICH = r"index|idx|ind|number|num|nr|no|n°|id|#|point|stamp|counter|elapsed|sincestart"
_CLOCK = re.compile(
    rf"(?:{_WHOSE})?(?:{_TIME})(?:{_WHICH})?(?:ms|sec|seconds)?|(?:image|img|snapshot)(?:{_WHICH})"
)
_PROPERTY = re.compile(
    r"z|r|type|species|kind|class|category|group|cluster|radius|diameter|size|mass|area|charge"
    r"|ch|channel|colou?r|unit|layer|row|col|column|particle|track|id"
)


def fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().strip("'\"").casefold()


def split_unit(name: str) -> tuple[str, str]:
    """'Position X (µm)' gives ('positionx', 'μm')."""
    name, unit = fold(name), ""
    if len(name) < 100 and (found := _WITH_UNIT.fullmatch(name)):
        name, unit = found[1] or found[3], found[2] or found[4] or ""
    return re.sub(r"[\s_.-]", "", name), unit.strip()


def words(name: str) -> list[str]:
    """'headPos_2' gives ['head', 'pos']."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def is_clock(name: str) -> bool:
    """Whether a name says that its column gives the time or the frame."""
    key = split_unit(name)[0]
    return key in FRAME_NAMES or bool(_CLOCK.fullmatch(key))


def is_time(name: str) -> bool:
    """Whether a clock's name says that it measures time, and does not count frames."""
    key = split_unit(name)[0]
    counts = re.search(r"step|index|idx|point", key)
    timed = re.search(r"time|sec|stamp|elapsed|milli|minute|hour|^(?:t|ms|positiont)$", key)
    return bool(timed) and not counts


def is_property(name: str) -> bool:
    """Whether a name is that of something by which particles are sorted, and not of a time."""
    parts = words(name)
    return any(map(_PROPERTY.fullmatch, parts)) and not any(re.fullmatch(_TIME, w) for w in parts)


def runs_like_frames(values: NDArray[Any]) -> bool:
    """Whether a column holds each value for a run of rows, or counts up again and again."""
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        return False
    distinct = np.unique(values)
    if not 2 <= len(distinct) <= 0.7 * len(values):
        return False
    if values.dtype.kind not in "fiu":
        return np.count_nonzero(values[1:] != values[:-1]) == len(distinct) - 1
    steps = np.diff(np.searchsorted(distinct, values))
    return bool((steps >= 0).all() or (2 * (steps == 1).sum() >= len(steps) and steps.all()))
