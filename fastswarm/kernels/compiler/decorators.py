"""How a function becomes compiled code: as a `kernel`, or as a step that kernels call.

No fast-math flag is set, so results do not depend on what the optimiser reorders. Reference
counting is off: kernels allocate nothing, and threads that share an array do not contend for its
counter.

Two compilers serve these decorators, and give the same results. `fast` reaches into classes that
Numba does not promise to keep, so it serves only the versions that it is tested on. `portable`
serves all others.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar

import numba

from fastswarm._base.errors import InputError
from fastswarm.kernels.compiler.waiting import attend, jit_enabled

F = TypeVar("F", bound=Callable[..., Any])

TESTED_NUMBA = ("0.68",)


def choose_compiler(numba_version: str, wanted: str) -> str:
    if wanted not in ("", "fast", "portable"):
        raise InputError(f"FASTSWARM_COMPILER must be 'fast' or 'portable', not {wanted!r}")
    tested = ".".join(numba_version.split(".")[:2]) in TESTED_NUMBA
    return wanted or ("fast" if tested else "portable")


COMPILER = choose_compiler(numba.__version__, os.environ.get("FASTSWARM_COMPILER", ""))
_compiler = import_module(f"{__package__}.{COMPILER}")


def kernel(function: F) -> F:
    """An entry point: callable from Python and from compiled code, cached, free of the GIL."""
    with jit_enabled():
        dispatcher = numba.njit(nogil=True, **_compiler.KERNEL_OPTIONS)(function)
    # Where nothing can be written, or Numba has moved what the cache builds on, run uncached.
    with suppress(OSError, RuntimeError, ImportError, AttributeError, TypeError):
        from fastswarm.kernels.compiler.cache import attach_cache

        attach_cache(dispatcher, COMPILER)
    attend(dispatcher)
    return dispatcher


def _step(model: Any, choose: Callable[..., Any], merged: bool) -> Any:
    @wraps(model)
    def step(*args: Any) -> Any:
        raise TypeError(f"{model.__name__} can only be called from compiled code")

    def body_for(*kinds: Any) -> Any:
        body = choose(*kinds)
        return getattr(body, "__wrapped__", body)

    _compiler.define_step(step, body_for, merged)
    return step


def routine(function: F) -> F:
    """A large step, called only from compiled code and with positional arguments."""
    return _step(function, lambda *kinds: function, merged=False)


def inline(function: F) -> F:
    """A small step, likewise, which is always merged into its caller."""
    return _step(function, lambda *kinds: function, merged=True)


def by_type(choose: Callable[..., Any]) -> Callable[..., Any]:
    """A step whose body depends on its arguments' types: `choose(*types)` returns the body.

    Only the chosen body is compiled.
    """
    return _step(choose, choose, merged=True)
