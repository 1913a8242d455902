"""Commands that bring no particle of a block near a wall of its box.

They only add to every position, so the block's extremes show how many follow each other, and
positions can stay in registers through them all. The additions are those of single commands, in the
same order, and so are the bits.
"""

from typing import Any

import numpy as np

from fastswarm.kernels.common.commands import Schedule, command, sample_after
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.load_store import Array, load, on_stack, store
from fastswarm.kernels.compiler.simd import (
    WIDTH,
    Real,
    bits,
    largest,
    like,
    maximum,
    minimum,
    ramp,
    where,
)
from fastswarm.kernels.motion.box import walls_met
from fastswarm.kernels.motion.region import Region, clamp

_LONGEST = 64  # commands


@inline
def _extremes(q: Array, n: int) -> Real:
    """The least value in the first lane, and the greatest in the others."""
    low = high = load(q, 0)
    for i in range(WIDTH, n, WIDTH):
        low, high = minimum(load(q, i), low), maximum(load(q, i), high)
    return where(ramp(np.int32) == 0, like(low, -largest(-low)), largest(high))


@inline
def _shift(q: Array, n: int, moves: Array, count: int) -> None:
    """Four vectors at a time, since each addition waits for the last."""
    for i in range(0, n, 4 * WIDTH):
        a, b, c, d = load(q, i), load(q, i + WIDTH), load(q, i + 2 * WIDTH), load(q, i + 3 * WIDTH)
        for move in moves[:count]:
            a, b, c, d = a + move, b + move, c + move, d + move
        for k, lanes in enumerate((a, b, c, d)):
            store(q, i + k * WIDTH, lanes)


@routine
def coast(box: Region, block: Any, schedule: Schedule, begin: int, end: int, guess: Array) -> int:
    """Carry out such commands from `begin` on, and return the first that is left.

    `guess` holds the extremes as they would be without friction. It spares a pass over the block
    while that presses on a wall.
    """
    moves_x, moves_y = on_stack(_LONGEST, block.x), on_stack(_LONGEST, block.x)
    x, y, count = load(guess, 0), load(guess, WIDTH), 0
    while count < min(end - begin, _LONGEST) and sample_after(schedule, begin + count) < 0:
        ux, uy, duration = command(schedule, begin + count, block.replica)
        dx, dy = like(x, ux * duration), like(x, uy * duration)
        side, base = walls_met(box, x + dx, y + dy, dx, dy, block.touch)
        if count == 0 and not bits(side | base):
            x, y = _extremes(block.x, block.n), _extremes(block.y, block.n)
            side, base = walls_met(box, x + dx, y + dy, dx, dy, block.touch)
        x, y = clamp(box, x + dx, y + dy)
        if bits(side | base):
            break
        moves_x[count], moves_y[count] = ux * duration, uy * duration
        count += 1
    store(guess, 0, x)
    store(guess, WIDTH, y)
    if count:
        _shift(block.x, block.n, moves_x, count)
        _shift(block.y, block.n, moves_y, count)
    return begin + count
