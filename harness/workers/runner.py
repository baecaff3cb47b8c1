"""The process in which a worker's jobs run. It can crash or be killed, and the worker lives on.

It takes orders over a socket, as tuples that start with the name of a method of `Runner`, and ends each
with a message ("done", answer). In between it may send "compiling", "started", "improved" and "spread".
"""

import pickle
import signal
import sys
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import Any

from routerace.harness.runs.job import Attempt, Harvest, Point
from routerace.harness.runs.recorder import Recorder
from routerace.harness.runs.run import Run, cpu_time, describe_error
from routerace.instances.model import Solution
from routerace.solvers.context import Context


class Runner:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._instances: dict[str | None, Any] = {None: None}
        self._part: tuple[Context, Recorder] | None = None
        self._stop: Callable[[], None] = lambda: None
        signal.signal(signal.SIGUSR1, lambda *_: self._stop())

    def serve(self) -> None:
        while True:
            try:
                order, *arguments = self._connection.recv()
            except EOFError:
                return
            self._connection.send(("done", getattr(self, order)(*arguments)))

    def load(self, key: str, content: bytes, keep: list[str]) -> None:
        self._instances = {name: self._instances[name] for name in (None, *keep)} | {
            key: pickle.loads(content)
        }

    def perform(self, pickled_job: bytes) -> Attempt:
        try:
            job = pickle.loads(pickled_job)
        except Exception as error:
            return Attempt(*describe_error(error))
        return job.perform(self._instances[job.instance_key], self)

    def join(self, pickled_job: bytes) -> Harvest:
        """Get ready for the tasks of a run that has several cores."""
        try:
            run: Run = pickle.loads(pickled_job)
            run.variant.method.warm_up(self.compiling)
        except Exception as error:
            return Harvest([], [], 0.0, describe_error(error))
        instance = self._instances[run.instance_key]
        recorder = Recorder(instance, self.improved)
        self._part = run.context(instance, listener=recorder), recorder
        self._stop = self._part[0].stopping.set
        return Harvest([], [], 0.0)

    def work(self, tasks: list[bytes], elapsed: float) -> Harvest:
        assert self._part is not None
        (context, recorder), cpu = self._part, cpu_time()
        context.set_clock(elapsed)
        try:
            results = [pickle.dumps(function(context, task)) for function, task in map(pickle.loads, tasks)]
        except (Exception, SystemExit) as error:
            return Harvest([], [], cpu_time() - cpu, describe_error(error))
        recorder.flush()
        return Harvest(results, [], cpu_time() - cpu)

    def compiling(self) -> None:
        self._connection.send(("compiling",))

    def started(self, stop: Callable[[], None]) -> None:
        self._stop = stop
        self._connection.send(("started",))

    def improved(self, point: Point, solution: Solution) -> None:
        self._connection.send(("improved", point, solution))

    def spread(self, tasks: Sequence[bytes], elapsed: float) -> Harvest:
        self._connection.send(("spread", tasks, elapsed))
        return self._connection.recv()


if __name__ == "__main__":
    runner = Runner(connection := Connection(int(sys.argv[1])))
    connection.send(("done", None))
    runner.serve()
