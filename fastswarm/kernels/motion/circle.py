"""One command for independent particles in a circle."""

from fastswarm.kernels.compiler.decorators import routine
from fastswarm.kernels.compiler.simd import Real, bits, maximum, minimum, sqrt, where
from fastswarm.kernels.motion.laws import presses
from fastswarm.kernels.motion.region import MU, TINY, Region, layer_of
from fastswarm.kernels.motion.round_walls import (
    SHORTEST,
    RoundWall,
    along_round_wall,
    half_chord,
)


@routine
def move_in_circle(
    region: Region, x: Real, y: Real, dx: Real, dy: Real, touch: float
) -> tuple[Real, Real]:
    ring, layer = region.ring - region.inset, layer_of(region, 0)
    length = sqrt(dx * dx + dy * dy)
    inverse = 1.0 / maximum(length, SHORTEST)
    ex, ey, length = dx * inverse, dy * inverse, where(length > SHORTEST, length, 0.0)
    x0, y0, x, y = x, y, x - region.center_x, y - region.center_y
    a, b = x * ex + y * ey, y * ex - x * ey
    touching = (ring - sqrt(x * x + y * y) <= touch) & presses(-a, b)
    free = half_chord(maximum(ring - layer.thickness, 0.0), b) - a
    flight = where(touching, 0.0, minimum(maximum(free, 0.0), length))
    left, wall = length - flight, RoundWall(ring, -1.0, region.walls[0, MU], layer, -1.0)
    end_a, end_b, _, _ = along_round_wall(wall, a + flight, b, left, touch)
    flies, da, db = ~(left > 0.0), end_a - a, end_b - b
    dx, dy = where(flies, dx, da * ex - db * ey), where(flies, dy, da * ey + db * ex)
    x, y, end_x, end_y = x + dx, y + dy, x0 + dx, y0 + dy
    square = x * x + y * y
    if bits(square > ring * ring):  # Rounding must not add up, and carry it through.
        shrink = ring / maximum(sqrt(square), TINY)
        end_x = where(square > ring * ring, x * shrink + region.center_x, end_x)
        end_y = where(square > ring * ring, y * shrink + region.center_y, end_y)
    return end_x, end_y
