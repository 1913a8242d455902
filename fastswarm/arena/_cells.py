"""Listing a maze's walls by the cells of a grid, so that a particle sees only those nearby."""

import math

import numpy as np
from scipy import ndimage

from fastswarm._base.checks import Array
from fastswarm.arena._boundary import WallPieces, numbered
from fastswarm.kernels.motion.region import NX, NY, OFFSET, SLIP
from fastswarm.kernels.motion.segments import UNMAPPED, MazeRegion, measure_clearance, measure_room
from fastswarm.kernels.points.maze_map import map_nearby

_CELLS_PER_PIECE = 8
_MOST_CELLS = 2**20
_MOST_CROSSED = 2**20  # cells crossed by all the walls together
_ROOM_PER_PIECE = 256
_ROOM_CELLS = (2**14, 2**21)  # the fewest and the most in the map of clearance
_ROOM_REACH = 4  # cells: the map tells no greater clearance


def indexed(boundary: WallPieces, bounds: Array) -> MazeRegion:
    """The region for points, with frictionless walls."""
    b, count, size = boundary, len(boundary.wall), bounds[1] - bounds[0]
    cell = _side(size, min(_CELLS_PER_PIECE * count, _MOST_CELLS))
    cell = max(cell, float(b.lengths.sum()) / _MOST_CROSSED)
    columns, rows = (int(k) + 1 for k in size / cell)
    listed = _listed(b, bounds, cell, (columns, rows))
    links = np.stack([np.arange(count), b.following], axis=1).astype(np.int32)
    links[b.following, 0] = np.arange(count)
    walls = np.zeros((count, 7))
    walls[:, NX], walls[:, NY], walls[:, SLIP] = -b.start_tangent[:, 1], b.start_tangent[:, 0], 1.0
    walls[:, OFFSET] = (walls[:, :2] * b.start).sum(axis=1)
    fine = _side(size, np.clip(_ROOM_PER_PIECE * count, *_ROOM_CELLS))
    shape = int(size[1] / fine) + 1, int(size[0] / fine) + 1
    left, bottom, right, top = bounds.ravel().tolist()
    region = MazeRegion(
        *(walls, left, bottom, right, top, 0.0, float(size.max()), 0.0, 0.0, 0.0, 0.0, 0.0),
        thickest=0.0,
        pieces=np.column_stack(
            [b.start, b.end, b.start_tangent, b.end_tangent, b.center, b.radius, b.side]
        ),
        links=links,
        cell=cell,
        columns=columns,
        rows=rows,
        starts=np.searchsorted(listed[:, 1], np.arange(columns * rows + 1)).astype(np.int32),
        listed=listed[:, 0].copy(),
        room_cell=fine,
        room=np.empty(shape, np.float32),
        nearby=UNMAPPED,
    )
    measure_room(region, _ROOM_REACH * cell)
    # Neighbouring cells that no wall crosses lie on one side, so one of them tells for all.
    patch, patches = ndimage.label(region.room > 0)
    sample, side = np.zeros(patches + 1, np.int64), np.empty(patches + 1)
    sample[patch.ravel()] = np.arange(patch.size)
    middles = bounds[0] + fine * (np.stack(np.divmod(sample, shape[1])[::-1], axis=1) + 0.5)
    measure_clearance(region, middles, np.inf, side)
    np.negative(region.room, out=region.room, where=(side[patch] < 0) & (patch > 0))
    return region


def nearby_pieces(region: MazeRegion, layered: bool) -> Array:
    """The map `nearby`, which lets independent particles move in lanes."""
    nearby, count = np.empty((*region.room.shape, 4), np.float32), len(region.pieces)
    scratch = np.empty(count, np.int32), np.empty(count), np.full(count, -1, np.int32)
    limit = _ROOM_REACH * region.cell
    map_nearby(region._replace(thickest=limit * layered, nearby=nearby), limit, *scratch)
    return nearby


def clearance_near(region: MazeRegion, points: Array, limit: float) -> Array:
    """The clearance of (n, 2) points. Beyond `limit`, on either side, it may only be a bound."""
    place = (points - (region.left, region.bottom)) / region.room_cell
    column, row = np.clip(place, 0, np.subtract(region.room.shape[::-1], 1)).astype(np.int64).T
    result = region.room[row, column].astype(np.float64)
    near = np.abs(result) <= limit + region.room_cell
    exact = np.empty(np.count_nonzero(near))
    measure_clearance(region, np.ascontiguousarray(points[near], np.float64), np.inf, exact)
    result[near] = exact
    return result


def _side(size: Array, cells: float) -> float:
    """Of square cells, about this many of which cover a rectangle."""
    return max(math.sqrt(size.prod() / cells), float(size.max() / cells))


def _listed(boundary: WallPieces, bounds: Array, cell: float, shape: tuple[int, int]) -> Array:
    """(entries, 2): each piece with each cell that it may touch, sorted by cell."""
    parts = (2 * boundary.lengths / cell).astype(np.int64) + 1
    piece, k = numbered(parts)
    a, b = (boundary.points(piece, (k + end) / parts[piece]) for end in (0, 1))
    bulge = (boundary.lengths * np.abs(boundary.sweeps) / (8 * parts**2))[piece, None]
    margin = bulge + 1e-6 * cell + 1e-13 * np.abs(bounds).max()
    low, high = (
        np.clip((corner - bounds[0]) / cell, 0, np.subtract(shape, 1)).astype(np.int64)
        for corner in (np.minimum(a, b) - margin, np.maximum(a, b) + margin)
    )
    cells = [y[:, 1] * shape[0] + x[:, 0] for x in (low, high) for y in (low, high)]
    keys = np.sort(np.concatenate([index * len(parts) + piece for index in cells]))
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    return np.stack([keys % len(parts), keys // len(parts)], axis=1).astype(np.int32)
