"""Scratch arrays for one swarm of colliding discs. Nothing in them outlives a command.

Discs are indexed here by their place in the spatial order of the latest sort. A part is a run of
discs in that order. A group is the contacts within one part; the last group is those between parts.
"""

import math
from typing import NamedTuple

import numpy as np

from fastswarm.kernels.compiler.load_store import Array
from fastswarm.kernels.compiler.simd import WIDTH

COLOURS = 32  # a disc has under 16 watched neighbours, so a pair conflicts with under 31 others
LINE = 16  # int64s between counters that different threads write, to keep their cache lines apart
PAIR_ROWS, WALL_ROWS = 4, 10
_CELLS_PER_DISC = 8
_PAIRS_PER_DISC = 6
_WALLS_PER_DISC = 32
_DISCS_PER_PART = 1500
_MAX_PARTS = 2


def _record(integers: str, floats: str) -> np.dtype[np.void]:
    """Named numbers, padded to whole cache lines."""
    whole, real = integers.split(), floats.split()
    formats = ["i8"] * len(whole) + ["f8"] * len(real)
    return np.dtype({"names": whole + real, "formats": formats, "itemsize": 256}, align=True)


# What the leading thread tells the others about an epoch. Lengths are in diameters.
_ORDERS = _record(
    "job replica columns done",  # cells in a row; steps taken
    "dt step stride warmth ahead shared_x shared_y ring touch",  # shared: a step's free motion
)
# What each group reports back.
_REPORT = _record(
    "listed pairs walls",  # where its close pairs and its contacts end
    "overlap left right bottom top",  # the deepest in a step, and the range of departures
)


class Sorted(NamedTuple):
    """The discs in spatial order, and the pairs that are close."""

    ids: Array
    x: Array
    y: Array
    cell: Array  # of each disc, by id
    starts: Array  # where each cell's discs begin
    first: Array  # of each pair
    second: Array


class Motion(NamedTuple):
    """Velocities and end points, by disc."""

    ux: Array  # the input as each disc takes it
    uy: Array
    kick_x: Array  # the velocity of its noise
    kick_y: Array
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
    own: Array  # each disc's free motion in a step
    drag: Array  # what boundary layers add to that


class Pairs(NamedTuple):
    """Pair contacts, in batches of WIDTH in which no disc appears twice."""

    discs: Array  # (batches, 2, WIDTH)
    links: Array  # the same shape
    values: Array  # (batches, PAIR_ROWS, WIDTH)
    colour: Array  # of each close pair
    taken: Array  # the colours in use at each disc
    cursor: Array  # (groups, COLOURS)
    room: int  # places for each group
    first_stop: int


class Walls(NamedTuple):
    """Wall contacts, in batches like those of pairs."""

    disc: Array
    wall: Array
    links: Array
    values: Array  # (batches, WALL_ROWS, WIDTH)
    room: int
    first_stop: int


class Team(NamedTuple):
    bounds: Array  # (parts + 1,)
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
    member: int  # 0 for the leading thread, or the part that a helper takes


def parts_for(n: int) -> int:
    """Depends on n alone, so that results do not depend on the number of threads."""
    return max(1, min(n // _DISCS_PER_PART, _MAX_PARTS))


def _floats(*shape: int) -> Array:
    """Float32 on a cache line's boundary, so that no vector straddles two lines."""
    size = math.prod(shape)
    raw = np.empty(size + WIDTH, np.float32)
    skip = -raw.ctypes.data % 64 // 4
    return raw[skip : skip + size].reshape(shape)


def _integers(*shape: int) -> Array:
    return np.zeros(shape, np.int32)


def _slots(n: int) -> int:
    """Lanes past the discs pad vector loads, and give idle contacts something to act on."""
    return (n // WIDTH + 2) * WIDTH


def search_space(n: int, pairs: int = 0) -> tuple[Sorted, Motion]:
    """Enough to find close pairs, with room for at least that many."""
    x, y, *motion = np.zeros((8, _slots(n)))
    first, second = _integers(2, max(pairs, _PAIRS_PER_DISC * n + WIDTH))
    cells = _integers(_CELLS_PER_DISC * n + 1024)
    return Sorted(_integers(_slots(n)), x, y, _integers(n), cells, first, second), Motion(*motion)


def workspace(n: int, walls: int) -> Workspace:
    parts, slots = parts_for(n), _slots(n)
    groups = parts + 1 if parts > 1 else 1
    pair_room = _PAIRS_PER_DISC * n // WIDTH + 2 + COLOURS  # in batches
    wall_room = n * min(walls, _WALLS_PER_DISC) // WIDTH + walls + 2
    pair_places, wall_places = WIDTH * groups * pair_room, WIDTH * parts * wall_room
    return Workspace(
        *search_space(n, pair_places),
        Bodies(
            _floats(slots + 2 * pair_places + wall_places, 2),
            _integers(slots),
            *_floats(3, slots, 2),
        ),
        Pairs(
            _integers(groups * pair_room, 2, WIDTH),
            _integers(groups * pair_room, 2, WIDTH),
            _floats(groups * pair_room, PAIR_ROWS, WIDTH),
            _integers(pair_places),
            _integers(slots),
            _integers(groups, COLOURS),
            WIDTH * pair_room,
            slots,
        ),
        Walls(
            _integers(wall_places),
            _integers(wall_places),
            _integers(wall_places),
            _floats(parts * wall_room, WALL_ROWS, WIDTH),
            WIDTH * wall_room,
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
