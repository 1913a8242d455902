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
from fastswarm.kernels.motion.any_polygon import retry_leg
from fastswarm.kernels.motion.courses import SHARP, Body
from fastswarm.kernels.motion.laws import presses
from fastswarm.kernels.motion.maze import MOST_LEGS, Vector, travel
from fastswarm.kernels.motion.region import NX, NY, OFFSET, THICKNESS, TINY, Region, layer_of
from fastswarm.kernels.motion.segments import (
    NEXT,
    PREVIOUS,
    MazeRegion,
    cells_near,
    closest_on_wall,
    entries,
    height,
    is_smooth,
    room_at,
    span,
)
from fastswarm.kernels.motion.sharp_corners import onto_corner
from fastswarm.kernels.motion.shortcuts import past_plane
from fastswarm.kernels.motion.tangent_planes import (
    COLUMNS,
    CURVATURE,
    PIECE,
    PLANES,
    past_nook,
    planes_around,
)
from fastswarm.kernels.motion.velocity import layer_velocity, wall_velocity

_BLIND = 4  # substeps in a row, before looking again for a longer leg
_OVERSHOOT = 1e-3  # of a substep: how far it runs past the place where a layer starts or stops


class _Outlook(NamedTuple):
    """What a particle may meet, with distances that it can go in any direction."""

    piece: int  # the straight piece that spans it and whose layer is nearest, or -1
    to_own_layer: float
    to_layer: float  # of any other piece
    to_wall: float  # likewise


@inline
def _acts(u: Vector, nx: float, ny: float, bend: float) -> bool:
    """Whether a layer may act in this command. Only a round outline turns against an input."""
    return bend < 0 or presses(u[0] * nx + u[1] * ny, u[0] * ny - u[1] * nx)


@inline
def _to_nooks(maze: MazeRegion, body: Body, piece: int, x: float, y: float, u: Vector) -> float:
    """The distance to the layers that run on through the nooks at a piece's ends."""
    nearest = math.inf
    for way in (PREVIOUS, NEXT):
        other = past_nook(maze, piece, way, x, y)
        if other >= 0:
            h, nx, ny, bend = height(maze, other, x, y)
            # Further ahead the wall may turn against the input, even if this piece does not.
            if _acts(u, nx, ny, bend) or (u[0] * ny - u[1] * nx > 0) == (way == NEXT):
                nearest = min(nearest, max(h - body.radius - maze.thickest, -h))
    return nearest


@inline
def _look(maze: MazeRegion, body: Body, x: float, y: float, u: Vector, far: float) -> _Outlook:
    own, last, to_own, to_layer, to_wall = -1, -1, far, far, far
    cells = cells_near(maze, x, y, body.radius + maze.thickest + far)
    for row in range(cells[0], cells[1]):
        for entry in entries(maze, cells, row):
            piece = maze.listed[at(entry)]
            if piece == own or piece == last:  # noqa: SIM109
                continue
            last, thickness = piece, maze.walls[at(piece), THICKNESS]
            distance, _, _, _, owns = closest_on_wall(maze, piece, x, y)
            gap = distance - body.radius
            if gap - maze.thickest > far:
                continue
            h, nx, ny, bend = height(maze, piece, x, y)
            to_layer = min(
                to_layer, max(_to_nooks(maze, body, piece, x, y, u), gap - maze.thickest)
            )
            if thickness == 0 or not _acts(u, nx, ny, bend):
                to_wall = min(to_wall, gap)
            elif owns and bend == 0 and gap - thickness < to_own:
                own, to_own, to_layer = piece, gap - thickness, min(to_layer, to_own)
            else:
                to_layer = min(to_layer, max(gap - thickness, -h - body.skin))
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
    plane, layer = (h - body.radius, nx, ny), layer_of(maze, piece)
    dx, dy = past_plane(plane, (dx, dy), 0.0, layer, body.touch, 0.5 * body.play)
    return x + dx, y + dy


@inline
def _net_velocity(around: Region, body: Body, u: Vector, v: Vector) -> tuple[float, float, bool]:
    """What contact leaves of the slowed velocity `v`, and whether a wall carries a load."""
    for row in range(len(around.walls)):
        if -around.walls[row, OFFSET] <= body.touch:
            return wall_velocity(around, 0.0, 0.0, u[0], u[1], body.touch)
    return v[0], v[1], False


@inline
def _substep(
    maze: MazeRegion, body: Body, at_: Vector, around: Region, u: Vector, v: Vector
) -> float:
    """How long a substep may last at the slowed velocity `v`."""
    step, length = (
        LAYER_STEP * min(around.thinnest, around.size / 8),
        math.sqrt(u[0] * u[0] + u[1] * u[1]),
    )
    net_x, net_y, loaded = _net_velocity(around, body, u, v)
    planes, rate, leg = around.walls, net_x * net_x + net_y * net_y, math.inf
    for row in range(len(planes)):
        nx, ny, bend = planes[row, NX], planes[row, NY], planes[row, CURVATURE]
        un, ut = u[0] * nx + u[1] * ny, u[0] * ny - u[1] * nx
        # Two layers feed back on each other at the rate sqrt(un ut), however slow the motion.
        rate = rate if loaded else max(rate, abs(un * ut))
        # A normal turns at up to the input's speed over the distance to its centre.
        lever = 1.0 / abs(bend) if bend != 0 else body.radius - planes[row, OFFSET]
        turn = LAYER_STEP * (lever + LAYER_STEP * step) / length
        if bend == 0:  # It may start to turn at the piece's end.
            piece, along = int(planes[row, PIECE]), net_x * ny - net_y * nx
            way = NEXT if along > 0 else PREVIOUS
            if is_smooth(maze, piece, way):
                # Under a nearly parallel input, the layer stops acting soon after.
                beyond = turn * max(abs(un) / length, _OVERSHOOT)
                to_end = abs(span(maze, piece, at_[0], at_[1])[way]) / max(abs(along), TINY)
                leg = min(leg, to_end + beyond)
        elif un * bend < 0:  # A curved layer starts or stops where the input is tangent to it.
            switch = -un / (bend * max(u[0] * v[0] + u[1] * v[1], TINY))
            leg = min(leg, turn, switch + _OVERSHOOT * min(turn, step / length))
        else:
            leg = min(leg, turn)
    leg = max(leg, SHARP * body.skin / length)  # enough to clear a corner too sharp to resolve
    return min(leg, step / max(math.sqrt(rate), AT_REST * length))


@inline
def _shifted(
    maze: MazeRegion, body: Body, at_: Vector, v: Vector, u: Vector, clear: float
) -> Vector:
    """`travel`, for a particle that can go the distance `clear` without meeting a wall."""
    if abs(v[0]) + abs(v[1]) < clear:
        return at_[0] + v[0], at_[1] + v[1]
    return travel(maze, body, at_[0], at_[1], v, u)


@inline
def _slowed(
    maze: MazeRegion, body: Body, at_: Vector, u: Vector, left: float, table: Array
) -> tuple[float, float, float]:
    """One substep's end and duration."""
    around = planes_around(maze, body, at_, u, table)
    v = layer_velocity(around, 0.0, 0.0, u[0], u[1])
    for row in range(len(around.walls)):
        dx, dy, leg = onto_corner(maze, body, table[row], u, v, left)
        if leg > 0:
            x, y = _shifted(maze, body, at_, (dx, dy), u, 0.0)
            return x, y, leg
    shorter = min(_substep(maze, body, at_, around, u, v), left)
    clear = maze.thickest  # The nearest wall is always among the planes, if it is this near.
    for row in range(len(around.walls)):
        clear = min(clear, -around.walls[row, OFFSET] - body.touch)
    while True:
        # Ralston's weights integrate the parabolic profile exactly.
        leg, far = shorter, shorter * (2 / 3)
        there = _shifted(maze, body, at_, (far * v[0], far * v[1]), u, clear)
        w = layer_velocity(planes_around(maze, body, there, u, table), 0.0, 0.0, u[0], u[1])
        shorter = retry_leg(around, leg, v, w)
        if not shorter < leg:
            break
    mean = leg * (v[0] + 0.75 * (w[0] - v[0])), leg * (v[1] + 0.75 * (w[1] - v[1]))
    x, y = _shifted(maze, body, at_, mean, u, clear)
    return x, y, leg


@routine
def travel_in_layers(maze: MazeRegion, body: Body, x: float, y: float, u: Vector) -> Vector:
    """Where a particle ends under the commanded displacement `u`."""
    length, left = math.sqrt(u[0] * u[0] + u[1] * u[1]), 1.0
    if not length > 0:
        return x, y
    table, brief = table_on_stack(PLANES, COLUMNS), LAYER_STEP * maze.thinnest / length
    substeps = 0
    for _ in range(MOST_LEGS):
        dry, wet, piece = (room_at(maze, x, y) - body.radius - maze.thickest) / length, 0.0, -1
        if dry < min(left, body.hop / length) and substeps % _BLIND == 0:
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
            end_x, end_y, leg = _slowed(maze, body, (x, y), u, left, table)
            substeps += 1
        elif dry >= leg:
            end_x, end_y = travel(maze, body, x, y, (leg * u[0], leg * u[1]), u)
        else:
            end_x, end_y = _through_layer(maze, body, piece, x, y, leg * u[0], leg * u[1])
        moved = abs(end_x - x) + abs(end_y - y)
        x, y, left = end_x, end_y, left - leg
        if not left > 0 or moved <= AT_REST * leg * length:
            break
    return x, y
