"""`place` with three or more robots, and their staging."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import fastswarm as fs
from fastswarm.control.placing import PlacingControl, stage_formation


def grid(columns, rows, pitch=2.0):
    return pitch * np.indices((columns, rows)).reshape(2, -1).T


def staged(staging, wall=fs.NoSlip(), **options):  # noqa: B008
    return fs.Swarm(staging.starts, staging.arena, wall, 0.5, collisions=False, **options)


def error_of(swarm, goals):
    return cdist(swarm.positions, goals).min(axis=0).max()


def test_twenty_noisy_robots_end_within_a_quarter_of_a_diameter():
    staging = stage_formation(grid(5, 4))
    swarm = staged(staging, noise=0.001, speed_spread=0.01)
    assert fs.place(swarm, staging.goals, tolerance=0.25).reached
    assert error_of(swarm, staging.goals) <= 0.25


@pytest.mark.parametrize(
    ("goals", "mu"),
    [
        (grid(3, 2, 1.0), np.inf),
        (grid(1, 4), 2.0),
        (fs.layouts.scattered(7, fs.Box(5, 5), radius=0.5), 1.5),
    ],
)
def test_ideal_robots_end_exactly_and_never_overlap(goals, mu):
    staging = stage_formation(goals, wall=fs.Coulomb(mu))
    assert np.ptp(staging.goals - goals, axis=0) == pytest.approx(0, abs=1e-12)
    swarm = staged(staging, fs.Coulomb(mu))
    result = fs.place(swarm, staging.goals, tolerance=1e-6, every=0.25, record="positions")
    assert error_of(swarm, staging.goals) <= 1e-6
    assert min(pdist(frame).min() for frame in result.recording.positions) >= 1 - 1e-6


def test_unequal_speeds_are_made_up_for_exactly_if_no_goals_are_in_line():
    goals = np.array([[0, 0], [1, 5], [2, 2], [3, 7], [4, 0]])
    staging = stage_formation(goals, speed_spread=0.02)
    swarm = staged(staging, speed_factor=[1.02, 0.98, 1.03, 1.0, 0.97], heading_spread=0.005)
    assert fs.place(swarm, staging.goals).error < 0.01


def test_robots_with_goals_in_line_share_the_error_of_their_speeds():
    staging = stage_formation(grid(1, 3))
    goals = staging.goals + np.array([3.5, 0])  # 4 from the wall that pushes them in
    wider = fs.Box(staging.arena.width + 4, staging.arena.height)
    swarm = fs.Swarm(staging.starts, wider, radius=0.5, collisions=False, speed_factor=[1, 1, 0.98])
    # The slow robot comes last, and the others meet the wall 2% of that distance before it.
    assert fs.place(swarm, goals).error == pytest.approx(0.02 * 4 / 2, rel=0.1)


@pytest.mark.parametrize("flip", [(1, -1), (-1, 1), (-1, -1)])
@pytest.mark.parametrize("way", [1, -1])
def test_a_staging_may_be_turned_or_mirrored(flip, way):
    staging = stage_formation([[0, 0], [2, 1], [0.5, 3]])
    size = np.array([staging.arena.width, staging.arena.height])
    starts, goals = (
        ((p - size / 2) * flip + size / 2)[:, ::way] for p in (staging.starts, staging.goals)
    )
    assert fs.place(
        fs.Swarm(starts, fs.Box(*size[::way]), radius=0.5, collisions=False), goals
    ).reached


def test_friction_below_the_model_is_learnt():
    staging = stage_formation(grid(2, 3), wall=fs.Coulomb(2))
    assert fs.place(staged(staging, fs.Coulomb(2)), staging.goals, model_wall=fs.NoSlip()).reached
    result = fs.place(staged(staging, fs.Coulomb(0.8)), staging.goals, model_wall=fs.Coulomb(2))
    assert not result.reached
    assert "friction of 0.8" in result.reason


def test_it_works_at_a_callers_pace_through_a_noisy_camera():
    staging, random = stage_formation(grid(2, 2)), np.random.default_rng(0)
    swarm = staged(staging, noise=0.001, speed_spread=0.01)
    controller = PlacingControl(staging.arena, staging.goals, radius=0.5, tolerance=0.25)
    while not controller.finished and swarm.time < 500:
        swarm.step(controller(random.normal(swarm.positions, 0.01), swarm.time), 0.25)
    assert error_of(swarm, staging.goals) <= 0.25


def test_robots_that_are_in_shape_need_no_staging():
    swarm = fs.Swarm(grid(3, 3) + 1, fs.Box(10, 10))
    assert fs.place(swarm, grid(3, 3) + [4, 5]).time == pytest.approx(5.0)  # noqa: RUF005


@pytest.mark.parametrize(
    ("starts", "box", "mu", "message"),
    [
        (grid(2, 2, 3.0), (50, 50), np.inf, "one line.*spread over 3.*stage_formation"),
        (grid(1, 4, 1.02), (50, 50), np.inf, "at least 1.1 apart, but two are 1.02"),
        (grid(1, 4), (9, 9), np.inf, "too small.*taller"),
        (grid(1, 4), (50, 50), 1.2, "friction of at least 1.5"),
    ],
)
def test_robots_that_are_not_staged_are_refused(starts, box, mu, message):
    swarm = fs.Swarm(starts + 1, fs.Box(*box), fs.Coulomb(mu), 0.5, collisions=False)
    with pytest.raises(fs.InputError, match=message):
        fs.place(swarm, grid(2, 2) + 1)


def test_a_replica_that_is_not_staged_is_named():
    staging = stage_formation(grid(2, 2), 0.0)
    batch = fs.Swarm([staging.starts, grid(2, 2, 3.0)], staging.arena)
    with pytest.raises(fs.InputError, match="replica 1: 4 robots must start in one line"):
        fs.place(batch, staging.goals)


@pytest.mark.parametrize(
    ("goals", "options", "message"),
    [
        (grid(2, 2, 0.5), {}, "0.5 apart"),
        (grid(15, 15), {}, "at most 200"),
        (grid(2, 2), {"wall": fs.Coulomb(1)}, "at least 1.5"),
        (grid(2, 2), {"speed_spread": 1}, "at most 0.1"),
    ],
)
def test_bad_formations_are_refused(goals, options, message):
    with pytest.raises(fs.InputError, match=message):
        stage_formation(goals, **options)
