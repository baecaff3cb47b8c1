"""What goes on inside the process of a user's Python code: it is imported, and called.

A solver or a tuning's target is called once, and its process is then gone.
"""

import atexit
import contextlib
import ctypes
import dataclasses
import importlib
import os
import pickle
import random
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any

import numpy.random

from routerace.harness.custom.calling import Call, SolverCall, TargetCall, plain
from routerace.harness.custom.inspection import Description, describe, watch_files
from routerace.harness.custom.reference import Reference
from routerace.harness.runs.job import Failure
from routerace.instances import registry

for _family in registry.NAMES:  # here, in the keeper, so that no run waits for them
    importlib.import_module(f"routerace.instances.{_family}.model")


@dataclass(frozen=True)
class Load:
    """The first order. The answer is `Ready` or a `Failure`."""

    reference: Reference
    instance: bytes | None = None
    describe: bool = False
    environment: dict[str, str] = dataclasses.field(default_factory=dict)


@dataclass(frozen=True)
class Ready:
    cpu_seconds: float
    description: Description | None


@dataclass(frozen=True)
class Reported:
    """A solution in mid-run. The code waits until it has been checked, so that a run keeps to its cores."""

    solution: Any
    stats: dict[str, Any]


@dataclass(frozen=True)
class Returned:
    answer: Any
    stats: dict[str, Any]
    cpu_seconds: float


def serve(channel: Connection) -> None:
    order: Load = channel.recv()
    _resemble_a_new_interpreter()
    os.environ.update(order.environment)
    try:
        files = watch_files() if order.describe else None
        target = order.reference.load()
        instance = None if order.instance is None else pickle.loads(order.instance)
        channel.send(
            Ready(
                sum(os.times()[:4]),
                None if files is None else describe(target, files, order.reference.pickled is not None),
            )
        )
    except BaseException as error:
        channel.send(_failure(error, {}))
        return
    while True:
        call: Call = channel.recv()
        channel.send(_answer(call, target, instance, channel))
        if isinstance(call, SolverCall | TargetCall):
            break
    atexit._run_exitfuncs()
    _flush()


def _answer(call: Call, target: Any, instance: Any, channel: Connection) -> Returned | Failure:
    stats: dict[str, Any] = {}
    cpu = time.process_time()
    try:
        random.seed(call.seed)
        numpy.random.seed(call.seed % 2**32)
        answer = call.make(target, instance, _reporter(channel, stats), stats)
        return Returned(plain(answer), plain(stats), time.process_time() - cpu)
    except BaseException as error:
        return _failure(error, stats)
    finally:
        _flush()


def _failure(error: BaseException, stats: dict[str, Any]) -> Failure:
    with contextlib.suppress(Exception):  # the traceback goes into the run's log
        sys.__excepthook__(type(error), error, error.__traceback__)
    return dataclasses.replace(Failure.of(error), stats=plain(stats) or None)


def _resemble_a_new_interpreter() -> None:
    sys.modules["__main__"] = ModuleType("__main__")
    sys.argv = [""]
    numpy.random.seed(0)
    random.seed(0)
    # By line, so that a run that is killed has said what it knew.
    streams = [open(number, "w", buffering=1, errors="replace", closefd=False) for number in (1, 2)]  # noqa: SIM115
    vars(sys).update(stdout=streams[0], __stdout__=streams[0], stderr=streams[1], __stderr__=streams[1])
    # A pool with no stated size takes the run's cores. Python reads this variable itself from 3.13 on.
    cores = int(os.environ["PYTHON_CPU_COUNT"])
    os.cpu_count = lambda: cores


def _reporter(channel: Connection, stats: dict[str, Any]) -> Callable[[Any], None]:
    lock, pid = threading.Lock(), os.getpid()

    def report(solution: Any) -> None:
        if os.getpid() != pid:
            raise RuntimeError(
                "report must be called in the solver's own process, not in one that it started"
            )
        with lock:
            channel.send(Reported(plain(solution), plain(stats)))
            channel.recv()

    return report


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()
    ctypes.CDLL(None).fflush(None)
