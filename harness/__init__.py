"""Experiments, workers, the result store, reports, the command line and the Python API.

The names in `__all__` are the public API. They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness.api import check, solve
    from harness.runs.result import Result
    from harness.store.reading import load_results
    from harness.sweep import run
    from harness.tuner.driver import tune
    from instances.errors import InputError
    from instances.loader import read_instance

__all__ = ["InputError", "Result", "check", "load_results", "read_instance", "run", "solve", "tune"]

_HOMES = {
    "InputError": "instances.errors",
    "Result": "harness.runs.result",
    "check": "harness.api",
    "load_results": "harness.store.reading",
    "read_instance": "instances.loader",
    "run": "harness.sweep",
    "solve": "harness.api",
    "tune": "harness.tuner.driver",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
