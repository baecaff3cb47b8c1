"""A run of a solver on an instance: its identity, and doing it."""

import copy
import math
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from routerace.harness.runs.clock import cpu_time
from routerace.harness.runs.job import (
    LATE_SECONDS,
    Attempt,
    Cargo,
    Failure,
    Limits,
    Link,
    Point,
    RunFailedError,
)
from routerace.harness.runs.log import LoggedOutcome
from routerace.harness.runs.methods import Method, parameter_model
from routerace.harness.runs.recorder import Recorder
from routerace.harness.runs.replicas import best_of_replicas
from routerace.harness.runs.start import Start
from routerace.harness.runs.status import Status
from routerace.instances import registry
from routerace.instances.model import Instance, digest
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome

if TYPE_CHECKING:
    from routerace.harness.custom.files import Files

_OVERUSE = 1.25
"""A solver that has this many times the processor time of its cores has taken some from other runs."""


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
    start: Start | None = None

    @cached_property
    def inputs(self) -> "Files | None":
        """The files that a user's solver reads for this run alone."""
        return self.method.custom.inputs(self.params, self.source) if self.method.custom else None

    @cached_property
    def id(self) -> str:
        solver: list[Any] = [self.method.algorithm, self.method.version, self.params]
        if self.inputs:
            solver.append(self.inputs.identity())
        seconds = None if self.budget.seconds is None else float(self.budget.seconds)
        parts = [self.instance_key, self.options, solver, seconds, self.budget.iterations, self.cores]
        return digest([*parts, self.start.key] if self.start else parts)

    @property
    def unused_start(self) -> str | None:
        """Words that say so, if it has a start from which its solver cannot search."""
        solver = self.method.solver()
        if self.start and solver and not solver.takes_start:
            return self.start.unused_by(self.method.algorithm)
        return None

    @property
    def threads(self) -> int:
        """The cores of each process that runs the solver: all of the run's, for a user's with one replica."""
        return self.cores if self.method.custom and self.params["replicas"] == 1 else 1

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
    def spreads(self) -> bool:
        return self.cores > self.variant.threads

    @property
    def deadline(self) -> float | None:
        deadline = self.limits.deadline(self.variant.budget.seconds)
        return deadline + LATE_SECONDS if deadline is not None and self.variant.method.custom else deadline

    @property
    def instance_key(self) -> str:
        return self.variant.instance_key

    @property
    def cargo(self) -> Sequence[Cargo]:
        custom = self.variant.method.custom
        return custom.cargo(self.variant) if custom else ()

    def context(self, instance: Instance, **more: Any) -> Context:
        variant = self.variant
        # A copy, since the start is also the result if the solver finds nothing better.
        start = copy.deepcopy(variant.start.solution) if variant.start and not variant.unused_start else None
        return Context(instance, variant.budget, self.seed, workers=self.cores, start=start, **more)

    def prepare(self, instance: Instance, link: Link) -> None:
        """Compile or import the solver and the checker, ahead of the clock."""
        registry.family(instance.problem).warm_up(instance)
        method = self.variant.method
        if method.custom:
            method.custom.prepare(self.variant, instance, link)
        else:
            method.warm_up(instance, link.compiling)

    def release(self, for_good: bool = False) -> None:
        if custom := self.variant.method.custom:
            custom.release(for_good)

    def perform(self, instance: Instance, link: Link) -> Attempt:
        """Never raises for a fault of the solver: that becomes the attempt's status."""
        method, team = self.variant.method, _Team(link)
        try:
            if reason := method.refusal(instance):
                return Attempt(Status.UNSUPPORTED, reason)
            if reason := _obstacles(instance):
                return Attempt(Status.INFEASIBLE, reason)
            if not (method.custom and self.spreads):  # a user's replicas all run on the members
                self.prepare(instance, link)
            if self.spreads:
                team.gather([], 0.0)  # no tasks yet: this waits until every worker is warm
            return self._timed(instance, link, team)
        except Exception as error:
            return Attempt.failed(Failure.of(error))
        finally:
            self.release()

    def _timed(self, instance: Instance, link: Link, team: "_Team") -> Attempt:
        recorder = team.recorder = Recorder(instance, link.improved)
        context = self.context(instance, executor=team if self.spreads else None, listener=recorder)
        link.started(context.stopping.set)
        if (start := self.variant.start) and start.verdict.feasible:
            recorder.adopt(
                Point(0.0, start.verdict.primary_objective, start.verdict.objective), start.solution
            )
        cpu = cpu_time()
        ending: Outcome | Failure
        try:
            ending = self._solve(instance, context)
        except (Exception, SystemExit) as error:
            ending = Failure.of(error)
        seconds, cpu = context.elapsed(), cpu_time() - cpu + team.cpu_seconds
        recorder.flush()
        if isinstance(ending, Failure):
            attempt = Attempt.failed(ending, recorder.trace, recorder.best)
        else:
            attempt = _conclude(ending, recorder, seconds, start)
            attempt.iterations, attempt.stats = int(ending.iterations), ending.stats
            attempt.log = ending.log if isinstance(ending, LoggedOutcome) else None
        attempt.seconds, attempt.cpu_seconds = seconds, cpu
        if self.variant.method.custom and cpu > _OVERUSE * self.cores * seconds + 0.1:
            attempt.remark(f"it kept {cpu / seconds:.1f} cores busy, though the run has {self.cores}")
        if self.variant.unused_start:
            attempt.remark(self.variant.unused_start)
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
            raise RunFailedError(**vars(harvest.failure))
        return harvest.results


@lru_cache(maxsize=4)
def _obstacles(instance: Instance) -> str | None:
    found = registry.family(instance.problem).obstacles(instance)
    if not found:
        return None
    return (
        "no solution exists: " + "; ".join(found[:20]) + f"; and {len(found) - 20} more" * (len(found) > 20)
    )


def _conclude(outcome: Outcome, recorder: Recorder, seconds: float, start: Start | None) -> Attempt:
    """Of equally good solutions the start is the result, or else the one that the solver returned."""
    verdict = (
        None if outcome.solution is None else recorder.consider(seconds, outcome.solution, returned=True)
    )
    if start and start.verdict.feasible:
        recorder.prefer(start.verdict, start.solution)
    if recorder.refusal and verdict is None and (outcome.solution is not None or recorder.best is None):
        return Attempt(Status.INVALID, recorder.refusal)
    bound = outcome.bound if outcome.bound is not None and math.isfinite(outcome.bound) else None
    if recorder.best is None:
        reason = "proven to have no solution" if outcome.proven else "no feasible solution was found"
        return Attempt(Status.INFEASIBLE, outcome.remark or reason, bound=bound)
    best = recorder.trace[-1]
    attempt = Attempt(Status.FEASIBLE, outcome.remark).with_best(recorder.trace, recorder.best)
    if (
        outcome.proven
        and verdict is not None
        and math.isclose(verdict.objective, best.objective, abs_tol=1e-9)
    ):
        attempt.status, attempt.bound = Status.OPTIMAL, best.objective
    elif bound is not None and bound <= best.objective + 1e-6 * (1 + abs(best.objective)):
        attempt.bound = min(bound, best.objective)
    elif bound is not None:
        attempt.remark(f"the solver's bound of {bound:g} is above its own solution, and was dropped")
    # Costs are commonly printed to two decimals or to six digits.
    if (
        verdict
        and outcome.claimed is not None
        and not math.isclose(outcome.claimed, verdict.objective, rel_tol=1e-5, abs_tol=0.01)
    ):
        attempt.remark(f"false cost: claimed {outcome.claimed:.12g}, but it is {verdict.objective:.12g}")
    return attempt
