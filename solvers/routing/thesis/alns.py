"""The multi-start ALNS (Algorithms 8 and 9), with the routing operators of chapter 4."""

import functools
import math

from instances.routing.model import RoutingInstance
from solvers.context import Budget, Context
from solvers.contract import Outcome, Solver
from solvers.jit import kernel
from solvers.routing.core.sample import sample_instance
from solvers.routing.thesis import settings
from solvers.routing.thesis.breeding import fix_and_split
from solvers.routing.thesis.local_search import UNLIMITED, local_search
from solvers.routing.thesis.reinsertion import INSERTIONS, reinsert
from solvers.routing.thesis.removal import REMOVALS, remove
from solvers.routing.thesis.workspace import (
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
from solvers.search.adaptive import Roulette, adapt, reward, roulette, spin
from solvers.search.annealing import accepts, temperature
from solvers.search.multistart import Found, MultiStartParameters, Task, multi_start, report_best
from solvers.structs import Struct


class AlnsParameters(MultiStartParameters):
    neighbours: int = settings.least_neighbours(35)
    reach: float = settings.reach(0.18)
    regret: int = settings.regret()


class _Chain(Struct):
    """The current solution is the workspace's plan."""

    work: Workspace
    removals: Roulette
    insertions: Roulette
    candidate: Saved
    current: Saved
    promising: Saved
    best: Saved
    feasible: Saved
    hot: float
    cold: float
    local_search_interval: int
    segment: int
    penalty_growth: float
    penalty_decay: float
    reaction: float
    score_best: float
    score_better: float
    score_accepted: float


@kernel
def _iterate(chain: _Chain, first: int, stop: int, origin: float, step: float) -> None:
    """Algorithm 9."""
    work, candidate = chain.work, chain.candidate
    for iteration in range(first + 1, stop + 1):
        removal, insertion = spin(chain.removals, work.random), spin(chain.insertions, work.random)
        remove(work, removal)
        reinsert(work, insertion)
        total(work, candidate)
        if worth(work, candidate) <= worth(work, chain.promising):
            save(work, chain.promising)
        searched = iteration % chain.local_search_interval == 0
        if searched:
            revert(work)
            save(work, chain.current)
            load(work, chain.promising.flat[: chain.promising.size])
            local_search(work, UNLIMITED)
            total(work, candidate)
            chain.promising.cost = math.inf
        if is_feasible(candidate) and candidate.cost < chain.feasible.cost * (1 - 1e-12):
            save(work, chain.feasible)
        score = _accept(chain, temperature(chain.hot, chain.cold, origin + iteration * step), searched)
        reward(chain.removals, removal, score)
        reward(chain.insertions, insertion, score)
        if iteration % chain.segment == 0:
            best, growth, decay = chain.best, chain.penalty_growth, chain.penalty_decay
            scale_weights(work, growth if best.overload > 0 else decay, growth if best.late > 0 else decay)
            adapt(chain.removals, chain.reaction)
            adapt(chain.insertions, chain.reaction)


@kernel
def _accept(chain: _Chain, heat: float, searched: bool) -> float:
    """Make the candidate the current solution, or go back to that. Returns the operators' score."""
    work, cost = chain.work, worth(chain.work, chain.candidate)
    rise = cost - worth(work, chain.current)
    if cost < worth(work, chain.best) * (1 - 1e-12):
        save(work, chain.best)
        score = chain.score_best
    elif accepts(work.random, rise, heat):
        score = 0.0 if abs(rise) <= 1e-12 * cost else chain.score_better if rise < 0 else chain.score_accepted
    else:
        if searched:
            load(work, chain.current.flat[: chain.current.size])
        else:
            revert(work)
        return 0.0
    commit(work)
    total(work, chain.current)
    return score


def _search(context: Context, task: Task) -> Found:
    parameters = task.parameters
    work = settings.workspace(context, parameters)
    begin(work, task.seed)
    work.least_removed, work.most_removed = parameters.least_removed, parameters.most_removed
    work.determinism, work.regret = parameters.determinism, parameters.regret
    if task.origin is None:
        fix_and_split(work)
    else:
        load(work, task.origin.flat)
    chain, done = _new_chain(work, parameters), 0
    for piece in context.slices(task.budget):
        cost, done = chain.feasible.cost, piece.stop
        _iterate(chain, *piece)
        if chain.feasible.cost < cost:
            found = Individual.of(chain.feasible)
            report_best(context, (found.cost,), functools.partial(settings.as_solution, context, work, found))
    found = Individual.of(chain.feasible if chain.feasible.cost < math.inf else chain.best)
    return Found(
        found, found.feasible, (found.penalised((work.first_weights.load, work.first_weights.time)),), done
    )


def _new_chain(work: Workspace, parameters: AlnsParameters) -> _Chain:
    start = new_saved(work)
    save(work, start)
    first = Individual.of(start)
    shared = {
        name: getattr(parameters, name)
        for name in _Chain.__annotations__
        if name in AlnsParameters.model_fields
    }
    return _Chain(
        work=work,
        removals=roulette([1.0] * len(REMOVALS)),
        insertions=roulette([1.0] * len(INSERTIONS)),
        candidate=new_saved(work),
        current=start,
        promising=new_saved(work),
        best=start.copy(),
        feasible=start.copy() if first.feasible else new_saved(work),
        hot=parameters.first_temperature * first.penalised(weights_of(work)),
        cold=parameters.last_temperature * first.penalised(weights_of(work)),
        **shared,
    )


def solve(instance: RoutingInstance, parameters: AlnsParameters, context: Context) -> Outcome:
    if not instance.clients:
        return settings.NO_CLIENTS
    as_solution = functools.partial(settings.as_solution, context, settings.workspace(context, parameters))
    return multi_start(context, parameters, _search, as_solution)


def warm_up() -> None:
    instance, parameters = sample_instance(), AlnsParameters()
    context = Context(instance, Budget(iterations=6))
    solve(instance, parameters, context)
    settings.exercise(settings.workspace(context, parameters))


SOLVER = Solver(
    name="alns",
    summary="Multi-start adaptive large neighbourhood search (Vieira 2021); spreads starts and chains",
    parameters=AlnsParameters,
    solve=solve,
    refuses=refuses,
    warm_up=warm_up,
    compiles=True,
    parallel=True,
)
