"""The scenes that tests and benchmarks share, and the accuracy asked of every engine on them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy.spatial import KDTree

Array = NDArray[np.floating]

MU = 0.6  # wall friction, in the pile and in the drift

# The pile. Lengths are in diameters.
RADIUS = 0.5
AREA_FRACTION = 0.2
JITTER = 0.8  # share of the free gap in a disc's grid cell
MOVES = ((0.7, -90.0), (0.4, -20.0), (0.3, 90.0), (0.4, 200.0))  # (length / side, degrees)
P99_OVERLAP = 0.01
LARGEST_OVERLAP = 0.03

# The sediment, of noisy discs under the input (0, -1). Its density falls by e over one diameter.
SEDIMENT_NOISE = math.sqrt(2)
SEDIMENT_DISCS = 256
SEDIMENT_LOAD = 6.4  # discs for each diameter of floor
SEDIMENT_MOVE = 2.5  # the duration of each move
BANDS = (0, 0.25, 0.5, 0.75, 0.875)  # the share of the discs that is below each band
HEIGHT_ERROR = 0.015
PRESSURE_ERROR = 0.04

# The drift, in the unit box with dt = 1.
DRIFT_NOISE = 0.002
DRIFT_LAYER = 0.05  # thickness of the parabolic, no-slip boundary layer


class Pile(NamedTuple):
    positions: Array  # (n, 2), in a square box with its origin at the lower left
    side: float
    moves: Array  # (4, 2) displacements

    ramps = posts = ()  # It has no obstacles.


class Hopper(Pile):
    @property
    def ramps(self) -> tuple[Array, Array]:
        """Parallelograms (4, 2), anticlockwise from the left end of a level base."""
        left = np.array([(-0.1, 0.28), (0.395, 0.28), (-0.01, 0.52), (-0.505, 0.52)])
        return left * self.side, (left * (-1, 1) + (1, 0))[[1, 0, 3, 2]] * self.side

    @property
    def posts(self) -> list[tuple[float, float, float]]:
        """The centre and the radius of each."""
        return [(0.47 * self.side, 0.46 * self.side, 0.05 * self.side)]


class Sediment(Pile):
    """Its moves are made at a speed of 1, with a noise of `SEDIMENT_NOISE`."""


class Drift(NamedTuple):
    positions: Array  # (n, 2), in the unit box
    inputs: Array  # (steps, 2) float64 velocities, each held for dt = 1


class Reference(NamedTuple):
    """Moments in units of the side, in the order mean x, mean y, var x, var y, cov xy."""

    moments: tuple[float, float, float, float, float]
    mean_allowance: float
    cov_allowance: float

    @property
    def allowances(self) -> Array:
        """(5,): the largest difference allowed in each of `moments`."""
        return np.repeat([self.mean_allowance, self.cov_allowance], [2, 3])


class Equilibrium(NamedTuple):
    """The mean of `profile` over time, and the largest difference allowed in each part of it."""

    moments: tuple[float, ...]
    allowances: tuple[float, ...]


# By wall friction: the pile after its second move, averaged over starts. Without friction it is the
# limit of hard discs, from `python -m validation limit`. With friction it is Box2D 2.3, with fixed
# rotation, 0.005 diameters a step and 0.7% overlap.
REFERENCE_DISCS = 144
REFERENCE_STARTS = 64
REFERENCE_MOVES = 2
REFERENCE = {
    0.0: Reference((0.557, 0.128, 0.0720, 0.0060, 0.0046), 0.015, 0.002),
    0.6: Reference((0.610, 0.143, 0.0623, 0.0082, 0.0081), 0.015, 0.002),
}


def _jittered_grid(n: int, columns: int, cell: float | Array, seed: int) -> Array:
    """(n, 2): a disc in each cell, row by row from the origin."""
    reach = JITTER * (cell / 2 - RADIUS)
    jitter = np.random.default_rng(seed).uniform(-reach, reach, (n, 2))
    return (np.column_stack(np.divmod(np.arange(n), columns)[::-1]) + 0.5) * cell + jitter


def pile(n: int, seed: int = 0) -> Pile:
    """n discs of diameter 1 on a jittered grid, pressed against the walls by four moves."""
    side = math.sqrt(n * math.pi * RADIUS**2 / AREA_FRACTION)
    columns = math.ceil(math.sqrt(n))
    positions = _jittered_grid(n, columns, side / columns, seed)
    lengths, degrees = np.transpose(MOVES)
    directions = np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    # cos(90°) is 6e-17, which would point "straight down" away from one side wall.
    directions[np.abs(directions) < 1e-15] = 0.0
    return Pile(positions, side, side * lengths[:, None] * directions)


def hopper(n: int, seed: int = 0) -> Hopper:
    """n discs of diameter 1 that pour round a post and through a funnel, five wide at n = 144."""
    side = 2 * math.sqrt(n)
    columns = math.ceil(1.45 * math.sqrt(n))
    cell = side * np.array([1 / columns, 0.47 / math.ceil(n / columns)])
    positions = _jittered_grid(n, columns, cell, seed)
    moves = np.tile((0.0, -0.45 * side), (len(MOVES), 1))
    return Hopper(positions + np.array([0, 0.53 * side]), side, moves)


def sediment(n: int = SEDIMENT_DISCS, seed: int = 0) -> Sediment:
    """n noisy discs of diameter 1 on the floor of a square box, at about their settled height."""
    side = n / SEDIMENT_LOAD
    columns = math.floor(side / 1.25)
    cell = np.array([side / columns, 1.25])
    positions = _jittered_grid(n, columns, cell, seed)
    return Sediment(positions, side, np.tile((0.0, -SEDIMENT_MOVE), (len(MOVES), 1)))


class Case(NamedTuple):
    """What the engines are compared on. Each peer has settings of its own for each case."""

    name: str
    scene: Callable[..., Pile]  # of n and a seed
    mu: float
    reference: Reference | Equilibrium | None
    sizes: tuple[int, ...]
    hard: bool = True  # whether the limits on overlap apply

    @property
    def noisy(self) -> bool:
        return self.scene is sediment


PILE = Case("pile", pile, MU, REFERENCE[MU], (144, 1_000, 10_000))
FRICTIONLESS = Case("frictionless", pile, 0.0, REFERENCE[0.0], (144,))
# From pymunk, with 0.005 diameters a step and a relaxation of 0.03.
_POURED = Reference((0.490, 0.382, 0.0642, 0.0331, -0.0042), 0.015, 0.003)
HOPPER = Case("hopper", hopper, MU, _POURED, (144,))
# From `python -m benchmarks.compare.equilibrium`.
SETTLED = Equilibrium((4.762, 2.112, 2.391, 2.184, 2.451), (0.071, 0.023, 0.030, 0.037, 0.060))
BROWNIAN = Case("brownian", sediment, 0.0, SETTLED, (SEDIMENT_DISCS,), hard=False)
# Springs this stiff would take minutes to sample, so a peer is given the benefit of the doubt.
BROWNIAN_HARD = Case("brownian-hard", sediment, 0.0, None, (SEDIMENT_DISCS,))
CASES = {case.name: case for case in (PILE, FRICTIONLESS, HOPPER, BROWNIAN, BROWNIAN_HARD)}


def overlaps(positions: ArrayLike, diameter: float = 1.0) -> tuple[float, float]:
    """The 99th percentile and the largest overlap, in diameters, of (n, 2) discs.

    Both are taken over the pairs that overlap, and are 0 if none does.
    """
    points = np.asarray(positions, dtype=np.float64)
    i, j = KDTree(points).query_pairs(diameter, output_type="ndarray").T
    depth = 1 - np.hypot(*(points[i] - points[j]).T) / diameter
    depth = depth[depth > 0]
    if depth.size == 0:
        return 0.0, 0.0
    return float(np.percentile(depth, 99)), float(depth.max())


def scaled_moments(positions: ArrayLike, side: float) -> Array:
    """(5,): moments of (..., n, 2) positions as in `Reference`, averaged over the leading axes."""
    points = np.asarray(positions, dtype=np.float64) / side
    mean = points.mean(axis=-2, keepdims=True)
    dx, dy = np.moveaxis(points - mean, -1, 0)
    return np.array([part.mean() for part in (mean[..., 0], mean[..., 1], dx**2, dy**2, dx * dy)])


def profile(positions: ArrayLike) -> Array:
    """(..., 5): the mean height of (..., n, 2) discs, then the rise from each band to the next.

    A band is a run of the discs in order of height, so the weight on it, its pressure, is fixed.
    The rises vary inversely as the density there, and so trace the equation of state.
    """
    heights = np.sort(np.asarray(positions, dtype=np.float64)[..., 1])
    cuts = np.round(np.multiply(BANDS[1:], heights.shape[-1])).astype(int)
    bands = np.stack([band.mean(axis=-1) for band in np.split(heights, cuts, axis=-1)], axis=-1)
    return np.concatenate([heights.mean(axis=-1, keepdims=True), np.diff(bands)], axis=-1)


def drift(
    n: int = 100_000, steps: int = 500, dtype: DTypeLike = np.float64, seed: int = 0
) -> Drift:
    """n independent points, uniform in the unit box, under random inputs."""
    rng = np.random.default_rng(seed)
    inputs = rng.normal(0.0, 0.01, (steps, 2))  # drawn first, so that they do not depend on n
    return Drift(rng.random((n, 2)).astype(dtype, copy=False), inputs)


def clouds(swarms: int = 2_000, n: int = 5_000, seed: int = 0) -> Array:
    """(swarms, n, 2) float64 points to take moments of, by default far more than any cache."""
    return np.random.default_rng(seed).random((swarms, n, 2))
