"""A plan: where the robots start and end, and the way between."""

import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.lines import Line2D

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.planning import Plan
from fastswarm.plots._figure import new_figure, save_figure
from fastswarm.plots._swarm import plot_arena

_PAIR = ("tab:blue", "tab:orange")
_MOST_MOVES = 20_000  # of one robot's path; more would be a blur, and slow to draw


def plot_plan(ax: Axes, plan: Plan) -> None:
    """Draw the starts hollow and the goals filled.

    One or two robots get their paths. In a larger plan only the robot that starts furthest from
    its goal does, and only if the plan has at most 20,000 moves.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, not {plan!r}")
    few = len(plan.goals) <= 2
    colors = list(_PAIR[: len(plan.goals)]) if few else ["tab:blue"]
    _robots(ax, plan, plan.starts, "none", colors if few else ["0.45"])
    _robots(ax, plan, plan.goals, colors, colors)
    side = max(plan.arena.width, plan.arena.height)
    if few:
        for start, color in zip(plan.starts, colors, strict=True):
            path = _path(plan, start)
            ax.plot(*path.T, color=color, linewidth=1.3)
            _arrows(ax, path, color, side / 25)
    elif len(plan.moves) <= _MOST_MOVES:
        start = plan.starts[np.hypot(*(plan.goals - plan.starts).T).argmax()]
        ax.plot(*_path(plan, start).T, color="tab:orange", linewidth=0.4, alpha=0.7, zorder=0.5)
    plot_arena(ax, plan.arena)
    ax.set_title(
        f"{_count(plan.goals, 'robot')}, {_count(plan.moves, 'move')}, length {plan.length:,.6g}"
    )


def draw_plan(path: str | os.PathLike[str], plan: Plan) -> None:
    """Write a picture of the plan, with a key."""
    shape = np.clip(plan.arena.height / plan.arena.width, 0.25, 1.6)
    width = 7.0 / max(shape, 1.0) ** 0.7
    figure = new_figure(width, (width - 0.6) * shape + 1.1)
    ax = figure.subplots()
    plot_plan(ax, plan)
    few = len(plan.goals) <= 2
    key = [
        Line2D([], [], ls="", marker="o", color="0.45", fillstyle="none", label="start"),
        Line2D([], [], ls="", marker="o", color="0.45" if few else "tab:blue", label="goal"),
    ]
    if not few and ax.lines:
        key.append(Line2D([], [], color="tab:orange", label="path of one robot"))
    figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, path)


def _count(items: Array, noun: str) -> str:
    return f"{len(items):,} {noun}{'' if len(items) == 1 else 's'}"


def _robots(ax: Axes, plan: Plan, points: Array, fill: str | list[str], edge: list[str]) -> None:
    """To scale, unless that would be too small to see."""
    share = 1 / 40 if len(points) <= 2 else 1 / 300 if plan.radius else 1 / 100
    size = max(2 * plan.radius, share * max(plan.arena.width, plan.arena.height))
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=points, offset_transform=ax.transData
    )
    line = 1.3 if len(points) <= 2 else 0.5 if len(points) <= 2000 else 0.2
    discs.set(facecolor=fill, edgecolor=edge, linewidth=line if fill == "none" else 0, zorder=3)
    ax.add_collection(discs, autolim=False)


def _path(plan: Plan, start: Array) -> Array:
    """(k + 1, 2): one robot after each move. Robots never push each other, so it can go alone."""
    sides = np.array([plan.arena.width, plan.arena.height])
    low, (right, top), near = plan.radius, (sides - plan.radius).tolist(), 1e-12 * sides.max()
    x, y = start.tolist()
    path = [(x, y)]
    for dx, dy in plan.moves.tolist():
        share = 1.0
        for gap, toward in ((x - low, -dx), (right - x, dx), (y - low, -dy), (top - y, dy)):
            if gap <= near and toward >= 0:
                share = 0.0
            elif toward > 0:
                share = min(share, gap / toward)
        x, y = x + share * dx, y + share * dy
        path.append((x, y))
    return np.array(path)


def _arrows(ax: Axes, path: Array, color: str, shortest: float) -> None:
    """An arrowhead halfway along each leg that is long enough to carry one."""
    legs = np.diff(path, axis=0)
    long = np.hypot(*legs.T) > shortest
    for start, leg in zip(path[:-1][long][:100], legs[long], strict=False):
        style = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", start + 0.55 * leg, start + 0.5 * leg, arrowprops=style)
