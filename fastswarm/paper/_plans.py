"""Position control of two robots and of many. The planners replay every plan."""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.arena import Box
from fastswarm.paper._part import Part, Result
from fastswarm.planning import Plan, plan_formation, plan_pair
from fastswarm.plots import new_figure, plot_plan, plot_swarm

_PAIRS = {
    "spread": ([[0.4, 0.55], [0.55, 0.4]], [[0.2, 0.3], [0.8, 0.7]]),
    "swap": ([[0.25, 0.3], [0.7, 0.6]], [[0.7, 0.6], [0.25, 0.3]]),
    "corner swap": ([[0.0, 0.0], [1.0, 1.0]], [[1.0, 1.0], [0.0, 0.0]]),
}
_SIZES = (8, 46, 130, 390, 862)
_AUTHORS_DISTANCE = {130: 14_000.0, 862: 191_500.0}  # from their plots, for their own shapes
_CLEARANCES = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0)
_AUTHORS_MOVES = {0.25: 43_000.0, 0.5: 21_000.0}
_FORMATION_METHODS = {"drift": "the paper's method", "conveyor": "conveyor"}
_FILL = 0.62  # of a shape's bounding square, as in the authors' largest


def pair() -> Part:
    figure = new_figure(10, 6.8)
    rows, results = [], []
    for column, (case, (starts, goals)) in enumerate(_PAIRS.items()):
        for row, method in enumerate(("axis", "shortest")):
            plan = plan_pair(starts, goals, Box(1, 1), method=method)
            ax = figure.add_subplot(2, len(_PAIRS), 1 + row * len(_PAIRS) + column)
            plot_plan(ax, plan)
            ax.set_title(f"{case}, {method}: {len(plan.moves)} moves, {plan.length:.2f} long")
            ax.title.set_fontsize("medium")
            rows += [[case, method, *move] for move in plan.moves.tolist()]
            known = 2 + math.sqrt(2) if (case, method) == ("corner swap", "shortest") else None
            results.append(Result(f"length of the {case}, method {method}", plan.length, known))
    return Part(figure, ("case", "method", "dx", "dy"), rows, results)


def size() -> Part:
    figure = new_figure(10, 4.4)
    axes = figure.subplot_mosaic("PPPABC;PPPDEE")
    for key, n in zip("ABCDE", _SIZES, strict=True):
        plot_swarm(axes[key], rings(n), radius=0.5, ellipse=False)
        axes[key].set_title(f"n = {n}")
        axes[key].set_axis_off()
    ax, rows, results = axes["P"], [], []
    for method, label in _FORMATION_METHODS.items():
        plans = [_formation(n, method, 1.0) for n in _SIZES]
        lengths = [plan.length for plan in plans]
        ax.loglog(_SIZES, lengths, "o-", label=label)
        for n, plan in zip(_SIZES, plans, strict=True):
            rows.append([method, n, plan.length, len(plan.moves)])
            if n in _AUTHORS_DISTANCE:
                known = _AUTHORS_DISTANCE[n] if method == "drift" else None
                results.append(Result(f"distance for {n} robots, {label}", plan.length, known))
        power = np.polyfit(np.log(_SIZES[1:]), np.log(lengths[1:]), 1)[0]
        results.append(Result(f"power of n in the distance, {label}", float(power)))
    ax.plot(*zip(*_AUTHORS_DISTANCE.items(), strict=True), "kx", label="the authors' shapes")
    ax.set(xlabel="robots", ylabel="commanded distance (diameters)")
    ax.legend()
    return Part(figure, ("method", "n", "distance", "moves"), rows, results)


def clearance() -> Part:
    figure = new_figure(9, 3.6)
    distance, moves = figure.subplots(1, 2)
    rows, results = [], []
    for method, label in _FORMATION_METHODS.items():
        plans = [_formation(130, method, gap) for gap in _CLEARANCES]
        distance.loglog(_CLEARANCES, [plan.length for plan in plans], "o-", label=label)
        moves.loglog(_CLEARANCES, [len(plan.moves) for plan in plans], "o-")
        for gap, plan in zip(_CLEARANCES, plans, strict=True):
            rows.append([method, gap, plan.length, len(plan.moves)])
            if method == "drift" and gap in _AUTHORS_MOVES:
                where = f"for 130 robots at clearance {gap:g}"
                results.append(Result(f"moves {where}", len(plan.moves), _AUTHORS_MOVES[gap]))
                results.append(Result(f"distance {where}", plan.length))
    known = zip(*_AUTHORS_MOVES.items(), strict=True)
    moves.plot(*known, "kx", label="the authors' shape")
    for ax, name in ((distance, "commanded distance (diameters)"), (moves, "moves")):
        ax.set(xlabel="clearance (diameters)", ylabel=name)
        ax.set_xticks(_CLEARANCES, [f"{gap:g}" for gap in _CLEARANCES])
        ax.set_xticks([], minor=True)
    figure.suptitle("130 robots")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return Part(figure, ("method", "clearance", "distance", "moves"), rows, results)


def rings(n: int) -> Array:
    """(n, 2): cells of a square lattice that make concentric rings."""
    side = math.ceil(math.sqrt(n / _FILL))
    cells = np.indices((side, side)).reshape(2, -1).T
    distance = np.hypot(*(cells - (side - 1) / 2).T)
    shade = np.cos(5 * math.pi * distance / side).round(9)
    return cells[shade.argsort(kind="stable")[:n]].astype(np.float64)


def _formation(n: int, method: str, gap: float) -> Plan:
    return plan_formation(rings(n), 0.5, method=method, clearance=gap)
