"""The replay that every plan passes before it is returned, against a plain one."""

from dataclasses import replace

import numpy as np
import pytest

import fastswarm as fs
from fastswarm.planning._replay import proven_formation, proven_pair
from fastswarm.planning.formation import _planner as formation_planner
from fastswarm.planning.pair import _planner as pair_planner
from tests.planning.replay import replay_sliding


@pytest.mark.parametrize("n", [2, 3, 9])
def test_it_finds_the_collisions_and_misses_that_a_plain_replay_does(n):
    random, box, verdicts = np.random.default_rng(n), fs.Box(12, 9), set()
    places = np.indices((6, 4)).reshape(2, -1).T * 2.0 + 1
    for _ in range(60):
        starts, moves = (
            places[np.sort(random.permutation(24)[:n])],
            random.normal(0, 15 / n, (3, 2)),
        )
        plan = fs.Plan(moves, box, starts, starts, 0.5, wall=fs.Coulomb(random.uniform(0, 3)))
        goals, nearest = replay_sliding(plan)
        verdicts.add(nearest < 1)
        for prove in [lambda plan: proven_formation(plan, np.arange(n)), proven_pair][
            : 1 + (n == 2)
        ]:
            with pytest.raises(fs.FastswarmError, match="collide" if nearest < 1 else "misses"):
                prove(replace(plan, goals=goals + 1e-4))
            if nearest >= 1:
                prove(replace(plan, goals=goals))
    assert verdicts == {True, False}


def test_a_planner_that_goes_wrong_returns_nothing(monkeypatch):
    build = formation_planner.build
    monkeypatch.setattr(formation_planner, "build", lambda *args: build(*args)[1:])
    monkeypatch.setattr(pair_planner, "no_slip_moves", lambda *args: np.array([0.1j]))
    with pytest.raises(fs.FastswarmError, match="fails its replay"):
        fs.plan_formation([[0, 0], [1, 0], [0, 1]])
    with pytest.raises(fs.FastswarmError, match="fails its replay"):
        fs.plan_pair([[0, 0], [1, 0]], [[0, 1], [1, 1]], fs.Box(2, 2))
