"""Everything a worker needs to simulate one sweep point."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from fastswarm._base.checks import Array
from fastswarm.arena import Arena
from fastswarm.study._region import Region
from fastswarm.study._sizes import Sizes
from fastswarm.walls import Wall


class NamedLayout(NamedTuple):
    name: str  # of a function in `fastswarm.layouts`
    options: dict[str, Any]


class OpenLoop(NamedTuple):
    """Open-loop inputs. Those of a plan come with the goals that they should reach."""

    velocities: Array  # (k, 2)
    dt: Array  # (k,)
    repeat: int = 1
    goals: Array | None = None  # (n, 2)
    tolerance: float = 0.0

    @property
    def duration(self) -> float:
        return float(self.dt.sum()) * self.repeat

    @property
    def outcomes(self) -> tuple[str, ...]:
        return () if self.goals is None else ("success", "error")


class Control(NamedTuple):
    goals: list[tuple[float, list[list[float]]]]  # when each covariance takes over; first at 0
    duration: float
    options: dict[str, Any]  # for `steer`

    @property
    def outcomes(self) -> tuple[str, ...]:
        return "success", "error", "time_to_goal"


class Placing(NamedTuple):
    goals: Array  # (n, 2)
    duration: float
    options: dict[str, Any]  # for `place`

    @property
    def outcomes(self) -> tuple[str, ...]:
        return "success", "error", "time_to_goal"


class Delivery(NamedTuple):
    goals: Array  # (1, 2)
    duration: float
    options: dict[str, Any]  # for `deliver`

    @property
    def outcomes(self) -> tuple[str, ...]:
        return "success", "arrived", "time_to_goal"


Drive = OpenLoop | Control | Placing | Delivery


@dataclass(frozen=True, eq=False)
class Setup:
    """One sweep point. It holds the contents of files, never their paths."""

    label: str
    seed: int
    arena: Arena
    wall: tuple[Wall, ...]
    n: int
    sizes: Sizes
    options: dict[str, Any]  # for `Swarm`
    start: NamedLayout | Array
    drive: Drive
    region: Region | None

    @property
    def colliding(self) -> bool:
        return self.sizes.radii[0] > 0 and self.options["collisions"]
