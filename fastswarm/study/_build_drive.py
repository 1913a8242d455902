"""The table that drives a swarm, turned into commands or a controller's arguments."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Box
from fastswarm.study._build_arena import build_walls, vessels_of
from fastswarm.study._files import Files
from fastswarm.study._schema import PointTable
from fastswarm.study._schema_drive import (
    ControlTable,
    DeliverTable,
    GoalTable,
    InputsTable,
    PlaceTable,
    PlanTable,
    StepTable,
)
from fastswarm.study._schema_scene import ArenaTable
from fastswarm.study._setup import Control, Delivery, Drive, OpenLoop, Placing

MAX_COMMANDS = 10**7


def build_drive(point: PointTable, table: ArenaTable, arena: Arena, files: Files) -> Drive:
    """The drive of a scenario that gives its own arena and start."""
    if point.inputs is not None:
        return _inputs(point.inputs, files)
    if point.control is not None:
        return _control(point.control, arena)
    if point.place is not None:
        return _placing(point.place, np.array(point.place.goals), arena)
    assert point.deliver is not None
    if point.deliver.goal is None and table.shape != "vessels":
        raise InputError("the key 'deliver.goal' is missing")
    goal = point.deliver.goal or vessels_of(table, files)[1]
    return Delivery(np.array([goal]), point.deliver.max_time, _options(point.deliver, arena))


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


def planned(
    point: PointTable, table: PlanTable, files: Files
) -> tuple[Arena, Array, float, OpenLoop]:
    """The arena, starts, radius and commands of a saved plan."""
    given = {*point.model_fields_set, *(f"swarm.{key}" for key in point.swarm.model_fields_set)}
    for key in ("arena", "start", "swarm.radius", "swarm.radii"):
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
    timed = [(goal.time, _cov(goal)) for goal in goals]
    return Control(timed, table.max_time, _options(table, arena))


def _options(table: ControlTable | PlaceTable | DeliverTable, arena: Arena) -> dict[str, Any]:
    options = table.model_dump(exclude={"goal", "goals", "max_time", "model_walls"})
    if table.model_walls is not None:
        options["model_wall"] = build_walls(table.model_walls, arena)
    return options


def _placing(table: PlaceTable, goals: Array, arena: Arena) -> Placing:
    return Placing(goals, table.max_time, _options(table, arena))


def staged(point: PointTable, table: PlaceTable) -> tuple[Arena, Array, Placing]:
    """An arena and starts that suit the formation, and its goals in that arena."""
    from fastswarm.control.placing import stage_formation

    if "start" in point.model_fields_set:
        raise InputError(
            "[place] lays out the start when there is no [arena]; give both or neither"
        )
    wall = build_walls(table.model_walls or point.walls, Box(1, 1))
    swarm = point.swarm
    staging = stage_formation(table.goals, swarm.radius, wall=wall, speed_spread=swarm.speed_spread)
    return staging.arena, staging.starts, _placing(table, staging.goals, staging.arena)
