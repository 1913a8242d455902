"""The comparison's checks must pass what is right and fail what is wrong."""

import itertools
import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from benchmarks import scenes
from benchmarks.compare import drift, drift_engines, report, settings, spaces
from benchmarks.compare.accuracy import moment_error, run_pile
from benchmarks.compare.engines import Pymunk

HERE = Path(__file__).parent


class Frozen:
    """An engine that never moves, which no check of overlap would catch."""

    def __init__(self, scene, mu, spoil=lambda positions: positions):
        self.positions = lambda: spoil(scene.positions)

    def move(self, displacement):
        pass


def test_standing_still_holds_the_overlap_but_misses_the_moments():
    assert run_pile(Frozen, 144).accurate
    assert moment_error(Frozen) > 10


@pytest.mark.parametrize("spoil", [lambda p: p / 2 + 1, lambda p: p - 1, lambda p: p * np.nan])
def test_crushed_escaped_and_lost_discs_end_a_run_at_once(spoil):
    run = run_pile(partial(Frozen, spoil=spoil), 144, give_up=True)
    assert (run.accurate, run.moves) == (False, 1)


def test_a_free_disc_in_a_peer_lags_by_its_relaxation():
    scene = scenes.Pile(np.array([[5.0, 5.0]]), 30.0, None)
    options = spaces.SPACES["pymunk"].start | {"relaxation": 0.5}
    engine = Pymunk(scene, scenes.MU, **options)
    engine.move(np.array([8.0, 6.0]))
    np.testing.assert_allclose(engine.positions(), [[5 + 0.8 * 9.5, 5 + 0.6 * 9.5]], atol=0.02)


# Random inputs keep most points off the walls, so friction barely shows in the noise's statistics.
SLIDING = scenes.Drift(np.full((5_000, 2), (0.1, 0.0)), np.full((50, 2), (0.01, -0.004)))
DRIFTS = {
    "plain": ("plain", scenes.drift(500, 200)),
    "layer": ("layer", scenes.drift(500, 200)),
    "noise": ("noise", scenes.drift(20_000, 200)),
    "noise on a wall": ("noise", SLIDING),
}


def drift_error(variant, scene):
    ours, quiet = (drift_engines.fastswarm_program(scene, v)() for v in (variant, "plain"))
    block = len(ours) // 2 + 1
    theirs = drift_engines.numpy_program(scene, variant, block=block, legs=4)()
    return drift.error(variant, "float64", theirs, ours, quiet)


@pytest.mark.parametrize("case", DRIFTS)
def test_numpy_computes_the_same_drift(case):
    assert drift_error(*DRIFTS[case]) <= 1


@pytest.mark.parametrize(
    ("case", "constant"),
    [
        ("plain", "MU"),
        ("layer", "DRIFT_LAYER"),
        ("noise", "DRIFT_NOISE"),
        ("noise on a wall", "MU"),
    ],
)
def test_a_drift_with_other_physics_is_refused(case, constant, monkeypatch):
    monkeypatch.setattr(drift_engines, constant, 0.8 * getattr(drift_engines, constant))
    assert drift_error(*DRIFTS[case]) > 1


@pytest.mark.parametrize(
    ("name", "peer", "n"),
    [
        *itertools.product(["pile", "frictionless", "hopper"], spaces.SPACES, [144]),
        *itertools.product(["pile"], spaces.SPACES, [1_000]),
        ("pile", "LAMMPS", 10_000),
        ("brownian", "LAMMPS", 256),
        ("brownian-hard", "LAMMPS", 256),
    ],
)
def test_every_peer_has_a_stored_setting_that_the_search_can_continue_from(name, peer, n):
    case = scenes.CASES[name]
    best = settings.cheapest(settings.load(settings.path_of(case)), peer, n)
    space = spaces.space_of(case, peer)
    ladders = space.ladders | dict([space.licence])
    assert all(best["settings"][name] in ladder for name, ladder in ladders.items())


def test_newer_settings_are_refused(tmp_path):
    (tmp_path / "pile.json").write_text('{"format_version": 2}')
    with pytest.raises(SystemExit, match="newer"):
        settings.load(tmp_path / "pile.json")


def test_the_report_gives_ratios_and_marks_times_that_do_not_count(tmp_path):
    row = partial(report.Row, "pile", "n = 144")
    rows = [row("fastswarm", 0.002), row("A", 0.05, accurate=False), row("B", 3.0, cores=1.9)]
    report.write(tmp_path, [*rows, row("C", note="not run")])
    table = (tmp_path / "compare.md").read_text(encoding="utf-8")
    assert "| A | 50 ms | 25 |  | **misses the accuracy** |" in table
    assert "| B | 3 s | 1,500 |  | **used several threads** |" in table
    stored = json.loads((tmp_path / "compare.json").read_text())
    assert [row["seconds"] for row in stored["rows"]] == [0.002, 0.05, 3.0, None]
    assert (tmp_path / "compare.png").stat().st_size > 1_000


def test_a_run_with_another_target_says_so_and_updates_no_other(tmp_path, monkeypatch):
    rows = [report.Row("pile", "n = 144", "fastswarm", 1.0)]
    monkeypatch.setenv("NUMBA_CPU_NAME", "haswell")
    report.write(tmp_path, rows)
    assert "NUMBA_CPU_NAME=haswell" in (tmp_path / "compare.md").read_text(encoding="utf-8")
    assert report.earlier_rows(tmp_path) == rows
    monkeypatch.delenv("NUMBA_CPU_NAME")
    with pytest.raises(SystemExit, match="hardware"):
        report.earlier_rows(tmp_path)


def test_an_update_replaces_whole_cases_and_keeps_the_rest_in_order(tmp_path):
    def case(scene, name, **times):
        return [report.Row(scene, name, engine, seconds) for engine, seconds in times.items()]

    drifts = case("drift", "plain, float64", fastswarm=1, JAX=3)
    report.write(tmp_path, [*case("pile", "n = 1,000", fastswarm=1, A=9, B=20), *drifts])
    small, large = case("pile", "n = 144", fastswarm=1), case("pile", "n = 1,000", fastswarm=2, A=8)
    assert report.merged(report.earlier_rows(tmp_path), large + small) == small + large + drifts


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"cores": ', '"cores": 1', "hardware"),
        ('"numpy": "', '"numpy": "0', "versions"),
        ('"format_version": 1', '"format_version": 2', "newer"),
        ('"rows"', "rows", "damaged"),
    ],
)
def test_results_of_another_kind_are_not_updated(tmp_path, old, new, cause):
    report.write(tmp_path, [report.Row("pile", "n = 144", "fastswarm", 1.0)])
    path = tmp_path / "compare.json"
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(SystemExit, match=cause):
        report.earlier_rows(tmp_path)


def test_version_1_of_the_results_is_read(tmp_path, monkeypatch):
    sample = Path(shutil.copy(HERE / "compare-v1.json", tmp_path / "compare.json"))
    stored = json.loads(sample.read_text())
    monkeypatch.setattr(report, "_hardware", lambda: stored["hardware"])
    monkeypatch.setattr(report, "_versions", lambda: stored["versions"])
    (row,) = report.earlier_rows(tmp_path)
    assert (row.engine, row.time, row.settings) == ("NumPy", "5 ns", {"block": 25_000})


def test_a_quick_comparison_checks_every_scene(tmp_path):
    options = ["--quick", "--cached", "--peers", "NumPy", "--output", tmp_path]
    command = [sys.executable, "-m", "benchmarks.compare", *options]
    subprocess.run(command, cwd=HERE.parents[1], check=True)
    rows = json.loads((tmp_path / "compare.json").read_text())["rows"]
    checked = [row["scene"] for row in rows if row["accurate"]]
    assert checked == [*scenes.CASES] + 2 * len(drift.CASES) * ["drift"] + 2 * ["moments"]
