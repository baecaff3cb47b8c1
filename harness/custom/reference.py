"""Where a user's function or class is to be found, in a form that another process can follow."""

import dataclasses
import importlib
import importlib.util
import os
import pickle
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from routerace.harness.custom.paths import is_own
from routerace.harness.runs.job import RunFailedError
from routerace.harness.runs.status import Status
from routerace.instances.errors import InputError, unknown


@dataclass(frozen=True)
class Reference:
    """By `module` and `attribute` or, for an object that the caller holds, `pickled`."""

    roots: tuple[str, ...]
    """The folders that come first on the import path."""
    module: str = ""
    attribute: str = ""
    file: str | None = None
    """Where the module must come from, whatever else has its name."""
    pickled: bytes | None = None

    @classmethod
    def named(cls, text: str, folder: Path) -> "Reference":
        """From `file.py:name` or `package.module:name`."""
        place, _, attribute = text.rpartition(":")
        if not (place and attribute):
            raise InputError(
                f"name a Python function as 'file.py:function' or 'module:function', not {text!r}"
            )
        if not place.endswith(".py"):
            beside = folder / (place.replace(".", "/") + ".py")
            if not beside.is_file():
                return cls(import_roots(folder), place, attribute)
            return cls(import_roots(folder, beside.parent), place, attribute, str(beside))
        file = Path(os.path.abspath(folder / os.path.expanduser(place)))
        if not file.is_file():
            raise InputError(f"{place!r} is not a file in {folder}")
        root = file.parent
        while (root / "__init__.py").is_file() and root != root.parent:
            root = root.parent
        if root == file.parent and re.search(rb"^\s*from\s+\.", file.read_bytes(), re.MULTILINE):
            root = folder if folder in root.parents else root.parent  # a package with no __init__.py
        module = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        return cls(import_roots(root, folder, file.parent), module, attribute, str(file))

    def moved(self, to: Callable[[str], str]) -> "Reference":
        """The same, in a copy of its files."""
        return dataclasses.replace(
            self,
            roots=tuple(dict.fromkeys([*map(to, self.roots), *self.roots])),
            file=self.file and to(self.file),
        )

    def load(self) -> Any:
        """Import it. This changes the import path for good, so it is meant for a process of its own."""
        sys.path[:0] = self.roots
        if self.pickled is not None:
            return pickle.loads(self.pickled)
        found: Any = self._import()
        for name in self.attribute.split("."):
            if not callable(getattr(found, name, None)):
                choices = [each for each, value in vars(found).items() if callable(value)]
                raise RunFailedError(Status.ERROR, unknown(f"function in {self.module}", name, choices))
            found = getattr(found, name)
        return found

    def _import(self) -> ModuleType:
        if self.file is None or self._is_found_by_name():
            return importlib.import_module(self.module)
        # A file such as random.py or v1.2.py.
        spec = importlib.util.spec_from_file_location(f"_user_{self.module.replace('.', '_')}", self.file)
        assert spec is not None and spec.loader is not None
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    def _is_found_by_name(self) -> bool:
        try:
            spec = importlib.util.find_spec(self.module)
        except ModuleNotFoundError as error:
            if not f"{self.module}.".startswith(f"{error.name}."):
                raise  # one that its package imports
            return False
        return bool(spec and spec.origin and self.file and os.path.samefile(spec.origin, self.file))


def import_roots(*folders: Path) -> tuple[str, ...]:
    """These folders, and then what this process has on its import path besides installed code."""
    ours = [entry for entry in map(os.path.abspath, sys.path) if os.path.isdir(entry) and is_own(entry)]
    return tuple(dict.fromkeys([*map(str, folders), *ours]))
