"""Taking lanes apart, for steps that follow one particle at a time, and other small intrinsics."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fastswarm.kernels.compiler.load_store import address
from fastswarm.kernels.compiler.simd import I32, Lanes, Real, shuffle


@intrinsic
def lanes_in(_: Any, x: Real) -> Any:
    """Their number, which is 1 for a scalar."""
    count = getattr(x, "width", 1)
    return types.intp(x), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def pick(_: Any, x: Real, k: Any) -> Any:
    """Lane k as a float64. A scalar is the same in every lane."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        if isinstance(x, Lanes):
            return context.cast(builder, builder.extract_element(*args), x.dtype, types.float64)
        return context.cast(builder, args[0], x, types.float64)

    return types.float64(x, types.intp), lower


@intrinsic
def with_lane(_: Any, x: Real, k: Any, value: Any) -> Any:
    """`x` with a float64 in lane k. A scalar is replaced."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        new = context.cast(builder, args[2], types.float64, getattr(x, "dtype", x))
        return builder.insert_element(args[0], new, args[1]) if isinstance(x, Lanes) else new

    return x(x, types.intp, types.float64), lower


@intrinsic
def epsilon_of(_: Any, x: Real) -> Any:
    """The relative rounding of lanes, an array or a scalar."""
    epsilon = float(np.finfo(str(getattr(x, "dtype", x))).eps)
    return types.float64(x), lambda context, *_: context.get_constant(types.float64, epsilon)


@intrinsic(prefer_literal=True)
def table_on_stack(_: Any, rows: Any, columns: Any) -> Any:
    """An uninitialised 2-D array of float64, alive until the caller returns."""
    kind, shape = types.Array(types.float64, 2, "C"), (rows.literal_value, columns.literal_value)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        element = context.get_data_type(kind.dtype)
        *sizes, pitch, size = (
            context.get_constant(types.intp, k) for k in (*shape, 8 * shape[1], 8)
        )
        block = cgutils.alloca_once(builder, element, size=shape[0] * shape[1])
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array, data=block, shape=sizes, strides=[pitch, size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    return kind(rows, columns), lower


@intrinsic(prefer_literal=True)
def replaced(_: Any, whole: Any, name: Any, value: Any) -> Any:
    """A named tuple with another value, of any type, in the field of this name."""
    place = whole.fields.index(name.literal_value)
    kinds = [types.unliteral(value) if k == place else kind for k, kind in enumerate(whole)]
    kind = types.NamedTuple(kinds, whole.instance_class)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[0])
        values[place] = args[2]
        return context.make_tuple(builder, kind, values)

    return kind(whole, name, kinds[place]), lower


@intrinsic
def truncated(_: Any, x: Real) -> Any:
    """Lanes of floats as int32, rounded towards 0."""
    kind = Lanes(types.int32, x.width)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.fptosi(args[0], context.get_value_type(kind))

    return kind(x), lower


def _places(context: Any, builder: Any, sig: Any, args: Any) -> list[Any]:
    """Pointers to the elements of an array that int32 lanes count off, whatever its shape."""
    array, picks = sig.args[:2]
    element = context.get_data_type(array.dtype)
    lanes = (builder.extract_element(args[1], I32(k)) for k in range(picks.width))
    wide = (builder.zext(index, cgutils.intp_t) for index in lanes)
    return [address(context, builder, array, args[0], index, element) for index in wide]


@intrinsic
def take(_: Any, array: Any, picks: Real) -> Any:
    """The elements at int32 lanes."""
    kind = Lanes(array.dtype, picks.width)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        result = context.get_constant_undef(kind)
        for k, place in enumerate(_places(context, builder, sig, args)):
            result = builder.insert_element(result, builder.load(place), I32(k))
        return result

    return kind(array, picks), lower


@intrinsic
def take_four(_: Any, array: Any, picks: Real) -> Any:
    """The elements at int32 lanes, and the three that follow each, as four sets of lanes.

    Loading them together and transposing costs little more than one `take`.
    """
    kind = types.UniTuple(Lanes(array.dtype, picks.width), 4)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        four, width = ir.VectorType(context.get_data_type(array.dtype), 4), picks.width
        places = _places(context, builder, sig, args)
        rows = [builder.load(builder.bitcast(p, four.as_pointer()), align=1) for p in places]

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            half = len(parts) // 2
            return shuffle(builder, joined(parts[:half]), joined(parts[half:]), [*range(8 * half)])

        def mixed(a: Any, b: Any, pattern: tuple[int, ...]) -> Any:
            order = [k + j % 4 + width * (j // 4) for k in range(0, width, 4) for j in pattern]
            return shuffle(builder, a, b, order)

        a, b, c, d = (joined(rows[k::4]) for k in range(4))
        even = mixed(a, b, (0, 4, 2, 6)), mixed(c, d, (0, 4, 2, 6))
        odd = mixed(a, b, (1, 5, 3, 7)), mixed(c, d, (1, 5, 3, 7))
        columns = [mixed(p, q, (k, k + 1, k + 4, k + 5)) for k in (0, 2) for p, q in (even, odd)]
        return context.make_tuple(builder, kind, columns)

    return kind(array, picks), lower


@intrinsic
def put(_: Any, array: Any, picks: Real, values: Real) -> Any:
    """The inverse of `take`."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> None:
        for k, place in enumerate(_places(context, builder, sig, args)):
            builder.store(builder.extract_element(args[2], I32(k)), place)

    return types.void(array, picks, Lanes(array.dtype, picks.width)), lower
