"""One draw of noise on a block of particles: the noiseless move, and then a kick for each.

Outside a box the kicks are sieved as the moves are. Those that no wall can touch are simply added,
and the rest are gathered into full vectors.
"""

from typing import Any, NamedTuple

import numpy as np

from fastswarm.kernels.common.random_streams import Stream, normal_pair, words
from fastswarm.kernels.compiler.decorators import by_type, inline
from fastswarm.kernels.compiler.lanes import put, replaced, take
from fastswarm.kernels.compiler.load_store import Array, append_set_bits, load, on_stack, store
from fastswarm.kernels.compiler.simd import WIDTH, Mask, bits, convert, maximum, reinterpret, where
from fastswarm.kernels.motion.move import move
from fastswarm.kernels.motion.noise import jiggle
from fastswarm.kernels.motion.rebound import REACH, Kick, Path
from fastswarm.kernels.motion.region import DryBox, LayeredBox, Region
from fastswarm.kernels.motion.segments import MazeRegion
from fastswarm.kernels.motion.shortcuts import Pair, is_clear, wide
from fastswarm.kernels.motion.windows import Survey
from fastswarm.kernels.points.batch import (
    BLOCK,
    PICKS,
    Batch,
    fill_up,
    lanes_at,
    particles,
    region_for,
)
from fastswarm.kernels.points.sieve import move_batch


class Draw(NamedTuple):
    order: Array  # with `first`, each lane's particle
    first: int
    spread: float  # a kick's standard deviation
    hold: float  # the gap that counts as contact in the noiseless move
    for_kicks: Stream
    for_walls: Stream
    normal_x: Array  # room for BLOCK float32
    normal_y: Array


@inline
def _draw_normals(draw: Draw, n: int) -> None:
    """In short loops of their own, whose long chains of operations the processor can overlap."""
    for i in range(0, n, WIDTH):
        first, second = words(load(draw.order, i) + draw.first, draw.for_kicks)
        store(draw.normal_x, i, reinterpret(first, np.float32))
        store(draw.normal_y, i, reinterpret(second, np.float32))
    for i in range(0, n, WIDTH):
        first, second = load(draw.normal_x, i), load(draw.normal_y, i)
        x, y = normal_pair(reinterpret(first, np.uint32), reinterpret(second, np.uint32))
        store(draw.normal_x, i, x)
        store(draw.normal_y, i, y)


@inline
def _kick(draw: Draw, batch: Batch, place: Any) -> Kick:
    x, y = lanes_at(draw.normal_x, place, 0.0), lanes_at(draw.normal_y, place, 0.0)
    x, y = convert(x, batch.x) * draw.spread, convert(y, batch.x) * draw.spread
    return Kick(x, y, draw.spread, lanes_at(draw.order, place, 0.0) + draw.first, draw.for_walls)


def _clear_in_convex(
    region: Region, survey: Survey, start: Pair, end: Pair, kick: Pair, margin: float
) -> Mask:
    x, y = end[0] - region.center_x, end[1] - region.center_y
    x0, y0 = start[0] - region.center_x, start[1] - region.center_y
    x2, y2 = x + kick[0], y + kick[1]
    radius = survey.open_radius + region.thinnest * survey.one_layer - region.inset - margin
    return maximum(maximum(x0 * x0 + y0 * y0, x * x + y * y), x2 * x2 + y2 * y2) < radius * abs(
        radius
    )


@by_type
def _is_clear(region: Any, survey: Any, start: Any, end: Any, kick: Any, margin: Any) -> Any:
    """Whether no wall can add to a kick that follows the move from `start` to `end`."""
    if region.instance_class is MazeRegion:
        return lambda region, survey, start, end, kick, margin: is_clear(region, end, kick, margin)
    return _clear_in_convex


def _shake_sieved(region: Region, batch: Batch, draw: Draw) -> None:
    x0, y0 = on_stack(BLOCK, batch.x), on_stack(BLOCK, batch.x)
    for i in range(0, batch.n, WIDTH):
        store(x0, i, load(batch.x, i))
        store(y0, i, load(batch.y, i))
    move_batch(region, replaced(batch, "touch", draw.hold))
    _draw_normals(draw, batch.n)
    near, count, margin = on_stack(PICKS, np.int32), 0, REACH * draw.spread + 2 * batch.touch
    for i in range(0, batch.n, WIDTH):
        (x, y), kick = particles(batch, i)[0], _kick(draw, batch, i)
        start, end, shove = wide((load(x0, i), load(y0, i))), wide((x, y)), wide((kick.x, kick.y))
        own = region_for(region, batch.insets, i)
        clear = _is_clear(own, batch.survey, start, end, shove, margin)
        store(batch.x, i, x + where(clear, kick.x, 0.0))
        store(batch.y, i, y + where(clear, kick.y, 0.0))
        count = append_set_bits(near, count, i, bits(~clear))
    fill_up(near, count)
    for first in range(0, count, WIDTH):
        chosen = load(near, first)
        (x, y), (dx, dy) = particles(batch, chosen)
        path = Path(take(x0, chosen), take(y0, chosen), x, y, dx, dy)
        own = region_for(region, batch.insets, chosen)
        x, y = jiggle(own, path, _kick(draw, batch, chosen), batch.touch)
        put(batch.x, chosen, x)
        put(batch.y, chosen, y)


def _shake_in_box(region: Region, batch: Batch, draw: Draw) -> None:
    _draw_normals(draw, batch.n)
    for i in range(0, batch.n, WIDTH):
        own, ((x0, y0), (dx, dy)) = region_for(region, batch.insets, i), particles(batch, i)
        x, y = move(own, x0, y0, dx, dy, draw.hold)
        x, y = jiggle(own, Path(x0, y0, x, y, dx, dy), _kick(draw, batch, i), batch.touch)
        store(batch.x, i, x)
        store(batch.y, i, y)


@by_type
def shake_batch(region: Any, batch: Any, draw: Any) -> Any:
    """`move` and then `jiggle` for up to BLOCK particles, in place."""
    return _shake_in_box if region.instance_class in (DryBox, LayeredBox) else _shake_sieved
