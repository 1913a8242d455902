"""The replicas still to run, cut into shards as their cost becomes known.

A replica's numbers do not depend on its batch, so shards can be sized by the clock.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from fastswarm._base.checks import Array
from fastswarm.study._shard import Shard

# A shard should last long enough to hide its overhead, and be a small loss in a crash. It grows
# with the age of the run, so that a night on a cluster does not leave millions of files.
_SHORTEST, _USUAL, _LONGEST = 0.05, 0.5, 30.0  # seconds
_SHARE_OF_RUN = 0.02
# One quick replica says little about the rest, so a point's shards grow by at most this factor.
_GROWTH = 32


class ShardQueue:
    def __init__(
        self,
        points: int,
        replicas: int,
        done: Sequence[Shard],
        limit: Callable[[int, int], int],
    ) -> None:
        """`done` is in order, without overlaps. `limit(point, start)` is the largest batch."""
        self._limit = limit
        self._gaps: list[deque[range]] = [deque([range(replicas)]) for _ in range(points)]
        self._left = np.full(points, replicas, np.int64)
        for shard in done:
            rest = self._gaps[shard.point].pop()
            parts = range(rest.start, shard.start), range(shard.stop, rest.stop)
            self._gaps[shard.point].extend(filter(None, parts))
            self._left[shard.point] -= shard.size
        self._waiting = self._left.copy()
        self._timed = np.zeros(points)
        self._seconds = np.zeros(points)
        # One replica of every point goes first: it times the point, and shows its errors early.
        self._probes = deque(np.flatnonzero(self._left).tolist())
        self._points = self._probes.copy()
        self._began = time.monotonic()
        self.total = replicas * points

    @property
    def done(self) -> int:
        return self.total - int(self._left.sum())

    def take(self, workers: int) -> Shard | None:
        """The next shard to run, or None when all have been handed out."""
        if self._probes:
            return self._cut(self._probes.popleft(), 1)
        while self._points and not self._gaps[self._points[0]]:
            self._points.popleft()
        if not self._points:
            return None
        point = self._points[0]
        if not self._timed[point]:
            return self._cut(point, 1)
        costs = self._costs()
        age = time.monotonic() - self._began
        seconds = min(max(_USUAL, _SHARE_OF_RUN * age), _LONGEST)
        # Shards shrink towards the end, so that the workers finish together.
        seconds = min(seconds, max(_SHORTEST, (costs * self._waiting).sum() / (2 * workers)))
        size = min(seconds / costs[point], _GROWTH * self._timed[point])
        return self._cut(point, max(1, int(size)))

    def _cut(self, point: int, size: int) -> Shard:
        gap = self._gaps[point].popleft()
        size = min(size, self._limit(point, gap.start))
        if rest := gap[size:]:
            self._gaps[point].appendleft(rest)
        shard = Shard(point, gap.start, gap[:size].stop)
        self._waiting[point] -= shard.size
        return shard

    def finish(self, shard: Shard, seconds: float) -> None:
        self._left[shard.point] -= shard.size
        self._timed[shard.point] += shard.size
        self._seconds[shard.point] += max(seconds, 1e-6)

    def _costs(self) -> Array:
        """Seconds a replica for each point; the average of the others for one not yet timed."""
        known = self._timed > 0
        costs = self._seconds / np.maximum(self._timed, 1)
        return np.where(known, costs, costs[known].mean())

    def seconds_left(self, workers: int) -> float | None:
        if not self._timed.any():
            return None
        busy = max(1, min(workers, self.total - self.done))
        return float((self._costs() * self._left).sum()) / busy
