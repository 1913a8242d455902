"""`fastswarm relay`: the light rig, real or simulated."""

import dataclasses
import math
import sys
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fastswarm._base.errors import InputError
from fastswarm.cli._messages import plain_warnings

if TYPE_CHECKING:
    from fastswarm.control import Controller
    from fastswarm.hardware import CommandLog, ControlRun, Rig

Port = Annotated[
    str | None,
    typer.Option(
        metavar="DEVICE", help="Serial device or pyserial URL. Without it, the rig is simulated."
    ),
]
RigFile = Annotated[
    Path | None, typer.Option("--rig", help="The rig file. Needed with --port; see `relay init`.")
]
Hold = Annotated[
    float | None, typer.Option(help="Least seconds between switchings, instead of the rig file's.")
]
Log = Annotated[
    Path | None, typer.Option(help="A new CSV file for the commands. Default: relay-DATE-TIME.csv.")
]
Speedup = Annotated[
    float, typer.Option(help="Simulated seconds for each real one; 'inf' for no limit.")
]
Seed = Annotated[int, typer.Option(help="For the simulated robots.")]
Source = Annotated[
    str | None,
    typer.Option(help="A camera's number, a video file, or - for lines on standard input."),
]
StaleAfter = Annotated[
    float, typer.Option(help="Lights go off when positions are this many seconds old.")
]
MaxTime = Annotated[float, typer.Option(help="Seconds after which to give up.")]
MustReach = Annotated[
    bool, typer.Option("--must-reach", help="Exit with 1 if the goal is not reached.")
]


def register(app: typer.Typer) -> None:
    relay = typer.Typer(no_args_is_help=True)
    relay.callback()(plain_warnings)
    for command in (init, check, play, control, place):
        relay.command()(command)
    app.add_typer(relay, name="relay", help="Drive the light rig, real or simulated.")


def init(folder: Annotated[Path, typer.Argument(help="Where to write.")] = Path()) -> None:
    """Write an example rig file and the Uno's sketch."""
    from fastswarm.hardware import write_starter_files

    for path in write_starter_files(folder):
        print(f"wrote {path}")


def check(
    port: Port = None,
    rig_file: RigFile = None,
    hold: Hold = None,
    log: Annotated[Path | None, typer.Option(help="A new CSV file for the commands.")] = None,
    speedup: Speedup = 1.0,
) -> None:
    """Switch on each light in turn."""
    from fastswarm.hardware import HEADINGS, perform

    rig = _rig(rig_file, port, hold, speedup, log)
    commands = [(light, rig.hold) for light in HEADINGS if light in rig.pins]
    with rig.connect(port, speedup=speedup) as lights:
        perform(
            lights,
            commands,
            rig.speed,
            rig.hold,
            log,
            lambda light: print(f"{light:2} on pin {rig.pins[light]}", flush=True),
        )
    print("all off")


def play(
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A saved plan (JSON).")],
    port: Port = None,
    rig_file: RigFile = None,
    scale: Annotated[
        float | None, typer.Option(help="Metres in a unit of the plan. Default: fill the table.")
    ] = None,
    hold: Hold = None,
    log: Log = None,
    speedup: Speedup = 1.0,
    seed: Seed = 0,
) -> None:
    """Play a plan to the lights, in open loop."""
    from fastswarm.hardware import (
        SimulatedRig,
        caveats,
        imperfect,
        in_metres,
        perform,
        plan_error,
        rehearse,
    )
    from fastswarm.planning import Plan

    log = log or _dated_log()
    rig = _rig(rig_file, port, hold, speedup, log)
    plan = in_metres(Plan.load(plan_file), rig.table, scale)
    commands, miss = rehearse(plan, rig)
    print(
        f"{len(commands):,} commands over {sum(t for _, t in commands):,.0f} s would leave ideal "
        f"robots within {1000 * miss:.1f} mm of their goals, on walls of {plan.wall}",
        flush=True,
    )
    for caveat in caveats(plan, rig, miss):
        warnings.warn(caveat, stacklevel=1)
    if port is None:
        swarm = imperfect(plan.starts, plan.arena, plan.wall, plan.radius, rig.speed, seed)
    with (
        SimulatedRig(swarm, speed=rig.speed, speedup=speedup) if port is None else rig.connect(port)
    ) as lights:
        _report(perform(lights, commands, rig.speed, rig.hold, log), log)
    if port is None:
        miss = plan_error(plan, swarm.positions)
        print(f"with noise and speed spread, they ended within {1000 * miss:.1f} mm")
        if miss > rig.radius:
            print("(a plan counts on exact contact with the walls, and open loop corrects nothing)")


def control(
    goal: Annotated[
        tuple[float, float, float],
        typer.Option(metavar="VAR_X VAR_Y COV_XY", help="The covariance wanted, in square metres."),
    ],
    port: Port = None,
    rig_file: RigFile = None,
    source: Source = None,
    method: Annotated[str, typer.Option(help="'predictive' or 'staged'.")] = "predictive",
    tolerance: Annotated[float, typer.Option(help="Relative error that counts as reached.")] = 0.1,
    min_robots: Annotated[
        int | None, typer.Option(help="Skip frames with fewer. Default: 80% of the rig's robots.")
    ] = None,
    stale_after: StaleAfter = 2.0,
    max_time: MaxTime = 3600.0,
    must_reach: MustReach = False,
    hold: Hold = None,
    log: Log = None,
    speedup: Speedup = 1.0,
    seed: Seed = 0,
) -> None:
    """Steer the swarm to a covariance, in closed loop."""
    log = log or _dated_log()
    rig = _rig(rig_file, port, hold, speedup, log)
    frames = _source(source, rig, port, speedup)

    from fastswarm import moments
    from fastswarm.control import check_goal, make_controller

    goal_cov = [[goal[0], goal[2]], [goal[2], goal[1]]]
    check_goal(goal_cov, rig.table, n=rig.robots, radius=rig.radius)
    controller = make_controller(
        method, rig.table, goal_cov, radius=rig.radius, speed=rig.speed, tolerance=tolerance
    )
    fewest = max(1, round(0.8 * rig.robots)) if min_robots is None else min_robots
    with rig.connect(port, speedup=speedup, seed=seed) as lights:
        run = _close_loop(lights, rig, controller, frames, fewest, stale_after, max_time, log)
    if run.frames:
        cov = moments(run.positions).cov
        print(f"last seen: var x {cov[0, 0]:.4g}, var y {cov[1, 1]:.4g}, cov xy {cov[0, 1]:.4g}")
    _conclude(run, must_reach)


def place(
    goals: Annotated[
        list[float],
        typer.Argument(
            metavar="X Y [X Y]", help="A goal for each of one or two robots, in metres."
        ),
    ],
    port: Port = None,
    rig_file: RigFile = None,
    source: Source = None,
    tolerance: Annotated[float, typer.Option(help="Metres that count as reached.")] = 0.01,
    mu: Annotated[
        float, typer.Option(help="The walls' friction, as assumed at first; 'inf' for no slip.")
    ] = math.inf,
    stale_after: StaleAfter = 2.0,
    max_time: MaxTime = 3600.0,
    must_reach: MustReach = False,
    hold: Hold = None,
    log: Log = None,
    speedup: Speedup = 1.0,
    seed: Seed = 0,
) -> None:
    """Take one or two robots to goals of their own, in closed loop."""
    if len(goals) not in (2, 4):
        raise InputError(
            f"give X Y for each of one or two robots, not {len(goals)} numbers. "
            "Eight lights cannot place more"
        )
    log = log or _dated_log()
    rig = dataclasses.replace(_rig(rig_file, port, hold, speedup, log), robots=len(goals) // 2)
    frames = _source(source, rig, port, speedup)

    from fastswarm.control import PlacingControl
    from fastswarm.hardware import NOISE
    from fastswarm.walls import Coulomb

    controller = PlacingControl(
        rig.table,
        [goals[i : i + 2] for i in range(0, len(goals), 2)],
        wall=Coulomb(mu),
        radius=rig.radius,
        speed=rig.speed,
        tolerance=tolerance,
        noise=NOISE * rig.speed,
    )
    with rig.connect(port, speedup=speedup, seed=seed) as lights:
        run = _close_loop(lights, rig, controller, frames, rig.robots, stale_after, max_time, log)
    if not math.isnan(controller.error):
        seen = " and ".join(f"({x:.3f}, {y:.3f})" for x, y in run.positions)
        print(f"last seen: {seen}, within {1000 * controller.error:.1f} mm of the goals")
    _conclude(run, must_reach, controller.reason)


def _close_loop(
    lights: Any,
    rig: "Rig",
    controller: "Controller",
    frames: Iterable[Any] | None,
    min_robots: int,
    stale_after: float,
    max_time: float,
    log: Path,
) -> "ControlRun":
    from fastswarm.control import EightDirections
    from fastswarm.hardware import run_controller

    run = run_controller(
        lights,
        EightDirections(controller, rig.hold),  # so that it plans with the lights in mind
        frames,
        speed=rig.speed,
        hold=rig.hold,
        min_robots=min_robots,
        stale_after=stale_after,
        max_time=max_time,
        log=log,
    )
    _report(run.log, log)
    print(f"{run.frames:,} frames used, {run.skipped:,} skipped for too few robots")
    return run


def _conclude(run: "ControlRun", must_reach: bool, reason: str = "") -> None:
    why = {"controller": reason or "the controller gave up", "source": "the positions ended"}
    print(
        "goal reached" if run.reached else f"goal not reached: {why.get(run.ended, 'time is up')}"
    )
    if must_reach and not run.reached:
        raise typer.Exit(1)


def _rig(
    path: Path | None, port: str | None, hold: float | None, speedup: float, log: Path | None
) -> "Rig":
    """The rig, once everything that can be refused without opening the port has been."""
    from fastswarm.hardware import EXAMPLE, Rig, require_new

    if port is not None and path is None:
        raise InputError(
            "--port needs --rig, since pins and polarity are never guessed. "
            "`fastswarm relay init` writes a rig file to edit."
        )
    if port is not None and speedup != 1:
        raise InputError("only the simulated rig can be sped up")
    require_new(log)
    rig = Rig.load(path or EXAMPLE)
    if port is None:
        print("no --port, so the rig is simulated", file=sys.stderr)
    return rig if hold is None else dataclasses.replace(rig, hold=hold)


def _source(name: str | None, rig: "Rig", port: str | None, speedup: float) -> Iterable[Any] | None:
    from fastswarm.hardware import Camera, Lines

    if name is None:
        if port is not None:
            raise InputError("--port needs --source: a camera's number, a video file, or -")
        return None
    if speedup != 1:
        raise InputError("--speedup cannot be used with --source, which keeps real time")
    if name == "-":
        return Lines(0, rig.table)
    if rig.tracker is None:
        raise InputError("a camera or a video needs a [camera] section in the rig file")
    return Camera(int(name) if name.isdecimal() else name, rig.tracker)


def _dated_log() -> Path:
    stem = time.strftime("relay-%Y%m%d-%H%M%S")
    path, count = Path(f"{stem}.csv"), 1
    while path.exists():
        path = Path(f"{stem}-{(count := count + 1)}.csv")
    return path


def _report(log: "CommandLog", path: Path) -> None:
    print(f"all off after {log.times[-1]:,.0f} s; {len(log.times):,} commands are in {path}")
