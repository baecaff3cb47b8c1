"""A compiled kernel as bytes, and back, without what Numba needs only in order to compile.

Before it loads anything, Numba imports and registers all that it can compile, SciPy's linear algebra included.
That takes far longer than the loading. It also keeps a kernel's source in LLVM's form, for callers to
link; ours translate their callees themselves (`callees.py`).
"""

import pickle
from typing import Any

from llvmlite import binding
from numba.core import compiler, serialize
from numba.core.runtime import rtsys


def dump(compiled: Any) -> bytes:
    """The machine code, with the names of the symbols that it takes from the process."""
    (name, kind, (code, _)), *description = compiled._reduce()
    # Numba learns from the LLVM form which symbols the code defines, and then asks only for this one.
    outline = f'define void @"{compiled.fndesc.llvm_cpython_wrapper_name}"() {{ ret void }}'
    library = name, kind, (code, binding.parse_assembly(outline).as_bitcode())
    module = compiled.library._final_module
    symbols = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    return serialize.dumps(([name for name in symbols if not name.startswith("llvm.")], library, description))


def load(dumped: bytes, target_context: Any) -> Any:
    """Numba is set up only as far as the code's symbols need: a missing one would crash the process."""
    symbols, library, description = pickle.loads(dumped)
    if not all(map(binding.address_of_symbol, symbols)):
        rtsys.initialize(target_context)
    if not all(map(binding.address_of_symbol, symbols)):
        target_context.refresh()
    return compiler.CompileResult._rebuild(target_context, library, *description)
