"""A request for a formation, in the units of a layout: the spacing that robots keep."""

import math
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena import Box
from fastswarm.planning._requests import ROUNDING, require_apart
from fastswarm.planning.formation._staging import Rules

# In robot spacings. Past these, rounding in a replay could exceed 1e-6 of a diameter.
_MAX_SIDE = 20_000
_LEAST_CLEARANCE = 0.01


class Request(NamedTuple):
    goals: Array
    starts: Array | None
    radius: float
    method: str
    clearance: float | None
    cell: float | None
    mu: float


class Scene(NamedTuple):
    unit: float
    rules: Rules
    targets: Array  # the goals
    sources: Array | None  # the starts


def scene_of(request: Request, box: Box | None) -> Scene:
    goals, starts, radius, method, clearance, cell, mu = request
    spacing = _neighbour_distances("goals", goals, radius)
    staged = math.inf if starts is None else _neighbour_distances("starts", starts, radius).min()
    if cell is not None and cell < 2 * radius * (1 - ROUNDING):
        raise InputError(f"a cell of {cell:g} cannot hold a robot of diameter {2 * radius:g}")
    unit = cell or 2 * radius or _unit_for_points(request, box, spacing, staged)
    extent = float(np.ptp(goals, axis=0).max()) / unit
    require_span(max(extent, len(goals) / mu), unit)

    room = max(1.0, extent / 50) if clearance is None else clearance / unit
    least = 1.0 if cell else _LEAST_CLEARANCE
    if room < least * (1 - ROUNDING):
        raise InputError(f"clearance must be at least {least * unit:g}, not {clearance:g}")
    # Goals with room to spare may move a little, to share a column.
    snap = float(np.clip((spacing.min() - 2 * radius) / unit / 4, 1e-10, 1e-7))
    room = math.floor(room + 1e-6) if cell else room
    rules = Rules(room, method == "drift", bool(cell), snap, mu)

    def scaled(name: str, points: Array) -> Array:
        points = (points - (radius if box else points.min(axis=0))) / unit
        return _whole_cells(name, points, unit, box is not None) if cell else points

    return Scene(
        unit, rules, scaled("goals", goals), None if starts is None else scaled("starts", starts)
    )


def _unit_for_points(request: Request, box: Box | None, spacing: Array, staged: float) -> float:
    """Points may pass at any distance, so take one that suits the scene."""
    goals, starts = request.goals, request.starts
    usual = min(float(np.median(spacing)), request.clearance or math.inf)  # infinite for one point
    unit = max(1.0 if usual == math.inf else usual, np.ptp(goals, axis=0).max() / 1000)
    if box is not None:
        short, long = sorted((box.width, box.height))
        unit = min(
            max(unit, long / 1000),
            short / (10 + 4 * len(goals) ** 0.5 + 4 * len(goals) / request.mu),
        )
    if starts is not None:
        # Close enough for the starts to count as rows, along one axis or the other.
        steps = np.diff(np.sort(starts, axis=0), axis=0)
        apart = steps.min(axis=0, where=steps > 1e-13 * np.abs(starts).max(), initial=np.inf)
        pitch = 1.02 if request.mu == math.inf else 1.6
        unit = min(unit, staged / pitch, apart.max() / pitch)
    return float(unit)


def _neighbour_distances(name: str, points: Array, radius: float) -> Array:
    """(n,): from each point to the nearest other. Refuses points that coincide or overlap."""
    from scipy.spatial import KDTree

    order = np.lexsort(points.T)
    same = ~np.diff(points[order], axis=0).any(axis=1)
    if same.any():  # First, because a tree of equal points is slow to search.
        require_apart(name, order[same.argmax()], order[same.argmax() + 1], 0.0, radius, 0.0)
    scale = np.ptp(points, axis=0).max() or 1.0
    shifted = (points - points[0]) / scale
    distances, neighbours = KDTree(shifted).query(shifted, k=2)
    distances = distances[:, 1] * scale
    i = int(distances.argmin())
    # Coordinates far from the origin are themselves rounded.
    blur = min(4 * np.spacing(np.abs(points).max()), 2e-7 * radius)
    require_apart(name, i, neighbours[i].max(), distances[i] + blur, radius, 0.0)
    return distances


def require_span(side: float, unit: float) -> None:
    if side > _MAX_SIDE:
        raise InputError(
            f"the plan would span {side:,.0f} times the robots' spacing of {unit:g}, and the limit "
            f"is {_MAX_SIDE:,}. Are the goals, radius, clearance and arena in the same units?"
        )


def _whole_cells(name: str, points: Array, cell: float, in_arena: bool) -> Array:
    whole = np.round(points)
    off = np.abs(points - whole).max(axis=1) > 1e-7
    if off.any():
        origin = "the walls, measured to a robot's edge" if in_arena else "the others"
        raise InputError(
            f"{name}[{off.argmax()}] is not a whole number of cells of {cell:g} from {origin}"
        )
    return whole


def inner_size(box: Box, radius: float, unit: float, rules: Rules) -> Array:
    size = (np.array([box.width, box.height]) - 2 * radius) / unit
    if not rules.square:
        return size
    if np.abs(size - np.round(size)).max() > 1e-12 * size.max():
        width, height = np.ceil(size - 1e-6) * unit + 2 * radius
        raise InputError(
            f"with cells, each side of the arena must be a diameter plus a whole number of cells, "
            f"such as {width:.15g} x {height:.15g}"
        )
    return np.round(size)


def require_one_wall(name: str, cells: Array, size: Array) -> None:
    if ((cells.min(axis=0) == 0) | (cells.max(axis=0) == size)).all():
        raise InputError(
            f"the {name} touch two walls that meet, and every axis-aligned move sticks on one of "
            f"them; keep the {name} a cell away from one"
        )
