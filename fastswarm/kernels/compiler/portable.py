"""Compiling with Numba's public decorators, which optimise each step and then each caller again."""

from collections.abc import Callable
from typing import Any

from numba.extending import overload

# An option left unset would be taken from the first compiled caller, and cached for everyone.
KERNEL_OPTIONS = {
    "error_model": "numpy",
    "fastmath": False,
    "forceinline": False,
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def define_step(step: Any, body_for: Callable[..., Any], merged: bool) -> None:
    """Have compiled calls of `step` run the function `body_for(*types)`."""
    overload(step, jit_options=KERNEL_OPTIONS | {"forceinline": merged}, strict=False)(body_for)
