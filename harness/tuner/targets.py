"""The three things that can be tuned: a solver, a Python function, and a program that prints a cost."""

import contextlib
import math
import os
import re
import time
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from routerace.harness.custom import code
from routerace.harness.custom import host as hosting
from routerace.harness.custom.calling import TargetCall
from routerace.harness.custom.code import UserCode
from routerace.harness.custom.files import Files
from routerace.harness.custom.host import Host
from routerace.harness.custom.program import Ending, run_program
from routerace.harness.experiment import BudgetEntry
from routerace.harness.plan import Cell
from routerace.harness.runs.clock import cpu_time
from routerace.harness.runs.job import LATE_SECONDS, Attempt, Failure, Limits, Link, RunFailedError
from routerace.harness.runs.methods import Method, settle_parameters
from routerace.harness.runs.run import Run, Variant
from routerace.harness.runs.status import Status
from routerace.harness.selection import Selected
from routerace.harness.store.schema import as_row
from routerace.harness.tuner.job import ABLATION, DEFAULTS, Work
from routerace.harness.tuner.objectives import TARGET
from routerace.instances.model import digest
from routerace.tuning.history import Request
from routerace.tuning.space import Space, Values


@dataclass(frozen=True)
class SolverTarget:
    method: Method
    fixed: dict[str, Any]
    selection: list[Selected]
    budget: BudgetEntry
    cores: int
    limits: Limits
    relative: bool = True

    @property
    def name(self) -> str:
        return self.method.algorithm

    @property
    def basis(self) -> str:
        return self.method.basis

    def work(self, request: Request) -> Work:
        selected, params = self.selection[request.task.instance], self.fixed | request.configuration.values
        settled = settle_parameters(self.method, params, self.cores)
        budget = self.budget.of(selected)
        variant = Variant(
            selected.content_hash,
            selected.options,
            self.method,
            settled,
            budget,
            self.cores,
            self.limits,
            selected.file,
        )
        run, cell = Run(variant, request.task.seed), Cell(selected, _label(request), variant, self.budget)
        return Work(run, selected.read, lambda attempt: cell.row(run, attempt))

    def tuned_file(self, values: Values) -> dict[str, Any]:
        return ({} if self.method.custom else {"name": self.name}) | {"params": self.fixed | values}


def _label(request: Request) -> str:
    number = request.configuration.number
    return {DEFAULTS: "defaults", ABLATION: "ablation"}.get(number, f"trial {number}")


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
class Runner:
    """A program in the manner of irace's target runner: it prints `cost` or `cost time`."""

    command: tuple[str, ...]
    """Words with irace's placeholders."""
    folder: Path
    switches: dict[str, str]
    identity: str
    basis: str
    files: Files
    retries: int = 0
    timeout: float | None = None

    def arguments(self, call: "Call") -> list[str]:
        """As a shell would split irace's command line, but nothing in a value is ever interpreted."""
        settings = []
        for name, value in call.values.items():
            *flags, glued = re.split(r"\s+", self.switches[name].lstrip())
            settings += [*flags, *filter(None, [glued + written(value)])]
        lists = {
            "{targetRunnerArgs}": settings,
            "{instance}": call.instance if isinstance(call.instance, list) else [str(call.instance)],
            "{bound}": [] if call.bound is None else [written(call.bound)],
            "{configurationID}": [str(call.numbers[0])],
            "{instanceID}": [str(call.numbers[1])],
            "{seed}": [str(call.seed)],
        }
        words: list[str] = []
        for word in self.command:
            words += lists.get(
                word, [re.sub(r"\{\w+\}", lambda match: " ".join(lists.get(match[0], [match[0]])), word)]
            )
        return words

    def prepare(self, host: Host) -> None:
        pass

    def answer(self, call: "Call", host: Host) -> Any:
        for _ in range(self.retries + 1):
            ending, output = self._once(call, host)
            with contextlib.suppress(ValueError):
                if ending.code == 0 and 1 <= len(output.split()) <= 2:
                    return tuple(map(float, output.split()))
        if ending.code == 0:
            raise RunFailedError(
                Status.ERROR, f"the target must print a cost, or a cost and a time, not {output[:200]!r}"
            )
        raise RunFailedError(
            Status.TIMEOUT if ending.code is None else Status.ERROR,
            f"{ending.explain()} {output[-500:]}".strip(),
        )

    def _once(self, call: "Call", host: Host) -> tuple[Ending, str]:
        lines: deque[str] = deque(maxlen=20)
        deadline = time.monotonic() + min(self.timeout or math.inf, call.limits.timeout or math.inf)
        ending = run_program(host, self.arguments(call), lines.append, lambda: time.monotonic() > deadline)
        return ending, " ".join(lines).strip()


def written(value: Any) -> str:
    if isinstance(value, float):
        return np.format_float_positional(value, precision=15, fractional=False, trim="-")
    return str(value).lower() if isinstance(value, bool) else str(value)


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


@dataclass(frozen=True)
class CallTarget:
    name: str
    callee: Function | Runner
    instances: list[Any]
    needs_time: bool
    limits: Limits
    relative = False

    @property
    def basis(self) -> str:
        return self.callee.basis

    def work(self, request: Request) -> Work:
        (number, seed), values = request.task, request.configuration.values
        numbers = max(0, request.configuration.number + 1), number + 1
        call = Call(
            self.callee,
            values,
            self.instances[number],
            seed,
            request.bound,
            numbers,
            self.needs_time,
            self.limits,
        )
        shown = " ".join(map(str, call.instance)) if isinstance(call.instance, list) else str(call.instance)
        fields: dict[str, Any] = {
            "run_id": call.id,
            "instance": shown,
            "problem": TARGET,
            "solver": _label(request),
            "algorithm": self.name,
        }
        fields |= {
            "params": values,
            "options": {},
            "seed": seed,
            "cores": 1,
            "objective_name": "cost",
            "budget_seconds": request.bound,
        }
        return Work(call, None, lambda attempt: as_row(vars(attempt) | fields), call.id_by_name)

    def tuned_file(self, values: Values) -> dict[str, Any]:
        return {"params": values}


def switches_of(space: Space) -> dict[str, str]:
    return {parameter.name: parameter.switch for parameter in space.parameters}
