"""Formats that are not read: how each begins, what it is called, and what to export instead."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fastswarm._base.errors import InputError
from fastswarm._base.text import PathLike, read_start

_CSV = "Export a table with columns frame, x and y as CSV"
_DUMP = "Write a text dump, as with the LAMMPS command: write_dump all custom FILE id x y"
_CONVERT = "Convert it to XYZ or to a LAMMPS text dump, with OVITO, ASE or MDAnalysis"
_PNG = "Export it as PNG for a picture of goals, or its points as CSV"
_UNPACK = "Unpack it first"
_XML = rb"\s*(?:<[?!].*?)?<"

_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an Excel 97 workbook, or a locked one", "Save it as .xlsx or CSV"),
    (
        rb"PK\x03\x04.*opendocument\.spread",
        "an OpenDocument spreadsheet",
        "Save it as .xlsx or CSV",
    ),
    (rb"\x80[\x02-\x05]", "a Python pickle", "Save it as .npy or CSV"),
    (rb"(?:RD[XAB]\d\n)?X\n\0\0\0", "an R data file", "Save the table with write.csv"),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", "Save it as Parquet or CSV"),
    (rb"SQLite format 3", "an SQLite database", _CSV),
    (rb"CDF[\x01\x02\x05]", "a classic NetCDF file", "Save it as NetCDF-4, XYZ or CSV"),
    (rb".{4}CORD", "a DCD trajectory", _CONVERT),
    (rb"\0\0\x07[\xcb\xc9]", "a GROMACS trajectory", _CONVERT),
    (rb"- of Ulm", "an ASE trajectory", "Convert it with: ase convert FILE out.extxyz"),
    (rb"LammpS RestartT|.{8}DUMP(?:ATOM|CUSTOM)", "a binary LAMMPS file", _DUMP),
    (rb"#ROSBAG|\x89MCAP", "a ROS bag", _CSV),
    (rb"TDSm", "a LabVIEW TDMS file", _CSV),
    (rb"Iout", "an ImageJ selection", "Measure it, and save the results as CSV"),
    (rb"%PDF|%!PS|\xc5\xd0\xd3\xc6", "a PDF or PostScript drawing", _PNG),
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*"
        rb"|RIFF....(?:AVI |WEBP)|....ftyp|\x1aE\xdf\xa3",
        "an image or a video",
        "Find the particles in it with: fastswarm track",
    ),
    (rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x04\x22M\x18|.{257}ustar", "an archive", _UNPACK),
)
_TEXT = (
    (_XML + rb"TrackMate\b", "a TrackMate XML file", "Export TrackMate's table of spots as CSV"),
    (_XML + rb"svg\b", "an SVG drawing", _PNG),
    (_XML + rb"hoomd_xml\b", "a HOOMD XML file", "Convert it to GSD"),
    (_XML + rb"VTKFile\b|# vtk DataFile", "a VTK file", "Save its points as CSV from ParaView"),
    (rb"\s*<(?:!doctype html|html)", "a web page", "Download the raw file that it shows"),
    (rb"\s*<(?:\?xml|\w+[^\n]*>\s*<)", "an XML file", _CSV),
    (rb'\s*(?:\{\s*"|\[\s*[\[{])', "a JSON file", _CSV),
    (rb".*\n\s*\d+\s+atoms\b.*\sxlo\s+xhi", "a LAMMPS data file", _DUMP),
    (rb"LAMMPS \(\d", "a LAMMPS log", _DUMP),
    (rb"---\s+creator: LAMMPS", "a LAMMPS dump in YAML", _DUMP),
    (rb"(?:.*\n)?(?:ATOM  |HETATM)[ \d]{5} ", "a PDB file", _CONVERT),
    (rb"[^\n]*\n *\d+\s*\n[ \d]{5}[A-Za-z][^\n]{9}[ \d]{5} *-?\d+\.\d", "a GRO file", _CONVERT),
    (rb"ply\s+format |# \.PCD", "a point cloud", _CSV),
    (rb"\s*0\s+SECTION\s", "a DXF drawing", _PNG),
    (rb"version \S+git-lfs", "a pointer to a file in Git LFS", "Fetch it with: git lfs pull"),
)


@contextmanager
def naming_foreign(path: PathLike, *, images: bool = False) -> Iterator[None]:
    """Replace the error from reading a file of a known foreign format by one that names it.

    Only a failure is looked into, so a table whose title resembles a signature is still read.
    """
    try:
        yield
    except InputError:
        start = b""
        with suppress(InputError, TypeError):
            start = read_start(path, 8192) if os.path.isfile(path) else b""
        text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")  # also from UTF-16
        for content, formats in ((start, _BINARY), (text, _TEXT)):
            for pattern, name, advice in formats:
                if re.match(pattern, content, re.DOTALL | (content is text) * re.IGNORECASE):
                    if images and "image" in name:
                        raise
                    message = f"{path} is {name}, in which fastswarm reads no positions. {advice}"
                    raise InputError(message) from None
        raise
