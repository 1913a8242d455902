"""Planning a route: find one, then cut moves out of it and repair it, again and again."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, integer, non_negative
from fastswarm._base.errors import InputError
from fastswarm._base.progress import progress_bar
from fastswarm.control.delivery import GUIDE_ENTRIES, Search, distances_from
from fastswarm.planning.gather._grid import STEPS, Grid, cell_text
from fastswarm.planning.gather._route import Route

# An effort of 1 ends with whichever of these is spent first.
_WORK = 8e8
_ROUNDS = 400
_FIRST_WIDTH = 1000
_WIDTH = 384
_LEAST_CUT, _MOST_CUT = 0.015, 0.08  # the share of a route's moves that a round removes
_SLACK = 1.03  # A route this much longer than the best is taken up, to get out of a rut.
_STALE = 20  # rounds without gain, after which the search starts afresh
_VARIETIES = (1, 1024)  # see `Beam`
_LONGEST_STROKE = 16


def plan_gather(
    free: ArrayLike,
    goal: ArrayLike | None = None,
    within: int = 0,
    starts: ArrayLike | None = None,
    *,
    directions: int = 8,
    effort: float = 1.0,
    seed: int = 0,
    progress: bool = True,
) -> Route:
    """Plan moves that bring every particle on a grid to a goal.

    A move sends each particle one cell in the same direction, unless the cell there is a wall.
    Particles that meet merge. A route is always found; it is short, but not proven shortest.

    Args:
        free: (rows, columns) booleans, top row first, with at most a million true.
        goal: a cell (x, y), from 0 at the lower left. None merges all in one cell, anywhere.
        within: how many moves from the goal a particle may end.
        starts: (n, 2) cells. None puts a particle on every free cell.
        directions: 8, or 4 for no diagonal moves.
        effort: how long to spend shortening the route, with 1 for some seconds and 0 for no time.
            More effort never gives a longer route.
        seed: of the search. The same arguments always give the same route.
        progress: False hides the bar that a long search shows in a terminal or notebook.

    Returns:
        The route, whose `moves` are (k, 2) steps of one cell.

    Raises:
        InputError: if the goal or a start is in a wall or off the grid, or a start is cut off.
    """
    asked = Route(np.empty((0, 2)), free, goal, within, starts, directions)  # type: ignore[arg-type]
    effort, seed = non_negative("effort", effort), integer("seed", seed)
    planner = _Planner(asked, seed)
    with progress_bar(1.0, wanted=progress, delay=1.0) as update:
        routes = planner.routes()
        best = next(routes)
        for rounds in count():
            spent = max(planner.search.work / _WORK, rounds / _ROUNDS)
            if spent >= effort or len(best) <= planner.fewest:
                break
            update(spent / effort, f"{len(best):,} moves")
            best = min(best, next(routes), key=len)
        update(1.0, f"{len(best):,} moves")
    return Route(STEPS[best], asked.free, asked.goal, asked.within, asked.starts, asked.directions)


class _Planner:
    def __init__(self, asked: Route, seed: int) -> None:
        grid = Grid(asked.free, asked.directions)
        self._moves, self._within, self._goal = grid.moves, asked.within, None
        self._cells = np.unique(grid.numbers("the start", asked.starts))
        self._stride = min(max(round(grid.passage_width / 2), 1), _LONGEST_STROKE)
        self.search = Search(grid.moves, grid.moves, turn=8 // asked.directions, seed=seed)
        if asked.goal is None:
            self._aim_to_merge(self._cells[0])
            self.fewest = int(len(self._cells) > 1)
            where = f"the one at {cell_text(grid.places[self._cells[0]])}"
        else:
            self._goal = grid.numbers("the goal", np.array([asked.goal]))[0]
            self._aim_at_goal()
            self.fewest = int(self.search.board.distance[self._cells].max())
            where = f"the goal {asked.goal}"
        if len(lost := self._cells[self._distance[self._cells] < 0]):
            raise InputError(
                f"{len(lost):,} of the {len(self._cells):,} starts cannot reach {where}: walls cut "
                f"off {cell_text(grid.places[lost[0]])}{', for one' if len(lost) > 1 else ''}"
            )

    def _aim_at_goal(self) -> None:
        self._distance = distances_from(self._moves, np.array([self._goal]))
        self.search.aim(self._distance - min(self._within, len(self._moves)), 0)

    def _aim_to_merge(self, toward: int) -> None:
        """The particles are drawn toward a cell, but may merge in any."""
        self._distance = distances_from(self._moves, [toward])
        self.search.aim(self._distance, -1)

    def routes(self) -> Iterator[Array]:
        """The current route after each round, without end."""
        search, variety = self.search, 1
        while True:
            yield (route := self._gathering(self._cells, _FIRST_WIDTH, variety))
            yield (route := min(route, self._by_merging(variety), key=len))
            shortest, stale, cut = len(route), 0, _MOST_CUT
            while stale < min(_STALE, shortest / 4):  # A short route has few ways to be cut.
                repaired = self._shortened(route, cut, int(_SLACK * shortest))
                yield (route := route if repaired is None else repaired)
                if len(route) < shortest:
                    shortest, stale, cut = len(route), 0, min(1.3 * cut, _MOST_CUT)
                else:
                    stale, cut = stale + 1, max(0.75 * cut, _LEAST_CUT)
            variety = int(search.random.choice(_VARIETIES))
            if self._goal is None:
                self._aim_to_merge(search.random.choice(self._cells))

    def _by_merging(self, variety: int) -> Array:
        """Merge in a far corner first. That is the better way to a goal in the open."""
        search = self.search
        anywhere = search.random.choice(self._cells)
        self._aim_to_merge(int(distances_from(self._moves, [anywhere]).argmax()))
        route = self._gathering(self._cells, _WIDTH, variety)
        if self._goal is None:
            return route
        merged = search.follow(self._cells, route)[0]
        self._aim_at_goal()
        route = np.concatenate([route, self._chase(merged)])
        return route[: search.follow(self._cells, route)[1]]

    def _gathering(self, cells: Array, width: int, variety: int) -> Array:
        """Head for the aim with ever shorter strokes. When stuck, make one sure step forward."""
        search, stride, parts = self.search, self._stride, []
        while True:
            part = search.explore(cells, width, max(stride, 1), variety)
            after, taken = search.follow(cells, part)
            if taken is None and stride <= 1:
                part = np.concatenate([part, self._chase(after)])
                after, taken = search.follow(cells, part)
                width = _WIDTH  # There may be as many chases as particles.
            parts.append(part[:taken])
            if taken is not None:
                return np.concatenate(parts)
            cells, stride = after, stride // 2

    def _chase(self, cells: Array) -> Array:
        """Merge the furthest particle with the nearest to it, or lead the last one home.

        While one walks to where the other was, the other either is stopped by a wall, which brings
        them closer, or shifts by their offset, which cannot go on for ever in a bounded grid.
        """
        if len(cells) == 1:
            return self._downhill(cells[0], self._distance)
        chaser = cells[self._distance[cells].argmax()]
        others = cells[cells != chaser]
        prey, legs = others[distances_from(self._moves, [chaser])[others].argmin()], []
        while chaser != prey:
            legs.append(self._downhill(chaser, distances_from(self._moves, [prey])))
            chaser = prey
            for direction in legs[-1]:
                prey = self._moves[prey, direction]
        return np.concatenate(legs)

    def _downhill(self, cell: int, distance: Array) -> Array:
        route = np.empty(distance[cell], np.uint8)
        for k in range(len(route)):
            route[k] = distance[self._moves[cell]].argmin()
            cell = self._moves[cell, route[k]]
        return route

    def _shortened(self, route: Array, cut: float, limit: int) -> Array | None:
        search = self.search
        if self._goal is None:
            self._aim_to_merge(search.follow(self._cells, route)[0][0])
        stride = int(search.random.integers(-(-self._stride // 3), self._stride + 1))
        stride = max(stride, -(-len(route) * len(self._moves) // GUIDE_ENTRIES))
        variety = int(search.random.choice(_VARIETIES))
        return search.repair(
            self._cells, search.thinned(route, cut), limit, _WIDTH, stride, variety
        )
