"""The paper's open question: what two robots can do when the walls' friction is finite."""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.arena import Box, Circle, Polygon
from fastswarm.paper._part import Part, Result
from fastswarm.planning import try_pair
from fastswarm.plots import new_figure
from fastswarm.walls import Coulomb

_SIDE = 2 / 3**0.25  # of an equilateral triangle of unit area
_ARENAS: dict[str, Box | Circle | Polygon] = {
    "square": Box(1, 1),
    "triangle": Polygon(_SIDE * np.array([[0, 0], [1, 0], [0.5, math.sqrt(0.75)]])),
    "circle": Circle(1 / math.sqrt(math.pi)),
}
_MUS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.57, 0.65, 0.8, 1.0, 1.1, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0)
_TABLED = (0.5, 1.0, 2.0)
_REQUESTS = 100


def two_robots() -> Part:
    figure = new_figure(10, 4)
    shares, lengths = figure.subplots(1, 2)
    rows, results = [], []
    for name, arena in _ARENAS.items():
        found, ruled_out = _survey(arena)
        met, left_open = np.isfinite(found).mean(axis=1), (~ruled_out).mean(axis=1)
        typical = [
            np.median(row[np.isfinite(row)]) if np.isfinite(row).any() else np.nan for row in found
        ]
        (line,) = shares.semilogx(_MUS, 100 * met, "o-", markersize=4, label=name)
        lengths.semilogx(_MUS, typical, "o-", markersize=4)
        if not isinstance(arena, Polygon):  # For which nothing is ever ruled out.
            shares.semilogx(_MUS, 100 * left_open, ":", color=line.get_color())
        for mu, share, most, length in zip(_MUS, met, left_open, typical, strict=True):
            rows.append([name, mu, share, most, length])
            if mu in _TABLED:
                results.append(Result(f"share met in the {name}, mu = {mu:g}", share))
                results.append(Result(f"median length in the {name}, mu = {mu:g}", length))
    shares.plot([], [], ":", color="0.4", label="exact limit")
    shares.set(ylabel="requests met (%)", ylim=(0, 103))
    lengths.set(ylabel="median length of the plans found", ylim=(0, None))
    for ax in (shares, lengths):
        ticks = (0.1, 0.2, 0.5, 1, 2, 5, 10)
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set_xlabel("friction coefficient μ")
    shares.legend(loc="lower right")
    figure.suptitle(f"{_REQUESTS} random requests for two points, in arenas of unit area")
    return Part(figure, ("arena", "mu", "met", "not_ruled_out", "median_length"), rows, results)


def _survey(arena: Box | Circle | Polygon) -> tuple[Array, Array]:
    """(frictions, requests): each plan's length or infinity, and whether none can exist."""
    found = np.full((len(_MUS), _REQUESTS), np.inf)
    ruled_out = np.zeros(found.shape, bool)
    low, high = arena.bounds
    points = np.random.default_rng(0).uniform(low, high, (20 * _REQUESTS, 2))
    requests = points[arena.clearance(points) > 0][: 4 * _REQUESTS].reshape(-1, 2, 2, 2)
    for i, mu in enumerate(_MUS):
        for j, (starts, goals) in enumerate(requests):
            plan, ruled_out[i, j] = try_pair(starts, goals, arena, Coulomb(mu))
            found[i, j] = math.inf if plan is None else plan.length
    return found, ruled_out
