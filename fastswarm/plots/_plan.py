"""A plan: where the robots start and end, and the way between."""

import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.lines import Line2D

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.planning import Plan, paths, wall_text
from fastswarm.plots._figure import new_figure, save_figure
from fastswarm.plots._swarm import plot_arena
from fastswarm.walls import NoSlip

_PAIR = ("tab:blue", "tab:orange")
_MOST_MOVES = 20_000  # of one robot's path; more would be a blur, and slow to draw
_MOST_POINTS = 50_000  # on it
_PIECES = 64  # of a move, so that slides and curves show


def plot_plan(ax: Axes, plan: Plan) -> None:
    """Draw the starts hollow and the goals filled.

    One or two robots get their paths. In a larger plan only the robot that starts furthest from
    its goal does, and only if the plan has at most 20,000 moves.

    Args:
        ax: the Matplotlib axes to draw on.
        plan: in any arena, with any walls.

    Raises:
        InputError: if `plan` is not a `Plan`.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, not {plan!r}")
    few = len(plan.goals) <= 2
    colors = list(_PAIR[: len(plan.goals)]) if few else ["tab:blue"]
    _robots(ax, plan, plan.starts, "none", colors if few else ["0.45"])
    _robots(ax, plan, plan.goals, colors, colors)
    pieces = int(np.clip(_MOST_POINTS / (len(plan.moves) + 1), 1, _PIECES))
    if few:
        for robot, color in enumerate(colors):
            path = paths(plan, [robot], pieces)[:, 0]
            ax.plot(*path.T, color=color, linewidth=1.3)
            _arrows(ax, path, pieces, color, _side(plan) / 25)
    elif len(plan.moves) <= _MOST_MOVES:
        path = paths(plan, [int(np.hypot(*(plan.goals - plan.starts).T).argmax())], pieces)[:, 0]
        ax.plot(*path.T, color="tab:orange", linewidth=0.4, alpha=0.7, zorder=0.5)
    plot_arena(ax, plan.arena)
    title = (
        f"{_count(plan.goals, 'robot')}, {_count(plan.moves, 'move')}, length {plan.length:,.6g}"
    )
    ax.set_title(title if plan.wall == NoSlip() else f"{title}\n{wall_text(plan.wall)}")


def draw_plan(path: str | os.PathLike[str], plan: Plan) -> None:
    """Write a picture of the plan, with a key."""
    across, up = np.ptp(plan.arena.bounds, axis=0)
    shape = np.clip(up / across, 0.25, 1.6)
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


def _side(plan: Plan) -> float:
    return float(np.ptp(plan.arena.bounds, axis=0).max())


def _count(items: Array, noun: str) -> str:
    return f"{len(items):,} {noun}{'' if len(items) == 1 else 's'}"


def _robots(ax: Axes, plan: Plan, points: Array, fill: str | list[str], edge: list[str]) -> None:
    """To scale, unless that would be too small to see."""
    share = 1 / 40 if len(points) <= 2 else 1 / 300 if plan.radius else 1 / 100
    size = max(2 * plan.radius, share * _side(plan))
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=points, offset_transform=ax.transData
    )
    line = 1.3 if len(points) <= 2 else 0.5 if len(points) <= 2000 else 0.2
    discs.set(facecolor=fill, edgecolor=edge, linewidth=line if fill == "none" else 0, zorder=3)
    ax.add_collection(discs, autolim=False)


def _arrows(ax: Axes, path: Array, pieces: int, color: str, shortest: float) -> None:
    """An arrowhead halfway along each move that takes the robot far enough to carry one."""
    steps = np.hypot(*np.diff(path, axis=0).T).reshape(-1, pieces)
    for move in np.flatnonzero(steps.sum(axis=1) > shortest)[:100]:
        covered = steps[move].cumsum()
        at = move * pieces + covered.searchsorted(covered[-1] / 2)
        middle, step = (path[at] + path[at + 1]) / 2, path[at + 1] - path[at]
        style = {"arrowstyle": "-|>", "color": color, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", middle + step * (shortest / 4 / np.hypot(*step)), middle, arrowprops=style)
