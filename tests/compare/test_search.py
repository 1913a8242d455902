"""The search must find the cheapest setting, whatever the load was when its trials were timed."""

import pytest

from benchmarks import scenes
from benchmarks.compare import search, settings, spaces
from benchmarks.compare.accuracy import Run

START = spaces.SPACES["LAMMPS"].start | {"relaxation": 0.25}
ISLAND = START | {"stiffness": 1000, "skin": 0.2, "courant": 0.9}  # too far to be walked to


@pytest.mark.parametrize(("load_then", "load_now"), [(2, 1), (1, 2)])
def test_stored_times_from_another_load_hide_no_cheaper_setting(
    tmp_path, monkeypatch, load_then, load_now
):
    def run(_, candidate, limit=None):
        overlap = 0.0 if candidate in (START, ISLAND) else 0.5
        return Run(load_now * (0.8 if candidate == ISLAND else 1.0), overlap, overlap, 0.0, 4)

    def stored(candidate, seconds):
        trial = {"peer": "LAMMPS", "n": 144, "settings": candidate}
        return trial | Run(seconds, 0.0, 0.0, 0.0, 4)._asdict()

    monkeypatch.setattr(settings, "FOLDER", tmp_path)
    monkeypatch.setattr(search.Search, "_run", run)
    monkeypatch.setattr(search, "moment_error", lambda build, case: 0.5)
    path = settings.path_of(scenes.PILE)
    settings.save(
        path, [stored(START, 1.0) | {"moment_error": 0.5}, stored(ISLAND, 0.8 * load_then)]
    )
    search.Search(scenes.PILE, "LAMMPS", 144, budget=60, limit=150).run()
    best = settings.cheapest(settings.load(path), "LAMMPS", 144)
    assert (best["settings"], best["seconds"]) == (ISLAND, 0.8 * load_now)
