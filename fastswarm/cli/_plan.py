"""`fastswarm plan pair` and `fastswarm plan formation`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastswarm._base.errors import InputError
from fastswarm.cli._data import (
    ColumnsOption,
    DecimalOption,
    EncodingOption,
    _require_apart,
    parse_columns,
)

if TYPE_CHECKING:
    from fastswarm.planning import Plan

_Four = tuple[float, float, float, float]
_Output = Annotated[Path, typer.Option("--output", "-o", help="The plan, as JSON.")]
_Picture = Annotated[
    Path | None,
    typer.Option(help="The picture: .png, .pdf or .svg. By default a .png beside the plan."),
]
_Plot = Annotated[bool, typer.Option(help="Draw the picture.")]
_Radius = Annotated[float, typer.Option(help="The robots' radius.")]


def _pair(
    starts: Annotated[_Four, typer.Option(metavar="X1 Y1 X2 Y2", help="Where the robots are.")],
    goals: Annotated[_Four, typer.Option(metavar="X1 Y1 X2 Y2", help="Where they must go.")],
    arena: Annotated[tuple[float, float], typer.Option(metavar="WIDTH HEIGHT", help="The box.")] = (
        1.0,
        1.0,
    ),
    radius: _Radius = 0.0,
    method: Annotated[str, typer.Option(help="shortest, or axis for x and then y.")] = "shortest",
    output: _Output = Path("plan.json"),
    picture: _Picture = None,
    plot: _Plot = True,
) -> None:
    """Plan the moves that take two robots to their goals in a box with no-slip walls."""
    from fastswarm.arena import Box
    from fastswarm.planning import plan_pair

    picture = _picture(output, picture, plot, [])
    pairs = [starts[:2], starts[2:]], [goals[:2], goals[2:]]
    _report(plan_pair(*pairs, Box(*arena), radius, method=method), output, picture)


def _formation(
    goals: Annotated[Path, typer.Argument(help="A table of points, a text bitmap or an image.")],
    radius: _Radius = 0.5,
    method: Annotated[
        str, typer.Option(help="conveyor, or drift for one robot at a time.")
    ] = "conveyor",
    clearance: Annotated[float | None, typer.Option(help="Room for a drift move.")] = None,
    cell: Annotated[
        float | None, typer.Option(help="Move only along the axes, in whole cells of this size.")
    ] = None,
    arena: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="WIDTH HEIGHT", help="The box. By default it is made to fit."),
    ] = None,
    starts: Annotated[
        Path | None, typer.Option(help="A table of starts. By default they are laid out.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option(help="table, bitmap or image. By default the content decides.")
    ] = None,
    pitch: Annotated[
        float | None,
        typer.Option(help="Between a picture's cells. By default --cell, or else a diameter."),
    ] = None,
    invert: Annotated[
        bool, typer.Option("--invert", help="Robots are a picture's light or unmarked cells.")
    ] = False,
    columns: ColumnsOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    output: _Output = Path("plan.json"),
    picture: _Picture = None,
    plot: _Plot = True,
) -> None:
    """Plan the moves that arrange any number of robots, from a staging zone, into a formation."""
    from fastswarm._base.checks import non_negative, positive
    from fastswarm.arena import Box
    from fastswarm.interop import centered, read_goals
    from fastswarm.planning import plan_formation

    picture = _picture(output, picture, plot, [goals] if starts is None else [goals, starts])
    box = None if arena is None else Box(*arena)
    step = 2 * non_negative("radius", radius) if cell is None else positive("cell", cell)
    table = {"columns": parse_columns(columns), "decimal": decimal, "encoding": encoding}
    spacing = (step or 1.0) if pitch is None else pitch
    points, kind = read_goals(goals, kind=kind, pitch=spacing, invert=invert, table=table)
    if kind == "table" and pitch is not None:
        raise InputError(f"{goals} is a table of points, to which --pitch does not apply")
    if kind != "table" and box is not None:
        points = centered(points, box, radius, cell)
    staged = None if starts is None else read_goals(starts, kind="table", table=table)[0]
    plan = plan_formation(
        points, radius, method=method, arena=box, starts=staged, clearance=clearance, cell=cell
    )
    _report(plan, output, picture)


def _picture(output: Path, named: Path | None, plot: bool, sources: list[Path]) -> Path | None:
    """Where to draw. Neither output may replace an input, or the other."""
    for source in sources:
        _require_apart(source, output)
    if not output.name or output.is_dir():
        raise InputError(f"cannot write {output}: it is a folder")
    if not output.parent.is_dir():
        raise InputError(f"cannot write {output}: the folder {output.parent} does not exist")
    if not plot:
        return None
    picture = named or output.with_suffix(".png")
    if named is None and any(os.path.realpath(picture) == os.path.realpath(s) for s in sources):
        picture = output.with_suffix(".plan.png")
    for source in sources:
        _require_apart(source, picture)
    if os.path.realpath(picture) == os.path.realpath(output):
        raise InputError(f"the plan and its picture cannot both be {output}; plans are .json")
    return picture


def _report(plan: "Plan", output: Path, picture: Path | None) -> None:
    from fastswarm.planning import arena_text

    # The picture first, so that a bad name for it leaves no plan behind.
    if picture is not None:
        from fastswarm.plots import draw_plan

        draw_plan(picture, plan)
    plan.save(output)
    diameters = f" ({plan.length / (2 * plan.radius):.6g} diameters)" if plan.radius else ""
    print(f"robots: {len(plan.goals)}")
    print(f"arena:  {arena_text(plan.arena)}")
    print(f"moves:  {len(plan.moves)}")
    print(f"length: {plan.length:.6g}{diameters}")
    print(f"Wrote {output}" + ("." if picture is None else f" and {picture}."))


def register(app: typer.Typer) -> None:
    plan = typer.Typer(no_args_is_help=True, help="Plan moves that place every robot.")
    plan.command("pair")(_pair)
    plan.command("formation")(_formation)
    app.add_typer(plan, name="plan")
