"""Names that import their module on first use, so that start-up pays only for what it needs."""

import sys
from collections.abc import Callable
from typing import Any

import lazy_loader


def lazy_names(package: str, file: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, for the names that its `__init__.pyi` imports.

    Those in `__all__` are public. The rest are for fastswarm's other packages, and are not listed.
    """
    find, module = lazy_loader.attach_stub(package, file)[0], sys.modules[package]

    def find_once(name: str) -> Any:
        setattr(module, name, value := find(name))
        return value

    return find_once, lambda: sorted({*module.__all__, *(n for n in vars(module) if n[:2] == "__")})
