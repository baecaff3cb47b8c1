"""The parts of Numba and OR-Tools that we use though they are not public. A new release may drop any of them.

Attributes that we replace need this most: setting one that nothing reads any more raises no error.
"""

import inspect

import numba
import numpy as np
import pytest
from numba.core import caching, compiler, errors, lowering
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager
from numba.core.runtime import rtsys

from routerace.solvers.jit import kernel
from routerace.solvers.kernel_cache import KernelCache
from routerace.solvers.search.annealing import temperature
from routerace.solvers.supply.exact.program import Cut, Limits, Program


@pytest.mark.parametrize(
    ("owner", "names"),
    [
        (JITCodeLibrary, ["_optimize_final_module", "_finalize_final_module", "has_dynamic_globals"]),
        (JITCodeLibrary, ["add_linking_library", "_optimize_functions"]),
        (compiler.CompileResult, ["_reduce", "_rebuild"]),
        (lowering.Lower, ["lower_binop", "lower_getitem", "lower_setitem", "delvar", "_cast_var"]),
        (PassManager, ["_ENFORCING"]),
        (rtsys, ["initialize"]),
        (compiler.Flags, ["no_compile", "no_cpython_wrapper"]),
        (caching.NullCache, ["load_overload", "save_overload", "cache_path"]),
        (numba.njit(lambda: 0), ["_compilation_chain_init_hook"]),
        (numba.njit(lambda: 0), ["_cache", "get_call_template", "get_overload", "fold_argument_types"]),
    ],
    ids=[
        "library",
        "linking",
        "result",
        "lowering",
        "passes",
        "runtime",
        "flags",
        "cache",
        "hook",
        "dispatcher",
    ],
)
def test_numba_has_what_we_call_or_replace(owner, names):
    assert [name for name in names if not hasattr(owner, name)] == []


def test_numba_asks_our_cache(monkeypatch):
    asked = []
    monkeypatch.setattr(KernelCache, "load_overload", lambda *_: asked.append("load"))
    monkeypatch.setattr(KernelCache, "save_overload", lambda *_: asked.append("save"))
    kernel(temperature.py_func)(2.0, 1.0, 0.5)
    assert asked == ["load", "save"]


def test_numba_leaves_a_callee_to_us():
    inner = kernel(lambda: 1)
    assert kernel(lambda: inner() + 1)() == 2
    assert inner.signatures == []
    assert "self._finalized" in inspect.getsource(JITCodeLibrary._ensure_finalized)


def test_numba_still_does_without_reference_counts():
    with pytest.raises(errors.NumbaError, match="NRT"):
        kernel(lambda: np.zeros(3)[0])()
    assert kernel(allocates=True)(lambda: np.zeros(3)[0])() == 0


def test_the_core_of_mathopt_takes_our_call_and_heeds_lazy_constraints():
    # Pick at least one of three items that cost 1, 2 and 3. Only the callback knows that the first is barred.
    program, offered, told = Program(1.0), [], []
    items = program.variables(3, np.array([1.0, 2.0, 3.0]))
    program.add(program.rows(1, least=1), items)

    def separate(chosen):
        offered.append(chosen.tolist())
        return [Cut([0], [], 0)] if 0 in chosen else []

    program.solve(Limits(None, np.inf, 0), separate, told.append)
    assert [0] in offered and [1] in offered
    assert told[-1].complete and told[-1].bound == pytest.approx(2)
