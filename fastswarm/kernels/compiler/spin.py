"""Waiting for another thread without taking its processor's time."""

import platform
import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastswarm.kernels.compiler.decorators import inline

_X86 = platform.machine().lower() in ("x86_64", "amd64")
_YIELD = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
_PAUSES = 400  # some ten microseconds, which is about a step of the contact solver


@intrinsic
def _pause(_: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
        if _X86:
            shape = ir.FunctionType(ir.VoidType(), [])
            builder.call(
                cgutils.get_or_insert_function(builder.module, shape, "llvm.x86.sse2.pause"), []
            )

    return types.void(), lower


@intrinsic
def _yield(_: Any) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
        shape = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, shape, _YIELD), [])

    return types.void(), lower


@inline
def wait(waited: int) -> int:
    """Pause briefly at first, and later let the system run another thread. Returns `waited + 1`."""
    if waited < _PAUSES:
        _pause()
    else:
        _yield()
    return waited + 1
