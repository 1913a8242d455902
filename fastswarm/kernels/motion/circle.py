"""One command for independent particles in a circle.

Flight and sliding have closed forms. Only the crossing of a boundary layer takes substeps.
"""

import math

from fastswarm.kernels.common.tolerances import LAYER_STEP, MAX_LEGS
from fastswarm.kernels.compiler.decorators import inline, routine
from fastswarm.kernels.compiler.simd import (
    Real,
    bits,
    copysign,
    exp,
    like,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastswarm.kernels.motion.laws import Layer, layer_factor, presses, slide
from fastswarm.kernels.motion.region import MU, TINY, Region, layer_of

_SHORTEST = 1e-150  # of moves whose square keeps its digits

# Below, `a` is the coordinate along the input and `b` across it, and `left` is distance to go.


@inline
def _exit(radius: Real, b: Real) -> Real:
    """The `a` at which a straight flight leaves a circle, or is nearest to it."""
    return sqrt(maximum((radius - b) * (radius + b), 0.0))


@inline
def _layer_flow(a: Real, b: Real, ring: Real, layer: Layer) -> tuple[Real, Real]:
    square = maximum(a * a + b * b, TINY)
    loss = (1.0 - layer_factor((ring - sqrt(square)) * (1 / layer.thickness), layer)) * (b / square)
    return 1.0 - loss * b, loss * a


@inline
def _cross_layer(
    a: Real, b: Real, left: Real, ring: Real, layer: Layer, touch: float
) -> tuple[Real, Real, Real]:
    """Follow the layer's flow, by third-order substeps, until the wall or the command's end."""
    step = LAYER_STEP * minimum(layer.thickness, ring)
    for _ in range(MAX_LEGS):
        r = sqrt(a * a + b * b)
        going = (left > 0.0) & (ring - r > touch)
        if not bits(going):
            break
        # Drag leaves the outward speed alone, so straight flight tells when the wall is near.
        leg = minimum(minimum(maximum(_exit(ring, b) - a, touch), step), left)
        # A layer thick enough to reach the centre turns the flow sharply there.
        leg = where(going, minimum(leg, LAYER_STEP * (r + LAYER_STEP * step)), 0.0)
        a1, b1 = _layer_flow(a, b, ring, layer)
        a2, b2 = _layer_flow(a + leg / 2 * a1, b + leg / 2 * b1, ring, layer)
        a3, b3 = _layer_flow(a + leg * (2 * a2 - a1), b + leg * (2 * b2 - b1), ring, layer)
        a, b = a + leg * (1 / 6) * (a1 + 4 * a2 + a3), b + leg * (1 / 6) * (b1 + 4 * b2 + b3)
        left -= leg
    return a, b, left


@inline
def _slide_round(a: Real, b: Real, left: Real, ring: Real, mu: float) -> tuple[Real, Real]:
    """Slide along the wall, from the angle phi to the input towards the friction angle alpha.

    Coulomb's law gives `R psi' = -sin(psi) / cos(alpha)` for `psi = phi - alpha`, so
    `tan(psi / 2)` decays exponentially.
    """
    cos_a, sin_a = 1 / math.hypot(1.0, mu), mu / math.hypot(1.0, mu)
    r = maximum(sqrt(a * a + b * b), TINY)
    cos_psi, sin_psi = (a * cos_a + abs(b) * sin_a) / r, (abs(b) * cos_a - a * sin_a) / r
    t = sin_psi / (1.0 + cos_psi) * exp(-left / (ring * cos_a))
    c, s = ring * (1.0 - t * t) / (1.0 + t * t), ring * 2.0 * t / (1.0 + t * t)
    return c * cos_a - s * sin_a, copysign(s * cos_a + c * sin_a, b)


@routine
def move_in_circle(
    region: Region, x: Real, y: Real, dx: Real, dy: Real, touch: float
) -> tuple[Real, Real]:
    ring, mu, layer = region.ring - region.inset, region.walls[0, MU], layer_of(region, 0)
    length = sqrt(dx * dx + dy * dy)
    ex, ey = dx / maximum(length, _SHORTEST), dy / maximum(length, _SHORTEST)
    length = where(length > _SHORTEST, length, 0.0)
    x0, y0, x, y = x, y, x - region.center_x, y - region.center_y
    a, b = x * ex + y * ey, y * ex - x * ey
    touching = (ring - sqrt(x * x + y * y) <= touch) & presses(-a, b)
    free = _exit(maximum(ring - layer.thickness, 0.0), b) - a
    flight = where(touching, 0.0, minimum(maximum(free, 0.0), length))
    start_a, start_b, left = a, b, length - flight
    a += flight
    flies = ~(left > 0.0)
    if layer.thickness > 0:
        a, b, left = _cross_layer(a, b, left, ring, layer, touch)
        left *= layer.slip
    slides = (left > 0.0) & (abs(slide(b, maximum(a, 0.0), like(a, mu))) > 0.0)
    if bits(slides):
        end_a, end_b = _slide_round(a, b, left, ring, mu)
        a, b = where(slides, end_a, a), where(slides, end_b, b)
    da, db = a - start_a, b - start_b
    x, y = x + where(flies, dx, da * ex - db * ey), y + where(flies, dy, da * ey + db * ex)
    shrink = minimum(ring / maximum(sqrt(x * x + y * y), TINY), 1.0)
    x, y = x * shrink + region.center_x, y * shrink + region.center_y
    # Going through the centre would round a particle that flies freely or stays still.
    exact = (flies | ((da == 0.0) & (db == 0.0))) & (shrink == 1.0)
    return where(exact, x0 + where(flies, dx, 0.0), x), where(exact, y0 + where(flies, dy, 0.0), y)
