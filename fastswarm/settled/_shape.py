"""The shape of a fluid swarm that a steady push has settled against frictionless walls.

The fluid fills the part of the arena that lies furthest in the direction of the push, up to a
straight surface at right angles to it.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Circle, Convex, require_convex
from fastswarm.moments import Moments
from fastswarm.settled._inverse import best_direction
from fastswarm.settled._wetted_wall import Tilted, Wetted, arc_level, arc_outline, axes, wetted_arc

_MAX_CASES = 100_000_000
_CHUNK = 1 << 15  # cases times walls worked on at once, which keeps temporaries in the cache
_LEAST_SHARE = 1e-100  # of the arena's area or size; below it the moments underflow
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Settled(Moments):
    """The moments of settled fluids, with their extent. (...) is the shape of the cases."""

    beta: Array  # (...): the direction of the push
    area: Array  # (...)
    level: Array  # (...): the depth, from the surface to the arena's deepest point
    arena: Convex = field(repr=False)

    @cached_property
    def region(self) -> Array:
        """(..., m, 2): the outline, anticlockwise. For a circle, 129 points along the arc.

        In a batch, outlines with fewer corners repeat their last one.
        """
        beta, level = np.ravel(self.beta), np.ravel(self.level)
        scale = _scale(self.arena)
        if isinstance(self.arena, Circle):
            origin = -axes(beta)[:, 1]
            outline = arc_outline(level / scale)
        else:
            tilted = Tilted(_corners(self.arena), beta)
            origin, outline = tilted.deepest, tilted.outline(level / scale)
        points = (origin[:, None] + outline @ axes(beta)) * scale + _origin(self.arena)
        if np.ndim(self.beta) == 0:
            return points[0, np.append(True, np.diff(outline[0], axis=0).any(axis=1))]
        return points.reshape(*self.beta.shape, *points.shape[1:])


@dataclass(frozen=True, eq=False)
class NearestSettled(Settled):
    """The settled shapes that come nearest to what was wanted."""

    distance: Array  # (...): from the wanted mean, or the Frobenius distance from the covariance


def settled(
    arena: Arena, beta: ArrayLike, area: ArrayLike | None = None, *, level: ArrayLike | None = None
) -> Settled:
    """The region and exact moments of a fluid pushed in the direction `beta`.

    Args:
        arena: a `Box`, `Circle` or `Polygon`.
        beta: in radians, anticlockwise from +x. A number, or an array of any shape.
        area: of the fluid. Its shape broadcasts with that of `beta`.
        level: the fluid's depth, in place of `area` and in the same shapes. For a circle it runs
            up to the diameter.

    Returns:
        One case for each element of the broadcast shape.

    Raises:
        InputError: for a maze, for more fluid than the arena holds, or unless exactly one of `area`
            and `level` is given.
    """
    arena = require_convex(arena, "a settled shape")
    name, amount = _amount(area, level)
    angle = finite_array("beta", beta)
    shape = _broadcast(beta=angle.shape, **{name: amount.shape})
    angle, amount = (np.broadcast_to(array, shape).flatten() for array in (angle, amount))
    count = len(angle)
    mean, cov = np.empty((count, 2)), np.empty((count, 2, 2))
    areas, levels = np.empty(count), np.empty(count)
    scale = _scale(arena)
    step = _CHUNK // (16 if isinstance(arena, Circle) else len(arena.vertices))
    for begin in range(0, count, step):
        part = slice(begin, begin + step)
        wall = _wet(arena, angle[part], name, amount[part])
        areas[part], mean[part], cov[part] = _integrate(wall, axes(angle[part]))
        levels[part] = wall.level
    return Settled(
        mean=(mean * scale + _origin(arena)).reshape(*shape, 2),
        cov=(cov * scale**2).reshape(*shape, 2, 2),
        beta=angle.reshape(shape)[()],
        area=(amount if name == "area" else areas * scale**2).reshape(shape)[()],
        level=(levels * scale).reshape(shape)[()],
        arena=arena,
    )


def _amount(area: ArrayLike | None, level: ArrayLike | None) -> tuple[str, Array]:
    if (area is None) == (level is None):
        raise InputError("give the fluid's area or its level, and not both")
    name, amount = ("area", area) if level is None else ("level", level)
    values = finite_array(name, amount)
    if (values <= 0).any():
        raise InputError(f"{name} must be positive, not {values.min():g}")
    return name, values


def _broadcast(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = " and ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the shapes of {listed} do not broadcast together") from None
    if math.prod(shape) > _MAX_CASES:
        raise InputError(f"that is {math.prod(shape):,} cases, and the limit is {_MAX_CASES:,}")
    return shape


def _scale(arena: Convex) -> float:
    """The unit of the calculation. For a polygon a power of two, so that scaling is exact."""
    if isinstance(arena, Circle):
        return arena.radius
    return 2.0 ** math.frexp(np.ptp(arena.vertices, axis=0).max())[1]


def _origin(arena: Convex) -> Array:
    """Of the calculation."""
    return arena.center if isinstance(arena, Circle) else np.zeros(2)


def _corners(arena: Convex) -> Array:
    """(m, 2): a polygon's vertices, anticlockwise and scaled."""
    assert not isinstance(arena, Circle)
    corners = arena.vertices / _scale(arena)
    (ax, ay), (bx, by) = corners[1:3] - corners[:2]
    return corners if ax * by > ay * bx else corners[::-1]


def _wet(arena: Convex, beta: Array, name: str, amount: Array) -> Wetted:
    scale = _scale(arena)
    tilted = None if isinstance(arena, Circle) else Tilted(_corners(arena), beta)
    depth = np.full(len(beta), 2.0) if tilted is None else tilted.h.max(axis=1)
    most = np.full(len(beta), arena.area) if name == "area" else depth * scale
    share = amount / most
    if share.max() > _ROUNDING:
        i = share.argmax()
        raise InputError(f"{name} {amount[i]:.12g} is more than the arena's {most[i]:.12g}")
    if share.min() < _LEAST_SHARE:
        raise InputError(f"{name} must be at least {_LEAST_SHARE:g} of the arena's")
    if name == "level":
        level = amount / scale
    else:
        level = (arc_level if tilted is None else tilted.level_of)(amount / scale**2)
    level = np.where(share >= 1, depth, np.minimum(level, depth))
    return wetted_arc(beta, level) if tilted is None else tilted.wetted(level)


def _integrate(wall: Wetted, frame: Array) -> tuple[Array, Array, Array]:
    """Area, mean and covariance. Second moments are about the mean, so that nothing cancels."""
    area = (wall.t * wall.dh).sum(axis=1)
    weight = wall.dh / area[:, None]

    def average(antiderivative: Array) -> Array:
        return (antiderivative * weight).sum(axis=1)

    mean = np.stack([average(wall.t * wall.t) / 2, average(wall.t * wall.h)], axis=1)
    t, h = wall.t - mean[:, :1], wall.h - mean[:, 1:]
    tt, th, hh = average(t * t * t) / 3, average(t * t * h) / 2, average(t * h * h)
    across, up = frame[:, 0], frame[:, 1]
    cov = _outer(across, across, tt) + _outer(up, up, hh)
    cov += _outer(across, up, th) + _outer(up, across, th)
    return area, wall.deepest + mean[:, :1] * across + mean[:, 1:] * up, cov


def _outer(a: Array, b: Array, factor: Array) -> Array:
    return a[:, :, None] * b[:, None, :] * factor[:, None, None]


def nearest_settled(
    arena: Arena,
    area: ArrayLike | None = None,
    *,
    level: ArrayLike | None = None,
    mean: ArrayLike | None = None,
    cov: ArrayLike | None = None,
) -> NearestSettled:
    """The inverse of `settled`: the push that comes nearest to a wanted `mean` or `cov`.

    Args:
        arena, area, level: as in `settled`.
        mean: (..., 2), where (...) broadcasts with `area` or `level`.
        cov: (..., 2, 2), in place of `mean`.

    Returns:
        The settled shapes. Their `beta` lies in [0, 2 pi), and their `distance` says how near they
        come. Of equally good pushes, one is chosen.

    Raises:
        InputError: as `settled` does, or unless exactly one of `mean` and `cov` is given.
    """
    arena = require_convex(arena, "a settled shape")
    name, amount = _amount(area, level)
    if (mean is None) == (cov is None):
        raise InputError("give a wanted mean or a wanted cov, and not both")
    what, given, tail = ("mean", mean, (2,)) if cov is None else ("cov", cov, (2, 2))
    wanted = finite_array(what, given)
    if wanted.shape[-len(tail) :] != tail:
        raise InputError(f"{what} must have shape (..., {str(tail)[1:]}, not {wanted.shape}")
    shape = _broadcast(**{what: wanted.shape[: -len(tail)], name: amount.shape})
    wanted, amount = np.broadcast_to(wanted, shape + tail), np.broadcast_to(amount, shape)

    def misses(beta: Array, case: tuple[int, ...]) -> Array:
        miss = getattr(settled(arena, beta, **{name: amount[case]}), what) - wanted[case]
        return np.hypot.reduce(miss.reshape(*beta.shape, -1), axis=-1)

    beta, distance = np.empty(shape), np.empty(shape)
    for case in np.ndindex(shape):
        thickness = float(amount[case]) / _scale(arena) ** (2 if name == "area" else 1)
        beta[case], distance[case] = best_direction(partial(misses, case=case), arena, thickness)
    best = settled(arena, beta, **{name: amount})
    return NearestSettled(**vars(best), distance=distance[()])
