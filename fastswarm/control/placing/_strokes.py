"""The stroke: a wall holds one robot while the input moves the others.

Everything here is in the wall's frame, with the held robot in row 0 and any further axes for
candidates. A stroke's *drive* is the move that the held robot would have made if it were free: its
real part is sideways, and minus its imaginary part is the depth. Each other robot moves by the
drive times its *ratio*, which is its gain over that of the held robot.
"""

from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control.placing._model import PlacingModel

# The share of its sideways drive that a held robot is given room to slide by.
_SLIDE, _SLIDE_BY_LIGHTS = 0.1, 0.6


class PlacingStroke(NamedTuple):
    robot: int
    wall: int
    start: Array  # (n,): the positions as the robot meets the wall
    ends: Array  # (n,)
    marks: Array  # (n,): the ends, or any positions that one free move should reach from them
    careful: bool = True  # whether to stop before another robot meets a wall


def nearest_held(drive: Array, grip: Array) -> Array:
    """The nearest drive under which the wall holds: `|sideways| <= grip * depth`."""
    sideways, depth = np.abs(drive.real), -drive.imag
    on_edge = np.maximum((depth + grip * sideways) / (1 + grip * grip), 0.0)
    edge = np.copysign(grip * on_edge, drive.real) - 1j * on_edge
    return np.where((sideways <= grip * depth) & (depth >= 0), drive, edge)


def at_contact(points: Array, ratios: Array, spot: Array) -> Array:
    """The positions after the free move that puts the held robot on the wall at `spot`."""
    return points + ratios * (spot - points[0])


def fit(
    model: PlacingModel,
    wall: int | Array,
    points: Array,
    ratios: Array,
    drive: Array,
    margin: float,
) -> tuple[Array, Array]:
    """The positions at which to start a stroke, and as much of `drive` as the side walls allow.

    With `margin=0` a drive is cut only if it cannot fit at all. Either way the stroke keeps as far
    from the side walls as it can, up to the model's margin, and otherwise starts near by.
    """
    tiny = 1e-12 * model.span
    # For each robot, the spots that leave it inside the box at the start.
    in_corner = at_contact(points, ratios, np.zeros(1))
    low = -in_corner.real / ratios.real
    high = low + model.lengths[wall] / ratios.real
    # Robots that touch two opposite walls cannot go along them together.
    wedged = model.depths[wall] - in_corner.imag.max(axis=0) < 1e3 * tiny
    first = np.where(wedged, points[0].real, low.max(axis=0))
    last = np.where(wedged, points[0].real, high.min(axis=0))

    shift = (ratios[1:] * drive).real / ratios[1:].real
    room = np.where(shift > 0, high[1:] - first, last - low[1:])
    room = np.maximum(room - np.clip((last - first) / 2, 0, 2 * margin), 0.0)
    share = np.minimum((room + tiny) / (np.abs(shift) + tiny), 1.0).min(axis=0)
    first = np.maximum(first, (low[1:] - share * shift).max(axis=0))
    last = np.minimum(last, (high[1:] - share * shift).min(axis=0))

    drive = drive * share
    kept = np.minimum((last - first) / 2, model.margin)
    first, last = first + kept, last - kept
    slide = (_SLIDE_BY_LIGHTS if model.grips.max() > 1 and model.lights else _SLIDE) * drive.real
    spot = np.clip(points[0].real, first - np.minimum(slide, 0), last - np.maximum(slide, 0))
    return at_contact(points, ratios, np.clip(spot, first, last)), drive


def after(start: Array, ratios: Array, drive: Array) -> Array:
    """The positions at the end of a stroke."""
    ends = start + ratios * drive
    ends[0] = start[0]
    return ends
