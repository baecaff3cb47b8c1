"""The multi-start frame of the ALNS solvers (Vieira 2021, Algorithm 8), and its parameters (Table 3.2).

A family supplies a module-level function `search(context, task) -> Found`. It builds an
initial plan if `task.origin` is None, runs its `alns_loop` over `context.slices(task.budget)`, and passes
each better feasible plan to `report_best`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import model_validator

from routerace.instances.model import Solution
from routerace.solvers.context import Budget, Context, Report
from routerace.solvers.contract import Outcome
from routerace.solvers.parameters import Parameters, per_worker, tunable
from routerace.solvers.search.tally import statistics

# The most that the starts take of a budget: their share in the shortest runs of the thesis (Table A.7).
STARTS_SHARE = 1 / 3

Rank = tuple[float, ...]


class MultiStartParameters(Parameters):
    starts: int = tunable(50, "Initial solutions to try (α)", (1, 100), ge=1, le=100_000)
    start_iterations: int = tunable(
        100, "Iterations for each start (β)", (50, 1000), log=True, ge=1, le=10**9
    )
    chains: int = per_worker("How many of the best starts go on, sharing the rest of the budget")
    least_removed: float = tunable(0.1, "Least share of the stops to remove (n₁)", (0.05, 0.2), ge=0, le=1)
    most_removed: float = tunable(0.25, "Largest share of the stops to remove (n₂)", (0.2, 0.4), gt=0, le=1)
    determinism: float = tunable(
        4.0, "How strictly removals follow their ranking (p)", (1, 60), log=True, ge=1, le=100
    )
    first_temperature: float = tunable(
        1 / 50, "First temperature, as a share of the initial cost (θ′₀)", (1e-4, 1), log=True, gt=0, le=100
    )
    last_temperature: float = tunable(
        1 / 500, "Last temperature, likewise (θ′F)", (1e-6, 1 / 50), log=True, gt=0, le=100
    )
    local_search_interval: int = tunable(
        50, "Iterations between local searches (δ)", (10, 5000), log=True, ge=1, le=10**9
    )
    segment: int = tunable(50, "Iterations between updates of weights (ρ)", (25, 300), ge=1, le=10**9)
    penalty_growth: float = tunable(
        1.15, "Factor on a penalty while the best solution breaks its rule (τ⁺)", (1.05, 1.25), ge=1, le=100
    )
    penalty_decay: float = tunable(0.9, "Factor on a penalty otherwise (τ⁻)", (0.6, 1), gt=0, le=1)
    reaction: float = tunable(0.05, "How fast operator weights follow scores (τA)", (0.01, 0.3), ge=0, le=1)
    score_best: float = tunable(5.0, "Score for a new best solution (σ₁)", (0, 10), ge=0, le=1e6)
    score_better: float = tunable(0.0, "Score for beating the current solution (σ₂)", (0, 10), ge=0, le=1e6)
    score_accepted: float = tunable(10.0, "Score for an accepted worse solution (σ₃)", (0, 10), ge=0, le=1e6)

    @model_validator(mode="after")
    def _ranges_are_in_order(self) -> Self:
        if self.least_removed > self.most_removed:
            raise ValueError("least_removed must not be above most_removed")
        if self.last_temperature > self.first_temperature:
            raise ValueError("last_temperature must not be above first_temperature")
        return self


@dataclass(frozen=True)
class Task:
    parameters: Any
    seed: int
    budget: Budget
    """For `Context.slices` only: a start in a timed run has both its iterations and its seconds set."""
    origin: Any = None
    """The `Found.plan` to go on from, which must not be changed; None for a new start."""


@dataclass(frozen=True)
class Found:
    """The best feasible plan of a search or, if it met none, its best infeasible one."""

    plan: Any
    """In the family's own form, which must be picklable."""
    feasible: bool
    rank: Rank
    """Lower is better. Feasible plans go ahead of infeasible ones whatever their ranks."""
    iterations: int


Search = Callable[[Context, Task], Found]


def multi_start(
    context: Context, parameters: MultiStartParameters, search: Search, as_solution: Callable[[Any], Solution]
) -> Outcome:
    """Run the starts, carry on the best of them, and return the best feasible plan as a solution.

    An iteration budget is the total over all starts and chains (γ).
    """
    starts = _best_first(_run_starts(context, parameters, search))
    used = sum(found.iterations for found in starts)
    if starts[0].feasible:
        report_best(context, starts[0].rank, lambda: as_solution(starts[0].plan))
    chains = context.map(search, _chains(context, parameters, starts, used))
    best = _best_first(chains + starts)[0]
    iterations = used + sum(found.iterations for found in chains)
    stats = statistics(
        context.counts, starts=len(starts), feasible_starts=sum(found.feasible for found in starts)
    )
    return Outcome(as_solution(best.plan) if best.feasible else None, iterations, stats=stats)


def report_best(context: Context, rank: Rank, solution: Report) -> None:
    """Report a feasible solution unless another search in this process has reported one as good."""
    if report_best not in context.memo or rank < context.memo[report_best]:
        context.memo[report_best] = rank
        context.report(solution)


def _best_first(results: list[Found]) -> list[Found]:
    return sorted(results, key=lambda found: (not found.feasible, found.rank))


def _run_starts(context: Context, parameters: MultiStartParameters, search: Search) -> list[Found]:
    count, length, deadline = parameters.starts, parameters.start_iterations, math.inf
    allowed = context.portion(STARTS_SHARE)
    if allowed.iterations is None:
        deadline = context.elapsed() + context.remaining() * STARTS_SHARE
    else:
        length = min(length, allowed.iterations)
        count = max(1, min(count, allowed.iterations // max(1, length)))
    tasks = [Task(parameters, context.derive_seed(0, k), Budget(iterations=length)) for k in range(count)]
    results = context.map(_start, [(search, task, deadline, k == 0) for k, task in enumerate(tasks)])
    return [found for found in results if found is not None]


def _start(context: Context, order: tuple[Search, Task, float, bool]) -> Found | None:
    """Run a start if the time for starts is not over. The first always runs, so that there is a plan."""
    search, task, deadline, is_first = order
    left = min(deadline - context.elapsed(), context.remaining())
    if left <= 0 and not is_first:
        return None
    if math.isfinite(left):
        task = replace(task, budget=Budget(max(0.0, left), task.budget.iterations))
    return search(context, task)


def _chains(context: Context, parameters: MultiStartParameters, starts: list[Found], used: int) -> list[Task]:
    """Share what is left of the budget. With fewer starts than chains, the best go on more than once."""
    count = parameters.chains
    if context.remaining() <= 0:
        return []
    if context.budget.iterations is None:
        budgets = [Budget(seconds=context.remaining() / math.ceil(count / context.workers))] * count
    else:
        each, extra = divmod(context.budget.iterations - used, count)
        budgets = [Budget(iterations=each + (k < extra)) for k in range(count) if each + (k < extra) > 0]
    return [
        Task(parameters, context.derive_seed(1, k), budget, starts[k % len(starts)].plan)
        for k, budget in enumerate(budgets)
    ]
