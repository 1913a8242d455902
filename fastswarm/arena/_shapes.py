"""The convex regions that hold a swarm."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, integer, positive, real_array
from fastswarm._base.errors import InputError

_MAX_VERTICES = 1024
_CLOSED = 1e-12  # of a ring's size
_LENGTHS = (1e-15, 1e15)  # whose squares fit in float32


def length_of(name: str, value: Any) -> float:
    low, high = _LENGTHS
    if not low <= (length := positive(name, value)) <= high:
        raise InputError(
            f"{name} must lie between {low:g} and {high:g}, not {length:g}; use another unit"
        )
    return length


def without_closing_vertex(corners: Array) -> Array:
    """(m, 2) vertices, less a last one that repeats the first, if only to rounding."""
    if len(corners) < 2:
        return corners
    with np.errstate(over="ignore"):
        rounding = _CLOSED * np.ptp(corners, axis=0).max() + 4 * np.spacing(np.abs(corners).max())
        # The side of a very thin shape is short too, but it is not short beside its opposite.
        steps = np.abs(corners - np.roll(corners, 1, axis=0)).max(axis=1)
    closed = steps[0] == 0 or (steps[0] <= rounding and steps[0] < 1e-3 * steps[1:].min())
    return corners[:-1] if closed else corners


class Pictured:
    """An arena, which a notebook shows as a picture."""

    def _repr_svg_(self) -> str:
        from fastswarm.arena._picture import svg_of

        return svg_of(self)  # type: ignore[arg-type]


class _Straight(Pictured):
    """Geometry common to arenas with straight walls. Wall i runs from vertex i to the next."""

    vertices: Any

    @property
    def bounds(self) -> Array:
        """The lower-left and upper-right corners of the bounding box, as (2, 2)."""
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)])

    def _fan(self) -> tuple[Array, Array]:
        """Signed areas and centroids of the triangles from vertex 0, relative to that vertex."""
        a = self.vertices - self.vertices[0]
        b = np.roll(a, -1, axis=0)
        return (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2, (a + b) / 3

    @property
    def area(self) -> float:
        """The area inside the walls."""
        return float(abs(self._fan()[0].sum()))

    @property
    def center(self) -> Array:
        """The centroid, as (2,)."""
        areas, centroids = self._fan()
        return self.vertices[0] + areas @ centroids / areas.sum()

    def clearance(self, points: ArrayLike) -> Array:
        """Measure how far points are from the nearest wall.

        Args:
            points: (..., 2).

        Returns:
            Distances of shape (...), which are negative outside.

        Raises:
            InputError: if `points` is not an array of numbers.
        """
        p = real_array("points", points).astype(np.float64, copy=False)
        nearest = np.full(p.shape[:-1], np.inf)
        for (nx, ny), offset in zip(*planes(self), strict=True):
            np.minimum(nearest, p[..., 0] * nx + p[..., 1] * ny - offset, out=nearest)
        return nearest


def planes(arena: _Straight) -> tuple[Array, Array]:
    """Inward unit normals (m, 2) and offsets (m,): inside is `normal . p >= offset`."""
    edges = np.roll(arena.vertices, -1, axis=0) - arena.vertices
    normals = np.stack([-edges[:, 1], edges[:, 0]], axis=1) / np.hypot(*edges.T)[:, None]
    normals = normals * np.sign(arena._fan()[0].sum()) + 0.0
    return normals, (normals * arena.vertices).sum(axis=1)


@dataclass(frozen=True)
class Box(_Straight):
    """A rectangle with its lower-left corner at the origin. Walls: bottom, right, top, left.

    Args:
        width, height: its sides, each from 1e-15 to 1e15.

    Raises:
        InputError: if a side is not such a number.
    """

    width: float
    height: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "width", length_of("the box's width", self.width))
        object.__setattr__(self, "height", length_of("the box's height", self.height))

    @property
    def vertices(self) -> Array:
        """The corners, anticlockwise from the origin, as (4, 2)."""
        w, h = self.width, self.height
        return np.array([[0, 0], [w, 0], [w, h], [0, h]])

    @property
    def center(self) -> Array:
        return np.array([self.width, self.height]) / 2


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Circle(Pictured):
    """A round arena, or a round obstacle in a `Maze`.

    Args:
        radius: from 1e-15 to 1e15.
        center: (2,); the origin by default.

    Raises:
        InputError: if the radius is not such a number, or the centre is not a finite point.
    """

    radius: float
    _center = (0.0, 0.0)  # a tuple, so that a circle stays immutable

    def __init__(self, radius: float, center: ArrayLike = (0.0, 0.0)) -> None:
        middle = finite_array("the circle's center", center, (2,)) + 0.0
        if np.abs(middle).max() > _LENGTHS[1]:
            raise InputError(f"the circle's center must lie within {_LENGTHS[1]:g} of the origin")
        object.__setattr__(self, "radius", length_of("the circle's radius", radius))
        object.__setattr__(self, "_center", tuple(middle.tolist()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Circle) and (self.radius, self._center) == (
            other.radius,
            other._center,
        )

    def __hash__(self) -> int:
        return hash((self.radius, self._center))

    def __repr__(self) -> str:
        center = f", center={self._center}" if any(self._center) else ""
        return f"Circle(radius={self.radius!r}{center})"

    @property
    def bounds(self) -> Array:
        """The lower-left and upper-right corners of the bounding box, as (2, 2)."""
        return self.center + self.radius * np.array([[-1.0, -1.0], [1.0, 1.0]])

    @property
    def area(self) -> float:
        """The area inside the walls."""
        return math.pi * self.radius**2

    @property
    def center(self) -> Array:
        """The centre, as (2,)."""
        return np.array(self._center)

    def clearance(self, points: ArrayLike) -> Array:
        """Measure how far points are from the wall.

        Args:
            points: (..., 2).

        Returns:
            Distances of shape (...), which are negative outside.

        Raises:
            InputError: if `points` is not an array of numbers.
        """
        p = real_array("points", points).astype(np.float64, copy=False) - self.center
        return self.radius - np.hypot(p[..., 0], p[..., 1])


class Polygon(_Straight):
    """A convex polygon. Wall i runs from vertex i to the next.

    Args:
        vertices: (m, 2), from 3 to 1,024 of them, in either direction. They are kept in the order
            given. A last vertex that repeats the first, if only to rounding, is dropped.

    Raises:
        InputError: if the polygon is not strictly convex. A `Maze` takes any outline.
    """

    def __init__(self, vertices: ArrayLike) -> None:
        corners = without_closing_vertex(finite_array("vertices", vertices, ("m", 2)))
        integer("the number of a polygon's vertices", len(corners), 3, _MAX_VERTICES)
        with np.errstate(over="ignore"):
            length_of("the polygon's size", np.ptp(corners, axis=0).max())
        _require_convex(corners)
        self._vertices = tuple((x, y) for x, y in corners.tolist())

    @property
    def vertices(self) -> Array:
        """The corners, as (m, 2)."""
        return np.array(self._vertices)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polygon) and self._vertices == other._vertices

    def __hash__(self) -> int:
        return hash(self._vertices)

    def __repr__(self) -> str:
        return f"Polygon({list(self._vertices)})"


def _require_convex(corners: Array) -> None:
    leaving = np.roll(corners, -1, axis=0) - corners
    if not leaving.any(axis=1).all():
        raise InputError(f"the polygon repeats vertex {leaving.any(axis=1).argmin()}")
    arriving = np.roll(leaving, 1, axis=0)
    cross = arriving[:, 0] * leaving[:, 1] - arriving[:, 1] * leaving[:, 0]
    turns = np.arctan2(cross, (arriving * leaving).sum(axis=1))
    straight = np.abs(np.sin(turns)) < 1e-9
    if straight.any():
        raise InputError(
            f"the polygon's vertex {straight.argmax()} is in line with its neighbours; remove it"
        )
    if abs(abs(turns.sum()) - 2 * math.pi) > 1e-6:
        raise InputError("the polygon must be convex, but its edges cross; list vertices in order")
    dents = turns * turns.sum() < 0
    if dents.any():
        raise InputError(
            f"the polygon must be convex, but is concave at vertex {dents.argmax()}; "
            "a Maze takes any outline"
        )
