"""The HDF5 files of pandas' `to_hdf` and of trackpy's stores.

They are read through h5py. pandas and PyTables would unpickle attributes and text columns on
opening them, and so let a data file run code.
"""

import pickle
import pickletools
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import h5py
import numpy as np

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.columns import is_clock, split_unit
from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, Selection, require_bytes, require_room
from fastswarm.interop.formats._arrays import Stored
from fastswarm.interop.formats._datasets import read_dataset, text_of
from fastswarm.interop.tables._sheet import ArraySheet
from fastswarm.interop.tables._tracks import from_sheet

Column = tuple[str, Stored]

_TRACKPY_KEY = re.compile(r"Frame_(\d{1,18})")
# All that a list of names needs. None of these can import or call anything.
_PLAIN_OPCODES = {
    *("MARK", "LIST", "TUPLE", "APPEND", "PUT", "GET", "STOP"),
    *("UNICODE", "STRING", "INT", "LONG", "FLOAT", "NONE"),
}


def stored_tables(file: h5py.File) -> dict[str, h5py.Group]:
    found = {}

    def visit(name: str, item: Any) -> None:
        kind = text_of(item.attrs.get("pandas_type"))
        if isinstance(item, h5py.Group) and kind in ("frame", "frame_table"):
            found[name] = item

    if "PYTABLES_FORMAT_VERSION" in file.attrs:
        file.visititems(visit)
    found.pop("_Frames_Cache", None)  # trackpy's list of its frames
    return found


def read_tables(path: PathLike, tables: dict[str, h5py.Group], request: Selection) -> Frames:
    if request.dataset is not None:
        if (key := request.dataset.strip("/")) not in tables:
            raise InputError(f"{path} has no table {key!r}. {suggestion(key, list(tables)[:20])}")
        tables = {key: tables[key]}
    if len(tables) == 1:
        ((key, group),) = tables.items()
        where = f"{path}, {key}"
        return from_sheet(ArraySheet(where, _columns(where, group)), request).within(key)
    if not all(map(_TRACKPY_KEY.fullmatch, tables)):
        listed = ", ".join(map(repr, list(tables)[:20]))
        raise InputError(f"{path}: give `dataset` to choose among the tables {listed}")
    return from_sheet(ArraySheet(str(path), _joined(str(path), tables)), request)


def _joined(where: str, tables: dict[str, h5py.Group]) -> list[tuple[str, Any]]:
    """The columns that all of trackpy's tables have, one table for each frame, end to end."""
    numbers = sorted((int(key.partition("_")[2]), key) for key in tables)
    parts = [dict(_columns(f"{where}, {key}", tables[key])) for _, key in numbers]
    counts = [max((column.shape[0] for column in part.values()), default=0) for part in parts]
    require_room(where, (sum(counts),))
    require_bytes(where, sum(c.shape[0] * c.dtype.itemsize for p in parts for c in p.values()))
    parts = [part for part, count in zip(parts, counts, strict=True) if count] or parts
    columns: dict[str, Any] = {
        name: np.concatenate([part[name] for part in parts])
        for name in parts[0]
        if all(name in part for part in parts)
    }
    columns.setdefault("frame", np.repeat([number for number, _ in numbers], counts))
    return list(columns.items())


def _columns(where: str, group: h5py.Group) -> list[Column]:
    """The table's columns in its own order, then any named index."""
    if "table" in group:
        columns = list(_appendable(where, group["table"]))
        axes = _plain_data(group.attrs.get("non_index_axes"))
        order = [_name(name) for name in axes[0][1]] if axes else []
        index = re.search(rb"Vindex_name\np\d+\nV(.*)\n", bytes(group.attrs.get("info", b"")))
        if index and "index" in group["table"].dtype.names:
            columns.append((index[1].decode("raw_unicode_escape"), _index(where, group["table"])))
    else:
        columns, order = list(_fixed(where, group)), _axis(group, "axis0")
    for _, column in columns:
        require_room(where, column.shape)
    places = {name: place for place, name in enumerate(order)}
    return sorted(columns, key=lambda column: places.get(column[0], len(places)))


def _index(where: str, table: h5py.Dataset) -> Stored:
    kind = text_of(table.attrs.get("index_kind"))
    return Stored(
        where, table.shape, table.dtype["index"], lambda: _timed(read_dataset(table)["index"], kind)
    )


def _appendable(where: str, table: h5py.Dataset) -> Iterator[Column]:
    """The format "table": one compound dataset, each of whose fields holds several columns."""
    rows = cache(partial(read_dataset, table))

    def read(field: str, index: int) -> Array:
        values = rows()[field]
        values = values if values.ndim == 1 else values[:, index]
        return _timed(values, text_of(table.attrs.get(f"{field}_dtype")))

    for field in table.dtype.names:
        if field != "index":
            dtype = table.dtype[field]
            require_bytes(where, 1000 * dtype.itemsize)
            names = _plain_data(table.attrs.get(f"{field}_kind")) or [""] * sum(dtype.shape or [1])
            for index, name in enumerate(names):
                yield (
                    _name(name),
                    Stored(where, table.shape, dtype.base, partial(read, field, index)),
                )


def _fixed(where: str, group: h5py.Group) -> Iterator[Column]:
    """The format "fixed": a dataset for each block of columns that share a type."""

    def read(block: Any, index: int, kind: str) -> Array:
        return _timed(block()[:, index], kind)

    def refuse(name: str) -> Array:
        raise InputError(
            f"{where}: the column {name!r} is pickled, and a pickle could run code. Make it a "
            f"column of numbers, or save the table with format='table'"
        )

    for key, values in group.items():
        # An empty block is a stand-in that records its shape.
        if not key.endswith("_values") or "shape" in values.attrs:
            continue
        block, kind = cache(partial(read_dataset, values)), text_of(values.attrs.get("value_type"))
        for index, name in enumerate(_axis(group, key.replace("_values", "_items"))):
            column = Stored(
                where, values.shape[:1], values.dtype, partial(read, block, index, kind)
            )
            if not values.dtype.hasobject:
                yield name, column
            elif is_clock(name) or split_unit(name)[0] in ("x", "y"):  # Others can be done without.
                yield name, replace(column, read=partial(refuse, name))
    for levels, codes in _levels(group, "axis1"):
        name = text_of(levels.attrs.get("name"))
        if name != "N." and not levels.dtype.hasobject:  # "N." is a pickled None.
            shape = (levels if codes is None else codes).shape
            yield name, Stored(where, shape, levels.dtype, partial(_labels, levels, codes))


def _levels(group: h5py.Group, key: str) -> list[tuple[h5py.Dataset, h5py.Dataset | None]]:
    """An axis's labels; or for each level of a MultiIndex, its labels and their codes."""
    if key in group:
        return [(group[key], None)]
    count = int(group.attrs[f"{key}_nlevels"])
    return [(group[f"{key}_level{i}"], group[f"{key}_label{i}"]) for i in range(count)]


def _labels(levels: h5py.Dataset, codes: h5py.Dataset | None) -> Array:
    values = _timed(read_dataset(levels), text_of(levels.attrs.get("kind")))
    if codes is None:
        return values
    require_bytes(levels.file.filename, codes.size * values.itemsize)
    return values[read_dataset(codes)]


def _axis(group: h5py.Group, key: str) -> list[str]:
    """The names of columns."""
    levels = _levels(group, key)
    for labels, codes in levels:
        if labels.dtype.hasobject:
            raise InputError(
                f"{group.file.filename}: the names of its columns are pickled, and a pickle could "
                f"run code. Make them all text, or save the table as Parquet"
            )
        require_bytes(group.file.filename, 1000 * (labels if codes is None else codes).size)
    return [_name(parts) for parts in zip(*(_labels(*level) for level in levels), strict=True)]


def _timed(values: Array, kind: str) -> Array:
    """Dates and durations are stored as whole numbers, with their type beside them."""
    found = re.match(r"(?:datetime|timedelta)64(?:\[(\w+))?", kind)
    return values.astype(f"m8[{found[1] or 'ns'}]") if found else values


def _name(label: Any) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(text_of(part) for part in parts if not isinstance(part, tuple | list))


def _plain_data(attribute: Any) -> Any:
    """A pickled list, if it holds only lists, text and numbers; otherwise None."""
    with suppress(ValueError, TypeError, pickle.UnpicklingError):
        data = attribute if isinstance(attribute, bytes) else b""
        for opcode, argument, _ in pickletools.genops(data):
            if opcode.name not in _PLAIN_OPCODES or (opcode.name == "PUT" and argument > len(data)):  # type: ignore[operator]
                return None
        return pickle.loads(data)
    return None
