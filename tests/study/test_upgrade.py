"""What version 0.1.0 stored still opens, and is never taken for this version's work."""

import shutil
import tomllib
from pathlib import Path

import pytest

import fastswarm as fs
from fastswarm.study import Report
from fastswarm.study._checkpoint import Checkpoint
from fastswarm.study._scenario import read_scenario
from fastswarm.study._shard import Shard
from tests.study.scenarios import SMALL, small

DATA = Path(__file__).with_name("data")


@pytest.mark.filterwarnings("ignore:.*identical")
def test_an_older_result_is_kept_and_called_older(tmp_path):
    output = Path(shutil.copy(DATA / "results-v1.h5", tmp_path))
    with pytest.raises(fs.InputError, match=r"older fastswarm, 0\.1\.0.*To recompute it.*--force"):
        fs.run_study(DATA / "scenario-v1.toml", output)
    assert output.read_bytes() == (DATA / "results-v1.h5").read_bytes()
    report = Report(fs.load_results(output))
    for text in report.brief(), report.full(), report.html():
        assert "older fastswarm, 0.1.0" in text
    again = fs.run_study(DATA / "scenario-v1.toml", output, force=True)
    assert again.fastswarm_version == fs.__version__
    assert "older" not in Report(again).full()


def test_older_shards_are_neither_mixed_in_nor_lost_unannounced(tmp_path, study, caplog):
    scenario, output, shard = read_scenario(SMALL), tmp_path / "out.h5", Shard(0, 0, 2)
    older = Checkpoint(output, scenario.identity, "0.1.0")
    with older.locked():
        older.write(shard, payload := bytes(scenario.record.bytes_of(shard)))
    with pytest.raises(fs.InputError, match=r"this study from an older fastswarm, 0\.1\.0"):
        fs.run_study(SMALL, output)
    assert older.read(shard) == payload
    fs.run_study(SMALL, output, force=True)
    assert "Deleting 1 shard(s) of an older fastswarm" in caplog.text
    assert output.read_bytes() == study(SMALL).path.read_bytes()


def test_a_dictionary_keeps_its_identity_and_the_order_of_its_sweep():
    sweep = {
        "swarm": {"noise": (0, 0.1)},
        "walls": [{"bottom": {}, "model": "coulomb", "mu": 1}, {}],
        "arena.width": {"low": 2, "high": 3, "count": 2},
        "seed": range(1, 3),
    }
    scenario = read_scenario(small(sweep=sweep, title='a "b"\n\x7f'))
    assert scenario.identity == "729456de3f18a1fab20297fc14d35c0bcfadff3f8a1579be3b9c51196b765311"
    assert '{bottom = {}, model = "coulomb", mu = 1}' in scenario.setups[1].label
    assert list(tomllib.loads(scenario.text)["sweep"]) == list(sweep)
