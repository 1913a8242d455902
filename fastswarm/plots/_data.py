"""The picture of `fastswarm moments`: a file's last frame, and its moments through time."""

import os
from collections.abc import Mapping

import numpy as np
from matplotlib.ticker import MaxNLocator

from fastswarm._base.checks import Array
from fastswarm.plots._figure import literal, new_figure, save_figure
from fastswarm.plots._swarm import plot_swarm

_PANELS = {
    "mean": {"mean_x": "x", "mean_y": "y"},
    "covariance": {"var_x": "var x", "var_y": "var y", "cov_xy": "cov xy"},
    "particles": {"n": "n"},
}


def draw_data(
    path: str | os.PathLike[str], positions: Array, summary: Mapping[str, Array], title: str
) -> None:
    """Draw (n, 2) or (frames, n, 2) positions. The summary's first column labels the frames."""
    counts = summary["n"]
    label, labels = next(iter(summary.items()))
    last = np.flatnonzero(counts)[-1]
    points = np.ma.compress_rows(np.ma.asarray(positions.reshape(len(counts), -1, 2)[last]))
    series = len(counts) > 1
    panels = [name for name in _PANELS if series and (name != "particles" or np.ptp(counts))]
    figure = new_figure(10 if series else 5.5, 5)
    figure.suptitle(literal(title))
    axes = figure.subplot_mosaic([["swarm", name] for name in panels] or [["swarm"]])
    swarm = axes["swarm"]
    plot_swarm(swarm, points)
    when = f" at {label} {labels[last]:.10g}" if series else ""
    swarm.set(xlabel="x", ylabel="y", adjustable="datalim")
    swarm.set_title(f"{len(points):,} particles{when}, with the 2σ ellipse", fontsize="medium")
    for name in panels:
        ax = axes[name]
        for column, legend in _PANELS[name].items():
            ax.plot(labels, summary[column], ".-" if len(labels) <= 50 else "-", label=legend)
        ax.set_ylabel(name)
        ax.tick_params(labelbottom=name == panels[-1])
        if label != "time":
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        if name == "particles":
            ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
        else:
            ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    if series:
        axes[panels[-1]].set_xlabel(label)
    save_figure(figure, path)
