"""Experiments, workers, the result store, reports and the command line. The public API is `routerace`."""

from typing import Any

import routerace

__all__ = ["InputError", "Result", "check", "load_results", "read_instance", "run", "solve", "tune"]


def __getattr__(name: str) -> Any:
    """The names that programs import as `from harness import solve`."""
    if name not in __all__:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(routerace, name)


if __name__ == "harness":  # found by its bare name, in a checkout
    from routerace._aliases import adopt

    adopt("harness", __name__)
