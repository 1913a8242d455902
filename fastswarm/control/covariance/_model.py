"""What the predictive controller believes about the swarm, and the engine set up to match."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from fastswarm._base.checks import Array
from fastswarm.arena import Box, ease_apart, region_of
from fastswarm.kernels.search.five_steps import summarise
from fastswarm.swarm import Swarm
from fastswarm.walls import BoundaryLayer, Wall

_OVERLAP = 0.04  # the engine's tolerance in predictions, in diameters
_MOST_DISCS = 200  # a larger swarm is modelled by a sample, so planning costs no more
_MOST_POINTS = 1000
_ROUNDS = 100  # of easing overlaps away


@dataclass(frozen=True)
class Model:
    box: Box
    walls: tuple[Wall, ...]
    radius: float
    collisions: bool
    noise: float
    speed: float
    compass_only: bool = False
    shortest: float = 0.0  # the shortest move that the actuator can make

    @property
    def hard_radius(self) -> float:
        return self.radius if self.collisions else 0.0

    @cached_property
    def inside(self) -> Array:
        """(2, 2): the lowest and highest positions that a centre can have."""
        return shrink(self.box.bounds, self.radius)

    @cached_property
    def free(self) -> Array:
        """(2, 2): the same for a centre that no wall acts on."""
        bottom, right, top, left = map(layer_of, self.walls)
        return self.inside + np.array([[left, bottom], [-right, -top]])

    def swarm(self, points: Array, mean: Array) -> Swarm:
        """The (n, 2) points as a swarm, moved so as to have this mean. Its speed is to be 1."""
        return Swarm(
            np.clip(points + (mean - points.mean(axis=0)), *self.inside),
            self.box,
            self.walls,
            self.radius,
            self.noise / math.sqrt(self.speed),
            collisions=self.collisions,
            tolerance=_OVERLAP,
            threads=1,
        )

    def fitted_to(self, observed: Array) -> tuple["Model", Array]:
        """A model and positions that the engine accepts, as near the observation as may be."""
        most = _MOST_DISCS if self.hard_radius else _MOST_POINTS
        points = _sample(observed, most) if len(observed) > most else observed
        if not self.hard_radius:
            return self, np.clip(points, *self.inside)
        # Fewer discs must be larger, to fill the same area.
        radius = self.radius * math.sqrt(len(observed) / len(points))
        while True:
            model = replace(self, radius=radius)
            if (model.inside[0] < model.inside[1]).all():
                eased = np.clip(points, *model.inside)[None]
                region = region_of(self.box, self.walls, radius)
                overlap, _, _ = ease_apart(eased, region, radius, _OVERLAP / 2, _ROUNDS)[0]
                if overlap < _OVERLAP and len(points) * math.pi * radius**2 < 0.9 * self.box.area:
                    return model, eased[0]
            radius *= 0.8  # too crowded to be true, but smaller discs will still tell something


def layer_of(wall: Wall) -> float:
    return wall.thickness if isinstance(wall, BoundaryLayer) else 0.0


def shrink(limits: Array, margin: float) -> Array:
    return limits + np.array([[margin], [-margin]])


def values_of(points: Array) -> Array:
    """(3,): var x, var y and cov xy."""
    return np.array(summarise(points)[2:])


def extent(points: Array) -> Array:
    """(2, 2): the bounding box of (n, 2) points, from their mean."""
    return np.array([points.min(axis=0), points.max(axis=0)]) - points.mean(axis=0)


def room(limits: Array, reach: Array) -> Array:
    """(2, 2): the range of means that keeps `reach` within `limits`, or the least bad mean."""
    low, high = limits - reach
    middle = (low + high) / 2
    return np.array([np.minimum(low, middle), np.maximum(high, middle)])


def _sample(points: Array, count: int) -> Array:
    """Points taken evenly along a k-d tree's order, which spreads them as the swarm is spread."""
    order = KDTree(points, leafsize=1).indices
    return points[order[((np.arange(count) + 0.5) * len(points) / count).astype(int)]]
