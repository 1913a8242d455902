import itertools
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastswarm as fs
from tests.planning.optimum import optimum
from tests.planning.proof import prove
from tests.planning.requests import pairs

SQUARE = fs.Box(1, 1)
MARK = 2 + math.sqrt(2)
GENERAL = [[0.2, 0.3], [0.6, 0.7]], [[0.7, 0.4], [0.4, 0.5]]
methods = pytest.mark.parametrize("method", ["shortest", "axis"])


@methods
@settings(max_examples=250)
@given(asked=pairs())
def test_every_plan_replays(asked, method):
    plan = fs.plan_pair(*asked, method=method)
    assert np.array_equal(plan.starts, asked[0])
    assert np.array_equal(plan.goals, asked[1])
    prove(plan)


@methods
@pytest.mark.parametrize("radius", [0.0, 0.1])
def test_corners_walls_and_swaps(method, radius):
    places = itertools.product([radius, 0.5, 1 - radius], repeat=2)
    for starts in itertools.permutations(places, 2):
        for goals in (starts[::-1], GENERAL[1]):
            prove(fs.plan_pair(starts, goals, SQUARE, radius, method=method))
        prove(fs.plan_pair(GENERAL[0], starts, SQUARE, radius, method=method))


@given(pairs(st.floats(0.24, 0.45)), st.sampled_from(["shortest", "axis"]))
def test_a_tight_box_gets_a_plan_or_a_size_that_works(asked, method):
    starts, goals, box, radius = asked
    try:
        plan = fs.plan_pair(starts, goals, box, radius, method=method)
    except fs.InputError as error:
        size = re.search(r"too small.* needs (\S+) x (\S+)$", str(error)).groups()
        plan = fs.plan_pair(starts, goals, fs.Box(*map(float, size)), radius, method=method)
    prove(plan)


@given(pairs())
def test_the_search_never_loses_to_the_axis_method(asked):
    assert fs.plan_pair(*asked).length <= fs.plan_pair(*asked, method="axis").length * 1.001


def test_swapping_opposite_corners_meets_the_authors_mark():
    plan = fs.plan_pair([[0, 0], [3, 3]], [[3, 3], [0, 0]], fs.Box(3, 3))
    prove(plan)
    assert plan.length <= 3 * MARK * (1 + 1e-6)


def test_no_request_in_a_square_exceeds_the_mark():
    corners = itertools.permutations(itertools.product([0, 1], repeat=2), 2)
    near_walls = np.random.default_rng(0).beta(0.3, 0.3, (1000, 2, 2, 2))
    for starts, goals in [*itertools.product(corners, repeat=2), *near_walls]:
        assert fs.plan_pair(starts, goals, SQUARE).length <= MARK * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_matches_a_general_optimiser(seed):
    starts, goals = np.random.default_rng(seed).random((2, 2, 2))
    best = optimum(starts, goals, most_holds=2)
    assert best < math.inf
    assert fs.plan_pair(starts, goals, SQUARE).length <= best * 1.005


def test_one_hold_reflects_off_the_wall_like_a_ray():
    plan = fs.plan_pair([[0.2, 0.1], [0.3, 0.4]], [[0.5, 0.1], [0.7, 0.3]], SQUARE)
    assert plan.moves == pytest.approx(np.array([[0.15, -0.1], [0.1, -0.1], [0.15, 0.1]]))


def test_the_axis_method_sets_x_on_the_bottom_wall_and_then_y_on_the_left():
    plan = fs.plan_pair(*GENERAL, SQUARE, method="axis")
    swarm, holds = fs.Swarm(plan.starts, SQUARE), []
    for move in plan.moves:
        before = swarm.positions
        swarm.step(move)
        changed = np.abs(np.diff(swarm.positions - before, axis=0)[0]) > 1e-6
        if changed.any():
            holds.append((changed.tolist(), (before.min(axis=0) < 1e-9).tolist()))
    assert holds == [([True, False], [False, True]), ([False, True], [True, False])]


@methods
def test_a_shift_is_one_move_and_no_change_is_none(method):
    starts = np.array(GENERAL[0])
    shifted = fs.plan_pair(starts, starts + 0.1, SQUARE, method=method)
    assert shifted.moves == pytest.approx(np.array([[0.1, 0.1]]))
    assert fs.plan_pair(starts, starts, SQUARE, method=method).moves.shape == (0, 2)


@methods
def test_goals_on_opposite_walls_are_approached_to_1e_7(method):
    plan = fs.plan_pair(GENERAL[0], [[0, 0], [1, 1]], SQUARE, method=method)
    swarm = fs.Swarm(plan.starts, SQUARE)
    swarm.run(plan.moves)
    assert np.hypot(*(swarm.positions - plan.goals).T).max() < 1e-7


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"starts": [[0.5, 0.5], [0.5, 0.5]]}, r"starts\[0\] and starts\[1\] coincide"),
        ({"goals": [[0.5, 0.5], [0.5, 0.5 + 1e-9]]}, r"goals\[0\] and goals\[1\] coincide"),
        ({"radius": 0.19}, r"goals\[0\] and goals\[1\] overlap"),
        ({"goals": [[0.5, 0.5], [1.1, 0.5]]}, r"goals\[1\].* outside the arena"),
        ({"starts": [[0.5, np.nan], [0.1, 0.5]]}, "NaN"),
        ({"starts": np.zeros((3, 2))}, r"shape \(2, 2\)"),
        ({"arena": (1, 1)}, "needs a convex arena"),
        ({"radius": -1}, "negative"),
        ({"radius": 1e-9}, "0 or at least 5e-05"),
        ({"method": "axes"}, "Did you mean 'axis'"),
    ],
)
def test_bad_requests_name_the_cause(change, complaint):
    with pytest.raises(fs.InputError, match=complaint):
        fs.plan_pair(**{"starts": GENERAL[0], "goals": GENERAL[1], "arena": SQUARE} | change)


@methods
def test_discs_cannot_swap_in_a_corridor(method):
    starts = [[1, 0.6], [4, 0.9]]
    with pytest.raises(fs.InputError, match=r"too small.* needs 5 x 2\.001"):
        fs.plan_pair(starts, starts[::-1], fs.Box(5, 1.5), 0.5, method=method)


def test_discs_wedged_between_walls_are_refused():
    wedged, free = [[0.25, 0.25], [0.75, 0.25]], [[0.3, 0.3], [0.7, 0.7]]
    for starts, goals in ((wedged, free), (free, wedged)):
        with pytest.raises(fs.InputError, match=r"needs 1\.001 x 1\.001"):
            fs.plan_pair(starts, goals, SQUARE, 0.25)
