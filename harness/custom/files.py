"""The files of a user's solver: which of them its identity rests on, and having them wherever it runs."""

import contextlib
import glob
import hashlib
import os
import pickle
import socket
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from routerace.harness.custom.paths import MOST_IN_A_FOLDER, files_below, is_code, is_output
from routerace.harness.runs.job import Cargo, RunFailedError
from routerace.harness.runs.status import Status
from routerace.instances.errors import InputError
from routerace.instances.model import digest

_MOST_BYTES, _MOST_UNHASHED_BYTES = 200 << 20, 30 << 20
"""What may travel: in all, and of the files that the code merely names."""


def hash_of(path: str) -> str | None:
    """None if it cannot be read."""
    try:
        facts = os.stat(path)
        return _hash(path, facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
    except OSError:
        return None


@lru_cache(maxsize=50_000)
def _hash(path: str, *stamp: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass(frozen=True)
class Declared:
    """What an experiment adds to a solver's identity."""

    depends: tuple[str, ...] = ()
    version: str | None = None

    def files(
        self,
        folder: Path,
        code: set[str],
        inputs: Iterable[str],
        others: set[str],
        keep_sources: bool = False,
    ) -> "Files":
        """What was found, with what `depends` names, and without what it names after a "!"."""
        added = _matching([pattern for pattern in self.depends if not pattern.startswith("!")], folder, True)
        left_out = set(
            _matching([pattern[1:] for pattern in self.depends if pattern.startswith("!")], folder, False)
        )
        return Files.of({*code, *added} - left_out, set(inputs) - left_out, others | left_out, keep_sources)


@dataclass(frozen=True)
class Files:
    """Paths are absolute, as on the machine that planned the runs."""

    key: str
    hashes: dict[str, str]
    """The files that the identity rests on."""
    binding: frozenset[str]
    """Those of them with whose content changed no run may go ahead. A change in another is remarked on."""
    others: tuple[str, ...]
    """Files that travel with them."""
    host: str
    sources: dict[str, bytes] = field(repr=False)
    """The Python sources as they were, so that they can be edited while a sweep goes on."""

    @classmethod
    def of(
        cls,
        binding: Iterable[str],
        inputs: Iterable[str] = (),
        others: Iterable[str] = (),
        keep_sources: bool = False,
    ) -> "Files":
        binding = frozenset(binding)
        hashes = {path: found for path in sorted({*binding, *inputs}) if (found := hash_of(path))}
        travelling = _smallest(set(others) - hashes.keys(), _MOST_UNHASHED_BYTES)
        sources = {path: Path(path).read_bytes() for path in hashes if keep_sources and path.endswith(".py")}
        key = digest([hashes, travelling, keep_sources])
        return cls(key, hashes, binding & hashes.keys(), tuple(travelling), socket.gethostname(), sources)

    @classmethod
    def of_inputs(cls, paths: Sequence[str]) -> "Files | None":
        return cls.of(filter(is_code, paths), paths) if paths else None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"sources": dict.fromkeys(self.sources, b"")}

    def identity(self, without: Iterable[str] = ()) -> list[tuple[str, str]]:
        """Names and contents, so that it stays the same when their folder is moved."""
        return sorted(
            (os.path.basename(path), self.hashes[path]) for path in self.hashes.keys() - set(without)
        )

    def unhashed(self, folder: Path) -> str:
        """The end of a sentence on what an identity rests on."""
        others = [path for path in self.others if not is_output(path)]
        return f"; not {listed(others, folder, 3)} (see `depends`)" if others else ""

    def changed(self) -> list[str]:
        return [path for path, known in self.hashes.items() if hash_of(path) not in (known, None)]

    def exist(self) -> bool:
        """At home a file that the code merely names may come and go."""
        return all(
            map(os.path.exists, [*self.hashes, *(self.others if self.host != socket.gethostname() else ())])
        )

    def are_here(self) -> bool:
        return self.exist() and not self.sources.keys() & set(self.changed())

    def pack(self) -> bytes:
        contents = {}
        for path in [*_smallest(self.hashes, _MOST_BYTES - _MOST_UNHASHED_BYTES), *self.others]:
            with contextlib.suppress(OSError):
                content = self.sources[path] if path in self.sources else Path(path).read_bytes()
                contents[path] = os.access(path, os.X_OK), content
        return pickle.dumps(contents)


def _smallest(paths: Iterable[str], most_bytes: int) -> list[str]:
    chosen = []
    for size, path in sorted((os.path.getsize(path), path) for path in paths if os.path.isfile(path)):
        if (most_bytes := most_bytes - size) >= 0:
            chosen.append(path)
    return chosen


class Placement:
    """Where a run finds its files: in their own place if they are there, and else in a copy below `copy`."""

    def __init__(self, sets: Sequence[Files], copy: Path, fetch: Callable[[Cargo], bytes]) -> None:
        self._sets, self._prefix = sets, ""
        if not all(files.are_here() for files in sets):
            self._prefix = str(copy)
        for files in sets:
            # Of a changed program or library there is no telling that only the copy would be used.
            for path in files.binding.intersection(files.changed()) - files.sources.keys():
                raise _changed(path)
            if self._prefix and not self._is_copied(files):
                self._unpack(pickle.loads(fetch(files)))
            if self._prefix and (wrong := self._differing(files, files.binding)):
                raise RunFailedError(
                    Status.ERROR,
                    f"{wrong[0]} is not on {socket.gethostname()}, and could not be sent there: "
                    f"it has changed, or the solver's files exceed {_MOST_BYTES >> 20} MB",
                )

    def __call__(self, path: str) -> str:
        return self._prefix + path

    def working_folder(self, folder: Path) -> Path:
        """Where only sources were edited, the solver still reads and writes in the experiment's own folder."""
        return (
            folder
            if all(files.exist() for files in self._sets) and folder.is_dir()
            else Path(self(str(folder)))
        )

    def confirm(self) -> str | None:
        """After a run: raises if its code has changed meanwhile, and returns a remark if its data has."""
        for files in self._sets:
            for path in self._differing(files, files.binding):
                raise _changed(path, redo=True)
        changed = [path for files in self._sets for path in self._differing(files, files.hashes)]
        if not changed:
            return None
        advice = f'if the solver writes it, add "!{os.path.basename(changed[0])}" to its depends'
        return f"{changed[0]} has changed since the runs were planned; {advice}"

    def _differing(self, files: Files, paths: Iterable[str]) -> list[str]:
        return sorted(path for path in paths if hash_of(self(path)) != files.hashes[path])

    def _is_copied(self, files: Files) -> bool:
        return all(os.path.exists(self(path)) for path in files.others) and not self._differing(
            files, files.hashes
        )

    def _unpack(self, contents: dict[str, tuple[bool, bytes]]) -> None:
        for path, (is_executable, content) in contents.items():
            (copy := Path(self(path))).parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
            copy.chmod(0o700 if is_executable else 0o600)


def _changed(path: str, redo: bool = False) -> RunFailedError:
    message = f"{path} on {socket.gethostname()} is not the file that the runs were planned with"
    return RunFailedError(Status.ERROR, f"{message}; the same command again takes the new one", redo=redo)


def _matching(patterns: Sequence[str], folder: Path, needed: bool) -> list[str]:
    """The files of a solver's `depends`."""
    found: list[str] = []
    for pattern in patterns:
        paths = [
            os.path.abspath(folder / each)
            for each in glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True)
        ]
        files = [
            file
            for path in paths
            if "/__pycache__" not in path
            for file in (files_below(path) if os.path.isdir(path) else [path])
        ]
        if len(files) >= MOST_IN_A_FOLDER:
            raise InputError(
                f"depends: {pattern!r} matches {MOST_IN_A_FOLDER:,} files or more, which is the limit"
            )
        if needed and not files:
            raise InputError(f"depends: {pattern!r} matches no file in {folder}")
        found += files
    return found


def named_by(params: dict[str, Any], folder: Path) -> list[str]:
    """The input files that parameters name.

    A data file counts if its path starts from the experiment's folder. One elsewhere is as likely to be
    where a solver keeps notes, whose growth would make every stored run stale.
    """
    paths = []
    for name, value in params.items():
        if not (isinstance(value, str) and value.isprintable() and os.path.isfile(folder / value)):
            continue
        if is_code(folder / value) or not (os.path.isabs(value) or is_output(value, name)):
            paths.append(os.path.abspath(folder / value))
    return paths


def listed(paths: Iterable[str], folder: Path, most: int = 6) -> str:
    """For a message."""
    names = sorted(
        str(Path(path).relative_to(folder)) if folder in Path(path).parents else path for path in paths
    )
    return ", ".join(
        names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more files"]
    )
