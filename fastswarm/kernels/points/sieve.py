"""Moving a block of particles by one command, in an arena that is not a box.

Few particles meet a wall in any one command, but a whole vector pays for its slowest lane. So the
block is sieved. Particles that surely fly freely are moved first. The rest are gathered into full
vectors and tried against one wall. What is left is gathered again, and takes the general path.
Which of these moves a particle depends on that particle alone.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import by_type, inline
from fastswarm.kernels.compiler.lanes import epsilon_of, put, replaced, table_on_stack, take
from fastswarm.kernels.compiler.load_store import Array, load, on_stack, store
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Mask,
    Real,
    bits,
    compress,
    convert,
    like,
    ramp,
    where,
)
from fastswarm.kernels.motion.courses import body_of
from fastswarm.kernels.motion.move import inset_by, move
from fastswarm.kernels.motion.region import BEND, DryBox, LayeredBox, Region, clamp
from fastswarm.kernels.motion.segments import MazeRegion
from fastswarm.kernels.motion.shortcuts import (
    Pair,
    is_clear,
    open_radius,
    past_one_piece,
    past_one_wall,
    walls_in_reach,
)

BLOCK = 1024
_PICKS = BLOCK + WIDTH
_NEAR_WALLS, _COLUMNS = 128, BEND + 1
_ALL = (1 << WIDTH) - 1


class Batch(NamedTuple):
    """Arrays are filled up to a whole number of vectors."""

    x: Array
    y: Array
    dx: Array | float  # each particle's commanded displacement, or that of all
    dy: Array | float
    insets: Array | None  # what each radius exceeds the region's by
    n: int
    touch: float


@by_type
def _lanes(values: Any, place: Any, model: Any) -> Any:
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
    return lambda region, insets, place: inset_by(region, _lanes(insets, place, 0.0))


@inline
def _particles(batch: Batch, place: Any) -> tuple[Pair, Pair]:
    x, y = _lanes(batch.x, place, 0.0), _lanes(batch.y, place, 0.0)
    return (x, y), (_lanes(batch.dx, place, x), _lanes(batch.dy, place, x))


@inline
def _wide(pair: Pair) -> Pair:
    return convert(pair[0], np.float64), convert(pair[1], np.float64)


@inline
def _flies_in_convex(region: Region, p: Pair, d: Pair, radius: float, touch: float) -> Mask:
    x, y = p[0] - region.center_x + d[0], p[1] - region.center_y + d[1]
    within = radius - region.inset - 4 * touch
    flies = (like(x, within) > 0.0) & (x * x + y * y < within * within)
    # A circle acts on nothing that is still heading inwards.
    return (
        flies | (x * d[0] + y * d[1] < -4 * touch * (abs(d[0]) + abs(d[1])))
        if region.ring > 0
        else flies
    )


@by_type
def _flies(region: Any, p: Any, d: Any, radius: Any, touch: Any) -> Any:
    """Lanes that surely feel no wall. `radius` is a convex region's `open_radius`."""
    if region.instance_class is MazeRegion:
        return lambda region, p, d, radius, touch: is_clear(
            region, p, d, region.thickest + 2 * touch
        )
    return _flies_in_convex


@by_type
def _open_radius(region: Any) -> Any:
    return (lambda region: 0.0) if region.instance_class is MazeRegion else open_radius


@by_type
def _nearby(region: Any, p: Any, d: Any, touch: Any, table: Any) -> Any:
    """The region, less the walls of a polygon that these lanes cannot feel."""

    def convex(region: Region, p: Pair, d: Pair, touch: float, table: Array) -> Region:
        count = walls_in_reach(region, _wide(p), _wide(d), touch, table) if region.ring == 0 else -1
        return replaced(region, "walls", region.walls if count < 0 else table[:count])

    return (
        (lambda region, p, d, touch, table: region)
        if region.instance_class is MazeRegion
        else convex
    )


@by_type
def _past_one(region: Any, p: Any, d: Any, touch: Any) -> Any:
    """Float64 ends, and the lanes where they hold."""

    def convex(region: Region, p: Pair, d: Pair, touch: float) -> Any:
        x, y, done = past_one_wall(region, _wide(p), _wide(d), touch)
        return (*clamp(region, x, y), done)

    def in_maze(region: MazeRegion, p: Pair, d: Pair, touch: float) -> Any:
        point = body_of(region, 0.0, epsilon_of(p[0]), touch, touch)
        return past_one_piece(by_reference(region), point, _wide(p), _wide(d))

    return in_maze if region.instance_class is MazeRegion else convex


@inline
def _keep(picks: Array, count: int, indices: Real, mask: int) -> int:
    packed, more = compress(indices, mask)
    store(picks, count, packed)
    return count + more


@inline
def _vector_at(picks: Array, first: int, count: int) -> Real:
    """Spare lanes repeat the first."""
    return where(ramp(np.int32) < count - first, load(picks, first), picks[first])


@inline
def _move_free(region: Region, batch: Batch, picks: Array) -> int:
    """List the other particles, and count them."""
    count, radius = 0, _open_radius(region)
    for i in range(0, batch.n, WIDTH):
        p, d = _particles(batch, i)
        flies = _flies(region_for(region, batch.insets, i), _wide(p), _wide(d), radius, batch.touch)
        store(batch.x, i, where(flies, p[0] + d[0], p[0]))
        store(batch.y, i, where(flies, p[1] + d[1], p[1]))
        if bits(~flies):
            count = _keep(picks, count, ramp(np.int32) + i, bits(~flies))
    return count


@inline
def _move_past_one(region: Region, batch: Batch, picks: Array, count: int, table: Array) -> int:
    """Likewise, among the listed particles."""
    left = 0
    for first in range(0, count, WIDTH):
        chosen = _vector_at(picks, first, count)
        p, d = _particles(batch, chosen)
        own = _nearby(region_for(region, batch.insets, chosen), p, d, batch.touch, table)
        x, y, done = _past_one(own, p, d, batch.touch)
        put(batch.x, chosen, where(done, convert(x, p[0]), p[0]))
        put(batch.y, chosen, where(done, convert(y, p[1]), p[1]))
        left = _keep(picks, left, chosen, bits(~done) & (_ALL >> max(first + WIDTH - count, 0)))
    return left


@inline
def _move_sieved(region: Region, batch: Batch) -> None:
    picks, table = on_stack(_PICKS, np.int32), table_on_stack(_NEAR_WALLS, _COLUMNS)
    count = _move_free(region, batch, picks)
    if region.ring == 0:
        count = _move_past_one(region, batch, picks, count, table)
    for first in range(0, count, WIDTH):
        chosen = _vector_at(picks, first, count)
        p, d = _particles(batch, chosen)
        own = _nearby(region_for(region, batch.insets, chosen), p, d, batch.touch, table)
        x, y = move(own, p[0], p[1], d[0], d[1], batch.touch)
        put(batch.x, chosen, x)
        put(batch.y, chosen, y)


@inline
def _move_in_box(region: Region, batch: Batch) -> None:
    for i in range(0, batch.n, WIDTH):
        p, d = _particles(batch, i)
        x, y = move(region_for(region, batch.insets, i), p[0], p[1], d[0], d[1], batch.touch)
        store(batch.x, i, x)
        store(batch.y, i, y)


@by_type
def move_batch(region: Any, batch: Any) -> Any:
    """`move` for up to BLOCK particles, in place. A box needs no sieve."""
    return _move_in_box if region.instance_class in (DryBox, LayeredBox) else _move_sieved
