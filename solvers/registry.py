"""Finding solvers by name.

`solvers/<family>/__init__.py` maps each name to a module in `SOLVERS`, and has `choose(instance)`, which
names the solver that `auto` stands for. Each of those modules holds a `SOLVER` and is loaded on first use.
"""

from importlib import import_module

from routerace.instances import registry
from routerace.instances.model import Instance
from routerace.solvers.contract import Solver


def names(problem: str) -> list[str]:
    """There are none for a user's own problem."""
    return list(import_module(f"routerace.solvers.{problem}").SOLVERS) if problem in registry.NAMES else []


def all_names() -> list[str]:
    return list(dict.fromkeys(["auto", *(name for problem in registry.NAMES for name in names(problem))]))


def module_name(problem: str, name: str) -> str:
    return import_module(f"routerace.solvers.{problem}").SOLVERS[name]


def find(problem: str, name: str) -> Solver:
    return import_module(module_name(problem, name)).SOLVER


def choose(instance: Instance) -> str:
    if not names(instance.problem):
        return "auto"
    return import_module(f"routerace.solvers.{instance.problem}").choose(instance)
