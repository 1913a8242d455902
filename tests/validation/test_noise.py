"""Noisy discs against the law of independent particles, and against Metropolis sampling.

Limits are about four standard errors wide.
"""

import numpy as np
import pytest

import fastswarm as fs
from validation import equilibrium


@pytest.mark.parametrize(("dt", "tolerance"), [(4, 0.01), (0.002, 0.01), (4, 0.002), (4, 0.05)])
@pytest.mark.parametrize(
    ("wall", "speed"), [(fs.Coulomb(0.6), 0.4), (fs.Coulomb(2), 0.0), (fs.NoSlip(), 0.0)], ids=str
)
def test_noise_leaves_the_mean_slide_alone(wall, speed, dt, tolerance):
    found, _ = equilibrium.sliding(wall, (1, -1), 0.1, dt, tolerance=tolerance)
    assert found == pytest.approx(speed, abs=0.02)


@pytest.mark.parametrize("noise", [0.1, 0.4])
def test_a_layer_slows_noisy_discs_as_it_does_independent_particles(noise):
    wall = fs.BoundaryLayer(0.5)
    alone, _ = equilibrium.sliding(wall, (1, -0.3), noise, 0.01, n=1024, collisions=False)
    assert equilibrium.sliding(wall, (1, -0.3), noise, 4, n=1024)[0] == pytest.approx(
        alone, abs=0.03
    )


@pytest.mark.parametrize("collisions", [True, False])
@pytest.mark.parametrize("dt", [4, 0.002])
def test_hopping_in_a_layer_gives_the_speed_at_the_barometric_gaps(dt, collisions):
    """Gaps are exponential with the mean 0.005, so `s (2 - s)` has the mean `2 m - 2 m^2`."""
    m, wall = 0.005 / 0.2, fs.BoundaryLayer(0.2)
    found, _ = equilibrium.sliding(wall, (1, -1), 0.1, dt, n=1024, collisions=collisions)
    assert found == pytest.approx(2 * m - 2 * m * m, abs=0.012)


@pytest.mark.parametrize("wall", [fs.Coulomb(0.6), fs.NoSlip()], ids=str)
def test_friction_does_not_damp_diffusion_along_the_wall(wall):
    assert equilibrium.sliding(wall, (0, -1), 0.1, 4, n=2048)[1] == pytest.approx(1, abs=0.13)


@pytest.mark.parametrize("noise", [0.1, 0.3])
def test_noise_hardly_speeds_up_a_sliding_pile(noise):
    assert equilibrium.sliding_pile((1, -1), noise) == pytest.approx(
        equilibrium.sliding_pile((1, -1), 0), abs=0.04
    )


@pytest.mark.parametrize("pieces", [1, 50])
@pytest.mark.parametrize("length", [0.002, 0.05])
def test_the_gap_to_the_floor_is_barometric(length, pieces):
    assert equilibrium.barometric(length, pieces) == pytest.approx(1, abs=0.04)


def test_a_dense_fluid_presses_on_the_walls_as_hard_discs_do():
    assert equilibrium.pressure(0.6, 5.0, samples=8000) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("radius", [0.5, np.tile([0.5, 0.36], 20)], ids=["equal", "mixed"])
def test_a_sediment_stands_as_high_as_boltzmann_says(radius):
    found = equilibrium.sediment(0.3, 30.0, radius, samples=4000)
    assert found == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize("radius", [0.0, 0.5])
def test_a_command_of_millions_of_draws_is_carried_out(radius):
    swarm = fs.Swarm([(1, 1)], fs.Box(2, 2), fs.Coulomb(0), radius, noise=1.0)
    swarm.step((0, -10), 700 if radius else 42_000)
    assert swarm.positions[0, 1] < radius + 0.6
