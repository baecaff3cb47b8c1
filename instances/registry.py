"""The problem families. Each is `FAMILY` in `instances/<name>/family.py`, loaded on first use."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from routerace.instances.errors import InputError, unknown
from routerace.instances.family import Family

NAMES: tuple[str, ...] = ("routing", "sync", "supply", "counting")
_added: dict[str, Family[Any]] = {}


def add(own: Family[Any]) -> None:
    """Make a user's own problem known to this process. It has no suites, and no file is taken for one of its."""
    _added[own.name] = own


def family(name: str) -> Family[Any]:
    if name in _added:
        return _added[name]
    if name not in NAMES:
        raise InputError(unknown("problem family", name, NAMES))
    return import_module(f"routerace.instances.{name}.family").FAMILY


def families() -> Iterator[Family[Any]]:
    return (family(name) for name in NAMES)
