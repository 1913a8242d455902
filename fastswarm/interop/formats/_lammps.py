"""LAMMPS text dumps, of the styles `atom` and `custom`."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike, split_lines
from fastswarm.interop._frames import Frames, gather
from fastswarm.interop.formats._block import Block
from fastswarm.interop.tables._columns import Choice, Schema

_SCALED = ("xs", "ys", "xsu", "ysu")
_ATOMS = Schema(
    pair=("x", "y"),
    spellings=(("x", "y"), ("xu", "yu"), ("xs", "ys"), ("xsu", "ysu")),
    optional={"particle": ("id",)},
    bare=(),
)


def is_dump(text: str) -> bool:
    return bool(re.search(r"^\s*ITEM: (TIMESTEP|NUMBER OF)", text[:4096], re.MULTILINE))


def read_dump(path: PathLike, text: str, choices: Mapping[str, Choice]) -> Frames:
    """Frames in the file's order, labelled by time step; particles in order of id."""
    if choices.get("frame") is not None:
        raise InputError(f"{path} is a LAMMPS dump, whose frames need no column")
    choices = {role: choice for role, choice in choices.items() if role != "frame"}
    header: dict[str, Block] = {}
    steps, blocks, items = [], [], []
    for item in _items(str(path), text):
        if not item.title.startswith("ATOMS"):
            header[item.title.partition(" BOUNDS")[0]] = item
            continue
        if absent := {"TIMESTEP", "NUMBER OF ATOMS", "BOX"} - set(header):
            raise item.fault(f"this frame has no ITEM: {min(absent)}")
        steps.append(header["TIMESTEP"].numbers(1, 1, [0]).item())
        blocks.append(_atoms(item, header, choices))
        items.append(item._replace(rows=[]))
        header = {}
    if header:
        raise next(iter(header.values())).fault("this frame has no ITEM: ATOMS; is it cut short?")
    if not blocks:
        raise InputError(f"{path} holds no positions")
    counts = [len(block) for block in blocks]
    frame = np.repeat(np.arange(len(blocks)), counts)

    def blame(row: int, cause: str) -> InputError:
        return items[frame[row]].fault(cause, row - sum(counts[: frame[row]]))

    points = np.concatenate([block[:, :2] for block in blocks])
    named = all(block.shape[1] == 3 for block in blocks)
    ids = np.concatenate([block[:, 2] for block in blocks]) if named else None
    names = items[0].title.split()[1:]
    found = _ATOMS.match(names, choices)
    note = ", ".join(
        f"{role} from {names[found[role][0]]!r}" for role in ("x", "y", "particle") if role in found
    )
    points = gather(path, points, frame, len(blocks), ids, blame)
    return Frames(points, np.array(steps), "step", note)


def _items(where: str, text: str) -> Iterator[Block]:
    start = text.find("ITEM:")
    line = text.count("\n", 0, start) + 1
    while start >= 0:
        end = text.find("ITEM:", start + 1)
        piece = text[start + 5 : end if end >= 0 else None]
        title, *rows = split_lines(where, piece.rstrip())
        yield Block(where, line, " ".join(title.split()), [row for row in rows if row.strip()])
        start, line = end, line + piece.count("\n")


def _atoms(item: Block, header: Mapping[str, Block], choices: Mapping[str, Choice]) -> Array:
    """(n, 2) or (n, 3): x and y in the box's units, then the id if there is one."""
    names = item.title.split()[1:]
    found = _ATOMS.locate(names, choices, item.fault)
    columns = [found[role][0] for role in ("x", "y", "particle") if role in found]
    count = int(header["NUMBER OF ATOMS"].numbers(1, 1, [0]).item())
    values = item.numbers(count, len(names), columns)
    scaled = [names[i] in _SCALED for i in columns[:2]]
    if any(scaled):
        if not all(scaled):
            raise item.fault("x and y must both be scaled, or neither")
        origin, edges = _box(header["BOX"])
        # Each fraction belongs to the edge that its name says, even if the caller swaps them.
        axes = ["xy".index(names[i][0]) for i in columns[:2]]
        values[:, :2] = origin[axes] + values[:, :2] @ edges[np.ix_(axes, axes)]
        if edges[2].any():
            z = next((i for i, name in enumerate(names) if name in ("zs", "zsu")), None)
            if z is None:
                raise item.fault("the box leans along z, so scaled positions need a column zs")
            values[:, :2] += item.numbers(count, len(names), [z]) * edges[2, axes]
    return values


def _box(item: Block) -> tuple[Array, Array]:
    """The x and y of the box's corner (2,), and of its three edges (3, 2)."""
    if "abc" in item.title:
        rows = item.numbers(3, 4, [0, 1, 3])
        return rows[:2, 2], rows[:, :2]
    width = 3 if "xy" in item.title else 2
    rows = item.numbers(3, width, list(range(width)))
    xy, xz, yz = rows[:, 2] if width == 3 else (0.0, 0.0, 0.0)
    # A tilted box is stored as the upright box around it.
    overhang = np.array([[0, xy, xz, xy + xz], [0, yz, 0, 0]])
    low, high = rows[:2, 0] - overhang.min(axis=1), rows[:2, 1] - overhang.max(axis=1)
    return low, np.array([[high[0] - low[0], 0], [xy, high[1] - low[1]], [xz, yz]])
