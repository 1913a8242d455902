import numpy as np
import pytest

import fastswarm as fs
from fastswarm.hardware import Rig, SimulatedRig, _plans, play
from tests.hardware.boards import PINS
from tests.hardware.clock import PaperLights

TABLE = fs.Box(1, 1)


def misses(plan, hold=1.0):
    """(n,): how far from its goal each ideal robot ends."""
    rig = SimulatedRig(fs.Swarm(plan.starts, plan.arena, plan.wall, plan.radius), speedup=np.inf)
    log = play(rig, plan, hold=hold)
    assert (log.dt[:-1] > hold - 1e-6).all()
    return np.linalg.norm(rig.swarm.positions - plan.goals, axis=1)


def test_a_robot_that_just_reaches_a_wall_stays_there():
    moves = [[0.013, -0.1], [0.3, -1e-7], [0.1, 0], [0, 0.2]]
    plan = fs.Plan(moves, TABLE, [[0.2, 0.1], [0.3, 0.5]], [[0.213, 0.2], [0.713, 0.6]])
    assert misses(plan).max() < 0.005


def test_a_lift_far_shorter_than_a_hold_frees_a_robot():
    plan = fs.Plan([[0, 1e-7], [0.3, 0]], TABLE, [[0.2, 0]], [[0.5, 1e-7]])
    assert misses(plan).max() < 0.011


def test_a_held_robot_beside_another_wall_does_not_split_the_move():
    """Or else this would be cut into a leg for each 1e-9 that the robot is from the east wall."""
    starts = [[1 - 1e-9, 0], [0.2, 0.8]]
    plan = fs.Plan([[0.3, -0.3]], TABLE, starts, [starts[0], [0.5, 0.5]])
    assert misses(plan).max() < 0.001


@pytest.mark.parametrize("method", ["shortest", "axis"])
def test_most_pair_plans_are_followed_within_a_stride(method):
    requests = np.random.default_rng(0).uniform(0.05, 0.95, (20, 2, 2, 2))
    worst = [misses(fs.plan_pair(*ends, TABLE, method=method)).max() for ends in requests]
    assert np.quantile(worst, 0.75) < 0.01


@pytest.mark.parametrize(
    ("wall", "move", "slide"),
    [
        (fs.Coulomb(0.5), [0.3, -0.1], 0.25),
        (fs.Coulomb(1), [0.3, -0.2], 0.1),
        (fs.Coulomb(2), [0.15, -0.2], 0),
        (fs.BoundaryLayer(0.05, slip=0.5), [0.3, -0.2], 0.15),
    ],
)
def test_a_plan_is_played_on_its_own_walls(wall, move, slide):
    starts = np.array([[0.2, 0], [0.3, 0.7]])
    plan = fs.Plan([move], TABLE, starts, starts + np.array([[slide, 0], move]), wall=wall)
    assert misses(plan).max() < 0.005
    assert _plans.rehearse(plan, Rig(pins=PINS, active_low=True))[1] < 0.005


def test_scaling_a_plan_scales_its_layers():
    walls = [fs.BoundaryLayer(2), fs.Coulomb(2), fs.NoSlip(), fs.NoSlip()]
    plan = fs.Plan([], fs.Box(8, 8), [[1, 1]], [[1, 1]], wall=walls)
    assert _plans.in_metres(plan, TABLE, None).wall == (fs.BoundaryLayer(0.25), *walls[1:])


def test_a_formation():
    plan = _plans.in_metres(fs.plan_formation([[0, 0], [1.7, 0], [0.3, 2.1]]), TABLE, None)
    assert misses(plan, hold=0.1).max() < 0.005


def test_a_plan_that_does_not_suit_the_rig_is_warned_of():
    rig = Rig(pins=PINS, active_low=True)
    fits = fs.Plan([[0.1, 0]], TABLE, [[0.5, 0.5]], [[0.6, 0.5]], 0.015)
    assert _plans.caveats(fits, rig, 0.001) == []
    walls, radius, detail = _plans.caveats(_plans.in_metres(fits, TABLE, 0.5), rig, 0.1)
    assert "walls 0.5 by 0.5 m" in walls
    assert "radius 0.0075 m" in radius
    assert "cannot follow" in detail
    with pytest.raises(fs.InputError, match="up to a scale of 1, not 2"):
        _plans.in_metres(fits, TABLE, 2)


def test_bad_plans_switch_nothing():
    lights, spot = PaperLights(), [[0.5, 0.5]]
    for plan, message in [
        ([[0.1, 0]], "must be a Plan"),
        (fs.Plan(np.zeros((10_001, 2)), TABLE, spot, spot), "up to 10,000 moves"),
        (fs.Plan([[1e9, 0]], TABLE, spot, spot), "same units"),
        (fs.Plan([[0.1, 0]], fs.Circle(1), spot, spot), "only plans for a Box.* a circle"),
        # It would stick, but under the east light it slides.
        (fs.Plan([[0.3, -0.2]], TABLE, [[0.5, 0]], [[0.5, 0]], wall=fs.Coulomb(2)), "slide 0.1"),
    ]:
        with pytest.raises(fs.InputError, match=message):
            play(lights, plan)
    assert lights.switched == []
