"""Two robots in any convex arena, with any walls. `two_robot_holds` has the terms."""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.arena import Box, Circle, narrowest_width
from fastswarm.kernels.common.tolerances import TOUCH
from fastswarm.kernels.motion.region import MU, OFFSET, SLIP, Region
from fastswarm.kernels.search.plan_replay import DRY_BOX, replay_pair
from fastswarm.kernels.search.two_robot_holds import FULL_GRIP, SLACK, Task
from fastswarm.kernels.search.two_robot_solver import find_moves, follow_spacings
from fastswarm.kernels.search.two_robot_tree import GREED, Effort
from fastswarm.planning._replay import stage_of
from fastswarm.planning._requests import Convex
from fastswarm.planning.pair._layered import layered_moves
from fastswarm.planning.pair._reach import Grips, Room, box_route, circle_allows
from fastswarm.walls import Wall, Walls

_MARGIN = 1000 * TOUCH  # of the arena's size
_CLEAR = 4  # margins between the walls and the robots, where a route starts and ends
_QUICK = Effort(turns=1500, cell=1 / 3, directions=0)
_THOROUGH = Effort(turns=12_000, cell=1 / 8, directions=128)


class PairRequest:
    """A request as the search takes it, with its ends a few margins from the walls."""

    def __init__(
        self, starts: Array, goals: Array, arena: Convex, wall: Walls, radius: float
    ) -> None:
        self.starts, self.goals, self.arena, self.radius = starts, goals, arena, radius
        stage = stage_of(arena, wall, radius, True)
        region = self.region = stage.region
        extent = max(-region.left, region.right, -region.bottom, region.top)
        margin = _MARGIN * max(region.size, 1e-3 * extent)
        p, q, goal_p, goal_q = (complex(*z) for z in starts.tolist() + goals.tolist())
        self.there = max(abs(goal_p - p), abs(goal_q - q)) <= SLACK * margin
        # Robots that start touching must survive rounding, and the overshoot of a landing.
        diameter = max(min(2 * radius, abs(q - p)) - max(1e-9 * radius, 3e-4 * margin), 0.0)
        aims = _aims(region, goal_p, goal_q, 2 * radius, margin)
        least = min(abs(q - p), abs(goal_q - goal_p), narrowest_width(arena)) / 3
        task = Task(stage, p, q, *aims, diameter, margin, least)
        self.release, self.task = _released(task)
        self.first, self.last = self.task.q - self.task.p, task.goal_q - task.goal_p
        grips = np.where(
            region.walls[:, SLIP] < 1, FULL_GRIP, region.walls[:, MU].clip(0, FULL_GRIP)
        )
        self.grips = Grips(float(grips[::2].max()), float(grips[1::2].max(initial=0.0)))

    def with_wall(self, wall: Wall) -> "PairRequest":
        return PairRequest(self.starts, self.goals, self.arena, wall, self.radius)

    def box_route(self, grips: Grips) -> list[complex] | None:
        box = self.region
        size = complex(box.right - box.left, box.top - box.bottom)
        return box_route(
            self.first, self.last, Room(size, self.task.diameter, self.task.margin), grips
        )

    def ruled_out(self, grips: Grips) -> bool:
        """Whether it is certain that walls with these grips allow no plan."""
        if isinstance(self.arena, Circle):
            return not circle_allows(self.first, self.last, self.region.ring, grips.floor)
        return isinstance(self.arena, Box) and self.box_route(grips) is None

    def moves(self) -> Array | None:
        """Complex moves, or None if there are none or none were found."""
        if self.there:
            return np.empty(0, np.complex128)
        if self.task.stage.kind == DRY_BOX:
            found = self._in_dry_box()
        else:
            found = None if self.ruled_out(self.grips) else self._searched()
        return None if found is None else np.append(self.release, found)

    def _in_dry_box(self) -> Array | None:
        """The route that always exists if any does, unless the search finds a shorter one."""
        route = self.box_route(self.grips)
        if route is None:
            return None
        certain = follow_spacings(self.task, route)
        if certain is None:
            return self._searched()
        found = find_moves(self.task, _QUICK, GREED * _length(certain))
        return min(certain, found, key=_length)

    def _searched(self) -> Array | None:
        found = find_moves(self.task, _QUICK)
        if found is None and isinstance(self.arena, Box):
            found = layered_moves(self.task)
        # A turn costs as much as there are walls.
        turns = min(_THOROUGH.turns, 16 * _THOROUGH.turns // len(self.region.walls))
        return find_moves(self.task, _THOROUGH._replace(turns=turns)) if found is None else found


def _length(moves: Array | None) -> float:
    return math.inf if moves is None else float(np.abs(moves).sum())


def _way_in(region: Region, z: complex, clearance: float) -> complex:
    """A short move that takes a robot at least `clearance` from every wall."""
    if region.ring:
        out = z - complex(region.center_x, region.center_y)
        return -out * max(1 - (region.ring - clearance) / abs(out), 0.0) if out else 0j
    near = [
        (complex(nx, ny), lack)
        for nx, ny, offset in region.walls[:, : OFFSET + 1].tolist()
        if (lack := clearance - (nx * z.real + ny * z.imag - offset)) > 0
    ]
    way = sum(normal for normal, _ in near)
    if any((way / normal).real < 1e-9 for normal, _ in near):
        return 0j  # The robot is as wide as the arena.
    return way * max((lack / (way / normal).real for normal, lack in near), default=0j)


def _aims(
    region: Region, p: complex, q: complex, diameter: float, margin: float
) -> tuple[complex, complex]:
    """The goals, a few margins from each other and from the walls."""
    for _ in range(6):  # A wall may undo part of the spreading.
        spread = (q - p) * max((diameter + 2 * _CLEAR * margin) / abs(q - p) - 1, 0.0) / 2
        p, q = (z + _way_in(region, z, _CLEAR * margin) for z in (p - spread, q + spread))
        if abs(q - p) >= diameter + _CLEAR * margin:
            break
    return p, q


def _released(task: Task) -> tuple[Array, Task]:
    """If both robots are on walls, two tiny moves that free one and then the other."""
    region, clearance = task.stage.region, _CLEAR * task.margin
    for a, b in ((task.p, task.q), (task.q, task.p)):
        if not (_way_in(region, a, 2 * clearance) and _way_in(region, b, 2 * clearance)):
            break
        # The first robot must leave room for the second one's move.
        first = _way_in(region, a, clearance + abs(_way_in(region, b, 2 * clearance)))
        p, q, _ = replay_pair(task.stage, task.p, task.q, np.array([first], np.complex128), 0.0)
        second = _way_in(region, q if b == task.q else p, clearance)
        moves = np.array([move for move in (first, second) if move], np.complex128)
        p, q, met = replay_pair(task.stage, task.p, task.q, moves, task.diameter)
        if not met:
            return moves, task._replace(p=p, q=q)
    return np.empty(0, np.complex128), task
