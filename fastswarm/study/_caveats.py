"""Reasons to doubt a result's numbers, found from its file."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.version import __version__
from fastswarm.interop import RESULT_VERSION, ResultFile
from fastswarm.study._toml import label

_BLOCK_VALUES = 2**19


class UndefinedCorrelationWarning(RuntimeWarning):
    """A summary left out swarms that have no correlation."""


def find_caveats(result: ResultFile, tolerances: Sequence[float]) -> Iterator[str]:
    if result.version < RESULT_VERSION:
        yield (
            f"This result is from {older_version(result)}. To recompute it and keep this file, "
            f"run its scenario with another output."
        )
    with result.opened() as file:
        yield from _broken_promise(result, file, np.array(tolerances))
        yield from _identical_replicas(result, file)


def older_version(result: ResultFile) -> str:
    return (
        f"an older fastswarm, {result.fastswarm_version}, and {__version__} may give other "
        f"numbers; docs/upgrading.md says which kinds were wrong"
    )


def at_points(result: ResultFile, flagged: Array) -> str:
    """Where in the sweep something holds, to end a clause."""
    if not result.swept:
        return ""
    first = int(flagged.argmax())
    values = label({key: column.tolist()[first] for key, column in result.swept.items()})
    count = int(flagged.sum())
    return f" at {values}" + f" and {count - 1:,} more point(s)" * (count > 1)


def _by_point(dataset: Any, reduce: Callable[[Array, slice], Array], replicas: int) -> Array:
    """(point,): `reduce` of the first `replicas` of each point, read a block at a time."""
    step = max(1, _BLOCK_VALUES // (replicas * int(np.prod(dataset.shape[2:]))))
    spans = (slice(first, first + step) for first in range(0, len(dataset), step))
    return np.concatenate([reduce(dataset[span, :replicas], span) for span in spans])


def _broken_promise(result: ResultFile, file: Any, tolerances: Array) -> Iterator[str]:
    limits = tolerances[:, None]
    overlap, replicas = file["overlap"], result.replicas
    broken = _by_point(overlap, lambda rows, span: (rows > limits[span]).sum(axis=1), replicas)
    if broken.any():
        worst = _by_point(overlap, lambda rows, _: rows.max(axis=1), replicas)[broken > 0].max()
        yield (
            f"Discs overlap by more than the tolerance in "
            f"{broken.sum():,} of {replicas * result.points:,} replica(s)"
            f"{at_points(result, broken > 0)}, by up to {worst:.3g} of a diameter. Those swarms "
            f"are too compressed; the array 'overlap' shows which they are."
        )


def _all_equal(rows: Array, _: slice) -> Array:
    same = (rows == rows[:, :1]) | np.isnan(rows)
    return same.reshape(len(rows), -1).all(axis=1)


def _identical_replicas(result: ResultFile, file: Any) -> Iterator[str]:
    if result.replicas == 1:
        return
    identical = np.ones(result.points, bool)
    # Different swarms can end in one corner, so two replicas must also agree along the way.
    checks = [(f"final_{name}", result.replicas) for name in ("mean_x", "mean_y", "var_x", "var_y")]
    for name, replicas in (*checks, ("mean_x", 2), ("mean_y", 2)):
        identical &= _by_point(file[name], _all_equal, replicas)
        if not identical.any():
            return
    yield (
        f"All {result.replicas:,} replicas are identical{at_points(result, identical)}, so their "
        f"spread and intervals say nothing of a real swarm. To make them differ, set start.jitter "
        f"or swarm.noise, or use a random layout."
    )
