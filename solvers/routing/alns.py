"""The multi-start ALNS (Algorithms 8 and 9), with the routing operators of chapter 4."""

import functools
import math

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.jit import kernel
from routerace.solvers.parameters import tunable, with_default
from routerace.solvers.routing.core.sample import sample_instance
from routerace.solvers.routing.operators import settings
from routerace.solvers.routing.operators.breeding import fix_and_split
from routerace.solvers.routing.operators.local_search import UNLIMITED, local_search
from routerace.solvers.routing.operators.reinsertion import INSERTIONS, reinsert
from routerace.solvers.routing.operators.removal import REMOVALS, remove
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
from routerace.solvers.structs import Struct


class AlnsParameters(MultiStartParameters):
    """The defaults that differ from the thesis's come from `examples/tuning/alns.toml`; see the benchmarks."""

    starts: int = with_default(MultiStartParameters, "starts", 5)
    determinism: float = with_default(MultiStartParameters, "determinism", 10.0)
    first_temperature: float = with_default(MultiStartParameters, "first_temperature", 0.05)
    last_temperature: float = with_default(MultiStartParameters, "last_temperature", 0.00019)
    local_search_interval: int = with_default(MultiStartParameters, "local_search_interval", 550)
    penalty_decay: float = with_default(MultiStartParameters, "penalty_decay", 0.87)
    score_accepted: float = with_default(MultiStartParameters, "score_accepted", 5.1)
    removal_cap: int = tunable(
        14,
        "the most clients removed; where it binds, n₁, n₂ and the temperatures shrink alike",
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
    neighbours: int = settings.least_neighbours(34)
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
    reinsert(work, search.chain.insertion)
    total(work, search.trial)
    return True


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
    best, growth, decay = search.best, search.chain.penalty_growth, search.chain.penalty_decay
    scale_weights(search.work, growth if best.overload > 0 else decay, growth if best.late > 0 else decay)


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
    if task.origin is None:
        fix_and_split(work)
    else:
        load(work, task.origin.flat)
    search, done = _new_search(work, parameters, shrink), 0
    for piece in context.slices(task.budget):
        cost, done = search.feasible.cost, _run(search, *piece)
        if search.feasible.cost < cost:
            found = Individual.of(search.feasible)
            report_best(context, (found.cost,), functools.partial(settings.as_solution, context, work, found))
    hand_in(search.chain.tally, operator_names(REMOVALS, INSERTIONS), context.counts)
    found = Individual.of(search.feasible if search.feasible.cost < math.inf else search.best)
    return Found(found, found.feasible, (found.penalised(work.first_weights.tolist()),), done)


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
    settings.exercise(settings.workspace(context, parameters))


SOLVER = Solver(
    name="alns",
    summary="Multi-start adaptive large neighbourhood search (Vieira 2021); spreads starts and chains",
    parameters=AlnsParameters,
    version="3",
    solve=solve,
    supports=SUPPORTS,
    refuses=refuses,
    warm_up=warm_up,
    compiles=True,
    parallel=True,
)
