"""The three things that can be tuned: a solver, a Python function, and a program that prints a cost."""

import contextlib
import math
import re
import sys
import time
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from routerace.harness.custom.program import Ending, run_program
from routerace.harness.custom.python import UserCode
from routerace.harness.experiment import BudgetEntry
from routerace.harness.runs.job import Attempt, Limits, Link, RunFailedError
from routerace.harness.runs.methods import Method, settle_parameters
from routerace.harness.runs.run import Run, Variant, cpu_time, describe_error
from routerace.harness.selection import Selected
from routerace.harness.store.schema import as_row
from routerace.harness.sweep import Cell
from routerace.harness.tuner.job import Work
from routerace.instances.model import digest
from routerace.tuning.history import Request
from routerace.tuning.space import Space, Values

REJECTED = "the target returned Inf, which rejects the configuration"


@dataclass(frozen=True)
class SolverTarget:
    method: Method
    fixed: dict[str, Any]
    selection: list[Selected]
    budget: BudgetEntry
    cores: int
    limits: Limits
    relative = True

    @property
    def name(self) -> str:
        return self.method.algorithm

    def work(self, request: Request) -> Work:
        selected, params = self.selection[request.task.instance], self.fixed | request.configuration.values
        instance, params = selected.instance, settle_parameters(self.method, params, self.cores)
        variant = Variant(
            instance.content_hash,
            selected.options,
            self.method,
            params,
            self.budget.of(instance),
            self.cores,
            self.limits,
        )
        run, cell = Run(variant, request.task.seed), Cell(selected, _label(request), variant)
        return Work(run, instance, lambda attempt: cell.row(run, attempt))

    def tuned_file(self, values: Values) -> dict[str, Any]:
        return ({} if self.method.custom else {"name": self.name}) | {"params": self.fixed | values}


def _label(request: Request) -> str:
    return "defaults" if request.configuration.number < 0 else f"trial {request.configuration.number}"


@dataclass(frozen=True)
class Function:
    """Called as `function(params, instance, seed)`, with `bound=` too where there is one."""

    code: UserCode

    @property
    def identity(self) -> Any:
        return self.code.version

    def answer(self, call: "Call") -> Any:
        with contextlib.redirect_stdout(sys.stderr):
            bound = {} if call.bound is None else {"bound": call.bound}
            return self.code.target(dict(call.values), call.instance, call.seed, **bound)


@dataclass(frozen=True)
class Runner:
    """A program in the manner of irace's target runner: it prints `cost` or `cost time`."""

    command: tuple[str, ...]
    """Words with irace's placeholders."""
    folder: Path
    switches: dict[str, str]
    identity: str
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

    def answer(self, call: "Call") -> Any:
        for _ in range(self.retries + 1):
            ending, output = self._once(call)
            with contextlib.suppress(ValueError):
                if ending.code == 0 and 1 <= len(output.split()) <= 2:
                    return tuple(map(float, output.split()))
        if ending.code == 0:
            raise RunFailedError(
                "error", f"the target must print a cost, or a cost and a time, not {output[:200]!r}"
            )
        raise RunFailedError(
            "timeout" if ending.code is None else "error", f"{ending.explain()} {output[-500:]}".strip()
        )

    def _once(self, call: "Call") -> tuple[Ending, str]:
        lines: deque[str] = deque(maxlen=20)
        deadline = time.monotonic() + (self.timeout or math.inf)
        ending = run_program(
            self.arguments(call), self.folder, lines.append, lambda: time.monotonic() > deadline
        )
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
    instance_key = None

    @cached_property
    def id(self) -> str:
        return digest([self.callee.identity, self.values, self.instance, self.seed, self.bound])

    @property
    def deadline(self) -> float | None:
        return self.limits.timeout

    def perform(self, instance: None, link: Link) -> Attempt:
        link.started(lambda: None)
        began, cpu = time.perf_counter(), cpu_time()
        try:
            attempt = self._attempt(self.callee.answer(self))
        except (Exception, SystemExit) as error:
            attempt = Attempt(*describe_error(error))
        attempt.seconds, attempt.cpu_seconds = (
            attempt.seconds or time.perf_counter() - began,
            cpu_time() - cpu,
        )
        return attempt

    def _attempt(self, answer: Any) -> Attempt:
        cost, seconds = (
            (*map(float, answer), None)[:2] if isinstance(answer, tuple | list) else (float(answer), None)
        )
        if cost == math.inf:
            return Attempt("infeasible", REJECTED)
        if cost is None or not math.isfinite(cost) or (seconds is not None and not 0 <= seconds < math.inf):
            raise RunFailedError("error", f"the target gave {answer!r}, which is no cost, or no time")
        if seconds is None and self.needs_time and isinstance(self.callee, Runner):
            raise RunFailedError(
                "error", "with a total time or capping, the target must print its time after the cost"
            )
        return Attempt("feasible", objective=cost, seconds=0.0 if seconds is None else max(seconds, 1e-9))


@dataclass(frozen=True)
class CallTarget:
    name: str
    callee: Function | Runner
    instances: list[Any]
    needs_time: bool
    limits: Limits
    relative = False

    def work(self, request: Request) -> Work:
        (number, seed), values = request.task, request.configuration.values
        numbers = request.configuration.number + 1, number + 1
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
            "problem": "target",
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
        return Work(call, None, lambda attempt: as_row(vars(attempt) | fields))

    def tuned_file(self, values: Values) -> dict[str, Any]:
        return {"params": values}


def switches_of(space: Space) -> dict[str, str]:
    return {parameter.name: parameter.switch for parameter in space.parameters}
