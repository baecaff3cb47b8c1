"""Watching over a runner process: the harness, not the solver, owns the clock and the memory limit."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

import psutil

from routerace.harness.runs.job import Harvest, Point
from routerace.harness.workers.process_group import ProcessGroup, cause_of_exit
from routerace.instances.model import Solution

_KEPT_INSTANCES = 16
_KEPT_BYTES = 200 << 20
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


@dataclass
class Watch:
    """The limits of one order, and what the runner said while it was at it."""

    deadline: float | None = None
    memory_mb: float | None = None
    began: float | None = None
    spread: Callable[[Sequence[bytes], float], Harvest] | None = None
    reports: list[tuple[Point, Solution]] = field(default_factory=list)
    failure: tuple[str, str] | None = None
    crashed: bool = False

    def elapsed(self) -> float:
        return 0.0 if self.began is None else time.perf_counter() - self.began


class Supervisor:
    def __init__(self, environment: dict[str, str], on_compiling: Callable[[], None]) -> None:
        self._environment = os.environ | environment | dict.fromkeys(_THREAD_LIMITS, "1")
        self._on_compiling = on_compiling
        self._group: ProcessGroup | None = None
        self._ready = False
        self._loaded: dict[str, int] = {}

    def start(self) -> tuple[str, str] | None:
        """Start a runner if there is none. Returns the failure, if it does not come up."""
        if self._group is not None and self._group.process.poll() is None:
            return None
        self.kill()
        ours, theirs = socket.socketpair()
        self._errors = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        with theirs:
            # -P keeps the working folder, where a user may have a solvers.py, off the import path.
            command = [sys.executable, "-P", "-m", "routerace.harness.workers.runner", str(theirs.fileno())]
            outputs = {"stdout": subprocess.DEVNULL, "stderr": self._errors}
            self._group = ProcessGroup(command, pass_fds=[theirs.fileno()], env=self._environment, **outputs)
        self._connection = Connection(ours.detach())
        self.order(None, watch := Watch())
        self._ready = watch.failure is None
        return watch.failure

    def kill(self) -> None:
        if self._group is not None:
            self._ready = False
            self._group.kill()
            self._connection.close()
            self._errors.close()
        self._group, self._loaded = None, {}

    def interrupt(self) -> None:
        if self._ready and (group := self._group):
            group.process.send_signal(signal.SIGUSR1)

    def prepare(self, key: str | None, fetch: Callable[[], bytes]) -> tuple[str, str] | None:
        """Have a runner that holds this instance. The last few are kept, as far as they are small."""
        watch = Watch(failure=self.start())
        if watch.failure is None and key is not None and key not in self._loaded:
            content = fetch()
            while self._loaded and (
                len(self._loaded) >= _KEPT_INSTANCES
                or sum(self._loaded.values()) + len(content) > _KEPT_BYTES
            ):
                del self._loaded[next(iter(self._loaded))]
            keep, self._loaded[key] = list(self._loaded), len(content)
            self.order(("load", key, content, keep), watch)
        return watch.failure

    def order(self, order: tuple[Any, ...] | None, watch: Watch) -> Any:
        """Returns the runner's answer, or None after setting `watch.failure`."""
        try:
            if order is not None:
                self._errors.truncate(0)
                self._connection.send(order)
            while (failure := self._breach(watch)) is None:
                if self._connection.poll(0.05):
                    kind, *content = self._connection.recv()
                    if kind == "done":
                        return content[0]
                    self._hear(kind, content, watch)
                elif self._group and self._group.process.poll() is not None:
                    raise EOFError  # a process that it forked still holds the socket open
        except (EOFError, OSError):
            failure, watch.crashed = ("error", self._last_words()), True
        watch.failure = failure
        self.kill()
        return None

    def _hear(self, kind: str, content: list[Any], watch: Watch) -> None:
        if kind == "started":
            watch.began = time.perf_counter()
        elif kind == "improved":
            # Only the last solution is the best; the others would just take up memory.
            watch.reports[-1:] = [*((point, {}) for point, _ in watch.reports[-1:]), (content[0], content[1])]
        elif kind == "spread" and watch.spread:
            harvest = watch.spread(*content)
            self._connection.send(harvest)
            if harvest.failure:
                watch.deadline = None  # its tasks were cut short already, and it is about to say so
        elif kind == "compiling":
            self._on_compiling()

    def _breach(self, watch: Watch) -> tuple[str, str] | None:
        if watch.began is None:
            return None
        if watch.deadline is not None and watch.elapsed() > watch.deadline:
            return "timeout", f"killed after {watch.elapsed():.1f} s, past its time limit and grace"
        if watch.memory_mb is not None and (used := self._memory_mb()) > watch.memory_mb:
            return (
                "error",
                f"killed for using {used:.0f} MB of memory, over the limit of {watch.memory_mb:g} MB",
            )
        return None

    def _memory_mb(self) -> float:
        total = 0
        with contextlib.suppress(psutil.Error):
            runner = psutil.Process(self._group.process.pid if self._group else None)
            for process in (runner, *runner.children(recursive=True)):
                total += process.memory_info().rss
        return total / 2**20

    def _last_words(self) -> str:
        assert self._group is not None
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._group.process.wait(2)
        self._errors.seek(max(0, self._errors.seek(0, os.SEEK_END) - 2000))
        tail = self._errors.read().decode(errors="replace").strip()
        code = self._group.process.returncode
        cause = "stopped answering" if code is None else cause_of_exit(code)
        return f"the solver's process {cause}" + f": {tail}" * bool(tail)
