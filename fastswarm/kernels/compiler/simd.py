"""Explicit SIMD for Numba: a vector type with arithmetic, and functions that also take scalars.

A formula written with these serves one particle or sixteen. A scalar that meets a vector takes the
vector's precision, so literals never promote float32. The vectors are LLVM's own, which it splits
to fit any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 16
Real = Any  # A float, or lanes of floats.
Mask = Any  # A bool, or lanes of bools.
I32 = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}x{width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


def shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(I32, len(picks)), picks))


def _common(*kinds: Any) -> Any:
    """The type in which to combine these: their one vector type, or float64 if all are scalars."""
    vectors = {kind for kind in kinds if isinstance(kind, Lanes)}
    if len(vectors) > 1:
        raise TypeError(f"convert before mixing {vectors}")
    return vectors.pop() if vectors else types.float64


def coerce(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    if isinstance(source, Lanes) or not isinstance(target, Lanes):
        return context.cast(builder, value, source, target)
    empty = ir.Constant(context.get_value_type(target), ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, source, target.dtype), I32(0)
    )
    return shuffle(builder, first, empty, [0] * target.width)


def _coerced(context: Any, builder: Any, values: Any, kinds: Any, target: Any) -> list[Any]:
    return [coerce(context, builder, v, k, target) for v, k in zip(values, kinds, strict=True)]


def call_llvm(builder: Any, name: str, args: list[Any]) -> Any:
    """Call the LLVM intrinsic `name` on floats or vectors of them, all of one type."""
    kind = args[0].type
    suffix = (
        f"v{kind.count}{kind.element.intrinsic_name}"
        if isinstance(kind, ir.VectorType)
        else kind.intrinsic_name
    )
    shape = ir.FunctionType(kind, [kind] * len(args))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.{suffix}"), args
    )


def _operator(ops: list[Any], arity: int, emit: Callable[..., Any], compares: bool = False) -> None:
    class Template(AbstractTemplate):
        def generic(self, args: Any, kws: Any) -> Any:
            if len(args) != arity or not any(isinstance(arg, Lanes) for arg in args):
                return None
            kind = _common(*args)
            result = Lanes(types.boolean, kind.width) if compares else kind
            return signature(result, *map(types.unliteral, args))

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = _common(*sig.args)
        return emit(builder, kind.dtype, *_coerced(context, builder, args, sig.args, kind))

    scalars = (types.Number, types.Boolean)
    mixed = [pair for scalar in scalars for pair in ((Lanes, scalar), (scalar, Lanes))]
    for op in ops:
        infer_global(op)(type("Template", (Template,), {"key": op}))
        for pattern in [(Lanes,)] if arity == 1 else [(Lanes, Lanes), *mixed]:
            lower_builtin(op, *pattern)(lower)


def _arithmetic(name: str, on_floats: str, on_integers: str) -> None:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        return getattr(builder, on_floats if isinstance(dtype, types.Float) else on_integers)(a, b)

    _operator([getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__")], 2, emit)


def _comparison(op: Any, symbol: str) -> None:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        compare = builder.fcmp_ordered if isinstance(dtype, types.Float) else builder.icmp_signed
        return compare(symbol, a, b)

    _operator([op], 2, emit, compares=True)


_arithmetic("add", "fadd", "add")
_arithmetic("sub", "fsub", "sub")
_arithmetic("mul", "fmul", "mul")
_arithmetic("truediv", "fdiv", "")
_arithmetic("and", "", "and_")
_arithmetic("or", "", "or_")
_arithmetic("xor", "", "xor")
_arithmetic("rshift", "", "lshr")
_comparison(operator.lt, "<")
_comparison(operator.le, "<=")
_comparison(operator.gt, ">")
_comparison(operator.ge, ">=")
_comparison(operator.eq, "==")
_operator([operator.neg], 1, lambda builder, dtype, a: builder.fneg(a))
_operator([operator.invert], 1, lambda builder, dtype, a: builder.not_(a))
_operator([abs], 1, lambda builder, dtype, a: call_llvm(builder, "fabs", [a]))


def _elementwise(emit: Callable[..., Any], *kinds: Any) -> Any:
    kind = _common(*kinds)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return emit(builder, *_coerced(context, builder, args, sig.args, kind))

    return kind(*kinds), lower


@intrinsic
def sqrt(_: Any, x: Real) -> Any:
    return _elementwise(lambda builder, *args: call_llvm(builder, "sqrt", [*args]), x)


@intrinsic
def exp(_: Any, x: Real) -> Any:
    return _elementwise(lambda builder, *args: call_llvm(builder, "exp", [*args]), x)


@intrinsic
def copysign(_: Any, x: Real, sign: Real) -> Any:
    return _elementwise(lambda builder, *args: call_llvm(builder, "copysign", [*args]), x, sign)


@intrinsic
def fma(_: Any, a: Real, b: Real, c: Real) -> Any:
    """`a * b + c`, in one instruction where the processor has one."""
    return _elementwise(lambda builder, *args: call_llvm(builder, "fmuladd", [*args]), a, b, c)


@intrinsic
def minimum(_: Any, a: Real, b: Real) -> Any:
    """The smaller, or `b` if either is NaN."""
    return _elementwise(lambda make, a, b: make.select(make.fcmp_ordered("<", a, b), a, b), a, b)


@intrinsic
def maximum(_: Any, a: Real, b: Real) -> Any:
    """The larger, or `b` if either is NaN."""
    return _elementwise(lambda make, a, b: make.select(make.fcmp_ordered(">", a, b), a, b), a, b)


@intrinsic
def like(_: Any, model: Real, value: Real) -> Any:
    """`value` in every lane, with the type of `model`."""
    return _elementwise(lambda builder, model, value: value, model, value)


@intrinsic
def where(_: Any, mask: Mask, a: Real, b: Real) -> Any:
    kind = _common(a, b)
    if isinstance(mask, Lanes) and not isinstance(kind, Lanes):
        kind = Lanes(kind, mask.width)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.select(args[0], *_coerced(context, builder, args[1:], sig.args[1:], kind))

    return kind(mask, a, b), lower


@intrinsic
def bits(_: Any, mask: Mask) -> Any:
    """An integer whose bit k is lane k of the mask; true if any lane is."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        packed = builder.bitcast(args[0], ir.IntType(getattr(mask, "width", 1)))
        return builder.zext(packed, ir.IntType(64))

    return types.int64(mask), lower


def _reduction(x: Lanes, combine: Callable[..., Any]) -> Any:
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        value, half = args[0], x.width // 2
        while half:
            low = shuffle(builder, value, value, [*range(half)])
            value = combine(builder, low, shuffle(builder, value, value, [*range(half, 2 * half)]))
            half //= 2
        return context.cast(builder, builder.extract_element(value, I32(0)), x.dtype, types.float64)

    return types.float64(x), lower


@intrinsic
def total(_: Any, x: Real) -> Any:
    return _reduction(x, lambda builder, a, b: builder.fadd(a, b))


@intrinsic
def largest(_: Any, x: Real) -> Any:
    return _reduction(x, lambda make, a, b: make.select(make.fcmp_ordered(">", a, b), a, b))


@intrinsic
def lane(_: Any, x: Real, k: Any) -> Any:
    return x.dtype(x, k), lambda context, builder, sig, args: builder.extract_element(*args)


@intrinsic
def ramp(_: Any, dtype: Any) -> Any:
    """The lanes 0, 1, 2, ..."""
    kind = Lanes(dtype.dtype)
    return kind(dtype), lambda context, *_: ir.Constant(
        context.get_value_type(kind), [*range(WIDTH)]
    )


@intrinsic
def convert(_: Any, x: Real, to: Any) -> Any:
    """The lanes' values in the precision of `to`: a dtype or other lanes. Integers are unsigned."""
    source, kind = x.dtype, Lanes(to.dtype, x.width)
    wider = kind.dtype.bitwidth > source.bitwidth
    if isinstance(source, types.Float):
        name = "fpext" if wider else "fptrunc"
    else:
        name = "uitofp" if isinstance(kind.dtype, types.Float) else "zext" if wider else "trunc"

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return getattr(builder, name)(args[0], context.get_value_type(kind))

    return kind(x, to), lower


@intrinsic
def reinterpret(_: Any, x: Real, dtype: Any) -> Any:
    """The same bits as lanes of another type of equal size."""
    kind = Lanes(dtype.dtype, x.width)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(kind))

    return kind(x, dtype), lower


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    """The index of the lowest set bit of a non-zero integer."""

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.int64(types.int64), lower


@intrinsic
def bit_count(_: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, sig, args: builder.ctpop(args[0])
