"""Beam search over the sets of cells that a swarm occupies.

Each level extends every state of the beam by one stroke in each direction. A state costs the sum
over its particles of the cube of their entries in a guide (see `guide.py`), so those that are worst
off count most. The cheapest states are all near-copies of each other, so the beam does not keep
them. It keeps the cheapest for each net displacement of the input, in a hash table, which spreads
it over different routes and needs no sorting.
"""

from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.compiler.decorators import inline, kernel
from fastswarm.kernels.compiler.load_store import Array, at, load_half
from fastswarm.kernels.compiler.simd import lane

_ROW = 1 << 24  # A net displacement (x, y) is held as x + _ROW y.
_SHIFTS = (1, _ROW + 1, _ROW, _ROW - 1, -1, -_ROW - 1, -_ROW, 1 - _ROW)
_SPILL_STEPS = 96


class Board(NamedTuple):
    """Cells and the rules of motion. Directions are numbered as in `COMPASS`."""

    moves: Array  # (cells, 8) int32: where a move in each direction ends
    near: Array  # (cells, 8) int32: the neighbour in each direction, or the cell itself
    distance: Array  # (cells,) uint16: steps between neighbours to the goal; 0 within it
    turn: int  # 1 for eight directions, 2 for four
    room: int  # particles that a cell holds; 0 if they merge
    spare: int  # particles that may stay out of the goal; -1 if all must merge, anywhere
    marks: Array  # (cells + 1,) int64 scratch. The last is the mark of an empty cell.


class Beam(NamedTuple):
    """The first three hold this level and the next, by the level's parity."""

    cells: Array  # (2, pool) int32: the states, end to end
    ends: Array  # (2, width + 1) int64: where each begins in `cells`, and the last ends
    shifts: Array  # (2, width) int64: the net displacement that led to each
    sizes: Array  # (levels + 1,) int64: the states at each level
    history: Array  # (levels + 1, width) int32: 8 × each state's parent + its last direction
    lowest: Array  # (levels + 1,) float32: the least cost at each level
    leader: Array  # (levels + 1,) int64: the state that has it
    slot_cost: Array  # (width,) float32
    slot_choice: Array  # (width,) int32, as in `history`
    costs: Array  # (cells + 1, 8) float32: of a particle after each stroke, and a row of zeros
    costed: Array  # (cells,) int32: the row of the guide that `costs` was filled from
    strokes: Array  # (cells, 8) int32: where a stroke of one or more moves ends
    variety: int  # states that may share a displacement
    salt: int


@inline
def _scramble(key: int) -> int:
    """32 bits that depend on all those of `key`."""
    key *= 0x2545F4914F6CDD1D
    key = (key ^ (key >> 32)) * 0x5851F42D4C957F2D
    return (key >> 32) & 0xFFFFFFFF


@inline
def _spill(board: Board, cell: int, direction: int, full: int, key: int) -> int:
    """A cell with room, found by a random walk that tends against the move, as a pile grows."""
    for step in range(_SPILL_STEPS):
        if board.marks[at(cell)] < full:
            break
        spread = 3 if step < 2 else 5 if step < _SPILL_STEPS // 4 else 8
        veer = (_scramble(key * _SPILL_STEPS + step) * spread >> 32) - spread // 2
        cell = board.near[at(cell), at((direction + 4 + veer) & 7)]
    return cell


@inline
def _move(board: Board, table: Array, direction: int, cells: Array, out: Array) -> int:
    """Move `cells` into `out`, which may be the same array, and count those that are left."""
    marks, empty = board.marks, board.marks[-1]
    marks[-1] = empty + len(cells)
    count = 0
    if board.room == 0:
        for k in range(len(cells)):
            cell = table[at(cells[at(k)]), at(direction)]
            out[at(count)] = cell
            count += marks[at(cell)] <= empty
            marks[at(cell)] = empty + 1
        return count
    for k in range(len(cells)):
        cell = table[at(cells[at(k)]), at(direction)]
        cell = out[at(k)] = _spill(board, cell, direction, empty + board.room, cell * 1024 + k)
        marks[at(cell)] = max(marks[at(cell)], empty) + 1
    return len(cells)


@inline
def _gathered(board: Board, cells: Array) -> bool:
    if board.spare < 0:
        return len(cells) == 1
    strays = 0
    for k in range(len(cells)):
        strays += board.distance[at(cells[at(k)])] > 0
        if strays > board.spare:
            return False
    return True


@kernel
def follow(board: Board, cells: Array, route: Array) -> tuple[int, int]:
    """Move `cells` in place until they are gathered.

    Returns how many are left, and the moves that it took, or -1 if the route ended first.
    """
    count, taken = len(cells), 0
    while not _gathered(board, cells[:count]):
        if taken == len(route):
            return count, -1
        count = _move(board, board.moves, route[taken], cells[:count], cells)
        taken += 1
    return count, taken


@inline
def _costs_after(beam: Beam, cells: Array, guide: Array, row: int) -> Any:
    """Eight lanes: the cost after a stroke in each direction, before any particles merge."""
    total = load_half(beam.costs, 8 * len(beam.costed))
    for k in range(len(cells)):
        cell = cells[at(k)]
        if beam.costed[at(cell)] != row:
            beam.costed[at(cell)] = row
            for direction in range(8):
                lack = np.float32(guide[at(row), at(beam.strokes[at(cell), direction])])
                beam.costs[at(cell), direction] = lack * lack * lack
        total += load_half(beam.costs, 8 * cell)
    return total


@inline
def _choose(board: Board, beam: Beam, guide: Array, level: int) -> int:
    """Let the children of this level compete for slots, and return how many slots there are."""
    side, row = level & 1, min(level + 1, len(guide) - 1)
    cells, ends = beam.cells[side], beam.ends[side]
    longest = 1
    for state in range(beam.sizes[level]):
        longest = max(longest, ends[state + 1] - ends[state])
    slots = min(len(beam.slot_cost), len(cells) // longest)
    for slot in range(slots):
        beam.slot_cost[slot] = np.inf
    for state in range(beam.sizes[level]):
        costs = _costs_after(beam, cells[ends[state] : ends[state + 1]], guide, row)
        for direction in range(0, 8, board.turn):
            cost = lane(costs, direction)
            kind = _scramble(int(min(cost, 1e18))) * beam.variety >> 32
            niche = beam.shifts[side, state] + _SHIFTS[direction] + kind * _ROW * _ROW
            slot = at(_scramble(niche + beam.salt) * slots >> 32)
            if cost < beam.slot_cost[slot]:
                beam.slot_cost[slot], beam.slot_choice[slot] = cost, 8 * state + direction
    return slots


@inline
def _descend(board: Board, beam: Beam, slots: int, level: int) -> None:
    """Make the states of the next level from the winners of the slots."""
    old, new, count = level & 1, ~level & 1, 0
    beam.lowest[level + 1] = np.inf
    for slot in range(slots):
        if beam.slot_cost[slot] == np.inf:
            continue
        choice = beam.history[level + 1, count] = beam.slot_choice[slot]
        parent, direction, begin = choice >> 3, choice & 7, beam.ends[new, count]
        cells = beam.cells[old, beam.ends[old, parent] : beam.ends[old, parent + 1]]
        left = _move(board, beam.strokes, direction, cells, beam.cells[new, begin:])
        beam.ends[new, count + 1] = begin + left
        beam.shifts[new, count] = beam.shifts[old, parent] + _SHIFTS[direction]
        if beam.slot_cost[slot] < beam.lowest[level + 1]:
            beam.lowest[level + 1], beam.leader[level + 1] = beam.slot_cost[slot], count
        count += 1
    beam.sizes[level + 1] = count


@kernel
def advance(board: Board, beam: Beam, guide: Array, level: int, last: int) -> tuple[int, int, int]:
    """Extend the beam from `level` until a state is gathered, or to the level `last`.

    Returns the level reached, the gathered state there or -1, and the particles that were moved.
    """
    moved = 0
    while level < last:
        _descend(board, beam, _choose(board, beam, guide, level), level)
        level += 1
        cells, ends = beam.cells[level & 1], beam.ends[level & 1]
        moved += ends[beam.sizes[level]]
        for state in range(beam.sizes[level]):
            if _gathered(board, cells[ends[state] : ends[state + 1]]):
                return level, state, moved
    return level, -1, moved


@kernel
def trace_back(history: Array, state: int, directions: Array) -> None:
    """Fill in the strokes that led to a state at the level `len(directions)`."""
    for level in range(len(directions), 0, -1):
        choice = history[level, state]
        state, directions[level - 1] = choice >> 3, choice & 7
