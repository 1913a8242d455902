"""Radii that differ: how they are drawn, and that they reach every output."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastswarm as fs
from fastswarm import plots
from fastswarm.cli._animate import _animate
from fastswarm.study import Report
from fastswarm.study._estimate import _replica_bytes, batch_limit
from fastswarm.study._scenario import read_scenario
from fastswarm.study._shard import Shard
from fastswarm.study._simulate import simulate, start_swarm
from fastswarm.study._sizes import _apportion
from tests.study.scenarios import small

DOWN = {"steps": [{"move": [0, -2]}]}
GHOSTS = {"n": 12, "collisions": False}


def drawn(first=0, count=1, **changes):
    (setup,) = read_scenario(small(**changes)).setups
    return setup.sizes.draw(setup.seed, first, count)


def test_a_spread_has_its_mean_and_deviation_in_any_batch():
    swarm = GHOSTS | {"n": 20_000, "radius": 0.01, "radius_spread": 0.2}
    radii = drawn(count=3, swarm=swarm)
    assert (radii.mean(), radii.std()) == pytest.approx((0.01, 0.002), rel=0.01)
    assert np.abs(radii / 0.01 - 1).max() <= 0.2 * 3**0.5
    assert np.array_equal(drawn(first=2, swarm=swarm)[0], radii[2])
    assert abs(np.corrcoef(radii)[0, 1]) < 0.03
    assert not np.array_equal(drawn(swarm=swarm, seed=4)[0], radii[0])


def test_listed_sizes_have_exact_counts_in_a_random_order():
    swarm = GHOSTS | {"radii": [0.01, 0.02, 0.9], "shares": [3, 1, 0]}
    first, second = drawn(count=2, swarm=swarm)
    assert sorted(first) == sorted(second) == [0.01] * 9 + [0.02] * 3
    assert not np.array_equal(first, second)


def test_one_radius_for_each_given_position_keeps_its_order():
    start, radii = {"positions": [[0.5, 0.5], [1, 0.5], [1.5, 0.5]]}, [0.3, 0.1, 0.2]
    assert drawn(count=9, swarm={"radii": radii}, start=start).tolist() == [radii] * 9


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(1, 10**9), st.lists(st.floats(1e-300, 1e300), min_size=1, max_size=9))
def test_counts_are_within_one_of_their_shares(n, shares):
    counts = _apportion(n, np.array(shares))
    assert counts.sum() == n
    assert np.abs(counts - n * (np.array(shares) / sum(shares))).max() < 1


@pytest.fixture
def settled(study):
    """Discs that pass through each other, each resting on the floor at its own radius."""
    sweep = {"swarm.radius_spread": [0.0, 0.3], "swarm.n": [5, 12]}
    record = {"positions": 2, "final_positions": True}
    swarm = GHOSTS | {"radius": 0.05}
    return study(small(swarm=swarm, inputs=DOWN, record=record, sweep=sweep))


def test_stored_radii_are_those_that_were_simulated(settled):
    for point in settled.points:
        for replica in range(6):
            assert point.radii(replica) == pytest.approx(point.final_positions(replica)[:, 1])
        assert point.radius == 0.05
        assert (np.ptp(point.radii()) > 0) == (point.values["swarm.radius_spread"] > 0)
    assert settled["radii"].dims == ("point", "replica", "particle")
    assert np.isnan(settled["radii"].values[0, :, 5:]).all()
    with pytest.raises(fs.InputError, match="no replica 6"):
        settled.points[0].radii(6)
    with pytest.raises(fs.InputError, match="no summary"):
        settled.summary("radii")


def test_radii_reach_the_picture_and_the_export(settled, cli, tmp_path):
    discs = Report(settled).overview().axes[-1].collections[0]
    assert discs.get_widths() == pytest.approx(2 * settled.points[3].radii())
    cli("export", settled.path, "--point", 3, "--replica", 1, "-o", "out.csv")
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert np.array_equal(table["radius"][-12:], settled.points[3].radii(1))
    assert np.array_equal(
        fs.read_positions(tmp_path / "out.csv"), settled.points[3].trajectory(1)[1]
    )


def test_radii_reach_the_animation(settled, tmp_path, monkeypatch):
    seen = {}
    monkeypatch.setattr(plots, "animate", lambda *_, **options: seen.update(options) or 0)
    _animate(settled.path, tmp_path / "out.gif", point=3, replica=1)
    assert np.array_equal(seen["radius"], settled.points[3].radii(1))


def test_equal_discs_store_no_radii(study):
    results = study(small(swarm=GHOSTS | {"radii": [0.05, 0.05]}))
    assert "radii" not in results
    assert results.points[0].radii(5).tolist() == [0.05] * 12


@pytest.mark.parametrize("collisions", [True, False])
@pytest.mark.parametrize("sizes", [{"radii": [0.04, 0.07]}, {"radius": 0.05, "radius_spread": 0.3}])
def test_a_replica_has_the_same_bits_in_any_shard(sizes, collisions):
    swarm = {"n": 12, "noise": 0.02, "collisions": collisions} | sizes
    scenario = read_scenario(small(swarm=swarm, start={"layout": "scattered"}))

    def means(start, stop):
        shard = Shard(0, start, stop)
        payload = simulate(scenario.setups[0], scenario.record, shard).payload
        return scenario.record.split(shard, payload)["mean_y"]

    size = min(batch_limit(scenario, 0, 0), 6)
    together = np.vstack([means(r, r + size) for r in range(0, 6, size)])
    assert np.array_equal(together, np.vstack([means(r, r + 1) for r in range(6)]))


def test_colliding_discs_start_apart_and_cost_more_memory():
    def scenario(**swarm):
        return read_scenario(small(swarm={"n": 40} | swarm, start={"layout": "scattered"}))

    mixed, equal = scenario(radii=[0.03, 0.09]), scenario(radius=0.06)
    swarm = start_swarm(mixed.setups[0], 2, 2)
    for positions, radii in zip(swarm.positions, swarm.radius, strict=True):
        gaps = np.linalg.norm(positions[:, None] - positions, axis=2) - radii - radii[:, None]
        assert gaps[np.triu_indices(40, 1)].min() >= 0
    assert mixed.result_bytes - equal.result_bytes == 6 * 40 * 8
    assert _replica_bytes(mixed, mixed.setups[0], 0) > _replica_bytes(equal, equal.setups[0], 0)


@pytest.mark.parametrize(
    ("swarm", "start", "message"),
    [
        ({"radius": 0.1, "radii": [0.1]}, None, "both 'radius' and 'radii'"),
        ({"radius_spread": 0.1}, None, "needs a 'radius' above 0"),
        ({"radius": 0.1, "radius_spread": 0.6}, None, "radius_spread must be less than or equal"),
        ({"radius": [0.1, 0.2]}, None, "use swarm.radii"),
        ({"radii": [0.001, 0.1]}, None, "at most 20 times"),
        ({"radii": [0.01, 0.1], "radius_spread": 0.3}, None, "at most 20 times"),
        ({"radii": [0.1, 0.2, 0.3]}, None, "3 sizes, but there are 2 discs"),
        ({"radii": [0.1, 0.2], "shares": [1]}, None, "one of 'radii' for each"),
        ({"radii": [0.1, 0.2], "shares": [0, 0]}, None, "above 0"),
        ({"radii": [0.1, 0.2]}, {"layout": "uniform"}, "on top of each other"),
        # The first replica fits, and a later one would not.
        ({"radius": 0.1, "radius_spread": 0.3}, {"pitch": 0.3}, "as large as it can be drawn"),
    ],
)
def test_bad_sizes_are_refused_before_any_work(study, tmp_path, swarm, start, message):
    with pytest.raises(fs.InputError, match=message):
        study(small(swarm={"n": 2} | swarm, start=start))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["predictive", "staged"])
def test_steer_takes_mixed_sizes_and_ignores_the_batch(method):
    box, goal = fs.Box(37, 21), [[6, 2], [2, 4]]
    radii = np.random.default_rng(0).uniform(0.1, [[0.3], [0.6]], (2, 36))
    radii[:, 0] = 0.1  # The engine rounds by the batch's smallest.
    starts = fs.layouts.grid(36, box, pitch=2.0, jitter=0.3, radius=0.6, replicas=2)

    def steered(rows):
        swarm = fs.Swarm(starts[rows], box, fs.BoundaryLayer(1.7), radii[rows], collisions=False)
        result = fs.steer(swarm, goal, 3.5, method, every=5.0)
        assert np.all(result.reached)
        assert result.recording.moments.cov[-1] == pytest.approx(fs.moments(swarm.positions).cov)
        return swarm.positions

    both = steered(slice(None))
    assert np.cov(both[0].T, bias=True)[1] == pytest.approx([2, 4], rel=0.05)
    assert np.array_equal(both[1], steered(1))


def test_steer_refuses_a_maze():
    maze = fs.Maze(fs.Box(9, 9), [fs.Circle(1, (5, 5))])
    with pytest.raises(fs.InputError, match=r"cannot work in a Maze.*deliver"):
        fs.steer(fs.Swarm([[1, 1], [2, 2]], maze), np.eye(2))
