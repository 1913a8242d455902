"""The last of a particle's way to a sharp corner, through the corner's boundary layer.

The layer slows motion round the corner but not towards it, so it gathers a whole bundle of paths
into a space that no substep resolves. With phi the angle between the input and the way to the
corner, `sin(phi)` grows as `r^-slip`. Without slip it grows by at most `2 r / thickness`.
"""

import math

from fastswarm.kernels.common.tolerances import LAYER_STEP
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.load_store import Array, at
from fastswarm.kernels.motion.courses import SHARP, Body
from fastswarm.kernels.motion.maze import Vector
from fastswarm.kernels.motion.region import NX, NY, OFFSET, SLIP, THICKNESS, TINY
from fastswarm.kernels.motion.segments import TX0, TX1, TY0, TY1, MazeRegion, is_corner
from fastswarm.kernels.motion.tangent_planes import CURVATURE, PIECE


@inline
def _way_out(maze: MazeRegion, corner: int, e: Vector, along: float) -> Vector:
    """The normal where a particle leaves a corner: at its end, or where the input is tangent."""
    p, k, sign = maze.pieces, at(corner), math.copysign(1.0, along)
    nx, ny = (-p[k, TY1], p[k, TX1]) if along > 0 else (-p[k, TY0], p[k, TX0])
    return (nx, ny) if e[0] * nx + e[1] * ny < 0 else (-sign * e[1], sign * e[0])


@inline
def onto_corner(
    maze: MazeRegion, body: Body, plane: Array, u: Vector, v: Vector, left: float
) -> tuple[float, float, float]:
    """The displacement and duration of that stretch, which is 0 if substeps can follow the path.

    `plane` is a tangent plane, and `v` the slowed velocity.
    """
    nx, ny, gap, slip = plane[NX], plane[NY], -plane[OFFSET], plane[SLIP]
    fall, length = -(v[0] * nx + v[1] * ny), math.sqrt(u[0] * u[0] + u[1] * u[1])
    if not (plane[CURVATURE] * plane[THICKNESS] * LAYER_STEP**2 > 1 and fall > 0):
        return 0.0, 0.0, 0.0
    e, corner = (u[0] / length, u[1] / length), int(plane[PIECE])
    along = e[0] * ny - e[1] * nx
    # It stops just short, where rounding does not blur the side that it came from.
    drop = min(left * fall, max(gap - 0.5 * body.touch, 0.0))
    if slip == 0:
        caught = (1.0 - along * along) * plane[THICKNESS] > 4 * gap
        return -drop * nx, -drop * ny, left if caught else 0.0
    mx, my = _way_out(maze, corner, e, along)
    sharp = body.radius < SHARP * body.skin and is_corner(maze, corner)
    if not (sharp and abs(along) < LAYER_STEP**slip * abs(e[0] * my - e[1] * mx)):
        return 0.0, 0.0, 0.0
    if along == 0 or gap >= left * fall:
        return -drop * nx, -drop * ny, left
    r, out = gap + body.radius, max(LAYER_STEP * gap, SHARP * body.touch)
    return out * mx - r * nx, out * my - r * ny, max(gap / fall, TINY)
