"""Joining the code of a kernel and of all that it calls.

Numba optimises every function together with all that it calls, and turns that into machine code, so the
leaves of a call tree are redone at each level. Here a kernel that another one calls is only translated;
the kernel that Python calls takes in each of those once, and is optimised whole.
"""

from typing import Any

from llvmlite.binding import Linkage, create_new_module_pass_manager
from numba.core.codegen import JITCodeLibrary


class _Caller(JITCodeLibrary):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._callees: dict[Translated, None] = {}

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, Translated):
            library._ensure_finalized()
            self._callees |= {library: None} | library._callees
        else:
            super().add_linking_library(library)


class Translated(_Caller):
    """Code that is only ever linked into its callers."""

    def _optimize_functions(self, module: Any) -> None:
        """Just enough to make it small."""
        module.data_layout = self._codegen._data_layout
        passes = create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Entry(_Caller):
    """The code of a kernel that Python calls."""

    counts_references = True

    def _optimize_final_module(self) -> None:
        module = self._final_module
        own = {function.name for function in module.functions if not function.is_declaration}
        if self._callees:
            module.link_in(_joined([callee._final_module for callee in self._callees]))
        for function in module.functions:
            if not (function.is_declaration or function.name in own) and function.linkage == Linkage.external:
                function.linkage = "linkonce_odr"
        if self.counts_references:  # Numba optimises a first time, to find those that need no counting
            super()._optimize_final_module()
        else:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(module, builder)


def _joined(modules: list[Any]) -> Any:
    """By halves, since each link takes time in proportion to what is there already."""
    if len(modules) == 1:
        return modules[0].clone()
    joined = _joined(modules[: len(modules) // 2])
    joined.link_in(_joined(modules[len(modules) // 2 :]))
    return joined
