"""What a study stores, against closed forms and against the engine called directly."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import fastswarm as fs
from fastswarm.plots._study import overview
from fastswarm.study import Report, estimate_study
from tests.study.scenarios import SMALL, save, small

pytestmark = pytest.mark.filterwarnings("ignore:.*replicas are identical")


def test_sliding_point_follows_coulombs_law(study):
    frictions = np.array([0, 0.25, 0.5, 2])
    results = study(
        small(
            swarm=None,
            start={"positions": [[0.2, 0.25]]},
            inputs={"steps": [{"velocity": [1, -1], "dt": 1}]},
            sweep={"walls.mu": frictions},
        )
    )
    t = results.time
    assert t.tolist() == [0, 0.25, 0.5, 0.75, 1]
    x = 0.2 + np.minimum(t, 0.25) + np.outer((1 - frictions).clip(0), (t - 0.25).clip(0))
    np.testing.assert_allclose(results["mean_x"], np.repeat(x[:, None], 6, axis=1), atol=1e-12)
    np.testing.assert_allclose(results.summary("final_mean_x").mean, x[:, -1], atol=1e-12)


def test_free_points_diffuse(study):
    results = study(
        small(
            replicas=400,
            swarm={},
            start={"positions": [[1, 0.5]] * 10},
            inputs={"steps": [{"velocity": [0, 0], "dt": 1}]},
            sweep={"swarm.noise": [0.01, 0.03]},
        )
    )
    summary = results.summary("final_var_x", confidence=0.999)
    expected = np.array([0.01, 0.03]) ** 2 * 9 / 10
    assert (summary.ci_low < expected).all()
    assert (expected < summary.ci_high).all()
    assert (summary.ci_high - summary.ci_low < 0.2 * expected).all()


@pytest.mark.parametrize("radius", [0.0, 0.04])
def test_replicas_equal_one_batch_of_the_engine(study, radius):
    options = {"radius": radius, "noise": 0.02, "speed_spread": 0.1, "heading_spread": 0.1}
    record = {"every": 0.25, "positions": 4, "final_positions": True}
    scenario = small(swarm={"n": 12} | options, start={"jitter": 0.5}, record=record)
    results = study(scenario, workers=2)
    arena = fs.Box(2, 1)
    starts = fs.layouts.grid(12, arena, jitter=0.5, radius=radius, seed=3, replicas=6)
    swarm = fs.Swarm(starts, arena, fs.Coulomb(0.5), seed=3, **options)
    run = swarm.run([[0.5, -1], [0, 1]], [0.7, 0.3], every=0.25, record=("moments", "positions"))
    assert np.array_equal(results["final_positions"][0], swarm.positions)
    assert np.array_equal(results["positions"][0], run.positions[:, :4].swapaxes(0, 1))
    assert np.array_equal(results["cov_xy"][0], run.moments.cov[..., 0, 1].T)
    assert np.array_equal(results["overlap"][0], swarm.overlap)
    np.testing.assert_allclose(results["final_var_y"][0], swarm.positions[..., 1].var(axis=1))


def test_swept_size_and_duration_are_padded(study):
    sweep = {"swarm.n": [3, 5], "inputs.steps.1.dt": [0.1, 0.6]}
    results = study(small(record={"every": 0.25, "positions": 1}, sweep=sweep))
    np.testing.assert_allclose(results.time, [0, 0.25, 0.5, 0.75, 1, 1.25, 1.3])
    for point, samples, n in zip(results.points, [4, 7, 4, 7], [3, 3, 5, 5], strict=True):
        times, positions = point.trajectory()
        assert (len(times), positions.shape) == (samples, (samples, n, 2))
        series = results["mean_y"][point.index, 0]
        np.testing.assert_allclose(series[:samples], positions[..., 1].mean(axis=1))
        assert np.isnan(series[samples:]).all()
        final = results["final_mean_y"][point.index, 0]
        assert final == pytest.approx(point.final_positions()[:, 1].mean())
    assert np.isnan(results["positions"][0, :, :, 3:]).all()


def test_same_bytes_on_threads_and_processes(study):
    scenario = small(replicas=70, sweep={"swarm.noise": [0, 0.1], "swarm.n": [5, 40]})
    expected = study(scenario, workers=1).path.read_bytes()
    assert study(scenario, workers=3).path.read_bytes() == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert study(scenario, executor=pool).path.read_bytes() == expected
        assert pool.submit(abs, -1).result() == 1


def test_files_are_found_beside_the_scenario_and_stored(tmp_path):
    files = {"start.csv": b"y;x\r\n1,5;2,5\r\n3,5;4,5\r\n", "u.csv": b"ux,uy,dt\n0.1,0.2,2\n"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    start = {"file": "start.csv", "scale": 0.1, "offset": [1, 0]}
    path = save(tmp_path / "s.toml", small(swarm=None, start=start, inputs={"file": "u.csv"}))
    results = fs.run_study(path, tmp_path / "out.h5")
    np.testing.assert_allclose(results.points[0].final_positions(), [[1.45, 0.55], [1.65, 0.75]])
    assert results.files == files
    with pytest.raises(fs.InputError, match="one of the inputs"):
        fs.run_study(path, tmp_path / "u.csv", force=True)
    (tmp_path / "u.csv").write_text("ux,uy,dt\n0.1,0.1,2\n")
    with pytest.raises(fs.InputError, match="different scenario"):
        fs.run_study(path, tmp_path / "out.h5")


def test_plan_succeeds_only_with_enough_friction_and_little_noise(study, tmp_path):
    # The lower robot meets the floor halfway, and must stick there.
    starts, goals = [[0.2, 0.2], [0.2, 0.8]], [[0.4, 0.0], [0.6, 0.4]]
    fs.Plan([[0.4, -0.4]], fs.Box(1, 1), starts, goals).save(tmp_path / "plan.json")
    scenario = small(arena=None, swarm=None, start=None, inputs=None)
    scenario["plan"] = {"file": tmp_path / "plan.json", "speed": 2}
    scenario["sweep"] = {"swarm.noise": [0, 0.5], "walls.mu": [0, 0.5, np.inf]}
    results = study(scenario)
    assert results.summary("success").mean.tolist() == [0, 0, 1, 0, 0, 0]
    np.testing.assert_allclose(results["error"][:3, 0], [0.2, 0.1, 0], atol=1e-12)
    assert results.points[0].duration == pytest.approx(0.2 * 2**0.5)
    assert results.points[4].goal_positions().tolist() == goals
    assert "100% (60-100)" in Report(results).brief()
    assert overview(results).axes[-1].lines[-1].get_xydata().tolist() == goals
    with pytest.raises(fs.InputError, match="'arena' comes from the plan"):
        study(scenario | {"arena": SMALL["arena"]})


def test_swept_plans_of_discs_keep_their_own_goals(study, tmp_path):
    shapes = [[0, 0], [1, 0], [0, 1]], [[0, 0], [0, 2]]
    plans = {tmp_path / f"{len(s)}.json": fs.plan_formation(s, radius=0.5) for s in shapes}
    for path, plan in plans.items():
        plan.save(path)
    results = study({"version": 1, "sweep": {"plan.file": list(plans)}})
    assert results["success"].values.all()
    for point, plan in zip(results.points, plans.values(), strict=True):
        assert np.array_equal(point.goal_positions(), plan.goals)
        np.testing.assert_allclose(point.final_positions(), plan.goals, atol=1e-6)


@pytest.mark.parametrize("method", ["staged", "predictive"])
def test_a_controller_in_a_scenario_equals_steer(study, method):
    goal = {"var_x": 6, "var_y": 4, "correlation": -0.5}
    scenario = small(
        replicas=2,
        arena={"width": 37, "height": 21},
        walls={"model": "boundary-layer", "thickness": 1.7},
        swarm={"n": 64},
        start={"pitch": 1.5, "jitter": 1},
        inputs=None,
        control={"method": method, "goal": goal, "speed": 3.5},
        sweep={"control.max_time": [1, 100], "common_random_numbers": True},
    )
    results = study(scenario, workers=2)

    arena, xy = fs.Box(37, 21), -0.5 * 24**0.5
    starts = fs.layouts.grid(64, arena, pitch=1.5, jitter=1, seed=3, replicas=2)
    swarm = fs.Swarm(starts, arena, fs.BoundaryLayer(1.7), seed=3)
    cov = [[6, xy], [xy, 4]]
    direct = fs.steer(swarm, cov, speed=3.5, method=method, max_time=100, every=0.25)
    assert direct.reached.all()
    assert results.summary("success").mean.tolist() == [0, 1]
    assert results.summary("time_to_goal").count.tolist() == [0, 2]
    assert np.array_equal(results["time_to_goal"][1], direct.time)
    assert np.array_equal(results["error"][1], direct.error)
    np.testing.assert_allclose(results["final_cov_xy"][1], xy, rtol=0.05)
    # The record holds the state in which each replica stopped.
    np.testing.assert_allclose(results["cov_xy"][1, :, -1], results["final_cov_xy"][1])
    np.testing.assert_allclose(results.points[1].goal_cov(), cov)
    assert "time_to_goal" in Report(results).brief()
    assert direct.time.max() <= overview(results).axes[0].get_xlim()[1] < 100


def test_estimate_of_disk_matches_the_file(study):
    scenario = small(replicas=500, record={"every": 0.05, "positions": 50})
    estimate = estimate_study(scenario, workers=2)
    assert estimate.result_bytes == pytest.approx(study(scenario).path.stat().st_size, rel=0.06)
    assert (estimate.points, estimate.replicas, estimate.workers) == (1, 500, 2)


def test_a_study_leaves_no_listener_in_numba(study):
    from numba.core import event

    study(SMALL)
    listeners = [listener for kind in event._registered.values() for listener in kind]
    assert not [x for x in listeners if type(x).__module__.startswith("fastswarm")]
