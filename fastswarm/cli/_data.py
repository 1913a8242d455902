"""`fastswarm moments` and `fastswarm export`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fastswarm._base.errors import InputError
from fastswarm._base.files import writable
from fastswarm.cli._messages import plain_warnings

if TYPE_CHECKING:
    from fastswarm.study import Point

ColumnsOption = Annotated[
    str | None,
    typer.Option(
        help="Columns by name or by index from 0: 'X,Y', 'X,Y,FRAME,PARTICLE', or by role, as in "
        "'frame=image,particle=none'. With an x and a y for each particle, 'head x*,head y*'."
    ),
]
DecimalOption = Annotated[str | None, typer.Option(help="The decimal mark of text: . or ,")]
EncodingOption = Annotated[str | None, typer.Option(help="The encoding of text, such as cp1251.")]
_Point = Annotated[int, typer.Option(help="Which point of a sweep's results, from 0.")]
_Replica = Annotated[int, typer.Option(help="Which recorded replica of the results, from 0.")]


def parse_columns(text: str | None) -> dict[str, str | int | None] | None:
    """The value of `--columns`, as `read_positions` takes it."""
    if text is None:
        return None
    parts = text.split(",")
    if len(parts) > 4:
        raise InputError("--columns takes at most four: x, y, frame and particle")
    columns: dict[str, str | int | None] = {}
    for place, part in zip(("x", "y", "frame", "particle"), parts, strict=False):
        role, _, name = (word.strip() for word in part.rpartition("="))
        index = name.isdecimal() and len(name) < 10
        choice = int(name) if index else None if name.lower() == "none" else name
        if (role := role.lower() or place) in columns:
            raise InputError(f"--columns gives {role} twice")
        columns[role] = choice
    return columns


def _recorded(results: Path, output: Path, point: int, replica: int) -> tuple["Point", Any, Any]:
    """The chosen point, and its replica's times and positions, which are to go to `output`."""
    from fastswarm._base.checks import integer
    from fastswarm.study import load_results

    writable(output, [results])
    points = load_results(results).points
    chosen = points[integer("--point", point, most=len(points) - 1)]
    return chosen, *chosen.trajectory(integer("--replica", replica))


def _moments(
    file: Annotated[Path, typer.Argument(help="Positions, in any format that fastswarm reads.")],
    picture: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="The picture: PNG, PDF or SVG. By default, FILE-moments.png in this folder.",
        ),
    ] = None,
    plot: Annotated[bool, typer.Option(help="Draw the picture.")] = True,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV, with every digit.")] = False,
    columns: ColumnsOption = None,
    dataset: Annotated[
        str | None, typer.Option(help="The array, table or sheet, of several.")
    ] = None,
    frame: Annotated[int | None, typer.Option(help="Only this frame: 0 is first, -1 last.")] = None,
    scale: Annotated[float, typer.Option(help="Multiply every coordinate by this.")] = 1.0,
    flip_y: Annotated[bool, typer.Option("--flip-y", help="Make y point up, as -y.")] = False,
    height: Annotated[
        float | None, typer.Option(help="Make y point up, as HEIGHT - y, before scaling.")
    ] = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    point: _Point = 0,
    replica: _Replica = 0,
) -> None:
    """Print the mean and covariance of the positions in a file, frame by frame, and plot them."""
    from fastswarm.interop import format_summary, read_frames, summarise

    # Not beside the file, since raw data is often shared or read-only.
    picture = picture or Path(f"{file.stem}-moments.png")
    if plot:
        writable(picture, [file])
    plain_warnings()
    found = read_frames(
        file,
        columns=parse_columns(columns),
        dataset=dataset,
        frame=frame,
        scale=scale,
        flip_y=flip_y if height is None else height,
        decimal=decimal,
        encoding=encoding,
        point=point,
        replica=replica,
        identities=False,
    )
    summary = summarise(found)
    if found.note:
        print(f"{file}: {found.note}", file=sys.stderr)
    print(format_summary(summary, csv=csv), flush=True)
    if plot:
        from fastswarm.plots import draw_data

        draw_data(picture, found.points, summary, file.name)
        print(f"Wrote {picture}", file=sys.stderr)


def _export(
    results: Annotated[Path, typer.Argument(help="Results with recorded positions.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .gsd or .csv file.")],
    point: _Point = 0,
    replica: _Replica = 0,
) -> None:
    """Write one recorded trajectory as GSD or CSV."""
    from fastswarm.interop import write_trajectory

    chosen, times, positions = _recorded(results, output, point, replica)
    radii = chosen.radii(replica)
    write_trajectory(output, positions, times=times, arena=chosen.arena, radius=radii)
    print(
        f"Wrote {len(times)} frames of {positions.shape[1]} particles to {output}: "
        f"point {point} (of {len(chosen._results.points)}), replica {replica}."
    )


def register(app: typer.Typer) -> None:
    app.command("moments")(_moments)
    app.command("export")(_export)
