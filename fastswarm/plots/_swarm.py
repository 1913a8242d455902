"""An arena, and a swarm in it with its ellipses."""

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.path import Path
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array
from fastswarm.arena import Arena, Circle, Maze, checked_radii, require_arena, wall_loops
from fastswarm.moments import Moments, moments

# Two standard deviations outline a uniformly filled ellipse exactly.
_SIGMAS = 2.0


def plot_arena(ax: Axes, arena: Arena) -> None:
    """Draw the walls and frame the axes around them, with equal scales.

    Args:
        ax: the Matplotlib axes.
        arena: any arena. What is solid in a maze is shaded.

    Raises:
        InputError: if `arena` is not one.
    """
    arena = require_arena(arena)
    outline: patches.Patch
    if isinstance(arena, Maze):
        outline = patches.PathPatch(_path(wall_loops(arena)))
        (left, bottom), (right, top) = arena.bounds
        frame = np.array([(left, bottom), (left, top), (right, top), (right, bottom)])
        around = wall_loops(arena.outline)[0][::-1] if isinstance(arena.outline, Circle) else frame
        solid = _path([around, *wall_loops(arena)])
        ax.add_artist(patches.PathPatch(solid, facecolor="0.85", linewidth=0, zorder=0.5))
    elif isinstance(arena, Circle):
        outline = patches.Circle(tuple(arena.center), arena.radius)
    else:
        outline = patches.Polygon(arena.vertices)
    outline.set(fill=False, edgecolor="0.2", linewidth=1.2)
    ax.add_patch(outline)
    low, high = arena.bounds
    margin = 0.02 * (high - low).max()
    ax.set_xlim(low[0] - margin, high[0] + margin)
    ax.set_ylim(low[1] - margin, high[1] + margin)
    ax.set_aspect("equal")


def _path(loops: list[Array]) -> Path:
    closed = (Path(np.vstack([loop, loop[:1]]), closed=True) for loop in loops)
    return Path.make_compound_path(*closed)


def plot_swarm(
    ax: Axes,
    positions: ArrayLike,
    arena: Arena | None = None,
    *,
    radius: ArrayLike = 0.0,
    goal_cov: ArrayLike | None = None,
    ellipse: bool = True,
    color: str = "tab:blue",
) -> None:
    """Draw (n, 2) positions, their ellipse in red and the goal's in green.

    Both ellipses are at two standard deviations, around the swarm's mean.

    Args:
        ax: the Matplotlib axes.
        positions: (n, 2).
        arena: drawn around them, if given.
        radius: a number, or (n,). Particles with a radius are drawn to scale.
        goal_cov: (2, 2), the covariance of the goal's ellipse.
        ellipse: False leaves out the swarm's own ellipse.
        color: of the particles.

    Raises:
        InputError: if an array has another shape, or is not finite.
    """
    points = finite_array("positions", positions, ("n", 2))
    radii = checked_radii(radius, len(points), None)
    if (largest := np.max(radii)) > 0:
        size = 2 * np.ravel(radii)
        discs = EllipseCollection(
            size, size, 0, units="xy", offsets=points, offset_transform=ax.transData
        )
        discs.set(facecolor=color, linewidth=0)
        ax.add_collection(discs, autolim=False)
        ax.update_datalim([points.min(axis=0) - largest, points.max(axis=0) + largest])
    else:
        area = float(np.clip(3000 / max(len(points), 1), 0.2, 16))
        ax.scatter(points[:, 0], points[:, 1], s=area, color=color, linewidths=0)
    current = moments(points)
    if goal_cov is not None:
        goal = Moments(current.mean, finite_array("goal_cov", goal_cov, (2, 2)))
        _add_ellipse(ax, goal, "tab:green", "--", "goal")
    if ellipse:
        _add_ellipse(ax, current, "tab:red", "-", "swarm")
        ax.plot(*current.mean, "+", color="tab:red")
    if arena is None:
        ax.set_aspect("equal")
        ax.autoscale_view()
    else:
        plot_arena(ax, arena)


def _add_ellipse(ax: Axes, of: Moments, color: str, line: str, label: str) -> None:
    center, semi_axes, angle = of.ellipse
    major, minor = 2 * _SIGMAS * semi_axes
    outline = patches.Ellipse(tuple(center), major, minor, angle=float(np.degrees(angle)))
    outline.set(fill=False, edgecolor=color, linestyle=line, linewidth=1.5, label=label, zorder=3)
    ax.add_patch(outline)
