"""One final quantity over the swept values: a curve, a heat map, or a scatter for a sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize

from fastswarm._base.checks import Array, suggestion
from fastswarm._base.errors import InputError
from fastswarm.plots._figure import literal
from fastswarm.plots._study_results import StudyResults

_MOST_TICKS = 9
_LONGEST_LABEL = 48


def shortened(text: str) -> str:
    return literal(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")


def varied(results: StudyResults) -> list[str]:
    return [key for key, values in results.swept.items() if len(np.unique(values)) > 1]


def plot_sweep(
    ax: Axes,
    results: StudyResults,
    name: str = "final_cov_xy",
    *,
    by: Sequence[str] | None = None,
    confidence: float = 0.95,
) -> None:
    """Draw the mean over replicas of `name` against one or two swept keys (default: the first).

    A curve has bars for the confidence interval. A heat map averages over any further keys.

    Args:
        ax: the axes to draw on.
        results: a study, from `load_results` or `run_study`.
        name: an array with one value for each replica, such as "final_var_x" or "success".
        by: one or two swept keys.
        confidence: the level of a curve's bars.

    Raises:
        InputError: if the study has no such array or key, or no sweep.
    """
    keys = [by] if isinstance(by, str) else list(by or varied(results)[:2])
    if not results.swept:
        raise InputError(f"{results.path} has no sweep to draw")
    for key in keys:
        if key not in results.swept:
            raise InputError(f"{key!r} was not swept. {suggestion(key, results.swept)}")
    if len(set(keys)) != len(keys) or not 1 <= len(keys) <= 2:
        raise InputError(f"a sweep is drawn against one or two different keys, not {keys}")
    summary = results.summary(name, confidence=confidence)
    if summary.mean.ndim != 1:
        raise InputError(f"{name} changes over time; draw final_{name}")
    title = name.replace("final_", "final ").replace("success", "success rate")
    grid, alone = results.sweep_method == "grid", len(varied(results)) <= len(keys)
    if len(keys) == 1:
        x = _place(ax, "x", results, keys[0])
        order = np.argsort(x, kind="stable")
        bars = np.abs(np.stack([summary.ci_low, summary.ci_high]) - summary.mean)[:, order]
        joined = grid and alone and results.swept[keys[0]].dtype.kind != "O"
        style = "o-" if joined else "o"
        ax.errorbar(x[order], summary.mean[order], bars, fmt=style, markersize=4, capsize=2)
        ax.set_ylabel(title)
        ax.grid(alpha=0.25)
        if name == "success":
            ax.set_ylim(-0.03, 1.03)
        return
    colors = _colors(name, summary.mean)
    drawn: Any
    if grid:
        (x, columns), (y, rows) = (
            _categories(ax, axis, results.swept[key]) for axis, key in zip("xy", keys, strict=True)
        )
        known = ~np.isnan(summary.mean)
        total, count = np.zeros((2, rows, columns))
        np.add.at(total, (y[known], x[known]), summary.mean[known])
        np.add.at(count, (y[known], x[known]), 1)
        cells = np.ma.masked_where(count == 0, total / count.clip(1))
        drawn = ax.imshow(cells, origin="lower", aspect="auto", interpolation="nearest", **colors)
        ax.set(xlabel=literal(keys[0]), ylabel=literal(keys[1]))
        title += "" if alone else ", averaged over other keys"
    else:
        x, y = (_place(ax, axis, results, key) for axis, key in zip("xy", keys, strict=True))
        area = float(np.clip(6000 / len(x), 3, 60))
        drawn = ax.scatter(x, y, area, summary.mean, edgecolors="0.5", linewidths=0.2, **colors)
    ax.figure.colorbar(drawn, ax=ax, label=title)


def _colors(name: str, values: Array) -> dict[str, Any]:
    if name == "success":
        return {"cmap": "viridis", "norm": Normalize(0, 1)}
    values = np.nan_to_num(values)
    signed = name.endswith(("cov_xy", "correlation")) and values.min() < -0.2 * values.max() < 0
    balanced = signed and values.max() > -0.2 * values.min()
    return {"cmap": "RdBu_r", "norm": CenteredNorm()} if balanced else {"cmap": "viridis"}


def _categories(ax: Axes, axis: str, values: Array) -> tuple[Array, int]:
    """Each value's rank, and how many there are. The axis is labelled with them."""
    levels = list(dict.fromkeys(values.tolist()))
    if values.dtype.kind != "O":
        levels.sort()
    ticks = range(0, len(levels), -(-len(levels) // _MOST_TICKS))
    texts = [shortened(f"{v:.3g}" if isinstance(v, float) else str(v)) for v in levels]
    crowded = axis == "x" and sum(len(texts[tick]) + 1 for tick in ticks) > 36
    slant = {"rotation": 30, "ha": "right", "fontsize": "small"} if crowded else {}
    getattr(ax, f"set_{axis}ticks")(ticks, [texts[tick] for tick in ticks], **slant)
    rank = {level: index for index, level in enumerate(levels)}
    return np.array([rank[value] for value in values.tolist()]), len(levels)


def _place(ax: Axes, axis: str, results: StudyResults, key: str) -> Array:
    """Where each point lies along the axis: to scale if that is possible."""
    values = results.swept[key]
    ax.set(**{f"{axis}label": literal(key)})
    if values.dtype.kind == "O" or not np.isfinite(values).all():
        return _categories(ax, axis, values)[0]
    if key in results.log_keys:
        ax.set(**{f"{axis}scale": "log"})
    return values
