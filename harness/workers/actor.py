"""The Ray actor: one core's worth of work at a time, done in a supervised process."""

import contextlib
import hashlib
import socket
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import ray

from routerace.harness.runs.job import Attempt, Failure, Harvest, Limits, Point
from routerace.harness.runs.recorder import improvements
from routerace.harness.runs.status import Status
from routerace.harness.workers.lines import serve_line
from routerace.harness.workers.messages import Join, Leave, Order, Perform, Work
from routerace.harness.workers.supervisor import Supervisor, Watch
from routerace.harness.workers.suspensions import Suspensions
from routerace.instances.model import Solution

ROOT = Path(__file__).resolve().parents[2]
_PATIENCE = 0.35
_BEARABLE_LOSS = 0.01
"""The share of its time that a run may lose to suspensions."""


@cache
def code_hash() -> str:
    """Of the project's sources as installed here. A worker must have the driver's."""
    digest = hashlib.sha256()
    for package in ("harness", "instances", "solvers", "tuning"):
        for path in sorted((ROOT / package).rglob("*.py")):
            digest.update(path.relative_to(ROOT).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:12]


@dataclass(frozen=True)
class Parcel:
    """A job as it travels. The actor never opens it, and so loads no solver."""

    job: bytes
    instance_key: str | None
    stored: dict[str, Any]
    """By key, its instance and cargo in Ray's object store, from which a node copies each at most once."""
    deadline: float | None
    limits: Limits

    def fetch(self, key: str) -> bytes:
        return ray.get(self.stored[key])

    def watch(self, **more: Any) -> Watch:
        return Watch(self.deadline, self.limits, fetch=self.fetch, **more)


@dataclass(frozen=True)
class Greeting:
    code_hash: str
    address: str
    host: str
    failure: Failure | None
    """Why no runner starts, if none does."""


class Worker:
    def __init__(self, environment: dict[str, str]) -> None:
        self._compiled = False
        self._runner = Supervisor(environment, self._note_compiling)
        # A run with several workers is led from a second process, which sleeps while its tasks are done.
        self._leader = Supervisor(environment, self._note_compiling)
        self._joined: Parcel | None = None
        self._task = Watch()
        self._turn = threading.Lock()
        self._suspensions = Suspensions()

    def _note_compiling(self) -> None:
        self._compiled = True

    def hello(self) -> Greeting:
        """Asked at first, and again after each run that it was a member of."""
        failure = self._runner.start()
        if self._joined and not failure:
            self._runner.order(Leave(), Watch())
        self._joined = None
        return Greeting(code_hash(), ray.util.get_node_ip_address(), socket.gethostname(), failure)

    def has_compiled(self) -> bool:
        return self._compiled

    def interrupt(self) -> None:
        """Ask for the best so far. A task that does not answer soon is killed, and its reports are taken."""
        self._runner.interrupt()
        self._task.deadline = self._task.elapsed() + _PATIENCE

    def best_so_far(self, to_beat: Point | None) -> tuple[Point, Solution] | None:
        """The last report of the task in hand, if it is better than this."""
        for point, solution in self._task.reports[-1:]:
            if to_beat is None or point.rank < to_beat.rank:
                return point, solution
        return None

    def perform(self, parcel: Parcel, members: Sequence[Any] = ()) -> Attempt:
        from routerace.harness.workers.team import Team

        lost_before, team = self._suspensions.total(), Team(parcel, members)

        def suspension(seconds: float | None) -> Failure | None:
            nonlocal lost_before
            if watch.began is None:  # until the clock runs, there is no time to lose
                lost_before = self._suspensions.total()
                return None
            lost = self._suspensions.total() - lost_before
            if seconds is None or lost <= _BEARABLE_LOSS * seconds:
                return None
            return Failure(Status.ERROR, f"it lost {lost:.0f} s to a suspension", redo=True)

        supervisor = self._leader if members else self._runner
        watch = parcel.watch(spread=team.spread, veto=lambda: suspension(parcel.deadline))
        with contextlib.closing(team):
            attempt = self._order(supervisor, Perform(parcel.job), parcel, watch)
        if failure := suspension(watch.elapsed()) or watch.failure:
            trace = improvements([point for point, _ in watch.reports])
            attempt = Attempt.failed(failure, trace, watch.reports[-1][1] if watch.reports else None)
            attempt.seconds, attempt.cpu_seconds = watch.elapsed(), watch.cpu_seconds + team.cpu_seconds
        attempt.log = attempt.log or watch.log
        return attempt

    def join(self, parcel: Parcel) -> Harvest:
        self._joined, self._task, watch = parcel, Watch(), parcel.watch()
        return self._order(self._runner, Join(parcel.job), parcel, watch) or Harvest(
            [], [], 0.0, watch.failure
        )

    def connect(self, address: str) -> bool:
        """Take orders to `work` over a direct line too, if the address is on this node."""
        return serve_line(address, self.work)

    def work(self, tasks: list[bytes], elapsed: float) -> tuple[Harvest, bool]:
        """Also says whether the runner died by itself, in which case another worker may try the tasks.

        Tasks that are sent ahead wait here for their turn.
        """
        assert self._joined is not None
        watch = self._joined.watch(began=time.perf_counter() - elapsed)
        with self._turn:
            if self._task.failure:  # the runner went with the tasks before these
                return Harvest([], [], 0.0, self._task.failure), self._task.crashed
            self._task = watch
            harvest = self._runner.order(Work(tasks, watch.elapsed()), watch)
        harvest = harvest or Harvest([], [], watch.cpu_seconds, watch.failure)
        return harvest._replace(reports=watch.reports), watch.crashed

    def _order(self, supervisor: Supervisor, order: Order, parcel: Parcel, watch: Watch) -> Any:
        key = parcel.instance_key
        watch.failure = supervisor.prepare(key, lambda: parcel.fetch(key or ""))
        return None if watch.failure else supervisor.order(order, watch)
