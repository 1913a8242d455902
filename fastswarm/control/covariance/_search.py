"""Choosing the next stroke.

The engine traces every family of strokes from the observed positions. `stroke_combination` ranks
their combinations by superposition, and the engine then rehearses the best few in full.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control.covariance._model import Model, values_of
from fastswarm.control.covariance._strokes import Stroke, families, pressed, strokes_of, trace
from fastswarm.kernels.search import stroke_combination

# Costs are added to the size of the error that would remain.
_RISK = 0.06  # the share of a stroke's effect that predictions miss
_STROKE_COST = 0.2  # in tolerances
_TRAVEL_COST = 0.6  # in tolerances, for each side of the box travelled
_ORDER_COST = 0.05  # large strokes go first, so that small ones can make up for their misses
_SHORTLIST = 60
_REHEARSED = 8
_TRUST = 0.5  # weight of a rehearsal; replanning would mend part of what it shows
_SPREAD = 7.0  # the largest change that a spreading stroke makes, in the goal's error scale
_SPARE_AREA = 1.5  # the determinant, over the goal's, that leaves enough for shaping to use up


class Choice(NamedTuple):
    strokes: tuple[Stroke, ...]
    error: Array  # (3,): predicted to remain
    score: float


class StrokeSearch:
    """One decision. Errors are (3,) and signed, in units of the goal's error `scale`."""

    def __init__(
        self, model: Model, observed: Array, error: Array, scale: Array, tolerance: float
    ) -> None:
        self._model, self._points = model.fitted_to(observed)
        self._error, self._scale, self._tolerance = error, scale, tolerance
        self._here = self._points.mean(axis=0)
        self._aim = values_of(self._points) - error * scale

    def best(self, *, single: bool) -> Choice | None:
        """The best sequence of up to three strokes, or of one. None if no stroke is possible."""
        groups = self._strokes(1.2 * math.hypot(*self._error) + 3 * self._tolerance)
        strokes = [stroke for group in groups for stroke in group]
        if not strokes:
            return None
        centred = self._points - self._here
        shifts = np.array([stroke.points for stroke in strokes]) - centred
        shifts -= shifts.mean(axis=1, keepdims=True)
        library = self._library(groups, strokes, shifts, single)
        ranked = [
            self._best_order(
                [strokes[i] for i in members],
                self._error_at_home(centred + shifts[members].sum(axis=0)),
                library.costs[members].sum(),
            )
            for members in self._shortlist(library)
        ]
        ranked.sort(key=lambda choice: choice.score)
        return min(map(self._rehearse, ranked[:_REHEARSED]), key=lambda choice: choice.score)

    def spreading(self, rank: int) -> Stroke | None:
        """A stroke that leaves the swarm covering much area, whatever it does to the error.

        Squeezes lose area that only long shears win back, and the search does not see that far.
        If no one stroke wins enough, as on walls with dry friction, discs are drawn out into a
        line, which the next stroke can fold.
        """
        groups = self._strokes(_SPREAD)
        if not groups:
            return None
        most = max(self._area(stroke) for group in groups for stroke in group)
        stretch = self._model.hard_radius and most < _SPARE_AREA * _determinant(self._aim)
        merit = self._length if stretch else self._area
        widest = sorted((max(group, key=merit) for group in groups), key=merit, reverse=True)
        return widest[rank % len(widest)]

    def _strokes(self, most: float) -> list[list[Stroke]]:
        """The strokes of each family that has any."""
        model, points = self._model, self._points
        curves = (
            trace(model, points, family, self._scale, most, self._tolerance / 4)
            for family in families(model, points)
        )
        return [group for curve in curves if (group := strokes_of(model, curve))]

    def _library(
        self, groups: list[list[Stroke]], strokes: list[Stroke], shifts: Array, single: bool
    ) -> stroke_combination.Library:
        changes = np.array([stroke.change for stroke in strokes]).T.copy()
        cross = np.zeros((len(strokes), 3, len(strokes)))
        stroke_combination.cross_terms(shifts.transpose(1, 2, 0).copy(), self._scale, cross)
        costs = _STROKE_COST * self._tolerance + _RISK * np.linalg.norm(changes, axis=0)
        first = np.cumsum([0, *map(len, groups)])
        # Families that all claim one wall cannot be combined.
        walls = np.array([1 if single else group[0].curve.family.wall_bits for group in groups])
        return stroke_combination.Library(changes, cross, costs, first, walls)

    def _shortlist(self, library: stroke_combination.Library) -> list[Array]:
        shape = (len(library.walls),) * 3
        scores, members = np.full(shape, np.inf), np.full((*shape, 3), -1)
        errors = np.empty((3, *library.changes.shape))
        errors[0] = library.changes + self._error[:, None]
        stroke_combination.best_combinations(library, errors, scores, members)
        found = np.isfinite(scores)
        best = members[found][scores[found].argsort(kind="stable")[:_SHORTLIST]]
        return [row[row >= 0] for row in best]

    def _best_order(self, strokes: list[Stroke], error: Array, cost: float) -> Choice:
        def detour(order: tuple[Stroke, ...]) -> float:
            lateness = sum(k * math.hypot(*stroke.change) for k, stroke in enumerate(order))
            return _TRAVEL_COST * self._tolerance * self._travel(order) + _ORDER_COST * lateness

        order = min(itertools.permutations(strokes), key=detour)
        return Choice(order, error, math.hypot(*error) + cost + detour(order))

    def _travel(self, order: tuple[Stroke, ...]) -> float:
        """Roughly how far the strokes and the way home are, in sides of the box."""
        here, total = self._here, 0.0
        for stroke in order:
            family = stroke.curve.family
            start = np.minimum(np.maximum(here, stroke.starts[0]), stroke.starts[1])
            total += math.dist(here, start) + family.press + stroke.length
            here = start + (family.anchor == 0) * stroke.length * family.direction
        box = self._model.box
        return (total + math.dist(here, box.center)) / math.sqrt(box.width * box.height)

    def _rehearse(self, choice: Choice) -> Choice:
        points = choice.strokes[0].points
        for stroke in choice.strokes[1:]:
            swarm, _ = pressed(self._model, points, stroke.curve.family)
            swarm.step(stroke.curve.family.direction, stroke.length)
            points = swarm.positions
        error = self._error_at_home(points)
        surprise = math.hypot(*error) - math.hypot(*choice.error)
        error = choice.error + _TRUST * (error - choice.error)
        return Choice(choice.strokes, error, choice.score + _TRUST * surprise)

    def _at_home(self, points: Array) -> Array:
        """The moments with the mean at the centre, where the walls may cut a long tail."""
        offset = self._model.box.center - points.mean(axis=0)
        return values_of(np.clip(points + offset, *self._model.inside))

    def _error_at_home(self, points: Array) -> Array:
        return (self._at_home(points) - self._aim) / self._scale

    def _area(self, stroke: Stroke) -> float:
        return _determinant(self._at_home(stroke.points))

    def _length(self, stroke: Stroke) -> float:
        return float(self._at_home(stroke.points)[:2].sum())


def _determinant(values: Array) -> float:
    xx, yy, xy = values
    return xx * yy - xy**2
