"""How users' functions and classes are called, and how what they give back becomes plain data."""

import inspect
import json
import numbers
import pickle
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from pathlib import Path, PurePath
from typing import Any

import cloudpickle
from pydantic import BaseModel
from pydantic_core import to_json

SUPPLIED = ("seed", "seconds", "iterations", "report", "stats")
"""The arguments that a solver is given if it names them. Its other keywords are its parameters."""


@dataclass(frozen=True)
class SolverCall:
    """Of `function(instance, ...)`, or of a class that is built with the parameters and has `solve`."""

    params: dict[str, Any]
    seed: int
    seconds: float | None
    iterations: int | None
    start: Any = None

    def make(self, target: Any, instance: Any, report: Callable[[Any], None], stats: dict[str, Any]) -> Any:
        supplied = dict(zip(SUPPLIED, (self.seed, self.seconds, self.iterations, report, stats), strict=True))

        params = dict(self.params)
        if self.start is not None and "start" in params:
            params["start"] = self.start
        if isinstance(target, type) and names_a_start(target.solve):  # type: ignore[attr-defined]
            supplied["start"] = self.start
        if isinstance(target, type) and "cores" in inspect.signature(target.solve).parameters:  # type: ignore[attr-defined]
            supplied["cores"] = params.pop("cores")

        def wanted_by(function: Any) -> dict[str, Any]:
            names = inspect.signature(function).parameters
            return {name: value for name, value in supplied.items() if name in names}

        arguments = wanted_by(target) | _as_declared(target, params)
        if not isinstance(target, type):
            return target(instance, **arguments)
        solve = target(**arguments).solve
        return solve(instance, **wanted_by(solve))


def names_a_start(function: Any) -> bool:
    """Whether it has an argument `start` that could be a plan, unlike one that is a number or a name."""
    argument = inspect.signature(function).parameters.get("start")
    if argument is None or not (argument.default is None or argument.default is argument.empty):
        return False
    return not re.match(r"(<class '|(typing\.)?Optional\[)?(bool|int|float|str)\b", str(argument.annotation))


def as_stored(value: Any) -> Any:
    """A parameter's default as JSON data, in which an infinity is null."""
    return json.loads(to_json(value, inf_nan_mode="null"))


def _as_declared(target: Any, params: dict[str, Any]) -> dict[str, Any]:
    """Parameters travel as JSON data. One at its default gets that very object, and an enum its member."""
    declared, values = inspect.signature(target).parameters, {}
    for name, value in params.items():
        default = declared[name].default if name in declared else inspect.Parameter.empty
        if default is not inspect.Parameter.empty and value == as_stored(default):
            value = default
        elif isinstance(default, Enum | PurePath):
            value = type(default)(value)
        values[name] = value
    return values


@dataclass(frozen=True)
class TargetCall:
    """Of a function that is tuned: `function(params, instance, seed)`, with `bound=` where there is one."""

    params: dict[str, Any]
    instance: Any
    seed: int
    bound: float | None

    def make(self, target: Any, *unused: object) -> Any:
        bound = {} if self.bound is None else {"bound": self.bound}
        return target(self.params, self.instance, self.seed, **bound)


@dataclass(frozen=True)
class ReadCall:
    """Of an own problem's `read(path, **options)`. Gives what it returns, pickled, and its size."""

    path: str
    options: dict[str, Any]
    seed = 0

    def make(self, target: Any, *unused: object) -> tuple[bytes, int]:
        data = target(Path(self.path), **self.options)
        size = data.get("size") if isinstance(data, Mapping) else getattr(data, "size", None)
        if not isinstance(size, numbers.Integral):
            size = len(data) if isinstance(data, list) else 1
        return cloudpickle.dumps(data, protocol=4), int(size)


@dataclass(frozen=True)
class CheckCall:
    """Of an own problem's `check(instance, solution)`, on a fresh copy of the instance."""

    instance: bytes
    solution: Any
    seed = 0

    def make(self, target: Any, *unused: object) -> Any:
        return target(pickle.loads(self.instance), self.solution)


Call = SolverCall | TargetCall | ReadCall | CheckCall


def plain(value: Any) -> Any:
    """A copy made of built-in types alone, so that reading it runs no code of the user's."""
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in list(value.items())}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, BaseModel):
        return plain(value.model_dump())
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, str):
        return str.__str__(value)
    if hasattr(value, "__float__"):
        return float(value)
    if isinstance(value, Iterable):
        return [plain(item) for item in value]
    return repr(value)
