"""The two engines behind `Swarm`: independent particles and colliding discs.

An engine is never changed. Running one returns another, so an interrupted run loses nothing, and a
copy or a snapshot of positions needs no copying.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.swarm._disc_engine import DiscEngine
from fastswarm.swarm._point_engine import PointEngine

Engine = PointEngine | DiscEngine


def replica_of(engine: Engine, r: int) -> Engine:
    """One replica alone, which continues as it would have in the batch."""
    arrays = {name: getattr(engine, name) for name in engine.PER_REPLICA}
    own: dict[str, Any] = {k: None if a is None else a[r : r + 1] for k, a in arrays.items()}
    noise = engine.noise._replace(first_replica=engine.noise.first_replica + r)
    return replace(engine, noise=noise, **own)


def joined(engines: Sequence[Engine]) -> Engine:
    """The inverse of `replica_of`, for all the replicas in order."""
    first = engines[0]
    names = [name for name in first.PER_REPLICA if getattr(first, name) is not None]
    arrays: dict[str, Any] = {k: np.concatenate([getattr(e, k) for e in engines]) for k in names}
    return replace(first, **arrays)


def with_replicas(engine: Engine, rows: Array, fresh: Engine) -> Engine:
    """The engine with these replicas begun anew. The noise's counters run on, so none repeats."""
    arrays = {}
    for name in set(engine.PER_REPLICA) - {"gains", "ticks"}:
        arrays[name] = getattr(engine, name).copy()
        arrays[name][rows] = getattr(fresh, name)
    return replace(engine, **arrays)
