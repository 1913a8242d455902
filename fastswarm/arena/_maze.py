"""An arena of any outline, with obstacles."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, non_negative, real_array
from fastswarm._base.errors import InputError
from fastswarm.arena._shapes import (
    Box,
    Circle,
    Pictured,
    Polygon,
    length_of,
    without_closing_vertex,
)

if TYPE_CHECKING:
    from fastswarm.kernels.motion.segments import MazeRegion

MAX_EDGES = 200_000  # a circle counts as four
Shape = Box | Circle | Polygon | Array


class Maze(Pictured):
    """An arena of any outline, with obstacles.

    The free space is what lies inside the outline and outside every obstacle. If it falls in
    several pieces, all are kept, and a particle stays in the piece where it starts.

    Args:
        outline: a `Box`, `Circle` or `Polygon`, or (m, 2) vertices of a ring that does not cross
            itself, in either direction. It can also be a shapely `Polygon` or `MultiPolygon`,
            whose holes become the first obstacles.
        obstacles: any number of such shapes or rings, or shapely polygons without holes. They may
            overlap each other and the outline.

    Raises:
        InputError: if a ring crosses itself, no free space is left, or there are more than 200,000
            edges, where a circle counts as four.
    """

    def __init__(self, outline: Any, obstacles: Iterable[Any] = ()) -> None:
        from fastswarm.arena._boundary import boundary_of
        from fastswarm.arena._rings import require_simple, rings_of

        given = rings_of(outline) if _is_shapely(outline) else [outline]
        if isinstance(obstacles, str | Mapping) or not isinstance(obstacles, Iterable):
            raise InputError(f"obstacles must be a list of shapes, not {obstacles!r}")
        shapes: list[Shape] = []
        edges = 0
        for group in (given, obstacles):
            for shape in group:
                shapes.append(_checked(shape, _name(len(shapes))))
                edges += 4 if isinstance(shapes[-1], Circle) else len(_corners(shapes[-1]))
                require_few_edges(edges)
        self._shapes = tuple(shapes)
        parts = [shape if isinstance(shape, Circle) else _corners(shape) for shape in shapes]
        require_simple({_name(k): s for k, s in enumerate(shapes) if isinstance(s, np.ndarray)})
        self._boundary = boundary_of(parts)

    @classmethod
    def from_image(
        cls,
        image: str | os.PathLike[str] | ArrayLike,
        pixel: float = 1.0,
        *,
        tolerance: float = 0.4,
        invert: bool = False,
    ) -> Self:
        """Trace a picture or a grid, in which light or 1 is free and dark or 0 is solid.

        The top row comes first, and the lower-left corner is the origin. Stairs of single pixels
        become slanted walls, and other corners stay square. Pixels that meet only at a corner
        leave no passage.

        Args:
            image: the path of a picture, of a .npy array or of a text grid; or an array of shape
                (rows, columns), or (rows, columns, 3 or 4) for colour. Transparent counts as white.
            pixel: the side of a pixel, in the arena's units.
            tolerance: how far, in pixels, a wall may be moved to save edges. Walls lie within
                `tolerance + 0.75` pixels of the border between free and solid pixels.
            invert: True if dark is free.

        Returns:
            The maze, with every piece of the free space.

        Raises:
            InputError: if the file cannot be read, or has no free pixel, more than 25 million
                pixels, or more edges than a maze may have.
        """
        from fastswarm.arena._pixels import free_pixels
        from fastswarm.arena._tracing import traced

        pixel, tolerance = length_of("pixel", pixel), non_negative("tolerance", tolerance)
        return cls(traced(free_pixels(image, bool(invert)), pixel, tolerance))

    @property
    def outline(self) -> Shape:
        """As it was given; a ring is a read-only (m, 2) array."""
        return self._shapes[0]

    @property
    def obstacles(self) -> tuple[Shape, ...]:
        """Likewise."""
        return self._shapes[1:]

    @property
    def bounds(self) -> Array:
        """The lower-left and upper-right corners of the outline's bounding box, as (2, 2)."""
        if isinstance(self.outline, np.ndarray):
            return np.array([self.outline.min(axis=0), self.outline.max(axis=0)])
        return self.outline.bounds

    @property
    def area(self) -> float:
        """The area of the free space."""
        return self._boundary.area

    @property
    def center(self) -> Array:
        """The centroid of the free space, as (2,). It may lie in an obstacle."""
        return self._boundary.centroid.copy()

    def clearance(self, points: ArrayLike) -> Array:
        """Measure how far points are from the nearest wall.

        Args:
            points: (..., 2).

        Returns:
            Distances of shape (...), which are negative outside the free space.

        Raises:
            InputError: if `points` is not an array of numbers.
        """
        from fastswarm.kernels.motion.segments import measure_clearance

        p = real_array("points", points).astype(np.float64, copy=False)
        if p.shape[-1:] != (2,):
            raise InputError(f"points must have shape (..., 2), not {p.shape}")
        result = np.empty(p.shape[:-1])
        measure_clearance(self._region, p.reshape(-1, 2).copy(), np.inf, result.reshape(-1))
        return result

    @cached_property
    def _region(self) -> "MazeRegion":
        """For points, and with no wall laws yet."""
        from fastswarm.arena._cells import indexed

        return indexed(self._boundary, self.bounds)

    @cached_property
    def _nearby_if_dry(self) -> Array:
        from fastswarm.arena._cells import nearby_pieces

        return nearby_pieces(self._region, layered=False)

    @cached_property
    def _nearby_in_layers(self) -> Array:
        from fastswarm.arena._cells import nearby_pieces

        return nearby_pieces(self._region, layered=True)

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        return tuple(s.tobytes() if isinstance(s, np.ndarray) else s for s in self._shapes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Maze) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.outline, self.obstacles)

    def __repr__(self) -> str:
        outline, count = self.outline, len(self.obstacles)
        brief = isinstance(outline, Box | Circle)
        shown = repr(outline) if brief else f"<{len(_corners(outline)):,} vertices>"
        return f"Maze({shown}, <{count:,} obstacle{'' if count == 1 else 's'}>)"


def require_few_edges(count: int) -> None:
    if count > MAX_EDGES:
        raise InputError(
            f"a maze may have at most {MAX_EDGES:,} edges, and this one has {count:,} or more. "
            "Simplify it, or trace its picture with a larger tolerance"
        )


def _name(index: int) -> str:
    return f"obstacle {index - 1}" if index else "the outline"


def _is_shapely(shape: object) -> bool:
    import shapely

    return isinstance(shape, shapely.Geometry)


def _corners(shape: Any) -> Array:
    return shape if isinstance(shape, np.ndarray) else shape.vertices


def _checked(shape: Any, name: str) -> Shape:
    import shapely

    if isinstance(shape, Box | Circle | Polygon):
        return shape
    if _is_shapely(shape):
        if shape.geom_type not in ("Polygon", "LinearRing") or shapely.get_num_interior_rings(
            shape
        ):
            raise InputError(f"{name} must be one polygon without holes; give its parts one by one")
        shape = np.array(getattr(shape, "exterior", shape).coords, ndmin=2)[:, :2]
    if isinstance(shape, str | os.PathLike):
        raise InputError(f"{name} must be a shape or vertices; Maze.from_image reads a picture")
    ring = without_closing_vertex(finite_array(name, shape, ("m", 2)))
    ring = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)] + 0.0
    if len(ring) < 3:
        raise InputError(f"{name} needs at least 3 different vertices")
    with np.errstate(over="ignore"):
        length_of(f"the size of {name}", np.ptp(ring, axis=0).max())
    ring.flags.writeable = False
    return ring
