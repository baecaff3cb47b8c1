"""The bare names `harness`, `instances`, `solvers` and `tuning`, as aliases of the very same modules.

Nothing of ours imports them. A user's module or package of such a name comes earlier on the import path,
and so is found instead. A user's folder with no `__init__.py` would lose to the alias wherever it stood,
so the alias then serves the folder's modules, and ours only where the folder has none of the name.
"""

import importlib.util
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType


def adopt(package: str, imported_as: str) -> None:
    """Called by a module that was imported by a bare name: puts `routerace.<package>` in its place."""
    if imported_as == "__main__":  # python -m harness
        importlib.import_module(f"routerace.{package}.__main__")
        return
    ours = importlib.import_module(f"routerace.{package}")
    folders = _users_folders(package)
    sys.modules[package] = stand_in = _namespace(package, folders, ours) if folders else ours
    sys.meta_path.insert(0, _Aliases(package, stand_in, folders))


def _users_folders(package: str) -> list[str]:
    folders = (os.path.abspath(os.path.join(entry, package)) for entry in sys.path)
    return [
        folder
        for folder in dict.fromkeys(folders)
        if os.path.isdir(folder) and not os.path.exists(os.path.join(folder, "__init__.py"))
    ]


def _namespace(package: str, folders: list[str], ours: ModuleType) -> ModuleType:
    def attribute(name: str) -> object:
        if name.startswith("__") or _holds_code(f"{package}.{name}", folders):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(ours, name)

    spec = ModuleSpec(package, None, is_package=True)
    spec.submodule_search_locations = folders
    module = importlib.util.module_from_spec(spec)
    vars(module).update(__getattr__=attribute, __all__=getattr(ours, "__all__", []))
    return module


def _holds_code(name: str, folders: Sequence[str]) -> bool:
    """A folder of data, such as `instances/routing/`, does not count."""
    spec = PathFinder.find_spec(name, folders)
    return spec is not None and (
        spec.origin is not None
        or any(
            file.endswith(".py")
            for each in spec.submodule_search_locations or ()
            for file in os.listdir(each)
        )
    )


class _Aliases:
    """Finds and loads the modules below one bare name."""

    def __init__(self, package: str, stand_in: ModuleType, folders: list[str]) -> None:
        self._package, self._stand_in, self._folders = package, stand_in, folders

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, below = name.partition(".")
        if package != self._package or sys.modules.get(package) is not self._stand_in:
            return None
        if below in ("", "__main__") or _holds_code(f"{package}.{below.partition('.')[0]}", self._folders):
            return None
        if importlib.util.find_spec(f"routerace.{name}") is None:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(f"routerace.{module.__name__}")
