"""The exact motion of independent particles, by the kind of region."""

from typing import Any

import numpy as np

from fastswarm.kernels.compiler.decorators import by_type, inline
from fastswarm.kernels.compiler.simd import Real, convert
from fastswarm.kernels.motion.box import move_in_dry_box, move_in_layered_box
from fastswarm.kernels.motion.circle import move_in_circle
from fastswarm.kernels.motion.polygon import move_in_polygon
from fastswarm.kernels.motion.region import DryBox, LayeredBox, Region


@inline
def _move_anywhere(
    region: Region, x: Real, y: Real, dx: Real, dy: Real, touch: float
) -> tuple[Real, Real]:
    # Slanted and curved walls need float64 to tell contact from flight.
    px, py = convert(x, np.float64), convert(y, np.float64)
    wide_x, wide_y = convert(dx, np.float64), convert(dy, np.float64)
    if region.ring > 0:
        px, py = move_in_circle(region, px, py, wide_x, wide_y, touch)
    else:
        px, py = move_in_polygon(region, px, py, wide_x, wide_y, touch)
    return convert(px, x), convert(py, y)


@by_type
def move(region: Any, x: Real, y: Real, dx: Real, dy: Real, touch: Any) -> Any:
    """Where lanes of particles end under the commanded displacement `dx, dy`."""
    movers = {DryBox: move_in_dry_box, LayeredBox: move_in_layered_box, Region: _move_anywhere}
    return movers[region.instance_class]
