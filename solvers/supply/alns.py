"""Multi-start adaptive large neighbourhood search (Vieira 2021, §3.4)."""

import math
from functools import partial
from typing import Any

import numpy as np

from instances.supply.model import SupplyInstance
from solvers.context import Budget, Context
from solvers.contract import Outcome, Solver
from solvers.jit import kernel
from solvers.parameters import tunable
from solvers.search.adaptive import Roulette, adapt, reward, roulette, spin
from solvers.search.annealing import accepts, temperature
from solvers.search.multistart import Found, MultiStartParameters, Task, multi_start, report_best
from solvers.search.random import below, seeded
from solvers.structs import Struct
from solvers.supply import local_search
from solvers.supply.local_search import LocalSearch, new_local_search
from solvers.supply.operators import (
    INSERTIONS,
    REMOVALS,
    Tools,
    fit_vessel_types,
    fix_and_split,
    insert,
    new_tools,
    remove,
)
from solvers.supply.plan import (
    Penalties,
    Plan,
    copy_plan,
    is_feasible,
    new_plan,
    penalised_cost,
    total,
    true_cost,
    voyages_of,
)
from solvers.supply.problem import as_solution, build_problem, tiny_instance

# Penalties stay within these multiples of their scale, where they can neither overflow nor vanish.
LEAST_PENALTY, MOST_PENALTY = 1e-3, 1e6


class AlnsParameters(MultiStartParameters):
    first_penalty: float = tunable(
        4.0,
        "First penalty for overload and lateness, in multiples of what capacity and time cost (ω₀)",
        (1, 100),
        log=True,
        ge=LEAST_PENALTY,
        le=MOST_PENALTY,
    )
    regret_depth: int = tunable(3, "Places a day that regret insertion compares (k)", (2, 5), ge=2, le=100)
    retype: bool = tunable(True, "After insertion, give each vessel its cheapest type (not in the thesis)")


class Search(Struct):
    """The state of Algorithm 9."""

    trial: Plan
    current: Plan
    best: Plan
    """By penalised cost, so it may be infeasible."""
    promising: Plan
    feasible: Plan
    promising_cost: float = math.inf
    feasible_cost: float = math.inf
    tools: Tools
    local_search: LocalSearch
    removals: Roulette
    insertions: Roulette
    removal: int = 0
    insertion: int = 0
    improving: bool = False
    """Whether the current iteration has paused in its local search."""
    retype: bool
    least_removed: int
    most_removed: int
    first_temperature: float
    last_temperature: float
    local_search_interval: int
    segment: int
    penalty_growth: float
    penalty_decay: float
    reaction: float
    score_best: float
    score_better: float
    score_accepted: float


@kernel
def run(search: Search, first: int, stop: int, origin: float, step: float) -> int:
    """Algorithm 9. Returns the next iteration, early if an insertion or local search needs another call."""
    trial = search.trial
    for iteration in range(first, stop):
        if not search.improving:
            _remove_and_insert(search)
            if search.tools.waiting:
                return iteration
            _keep_if_promising(search)
            if (iteration + 1) % search.local_search_interval == 0:
                copy_plan(search.promising, trial)
                search.promising_cost, search.improving = math.inf, True
                local_search.start(search.local_search)
        if search.improving:
            if local_search.step(trial, search.local_search):
                return iteration
            search.improving = False
        _keep_if_best_feasible(search)
        heat = temperature(search.first_temperature, search.last_temperature, origin + iteration * step)
        score = _accept(search, heat)
        reward(search.removals, search.removal, score)
        reward(search.insertions, search.insertion, score)
        if (iteration + 1) % search.segment == 0:
            _update_penalties(search)
            adapt(search.removals, search.reaction)
            adapt(search.insertions, search.reaction)
    return stop


@kernel(inline=True)
def _remove_and_insert(search: Search) -> None:
    trial, tools = search.trial, search.tools
    if not tools.waiting:
        copy_plan(search.current, trial)
        search.removal = spin(search.removals, tools.random)
        search.insertion = spin(search.insertions, tools.random)
        count = search.least_removed + below(tools.random, search.most_removed - search.least_removed + 1)
        remove(trial, tools, search.removal, count)
    insert(trial, tools, search.insertion)


@kernel(inline=True)
def _keep_if_promising(search: Search) -> None:
    trial = search.trial
    if search.retype:
        fit_vessel_types(trial)
    _keep_if_best_feasible(search)
    cost = penalised_cost(trial)
    if cost <= search.promising_cost:
        copy_plan(trial, search.promising)
        search.promising_cost = cost


@kernel
def _keep_if_best_feasible(search: Search) -> None:
    if is_feasible(search.trial) and true_cost(search.trial) < search.feasible_cost:
        copy_plan(search.trial, search.feasible)
        search.feasible_cost = true_cost(search.trial)


@kernel(inline=True)
def _accept(search: Search, heat: float) -> float:
    """Lines 14 to 21. Returns the operators' score, which a plan of unchanged cost does not earn."""
    cost, current = penalised_cost(search.trial), penalised_cost(search.current)
    noise = 1e-12 * current
    if cost < penalised_cost(search.best) - noise:
        copy_plan(search.trial, search.best)
        score = search.score_best
    elif not accepts(search.tools.random, cost - current, heat):
        return 0.0
    elif abs(cost - current) <= noise:
        score = 0.0
    else:
        score = search.score_better if cost < current else search.score_accepted
    copy_plan(search.trial, search.current)
    return score


@kernel(inline=True)
def _update_penalties(search: Search) -> None:
    best, penalties = search.best, search.best.penalties
    penalties.cargo = _adjusted(search, penalties.cargo, best.problem.cargo_price, total(best.overload))
    penalties.time = _adjusted(search, penalties.time, best.problem.day_price, total(best.delay))
    if search.promising_cost < math.inf:
        search.promising_cost = penalised_cost(search.promising)


@kernel(inline=True)
def _adjusted(search: Search, penalty: float, scale: float, violation: float) -> float:
    penalty *= search.penalty_growth if violation > 0.0 else search.penalty_decay
    return min(MOST_PENALTY * scale, max(LEAST_PENALTY * scale, penalty))


def new_search(context: Context, task: Task) -> Search:
    problem, parameters = context.cached(build_problem), task.parameters
    first = parameters.first_penalty
    penalties = Penalties(cargo=first * problem.cargo_price, time=first * problem.day_price)
    tools = new_tools(problem, seeded(task.seed), parameters.determinism, parameters.regret_depth)
    initial = new_plan(problem, penalties, task.origin or ())
    if task.origin is None:
        fix_and_split(initial, tools)
    plans: dict[str, Any] = {
        name: new_plan(problem, penalties) for name in ("current", "best", "promising", "feasible")
    }
    for plan in plans.values():
        copy_plan(initial, plan)
    least = max(1, round(parameters.least_removed * problem.units))
    as_given = {"local_search_interval", "segment", "penalty_growth", "penalty_decay", "reaction"}
    as_given |= {"retype", "score_best", "score_better", "score_accepted"}
    return Search(
        trial=initial,
        **plans,
        feasible_cost=true_cost(initial) if is_feasible(initial) else math.inf,
        tools=tools,
        local_search=new_local_search(problem, tools, new_plan(problem, penalties)),
        removals=roulette(np.ones(REMOVALS)),
        insertions=roulette(np.ones(INSERTIONS)),
        least_removed=least,
        most_removed=max(least, math.ceil(parameters.most_removed * problem.units)),
        first_temperature=parameters.first_temperature * penalised_cost(initial),
        last_temperature=parameters.last_temperature * penalised_cost(initial),
        **parameters.model_dump(include=as_given),
    )


def search_from(context: Context, task: Task) -> Found:
    search, done, reported = new_search(context, task), 0, math.inf
    for part in context.slices(task.budget):
        while done < part.stop and context.remaining() > 0:
            done = run(search, done, part.stop, part.origin, part.step)
        if search.feasible_cost < reported:
            reported = search.feasible_cost
            report_best(
                context, (reported,), partial(as_solution, context.instance, voyages_of(search.feasible))
            )
    if search.feasible_cost < math.inf:
        return Found(voyages_of(search.feasible), True, (search.feasible_cost,), done)
    return Found(voyages_of(search.best), False, (penalised_cost(search.best),), done)


def solve(instance: SupplyInstance, parameters: AlnsParameters, context: Context) -> Outcome:
    return multi_start(context, parameters, search_from, partial(as_solution, instance))


def warm_up() -> None:
    instance = tiny_instance()
    solve(instance, AlnsParameters(), Context(instance, Budget(iterations=3)))


SOLVER = Solver(
    name="alns",
    summary="Multi-start adaptive large neighbourhood search (Vieira 2021, chapter 3)",
    parameters=AlnsParameters,
    solve=solve,
    warm_up=warm_up,
    compiles=True,
    parallel=True,
)
