"""How kernels are compiled.

No fast-math flag is set, so results do not depend on what the optimiser reorders. Reference
counting is off: kernels allocate nothing, and threads that share an array do not contend for its
counter.

Numba would optimise every small function and emit machine code for it, then do so again within each
caller above it. Here the steps stay as plain LLVM code until an entry point is built from them,
which compiles twice as fast and lets LLVM drop the fields of a tuple that a step does not read.
"""

import gc
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar

from llvmlite.binding import Linkage
from numba import njit, types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from fastswarm.kernels.compiler.cache import attach_cache

F = TypeVar("F", bound=Callable[..., Any])


class _StepLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and "fastswarm" in function.name:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # Collections find little here, and take a tenth of the time.
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


def kernel(function: F) -> F:
    """An entry point: callable from Python and from compiled code, cached, free of the GIL."""
    # Left unset, fastmath would be taken from the first compiled caller, and cached for everyone.
    options = {"error_model": "numpy", "fastmath": False, "_nrt": False, "no_cfunc_wrapper": True}
    dispatcher = njit(nogil=True, pipeline_class=_KernelCompiler, **options)(function)
    attach_cache(dispatcher)
    return dispatcher


@cache
def _compile_step(function: Any, kinds: tuple[Any, ...], merged: bool) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model, flags.nrt, flags.forceinline = "numpy", False, merged
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _StepLibrary(target.codegen(), function.__qualname__)
    return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)


def _step(model: Any, choose: Callable[..., Any], merged: bool) -> Any:
    @wraps(model)
    def step(*args: Any) -> Any:
        raise TypeError(f"{model.__name__} can only be called from compiled code")

    def compiled(kinds: Any) -> Any:
        body = choose(*kinds)
        return _compile_step(getattr(body, "__wrapped__", body), tuple(kinds), merged)

    class Template(AbstractTemplate):
        key = step

        def generic(self, args: Any, kws: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in args]
            return signature(compiled(kinds).signature.return_type, *kinds)

    @lower_builtin(step, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        result = compiled(sig.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, sig, args)

    infer_global(step, types.Function(Template))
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
