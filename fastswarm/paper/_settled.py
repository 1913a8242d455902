"""A fluid swarm settled in the unit square and the unit circle."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from fastswarm.arena import Box, Circle
from fastswarm.paper._part import Part, Result
from fastswarm.plots import new_figure, plot_arena
from fastswarm.settled import Settled, settled

_DEGREES = np.arange(361.0)
_BETA = np.radians(_DEGREES)
_COLUMNS = ("beta", "mean_x", "mean_y", "var_x", "var_y", "cov_xy", "correlation")


def square() -> Part:
    box, areas = Box(1, 1), [0.1, 0.3, 0.5, 0.7, 0.9]
    shapes = [settled(box, _BETA, area) for area in areas]
    corner = settled(box, 5 * math.pi / 4, 0.18)
    everywhere = settled(box, _BETA[:, None], np.linspace(0.01, 0.99, 99))
    results = [
        Result("largest correlation", float(np.abs(everywhere.correlation).max()), 0.5),
        Result("mean x in a corner, A = 0.18", float(corner.mean[0]), math.sqrt(2 * 0.18) / 3),
        Result("cov xy in a corner, A = 0.18", float(corner.cov[0, 1]), -0.18 / 18),
    ]
    return _part("A", areas, shapes, results)


def circle() -> Part:
    disc, levels = Circle(1), [0.25, 0.75, 1.25, 1.75]
    shapes = [settled(disc, _BETA, level=level) for level in levels]
    variance = _peak(lambda h: settled(disc, math.pi / 2, level=h).cov[0, 0])
    covariance = _peak(lambda h: settled(disc, 3 * math.pi / 4, level=h).cov[0, 1])
    thin = settled(disc, 3 * math.pi / 4, level=1e-4)
    results = [
        Result("fill level h of the largest variance", variance, 1.43),
        Result("fill level h of the largest covariance", covariance, 0.92),
        Result("correlation at h = 0.0001", float(thin.correlation), 1.0),
    ]
    return _part("h", levels, shapes, results)


def _peak(of_level: Callable[[float], float]) -> float:
    return float(minimize_scalar(lambda h: -of_level(h), bounds=(0.01, 1.99)).x)


def _part(symbol: str, amounts: list[float], shapes: list[Settled], results: list[Result]) -> Part:
    figure = new_figure(10, 4.6)
    axes = figure.subplot_mosaic("LLAB;LLCD")
    plot_arena(axes["L"], shapes[0].arena)
    axes["L"].set_title(r"The mean, as the push $\beta$ turns")
    rows = []
    for amount, shape in zip(amounts, shapes, strict=True):
        axes["L"].plot(*shape.mean.T, label=f"{symbol} = {amount:g}")
        curves = shape.mean[:, 0], shape.cov[:, 0, 0], shape.cov[:, 0, 1], shape.correlation
        for key, curve in zip("ABCD", curves, strict=True):
            axes[key].plot(_DEGREES, curve)
        columns = (_BETA, *shape.mean.T, curves[1], shape.cov[:, 1, 1], *curves[2:])
        rows += [[amount, *row] for row in np.column_stack(columns).tolist()]
    titles = r"$\bar x$", r"$\sigma_x^2$", r"$\sigma_{xy}$", "correlation"
    for key, title in zip("ABCD", titles, strict=True):
        axes[key].set(title=title, xticks=range(0, 361, 90), xlabel=r"$\beta$ (degrees)")
    figure.legend(loc="outside lower center", ncols=len(amounts), frameon=False)
    return Part(figure, (symbol, *_COLUMNS), rows, results)
