"""The search for a route that gathers particles, which `deliver` and `plan_gather` share.

A route is an array of directions, numbered as in `COMPASS`. A stroke is one direction held for
`stride` moves.
"""

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.kernels.search.beam import Beam, Board, advance, follow, trace_back
from fastswarm.kernels.search.guide import fill_guide, measure_distances

GUIDE_ENTRIES = 2**27  # the most, at two bytes each
_POOL = 2**23  # the most particles in all the states of a level
_HISTORY = 2**24  # the most states in all levels
_LEVELS_AT_ONCE = 16  # between which Ctrl-C is heard
_FURTHEST = 2**16 - 1


def distances_from(near: Array, sources: Array | list[int]) -> Array:
    """(cells,): the steps between neighbours from the nearest source, or -1 if there is no way."""
    queue, distance = np.empty((2, len(near)), np.int32)
    queue[: len(sources)] = sources
    measure_distances(near, queue, len(sources), distance)
    return distance


class Search:
    """Finds and repairs routes on one board, whose fields are the arguments (see `Board`).

    Attributes:
        work: the particles moved and the entries of guides filled so far. It stands for time, but
            is the same on every machine.
    """

    def __init__(
        self, moves: Array, near: Array, *, turn: int = 1, room: int = 0, seed: int = 0
    ) -> None:
        count = len(moves)
        marks = np.zeros(count + 1, np.int64)
        self.board = Board(moves, near, np.zeros(count, np.uint16), turn, room, 0, marks)
        self.random = np.random.default_rng(seed)
        self.work = 0
        self._strokes = {1: moves}

    def aim(self, distance: Array, spare: int) -> None:
        """Set the goal: the cells whose distance is at most 0."""
        clipped = distance.clip(0, _FURTHEST).astype(np.uint16)
        self.board = self.board._replace(distance=clipped, spare=spare)

    def follow(self, cells: Array, route: Array) -> tuple[Array, int | None]:
        """Where the route takes `cells`, and after how many moves they are gathered, if at all."""
        cells = cells.astype(np.int32)
        count, taken = follow(self.board, cells, route)
        return cells[:count], None if taken < 0 else taken

    def explore(self, cells: Array, width: int, stride: int, variety: int = 1) -> Array:
        """A route that gathers `cells`, or else the one that came nearest, which may be empty."""
        distance = self.board.distance
        patience = 16 + int(distance[cells].max()) // stride
        beam = self._beam(cells, width, stride, variety, min(16 * patience, _HISTORY // width))
        beam.lowest[0] = (distance[cells].astype(float) ** 3).sum() * (1 - 1e-3)
        level = best = 0
        while level < min(best + patience, len(beam.sizes) - 1):
            level, state = self._advance(beam, distance[None], level)
            if state >= 0:
                return self._route(beam, level, state, stride)
            best = int(beam.lowest[: level + 1].argmin())
        return self._route(beam, best, beam.leader[best], stride)

    def repair(
        self, cells: Array, draft: Array, limit: int, width: int, stride: int, variety: int = 1
    ) -> Array | None:
        """A route like `draft` that gathers `cells` in about `limit` moves or fewer, if found."""
        guide, levels = self._guide(draft, stride), -(-limit // stride)
        width = max(min(width, _HISTORY // (levels + 1)), 1)
        beam, level = self._beam(cells, width, stride, variety, levels), 0
        while level < levels:
            level, state = self._advance(beam, guide, level)
            if state >= 0:
                route = self._route(beam, level, state, stride)
                return route[: self.follow(cells, route)[1]]
        if stride == 1 or not 0 < (last := len(guide) - 1) <= levels:
            return None
        # Long strokes may step over a small goal, so finish in single moves.
        route = self._route(beam, last, beam.leader[last], stride)
        after = self.follow(cells, route)[0]
        if self.board.distance[after].max() <= limit - len(route):
            route = np.concatenate([route, self.explore(after, width, 1)])
        taken = self.follow(cells, route[:limit])[1]
        return None if taken is None else route[:taken]

    def _guide(self, draft: Array, stride: int) -> Array:
        board, strokes = self.board, draft[len(draft) % stride :].reshape(-1, stride)
        guide = np.empty((len(strokes) + 1, len(board.moves)), np.uint16)
        guide[-1], carried = board.distance, np.empty_like(board.distance)
        for end in range(len(strokes), 0, -_LEVELS_AT_ONCE):
            begin = max(end - _LEVELS_AT_ONCE, 0)
            fill_guide(board.moves, board.near, strokes[begin:end], guide[begin:], carried)
        self.work += guide.size * (stride + 7) // 8
        return guide

    def thinned(self, route: Array, share: float) -> Array:
        """`route` without about `share` of its moves, and at least one, picked at random."""
        count = 1 + int(self.random.uniform(0.5, 1.5) * share * len(route))
        return np.delete(route, self.random.permutation(len(route))[:count])

    def _beam(self, cells: Array, width: int, stride: int, variety: int, levels: int) -> Beam:
        count, pool = len(self.board.moves), max(min(width * len(cells), _POOL), len(cells))
        beam = Beam(
            cells=np.empty((2, pool), np.int32),
            ends=np.zeros((2, width + 1), np.int64),
            shifts=np.zeros((2, width), np.int64),
            sizes=np.ones(levels + 1, np.int64),
            history=np.empty((levels + 1, width), np.int32),
            lowest=np.empty(levels + 1, np.float32),
            leader=np.zeros(levels + 1, np.int64),
            slot_cost=np.empty(width, np.float32),
            slot_choice=np.empty(width, np.int32),
            costs=np.zeros((count + 1, 8), np.float32),
            costed=np.full(count, -1, np.int32),
            strokes=self._strokes_of(stride),
            variety=variety,
            salt=int(self.random.integers(2**62)),
        )
        beam.cells[0, : len(cells)], beam.ends[0, 1] = cells, len(cells)
        return beam

    def _strokes_of(self, stride: int) -> Array:
        if stride not in self._strokes:
            if len(self._strokes) > 4:  # Large boards have many strides, and large tables.
                self._strokes.popitem()
            moves = ends = self.board.moves
            for _ in range(stride - 1):
                ends = np.take_along_axis(moves, ends, axis=0)
            self._strokes[stride] = ends
        return self._strokes[stride]

    def _advance(self, beam: Beam, guide: Array, level: int) -> tuple[int, int]:
        last = min(level + _LEVELS_AT_ONCE, len(beam.sizes) - 1)
        level, state, moved = advance(self.board, beam, guide, level, last)
        self.work += moved
        return level, state

    def _route(self, beam: Beam, level: int, state: int, stride: int) -> Array:
        directions = np.empty(level, np.uint8)
        trace_back(beam.history, int(state), directions)
        return directions.repeat(stride)
