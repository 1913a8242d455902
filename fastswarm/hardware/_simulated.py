"""A rig made of the engine, for trying things without robots."""

import time
from typing import Self

from fastswarm import layouts
from fastswarm._base.checks import Array, number, positive
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Box
from fastswarm.hardware._lights import HEADINGS, heading, require_light
from fastswarm.swarm import Swarm
from fastswarm.walls import NoSlip, Walls

# Plausible, but not measured on robots.
NOISE = 0.05  # times the speed, per square root of a second
SPEED_SPREAD = 0.05


def kilobots(table: Box, count: int, radius: float, speed: float, seed: int) -> Swarm:
    """Robots in a loose grid in the middle of a table whose walls do not slip."""
    pitch = min(4 * radius, 0.9 * min(table.width, table.height) / (count**0.5 + 1))
    positions = layouts.grid(
        count, table, pitch=max(pitch, 2 * radius), radius=radius, jitter=0.5, seed=seed
    )
    return imperfect(positions, table, NoSlip(), radius, speed, seed)


def imperfect(
    positions: Array, table: Arena, wall: Walls, radius: float, speed: float, seed: int
) -> Swarm:
    return Swarm(
        positions, table, wall, radius, noise=NOISE * speed, speed_spread=SPEED_SPREAD, seed=seed
    )


class SimulatedRig:
    """Stands in for a `Relay`: a light moves `swarm` toward it at `speed`.

    Time passes only in `wait_until`, so a run gives the same result at any `speedup`.

    Args:
        swarm: Without replicas. The default is 100 Kilobots on a 1 m table with no-slip walls,
            with noise and a spread of speeds.
        speed: Of a robot under a light.
        speedup: The most simulated seconds for each real one; `math.inf` for no limit.

    Raises:
        InputError: If the swarm has replicas, or a number is not positive.
    """

    directions = tuple(HEADINGS)

    def __init__(
        self, swarm: Swarm | None = None, *, speed: float = 0.01, speedup: float = 1.0
    ) -> None:
        self._speed = positive("speed", speed)
        self._speedup = number("speedup", speedup, infinite=True)
        if self._speedup <= 0:
            raise InputError(f"speedup must be positive, not {speedup:g}")
        self.swarm = kilobots(Box(1, 1), 100, 0.015, speed, 0) if swarm is None else swarm
        if not isinstance(self.swarm, Swarm) or self.swarm.positions.ndim != 2:
            raise InputError(f"a simulated rig needs a Swarm without replicas, not {swarm!r}")
        self._lit: str | None = None
        self._now = 0.0
        self._real = time.perf_counter()  # when `_now` was due

    def light(self, direction: str) -> None:
        """Switch on one light.

        Args:
            direction: "E", "NE", "N", "NW", "W", "SW", "S" or "SE".

        Raises:
            InputError: If there is no such light.
        """
        require_light(direction)
        self._lit = direction

    def off(self) -> None:
        """Switch every light off."""
        self._lit = None

    def now(self) -> float:
        """Read the simulated clock.

        Returns:
            Simulated seconds since the rig was made.
        """
        return self._now

    def wait_until(self, deadline: float) -> None:
        """Let time pass, and move the robots.

        Args:
            deadline: The value of `now()` at which to return.

        Raises:
            InputError: If that is not a finite number.
        """
        if (dt := number("deadline", deadline) - self._now) <= 0:
            return
        self.swarm.step(self._speed * heading(self._lit), dt)
        self._now = deadline
        real = time.perf_counter()
        self._real = max(real, self._real + dt / self._speedup)
        time.sleep(self._real - real)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.off()
