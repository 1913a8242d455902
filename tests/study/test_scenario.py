import math
import re

import numpy as np
import pytest

import fastswarm as fs
from fastswarm.study import examples
from fastswarm.study._scenario import read_scenario
from tests.study.scenarios import SMALL, save, small

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
GOAL = {"var_x": 0.05, "var_y": 0.02}


def steered(**changes):
    control = {"goal": GOAL, "max_time": 10} | changes
    return {"inputs": None, "control": {k: v for k, v in control.items() if v is not None}}


def with_post(**changes):
    post = {"shape": "circle", "radius": 0.1, "center": [1, 0.5]} | changes
    obstacles = [{k: v for k, v in post.items() if v is not None}]
    return {"arena": SMALL["arena"] | {"obstacles": obstacles}}


BAD = [
    ({"version": None}, "version = 1"),
    ({"version": 2, "novelty": 1}, "version 2 of the scenario format"),
    ({"version": "1"}, "drop the quotes: version = 1"),
    ({"version": True}, "version = 1"),
    ({"replica": 4}, "Did you mean 'replicas'?"),
    ({"wall": {}}, "Did you mean 'walls'?"),
    ({"noise": 0.1}, "It belongs in [swarm]"),
    ({"swarm": {"n": 5, "raduis": 0.1}}, "'swarm.raduis'. Did you mean 'radius'?"),
    ({"swarm": {"n": 5, "replicas": 2}}, "top of the file"),
    ({"arena": {"widht": 1, "height": 1}}, "Did you mean 'width'?"),
    ({"inputs": {"steps": [{"mvoe": [1, 0]}]}}, "'inputs.steps.0.mvoe'. Did you mean 'move'?"),
    ({"walls": {"top": {"model": "coulomb", "muu": 1}}}, "'walls.top.muu'. Did you mean 'mu'?"),
    ({"walls": {"model": "coloumb", "mu": 1}}, "Did you mean 'coulomb'?"),
    ({"walls": {"mu": 1}}, "walls needs 'model'"),
    ({"walls": {"model": "coulomb"}}, "walls needs 'mu'"),
    ({"walls": {"model": "no-slip", "mu": 1}}, "'mu', which does not apply"),
    ({"walls": {"model": "coulomb", "mu": -1}}, "friction mu must not be negative"),
    ({"walls": {"model": "coulomb", "mu": math.nan}}, "walls.mu must be a number, not NaN"),
    ({"walls": {"edges": [{}, {}]}}, "2 wall laws were given, but the arena has 4"),
    ({"walls": {"top": {}}, "arena": {"shape": "circle", "radius": 1}}, "only a box"),
    ({"arena": None}, "[arena] is missing"),
    ({"arena": 3}, "arena must be a table"),
    ({"arena": {"shape": "polygon", "vertices": [*SQUARE, [0.5, 0.5]]}}, 'shape = "maze"'),
    ({"arena": {"shape": "maze"}}, "needs 'vertices' or 'file'"),
    ({"arena": {"file": "a.png"}}, 'needs shape = "maze"'),
    ({"arena": {"shape": "maze", "vertices": [[0, 0], [1, 1], [1, 0], [0, 1]]}}, "outline crosses"),
    (with_post(center=None), "arena.obstacles.0 needs 'center'"),
    (with_post(wall={"model": "coulomb", "muu": 1}), "'arena.obstacles.0.wall.muu'. Did you mean"),
    (with_post(wall={}) | {"walls": {"edges": [{}, {}]}}, "no obstacle can set 'wall'"),
    (with_post() | {"walls": {"top": {}}}, "outline has one wall law"),
    ({"swarm": {"n": 5, "noise": math.nan}}, "swarm.noise must be a finite number, not NaN"),
    ({"swarm": {"n": "5"}}, "swarm.n must be a whole number, not '5'; drop the quotes"),
    ({"swarm": {"n": 5, "noise": True}}, "swarm.noise must be a number"),
    ({"swarm": {}}, "'swarm.n' is missing"),
    ({"swarm": {"n": 2.5}}, "swarm.n must be a whole number, not 2.5"),
    ({"swarm": {"n": [5, 10]}}, "put swarm.n = [...] under [sweep]"),
    ({"swarm": {"n": 2, "radius": 0.001}}, 'use "scattered"'),
    ({"swarm": {"m": 5}, "sweep": {"walls.mu": [0, 1]}}, "the scenario: unknown key 'swarm.m'"),
    ({"sweep": {"walls.mu": [-1, 1]}}, "at walls.mu = -1: friction"),
    (steered(goal=None), "either 'goal' or 'goals'"),
    (steered(method="stagged"), "Did you mean 'staged'?"),
    (steered(tolerance=5), "control.tolerance must be less than 1"),
    (steered(goal=GOAL | {"correlation": 1.5}), "not positive definite"),
    (steered(goal=GOAL | {"var_y": 1}), "wider than the arena"),
    (steered(goal=GOAL | {"correlation": 0.1, "cov_xy": 0}), "keep one"),
    (steered(goal=None, goals=[GOAL, GOAL]), "later than the one before"),
    (steered() | {"arena": {"shape": "circle", "radius": 1}}, "need a Box"),
    ({"swarm": {"n": 500, "radius": 0.1}, "start": {"layout": "scattered"}}, "fit"),
    ({"swarm": {}, "start": {"positions": [[0.5, 0.5], [3, 0.5]]}}, "outside"),
    ({"swarm": {"radius": 0.1}, "start": {"positions": [[0.5, 0.5], [0.5, 0.5]]}}, "overlap"),
    ({"start": {"positions": [[0.5, 0.5, 0.5]]}}, "start.positions.0 must be a list of at most 2"),
    ({"start": {"positions": [[0.5, 0.5]]}}, "swarm.n is 12, but 1"),
    ({"start": {"file": "absent.csv"}}, "no file 'absent.csv'"),
    ({"start": {"columns": "x"}}, "columns"),
    ({"replicas": 0}, "replicas must be greater than or equal to 1"),
    ({"inputs": None}, "exactly one of"),
    ({"plan": {"file": "p.json"}}, "[inputs] and [plan]"),
    ({"inputs": {"steps": [{"velocity": [1, 0]}]}}, "'velocity' and 'dt'"),
    ({"inputs": {"steps": [{"move": [0, 0]}]}}, "positive, finite time"),
    ({"inputs": SMALL["inputs"] | {"repeat": 10**8}}, "limit is 10,000,000"),
    ({"record": {"every": 1e-9}}, "limit is 1,000,000"),
    ({"sweep": {"walls.muu": [1]}}, "Did you mean 'mu'?"),
    ({"sweep": {"mu": [1]}}, "Did you mean 'walls.mu'?"),
    ({"sweep": {"metod": "sobol"}}, "Did you mean 'method'?"),
    ({"sweep": {"walls.mu": [1, -2]}}, "at walls.mu = -2: friction"),
    ({"sweep": {"walls.mu": []}}, "must be a list of values"),
    ({"sweep": {"walls.mu": [1, 1.0]}}, "twice"),
    ({"sweep": {"walls.mu": {"low": 0, "hihg": 1}}}, "Did you mean 'high'?"),
    ({"sweep": {"walls.mu": {"low": 0, "high": 1}}}, "'count'"),
    ({"sweep": {"walls.mu": {"low": 0, "high": 1, "log": True}}}, "positive 'low'"),
    ({"sweep": {"walls.mu": [1], "walls": [{}]}}, "overlap"),
    ({"sweep": {"walls.mu": [1], "method": "sobol"}}, "needs 'samples'"),
    ({"sweep": {"inputs.steps.2.dt": [1]}}, "has 2 items"),
    ({"sweep": {"replicas": [1, 2]}}, "cannot be swept"),
    ({"sweep": {"swarm.n": range(1, 1001), "seed": range(1000)}}, "1,000,000 points"),
    (
        {"swarm": {"n": 10**9, "radius": 1e-9}, "start": {}, "record": {"final_positions": 0}},
        "of memory",
    ),
    ({"replicas": 10**9, "record": {"every": 1e-5}}, "of disk"),
]


@pytest.mark.parametrize(("changes", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_scenario_names_the_cause_and_changes_nothing(tmp_path, changes, message):
    output = tmp_path / "out.h5"
    output.write_bytes(b"precious")
    with pytest.raises(fs.InputError, match=re.escape(message)):
        fs.run_study(small(**changes), output, force=True)
    assert list(tmp_path.iterdir()) == [output]
    assert output.read_bytes() == b"precious"


@pytest.mark.parametrize("name", list(examples()))
def test_examples_are_valid(name):
    assert read_scenario(examples()[name]).title


def test_steps_of_each_kind():
    steps = [{"move": [3, -4]}, {"degrees": 180, "distance": 1}, {"velocity": [1, 2], "dt": 0.1}]
    steps += [{"degrees": -60, "distance": 4}]
    drive = read_scenario(small(inputs={"speed": 2, "steps": steps})).setups[0].drive
    np.testing.assert_allclose(drive.velocities, [[1.2, -1.6], [-2, 0], [1, 2], [1, -(3**0.5)]])
    np.testing.assert_allclose(drive.dt, [2.5, 0.5, 0.1, 2])
    # The least upward part would free a particle from a no-slip floor.
    assert drive.velocities[1, 1] == 0


def test_one_side_overrides_the_rest():
    walls = {"model": "coulomb", "mu": 0.2, "top": {"model": "boundary-layer", "thickness": 0.1}}
    rough = fs.Coulomb(0.2)
    expected = rough, rough, fs.BoundaryLayer(0.1), rough
    assert read_scenario(small(walls=walls)).setups[0].wall == expected


def test_identity_follows_the_meaning(tmp_path):
    identity = read_scenario(SMALL).identity
    path = save(tmp_path / "a.toml", small(title="Größe", arena={"height": 1, "width": 2}))
    path.write_text(f"# a comment\n{path.read_text('utf-8')}", "utf-16", newline="\r\n")
    assert read_scenario(path).identity == identity
    assert read_scenario(small(replicas=6e0)).identity == identity
    changes = [{"seed": 4}, {"replicas": 7}, {"walls": {}}, {"record": {"every": 0.26}}]
    changes += [{"record": {"every": 0.25, "positions": 1}}, {"sweep": {"walls.mu": [0.5]}}]
    others = {read_scenario(small(**change)).identity for change in changes}
    assert len(others | {identity}) == len(changes) + 1
