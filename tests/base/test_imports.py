"""What each package shows, and what it keeps to itself."""

import ast
from importlib import import_module
from pathlib import Path

import pytest

import fastswarm as fs

PACKAGE = Path(fs.__file__).parent
LAZY = sorted(".".join(p.relative_to(PACKAGE.parent).parts[:-1]) for p in PACKAGE.rglob("*.pyi"))


@pytest.mark.parametrize("name", LAZY)
def test_dir_lists_the_public_names_and_no_others(name):
    module = import_module(name)
    shown = {each for each in dir(module) if not each.startswith("__")}
    assert shown == set(module.__all__) - {"__version__"}
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = module.no_such_name


def test_dir_of_the_top_has_lazy_and_eager_names():
    assert {"Swarm", "moments", "__version__"} <= set(dir(fs))


def imported_paths(source, package):
    """Each imported module or name, as the parts of its absolute path."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*start, *module, alias.name] for alias in node.names)


def trespasses(source, path):
    """The imports, by the file at `path`, of what another part of fastswarm keeps private."""
    own = path.with_suffix("").parts[1]
    return [
        ".".join(parts)
        for parts in imported_paths(source, list(path.parts[:-1]))
        if parts[0] == "fastswarm" and parts[1:2] != [own]
        if any(part.startswith("_") and not part.endswith("__") for part in parts[2:])
    ]


def test_no_package_imports_what_another_keeps_private():
    files = [path.relative_to(PACKAGE.parent) for path in PACKAGE.rglob("*.py*")]
    found = {
        str(path): private
        for path in files
        if path.suffix in (".py", ".pyi")
        if (private := trespasses((PACKAGE.parent / path).read_text(encoding="utf-8"), path))
    }
    assert not found


@pytest.mark.parametrize(
    ("line", "allowed"),
    [
        ("from fastswarm.swarm._swarm import Swarm", False),
        ("from fastswarm.moments import _helper", False),
        ("def f():\n    import fastswarm.plots._swarm", False),
        ("from ..swarm import _engines", False),
        ("from fastswarm._base.checks import _helper", False),
        ("from fastswarm._base.version import __version__", True),
        ("from fastswarm.study._store import _NAME", True),
        ("from ._store import Store", True),
    ],
)
def test_a_private_import_is_recognised(line, allowed):
    assert (not trespasses(line, Path("fastswarm/study/_run.py"))) == allowed
