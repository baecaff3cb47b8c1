"""The driver's side: long-lived workers, a queue of jobs, and what to do when a worker is lost."""

import contextlib
import pickle
import queue
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from routerace.harness.clusters.ray_setup import import_ray
from routerace.harness.runs.foreground import COMPILING
from routerace.harness.runs.job import TRIES, Attempt, Job
from routerace.harness.runs.status import Status
from routerace.harness.workers.cluster import cluster_address, ray_session, usable_cores
from routerace.harness.workers.private_ray import lost_part, require_alive
from routerace.harness.workers.shelf import Shelf
from routerace.instances.errors import InputError

if TYPE_CHECKING:
    from routerace.harness.workers.actor import Greeting, Parcel
    from routerace.harness.workers.team import Team

_FAILED_STARTS = 20


@contextlib.contextmanager
def open_pool(workers: int | None, address: str | None, say: Callable[[str], None]) -> Iterator["Pool"]:
    """`workers` defaults to the usable cores of this machine or, on a cluster, to all there are."""
    address = cluster_address(address)
    workers = workers or (None if address else usable_cores())
    with ray_session(workers or 0, address, say) as environment:
        pool = Pool(workers, environment, say)
        try:
            yield pool
        except Exception:
            require_alive(import_ray())  # whatever was raised, that is then the cause
            raise
        finally:
            pool.close()


class Running(NamedTuple):
    job: Job
    host: str
    since: float
    """In seconds since the epoch."""


class Pool:
    def __init__(self, most: int | None, environment: dict[str, str], say: Callable[[str], None]) -> None:
        import ray

        from routerace.harness.workers import actor

        self._ray, self._actor, self._most, self._say = ray, actor, most, say
        # Three threads: a job, the tasks of a job that it leads, and questions from the driver.
        self._worker_class = ray.remote(num_cpus=1, max_concurrency=4)(actor.Worker)
        self._environment = environment
        self.backlog = 0
        """Jobs that the caller has yet to submit. They count when asking a cluster for workers."""
        self._workers: set[Any] = set()
        self._greetings: dict[Any, Greeting] = {}
        self._idle: list[Any] = []
        self._busy = self._failed_starts = 0
        self._queue: deque[Job] = deque()
        self._running: dict[str, Running] = {}
        self._events: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._finished: list[tuple[Job, Attempt]] = []
        self._shelf = Shelf(ray.put)
        self._tries = Counter[str]()
        self._cluster_cores, self._next_survey, self._told = 0, 0.0, set[str]()

    @property
    def hungry(self) -> bool:
        """Whether a job submitted now would not have to wait behind another."""
        return len(self._queue) < max(1, len(self._idle))

    @property
    def spare(self) -> int:
        """Workers that no submitted job needs."""
        return len(self._idle) - sum(job.cores for job in self._queue)

    @property
    def working(self) -> bool:
        return bool(self._queue or self._busy)

    @property
    def running(self) -> list[Running]:
        return list(self._running.values())

    def submit(self, job: Job, instance: Any = None) -> None:
        """`instance` may be a function that reads it, which is called only if the pool does not hold it."""
        require_alive(self._ray)
        self._shelf.take(job, instance)
        self._queue.append(job)
        self._dispatch()

    def wait(self, timeout: float) -> list[tuple[Job, Attempt]]:
        """The jobs that have finished. Returns as soon as anything happens, which may be with none."""
        self._survey()
        self._recruit(self.backlog + self._busy + sum(job.cores for job in self._queue))
        self._handle_events(timeout)
        self._dispatch()
        finished, self._finished = self._finished, []
        return finished

    def team(self, job: Job, instance: Any) -> "Team":
        """Workers for a run that the driver leads itself."""
        from routerace.harness.workers.team import Team

        self._shelf.take(job, instance)
        while len(self._idle) < job.cores:
            self._survey()
            self._warn_if_too_large(job)
            self._recruit(job.cores)
            self._handle_events(1.0)
        return Team(self._parcel(job), self._idle[: job.cores])

    def close(self) -> None:
        for worker in () if lost_part(self._ray) else self._workers:
            self._ray.kill(worker)

    def _parcel(self, job: Job) -> "Parcel":
        stored = self._shelf.references(job)
        return self._actor.Parcel(pickle.dumps(job), job.instance_key, stored, job.deadline, job.limits)

    def _on(self, answer: Any, handler: Callable[..., None], *arguments: Any) -> None:
        answer.future().add_done_callback(lambda future: self._events.put((handler, future, *arguments)))

    def _handle_events(self, timeout: float) -> None:
        with contextlib.suppress(queue.Empty):
            event = self._events.get(timeout=timeout)
            while True:
                require_alive(self._ray)
                event[0](*event[1:])
                event = self._events.get_nowait()

    def _survey(self) -> None:
        require_alive(self._ray)
        if time.monotonic() < self._next_survey:
            return
        self._next_survey = time.monotonic() + 1.0
        self._cluster_cores = int(self._ray.cluster_resources().get("CPU", 0))
        if COMPILING not in self._told:
            for worker in list(self._workers - set(self._idle))[: min(2, self._busy)]:
                self._on(worker.has_compiled.remote(), self._heard_of_compiling)

    def _heard_of_compiling(self, future: Any) -> None:
        if future.exception() is None and future.result():
            self._tell(COMPILING)

    def _tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._say(message)

    def _recruit(self, cores: int) -> None:
        """Ask for more workers than a cluster has: those that wait show its autoscaler the demand, and
        start as soon as a node joins."""
        if self._queue and self._lacks_a_node(self._queue[0]):
            cores = max(cores, len(self._workers) + (len(self._workers) == len(self._greetings)))
        for _ in range(min(cores, self._most or 2 * self._cluster_cores + 16) - len(self._workers)):
            worker = self._worker_class.remote(self._environment)
            self._workers.add(worker)
            self._greet(worker)

    def _greet(self, worker: Any) -> None:
        self._on(worker.hello.remote(), self._greeted, worker)

    def _greeted(self, future: Any, worker: Any) -> None:
        if error := future.exception():
            self._failed_starts += worker not in self._greetings
            if "ModuleNotFoundError" in str(error) or "ImportError" in str(error):
                raise InputError(
                    f"a worker lacks the driver's code; install the same routerace on every node: {error}"
                )
            if self._failed_starts > _FAILED_STARTS + len(self._workers):
                raise InputError(f"workers keep failing to start: {error}")
            self._lose(worker)
            return
        greeting: Greeting = future.result()
        if greeting.code_hash != (ours := self._actor.code_hash()):
            raise InputError(
                f"the worker on {greeting.address} has other code ({greeting.code_hash}) than the driver "
                f"({ours}); install the same version of routerace on every node"
            )
        if greeting.failure:
            raise InputError(f"the worker on {greeting.address} cannot start: {greeting.failure.message}")
        self._failed_starts = 0
        self._greetings[worker] = greeting
        self._idle.append(worker)

    def _lose(self, worker: Any) -> None:
        self._ray.kill(worker)
        self._workers.discard(worker)
        self._greetings.pop(worker, None)

    def _dispatch(self) -> None:
        """Strictly in order, and all of a job's cores at once: no job starves, and none waits on another."""
        while self._queue and (team := self._take_idle(self._queue[0])):
            job = self._queue.popleft()
            self._busy += job.cores
            self._running[job.id] = Running(job, self._greetings[team[0]].host, time.time())
            self._on(
                team[0].perform.remote(self._parcel(job), team if job.spreads else ()), self._ended, job, team
            )
        if self._queue:
            self._warn_if_too_large(self._queue[0])

    def _take_idle(self, job: Job) -> list[Any]:
        if len(self._idle) < job.cores:
            return []
        if job.spreads or job.cores == 1:
            return [self._idle.pop() for _ in range(job.cores)]
        nodes = Counter(self._greetings[worker].address for worker in self._idle)
        node, count = nodes.most_common(1)[0]
        if count < job.cores:
            return []
        team = [worker for worker in self._idle if self._greetings[worker].address == node][: job.cores]
        self._idle = [worker for worker in self._idle if worker not in team]
        return team

    def _lacks_a_node(self, job: Job) -> bool:
        """Whether it needs its cores on one node, and no node has that many of our workers."""
        if job.spreads or job.cores == 1:
            return False
        nodes = Counter(greeting.address for greeting in self._greetings.values())
        return max(nodes.values(), default=0) < job.cores

    def _warn_if_too_large(self, job: Job) -> None:
        if self._next_survey and job.cores > self._cluster_cores:
            self._tell(
                f"A run needs {job.cores} cores and the cluster has {self._cluster_cores}: waiting for nodes."
            )
        elif 0 < min(self._most or self._cluster_cores, self._cluster_cores) <= len(
            self._greetings
        ) and self._lacks_a_node(job):
            self._queue.popleft()
            self._finish(
                job, Attempt(Status.ERROR, f"it needs {job.cores} workers on one node, and no node has them")
            )

    def _ended(self, future: Any, job: Job, team: list[Any]) -> None:
        self._busy -= job.cores
        self._running.pop(job.id, None)
        if error := future.exception():
            attempt = Attempt(
                Status.ERROR, f"its worker was lost: {str(error).strip().splitlines()[0]}", redo=True
            )
            for worker in team:  # the others may still be at the tasks of a leader that is gone
                self._lose(worker)
            # Idle workers may have gone with it, and each would cost the job one of its tries.
            team, self._idle = self._idle, []
        else:
            attempt = future.result()
        if len(team) == 1 and not error:
            self._idle += team
        else:
            for worker in team:  # a team does without members that it loses
                self._greet(worker)
        self._tries[job.id] += 1
        if attempt.redo and self._tries[job.id] < TRIES:
            self._queue.appendleft(job)
            self._tell(f"A run is started again: {attempt.error}")
            return
        if attempt.redo:
            attempt.remark(f"it was started {TRIES} times")
        self._finish(job, attempt)

    def _finish(self, job: Job, attempt: Attempt) -> None:
        del self._tries[job.id]
        self._shelf.put_back(job)
        self._finished.append((job, attempt))
