"""A shard of replicas, and the arrays that a study records for it."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastswarm._base.checks import Array

MOMENTS = ("mean_x", "mean_y", "var_x", "var_y", "cov_xy", "correlation")
SERIES = (*MOMENTS, "share")
OUTCOMES = ("success", "error", "arrived", "time_to_goal")


class Field(NamedTuple):
    """A dataset of shape `(points, replicas, *shape)`, kept for a point's first `replicas`."""

    name: str
    dims: tuple[str, ...]
    replicas: int
    shape: tuple[int, ...] = ()
    dtype: str = "<f8"

    @property
    def row_bytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize


class Shard(NamedTuple):
    """Replicas `start` to `stop - 1` of one point: the unit of work and of storage."""

    point: int
    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.stop - self.start

    def rows(self, field: Field) -> int:
        return max(0, min(self.stop, field.replicas) - self.start)


@dataclass(frozen=True, eq=False)
class Record:
    """What a study keeps. A shard's payload is its rows of each field in turn, as raw bytes."""

    every: float
    times: Array
    fields: tuple[Field, ...]

    @property
    def traced(self) -> int:
        """How many replicas of each point have their trajectories kept."""
        return sum(field.replicas for field in self.fields if field.name == "positions")

    def bytes_of(self, shard: Shard) -> int:
        return sum(shard.rows(field) * field.row_bytes for field in self.fields)

    def split(self, shard: Shard, payload: Any) -> dict[str, Array]:
        """Each field's rows, as a view of the payload."""
        arrays, offset = {}, 0
        for field in self.fields:
            rows = shard.rows(field)
            count = rows * math.prod(field.shape)
            flat = np.frombuffer(payload, field.dtype, count, offset)
            arrays[field.name] = flat.reshape(rows, *field.shape)
            offset += flat.nbytes
        return arrays
