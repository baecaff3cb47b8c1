"""The one decorator for compiled kernels, and the cache of their machine code."""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from filelock import FileLock
from llvmlite import binding

from routerace.solvers.callees import Callee

F = TypeVar("F", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^\s*from (routerace\.solvers[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, inline: bool = False, allocates: bool = False) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, inline: bool = False, allocates: bool = False) -> Any:
    """Compile a function on first call, and keep the result on disk.

    Kernels run without reference counting, which makes them much faster but leaves them unable to
    create arrays or assign to slices: the caller owns the workspace. `allocates` lifts that.
    """

    def decorate(function: F) -> F:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": inline}
        # Numba reads its cache folder from a global at this moment; users' own kernels keep theirs.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder(function.__module__))
        try:
            dispatcher = numba.njit(cache=True, _nrt=allocates, **options)(function)
        finally:
            numba.config.CACHE_DIR = theirs
        if not numba.config.DISABLE_JIT:
            Callee(dispatcher)
        return dispatcher

    return decorate if function is None else decorate(function)


def warm(module: str, warm_up: Callable[[], None], announce: Callable[[], None]) -> None:
    """Run a solver's warm-up such that one process compiles while the others on the machine wait."""
    marker = cache_folder(module) / "compiled"
    if marker.exists():
        try:
            return warm_up()
        except Exception:  # a damaged cache file can fail in any way that unpickling can
            marker.unlink(missing_ok=True)
    announce()
    with FileLock(_cache_root() / "compile.lock"):
        try:
            warm_up()
        except Exception:
            for name in _dependencies(module):
                shutil.rmtree(cache_folder(name), ignore_errors=True)
            warm_up()
        marker.parent.mkdir(parents=True, exist_ok=True)
        return marker.touch()


@cache
def cache_folder(module: str) -> Path:
    """A folder named by the processor and by every source that the module's kernels can call into.

    Numba alone would miss an edit to a callee in another file, and go on running the old code.
    """
    versions = (sys.version, numba.__version__, numba.config.BOUNDSCHECK)
    key = hashlib.sha256(repr((versions, _processor())).encode())
    for name in sorted(_dependencies(module)):
        key.update(_source(name)[0])
    return _cache_root() / f"{module}-{key.hexdigest()[:16]}"


@cache
def _processor() -> tuple[str, str]:
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


@cache
def _source(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A module's stamp and what it imports from this package. Names that are no module have neither."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return b"", ()
    text = path.read_text(encoding="utf-8")
    imported: list[str] = []
    for parent, names in _IMPORT.findall(text):
        imported += [parent, *(f"{parent}.{name}" for name in re.findall(r"\b[a-z_]+\b", names))]
    # Numba itself compiles anew for another path or time stamp, so those belong in the key too.
    return hashlib.sha256(f"{path}{path.stat().st_mtime_ns}{text}".encode()).digest(), tuple(imported)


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
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "routerace")
    shared_temporary = Path(tempfile.gettempdir(), f"routerace-{os.getuid()}")
    for folder in (Path(os.environ.get("ROUTERACE_CACHE") or user_cache), shared_temporary):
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
