"""The sediment of noisy discs in each engine. A move lasts as long as it is, at a speed of 1."""

import math

import numpy as np

from benchmarks.compare.engines import Fastswarm, shared_lammps
from benchmarks.scenes import RADIUS, SEDIMENT_NOISE, Array, Sediment
from benchmarks.swarms import pile_swarm

TEMPERATURE = SEDIMENT_NOISE**2 / 2  # kT, at unit drag
_MARGIN = 1.0  # a LAMMPS wall stops the run if a centre reaches it, so it stands this far back


class NoisyFastswarm(Fastswarm):
    def __init__(self, scene: Sediment, mu: float) -> None:
        self.swarm = pile_swarm(scene, mu, noise=SEDIMENT_NOISE, threads=1)

    def move(self, displacement: Array) -> None:
        duration = math.hypot(*displacement)
        self.swarm.step(displacement / duration, duration)


def give(stiffness: float) -> float:
    """How far within its range a spring acts as a hard core, by Barker and Henderson's rule.

    That is the integral of exp(-K x² / 2 kT) over the compression x.
    """
    return math.sqrt(math.pi * TEMPERATURE / (2 * stiffness))


class BrownianLammps:
    """`fix brownian` at unit drag, with springs of `stiffness` K and a time step of `courant` / K.

    Discs have the effective diameter 1 + `swell`, which can offset the time step's error, and walls
    the stiffness `wall` K. Neighbours are listed again, with no check, in the time that a free disc
    takes to diffuse `stray` skins along an axis. The walls are smooth, and the input is (0, -1).
    """

    def __init__(self, scene, mu, *, stiffness, courant, swell, wall, skin, stray, rng) -> None:
        self.dt, self.n = courant / stiffness, len(scene.positions)
        self.due = 0.0  # steps, so that moves of any length keep to one time step
        every = max(1, round((stray * skin / SEDIMENT_NOISE) ** 2 / self.dt))
        reach = _MARGIN + RADIUS * (1 + swell) + give(wall * stiffness)
        spring = f"{wall * stiffness / 2} 1 {reach}"
        low, high = -_MARGIN, scene.side + _MARGIN
        self.lammps = shared_lammps()
        self.lammps.commands_string(f"""
            clear
            dimension 2
            boundary f f p
            atom_style atomic
            newton on
            region box block {low} {high} {low} {high} -0.5 0.5
            create_box 1 box
        """)
        xyz = np.column_stack([scene.positions, np.zeros(self.n)]).ravel().tolist()
        self.lammps.create_atoms(self.n, list(range(1, self.n + 1)), [1] * self.n, xyz)
        # No disc comes near the lid, so LAMMPS is spared it.
        self.lammps.commands_string(f"""
            mass 1 1
            pair_style harmonic/cut
            pair_coeff * * {stiffness / 2} {1 + swell + give(stiffness)}
            neighbor {skin} bin
            neigh_modify delay 0 every {every} check no
            timestep {self.dt}
            timer off
            thermo_style custom step
            thermo_modify lost ignore
            fix move all brownian {TEMPERATURE} 1 gamma_t 1 rng {rng}
            fix walls all wall/harmonic xlo EDGE {spring} xhi EDGE {spring} ylo EDGE {spring}
            fix input all gravity 1 vector 0 -1 0
            run 0 post no
        """)
        self.failed = False

    def move(self, displacement: Array) -> None:
        self.due += math.hypot(*displacement) / self.dt
        count = round(self.due)
        self.due -= count
        try:
            if not self.failed:
                self.lammps.command(f"run {count} pre no post no")
        except Exception as error:  # LAMMPS raises nothing more specific
            if "fix wall" not in str(error):
                raise
            self.failed = True  # An unstable step threw a disc through a wall.

    def positions(self) -> Array:
        """In no fixed order."""
        if self.failed or self.lammps.get_natoms() != self.n:
            return np.full((self.n, 2), np.nan)
        return self.lammps.numpy.extract_atom("x")[: self.n, :2].copy()


ENGINES = {"fastswarm": NoisyFastswarm, "LAMMPS": BrownianLammps}
