"""The exact motion of independent particles, and their velocity, by the kind of region."""

from typing import Any

import numpy as np

from fastswarm.kernels.compiler.by_reference import by_reference
from fastswarm.kernels.compiler.decorators import by_type, inline, routine
from fastswarm.kernels.compiler.lanes import (
    epsilon_of,
    lanes_in,
    pick,
    replaced,
    table_on_stack,
    with_lane,
)
from fastswarm.kernels.compiler.simd import Real, bits, convert, lowest_bit
from fastswarm.kernels.motion.any_polygon import move_in_any_polygon
from fastswarm.kernels.motion.box import move_in_dry_box, move_in_layered_box
from fastswarm.kernels.motion.circle import move_in_circle
from fastswarm.kernels.motion.courses import Body, body_of
from fastswarm.kernels.motion.maze import Vector, travel
from fastswarm.kernels.motion.maze_layers import travel_in_layers
from fastswarm.kernels.motion.region import DryBox, LayeredBox, Region, contact_gap
from fastswarm.kernels.motion.segments import MazeRegion, room_at
from fastswarm.kernels.motion.shortcuts import is_clear, wide
from fastswarm.kernels.motion.tangent_planes import COLUMNS, PLANES, planes_around
from fastswarm.kernels.motion.velocity import layer_velocity


@inline
def _move_anywhere(
    region: Region, x: Real, y: Real, dx: Real, dy: Real, touch: float
) -> tuple[Real, Real]:
    # Slanted and curved walls need float64 to tell contact from flight.
    (px, py), (wide_x, wide_y) = wide((x, y)), wide((dx, dy))
    if region.ring > 0:
        px, py = move_in_circle(region, px, py, wide_x, wide_y, touch)
    else:
        px, py = move_in_any_polygon(region, px, py, wide_x, wide_y, touch)
    return convert(px, x), convert(py, y)


@inline
def move_one(maze: MazeRegion, body: Body, x: float, y: float, u: Vector) -> Vector:
    """Where one particle in a maze ends under the commanded displacement `u`."""
    if maze.thickest > 0:
        return travel_in_layers(maze, body, x, y, u)
    return travel(maze, body, x, y, u, u)


@inline
def _move_in_maze(
    region: MazeRegion, x: Real, y: Real, dx: Real, dy: Real, touch: float
) -> tuple[Real, Real]:
    maze, epsilon = by_reference(region), epsilon_of(x)
    p, d = wide((x, y)), wide((dx, dy))
    near = bits(~is_clear(region, p, d, region.thickest + 2 * touch))
    end_x, end_y = x + dx, y + dy
    while near:
        k = lowest_bit(near)
        near &= near - 1
        body = body_of(maze, pick(region.inset, k), epsilon, contact_gap(region, epsilon), touch)
        end = move_one(maze, body, pick(x, k), pick(y, k), (pick(dx, k), pick(dy, k)))
        end_x, end_y = with_lane(end_x, k, end[0]), with_lane(end_y, k, end[1])
    return end_x, end_y


@by_type
def move(region: Any, x: Real, y: Real, dx: Real, dy: Real, touch: Any) -> Any:
    """Where lanes of particles end under the commanded displacement `dx, dy`."""
    movers = {DryBox: move_in_dry_box, LayeredBox: move_in_layered_box, MazeRegion: _move_in_maze}
    return movers.get(region.instance_class, _move_anywhere)


@routine
def _flow_one(maze: MazeRegion, radius: float, x: float, y: float, u: Vector) -> Vector:
    if room_at(maze, x, y) > radius + maze.thickest:
        return u
    body, table = body_of(maze, radius, 0.0, 0.0, 0.0), table_on_stack(PLANES, COLUMNS)
    return layer_velocity(planes_around(maze, body, (x, y), u, table), 0.0, 0.0, u[0], u[1])


@by_type
def flow(region: Any, x: Real, y: Real, ux: Real, uy: Real) -> Any:
    """`layer_velocity` in any region, for scalars or lanes."""
    if region.instance_class is not MazeRegion:
        return lambda region, x, y, ux, uy: layer_velocity(region, x, y, ux, uy)

    def in_maze(region: MazeRegion, x: Real, y: Real, ux: Real, uy: Real) -> tuple[Real, Real]:
        maze = by_reference(region)
        for k in range(lanes_in(x)):
            u = pick(ux, k), pick(uy, k)
            v = _flow_one(maze, pick(region.inset, k), pick(x, k), pick(y, k), u)
            ux, uy = with_lane(ux, k, v[0]), with_lane(uy, k, v[1])
        return ux, uy

    return in_maze


@inline
def _inset_box(box: Region, extra: Real) -> Region:
    wide = replaced(replaced(box, "left", box.left + extra), "right", box.right - extra)
    return replaced(replaced(wide, "bottom", box.bottom + extra), "top", box.top - extra)


@by_type
def inset_by(region: Any, extra: Real) -> Any:
    """The region for lanes of particles whose radii are larger by the lanes `extra`.

    It serves `move`, `jiggle` and `flow`, and as a plain `Region` also `wall_at` and `confine`.
    """
    if region.instance_class in (DryBox, LayeredBox):
        return _inset_box
    return lambda region, extra: replaced(
        region, "inset", region.inset + convert(extra, np.float64)
    )
