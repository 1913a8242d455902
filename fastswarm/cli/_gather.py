"""`fastswarm plan gather`."""

from pathlib import Path
from typing import Annotated

import typer

from fastswarm._base.errors import InputError
from fastswarm.cli._data import ColumnsOption, DecimalOption, EncodingOption, parse_columns


def gather(
    maze: Annotated[
        Path, typer.Argument(help="A picture or a grid, in which light or 1 is a free cell.")
    ],
    goal: Annotated[
        tuple[int, int] | None,
        typer.Option(
            metavar="X Y",
            help="A cell, from 0 0 at the lower left. Without one, all merge in any one cell.",
        ),
    ] = None,
    within: Annotated[int, typer.Option(help="How many moves from the goal all must end.")] = 0,
    starts: Annotated[
        Path | None, typer.Option(help="A table of cells. By default every free cell is a start.")
    ] = None,
    directions: Annotated[int, typer.Option(help="8, or 4 for no diagonal moves.")] = 8,
    effort: Annotated[
        float, typer.Option(help="More takes longer and finds a shorter route; 0 is quickest.")
    ] = 1.0,
    seed: Annotated[int, typer.Option(help="Another may find another route.")] = 0,
    invert: Annotated[bool, typer.Option("--invert", help="Dark or 0 is free.")] = False,
    columns: ColumnsOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The route, as JSON.")] = Path(
        "route.json"
    ),
    picture: Annotated[
        Path | None,
        typer.Option(help="The picture: .png, .pdf or .svg. By default a .png beside the route."),
    ] = None,
    plot: Annotated[bool, typer.Option(help="Draw the picture.")] = True,
) -> None:
    """Plan the moves that bring particles from all over a maze to one place."""
    from fastswarm.arena import free_pixels
    from fastswarm.cli._plan import _picture
    from fastswarm.planning import plan_gather

    picture = _picture(output, picture, plot, [maze] if starts is None else [maze, starts])
    if picture is not None and picture.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{picture}: the picture's name must end in .png, .pdf or .svg")
    free, cells = free_pixels(maze, invert), None
    if starts is not None:
        from fastswarm.interop import read_goals

        table = {"columns": parse_columns(columns), "decimal": decimal, "encoding": encoding}
        cells = read_goals(starts, kind="table", table=table)[0]
    route = plan_gather(free, goal, within, cells, directions=directions, effort=effort, seed=seed)
    route.save(output)
    if picture is not None:
        from fastswarm.plots import draw_route

        draw_route(picture, route)
    print(f"grid:      {free.shape[1]} x {free.shape[0]}, with {free.sum()} free cells")
    print(f"particles: {len(route.starts)}")
    print(f"moves:     {len(route.moves)}")
    print(f"Wrote {output}" + ("." if picture is None else f" and {picture}."))
