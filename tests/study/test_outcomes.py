"""The share in a region, and scenarios that place or deliver."""

import tomllib

import numpy as np
import pytest

import fastswarm as fs
from fastswarm.study import Report, examples
from fastswarm.study._scenario import read_scenario
from fastswarm.study._simulate import start_swarm
from tests.study.scenarios import small

GOALS = [[0.7, 0.4], [1.2, 0.6]]
PLACE = {"goals": GOALS, "max_time": 60.0}
DELIVER = {"goal": [1.8, 0.8], "within": 0.25, "max_time": 30.0}
ROW = {"goals": [[0, 0], [2, 0], [4, 0]], "max_time": 3000.0, "tolerance": 0.25}


def closed_loop(**changes):
    return small(**{"inputs": None, "replicas": 2, "record": {"every": 0.5}} | changes)


@pytest.mark.parametrize(
    "region",
    [
        {"shape": "box", "width": 0.8, "height": 0.4, "center": [1.4, 0.5]},
        {"shape": "circle", "radius": 0.4, "center": [1.4, 0.5]},
        {"shape": "polygon", "vertices": [[1, 0], [1.8, 0], [1.8, 1], [1.4, 0.6], [1, 1]]},
    ],
)
def test_a_row_of_points_passes_through_a_region(study, region):
    # Points 0.1 apart move at a speed of 1 along a chord from x = 1 to 1.8.
    start = {"positions": [[0.05 + 0.1 * i, 0.5] for i in range(10)]}
    row = {"swarm": None, "start": start, "inputs": {"steps": [{"move": [1, 0]}]}}
    sweep = {"inputs.steps.0.move.0": [1, 0.5]}
    results = study(small(**row, replicas=1, record={"every": 0.1}, region=region, sweep=sweep))
    share = np.minimum(np.arange(11), 8) / 10
    assert results["share"].values[0, 0] == pytest.approx(share)
    assert results["share"].values[1, 0] == pytest.approx([*share[:6], *[np.nan] * 5], nan_ok=True)
    assert results.summary("final_share").mean == pytest.approx([0.8, 0.5])
    x = results.points[0].region()[:, 0]
    assert (x.min(), x.max()) == pytest.approx((1, 1.8), abs=1e-3)
    assert "final_share" in Report(results).full()
    assert Report(results).overview().axes[0].get_ylabel() == "share"


def test_shearing_gets_more_through_the_passage(study):
    scenario = tomllib.loads(examples()["passage"].read_text("utf-8"))
    scenario["swarm"] |= {"collisions": False, "noise": 0.0}
    results = study(scenario | {"replicas": 2, "sweep": {"walls.slip": [1.0, 0.0]}})
    # Unshaped, 4.4 of the block's height of 12 is in line with the channel.
    assert results.summary("final_share").mean == pytest.approx([4.43 / 12, 1], abs=0.05)
    aimed = [results[name].sel(time=75.0).values for name in ("mean_x", "mean_y")]
    assert np.ptp(aimed, axis=(1, 2)).max() < 0.1


def test_placing_is_judged_by_where_the_robots_end(study):
    sweep = {"walls.mu": [0.0, float("inf")]}
    start = {"positions": [[0.2, 0.2], [0.3, 0.25]]}
    results = study(closed_loop(swarm={"noise": 2e-4}, start=start, place=PLACE, sweep=sweep))
    # Frictionless walls can only bring two robots closer.
    assert results["success"].values.tolist() == [[0, 0], [1, 1]]
    assert np.isnan(results["time_to_goal"].values).tolist() == [[True] * 2, [False] * 2]
    for point in results.points:
        ends, goals = point.final_positions(), point.goal_positions()
        error = min(np.hypot(*(ends[::way] - goals).T).max() for way in (1, -1))
        assert results["error"].values[point.index, 0] == pytest.approx(error)
        assert results["mean_x"].values[point.index, 0, -1] == pytest.approx(ends[:, 0].mean())


def test_a_formation_is_staged_when_there_is_no_arena(study):
    bare = {"arena": None, "start": None, "walls": None, "replicas": 1}
    (point,) = (results := study(closed_loop(**bare, swarm=None, place=ROW))).points
    assert results["success"].values.all()
    assert np.sort(point.final_positions()[:, 0]) == pytest.approx(
        point.goal_positions()[:, 0], abs=0.25
    )


def test_delivery_gives_what_deliver_gives(study):
    swarm = {"n": 12, "radii": [0.01, 0.02], "collisions": False, "noise": 0.02}
    scenario = closed_loop(swarm=swarm, deliver=DELIVER, sweep={"deliver.max_time": [0.3, 30.0]})
    results = study(scenario)
    assert results["success"].values.tolist() == [[0, 0], [1, 1]]
    for point, setup in zip(results.points, read_scenario(scenario).setups, strict=True):
        swarm = start_swarm(setup, 1, 1)
        own = fs.deliver(swarm, [1.8, 0.8], 0.25, max_time=point.duration, every=0.5)
        stored = [results[name].values[point.index, 1] for name in ("time_to_goal", "arrived")]
        assert stored == pytest.approx([own.time[0], own.share[0]], nan_ok=True)
    assert np.array_equal(results["final_share"], results["arrived"])
    assert "arrived" in Report(results).brief()


def test_generated_vessels_bring_their_own_goal():
    deliver, sweep = {"within": 9.0, "max_time": 1.0}, {"arena.seed": [0, 1]}
    scenario = read_scenario(closed_loop(arena={"shape": "vessels"}, deliver=deliver, sweep=sweep))
    assert len({setup.arena.area for setup in scenario.setups}) == 2
    for setup in scenario.setups:
        assert setup.arena.clearance(setup.drive.goals[0]) > 7


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"place": PLACE}, "12 robots, but place.goals has 2"),
        ({"place": PLACE, "deliver": DELIVER}, r"found \[place\] and \[deliver\]"),
        ({"place": PLACE, "swarm": {"radii": [0.1, 0.2]}}, "one swarm.radius for all"),
        ({"place": PLACE | {"goals": [[3, 3]]}, "swarm": None}, "outside"),
        ({"place": ROW, "swarm": None, "arena": None}, "give both or neither"),
        ({"place": ROW, "swarm": None, "arena": None, "start": None}, "friction of at least 1.5"),
        ({"control": {"method": "place", "max_time": 1}}, r"of its own: \[place\]"),
        ({"deliver": {"within": 1, "max_time": 1}}, "'deliver.goal' is missing"),
        ({"deliver": DELIVER, "sweep": {"deliver.goal.0": [1.8, 5]}}, "= 5: the goal .* outside"),
        ({"deliver": DELIVER, "region": {"shape": "circle", "radius": 1}}, "needs 'center'"),
        ({"deliver": DELIVER, "region": {"shape": "polygon", "vertices": GOALS}}, "at least 3"),
        (
            {"deliver": DELIVER, "region": {"shape": "circle", "radius": 1, "center": [9, 9]}},
            "wholly outside",
        ),
        (
            {
                "deliver": DELIVER,
                "region": {"shape": "polygon", "vertices": [[0, 0], [1, 1], [1, 0], [0, 1]]},
            },
            "not a simple ring",
        ),
    ],
)
def test_a_bad_request_is_refused_before_any_work(study, tmp_path, changes, message):
    with pytest.raises(fs.InputError, match=message):
        study(closed_loop(**changes))
    assert not list(tmp_path.iterdir())
