"""What is learnt of a user's code by importing it: its parameters, and the files that it loads."""

import inspect
import os
import sys
from dataclasses import dataclass, field
from typing import Any

import psutil
from pydantic_core import PydanticSerializationError

from routerace.harness.custom.calling import SUPPLIED, as_stored, names_a_start
from routerace.harness.custom.fingerprint import Fingerprints, module_state

_TYPES = {"bool": bool, "int": int, "float": float, "str": str}


@dataclass(frozen=True)
class Signature:
    """Of a function or class as a solver."""

    summary: str = ""
    parameters: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    """Each with its type and its default, which is `...` if it has none."""
    takes_any: bool = True
    """Whether it takes keywords besides those."""
    fault: str | None = None
    """Why it cannot be a solver."""
    takes_start: bool = False

    @classmethod
    def of(cls, target: Any) -> "Signature":
        is_class = inspect.isclass(target)
        if is_class and not callable(getattr(target, "solve", None)):
            return cls(fault="is a class with no method solve")
        try:
            arguments = list(inspect.signature(target).parameters.values())
        except ValueError:  # compiled code need not tell
            return cls(fault="has no signature; call it from a Python function")
        if not is_class and not arguments:
            return cls(fault="must take the instance as its first argument")
        own = [argument for argument in arguments[0 if is_class else 1 :] if not _is_supplied(argument)]
        if is_class and "cores" in (of_solve := inspect.signature(target.solve).parameters):
            own.append(of_solve["cores"])
        parameters = {}
        for argument in own:
            if argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
                try:
                    default = ... if argument.default is argument.empty else as_stored(argument.default)
                except PydanticSerializationError:
                    continue  # a function, say, which no experiment could set
                kind = _type_of(argument)
                parameters[argument.name] = (
                    kind | None if default is None and kind is not Any else kind,
                    default,
                )
        # `start` stays a parameter too, which a run with no plan to begin from may set as any other.
        if names_a_start(target) and "start" in parameters:
            parameters["start"] = Any, None
        takes_start = names_a_start(target) or (is_class and names_a_start(target.solve))
        takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in own)
        summary = (inspect.getdoc(target) or "").partition("\n")[0]
        return cls(summary, parameters, takes_any, takes_start=takes_start)


def _is_supplied(argument: inspect.Parameter) -> bool:
    """A `stats` that is a switch, a number or a name is the solver's own parameter."""
    if argument.name == "stats" and isinstance(argument.default, int | float | str):
        return False
    return argument.name in SUPPLIED


def _type_of(argument: inspect.Parameter) -> Any:
    """Values from the command line are text, so a parameter's annotation or default says what they become."""
    for name, kind in _TYPES.items():
        if argument.annotation in (kind, name):
            return kind
    return {bool: bool, int: int | float, float: float, str: str}.get(type(argument.default), Any)


@dataclass(frozen=True)
class Description:
    module: str = ""
    qualified_name: str = ""
    signature: Signature = Signature()
    home: str | None = None
    """The file that defines it."""
    modules: dict[str, str] = field(default_factory=dict)
    """The file of each module that is loaded."""
    libraries: list[str] = field(default_factory=list)
    """The shared libraries that are loaded."""
    read: list[str] = field(default_factory=list)
    """The files that Python read, and did not write, while it was imported."""
    state: dict[tuple[str, str], str] = field(default_factory=dict)
    """A hash of each value of `module_state`, if that was asked for."""


def watch_files() -> dict[str, bool]:
    """From now on, note each file that is opened, and whether any opening was to write."""
    opened: dict[str, bool] = {}

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            path = os.path.abspath(os.fsdecode(arguments[0]))
            opened[path] = opened.get(path, False) or bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))

    sys.addaudithook(note)
    return opened


def describe(target: Any, opened: dict[str, bool], with_state: bool) -> Description:
    read = [path for path, written in list(opened.items()) if not written and os.path.isfile(path)]
    files = {
        name: vars(module).get("__file__")
        for name, module in list(sys.modules.items())
        if inspect.ismodule(module) and name != "__main__"
    }
    modules = {name: os.path.abspath(file) for name, file in files.items() if isinstance(file, str)}
    mapped = psutil.Process().memory_maps() if hasattr(psutil.Process, "memory_maps") else []
    state = module_state() if with_state else {}
    return Description(
        getattr(target, "__module__", None) or "",
        getattr(target, "__qualname__", ""),
        Signature.of(target),
        modules.get(getattr(target, "__module__", "")),
        modules,
        [each.path for each in mapped if ".so" in os.path.basename(each.path)],
        read,
        {key: Fingerprints(sys.path).of(value) for key, value in state.items()},
    )
