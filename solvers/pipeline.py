"""The passes that compile a kernel: Numba's, less those that it does not need, and with our short cuts."""

import builtins
import gc
from typing import Any

from numba.core import compiler, ir, ir_utils
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import IRLegalization, NativeLowering, NopythonRewrites
from numba.core.untyped_passes import (
    FindLiterallyCalls,
    InlineClosureLikes,
    InlineInlinables,
    IRProcessing,
    LiteralUnroll,
    WithLifting,
)

from routerace.solvers.arithmetic import STAND_INS, Remembering
from routerace.solvers.linking import Entry
from routerace.solvers.lowering import QuickLowering

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_NEEDLESS = (
    WithLifting,
    InlineClosureLikes,
    InlineInlinables,
    FindLiterallyCalls,
    LiteralUnroll,
    NopythonRewrites,
    IRLegalization,
)
"""For what a kernel that allocates nothing cannot hold: closures, array expressions, and references to release."""


@register_pass(mutates_CFG=False, analysis_only=False)
class _SwitchOff(FunctionPass):
    """Turns `thing.has.flag` into False. Numba's own pruning of dead branches does the rest."""

    _name = "routerace_switch_off"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        code, off = state.func_ir, {flag for kind in state.args for flag in getattr(kind, "off", ())}
        if not off:
            return False
        for block in code.blocks.values():
            for statement in block.find_insts(ir.Assign):
                if _attribute(statement.value) in off:
                    owner = ir_utils.guard(ir_utils.get_definition, code, statement.value.value)
                    if _attribute(owner) == "has":
                        statement.value = ir.Const(False, statement.loc)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


def _attribute(expression: Any) -> str | None:
    return expression.attr if isinstance(expression, ir.Expr) and expression.op == "getattr" else None


@register_pass(mutates_CFG=False, analysis_only=False)
class _StandIn(FunctionPass):
    """Puts the `STAND_INS` in place of built-in functions."""

    _name = "routerace_stand_in"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for named in (statement.value for statement in block.find_insts(ir.Assign)):
                if isinstance(named, ir.Global) and named.value is getattr(builtins, named.name, None):
                    named.value = STAND_INS.get(named.name, named.value)
        return True


class Pipeline(compiler.CompilerBase):
    def compile_extra(self, function: Any) -> Any:
        """Compiling makes millions of objects that live on, and looking for garbage among them is a waste."""
        thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, 1000, 1000)
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*thresholds)

    def define_pipelines(self) -> list[Any]:
        state = self.state
        if state.library is None:
            state.library = Entry(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.counts_references = state.flags.nrt
            state.library.enable_object_caching()
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        passes.add_pass_after(_SwitchOff, IRProcessing)
        if not state.flags.nrt:
            state.typingctx = Remembering(state.typingctx)
            passes.add_pass_after(_StandIn, IRProcessing)
            passes.passes = [
                (QuickLowering if each is NativeLowering else each, name)
                for each, name in passes.passes
                if each not in _NEEDLESS
            ]
            passes._ENFORCING = False  # or the lifetimes of variables are worked out again after each pass
        passes.finalize()
        return [passes]
