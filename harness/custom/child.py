"""A process that holds a user's code, seen from the side that started it through a keeper."""

import contextlib
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Self

import psutil

from routerace.harness.custom.keeper import End, Ended, Start
from routerace.harness.runs.job import RunFailedError
from routerace.harness.runs.status import Status
from routerace.harness.workers.process_group import KEEPER, THREAD_LIMITS, cause_of_exit, import_path

_TAIL_BYTES = 2000


class Keeper:
    """A running keeper, whose children may each use so many threads."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.scratch = Path(tempfile.mkdtemp(prefix="routerace-run-"))
        """A folder that goes when the keeper does."""
        self.line, theirs = socket.socketpair()
        self.connection = Connection(os.dup(self.line.fileno()))
        limits = dict.fromkeys((*THREAD_LIMITS, "PYTHON_CPU_COUNT"), str(threads))
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", KEEPER, str(theirs.fileno()), str(self.scratch)],
                pass_fds=[theirs.fileno()],
                # The order of a set of strings must not differ from one worker to the next.
                env={"PYTHONHASHSEED": "0", **os.environ, "PYTHONPATH": import_path(), **limits},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # it must survive its owner's group, to clear up
            )

    def close(self) -> None:
        self.connection.close()
        self.line.close()
        self.process.wait()
        shutil.rmtree(self.scratch, ignore_errors=True)


class Child:
    """A program or, without a command, a Python process that serves `channel`.

    `heard(output, is_error_output)` is given what it prints. Leaving the `with` block ends it, and all that
    it started.
    """

    def __init__(
        self,
        keeper: Keeper,
        folder: Path,
        command: Sequence[str] | None,
        heard: Callable[[bytes, bool], None],
    ) -> None:
        self.ended: Ended | None = None
        self.startup_cpu_seconds = 0.0
        """What it used before the run's clock started."""
        self._keeper, self._heard, self._tail, self._pid = keeper, heard, b"", 0
        (self._output, output), (self._errors, errors) = os.pipe(), os.pipe()
        ours, theirs = socket.socketpair()
        self.channel = Connection(ours.detach())
        self._open: list[Any] = [self._output, self._errors, self.channel]
        try:
            keeper.connection.send(Start(str(folder), None if command is None else tuple(command)))
            socket.send_fds(keeper.line, [b"."], [output, errors, theirs.fileno()])
            self._pid = keeper.connection.recv().pid
        except (EOFError, OSError):
            self._close_streams()
            raise self._lost() from None
        finally:
            os.close(output)
            os.close(errors)
            theirs.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.end()

    def wait(self, timeout: float) -> Any:
        """Pass its output on until something happens. Returns its next message, if one has come."""
        watched = [*self._open, *([] if self.ended else [self._keeper.connection])]
        ready = select.select(watched, [], [], 0 if self.ended else timeout)[0]
        self._read(ready)
        if self.channel in ready:
            try:
                return self.channel.recv()
            except (EOFError, OSError):
                self._open.remove(self.channel)
        elif self._keeper.connection in ready:
            self._hear_of_its_end()
        return None

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # if it has died, `wait` will say so
            self.channel.send(message)

    def give_time(self, seconds: float) -> None:
        """Wait that long for it to end by itself."""
        deadline = time.monotonic() + seconds
        while not self.ended and (left := deadline - time.monotonic()) > 0:
            self.wait(left)

    def is_stopped(self) -> bool:
        try:
            return not self.ended and psutil.Process(self._pid).status() == psutil.STATUS_STOPPED
        except psutil.Error:
            return False

    def signal(self, number: int) -> None:
        if self._pid and not self.ended:
            with contextlib.suppress(OSError):
                os.killpg(self._pid, number)

    def end(self) -> Ended:
        try:
            if not self.ended:
                with contextlib.suppress(OSError):
                    self._keeper.connection.send(End())
                self._hear_of_its_end()
            pipes = [stream for stream in self._open if stream is not self.channel]
            for _ in range(100):
                if not self._read(select.select(pipes, [], [], 0)[0]):
                    break
                pipes = [pipe for pipe in pipes if pipe in self._open]
        finally:
            self._close_streams()
        assert self.ended is not None
        return self.ended

    @property
    def last_words(self) -> str:
        """The tail of its error output."""
        return self._tail.decode(errors="replace").strip()

    def _read(self, ready: list[Any]) -> bool:
        pipes = [pipe for pipe in (self._output, self._errors) if pipe in ready]
        for pipe in pipes:
            if not (output := os.read(pipe, 1 << 16)):
                self._open.remove(pipe)
                continue
            if pipe == self._errors:
                self._tail = (self._tail + output)[-_TAIL_BYTES:]
            self._heard(output, pipe == self._errors)
        return bool(pipes)

    def _hear_of_its_end(self) -> None:
        try:
            self.ended = self._keeper.connection.recv()
        except (EOFError, OSError):
            raise self._lost() from None

    def _lost(self) -> RunFailedError:
        self.signal(signal.SIGKILL)
        self.ended = Ended(-signal.SIGKILL, 0.0)
        cause = cause_of_exit(self._keeper.process.wait())
        return RunFailedError(Status.ERROR, f"the process that watched over the solver {cause}", redo=True)

    def _close_streams(self) -> None:
        if not self.channel.closed:
            self._open = []
            self.channel.close()
            os.close(self._output)
            os.close(self._errors)
