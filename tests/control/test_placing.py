"""`place` and its controller, with one or two robots."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastswarm as fs
from fastswarm.control import EightDirections, PlacingControl

BOX = fs.Box(1, 1)
STARTS, GOALS = [[0.2, 0.3], [0.5, 0.4]], [[0.8, 0.2], [0.3, 0.8]]
RIG = {"radius": 0.015, "noise": 0.0005, "speed_spread": 0.05, "collisions": False}


def error_of(positions, goals):
    """Of the better of the two pairings."""
    return min(np.linalg.norm(positions - np.array(goals)[::way], axis=1).max() for way in (1, -1))


class PlainRobots:
    """A second simulator, of small steps that are projected back into the unit box."""

    def __init__(self, mu, gains):
        self.positions, self.mu, self.gains = np.array(STARTS), mu, np.array(gains)

    def step(self, u, dt):
        moves = self.gains * complex(*u) * dt
        moves = np.column_stack([moves.real, moves.imag])
        free = self.positions + moves
        load = np.abs(free - free.clip(0, 1))[:, ::-1]
        self.positions = (free - np.sign(moves) * np.minimum(abs(moves), self.mu * load)).clip(0, 1)


def drive(controller, robots, look=lambda positions, tick: positions, period=0.01):
    for tick in range(5000):
        u = controller(look(robots.positions, tick), tick * period)
        assert math.hypot(*u) <= 1 + 1e-12
        if controller.finished:
            return tick
        robots.step(u, period)
    raise AssertionError("the controller did not finish")


@pytest.mark.parametrize("wall", [fs.NoSlip(), fs.Coulomb(2)])
def test_noisy_robots_of_unequal_speeds_reach_their_goals(wall):
    starts, goals = (fs.layouts.scattered(2, BOX, radius=0.015, seed=s, replicas=6) for s in (1, 2))
    swarm = fs.Swarm(starts, BOX, wall, **RIG)
    result = fs.place(swarm, goals, speed=0.01)
    errors = [error_of(*both) for both in zip(swarm.positions, goals, strict=True)]
    assert result.reached.all()
    assert max(errors) <= 0.01
    assert result.error == pytest.approx(errors)
    assert swarm.time == result.time.max()
    in_order = np.take_along_axis(swarm.positions, result.order[..., None], axis=1)
    assert np.abs(in_order - goals).max() <= 0.01


coordinate = st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0, 1))
pairs = st.tuples(*[st.tuples(coordinate, coordinate)] * 2).filter(lambda p: math.dist(*p) > 0.01)


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(pairs, pairs, st.sampled_from([2.0, math.inf]), st.sampled_from([1e-6, 1.0, 1e5]))
def test_any_request_is_met_in_any_units(starts, goals, mu, unit):
    size = np.array([1.5, 1.0]) * unit
    swarm = fs.Swarm(starts * size, fs.Box(*size), fs.Coulomb(mu))
    assert fs.place(swarm, goals * size, tolerance=0.005 * unit).reached
    assert error_of(swarm.positions, goals * size) <= 0.005 * unit


def test_goals_on_opposite_walls_are_met_closely():
    box, goals = fs.Box(100, 60), [[29.87, 0], [19.95, 60]]
    swarm = fs.Swarm([[0, 27], [0, 0]], box)
    assert fs.place(swarm, goals).reached
    assert error_of(swarm.positions, goals) <= 0.01


def test_a_goal_beyond_the_friction_is_missed_by_the_least_that_it_can_be():
    # At mu = 1, |dx| + |dy| cannot grow from 0.4 to 1.1. Each robot lacks a quarter on each axis.
    swarm = fs.Swarm(STARTS, BOX, fs.Coulomb(1))
    result = fs.place(swarm, GOALS)
    assert not result.reached
    assert math.isnan(result.time)
    assert "friction" in result.reason
    assert result.error == pytest.approx(error_of(swarm.positions, GOALS))
    assert result.error == pytest.approx(math.hypot(0.7, 0.7) / 4, rel=0.05)


@pytest.mark.parametrize("mu", [0.0, 0.5])
def test_low_friction_serves_a_goal_within_its_reach(mu):
    swarm = fs.Swarm([[0.1, 0.1], [0.9, 0.8]], BOX, fs.Coulomb(mu))
    assert fs.place(swarm, [[0.4, 0.5], [0.6, 0.8]], tolerance=1e-4).reached


def test_one_robot_and_robots_that_are_there_already():
    assert fs.place(fs.Swarm([[0, 0]], BOX, speed_factor=0.8), [[1, 0.5]]).error < 1e-3
    result = fs.place(fs.Swarm(GOALS[::-1], BOX), GOALS)
    assert (result.reached, result.time, result.order.tolist()) == (True, 0.0, [1, 0])


@pytest.mark.parametrize("model_mu", [1.4, 2.6, math.inf])
def test_it_drives_another_simulator_with_a_wrong_model_and_a_poor_camera(model_mu):
    random = np.random.default_rng(0)

    def look(positions, tick):
        seen = random.permutation(random.normal(positions, 0.001))
        if tick % 17 == 5:
            return seen[:1]
        return np.vstack([[0.01, 0.99], seen]) if tick % 13 == 7 else seen

    robots = PlainRobots(2.0, [1.1, 0.9 + 0.05j])
    controller = PlacingControl(BOX, GOALS, wall=fs.Coulomb(model_mu), radius=0.0)
    drive(controller, robots, look)
    assert controller.reached
    assert error_of(robots.positions, GOALS) <= 0.01
    assert np.sort(controller._robots.gains) == pytest.approx([0.9 + 0.05j, 1.1], abs=0.01)
    assert controller._model.grips == pytest.approx(min(model_mu, 2.0), rel=0.08)


def test_the_order_of_the_rows_changes_nothing():
    ends = []
    for look in (lambda p, tick: p, lambda p, tick: p[:: 1 if tick % 2 else -1]):
        drive(PlacingControl(BOX, GOALS), robots := PlainRobots(9.0, [1, 1.05]), look, 0.05)
        ends.append(robots.positions)
    assert np.array_equal(*ends)


def test_it_corrects_a_push_after_it_has_finished():
    controller, robots = PlacingControl(BOX, GOALS), PlainRobots(9.0, [1, 1])
    time = 0.05 * drive(controller, robots, period=0.05)
    robots.positions[0] += 0.05
    for tick in range(1, 300):
        robots.step(controller(robots.positions, time + 0.05 * tick), 0.05)
    assert controller.finished
    assert error_of(robots.positions, GOALS) <= 0.01


def test_robots_go_round_each_other_and_strokes_are_firm():
    swarm = fs.Swarm([[0.4, 0.5], [0.62, 0.52]], BOX, radius=0.1, collisions=False)
    result = fs.place(swarm, [[0.6, 0.3], [0.4, 0.4]], every=0.002, record="positions")
    path = result.recording.positions
    assert result.reached
    assert np.linalg.norm(path[:, 0] - path[:, 1], axis=1).min() >= 0.2
    # Wherever a wall holds a robot, the other's step shows the input.
    steps = np.diff(path, axis=0)
    held, robot = np.nonzero(~steps.any(axis=2))
    inputs = np.abs(steps[held, 1 - robot])
    normal = inputs[np.arange(len(held)), np.abs(path[held, robot] - 0.5).argmax(axis=1)]
    assert len(held)
    assert (normal >= math.sin(math.radians(14)) * np.hypot(*inputs.T)).all()


def test_eight_directions_widen_a_pair_on_no_slip_walls():
    goals = [[0.7, 0.3], [0.4, 0.6]]
    swarm = fs.Swarm(STARTS, BOX, **RIG)
    assert fs.place(swarm, goals, speed=0.01, hold=1.0).reached
    assert error_of(swarm.positions, goals) <= 0.01


def test_a_replica_ends_as_it_would_alone_and_samples_repeat_its_end():
    starts = fs.layouts.scattered(2, BOX, radius=0.015, replicas=3)
    batch = fs.Swarm(starts, BOX, threads=2, **RIG)
    alone = fs.Swarm(starts[2], BOX, first_replica=2, **RIG)
    seen = fs.place(batch, GOALS, 0.01, every=20, record=["moments", "positions"]).recording
    fs.place(alone, GOALS, 0.01, every=20)
    assert np.array_equal(alone.positions, batch.positions[2])
    assert np.array_equal(seen.positions[[0, -1]], [starts, batch.positions])
    assert seen.times[[1, -1]].tolist() == [20, batch.time]
    assert seen.moments.mean == pytest.approx(seen.positions.mean(axis=2))


def test_time_runs_out():
    swarm = fs.Swarm(STARTS, BOX)
    result = fs.place(swarm, GOALS, max_time=0.3)
    assert (result.reached, result.reason, swarm.time) == (False, "time ran out", 0.3)
    assert result.error == pytest.approx(error_of(swarm.positions, GOALS))


def test_a_dead_robot_is_given_up_on():
    result = fs.place(fs.Swarm(STARTS, BOX, speed_factor=[1, 0]), GOALS)
    assert not result.reached
    assert "differently" in result.reason


def test_ctrl_c_leaves_the_swarm_as_it_was(monkeypatch):
    decide = PlacingControl._decide

    def interrupted(self, seen):
        if seen.elapsed > 0.5:
            raise KeyboardInterrupt
        return decide(self, seen)

    monkeypatch.setattr(PlacingControl, "_decide", interrupted)
    swarm = fs.Swarm(STARTS, BOX)
    with pytest.raises(KeyboardInterrupt):
        fs.place(swarm, GOALS)
    assert (swarm.positions.tolist(), swarm.time) == (STARTS, 0.0)


@pytest.mark.parametrize(
    ("scene", "options", "message"),
    [
        ({"arena": fs.Circle(2)}, {}, "only in a Box"),
        ({"wall": fs.BoundaryLayer(0.1)}, {}, "NoSlip or Coulomb"),
        ({}, {"goals": GOALS[:1]}, r"shape \(2, 2\)"),
        ({}, {"goals": [[0.5, 0.5], [0.5, math.nan]]}, "NaN"),
        ({}, {"goals": [[0.5, 0.5], [1.2, 0.5]]}, r"goals\[1\].*outside"),
        ({"radius": 0.1}, {"goals": [[0.5, 0.5], [0.6, 0.5]]}, "0.1 apart"),
        ({"radius": 0.1}, {"goals": [[0.5, 0.5], [0.95, 0.5]]}, "nearer to a wall"),
        ({}, {"tolerance": 1e-15}, "tolerance must be at least"),
        ({}, {"speed": 0}, "speed must be positive"),
        ({}, {"record": "positions"}, "needs every"),
        ({}, {"every": 1, "record": "paths"}, "cannot record"),
        ({}, {"hold": 1e-12}, "looks"),
    ],
)
def test_bad_requests_are_refused(scene, options, message):
    swarm = fs.Swarm(**{"positions": STARTS, "arena": BOX} | scene)
    with pytest.raises(fs.InputError, match=message):
        fs.place(swarm, **{"goals": GOALS} | options)


def test_eight_directions_are_refused_for_three_robots():
    with pytest.raises(fs.InputError, match="one or two robots"):
        EightDirections(PlacingControl(BOX, [*GOALS, [0.5, 0.5]]), 0.01)


def test_more_robots_than_goals_are_refused_unless_it_was_a_glitch():
    crowd = [*STARTS, [0.9, 0.9]]
    controller = PlacingControl(BOX, GOALS)
    assert not controller(crowd, 0).any()
    assert controller(STARTS, 1).any()
    with pytest.raises(fs.InputError, match="3 robots are seen, for 2 goals"):
        drive(PlacingControl(BOX, GOALS), PlainRobots(2, [1, 1]), lambda positions, tick: crowd)
