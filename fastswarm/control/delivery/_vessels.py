"""Random mazes that look like networks of blood vessels."""

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import Delaunay

from fastswarm._base.checks import Array, integer
from fastswarm.arena import Maze

_COLUMNS, _ROWS = 6, 5  # of junctions
_SPACING = 17.0
_THINNEST, _THICKEST = 4.0, 8.0
_CHAMBER = 7.5  # radius
_LOOPS = 3


def vessels(seed: int = 0) -> tuple[Maze, tuple[float, float]]:
    """A tree of curved vessels with a few loops, and the middle of the round chamber at its root.

    The maze is about 110 by 75, and is sized for 100 discs of diameter 1. Vessels are 4 to 8 wide,
    and follow Murray's law: the cube of a width is proportional to the flow.
    """
    random = np.random.default_rng(integer("seed", seed))
    row, column = np.divmod(np.arange(_COLUMNS * _ROWS), _COLUMNS)
    junctions = _SPACING * np.stack([column + row % 2 / 2, row * 0.87], axis=1)
    junctions += random.uniform(-0.2, 0.2, junctions.shape) * _SPACING
    # The root lies outside the others, and has one vessel.
    inlet = _COLUMNS * 2 * int(random.integers(_ROWS // 2 + 1))
    links = _neighbours(junctions)
    costs = coo_array((random.uniform(1, 4, len(links)), links.T), shape=(len(junctions),) * 2)
    depth, parent = csgraph.dijkstra(costs, False, inlet, return_predecessors=True)
    junctions = np.vstack([junctions, junctions[inlet] - (_SPACING, 0)])
    parent[inlet] = len(parent)
    flow = np.ones(len(junctions))
    for k in np.argsort(-depth):
        flow[parent[k]] += flow[k]
    widths = np.clip(_THICKEST * np.cbrt(flow / flow[inlet]), _THINNEST, _THICKEST)
    tubes = [(k, parent[k], widths[k]) for k in range(len(parent))]
    unused = [(a, b) for a, b in links if parent[a] != b and parent[b] != a]
    tubes += [(a, b, _THINNEST) for a, b in random.permutation(unused)[:_LOOPS]]

    phases, along = random.uniform(0, 2 * np.pi, 2), np.linspace(0, 1, 9)[:, None]

    def bent(points: Array) -> Array:
        return points + 2.5 * np.sin(points[..., ::-1] / 6.5 + phases)

    lines = [bent(junctions[a] + along * (junctions[b] - junctions[a])) for a, b, _ in tubes]
    parts = shapely.buffer(shapely.linestrings(lines), [width / 2 for *_, width in tubes])
    goal = bent(junctions[-1])
    free = shapely.union_all([*parts, shapely.Point(goal).buffer(_CHAMBER)])
    free = free.buffer(1.0).buffer(-1.0).simplify(0.1)  # Round off the forks.
    corner = np.array(free.bounds[:2]) - 1
    x, y = (goal - corner).round(1).tolist()
    return Maze(shapely.transform(free, lambda points: (points - corner).round(2))), (x, y)


def _neighbours(points: Array) -> Array:
    """(links, 2): the pairs that a triangulation joins, but for the long ones on its hull."""
    corners = Delaunay(points).simplices
    pairs = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2)
    pairs = np.unique(np.sort(pairs), axis=0)
    return pairs[np.hypot(*(points[pairs[:, 0]] - points[pairs[:, 1]]).T) < 1.4 * _SPACING]
