"""The random streams, and that no result depends on which lane a particle is in."""

import numpy as np
import pytest
from numba import njit

import fastswarm as fs
from fastswarm.kernels.common.random_streams import philox4, words
from fastswarm.kernels.compiler.simd import lane, like, ramp


@njit
def four_words(a, b, c, d, key):
    return philox4(a, b, c, d, key)


@njit
def two_words(a, b, key):
    first, second = words(like(ramp(np.int32), a), (b, key))
    return lane(first, 3), lane(second, 3)


def test_philox_gives_the_known_answers_of_random123():
    assert two_words(0, 0, 0) == (0xFF1DAE59, 0x6CD10DF2)
    assert two_words(0xFFFFFFFF, 0xFFFFFFFF, 0xFFFFFFFF) == (0x2C3F628B, 0xAB4FD7AD)
    assert two_words(0x243F6A88, 0x85A308D3, 0x13198A2E) == (0xDD7CE038, 0xF62A4C12)
    assert four_words(0, 0, 0, 0, 0) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    pi = (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344, 0x299F31D0A4093822)
    assert four_words(*pi) == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)


@pytest.mark.parametrize(
    ("noise", "dtype"), [(0.0, "float64"), (0.0, "float32"), (0.004, "float64")]
)
@pytest.mark.parametrize(
    ("arena", "wall"),
    [
        (fs.Box(1, 1), fs.Coulomb(0.6)),
        (fs.Box(1, 1), fs.BoundaryLayer(0.1)),
        (fs.Circle(0.5), fs.BoundaryLayer(0.1, slip=0.2)),
        (fs.Polygon([(0, 0), (1, 0), (0.3, 0.9)]), fs.Coulomb(0.3)),
        (fs.Polygon([(0, 0), (1, 0), (0.3, 0.9)]), fs.BoundaryLayer(0.1)),
    ],
)
def test_a_long_run_sorts_its_particles_and_still_has_the_bits_of_stepping(
    arena, wall, noise, dtype
):
    inputs = np.random.default_rng(0).normal(0, 0.02, (530, 2))
    start = fs.layouts.uniform(150, arena, seed=1)
    run = fs.Swarm(start, arena, wall, noise=noise, dtype=dtype)
    stepped = run.copy()
    run.run(inputs)
    for u in inputs:
        stepped.step(u)
    np.testing.assert_array_equal(run.positions, stepped.positions)
