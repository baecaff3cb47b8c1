"""Calls from one kernel to another, compiled without the work that Numba would do twice.

Numba optimises every function together with all that it calls, and turns that into machine code, so the
leaves of a call tree are redone at each level. Here a kernel that another one calls is only translated;
the kernel that Python calls is optimised whole, once. That halves the time of a first run. It leans on
Numba's internals, which is why its version is pinned.
"""

import inspect
from typing import Any, get_args, get_origin

from llvmlite.binding import Linkage, create_new_module_pass_manager
from numba import types
from numba.core import compiler, typing
from numba.core.codegen import JITCodeLibrary

from routerace.solvers.pruning import Pipeline


class _Translated(JITCodeLibrary):
    """Code that is only ever linked into its callers."""

    _shared_module: Any

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._callees: dict[_Translated, None] = {}

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _Translated):
            library._ensure_finalized()
            self._callees |= {library: None} | library._callees
        else:
            super().add_linking_library(library)

    def _get_module_for_linking(self) -> Any:
        """With all that it calls. Numba would copy that in at every level of the tree."""
        if self._shared_module is None:
            self._shared_module = module = self._final_module.clone()
            for callee in self._callees:
                module.link_in(callee._final_module, preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage == Linkage.external:
                    function.linkage = "linkonce_odr"
        return self._shared_module

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = (
            create_new_module_pass_manager()
        )  # just enough to make it small; the rest is done in the callers
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Callee:
    """Takes over how a dispatcher is typed and linked when compiled code calls it."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._hints = [each.annotation for each in inspect.signature(dispatcher.py_func).parameters.values()]
        self._signatures: dict[tuple[Any, ...], Any] = {}
        dispatcher.get_call_template, dispatcher.get_overload = self._call_template, self._key

    def _key(self, arguments: Any) -> Any:
        return self, tuple(arguments)

    def _call_template(self, arguments: Any, keywords: Any) -> Any:
        python_signature, arguments = self._dispatcher.fold_argument_types(arguments, keywords)
        arguments = tuple(map(_widened, arguments, self._hints))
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
        library = _Translated(target.codegen(), function.__qualname__)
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
