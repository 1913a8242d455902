"""The model's rules, on random scenes and on those that are hardest for them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastswarm as fs
from validation import rules
from validation.random_scenes import random_scene


@pytest.mark.parametrize("first", [0, 30, 5050])
def test_random_scenes_keep_every_rule(first):
    for seed in range(first, first + 30):
        figures, warned = rules.check(random_scene(seed))
        assert not rules.broken(figures), seed
        assert not warned, seed


def test_a_noisy_disc_caught_between_two_no_slip_walls_is_not_thrown_out():
    post = fs.Circle(0.57, (5, 4))
    maze = fs.Maze(
        fs.Box(10, 10), [post, [(3.9, 5.5), (0, 4), (0, 6)], [(5.4, 5.52), (9, 5), (9, 7)]]
    )
    starts = np.tile((4.65, 5.2), (200, 1, 1))
    swarm = fs.Swarm(starts, maze, fs.NoSlip(), 0.5, noise=0.3)
    seen = swarm.run([(1, 0), (0, -1), (-1, -0.5)], 2, every=0.05, record="positions").positions
    assert maze.clearance(seen).min() > 0.5 - 1e-9
    assert np.abs(np.diff(seen, axis=0)).max() < 1.5


def test_the_rules_catch_an_engine_that_is_too_fast(monkeypatch):
    step = fs.Swarm.step
    monkeypatch.setattr(fs.Swarm, "step", lambda swarm, u, dt: step(swarm, u, 1.1 * dt))
    found = [rules.broken(rules.check(random_scene(seed))[0]) for seed in range(12)]
    assert {"speed", "alone"} <= set().union(*found)


@pytest.mark.parametrize("maze", [False, True])
def test_a_disc_reaches_the_tip_of_a_sharp_corner_while_others_press(maze):
    wedge = fs.Polygon([(0, 0), (100, -5), (100, 5)])
    starts = [(11.2, 0), (90, 0), (89, 0)]
    swarm = fs.Swarm(
        starts, fs.Maze(wedge) if maze else wedge, fs.Coulomb(0), 0.5, speed_factor=[1, 1, 0]
    )
    swarm.run([(-1, -0.01)] * 6, 0.5)
    assert_allclose(swarm.positions[0], (0.5 / math.sin(math.atan(0.05)), 0), rtol=0, atol=0.02)


def test_discs_pinned_with_an_overlap_store_no_force():
    starts = [(100, 0.5), (100.991, 0.5), (100.5, 1.38)]
    swarm = fs.Swarm(starts, fs.Box(200, 20), fs.NoSlip(), 0.5)
    swarm.run([(0.1, -1)] * 30)
    before = swarm.positions
    swarm.run([(1, -0.01), (1, 0.01)], 0.05)
    assert np.linalg.norm(swarm.positions - before) <= 0.1 * math.sqrt(3)


@pytest.mark.parametrize("wall", [fs.NoSlip(), fs.Coulomb(100)], ids=str)
def test_a_slowly_turning_input_shoots_no_disc(wall):
    bowl, angles = fs.Circle(12), np.arange(600) * 0.005
    swarm = fs.Swarm(fs.layouts.scattered(144, bowl, radius=0.5, replicas=2), bowl, wall, 0.5)
    seen = swarm.run(np.c_[np.cos(angles), np.sin(angles)], 0.1, every=0.1, record="positions")
    assert np.linalg.norm(np.diff(seen.positions, axis=0), axis=-1).max() < 0.4


@pytest.mark.parametrize("dt", [1e-14, 1e-9, 1e-5])
def test_tiny_inputs_leave_a_settled_pile_where_it_is(dt):
    box = fs.Box(15, 50)
    swarm = fs.Swarm(fs.layouts.scattered(300, box, radius=0.5), box, fs.NoSlip(), 0.5)
    swarm.step((0, -1), 80)
    before = swarm.positions
    swarm.run([(0, -1)] * 300, dt)
    assert_allclose(swarm.positions, before, rtol=0, atol=1e-6 + 300 * dt)


@pytest.mark.parametrize(("degrees", "mu"), [(5, 0.0), (2, 0.0), (2, 0.6)])
def test_a_narrow_wedge_keeps_the_promise_on_overlap(degrees, mu):
    slope = math.tan(math.radians(degrees / 2))
    length = 1.3 * math.sqrt(300 / slope) + 2 / slope
    wedge = fs.Polygon([(0, 0), (length, -slope * length), (length, slope * length)])
    swarm = fs.Swarm(fs.layouts.scattered(300, wedge, radius=0.5), wedge, fs.Coulomb(mu), 0.5)
    swarm.run([(-1, 0)] * 12, 8)
    assert swarm.overlap <= swarm.tolerance


def test_an_overlap_that_cannot_be_eased_is_reported():
    """Only a faulty solver could squeeze a row so, and the test does it by hand."""
    swarm = fs.Swarm([(0.5, 0.5), (1.495, 0.5)], fs.Box(1.995, 1), fs.Coulomb(0), 0.5)
    swarm._engine.diameters[:] = 1.05
    with pytest.warns(RuntimeWarning, match="discs overlap by 5.2% of a diameter"):
        swarm.step((1, 0))
    assert swarm.overlap == pytest.approx(0.052, abs=0.001)
