"""Doing one run in the caller's process, such that Ctrl-C or a listener can end it with the best so far."""

import contextlib
import queue
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from routerace.harness.runs.clock import cpu_time
from routerace.harness.runs.job import Attempt, Failure, Harvest, Point, Unwatched
from routerace.harness.runs.recorder import improvements
from routerace.harness.runs.run import Run
from routerace.harness.runs.status import Status
from routerace.instances.model import Instance, Solution

if TYPE_CHECKING:
    from routerace.harness.workers.team import Team

COMPILING = "Compiling the solver for this machine. This happens once, and may take a minute."
_PATIENCE = 0.7
"""Seconds that a solver gets after Ctrl-C to hand in its best, before its last report is taken instead."""
_MOST_SHOWN = 100_000
"""Bytes of what a user's solver prints."""
Listener = Callable[[list[Point], Solution], Any]
"""Is given the trace and each new best solution, in the caller's thread. A true answer ends the run."""


class Foreground(Unwatched):
    """The solver works in a thread, since compiled code in the main one would keep Ctrl-C waiting."""

    def __init__(
        self,
        run: Run,
        instance: Instance,
        team: "Team | None",
        say: Callable[[str], None],
        listener: Listener | None = None,
    ) -> None:
        self.run, self.instance, self.team, self.say = run, instance, team, say
        self.interrupted = False
        self.ended = False
        """Whether the listener has ended it."""
        self._listener, self._output = listener, sys.stdout
        self._news = queue.SimpleQueue[tuple[list[Point], Solution] | None]()
        """New best solutions that the listener has yet to hear of, and None when the solver is done."""
        if team and listener:
            team.listener = self.improved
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
                self._news.put(None)

        # Standard output is the caller's. This thread sees to that, since the solver's may never return.
        with contextlib.redirect_stdout(sys.stderr if self.run.variant.method.custom else sys.stdout):
            threading.Thread(target=work, name="solver", daemon=True).start()
            self._wait(done)
        if not finished:
            return self._salvage()
        if isinstance(finished[0], BaseException):
            raise finished[0]
        cut_short = (self.interrupted or self.ended) and finished[0].status is Status.TIMEOUT
        return self._salvage() if cut_short else finished[0]

    def _wait(self, done: threading.Event) -> None:
        try:
            while not self.ended:
                try:
                    news = self._news.get(timeout=0.05)
                except queue.Empty:
                    if self._overdue():
                        break
                    continue
                if news is None or self._listener is None:
                    break
                with contextlib.redirect_stdout(self._output):
                    self.ended = bool(self._listener(*news))
        except KeyboardInterrupt:
            self.interrupted = True
        finally:  # also if the listener raises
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
        if self.interrupted or self.ended:
            status = Status.INFEASIBLE if best is None else Status.FEASIBLE
            attempt = Attempt(status, "interrupted" if self.interrupted else None).with_best(trace, best)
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
        trace = self._reported[0]
        if trace and point.rank >= trace[-1].rank:  # a member's report comes again when its task is done
            return
        self._reported = news = improvements([*trace, point]), solution
        if self._listener:
            self._news.put(news)

    def printed(self, output: bytes) -> None:
        if (room := _MOST_SHOWN - self._shown) > 0:
            self._shown += len(output)
            print(output[:room].decode(errors="replace"), end="", file=sys.stderr, flush=True)
            if len(output) >= room:
                self.say("\n[the rest of what the solver prints is left out]")

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        assert self.team is not None
        return self.team.spread(tasks, elapsed)
