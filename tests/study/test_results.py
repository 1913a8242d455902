import csv
import shutil
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure
from scipy import stats

import fastswarm as fs
from fastswarm.plots._study import overview, plot_bands, report_page
from fastswarm.plots._study_sweep import plot_sweep
from fastswarm.study import Report, _report, _summary
from fastswarm.study._checkpoint import Checkpoint
from fastswarm.study._shard import Shard
from tests.study.scenarios import small

pytestmark = pytest.mark.filterwarnings("ignore:.*replicas are identical")

DATA = Path(__file__).with_name("data")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    sweep = {"walls.mu": [1, 0, 0.5], "swarm.noise": [0.01, 0.02]}
    scenario = small(replicas=25, record={"every": 0.25, "positions": 2}, sweep=sweep)
    return fs.run_study(scenario, tmp_path_factory.mktemp("results") / "out.h5")


def test_summary_agrees_with_scipy_in_any_blocks(results, monkeypatch):
    monkeypatch.setattr(_summary, "_BLOCK_VALUES", 50)
    values = results["cov_xy"].values
    summary = results.summary("cov_xy", confidence=0.9, quantiles=[0.1])
    low, high = stats.ttest_1samp(values, 0, axis=1).confidence_interval(0.9)
    np.testing.assert_allclose(summary.ci_low, low)
    np.testing.assert_allclose(summary.ci_high, high)
    np.testing.assert_allclose(summary.std, values.std(axis=1, ddof=1))
    np.testing.assert_allclose(summary.quantiles[0.1], np.quantile(values, 0.1, axis=1))


def test_summary_of_rates_and_of_missing_values():
    wins = np.array([[1] * k + [0] * (20 - k) for k in (0, 7, 20)])
    summary = _summary.summarise(wins, [0, 1, 2], 0.95, np.array([0.5]), rate=True)
    expected = [stats.binomtest(k, 20).proportion_ci(0.95, "wilson") for k in (0, 7, 20)]
    np.testing.assert_allclose(np.c_[summary.ci_low, summary.ci_high], expected)
    times = np.array([[np.nan, 1, 3], [np.nan, 2, np.nan], [np.nan] * 3])
    summary = _summary.summarise(times, [0, 1, 2], 0.95, np.array([0.5]), rate=False)
    assert summary.count.tolist() == [2, 1, 0]
    np.testing.assert_allclose(summary.mean, [2, 2, np.nan])
    np.testing.assert_allclose(summary.std, [2**0.5, np.nan, np.nan])


@pytest.mark.parametrize(
    ("name", "mean", "low", "high", "text"),
    [
        ("success", 0.9999, 0.9994, 1, "99.99% (99.94-100)"),
        ("success", 0.99999, 0.9999434, 0.9999982, "99.999% (99.9943-99.9999)"),
        ("success", 1, 0.9999616, 1, "100% (99.9961-100)"),
        ("success", 0.00001, 0.0000018, 0.0000566, "0.001% (0.0001-0.0057)"),
        ("var_x", -0.006986, -0.0147, 0.000714, "-0.0070 +- 0.0077"),
        ("var_x", 2228.4, 2161, 2295.4, "2228 +- 67"),
        ("var_x", 1.5e-12, 1.4e-12, 1.6e-12, "1.5e-12 +- 1e-13"),
        ("var_x", 2.0, np.nan, np.nan, "2"),
    ],
)
def test_printed_digits_follow_the_interval(name, mean, low, high, text):
    summary = _summary.Summary(*np.array([[2], [mean], [0], [low], [high]]), {})
    assert "".join(_report._with_interval(name, summary, 0)) == text


def test_labels_agree_with_xarray(results):
    with xarray.open_dataset(results.path, engine="h5netcdf") as data:
        assert data.positions.dims == ("point", "traced_replica", "time", "particle", "xy")
        grid = data.cov_xy.set_index(point=["walls.mu", "swarm.noise"]).unstack("point")
        expected = grid.sel({"walls.mu": 0.5, "swarm.noise": 0.02, "time": 0.75}).values
        for name in results:
            assert results[name].dims == data[name].dims
    ours = results["cov_xy"].sel({"walls.mu": 0.5, "swarm.noise": 0.02}, time=0.75)
    assert ours.dims == ("point", "replica")
    assert np.array_equal(ours, expected[None])
    assert np.array_equal(
        results["positions"].sel(xy="y", point=1), results["positions"][1, ..., 1]
    )
    with pytest.raises(fs.InputError, match=r"never 0\.7"):
        ours.sel({"walls.mu": 0.7})


def test_plain_h5py_finds_the_provenance(results):
    with h5py.File(results.path) as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("fastswarm-results", 2)
        assert (file.attrs["seed"], file.attrs["fastswarm_version"]) == (3, fs.__version__)
        assert "replicas = 25" in file.attrs["scenario"]
        assert results.summary("var_x").mean.shape == (6, 5)  # while the file is open elsewhere


def test_csv_holds_the_exact_summaries(results, tmp_path):
    Report(results, ["var_x"]).write_csv(tmp_path / "t.csv", over_time=True)
    with (tmp_path / "t.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["mean"]) for row in rows] == results.summary("var_x").mean.ravel().tolist()
    assert [rows[-1][key] for key in ("walls.mu", "time", "count")] == ["0.5", "1.0", "25"]


def test_users_text_stays_text(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["=cmd().csv", "$^$[red].csv"]
    for name in names:
        Path(name).write_text("x,y\n0.5,0.5\n0.7,0.1\n")
    scenario = small(title="$\\oops$ [/b]", swarm=None, start=None, sweep={"start.file": names})
    results = study(scenario)
    Report(results, ["var_x"]).write_csv("t.csv", over_time=False)
    assert ",'=cmd().csv," in Path("t.csv").read_text()
    assert names[1] in Report(results).brief()
    overview(results).savefig("t.png", dpi=20)


def test_pictures_show_the_summaries(results):
    bands, cells, curve = Figure().subplots(1, 3)
    plot_bands(bands, results, "var_y", points=[4])
    assert np.array_equal(bands.lines[0].get_ydata(), results.summary("var_y").mean[4])
    plot_sweep(cells, results, "final_var_x")
    means = results.summary("final_var_x").mean
    assert np.array_equal(cells.images[0].get_array(), means.reshape(3, 2)[[1, 2, 0]].T)
    plot_sweep(curve, results, "final_var_x", by="walls.mu")
    assert np.array_equal(curve.lines[0].get_ydata(), means[[2, 3, 4, 5, 0, 1]])


@pytest.mark.parametrize(
    "sweep",
    [
        {},
        {"walls.mu": [0, np.inf], "seed": [1]},
        {"walls": [{}, {"model": "coulomb", "mu": 1}], "swarm.collisions": [True, False]},
        {"method": "sobol", "samples": 4, "walls.mu": {"low": 0, "high": 1}, "swarm.n": [1, 3]},
    ],
)
def test_any_sweep_is_drawn_and_opens_in_xarray(study, sweep):
    results = study(small(replicas=1, sweep=sweep))
    for figure in overview(results), report_page(results, ["cov_xy"], None, 0.95):
        figure.draw_without_rendering()
    with xarray.open_dataset(results.path, engine="h5netcdf") as data:
        for key, values in results.swept.items():
            assert data.cov_xy[key].values.tolist() == values.tolist()


def test_unusable_files_are_named(results, tmp_path):
    path = tmp_path / "x.h5"
    with pytest.raises(fs.InputError, match="no file"):
        fs.load_results(path)
    for content, message in (b"text", "not an HDF5"), (results.path.read_bytes()[:9000], "damaged"):
        path.write_bytes(content)
        with pytest.raises(fs.InputError, match=message):
            fs.load_results(path)
    shutil.copy(results.path, path)
    with h5py.File(path, "r+") as file:
        file["var_x"][1, 2, 3] += 1e-9
    with pytest.raises(fs.InputError, match="'var_x' fails its checksum"):
        fs.load_results(path).verify()
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(fs.InputError, match="version 3 of the result format"):
        fs.load_results(path)


def test_version_1_samples_open_whole(study):
    stored, fresh = fs.load_results(DATA / "results-v1.h5"), study(DATA / "scenario-v1.toml")
    stored.verify()
    assert stored.names == fresh.names
    for name in stored:
        np.testing.assert_allclose(stored[name], fresh[name], atol=1e-9)
    assert stored._file.identity == fresh._file.identity
    assert list(stored.files) == ["start.csv"]
    point = stored.points[1]
    assert (point.values, point.arena, point.n) == ({"walls.mu": 0.5}, fs.Box(2, 1), 2)
    assert point.wall == (fs.Coulomb(0.5), fs.Coulomb(0.5), fs.NoSlip(), fs.Coulomb(0.5))
    np.testing.assert_allclose(point.trajectory()[1][-1], [[0.6, 0], [1.0, 0.3]], atol=1e-12)


def test_version_1_shard_opens():
    store = Checkpoint(DATA / "unfinished-v1.h5", "sample", version="0")
    assert store.shards() == [Shard(1, 2, 4)]
    assert np.frombuffer(store.read(Shard(1, 2, 4)), "<f8").tolist() == [0.5, 1.5]


def test_a_summary_displays_as_a_table(study, results, tmp_path):
    def cells(page):
        return [[cell.text for cell in row] for row in ElementTree.fromstring(page).iter("tr")]

    summary = results.summary("cov_xy", points=[4], quantiles=[0.5])
    head, *rows = cells(summary._repr_html_())
    last = dict(zip(head, rows[-1], strict=True))
    assert [last[key] for key in ("point", "walls.mu", "time", "count")] == ["4", "0.5", "1", "25"]
    assert float(last["50%"]) == pytest.approx(summary.quantiles[0.5][0, -1], rel=1e-3)
    assert cells(results.summary("overlap", points=[])._repr_html_())[1:] == []
    (path := tmp_path / "a&b.csv").write_text("x,y\n0.5,0.5\n0.7,0.1\n")
    named = study(small(swarm={"noise": 0.01}, start=None, sweep={"start.file": [path]}))
    assert cells(named._repr_html_())[1][0] == str(path)
    assert cells(named.summary("final_var_x")._repr_html_())[1][1] == str(path)
