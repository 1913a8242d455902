"""One point's checked tables, turned into arenas, walls and arrays."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena
from fastswarm.study._build_arena import build_arena, build_walls
from fastswarm.study._files import Files
from fastswarm.study._schema import (
    ControlTable,
    GoalTable,
    InputsTable,
    PlanTable,
    PointTable,
    StartTable,
    StepTable,
)
from fastswarm.study._setup import Control, NamedLayout, OpenLoop, Setup

MAX_COMMANDS = 10**7


def build_setup(point: PointTable, label: str, seed: int, files: Files) -> Setup:
    drives = [name for name in ("inputs", "plan", "control") if getattr(point, name) is not None]
    if len(drives) != 1:
        found = " and ".join(f"[{name}]" for name in drives) or "none"
        raise InputError(f"exactly one of [inputs], [plan] and [control] is needed; found {found}")
    start: NamedLayout | Array
    drive: OpenLoop | Control
    radius = point.swarm.radius
    if point.plan is not None:
        arena, start, radius, drive = _plan(point, point.plan, files)
    elif point.arena is None:
        raise InputError("the table [arena] is missing")
    else:
        arena, start = build_arena(point.arena, files), _start(point.start, files)
        if point.inputs is not None:
            drive = _inputs(point.inputs, files)
        elif point.control is not None:
            drive = _control(point.control, arena)
    if not 0 < drive.duration < math.inf:
        raise InputError(f"[{drives[0]}] must last a positive, finite time, not {drive.duration:g}")
    n = point.swarm.n
    if not isinstance(start, NamedLayout):
        if n not in (None, len(start)):
            raise InputError(f"swarm.n is {n}, but {len(start)} starting positions are given")
        n = len(start)
    elif n is None:
        raise InputError("the key 'swarm.n' is missing: how many particles are there?")
    elif start.name in ("uniform", "gaussian") and n > 1 and radius and point.swarm.collisions:
        # In a sparse swarm, the first overlap might come only hours into the study.
        raise InputError(
            f'layout = "{start.name}" puts discs on top of each other; use "scattered" or "grid", '
            f"or set swarm.collisions = false"
        )
    if isinstance(drive, Control):
        from fastswarm.control import check_goal

        for _, cov in drive.goals:
            check_goal(cov, arena, n=n, radius=radius if point.swarm.collisions else 0.0)
    options = point.swarm.model_dump(exclude={"n", "radius"})
    wall = build_walls(point.walls, arena, point.arena.obstacles if point.arena else ())
    return Setup(label, seed, arena, wall, n, radius, options, start, drive)


def _start(table: StartTable, files: Files) -> NamedLayout | Array:
    if table.positions is not None:
        return np.array(table.positions)
    if table.file is None:
        return NamedLayout(table.layout, table.given("layout"))
    from fastswarm.interop import read_positions

    options = table.given("file", "offset") | {"frame": table.frame}
    positions = files.parse(table.file, read_positions, **options)
    return positions + table.offset if table.offset else positions


def _command(step: StepTable, speed: float) -> tuple[float, float, float]:
    if step.velocity is not None and step.dt is not None:
        return step.velocity[0], step.velocity[1], step.dt
    if step.degrees is not None and step.distance is not None:
        # Whole quarter turns are exact, because a no-slip wall frees a particle at any angle.
        quarters, rest = divmod(step.degrees, 90.0)
        x, y = math.cos(math.radians(rest)), math.sin(math.radians(rest))
        for _ in range(int(quarters) % 4):
            x, y = -y, x
        return speed * x + 0.0, speed * y + 0.0, step.distance / speed
    velocities, dt = _at_speed(np.array([step.move]), speed)
    return velocities[0, 0], velocities[0, 1], dt[0]


def _at_speed(moves: Array, speed: float) -> tuple[Array, Array]:
    with np.errstate(over="ignore"):
        dt = np.hypot(*moves.T) / speed
    return moves / np.where(dt > 0, dt, 1.0)[:, None], dt


def _inputs(table: InputsTable, files: Files) -> OpenLoop:
    if table.file is not None:
        from fastswarm.interop import read_schedule

        velocities, dt = files.parse(table.file, read_schedule, **table.given("file", "repeat"))
    else:
        commands = np.array([_command(step, table.speed) for step in table.steps or ()])
        velocities, dt = commands[:, :2], commands[:, 2]
    if len(dt) * table.repeat > MAX_COMMANDS:
        raise InputError(
            f"[inputs] has {len(dt) * table.repeat:,} commands; the limit is {MAX_COMMANDS:,}"
        )
    return OpenLoop(velocities, dt, table.repeat)


def _read_plan(path: Path, speed: float) -> tuple[Any, Array, Array]:
    from fastswarm.planning import Plan

    plan = Plan.load(path)
    return plan, *_at_speed(plan.moves, speed)


def _plan(
    point: PointTable, table: PlanTable, files: Files
) -> tuple[Arena, Array, float, OpenLoop]:
    given = {*point.model_fields_set, *(f"swarm.{key}" for key in point.swarm.model_fields_set)}
    for key in ("arena", "start", "swarm.radius"):
        if key in given:
            raise InputError(f"'{key}' comes from the plan; remove it from the scenario")
    plan, velocities, dt = files.parse(table.file, _read_plan, speed=table.speed)
    default = plan.radius or 0.01 * float(np.ptp(plan.arena.bounds, axis=0).min())
    schedule = OpenLoop(velocities, dt, 1, plan.goals, table.tolerance or default)
    return plan.arena, plan.starts, plan.radius, schedule


def _cov(goal: GoalTable) -> list[list[float]]:
    cov_xy = goal.cov_xy or (goal.correlation or 0.0) * math.sqrt(goal.var_x * goal.var_y)
    return [[goal.var_x, cov_xy], [cov_xy, goal.var_y]]


def _control(table: ControlTable, arena: Arena) -> Control:
    goals = [table.goal] if table.goal else table.goals or []
    times = np.array([goal.time for goal in goals])
    if times[0] != 0 or (np.diff(times) <= 0).any() or times[-1] >= table.max_time:
        raise InputError(
            "each goal needs a 'time' later than the one before it, from 0 for the first to less "
            "than control.max_time for the last"
        )
    options = table.model_dump(exclude={"goal", "goals", "max_time", "model_walls"})
    if table.model_walls is not None:
        options["model_wall"] = build_walls(table.model_walls, arena)
    return Control([(goal.time, _cov(goal)) for goal in goals], table.max_time, options)
