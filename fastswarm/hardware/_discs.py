"""Finding bright discs of about one size in a grey image, whether or not they touch.

A filter proposes centres. Rays from each then tell a disc from the edge or corner of something
larger: however tightly discs are packed, the brightness drops somewhere in every sixth of a turn.
Every test compares a disc with its own surroundings, so no threshold depends on the lighting.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import import_extra

RADIUS = 8  # of the discs sought, in pixels; images are scaled to suit
MARGIN = 2 * RADIUS  # kept round what is searched, for discs that lean over its edge

_SIZES = RADIUS * np.array([0.62, 0.74, 0.87, 1.0, 1.13])  # a top may be smaller than its robot
_FAINTEST = 8.0  # contrast, of 255, below which nothing is a disc
_SMALLEST = 0.52  # of RADIUS
_FILLED = 0.55  # the least share of a core that is bright; marks and glints take the rest
_CLOSED, _AJAR = 0.42, 0.1  # the least closure of a disc on its own, and of one in a crowd
_CLEAR, _DIM = 0.45, 0.2  # the same for its contrast, as a share of the typical one
_TURN = np.linspace(0, 2 * np.pi, 36, endpoint=False)
_RAYS = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
_SECTOR = 7  # rays: just over a sixth of a turn
_STEPS = np.linspace(0, 1.5, 16)  # along a ray, in radii
_CORE, _RIM, _AROUND = slice(3, 8), slice(7, 14), slice(9, 14)
_BATCH = 20_000  # cv2.remap takes under 32,768 rows


class Blobs(NamedTuple):
    centres: Array  # (m, 2): column and row
    radii: Array  # (m,)
    contrasts: Array  # (m,): by how much each is brighter than the gaps round it
    levels: Array  # (m,): how bright each is
    closures: Array  # (m,): the drop in its shallowest sector, as a share of its contrast

    def take(self, which: Array) -> "Blobs":
        return Blobs(*(field[which] for field in self))


def find_discs(image: Array) -> Blobs:
    """The discs of 0.6 to 1.2 times `RADIUS` in a float32 image, the clearest first."""
    centres, radii = _propose(image)
    if len(centres) == 0:
        return Blobs(centres, radii, radii, radii, radii)
    for _ in range(2):
        centres, radii = _fit_circles(_profiles(image, centres, radii), centres, radii)
    discs, filled = _measure(_profiles(image, centres, radii), centres, radii)
    sized = (radii > _SMALLEST * RADIUS) & (radii < 1.3 * RADIUS)
    closed = (discs.contrasts > _FAINTEST) & (discs.closures > _AJAR)
    merit = discs.contrasts * discs.closures * filled * radii
    good = np.flatnonzero(sized & closed & (filled > _FILLED))
    if len(good) == 0:
        return discs.take(good)
    return _alike(_apart(discs.take(good[np.argsort(-merit[good], kind="stable")])))


@cache
def _kernel(size: float) -> Array:
    """The mean of a disc less that of a thin ring round it."""
    reach = np.arange(-round(1.3 * size) - 1, round(1.3 * size) + 2)
    distance = np.hypot(reach, reach[:, None])
    disc, outer = (np.clip(edge * size + 0.5 - distance, 0, 1) for edge in (1.0, 1.3))
    return (disc / disc.sum() - (outer - disc) / (outer - disc).sum()).astype(np.float32)


def _propose(image: Array) -> tuple[Array, Array]:
    """The (m, 2) pixels at which a disc fits better than nearby, and its (m,) radii."""
    cv2 = import_extra("cv2", "camera")
    scores = [cv2.filter2D(image, -1, _kernel(size)) for size in _SIZES]
    best = np.maximum.reduce(scores)
    peaks = (best > _FAINTEST / 4) & (best == cv2.dilate(best, np.ones((5, 5), np.uint8)))
    rows, columns = np.nonzero(peaks)
    sizes = _SIZES[np.argmax([score[rows, columns] for score in scores], axis=0)]
    return np.column_stack([columns, rows]).astype(float), sizes


def _profiles(image: Array, centres: Array, radii: Array) -> Array:
    """(m, rays, steps): the brightness along rays from each centre."""
    cv2 = import_extra("cv2", "camera")
    offsets = (_RAYS[:, None] * _STEPS[:, None]).reshape(-1, 2).astype(np.float32)
    parts = []
    for first in range(0, len(centres), _BATCH):
        at, size = (a[first : first + _BATCH, None].astype(np.float32) for a in (centres, radii))
        where = at + size[..., None] * offsets
        parts.append(cv2.remap(image, where, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE))
    return np.concatenate(parts).reshape(len(centres), len(_RAYS), len(_STEPS))


def _fit_circles(profiles: Array, centres: Array, radii: Array) -> tuple[Array, Array]:
    """Circles through the places where the rays darken. A ray into a neighbour counts little."""
    falls = np.maximum(-np.diff(profiles[..., _RIM]), 0) ** 2
    steps = (_STEPS[_RIM][1:] + _STEPS[_RIM][:-1]) / 2
    weights = falls.sum(axis=2) + 1e-9
    beyond = falls @ (steps - 1) / weights
    weights = np.sqrt(weights / weights.max(axis=1, keepdims=True))
    # To first order, a shift d and a growth g move the edge along the ray n by d·n + g.
    basis = np.column_stack([_RAYS, np.ones(len(_RAYS))])
    normal = (weights @ (basis[:, :, None] * basis[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
    change = np.linalg.solve(normal + 0.1 * np.eye(3), ((weights * beyond) @ basis)[..., None])
    change = change[..., 0].clip(-0.3, 0.3) * radii[:, None]
    return centres + change[:, :2], radii + change[:, 2]


def _measure(profiles: Array, centres: Array, radii: Array) -> tuple[Blobs, Array]:
    """The discs, and (m,) the share of each core that is bright."""
    cores = profiles[..., _CORE].reshape(len(profiles), -1)
    levels = np.median(cores, axis=1)
    drops = levels[:, None] - profiles[..., _AROUND].min(axis=2)
    sectors = np.maximum.reduce([np.roll(drops, i, axis=1) for i in range(_SECTOR)])
    contrasts = np.maximum(np.median(sectors, axis=1), 1e-9)
    filled = (cores > (levels - contrasts / 2)[:, None]).mean(axis=1)
    return Blobs(centres, radii, contrasts, levels, sectors.min(axis=1) / contrasts), filled


def _apart(discs: Blobs) -> Blobs:
    """Without those that overlap an earlier one."""
    from scipy.spatial import KDTree

    pairs = KDTree(discs.centres).query_pairs(2 * RADIUS, output_type="ndarray")
    distances = np.linalg.norm(np.diff(discs.centres[pairs], axis=1)[:, 0], axis=1)
    kept = np.ones(len(discs.radii), bool)
    for first, second in sorted(pairs[distances < 0.75 * discs.radii[pairs].sum(axis=1)].tolist()):
        kept[second] &= not kept[first]
    return discs.take(kept)


def _alike(discs: Blobs) -> Blobs:
    """Without those much fainter, smaller or more open than the rest: stains, specks and bars."""
    radius, contrast, level = (
        np.quantile(values, 0.5, weights=discs.contrasts**2, method="inverted_cdf")
        for values in (discs.radii, discs.contrasts, discs.levels)
    )
    discs = discs.take((discs.radii > 0.72 * radius) & (discs.contrasts > _DIM * contrast))
    weights = discs.contrasts * np.minimum(discs.radii / radius, 1) ** 2  # small counts as faint
    clear = (discs.closures > _CLOSED) & (weights > _CLEAR * contrast)
    return discs.take(clear | (_in_a_crowd(discs.centres, radius) & (discs.levels > 0.6 * level)))


def _in_a_crowd(centres: Array, radius: float) -> Array:
    """(m,): which are one of three that touch each other. Blur all but fills the gap between."""
    from scipy.spatial import KDTree

    tree = KDTree(centres)
    touch = tree.sparse_distance_matrix(tree, 2.5 * radius, output_type="coo_matrix").tocsr()
    return np.asarray((touch @ touch).multiply(touch).sum(axis=1)).ravel() > 0
