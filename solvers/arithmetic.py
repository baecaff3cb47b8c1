"""A shorter way to the types and the code of operations on numbers.

For each `a + b`, on each of its passes over a function, Numba asks all that it knows of `+`, NumPy's rules included.
And it compiles `min`, `max` and `int` as functions of their own, for each mix of types.
"""

import operator
from typing import Any

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.cpython.builtins import do_minmax
from numba.extending import lower_builtin, type_callable


class Remembering:
    """A typing context that resolves a built-in function once for each mix of types."""

    _signatures: dict[Any, Any] = {}  # noqa: RUF012 (shared on purpose)

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or type(function) is not types.Function:
            return self._context.resolve_function_type(function, arguments, keywords)
        key = function, tuple(arguments)
        if key not in self._signatures:
            self._signatures[key] = self._context.resolve_function_type(function, arguments, keywords)
        return self._signatures[key]


def _least(*numbers: float) -> float:
    return min(numbers)


def _greatest(*numbers: float) -> float:
    return max(numbers)


def _whole(number: float) -> int:
    return int(number)


STAND_INS = {"min": _least, "max": _greatest, "int": _whole}
"""For these built-in functions, with the same results."""


@infer_global(_least)
class _TypeLeast(AbstractTemplate):
    def generic(self, kinds: Any, keywords: Any) -> Any:
        if not keywords and all(isinstance(kind, types.Number | types.Boolean) for kind in kinds):
            return signature(self.context.unify_types(*map(types.unliteral, kinds)), *kinds)
        return None


@infer_global(_greatest)
class _TypeGreatest(_TypeLeast):
    pass


@lower_builtin(_least, types.VarArg(types.Any))
def _lower_least(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return do_minmax(context, builder, signature.args, values, operator.lt)


@lower_builtin(_greatest, types.VarArg(types.Any))
def _lower_greatest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return do_minmax(context, builder, signature.args, values, operator.gt)


@type_callable(_whole)
def _type_whole(context: Any) -> Any:
    return lambda number: number if isinstance(number, types.Integer) else types.int64


@lower_builtin(_whole, types.Any)
def _lower_whole(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return context.cast(builder, values[0], signature.args[0], signature.return_type)
