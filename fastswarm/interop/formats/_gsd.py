"""GSD files in HOOMD-blue's schema, through the gsd package."""

import os
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError, import_extra
from fastswarm._base.formats import refuse_newer
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, Selection, require_room

# The version of what is logged below: GSD has no place for an origin, or for a time.
_VERSION = 1
_LOG_VERSION, _LOG_ORIGIN, _LOG_TIME = (
    f"fastswarm/{name}" for name in ("format_version", "origin", "time")
)
_POSITION = "particles/position"
_MOST_AT_ORIGIN = 10_000


def read_gsd(path: PathLike, request: Selection) -> Frames:
    # By chunks, because gsd.hoomd fills in every property of as many particles as a file claims.
    with import_extra("gsd.fl", "gsd").open(os.fspath(path), "r") as file:
        if file.schema != "hoomd":
            raise InputError(f"{path} has the schema {file.schema!r}, and not HOOMD-blue's")

        def chunk(frame: int, name: str, default: Any = None) -> Any:
            """What a frame leaves out is as in frame 0, or else has its default."""
            source = next((i for i in (frame, 0) if file.chunk_exists(i, name)), None)
            return default if source is None else file.read_chunk(source, name)

        require_room(path, (file.nframes,))
        frames = range(file.nframes)
        counts = [int(chunk(i, "particles/N", [0])[0]) for i in frames]
        require_room(path, (len(counts), max(counts, default=0)))
        for i, count in enumerate(counts):
            stored = file.chunk_exists(i, _POSITION)
            inherited = count == counts[0] and file.chunk_exists(0, _POSITION)
            # Positions that are all zero are left out, but no large swarm is all in one place.
            if count > (os.path.getsize(path) if stored or inherited else _MOST_AT_ORIGIN):
                raise InputError(
                    f"{path}: frame {i} claims {count:,} particles, but lacks their positions"
                )
        points = np.full((len(counts), max(counts, default=0), 2), np.nan)
        for i, count in enumerate(counts):
            refuse_newer(path, "export", int(chunk(i, f"log/{_LOG_VERSION}", [0])[0]), _VERSION)
            block = chunk(i, _POSITION, ())
            if len(block) != count and not file.chunk_exists(i, _POSITION):
                block = np.zeros((count, 2))
            if len(block) != count:
                raise ValueError(f"frame {i} has {len(block):,} positions for {count:,} particles")
            points[i, :count] = block[:, :2] if count else 0
            points[i] += chunk(i, f"log/{_LOG_ORIGIN}", 0.0)
        times = [chunk(i, f"log/{_LOG_TIME}") for i in frames]
        if all(time is not None for time in times):
            return Frames(points, np.ravel(times), "time")
        return Frames(
            points, np.array([int(chunk(i, "configuration/step", [0])[0]) for i in frames]), "step"
        )


def write_gsd(path: PathLike, points: Array, times: Array, bounds: Array, radii: Array) -> None:
    """Write (frames, n, 2) points with (n,) radii in a box that holds `bounds`, less any NaN."""
    hoomd = import_extra("gsd.hoomd", "gsd")
    # GSD's box is centred on the origin and periodic. The margin keeps a point on the upper wall
    # from wrapping round to the lower one.
    origin, (width, height) = bounds.mean(axis=0), (bounds[1] - bounds[0]) * (1 + 1e-6)
    # Points are drawn small: left out, their diameter would be 1 whatever the units.
    diameters = np.where(radii > 0, 2 * radii, max(width, height) / 200)
    # Single precision is what viewers, and gsd before version 5, can read.
    with hoomd.open(os.fspath(path), "w") as trajectory:
        for step, (block, time) in enumerate(zip(points, times, strict=True)):
            present = ~np.isnan(block[:, 0])
            block = block[present]
            frame = hoomd.Frame()
            frame.configuration.step = step
            frame.configuration.dimensions = 2
            frame.configuration.box = [width, height, 0, 0, 0, 0]
            frame.particles.N = len(block)
            frame.particles.position = np.column_stack([block - origin, np.zeros(len(block))])
            frame.particles.diameter = diameters[present]
            frame.log[_LOG_VERSION] = np.array([_VERSION], np.uint32)
            frame.log[_LOG_ORIGIN] = origin
            frame.log[_LOG_TIME] = np.array([time])
            trajectory.append(frame)
