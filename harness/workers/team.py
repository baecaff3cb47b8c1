"""The workers of one run that has several cores, among whom its tasks are spread."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import ray
from ray.exceptions import OutOfMemoryError, RayActorError

from routerace.harness.runs.job import Failure, Harvest, Point
from routerace.harness.runs.status import Status
from routerace.harness.workers.actor import Parcel
from routerace.instances.model import Solution

_BRIEF_SECONDS, _BULK = 1.0, 0.85
_ASKING_SECONDS = 0.1
_LOST = (RayActorError, OutOfMemoryError)
"""The second is how Ray says that its memory monitor has ended a worker."""


class Team:
    """A member that is lost is done without. A task depends on nothing but itself, so another redoes it."""

    def __init__(self, parcel: Parcel, members: Sequence[Any]) -> None:
        self._parcel, self._members, self._joined = parcel, list(members), False
        self._brief = False
        self._loss = Failure(Status.ERROR, "all of the run's workers were lost", redo=True)
        self._heard: Point | None = None
        self.cpu_seconds = 0.0
        self.listener: Callable[[Point, Solution], None] | None = None
        """Is told of the members' improvements while they are still at their tasks."""

    def interrupt(self) -> None:
        for member in list(self._members):
            member.interrupt.remote()

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        began = time.perf_counter() - elapsed
        results: list[Any] = [None] * len(tasks)
        reports, cpu_seconds, failure = [], 0.0, None if self._joined else self._join()
        waiting, idle = deque(range(len(tasks))), list(self._members)
        busy: dict[Any, tuple[Any, list[int]]] = {}
        while busy or (waiting and idle and not failure):
            while waiting and idle and not failure:
                share = [waiting.popleft() for _ in range(self._share(len(waiting), len(tasks)))]
                member = idle.pop()
                busy[member.work.remote([tasks[i] for i in share], time.perf_counter() - began)] = (
                    member,
                    share,
                )
            answer = self._first_of(list(busy))
            member, share = busy.pop(answer)
            harvest = self._collect(member, answer)
            if harvest is None:
                waiting.extendleft(reversed(share))
                continue
            idle.append(member)
            reports += harvest.reports
            cpu_seconds += harvest.cpu_seconds
            failure = failure or harvest.failure
            for index, result in zip(share, harvest.results, strict=False):
                results[index] = result
        self._brief = bool(tasks) and time.perf_counter() - began - elapsed < _BRIEF_SECONDS
        self.cpu_seconds += cpu_seconds
        return Harvest(results, reports, cpu_seconds, failure or (self._loss if waiting else None))

    def _first_of(self, answers: list[Any]) -> Any:
        while not (ready := ray.wait(answers, timeout=_ASKING_SECONDS if self.listener else None)[0]):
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

    def _share(self, waiting: int, total: int) -> int:
        """Shares shrink as the tasks run out, so that all members end together.

        Where spreads are brief, messages cost more than imbalance, so most tasks go out with the first ones.
        """
        members = len(self._members)
        bulk = int(_BULK * total / members) if self._brief else 0
        if total - waiting < bulk * members:
            return min(bulk, waiting)
        return math.ceil(waiting / (2 * members))

    def _collect(self, member: Any, answer: Any) -> Harvest | None:
        try:
            harvest, crashed = ray.get(answer)
            if not crashed:
                return harvest
            self._loss = harvest.failure
        except _LOST:
            pass
        self._members.remove(member)
        return None

    def _join(self) -> Failure | None:
        self._joined, failure = True, None
        for member, answer in [(member, member.join.remote(self._parcel)) for member in self._members]:
            try:
                failure = ray.get(answer).failure or failure
            except _LOST:
                self._members.remove(member)
        return failure
