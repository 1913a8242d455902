"""A route through a grid: where the particles are along the way."""

import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fastswarm.control.delivery import distances_from
from fastswarm.planning import Route
from fastswarm.planning.gather import STEPS, Grid
from fastswarm.plots._figure import new_figure, save_figure

_WALL, _FREE, _GOAL = "0.8", "white", "#a6dba0"
_STAGES = (0.0, 0.1, 0.3, 0.5, 0.75, 1.0)  # shares of the route


def plot_route(ax: Axes, route: Route, made: int) -> None:
    """Draw the particles after `made` moves, larger where more have merged, and one's path."""
    grid = Grid(route.free, route.directions)
    starts = grid.numbers("the start", route.starts)
    end = route.starts[0] if route.goal is None else route.goal
    distance = distances_from(grid.moves, grid.numbers("the goal", np.array([end])))
    path, (cells, counts) = [starts[distance[starts].argmax()]], np.unique_counts(starts)
    for k, direction in enumerate((route.moves[:made, None] == STEPS).all(axis=2).argmax(axis=1)):
        cells = grid.moves[cells, direction]
        path.append(grid.moves[path[-1], direction])
        if k % 16 == 0 or k == made - 1:
            cells, merged = np.unique_inverse(cells)
            counts = np.bincount(merged, counts)

    image = route.free[::-1].astype(np.uint8)
    if route.goal is not None:
        x, y = grid.places[(distance >= 0) & (distance <= route.within)].T
        image[y, x] = 2
        ax.plot(*route.goal, "+", color="darkgreen", zorder=4)
    colors = ListedColormap([_WALL, _FREE, _GOAL])
    ax.imshow(image, cmap=colors, vmin=0, vmax=2, origin="lower", interpolation="nearest")
    ax.plot(*grid.places[path].T, color="tab:orange", linewidth=0.8)
    area = np.clip(4000 / len(cells), 0.1, 5) + 60 * counts / max(counts.sum(), 20)
    x, y = grid.places[cells].T
    ax.scatter(x, y, s=area, color="tab:blue", linewidths=0, zorder=3)
    ax.locator_params(integer=True)
    ax.set_title(f"move {made:,}: {len(cells):,} cell{'' if len(cells) == 1 else 's'} occupied")


def draw_route(path: str | os.PathLike[str], route: Route) -> None:
    """Write a picture of six stages of the route, with a key."""
    shape = np.clip(route.free.shape[0] / route.free.shape[1], 0.25, 1.5)
    figure = new_figure(11, 2 * (3.4 * shape + 0.4) + 0.6)
    for ax, stage in zip(
        figure.subplots(2, 3, sharex=True, sharey=True).flat, _STAGES, strict=True
    ):
        plot_route(ax, route, round(stage * len(route.moves)))
    key = [
        Line2D([], [], ls="", marker="o", color="tab:blue", label="particles"),
        Line2D([], [], color="tab:orange", label="path of one particle"),
        *([] if route.goal is None else [Patch(color=_GOAL, label="goal")]),
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, path)
