"""The process in which a worker's jobs run. It can crash or be killed, and the worker lives on."""

import pickle
import signal
import sys
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import Any, assert_never

from routerace.harness.runs.clock import cpu_time
from routerace.harness.runs.job import Attempt, Cargo, Failure, Harvest, Point
from routerace.harness.runs.recorder import Recorder
from routerace.harness.runs.run import Run
from routerace.harness.workers import messages
from routerace.harness.workers.messages import Hold, Join, Leave, Order, Perform, Work
from routerace.instances.model import Solution
from routerace.solvers.context import Context


class Runner:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._instances: dict[str | None, Any] = {None: None}
        self._joined: tuple[Run, Context, Recorder] | None = None
        self._stop: Callable[[], None] = lambda: None
        signal.signal(signal.SIGUSR1, lambda *_: self._stop())

    def serve(self) -> None:
        self._connection.send(messages.Done(None))
        while True:
            try:
                order = self._connection.recv()
            except EOFError:
                return
            self._connection.send(messages.Done(self._obey(order)))

    def _obey(self, order: Order) -> Attempt | Harvest | None:
        match order:
            case Hold(key, content, keep):
                self._instances = {name: self._instances[name] for name in (None, *keep)}
                self._instances[key] = pickle.loads(content)
            case Perform(job):
                return self._perform(job)
            case Join(job):
                return self._join(job)
            case Work(tasks, elapsed):
                return self._work(tasks, elapsed)
            case Leave():
                if self._joined:
                    self._joined[0].release()
                self._joined = None
            case _:
                assert_never(order)
        return None

    def _perform(self, pickled_job: bytes) -> Attempt:
        try:
            job = pickle.loads(pickled_job)
        except Exception as error:
            return Attempt.failed(Failure.of(error))
        return job.perform(self._instances[job.instance_key], self)

    def _join(self, pickled_job: bytes) -> Harvest:
        try:
            run: Run = pickle.loads(pickled_job)
            run.prepare(instance := self._instances[run.instance_key], self)
        except Exception as error:
            return Harvest([], [], 0.0, Failure.of(error))
        recorder = Recorder(instance, self.improved)
        context = run.context(instance, listener=recorder)
        self._joined, self._stop = (run, context, recorder), context.stopping.set
        return Harvest([], [], 0.0)

    def _work(self, tasks: list[bytes], elapsed: float) -> Harvest:
        assert self._joined is not None
        (_, context, recorder), cpu = self._joined, cpu_time()
        context.set_clock(elapsed)
        try:
            results = [pickle.dumps(function(context, task)) for function, task in map(pickle.loads, tasks)]
        except (Exception, SystemExit) as error:
            return Harvest([], [], cpu_time() - cpu, Failure.of(error))
        recorder.flush()
        return Harvest(results, [], cpu_time() - cpu)

    def compiling(self) -> None:
        self._connection.send(messages.Compiling())

    def started(self, stop: Callable[[], None]) -> None:
        self._stop = stop
        self._connection.send(messages.Started())

    def improved(self, point: Point, solution: Solution) -> None:
        self._connection.send(messages.Improved(point, solution))

    def printed(self, output: bytes) -> None:
        pass

    def fetch(self, cargo: Cargo) -> bytes:
        self._connection.send(messages.Fetch(cargo.key))
        return self._connection.recv()

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        self._connection.send(messages.Spread(tasks, elapsed))
        return self._connection.recv()


if __name__ == "__main__":
    Runner(Connection(int(sys.argv[1]))).serve()
