"""A plan on a rig: its units, and what eight lights make of it."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, positive
from fastswarm._base.errors import InputError
from fastswarm.arena import Box
from fastswarm.hardware._follow import follow, table_of
from fastswarm.hardware._lights import heading
from fastswarm.hardware._mixing import Command
from fastswarm.hardware._rig import Rig
from fastswarm.planning import Plan
from fastswarm.swarm import Swarm
from fastswarm.walls import BoundaryLayer


def in_metres(plan: Plan, table: Box, scale: float | None) -> Plan:
    """The plan at `scale` metres a unit, or else as large as fits on the table."""
    box = table_of(plan)
    largest = min(table.width / box.width, table.height / box.height)
    scale = largest if scale is None else positive("scale", scale)
    if scale > largest * (1 + 1e-9):
        raise InputError(f"the plan fits on the table up to a scale of {largest:g}, not {scale:g}")
    lengths = {name: getattr(plan, name) * scale for name in ("moves", "starts", "goals", "radius")}
    arena = Box(box.width * scale, box.height * scale)
    return replace(plan, arena=arena, wall=_scaled(plan.wall, scale), **lengths)


def _scaled(wall: Any, scale: float) -> Any:
    if isinstance(wall, tuple):
        return tuple(_scaled(each, scale) for each in wall)
    if isinstance(wall, BoundaryLayer):
        return replace(wall, thickness=wall.thickness * scale)
    return wall


def rehearse(plan: Plan, rig: Rig) -> tuple[list[Command], float]:
    """The commands for a plan, and how far they leave ideal robots from their goals."""
    commands = follow(plan, rig.speed, rig.hold)
    swarm = Swarm(plan.starts, plan.arena, plan.wall, plan.radius)
    if commands:
        swarm.run([rig.speed * heading(light) for light, _ in commands], [t for _, t in commands])
    return commands, plan_error(plan, swarm.positions)


def plan_error(plan: Plan, positions: Array) -> float:
    return float(np.linalg.norm(positions - plan.goals, axis=1).max())


def caveats(plan: Plan, rig: Rig, miss: float) -> list[str]:
    """Why the rig as described will not do what the plan does."""
    found, box = [], table_of(plan)
    if not np.allclose(box.vertices, rig.table.vertices, rtol=1e-3):
        found.append(
            f"the plan needs walls {box.width:.4g} by {box.height:.4g} m, but the "
            f"table is {rig.table.width:g} by {rig.table.height:g} m"
        )
    if abs(plan.radius - rig.radius) > 0.01 * rig.radius:
        found.append(
            f"the plan is for robots of radius {plan.radius:.4g} m, but the rig's have "
            f"{rig.radius:g} m"
        )
    if miss > rig.radius:
        found.append(
            "eight lights cannot follow this plan: it has details finer than the "
            f"{1000 * rig.speed * rig.hold:g} mm that a robot covers in one hold (try a shorter "
            "--hold), or needs a robot exactly in a corner (try another planning method)"
        )
    return found
