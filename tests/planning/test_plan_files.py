import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import fastswarm as fs
from tests.planning.proof import prove

V1 = Path(__file__).parent / "data" / "plan-v1.json"
V2 = {
    "format_version": 2,
    "arena": {"shape": "box", "width": 2, "height": 1},
    "wall": {"model": "no-slip"},
}


def test_version_1_still_opens():
    plan = fs.Plan.load(V1)
    assert (plan.arena, plan.radius, plan.method) == (fs.Box(2, 1), 0.05, "shortest")
    assert plan.wall == fs.NoSlip()
    assert plan.starts.tolist() == [[0.2, 0.15], [0.3, 0.45]]
    assert plan.goals.tolist() == [[0.5, 0.15], [0.7, 0.35]]
    assert plan.length == pytest.approx(2 * np.hypot(0.15, 0.1) + np.hypot(0.1, 0.1))
    prove(plan)


def test_saving_and_pickling_keep_every_bit(tmp_path):
    random = np.random.default_rng(0)
    planned = fs.plan_formation(random.random((9, 2)) * 1e-5, 0)
    still = fs.Plan([], fs.Box(1, 1), [[0.5, 0.5]], [[0.5, 0.5]], method='"], \n')
    for plan in (planned, still):
        plan.save(tmp_path / "plan.json")
        for copy in (fs.Plan.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(plan))):
            assert copy == plan
            assert not copy.moves.flags.writeable
    assert planned != still


@pytest.mark.parametrize(
    ("arena", "wall"),
    [
        (fs.Circle(2 / 3, (0.1, -0.2)), fs.BoundaryLayer(0.1, 0.3, "linear")),
        (fs.Polygon([[0, 0], [1, 0], [0.1, 1 / 3]]), (fs.Coulomb(0.7), fs.NoSlip(), fs.Coulomb(0))),
        (fs.Box(1, 2), fs.Coulomb(1 / 3)),
    ],
)
def test_the_arena_and_its_walls_are_stored(arena, wall, tmp_path):
    scene = [[0.1, 0]], arena, [[0.1, 0.1]], [[0.2, 0.1]]
    plan = fs.Plan(*scene, wall=wall, method="<b>")
    plan.save(tmp_path / "plan.json")
    loaded = fs.Plan.load(tmp_path / "plan.json")
    assert (loaded, loaded.arena, loaded.wall) == (plan, arena, wall)
    assert plan != fs.Plan(*scene, method="<b>")
    assert "<td>&lt;b&gt;</td>" in plan._repr_html_()


def test_infinite_friction_is_stored_as_no_slip_since_json_has_no_infinity():
    assert (
        fs.Plan([], fs.Box(1, 1), [[0, 0]], [[0, 0]], wall=fs.Coulomb(np.inf)).wall == fs.NoSlip()
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_saved_again_on_windows_opens(encoding, tmp_path):
    (tmp_path / "plan.json").write_text(V1.read_text(), encoding=encoding, newline="\r\n")
    assert fs.Plan.load(tmp_path / "plan.json") == fs.Plan.load(V1)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"format": "other"}, "not a plan"),
        ({"format_version": 3}, "version 3.* Upgrade"),
        ({"moves": None}, "lacks: moves"),
        ({"moves": [[0, 1], [2]]}, "moves must be a rectangular"),
        ({"moves": [[0, float("nan")]]}, "NaN"),
        ({"goals": [[0, 1]]}, "2 starts and 1 goals"),
        ({"arena": {"radius": 1}}, "box arena lacks: width, height"),
        ({"format_version": 2}, "lacks: wall"),
        (V2 | {"arena": {"shape": "maze"}}, "no shape 'maze'"),
        (V2 | {"arena": [1, 1]}, 'an object with a "shape"'),
        (V2 | {"wall": {"model": "coulomb"}}, "lacks: mu"),
        (V2 | {"wall": {"model": "coulomb", "mu": -1}}, "mu must not be negative"),
        (V2 | {"wall": {"model": "no-slip", "mu": 1}}, "cannot have: mu"),
        (V2 | {"wall": [{"model": "no-slip"}] * 3}, "3 wall laws"),
        ({"radius": "0.5"}, "radius must be a number"),
    ],
)
def test_a_wrong_file_is_named_with_the_cause(change, complaint, tmp_path):
    document = json.loads(V1.read_text()) | change
    path = tmp_path / "plan.json"
    path.write_text(json.dumps({k: v for k, v in document.items() if v is not None}))
    with pytest.raises(fs.InputError, match=rf"plan\.json.*{complaint}"):
        fs.Plan.load(path)


def test_a_missing_or_cut_file_is_refused(tmp_path):
    with pytest.raises(fs.InputError, match="cannot read"):
        fs.Plan.load(tmp_path / "plan.json")
    (tmp_path / "plan.json").write_bytes(V1.read_bytes()[:-20])
    with pytest.raises(fs.InputError, match="damaged"):
        fs.Plan.load(tmp_path / "plan.json")


def test_a_study_measures_success_under_noise_and_finite_friction(tmp_path):
    scenario = {
        "version": 1,
        "replicas": 40,
        "walls": {"model": "coulomb"},
        "plan": {"file": str(V1), "tolerance": 0.02},
        "sweep": {"walls.mu": [0.2, float("inf")], "swarm.noise": [0.0, 0.1]},
    }
    results = fs.run_study(scenario, tmp_path / "out.h5", progress=False)
    slips, _, ideal, noisy = np.ravel(results.summary("success").mean)
    assert (slips, ideal) == (0, 1)
    assert noisy < 0.5
