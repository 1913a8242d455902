"""A plan on a rig: its units, and what eight lights make of it."""

import numpy as np

from fastswarm._base.checks import Array, positive
from fastswarm._base.errors import InputError
from fastswarm.arena import Box
from fastswarm.hardware._follow import follow
from fastswarm.hardware._lights import heading
from fastswarm.hardware._mixing import Command
from fastswarm.hardware._rig import Rig
from fastswarm.planning import Plan
from fastswarm.swarm import Swarm


def in_metres(plan: Plan, table: Box, scale: float | None) -> Plan:
    """The plan at `scale` metres a unit, or else as large as fits on the table."""
    largest = min(table.width / plan.arena.width, table.height / plan.arena.height)
    scale = largest if scale is None else positive("scale", scale)
    if scale > largest * (1 + 1e-9):
        raise InputError(f"the plan fits on the table up to a scale of {largest:g}, not {scale:g}")
    arena = Box(plan.arena.width * scale, plan.arena.height * scale)
    return Plan(
        plan.moves * scale, arena, plan.starts * scale, plan.goals * scale, plan.radius * scale
    )


def rehearse(plan: Plan, rig: Rig) -> tuple[list[Command], float]:
    """The commands for a plan, and how far they leave ideal robots from their goals."""
    commands = follow(plan, rig.speed, rig.hold)
    swarm = Swarm(plan.starts, plan.arena, radius=plan.radius)
    if commands:
        swarm.run([rig.speed * heading(light) for light, _ in commands], [t for _, t in commands])
    return commands, plan_error(plan, swarm.positions)


def plan_error(plan: Plan, positions: Array) -> float:
    return float(np.linalg.norm(positions - plan.goals, axis=1).max())


def caveats(plan: Plan, rig: Rig, miss: float) -> list[str]:
    """Why the rig as described will not do what the plan does."""
    found = []
    if not np.allclose(plan.arena.vertices, rig.table.vertices, rtol=1e-3):
        found.append(
            f"the plan needs walls {plan.arena.width:.4g} by {plan.arena.height:.4g} m, but the "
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
