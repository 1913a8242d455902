"""Steps for lanes of float64 particles that meet no wall, or only one straight wall."""

from typing import Any

import numpy as np

from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.lanes import take, take_four, truncated
from fastswarm.kernels.compiler.load_store import Array
from fastswarm.kernels.compiler.simd import Mask, Real, bits, convert, fma, maximum, minimum, where
from fastswarm.kernels.motion.box import mean_factor
from fastswarm.kernels.motion.laws import Layer, slide
from fastswarm.kernels.motion.region import BEND, MU, TINY, Region
from fastswarm.kernels.motion.segments import MazeRegion

Pair = tuple[Real, Real]


@inline
def wide(pair: Pair) -> Pair:
    return convert(pair[0], np.float64), convert(pair[1], np.float64)


@inline
def past_plane(plane: Any, d: Pair, mu: Real, layer: Layer, touch: float, rounding: float) -> Pair:
    """What one straight wall leaves of a displacement that presses it.

    `plane` is the gap and the normal. A particle more than `rounding` beyond it is put back.
    """
    gap, nx, ny = plane
    descent, along = maximum(-(d[0] * nx + d[1] * ny), 0.0), d[0] * ny - d[1] * nx
    depth, sliding = where(gap > touch, gap, 0.0), slide(along, descent, mu)
    travel = fma(minimum(depth / maximum(descent, TINY), 1.0), along - sliding, sliding)
    if bits(layer.thickness > 0.0):
        scale = 1.0 / layer.thickness
        slowed = along * mean_factor(depth * scale, descent * scale, layer)
        travel = where(layer.thickness > 0.0, slowed, travel)
    fall = minimum(descent, where(gap < -rounding, gap, depth))
    return travel * ny - fall * nx, -travel * nx - fall * ny


@inline
def law_of(region: Region, wall: Real) -> tuple[Real, Layer]:
    """The friction coefficients and layers of the walls in int32 lanes."""
    mu, thickness, slip, bend = take_four(region.walls, wall * (BEND + 1) + MU)
    return mu, Layer(thickness, slip, bend)


@inline
def plane_of(region: Region, wall: Real, p: Pair, radius: Real) -> tuple[Real, ...]:
    """The gaps to the straight walls in int32 lanes, their normals, and their friction."""
    nx, ny, offset, mu = take_four(region.walls, wall * (BEND + 1))
    return nx * p[0] + ny * p[1] - (offset + radius), nx, ny, mu


@inline
def cell_of(maze: MazeRegion, grid: Array, x: Real, y: Real) -> Real:
    """In the map `room` or `nearby`."""
    rows, columns, scale = grid.shape[0], grid.shape[1], 1.0 / maze.room_cell
    x, y = (
        convert(fma(x, scale, -maze.left * scale), np.float32),
        convert(fma(y, scale, -maze.bottom * scale), np.float32),
    )
    row = truncated(minimum(maximum(y, 0.0), rows - 1.0))
    return row * columns + truncated(minimum(maximum(x, 0.0), columns - 1.0))


@inline
def cell_halfway(maze: MazeRegion, p: Pair, d: Pair) -> Real:
    """Of `room`. Friction keeps a path within the disc whose diameter is the free flight."""
    return cell_of(maze, maze.room, p[0] + 0.5 * d[0], p[1] + 0.5 * d[1])


@inline
def has_room(maze: MazeRegion, room: Real, d: Pair, margin: Real) -> Mask:
    """Whether the `room` halfway keeps every wall further than a margin from that disc."""
    room = convert(room, np.float64) - (maze.inset + margin)
    return room * abs(room) > 0.25 * (d[0] * d[0] + d[1] * d[1])


@inline
def is_clear(maze: MazeRegion, p: Pair, d: Pair, margin: Real) -> Mask:
    return has_room(maze, take(maze.room, cell_halfway(maze, p, d)), d, margin)
