"""The machine code of kernels on disk, shared by all hosts and installations that see one cache folder.

Numba's own cache will not do. It goes by the path of the installation, misses an edit to a callee in another
file, and has an index that two writers can spoil. Here a file's name says all that its code depends on, and a
file appears whole or not at all, so nothing but time is lost where locking fails.
"""

import contextlib
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching
from numba.core.registry import cpu_target

from routerace.instances import user_cache
from routerace.solvers import machine_code

LEASE_SECONDS = 20.0
"""How long the others wait for a compiling process on another host that has stopped giving signs of life."""

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"from (routerace\.[\w.]*) import (\([^)]*\)|.*)")
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")
_CHECKSUM_BYTES = 32


def can_keep(function: Any) -> bool:
    """Whether the sources under `routerace.solvers` say all about a function."""
    return function.__closure__ is None and bool(_source(function.__module__)[0])


class KernelCache(caching.NullCache):
    """Stands in for a dispatcher's cache, with one file for each signature."""

    def __init__(self, function: Any) -> None:
        self._function = function

    @property
    def cache_path(self) -> str:
        return str(cache_folder(self._function.__module__))

    def _file(self, signature: Any) -> Path:
        key = hashlib.sha256(f"{self._function.__code__.co_firstlineno} {signature}".encode()).hexdigest()
        return Path(self.cache_path, f"{self._function.__name__}-{key[:16]}.nbc")

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        file = self._file(signature)
        code = _read(file)
        if code is None and (turns := _turns.get()):
            code = turns.wait_for(file)
        return None if code is None else machine_code.load(code, target_context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses, which hold in this process alone
            _write(self._file(signature), machine_code.dump(compiled))
        if turns := _turns.get():
            turns.give_way()


def _read(file: Path) -> bytes | None:
    """None if the file is missing or damaged."""
    try:
        # Listing the folder makes a network file system forget that the file was missing a moment ago.
        content = file.read_bytes() if file.name in os.listdir(file.parent) else b""
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _write(file: Path, code: bytes) -> None:
    """A full disk or quota costs the next process a compilation, and this one nothing."""
    scratch = file.with_suffix(f".{os.urandom(8).hex()}.tmp")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(hashlib.sha256(code).digest() + code)
        scratch.replace(file)
    except OSError:
        with contextlib.suppress(OSError):
            scratch.unlink()


class _Turns:
    """Settles who compiles a kernel, by a lease: many network file systems confine `flock` to one host."""

    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce, self._announced = announce, False
        self._lease: Any = None

    def wait_for(self, file: Path) -> bytes | None:
        """The code that another process has compiled, or None when it is this one's turn."""
        from filelock import SoftFileLease, Timeout  # a warm start does without

        if not self._announced:
            self._announced = True
            self._announce()
        self.give_way()
        lease = SoftFileLease(file.with_suffix(".lease"), lease_duration=LEASE_SECONDS)
        while (code := _read(file)) is None and self._lease is None:
            try:
                lease.acquire(timeout=0.2, poll_interval=0.2)
                self._lease = lease
            except Timeout:
                continue
            except OSError:
                return None
        if code is not None:
            self.give_way()
        return code

    def give_way(self) -> None:
        lease, self._lease = self._lease, None
        if lease is not None:
            with contextlib.suppress(OSError):
                lease.release()


_turns: ContextVar[_Turns | None] = ContextVar("turns", default=None)


@contextlib.contextmanager
def taking_turns(announce: Callable[[], None]) -> Iterator[None]:
    """Within this, a kernel that another process is compiling is waited for."""
    turns = _Turns(announce)
    token = _turns.set(turns)
    try:
        yield
    finally:
        _turns.reset(token)
        turns.give_way()


@cache
def cache_folder(module: str) -> Path:
    """A folder named by the compiler, the kind of CPU and every source that the module's kernels can call."""
    key = hashlib.sha256(_toolchain().encode())
    for name in sorted(_dependencies(module)):
        key.update(_source(name)[0])
    return _cache_root() / f"{module}-{key.hexdigest()[:16]}"


@cache
def _toolchain() -> str:
    python = sys.implementation.cache_tag, sys.abiflags
    libraries = numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, name) for name in _SETTINGS]
    processor = cpu_target.target_context.codegen().magic_tuple()  # as NUMBA_CPU_NAME may have set it
    return repr((python, libraries, settings, processor))


@cache
def _source(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A hash of a module, and what it imports from this package. Names that are no module of it have neither."""
    path = f"{_ROOT}/{module.replace('.', '/')}.py"
    if not (module.startswith("routerace.solvers.") and os.path.isfile(path)):
        return b"", ()
    text = Path(path).read_text(encoding="utf-8")
    imported: list[str] = []
    constants = []  # compiled into the kernels, though their source lies outside this package
    for parent, names in _IMPORT.findall(text):
        if parent.startswith("routerace.solvers"):
            imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\b[a-z_]+\b", names))]
        else:
            values = [getattr(import_module(parent), name, None) for name in re.findall(r"\w+", names)]
            constants += [value for value in values if isinstance(value, int | float)]
    return hashlib.sha256(f"{text}{constants}".encode()).digest(), tuple(imported)


def _dependencies(module: str) -> set[str]:
    found, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in found and _source(name)[0]:
            found.add(name)
            waiting += _source(name)[1]
    return found


@cache
def _cache_root() -> Path:
    """The first folder that can be written; the installation itself never has to be."""
    shared_temporary = Path(tempfile.gettempdir(), f"routerace-{os.getuid()}")
    for folder in (user_cache.cache_folder(), shared_temporary):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else made in a shared place is not trusted.
            if folder != shared_temporary or folder.lstat().st_uid == os.getuid():
                (folder / "kernels").mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder / "kernels").close()
                return folder / "kernels"
        except OSError:
            continue
    return Path(tempfile.mkdtemp(prefix="routerace-"))
