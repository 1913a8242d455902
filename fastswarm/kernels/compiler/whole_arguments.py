"""Passing arrays and tuples whole, to the steps that are merged into their callers.

Numba takes each argument apart into numbers before a call, and puts it together afterwards. That
would be a third of all the code that it writes, and merging undoes it all.
"""

from functools import partial
from typing import Any

from numba.core import lowering, typed_passes
from numba.core.compiler_machinery import register_pass


class _Packer:
    def __init__(self, context: Any, kinds: Any) -> None:
        self.argument_types = [context.get_value_type(kind) for kind in kinds]

    def as_arguments(self, builder: Any, values: Any) -> Any:
        return values

    def assign_names(self, values: Any, names: Any) -> None:
        pass


def passing_whole(context: Any) -> Any:
    """A context that declares and calls functions in this way."""
    return context.subtarget(get_arg_packer=partial(_Packer, context))


class _Lower(lowering.Lower):
    context: Any

    def setup_function(self, description: Any) -> None:
        # The body's own calls keep to Numba's convention.
        usual = self.context
        self.context = passing_whole(usual)
        super().setup_function(description)
        self.context = usual

    def extract_function_arguments(self) -> Any:
        self.fnargs = self.call_conv.get_arguments(self.function)
        return self.fnargs


@register_pass(mutates_CFG=True, analysis_only=False)
class WholeLowering(typed_passes.NativeLowering):
    _name = "fastswarm_whole_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower
