"""Running independent particles through a schedule.

A block of particles stays in the first-level cache for the whole schedule, so memory is read and
written once a run. Blocks are grouped in tiles, the unit of work for threads. Both sizes are fixed,
so that sums are rounded alike for any number of threads.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from fastswarm.kernels.common.commands import Schedule, Tape, command, record, sample_after
from fastswarm.kernels.common.random_streams import Noise, streams_for
from fastswarm.kernels.compiler.atomics import peek
from fastswarm.kernels.compiler.decorators import by_type, inline, kernel, routine
from fastswarm.kernels.compiler.load_store import Array, load, on_stack, store
from fastswarm.kernels.compiler.simd import WIDTH, ramp
from fastswarm.kernels.motion.noise import draws_for, noisy_touch
from fastswarm.kernels.motion.region import DryBox, LayeredBox, Region, touch_gap
from fastswarm.kernels.motion.windows import SURVEYED, Survey, survey_of
from fastswarm.kernels.points.batch import BLOCK, Batch
from fastswarm.kernels.points.free_flight import coast
from fastswarm.kernels.points.kicks import Draw, shake_batch
from fastswarm.kernels.points.sieve import move_batch
from fastswarm.kernels.points.spatial_sort import order_by_place, pack, pack_from, unpack, unpack_in

_MIN_TILE = 4 * BLOCK
_MAX_TILES = 128
_GUESS = 2 * WIDTH
_WORTH_SORTING, _STAYS_SORTED = 32, 512  # commands


class Points(NamedTuple):
    source: Array  # (replicas, n, 2)
    target: Array  # the same shape; may be the source
    gains: Array | None  # (replicas, n, 2): speed factor and heading bias, as a complex factor
    noise: Noise | None
    ticks: Array  # (replicas,): draws of noise made before this run
    ticks_after: Array  # and after it; not the same array, unless a replica is a single tile
    tile: int  # particles in a tile
    insets: Array | None = None  # (replicas, n): each radius, less that which the region allows for


class _Block(NamedTuple):
    x: Array
    y: Array
    gain_x: Array
    gain_y: Array
    own_x: Array  # a command, as the gains change it
    own_y: Array
    inset: Array
    order: Array  # which of the block's particles each lane holds
    first: int
    n: int
    replica: int
    touch: float
    stop: Array
    survey: Survey | None


def tile_size(n: int) -> int:
    return max(_MIN_TILE, -(-n // (_MAX_TILES * BLOCK)) * BLOCK)


@inline
def _unpack_gains(gains: Array | None, block: _Block) -> None:
    if gains is not None:
        mine = gains[block.replica][block.first : block.first + block.n]
        unpack_in(block.order, mine, block.gain_x, block.gain_y)


@inline
def _unpack_insets(insets: Array | None, block: _Block) -> None:
    if insets is not None:
        for i in range(-(-block.n // WIDTH) * WIDTH):
            block.inset[i] = insets[block.replica, block.first + block.order[min(i, block.n - 1)]]


@by_type
def _batch(swarm: Any, block: Any, dx: Any, dy: Any) -> Any:
    """The block with its commanded displacements, and its radii if they differ."""
    if swarm[swarm.fields.index("insets")] == types.none:
        return lambda swarm, block, dx, dy: Batch(
            block.x, block.y, dx, dy, None, block.n, block.touch, block.survey
        )
    return lambda swarm, block, dx, dy: Batch(
        block.x, block.y, dx, dy, block.inset, block.n, block.touch, block.survey
    )


def _each_scaled(gains: Array, block: _Block, dx: float, dy: float) -> tuple[Array, Array]:
    for i in range(0, block.n, WIDTH):
        gx, gy = load(block.gain_x, i), load(block.gain_y, i)
        store(block.own_x, i, gx * dx - gy * dy)
        store(block.own_y, i, gx * dy + gy * dx)
    return block.own_x, block.own_y


@by_type
def _commanded(gains: Any, block: Any, dx: Any, dy: Any) -> Any:
    """The displacement that all particles share, or arrays of what each one's gain makes of it."""
    return (lambda gains, block, dx, dy: (dx, dy)) if gains == types.none else _each_scaled


def _quiet_command(
    region: Region, swarm: Points, block: _Block, u: tuple[float, float, float], tick: int
) -> int:
    dx, dy = _commanded(swarm.gains, block, u[0] * u[2], u[1] * u[2])
    move_batch(region, _batch(swarm, block, dx, dy))
    return tick


def _noisy_command(
    region: Region, swarm: Any, block: _Block, u: tuple[float, float, float], tick: int
) -> int:
    """Takes several draws if one could reach across the arena or a boundary layer."""
    if u[2] == 0:
        return tick
    noise = swarm.noise
    draws = draws_for(region, noise.strength, math.hypot(u[0], u[1]), u[2])
    dt = u[2] / draws
    spread = noise.strength * math.sqrt(dt)
    hold = max(block.touch, noisy_touch(region, u[0], u[1], spread))
    dx, dy = _commanded(swarm.gains, block, u[0] * dt, u[1] * dt)
    x, y = on_stack(BLOCK, np.float32), on_stack(BLOCK, np.float32)
    for now in range(tick, tick + draws):
        if peek(block.stop, 0):
            break
        for_kicks, for_walls = streams_for(noise.seed, noise.first_replica + block.replica, now)
        draw = Draw(block.order, block.first, spread, hold, for_kicks, for_walls, x, y)
        shake_batch(region, _batch(swarm, block, dx, dy), draw)
    return tick + draws


@by_type
def _obey(region: Any, swarm: Any, block: Any, u: Any, tick: Any) -> Any:
    """Carry out the command `u = (ux, uy, duration)`, and return the next tick."""
    return _quiet_command if swarm[swarm.fields.index("noise")] == types.none else _noisy_command


@by_type
def _coast(region: Any, swarm: Any, *rest: Any) -> Any:
    """Skip through commands that meet no wall, where all particles then move alike."""
    own = (swarm[swarm.fields.index(name)] for name in ("noise", "gains", "insets"))
    if all(kind == types.none for kind in own) and region.instance_class in (DryBox, LayeredBox):
        return lambda region, swarm, block, schedule, k, end, guess: coast(
            region, block, schedule, k, end, guess
        )
    return lambda region, swarm, block, schedule, k, end, guess: k


@inline
def _take(swarm: Points, block: _Block, points: Array, by_place: bool) -> None:
    for i in range(0, block.n, WIDTH):
        store(block.order, i, ramp(np.int32) + i)
    if by_place:
        order_by_place(points, on_stack(BLOCK, np.int32), block.order)
        unpack_in(block.order, points, block.x, block.y)
    else:
        unpack(points, block.x, block.y)
    _unpack_gains(swarm.gains, block)
    _unpack_insets(swarm.insets, block)


@routine
def _give(block: _Block, points: Array, by_place: bool) -> None:
    if by_place:
        pack_from(block.order, block.x, block.y, points)
    else:
        pack(block.x, block.y, points)


@inline
def _run_block(swarm: Points, region: Region, schedule: Schedule, tape: Tape, block: _Block) -> int:
    """Returns the next tick."""
    replica, first, commands = block.replica, block.first, len(schedule.inputs)
    source = swarm.source[replica][first : first + BLOCK]
    target = swarm.target[replica][first : first + BLOCK]
    tick, by_place = swarm.ticks[replica], commands >= _WORTH_SORTING and block.n > 4 * WIDTH
    guess = on_stack(_GUESS, block.x)
    for begin in range(0, max(commands, 1), _STAYS_SORTED):
        _take(swarm, block, target if begin else source, by_place)
        k, end = begin, min(begin + _STAYS_SORTED, commands)
        store(guess, 0, load(block.x, 0))
        store(guess, WIDTH, load(block.y, 0))
        while k < end:
            if peek(block.stop, 0):
                return tick
            if by_place:
                k = _coast(region, swarm, block, schedule, k, end, guess)
            if k < end:
                tick = _obey(region, swarm, block, command(schedule, k, replica), tick)
                if sample_after(schedule, k) >= 0:
                    _give(block, target, by_place)
                    record(
                        tape, sample_after(schedule, k), replica, first // swarm.tile, first, target
                    )
                k += 1
        _give(block, target, by_place)
    return tick


@kernel
def run_points(
    swarm: Points, region: Region, schedule: Schedule, tape: Tape, stop: Array, begin: int, end: int
) -> None:
    """Run the tiles `begin` to `end`, counted through all replicas, unless `stop[0]` is set."""
    n, touch = swarm.source.shape[1], touch_gap(region, swarm.source)
    tiles, order = -(-n // swarm.tile), on_stack(BLOCK, np.int32)
    x, y = on_stack(BLOCK, swarm.source), on_stack(BLOCK, swarm.source)
    gain_x, gain_y = on_stack(BLOCK, swarm.source), on_stack(BLOCK, swarm.source)
    own_x, own_y = on_stack(BLOCK, swarm.source), on_stack(BLOCK, swarm.source)
    inset = on_stack(BLOCK, swarm.source)
    survey = survey_of(region, on_stack(SURVEYED, np.float32))
    for task in range(begin, end):
        replica, tile = task // tiles, task % tiles
        tick = 0
        for first in range(tile * swarm.tile, min((tile + 1) * swarm.tile, n), BLOCK):
            if peek(stop, 0):
                return
            size = min(n - first, BLOCK)
            block = _Block(
                x,
                y,
                gain_x,
                gain_y,
                own_x,
                own_y,
                inset,
                order,
                first,
                size,
                replica,
                touch,
                stop,
                survey,
            )
            tick = _run_block(swarm, region, schedule, tape, block)
        if tile == 0:
            swarm.ticks_after[replica] = tick
