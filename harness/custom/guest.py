"""What goes on inside the process of a user's Python code: it is imported, called once, and gone."""

import atexit
import contextlib
import ctypes
import importlib
import os
import pickle
import random
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any

import numpy.random

from routerace.harness.custom.calling import SolverCall, TargetCall, plain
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


def serve(channel: Connection) -> None:
    order: Load = channel.recv()
    _resemble_a_new_interpreter()
    stats: dict[str, Any] = {}
    try:
        instance = None if order.instance is None else pickle.loads(order.instance)
        files = watch_files() if order.describe else None
        target = order.reference.load()
        times = os.times()
        channel.send(Ready(sum(times[:4]), None if files is None else describe(target, files)))
        call: SolverCall | TargetCall = channel.recv()
        random.seed(call.seed)
        numpy.random.seed(call.seed % 2**32)
        answer = call.make(target, instance, _reporter(channel, stats), stats)
        last: Returned | Failure = Returned(plain(answer), plain(stats))
    except BaseException as error:
        failure = Failure.of(error)
        last = Failure(failure.status, failure.message, stats=plain(stats) or None)
        with contextlib.suppress(Exception):
            sys.__excepthook__(type(error), error, error.__traceback__)
    _flush()
    channel.send(last)
    atexit._run_exitfuncs()
    _flush()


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
