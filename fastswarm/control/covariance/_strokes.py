"""Strokes against the walls, and what the engine says that each would do.

A stroke starts with the swarm just clear of one wall, or of the two at a corner. It presses
straight in, then goes on straight (a squeeze), at a slant, or along the wall (two shears). With
one exception those are compass directions, so eight lights can do what was predicted.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.control.covariance._model import Model, extent, layer_of, room, values_of
from fastswarm.swarm import Swarm
from fastswarm.walls import Coulomb, Wall

_SIDES = ((0, -1), (1, 0), (0, 1), (-1, 0))  # toward the walls, in a Box's order
_CORNERS = ((-1, -1), (1, -1), (1, 1), (-1, 1))
_PRESSED_SHARES = (0.04, 0.15, 0.35)  # of the swarm, that a press takes as far as the wall
_OUTCOMES = 12  # kept along a stroke that makes the largest change of interest


class Family(NamedTuple):
    """Strokes that differ only in length."""

    anchor: Array  # (2,): toward the wall or corner, each component -1, 0 or 1
    press: float
    direction: Array  # (2,) unit

    @property
    def inward(self) -> Array:
        return self.anchor / math.hypot(*self.anchor)

    @property
    def wall_bits(self) -> int:
        return sum(1 << i for i, side in enumerate(_SIDES) if self.anchor @ side > 0)


class Curve(NamedTuple):
    """The outcomes of a family's strokes, by rising length. Outcome 0 follows the press."""

    family: Family
    start: Array  # (2,): the mean before the press
    lengths: Array  # (s,)
    points: Array  # (s, n, 2)
    changes: Array  # (s, 3): of the moments, in the goal's error scale


class Stroke(NamedTuple):
    curve: Curve
    outcome: int
    starts: Array  # (2, 2): the range of means from which it does as predicted

    @property
    def length(self) -> float:
        return float(self.curve.lengths[self.outcome])

    @property
    def change(self) -> Array:
        return self.curve.changes[self.outcome]

    @property
    def points(self) -> Array:
        return self.curve.points[self.outcome]


def families(model: Model, points: Array) -> Iterator[Family]:
    for side, wall in zip(_SIDES, model.walls, strict=True):
        anchor = np.array(side, dtype=np.float64)
        along = np.abs(anchor[::-1])
        yield Family(anchor, 0.0, anchor)
        depths = points @ anchor
        presses = layer_of(wall) + np.quantile(depths.max() - depths, _PRESSED_SHARES)
        for press, into, across in _shears(model, wall, presses.tolist()):
            for sign in (1.0, -1.0):
                direction = (into * anchor + sign * across * along) / math.hypot(into, across)
                yield Family(anchor, press, direction + 0.0)
    for corner in _CORNERS:
        anchor = np.array(corner, dtype=np.float64)
        yield Family(anchor, 0.0, anchor * math.sqrt(0.5))


def _shears(model: Model, wall: Wall, presses: list[float]) -> list[tuple[float, ...]]:
    """Each shear's press, and its direction's components into and along the wall."""
    if isinstance(wall, Coulomb) and math.isfinite(wall.mu):
        # Dry friction needs a load. The edge of its cone shears most for the least squeeze.
        slant = 1.0 if model.compass_only else max(wall.mu, 1.0)
        return [(0.0, 1.0, slant), (presses[1], 1.0, slant), *[(0.0, 1.0, 1.0)] * (slant > 1.5)]
    if layer := layer_of(wall):
        presses = [0.7 * layer, *presses]
    elif model.noise and not model.compass_only:
        # Noise shakes particles off a wall unless the input keeps pressing them on.
        return [(0.0, 1.0, 1.0), (0.0, 1.0, 4.0), *((press, 1.0, 4.0) for press in presses[:2])]
    # A hair deeper, so that a whole row at the same depth touches in spite of rounding.
    return [(0.0, 1.0, 1.0), *((press + 0.05 * presses[-1], 0.0, 1.0) for press in presses)]


def pressed(model: Model, points: Array, family: Family) -> tuple[Swarm, Array]:
    """The swarm after the family's press, and its mean before: where it has the longest run."""
    reach = extent(points)
    low, high = room(model.free, reach)
    share = np.where(family.anchor, family.anchor, -0.8 * np.sign(family.direction))
    start = np.clip((low + high + share * (high - low)) / 2, *room(model.inside, reach))
    swarm = model.swarm(points, start)
    if family.press:
        swarm.step(family.inward, family.press)
    return swarm, start


def trace(
    model: Model, points: Array, family: Family, scale: Array, most: float, finest: float
) -> Curve:
    """Lengthen the stroke until the moments have changed by `most`, in units of `scale`.

    Steps adapt, so that outcomes differ about evenly, and by no less than about `finest`.
    """
    swarm, start = pressed(model, points, family)
    before = values_of(points)
    longest = _longest(model, extent(points), start, family)
    spacing = max(most / _OUTCOMES, finest)
    lengths, outcomes = [0.0], [swarm.positions]
    changes = [(values_of(outcomes[0]) - before) / scale]
    length, latest = 0.0, changes[0]
    step = 2 * min(spacing, 0.1) * math.sqrt(scale[:2].min())
    while length < longest and math.hypot(*latest) < most and len(lengths) < 2 * _OUTCOMES:
        step = min(step, longest / 8)
        swarm.step(family.direction, step)
        length += step
        now = swarm.positions
        previous, latest = latest, (values_of(now) - before) / scale
        if math.dist(latest, changes[-1]) > 0.6 * spacing or length >= longest:
            lengths.append(length)
            outcomes.append(now)
            changes.append(latest)
        step *= min(max(spacing / (math.dist(latest, previous) + 1e-12), 0.5), 1.5)
    return Curve(family, start, np.array(lengths), np.array(outcomes), np.array(changes))


def strokes_of(model: Model, curve: Curve) -> list[Stroke]:
    """Those of the curve's outcomes that the actuator can deliver."""
    # Along its wall, a stroke may start wherever the ground that it sweeps is clear of the others.
    low = model.free[0] - np.minimum.accumulate(curve.points.min(axis=1)) + curve.start
    high = model.free[1] - np.maximum.accumulate(curve.points.max(axis=1)) + curve.start
    fixed = (curve.family.anchor != 0) | (low > high)
    starts = np.where(fixed[:, None], curve.start, np.stack([low, high], axis=1))
    usable = np.flatnonzero(curve.lengths > model.shortest)
    return [Stroke(curve, i, starts[i]) for i in usable.tolist()]


def _longest(model: Model, reach: Array, start: Array, family: Family) -> float:
    """Until the last particle would be at the wall, or the first is well into the next one."""
    axes, ahead = np.arange(2), (family.direction > 0).astype(int)
    to_wall = np.abs(model.inside[ahead, axes] - start)
    back, front = np.abs(reach[1 - ahead, axes]), np.abs(reach[ahead, axes])
    distances = np.where(family.anchor, to_wall + back, to_wall - front / 2)
    moving = family.direction != 0
    if model.hard_radius and (along := moving & (family.anchor == 0)).any():
        moving = along  # a pile goes on shedding discs after the last one has landed
    return float((distances[moving] / np.abs(family.direction[moving])).min())
