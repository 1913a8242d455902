"""Integers that threads share."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from fastswarm.kernels.compiler.load_store import Array, address


@intrinsic
def peek(_: Any, shared: Array, index: Any) -> Any:
    """Read an integer that another thread may write, and see all it wrote before."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pointer = address(context, builder, shared, *args, context.get_data_type(shared.dtype))
        return builder.load_atomic(pointer, "acquire", shared.dtype.bitwidth // 8)

    return shared.dtype(shared, types.intp), lower


@intrinsic
def publish(_: Any, shared: Array, index: Any, value: Any) -> Any:
    """Write an integer for `peek`, after everything written so far."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
        pointer = address(context, builder, shared, *args[:2], args[2].type)
        builder.store_atomic(args[2], pointer, "release", shared.dtype.bitwidth // 8)

    return types.void(shared, types.intp, shared.dtype), lower


@intrinsic
def exchange(_: Any, shared: Array, index: Any, old: Any, new: Any) -> Any:
    """Replace `old` by `new` in one indivisible step; false if the value was not `old`."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pointer = address(context, builder, shared, *args[:2], args[2].type)
        return builder.extract_value(builder.cmpxchg(pointer, *args[2:], "acq_rel", "acquire"), 1)

    return types.boolean(shared, types.intp, shared.dtype, shared.dtype), lower
