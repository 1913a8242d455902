"""The list of close pairs, and the measure of how long it stays valid."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from fastswarm.kernels.compiler.decorators import kernel
from fastswarm.kernels.discs.bodies import mark_spread
from fastswarm.kernels.discs.broad_phase import find_pairs
from fastswarm.kernels.discs.workspace import search_space, workspace

SEEDS = st.integers(0, 2**32)


@kernel
def listed(positions, excess, reach, discs):
    return find_pairs(positions, excess, reach, discs)


@kernel
def spread(bodies, n, walls):
    return mark_spread(bodies, n, walls)


@given(SEEDS, st.integers(2, 150), st.floats(0.01, 0.6))
def test_each_pair_within_reach_is_listed_once(seed, n, reach):
    rng = np.random.default_rng(seed)
    positions, excess = rng.random((n, 2)), rng.uniform(0, reach / 4, n)
    discs, _ = search_space(n, n * n + 16)
    count = listed(positions, excess, reach, discs)
    found = np.sort(discs.ids[[discs.first[:count], discs.second[:count]]], axis=0)
    i, j = np.triu_indices(n, 1)
    near = pdist(positions) < reach + excess[i] + excess[j]
    assert sorted(found.T.tolist()) == np.c_[i, j][near].tolist()


@given(SEEDS, st.integers(1, 70))
def test_the_spread_bounds_every_relative_move_closely(seed, n):
    rng, bodies = np.random.default_rng(seed), workspace(n, 4).bodies
    bodies.now[:n] = rng.normal(size=(n, 2)) @ rng.normal(0, 0.1, (2, 2)) + rng.normal(0, 0.2, 2)
    walls = tuple(rng.normal(0, 0.2, 2))
    greatest = pdist(np.vstack([bodies.now[:n], walls, (0, 0)])).max()
    assert 0.99999 * greatest < spread(bodies, n, walls) < 1.02 * greatest
    assert (bodies.mark == bodies.now).all()
