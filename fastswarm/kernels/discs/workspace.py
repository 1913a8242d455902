"""Scratch arrays for one swarm of colliding discs. Nothing in them outlives a command.

Discs are indexed here by their place in the spatial order of the latest sort. A part is a run of
discs in that order. A group is the contacts within one part; the last group is those between parts.
"""

import math
from typing import NamedTuple

import numpy as np

from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.load_store import Array
from fastswarm.kernels.compiler.simd import WIDTH

# A disc has under 16 watched neighbours of its own size, and under 100 of a twentieth its size.
COLOURS = 160
LINE = 16  # int64s between counters that different threads write, to keep their cache lines apart
PAIR_ROWS, WALL_ROWS = 6, 17
MAZE_PIECES = 3  # the most pieces of a maze's wall that act on a disc at once
MAZE_CONTACTS = MAZE_PIECES + 1  # with the stop between two of them
_CELLS_PER_DISC = 8
_PAIRS_PER_DISC = 6
_WALLS_PER_DISC = 32
_PARTS = ((128_000, 16), (32_000, 8), (12_000, 4), (3_000, 2), (0, 1))  # from so many discs on


def _record(integers: str, floats: str) -> np.dtype[np.void]:
    """Named numbers, padded to whole cache lines."""
    whole, real = integers.split(), floats.split()
    formats = ["i8"] * len(whole) + ["f8"] * len(real)
    return np.dtype({"names": whole + real, "formats": formats, "itemsize": 256}, align=True)


# What the leading thread tells the others about an epoch. Lengths are in diameters.
_ORDERS = _record(
    "job replica columns "  # cells in a row
    "steps done "  # wanted, and taken
    "sweeps sweep",  # in a step, and which this is
    "dt step kick "  # a step's time, its longest free motion, and its noise's standard deviation
    "shared_x shared_y "  # a step's shared free motion
    "warmth "  # the factor on remembered forces
    "lifted "  # the gap at which a no-slip wall parallel to the input still holds
    "leak grain ahead",
)
# What each group reports back.
_REPORT = _record(
    "listed pairs walls "  # where its close pairs and its contacts end
    "colours",  # of its pairs
    "overlap left right bottom top "  # the deepest in a step, and the range of moves since the mark
    "touching support held smooth",  # see `wall_contacts._tally`
)


class Sorted(NamedTuple):
    """The discs in spatial order, and the pairs that are close."""

    ids: Array
    x: Array
    y: Array
    excess: Array
    rank: Array  # orders the discs by size, and then by id
    cell: Array  # of each disc, by id
    starts: Array  # where each cell's discs begin
    first: Array  # of each pair
    second: Array


class Motion(NamedTuple):
    """Velocities and end points, by disc."""

    ux: Array  # the input as each disc takes it
    uy: Array
    end_x: Array
    end_y: Array


class Bodies(NamedTuple):
    """The solver's discs: float32 (x, y), in diameters, relative to the shared free motion.

    A contact does not write its discs back, which would scatter. It appends them to the trail, and
    the next contact of each has a link to that stop. The trail opens with every disc's prediction.
    """

    trail: Array
    latest: Array  # each disc's last stop
    now: Array  # at the start of the current step
    mark: Array  # `now` when the spread of departures was last measured
    own: Array  # each disc's free motion in a step
    drag: Array  # what boundary layers add to that
    kick: Array  # and what noise adds in the current step


class Pairs(NamedTuple):
    """Pair contacts, in batches of WIDTH in which no disc appears twice."""

    discs: Array  # for each batch, its first discs and then its second ones
    links: Array  # likewise
    values: Array  # for each batch, PAIR_ROWS rows
    allowance: Array  # of each contact
    label: Array  # of each contact, for its draws
    bridges: Array  # for each batch, the two rows that noise needs in the current step
    place: Array  # of each close pair; its colour, until that is known
    taken: Array  # the colours in use at each disc
    cursor: Array  # (groups, COLOURS): where each colour's pairs end
    first_stop: int


class Walls(NamedTuple):
    """Wall contacts, in batches like those of pairs."""

    disc: Array
    wall: Array
    links: Array
    label: Array
    values: Array  # (batches, WALL_ROWS, WIDTH)
    places: Array  # (discs, MAZE_CONTACTS): in a maze, each disc's contacts; negative if unused
    per_disc: int  # places
    spare: int  # places for each part besides, since not every batch is full
    first_stop: int


class Team(NamedTuple):
    bounds: Array  # (parts + 1,): where each part begins, and the last ends
    counters: Array
    orders: Array  # (1,)
    reports: Array  # (groups,)


class Workspace(NamedTuple):
    discs: Sorted
    motion: Motion
    bodies: Bodies
    pairs: Pairs
    walls: Walls
    team: Team
    anchor: Array  # (n, 2): earlier positions, to tell a jam by
    member: int  # 0 for the leading thread, or the part that a helper takes first


def parts_for(n: int) -> int:
    """Depends on n alone, so that results do not depend on the number of threads."""
    return next(parts for least, parts in _PARTS if n >= least)


@inline
def _whole(places: int) -> int:
    return -(-places // WIDTH) * WIDTH


@inline
def first_pair(team: Team, group: int) -> int:
    """Where a group's pairs begin. That between parts has room for as many as all the parts."""
    parts = len(team.bounds) - 1
    discs = _whole(team.bounds[group]) if group <= parts else 2 * _whole(team.bounds[parts])
    return _PAIRS_PER_DISC * discs + group * (COLOURS + 1) * WIDTH


@inline
def first_wall(work: Workspace, part: int) -> int:
    return work.walls.per_disc * _whole(work.team.bounds[part]) + part * work.walls.spare


def _floats(*shape: int) -> Array:
    """Float32 on a cache line's boundary, so that no vector straddles two lines."""
    size = math.prod(shape)
    raw = np.zeros(size + WIDTH, np.float32)
    skip = -raw.ctypes.data % 64 // 4
    return raw[skip : skip + size].reshape(shape)


def _integers(*shape: int) -> Array:
    return np.zeros(shape, np.int32)


def _slots(n: int) -> int:
    """Lanes past the discs pad vector loads, and give idle contacts something to act on."""
    return (n // WIDTH + 2) * WIDTH


def search_space(n: int, pairs: int = 0) -> tuple[Sorted, Motion]:
    """Enough to find close pairs, with room for at least that many."""
    x, y, excess, *motion = np.zeros((7, _slots(n)))
    first, second = _integers(2, max(pairs, _PAIRS_PER_DISC * n + WIDTH))
    ids, cells = _integers(_slots(n)), _integers(_CELLS_PER_DISC * n + 1024)
    rank = np.zeros(_slots(n), np.int64)
    return Sorted(ids, x, y, excess, rank, _integers(n), cells, first, second), Motion(*motion)


def workspace(n: int, walls: int) -> Workspace:
    """`walls` is the number that a disc can be listed against."""
    parts, slots = parts_for(n), _slots(n)
    groups = parts + 1 if parts > 1 else 1
    pair_places = _PAIRS_PER_DISC * slots * min(groups, 2) + groups * (COLOURS + 1) * WIDTH
    per_disc, spare = min(walls, _WALLS_PER_DISC), (walls + 2) * WIDTH
    wall_places = per_disc * slots + parts * spare
    return Workspace(
        *search_space(n, pair_places),
        Bodies(
            _floats(slots + 2 * pair_places + wall_places, 2),
            _integers(slots),
            *_floats(5, slots, 2),
        ),
        Pairs(
            _integers(2 * pair_places),
            _integers(2 * pair_places),
            _floats(PAIR_ROWS * pair_places),
            _floats(pair_places),
            _integers(pair_places),
            _floats(2 * pair_places),
            _integers(pair_places),
            _integers(slots),
            _integers(groups, COLOURS),
            slots,
        ),
        Walls(
            _integers(wall_places),
            _integers(wall_places),
            _integers(wall_places),
            _integers(wall_places),
            _floats(wall_places // WIDTH, WALL_ROWS, WIDTH),
            _integers(slots, MAZE_CONTACTS),
            per_disc,
            spare,
            slots + 2 * pair_places,
        ),
        Team(
            np.zeros(parts + 1, np.int64),
            np.zeros((2 * parts + 1) * LINE, np.int64),
            np.zeros(1, _ORDERS),
            np.zeros(groups, _REPORT),
        ),
        np.zeros((n, 2)),
        0,
    )
