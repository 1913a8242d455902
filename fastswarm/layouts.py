"""Starting positions.

Each function returns (n, 2), or (replicas, n, 2) if `replicas` is given. Replica r depends only on
`seed` and `first_replica + r`, so it is the same in any batch. `radius` keeps particles clear of
the walls.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, integer, non_negative, positive
from fastswarm._base.errors import InputError
from fastswarm._base.resources import require_memory
from fastswarm._base.seeds import Purpose, stream
from fastswarm.arena import (
    MAX_PARTICLES,
    Arena,
    Box,
    ease_apart,
    region_of,
    require_arena,
    require_room,
    wall_by_wall,
)
from fastswarm.walls import NoSlip

__all__ = ["gaussian", "grid", "scattered", "uniform"]

_MIN_ACCEPTED = 1e-3  # share of draws that must land inside
_DARTS_PER_DISC = 100
_MARGIN = 2e-3  # of a diameter: room made between eased discs, so that none overlap at all


def _checked(n: int, arena: Arena, radius: float) -> tuple[int, float]:
    require_arena(arena)
    n = integer("n", n, 1, MAX_PARTICLES)
    require_memory(f"a layout of {n:,} particles", 64 * n)
    return n, non_negative("radius", radius)


def _each(
    draw: Callable[[Generator], Array], n: int, seed: int, replicas: int | None, first_replica: int
) -> Array:
    seed, first = integer("seed", seed), integer("first_replica", first_replica)
    if replicas is None:
        return draw(stream(seed, first, Purpose.LAYOUT))
    require_memory("this layout", 16 * n * integer("replicas", replicas, 1))
    result = np.empty((replicas, n, 2))
    for r in range(replicas):
        result[r] = draw(stream(seed, first + r, Purpose.LAYOUT))
    return result


def _lattice(columns: int, rows: int, pitch: Array, center: Array) -> Array:
    x, y = np.meshgrid(np.arange(columns) - (columns - 1) / 2, np.arange(rows) - (rows - 1) / 2)
    return center + pitch * np.stack([x.ravel(), y.ravel()], axis=1)


def _filling(n: int, arena: Arena, radius: float, columns: int | None) -> tuple[Array, Array]:
    """The widest-spaced lattice with n sites in the arena, and its pitch along x and y."""
    size = np.ptp(arena.bounds, axis=0)
    if isinstance(arena, Box):
        if columns is None:
            ideal = math.sqrt(n * size[0] / size[1])
            choices = {min(max(c, 1), n) for c in range(int(ideal) - 1, int(ideal) + 3)}
            columns = max(sorted(choices), key=lambda c: min(size[0] / c, size[1] / -(-n // c)))
        rows = -(-n // columns)
        pitch = size / (columns, rows)
        return _lattice(columns, rows, pitch, arena.center)[:n], pitch
    if columns is not None:
        raise InputError("columns needs a pitch, unless the arena is a Box")
    spacing = math.sqrt(arena.area / n)
    while (counts := 2 * np.ceil(size / spacing) + 1).prod() < 1e4 * (n + 100):
        require_memory("this grid", 64 * counts.prod())
        sites = _lattice(int(counts[0]), int(counts[1]), np.full(2, spacing), arena.center)
        room = arena.clearance(sites)
        if np.count_nonzero(room >= max(radius, spacing / 2)) >= n or spacing < 2 * radius:
            return sites[np.sort(np.argsort(-room, kind="stable")[:n])], np.full(2, spacing)
        spacing *= 0.99
    raise InputError(f"{arena} is too thin to fill with a grid; give a pitch and columns")


def grid(
    n: int,
    arena: Arena,
    *,
    pitch: float | None = None,
    center: ArrayLike | None = None,
    columns: int | None = None,
    jitter: float = 0.0,
    radius: float = 0.0,
    seed: int = 0,
    replicas: int | None = None,
    first_replica: int = 0,
) -> Array:
    """A grid, in rows from the bottom left.

    With a `pitch` it is a block of `columns` (by default as square as can be) around `center` (by
    default the arena's). Without one it fills the arena. `jitter`, from 0 to 1, moves each particle
    at random by up to that share of the room in its cell, so discs never overlap.
    """
    n, radius = _checked(n, arena, radius)
    if non_negative("jitter", jitter) > 1:
        raise InputError(f"jitter must lie between 0 and 1, not {jitter:g}")
    columns = None if columns is None else min(integer("columns", columns, 1), n)
    if pitch is not None:
        cell, columns = np.full(2, positive("pitch", pitch)), columns or math.isqrt(n - 1) + 1
        middle = arena.center if center is None else finite_array("center", center, (2,))
        sites = _lattice(columns, -(-n // columns), cell, middle)[:n]
    elif center is not None:
        raise InputError("center needs a pitch; without one, the grid fills the arena")
    else:
        sites, cell = _filling(n, arena, radius, columns)
    rounding = 1e-12 * np.abs(arena.bounds).max()
    if cell.min() < 2 * radius - rounding:
        raise InputError(
            f"{n:,} discs of radius {radius:g} do not fit on this grid in {arena}: its pitch "
            f"{cell.min():.4g} is under their diameter"
        )
    if arena.clearance(sites).min() < radius - rounding:
        raise InputError(f"a grid of {n:,} with pitch {cell.min():.4g} does not fit in {arena}")

    def draw(random: Generator) -> Array:
        moved = sites + jitter * (cell / 2 - radius) * random.uniform(-1, 1, (n, 2))
        return np.where((arena.clearance(moved) >= radius)[:, None], moved, sites)

    return _each(draw if jitter else lambda _: sites, n, seed, replicas, first_replica)


def _accepted(propose: Callable[[int], Array], n: int, arena: Arena, radius: float) -> Array:
    """The first n proposals that lie inside."""
    result, filled, tried = np.empty((n, 2)), 0, 0
    while filled < n:
        if tried > 1e5 and filled < _MIN_ACCEPTED * tried:
            raise InputError(
                f"the layout does not fit in {arena}: under 0.1% of its draws, with radius "
                f"{radius:g}, lie inside"
            )
        points = propose(min(max(n - filled, 256), 2**18))
        tried += len(points)
        points = points[arena.clearance(points) >= radius][: n - filled]
        result[filled : filled + len(points)] = points
        filled += len(points)
    return result


def _anywhere(random: Generator, n: int, arena: Arena, radius: float) -> Array:
    low, high = arena.bounds
    corner, size = low + radius, np.maximum(high - low - 2 * radius, 0.0)
    return _accepted(lambda m: corner + size * random.random((m, 2)), n, arena, radius)


def uniform(
    n: int,
    arena: Arena,
    *,
    radius: float = 0.0,
    seed: int = 0,
    replicas: int | None = None,
    first_replica: int = 0,
) -> Array:
    """Independent uniform positions. They may overlap; `scattered` suits colliding discs."""
    n, radius = _checked(n, arena, radius)
    return _each(
        lambda random: _anywhere(random, n, arena, radius), n, seed, replicas, first_replica
    )


def gaussian(
    n: int,
    arena: Arena,
    *,
    cov: ArrayLike,
    mean: ArrayLike | None = None,
    radius: float = 0.0,
    seed: int = 0,
    replicas: int | None = None,
    first_replica: int = 0,
) -> Array:
    """Independent normal positions with the (2, 2) `cov`, by default around the arena's centre.

    A draw outside the arena is made again. Positions may overlap.
    """
    n, radius = _checked(n, arena, radius)
    middle = arena.center if mean is None else finite_array("mean", mean, (2,))
    (xx, xy), (yx, yy) = finite_array("cov", cov, (2, 2))
    if min(xx, yy) < 0 or xy * xy > xx * yy * (1 + 1e-9) or abs(xy - yx) > 1e-9 * (xx + yy):
        raise InputError(f"cov must be symmetric and positive semi-definite, not {cov!r}")
    shear = xy / math.sqrt(xx) if xx else 0.0
    along, across = (
        np.array([math.sqrt(xx), shear]),
        np.array([0, math.sqrt(max(yy - shear**2, 0))]),
    )

    def draw(random: Generator) -> Array:
        def propose(m: int) -> Array:
            z = random.standard_normal((m, 2))
            return middle + z[:, :1] * along + z[:, 1:] * across

        return _accepted(propose, n, arena, radius)

    return _each(draw, n, seed, replicas, first_replica)


def scattered(
    n: int,
    arena: Arena,
    *,
    radius: float,
    seed: int = 0,
    replicas: int | None = None,
    first_replica: int = 0,
) -> Array:
    """Random discs that do not overlap.

    They are placed one by one where there is room, which fills about half the arena. Any more are
    dropped in and eased apart, which reaches about three quarters.
    """
    from fastswarm.kernels.discs.random_packing import throw_darts

    n, radius = _checked(n, arena, radius)
    if radius == 0:
        return uniform(n, arena, seed=seed, replicas=replicas, first_replica=first_replica)
    require_room(n, radius, arena)
    region = region_of(arena, wall_by_wall(NoSlip(), arena), radius, general=True)

    def draw(random: Generator) -> Array:
        discs, count = np.empty((n, 2)), 0
        heads, links = np.full(2 * n + 64, -1, np.int32), np.empty(n, np.int32)
        for _ in range(_DARTS_PER_DISC // 2):
            darts = _anywhere(random, 2 * n, arena, radius)
            if (count := throw_darts(darts, 2 * radius, discs, count, heads, links)) == n:
                return discs
        discs[count:] = _anywhere(random, n - count, arena, radius)
        wide = 2 * radius / (1 - _MARGIN)
        if ease_apart(discs[None], region, wide / 2, _MARGIN)[0][0] > _MARGIN:
            raise InputError(
                f"{n:,} discs of radius {radius:g} do not fit in {arena} at random: they cover "
                f"{n * math.pi * radius**2 / arena.area:.0%} of it. Use fewer, or a grid"
            )
        return discs

    return _each(draw, n, seed, replicas, first_replica)
