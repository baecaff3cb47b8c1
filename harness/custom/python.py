"""A user's Python function or class as a solver, sent to the workers by value."""

import contextlib
import hashlib
import importlib
import importlib.metadata
import inspect
import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ConfigDict, create_model

from routerace.instances.errors import InputError, unknown
from routerace.instances.model import Instance, Solution
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.parameters import Parameters

ENTRY_POINTS = "routerace.solvers"
SUPPLIED = ("seed", "seconds", "iterations", "report")
"""The arguments that a solver is given if it names them. Its other keywords are its parameters."""

_OURS = ("routerace",)


class UserCode:
    """A function or class. Modules that are not installed travel with it, so workers need no copy."""

    def __init__(self, target: Any, name: str) -> None:
        self.name, self._target = name, target
        self._modules = _own_modules(target)
        files = [*(module.__file__ for module in self._modules), _source_file(target)]
        sources = sorted({Path(file).read_bytes() for file in files if file and Path(file).is_file()})
        self.version = hashlib.sha256(
            repr((getattr(target, "__qualname__", ""), sources)).encode()
        ).hexdigest()[:12]

    @cached_property
    def _pickled(self) -> bytes:
        from ray import cloudpickle

        for module in self._modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(self._target)
        except Exception as error:
            raise InputError(f"{self.name} cannot be sent to the workers: {error}") from None

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "version": self.version, "_pickled": self._pickled}

    @property
    def target(self) -> Any:
        return self._target if "_target" in vars(self) else _unpickled(self._pickled)


_unpickled = cache(pickle.loads)


def _source_file(target: Any) -> str | None:
    return getattr(sys.modules.get(getattr(target, "__module__", "")), "__file__", None)


def _own_modules(target: Any) -> list[ModuleType]:
    """The target's module and those that it draws on, as far as they are the user's own files."""
    installed = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
    found: dict[str, ModuleType] = {}
    waiting = [target]
    while waiting:
        value = waiting.pop()
        name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        module = sys.modules.get(name) if isinstance(name, str) else None
        file = getattr(module, "__file__", None) or ""
        own = file.endswith(".py") and not file.startswith(installed) and str(name).split(".")[0] not in _OURS
        if own and module is not None and module.__name__ not in found:
            found[module.__name__] = module
            waiting += vars(module).values()
    return list(found.values())


def load_code(reference: Any, folder: Path, name: str | None = None) -> UserCode:
    """`reference` is the function or class, or names it as `file.py:name` or `module:name`."""
    if callable(reference):
        return UserCode(reference, name or getattr(reference, "__name__", "python"))
    place, _, attribute = str(reference).rpartition(":")
    if not place:
        raise InputError(
            f"name a Python function as 'file.py:function' or 'module:function', not {reference!r}"
        )
    path = folder / (place if place.endswith(".py") else place.replace(".", "/") + ".py")
    if place.endswith(".py") and not path.is_file():
        raise InputError(f"{place!r} is not a file in {folder}")
    try:
        with _importable(path.parent if path.is_file() else folder):
            module = _from_file(path) if path.is_file() else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(f"{place!r} cannot be loaded: {type(error).__name__}: {error}") from None
    if not callable(getattr(module, attribute, None)):
        raise InputError(
            unknown(f"function in {place}", attribute, [n for n, v in vars(module).items() if callable(v)])
        )
    return UserCode(getattr(module, attribute), name or attribute)


@contextlib.contextmanager
def _importable(folder: Path) -> Iterator[None]:
    sys.path.append(str(folder))  # last, so that a user's solvers.py does not hide our package
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.path.remove(str(folder))


def _from_file(path: Path) -> ModuleType:
    name = f"_routerace_user_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:8]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path.resolve())
    exec(compile(path.read_bytes(), module.__file__, "exec", dont_inherit=True), vars(module))
    return module


class PythonSolver:
    """A function `f(instance, ...)`, or a class that is built with the parameters and has `solve`."""

    def __init__(self, code: UserCode) -> None:
        self.code = code

    @classmethod
    def of(cls, reference: Any, folder: Path = Path(), name: str | None = None) -> "PythonSolver":
        solver = cls(load_code(reference, folder, name))
        solver.solver()  # so that a wrong signature is refused before any run
        return solver

    @property
    def name(self) -> str:
        return self.code.name

    def solver(self) -> Solver:
        return _as_solver(self.code.target, self.name, self.code.version)


def registered() -> dict[str, Callable[[], PythonSolver]]:
    points = importlib.metadata.entry_points(group=ENTRY_POINTS)
    return {point.name: partial(_load_entry_point, point) for point in points}


@cache
def _load_entry_point(point: importlib.metadata.EntryPoint) -> PythonSolver:
    try:
        return PythonSolver.of(point.load(), name=point.name)
    except Exception as error:
        raise InputError(f"the registered solver {point.name!r} cannot be loaded: {error}") from None


@cache
def _as_solver(target: Any, name: str, version: str) -> Solver:
    is_class = inspect.isclass(target)
    if is_class and not callable(getattr(target, "solve", None)):
        raise InputError(f"the class {name!r} has no method solve")
    arguments = list(inspect.signature(target).parameters.values())
    if not is_class and not arguments:
        raise InputError(f"the function {name!r} must take the instance as its first argument")
    own = [a for a in arguments[0 if is_class else 1 :] if a.name not in SUPPLIED]
    named = [a for a in own if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
    fields: dict[str, Any] = {
        a.name: (_type_of(a), ... if a.default is a.empty else a.default) for a in named
    }
    base = OpenParameters if any(a.kind is a.VAR_KEYWORD for a in own) else Parameters
    summary = (inspect.getdoc(target) or "").partition("\n")[0]
    return Solver(
        name, summary, create_model("Parameters", __base__=base, **fields), partial(_call, target), version
    )


class OpenParameters(Parameters):
    model_config = ConfigDict(extra="allow")


def _type_of(argument: inspect.Parameter) -> Any:
    """Values from the command line are text, so a parameter's annotation or default says what they become."""
    for kind in (bool, int, float, str):
        if argument.annotation in (kind, kind.__name__):
            return kind
    return {bool: bool, int: int | float, float: float, str: str}.get(type(argument.default), Any)


def _call(target: Any, instance: Instance, parameters: Parameters, context: Context) -> Outcome:
    supplied = {
        "seed": context.seed,
        "seconds": None if context.budget.seconds is None else context.remaining(),
        "iterations": context.budget.iterations,
        "report": lambda solution: context.report(as_solution(instance, solution)),
    }

    def wanted_by(function: Any) -> dict[str, Any]:
        return {
            name: value for name, value in supplied.items() if name in inspect.signature(function).parameters
        }

    values = {name: value for name, value in parameters if name != "replicas"}
    with contextlib.redirect_stdout(sys.stderr):
        if isinstance(target, type):
            solve = target(**wanted_by(target), **values).solve
            answer = solve(instance, **wanted_by(solve))
        else:
            answer = target(instance, **wanted_by(target), **values)
    if answer is None:
        return Outcome(None)
    claim = next(
        (answer[key] for key in ("objective", "cost") if isinstance(answer, dict) and key in answer), None
    )
    return Outcome(as_solution(instance, answer), claimed=claim if isinstance(claim, int | float) else None)


def as_solution(instance: Instance, answer: Any) -> Solution:
    """Routing solvers may give plain lists of client ids, one for each vehicle. NumPy numbers are welcome."""
    answer = _plain(answer)
    if isinstance(answer, dict):
        answer = answer.get("solution", {k: v for k, v in answer.items() if k not in ("objective", "cost")})
    if instance.problem == "routing" and isinstance(answer, list):
        answer = {"routes": answer}
    if instance.problem == "routing" and isinstance(answer, dict) and isinstance(answer.get("routes"), list):
        answer["routes"] = [
            {"trips": [route]} if isinstance(route, list) else route for route in answer["routes"]
        ]
    return answer


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
