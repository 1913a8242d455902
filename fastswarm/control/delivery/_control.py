"""The controller that delivers a swarm: it checks arrival, and times the strokes."""

import math
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, non_negative, positive
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, require_arena, wall_by_wall
from fastswarm.control._controller import Controller, Observation
from fastswarm.control.delivery._lattice import Lattice
from fastswarm.control.delivery._navigator import Navigator
from fastswarm.control.delivery._target import SHAPES_LOCK, Target, point_text
from fastswarm.kernels.common.compass import COMPASS, OFF
from fastswarm.walls import NoSlip, Wall, Walls

_NO_SLIP = NoSlip()


class DeliveryControl(Controller):
    """Brings particles to a goal in any arena, seeing only their positions.

    The input is always one of eight directions at full speed, or zero once the swarm has arrived.
    Call it at least once in each `period`.

    Args:
        arena: a `Box`, `Circle`, `Polygon` or `Maze`.
        goal: (2,).
        within: a particle has arrived when its centre is this near the goal, in a straight line,
            and no wall parts it from the goal.
        share: of the particles that must have arrived at one time.
        wall, radius, collisions: what the controller assumes, as in `Swarm`. Of several radii, the
            largest decides which passages it uses.
        speed: of the input.

    Attributes:
        arrived: The share of the particles that had arrived at the last observation.
        error: The share that had not.

    Raises:
        InputError: if the goal is in a wall. The first call raises it if particles are cut off
            from the goal, or the goal is too small to hold them.
    """

    _fewest = 1

    def __init__(
        self,
        arena: Arena,
        goal: ArrayLike,
        within: float,
        *,
        share: float = 0.95,
        wall: Walls = _NO_SLIP,
        radius: ArrayLike = 0.0,
        speed: float = 1.0,
        collisions: bool = True,
    ) -> None:
        super().__init__(speed)
        self.share, self.arrived = positive("share", share), math.nan
        if self.share > 1:
            raise InputError(f"share must be at most 1, not {self.share:g}")
        walls = wall_by_wall(wall, require_arena(arena))
        self._radii = np.sort(finite_array("radius", radius).ravel())
        smallest = non_negative("radius", self._radii[0] if len(self._radii) else radius)
        goal, within = tuple(finite_array("goal", goal, (2,)).tolist()), positive("within", within)
        self._target_for = partial(_target_of, arena, goal, within)
        self._target = self._target_for(float(self._radii[-1]))
        self._collide = bool(collisions) and smallest > 0
        diameter = 2 * math.sqrt(np.mean(self._radii**2)) * self._collide
        self._scene, self._hold = (arena, walls, self._target, diameter), 0.0
        self._navigator: Navigator | None = None
        self._direction, self._due = OFF, 0.0

    @property
    def period(self) -> float:
        """The time for which each direction is held."""
        return self._lattice.stroke / self.speed

    @cached_property
    def _lattice(self) -> Lattice:
        with SHAPES_LOCK:
            return _lattice_of(*self._scene, self._hold * self.speed)

    def _use_compass(self, hold: float) -> None:
        self._hold, self._navigator = hold, None
        vars(self).pop("_lattice", None)

    def _needed(self, count: int) -> int:
        return math.ceil(self.share * count * (1 - 1e-12))

    def _check(self, points: Array, radii: ArrayLike) -> None:
        radii, target = np.broadcast_to(radii, len(points)), self._target
        lost = target.cut_off(points)
        for radius in np.unique(radii[lost & (radii < target.radius)]):
            smaller = lost & (radii == radius)
            lost[smaller] = self._target_for(float(radius)).cut_off(points[smaller])
        if lost.any():
            k = lost.argmax()
            gaps = f", or by gaps too narrow for a radius of {radii[k]:g}" if radii[k] else ""
            raise InputError(
                f"{lost.sum():,} of the {len(points):,} particles are cut off from {target.name} "
                f"by walls{gaps}. The first is particle {k}, at {point_text(points[k])}"
            )
        if self._collide:
            target.require_room(np.sort(radii)[: self._needed(len(points))])

    def _decide(self, seen: Observation) -> Array:
        if math.isnan(self.arrived):
            self._check(seen.points, self._radii[0])  # It cannot tell which particle is which.
        count, home = len(seen.points), int(self._target.holds(seen.points).sum())
        self.arrived, self.error = home / count, 1 - home / count
        self.reached = self.finished = home >= self._needed(count)
        # A stroke ends at the look that is nearest to its time, and the next makes up for it.
        if self.reached:
            self._navigator, self._direction, self._due = None, OFF, 0.0
        elif seen.elapsed + seen.interval / 2 >= self._due:
            if self._navigator is None:
                self._navigator = Navigator(self._lattice, count, count - self._needed(count))
            self._due = max(self._due, seen.elapsed - seen.interval / 2) + self.period
            self._direction = self._navigator.next_stroke(seen.points)
        return self.speed * np.array(COMPASS[self._direction])


# The replicas of a batch or a study share these, which take a good part of a second to make.
@lru_cache(maxsize=4)
def _target_of(arena: Arena, goal: tuple[float, ...], within: float, radius: float) -> Target:
    return Target(arena, radius, np.array(goal), within)


@lru_cache(maxsize=4)
def _lattice_of(
    arena: Arena, walls: tuple[Wall, ...], target: Target, diameter: float, shortest: float
) -> Lattice:
    return Lattice(arena, walls, target, diameter, shortest)
