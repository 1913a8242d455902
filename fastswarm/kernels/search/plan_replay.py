"""Replaying a plan by the engine's motion of independent particles, watching for discs that meet.

Positions and moves are complex. Discs that never meet move as independent particles do, so this
proves a plan for colliding discs too.
"""

from typing import Any, NamedTuple

from fastswarm._base.checks import Array
from fastswarm.kernels.compiler.decorators import by_type, inline, kernel, routine
from fastswarm.kernels.motion.box import move_in_dry_box, move_in_layered_box
from fastswarm.kernels.motion.circle import move_in_circle
from fastswarm.kernels.motion.polygon import move_in_polygon
from fastswarm.kernels.motion.region import DryBox, Region, touch_gap
from fastswarm.kernels.search.two_robot_route import norm

DRY_BOX, LAYERED_BOX, ANY_ARENA = range(3)
_LONGEST_LOOK, _SHORTEST_LOOK = 0.25, 1e-4  # shares of a move between looks at two discs


class Stage(NamedTuple):
    """An arena. `kind` picks the engine's code while running, so one compiled kernel serves all."""

    region: Region  # a `DryBox` compiles that code alone
    kind: int


@inline
def _in_dry_box(stage: Stage, z: complex, u: complex, touch: float) -> tuple[float, float]:
    return move_in_dry_box(stage.region, z.real, z.imag, u.real, u.imag, touch)


@routine
def _in_any_arena(stage: Stage, z: complex, u: complex, touch: float) -> tuple[float, float]:
    region = stage.region
    if stage.kind == DRY_BOX:
        return _in_dry_box(stage, z, u, touch)
    if stage.kind == LAYERED_BOX:
        return move_in_layered_box(region, z.real, z.imag, u.real, u.imag, touch)
    if region.ring > 0:
        return move_in_circle(region, z.real, z.imag, u.real, u.imag, touch)
    return move_in_polygon(region, z.real, z.imag, u.real, u.imag, touch)


@by_type
def _move(stage: Any, z: Any, u: Any, touch: Any) -> Any:
    return _in_dry_box if stage[0].instance_class is DryBox else _in_any_arena


@inline
def moved(stage: Stage, z: complex, u: complex) -> complex:
    """Where the move `u` takes a robot from `z`."""
    x, y = _move(stage, z, u, touch_gap(stage.region, stage.region.walls))
    return complex(x, y)


@inline
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inline
def nearest_approach(a: complex, b: complex) -> float:
    """The distance from 0 to the segment from a to b."""
    step = b - a
    share = -dot(a, step) / max(dot(step, step), 1e-300)
    return norm(a + step * min(max(share, 0.0), 1.0))


@routine
def meet(stage: Stage, p: complex, q: complex, u: complex, diameter: float) -> bool:
    """Whether two robots come within `diameter` of each other during a move.

    The path of their spacing is cut into pieces until each is straight enough to judge by.
    """
    if diameter == 0 or norm(q - p) > diameter + 2 * norm(u):
        return False
    time, look, before = 0.0, _LONGEST_LOOK, q - p
    while time < 1:
        look = min(look, 1 - time)
        half, whole = u * (time + look / 2), u * (time + look)
        middle = moved(stage, q, half) - moved(stage, p, half)
        after = moved(stage, q, whole) - moved(stage, p, whole)
        if min(norm(middle), norm(after)) < diameter:
            return True
        bend = nearest_approach(before - middle, after - middle)
        if nearest_approach(before, after) - 2 * bend >= diameter or look < _SHORTEST_LOOK:
            time, look, before = time + look, min(2 * look, _LONGEST_LOOK), after
        else:
            look /= 2
    return False


@kernel
def replay_pair(
    stage: Stage, p: complex, q: complex, moves: Array, diameter: float
) -> tuple[complex, complex, bool]:
    """Where two robots end, and whether they met on the way."""
    met = False
    for u in moves:
        met = met or meet(stage, p, q, u, diameter)
        p, q = moved(stage, p, u), moved(stage, q, u)
    return p, q, met
