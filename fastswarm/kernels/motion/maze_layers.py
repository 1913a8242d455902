"""One particle among a maze's boundary layers.

Away from layers the path is that of dry walls, and in the layer of one straight piece it has a
closed form. Elsewhere it takes second-order substeps, each a dry move at the mean slowed velocity.
"""

import math
from typing import NamedTuple

from fastswarm.kernels.common.tolerances import AT_REST, LAYER_STEP
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.lanes import table_on_stack
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.motion.box import mean_factor
from fastswarm.kernels.motion.courses import Body
from fastswarm.kernels.motion.laws import presses
from fastswarm.kernels.motion.maze import MOST_LEGS, Vector, travel
from fastswarm.kernels.motion.polygon import retry_leg
from fastswarm.kernels.motion.region import NX, NY, OFFSET, THICKNESS, TINY, Region, layer_of
from fastswarm.kernels.motion.segments import (
    NEXT,
    MazeRegion,
    cells_near,
    entries,
    height,
    is_smooth,
    nearer_end,
    room_at,
    span,
)
from fastswarm.kernels.motion.tangent_planes import COLUMNS, CURVATURE, PLANES, planes_around
from fastswarm.kernels.motion.velocity import layer_velocity, wall_velocity

_OVERSHOOT = 1e-3  # of a substep: how far it runs past the place where a layer starts or stops


class _Outlook(NamedTuple):
    """What a particle may meet, with distances that it can go in any direction."""

    piece: int  # the straight piece that spans it and whose layer is nearest, or -1
    to_own_layer: float
    to_layer: float  # of any other piece
    to_wall: float  # likewise


@inline
def _distances(maze: MazeRegion, piece: int, x: float, y: float, h: float) -> tuple[float, float]:
    """To a piece that does not span the point, and to its line if that runs on through a nook."""
    dx, dy, end = nearer_end(maze, piece, x, y)
    other, distance = maze.links[at(piece), at(end)], math.sqrt(dx * dx + dy * dy)
    smooth = is_smooth(maze, piece, other) if end == NEXT else is_smooth(maze, other, piece)
    return distance, distance if smooth or h < 0 else h


@inline
def _look(maze: MazeRegion, body: Body, x: float, y: float, u: Vector, far: float) -> _Outlook:
    own, to_own, to_layer, to_wall = -1, far, far, far
    cells = cells_near(maze, x, y, body.radius + maze.thickest + far)
    for row in range(cells[0], cells[1]):
        for entry in entries(maze, cells, row):
            piece = maze.listed[at(entry), 0]
            if piece == own:
                continue
            h, nx, ny, bend = height(maze, piece, x, y)
            past, short = span(maze, piece, x, y)
            spans, thickness = min(past, short) >= 0, maze.walls[at(piece), THICKNESS]
            distance, reach = (abs(h), abs(h)) if spans else _distances(maze, piece, x, y, h)
            gap, entry_ = distance - body.radius, max(reach - body.radius - thickness, -h)
            # A straight piece or a post that the input leaves will never act in this command.
            if thickness == 0 or not (
                bend < 0 or presses(u[0] * nx + u[1] * ny, u[0] * ny - u[1] * nx)
            ):
                to_wall = min(to_wall, gap)
            elif spans and bend == 0 and h >= -0.5 * body.skin and entry_ < to_own:
                own, to_own, to_layer = piece, entry_, min(to_layer, to_own)
            else:
                to_layer = min(to_layer, entry_)
    return _Outlook(own, to_own, to_layer, to_wall)


@inline
def _until_end(maze: MazeRegion, piece: int, x: float, y: float, u: Vector) -> float:
    """A time in which a particle stays in the span of a straight piece."""
    along = u[0] * maze.walls[at(piece), NY] - u[1] * maze.walls[at(piece), NX]
    return span(maze, piece, x, y)[1 if along > 0 else 0] / max(abs(along), TINY)


@inline
def _through_layer(
    maze: MazeRegion, body: Body, piece: int, x: float, y: float, dx: float, dy: float
) -> Vector:
    h, nx, ny, _ = height(maze, piece, x, y)
    layer, gap = layer_of(maze, piece), h - body.radius
    descent, depth = max(-(dx * nx + dy * ny), 0.0), gap if gap > body.touch else 0.0
    along = (dx * ny - dy * nx) * mean_factor(
        depth / layer.thickness, descent / layer.thickness, layer
    )
    fall = min(descent, gap if gap < -0.5 * body.play else depth)
    return x + along * ny - fall * nx, y - along * nx - fall * ny


@inline
def _substep(around: Region, body: Body, u: Vector, v: Vector, length: float) -> float:
    """How long a substep may last at the slowed velocity `v`."""
    step, loaded, net = LAYER_STEP * min(around.thinnest, around.size / 8), False, v
    planes, feedback, turn, switch = around.walls, 0.0, math.inf, math.inf
    for row in range(len(planes)):
        nx, ny, bend = planes[row, NX], planes[row, NY], planes[row, CURVATURE]
        un, ut = u[0] * nx + u[1] * ny, u[0] * ny - u[1] * nx
        loaded |= -planes[row, OFFSET] <= body.touch
        feedback = max(feedback, abs(un * ut))
        if bend != 0:
            turn = min(turn, LAYER_STEP * (1.0 / abs(bend) + LAYER_STEP * step) / length)
            if un * bend < 0:  # A curved layer starts or stops where the input is tangent to it.
                switch = min(switch, -un / (bend * max(u[0] * v[0] + u[1] * v[1], TINY)))
    if loaded:
        net_x, net_y, loaded = wall_velocity(around, 0.0, 0.0, u[0], u[1], body.touch)
        net = net_x, net_y
    rate = math.sqrt(max(net[0] * net[0] + net[1] * net[1], 0.0 if loaded else feedback))
    leg = min(step / max(rate, AT_REST * length), turn)
    return min(leg, switch + _OVERSHOOT * leg)


@inline
def _slowed(
    maze: MazeRegion, body: Body, at_: Vector, u: Vector, left: float, length: float, table: Array
) -> tuple[float, float, float]:
    """One substep's end and duration."""
    around = planes_around(maze, body, at_, u, table)
    v = layer_velocity(around, 0.0, 0.0, u[0], u[1])
    shorter = min(_substep(around, body, u, v, length), left)
    while True:
        # Ralston's weights integrate the parabolic profile exactly.
        leg, far = shorter, shorter * (2 / 3)
        there = travel(maze, body, at_[0], at_[1], (far * v[0], far * v[1]), u)
        w = layer_velocity(planes_around(maze, body, there, u, table), 0.0, 0.0, u[0], u[1])
        shorter = retry_leg(around, leg, v, w)
        if not shorter < leg:
            break
    mean = leg * (v[0] + 0.75 * (w[0] - v[0])), leg * (v[1] + 0.75 * (w[1] - v[1]))
    x, y = travel(maze, body, at_[0], at_[1], mean, u)
    return x, y, leg


@routine
def travel_in_layers(maze: MazeRegion, body: Body, x: float, y: float, u: Vector) -> Vector:
    """Where a particle ends under the commanded displacement `u`."""
    length, left = math.sqrt(u[0] * u[0] + u[1] * u[1]), 1.0
    if not length > 0:
        return x, y
    table, brief = table_on_stack(PLANES, COLUMNS), LAYER_STEP * maze.thinnest / length
    for _ in range(MOST_LEGS):
        dry, wet, piece = (room_at(maze, x, y) - body.radius - maze.thickest) / length, 0.0, -1
        if dry < min(left, body.hop / length):
            seen = _look(
                maze, body, x, y, u, min(1.01 * left * length, max(body.hop, maze.thickest))
            )
            dry, piece = min(seen.to_own_layer, seen.to_layer) / length, seen.piece
            if piece >= 0:
                wet = min(
                    min(seen.to_layer, seen.to_wall) / length, _until_end(maze, piece, x, y, u)
                )
        leg = min(max(dry, wet), left)
        if leg < min(brief, left):
            end_x, end_y, leg = _slowed(maze, body, (x, y), u, left, length, table)
        elif dry >= leg:
            end_x, end_y = travel(maze, body, x, y, (leg * u[0], leg * u[1]), u)
        else:
            end_x, end_y = _through_layer(maze, body, piece, x, y, leg * u[0], leg * u[1])
        moved = abs(end_x - x) + abs(end_y - y)
        x, y, left = end_x, end_y, left - leg
        if not left > 0 or moved <= AT_REST * leg * length:
            break
    return x, y
