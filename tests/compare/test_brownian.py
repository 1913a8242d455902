"""The sediment's check must pass hard discs in equilibrium, and fail what is not."""

from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad

from benchmarks import scenes
from benchmarks.compare import brownian, equilibrium
from benchmarks.compare.accuracy import Run, moment_error


def test_the_stored_reference_is_what_metropolis_sampling_gives():
    found, _ = equilibrium.sampled(300)
    miss = np.subtract(found.moments, scenes.SETTLED.moments) / scenes.SETTLED.allowances
    assert np.all(np.abs(miss) < [1, 1.5, 1.5, 1.5, 2.5])  # about four standard errors
    assert found.allowances == pytest.approx(scenes.SETTLED.allowances, rel=0.6)


class Altered(brownian.NoisyFastswarm):
    def __init__(self, scene, mu, input_gain):
        super().__init__(scene, mu)
        self.input_gain = input_gain

    def move(self, displacement):
        self.swarm.step((0, -self.input_gain), -displacement[1])


def test_a_pressure_that_is_a_tenth_too_low_is_refused():
    assert 1.5 < moment_error(partial(Altered, input_gain=1 / 0.9), scenes.BROWNIAN) < 4


def test_a_springs_give_is_barker_and_hendersons_integral():
    integral, _ = quad(lambda x: np.exp(-50 * x**2 / 2 / brownian.TEMPERATURE), 0, np.inf)
    assert brownian.give(50) == pytest.approx(integral)


def test_soft_discs_may_overlap_but_not_be_lost():
    overlapping = Run(1.0, 0.2, 0.3, 0.1, 4, hard=False)
    assert overlapping.accurate
    assert not overlapping._replace(hard=True).accurate
    assert not overlapping._replace(largest=1.0).accurate
