"""`fastswarm moments`, `fastswarm export`, and what export writes."""

import io
import shutil
from pathlib import Path

import gsd.fl
import gsd.hoomd
import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import fastswarm as fs
from fastswarm.cli._data import parse_columns
from fastswarm.interop import write_trajectory

DATA = Path(__file__).parent / "data"
SCENARIO = """
version = 1
replicas = 3
arena = { width = 2.0, height = 1.0 }
walls = { model = "coulomb", mu = 0.5 }
swarm = { n = 9, radius = 0.01, collisions = false }
start = { layout = "uniform" }
inputs = { steps = [{ velocity = [0.8, -0.8], dt = 1.0 }] }
record = { every = 0.25, positions = 2 }
sweep = { swarm.n = [9, 5] }
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "slide.toml").write_text(SCENARIO)
    fs.run_study(folder / "slide.toml", folder / "slide.h5")
    return folder / "slide.h5"


def test_our_results_give_the_moments_that_were_recorded(results, tmp_path):
    positions = fs.read_positions(results, point=1, replica=1)
    assert (type(positions), positions.shape) == (np.ndarray, (5, 5, 2))
    with h5py.File(results) as file:
        assert_allclose(fs.moments(positions).cov[:, 0, 1], file["cov_xy"][1, 1], atol=1e-14)
    final = fs.read_positions(results, dataset="final_positions", point=1)
    assert_array_equal(final, fs.read_positions(results, point=1, frame=-1))
    with pytest.raises(fs.InputError, match=r"2 replica\(s\)"):
        fs.read_positions(results, replica=2)
    newer = shutil.copy(results, tmp_path)
    with h5py.File(newer, "a") as file:
        file.attrs["format_version"] += 1
    with pytest.raises(fs.InputError, match="Upgrade"):
        fs.read_positions(newer)


def test_exported_gsd_reads_back_in_gsd(cli, results, tmp_path):
    cli("export", results, "-o", "run.gsd", "--point", 1, "--replica", 1)
    expected = fs.read_positions(results, point=1, replica=1)
    with gsd.hoomd.open(tmp_path / "run.gsd") as trajectory:
        frames = list(trajectory)
    assert [frame.log["fastswarm/time"][0] for frame in frames] == [0, 0.25, 0.5, 0.75, 1]
    for frame, points in zip(frames, expected, strict=True):
        assert frame.configuration.dimensions == 2
        assert_allclose(frame.configuration.box, [2, 1, 0, 0, 0, 0], rtol=1e-5)
        assert_allclose(frame.particles.position[:, :2], points - [1, 0.5], atol=1e-7)
        assert_allclose(frame.particles.diameter, [0.02] * 5)
    assert_allclose(fs.read_positions(tmp_path / "run.gsd"), expected, atol=1e-7)


@pytest.mark.filterwarnings("ignore")
def test_exported_csv_reads_back_in_trackpy(cli, results, tmp_path):
    import trackpy

    cli("export", results, "-o", "run.CSV")
    expected = fs.read_positions(results)
    drift = trackpy.compute_drift(pd.read_csv(tmp_path / "run.CSV"))
    assert_allclose(drift[["x", "y"]], (expected - expected[0]).mean(axis=1)[1:], atol=1e-12)
    assert_array_equal(fs.read_positions(tmp_path / "run.CSV"), expected)


def test_a_refused_export_leaves_files_alone(cli, results, tmp_path):
    shutil.copy(results, tmp_path / "run.csv")
    assert "one of the inputs" in cli("export", "run.csv", "-o", "./run.csv", code=1).stderr
    assert "--point" in cli("export", results, "-o", "run.csv", "--point", 2, code=1).stderr
    with pytest.raises(fs.InputError, match="is NaN"):
        write_trajectory(tmp_path / "run.csv", [[[0, np.nan]]])
    with pytest.raises(fs.InputError, match=r"\.gsd or \.csv"):
        write_trajectory(tmp_path / "run.xyz", [[[0, 0]]])
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [results.read_bytes()]


@pytest.mark.parametrize("name", ["run.csv", "run.gsd"])
def test_absent_particles_are_left_out(tmp_path, name):
    points = np.ma.masked_invalid([[[1, 2], [3, 4]], [[5, 6], [np.nan, np.nan]]])
    write_trajectory(tmp_path / name, points)
    assert_array_equal(fs.read_positions(tmp_path / name).data, points.data)


def test_points_on_the_walls_stay_inside_the_periodic_box(tmp_path):
    arena = fs.Box(0.3, 7e-3)
    write_trajectory(tmp_path / "run.gsd", [arena.vertices], arena=arena)
    with gsd.hoomd.open(tmp_path / "run.gsd") as trajectory:
        frame = trajectory[0]
    assert (abs(frame.particles.position[:, :2]) < frame.configuration.box[:2] / 2).all()


@pytest.mark.parametrize(
    "arena",
    [
        fs.Circle(2, center=(11, 21)),
        fs.Maze([(9, 19), (13, 19), (13, 23), (9, 23)], [fs.Circle(0.5, (11, 21))]),
    ],
)
def test_the_box_holds_an_arena_wherever_it_is(tmp_path, arena):
    write_trajectory(tmp_path / "run.gsd", [[[12, 22]]], arena=arena)
    with gsd.hoomd.open(tmp_path / "run.gsd") as trajectory:
        assert_allclose(trajectory[0].configuration.box[:2], [4, 4], rtol=1e-5)
        assert_allclose(trajectory[0].particles.position, [[1, 1, 0]])
    assert fs.read_positions(tmp_path / "run.gsd").tolist() == [[[12, 22]]]


def test_version_1_of_the_gsd_export_opens_and_a_newer_one_does_not(tmp_path):
    expected = [[[1, 2], [3, 4]], [[1.5, 2], [3.5, 4]]]
    assert fs.read_positions(DATA / "export-v1.gsd").tolist() == expected
    newer = shutil.copy(DATA / "export-v1.gsd", tmp_path)
    with gsd.fl.open(newer, "r+") as file:
        file.write_chunk("log/fastswarm/format_version", np.uint32([2]))
        file.end_frame()
    with pytest.raises(fs.InputError, match="Upgrade"):
        fs.read_positions(newer)


def test_moments_prints_and_plots(cli, tmp_path):
    name = "a $b_$ [red].csv"
    (tmp_path / name).write_text("=row;col;shot\n1;2;3\n5;4,5;3\n7;7;8\n;;9\n", "utf-16")
    options = "--columns", "col,0,shot", "--scale", 2, "--height", 10
    done = cli("moments", name, *options, "--csv")
    table = pd.read_csv(io.StringIO(done.stdout))
    assert " ".join(table) == "frame n mean_x mean_y var_x var_y cov_xy correlation"
    expected = [
        [3, 2, 6.5, 14, 6.25, 16, -10, -1],
        [8, 1, 14, 6, 0, 0, 0, 0],
        [9, 0] + [np.nan] * 6,
    ]
    assert_allclose(table, expected)
    with Image.open(tmp_path / "a $b_$ [red]-moments.png") as picture:
        assert np.asarray(picture).std() > 10
    printed = cli("moments", name, *options, "--frame", 0, "-o", "first.svg").stdout.splitlines()
    assert "<svg" in (tmp_path / "first.svg").read_text(encoding="utf-8")
    assert printed[1].split() == ["2", "6.5", "14", "6.25", "16", "-10", "-1"]


def test_moments_names_the_fault_and_spares_its_input(cli, tmp_path):
    (tmp_path / "points.svg").write_text("x,y\n1,2\n3,oops\n")
    assert "line 3: y is 'oops'" in cli("moments", "points.svg", code=1).stderr
    assert "one of the inputs" in cli("moments", "points.svg", "-o", "points.svg", code=1).stderr
    cli("moments", DATA / "lammps" / "atom.dump", "--no-plot")
    assert [path.name for path in tmp_path.iterdir()] == ["points.svg"]


def test_moments_says_which_columns_it_took_and_needs_no_ids(cli, tmp_path):
    (tmp_path / "a.csv").write_text("shot,Pos X,Pos Y\n0,1,2\n0,3,6\n1,2,3\n1,6,5\n")
    said = cli("moments", "a.csv", "--no-plot").stderr
    assert "x from 'Pos X', y from 'Pos Y'; no column gives the frame" in said
    assert "warning: a.csv is read as one set of points, but 'shot' may count frames" in said
    (tmp_path / "a.csv").write_text("seconds,id,x,y\n0,7,1,2\n0,7,3,6\n0.5,7,2,3\n")
    done = cli("moments", "a.csv", "--no-plot", "--csv")
    assert "frame from 'seconds'" in done.stderr
    assert "'id' is 7 twice in one frame" in done.stderr
    table = pd.read_csv(io.StringIO(done.stdout))
    assert table[["time", "n", "mean_y"]].values.tolist() == [[0, 2, 4], [0.5, 1, 3]]


def test_each_particle_may_have_its_own_radius(tmp_path):
    points = np.ma.masked_invalid([[[1, 2], [3, 4]], [[np.nan, np.nan], [5, 6]]])
    write_trajectory(tmp_path / "run.gsd", points, radius=[0.5, 2])
    with gsd.hoomd.open(tmp_path / "run.gsd") as trajectory:
        assert [frame.particles.diameter.tolist() for frame in trajectory] == [[1, 4], [4]]
    with pytest.raises(fs.InputError, match=r"shape \(2,\)"):
        write_trajectory(tmp_path / "run.gsd", points, radius=[1, 2, 3])


def test_the_columns_option():
    assert parse_columns("Pos X, 3,particle=none") == {"x": "Pos X", "y": 3, "particle": None}
    with pytest.raises(fs.InputError, match="x twice"):
        parse_columns("a,x=b")
