"""Remembering what was learnt by reading instance files, so that a resumed sweep need not read them again.

There is one record in the user's cache for each folder of instances. An entry holds only while these are
unchanged: the bytes of the instance, of its `.sol` and of the files that its options name; the files beside
it that a reader might look for; and our own code and catalogue.
"""

import contextlib
import hashlib
import json
import os
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from routerace.harness.versions import installed_version
from routerace.instances import limits
from routerace.instances.model import digest
from routerace.instances.text import ENCODING_VARIABLE, write_atomically
from routerace.instances.user_cache import cache_folder

_ROOT = Path(__file__).parents[1]
_READING_CODE = ("instances/**/*.py", "instances/**/*.csv", "solvers/*/__init__.py", "harness/**/*.py")
_NEVER_READ = (".sol", ".res", ".md", ".toml", ".py", ".sh", ".out", ".err", ".log", ".html", ".pdf", ".png")
"""Files that no reader looks for beside an instance, and that come and go while a sweep runs."""
_SAVE_SECONDS = 10
_KEPT_DAYS = 90

Entry = dict[str, Any]


def stamp(path: Path) -> list[Any] | None:
    """Changes whenever a file, or one in a folder, is written, also if its modification time is set back."""
    try:
        if path.is_dir():
            return [stamp(each) for each in sorted(path.iterdir()) if each.is_file()]
        found = path.stat()
    except OSError:
        return None
    return [found.st_size, found.st_mtime_ns, found.st_ctime_ns]


def _content(path: Path) -> Any:
    """A hash of a file, or of those in a folder. None for what a reader will refuse, or can read only once."""
    with contextlib.suppress(OSError):
        if path.is_dir():
            return [[each.name, _content(each)] for each in sorted(path.iterdir()) if each.is_file()]
        if path.is_file() and path.stat().st_size <= limits.FILE_BYTES:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


@cache
def _code() -> str:
    files = sorted(path for pattern in _READING_CODE for path in _ROOT.glob(pattern))
    libraries = [installed_version(name) for name in ("numpy", "pydantic", "openpyxl")]
    return digest([libraries, [[path.name, _content(path)] for path in files]])


class _Record:
    """Of one folder. `wanted` names the files in it that are about to be read as instances."""

    def __init__(self, folder: Path, wanted: set[str], table: Path | None) -> None:
        self._file = cache_folder() / "validated" / f"{digest(str(folder))}.json"
        self._wanted, self._basis = wanted, [_code(), os.environ.get(ENCODING_VARIABLE)]
        self._stamps: dict[str, Any] = {}
        with contextlib.suppress(OSError):
            self._stamps = {
                path.name: stamp(path)
                for path in folder.iterdir()
                if path.is_file() and path.suffix.lower() not in _NEVER_READ and path.name[0] != "."
            }
        self.entries: dict[str, dict[str, Entry]] = self._load(
            table.name if table and table.parent == folder else None
        )
        """By file name, and then by the way that it was read."""
        self.changed = False

    def _load(self, table: str | None) -> dict[str, dict[str, Entry]]:
        try:
            checksum, stored = json.loads(self._file.read_bytes())
        except (OSError, ValueError, TypeError):
            return {}
        if checksum != digest(stored) or stored["basis"] != self._basis:
            return {}
        neighbours = (self._stamps.keys() | stored["stamps"].keys()) - self._wanted - stored["entries"].keys()
        if any(self._stamps.get(name) != stored["stamps"].get(name) for name in neighbours - {table}):
            return {}
        return stored["entries"]

    def save(self) -> None:
        # A file that was taken for an instance but never read as one may be another's companion.
        unread = dict.fromkeys(self._wanted - self.entries.keys(), "unread")
        stored = {"basis": self._basis, "stamps": self._stamps | unread, "entries": self.entries}
        with contextlib.suppress(OSError):  # without a cache it is slower, and no less right
            self._file.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self._file, json.dumps([digest(stored), stored]))
            for other in self._file.parent.iterdir():
                if other.stat().st_mtime < time.time() - _KEPT_DAYS * 86400:
                    other.unlink()
        self.changed = False


class Validated:
    """What is remembered of these instance files. Call `save` when done, also after an error.

    `table` is the experiment's table of best-known values, an edit of which bears on no instance.
    """

    def __init__(self, paths: Iterable[Path], table: Path | None = None) -> None:
        names: dict[Path, set[str]] = {}
        for path in paths:
            names.setdefault(path.parent, set()).add(path.name)
        self._records = {folder: _Record(folder, wanted, table) for folder, wanted in names.items()}
        self._saved = time.monotonic()

    def recall(self, path: Path, way: Any, others: Sequence[Path], learn: Callable[[], Entry]) -> Entry:
        """What `learn` gives for a file that is read in this `way`, together with the files `others`."""
        record, files = self._records[path.parent], [path, *others]
        key, contents = digest(way), [_content(file) for file in files]
        known = record.entries.get(path.name, {}).get(key)
        if known and known["contents"] == contents:
            return known["facts"]
        facts = learn()
        unchanged = contents == [_content(file) for file in files]
        if unchanged and contents[0] is not None:
            record.entries.setdefault(path.name, {})[key] = {"contents": contents, "facts": facts}
            record.changed = True
        if time.monotonic() - self._saved > _SAVE_SECONDS:
            self.save()
        return facts

    def save(self) -> None:
        for record in self._records.values():
            if record.changed:
                record.save()
        self._saved = time.monotonic()
