"""`fastswarm track`."""

import statistics
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastswarm._base.errors import InputError
from fastswarm.cli._messages import plain_warnings

if TYPE_CHECKING:
    from fastswarm.hardware import Footage


def _track(
    video: Annotated[Path, typer.Argument(help="A video, a picture or a TIFF stack.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="The table, as CSV. Default: VIDEO-positions.csv in this folder."
        ),
    ] = None,
    robot: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="COLUMN ROW",
            help="A pixel on one robot in the first frame, from the top left. Its colour and "
            "radius are used.",
        ),
    ] = None,
    rig_file: Annotated[
        Path | None,
        typer.Option("--rig", help="A rig file with a camera. Lengths are then in metres."),
    ] = None,
    hue: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="The robots' range of hue, in degrees."),
    ] = None,
    shade: Annotated[
        str | None, typer.Option(metavar="dark|light", help="For robots without a colour.")
    ] = None,
    radius: Annotated[
        float | None, typer.Option(help="Of a robot: in pixels, or with --rig in metres.")
    ] = None,
    every: Annotated[int, typer.Option(min=1, help="Use one frame in this many.")] = 1,
    picture: Annotated[
        Path | None, typer.Option(help="The picture: .png or .jpg. Default: beside the table.")
    ] = None,
    plot: Annotated[bool, typer.Option(help="Draw the picture.")] = True,
) -> None:
    """Find the robots in each frame of a video, and write their positions with y up.

    Without options, the robots are the clearest set of like discs in the first frame. Look at the
    picture to see that they were the right ones.
    """
    from fastswarm._base.checks import positive
    from fastswarm._base.files import writable
    from fastswarm._base.progress import progress_bar
    from fastswarm.hardware import Footage, Look, Rig

    plain_warnings()
    output = output or Path(f"{video.stem}-positions.csv")
    picture = (picture or output.with_suffix(".png")) if plot else None
    for path, suffixes in ((output, (".csv",)), (picture, (".png", ".jpg", ".jpeg"))):
        if path is not None:
            writable(path, [video])
            if path.suffix.lower() not in suffixes:
                raise InputError(f"cannot write {path}: its name must end in {suffixes[0]}")
    tracker = None
    if rig_file is not None and (tracker := Rig.load(rig_file).tracker) is None:
        raise InputError(f"{rig_file} has no [camera] section")
    footage = Footage(
        video,
        tracker,
        robot=robot,
        look=None if hue is None and shade is None else Look.checked(hue, shade),
        radius=None if radius is None else positive("--radius", radius),
    )
    unit = "pixels" if tracker is None else "metres"
    print(f"Looking for {_settings(footage)} ({unit})", flush=True)
    with progress_bar(footage.length or None, "frames", delay=1.0) as update:
        counts = footage.track(output, picture, every, update)
    print(_summary(counts))
    print(f"Wrote {output}, in {unit} with y up" + (f", and {picture}" if picture else ""))


def _settings(footage: "Footage") -> str:
    """As a rig file would give them."""
    hue, shade = footage.look.hue, footage.look.shade
    look = f'shade = "{shade}"' if hue is None else f"hue = [{hue[0]:g}, {hue[1]:g}]"
    return f"{look}, radius = {footage.radius:g}"


def _summary(counts: list[int]) -> str:
    if len(counts) == 1:
        return f"Found {counts[0]:,} robots in one frame"
    text = f"Found {statistics.median_low(counts):,} robots in "
    if min(counts) == max(counts):
        return f"{text}each of {len(counts):,} frames"
    text += f"a typical one of {len(counts):,} frames, and from {min(counts):,} to {max(counts):,}"
    return f"{text}; the {counts.count(0):,} with none have no rows" if 0 in counts else text


def register(app: typer.Typer) -> None:
    app.command("track")(_track)
