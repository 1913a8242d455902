"""A block of particles under one command, and the sieve's first stage: free flight."""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from fastswarm.kernels.compiler.decorators import by_type, inline
from fastswarm.kernels.compiler.lanes import take
from fastswarm.kernels.compiler.load_store import Array, append_set_bits, at, load, on_stack, store
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Mask,
    bits,
    like,
    ramp,
    where,
)
from fastswarm.kernels.motion.move import inset_by
from fastswarm.kernels.motion.region import Region
from fastswarm.kernels.motion.segments import MazeRegion
from fastswarm.kernels.motion.shortcuts import Pair, cell_halfway, has_room, wide
from fastswarm.kernels.motion.windows import (
    flies_in_convex,
)

BLOCK = 1024
PICKS = BLOCK + WIDTH  # room for a list of its particles
_VECTORS = BLOCK // WIDTH


class Batch(NamedTuple):
    """Arrays are filled up to a whole number of vectors."""

    x: Array
    y: Array
    dx: Array | float  # each particle's commanded displacement, or that of all
    dy: Array | float
    insets: Array | None  # what each radius exceeds the region's by
    n: int
    touch: float
    survey: Any  # a `Survey`, or None in a box or a maze


@by_type
def lanes_at(values: Any, place: Any, model: Any) -> Any:
    """The values from an index on, or at int32 lanes; or a number in every lane."""
    if not isinstance(values, types.Array):
        return lambda values, place, model: like(model, values)
    if isinstance(place, types.Integer):
        return lambda values, place, model: load(values, place)
    return lambda values, place, model: take(values, place)


@by_type
def region_for(region: Any, insets: Any, place: Any) -> Any:
    """The region open to the centres of the particles at a place."""
    if insets == types.none:
        return lambda region, insets, place: region
    return lambda region, insets, place: inset_by(region, lanes_at(insets, place, 0.0))


@inline
def particles(batch: Batch, place: Any) -> tuple[Pair, Pair]:
    x, y = lanes_at(batch.x, place, 0.0), lanes_at(batch.y, place, 0.0)
    return (x, y), (lanes_at(batch.dx, place, x), lanes_at(batch.dy, place, x))


@inline
def fill_up(listed: Array, count: int) -> None:
    """To a whole number of vectors, by repeating the last."""
    store(listed, count, like(ramp(np.int32), listed[at(max(count - 1, 0))]))


@inline
def _move_clear(batch: Batch, i: int, p: Pair, d: Pair, flies: Mask) -> int:
    """Returns the other lanes. Adding 0 to those is quicker than leaving them out of the store."""
    store(batch.x, i, p[0] + where(flies, d[0], 0.0))
    store(batch.y, i, p[1] + where(flies, d[1], 0.0))
    return bits(~flies)


@inline
def _fly_in_convex(region: Region, batch: Batch, masks: Array) -> None:
    for k in range(-(-batch.n // WIDTH)):
        own, (p, d) = region_for(region, batch.insets, k * WIDTH), particles(batch, k * WIDTH)
        flies = flies_in_convex(own, batch.survey, wide(p), wide(d), batch.touch)
        masks[at(k)] = _move_clear(batch, k * WIDTH, p, d, flies)


@inline
def _fly_in_maze(maze: MazeRegion, batch: Batch, masks: Array) -> None:
    """In short loops, whose look-ups the processor can overlap."""
    cells, rooms = on_stack(BLOCK, np.int32), on_stack(BLOCK, np.float32)
    for i in range(0, batch.n, WIDTH):
        p, d = particles(batch, i)
        store(cells, i, cell_halfway(maze, wide(p), wide(d)))
    for i in range(0, batch.n, WIDTH):
        store(rooms, i, take(maze.room, load(cells, i)))
    for k in range(-(-batch.n // WIDTH)):
        own, (p, d) = region_for(maze, batch.insets, k * WIDTH), particles(batch, k * WIDTH)
        flies = has_room(own, load(rooms, k * WIDTH), wide(d), maze.thickest + 2 * batch.touch)
        masks[at(k)] = _move_clear(batch, k * WIDTH, p, d, flies)


@by_type
def _fly(region: Any, batch: Any, masks: Any) -> Any:
    """Move the particles that surely feel no wall, and mark each vector's others in `masks`."""
    return _fly_in_maze if region.instance_class is MazeRegion else _fly_in_convex


@inline
def move_free(region: Region, batch: Batch, near: Array) -> int:
    """List the other particles, and count them."""
    count, masks = 0, on_stack(_VECTORS, np.int64)
    _fly(region, batch, masks)
    # In a loop of its own, since loads may have to wait until a store's address is known.
    for k in range(-(-batch.n // WIDTH)):
        count = append_set_bits(near, count, k * WIDTH, masks[at(k)])
    return count
