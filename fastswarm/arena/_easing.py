"""Easing discs that overlap apart, within the walls."""

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm.kernels.motion.region import DryBox, LayeredBox, Region

SLIGHT_OVERLAP = 0.3  # what measured positions may be off by, in diameters
_ROUNDS = 1000
_PORTION = 3e6  # discs times rounds between returns to Python, so that Ctrl-C is heard


def sizes_of(radius: float | Array, replicas: int) -> tuple[Array, Array]:
    """Each replica's smallest diameter, and each radius less the smallest, for the kernels.

    `radius` is a number or broadcasts to (replicas, n). For a number the second is (replicas, 0).
    """
    if not isinstance(radius, np.ndarray):
        return np.full(replicas, 2.0 * radius), np.empty((replicas, 0))
    radii = np.broadcast_to(radius, (replicas, radius.shape[-1]))
    return 2 * radii.min(axis=1), np.ascontiguousarray(radii - radii.min(axis=1, keepdims=True))


def ease_apart(
    positions: Array, region: Region, radius: float | Array, tolerance: float, rounds: int = _ROUNDS
) -> list[tuple[float, int, int]]:
    """Ease (replicas, n, 2) float64 discs apart in place, as far as `rounds` allow.

    The region is that of the radius if this is a number, and of points if it is an array.
    Returns each replica's largest remaining overlap, in diameters, and the two discs that have it.
    """
    from fastswarm.kernels.discs.overlap_removal import ease
    from fastswarm.kernels.discs.workspace import search_space

    if isinstance(region, DryBox | LayeredBox):  # One kernel serves every convex arena.
        region = Region(*region)
    replicas, n, _ = positions.shape
    discs, motion = search_space(n)
    most, results = max(int(_PORTION / n), 25), []
    for replica, diameter, excess in zip(positions, *sizes_of(radius, replicas), strict=True):
        own = region._replace(inset=float(diameter / 2)) if len(excess) else region
        for done in range(0, rounds + 1, most):
            portion = min(most, rounds - done)
            result = ease(replica, excess, own, diameter, tolerance, portion, discs, motion)
            if result[0] <= tolerance:
                break
        results.append(result)
    return results


def separate(positions: Array, region: Region, radius: float | Array, tolerance: float) -> Array:
    """Ease slight overlaps apart in place, and refuse the rest. Returns each replica's overlap."""
    found = ease_apart(positions, region, radius, tolerance, 0)
    for r, (overlap, i, j) in enumerate(found):
        replica = f" of replica {r}" if len(found) > 1 else ""
        if overlap > SLIGHT_OVERLAP:
            raise InputError(
                f"discs {min(i, j)} and {max(i, j)}{replica} are on top of each other: they "
                f"overlap by {overlap:.0%} of a diameter, and only {SLIGHT_OVERLAP:.0%} is eased "
                "apart. Check the radius, or set collisions to false"
            )
        if overlap > tolerance:
            own = np.broadcast_to(radius, positions.shape[:2])[r] if np.ndim(radius) else radius
            found[r] = ease_apart(positions[r : r + 1], region, own, tolerance)[0]
            if found[r][0] > tolerance:
                raise InputError(
                    f"the discs{replica} do not fit as placed: after easing them apart, two still "
                    f"overlap by {found[r][0]:.1%} of a diameter"
                )
    return np.array([overlap for overlap, _, _ in found])
