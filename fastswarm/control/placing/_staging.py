"""Where three or more robots must start, and how much room they need.

    +-----------------------+
    |            . . . .    |   the formation grows from right to left
    |         /  . . . .    |
    |        /           o  |
    |       /            o  |   the column waits below it and to its right
    |      /             o  |
    |     +----<----<----+  |   the lowest robot goes out, along, and up
    +-----------------------+

The picture shows the robots that touch no wall, which move as one. Only the robot that is nearest
to a wall can be moved by it, so each must go round the outside of all the others. Any of the box's
eight symmetries may be applied to the picture.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, non_negative
from fastswarm._base.errors import InputError
from fastswarm.arena import Box
from fastswarm.control.placing._model import FIRM, PlacingModel
from fastswarm.control.placing._request import as_points, frictions, read_goals, spacings
from fastswarm.walls import NoSlip, Walls

LEAST_GRIP = 1.5
CLIMB = 0.85  # the share of the grip that a climb counts on, since it cannot be tried again

# In units, which are diameters unless the robots are tiny.
LANE = 1.3  # between the centres of robots that pass each other
SHELF = 2.0  # from the top of the column to the bottom of the formation
_PITCHES = (1.3, 3.0)  # of the column
_LEAST_PITCH = 1.1
_HEADROOM = 6.0  # for the strokes; with less there are more of them
_LEAST_HEADROOM = 1.5

_NO_SLIP = NoSlip()
_HINT = "`fastswarm.control.placing.stage_formation(goals)` lays out starts and an arena that serve"


class Axes(NamedTuple):
    """The directions in the box that are right and up in the picture."""

    right: complex
    up: complex

    def of(self, points: Array) -> Array:
        """`points` as the picture shows them."""
        return (points / self.right).real + 1j * (points / self.up).real

    def back(self, points: Array) -> Array:
        return points.real * self.right + points.imag * self.up


_SYMMETRIES = [Axes(up * turn, up) for up in (1j, 1, -1j, -1) for turn in (-1j, 1j)]


@dataclass(frozen=True, eq=False)
class Staging:
    """A scene in which `place` can build a formation.

    Attributes:
        arena: A box with room for the moves.
        starts: (n, 2), in a line.
        goals: (n, 2): the goals given, in their order, shifted into the arena.
    """

    arena: Box
    starts: Array
    goals: Array


def stage_formation(
    goals: ArrayLike, radius: float = 0.5, *, wall: Walls = _NO_SLIP, speed_spread: float = 0.01
) -> Staging:
    """Lay out an arena and starts from which `place` can take n robots to a formation.

    Args:
        goals: (n, 2), for up to 200 robots. Only their shape matters.
        radius: of each robot.
        wall: `NoSlip`, or `Coulomb` with the least friction expected, which is at least 1.5.
        speed_spread: the largest expected, as in `Swarm`. It sets the room between the starts.

    Returns:
        The arena, the starts and the goals, for `Swarm(starts, arena, wall, radius)`.

    Raises:
        InputError: If goals are less than a diameter apart, or the friction is too low.
    """
    radius, spread = non_negative("radius", radius), non_negative("speed_spread", speed_spread)
    if spread > 0.1:
        raise InputError(f"speed_spread must be at most 0.1, not {spread:g}")
    points = read_goals(goals, 2 * radius)
    grip = require_grip(np.minimum(frictions(wall, Box(1, 1)), FIRM))
    unit = unit_of(points, 2 * radius)
    # Unequal speeds spoil a column of goals in proportion to its distance from the left wall.
    extent = _extent(points)
    axes = _SYMMETRIES[0] if extent.real <= extent.imag else Axes(1j, 1)
    shape: Array = axes.of(points) / unit
    shape -= complex(shape.real.min(), shape.imag.min())

    heights = [0.0]
    for _ in shape[1:]:
        # Neighbours close in by the difference of their speeds on the way down to the floor.
        heights.append(heights[-1] + min(_PITCHES[0] + 4 * spread * heights[-1], _PITCHES[1]))
    size = _room(shape, np.array(heights), grip) * (1 + 3 * spread) + _HEADROOM * (1 + 1j)
    starts = complex(size.real / 2, 1.0) + 1j * np.array(heights)
    # The formation ends halfway along its travels, where its shape is spoilt least.
    shape += complex(0.5, SHELF + 0.45 * heights[-1])
    corner, size = radius * (1 + 1j), complex(axes.back(np.array(size))) * unit
    starts, shape = (as_points(axes.back(part) * unit + corner) for part in (starts, shape))
    return Staging(Box(size.real + 2 * radius, size.imag + 2 * radius), starts, shape)


def require_grip(grips: Array) -> float:
    if (grip := float(grips.min())) < LEAST_GRIP:
        raise InputError(
            f"three or more robots need a friction of at least {LEAST_GRIP} on every wall, "
            f"not {grip:g}"
        )
    return grip


def unit_of(goals: Array, diameter: float) -> float:
    """The length by which robots keep apart."""
    extent = _extent(goals)
    own = diameter or (spacings(goals).min() / 2 if len(goals) > 1 else 0.0)
    return float(max(own, extent.real / 40, extent.imag / 40)) or 1.0


def find_axes(model: PlacingModel, starts: Array, goals: Array, unit: float) -> Axes:
    """The symmetry in which the robots are staged, and whose left wall is nearest to the goals."""
    upright = _extent(starts).real <= _extent(starts).imag
    options = [axes for axes in _SYMMETRIES if bool(axes.up.imag) == upright]
    column = options[0].of(starts) / unit
    lines = f"{len(starts)} robots must start in one line that is parallel to a wall"
    if (width := _extent(column).real) > 1:
        raise InputError(
            f"{lines}, to within {unit:g}, but these spread over {width * unit:.3g}. (The rows of "
            f"`plan_formation` leave no room for firm strokes.) {_HINT}"
        )
    if (pitch := np.diff(np.sort(column.imag)).min()) < _LEAST_PITCH * (1 - 1e-6):
        raise InputError(
            f"{lines}, at least {_LEAST_PITCH * unit:.3g} apart, but two are {pitch * unit:.3g} "
            f"apart. {_HINT}"
        )
    grip, fitting, needs = require_grip(model.grips), [], []
    for axes in options:
        heights = np.sort(axes.of(starts).imag) / unit
        room = _room(axes.of(goals) / unit, heights, grip) + _LEAST_HEADROOM * (1 + 1j)
        needs.append(need := _extent(axes.back(np.array([0, room * unit]))))
        if need.real <= model.size.real and need.imag <= model.size.imag:
            fitting.append(axes)
    if not fitting:
        short = min(needs, key=lambda need: need.real * need.imag) - model.size
        raise InputError(
            f"the arena is too small for these robots to go round each other: it must be "
            f"{max(short.real, 0):.3g} wider and {max(short.imag, 0):.3g} taller. {_HINT}"
        )

    def distance(axes: Axes) -> tuple[float, float]:
        corners = axes.of(model.corners)
        left, floor = corners.real.min(), corners.imag.min()
        return (axes.of(goals).real - left).mean(), axes.of(starts).imag.min() - floor

    return min(fitting, key=lambda axes: (round(distance(axes)[0] / unit, 6), distance(axes)[1]))


def building_order(shape: Array) -> Array:
    """From right to left, as the picture shows them."""
    return np.lexsort((shape.imag, -shape.real))


def _room(shape: Array, heights: Array, grip: float) -> complex:
    """The width and height that the robots span at most, in units. `heights` ascend."""
    shape = shape[building_order(shape)]
    below = heights[-1] + SHELF + LANE - heights  # the formation's bottom
    climb = below + shape.imag - shape.imag.min()
    across = 2 * LANE + shape.real[0] - shape.real + climb / (CLIMB * grip)
    # Going out to the right first lengthens the way along, which deepens the dip, and so on.
    dip = across / grip / (1 - 1 / grip**2)
    width = np.maximum(across, np.ptp(shape.real) + LANE + dip / grip + LANE).max()
    return complex(width, (below + dip).max() + np.ptp(shape.imag))


def _extent(points: Array) -> complex:
    return complex(np.ptp(points.real), np.ptp(points.imag))
