"""Figures made without pyplot, so that drawing needs no display and changes no global state."""

import os

from matplotlib.figure import Figure

from fastswarm._base.checks import suggestion
from fastswarm._base.errors import InputError
from fastswarm._base.files import replacing

DPI = 130


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=DPI, layout="constrained")


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure in the format of the path's suffix, or leave the path as it was."""
    kind = os.path.splitext(path)[1].lstrip(".").lower()
    kinds = figure.canvas.get_supported_filetypes()
    if kind not in kinds:
        raise InputError(f"{path}: cannot draw to '{kind}' files. {suggestion(kind, kinds)}")
    with replacing(path) as scratch:
        # The layout alone can push the title of equal axes off the page.
        figure.savefig(scratch, bbox_inches="tight")


def literal(text: object) -> str:
    """A user's text, escaped so that Matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")
