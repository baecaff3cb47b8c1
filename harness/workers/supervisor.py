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

from routerace.harness.runs.job import SUSPENDED, Failure, Harvest, Limits, Point
from routerace.harness.runs.log import Log
from routerace.harness.runs.status import Status
from routerace.harness.workers.messages import (
    Compiling,
    Done,
    Fetch,
    Hold,
    Improved,
    Notice,
    Order,
    Spread,
    Started,
)
from routerace.harness.workers.process_group import THREAD_LIMITS, ProcessGroup, cause_of_exit, is_keeper
from routerace.instances.model import Solution

_KEPT_INSTANCES = 4
_KEPT_BYTES = 200 << 20


@dataclass
class Watch:
    """The limits of one order, and what the runner said while it was at it."""

    deadline: float | None = None
    limits: Limits = field(default_factory=Limits)
    began: float | None = None
    spread: Callable[[Sequence[bytes], float], Harvest] | None = None
    fetch: Callable[[str], bytes] | None = None
    veto: Callable[[], Failure | None] = lambda: None
    """Another reason to give the order up."""
    reports: list[tuple[Point, Solution]] = field(default_factory=list)
    failure: Failure | None = None
    crashed: bool = False
    cpu_seconds: float = 0.0
    """What the runner had used since the clock started, if it had to be killed."""
    log: str | None = None
    """What the runner itself printed."""

    def elapsed(self) -> float:
        return 0.0 if self.began is None else time.perf_counter() - self.began


class Supervisor:
    def __init__(self, environment: dict[str, str], on_compiling: Callable[[], None]) -> None:
        self._environment = os.environ | environment | dict.fromkeys(THREAD_LIMITS, "1")
        self._on_compiling = on_compiling
        self._group: ProcessGroup | None = None
        self._ready = False
        self._loaded: dict[str, int] = {}
        self._cpu_before = 0.0

    def start(self) -> Failure | None:
        """Start a runner if there is none. Returns the failure, if it does not come up."""
        if self._group is not None and self._group.process.poll() is None:
            return None
        self.kill()
        ours, theirs = socket.socketpair()
        self._output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        with theirs:
            # -P keeps the working folder, where a user may have a random.py, off the import path.
            command = [sys.executable, "-P", "-m", "routerace.harness.workers.runner", str(theirs.fileno())]
            outputs = {"stdout": self._output, "stderr": self._output}
            self._group = ProcessGroup(command, pass_fds=[theirs.fileno()], env=self._environment, **outputs)
        self._process = psutil.Process(self._group.process.pid)
        self._connection = Connection(ours.detach())
        self.order(None, watch := Watch())
        self._ready = watch.failure is None
        return watch.failure

    def kill(self) -> None:
        if self._group is not None:
            self._ready = False
            self._group.kill()
            self._connection.close()
            self._output.close()
        self._group, self._loaded = None, {}

    def interrupt(self) -> None:
        if self._ready and (group := self._group):
            group.process.send_signal(signal.SIGUSR1)

    def prepare(self, key: str | None, fetch: Callable[[], bytes]) -> Failure | None:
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
            self.order(Hold(key, content, keep), watch)
        return watch.failure

    def order(self, order: Order | None, watch: Watch) -> Any:
        """Returns the runner's answer, or None after setting `watch.failure`."""
        try:
            if order is not None:
                self._output.truncate(0)
                self._cpu_before = self._cpu_seconds()
                self._connection.send(order)
            while (failure := self._breach(watch)) is None:
                if self._connection.poll(0.05):
                    if isinstance(notice := self._connection.recv(), Done):
                        watch.log = self._printed(watch.limits.log_kb)
                        return notice.answer
                    self._hear(notice, watch)
                elif self._group and self._group.process.poll() is not None:
                    raise EOFError  # a process that it forked still holds the socket open
            watch.cpu_seconds = max(0.0, self._cpu_seconds() - self._cpu_before)
        except (EOFError, OSError):
            failure, watch.crashed = Failure(Status.ERROR, self._last_words()), True
        watch.failure, watch.log = failure, self._printed(watch.limits.log_kb)
        self.kill()
        return None

    def _hear(self, notice: Notice, watch: Watch) -> None:
        match notice:
            case Started():
                watch.began, self._cpu_before = time.perf_counter(), self._cpu_seconds()
            case Improved(point, solution):
                # Only the last solution is the best; the others would just take up memory.
                watch.reports[-1:] = [
                    *((earlier, {}) for earlier, _ in watch.reports[-1:]),
                    (point, solution),
                ]
            case Spread(tasks, elapsed) if watch.spread:
                harvest = watch.spread(tasks, elapsed)
                self._connection.send(harvest)
                if harvest.failure:
                    watch.deadline = None  # its tasks were cut short already, and it is about to say so
            case Fetch(key) if watch.fetch:
                self._connection.send(watch.fetch(key))
            case Compiling():
                self._on_compiling()

    def _breach(self, watch: Watch) -> Failure | None:
        if failure := watch.veto():
            return failure
        if watch.began is not None and watch.deadline is not None and watch.elapsed() > watch.deadline:
            if self._is_stopped():
                return SUSPENDED
            return Failure(
                Status.TIMEOUT, f"killed after {watch.elapsed():.1f} s, past its time limit and grace"
            )
        limit = watch.limits.memory_mb
        if watch.began is not None and limit is not None and (used := self._memory_mb()) > limit:
            return Failure(
                Status.ERROR, f"killed for using {used:.0f} MB of memory, over the limit of {limit:g} MB"
            )
        return None

    def _cpu_seconds(self) -> float:
        try:
            return sum(self._process.cpu_times()[:4])
        except psutil.Error:
            return 0.0

    def _is_stopped(self) -> bool:
        try:
            return self._process.status() == psutil.STATUS_STOPPED
        except psutil.Error:
            return False

    def _memory_mb(self) -> float:
        """Of the runner and all below it, but for the keeper, whose pages its children count."""
        total, below = 0, []
        with contextlib.suppress(psutil.Error):
            below = self._process.children(recursive=True)
        for process in (self._process, *below):
            with contextlib.suppress(psutil.Error):
                if not (process.ppid() == self._process.pid and is_keeper(process)):
                    total += process.memory_info().rss
        return total / 2**20

    def _printed(self, kilobytes: int) -> str | None:
        log = Log(kilobytes)
        self._output.seek(0)
        while output := self._output.read(1 << 20):
            log.add(output)
        return log.text()

    def _last_words(self) -> str:
        assert self._group is not None
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._group.process.wait(2)
        self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - 2000))
        tail = self._output.read().decode(errors="replace").strip()
        code = self._group.process.returncode
        cause = "stopped answering" if code is None else cause_of_exit(code)
        return f"the solver's process {cause}" + (f": {tail}" if tail else "")
