"""What a release stored still opens whole. `store.py` wrote the files, and what they held."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal

import fastswarm as fs
from fastswarm.study._checkpoint import Checkpoint
from fastswarm.study._scenario import read_scenario
from tests.promises.store import READERS, SCENARIOS

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("released/*/contents.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def contents(request, tmp_path, monkeypatch):
    """What each file held, in a copy of the release's folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "stored"))
    return json.loads(Path("contents.json").read_text())


@pytest.mark.parametrize("name", READERS)
def test_a_file_holds_what_it_held(contents, name):
    held, found = contents[name], READERS[name](name)
    assert_equal({key: found[key] for key in held} if isinstance(held, dict) else found, held)


@pytest.mark.usefixtures("contents")
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_still_recognises_its_result_and_leaves_it_alone(name):
    result = Path(f"{name}.h5")
    before = result.read_bytes()
    with pytest.raises(fs.InputError, match="holds this study from an older fastswarm"):
        fs.run_study(f"{name}.toml", result)
    assert result.read_bytes() == before


def test_an_unfinished_study_is_recognised_and_its_shard_stays_whole(contents):
    with pytest.raises(fs.InputError, match="work on this study from an older fastswarm"):
        fs.run_study("inputs.toml", "unfinished.h5")
    stored = Path("unfinished.h5"), read_scenario("inputs.toml").identity
    older = Checkpoint(*stored, Checkpoint(*stored).earlier_version())
    (shard,) = older.shards()
    first_replica = contents["inputs.h5"]["var_x"][0][0]
    assert set(first_replica) <= set(np.frombuffer(older.read(shard), "<f8"))
