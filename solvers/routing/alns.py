"""The multi-start ALNS (Algorithms 8 and 9), with the routing operators of chapter 4."""

import functools
import math

from pydantic import Field

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.jit import kernel
from routerace.solvers.parameters import tunable, with_default
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.sample import sample_instance
from routerace.solvers.routing.core.savings import savings_plan, suits
from routerace.solvers.routing.core.scales import share_of_heat
from routerace.solvers.routing.operators import settings
from routerace.solvers.routing.operators.breeding import complete, fix_and_split
from routerace.solvers.routing.operators.local_search import UNLIMITED, local_search
from routerace.solvers.routing.operators.reinsertion import INSERTIONS, reinsert
from routerace.solvers.routing.operators.removal import REMOVALS, ranks_anew, remove
from routerace.solvers.routing.operators.workspace import (
    SUPPORTS,
    Individual,
    Saved,
    Workspace,
    begin,
    commit,
    is_feasible,
    load,
    new_saved,
    refuses,
    revert,
    save,
    scale_weights,
    total,
    weights_of,
    worth,
)
from routerace.solvers.search.alns import CURRENT, Chain, alns_loop, new_chain
from routerace.solvers.search.multistart import Found, MultiStartParameters, Task, multi_start, report_best
from routerace.solvers.search.tally import hand_in, operator_names
from routerace.solvers.structs import Ints, Struct

_RANKING_WORK, _ROUTE_WORK = 0.25, 3.0
"""Roughly what ranking a client and changing a route take, in searches of a neighbourhood."""
_PATIENT_RISE = 3.0
"""The most that penalties grow in small steps."""


class AlnsParameters(MultiStartParameters):
    """`examples/alns-thesis.toml` has the thesis's values of the defaults that differ from them."""

    starts: int = with_default(MultiStartParameters, "starts", 5)
    start_iterations: int = with_default(MultiStartParameters, "start_iterations", 1000)
    determinism: float = with_default(MultiStartParameters, "determinism", 40.0)
    first_temperature: float = with_default(MultiStartParameters, "first_temperature", 0.012)
    last_temperature: float = with_default(MultiStartParameters, "last_temperature", 0.0002)
    local_search_interval: int = with_default(MultiStartParameters, "local_search_interval", 5000)
    score_better: float = with_default(MultiStartParameters, "score_better", 5.0)
    score_accepted: float = with_default(MultiStartParameters, "score_accepted", 5.0)
    score_by_work: bool = Field(default=True, description="whether operators that take more work score less")
    savings: bool = Field(
        default=True,
        description="whether starts are Clarke and Wright's plan where there is little but capacity",
    )
    removal_cap: int = tunable(
        20,
        "the most clients removed; where it binds, n₁, n₂, the temperatures and the penalties' steps shrink alike",
        (8, 100),
        log=True,
        ge=2,
        le=10**6,
    )
    greed: int = tunable(
        20,
        "clients that greedy and regret insertion compare (κ): all that are out, as in section 3.4.4, if it is "
        "as large as the removal; 0: one in 100",
        (1, 100),
        log=True,
        ge=0,
        le=10**6,
    )
    sorting: float = tunable(
        0.8, "chance that random greedy insertion takes large or far clients first", (0, 1), ge=0, le=1
    )
    whole_routes: bool = Field(
        default=True,
        description="whether an insertion tries all of a neighbour's route, or the place after it",
    )
    neighbours: int = settings.least_neighbours(10)
    reach: float = settings.reach(0.012)
    regret: int = settings.regret()


class _Search(Struct):
    """The trial is the workspace's plan, whose last commit is the current plan unless `astray` is set."""

    chain: Chain
    work: Workspace
    trial: Saved
    promising: Saved
    current: Saved
    best: Saved
    feasible: Saved
    astray: bool = False
    score_by_work: bool
    shrink: float
    """The factor by which `removal_cap` cuts the removals."""
    rise: float
    """The factor by which the penalties have grown since the best plan was feasible."""


@kernel(inline=True)
def _saved(search: _Search, which: int) -> Saved:
    return (search.trial, search.promising, search.current, search.best, search.feasible)[which]


@kernel
def _rebuild(search: _Search, resuming: bool) -> bool:
    work = search.work
    if search.astray:
        load(work, search.current.flat[: search.current.size])
        search.astray = False
    revert(work)
    remove(work, search.chain.removal)
    removed, searches = work.removed_count, work.insertion.searches
    reinsert(work, search.chain.insertion)
    total(work, search.trial)
    if search.score_by_work:
        search.chain.discount = _discount(search, removed, work.insertion.searches - searches)
    return True


@kernel(inline=True)
def _discount(search: _Search, removed: int, searches: int) -> float:
    """Work is counted in searches of a neighbourhood and not in time, so that runs repeat.

    With the square, an operator's share of the work would follow its score for a unit of work. That still gives the
    dear ones half, since any change scores, and so it is the cube.
    """
    work = search.work
    ranking = _RANKING_WORK * work.problem.places * ranks_anew(search.chain.removal)
    return (2 * removed / max(1.0, searches + _ROUTE_WORK * work.touched.count + ranking)) ** 3


@kernel
def _improve(search: _Search, resuming: bool) -> bool:
    work = search.work
    revert(work)
    save(work, search.current)
    load(work, search.promising.flat[: search.promising.size])
    local_search(work, UNLIMITED)
    total(work, search.trial)
    search.astray = True
    return True


@kernel
def _cost_of(search: _Search, which: int) -> float:
    return worth(search.work, _saved(search, which))


@kernel
def _trial_is_feasible(search: _Search) -> bool:
    return is_feasible(search.trial)


@kernel
def _keep_as(search: _Search, which: int) -> None:
    if which == CURRENT:
        commit(search.work)
        total(search.work, search.current)
        search.astray = False
    else:
        save(search.work, _saved(search, which))


@kernel
def _update_penalties(search: _Search) -> None:
    """Small steps, unless those have long failed to make the best plan feasible."""
    best, pace = search.best, search.shrink if search.rise < _PATIENT_RISE else 1.0
    growth, decay = search.chain.penalty_growth**pace, search.chain.penalty_decay**pace
    scale_weights(search.work, growth if best.overload > 0 else decay, growth if best.late > 0 else decay)
    search.rise = search.rise * growth if best.overload + best.late > 0 else 1.0


_loop = alns_loop(
    rebuild=_rebuild,
    improve=_improve,
    cost_of=_cost_of,
    trial_is_feasible=_trial_is_feasible,
    keep_as=_keep_as,
    update_penalties=_update_penalties,
)


@kernel
def _run(search: _Search, first: int, stop: int, origin: float, step: float) -> int:
    """Gives the loop a place in this module's cache."""
    return _loop(search, first, stop, origin, step)


def _search_from(context: Context, task: Task) -> Found:
    parameters = task.parameters
    work = settings.workspace(context, parameters)
    begin(work, context, task.seed)
    shrink = min(1.0, parameters.removal_cap / (parameters.most_removed * context.instance.size))
    work.removal.least_removed = parameters.least_removed * shrink
    work.removal.most_removed = parameters.most_removed * shrink
    work.insertion.greed = parameters.greed or max(1, context.instance.size // 100)
    work.removal.determinism, work.insertion.regret = parameters.determinism, parameters.regret
    work.insertion.whole_routes, work.insertion.sorting = parameters.whole_routes, parameters.sorting
    by_savings = parameters.savings and suits(work.problem)
    if task.origin is not None:
        load(work, task.origin.flat)
    elif by_savings:
        load(work, context.cached(_savings, work.problem))
        complete(work)
    else:
        fix_and_split(work)
    search, done = _new_search(work, parameters, shrink), 0
    chain, full_heat = search.chain, search.chain.hot
    for piece in context.slices(task.budget):
        if by_savings and piece.step:
            chain.hot = max(chain.cold, full_heat * share_of_heat(1 / (context.instance.size * piece.step)))
        cost, done = search.feasible.cost, _run(search, *piece)
        if search.feasible.cost < cost:
            found = Individual.of(search.feasible)
            report_best(context, (found.cost,), functools.partial(settings.as_solution, context, work, found))
    hand_in(chain.tally, operator_names(REMOVALS, INSERTIONS), context.counts)
    found = Individual.of(search.feasible if search.feasible.cost < math.inf else search.best)
    return Found(found, found.feasible, (found.penalised(work.first_weights.tolist()),), done)


def _savings(instance: RoutingInstance, problem: Problem) -> Ints:
    """The same for every start."""
    return savings_plan(problem)


def _new_search(work: Workspace, parameters: AlnsParameters, shrink: float) -> _Search:
    start = new_saved(work)
    save(work, start)
    first, operators = Individual.of(start), (len(REMOVALS), len(INSERTIONS))
    chain = new_chain(parameters, work.random, operators, first.penalised(weights_of(work)), first.feasible)
    chain.hot, chain.cold = chain.hot * shrink, chain.cold * shrink
    return _Search(
        chain=chain,
        work=work,
        trial=new_saved(work),
        promising=new_saved(work),
        current=start,
        best=start.copy(),
        feasible=start.copy() if first.feasible else new_saved(work),
        score_by_work=parameters.score_by_work,
        shrink=shrink,
        rise=1.0 if first.feasible else math.inf,
    )


def solve(instance: RoutingInstance, parameters: AlnsParameters, context: Context) -> Outcome:
    if not instance.clients:
        return settings.NO_CLIENTS
    as_solution = functools.partial(settings.as_solution, context, settings.workspace(context, parameters))
    return multi_start(context, parameters, _search_from, as_solution)


def warm_up() -> None:
    instance, parameters = sample_instance(), AlnsParameters()
    context = Context(instance, Budget(iterations=6))
    solve(instance, parameters, context)
    solve(instance, AlnsParameters(savings=False), context)
    settings.exercise(settings.workspace(context, parameters))


SOLVER = Solver(
    name="alns",
    summary="Multi-start adaptive large neighbourhood search (Vieira 2021); spreads starts and chains",
    parameters=AlnsParameters,
    version="4",
    solve=solve,
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=warm_up,
    compiles=True,
    parallel=True,
)
