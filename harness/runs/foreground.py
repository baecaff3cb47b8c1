"""Doing one run in the caller's process, such that Ctrl-C gives the best so far."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from routerace.harness.runs.job import Attempt, Harvest, Point
from routerace.harness.runs.recorder import improvements
from routerace.harness.runs.run import Run, salvage
from routerace.instances.model import Instance, Solution

if TYPE_CHECKING:
    from routerace.harness.workers.team import Team

COMPILING = "Compiling the solver for this machine. This happens once, and takes under a minute."
_PATIENCE = 0.7
"""Seconds that a solver gets after Ctrl-C to hand in its best, before its last report is taken instead."""


class Foreground:
    """The solver works in a thread, since compiled code in the main one would keep Ctrl-C waiting."""

    def __init__(self, run: Run, instance: Instance, team: "Team | None", say: Callable[[str], None]) -> None:
        self.run, self.instance, self.team, self.say = run, instance, team, say
        self.interrupted = False
        self._stop: Callable[[], None] | None = None
        self._began = 0.0
        self._reported: tuple[list[Point], Solution | None] = [], None

    def attempt(self) -> Attempt:
        finished: list[Attempt | BaseException] = []
        done = threading.Event()

        def work() -> None:
            try:
                finished.append(self.run.perform(self.instance, self))
            except BaseException as error:
                finished.append(error)
            done.set()

        threading.Thread(target=work, name="solver", daemon=True).start()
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
        if not finished:
            return self._salvage()
        if isinstance(finished[0], BaseException):
            raise finished[0]
        return self._salvage() if self.interrupted and finished[0].status == "timeout" else finished[0]

    def _overdue(self) -> bool:
        deadline = self.run.deadline
        return (
            self._stop is not None and deadline is not None and time.perf_counter() - self._began > deadline
        )

    def _salvage(self) -> Attempt:
        trace, best = self._reported
        if not self.interrupted:
            attempt = salvage("timeout", "the solver ran past its time limit and its grace", trace, best)
        else:
            attempt = salvage("infeasible" if best is None else "feasible", "interrupted", trace, best)
        attempt.seconds = time.perf_counter() - self._began if self._stop else 0.0
        return attempt

    def compiling(self) -> None:
        self.say(COMPILING)

    def started(self, stop: Callable[[], None]) -> None:
        self._began, self._stop = time.perf_counter(), stop
        if self.interrupted:
            stop()

    def improved(self, point: Point, solution: Solution) -> None:
        self._reported = improvements([*self._reported[0], point]), solution

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        assert self.team is not None
        return self.team.spread(tasks, elapsed)
