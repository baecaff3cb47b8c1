"""Calls from one kernel to another, which translate the callee and make no machine code of it (`linking.py`)."""

from typing import Any, get_args, get_origin

from numba import types
from numba.core import compiler, typing

from routerace.solvers.linking import Translated
from routerace.solvers.pipeline import Pipeline


class Callee:
    """Takes over how a dispatcher is typed and linked when compiled code calls it."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._signatures: dict[tuple[Any, ...], Any] = {}
        dispatcher.get_call_template, dispatcher.get_overload = self._call_template, self._key

    def _key(self, arguments: Any) -> Any:
        return self, tuple(arguments)

    def _call_template(self, arguments: Any, keywords: Any) -> Any:
        python_signature, arguments = self._dispatcher.fold_argument_types(arguments, keywords)
        arguments = tuple(
            map(_widened, arguments, (each.annotation for each in python_signature.parameters.values()))
        )
        if arguments not in self._signatures:
            self._signatures[arguments] = self._translate(arguments)
        name = self._dispatcher.py_func.__name__
        template = typing.make_concrete_template(name, key=name, signatures=[self._signatures[arguments]])
        return template, python_signature, arguments, {}

    def _translate(self, arguments: tuple[Any, ...]) -> Any:
        dispatcher, flags = self._dispatcher, compiler.Flags()
        dispatcher.targetdescr.options.parse_as_flags(flags, dispatcher.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        target, function = dispatcher.targetctx, dispatcher.py_func
        library = Translated(target.codegen(), function.__qualname__)
        result = compiler.compile_extra(
            dispatcher.typingctx, target, function, arguments, None, flags, {}, library, Pipeline
        )
        target.insert_user_function(self._key(arguments), result.fndesc, [result.library])
        return result.signature


def _widened(given: Any, hint: Any) -> Any:
    """The annotated type of a number, lest each mix of 32-bit, 64-bit and constant ones compile anew."""
    if get_origin(hint) is tuple and isinstance(given, types.BaseTuple) and len(given) == len(get_args(hint)):
        return types.Tuple(tuple(map(_widened, given, get_args(hint))))
    if hint is int and isinstance(given, types.Integer) and given != types.uint64:
        return types.int64
    if hint is float and isinstance(given, types.Integer | types.Float):
        return types.float64
    return types.boolean if hint is bool and isinstance(given, types.Boolean) else given
