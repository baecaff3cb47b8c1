"""A function or class that the caller holds, such as one from a notebook, with all that it draws on."""

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any

from routerace.harness.custom.dependencies import Dependencies, words_of
from routerace.harness.custom.fingerprint import Fingerprints, module_state
from routerace.harness.custom.pickling import Setting, pickled

State = dict[tuple[str, str], str]


class Capture:
    """What can be imported is sent by name, and the rest by value."""

    def __init__(self, target: Any, roots: Sequence[str]) -> None:
        self._target, self._roots, self._met = target, roots, Fingerprints(roots)
        self._settings: list[Setting] = []
        self._hashes = [self._met.of(target)]

    @property
    def fingerprint(self) -> str | None:
        """None if its name and its files say all there is to say."""
        is_named = isinstance(self._target, FunctionType | type) and self._met.is_importable(self._target)
        return None if is_named and not self._settings else self._met.of(tuple(self._hashes))[:12]

    def take_changes(self, fresh: State, another: Callable[[], State]) -> bool:
        """After `mine.ALPHA = 3`, a new import of `mine` would silently have the old value.

        So whatever differs here from a fresh import goes along, unless two fresh imports differ in it too.
        Returns whether there was any.
        """
        modules = {module for module, _ in fresh}
        values = {key: value for key, value in module_state().items() if key[0] in modules}
        changed = [
            key for key, value in values.items() if Fingerprints(self._roots).of(value) != fresh.get(key)
        ]
        again = another() if changed else {}
        for module, name in sorted(key for key in changed if again.get(key) == fresh.get(key)):
            try:
                pickled(values[module, name], [], [], None, ())
                self._settings.append((module, name, values[module, name]))
            except Exception as error:
                message = (
                    f"{module}.{name} was changed, but cannot be sent ({error}); runs have it as imported"
                )
                warnings.warn(message, stacklevel=1)
        self._hashes.append(self._met.of(self._settings))
        return bool(self._settings)

    @property
    def changes(self) -> list[str]:
        return [f"{module}.{name}" for module, name, _ in self._settings]

    def pickled(self) -> bytes:
        return pickled(self._target, self._settings, self._met.defined, self._script, self._met.loose_modules)

    def tell(self, dependencies: Dependencies) -> None:
        """Of the modules, files and names that its code and values mention."""
        for module in sorted(self._met.modules):
            dependencies.add_module(module.partition(".")[0])
            dependencies.add_module(module)
        for name in self._met.names:
            dependencies.add_name(name)
        for library in self._met.libraries:
            dependencies.add_code(library)
        dependencies.has_own_threads |= self._met.has_parallel_kernels
        strings = [word for text in self._met.strings for word in words_of(text)]
        dependencies.add_strings(strings, os.path.dirname(self._script) if self._script else os.getcwd())

    @property
    def _script(self) -> str | None:
        script = getattr(sys.modules["__main__"], "__file__", None)
        return os.path.abspath(script) if script and self._met.defined else None
