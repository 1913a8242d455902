"""Two robots with finite friction, in any convex arena."""

import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import fastswarm as fs
from fastswarm.planning import try_pair
from fastswarm.planning.pair._reach import circle_allows
from tests.planning.proof import prove_with_friction
from tests.planning.reachable import reachable_spacings
from tests.planning.replay import replay_sliding
from tests.planning.requests import pairs

SQUARE = fs.Box(1, 1)
TRIANGLE = fs.Polygon([[0, 0], [1, 0], [0.5, math.sqrt(0.75)]])
CLOCKWISE = fs.Polygon([[5, 5], [4.8, 5.6], [5.3, 6], [6.1, 5.7], [5.9, 5.1]])
CIRCLE = fs.Circle(0.5, center=(3, -1))
SPREAD = [[0.4, 0.4], [0.6, 0.6]], [[0.1, 0.2], [0.9, 0.8]]
_MUS = st.sampled_from([0, 0.3, 1, 1.2, 2, 30]).map(fs.Coulomb)


def requests(arena, radius, count):
    points = np.random.default_rng(1).uniform(*arena.bounds, (40 * count, 2))
    points = points[arena.clearance(points) > radius][: 8 * count].reshape(-1, 2, 2)
    apart = np.hypot(*(points[:, 0] - points[:, 1]).T) > 2 * radius
    return points[apart][: 2 * count].reshape(-1, 2, 2, 2)


def advised(error):
    return fs.Coulomb(float(re.search(r"Coulomb\((.*?)\)", str(error))[1]))


@pytest.mark.parametrize("arena", [SQUARE, TRIANGLE, CLOCKWISE, CIRCLE])
@pytest.mark.parametrize(
    "wall",
    [fs.NoSlip(), fs.Coulomb(5), fs.BoundaryLayer(0.1), fs.BoundaryLayer(0.05, 0.3, "linear")],
)
def test_random_requests_are_met_in_every_arena(arena, wall):
    for radius in (0, 0.05):
        for asked in requests(arena, radius, 3):
            plan = fs.plan_pair(*asked, arena, radius, wall=wall)
            assert (plan.arena, plan.wall) == (arena, wall)
            prove_with_friction(plan)


@pytest.mark.parametrize("arena", [SQUARE, TRIANGLE, CIRCLE])
@pytest.mark.parametrize("wall", [fs.NoSlip(), fs.Coulomb(4)])
def test_colliding_discs_follow_the_plans(arena, wall):
    for starts, _ in requests(arena, 0.08, 3):
        plan = fs.plan_pair(starts, starts[::-1], arena, 0.08, wall=wall)
        prove_with_friction(plan, collisions=True)


@pytest.mark.parametrize("wall", [fs.NoSlip(), fs.Coulomb(2)])
def test_robots_may_start_and_end_in_a_polygons_corners(wall):
    places = [*TRIANGLE.vertices[:2], [0.5, 0.0], TRIANGLE.center]
    for starts in itertools.permutations(places, 2):
        for goals in (places[2:], [places[0], places[3]]):
            prove_with_friction(fs.plan_pair(starts, goals, TRIANGLE, wall=wall))


def test_robots_draw_close_to_turn_round_in_a_sliver():
    starts, sliver = [[0.3, 0.01], [0.9, 0.02]], fs.Polygon([[0, 0], [1, 0], [1, 0.05]])
    prove_with_friction(fs.plan_pair(starts, starts[::-1], sliver, wall=fs.Coulomb(3)))


def test_each_wall_may_have_its_own_law():
    smooth = fs.Coulomb(0)
    wall = {"bottom": smooth, "right": fs.Coulomb(0.5), "top": fs.NoSlip(), "left": smooth}
    prove_with_friction(fs.plan_pair(*SPREAD, SQUARE, 0.05, wall=wall))
    wall["top"] = fs.BoundaryLayer(0.1, 0.2)
    prove_with_friction(fs.plan_pair(*SPREAD, SQUARE, 0.05, wall=wall))
    with pytest.raises(fs.InputError, match="unlimited on the floor or ceiling and 0 on the sides"):
        fs.plan_pair(*SPREAD, SQUARE, wall=wall | {"right": smooth})


@settings(max_examples=60)
@given(pairs(), _MUS | st.tuples(_MUS, _MUS, _MUS, _MUS))
def test_a_box_gives_a_plan_or_a_friction_that_would_do(asked, wall):
    try:
        plan = fs.plan_pair(*asked, wall=wall)
    except fs.InputError as error:
        if "start touching" in str(error):
            assert math.dist(*asked[0]) < 2 * asked[3] + 1e-7 * asked[2].vertices.max()
            return
        plan = fs.plan_pair(*asked, wall=advised(error))
    prove_with_friction(plan)


@settings(max_examples=25)
@given(pairs(), st.sampled_from([0.01, 0.2, 2]), st.sampled_from([0, 0.7]))
def test_a_box_with_layers_meets_every_request(asked, thickness, slip):
    wall = fs.BoundaryLayer(thickness * min(asked[2].width, asked[2].height), slip)
    prove_with_friction(fs.plan_pair(*asked, wall=wall))


@pytest.mark.parametrize("wall", [fs.BoundaryLayer(0.4), fs.BoundaryLayer(0.002, 0.5)])
def test_robots_swap_between_two_corners_deep_in_layers(wall):
    starts = [[0.2, 2.3 - 4e-8], [0.8, 2.3 - 4e-8]]
    prove_with_friction(fs.plan_pair(starts, starts[::-1], fs.Box(1, 2.5), 0.2, wall=wall))


@pytest.mark.parametrize(
    ("mu", "starts"),
    [
        ((1, 1, 1, 1), [[0, 1], [5, 3]]),
        ((0, 0, 1, 0), [[1, 0], [3, 3]]),
        ((0, 2, 0, 0), [[4, 2], [2, 2]]),
        ((0, 0, 0, 0), [[1, 4], [5, 1]]),
        ((2, 0, 0, 1), [[2, 2], [3, 3]]),
    ],
)
def test_the_planner_meets_just_what_brute_force_reaches(mu, starts):
    # Goals lie on a coarser lattice than the moves, and inside the walls, which they only approach.
    sides, fine = np.array([6, 4]), 2
    reached = reachable_spacings(np.multiply(starts, fine), sides * fine, mu)
    wall = tuple(fs.Coulomb(each) for each in mu)
    for spacing in itertools.product(range(-5, 6), range(-3, 4)):
        goals = sides / 2 + np.outer([-0.5, 0.5], spacing)
        if any(spacing):
            plan, ruled_out = try_pair(np.array(starts, float), goals, fs.Box(*sides), wall)
            expected = (spacing[0] * fine, spacing[1] * fine) in reached
            assert (plan is not None, ruled_out) == (expected, not expected), spacing


@pytest.mark.parametrize("radius", [0, 0.1])
@pytest.mark.parametrize("mu", [0.3, 0.8])
def test_whatever_random_moves_reach_is_planned(mu, radius):
    random = np.random.default_rng(2)
    for arena in (fs.Box(1.5, 1), SQUARE):
        for starts, _ in requests(arena, radius, 15):
            wander = fs.Plan(
                random.normal(0, 0.5, (4, 2)), arena, starts, starts, radius, wall=fs.Coulomb(mu)
            )
            goals, nearest = replay_sliding(wander)
            if min(nearest, math.dist(*goals)) > 2 * radius + 1e-3:
                prove_with_friction(fs.plan_pair(starts, goals, arena, radius, wall=wander.wall))


def test_the_friction_named_is_the_least():
    # The spacing goes from (0.2, 0.6) to (0.4, 0.2), so the floor needs mu = 0.2 / 0.4.
    asked = [[0.3, 0.2], [0.5, 0.8]], [[0.3, 0.4], [0.7, 0.6]], SQUARE
    with pytest.raises(fs.InputError, match=r"cannot be reached.* Coulomb\(0\.5\) on every"):
        fs.plan_pair(*asked, wall=fs.Coulomb(0.499))
    prove_with_friction(fs.plan_pair(*asked, wall=fs.Coulomb(0.5)))
    with pytest.raises(fs.InputError, match="must be above 1"):
        fs.plan_pair(*SPREAD, SQUARE, wall=fs.Coulomb(1))
    prove_with_friction(fs.plan_pair(*SPREAD, SQUARE, wall=fs.Coulomb(1.01)))
    with pytest.raises(fs.InputError, match="more than 20,000 times"):
        fs.plan_pair(*SPREAD, SQUARE, wall=fs.Coulomb(1 + 1e-7))


@pytest.mark.parametrize("arena", [SQUARE, TRIANGLE, CIRCLE])
def test_a_plan_holds_for_any_greater_friction(arena):
    for asked in requests(arena, 0.05, 3):
        plan = fs.plan_pair(*asked, arena, 0.05, wall=fs.Coulomb(3))
        prove_with_friction(replace(plan, wall=fs.Coulomb(50)))


def test_a_disc_in_the_way_raises_the_friction_needed():
    # From (0, 0.5) the floor's cone must clear the other disc: sin(atan(mu)) = 0.3 / 0.5.
    asked = [[0.5, 0.25], [0.5, 0.75]], [[0.3, 0.5], [0.6, 0.5]], SQUARE
    for radius, mu in ((0, 0.6), (0.15, 0.75)):
        with pytest.raises(fs.InputError) as refused:
            fs.plan_pair(*asked, radius, wall=fs.Coulomb(0.1))
        assert advised(refused.value).mu == pytest.approx(mu, abs=0.0011)


def test_a_circle_spreads_robots_to_the_sine_of_the_friction_angle():
    starts, circle, wall = [[-0.1, 0], [0.1, 0]], fs.Circle(1), fs.Coulomb(0.75)
    prove_with_friction(fs.plan_pair(starts, [[0, -0.57], [0, 0.57]], circle, wall=wall))
    with pytest.raises(fs.InputError, match=r"cannot be reached.* more than 1\.2 apart") as refused:
        fs.plan_pair(starts, [[0, -0.61], [0, 0.61]], circle, wall=wall)
    assert "mu of about 0.77 " in str(refused.value)
    fs.plan_pair(starts, [[0, -0.61], [0, 0.61]], circle, wall=advised(refused.value))


@pytest.mark.parametrize("mu", [0, 0.4])
def test_the_turn_of_a_wide_spacing_in_a_circle_is_the_integral(mu):
    turn = quad(lambda r: math.tan(math.acos(r / 2) + math.atan(mu)) / r, 1.2, 1.8)[0]
    for share, allowed in ((0.999, True), (1.001, False)):
        assert circle_allows(1.8, 1.2 * np.exp(1j * share * turn), 1, mu) == allowed


def test_a_search_that_fails_does_not_call_the_goals_unreachable():
    asked = [[0.45, 0.3], [0.55, 0.3]], [[0.2, 0.1], [0.8, 0.1]], TRIANGLE
    with pytest.raises(fs.InputError, match="no plan was found, though one may exist") as refused:
        fs.plan_pair(*asked, wall=fs.Coulomb(0.2))
    prove_with_friction(fs.plan_pair(*asked, wall=advised(refused.value)))


def test_friction_close_to_no_slip_gives_plans_nearly_as_short():
    asked = requests(SQUARE, 0, 30)
    sticky = sum(fs.plan_pair(*each, SQUARE, wall=fs.Coulomb(1e4)).length for each in asked)
    assert sticky < 1.08 * sum(fs.plan_pair(*each, SQUARE).length for each in asked)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"arena": fs.Maze(SQUARE, [fs.Circle(0.01, (0.5, 0.9))])}, "needs a convex arena"),
        ({"arena": TRIANGLE}, r"goals\[0\].* at least 0 inside the walls"),
        ({"wall": 2}, "wall must be"),
        ({"wall": [fs.NoSlip()] * 3}, "3 wall laws"),
        ({"method": "axis"}, "needs a Box with no-slip walls"),
        ({"starts": [[0.4, 0.5], [0.6, 0.5]], "radius": 0.1}, "start touching"),
    ],
)
def test_bad_requests_name_the_cause(change, complaint):
    asked = {"starts": SPREAD[0], "goals": SPREAD[1], "arena": SQUARE, "wall": fs.Coulomb(2)}
    with pytest.raises(fs.InputError, match=complaint):
        fs.plan_pair(**asked | change)


def test_no_friction_lets_discs_swap_in_a_corridor():
    starts = [[1, 0.6], [4, 0.9]]
    with pytest.raises(fs.InputError, match=r"too small.* needs 5 x 2\.001"):
        fs.plan_pair(starts, starts[::-1], fs.Box(5, 1.5), 0.5, wall=fs.Coulomb(3))
