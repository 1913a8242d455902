"""Discs that pour through a hopper, against another engine."""

import numpy as np
import pytest

from benchmarks import scenes
from benchmarks.compare.engines import Fastswarm, Pymunk

FINE = {"step": 0.015, "relaxation": 0.1, "iterations": 10, "bias": 0.6, "slop": 0.002, "cell": 0}


def outflow(build, seeds):
    """The mean number of discs below the funnel after each of the first two moves."""
    counts = []
    for seed in seeds:
        scene = scenes.hopper(144, seed)
        engine = build(scene, scenes.MU)
        for move in scene.moves[:2]:
            engine.move(move)
            counts.append((engine.positions()[:, 1] < scene.ramps[0][0, 1]).sum())
    return np.reshape(counts, (-1, 2)).mean(axis=0)


def test_as_many_discs_leave_as_in_pymunk():
    theirs = outflow(lambda scene, mu: Pymunk(scene, mu, **FINE), range(4))
    assert 5 < theirs[0] < theirs[1] < 134
    assert outflow(Fastswarm, range(16)) == pytest.approx(theirs, abs=3.5)
