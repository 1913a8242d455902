"""One point's checked tables, turned into arenas, walls and arrays."""

import math

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Circle
from fastswarm.study._build_arena import build_arena, build_walls
from fastswarm.study._build_drive import build_drive, planned, staged
from fastswarm.study._files import Files
from fastswarm.study._region import Region, build_region
from fastswarm.study._schema import DRIVES, PointTable
from fastswarm.study._schema_scene import StartTable
from fastswarm.study._setup import Control, Delivery, Drive, NamedLayout, Placing, Setup
from fastswarm.study._sizes import build_sizes


def build_setup(point: PointTable, label: str, seed: int, files: Files) -> Setup:
    drives = [name for name in DRIVES if getattr(point, name) is not None]
    if len(drives) != 1:
        found = " and ".join(f"[{name}]" for name in drives) or "none"
        known = ", ".join(f"[{name}]" for name in DRIVES[:-1])
        raise InputError(f"exactly one of {known} and [{DRIVES[-1]}] is needed; found {found}")
    start: NamedLayout | Array
    drive: Drive
    swarm = point.swarm
    if point.place is not None and (swarm.radii or swarm.radius_spread):
        raise InputError("any robot may take any goal, so [place] needs one swarm.radius for all")
    if point.plan is not None:
        arena, start, radius, drive = planned(point, point.plan, files)
        swarm = swarm.model_copy(update={"radius": radius})
    elif point.arena is not None:
        arena, start = build_arena(point.arena, files), _start(point.start, files)
        drive = build_drive(point, point.arena, arena, files)
    elif point.place is not None:
        arena, start, drive = staged(point, point.place)
    else:
        raise InputError("the table [arena] is missing")
    if not 0 < drive.duration < math.inf:
        raise InputError(f"[{drives[0]}] must last a positive, finite time, not {drive.duration:g}")
    n = _count(swarm.n, start, drive)
    sizes = build_sizes(swarm, n, positions_given=not isinstance(start, NamedLayout))
    hard_radius = sizes.mean if swarm.collisions else 0.0
    if (
        isinstance(start, NamedLayout)
        and start.name in ("uniform", "gaussian")
        and n > 1
        and hard_radius
    ):
        # In a sparse swarm, the first overlap might come only hours into the study.
        raise InputError(
            f'layout = "{start.name}" puts discs on top of each other; use "scattered" or "grid", '
            f"or set swarm.collisions = false"
        )
    if isinstance(drive, Control):
        from fastswarm.control import check_goal

        for _, cov in drive.goals:
            check_goal(cov, arena, n=n, radius=hard_radius)
    options = swarm.model_dump(exclude={"n", "radius", "radius_spread", "radii", "shares"})
    wall = build_walls(point.walls, arena, point.arena.obstacles if point.arena else ())
    region = _region(point, arena, drive)
    return Setup(label, seed, arena, wall, n, sizes, options, start, drive, region)


def _count(n: int | None, start: NamedLayout | Array, drive: Drive) -> int:
    if not isinstance(start, NamedLayout):
        if n not in (None, len(start)):
            raise InputError(f"swarm.n is {n}, but {len(start)} starting positions are given")
        n = len(start)
    if isinstance(drive, Placing):
        if n not in (None, len(drive.goals)):
            raise InputError(f"there are {n:,} robots, but place.goals has {len(drive.goals):,}")
        n = len(drive.goals)
    if n is None:
        raise InputError("the key 'swarm.n' is missing: how many particles are there?")
    return n


def _region(point: PointTable, arena: Arena, drive: Drive) -> Region | None:
    if point.region is not None:
        return build_region(point.region, arena)
    return Circle(drive.options["within"], drive.goals[0]) if isinstance(drive, Delivery) else None


def _start(table: StartTable, files: Files) -> NamedLayout | Array:
    if table.positions is not None:
        return np.array(table.positions)
    if table.file is None:
        return NamedLayout(table.layout, table.given("layout"))
    from fastswarm.interop import read_positions

    options = table.given("file", "offset") | {"frame": table.frame}
    positions = files.parse(table.file, read_positions, **options)
    return positions + table.offset if table.offset else positions
