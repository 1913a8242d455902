import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastswarm.study._scenario import read_scenario
from fastswarm.study._shard_queue import ShardQueue
from fastswarm.study._sweep import expand
from tests.study.scenarios import small


def test_grid_varies_the_last_key_fastest():
    noise = {"low": 0.01, "high": 1, "count": 3, "log": True}
    sweep = expand({"walls": {"mu": [0, 2]}, "swarm.noise": noise}, seed=0)
    assert sweep.keys == ("walls.mu", "swarm.noise")
    expected = [(mu, noise) for mu in (0, 2) for noise in (0.01, 0.1, 1)]
    assert [tuple(point.values()) for point in sweep.points] == expected


def test_sobol_sample_has_one_point_in_each_cell():
    table = {"method": "sobol", "samples": 16, "walls.mu": {"low": 2, "high": 6}}
    table["swarm.noise"] = {"low": 1e-4, "high": 1, "log": True}
    points = expand(table, seed=5).points
    cells = {(int(p["walls.mu"]), np.floor(np.log10(p["swarm.noise"]))) for p in points}
    assert cells == {(x, y) for x in range(2, 6) for y in range(-4, 0)}
    assert points == expand(table, seed=5).points != expand(table, seed=6).points
    with pytest.warns(UserWarning, match="power of 2"):
        assert expand(table | {"samples": 9}, seed=5).points == points[:9]


def test_random_sample_is_even_over_whole_numbers_and_lists():
    table = {"method": "random", "samples": 3000, "swarm.n": {"low": 1, "high": 3}}
    points = expand(table | {"seed": [1, 2, 3]}, seed=0).points
    for key in ("swarm.n", "seed"):
        counts = np.bincount([point[key] for point in points])
        np.testing.assert_allclose(counts, [0, 1000, 1000, 1000], rtol=0.1)


def test_sweep_reaches_into_lists():
    setups = read_scenario(small(sweep={"inputs.steps.1.dt": [1, 2]})).setups
    assert [setup.drive.dt.tolist() for setup in setups] == [[0.7, 1], [0.7, 2]]


@pytest.mark.parametrize("common", [True, False])
def test_common_random_numbers(study, common):
    results = study(small(sweep={"walls.mu": [0, 1], "common_random_numbers": common}))
    starts = results["mean_x"].sel(time=0).values
    assert len(np.unique(starts)) == (6 if common else 12)
    assert np.array_equal(starts[0], starts[1]) == common


@given(st.integers(1, 4), st.integers(1, 300), st.integers(1, 50), st.randoms())
def test_the_queue_hands_out_each_missing_replica_once(points, replicas, limit, random):
    def drain(done):
        queue, shards = ShardQueue(points, replicas, done, lambda *_: limit), []
        while shard := queue.take(workers=2):
            shards.append(shard)
            queue.finish(shard, shard.size * 10 ** random.uniform(-5, 0))
        assert queue.done == queue.total
        assert queue.seconds_left(2) in (0, None)
        return sorted(shards)

    kept = [shard for shard in drain([]) if random.random() < 0.5]
    shards = sorted(kept + drain(kept))
    covered = [(s.point, replica) for s in shards for replica in range(s.start, s.stop)]
    assert covered == [(point, replica) for point in range(points) for replica in range(replicas)]
    assert all(1 <= shard.size <= limit for shard in shards)


def test_time_left_weighs_points_by_their_cost():
    queue = ShardQueue(2, 11, [], lambda *_: 1)
    for seconds in (1.0, 5.0):
        queue.finish(queue.take(2), seconds)
    assert queue.seconds_left(workers=2) == (10 * 1 + 10 * 5) / 2
