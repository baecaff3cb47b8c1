"""What a function or class that the caller holds, such as one from a notebook, consists of."""

import ast
import contextlib
import ctypes
import dis
import functools
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from routerace.harness.custom.dependencies import Dependencies, locate, parsed, words_of
from routerace.harness.custom.paths import is_own
from routerace.harness.custom.pickling import C_FUNCTION, CACHED_FUNCTION, Setting, library_of, pickled
from routerace.instances.model import Instance

_CLASS_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


class Capture:
    """An object with all that it refers to. What can be imported goes into `dependencies`, and not in here."""

    def __init__(self, target: Any, dependencies: Dependencies, roots: Sequence[str]) -> None:
        self._target, self._dependencies, self._roots = target, dependencies, roots
        self._seen: dict[int, tuple[int, Any]] = {}
        self._defined: list[Any] = []
        self._strings: list[str] = []
        self._loose_modules: set[ModuleType] = set()
        hashes = [self._hash(target)]
        self._settings = list(_changed_constants(dependencies.code))
        hashes.append(self._hash(self._settings))
        script = getattr(sys.modules["__main__"], "__file__", None)
        self._script = os.path.abspath(script) if script and self._defined else None
        dependencies.add_strings(
            self._strings, os.path.dirname(self._script) if self._script else os.getcwd()
        )
        is_named = isinstance(target, FunctionType | type) and self._is_importable(target)
        self.fingerprint = None if is_named and not self._settings else self._hash(hashes)[:12]
        """None if its name and its files say all there is to say."""

    def pickled(self) -> bytes:
        return pickled(self._target, self._settings, self._defined, self._script, self._loose_modules)

    def _hash(self, value: Any) -> str:
        """The same in every session for the same code and data, wherever in a file or cell they stand."""
        if isinstance(value, str):
            self._strings += words_of(value)
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return hashlib.sha256(value if isinstance(value, bytes) else repr(value).encode()).hexdigest()
        if not isinstance(value, tuple | frozenset):  # which of these are shared is the compiler's affair
            if id(value) in self._seen:
                return f"as {self._seen[id(value)][0]}"
            self._seen[id(value)] = len(self._seen), value
        if isinstance(value, set | frozenset):
            hashes = sorted(map(self._hash, value))
        else:
            hashes = [self._hash(part) for part in self._parts(value)]
        return hashlib.sha256(repr((type(value).__name__, hashes)).encode()).hexdigest()

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return value.items()
        if isinstance(value, ModuleType):
            return [value.__name__] if self._follow(value.__name__) else _public(vars(value))
        if isinstance(value, CodeType):
            return self._code_parts(value)
        if hasattr(value, "__qualname__") and self._is_importable(value):
            return value.__module__, value.__qualname__
        if getattr(value, "__module__", None) == "__main__" and hasattr(value, "__qualname__"):
            self._defined.append(value)
        if isinstance(value, FunctionType):
            return _function_parts(value)
        if isinstance(value, type):
            members = [item for item in vars(value).items() if item[0] not in _CLASS_BOOKKEEPING]
            return value.__name__, value.__bases__, members
        return self._object_parts(value)

    def _object_parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, Instance):
            return [value.content_hash]
        if isinstance(value, ctypes.CDLL):
            if os.path.isfile(value._name) and is_own(value._name):
                self._dependencies.add_code(os.path.abspath(value._name))
            return [os.path.basename(value._name or "")]
        if isinstance(value, C_FUNCTION):
            return library_of(value), getattr(value, "__name__", "")
        if hasattr(value, "py_func") and hasattr(value, "targetoptions"):  # compiled by Numba
            self._dependencies.has_own_threads |= bool(value.targetoptions.get("parallel"))
            return value.py_func, value.targetoptions
        if isinstance(value, CACHED_FUNCTION | staticmethod | classmethod):
            return [value.__wrapped__]
        if isinstance(value, functools.cached_property):
            return [value.func]
        with contextlib.suppress(Exception):  # what cannot be pickled is refused later, by name
            reduced = value.__reduce_ex__(4)
            return [list(part) if isinstance(part, Iterator) else part for part in reduced]
        return []

    def _code_parts(self, code: CodeType) -> Iterable[Any]:
        for name in code.co_names:
            self._dependencies.add_name(name)
        imported = ""
        for instruction in dis.get_instructions(code):
            if instruction.opname == "IMPORT_NAME" and (imported := instruction.argval):
                self._dependencies.add_module(imported.partition(".")[0])
                self._dependencies.add_module(imported)
            elif instruction.opname == "IMPORT_FROM" and imported:
                self._dependencies.add_module(f"{imported}.{instruction.argval}")
        return code.co_code, code.co_consts, code.co_names, code.co_varnames

    def _is_importable(self, value: Any) -> bool:
        name = getattr(value, "__module__", None)
        if not isinstance(name, str) or name not in sys.modules:
            return False
        found: Any = sys.modules[name]
        for part in value.__qualname__.split("."):
            found = getattr(found, part, None)
        importable = self._follow(name) if found is value else self._can_be_imported(name)
        return found is value and importable

    def _follow(self, module: str) -> bool:
        if importable := self._can_be_imported(module):
            self._dependencies.add_module(module.partition(".")[0])
            self._dependencies.add_module(module)
        return importable

    def _can_be_imported(self, name: str) -> bool:
        """By a new process. One that cannot is sent whole."""
        if name == "__main__" or name not in sys.modules:
            return False
        file = getattr(sys.modules[name], "__file__", None)
        if file is None or not is_own(file):
            return True
        if any(os.path.samefile(file, found) for found in locate(name, self._roots)[-1:]):
            return True
        self._loose_modules.add(sys.modules[name])
        return False


def _function_parts(function: FunctionType) -> Iterable[Any]:
    cells = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet filled
            cells.append(cell.cell_contents)
    used = sorted(set(_global_names(function.__code__)) & function.__globals__.keys() - {"__file__"})
    values = [(name, function.__globals__[name]) for name in used]
    return function.__code__, function.__defaults__, function.__kwdefaults__, cells, values


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (
        each.argval for each in dis.get_instructions(code) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _public(names: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(name, value) for name, value in names.items() if not name.startswith("__")]


def _changed_constants(sources: set[str]) -> Iterator[Setting]:
    """After `mine.ALPHA = 3`, a new import of `mine` would silently have the old value."""
    for name, module in sorted(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if name == "__main__" or not isinstance(file, str) or os.path.abspath(file) not in sources:
            continue
        for statement in parsed(file).body:
            match statement:
                case (
                    ast.Assign(targets=[ast.Name(id=constant)], value=written)
                    | ast.AnnAssign(target=ast.Name(id=constant), value=ast.expr() as written)
                ):
                    with contextlib.suppress(ValueError, TypeError, AttributeError):
                        if repr(ast.literal_eval(written)) != repr(value := getattr(module, constant)):
                            yield name, constant, value
