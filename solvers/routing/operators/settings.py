"""The parameters and the reporting that the three methods share."""

import functools
from typing import Any

import numpy as np

from routerace.instances.model import Solution
from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome
from routerace.solvers.parameters import tunable
from routerace.solvers.routing.core.solutions import to_solution
from routerace.solvers.routing.operators.breeding import complete, drop_incomplete
from routerace.solvers.routing.operators.local_search import repair
from routerace.solvers.routing.operators.workspace import (
    Individual,
    Workspace,
    build_workspace,
    load,
    new_saved,
    worth,
)
from routerace.solvers.search.random import uniform
from routerace.solvers.search.tally import statistics

NO_CLIENTS = Outcome({"routes": [], "unserved": []}, proven=True)


def least_neighbours(default: int) -> Any:
    return tunable(default, "least size of a client's neighbourhood (η base)", (0, 50), ge=0, le=400)


def reach(default: float) -> Any:
    return tunable(
        default, "share of the longest distance within which places are neighbours (ξ D)", (0, 1), ge=0, le=1
    )


def penalty_growth() -> Any:
    return tunable(1.12, "factor by which a penalty weight rises (ω+)", (1, 1.5), ge=1, le=100)


def penalty_decay() -> Any:
    return tunable(0.75, "factor by which a penalty weight falls (ω−)", (0.5, 1), gt=0, le=1)


def regret() -> Any:
    return tunable(3, "places compared by regret insertion (k)", (2, 5), ge=2, le=10)


def workspace(context: Context, parameters: Any) -> Workspace:
    return context.cached(build_workspace, parameters.neighbours, parameters.reach)


def as_solution(context: Context, work: Workspace, individual: Individual) -> Solution:
    return to_solution(context.instance, work.problem, individual.flat)


class Incumbent:
    """The best solution of a run, by condition (4.15)."""

    def __init__(self, context: Context, work: Workspace) -> None:
        self.best: Individual | None = None
        self._context, self._work = context, work

    def offer(self, individual: Individual, weights: tuple[float, float]) -> bool:
        if not individual.beats(self.best, weights):
            return False
        self.best = individual
        if individual.feasible:
            self._context.report(functools.partial(as_solution, self._context, self._work, individual))
        return True

    def outcome(self, iterations: int) -> Outcome:
        stats = statistics(self._context.counts)
        if self.best is None or not self.best.feasible:
            return Outcome(None, iterations, stats=stats)
        return Outcome(as_solution(self._context, self._work, self.best), iterations, stats=stats)


def exercise(work: Workspace) -> None:
    """Compile the kernels that a short run on a small instance may happen not to call."""
    load(work, np.zeros(0, np.int32))
    complete(work)
    drop_incomplete(work)
    repair(work)
    worth(work, new_saved(work))
    uniform(work.random)
