"""Doing one run in the caller's process, such that Ctrl-C gives the best so far."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from routerace.harness.runs.clock import cpu_time
from routerace.harness.runs.job import Attempt, Failure, Harvest, Point, Unwatched
from routerace.harness.runs.recorder import improvements
from routerace.harness.runs.run import Run
from routerace.harness.runs.status import Status
from routerace.instances.model import Instance, Solution

if TYPE_CHECKING:
    from routerace.harness.workers.team import Team

COMPILING = "Compiling the solver for this machine. This happens once, and takes under a minute."
_PATIENCE = 0.7
"""Seconds that a solver gets after Ctrl-C to hand in its best, before its last report is taken instead."""
_MOST_SHOWN = 100_000
"""Bytes of what a user's solver prints."""


class Foreground(Unwatched):
    """The solver works in a thread, since compiled code in the main one would keep Ctrl-C waiting."""

    def __init__(self, run: Run, instance: Instance, team: "Team | None", say: Callable[[str], None]) -> None:
        self.run, self.instance, self.team, self.say = run, instance, team, say
        self.interrupted = False
        self._stop: Callable[[], None] | None = None
        self._began = self._cpu_before = 0.0
        self._shown = 0
        self._reported: tuple[list[Point], Solution | None] = [], None

    def attempt(self) -> Attempt:
        finished: list[Attempt | BaseException] = []
        done = threading.Event()

        def work() -> None:
            try:
                finished.append(self.run.perform(self.instance, self))
            except BaseException as error:
                finished.append(error)
            finally:
                self.run.release(for_good=True)
                done.set()

        # Standard output is the caller's. This thread sees to that, since the solver's may never return.
        with contextlib.redirect_stdout(sys.stderr if self.run.variant.method.custom else sys.stdout):
            threading.Thread(target=work, name="solver", daemon=True).start()
            self._wait(done)
        if not finished:
            return self._salvage()
        if isinstance(finished[0], BaseException):
            raise finished[0]
        return self._salvage() if self.interrupted and finished[0].status is Status.TIMEOUT else finished[0]

    def _wait(self, done: threading.Event) -> None:
        try:
            while not done.wait(0.05) and not self._overdue():
                pass
        except KeyboardInterrupt:
            self.interrupted = True
        if not done.is_set() and self._stop:
            self._stop()
            if self.team:
                self.team.interrupt()
            done.wait(_PATIENCE)

    def _overdue(self) -> bool:
        deadline = self.run.deadline
        return (
            self._stop is not None and deadline is not None and time.perf_counter() - self._began > deadline
        )

    def _salvage(self) -> Attempt:
        trace, best = self._reported
        if self.interrupted:
            attempt = Attempt(
                Status.INFEASIBLE if best is None else Status.FEASIBLE, "interrupted"
            ).with_best(trace, best)
        else:
            late = Failure(Status.TIMEOUT, "the solver ran past its time limit and its grace")
            attempt = Attempt.failed(late, trace, best)
        if self._stop:
            attempt.seconds = time.perf_counter() - self._began
            attempt.cpu_seconds = cpu_time() - self._cpu_before + (self.team.cpu_seconds if self.team else 0)
        return attempt

    def compiling(self) -> None:
        self.say(COMPILING)

    def started(self, stop: Callable[[], None]) -> None:
        self._began, self._cpu_before, self._stop = time.perf_counter(), cpu_time(), stop
        if self.interrupted:
            stop()

    def improved(self, point: Point, solution: Solution) -> None:
        self._reported = improvements([*self._reported[0], point]), solution

    def printed(self, output: bytes) -> None:
        if (room := _MOST_SHOWN - self._shown) > 0:
            self._shown += len(output)
            print(output[:room].decode(errors="replace"), end="", file=sys.stderr, flush=True)
            if len(output) >= room:
                self.say("\n[the rest of what the solver prints is left out]")

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        assert self.team is not None
        return self.team.spread(tasks, elapsed)
