"""Running a user's program, with no shell, and reading what it prints as it goes."""

import os
import selectors
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from routerace.harness.workers.process_group import ProcessGroup, cause_of_exit

_TAIL_BYTES = 2000
_LONGEST_LINE = 16 << 20
_TERM_SECONDS = 0.5
"""Between asking a program to end and killing it."""


@dataclass(frozen=True)
class Ending:
    code: int | None
    """None if the program had to be ended."""
    errors: str
    """The tail of its error output."""

    def explain(self) -> str:
        cause = "was ended at its time limit" if self.code is None else cause_of_exit(self.code)
        return f"the program {cause}" + f"; its error output ends: {self.errors}" * bool(self.errors)


def run_program(
    arguments: Sequence[str], folder: Path | None, on_line: Callable[[str], None], expired: Callable[[], bool]
) -> Ending:
    """However it ends, no process of its group is left. Raises `OSError` if it cannot start."""
    folder = folder if folder and folder.is_dir() else None
    group = ProcessGroup(arguments, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process, output = group.process, _Output(group.process, on_line)
    try:
        while (code := process.poll()) is None and not expired():
            output.read(0.02)
        if code is None:
            group.signal(signal.SIGTERM)
            last_call = time.monotonic() + _TERM_SECONDS
            while process.poll() is None and time.monotonic() < last_call:
                output.read(0.01)
    finally:
        group.kill()
    output.finish(whole=code == 0)
    return Ending(code, output.errors.decode(errors="replace").strip())


class _Output:
    def __init__(self, process: "subprocess.Popen[bytes]", on_line: Callable[[str], None]) -> None:
        self.errors, self._partial, self._on_line, self._process = b"", b"", on_line, process
        self._selector = selectors.DefaultSelector()
        for pipe in (process.stdout, process.stderr):
            assert pipe is not None
            self._selector.register(pipe, selectors.EVENT_READ)

    def read(self, timeout: float) -> bool:
        if not self._selector.get_map():
            time.sleep(min(timeout, 0.001))  # it has closed both, and is most likely just exiting
            return False
        ready = self._selector.select(timeout)
        for key, _ in ready:
            if not (data := os.read(key.fd, 1 << 16)):
                self._selector.unregister(key.fileobj)
            elif key.fileobj is self._process.stderr:
                self.errors = (self.errors + data)[-_TAIL_BYTES:]
            else:
                *lines, self._partial = (self._partial[-_LONGEST_LINE:] + data).split(b"\n")
                for line in lines:
                    self._on_line(line.decode(errors="replace"))
        return bool(ready)

    def finish(self, whole: bool) -> None:
        """Read what is left in the pipes. A last line with no end counts only if the output is whole."""
        for _ in range(100):
            if not self.read(0):
                break
        if whole and self._partial:
            self._on_line(self._partial.decode(errors="replace"))
        self._selector.close()
        for pipe in (self._process.stdout, self._process.stderr):
            if pipe:
                pipe.close()
