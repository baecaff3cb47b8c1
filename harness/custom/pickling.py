"""Sending a function or class that the caller holds to a process that then resembles the caller's."""

import ctypes
import functools
import importlib
import io
import os
import sys
from collections.abc import Collection
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from routerace.harness.custom.paths import is_own

CACHED_FUNCTION = type(functools.cache(len))
C_FUNCTION: Any = ctypes.CFUNCTYPE(None).__base__
Setting = tuple[str, str, Any]
"""A value that the caller has changed since importing it: module, name and value."""


def pickled(
    target: Any,
    settings: list[Setting],
    defined: list[Any],
    script: str | None,
    whole: Collection[ModuleType],
) -> bytes:
    """`defined` is what `target` uses of the script or notebook, and `whole` the modules that are sent along."""
    for module in whole:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(content := io.BytesIO()).dump(_Restored(target, settings, defined, script))
    finally:
        for module in whole:
            cloudpickle.unregister_pickle_by_value(module)
    return content.getvalue()


def library_of(function: Any) -> ctypes.CDLL | None:
    kept = function._objects.values() if isinstance(function._objects, dict) else ()
    return next((each for each in kept if isinstance(each, ctypes.CDLL)), None)


class _Restored:
    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, self._arguments


def _restore(target: Any, settings: list[Setting], defined: list[Any], script: str | None) -> Any:
    modules = [importlib.import_module(module) for module, _, _ in settings]
    for module, (_, name, value) in zip(modules, settings, strict=True):
        *owners, last = name.split(".")
        setattr(functools.reduce(getattr, owners, module), last, value)
    # A pool of processes sends functions by name, and one that spawns them imports the script again.
    main = vars(sys.modules["__main__"])
    for value in defined:
        main.setdefault(value.__qualname__, value)
    if script and os.path.isfile(script):
        main["__file__"] = script
    return target


class _Pickler(cloudpickle.Pickler):
    """Also takes cached functions, and C libraries with the signatures that were declared for them."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ctypes.CDLL):
            functions = {name: each for name, each in vars(value).items() if isinstance(each, C_FUNCTION)}
            return type(value), (_from_here(value._name),), functions, None, None, _set_attributes
        if isinstance(value, C_FUNCTION) and (library := library_of(value)):
            return _c_function, (library, value.__name__, value.argtypes, value.restype)
        if isinstance(value, type) and value.__base__ is ctypes._Pointer:
            return ctypes.POINTER, (vars(value)["_type_"],)
        if isinstance(value, type) and value.__name__.startswith("ndpointer_"):
            demands = ("_dtype_", "_ndim_", "_shape_", "_flags_")
            return np.ctypeslib.ndpointer, tuple(getattr(value, name) for name in demands)
        if isinstance(value, CACHED_FUNCTION) and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _from_here(library: str | None) -> str | None:
    """A path from the working folder also holds in a copy of it."""
    return f"./{os.path.relpath(library)}" if library and "/" in library and is_own(library) else library


def _c_function(library: ctypes.CDLL, name: str, argtypes: Any, restype: Any) -> Any:
    function = library[name]
    function.restype = restype
    if argtypes is not None:
        function.argtypes = argtypes
    return function


def _set_attributes(target: Any, attributes: dict[str, Any]) -> None:
    vars(target).update(attributes)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
