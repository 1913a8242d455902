"""Which reader a source of positions needs. A file's content decides, and not its name."""

import os
import zipfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from fastswarm._base.errors import FastswarmError, InputError
from fastswarm._base.labelled import columns_of
from fastswarm._base.text import PathLike, open_binary, read_text
from fastswarm.interop._frames import Frames, Selection
from fastswarm.interop.formats import _lammps, _xyz
from fastswarm.interop.formats._foreign import naming_foreign
from fastswarm.interop.tables._sheet import ArraySheet
from fastswarm.interop.tables._tracks import from_sheet, names_positions, read_table


class _Format(NamedTuple):
    module: str  # in `formats`, imported only when it is needed
    reader: str
    options: set[str]  # Giving another is an error, since it would do nothing.


_BINARY = {
    "NumPy": _Format("_arrays", "read_npy", {"columns"}),
    "npz": _Format("_arrays", "read_npz", {"columns", "dataset"}),
    "MATLAB": _Format("_matlab", "read_mat", {"columns", "dataset"}),
    "HDF5": _Format("_hdf5", "read_hdf5", {"columns", "dataset", "point", "replica"}),
    "GSD": _Format("_gsd", "read_gsd", set()),
    "Excel": _Format("_excel", "read_excel", {"columns", "dataset", "decimal"}),
    "Parquet": _Format("_parquet", "read_parquet", {"columns"}),
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SIGNATURES = {
    b"\x93NUMPY": "NumPy",
    b"MATLAB 5.0 MAT": "MATLAB",
    b"\xdf\x65\xdf\x65\xdf\x65\xdf\x65": "GSD",
    b"PAR1\x15": "Parquet",
}


def read_source(source: Any, request: Selection, encoding: str | None) -> Frames:
    """The frames in a file, or in a table such as a DataFrame."""
    given = request._asdict() | {"columns": request.choices, "encoding": encoding}

    def allow(what: str, options: set[str]) -> None:
        for option in ("columns", "dataset", "decimal", "encoding", "point", "replica"):
            if given[option] and option not in options:
                raise InputError(f"{what}, to which `{option}` does not apply")

    if (columns := columns_of(source)) is not None:
        allow("the positions are in a table", {"columns"})
        sheet = ArraySheet(title_of(source), columns)
        if sheet.names == ["0", "1"]:  # pandas' names for columns that have none
            request = request._replace(choices={"x": 0, "y": 1, **request.choices})
        return from_sheet(sheet, request)
    with naming_foreign(source):
        if (kind := format_of(source)) != "text":
            allow(f"{source} is in {kind} format", _BINARY[kind].options)
            return _read_binary(kind, source, request)
        allow(f"{source} is in text format", {"columns", "decimal", "encoding"})
        text = read_text(source, encoding)
        if _lammps.is_dump(text):
            return _lammps.read_dump(source, text, request.choices)
        if not _xyz.is_xyz(text):
            return read_table(str(source), text, request)
        # A table under a count of its rows begins as XYZ does, but its header must be obeyed.
        if names_positions(text[:8192].lstrip().split("\n")[1].split(), request.choices):
            with suppress(InputError):
                return read_table(str(source), text, request)
        return _xyz.read_xyz(source, text, request.choices)


def title_of(source: Any) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else "the table"


def format_of(path: PathLike) -> str:
    if isinstance(path, str | os.PathLike) and Path(path).is_fifo():
        return "text"  # a pipe can be read only once
    with open_binary(path) as file:
        head = file.read(8200)
    # HDF5 may follow a block of the writer's own, as in MATLAB 7.3.
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048, 4096, 8192)):
        return "HDF5"
    if head.startswith(b"PK\x03\x04"):
        return _zipped_format(path)
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    # Other writers of MATLAB's format keep only its version mark, and version 4 has none.
    unsigned = Path(path).suffix.lower() == ".mat" and b"\0\0\0" in head[:20]
    return "MATLAB" if unsigned or head[124:128] in (b"\0\1IM", b"\1\0MI") else "text"


def _zipped_format(path: PathLike) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"cannot read {path} as a zip archive; is it damaged? ({error})") from None
    if all(name.endswith(".npy") for name in names):
        return "npz"
    if "xl/workbook.xml" in names:
        return "Excel"
    if "xl/workbook.bin" in names or any(name.endswith(".iwa") for name in names):
        raise InputError(f"{path} is a binary Excel or Numbers workbook. Save it as .xlsx or CSV")
    raise InputError(f"{path} is a zip archive. Unpack it first, or save the table as CSV")


def _read_binary(kind: str, path: PathLike, request: Selection) -> Frames:
    module = import_module(f"fastswarm.interop.formats.{_BINARY[kind].module}")
    try:
        return getattr(module, _BINARY[kind].reader)(path, request)
    except (FastswarmError, Warning):
        raise
    except Exception as error:
        # Each library has its own errors for a damaged file, and lets others through.
        raise InputError(f"cannot read {path} as {kind}; is it damaged? ({error})") from error
