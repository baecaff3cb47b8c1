"""Finding a user's Python function or class, and working out its identity."""

import dataclasses
import hashlib
import importlib.metadata
import os
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from routerace.harness.custom import host as hosting
from routerace.harness.custom.capture import Capture
from routerace.harness.custom.code import SlowImportError, UserCode, imported
from routerace.harness.custom.dependencies import Dependencies, locate
from routerace.harness.custom.files import Declared, listed
from routerace.harness.custom.guest import Load
from routerace.harness.custom.inspection import Description
from routerace.harness.custom.paths import files_below, is_code, is_own
from routerace.harness.custom.reference import Reference, import_roots
from routerace.harness.runs.job import Limits, RunFailedError, Unwatched
from routerace.harness.standard_error import say
from routerace.harness.versions import installed_version
from routerace.instances.errors import InputError

_EVERYONES = {"numba", "numpy", "scipy", "routerace"}
"""Packages that do no routing themselves, so that an upgrade is no reason to repeat a sweep."""


def load_code(
    named: Any, folder: Path, limits: Limits, name: str | None = None, declared: Declared = Declared()
) -> UserCode:
    """`named` is the function or class, or names it as `file.py:name` or `module:name`."""
    folder, capture = folder.resolve(), None
    if callable(named):
        capture = Capture(named, roots := import_roots())
        name = name or name_of(named)
        reference = _by_value(capture, roots, name)
    else:
        reference = Reference.named(str(named), folder)
        name = name or reference.attribute
    description, fault = Description(), None
    try:
        description = _describe(reference, folder, limits, name)
        if capture and capture.take_changes(
            description.state, lambda: _describe(reference, folder, limits, name).state
        ):
            reference = _by_value(capture, reference.roots, name)
    except SlowImportError as error:
        fault = error.failure.message
    except RunFailedError as error:
        place = name if capture else str(named).rpartition(":")[0]
        raise InputError(f"{place!r} cannot be loaded: {error}") from None
    return dataclasses.replace(
        _identified(name, reference, folder, description, capture, declared), fault=fault
    )


def _by_value(capture: Capture, roots: tuple[str, ...], name: str) -> Reference:
    try:
        return Reference(roots, pickled=capture.pickled())
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to the workers ({error}); define that part in a module"
        ) from None


def name_of(target: Any) -> str:
    return getattr(getattr(target, "func", target), "__name__", "python")


def _describe(reference: Reference, folder: Path, limits: Limits, name: str) -> Description:
    """The code is imported elsewhere, where it can neither hang this process nor change it."""

    def say_so() -> None:
        say(f"Importing {name} takes long; it may take up to {limits.startup:g} s.")

    try:
        child, ready = imported(
            hosting.begin(folder, (), limits, 1, Unwatched()), Load(reference, describe=True), say_so
        )
        child.end()
    finally:
        hosting.dismiss(for_good=True)
    assert ready.description is not None
    return ready.description


def _dependencies(
    reference: Reference, folder: Path, description: Description, capture: Capture | None
) -> Dependencies:
    found = Dependencies(folder, reference.roots)
    if capture:
        capture.tell(found)
    elif reference.file and locate(reference.module, reference.roots)[-1:] != [reference.file]:
        found.add_code(reference.file)
    else:
        found.add_module(reference.module)
    for module, path in description.modules.items():
        if is_own(path) and os.path.isfile(path):
            found.add_loaded(module, path)
    for path in description.libraries:
        if is_own(path) and os.path.isfile(path):
            found.add_code(path)
    return found


def _identified(
    name: str,
    reference: Reference,
    folder: Path,
    description: Description,
    capture: Capture | None,
    declared: Declared,
) -> UserCode:
    found, fingerprint = (
        _dependencies(reference, folder, description, capture),
        capture.fingerprint if capture else None,
    )
    read = [path for path in description.read if folder in Path(path).parents and is_own(path)]
    read = [path for path in read if not re.search(r"/__pycache__/|\.dist-info/", path)]
    files = declared.files(folder, found.code, read, found.data, keep_sources=True)
    installed = _installed_sources(description) if fingerprint is None else []
    packages = _versions(found.packages - _EVERYONES)
    sources = sorted({*files.sources.values(), *(Path(path).read_bytes() for path in installed)})
    # Stored runs of code that rests on nothing but the sources that it loads are known by their contents.
    plain = len(sources) >= len(files.sources) and files.sources.keys() <= set(description.modules.values())
    module = reference.module or description.module
    extras = [
        # Functions in one package rest on the same sources, and so may two that one function has made.
        module if "." in module or (len(sources) > 1 and not plain) else None,
        reference.attribute if reference.attribute != description.qualified_name else None,
        files.identity(without=files.sources if plain else ()),
        sorted(packages.items()),
        fingerprint,
        declared.version,
    ]
    parts = (description.qualified_name, sources, *filter(None, extras))
    basis = [
        fingerprint and "its code and the values that it uses",
        capture and ", ".join(capture.changes),
        listed([*files.hashes, *installed], folder),
        *(f"{package} {version}" for package, version in sorted(packages.items())),
        declared.version and f"version {declared.version}",
    ]
    return UserCode(
        name,
        hashlib.sha256(repr(parts).encode()).hexdigest()[:12],
        ", ".join(str(part) for part in basis if part) + files.unhashed(folder),
        reference,
        folder,
        files,
        description.signature,
        found.has_own_threads,
        packages,
    )


def _installed_sources(description: Description) -> list[str]:
    """Of a solver that is itself installed: its whole package, which need not travel."""
    if description.home is None or is_own(description.home):
        return []
    top = Path(description.home)
    while (top.parent / "__init__.py").exists():
        top = top.parent
    return list(filter(is_code, files_below(top))) if top.is_dir() else [description.home]


def _versions(modules: set[str]) -> dict[str, str]:
    providers = _providers() if modules else {}
    names = {package for module in modules for package in providers.get(module, ())} - _EVERYONES
    return {name: version for name in names if (version := installed_version(name))}


@cache
def _providers() -> dict[str, Sequence[str]]:
    return dict(importlib.metadata.packages_distributions())
