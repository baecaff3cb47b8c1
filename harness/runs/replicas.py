"""Several independent seeds of a solver that has no parallel search of its own."""

import copy
import math
from dataclasses import replace
from typing import Any

from routerace.harness.runs.methods import Method, parameter_model
from routerace.instances.errors import InputError
from routerace.instances.solutions import check, well_formed
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome


def best_of_replicas(method: Method, params: dict[str, Any], context: Context) -> Outcome:
    """Each replica gets the whole iteration budget, or the time that its turn on a worker allows."""
    count, budget = params["replicas"], context.budget
    if budget.seconds is not None:
        budget = Budget(seconds=context.remaining() / math.ceil(count / context.workers))
    seeds = [context.seed, *(context.derive_seed(number) for number in range(1, count))]
    outcomes = context.map(_replica, [(method, params, budget, seed) for seed in seeds])
    best = min(outcomes, key=lambda outcome: _standing(context, outcome))
    bounds = [outcome.bound for outcome in outcomes if outcome.bound is not None]
    iterations = sum(outcome.iterations for outcome in outcomes)
    return replace(best, iterations=iterations, bound=max(bounds, default=None))


def _replica(context: Context, task: tuple[Method, dict[str, Any], Budget, int]) -> Outcome:
    method, params, budget, seed = task
    solver = method.solver()
    assert solver is not None
    branch = context.branch(budget, seed)
    branch.start = copy.deepcopy(context.start)
    return solver.solve(context.instance, parameter_model(solver).parse(params), branch)


def _standing(context: Context, outcome: Outcome) -> tuple[float, ...]:
    """Feasible solutions come first, then refused ones, so that a fault shows, and then none at all."""
    if outcome.solution is None:
        return (2, not outcome.proven)
    try:
        verdict = check(context.instance, well_formed(context.instance, outcome.solution))
    except InputError:
        return (1,)
    return (0, *verdict.rank, not outcome.proven) if verdict.feasible else (1,)
