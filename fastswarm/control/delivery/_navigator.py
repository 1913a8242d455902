"""Keeping a route to the goal on a lattice, while the real particles stray from it."""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control.delivery._lattice import Lattice
from fastswarm.control.delivery._search import GUIDE_ENTRIES, Search

_MODELLED = 200  # colliding discs, above which one in the model may stand for several
_FIRST_WIDTH, _WIDTH = 256, 64
_FIRST_ROUNDS, _FIRST_FAILURES = 24, 3
_FIRST_CUT, _CUT = 0.12, 0.06
_REVISE_EVERY = 3  # strokes
_CORNERS_AT_ONCE = 6
_PASSES = 2
# A route whose first part never works out would be mended for ever. So once mending has made it
# this many times as long as it was at its shortest, it is followed to its end as it is.
_PATIENCE = 1.6


class Navigator:
    """Chooses strokes for `count` particles, of which `spare` need not arrive."""

    def __init__(self, lattice: Lattice, count: int, spare: int) -> None:
        self._lattice = lattice
        self._group = max(min(lattice.room, math.ceil(count / _MODELLED)), 1)
        room = round(lattice.room / self._group)
        self._search = Search(lattice.moves, lattice.near, room=room)
        self._merging = Search(lattice.moves, lattice.near)
        self._distance = lattice.distances(lattice.home(count))
        # Half of the spare is kept for the model's errors. Merged particles cannot be counted.
        self._spare = spare // (2 * self._group) if room else 0
        self._tips = np.empty(0, np.int64)  # of the dead ends that are yet to be tried
        self._route, self._strokes, self._shortest = np.empty(0, np.uint8), 0, 0

    def next_stroke(self, points: Array) -> int:
        """The direction in which to move the particles at `points`."""
        whole = self._strokes + len(self._route)
        self._shortest = min(self._shortest, whole)
        if not len(self._route):
            self._route = self._new_route(self._cells(points))
            self._strokes, self._shortest = 0, len(self._route)
        elif self._strokes % _REVISE_EVERY == 0 and whole < _PATIENCE * self._shortest + 12:
            self._route = _revised(self._search, self._cells(points), self._route, _CUT)
        direction, self._route = self._route[0], self._route[1:]
        self._strokes += 1
        return int(direction)

    def _cells(self, points: Array) -> Array:
        cells = self._lattice.cells(points)
        return np.sort(cells)[:: self._group] if self._lattice.room else np.unique(cells)

    def _new_route(self, cells: Array) -> Array:
        search = self._search
        route = self._toward(cells, self._distance)
        if not _works(search, cells, route) and (corner := self._corner(len(cells))) is not None:
            route = self._toward(cells, corner)
        if _works(search, cells, route):
            return route
        # Get as near as possible, and shake the swarm, so that the next search differs.
        turns = search.random.integers(8, size=3, dtype=np.uint8)
        return np.concatenate([route, turns.repeat(search.random.integers(1, 5, 3))])

    def _toward(self, cells: Array, distance: Array) -> Array:
        """A route to where `distance` is 0. It is drafted for merging particles, which is quick."""
        self._merging.aim(distance, 0)
        self._search.aim(distance, self._spare)
        merged = np.unique(cells)
        route = _polished(self._merging, merged, self._merging.explore(merged, _FIRST_WIDTH, 1))
        if not self._lattice.room:
            return route
        search = self._search
        route = _polished(search, cells, route)
        for _ in range(_PASSES):  # A large pile gets through a junction in several parts.
            if _works(search, cells, route):
                break
            left = np.unique(search.follow(cells, route)[0])
            again = _polished(self._merging, left, self._merging.explore(left, _FIRST_WIDTH, 1))
            route = _polished(search, cells, np.concatenate([route, again]))
        return route

    def _corner(self, count: int) -> Array | None:
        """The distances to a dead end from which a pile of this many can be led to the goal.

        A goal in the open has no wall to pack a swarm against, so the swarm must arrive packed.
        Near dead ends are tried first, and each in its turn.
        """
        lattice, search = self._lattice, self._search
        for _ in range(_CORNERS_AT_ONCE):
            if not len(self._tips):
                beyond = self._distance[lattice.near].max(axis=1)
                self._tips = np.flatnonzero((self._distance >= beyond) & (self._distance > 0))
            if not len(self._tips):
                return None
            way = lattice.distances(self._tips[[self._distance[self._tips].argmin()]])
            pile = way.argsort(kind="stable").repeat(search.board.room or 1)
            pile = pile[: count if lattice.room else 1]
            reach = math.ceil(1.3 * way[pile[-1]]) + 1
            self._tips = self._tips[way[self._tips] > reach]
            if _works(search, pile, search.explore(pile, _FIRST_WIDTH, 1)):
                return way - reach
        return None


def _works(search: Search, cells: Array, route: Array) -> bool:
    return len(route) > 0 and search.follow(cells, route)[1] is not None


def _polished(search: Search, cells: Array, route: Array) -> Array:
    failures = 0
    for _ in range(_FIRST_ROUNDS):
        before, route = route, _revised(search, cells, route, _FIRST_CUT / (1 + failures))
        failures += np.array_equal(route, before)
        if failures == _FIRST_FAILURES or not _works(search, cells, route):
            break
    return route


def _revised(search: Search, cells: Array, route: Array, cut: float) -> Array:
    """`route` mended if it does not work, and else shortened. Either may fail."""
    if len(route) * len(search.board.moves) > GUIDE_ENTRIES:
        return route
    taken, found = search.follow(cells, route)[1], None
    if taken is None:
        found = search.repair(cells, route, int(1.5 * len(route)) + 20, _WIDTH, 1)
    elif len(route := route[: max(taken, 1)]) > 1:
        found = search.repair(cells, search.thinned(route, cut), taken - 1, _WIDTH, 1)
    return found if found is not None and len(found) else route
