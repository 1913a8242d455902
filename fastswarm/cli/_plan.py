"""`fastswarm plan pair`, `formation` and `animate`, and the place of `gather` beside them."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastswarm._base.errors import InputError
from fastswarm._base.files import writable
from fastswarm.cli._data import ColumnsOption, DecimalOption, EncodingOption, parse_columns
from fastswarm.cli._gather import gather

if TYPE_CHECKING:
    from fastswarm.arena import Box, Circle, Polygon
    from fastswarm.planning import Plan
    from fastswarm.walls import Walls

_Four = tuple[float, float, float, float]
_Output = Annotated[Path, typer.Option("--output", "-o", help="The plan, as JSON.")]
_Picture = Annotated[
    Path | None,
    typer.Option(help="The picture: .png, .pdf or .svg. By default a .png beside the plan."),
]
_Plot = Annotated[bool, typer.Option(help="Draw the picture.")]
_Radius = Annotated[float, typer.Option(help="The robots' radius.")]
_Mu = Annotated[
    list[float] | None,
    typer.Option(
        metavar="NUMBER",
        help="Coulomb friction on the walls, which by default are no-slip. Give it once, or once "
        "for each wall: a box's are bottom, right, top and left.",
    ),
]
_UNIT_BOX = (1.0, 1.0)


def _pair(
    starts: Annotated[_Four, typer.Option(metavar="X1 Y1 X2 Y2", help="Where the robots are.")],
    goals: Annotated[_Four, typer.Option(metavar="X1 Y1 X2 Y2", help="Where they must go.")],
    arena: Annotated[
        tuple[float, float], typer.Option(metavar="WIDTH HEIGHT", help="The box.")
    ] = _UNIT_BOX,
    circle: Annotated[
        float | None, typer.Option(metavar="RADIUS", help="A circle in place of the box.")
    ] = None,
    center: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="X Y", help="The circle's centre. By default the origin."),
    ] = None,
    polygon: Annotated[
        str | None,
        typer.Option(
            metavar="VERTICES", help="A convex polygon in place of the box, as '0,0 1,0 0.5,0.9'."
        ),
    ] = None,
    mu: _Mu = None,
    layer: Annotated[
        float | None,
        typer.Option(metavar="THICKNESS", help="A boundary layer on the walls, in place of --mu."),
    ] = None,
    slip: Annotated[
        float | None, typer.Option(help="The share of speed that the layer leaves at the wall.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(help="The layer's profile: parabolic, or linear.")
    ] = None,
    radius: _Radius = 0.0,
    method: Annotated[str, typer.Option(help="shortest, or axis for x and then y.")] = "shortest",
    output: _Output = Path("plan.json"),
    picture: _Picture = None,
    plot: _Plot = True,
) -> None:
    """Plan the moves that take two robots to their goals in a convex arena."""
    from fastswarm.planning import plan_pair

    picture = _picture(output, picture, plot, [])
    shape, wall = _arena(arena, circle, center, polygon), _wall(mu, layer, slip, profile)
    pairs = [starts[:2], starts[2:]], [goals[:2], goals[2:]]
    _report(plan_pair(*pairs, shape, radius, wall=wall, method=method), output, picture)


def _formation(
    goals: Annotated[Path, typer.Argument(help="A table of points, a text bitmap or an image.")],
    radius: _Radius = 0.5,
    mu: _Mu = None,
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
    robots: Annotated[
        int | None, typer.Option(help="Redraw the picture with exactly this many robots.")
    ] = None,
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
    points, kind = read_goals(
        goals, kind=kind, pitch=spacing, invert=invert, robots=robots, table=table
    )
    if kind == "table" and pitch is not None:
        raise InputError(f"{goals} is a table of points, to which --pitch does not apply")
    if kind != "table" and box is not None:
        points = centered(points, box, radius, cell)
    staged = None if starts is None else read_goals(starts, kind="table", table=table)[0]
    plan = plan_formation(
        points,
        radius,
        wall=_wall(mu),
        method=method,
        arena=box,
        starts=staged,
        clearance=clearance,
        cell=cell,
    )
    _report(plan, output, picture)


def _animate(
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, as JSON.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .gif file, or with ffmpeg an .mp4.")
    ],
    frames: Annotated[int, typer.Option(help="How many, evenly spread along the plan.")] = 200,
    fps: Annotated[float, typer.Option(help="Frames a second.")] = 20.0,
    size: Annotated[int, typer.Option(help="The longer side, in pixels.")] = 640,
) -> None:
    """Animate a plan, carried out at a speed of 1."""
    from fastswarm._base.checks import integer
    from fastswarm.planning import Plan, snapshots
    from fastswarm.plots import animate

    writable(output, [plan_file])
    plan = Plan.load(plan_file)
    times, positions = snapshots(plan, integer("--frames", frames, 2, 100_000))
    count = animate(
        positions,
        output,
        plan.arena,
        times=times,
        radius=plan.radius,
        ellipse=False,
        fps=fps,
        size=size,
        max_frames=len(times),
    )
    print(f"Wrote {count:,} frames to {output}")


def _arena(
    box: tuple[float, float],
    circle: float | None,
    center: tuple[float, float] | None,
    polygon: str | None,
) -> "Box | Circle | Polygon":
    from fastswarm.arena import Box, Circle, Polygon

    if (box != _UNIT_BOX) + (circle is not None) + (polygon is not None) > 1:
        raise InputError("give only one of --arena, --circle and --polygon")
    if circle is not None:
        return Circle(circle, center or (0.0, 0.0))
    if center is not None:
        raise InputError("--center needs --circle")
    if polygon is None:
        return Box(*box)
    pairs = (vertex.split(",") for vertex in re.sub(r"\s*,\s*", ",", polygon).split())
    try:
        vertices = [(float(x), float(y)) for x, y in pairs]
    except ValueError:
        raise InputError(
            f"--polygon takes vertices as X,Y with spaces between them, not {polygon!r}"
        ) from None
    return Polygon(vertices)


def _wall(
    mu: list[float] | None,
    layer: float | None = None,
    slip: float | None = None,
    profile: str | None = None,
) -> "Walls":
    from fastswarm.walls import BoundaryLayer, Coulomb, NoSlip

    if layer is not None:
        if mu:
            raise InputError("give either --mu or --layer, not both")
        return BoundaryLayer(layer, slip or 0.0, profile or "parabolic")
    if slip is not None or profile is not None:
        raise InputError("--slip and --profile need --layer")
    if not mu:
        return NoSlip()
    return Coulomb(mu[0]) if len(mu) == 1 else [Coulomb(each) for each in mu]


def _picture(output: Path, named: Path | None, plot: bool, sources: list[Path]) -> Path | None:
    """Where to draw. Neither output may replace an input, or the other."""
    plan = writable(output, sources)
    if not plot:
        return None
    picture = named or output.with_suffix(".png")
    if named is None and picture.resolve() in [source.resolve() for source in sources]:
        picture = output.with_suffix(".plan.png")
    if writable(picture, sources) == plan:
        raise InputError(f"the plan and its picture cannot both be {output}; plans are .json")
    return picture


def _report(plan: "Plan", output: Path, picture: Path | None) -> None:
    from fastswarm.planning import arena_text, wall_text

    # The picture first, so that a bad name for it leaves no plan behind.
    if picture is not None:
        from fastswarm.plots import draw_plan

        draw_plan(picture, plan)
    plan.save(output)
    diameters = f" ({plan.length / (2 * plan.radius):.6g} diameters)" if plan.radius else ""
    print(f"robots: {len(plan.goals)}")
    print(f"arena:  {arena_text(plan.arena)}")
    print(f"wall:   {wall_text(plan.wall)}")
    print(f"moves:  {len(plan.moves)}")
    print(f"length: {plan.length:.6g}{diameters}")
    print(f"Wrote {output}" + ("." if picture is None else f" and {picture}."))


def register(app: typer.Typer) -> None:
    plan = typer.Typer(no_args_is_help=True, help="Plan moves that place every robot.")
    plan.command("pair")(_pair)
    plan.command("formation")(_formation)
    plan.command("gather")(gather)
    plan.command("animate")(_animate)
    app.add_typer(plan, name="plan")
