"""Small piles against differential equations, and against one exact projection in each step."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastswarm as fs
from validation import few_discs
from validation.projection import hard_discs

CASES = {
    "held": (few_discs.off_a_held_disc(0.3, 1.5), 1.5),
    "sliding": (few_discs.off_a_sliding_disc(0.2, 1.0, 0.0), 1.0),
    "rubbing": (few_discs.off_a_sliding_disc(0.3, 1.0, 0.2), 1.0),
    "wedging": (few_discs.between_two(0.55, 1.0, 0.0), 1.0),
    "wedging-rubbing": (few_discs.between_two(0.55, 1.0, 0.1), 1.0),
}


@pytest.mark.parametrize("tolerance", [0.01, 0.001])
@pytest.mark.parametrize("pieces", [1, 77, 5000])
@pytest.mark.parametrize("name", CASES)
def test_the_error_is_about_one_tolerance_however_time_is_cut(name, pieces, tolerance):
    case, time = CASES[name]
    assert np.abs(case[2] - case[0]).max() > 0.1
    assert few_discs.miss(case, time, pieces, tolerance=tolerance) < 2 * tolerance


@pytest.mark.parametrize("radii", [(5.0, 0.5), (0.5, 2.0)])
def test_a_disc_slides_round_one_of_another_size(radii):
    case = few_discs.off_a_held_disc(0.3, sum(radii), radii)
    assert few_discs.miss(case, sum(radii), radius=radii) < 0.02


@pytest.mark.parametrize("pieces", [1, 100])
@pytest.mark.parametrize("angle", [3e-5, 1e-9])
def test_a_disc_barely_off_balance_falls(angle, pieces):
    starts = [(30, 0.5), (30 + math.sin(angle), 0.5 + math.cos(angle))]
    swarm = fs.Swarm(starts, few_discs.HALL, fs.NoSlip(), 0.5)
    swarm.run([(0, -1)] * pieces, 60 / pieces)
    assert_allclose(swarm.positions, [(30, 0.5), (31, 0.5)], rtol=0, atol=0.02)


@pytest.mark.parametrize(
    ("mu", "radius"), [(0.0, 0.5), (0.4, 0.5), (0.0, np.linspace(0.3, 0.8, 7))], ids=str
)
def test_a_small_pile_follows_the_exact_projection(mu, radius):
    arena, moves = fs.Polygon([(0, 0), (5, -0.5), (5.5, 4), (1, 4.5)]), [(1.0, -2.0), (-0.8, -0.3)]
    misses = []
    for starts in fs.layouts.scattered(7, arena, radius=radius, replicas=2):
        swarm = fs.Swarm(starts, arena, fs.Coulomb(mu), radius)
        swarm.run(moves)
        exact = hard_discs(starts, radius, arena.vertices, mu, moves, 0.02)
        misses.extend(np.hypot(*(swarm.positions - exact).T))
    assert np.median(misses) < 0.02
    assert np.mean(misses) < 0.05


def test_a_smooth_floor_takes_no_momentum_along_it():
    box = fs.Box(200, 30)
    starts = fs.layouts.grid(80, box, pitch=1.2, radius=0.5, jitter=1, center=(100, 8))
    factors = np.random.default_rng(0).uniform(0.5, 1.5, 80)
    swarm = fs.Swarm(starts, box, fs.Coulomb(0), 0.5, speed_factor=factors)
    swarm.step((0.5, -1), 20)
    assert swarm.positions[:, 1].max() < 5
    assert (swarm.positions - starts)[:, 0].mean() == pytest.approx(10 * factors.mean(), abs=1e-3)
