"""Numbers that would mislead are announced, and sound ones are not."""

import warnings

import numpy as np
import pytest

import fastswarm as fs
from fastswarm.study import Report, _simulate
from fastswarm.study._balance import warn_of_balance
from fastswarm.study._scenario import read_scenario
from tests.study.scenarios import SMALL, small

DOWN = {"degrees": -90, "distance": 100}
GOAL = {"goal": {"var_x": 25, "var_y": 16}, "max_time": 9}


@pytest.mark.parametrize(
    ("changes", "balanced"),
    [
        ({}, True),
        ({"inputs": {"steps": [{"degrees": 45, "distance": 100}]}}, True),
        ({"inputs": {"steps": [{"move": [0.1, 0.03]}, DOWN]}}, True),
        ({"inputs": {"steps": [{"move": [1e-5, 0]}], "repeat": 10**6}}, True),
        ({"swarm": {"n": 144, "radius": 0.5, "speed_spread": 0.1}}, True),
        ({"swarm": {"radius": 0.5}, "start": {"positions": [[3, 3], [3, 5]]}}, True),
        ({"inputs": None, "control": GOAL}, True),
        ({"swarm": {"radius": 0.5}, "start": {"positions": [[3, 3], [3.01, 5]]}}, False),
        ({"inputs": {"steps": [{"degrees": -30, "distance": 9}, DOWN]}}, False),
        ({"inputs": {"steps": [{"move": [0, -0.1]}]}}, False),
        ({"start": {"jitter": 1e-9}}, False),
        ({"swarm": {"n": 144, "radius": 0.5, "noise": 0.01}}, False),
        ({"swarm": {"n": 144, "radius": 0.5, "collisions": False}}, False),
    ],
)
def test_only_a_start_that_can_balance_is_warned_of(changes, balanced):
    pressed = {"arena": {"width": 24, "height": 24}, "swarm": {"n": 144, "radius": 0.5}}
    pressed |= {"start": None, "inputs": {"steps": [DOWN]}}
    (setup,) = read_scenario(small(**pressed | changes)).setups
    given = isinstance(setup.start, np.ndarray)
    positions = setup.start if given else fs.layouts.grid(144, setup.arena, radius=0.5)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        warn_of_balance(setup, positions, "s.toml")
    assert ["balance in columns" in str(warning.message) for warning in said] == [True] * balanced


def test_a_study_warns_once_of_balance(study):
    swarm, sweep = {"n": 4, "radius": 0.1}, {"walls.mu": [0, 1]}
    inputs = {"steps": [{"move": [0, -1]}]}
    with pytest.warns(RuntimeWarning, match="balance in columns.*start.jitter") as said:
        study(small(replicas=1, swarm=swarm, start=None, inputs=inputs, sweep=sweep))
    assert len(said) == 1


def test_identical_replicas(study):
    sweep = {"swarm.noise": [0.1, 0], "inputs.steps.1.dt": [0.1, 0.6]}
    with pytest.warns(RuntimeWarning, match="6 replicas are identical at swarm.noise = 0.* 1 more"):
        results = study(small(start=None, sweep=sweep))
    assert "identical" in Report(results).full()
    # These end in one corner, from different starts.
    cornered = study(small(swarm={"n": 3}, inputs={"steps": [{"move": [-30, -30]}]}))
    assert cornered.summary("final_mean_x").std == 0
    assert cornered.caveats == study(SMALL).caveats == ()


@pytest.mark.parametrize(
    "sweep",
    [
        {"swarm.tolerance": [0.05, 0.01]},
        {"swarm": [{"n": 2, "tolerance": 0.05}, {"n": 2}]},
    ],
)
def test_a_broken_promise_on_overlap_is_told_once(study, monkeypatch, sweep):
    keep_final = _simulate._keep_final

    def squeezed(swarm, out):
        keep_final(swarm, out)
        out["overlap"][:] = 0.012
        warnings.warn("discs overlap by 1.2% of a diameter", RuntimeWarning, stacklevel=1)

    monkeypatch.setattr(_simulate, "_keep_final", squeezed)
    with pytest.warns(RuntimeWarning, match="in 6 of 12 replica.* up to 0.012 of a") as said:
        results = study(small(sweep=sweep), workers=2)
    assert len(said) == 1
    assert f"at {results.points[1].label}," in Report(results).full()
    assert not [entry for entry in warnings.filters if entry is _simulate._IGNORE_OVERLAP]


@pytest.mark.parametrize(
    ("arena", "move"),
    [
        ({"width": 2, "height": 1}, [0.3, -0.95]),
        ({"shape": "polygon", "vertices": [[0, 0.1], [2.3, 0.1], [2, 1.1]]}, [0, -0.8]),
    ],
)
def test_flat_swarms_are_left_out_of_the_correlation(study, arena, move):
    results = study(
        small(
            replicas=40,
            arena=arena,
            swarm={"n": 20},
            inputs={"steps": [{"move": move}]},
            record={"final_positions": True},
        )
    )
    swarms = [s for s in results["final_positions"][0] if np.ptp(s[:, 1]) > 1e-6]
    flat = 40 - len(swarms)
    assert 0 < flat < 40
    with pytest.warns(RuntimeWarning, match=f"undefined in {flat} of 40"):
        summary = results.summary("final_correlation")
    assert (summary.count, summary.undefined) == (40 - flat, flat)
    assert summary.mean == pytest.approx(np.mean([np.corrcoef(s.T)[0, 1] for s in swarms]))
    with pytest.warns(RuntimeWarning, match="undefined"):
        assert results.summary("correlation").undefined[0, [0, -1]].tolist() == [0, flat]
    for text in Report(results).brief(), Report(results).full():
        assert f"undefined in {flat} of 40 replica(s)" in text
