"""Compiling each kernel as one unit, through Numba's internal classes.

Numba would link, optimise and emit every small function, then do so again within each caller above
it. Here a step stays as the text of its LLVM code until a kernel is built from it. That compiles
several times faster, and lets LLVM drop the fields of a tuple that a step does not read.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import CodeType
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import cgutils, codegen, compiler, typed_passes, untyped_passes
from numba.core.registry import cpu_target
from numba.core.types.functions import BaseFunction
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from fastswarm.kernels.compiler import portable
from fastswarm.kernels.compiler.whole_arguments import WholeLowering, passing_whole

# Passes for what kernels do not have.
_IDLE = [
    untyped_passes.WithLifting,
    untyped_passes.InlineInlinables,  # LLVM does the inlining
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,  # array expressions, which allocate
    typed_passes.IRLegalization,  # frees references, which are not counted
]


class _StepLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.texts: list[str] = []
        self.is_routine = False

    def add_ir_module(self, module: Any) -> None:
        routines = [f for f in module.functions if f.blocks and "alwaysinline" not in f.attributes]
        self.is_routine = bool(routines)
        # Merging a whole chain of routines would optimise the last of them again at every level.
        if routines and any(step.is_routine for step in _gather(self._linking_libraries)[0]):
            for function in routines:
                function.attributes.add("noinline")
        self.texts.append(cgutils.normalize_ir_text(str(module)))

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that is not a kernel, and so links only what it calls itself."""
        module = self._final_module.clone()
        for library in _link_steps(module, [self], llvm.Linkage.linkonce_odr):
            module.link_in(library._get_module_for_linking(), preserve=True)
        return module


def _gather(libraries: list[Any]) -> tuple[list[_StepLibrary], list[Any]]:
    """The steps that these libraries reach, and the finished libraries that they need."""
    reached = list(dict.fromkeys(libraries))
    for library in reached:
        if isinstance(library, _StepLibrary):
            reached += [k for k in dict.fromkeys(library._linking_libraries) if k not in reached]
    steps = [library for library in reached if isinstance(library, _StepLibrary)]
    return steps, [library for library in reached if library not in steps]


def _merge(texts: list[str]) -> Any:
    """One module of them all. Linking scans its whole target, so this joins halves."""
    if len(texts) == 1:
        return llvm.parse_assembly(texts[0])
    module = _merge(texts[: len(texts) // 2])
    module.link_in(_merge(texts[len(texts) // 2 :]))
    return module


def _link_steps(module: Any, libraries: list[Any], linkage: Any) -> list[Any]:
    """Link in, once each, the steps that `libraries` reach. Returns the libraries left to link."""
    steps, others = _gather(libraries)
    if steps:
        merged = _merge([text for step in steps for text in step.texts])
        names = [
            function.name
            for function in merged.functions
            if function.linkage == llvm.Linkage.external and not function.is_declaration
        ]
        module.link_in(merged)
        for name in names:
            module.get_function(name).linkage = linkage
    return others


def _is_kernel(library: Any) -> bool:
    """Of a finished library, which may have come from the cache."""
    return any("fastswarm" in function.name for function in library._final_module.functions)


class _KernelLibrary(codegen.JITCodeLibrary):
    def finalize(self) -> None:
        others = _link_steps(self._final_module, self._linking_libraries, llvm.Linkage.internal)
        self.kernels = [library for library in others if _is_kernel(library)]
        self._linking_libraries: list[Any] = [k for k in others if k not in self.kernels]
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """In one round, since Numba's others serve to remove reference counts.

        The kernels that this one calls are optimised already, so they join it afterwards.
        """
        module, builder = self._final_module, self._codegen._pass_builder()
        builder.getModulePassManager().run(module, builder)
        for library in self.kernels:
            module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and "fastswarm" in function.name:
                function.linkage = llvm.Linkage.internal


@contextmanager
def _calls_remembered() -> Iterator[None]:
    """Type each call once for its arguments' types. Numba searches its templates every time.

    The memory lasts for one kernel, since another's code may choose other bodies, with fast math.
    """
    functions: Any = BaseFunction
    resolve, known = functions.get_call_type, {}

    def recall(function: Any, context: Any, args: Any, kws: Any) -> Any:
        key = function, context, tuple(args), tuple(dict(kws).items())
        if key not in known:
            known[key] = resolve(function, context, args, kws)
        return known[key]

    functions.get_call_type = recall
    try:
        yield
    finally:
        functions.get_call_type = resolve


class _StepCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        """Without the idle passes, and that for closures if there are none."""
        (pipeline,) = super().define_pipelines()
        nested = any(isinstance(each, CodeType) for each in self.state.func_id.code.co_consts)
        idle = _IDLE if nested else [*_IDLE, untyped_passes.InlineClosureLikes]
        own = {typed_passes.NativeLowering: WholeLowering} if self.state.flags.forceinline else {}
        pipeline.passes = [
            (own.get(each, each), purpose) for each, purpose in pipeline.passes if each not in idle
        ]
        pipeline.finalize()
        return [pipeline]


class _KernelCompiler(_StepCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _calls_remembered():
            return super().compile_extra(function)


KERNEL_OPTIONS = portable.KERNEL_OPTIONS | {"pipeline_class": _KernelCompiler}


@cache
def _compile_step(function: Any, kinds: tuple[Any, ...], merged: bool) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model, flags.nrt, flags.forceinline = "numpy", False, merged
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _StepLibrary(target.codegen(), function.__qualname__)
    return _StepCompiler(typing, target, library, kinds, None, flags, {}).compile_extra(function)


def define_step(step: Any, body_for: Callable[..., Any], merged: bool) -> None:
    """Have compiled calls of `step` run the function `body_for(*types)`."""

    @cache  # A lambda that `body_for` makes is a new function at each call.
    def compiled(*kinds: Any) -> Any:
        return _compile_step(body_for(*kinds), kinds, merged)

    class Template(AbstractTemplate):
        key = step

        def generic(self, args: Any, kws: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in args]
            return signature(compiled(*kinds).signature.return_type, *kinds)

    @lower_builtin(step, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        result = compiled(*sig.args)
        context.add_linking_libs([result.library])
        caller = passing_whole(context) if merged else context
        return caller.call_internal(builder, result.fndesc, sig, args)

    infer_global(step, types.Function(Template))
