"""One command for independent particles in a box, in closed form.

The axes meet only through friction: motion along x is slowed by the wall that the y motion heads
for, and the other way round. Arguments are lanes; `dx, dy` is the commanded displacement.
"""

import math

from fastswarm.kernels.common.tolerances import AT_REST, LAYER_STEP, MAX_LEGS
from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.simd import (
    Mask,
    Real,
    bits,
    fma,
    like,
    maximum,
    minimum,
    sqrt,
    where,
)
from fastswarm.kernels.motion.laws import Layer, layer_factor, presses, slide
from fastswarm.kernels.motion.region import MU, Region, clamp, layer_of

_SMALL = 1e-30  # keeps reciprocals finite in float32


@inline
def _meets(end: Real, across: Real, along: Real, ends: tuple[float, float], margin: float) -> Mask:
    """Whether free motion to `end` comes within the margin of a wall whose friction acts."""
    low = where(presses(across, along), like(end, ends[0] + margin), ends[0])
    high = where(presses(-across, along), like(end, ends[1] - margin), ends[1])
    return (end < low) | (end > high)


@inline
def walls_met(box: Region, x: Real, y: Real, dx: Real, dy: Real, touch: float) -> tuple[Mask, Mask]:
    """Whether free motion that ends at `x, y` feels a side wall, and the bottom or the top."""
    margin = max(box.thinnest, 2 * touch)
    return _meets(x, dx, dy, (box.left, box.right), margin), _meets(
        y, dy, dx, (box.bottom, box.top), margin
    )


@inline
def _dry_travel(
    along: Real,
    across: Real,
    q: Real,
    ends: tuple[float, float],
    mu: tuple[float, float],
    touch: float,
) -> Real:
    """Travel along one axis, for a particle at `q` on the other, which moves by `across`.

    It moves freely for the share `gap / |across|` of the command, and slides for the rest. If it
    meets the wall ahead first, the clamp that follows makes the same end.
    """
    upward = across > 0.0
    gap = abs(q - where(upward, like(q, ends[1]), ends[0]))
    sliding = slide(along, abs(across), where(upward, like(q, mu[1]), mu[0]))
    free = minimum(gap * (1.0 / maximum(abs(across), _SMALL)), 1.0)
    travel = where(gap > touch, fma(free, along - sliding, sliding), sliding)
    parallel = presses(abs(across), along)
    if bits(parallel):  # Both walls act, but without load only no-slip holds.
        held = (q - ends[0] <= touch) & (mu[0] == math.inf)
        held |= (ends[1] - q <= touch) & (mu[1] == math.inf)
        travel = where(parallel & held, 0.0, travel)
    return travel


@inline
def move_in_dry_box(
    box: Region, x: Real, y: Real, dx: Real, dy: Real, touch: float
) -> tuple[Real, Real]:
    w, across, up = box.walls, (box.left, box.right), (box.bottom, box.top)
    end_x, end_y = x + dx, y + dy
    side, base = walls_met(box, end_x, end_y, dx, dy, touch)
    if not bits(side | base):
        return end_x, end_y
    if bits(base):
        end_x = where(base, x + _dry_travel(dx, dy, y, up, (w[0, MU], w[2, MU]), touch), end_x)
    if bits(side):
        end_y = where(side, y + _dry_travel(dy, dx, x, across, (w[3, MU], w[1, MU]), touch), end_y)
    return clamp(box, end_x, end_y)


@inline
def _gap_ahead(q: Real, across: Real, along: Real, low: float, high: float) -> Real:
    """The gap to the nearer of the two opposite walls whose layers act."""
    behind_low = where(presses(across, along), like(q, low), -math.inf)
    behind_high = where(presses(-across, along), like(q, high), math.inf)
    return minimum(q - behind_low, behind_high - q)


@inline
def mean_factor(depth: Real, descent: Real, layer: Layer) -> Real:
    """The layer's factor averaged over a steady descent from `depth`, both in thicknesses.

    The path is above the layer, in it, then on the wall. The mean of a parabola over an interval
    is its value in the middle, less a twelfth of its bend.
    """
    rate = 1.0 / maximum(descent, _SMALL)
    first, last = minimum(depth, 1.0), maximum(depth - descent, 0.0)
    above, span = minimum((depth - first) * rate, 1.0), first - last
    airborne = minimum(depth * rate, 1.0)
    bend = layer.bend * (layer.slip - 1.0) / 12
    inside = fma(span * span, bend, layer_factor(fma(span, 0.5, last), layer))
    return fma(airborne - above, inside, fma(1.0 - airborne, layer.slip, above))


@inline
def _through_corner(
    sx: Real, sy: Real, ax: Real, ay: Real, layer: Layer, left: Real
) -> tuple[Real, Real]:
    """Mean factors for x and y where two layers slow each other, by second-order substeps.

    `sx, sy` are the gaps ahead and `ax, ay` the commanded travel, all in thicknesses. `left` is
    1 for the lanes that are wanted, and 0 for the rest.
    """
    fx, fy = like(sx, 0.0), like(sx, 0.0)
    feedback = maximum(sqrt(ax * ay), _SMALL)  # the rate at which the layers act on each other
    for _ in range(MAX_LEGS):
        vx, vy = ax * layer_factor(sy, layer), ay * layer_factor(sx, layer)
        # Until both gaps are in their layers, one closes steadily, and any substep is exact.
        entry = maximum(
            where(sx > 1.0, (sx - 1.0 + LAYER_STEP) / maximum(vx, _SMALL), 0.0),
            where(sy > 1.0, (sy - 1.0 + LAYER_STEP) / maximum(vy, _SMALL), 0.0),
        )
        leg = maximum(entry, LAYER_STEP / maximum(maximum(vx, vy), feedback))
        moving = where(sx > 0.0, vx, 0.0) + where(sy > 0.0, vy, 0.0) > AT_REST * minimum(ax, ay)
        leg = where(moving & (sx > 0.0) & (sy > 0.0), minimum(leg, left), left)
        gx, gy = mean_factor(sy, vy * leg, layer), mean_factor(sx, vx * leg, layer)
        gx, gy = mean_factor(sy, ay * leg * gy, layer), mean_factor(sx, ax * leg * gx, layer)
        sx, sy = maximum(sx - ax * leg * gx, 0.0), maximum(sy - ay * leg * gy, 0.0)
        fx, fy, left = fx + leg * gx, fy + leg * gy, left - leg
        if not bits(left > 0.0):
            break
    return fx, fy


@inline
def move_in_layered_box(
    box: Region, x: Real, y: Real, dx: Real, dy: Real, touch: float
) -> tuple[Real, Real]:
    end_x, end_y = x + dx, y + dy
    side, base = walls_met(box, end_x, end_y, dx, dy, touch)
    if not bits(side | base):
        return end_x, end_y
    layer, scale = layer_of(box, 0), 1.0 / box.thinnest
    sx, sy, ax, ay = like(x, 2.0), like(x, 2.0), abs(dx) * scale, abs(dy) * scale
    if bits(base):
        sy = _gap_ahead(y, dy, dx, box.bottom, box.top) * scale
        end_x = where(base, fma(mean_factor(sy, ay, layer), dx, x), end_x)
    if bits(side):
        sx = _gap_ahead(x, dx, dy, box.left, box.right) * scale
        end_y = where(side, fma(mean_factor(sx, ax, layer), dy, y), end_y)
    corner = side & base
    if bits(corner):
        fx, fy = _through_corner(sx, sy, ax, ay, layer, where(corner, like(x, 1.0), 0.0))
        end_x, end_y = where(corner, fma(fx, dx, x), end_x), where(corner, fma(fy, dy, y), end_y)
    return clamp(box, end_x, end_y)
