"""Starting positions.

In a maze, particles start in every piece of the free space. Replica r depends only on `seed`,
`first_replica + r` and its own radii, so it is the same in any batch.
"""

import math
from collections.abc import Callable
from functools import lru_cache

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
    accepted,
    anywhere,
    checked_radii,
    covered,
    described,
    ease_apart,
    region_of,
    require_arena,
    require_fit,
    require_room,
    wall_by_wall,
)
from fastswarm.walls import NoSlip

__all__ = ["gaussian", "grid", "scattered", "uniform"]

_DARTS_PER_DISC = 100
_MARGIN = 2e-3  # of a diameter: room made between eased discs, so that none overlap at all


Radii = float | Array


def _checked(n: int, arena: Arena, radius: ArrayLike, replicas: int | None) -> tuple[int, Radii]:
    require_arena(arena)
    n = integer("n", n, 1, MAX_PARTICLES)
    require_memory(f"a layout of {n:,} particles", 64 * n)
    if replicas is not None:
        require_memory("this layout", 16 * n * integer("replicas", replicas, 1))
    return n, checked_radii(radius, n, replicas)


def _each(
    draw: Callable[[Generator, Radii], Array],
    n: int,
    radius: Radii,
    seed: int,
    replicas: int | None,
    first_replica: int,
) -> Array:
    """`draw` gets a replica's stream, and its radii: a number if they are equal, or else (n,)."""
    seed, first = integer("seed", seed), integer("first_replica", first_replica)
    result = np.empty((replicas or 1, n, 2))
    for r in range(len(result)):
        own = checked_radii(radius[r], n, None) if isinstance(radius, np.ndarray) else radius
        own = own[0] if isinstance(own, np.ndarray) else own
        result[r] = draw(stream(seed, first + r, Purpose.LAYOUT), own)
    return result[0] if replicas is None else result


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
        within = ((sites >= arena.bounds[0]) & (sites <= arena.bounds[1])).all(axis=1)
        room = np.full(len(sites), -np.inf)
        room[within] = arena.clearance(sites[within])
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
    radius: ArrayLike = 0.0,
    seed: int = 0,
    replicas: int | None = None,
    first_replica: int = 0,
) -> Array:
    """A grid, in rows from the bottom left.

    Args:
        n: the number of particles.
        arena: any arena.
        radius: a number, (n,) or (replicas, n). Each particle is this far clear of the walls.
        seed, replicas, first_replica: choose the draws, as the module's docstring explains.
        pitch: the distance between neighbours, for a block. Without it the grid fills the arena.
        center: (2,), of the block. By default the arena's.
        columns: of the block, or of a grid that fills a box. By default cells are nearly square.
        jitter: from 0 to 1. It moves each particle at random by up to that share of the room in
            its cell, so discs never overlap. Every cell has room for the largest disc.

    Returns:
        (n, 2), or (replicas, n, 2) if `replicas` is given.

    Raises:
        InputError: if the grid does not fit.
    """
    n, radii = _checked(n, arena, radius, replicas)
    if non_negative("jitter", jitter) > 1:
        raise InputError(f"jitter must lie between 0 and 1, not {jitter:g}")
    columns = None if columns is None else min(integer("columns", columns, 1), n)
    if pitch is None and center is not None:
        raise InputError("center needs a pitch; without one, the grid fills the arena")
    middle = arena.center if center is None else finite_array("center", center, (2,))

    @lru_cache(maxsize=1)
    def sites_for(largest: float) -> tuple[Array, Array]:
        if pitch is None:
            sites, cell = _filling(n, arena, largest, columns)
        else:
            cell, across = np.full(2, positive("pitch", pitch)), columns or math.isqrt(n - 1) + 1
            sites = _lattice(across, -(-n // across), cell, middle)[:n]
        _require_grid_fits(sites, float(cell.min()), arena, largest)
        return sites, cell

    def draw(random: Generator, own: Radii) -> Array:
        sites, cell = sites_for(float(np.max(own)))
        if not jitter:
            return sites
        room = cell / 2 - np.reshape(own, (-1, 1))
        moved = sites + jitter * room * random.uniform(-1, 1, (n, 2))
        return np.where((arena.clearance(moved) >= own)[:, None], moved, sites)

    return _each(draw, n, radii, seed, replicas, first_replica)


def _require_grid_fits(sites: Array, pitch: float, arena: Arena, radius: float) -> None:
    n, rounding = len(sites), 1e-12 * np.abs(arena.bounds).max()
    if pitch < 2 * radius - rounding:
        raise InputError(
            f"{n:,} discs of radius {radius:g} do not fit on this grid in {arena}: its pitch "
            f"{pitch:.4g} is under their diameter"
        )
    if arena.clearance(sites).min() < radius - rounding:
        raise InputError(f"a grid of {n:,} with pitch {pitch:.4g} does not fit in {arena}")


def uniform(
    n: int,
    arena: Arena,
    *,
    radius: ArrayLike = 0.0,
    seed: int = 0,
    replicas: int | None = None,
    first_replica: int = 0,
) -> Array:
    """Independent uniform positions. They may overlap; `scattered` suits colliding discs.

    Args:
        n: the number of particles.
        arena: any arena.
        radius: a number, (n,) or (replicas, n). Each particle is this far clear of the walls.
        seed, replicas, first_replica: choose the draws, as the module's docstring explains.

    Returns:
        (n, 2), or (replicas, n, 2) if `replicas` is given.

    Raises:
        InputError: if the particles fit nowhere.
    """
    n, radii = _checked(n, arena, radius, replicas)

    def draw(random: Generator, own: Radii) -> Array:
        return anywhere(random, n, arena, own)

    return _each(draw, n, radii, seed, replicas, first_replica)


def gaussian(
    n: int,
    arena: Arena,
    *,
    cov: ArrayLike,
    mean: ArrayLike | None = None,
    radius: ArrayLike = 0.0,
    seed: int = 0,
    replicas: int | None = None,
    first_replica: int = 0,
) -> Array:
    """Independent normal positions, which may overlap. A draw outside the arena is made again.

    Args:
        n: the number of particles.
        arena: any arena.
        radius: a number, (n,) or (replicas, n). Each particle is this far clear of the walls.
        seed, replicas, first_replica: choose the draws, as the module's docstring explains.
        cov: (2, 2), symmetric and positive semi-definite.
        mean: (2,). By default the arena's centre.

    Returns:
        (n, 2), or (replicas, n, 2) if `replicas` is given.

    Raises:
        InputError: if under 0.1% of the draws lie inside.
    """
    n, radii = _checked(n, arena, radius, replicas)
    middle = arena.center if mean is None else finite_array("mean", mean, (2,))
    (xx, xy), (yx, yy) = finite_array("cov", cov, (2, 2))
    if min(xx, yy) < 0 or xy * xy > xx * yy * (1 + 1e-9) or abs(xy - yx) > 1e-9 * (xx + yy):
        raise InputError(f"cov must be symmetric and positive semi-definite, not {cov!r}")
    shear = xy / math.sqrt(xx) if xx else 0.0
    along, across = (
        np.array([math.sqrt(xx), shear]),
        np.array([0, math.sqrt(max(yy - shear**2, 0))]),
    )

    def draw(random: Generator, own: Radii) -> Array:
        def propose(m: int) -> Array:
            z = random.standard_normal((m, 2))
            return middle + z[:, :1] * along + z[:, 1:] * across

        return accepted(propose, n, arena, own)

    return _each(draw, n, radii, seed, replicas, first_replica)


def scattered(
    n: int,
    arena: Arena,
    *,
    radius: ArrayLike,
    seed: int = 0,
    replicas: int | None = None,
    first_replica: int = 0,
) -> Array:
    """Random discs that do not overlap.

    They are placed one by one where there is room, largest first, which fills about half the
    arena. Any more are dropped in and eased apart, which reaches about three quarters.

    Args:
        n: the number of particles.
        arena: any arena.
        radius: a number, (n,) or (replicas, n). Each particle is this far clear of the walls.
        seed, replicas, first_replica: choose the draws, as the module's docstring explains.

    Returns:
        (n, 2), or (replicas, n, 2) if `replicas` is given.

    Raises:
        InputError: if the discs do not fit.
    """
    from fastswarm.kernels.discs.random_packing import Placed, throw_darts

    n, radii = _checked(n, arena, radius, replicas)
    if np.max(radii) == 0:
        return uniform(n, arena, seed=seed, replicas=replicas, first_replica=first_replica)
    require_room(n, radii, arena)
    require_fit(arena, float(np.max(radii)))

    def draw(random: Generator, own: Radii) -> Array:
        sizes, discs, count = np.broadcast_to(own, n), np.empty((n, 2)), 0
        order, mixed = np.argsort(-sizes, kind="stable"), isinstance(own, np.ndarray)
        heads, links = np.full(2 * n + 64, -1, np.int32), np.empty(n, np.int32)
        placed = Placed(np.empty((n, 2)), sizes[order], heads, links)
        for _ in range(_DARTS_PER_DISC // 2):
            darts = anywhere(random, 2 * n, arena, float(sizes.min()))
            room = arena.clearance(darts) if mixed else np.full(2 * n, np.inf)
            if (count := throw_darts(darts, room, placed, count)) == n:
                break
        discs[order] = placed.discs
        if count < n:
            rest = order[count:]
            discs[rest] = anywhere(random, n - count, arena, sizes[rest] if mixed else own)
            _ease(discs, arena, own)
        return discs

    return _each(draw, n, radii, seed, replicas, first_replica)


def _ease(discs: Array, arena: Arena, radius: Radii) -> None:
    shared = 0.0 if isinstance(radius, np.ndarray) else radius
    region = region_of(arena, wall_by_wall(NoSlip(), arena), shared, mapped=False)
    if ease_apart(discs[None], region, radius / (1 - _MARGIN), _MARGIN)[0][0] > _MARGIN:
        raise InputError(
            f"{len(discs):,} discs of {described(radius)} do not fit in {arena} at random: they "
            f"cover {covered(len(discs), radius, arena):.0%} of it. Use fewer, or a grid"
        )
