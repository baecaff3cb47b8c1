"""One run of a user's function or target runner, as a job for a worker."""

import math
import os
import time
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from routerace.harness.custom import code
from routerace.harness.custom import host as hosting
from routerace.harness.custom.calling import TargetCall
from routerace.harness.custom.code import UserCode
from routerace.harness.custom.files import Files
from routerace.harness.custom.host import Host
from routerace.harness.runs.clock import cpu_time
from routerace.harness.runs.job import LATE_SECONDS, Attempt, Failure, Limits, Link, RunFailedError
from routerace.harness.runs.status import Status
from routerace.harness.tuner.runner import Runner
from routerace.instances.model import digest
from routerace.tuning.space import Values


@dataclass(frozen=True)
class Function:
    """Called as `function(params, instance, seed)`, with `bound=` too where there is one."""

    code: UserCode

    @property
    def identity(self) -> str:
        return self.code.version

    @property
    def basis(self) -> str:
        return self.code.basis

    @property
    def folder(self) -> Path:
        return self.code.folder

    @property
    def files(self) -> Files:
        return self.code.files

    def prepare(self, host: Host) -> None:
        host.waiting = self.code.start(host)

    def answer(self, call: "Call", host: Host) -> Any:
        child, host.waiting = host.waiting, None
        assert child is not None
        order = TargetCall(dict(call.values), call.instance, call.seed, call.bound)
        return code.call(host, child, order, call.limits.timeout, {})


@dataclass(frozen=True)
class Call:
    """One run of a function or a runner."""

    callee: Function | Runner
    values: Values
    instance: Any
    seed: int
    bound: float | None
    numbers: tuple[int, int]
    """Of the configuration and the instance, from 1."""
    needs_time: bool
    limits: Limits
    cores = 1
    spreads = False
    instance_key = None

    @cached_property
    def inputs(self) -> Files | None:
        """The files that its instance names."""
        words = self.instance if isinstance(self.instance, list) else [self.instance]
        names = [word for word in words if isinstance(word, str) and word.isprintable()]
        paths = [os.path.abspath(self.callee.folder / name) for name in names]
        return Files.of_inputs(list(filter(os.path.isfile, paths)))

    @cached_property
    def id_by_name(self) -> str:
        """Without the content of those files, as stored runs may have it."""
        return digest([self.callee.identity, self.values, self.instance, self.seed, self.bound])

    @cached_property
    def id(self) -> str:
        return digest([self.id_by_name, self.inputs.identity()]) if self.inputs else self.id_by_name

    @property
    def cargo(self) -> list[Files]:
        return [self.callee.files, *filter(None, [self.inputs])]

    @property
    def deadline(self) -> float | None:
        return self.limits.timeout and self.limits.timeout + LATE_SECONDS

    def perform(self, instance: None, link: Link) -> Attempt:
        began, cpu = time.perf_counter(), cpu_time()
        try:
            host = hosting.begin(self.callee.folder, self.cargo, self.limits, 1, link)
            with host.recording({}):
                self.callee.prepare(host)
                link.started(lambda: None)
                began, cpu = time.perf_counter(), cpu_time()
                attempt = self._attempt(self.callee.answer(self, host))
            attempt.log = host.log.text()
            if remark := host.place.confirm():
                attempt.remark(remark)
        except Exception as error:
            attempt = Attempt.failed(Failure.of(error))
        attempt.seconds = attempt.seconds or time.perf_counter() - began
        attempt.cpu_seconds = cpu_time() - cpu
        return attempt

    def _attempt(self, answer: Any) -> Attempt:
        cost, seconds = (
            (*map(float, answer), None)[:2] if isinstance(answer, tuple | list) else (float(answer), None)
        )
        if cost == math.inf:
            return Attempt(Status.INFEASIBLE, "the target returned Inf, which rejects the configuration")
        if cost is None or not math.isfinite(cost) or (seconds is not None and not 0 <= seconds < math.inf):
            raise RunFailedError(Status.ERROR, f"the target gave {answer!r}, which is no cost, or no time")
        if seconds is None and self.needs_time and isinstance(self.callee, Runner):
            raise RunFailedError(
                Status.ERROR, "with a total time or capping, the target must print its time after the cost"
            )
        return Attempt(
            Status.FEASIBLE, objective=cost, seconds=0.0 if seconds is None else max(seconds, 1e-9)
        )
