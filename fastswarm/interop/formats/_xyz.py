"""XYZ and extended XYZ: each frame is a count, a comment and a row for each particle."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike, split_lines
from fastswarm.interop._frames import Frames, gather
from fastswarm.interop.formats._block import Block
from fastswarm.interop.tables._columns import Choice, Schema

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_COUNT = re.compile(r"\s*(\d{1,15})\s*")
# After the count and the comment come a species and two numbers, or a numbered one and three.
_START = re.compile(
    rf"\s*\d+[ \t]*\n(?:.*Properties="
    rf"|.*\n[ \t]*(?:[A-Za-z]\S*|\d+[ \t]+{_NUMBER})(?:[ \t]+{_NUMBER}){{2}}\s)"
)
_CLOCKS = {
    label: re.compile(rf'\b{words}\s*[=:]\s*"?({_NUMBER})', re.IGNORECASE)
    for label, words in (("time", "time"), ("step", "(?:time)?step"))
}
_COLUMNS = Schema(pair=("x", "y"), spellings=(("x", "y"),), optional={"particle": ("id",)}, bare=())


def is_xyz(text: str) -> bool:
    return bool(_START.match(text[:8192] + "\n"))


def read_xyz(path: PathLike, text: str, choices: Mapping[str, Choice]) -> Frames:
    """Frames in the file's order; particles in that order too, unless there are ids."""
    if choices.get("frame") is not None:
        raise InputError(f"{path} is an XYZ file, whose frames need no column")
    choices = {role: choice for role, choice in choices.items() if role != "frame"}
    blocks, values = [], []
    for block in _blocks(str(path), text):
        values.append(_particles(block, choices) if block.rows else np.empty((0, 3)))
        blocks.append(block._replace(rows=[]))
    counts = [len(part) for part in values]
    frame = np.repeat(np.arange(len(blocks)), counts)

    def blame(row: int, cause: str) -> InputError:
        return blocks[frame[row]].fault(cause, row - sum(counts[: frame[row]]))

    named = all(part.shape[1] == 3 for part in values)
    ids = np.concatenate([part[:, 2] for part in values]) if named else None
    points = np.concatenate([part[:, :2] for part in values])
    points = gather(path, points, frame, len(blocks), ids, blame)
    for label, pattern in _CLOCKS.items():
        if all(stamps := [pattern.search(block.title) for block in blocks]):
            return Frames(points, np.array([float(s[1]) for s in stamps if s]), label)
    return Frames(points)


def _blocks(where: str, text: str) -> Iterator[Block]:
    lines, at = split_lines(where, text.rstrip()), 0
    while at < len(lines):
        if not lines[at].strip():
            at += 1
            continue
        if not (found := _COUNT.fullmatch(lines[at])):
            raise InputError(
                f"{where}, line {at + 1}: expected the number of particles in a frame of XYZ, but "
                f"found {lines[at][:80]!r}"
            )
        count = int(found[1])
        if count and at + 2 + count > len(lines):
            raise InputError(
                f"{where}, line {at + 1}: {count:,} rows do not follow; is it cut short?"
            )
        yield Block(where, at + 2, "".join(lines[at + 1 : at + 2]), lines[at + 2 : at + 2 + count])
        at += 2 + count


def _particles(block: Block, choices: Mapping[str, Choice]) -> Array:
    """(n, 2) or (n, 3): x, y, and the id if there is one."""
    width = len(block.rows[0].split())
    names = ["species", "x", "y", "z", *[""] * width][:width]
    if declared := re.search(r'\bProperties\s*=\s*"?([^\s"]+)', block.title, re.IGNORECASE):
        names = []
        for name, count in re.findall(r"([^:]+):[SRIL]:(\d{1,3})", declared[1]):
            axes = name.lower() in ("pos", "position", "positions")
            names += ["x", "y", "z"][: int(count)] if axes else [name] * int(count)
    found = _COLUMNS.locate(names, choices, block.fault)
    columns = [found[role][0] for role in ("x", "y", "particle") if role in found]
    return block.numbers(len(block.rows), len(names), columns)
