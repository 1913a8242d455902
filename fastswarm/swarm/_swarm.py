"""The swarm: particles in an arena that all obey one input."""

import copy
import warnings
from collections.abc import Iterable
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fastswarm._base.checks import Array, integer, non_negative, positive
from fastswarm._base.errors import InputError
from fastswarm._base.resources import require_memory
from fastswarm.arena import (
    SLIGHT_WALL_OVERLAP,
    Arena,
    checked_radii,
    placed_inside,
    region_of,
    require_arena,
    require_resolution,
    require_room,
    separate,
    shaped_positions,
    sizes_of,
    wall_by_wall,
)
from fastswarm.kernels.common.commands import Tape
from fastswarm.kernels.common.random_streams import Noise
from fastswarm.kernels.common.tolerances import MAX_TRAVEL
from fastswarm.kernels.discs.state import settings_for
from fastswarm.kernels.motion.region import Region
from fastswarm.swarm._commands import CheckedSchedule, commands, one_command, sample_count, sampled
from fastswarm.swarm._disc_engine import DiscEngine
from fastswarm.swarm._display import swarm_svg
from fastswarm.swarm._disturbances import gains_of
from fastswarm.swarm._engines import Engine
from fastswarm.swarm._point_engine import PointEngine
from fastswarm.swarm._recording import BLANK_TAPES, Recording, new_tape, recording_of
from fastswarm.walls import NoSlip, Wall, Walls

_TOLERANCES = (1e-4, 0.05)
_MAX_REPLICA = 2**32
_MAX_STEPS = 1e13  # of the contact solver in one command: more would be lost in rounding
_MAX_DRAWS = 1e9  # of noise in one command; so many point to a mistake in units
_LARGEST = 1e100  # noise, speed or duration, so that their squares stay finite
_NO_SLIP = NoSlip()


class Swarm:
    """Particles with first-order motion under a shared input, in one replica or a batch.

    A replica is one independent copy of the experiment. A notebook shows a swarm as a picture.

    Args:
        positions: (n, 2), or (replicas, n, 2) for a batch. They are copied.
        arena: a `Box`, `Circle`, `Polygon` or `Maze`.
        wall: one law for all walls, a list with one for each, or for a box a dict with the keys
            "bottom", "right", "top" and "left".
        radius: a number, (n,) or (replicas, n). 0 gives points, which never collide. The largest
            may be at most 20 times the smallest.
        noise: standard deviation of the displacement per axis, per square root of time.
        seed: of the noise and the spreads.
        collisions: False lets particles with a radius pass through each other.
        dtype: float64 or float32. Colliding discs keep float64, and round only what they return.
        tolerance: the overlap allowed between discs, as a share of the smaller one's diameter,
            from 0.0001 to 0.05.
        speed_factor, heading_bias: each particle's own multiple of the input's speed, and the angle
            by which it veers anticlockwise. A number, (n,) or (replicas, n).
        speed_spread, heading_spread: standard deviations with which those are drawn at random.
        first_replica: the number of the first replica here, so that a batch can be split.
        threads: the most to use; None for every core. Results do not depend on it.

    Raises:
        InputError: if an argument is out of range, a particle lies outside the arena, discs overlap
            by more than 30% of a diameter, or the swarm would not fit in memory.
    """

    def __init__(
        self,
        positions: ArrayLike,
        arena: Arena,
        wall: Walls = _NO_SLIP,
        radius: ArrayLike = 0.0,
        noise: float = 0.0,
        seed: int = 0,
        *,
        collisions: bool = True,
        dtype: DTypeLike = np.float64,
        tolerance: float = 0.01,
        speed_factor: ArrayLike | None = None,
        heading_bias: ArrayLike | None = None,
        speed_spread: float = 0.0,
        heading_spread: float = 0.0,
        first_replica: int = 0,
        threads: int | None = None,
    ) -> None:
        self._arena = require_arena(arena)
        self._wall = wall_by_wall(wall, arena)
        given = shaped_positions(positions)
        self._batched = given.ndim == 3
        replicas, n = len(given) if self._batched else 1, given.shape[-2]
        self._radius: Any = checked_radii(radius, n, replicas if self._batched else None)
        if not isinstance(collisions, bool | np.bool_):
            raise InputError(f"collisions must be True or False, not {collisions!r}")
        self._collisions = bool(collisions and np.min(self._radius) > 0)
        self._dtype = _float_type(dtype)
        require_resolution(arena, np.dtype(float) if self._collisions else self._dtype)
        self._tolerance = _tolerance(tolerance)
        self._threads = None if threads is None else integer("threads", threads, 1, 4096)
        self._time = 0.0

        keys = Noise(
            non_negative("noise", noise),
            integer("seed", seed),
            integer("first_replica", first_replica, 0, _MAX_REPLICA - replicas),
        )
        if keys.strength > _LARGEST:
            raise InputError(f"noise must be at most {_LARGEST:g}, not {keys.strength:g}")
        if self._collisions:
            require_room(n, self._radius, arena)
            require_memory("this swarm", 400 * replicas * n + 2000 * n)
        shared = 0.0 if np.ndim(self._radius) else float(self._radius)
        region = region_of(arena, self._wall, shared, mapped=not self._collisions)
        placed, overlap = self._place(given, region)
        speed, heading = (speed_factor, speed_spread), (heading_bias, heading_spread)
        gains = gains_of((replicas, n), keys.seed, keys.first_replica, speed, heading)
        self._top_gain = 1.0 if gains is None else 2 * float(np.abs(gains).max())
        self._engine: Engine
        if self._collisions:
            sizes, settings = sizes_of(self._radius, replicas), settings_for(self._tolerance)
            engine = DiscEngine.start(placed, region, keys, gains, sizes, settings)
            self._engine = engine.with_overlap(overlap)
            self._farthest = _MAX_STEPS * self._tolerance * sizes[0].min()
        else:
            self._engine = PointEngine.start(placed, region, keys, gains, self._radius)

    def _place(self, given: Array, region: Region) -> tuple[Array, Any]:
        if not self._collisions:
            return placed_inside(given, self._arena, self._radius, self._dtype, 0.0), 0.0
        slack = SLIGHT_WALL_OVERLAP * 2 * self._radius
        placed = placed_inside(given, self._arena, self._radius, np.float64, slack)
        return placed, separate(placed, region, self._radius, self._tolerance)

    def step(self, u: ArrayLike, dt: float = 1.0) -> None:
        """Hold one input for a time. An error or Ctrl-C leaves the swarm as it was.

        Args:
            u: the velocity: (2,), or (replicas, 2) for one in each replica.
            dt: how long it is held.

        Raises:
            InputError: if `u` has another shape or is not finite, `dt` is negative, or the command
                is too long to be resolved.
        """
        self._follow(one_command(u, dt, self._replicas()), None)

    @overload
    def run(
        self, inputs: ArrayLike, dt: ArrayLike = ..., *, every: None = ..., record: Any = ...
    ) -> None: ...
    @overload
    def run(
        self, inputs: ArrayLike, dt: ArrayLike = ..., *, every: float, record: Any = ...
    ) -> Recording: ...
    def run(
        self,
        inputs: ArrayLike,
        dt: ArrayLike = 1.0,
        *,
        every: float | None = None,
        record: str | Iterable[str] | None = None,
    ) -> Recording | None:
        """Hold each of several inputs in turn, in one compiled call.

        The result is exactly that of calling `step` for each, unless a sample falls inside a
        command. An error or Ctrl-C leaves the swarm as it was.

        Args:
            inputs: the velocities: (k, 2), or (k, replicas, 2) for one in each replica.
            dt: how long each is held: a number or (k,).
            every: the time between samples, which are taken from the start on and at the end. A
                sample inside a command splits it in two. None records nothing.
            record: "moments" (the default), "positions", or both in a list.

        Returns:
            The samples, or None without `every`.

        Raises:
            InputError: for what `step` refuses, for `record` without `every`, or if the recording
                would not fit in memory.
        """
        checked = commands(inputs, dt, self._replicas())
        if every is None:
            if record is not None:
                raise InputError("record needs every=, the time between samples")
            self._follow(checked, None)
            return None
        engine, samples = self._engine, sample_count(checked, every)
        wanted = "moments" if record is None else record
        tape = new_tape(wanted, samples, engine.positions, engine.tiles)
        checked, times = sampled(checked, every)
        self._follow(checked, tape)
        return recording_of(tape, times, self._batched, self._dtype)

    def _replicas(self) -> int | None:
        return len(self._engine.positions) if self._batched else None

    def _follow(self, checked: CheckedSchedule, tape: Tape | None) -> None:
        engine = self._engine
        travel = checked.top_speed * checked.longest * self._top_gain
        if not travel <= MAX_TRAVEL * engine.region.size:
            raise InputError(f"a command may cover at most {MAX_TRAVEL:g} times the arena's size")
        if self._collisions and travel > self._farthest:
            raise InputError(
                f"for colliding discs a command may cover at most {_MAX_STEPS:g} times the "
                "tolerance, in diameters"
            )
        if checked.top_speed > 2 * _LARGEST or checked.longest > _LARGEST:
            raise InputError(f"speeds and times must be at most {_LARGEST:g}; use another unit")
        if engine.noise.strength and engine.draws_in(checked.longest) > _MAX_DRAWS:
            raise InputError(
                f"noise {self.noise:g} for a time of {checked.longest:g} takes more than "
                f"{_MAX_DRAWS:g} draws in one command. Check their units"
            )
        tape = tape or BLANK_TAPES[engine.positions.dtype]
        self._become(engine.run(checked, tape, self._threads), checked.duration)

    def _become(self, engine: Engine, elapsed: float) -> None:
        """Take an engine that has run. A warning comes first, since it may be raised."""
        worst = engine.overlap.max() if self._collisions else 0.0
        if worst > self._tolerance and (engine.overlap > self._engine.overlap).any():
            warnings.warn(
                f"discs overlap by {worst:.1%} of a diameter, which is more than the tolerance of "
                f"{self._tolerance:.2%}: they are wedged too tightly to be eased apart. Treat this "
                "result with care, and check it at a smaller tolerance",
                RuntimeWarning,
                stacklevel=4,
            )
        self._engine, self._time = engine, self._time + elapsed

    def copy(self) -> Self:
        """Branch the run. No array is copied, so this is quick at any size.

        Returns:
            An independent swarm that continues exactly as this one would.
        """
        return copy.copy(self)

    @property
    def positions(self) -> Array:
        """A read-only snapshot of shape (n, 2), or (replicas, n, 2) in a batch.

        Assign an array of that shape to move the particles. It is checked as the start was.
        """
        stored = self._engine.positions
        snapshot = (stored[:] if self._batched else stored[0]).astype(self._dtype, copy=False)
        snapshot.flags.writeable = False
        return snapshot

    @positions.setter
    def positions(self, positions: ArrayLike) -> None:
        given = shaped_positions(positions)
        if given.shape != self.positions.shape:
            raise InputError(
                f"positions must keep the shape {self.positions.shape}, not {given.shape}"
            )
        self._engine = self._engine.moved_to(self._place(given, self._engine.region)[0])

    @property
    def overlap(self) -> Any:
        """The largest overlap after any command so far, in diameters. In a batch, (replicas,)."""
        return self._engine.overlap if self._batched else float(self._engine.overlap[0])

    @property
    def time(self) -> float:
        """The sum of every `dt` so far."""
        return self._time

    @property
    def arena(self) -> Arena:
        """The arena that holds the particles."""
        return self._arena

    @property
    def wall(self) -> tuple[Wall, ...]:
        """The law of each wall."""
        return self._wall

    @property
    def radius(self) -> Any:
        """A float if all are equal. Otherwise it is (n,), or (replicas, n) in a batch."""
        return self._radius[0] if np.ndim(self._radius) and not self._batched else self._radius

    @property
    def noise(self) -> float:
        """The standard deviation of the displacement per axis, per square root of time."""
        return self._engine.noise.strength

    @property
    def seed(self) -> int:
        """The seed of the noise and the spreads."""
        return self._engine.noise.seed

    @property
    def collisions(self) -> bool:
        """Whether the particles collide. Points never do."""
        return self._collisions

    @property
    def tolerance(self) -> float:
        """The overlap allowed between discs, as a share of the smaller one's diameter."""
        return self._tolerance

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of `positions`."""
        return self._dtype

    def __repr__(self) -> str:
        replicas, n, _ = self._engine.positions.shape
        batch = f"{replicas} replicas of " if self._batched else ""
        kind = "discs" if self._collisions else "independent particles"
        return f"<Swarm: {batch}{n} {kind} in {self._arena}, time {self._time:g}>"

    def _repr_svg_(self) -> str:
        return swarm_svg(self._arena, self._engine.positions, self._radius, self._time)


def _float_type(dtype: Any) -> np.dtype[Any]:
    try:
        if np.dtype(dtype) in BLANK_TAPES:
            return np.dtype(dtype)
    except TypeError:
        pass
    raise InputError(f"dtype must be float64 or float32, not {dtype!r}")


def _tolerance(tolerance: Any) -> float:
    low, high = _TOLERANCES
    if not low <= positive("tolerance", tolerance) <= high:
        raise InputError(f"tolerance must lie between {low:g} and {high:g}, not {tolerance:g}")
    return float(tolerance)
