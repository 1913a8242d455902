"""Moving a block of particles by one command, in an arena that is not a box.

Few particles meet a wall in any one command, but a whole vector pays for its slowest lane. So the
block is sieved. Particles that surely fly freely are moved first. The rest are gathered into full
vectors, and those that meet only one straight wall are moved. The others are sorted by what is near
them, and each kind goes leg by leg, gathered anew for each. What no stage can move takes the
general path. Which of these moves a particle depends on that particle alone.
"""

from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import by_type, inline
from fastswarm.kernels.compiler.lanes import epsilon_of, put, table_on_stack, take
from fastswarm.kernels.compiler.load_store import (
    Array,
    append_set_bits,
    at,
    first_lanes,
    load,
    on_stack,
    store,
)
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Mask,
    Real,
    bits,
    convert,
    lane,
    like,
    lowest_bit,
    ramp,
    where,
)
from fastswarm.kernels.motion.courses import Body, body_of
from fastswarm.kernels.motion.legs import MOST_QUICK_LEGS, Leg, Sorted
from fastswarm.kernels.motion.move import move
from fastswarm.kernels.motion.region import BEND, DryBox, LayeredBox, Region, contact_gap
from fastswarm.kernels.motion.segments import MazeRegion
from fastswarm.kernels.motion.shortcuts import Pair, wide
from fastswarm.kernels.motion.windows import (
    leg_in_window,
    sort_in_polygon,
    within_reach,
)
from fastswarm.kernels.points.batch import (
    BLOCK,
    PICKS,
    Batch,
    fill_up,
    move_free,
    particles,
    region_for,
)
from fastswarm.kernels.points.maze_legs import leg_in_nook, leg_round_bend, sort_in_maze

_NEAR_WALLS, _COLUMNS = 128, BEND + 1


class _Lists(NamedTuple):
    """`near` lists the particles that may feel a wall. The other arrays go by place in it."""

    near: Array
    left: Array  # the share of the command
    window: Array
    round_bend: Array  # the places of those that each stage is to move
    in_nook: Array
    general: Array


@inline
def _keep(places: Array, count: int, lanes: Real, mask: int) -> int:
    while mask:
        places[at(count)] = lane(lanes, lowest_bit(mask))
        count, mask = count + 1, mask & (mask - 1)
    return count


@inline
def _place(batch: Batch, chosen: Real, start: Pair, end: Pair, moved: Mask) -> None:
    put(batch.x, chosen, where(moved, convert(end[0], start[0]), start[0]))
    put(batch.y, chosen, where(moved, convert(end[1], start[1]), start[1]))


@inline
def _point(maze: MazeRegion, batch: Batch) -> Body:
    epsilon = epsilon_of(batch.x)
    return body_of(maze, 0.0, epsilon, contact_gap(maze, epsilon), batch.touch)


@by_type
def _sorted(region: Any, batch: Any, p: Any, d: Any) -> Any:
    def in_maze(region: MazeRegion, batch: Batch, p: Pair, d: Pair) -> Sorted:
        return sort_in_maze(by_reference(region), _point(region, batch), p, d)

    def in_polygon(region: Region, batch: Batch, p: Pair, d: Pair) -> Sorted:
        return sort_in_polygon(region, batch.survey, p, d, batch.touch)

    return in_maze if region.instance_class is MazeRegion else in_polygon


@by_type
def _leg(region: Any, batch: Any, p: Any, d: Any, in_nook: Any, window: Any) -> Any:
    def in_maze(
        region: MazeRegion, batch: Batch, p: Pair, d: Pair, in_nook: bool, window: Any
    ) -> Leg:
        maze, point = by_reference(region), _point(region, batch)
        return leg_in_nook(maze, point, p, d) if in_nook else leg_round_bend(maze, point, p, d)

    def in_polygon(
        region: Region, batch: Batch, p: Pair, d: Pair, in_nook: bool, window: Any
    ) -> Leg:
        return leg_in_window(region, batch.survey, p, d, batch.touch, window)

    return in_maze if region.instance_class is MazeRegion else in_polygon


@by_type
def _nearby(region: Any, p: Any, d: Any, touch: Any, table: Any) -> Any:
    """The region, less the walls of a polygon that these lanes cannot feel."""
    if region.instance_class is MazeRegion:
        return lambda region, p, d, touch, table: region
    return lambda region, p, d, touch, table: (
        region if region.ring > 0 else within_reach(region, wide(p), wide(d), touch, table)
    )


@inline
def _sort(region: Region, batch: Batch, lists: _Lists, count: int) -> tuple[int, int, int]:
    """Move what meets at most one straight wall. List the rest by stage, and count them."""
    round_bend = in_nook = general = 0
    fill_up(lists.near, count)
    for first in range(0, count, WIDTH):
        rest = first_lanes(count - first)
        store(lists.left, first, like(ramp(np.float64), 1.0))
        if region.ring == 0:
            chosen = load(lists.near, first)
            p, d = particles(batch, chosen)
            seen = _sorted(region_for(region, batch.insets, chosen), batch, wide(p), wide(d))
            _place(batch, chosen, p, (seen.x, seen.y), seen.done)
            store(lists.window, first, seen.window)
            bends, nooks = rest & bits(seen.round_bend), rest & bits(seen.in_nook)
            round_bend = append_set_bits(lists.round_bend, round_bend, first, bends)
            in_nook = append_set_bits(lists.in_nook, in_nook, first, nooks)
            rest &= ~(bits(seen.done) | bends | nooks)
        if rest:
            general = append_set_bits(lists.general, general, first, rest)
    return round_bend, in_nook, general


@inline
def _follow(
    region: Region, batch: Batch, lists: _Lists, in_nook: bool, count: int, general: int
) -> int:
    """Move the particles of one stage leg by leg. Returns the general list's new length."""
    listed = lists.in_nook if in_nook else lists.round_bend
    for legs in range(1, MOST_QUICK_LEGS + 1):
        going = 0
        fill_up(listed, count)
        for first in range(0, count, WIDTH):
            places = load(listed, first)
            chosen, left = take(lists.near, places), take(lists.left, places)
            p, d = particles(batch, chosen)
            own, (dx, dy) = region_for(region, batch.insets, chosen), wide(d)
            window = take(lists.window, places)
            leg = _leg(own, batch, wide(p), (dx * left, dy * left), in_nook, window)
            _place(batch, chosen, p, (leg.x, leg.y), leg.holds)
            rest = bits(~leg.holds | (leg.left > 0.0)) & first_lanes(count - first)
            if rest:
                put(lists.left, places, where(leg.holds, left * leg.left, left))
                goes_on = rest & bits(leg.holds) if legs < MOST_QUICK_LEGS else 0
                going = _keep(listed, going, places, goes_on)
                general = _keep(lists.general, general, places, rest & ~goes_on)
        count = going
        if not count:
            break
    return general


@inline
def _move_generally(region: Region, batch: Batch, lists: _Lists, count: int) -> None:
    table = table_on_stack(_NEAR_WALLS, _COLUMNS)
    fill_up(lists.general, count)
    for first in range(0, count, WIDTH):
        places, used = load(lists.general, first), ramp(np.int32) < count - first
        chosen = take(lists.near, places)
        p, d = particles(batch, chosen)
        # In a maze each lane that moves costs time, so spare lanes stand still.
        left = where(used, convert(take(lists.left, places), p[0]), 0.0)
        d = d[0] * left, d[1] * left
        own = _nearby(region_for(region, batch.insets, chosen), p, d, batch.touch, table)
        x, y = move(own, p[0], p[1], d[0], d[1], batch.touch)
        last = min(count - first, WIDTH) - 1
        put(batch.x, chosen, where(used, x, lane(x, last)))
        put(batch.y, chosen, where(used, y, lane(y, last)))


@inline
def _move_sieved(region: Region, batch: Batch) -> None:
    lists = _Lists(
        on_stack(PICKS, np.int32),
        on_stack(BLOCK, np.float64),
        on_stack(BLOCK, np.int32),
        on_stack(PICKS, np.int32),
        on_stack(PICKS, np.int32),
        on_stack(PICKS, np.int32),
    )
    round_bend, in_nook, general = _sort(region, batch, lists, move_free(region, batch, lists.near))
    for nooks in range(2):  # A loop, so that the legs are compiled once.
        general = _follow(
            region, batch, lists, nooks > 0, in_nook if nooks else round_bend, general
        )
    _move_generally(region, batch, lists, general)


@inline
def _move_in_box(region: Region, batch: Batch) -> None:
    for i in range(0, batch.n, WIDTH):
        p, d = particles(batch, i)
        x, y = move(region_for(region, batch.insets, i), p[0], p[1], d[0], d[1], batch.touch)
        store(batch.x, i, x)
        store(batch.y, i, y)


@by_type
def move_batch(region: Any, batch: Any) -> Any:
    """`move` for up to BLOCK particles, in place. A box needs no sieve."""
    return _move_in_box if region.instance_class in (DryBox, LayeredBox) else _move_sieved
