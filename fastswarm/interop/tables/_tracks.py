"""Positions from tables: plain lists of points, and the output of trackers."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.columns import (
    FRAME_NAMES,
    PARTICLE_NAMES,
    POSITION_NAMES,
    is_clock,
    split_unit,
)
from fastswarm.interop._frames import Frames, Selection, first_repeat, gather, id_text, require_room
from fastswarm.interop.tables import _clock, _wide
from fastswarm.interop.tables._columns import Choice, Schema
from fastswarm.interop.tables._numbers import are_missing
from fastswarm.interop.tables._sheet import Sheet
from fastswarm.interop.tables._table import TextSheet

POSITIONS = Schema(
    pair=("x", "y"),
    spellings=POSITION_NAMES,
    optional={"frame": FRAME_NAMES, "particle": PARTICLE_NAMES},
    bare=("x", "y"),
)


def names_positions(names: Sequence[str], choices: Mapping[str, Choice]) -> bool:
    """Whether these could be the names of a table of positions, long or wide."""
    if any(map(_wide.is_pattern, choices.values())) and _wide.pairs_by_pattern(names, choices):
        return True
    named = {role: choice for role, choice in choices.items() if not _wide.is_pattern(choice)}
    if POSITIONS.names_the_pair(names, named):
        return True
    return not isinstance(named.get("x"), str) and len(_wide.pairs_by_name(names)) > 1


def read_table(where: str, text: str, request: Selection) -> Frames:
    choices = request.choices

    def preferred(names: Sequence[str]) -> bool:
        return set(POSITIONS.match(names, choices)) >= {r for r, c in choices.items() if c}

    def is_header(names: Sequence[str]) -> bool:
        return names_positions(names, choices)

    sheet = TextSheet(where, text, is_header, request.decimal)
    sheet.prefer_header(lambda names: is_header(names) and preferred(names))
    return from_sheet(sheet, request)


def from_sheet(sheet: Sheet, request: Selection) -> Frames:
    """Frames from a table with a row for each point, or with a row for each frame."""
    return _from_wide(sheet, request.choices) or _from_long(sheet, request)


def _from_long(sheet: Sheet, request: Selection) -> Frames:
    choices = request.choices
    found = sheet.choose(POSITIONS, choices)
    if "frame" not in choices:
        frame = _clock.other_clock(sheet, found.values(), found.get("frame"))
        found |= {} if frame is None else {"frame": frame}
    values = _with_frames(sheet, {"x": found["x"], "y": found["y"]}, found.get("frame"))
    points = np.column_stack([values["x"], values["y"]])
    absent = np.isnan(points)
    # In a series, a row without either coordinate is a particle that was not seen.
    lost = absent[:, 0] != absent[:, 1] if "frame" in found else absent.any(axis=1)
    if lost.any():
        row = int(lost.argmax())
        raise sheet.blame(row, f"{'x' if absent[row, 0] else 'y'} is missing")
    ids = sheet.labels(found["particle"]) if "particle" in found else None
    if ids is not None and are_missing(ids):
        ids = None
    roles = [role for role in ("x", "y", "frame", "particle") if role in found]
    note = ", ".join(f"{role} from {sheet.title(found[role])}" for role in roles)
    if "frame" not in found:
        _require_one_set(sheet, found, ids, choices)
        return Frames(points, note=f"{note}; no column gives the frame, so all rows are one swarm")
    labels, index = np.unique(values["frame"], return_inverse=True)
    if ids is not None:
        ids = _identities(sheet, found["particle"], ids, index, request.identities)
    points = gather(sheet.where, points, index, len(labels), ids, sheet.blame)
    return Frames(points, labels, _label(sheet, found["frame"]), note)


def _label(sheet: Sheet, frame: int) -> str:
    return sheet.names[frame] if sheet.is_numeric(frame) else "time"


def _with_frames(sheet: Sheet, columns: dict[str, int], frame: int | None) -> dict[str, Array]:
    """The columns as numbers, with the frame's under "frame"."""
    if frame is None:
        return sheet.numbers(columns)
    if sheet.is_numeric(frame):
        values = sheet.numbers({**columns, "frame": frame})
    else:
        values = {"frame": _clock.times(sheet, frame)} | sheet.numbers(columns)
    if (missing := np.isnan(values["frame"])).any():
        raise sheet.blame(int(missing.argmax()), f"{sheet.names[frame] or 'frame'} is missing")
    return values


def _require_one_set(
    sheet: Sheet, found: Mapping[str, int], ids: Array | None, choices: Mapping[str, Choice]
) -> None:
    """Refuse a table without frames that repeats a particle, and warn of one that may."""
    suspect = None if "frame" in choices else _clock.suspect(sheet, found.values())
    if ids is not None and (row := first_repeat(ids)) is not None:
        hint = "" if suspect is None else f" It may be {sheet.title(suspect)}."
        raise sheet.blame(
            row,
            f"particle {id_text(ids[row])} appears twice, but no column gives the frame.{hint} "
            f"Name it in `columns`, or set the particle column to None.",
        )
    pairs = [] if "frame" in choices else _wide.pairs_by_name(sheet.names)
    if len(pairs) > 1 and "x" in choices and (found["x"], found["y"]) in pairs:
        warnings.warn(
            f"{sheet.where} has several x and y columns, so these rows may be one particle's path, "
            f"but are read as one set of points. Set the frame to None in `columns` if they are",
            stacklevel=2,
        )
    elif suspect is not None:
        warnings.warn(
            f"{sheet.where} is read as one set of points, but {sheet.title(suspect)} may count "
            f"frames. In `columns`, name it as the frame, or set the frame to None",
            stacklevel=2,
        )


def _identities(sheet: Sheet, column: int, ids: Array, frame: Array, wanted: bool) -> Array | None:
    """The ids, if they are wanted and follow particles from frame to frame."""
    if first_repeat(ids) is None:  # They number the detections.
        return None if frame.any() else ids
    slot = np.unique(ids, return_inverse=True)[1]
    if (row := first_repeat(frame * len(ids) + slot)) is None:
        return ids if wanted else None
    if wanted and "tra" not in split_unit(sheet.names[column])[0]:
        return ids  # A track may split in two, but a particle twice in a frame is a fault.
    cause = f"{sheet.title(column)} is {id_text(ids[row])} twice in one frame, so ids are ignored"
    warnings.warn(str(sheet.blame(row, cause)), stacklevel=2)
    return None


def _from_wide(sheet: Sheet, choices: Mapping[str, Choice]) -> Frames | None:
    """Frames from a table with an x and a y for each particle; None if this is not one."""
    names = sheet.full_names()
    chosen = any(_wide.is_pattern(choices.get(role)) for role in "xy")
    if chosen and not POSITIONS.names_the_pair(sheet.names, choices):
        pairs = _wide.pairs_by_pattern(names, choices)
    elif "x" in choices or "y" in choices or len(pairs := _wide.pairs_by_name(names)) < 2:
        return None
    others = POSITIONS.match(sheet.names, {r: c for r, c in choices.items() if r not in ("x", "y")})
    if not pairs or "particle" in others:
        return None
    frame = _wide_frame(sheet, choices, others)
    columns = {f"{names[i]!r} (column {i})": i for pair in pairs for i in pair}
    # Beside a plain x and y, only copies of those names are other particles: x, y, x.1, y.1.
    plain = "x" in others and not chosen
    indexed = frame is not None or (names != sheet.names and not sheet.names[0])
    if plain and not (indexed and _are_copies(sheet, pairs)):
        return None
    sheet.load([i for i in (*columns.values(), frame) if i is not None])
    if plain and (sheet.same(pairs[0][0], pairs[1][0]) or _repeats(sheet, frame)):
        return None
    if not chosen and not _wide.are_alike([names[x] for x, _ in pairs]):
        listed = ", ".join(repr(names[x][:60]) for x, _ in pairs[:6])
        raise sheet.blame(
            None,
            f"x could be {listed}, which seem to give several points for each particle. Choose "
            f"among them in `columns`, with * for what varies, as in '*head*x*' and '*head*y*'.",
        )
    values = _with_frames(sheet, columns, frame)
    labels = values.pop("frame", None)
    require_room(sheet.where, (len(next(iter(values.values()))), len(pairs)))
    points = np.column_stack(list(values.values())).reshape(-1, len(pairs), 2)
    first, last = names[pairs[0][0]][:60], names[pairs[-1][1]][:60]
    span = f"{len(pairs)} particle(s) from {first!r} to {last!r}"
    if frame is None or labels is None:
        return Frames(points, note=f"{span}; no column gives the frame, so each row is one")
    if (row := first_repeat(labels)) is not None:
        raise sheet.blame(
            row,
            f"{sheet.title(frame)} repeats, but a table with several x and y columns has one row "
            f"for each frame. Choose one x and one y in `columns`, or another frame column.",
        )
    order = np.argsort(labels)
    note = f"{span}, frame from {sheet.title(frame)}"
    return Frames(points[order], labels[order], _label(sheet, frame), note)


def _wide_frame(
    sheet: Sheet, choices: Mapping[str, Choice], found: Mapping[str, list[int]]
) -> int | None:
    if "frame" in found:
        return found["frame"][0]
    if choices.get("frame") is not None:
        raise sheet.blame(None, f"cannot find a column {choices['frame']!r}")
    # DeepLabCut numbers its frames under the word that heads its row of x and y.
    clocks = (i for i, name in enumerate(sheet.names) if is_clock(name) or name == "coords")
    return None if "frame" in choices else next(clocks, None)


def _are_copies(sheet: Sheet, pairs: Sequence[_wide.Pair]) -> bool:
    stems = (sheet.names[x].rpartition(".") for x, _ in pairs)
    return len({a if dot and b.isdigit() else a + dot + b for a, dot, b in stems}) == 1


def _repeats(sheet: Sheet, frame: int | None) -> bool:
    return frame is not None and first_repeat(sheet.labels(frame)) is not None
