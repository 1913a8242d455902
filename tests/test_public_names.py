"""docs/api.md lists exactly what the modules export."""

import re
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
PAGE = (DOCS / "api.md").read_text(encoding="utf-8")
LISTED = defaultdict(set)
for module, names in re.findall(r"^\| `(fastswarm[\w.]*)` \| (.*?) \|", PAGE, re.MULTILINE):
    LISTED[module].update(re.findall(r"`(\w+)`", names))


@pytest.mark.parametrize("name", sorted(LISTED))
def test_the_listed_names_are_the_exported_ones(name):
    module = import_module(name)
    assert set(module.__all__) == LISTED[name]
    assert all(getattr(module, public) is not None for public in module.__all__)


def test_the_reference_has_every_module():
    pages = "".join(path.read_text(encoding="utf-8") for path in DOCS.glob("reference/*.rst"))
    assert set(re.findall(r"automodule:: (\S+)", pages)) == set(LISTED)
