"""Formations between Coulomb walls."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastswarm as fs
from tests.planning.proof import prove_with_friction
from tests.planning.requests import shapes, units

WALL = fs.Coulomb(1.5)
LETTER = np.argwhere([[1, 1, 1], [0, 1, 0], [0, 1, 0]]) + 3.0


def block(n):
    return np.stack(np.divmod(np.arange(n), round(n**0.5)), axis=1).astype(float)


def miss(plan, starts=None, **options):
    starts = plan.starts if starts is None else starts
    swarm = fs.Swarm(starts, plan.arena, plan.wall, plan.radius, **options)
    swarm.run(plan.moves)
    assert swarm.overlap < 1e-8
    return np.abs(swarm.positions - plan.goals).max()


@settings(max_examples=20)
@given(
    shapes(),
    units,
    st.sampled_from([1.5, 3, 1e3]),
    st.sampled_from(["conveyor", "drift"]),
    st.sampled_from([0.5, 0.0]),
)
def test_every_plan_replays(shape, unit, mu, method, radius):
    goals = shape[:9] * unit
    plan = fs.plan_formation(goals, radius * unit, wall=fs.Coulomb(mu), method=method)
    assert plan.goals - plan.goals[0] == pytest.approx(goals - goals[0], abs=1e-9 * unit)
    prove_with_friction(plan, 1e-6 * (unit if radius else plan.arena.vertices.max()))


def test_200_colliding_discs_end_touching_each_other():
    plan = fs.plan_formation(block(200), wall=WALL)
    assert miss(plan) < 1e-9
    assert plan.length < 60 * 200
    assert max(plan.arena.width, plan.arena.height) < 1.5 * 200


def test_more_friction_gives_a_shorter_plan_in_a_smaller_box():
    plans = [fs.plan_formation(block(50), wall=fs.Coulomb(mu)) for mu in (1.1, 1.5, 2, 5)]
    assert (np.diff([[plan.length, plan.arena.area] for plan in plans], axis=0) < 0).all()


def test_a_plan_holds_for_any_greater_friction_and_not_for_less():
    plan = fs.plan_formation(block(20), wall=WALL)
    assert miss(replace(plan, wall=fs.Coulomb(40)), collisions=False) < 1e-9
    assert miss(replace(plan, wall=fs.Coulomb(1.4)), collisions=False) > 1


def test_small_errors_in_the_starts_are_wiped_out():
    plan = fs.plan_formation(block(30), wall=WALL)
    starts = plan.starts + np.random.default_rng(0).uniform(-0.003, 0.003, plan.starts.shape)
    assert miss(plan, starts, collisions=False) < 1e-9


def test_the_least_of_unequal_frictions_counts():
    wall = [fs.Coulomb(mu) for mu in (4, 1.5, 2, 9)]
    plan = fs.plan_formation(LETTER, wall=wall)
    assert np.array_equal(plan.moves, fs.plan_formation(LETTER, wall=WALL).moves)
    prove_with_friction(plan)


@pytest.mark.parametrize("way", [(1.4, 0), (0, 1.4), (-1, 1), (1, 1.2)])
def test_given_starts_in_a_line_and_a_given_box(way):
    starts = 12 + np.outer(np.arange(5), way)
    plan = fs.plan_formation(LETTER, wall=WALL, arena=fs.Box(30, 25), starts=starts)
    assert np.array_equal(plan.goals, LETTER)
    assert sorted(plan.starts.tolist()) == sorted(starts.tolist())
    prove_with_friction(plan)


def test_a_small_box_is_refused_with_a_size_that_works():
    with pytest.raises(fs.InputError, match="too small") as refused:
        fs.plan_formation(LETTER, wall=WALL, arena=fs.Box(7, 7))
    box = fs.Box(*map(float, re.search(r"needs (\S+) x (\S+)\. ", str(refused.value)).groups()))
    prove_with_friction(fs.plan_formation(LETTER, wall=WALL, arena=box))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"wall": fs.Coulomb(1)}, "mu above 1"),
        ({"wall": fs.Coulomb(1.0001)}, "too near 1"),
        ({"wall": fs.BoundaryLayer(1)}, "all NoSlip or all Coulomb"),
        ({"wall": [WALL, WALL, WALL, fs.NoSlip()]}, "all NoSlip or all Coulomb"),
        ({"cell": 1}, "cell needs NoSlip"),
        ({"starts": block(5)}, r"at least 1\.266 diameters between robots"),
        ({"goals": block(40_000)}, "the limit is 20,000"),
    ],
)
def test_bad_requests_name_the_cause(change, complaint):
    with pytest.raises(fs.InputError, match=complaint):
        fs.plan_formation(**{"goals": LETTER, "wall": WALL} | change)
