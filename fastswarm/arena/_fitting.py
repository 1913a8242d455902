"""Checking that particles fit where they are put, and easing slight overlaps away."""

import math
from typing import Any

import numpy as np

from fastswarm._base.checks import Array, finite_array, non_negative, real_array, require_finite
from fastswarm._base.errors import InputError
from fastswarm._base.resources import require_memory
from fastswarm.arena._any import Arena
from fastswarm.arena._maze import Maze
from fastswarm.arena._region import narrowest_width, require_fit
from fastswarm.arena._shapes import Box, Circle, planes
from fastswarm.kernels.common.tolerances import TOUCH, TOUCH_ULPS

MAX_PARTICLES = 2**31 - 1  # in one replica
MAX_DISCS = 10**7
MAX_SIZE_RATIO = 20  # of the largest radius to the smallest
DENSEST = math.pi / math.sqrt(12)  # the hexagonal packing

# What measured positions may be off by, in diameters. More than this is a mistake.
SLIGHT_WALL_OVERLAP = 0.05

_RESOLUTION = 1000  # contact gaps across the narrowest arena
_SMALLEST_DISC = 1e-7  # diameter, as a share of the largest coordinate
_FAR = 1e35  # outside any arena, yet clear of overflow
_CHUNK = 2**18  # points checked at a time, to keep temporaries small


def require_resolution(arena: Arena, dtype: Any) -> None:
    extent = float(np.abs(arena.bounds).max())
    touch = max(
        TOUCH * np.ptp(arena.bounds, axis=0).max(), TOUCH_ULPS * np.finfo(dtype).eps * extent
    )
    if (width := narrowest_width(arena)) < _RESOLUTION * touch:
        remedy = "use float64, or " if dtype == np.float32 else ""
        raise InputError(
            f"an arena {width:g} across, with coordinates up to {extent:g}, is lost in the "
            f"rounding of {dtype}; {remedy}make it wider or move it nearer the origin"
        )


def checked_radii(radius: Any, n: int, replicas: int | None) -> float | Array:
    """A float if all radii are equal, or else a read-only (replicas or 1, n) copy."""
    if not isinstance(radius, list | tuple) and np.ndim(radius) == 0:
        return non_negative("radius", radius)
    radii = finite_array("radius", radius)
    shapes = [(n,)] + ([] if replicas is None else [(replicas, n)])
    if radii.shape not in shapes:
        wanted = " or ".join(map(str, shapes))
        raise InputError(f"radius must be a number or have shape {wanted}, not {radii.shape}")
    least, most = float(radii.min(initial=np.inf)), float(radii.max(initial=0.0))
    if least < 0:
        place = ", ".join(map(str, np.unravel_index(radii.argmin(), radii.shape)))
        raise InputError(f"radius[{place}] must not be negative, but is {least:g}")
    if least >= most:
        return most
    if most > MAX_SIZE_RATIO * least * (1 + 1e-12):
        raise InputError(
            f"radii run from {least:g} to {most:g}, but the largest may be at most "
            f"{MAX_SIZE_RATIO} times the smallest"
        )
    radii = np.array(np.broadcast_to(radii, (replicas or 1, n)), order="C")
    radii.flags.writeable = False
    return radii


def described(radius: float | Array) -> str:
    """The radius or radii, as words in a message."""
    least, most = np.min(radius), np.max(radius)
    return f"radius {most:g}" if least == most else f"radii {least:g} to {most:g}"


def covered(n: int, radius: float | Array, arena: Arena) -> float:
    """The share of the arena that n discs cover, in the replica where that is largest."""
    with np.errstate(over="ignore"):
        square = float(np.square(np.atleast_1d(radius)).mean(axis=-1).max())
    return n * math.pi * square / arena.area


def require_room(n: int, radius: float | Array, arena: Arena) -> None:
    """Refuse colliding discs that are too small, too many or too large for the arena."""
    if 2 * np.min(radius) < _SMALLEST_DISC * np.abs(arena.bounds).max():
        raise InputError(
            f"discs of radius {np.min(radius):g} are too small to collide in {arena}: a "
            f"diameter must be at least {_SMALLEST_DISC:g} of its largest coordinate. Check the "
            "units"
        )
    if n > MAX_DISCS:
        raise InputError(f"{n:,} colliding discs are too many; the limit is {MAX_DISCS:,}")
    # Small discs can fill the gaps between large ones.
    fraction, densest = covered(n, radius, arena), DENSEST if np.ptp(radius) == 0 else 1.0
    if n > 1 and fraction > densest:
        raise InputError(
            f"{n:,} discs of {described(radius)} do not fit in {arena}: they would cover "
            f"{fraction:.0%} of it, and no packing exceeds {densest:.1%}"
        )


def shaped_positions(positions: Any) -> Array:
    """The caller's positions as an array of a valid shape and size, not yet copied."""
    if np.ma.is_masked(positions):
        raise InputError("positions has masked points; pass only those that are present")
    given = real_array("positions", positions)
    if given.ndim not in (2, 3) or given.shape[-1] != 2:
        raise InputError(f"positions must have shape (n, 2) or (replicas, n, 2), not {given.shape}")
    if given.size == 0:
        raise InputError(f"positions must hold at least one particle, but has shape {given.shape}")
    if given.shape[-2] > MAX_PARTICLES:
        raise InputError(f"a replica may have at most {MAX_PARTICLES:,} particles")
    require_memory("this swarm", 16 * given.size)
    return given


def gaps_of(arena: Arena, points: Array, radius: float | Array, slack: float = 0.0) -> Array:
    """The gaps between (n, 2) particles and the walls, exact at least from `-slack` to 0.

    A maze would take long to find the nearest of many distant walls.
    """
    if not isinstance(arena, Maze):
        return arena.clearance(points) - radius
    from fastswarm.arena._cells import clearance_near

    limit = max(float(np.max(radius)), slack)
    return clearance_near(arena._region, points.astype(np.float64), limit) - radius


def placed_inside(
    given: Array, arena: Arena, radius: float | Array, dtype: Any, slack: float | Array
) -> Array:
    """A (replicas, n, 2) copy. Particles within `slack`, or rounding, of a wall are put on it.

    `radius` and `slack` broadcast to (replicas, n).
    """
    require_finite("positions", given)
    require_fit(arena, float(np.max(radius)))
    coarse = given.dtype == np.float32 or dtype == np.float32
    slack = slack + (1e-6 if coarse else 1e-9) * float(np.abs(arena.bounds).max())
    with np.errstate(over="ignore"):
        result = np.array(given, dtype=dtype, order="C", ndmin=3)
    flat = result.reshape(-1, 2)
    radii, slacks = (np.broadcast_to(a, result.shape[:2]).reshape(-1) for a in (radius, slack))
    for first in range(0, len(flat), _CHUNK):
        chunk, own, allowed = (a[first : first + _CHUNK] for a in (flat, radii, slacks))
        gaps = gaps_of(arena, np.clip(chunk, -_FAR, _FAR), own, float(allowed.max()))
        if (astray := gaps < -allowed).any():
            k = int(astray.argmax())
            fault = _trespass(arena, chunk[k].astype(np.float64), own[k], gaps[k] < -own[k])
            raise InputError(
                f"{_name(first + k, given)} at ({chunk[k, 0]:g}, {chunk[k, 1]:g}) "
                f"{fault} the arena {arena}"
            )
        if (beyond := gaps < 0).any():
            chunk[beyond] = onto_walls(chunk[beyond].astype(np.float64), arena, own[beyond])
    return result


def _name(index: int, given: Array) -> str:
    replica, particle = divmod(index, given.shape[-2])
    return f"particle {particle}" + (f" of replica {replica}" if given.ndim == 3 else "")


def _trespass(arena: Arena, point: Array, radius: float, wholly: bool) -> str:
    """What a particle does wrong, in words that "the arena" follows."""
    if isinstance(arena, Maze):
        from fastswarm.arena._rings import deepest_in

        if wall := deepest_in([arena.outline, *arena.obstacles], np.clip(point, -_FAR, _FAR)):
            verb = "is inside" if wholly else f"with radius {radius:g} reaches into"
            return f"{verb} obstacle {wall - 1} of"
    return "is outside" if wholly else f"with radius {radius:g} reaches outside"


def onto_walls(points: Array, arena: Arena, radius: Array) -> Array:
    """(m, 2) centres of (m,) radii, with those too far out moved in until their discs touch."""
    if isinstance(arena, Box):
        return np.clip(points, radius[:, None], arena.bounds[1] - radius[:, None])
    if isinstance(arena, Circle):
        ring = arena.radius - radius
        offsets = points - arena.center
        return arena.center + offsets * (ring / np.maximum(np.hypot(*offsets.T), ring))[:, None]
    if isinstance(arena, Maze):
        from fastswarm.kernels.motion.segments import push_out

        points = points.copy()
        push_out(arena._region, points, radius.astype(np.float64))
        return points
    normals, offsets = planes(arena)
    for _ in range(200):  # Sharp corners take many projections.
        gaps = points @ normals.T - offsets - radius[:, None]
        depth = np.minimum(gaps.min(axis=1), 0.0)
        points = points - depth[:, None] * normals[gaps.argmin(axis=1)]
        if depth.min(initial=0.0) >= -1e-15 * np.abs(arena.bounds).max():
            break
    return points
