"""GSD files in HOOMD-blue's schema, through the gsd package."""

import os

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError, import_extra
from fastswarm._base.text import PathLike
from fastswarm.interop._frames import Frames, require_room

# The version of what is logged below: GSD has no place for an origin, or for a time.
_VERSION = 1
_LOG_VERSION, _LOG_ORIGIN, _LOG_TIME = (
    f"fastswarm/{name}" for name in ("format_version", "origin", "time")
)


def read_gsd(path: PathLike) -> Frames:
    hoomd = import_extra("gsd.hoomd", "gsd")
    blocks, steps, times = [], [], []
    most = 0
    with hoomd.open(os.fspath(path), "r") as trajectory:
        for frame in trajectory:
            most = max(most, int(frame.particles.N))
            require_room(path, (len(trajectory), most))
            if (version := int(frame.log.get(_LOG_VERSION, [0])[0])) > _VERSION:
                raise InputError(
                    f"{path} has fastswarm's export format {version}, but this fastswarm reads up "
                    f"to {_VERSION}. Upgrade fastswarm."
                )
            origin = frame.log.get(_LOG_ORIGIN, 0.0)
            blocks.append(frame.particles.position[:, :2].astype(np.float64) + origin)
            steps.append(frame.configuration.step)
            times += list(frame.log.get(_LOG_TIME, []))
    points = np.full((len(blocks), most, 2), np.nan)
    for slots, block in zip(points, blocks, strict=True):
        slots[: len(block)] = block
    if len(times) == len(blocks):
        return Frames(points, np.array(times), "time")
    return Frames(points, np.array(steps), "step")


def write_gsd(path: PathLike, points: Array, times: Array, bounds: Array, radius: float) -> None:
    """Write (frames, n, 2) points, less those that are NaN, in a box that holds `bounds`."""
    hoomd = import_extra("gsd.hoomd", "gsd")
    # GSD's box is centred on the origin and periodic. The margin keeps a point on the upper wall
    # from wrapping round to the lower one.
    origin, (width, height) = bounds.mean(axis=0), (bounds[1] - bounds[0]) * (1 + 1e-6)
    # Points are drawn small: left out, their diameter would be 1 whatever the units.
    diameter = 2 * radius or max(width, height) / 200
    # Single precision is what viewers, and gsd before version 5, can read.
    with hoomd.open(os.fspath(path), "w") as trajectory:
        for step, (block, time) in enumerate(zip(points, times, strict=True)):
            block = block[~np.isnan(block[:, 0])]
            frame = hoomd.Frame()
            frame.configuration.step = step
            frame.configuration.dimensions = 2
            frame.configuration.box = [width, height, 0, 0, 0, 0]
            frame.particles.N = len(block)
            frame.particles.position = np.column_stack([block - origin, np.zeros(len(block))])
            frame.particles.diameter = np.full(len(block), diameter)
            frame.log[_LOG_VERSION] = np.array([_VERSION], np.uint32)
            frame.log[_LOG_ORIGIN] = origin
            frame.log[_LOG_TIME] = np.array([time])
            trajectory.append(frame)
