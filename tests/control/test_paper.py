import csv
import math

import numpy as np
import pytest
from PIL import Image

from fastswarm.paper import _covariance, _friction, _plans
from fastswarm.paper._reproduce import PARTS, reproduce


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The whole reproduction, with few requests, and one start and two goals in closed loop."""
    folder = tmp_path_factory.mktemp("paper") / "new"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_covariance, "_PITCHES", (0.8,))
        patch.setattr(_covariance, "_GOALS", _covariance._GOALS[:2])
        patch.setattr(_friction, "_REQUESTS", 8)
        patch.setattr(_friction, "_MUS", (0.5, 1.0, 2.0, 10.0))
        assert len(list(reproduce(folder))) == len(PARTS)
    return folder


def results(folder, part):
    rows = rows_of(folder / "summary.csv")
    return {row["quantity"]: float(row["here"]) for row in rows if row["part"] == part}


def test_each_part_has_a_picture_and_its_data(folder):
    for name in PARTS:
        with Image.open(folder / f"{name}.png") as picture:
            assert np.asarray(picture.convert("L")).std() > 10
        assert len(rows_of(folder / f"{name}.csv")) >= 10


def test_the_exact_results_are_the_papers(folder):
    assert list(results(folder, "square").values()) == pytest.approx([0.5, 0.2, -0.01])
    assert list(results(folder, "circle").values()) == pytest.approx([1.43, 0.92, 1], abs=0.005)
    worst = results(folder, "pair")["length of the corner swap, method shortest"]
    assert worst == pytest.approx(2 + math.sqrt(2), abs=1e-4)


def test_distance_grows_with_the_robots_and_moves_with_less_clearance(folder):
    size, clearance = results(folder, "size"), results(folder, "clearance")
    assert size["power of n in the distance, the paper's method"] == pytest.approx(1.5, abs=0.1)
    assert size["power of n in the distance, conveyor"] == pytest.approx(1, abs=0.1)
    for name, ratio in (("moves", 2), ("distance", 1)):
        tight, loose = (clearance[f"{name} for 130 robots at clearance {e}"] for e in (0.25, 0.5))
        assert tight / loose == pytest.approx(ratio, rel=0.1)
    assert [len(np.unique(_plans.rings(n), axis=0)) for n in (8, 862)] == [8, 862]


def test_a_triangle_needs_less_friction_than_a_square(folder):
    found = results(folder, "friction")
    assert found["share met in the triangle, mu = 1"] == 1
    assert found["share met in the square, mu = 1"] < 1
    assert found["share met in the square, mu = 2"] == 1
    for row in rows_of(folder / "friction.csv"):
        assert float(row["met"]) <= float(row["not_ruled_out"])
        assert row["arena"] != "square" or row["met"] == row["not_ruled_out"]


def test_open_loop_covariances_are_within_a_quarter_of_the_authors_logs(folder):
    found = list(results(folder, "open-loop").values())
    assert found == pytest.approx([0, -2.21, -3.95, -4.79], rel=0.25, abs=0.05)


def test_both_methods_track_the_covariance_and_prediction_tracks_var_x(folder):
    rows = rows_of(folder / "closed-loop.csv")
    ends = [row for row in rows if float(row["time"]) in (30, 60)]
    assert [float(row["cov_xy"]) for row in ends] == pytest.approx([3, -3, 3, -3], rel=0.05)
    predicted = [float(row["var_x"]) for row in ends if row["method"] == "predictive"]
    assert predicted == pytest.approx([6, 6], rel=0.05)


def test_the_command_computes_one_part_and_refuses_bad_requests(cli, tmp_path):
    assert "largest correlation" in cli("paper", "-o", "out", "--only", "square").stdout
    assert {file.name for file in (tmp_path / "out").iterdir()} == {"square.png", "square.csv"}
    assert "Did you mean 'circle'" in cli("paper", "-o", "new", "--only", "circel", code=1).stderr
    assert not (tmp_path / "new").exists()
    assert "not a folder" in cli("paper", "-o", "out/square.csv", code=1).stderr
