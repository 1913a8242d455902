"""The region in which a study counts the share of the swarm."""

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.arena import Arena, Circle
from fastswarm.study._build_arena import placed_shape
from fastswarm.study._schema_scene import RegionTable

Region = Circle | Array  # or the (m, 2) vertices of a ring


def build_region(table: RegionTable, arena: Arena) -> Region:
    import shapely

    region = placed_shape(table)
    if isinstance(region, Circle):
        low, high = region.bounds
    else:
        region = np.array(region)
        if len(region) < 3:
            raise InputError(f"[region] needs at least 3 vertices, not {len(region)}")
        if not (ring := shapely.Polygon(region)).is_valid:
            raise InputError(f"[region] is not a simple ring: {shapely.is_valid_reason(ring)}")
        low, high = region.min(axis=0), region.max(axis=0)
    if (low > arena.bounds[1]).any() or (high < arena.bounds[0]).any():
        raise InputError(f"[region] lies wholly outside {arena}")
    return region


def share_in(region: Region, positions: Array) -> Array:
    """(...): the share of (..., n, 2) centres that lie in the region or on its edge."""
    x, y = np.moveaxis(positions, -1, 0)
    if isinstance(region, Circle):
        inside = np.hypot(x - region.center[0], y - region.center[1]) <= region.radius
    else:
        import shapely

        inside = shapely.intersects_xy(shapely.Polygon(region), x, y)
    return inside.mean(axis=-1)
