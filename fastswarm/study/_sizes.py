"""Radii that differ from disc to disc, drawn anew for each replica."""

import math
from typing import NamedTuple

import numpy as np

from fastswarm._base.checks import Array
from fastswarm._base.errors import InputError
from fastswarm._base.seeds import Purpose, stream
from fastswarm.arena import checked_radii
from fastswarm.study._schema_scene import SwarmTable


class Sizes(NamedTuple):
    radii: tuple[float, ...]
    counts: tuple[int, ...]  # of the discs with each radius
    # Each radius is then scaled by 1 + U(-reach, reach). A bounded draw lets one check of the
    # start hold for every replica.
    reach: float = 0.0
    shuffled: bool = True

    @property
    def mixed(self) -> bool:
        return self.reach > 0 or len(set(self.radii)) > 1

    @property
    def mean(self) -> float:
        equal = len(set(self.radii)) == 1
        return self.radii[0] if equal else float(np.average(self.radii, weights=self.counts))

    def draw(self, seed: int, first: int, count: int) -> float | Array:
        """(count, n) for the replicas from `first` on, or a number if all discs are equal."""
        if not self.mixed:
            return self.radii[0]
        drawn = np.tile(np.repeat(self.radii, self.counts), (count, 1))
        for replica, radii in enumerate(drawn, first):
            random = stream(seed, replica, Purpose.RADIUS)
            # First, so that common random numbers give the same factors for any list of radii.
            factors = 1 + self.reach * random.uniform(-1, 1, len(radii))
            if self.shuffled:
                random.shuffle(radii)
            radii *= factors
        return drawn

    def largest(self) -> "Sizes":
        """Every disc as large as it can be drawn."""
        if self.shuffled:
            return Sizes((max(self.radii) * (1 + self.reach),), (sum(self.counts),))
        return self._replace(radii=tuple(r * (1 + self.reach) for r in self.radii), reach=0.0)


def build_sizes(table: SwarmTable, n: int, positions_given: bool) -> Sizes:
    radii = np.array(table.radii or [table.radius])
    if len(radii) > n:
        raise InputError(f"swarm.radii lists {len(radii):,} sizes, but there are {n:,} discs")
    counts = _apportion(n, np.array(table.shares or np.ones(len(radii))))
    radii, counts, reach = radii[counts > 0], counts[counts > 0], math.sqrt(3) * table.radius_spread
    checked_radii([float(radii.min()) * (1 - reach), float(radii.max()) * (1 + reach)], 2, None)
    in_order = positions_given and table.shares is None and len(radii) == n
    return Sizes(tuple(radii.tolist()), tuple(counts.tolist()), reach, not in_order)


def _apportion(n: int, shares: Array) -> Array:
    """Whole numbers that sum to n, by the method of largest remainders."""
    shares = shares / shares.max()
    quotas = n * shares / shares.sum()
    counts = quotas.astype(np.int64)
    counts[np.argsort(counts - quotas, kind="stable")[: n - counts.sum()]] += 1
    return counts
