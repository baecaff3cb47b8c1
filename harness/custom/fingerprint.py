"""Hashing functions, classes and the values that they use, the same in every process."""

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

from routerace.harness.custom.dependencies import locate
from routerace.harness.custom.paths import is_own
from routerace.harness.custom.pickling import C_FUNCTION, CACHED_FUNCTION, library_of
from routerace.instances.model import Instance


class Fingerprints:
    """Hashes values by their content, and notes what it meets on the way. What can be imported counts by name."""

    def __init__(self, roots: Sequence[str]) -> None:
        self._roots = roots
        self._seen: dict[int, tuple[int, Any]] = {}
        self.modules: set[str] = set()
        self.loose_modules: set[ModuleType] = set()
        """Those that a new process could not import."""
        self.defined: list[Any] = []
        """The functions and classes of the script or notebook."""
        self.libraries: set[str] = set()
        self.names: set[str] = set()
        self.strings: set[str] = set()
        self.has_parallel_kernels = False

    def of(self, value: Any) -> str:
        """It does not depend on where in a file or cell the code stands."""
        if isinstance(value, str):
            self.strings.add(value)
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return hashlib.sha256(value if isinstance(value, bytes) else repr(value).encode()).hexdigest()
        if not isinstance(value, tuple | frozenset):  # which of these are shared is the compiler's affair
            if id(value) in self._seen:
                return f"as {self._seen[id(value)][0]}"
            self._seen[id(value)] = len(self._seen), value
        if isinstance(value, set | frozenset):
            hashes = sorted(map(self.of, value))
        else:
            hashes = [self.of(part) for part in self._parts(value)]
        return hashlib.sha256(repr((type(value).__name__, hashes)).encode()).hexdigest()

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return value.items()
        if isinstance(value, ModuleType):
            return (
                [value.__name__]
                if self._follow(value.__name__)
                else [item for item in vars(value).items() if item[0][:2] != "__"]
            )
        if isinstance(value, CodeType):
            return self._code_parts(value)
        if hasattr(value, "__qualname__") and self.is_importable(value):
            return value.__module__, value.__qualname__
        if getattr(value, "__module__", None) == "__main__" and hasattr(value, "__qualname__"):
            self.defined.append(value)
        if isinstance(value, FunctionType):
            return _function_parts(value)
        if isinstance(value, type):
            return value.__name__, value.__bases__, _members(value)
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
                self.libraries.add(os.path.abspath(value._name))
            return [os.path.basename(value._name or "")]
        if isinstance(value, C_FUNCTION):
            return library_of(value), getattr(value, "__name__", "")
        if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
            options = getattr(value, "targetoptions", {})
            self.has_parallel_kernels |= bool(options.get("parallel"))
            return value.__wrapped__, options
        if isinstance(value, CACHED_FUNCTION | staticmethod | classmethod):
            return [value.__wrapped__]
        if isinstance(value, functools.cached_property):
            return [value.func]
        with contextlib.suppress(Exception):  # what cannot be pickled is refused later, by name
            reduced = value.__reduce_ex__(4)
            return [list(part) if isinstance(part, Iterator) else part for part in reduced]
        return []

    def _code_parts(self, code: CodeType) -> Iterable[Any]:
        self.names.update(code.co_names)
        imported = ""
        for instruction in dis.get_instructions(code):
            if instruction.opname == "IMPORT_NAME" and (imported := instruction.argval):
                self.modules.add(imported)
            elif instruction.opname == "IMPORT_FROM" and imported:
                self.modules.add(f"{imported}.{instruction.argval}")
        return code.co_code, code.co_consts, code.co_names, code.co_varnames

    def is_importable(self, value: Any) -> bool:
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
            self.modules.add(module)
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
        self.loose_modules.add(sys.modules[name])
        return False


def _function_parts(function: FunctionType) -> Iterable[Any]:
    cells = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet filled
            cells.append(cell.cell_contents)
    used = sorted(set(_global_names(function.__code__)) & function.__globals__.keys() - {"__file__"})
    values = [(name, function.__globals__[name]) for name in used]
    return function.__code__, function.__defaults__, function.__kwdefaults__, cells, values, vars(function)


def _members(cls: type) -> list[Any]:
    """Without what Python, dataclasses and pydantic note on a class, which holds addresses."""
    members = [
        (name, value)
        for name, value in vars(cls).items()
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
    ]
    fields = vars(cls).get("__pydantic_fields__") or vars(cls).get("__dataclass_fields__") or {}
    return [*members, *((name, field.default, field.default_factory) for name, field in fields.items())]


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (
        each.argval for each in dis.get_instructions(code) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _public(names: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(name, value) for name, value in names.items() if not name.startswith("_")]


def module_state() -> dict[tuple[str, str], Any]:
    """The public values of the user's loaded modules, and of the functions and classes that these define."""
    state: dict[tuple[str, str], Any] = {}
    for module, content in list(sys.modules.items()):
        file = vars(content).get("__file__") if isinstance(content, ModuleType) else None
        if module == "__main__" or not isinstance(file, str) or not is_own(file):
            continue
        state[module, "__name__"] = module
        for name, value in _public(vars(content)):
            if not isinstance(value, ModuleType):
                state[module, name] = value
            if isinstance(value, type | FunctionType) and value.__module__ == module:
                state |= {(module, f"{name}.{key}"): each for key, each in _public(vars(value))}
    return state
