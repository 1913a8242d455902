"""One particle in a polygon, moved as the engine moves it, for planners that rely on its digits."""

import numpy as np

from fastswarm.kernels.compiler.decorators import kernel, routine
from fastswarm.kernels.compiler.load_store import on_stack
from fastswarm.kernels.compiler.simd import bits, lane, like, ramp
from fastswarm.kernels.motion.any_polygon import move_in_any_polygon
from fastswarm.kernels.motion.legs import MOST_QUICK_LEGS
from fastswarm.kernels.motion.region import Region
from fastswarm.kernels.motion.windows import SURVEYED, leg_in_window, sort_in_polygon, survey_of


@kernel
def _quick_legs(
    region: Region, x: float, y: float, dx: float, dy: float, touch: float
) -> tuple[float, float, float]:
    """Where the sieve's stages take a particle, and the share of the command that they leave."""
    survey, model = survey_of(region, on_stack(SURVEYED, np.float32)), ramp(np.float64)
    p, d = (like(model, x), like(model, y)), (like(model, dx), like(model, dy))
    seen, left = sort_in_polygon(region, survey, p, d, touch), 1.0
    if bits(seen.done):
        return lane(seen.x, 0), lane(seen.y, 0), 0.0
    for _ in range(MOST_QUICK_LEGS if bits(seen.in_nook) else 0):
        leg = leg_in_window(region, survey, p, (d[0] * left, d[1] * left), touch, seen.window)
        if not bits(leg.holds):
            break
        p, left = (leg.x, leg.y), left * lane(leg.left, 0)
        if not left > 0:
            break
    return lane(p[0], 0), lane(p[1], 0), left


@routine
def move_in_polygon(
    region: Region, x: float, y: float, dx: float, dy: float, touch: float
) -> tuple[float, float]:
    """Between dry walls every method is exact, so only layers need the engine's own."""
    if region.thinnest > 0:
        x, y, left = _quick_legs(region, x, y, dx, dy, touch)
        if not left > 0:
            return x, y
        dx, dy = dx * left, dy * left
    return move_in_any_polygon(region, x, y, dx, dy, touch)
