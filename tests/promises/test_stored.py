"""What a release stored still opens whole. `store.py` wrote the files, and what they held."""

import json
import logging
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_equal

import fastswarm as fs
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
def test_a_scenario_still_recognises_its_finished_result(name):
    result = Path(f"{name}.h5")
    before = result.read_bytes()
    fs.run_study(f"{name}.toml", result)
    assert result.read_bytes() == before


def test_an_unfinished_study_resumes(contents, caplog):
    with caplog.at_level(logging.INFO, "fastswarm"):
        fs.run_study("inputs.toml", "unfinished.h5", workers=1)
    assert "1 of 6 replicas are finished" in caplog.text
    held, found = contents["inputs.h5"], READERS["inputs.h5"]("unfinished.h5")
    for key in held.keys() - {"point"}:
        assert_allclose(found[key], held[key], rtol=0, atol=1e-9)
