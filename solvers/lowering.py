"""A shorter way from a typed kernel to LLVM's form.

Numba writes some thirty instructions to index an array, and more to release each variable, and LLVM then spends
as long again on removing them. Kernels count no references and mostly index contiguous arrays by whole numbers, so
a handful will do. Everything else, and all indexing while bounds are checked, is left to Numba.
"""

import operator
from typing import Any

from numba import types
from numba.core import lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import BaseNativeLowering

from routerace.solvers.arithmetic import Remembering
from routerace.solvers.structs import WORD


class _Lower(lowering.Lower):
    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        if operation is operator.pow:  # which has ways of its own for constant exponents
            return super().lower_binop(result, expression, operation)
        typing, kinds = Remembering(self.context.typing_context), self.fndesc.calltypes[expression]
        function = typing.resolve_value_type(operation)
        operate = self.context.get_function(function, typing.resolve_function_type(function, kinds.args, {}))
        values = tuple(map(self._cast_var, (expression.lhs, expression.rhs), kinds.args))
        return self.context.cast(self.builder, operate(self.builder, values), kinds.return_type, result)

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        address = self._address(array, index)
        if address is None:
            return super().lower_getitem(result, expression, array, index, signature)
        number = self.typeof(array.name).dtype
        item = self.context.unpack_value(self.builder, number, address)
        return self.context.cast(self.builder, item, number, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        address = self._address(array, index)
        if address is None:
            return super().lower_setitem(array, index, value, signature)
        number = self.typeof(array.name).dtype
        item = self._cast_var(value, signature.args[2])
        item = self.context.cast(self.builder, item, signature.args[2], number)
        return self.context.pack_value(self.builder, number, item, address)

    def _address(self, array: Any, index: Any) -> Any:
        """Of one number in a contiguous array. None for any other indexing."""
        builder, kind, index_kind = self.builder, self.typeof(array.name), self.typeof(index.name)
        several = isinstance(index_kind, types.BaseTuple)
        kinds = list(index_kind) if several else [index_kind]
        plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.ndim == len(kinds) > 0
        if (
            self.context.enable_boundscheck
            or not plain
            or not all(isinstance(each, types.Integer) for each in kinds)
        ):
            return None
        model, fields, given = (
            self.context.data_model_manager[kind],
            self.loadvar(array.name),
            self.loadvar(index.name),
        )
        offset = None
        for axis, each in enumerate(kinds):
            at = self.context.cast(
                builder, builder.extract_value(given, axis) if several else given, each, types.int64
            )
            extent = builder.extract_value(fields, [model.get_field_position("shape"), axis])
            if each.signed:  # a negative index counts from the end
                at = builder.add(at, builder.select(builder.icmp_signed("<", at, WORD(0)), extent, WORD(0)))
            offset = at if offset is None else builder.add(builder.mul(offset, extent), at)
        return builder.gep(model.get(builder, fields, "data"), [offset])

    def delvar(self, name: str) -> None:
        """There is no reference to release."""


@register_pass(mutates_CFG=False, analysis_only=False)
class QuickLowering(BaseNativeLowering):
    """For kernels that allocate nothing."""

    _name = "routerace_lowering"
    lowering_class = _Lower
