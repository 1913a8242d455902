"""Pictures of a study: moments over time with their bands, and whole pages of panels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from fastswarm._base.errors import InputError
from fastswarm.plots._figure import literal, new_figure
from fastswarm.plots._study_results import StudyResults
from fastswarm.plots._study_sweep import plot_sweep, shortened, varied
from fastswarm.plots._swarm import plot_swarm

_MOST_BANDS, _MOST_SWARMS = 6, 4
_BAND = (0.05, 0.95)
# Red and green are left to the ellipses.
_COLORS = ("tab:blue", "tab:orange", "tab:purple", "tab:cyan", "tab:brown", "tab:gray")
_WIDTH = 12.0


def _shown(results: StudyResults, most: int) -> list[int]:
    order = np.arange(len(results.points))
    if results.sweep_method != "grid":
        # A sample is in no order, so spread them over its first key.
        order = np.argsort(next(iter(results.swept.values())), kind="stable")
    places = np.linspace(0, len(order) - 1, min(len(order), most))
    return order[places.round().astype(int)].tolist()


def plot_bands(
    ax: Axes, results: StudyResults, name: str = "cov_xy", *, points: Sequence[int] | None = None
) -> None:
    """Draw a moment over time: the mean, and a band that holds 90% of the replicas.

    Args:
        ax: the axes to draw on.
        results: a study, from `load_results` or `run_study`.
        name: a moment, such as "var_x", or "share".
        points: the indices of the points to draw. By default up to 6, spread over the sweep.

    Raises:
        InputError: if `name` is not recorded over time, or an index is out of range.
    """
    chosen = _shown(results, _MOST_BANDS) if points is None else list(points)
    summary = results.summary(name, quantiles=_BAND, points=chosen)
    if summary.mean.ndim != 2:
        raise InputError(f"{name} is not recorded over time; draw a moment such as 'cov_xy'")
    for row, index in enumerate(chosen):
        point, color = results.points[index], _COLORS[row % len(_COLORS)]
        low, high = (summary.quantiles[level][row] for level in _BAND)
        ax.fill_between(results.time, low, high, color=color, alpha=0.25, linewidth=0)
        ax.plot(results.time, summary.mean[row], color=color, label=_name(results, index))
        entry = {"var_x": (0, 0), "var_y": (1, 1), "cov_xy": (0, 1)}.get(name)
        if entry and point.goal_cov() is not None:
            times = results.time[results.time <= point.duration]
            goals = np.array([point.goal_cov(time) for time in times])[:, *entry]
            ax.step(times, goals, "--", where="post", color=color, linewidth=0.9)
    ax.set(xlabel="time", ylabel=name)
    ax.margins(x=0)
    ax.grid(alpha=0.25)
    if "time_to_goal" in results:
        # Controllers often finish long before their time is up, and the record then stands still.
        moving = np.flatnonzero((np.abs(np.diff(summary.mean)) > 0).any(axis=0))
        if len(moving):
            ax.set_xlim(0, min(1.15 * results.time[moving[-1] + 1], results.time[-1]))


def _name(results: StudyResults, index: int, separator: str = ", ") -> str:
    values = results.points[index].values
    tails = [key.rpartition(".")[2] for key in values]
    brief = len(set(tails)) == len(tails) > 1 and not any(map(str.isdecimal, tails))
    pairs = zip(tails if brief else values, values.values(), strict=True)
    texts = (f"{key} = {f'{v:.3g}' if isinstance(v, float) else v}" for key, v in pairs)
    return separator.join(map(shortened, texts))


def _page(results: StudyResults, heights: Sequence[float]) -> tuple[Figure, Any]:
    figure = new_figure(_WIDTH, sum(heights) + 0.3)
    if results.title:
        figure.suptitle(literal(results.title[:120]))
    return figure, figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]


def _band_caption(results: StudyResults, shown: int) -> str:
    some = f"; {shown} of {len(results.points):,} points" * (shown < len(results.points))
    if results.replicas == 1:
        return f"One replica{some}"
    return f"Mean and 5–95% band of {results.replicas:,} replicas{some}"


def _legend_below(row: SubFigure, ax: Axes) -> None:
    handles, labels = ax.get_legend_handles_labels()
    if labels:
        columns = int(np.clip(160 // (max(map(len, labels)) + 8), 1, _MOST_BANDS))
        row.legend(handles, labels, loc="outside lower center", ncols=columns, fontsize="small")


def overview(results: StudyResults) -> Figure:
    """Covariance or share over time, the outcome over the sweep, and some final swarms."""
    shown = _shown(results, _MOST_SWARMS if len(results.points) > _MOST_BANDS else _MOST_BANDS)
    heights = [4.2]
    if "final_positions" in results:
        width, height = np.ptp(results.points[0].arena.bounds, axis=0)
        captions = 0.4 + 0.2 * len(results.swept)
        heights.append(captions + np.clip(_WIDTH / len(shown) * height / width, 1.0, 4.0))
    figure, rows = _page(results, heights)
    series = "share" if "share" in results else "cov_xy"
    ends = [name for name in ("success", "time_to_goal") if name in results] or [f"final_{series}"]
    ends = ends if varied(results) else []
    ratios = [1.7] + [1.0] * len(ends)
    bands, *panels = rows[0].subplots(1, len(ratios), squeeze=False, width_ratios=ratios)[0]
    plot_bands(bands, results, series, points=shown)
    bands.set_title(_band_caption(results, len(shown)), fontsize="medium")
    _legend_below(rows[0], bands)
    for ax, name in zip(panels, ends, strict=True):
        plot_sweep(ax, results, name)
    for row in rows[1:]:
        _final_swarms(row, results, shown)
    return figure


def _final_swarms(row: SubFigure, results: StudyResults, shown: Sequence[int]) -> None:
    axes = row.subplots(1, len(shown), squeeze=False)[0]
    for ax, index, color in zip(axes, shown, _COLORS, strict=False):
        point = results.points[index]
        # Beyond this many, more particles take long to draw and show nothing new.
        some = slice(None, None, -(-point.n // 200_000))
        goal, targets = point.goal_cov(point.duration), point.goal_positions()
        region = point.region()
        ellipse = goal is not None or (targets is None and region is None)
        style: dict[str, Any] = {"radius": point.radii()[some], "color": color, "ellipse": ellipse}
        plot_swarm(ax, point.final_positions()[some], point.arena, goal_cov=goal, **style)
        extras = [
            "its 2σ ellipse" + " in red and the goal's in green" * (goal is not None)
        ] * ellipse
        if targets is not None:
            size = float(np.clip(40 / np.sqrt(point.n), 1, 9))
            ax.plot(*targets.T, "+", color="black", markersize=size)
            extras.append("the goals as crosses" if len(targets) > 1 else "the goal as a cross")
        if region is not None:
            ax.fill(*region.T, color="tab:green", alpha=0.15, linewidth=0, zorder=0.4)
            extras.append("the region of the share shaded green")
        ax.set_title(_name(results, index, "\n"), fontsize="small")
        ax.set_axis_off()
    row.supxlabel(f"The first replica at the end, with {' and '.join(extras)}", fontsize="medium")


def report_page(
    results: StudyResults, names: Sequence[str], by: Sequence[str] | None, confidence: float
) -> Figure | None:
    """Each quantity over time and over the sweep; None if there is neither to draw."""
    series = [name for name in names if f"final_{name}" in results]
    ends = [f"final_{name}" if name in series else name for name in names]
    ends = ends if by or varied(results) else []
    groups = [group for group in (series, ends) if group]
    if not groups:
        return None
    figure, rows = _page(results, [0.6 + 2.8 * -(-len(group) // 3) for group in groups])
    for row, group in zip(rows, groups, strict=True):
        shape = -(-len(group) // 3), min(len(group), 3)
        for place, name in enumerate(group, 1):
            ax = row.add_subplot(*shape, place)
            if group is series:
                plot_bands(ax, results, name)
            else:
                plot_sweep(ax, results, name, by=by, confidence=confidence)
        if group is series:
            shown = len(_shown(results, _MOST_BANDS))
            row.suptitle(_band_caption(results, shown), fontsize="medium")
            _legend_below(row, ax)
    return figure
