"""Multi-start adaptive large neighbourhood search (Vieira 2021, §3.4)."""

import math
from functools import partial
from typing import Any

from routerace.instances.supply.model import SupplyInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.jit import kernel
from routerace.solvers.parameters import tunable
from routerace.solvers.search.alns import Chain, alns_loop, new_chain
from routerace.solvers.search.multistart import Found, MultiStartParameters, Task, multi_start, report_best
from routerace.solvers.search.random import below, seeded
from routerace.solvers.search.tally import hand_in, operator_names
from routerace.solvers.structs import Struct
from routerace.solvers.supply import local_search
from routerace.solvers.supply.edits import new_plan
from routerace.solvers.supply.local_search import LocalSearch, new_local_search
from routerace.solvers.supply.operators import (
    INSERTION_NAMES,
    INSERTIONS,
    REMOVAL_NAMES,
    REMOVALS,
    Tools,
    fit_vessel_types,
    fix_and_split,
    insert,
    new_tools,
    remove,
)
from routerace.solvers.supply.plan import (
    Penalties,
    Plan,
    copy_plan,
    is_feasible,
    penalised_cost,
    total,
    voyages_of,
)
from routerace.solvers.supply.problem import as_solution, build_problem, tiny_instance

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
    chain: Chain
    trial: Plan
    promising: Plan
    current: Plan
    best: Plan
    feasible: Plan
    tools: Tools
    local_search: LocalSearch
    retype: bool
    least_removed: int
    most_removed: int


@kernel(inline=True)
def _plan(search: Search, which: int) -> Plan:
    return (search.trial, search.promising, search.current, search.best, search.feasible)[which]


@kernel
def _rebuild(search: Search, resuming: bool) -> bool:
    trial, tools = search.trial, search.tools
    if not resuming:
        copy_plan(search.current, trial)
        count = search.least_removed + below(tools.random, search.most_removed - search.least_removed + 1)
        remove(trial, tools, search.chain.removal, count)
    insert(trial, tools, search.chain.insertion)
    if search.retype and not tools.waiting:
        fit_vessel_types(trial)
    return not tools.waiting


@kernel
def _improve(search: Search, resuming: bool) -> bool:
    if not resuming:
        copy_plan(search.promising, search.trial)
        local_search.start(search.local_search)
    return not local_search.step(search.trial, search.local_search)


@kernel
def _cost_of(search: Search, which: int) -> float:
    return penalised_cost(_plan(search, which))


@kernel
def _trial_is_feasible(search: Search) -> bool:
    return is_feasible(search.trial)


@kernel
def _keep_as(search: Search, which: int) -> None:
    copy_plan(search.trial, _plan(search, which))


@kernel
def _update_penalties(search: Search) -> None:
    chain, best, penalties = search.chain, search.best, search.best.penalties
    penalties.cargo = _adjusted(chain, penalties.cargo, best.problem.cargo_price, total(best.overload))
    penalties.time = _adjusted(chain, penalties.time, best.problem.day_price, total(best.delay))


@kernel(inline=True)
def _adjusted(chain: Chain, penalty: float, scale: float, violation: float) -> float:
    penalty *= chain.penalty_growth if violation > 0.0 else chain.penalty_decay
    return min(MOST_PENALTY * scale, max(LEAST_PENALTY * scale, penalty))


_loop = alns_loop(
    rebuild=_rebuild,
    improve=_improve,
    cost_of=_cost_of,
    trial_is_feasible=_trial_is_feasible,
    keep_as=_keep_as,
    update_penalties=_update_penalties,
)


@kernel
def run(search: Search, first: int, stop: int, origin: float, step: float) -> int:
    """Gives the loop a place in this module's cache."""
    return _loop(search, first, stop, origin, step)


def new_search(context: Context, task: Task) -> Search:
    problem, parameters = context.cached(build_problem), task.parameters
    first = parameters.first_penalty
    penalties = Penalties(cargo=first * problem.cargo_price, time=first * problem.day_price)
    tools = new_tools(
        problem, seeded(task.seed), context.remaining(), parameters.determinism, parameters.regret_depth
    )
    initial = new_plan(problem, penalties, task.origin or ())
    if task.origin is None:
        fix_and_split(initial, tools)
    plans: dict[str, Any] = {
        name: new_plan(problem, penalties) for name in ("current", "best", "promising", "feasible")
    }
    for plan in plans.values():
        copy_plan(initial, plan)
    least = max(1, round(parameters.least_removed * problem.units))
    return Search(
        chain=new_chain(
            parameters, tools.random, (REMOVALS, INSERTIONS), penalised_cost(initial), is_feasible(initial)
        ),
        trial=initial,
        **plans,
        tools=tools,
        local_search=new_local_search(problem, tools, new_plan(problem, penalties)),
        retype=parameters.retype,
        least_removed=least,
        most_removed=max(least, math.ceil(parameters.most_removed * problem.units)),
    )


def search_from(context: Context, task: Task) -> Found:
    search, done, reported = new_search(context, task), 0, math.inf
    for part in context.slices(task.budget):
        while done < part.stop and context.remaining() > 0:
            done = run(search, done, part.stop, part.origin, part.step)
        if search.chain.feasible_cost < reported:
            reported = search.chain.feasible_cost
            report_best(
                context, (reported,), partial(as_solution, context.instance, voyages_of(search.feasible))
            )
    hand_in(search.chain.tally, operator_names(REMOVAL_NAMES, INSERTION_NAMES), context.counts)
    if search.chain.feasible_cost < math.inf:
        return Found(voyages_of(search.feasible), True, (search.chain.feasible_cost,), done)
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
    version="2",
    solve=solve,
    warm_up=warm_up,
    compiles=True,
    parallel=True,
)
