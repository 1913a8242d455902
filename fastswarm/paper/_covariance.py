"""144 discs in the authors' box, in open and in closed loop."""

from typing import Any

import numpy as np

from fastswarm import layouts
from fastswarm.arena import Box
from fastswarm.control import steer
from fastswarm.moments import Moments
from fastswarm.paper._part import Part, Result
from fastswarm.plots import new_figure, plot_moments, plot_swarm
from fastswarm.swarm import Swarm
from fastswarm.walls import BoundaryLayer

_BOX, _N, _RADIUS, _SPEED, _LAYER = Box(36.93, 20.6), 144, 0.2, 3.5, 1.67
# Exact columns of discs would stand on end for ever.
_JITTER = 0.05

_FRICTIONS = {"0": 0.0, "1/3": 1 / 3, "2/3": 2 / 3, "1": 1.0}  # F_f / F
# Their y points down, so their logs have the opposite sign.
_AUTHORS_COVARIANCE = (0.0, -2.21, -3.95, -4.79)
_MOVES = np.array([[0.0, -8.07], [-8.4, 0.0]])
_OPEN_CENTER = np.array([13.8, 5.8]) + 5.5 * 0.8
_REPLICAS = 16
_COLORS = ("tab:blue", "tab:orange", "tab:green", "tab:purple")  # red is the ellipse's

_PITCHES = (0.6, 0.8, 1.2)
_PERIOD, _EVERY = 30.0, 0.25
_GOALS = [(k * _PERIOD, np.array([[6, c], [c, 4]])) for k, c in enumerate([3, -3] * 2)]
# The least and the most that their logs hold at the end of a period.
_AUTHORS_RANGES = {"var x": (4.80, 5.62), "var y": (3.86, 3.99), "size of cov xy": (2.97, 3.04)}


def _grid(pitch: float, **options: Any) -> Any:
    return layouts.grid(_N, _BOX, pitch=pitch, radius=_RADIUS, jitter=_JITTER, **options)


def open_loop() -> Part:
    figure = new_figure(10, 3.9)
    axes = figure.subplot_mosaic("TTAB;TTCD")
    lengths = np.hypot(*_MOVES.T)
    rows, results = [], []
    cases = zip("ABCD", _FRICTIONS.items(), _AUTHORS_COVARIANCE, strict=True)
    for index, (key, (name, friction), known) in enumerate(cases):
        start = _grid(0.8, center=_OPEN_CENTER, replicas=_REPLICAS)
        swarm = Swarm(start, _BOX, BoundaryLayer(_LAYER, slip=1 - friction), _RADIUS)
        run = swarm.run(_SPEED * _MOVES / lengths[:, None], lengths / _SPEED, every=0.05)
        assert run.moments is not None
        cov = run.moments.cov[..., 0, 1].mean(axis=1)
        color, label = _COLORS[index], f"$F_f/F$ = {name}"
        axes["T"].plot(run.times, cov, color=color, label=label)
        axes["T"].plot(run.times[-1], known, "x", color=color)
        plot_swarm(axes[key], swarm.positions[0], _BOX, radius=_RADIUS, color=color)
        axes[key].set_title(label)
        axes[key].set_axis_off()
        rows += [[friction, *row] for row in zip(run.times.tolist(), cov.tolist(), strict=True)]
        results.append(Result(f"final cov xy at F_f/F = {name}", float(cov[-1]), known))
    axes["T"].plot([], [], "kx", label="the authors' logs")
    axes["T"].set(xlabel="time", ylabel=r"$\sigma_{xy}$")
    axes["T"].legend()
    return Part(figure, ("friction", "time", "cov_xy"), rows, results)


def closed_loop() -> Part:
    figure = new_figure(11, 7)
    axes = figure.subplots(len(_PITCHES), 2, sharex=True, sharey="row", squeeze=False)
    times = np.arange(round(_PERIOD * len(_GOALS) / _EVERY) + 1) * _EVERY
    rows, results = [], []
    for column, method in enumerate(("staged", "predictive")):
        tracked = _track(method, len(times))
        for row, pitch in enumerate(_PITCHES):
            ax, cov = axes[row, column], tracked.cov[:, row]
            plot_moments(ax, times, Moments(tracked.mean[:, row], cov), goal_cov=_GOALS)
            ax.set_title(f"{method}, from a grid of pitch {pitch:g}")
            ax.get_legend().remove()
            ax.label_outer()
            series = np.column_stack([times, cov[:, 0, 0], cov[:, 1, 1], cov[:, 0, 1]])
            rows += [[method, pitch, *sample] for sample in series.tolist()]
        stride = round(_PERIOD / _EVERY)
        ends = np.abs(tracked.cov[stride::stride])
        for (name, known), (i, j) in zip(
            _AUTHORS_RANGES.items(), [(0, 0), (1, 1), (0, 1)], strict=True
        ):
            found = ends[..., i, j].min(), ends[..., i, j].max()
            for word, value, theirs in zip(("least", "largest"), found, known, strict=True):
                quantity = f"{method}: {word} {name} at a period's end"
                results.append(Result(quantity, float(value), theirs if column == 0 else None))
    legend = axes[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=3, frameon=False)
    return Part(figure, ("method", "pitch", "time", "var_x", "var_y", "cov_xy"), rows, results)


def _track(method: str, samples: int) -> Moments:
    """Moments (samples, pitches, ...), with the last held if the controller is done early."""
    starts = np.array([_grid(pitch) for pitch in _PITCHES])
    swarm = Swarm(starts, _BOX, BoundaryLayer(_LAYER), _RADIUS)
    end = _PERIOD * len(_GOALS)
    run = steer(swarm, _GOALS, _SPEED, method, max_time=end, every=_EVERY).recording
    assert run is not None
    assert run.moments is not None
    held = np.minimum(np.arange(samples), len(run.times) - 1)
    return Moments(run.moments.mean[held], run.moments.cov[held])
