"""The scenarios that ship with the package."""

import tomllib
from pathlib import Path

from fastswarm._base.checks import suggestion
from fastswarm._base.errors import InputError


def examples() -> dict[str, Path]:
    """The scenarios that ship with fastswarm.

    Returns:
        The path of each TOML file, by the example's name.
    """
    return {path.stem: path for path in sorted(Path(__file__).with_name("examples").glob("*.toml"))}


def find_example(name: str) -> Path:
    known = examples()
    if name not in known:
        raise InputError(f"there is no example {name!r}. {suggestion(name, known)}")
    return known[name]


def example_titles() -> dict[str, str]:
    return {name: tomllib.loads(p.read_text("utf-8"))["title"] for name, p in examples().items()}
