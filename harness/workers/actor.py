"""The Ray actor: one core's worth of work at a time, done in a supervised process."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import ray

from routerace.harness.runs.job import Attempt, Harvest
from routerace.harness.runs.recorder import improvements
from routerace.harness.runs.run import salvage
from routerace.harness.workers.supervisor import Supervisor, Watch

ROOT = Path(__file__).resolve().parents[2]
_PATIENCE = 0.35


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
    instance: Any
    """A reference into Ray's object store, from which each node copies an instance at most once."""
    deadline: float | None
    memory_mb: float | None


class Worker:
    def __init__(self, environment: dict[str, str]) -> None:
        self._compiled = False
        self._runner = Supervisor(environment, self._note_compiling)
        # A run with several cores is led from a second process, which sleeps while its tasks are done.
        self._leader = Supervisor(environment, self._note_compiling)
        self._joined: Parcel | None = None
        self._task = Watch()

    def _note_compiling(self) -> None:
        self._compiled = True

    def hello(self) -> tuple[str, str, str | None]:
        """The code's hash, the node's address, and why no runner starts, if none does."""
        failure = self._runner.start()
        return code_hash(), ray.util.get_node_ip_address(), failure and failure[1]

    def has_compiled(self) -> bool:
        return self._compiled

    def interrupt(self) -> None:
        """Ask for the best so far. A task that does not answer soon is killed, and its reports are taken."""
        self._runner.interrupt()
        self._task.deadline = self._task.elapsed() + _PATIENCE

    def perform(self, parcel: Parcel, team: Sequence[Any] = ()) -> Attempt:
        supervisor, watch = self._leader if team else self._runner, Watch(parcel.deadline, parcel.memory_mb)
        if team:
            from routerace.harness.workers.team import Team

            watch.spread = Team(parcel, team).spread
        watch.failure = supervisor.prepare(parcel.instance_key, lambda: ray.get(parcel.instance))
        attempt = None if watch.failure else supervisor.order(("perform", parcel.job), watch)
        if watch.failure is None:
            assert attempt is not None
            return attempt
        trace = improvements([point for point, _ in watch.reports])
        attempt = salvage(*watch.failure, trace, watch.reports[-1][1] if watch.reports else None)
        attempt.seconds = watch.elapsed()
        return attempt

    def join(self, parcel: Parcel) -> Harvest:
        self._joined = parcel
        watch = Watch(failure=self._runner.prepare(parcel.instance_key, lambda: ray.get(parcel.instance)))
        harvest = None if watch.failure else self._runner.order(("join", parcel.job), watch)
        return harvest or Harvest([], [], 0.0, watch.failure)

    def work(self, tasks: list[bytes], elapsed: float) -> tuple[Harvest, bool]:
        """Also says whether the runner died by itself, in which case another worker may try the tasks."""
        assert self._joined is not None
        watch = self._task = Watch(
            self._joined.deadline, self._joined.memory_mb, time.perf_counter() - elapsed
        )
        harvest = self._runner.order(("work", tasks, elapsed), watch) or Harvest([], [], 0.0, watch.failure)
        return harvest._replace(reports=watch.reports), watch.crashed
