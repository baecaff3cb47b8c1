"""The temporary folder of one Ray node or driver."""

import contextlib
import fcntl
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

_PREFIX = "routerace-ray-"
_OWNER_LOCK = "driver.lock"
_RAYS_PART = len("/ray/session_2000-01-01_00-00-00_000000_4194304/sockets/plasma_store")
"""What Ray adds to the folder's path for the longest of its sockets."""


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """Its owner holds a lock in it, so that the next one can tell what a killed process has left behind."""
    for folder in _folders():
        if not _in_use(folder):
            shutil.rmtree(folder, ignore_errors=True)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=_base()))
    try:
        with (folder / "unlocked").open("w") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            Path(held.name).rename(folder / _OWNER_LOCK)
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def folders_in_use() -> list[Path]:
    """This user's scratch folders whose owners are alive."""
    return [folder for folder in _folders() if _in_use(folder)]


def _base() -> Path:
    """The usual temporary folder, if its path suits Ray, which also splits command lines at spaces."""
    base = tempfile.gettempdir()
    longest_socket = 103 if sys.platform == "darwin" else 107
    short = len(f"{base}/{_PREFIX}12345678") + _RAYS_PART <= longest_socket
    return Path(base if short and re.fullmatch(r"[\w/.-]+", base, re.ASCII) else "/tmp")


def _folders() -> Iterator[Path]:
    for lock in _base().glob(f"{_PREFIX}*/{_OWNER_LOCK}"):
        with contextlib.suppress(OSError):
            if lock.parent.lstat().st_uid == os.getuid():
                yield lock.parent


def _in_use(folder: Path) -> bool:
    try:
        with (folder / _OWNER_LOCK).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError:
        return True
    return False
