"""A user's program: finding it, its identity, and running it with no shell while reading what it prints."""

import os
import re
import shutil
import signal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from routerace.harness.custom.dependencies import Dependencies, is_interpreter
from routerace.harness.custom.files import Declared, Files, listed
from routerace.harness.custom.host import Host
from routerace.harness.custom.paths import is_code, is_output, is_own
from routerace.harness.workers.process_group import cause_of_exit
from routerace.instances.errors import InputError

_LONGEST_LINE = 16 << 20
_TERM_SECONDS = 0.5
"""Between asking a program to end and killing it."""


@dataclass(frozen=True)
class Program:
    """What a command rests on."""

    named: list[str]
    """The program, and the input files that are whole arguments."""
    files: Files
    extras: list[object]
    """What its identity holds beyond the command and those files' contents; often nothing."""
    basis: str

    @classmethod
    def of(cls, path: str, arguments: Sequence[str], folder: Path, declared: Declared) -> "Program":
        found, mentioned = Dependencies(folder), list(_input_files(arguments, folder))
        whole = [file for file, is_whole in mentioned if is_whole]
        inputs = [file for file, _ in mentioned if is_own(file)]
        for file in [path, *inputs]:
            if is_own(file) and is_code(file):
                found.add_code(file)
        if is_interpreter(path):
            found.add_command_text("\n".join(f"{word} " for word in arguments), str(folder))
        found.add_strings([word for word in arguments if os.path.isdir(folder / word[:200])], str(folder))
        files = declared.files(folder, found.code, inputs, found.data)
        named = [path, *(file for file in whole if file in files.hashes or not is_own(file))]
        basis = [
            "its command",
            listed({*named, *files.hashes}, folder),
            declared.version and f"version {declared.version}",
        ]
        extras: list[object] = [files.identity(without=named), declared.version]
        return cls(
            named, files, list(filter(None, extras)), ", ".join(filter(None, basis)) + files.unhashed(folder)
        )


def _input_files(arguments: Sequence[str], folder: Path) -> Iterator[tuple[str, bool]]:
    """The files that arguments name, and whether as a whole or as in --config=a.txt or -cp a.jar:b.jar."""
    for before, word in zip(["", *arguments], arguments, strict=False):
        for part in dict.fromkeys([word, *re.split(r"[=:,;@<\s]", word), *re.findall(r"^-\w(.+)", word)]):
            if not (part and part.isprintable() and os.path.isfile(folder / part)):
                continue
            takes_a_value = before.startswith("-") and "=" not in before and not before.startswith("--no")
            flag = [before if takes_a_value else "", *word.rpartition(part)[0].split()][-1]
            if not (flag.endswith(">") or is_output(folder / part, flag)):
                yield os.path.abspath(folder / part), part == word


def find_program(name: str, *folders: Path | None) -> str:
    """Its absolute path, from the first folder that has it. None stands for the search path."""
    for folder in folders:
        if found := shutil.which(folder / name) if folder else "/" not in name and shutil.which(name):
            return os.path.abspath(found)
    raise InputError(f"the program {name!r} is not found, or may not be executed")


@dataclass(frozen=True)
class Ending:
    code: int | None
    """None if the program had to be ended."""
    errors: str
    """The tail of its error output."""

    def explain(self) -> str:
        cause = "was ended at its time limit" if self.code is None else cause_of_exit(self.code)
        return f"the program {cause}" + (f"; its error output ends: {self.errors}" if self.errors else "")


def run_program(
    host: Host, arguments: Sequence[str], on_line: Callable[[str], None], expired: Callable[[], bool]
) -> Ending:
    """However it ends, no process that it started is left."""
    lines = _Lines(on_line)
    with host.running(host.start([host.placed(word) for word in arguments], lines.add)) as child:
        while not child.ended and not expired():
            child.wait(0.02)
        code = child.ended.code if child.ended else None
        child.signal(signal.SIGTERM)
        child.give_time(_TERM_SECONDS)
    if code == 0:  # a last line with no end counts only if the output is whole
        lines.add(b"\n")
    return Ending(code, child.last_words)


class _Lines:
    def __init__(self, on_line: Callable[[str], None]) -> None:
        self._on_line, self._partial = on_line, bytearray()

    def add(self, output: bytes) -> None:
        *ends, rest = output.split(b"\n")
        for end in ends:
            if line := (self._partial + end).decode(errors="replace"):
                self._partial.clear()
                self._on_line(line)
        self._partial += rest
        del self._partial[:-_LONGEST_LINE]
