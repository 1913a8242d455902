"""`fastswarm relay place`."""

import dataclasses

import numpy as np
from scipy.spatial.distance import cdist

from fastswarm.hardware import Rig
from fastswarm.hardware._rig import EXAMPLE
from fastswarm.interop import read_schedule

GOALS = np.array([[0.45, 0.3], [0.5, 0.36]])


def test_the_log_takes_the_simulated_robots_to_their_goals(cli, tmp_path):
    done = cli(
        "relay", "place", *GOALS.ravel(), "--speedup", "inf", "--log", "log.csv", "--must-reach"
    )
    assert done.stdout.endswith("goal reached\n")
    inputs, dt = read_schedule(tmp_path / "log.csv")
    assert dt[1:-2].min() > 1 - 1e-6

    # The same seed and the same steps give the same noise.
    rig = dataclasses.replace(Rig.load(EXAMPLE), robots=2)
    with rig.connect() as lights:
        lights.swarm.run(np.repeat(inputs, np.rint(dt / 0.25).astype(int), axis=0), 0.25)
    assert cdist(lights.swarm.positions, GOALS).min(axis=0).max() <= 0.01


def test_a_miss_is_an_error_on_request(cli):
    options = ("relay", "place", *GOALS.ravel(), "--source", "-", "--must-reach")
    done = cli(*options, input="0.45 0.3 0.5 0.41\n", code=1)
    assert "within 50.0 mm" in done.stdout
    assert done.stdout.endswith("goal not reached: the positions ended\n")


def test_goals_are_counted(cli):
    assert "not 3 numbers" in cli("relay", "place", 0.1, 0.2, 0.3, code=1).stderr
