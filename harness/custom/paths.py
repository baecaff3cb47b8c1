"""Telling a user's own files from what is installed, and code from data."""

import itertools
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_SYSTEM: tuple[str, ...] = ("/bin", "/sbin", "/lib", "/lib64", "/etc", "/dev", "/proc", "/sys", "/System")
_SYSTEM += tuple(f"/usr/{name}" for name in ("bin", "sbin", "lib", "lib64", "libexec", "share"))
_CODE = re.compile(
    r"\.(so(\.[\d.]+)?|dylib|jar|class|py|pyx|sh|jl|r|js|pl|rb|c|cc|cpp|h|hpp)$", re.IGNORECASE
)
_PROGRAM_STARTS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")
_OUTPUT = re.compile(
    r"(^|[\W_])(log|out|output|err|trace|result|save|dump)(s|file|path)?($|[\W_])", re.IGNORECASE
)
MOST_IN_A_FOLDER = 5000


@cache
def _installed() -> tuple[str, ...]:
    ours = Path(__file__).parents[2]
    folders = [*_SYSTEM, *site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    folders += [f"{prefix}/{name}" for prefix in (sys.prefix, sys.base_prefix) for name in ("bin", "lib")]
    folders += map(str, (ours, *ours.iterdir()))  # in a checkout, these are links
    folders += [f"{ours.parent}/{name}.py" for name in ("harness", "instances", "solvers", "tuning")]
    return tuple(os.path.realpath(folder) + "/" for folder in folders)


def is_own(path: str | Path) -> bool:
    """Whether it is neither the system's, nor an installed package's, nor ours."""
    real = os.path.realpath(path) + "/"
    return "/site-packages/" not in real and not real.startswith(_installed())


def start_of(path: str | Path) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(4)
    except OSError:
        return b""


def is_code(path: str | Path) -> bool:
    return bool(_CODE.search(os.fspath(path))) or start_of(path).startswith(_PROGRAM_STARTS)


def is_output(path: str | Path, flag: str = "") -> bool:
    """Whether a file's ending, or the flag or parameter that names it, says that a solver writes it."""
    return not is_code(path) and bool(
        flag == "-o" or _OUTPUT.search(flag) or _OUTPUT.search(Path(path).suffix)
    )


def files_below(folder: str | Path) -> list[str]:
    """Up to a limit, and without hidden folders, environments and result folders."""
    return list(itertools.islice(_walk(folder), MOST_IN_A_FOLDER))


def _walk(top: str | Path) -> Iterator[str]:
    seen = set()
    for folder, below, names in os.walk(top, followlinks=True):
        if (
            (real := os.path.realpath(folder)) in seen
            or "pyvenv.cfg" in names
            or {"runs", "traces"} <= set(below)
        ):
            below.clear()
            continue
        seen.add(real)
        below[:] = sorted(name for name in below if not name.startswith(".") and name != "__pycache__")
        paths = (os.path.join(folder, name) for name in sorted(names) if not name.startswith("."))
        yield from filter(os.path.isfile, paths)
