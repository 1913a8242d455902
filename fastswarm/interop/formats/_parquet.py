"""Parquet tables, through pyarrow, one column at a time."""

import os
from functools import partial
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import import_extra
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, Selection, require_bytes, require_room
from fastswarm.interop.formats._arrays import Stored
from fastswarm.interop.tables._sheet import ArraySheet
from fastswarm.interop.tables._tracks import from_sheet


def read_parquet(path: PathLike, request: Selection) -> Frames:
    parquet = import_extra("pyarrow.parquet", "tables")
    # By an open file, since pyarrow would take a path that looks like a URL for one.
    with open(path, "rb") as file:
        about = parquet.read_metadata(file)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        rows = max(about.num_rows, sum(group.num_rows for group in groups))
        require_room(path, (rows,))
        leaves = [about.schema.column(i).path for i in range(about.num_columns)]
        # As a dictionary, a long text that is repeated on every row is held once.
        table = parquet.ParquetFile(file, metadata=about, read_dictionary=leaves)
        read_so_far = 0

        def read(leaf: int) -> Array:
            nonlocal read_so_far
            parts = (group.column(leaf) for group in groups)
            read_so_far += sum(max(p.total_uncompressed_size, 8 * p.num_values) for p in parts)
            require_bytes(path, read_so_far)
            return _values(table.read([leaves[leaf]], use_threads=False).flatten().column(0))

        columns = [
            (name, Stored(str(path), (rows,), np.dtype(float), partial(read, leaf)))
            for leaf, name in enumerate(leaves)
            if not about.schema.column(leaf).max_repetition_level  # not a list in each row
        ]
        return from_sheet(ArraySheet(os.fspath(path), columns), request)


def _values(column: Any) -> Array:
    if not hasattr(column.type, "index_type") or not column.null_count:
        return column.to_numpy()
    return np.array(column.to_pylist(), object)  # A dictionary's nulls do not survive to_numpy.
