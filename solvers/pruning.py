"""A compiler pass that drops the code of `Switches` that are off, before Numba spends any time on it."""

import gc
from typing import Any

from numba.core import compiler, ir, ir_utils
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import IRProcessing

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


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
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_SwitchOff, IRProcessing)
        passes.finalize()
        return [passes]
