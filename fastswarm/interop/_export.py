"""Trajectories written for other tools."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fastswarm._base.checks import Array, finite_array, non_negative
from fastswarm._base.errors import InputError
from fastswarm._base.files import replacing
from fastswarm._base.text import PathLike
from fastswarm.arena import Arena, require_arena
from fastswarm.interop.formats._gsd import write_gsd


def write_trajectory(
    path: PathLike,
    positions: ArrayLike,
    *,
    times: ArrayLike | None = None,
    arena: Arena | None = None,
    radius: ArrayLike = 0.0,
) -> None:
    """Write a trajectory for other tools.

    Args:
        path: A name that ends in `.gsd` or `.csv`. An existing file is replaced only on success.
        positions: (frames, n, 2). Masked particles are left out.
        times: (frames,), by default 0, 1, 2, ...
        arena: Its bounding box is GSD's box, which by default just holds the particles.
        radius: A number, or (n,), for GSD's diameters. A CSV gains the column `radius` if they
            differ.

    Raises:
        InputError: A shape or a value is wrong, or the file cannot go there.
        MissingExtraError: GSD needs the `gsd` extra.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".gsd", ".csv"):
        raise InputError(f"cannot write {path}: its name must end in .gsd or .csv")
    masked = positions if isinstance(positions, np.ma.MaskedArray) else None
    points = finite_array(
        "positions", positions if masked is None else masked.filled(0), ("frames", "n", 2)
    )
    if masked is not None:
        points = np.where(np.ma.getmaskarray(masked).any(axis=-1, keepdims=True), np.nan, points)
    if np.isnan(points).all():
        raise InputError("positions holds no particles")
    count = len(points)
    times = finite_array("times", np.arange(count) if times is None else times, (count,))
    radii = finite_array("radius", radius)
    if radii.shape not in ((), points.shape[1:2]):
        raise InputError(
            f"radius must be a number or have shape ({points.shape[1]},), not {radii.shape}"
        )
    non_negative("radius", radii.min())
    bounds = _around(points, float(radii.max())) if arena is None else require_arena(arena).bounds
    with replacing(path) as scratch:
        if suffix == ".gsd":
            write_gsd(scratch, points, times, bounds, np.broadcast_to(radii, points.shape[1]))
        else:
            _write_csv(scratch, points, times, radii)


def _around(points: Array, radius: float) -> Array:
    low, high = np.nanmin(points, axis=(0, 1)), np.nanmax(points, axis=(0, 1))
    margin = radius + 0.01 * (high - low).max() or 0.5
    return np.array([low - margin, high + margin])


def _write_csv(path: Path, points: Array, times: Array, radii: Array) -> None:
    """trackpy's columns, and the time. Every number reads back to the same bits."""
    mixed = bool(np.ptp(radii))
    ends = [f",{radius!r}\n" for radius in radii.tolist()] if mixed else ["\n"] * points.shape[1]
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write("frame,time,particle,x,y" + ",radius" * mixed + "\n")
        for frame, (block, time) in enumerate(zip(points, times.tolist(), strict=True)):
            start = f"{frame},{time!r}"
            present = np.flatnonzero(~np.isnan(block[:, 0]))
            rows = zip(present.tolist(), block[present].tolist(), strict=True)
            file.writelines(f"{start},{i},{x!r},{y!r}{ends[i]}" for i, (x, y) in rows)
