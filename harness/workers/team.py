"""The workers of one run that has several cores, among whom its tasks are spread."""

import contextlib
import time
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayActorError

from routerace.harness.runs.job import Failure, Harvest, Point
from routerace.harness.runs.status import Status
from routerace.harness.workers.actor import Parcel
from routerace.harness.workers.dealer import BRIEF_SECONDS, Dealer
from routerace.harness.workers.lines import open_line
from routerace.instances.model import Solution

_ASKING_SECONDS = 0.1
_LOST = (RayActorError, OutOfMemoryError)
"""The second is how Ray says that its memory monitor has ended a worker."""


class Team:
    """A member that is lost is done without. A task depends on nothing but itself, so another redoes it."""

    def __init__(self, parcel: Parcel, members: Sequence[Any]) -> None:
        self._parcel, self._members, self._joined = parcel, list(members), False
        self._lines: dict[Any, Connection] = {}
        """To all members, or else to none: tasks then go through Ray."""
        self._brief = False
        self._loss = Failure(Status.ERROR, "all of the run's workers were lost", redo=True)
        self._heard: Point | None = None
        self.cpu_seconds = 0.0
        self.listener: Callable[[Point, Solution], None] | None = None
        """Is told of the members' improvements while they are still at their tasks."""

    def interrupt(self) -> None:
        for member in list(self._members):
            member.interrupt.remote()

    def close(self) -> None:
        while self._lines:
            self._lines.popitem()[1].close()

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        began = time.perf_counter() - elapsed
        results: list[Any] = [None] * len(tasks)
        reports, cpu_seconds, failure = [], 0.0, None if self._joined else self._join()
        # A line is quick, and takes one share at a time: both ends could block on sending.
        dealer = Dealer(len(tasks), self._members, self._brief and not self._lines)
        busy: dict[Any, tuple[Any, list[int]]] = {}
        while True:
            for member, share in () if failure else dealer.deal():
                answer = self._send(member, [tasks[index] for index in share], time.perf_counter() - began)
                busy[answer] = member, share
            if not busy:
                break
            answer = self._first_of(list(busy))
            member, share = busy.pop(answer)
            harvest = self._collect(member, answer)
            if harvest is None:
                dealer.lost(member, share)
                continue
            dealer.done(member)
            reports += harvest.reports
            cpu_seconds += harvest.cpu_seconds
            failure = failure or harvest.failure
            for index, result in zip(share, harvest.results, strict=False):
                results[index] = result
        self._brief = bool(tasks) and time.perf_counter() - began - elapsed < BRIEF_SECONDS
        self.cpu_seconds += cpu_seconds
        return Harvest(results, reports, cpu_seconds, failure or (self._loss if dealer.waiting else None))

    def _send(self, member: Any, tasks: list[bytes], elapsed: float) -> Any:
        """Returns where the answer will be: a line, or a reference of Ray's."""
        if not self._lines:
            return member.work.remote(tasks, elapsed)
        with contextlib.suppress(OSError):  # the loss shows again in the answer
            self._lines[member].send((tasks, elapsed))
        return self._lines[member]

    def _first_of(self, answers: list[Any]) -> Any:
        timeout = _ASKING_SECONDS if self.listener else None
        while not (ready := wait(answers, timeout) if self._lines else ray.wait(answers, timeout=timeout)[0]):
            for asked in [member.best_so_far.remote(self._heard) for member in self._members]:
                with contextlib.suppress(*_LOST):  # the loss shows again in the answer to its task
                    report = ray.get(asked)
                    if (
                        report
                        and self.listener
                        and (self._heard is None or report[0].rank < self._heard.rank)
                    ):
                        self._heard = report[0]
                        self.listener(*report)
        return ready[0]

    def _collect(self, member: Any, answer: Any) -> Harvest | None:
        try:
            harvest, crashed = answer.recv() if self._lines else ray.get(answer)
            if not crashed:
                return harvest
            self._loss = harvest.failure
        except (*_LOST, EOFError, OSError):
            pass
        if member in self._members:  # it may have held two shares
            self._members.remove(member)
        return None

    def _join(self) -> Failure | None:
        self._joined, failure = True, None
        for member, answer in [(member, member.join.remote(self._parcel)) for member in self._members]:
            try:
                failure = ray.get(answer).failure or failure
            except _LOST:
                self._members.remove(member)
        self._connect()
        return failure

    def _connect(self) -> None:
        for member in self._members:
            if (line := open_line(partial(_invite, member))) is None:
                self.close()
                return
            self._lines[member] = line


def _invite(member: Any, address: str) -> bool:
    try:
        return ray.get(member.connect.remote(address))
    except _LOST:
        return False
