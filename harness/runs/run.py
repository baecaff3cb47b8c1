"""A run of a solver on an instance: its identity, and doing it."""

import math
import os
import pickle
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from routerace.harness.runs.job import Attempt, Limits, Link, Point, RunFailedError
from routerace.harness.runs.methods import Method, parameter_model
from routerace.harness.runs.recorder import Recorder
from routerace.harness.runs.replicas import best_of_replicas
from routerace.instances import registry
from routerace.instances.model import Instance, Solution, digest
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, UnsupportedError


@dataclass(frozen=True)
class Variant:
    """All of a run but its seed."""

    instance_key: str
    options: dict[str, Any]
    method: Method
    params: dict[str, Any]
    budget: Budget
    cores: int = 1
    limits: Limits = field(default_factory=Limits)
    source: str | None = None
    """The absolute path of the file that the instance was read from, if it has one."""

    @cached_property
    def id(self) -> str:
        solver = [self.method.algorithm, self.method.version, self.params]
        seconds = None if self.budget.seconds is None else float(self.budget.seconds)
        return digest([self.instance_key, self.options, solver, seconds, self.budget.iterations, self.cores])

    def run_id(self, seed: int) -> str:
        return digest([self.id, seed])


@dataclass(frozen=True)
class Run:
    variant: Variant
    seed: int

    @property
    def id(self) -> str:
        return self.variant.run_id(self.seed)

    @property
    def cores(self) -> int:
        return self.variant.cores

    @property
    def limits(self) -> Limits:
        return self.variant.limits

    @property
    def deadline(self) -> float | None:
        return self.limits.deadline(self.variant.budget.seconds)

    @property
    def instance_key(self) -> str:
        return self.variant.instance_key

    def context(self, instance: Instance, **more: Any) -> Context:
        return Context(instance, self.variant.budget, self.seed, workers=self.cores, **more)

    def perform(self, instance: Instance, link: Link) -> Attempt:
        """Never raises for a fault of the solver: that becomes the attempt's status."""
        method = self.variant.method
        try:
            if reason := method.refusal(instance):
                return Attempt("unsupported", reason)
            if reason := _obstacles(instance):
                return Attempt("infeasible", reason)
            method.warm_up(link.compiling)
            team = _Team(link)
            if self.cores > 1:
                team.gather([], 0.0)  # no tasks yet: this waits until every worker is warm
        except Exception as error:
            return Attempt(*describe_error(error))
        return self._timed(instance, link, team)

    def _timed(self, instance: Instance, link: Link, team: "_Team") -> Attempt:
        recorder = team.recorder = Recorder(instance, link.improved)
        context = self.context(instance, executor=team if self.cores > 1 else None, listener=recorder)
        link.started(context.stopping.set)
        cpu, outcome, failure = cpu_time(), Outcome(None), None
        try:
            outcome = self._solve(instance, context)
        except (Exception, SystemExit) as error:
            failure = describe_error(error)
        seconds, cpu = context.elapsed(), cpu_time() - cpu + team.cpu_seconds
        recorder.flush()
        attempt = _conclude(outcome, recorder, seconds, failure)
        attempt.seconds, attempt.cpu_seconds, attempt.iterations = seconds, cpu, int(outcome.iterations)
        attempt.stats = outcome.stats
        return attempt

    def _solve(self, instance: Instance, context: Context) -> Outcome:
        solver = self.variant.method.solver()
        assert solver is not None
        parameters = parameter_model(solver).parse(self.variant.params)
        if solver.parallel or self.variant.params["replicas"] == 1:
            return solver.solve(instance, parameters, context)
        return best_of_replicas(self.variant.method, self.variant.params, context)


class _Team:
    """The executor of a run with several cores."""

    def __init__(self, link: Link) -> None:
        self.link, self.cpu_seconds = link, 0.0
        self.recorder: Recorder | None = None

    def map(self, context: Context, function: Callable[..., Any], tasks: Sequence[Any]) -> list[Any]:
        results = self.gather([pickle.dumps((function, task)) for task in tasks], context.elapsed())
        return [pickle.loads(result) for result in results]

    def gather(self, tasks: list[bytes], elapsed: float) -> list[bytes]:
        harvest = self.link.spread(tasks, elapsed)
        self.cpu_seconds += harvest.cpu_seconds
        # Best first: only a worker's last report comes with its solution.
        for point, solution in sorted(harvest.reports, key=lambda report: report[0].rank):
            assert self.recorder is not None
            self.recorder.adopt(point, solution)
        if harvest.failure:
            raise RunFailedError(*harvest.failure)
        return harvest.results


def cpu_time() -> float:
    """Of this process, with its threads and the children that it has waited for."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


@lru_cache(maxsize=4)
def _obstacles(instance: Instance) -> str | None:
    found = registry.family(instance.problem).obstacles(instance)
    if not found:
        return None
    return (
        "no solution exists: " + "; ".join(found[:20]) + f"; and {len(found) - 20} more" * (len(found) > 20)
    )


def describe_error(error: BaseException) -> tuple[str, str]:
    if isinstance(error, RunFailedError):
        return error.status, error.message
    if isinstance(error, UnsupportedError):
        return "unsupported", str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        "error",
        f"{type(error).__name__}: {error} (in {os.path.basename(place.filename)}, line {place.lineno})",
    )


def _conclude(
    outcome: Outcome, recorder: Recorder, seconds: float, failure: tuple[str, str] | None
) -> Attempt:
    if failure:
        return salvage(*failure, recorder.trace, recorder.best)
    verdict = None if outcome.solution is None else recorder.consider(seconds, outcome.solution)
    if recorder.refusal and verdict is None and (outcome.solution is not None or recorder.best is None):
        return Attempt("invalid", recorder.refusal)
    bound = outcome.bound if outcome.bound is not None and math.isfinite(outcome.bound) else None
    if recorder.best is None:
        reason = "proven to have no solution" if outcome.proven else "no feasible solution was found"
        return Attempt("infeasible", outcome.remark or reason, bound=bound)
    best = recorder.trace[-1]
    attempt = _with_best(Attempt("feasible", outcome.remark), recorder.trace, recorder.best)
    if (
        outcome.proven
        and verdict is not None
        and math.isclose(verdict.objective, best.objective, abs_tol=1e-9)
    ):
        attempt.status, attempt.bound = "optimal", best.objective
    elif bound is not None and bound <= best.objective + 1e-6 * (1 + abs(best.objective)):
        attempt.bound = min(bound, best.objective)
    elif bound is not None:
        attempt.error = f"the solver's bound of {bound:g} is above its own solution, and was dropped"
    # Costs are commonly printed to two decimals or to six digits.
    if (
        verdict
        and outcome.claimed is not None
        and not math.isclose(outcome.claimed, verdict.objective, rel_tol=1e-5, abs_tol=0.01)
    ):
        attempt.error = f"false cost: claimed {outcome.claimed:.12g}, but it is {verdict.objective:.12g}"
    return attempt


def salvage(status: str, message: str, trace: list[Point], best: Solution | None) -> Attempt:
    """What is left of a run that was cut short. Only one that ran out of time keeps its best."""
    attempt = Attempt(status, message)
    return (
        _with_best(attempt, trace, best)
        if status in ("timeout", "feasible") and best is not None
        else attempt
    )


def _with_best(attempt: Attempt, trace: list[Point], best: Solution) -> Attempt:
    attempt.trace, attempt.solution = trace, best
    _, attempt.primary_objective, attempt.objective = trace[-1]
    return attempt
