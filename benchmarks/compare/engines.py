"""The pile in each engine.

The peers have inertia, so each imitates first-order motion by gravity against drag. Their
settings share two lengths, in diameters: `step`, how far a free disc goes in a time step, and
`relaxation`, how far it coasts when the input stops. A long relaxation lightens the load that a
step puts on the contacts, which is cheap, and shifts the moments, which the accuracy limits.

Gravity, drag and read-out are all native: no Python runs per body and step.
"""

import contextlib
import ctypes
import functools
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import numpy as np
import shapely

from benchmarks.scenes import RADIUS, Array, Pile
from benchmarks.swarms import pile_swarm

# Box2D and pymunk mix the friction of two shapes by a product, so discs cannot have exactly 0.
DISC_FRICTION = 1e-6


class Engine(Protocol):
    """Built from a scene, the wall friction and keyword settings."""

    def move(self, displacement: Array) -> None: ...

    def positions(self) -> Array: ...


def _in_steps(displacement: Array, step: float) -> tuple[int, Array]:
    """A whole number of steps, and the velocity, near 1, at which they make the move."""
    count = math.ceil(math.hypot(*displacement) / step)
    return count, displacement / (count * step)


def _slabs(scene: Pile, metres: float = 1.0, inset: float = 0.0) -> list[list[tuple[float, float]]]:
    """Four thick rectangles round the box, and the ramps: anticlockwise, and shrunk by `inset`."""
    side, low, high = scene.side, -scene.side, 2 * scene.side
    bounds = [
        (low, low, high, 0),
        (side, low, high, high),
        (low, side, high, high),
        (low, low, 0, high),
    ]
    shapes = [shapely.box(*corners) for corners in bounds] + [*map(shapely.Polygon, scene.ramps)]
    shrunk = [shape.buffer(-inset / metres, join_style="mitre") for shape in shapes]
    rings = [shapely.orient_polygons(shape).exterior.coords[:-1] for shape in shrunk]
    return [[(x * metres, y * metres) for x, y in ring] for ring in rings]


def _regions(scene: Pile) -> Iterator[str]:
    """The obstacles as LAMMPS states them."""
    for (x0, y0), (x1, _), _, (x3, y3) in scene.ramps:
        yield f"prism {x0} {x1} {y0} {y3} -2 2 {x3 - x0} 0 0 side out"
    for x, y, radius in scene.posts:
        yield f"sphere {x} {y} 0 {radius} side out"


class Fastswarm:
    def __init__(self, scene: Pile, mu: float) -> None:
        self.swarm = pile_swarm(scene, mu, threads=1)

    def move(self, displacement: Array) -> None:
        self.swarm.step(displacement)

    def positions(self) -> Array:
        return self.swarm.positions


@functools.cache
def shared_lammps():
    # The wheel links to the `mpich` wheel's library, which is not on the loader's path.
    for name in ("libmpi.so.12", "libmpi.12.dylib"):
        with contextlib.suppress(OSError):
            ctypes.CDLL(str(Path(sys.prefix, "lib", name)), ctypes.RTLD_GLOBAL)
    from lammps import lammps

    return lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite"])


class Lammps:
    """Unit mass and force, springs of `stiffness` K, and a time step of `courant` / sqrt(K).

    The dampings are the contacts' dashpots over sqrt(K). Without one, discs use `harmonic/cut`:
    the same spring as `gran/hooke` without its unused tangential terms. One at a time can exist.
    """

    def __init__(self, scene, mu, *, stiffness, relaxation, courant, damping, wall_damping, skin):
        dt, drag = courant / math.sqrt(stiffness), 1 / math.sqrt(relaxation)
        self.step = dt / drag
        dashpot = damping * math.sqrt(stiffness)
        if damping:
            pair = f"pair_style gran/hooke {stiffness} 0 {dashpot} 0 0 0\npair_coeff * *"
        else:
            pair = f"pair_style harmonic/cut\npair_coeff * * {stiffness / 2} 1"
        # Not `hooke/history`: in LAMMPS 22 Jul 2025 it misses the reference moments with friction.
        wall = (
            f"granular hooke {stiffness} {wall_damping * math.sqrt(stiffness)} "
            f"tangential linear_history {stiffness} 0.5 {mu} damping velocity limit_damping"
        )
        # Lists are checked about three times in the life that a free disc gives them.
        every = max(1, int(skin / 6 / self.step))
        n, side = len(scene.positions), scene.side
        self.lammps = shared_lammps()
        self.lammps.commands_string(f"""
            clear
            dimension 2
            boundary f f p
            atom_style sphere
            atom_modify map array
            newton off
            comm_modify vel yes
            region box block -1 {side + 1} -1 {side + 1} -0.5 0.5
            create_box 1 box
        """)
        xyz = np.column_stack([scene.positions, np.zeros(n)])
        self.lammps.create_atoms(n, list(range(1, n + 1)), [1] * n, xyz.ravel().tolist())
        # `nve` rather than `nve/sphere`: the discs must slide along walls, not roll.
        self.lammps.commands_string(f"""
            set group all diameter 1
            set group all mass 1
            {pair}
            neighbor {skin} bin
            neigh_modify delay 0 every {every} check yes
            timestep {dt}
            timer off
            thermo_style custom step
            thermo_modify lost ignore
            fix move all nve
            fix drag all viscous {drag}
            fix sides all wall/gran {wall} xplane 0 {side}
            fix ends all wall/gran {wall} yplane 0 {side}
        """)
        for k, region in enumerate(_regions(scene)):
            self.lammps.command(f"region obstacle{k} {region}")
            self.lammps.command(f"fix obstacle{k} all wall/gran/region {wall} region obstacle{k}")
        self.n = n

    def move(self, displacement: Array) -> None:
        count, (ux, uy) = _in_steps(displacement, self.step)
        self.lammps.command(f"fix input all gravity {math.hypot(ux, uy)} vector {ux} {uy} 0")
        self.lammps.command(f"run {count} post no")

    def positions(self) -> Array:
        if self.lammps.get_natoms() != self.n:
            return np.full((self.n, 2), np.nan)
        return np.array(self.lammps.gather_atoms("x", 1, 3)).reshape(-1, 3)[:, :2]


class Box2D2:
    """`metres` is a disc's diameter, which sets the share of it that the fixed 5 mm slop takes."""

    def __init__(self, scene, mu, *, step, relaxation, iterations, corrections, metres) -> None:
        import Box2D

        self.step, self.metres, self.sweeps = step, metres, (iterations, corrections)
        self.relaxation = relaxation
        self.world = Box2D.b2World(gravity=(0, 0), doSleep=False)
        self.world.continuousPhysics = False
        walls = self.world.CreateStaticBody()
        for slab in _slabs(scene, metres, Box2D.b2_polygonRadius):
            walls.CreatePolygonFixture(vertices=slab, friction=mu**2 / DISC_FRICTION)
        for x, y, radius in np.multiply(scene.posts, metres).tolist():
            walls.CreateCircleFixture(pos=(x, y), radius=radius, friction=mu**2 / DISC_FRICTION)
        # A step is v <- (v + g dt) (1 - drag dt), which settles at v = g relaxation.
        drag = 1 / (relaxation + step)
        self.discs = [
            self.world.CreateDynamicBody(position=p, fixedRotation=True, linearDamping=drag)
            for p in (scene.positions * metres).tolist()
        ]
        for disc in self.discs:
            disc.CreateCircleFixture(radius=RADIUS * metres, density=1, friction=DISC_FRICTION)

    def move(self, displacement: Array) -> None:
        count, velocity = _in_steps(displacement, self.step)
        self.world.gravity = (velocity * self.metres / self.relaxation).tolist()
        advance = functools.partial(self.world.Step, self.step, *self.sweeps)
        for _ in range(count):
            advance()

    def positions(self) -> Array:
        return np.array([tuple(disc.position) for disc in self.discs]) / self.metres


class Box2D3:
    """Contacts are as stiff as Box2D allows for the substep, with the ratio `damping`.

    `metres` is a disc's diameter, which sets how far ahead the fixed 2 cm margin sees contacts.
    """

    def __init__(self, scene, mu, *, step, relaxation, substeps, damping, metres) -> None:
        import pyb2d3 as b2

        self.step, self.metres, self.substeps = step, metres, substeps
        self.relaxation = relaxation
        self.world = b2.World(gravity=(0, 0))
        self.world.sleeping_enabled = self.world.continuous_enabled = False
        self.world.set_contact_tuning(substeps / step, damping, 3 * metres)

        def surface(friction):
            material = b2.surface_material(friction=friction)
            return b2.shape_def(density=1, material=material, enable_contact_events=False)

        walls = self.world.create_static_body()
        for slab in _slabs(scene, metres):
            walls.create_shape(surface(mu**2 / DISC_FRICTION), b2.polygon(points=slab))
        for x, y, radius in np.multiply(scene.posts, metres).tolist():
            post = b2.circle(center=(x, y), radius=radius)
            walls.create_shape(surface(mu**2 / DISC_FRICTION), post)
        # A substep h is v <- v / (1 + drag h) + g h, which settles at v = g relaxation.
        drag = 1 / (relaxation - step / substeps)
        self.discs = [
            self.world.create_dynamic_body(position=p, fixed_rotation=True, linear_damping=drag)
            for p in map(tuple, (scene.positions * metres).tolist())
        ]
        for disc in self.discs:
            disc.create_shape(surface(DISC_FRICTION), b2.circle(radius=RADIUS * metres))

    def move(self, displacement: Array) -> None:
        count, velocity = _in_steps(displacement, self.step)
        self.world.gravity = tuple((velocity * self.metres / self.relaxation).tolist())
        advance = functools.partial(self.world.step, self.step, self.substeps)
        for _ in range(count):
            advance()

    def positions(self) -> Array:
        return np.array([(d.position[0], d.position[1]) for d in self.discs]) / self.metres


class Pymunk:
    """Each step removes the share `bias` of overlap beyond `slop`.

    `cell` is the size of the spatial hash's cells; 0 keeps the default tree.
    """

    def __init__(self, scene, mu, *, step, relaxation, iterations, bias, slop, cell) -> None:
        import pymunk

        self.step, self.relaxation = step, relaxation
        # One step is the unit of time, since pymunk states its rates as powers of it.
        # A step is v <- v damping + g, which settles at v = g relaxation / step.
        self.space = space = pymunk.Space()
        space.iterations, space.damping = iterations, 1 - step / relaxation
        space.collision_slop, space.collision_bias = slop, 1 - bias
        walls = [pymunk.Poly(space.static_body, slab) for slab in _slabs(scene)]
        walls += [pymunk.Circle(space.static_body, radius, (x, y)) for x, y, radius in scene.posts]
        for wall in walls:
            wall.friction = mu / DISC_FRICTION
            space.add(wall)
        self.discs = [pymunk.Body(1, math.inf) for _ in scene.positions]
        for disc, position in zip(self.discs, scene.positions.tolist(), strict=True):
            disc.position = position
            shape = pymunk.Circle(disc, RADIUS)
            shape.friction = DISC_FRICTION
            space.add(disc, shape)
        if cell:
            space.use_spatial_hash(cell, 10 * len(self.discs))

    def move(self, displacement: Array) -> None:
        count, velocity = _in_steps(displacement, self.step)
        self.space.gravity = (velocity * self.step**2 / self.relaxation).tolist()
        for _ in range(count):
            self.space.step(1.0)

    def positions(self) -> Array:
        return np.array([disc.position for disc in self.discs])


ENGINES = {
    "fastswarm": Fastswarm,
    "LAMMPS": Lammps,
    "Box2D 2.3": Box2D2,
    "Box2D 3": Box2D3,
    "pymunk": Pymunk,
}
