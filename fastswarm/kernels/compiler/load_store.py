"""Moving lanes to and from C-contiguous arrays. Nothing here checks bounds.

An index counts elements from the array's start, whatever its shape; for `load_points`, `load_xy`
and `store_xy` it counts points, each an x and a y side by side.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastswarm.kernels.compiler.decorators import inline
from fastswarm.kernels.compiler.simd import I32, WIDTH, Lanes, Real, bit_count, shuffle

Array = Any
at: Any = np.uintp  # An unsigned index spares Numba's test for a negative one.
_SET_BITS = np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, kind="stable").astype(np.int32)


def address(context: Any, builder: Any, kind: Any, *where: Any) -> Any:
    """A pointer from `where`: the array, an index, and the type to point at."""
    array, index, to = where
    if kind.layout != "C":
        raise TypeError(f"{kind} is not contiguous")
    data = context.data_model_manager[kind].get(builder, array, "data")
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def _load(array: Any, width: int) -> Any:
    kind = Lanes(array.dtype, width)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pointer = address(context, builder, array, *args, context.get_value_type(kind))
        return builder.load(pointer, align=1)

    return kind(array, types.intp), lower


@intrinsic
def load(_: Any, array: Array, index: Any) -> Any:
    return _load(array, WIDTH)


@intrinsic
def load_half(_: Any, array: Array, index: Any) -> Any:
    return _load(array, WIDTH // 2)


@intrinsic
def store(_: Any, array: Array, index: Any, value: Real) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
        builder.store(args[2], address(context, builder, array, *args[:2], args[2].type), align=1)

    return types.void(array, types.intp, Lanes(array.dtype, value.width)), lower


@intrinsic
def prefetch(_: Any, array: Array, index: Any) -> Any:
    """Start bringing an element into the cache."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
        pointer = address(context, builder, array, *args, ir.IntType(8))
        shape = ir.FunctionType(ir.VoidType(), [pointer.type, I32, I32, I32])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [pointer, I32(0), I32(3), I32(1)])  # to read, to keep, as data

    return types.void(array, types.intp), lower


@inline
def first_lanes(count: int) -> int:
    """The bits of that many lanes: none if it is negative, and all if it exceeds WIDTH."""
    return (1 << min(max(count, 0), WIDTH)) - 1


@inline
def append_set_bits(array: Array, count: int, offset: int, mask: int) -> int:
    """Write `offset + k` for each set bit k of WIDTH, from `count` on, and return the new count.

    Up to WIDTH elements are overwritten. Only AVX-512 could do so without the table.
    """
    low, high = mask & 255, mask >> 8
    store(array, count, load_half(_SET_BITS, 8 * low) + offset)
    store(array, count + bit_count(low), load_half(_SET_BITS, 8 * high) + (offset + 8))
    return count + bit_count(mask)


@intrinsic
def unzip_xy(_: Any, both: Real) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        halves = [shuffle(builder, args[0], args[0], [*range(k, 2 * WIDTH, 2)]) for k in (0, 1)]
        return context.make_tuple(builder, sig.return_type, halves)

    return types.UniTuple(Lanes(both.dtype), 2)(both), lower


@intrinsic
def zip_xy(_: Any, x: Real, y: Real) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        picks = [k // 2 + WIDTH * (k % 2) for k in range(2 * WIDTH)]
        return shuffle(builder, args[0], args[1], picks)

    return Lanes(x.dtype, 2 * WIDTH)(x, x), lower


@intrinsic
def load_points(_: Any, points: Array, index: Any) -> Any:
    """WIDTH points, with x and y left side by side."""
    kind = Lanes(points.dtype, 2 * WIDTH)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        at, vector = builder.add(args[1], args[1]), context.get_value_type(kind)
        return builder.load(address(context, builder, points, args[0], at, vector), align=1)

    return kind(points, types.intp), lower


@inline
def load_xy(points: Array, index: int) -> tuple[Real, Real]:
    return unzip_xy(load_points(points, index))


@inline
def store_xy(points: Array, index: int, x: Real, y: Real) -> None:
    store(points, 2 * index, zip_xy(x, y))


@intrinsic
def gather(_: Any, points: Array, picks: Array, index: Any) -> Any:
    """The items `picks[index:index + WIDTH]`: float64 numbers, or float32 x and y side by side.

    Plain loads of whole items beat gather instructions, and exist on every processor.
    """
    if not isinstance(points.dtype, types.Float) or picks.dtype != types.int32:
        raise TypeError("points must be floats and picks int32")
    kind = Lanes(points.dtype, WIDTH * 64 // points.dtype.bitwidth)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        base = address(context, builder, points, args[0], I32(0), ir.DoubleType())
        first = address(context, builder, picks, args[1], args[2], I32)
        words = ir.Constant(ir.VectorType(ir.DoubleType(), WIDTH), ir.Undefined)
        for k in range(WIDTH):
            pick = builder.zext(builder.load(builder.gep(first, [I32(k)])), ir.IntType(64))
            word = builder.load(builder.gep(base, [pick]), align=4)
            words = builder.insert_element(words, word, I32(k))
        return builder.bitcast(words, context.get_value_type(kind))

    return kind(points, picks, types.intp), lower


@intrinsic(prefer_literal=True)
def on_stack(_: Any, count: Any, model: Array) -> Any:
    """An uninitialised 1-D array, alive until the caller returns. `model` gives its dtype."""
    kind = types.Array(model.dtype, 1, "C")

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        element = context.get_data_type(kind.dtype)
        block = cgutils.alloca_once(builder, element, size=count.literal_value)
        block.align = 64
        size = context.get_constant(types.intp, context.get_abi_sizeof(element))
        shape = [context.get_constant(types.intp, count.literal_value)]
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array, data=block, shape=shape, strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    return kind(count, model), lower
