"""SA-ILS: simulated annealing over an iterated local search (Afifi, Dang and Moukrim 2016, Algorithm 1)."""

import math

from pydantic import Field

from routerace.instances.sync.model import SyncInstance
from routerace.solvers.context import Context, Slice
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.jit import kernel
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.search.annealing import accepts
from routerace.solvers.search.random import below, seeded, uniform
from routerace.solvers.search.tally import Tally, hand_in, new_tally, note_trial, note_use
from routerace.solvers.structs import Struct
from routerace.solvers.sync.best_insertion import Workspace, best_insertion, empty_workspace, fill_pool
from routerace.solvers.sync.local_search import local_search
from routerace.solvers.sync.plan import (
    Plan,
    copy_plan,
    detach,
    empty_plan,
    is_below,
    price,
    retime,
    typical_cost,
)
from routerace.solvers.sync.problem import Problem, build_problem
from routerace.solvers.sync.running import Record, keep_if_best, outcome_of, rehearse, run_slices

NEIGHBOURS_FOR_TEMPERATURE = 20
_OPERATORS = ("small_diversification", "large_diversification")


class SaIlsParameters(Parameters):
    cooling: float = tunable(
        0.99, "Factor on the temperature in each iteration (α)", (0.9, 0.999), gt=0, le=1
    )
    most_removed: int = tunable(
        10, "Most visits that a diversification removes, and the size of samples (d)", (1, 19), ge=1, le=1000
    )
    first_acceptance: float = tunable(
        0.95, "Chance of accepting the largest worsening at first", (0.05, 0.99), gt=0, lt=1
    )
    patience: float = tunable(
        1.0,
        "Iterations without a new best that end a run, over vehicles × visits",
        (0.2, 10),
        log=True,
        gt=0,
        le=1e6,
    )
    blink_rate: float = tunable(0.1, "Chance of overlooking a gap; 0 in the paper", (0, 0.3), ge=0, le=0.9)
    pool_penalty: float = tunable(
        30.0, "Penalty for an unrouted visit, in typical costs of a move", (10, 1000), log=True, gt=0, le=1e9
    )
    partial_search: float = tunable(
        0.2, "Chance of a local search before removed visits return; 1 in the paper", (0, 1), ge=0, le=1
    )
    restart: bool = Field(default=True, description="Start again when a run ends, until the budget is used")


class Annealer(Struct):
    current: Plan
    candidate: Plan
    blank: Plan
    work: Workspace
    tally: Tally
    runs: int = 0
    cooling: float
    first_acceptance: float
    pool_penalty: float
    partial_search: float
    patience: int
    restart: bool
    penalty: float = 0.0
    temperature: float = 0.0
    fitness: float = 0.0
    best_fitness: float = 0.0
    """Of this run."""
    stale: int = 0
    """Iterations since that best, counted from 1; 0 before the first run."""


@kernel
def _diversify(problem: Problem, state: Annealer, record: Record, least: int, most: int) -> None:
    """Make the candidate: remove random points from the current plan, improve the rest, and rebuild."""
    plan, work = state.candidate, state.work
    copy_plan(state.current, plan)
    count = min(least + below(work.random, most - least + 1), fill_pool(problem, plan, work, True))
    for point in work.pool[:count]:
        detach(problem, plan, point)
    if not retime(problem, plan):  # a short cut can take longer, where distances are no metric
        copy_plan(state.current, plan)
    if uniform(work.random) < state.partial_search:
        local_search(problem, plan, work, record)
    best_insertion(problem, plan, work, record)


@kernel
def _improve(problem: Problem, state: Annealer, record: Record) -> float:
    """Run the local search on the candidate, and return its fitness."""
    plan = state.candidate
    cost = local_search(problem, plan, state.work, record)
    keep_if_best(record, plan, price(problem, plan)[0])
    return cost + state.penalty * plan.unrouted


@kernel
def _begin_run(problem: Problem, state: Annealer, record: Record) -> None:
    """Build a first plan, and set the temperature by the largest gap between some of its neighbours."""
    for point in range(problem.points):
        state.work.priority[point] = 0
    copy_plan(state.blank, state.candidate)
    best_insertion(problem, state.candidate, state.work, record)
    state.penalty = state.pool_penalty * typical_cost(problem, state.candidate)
    state.fitness = state.best_fitness = _improve(problem, state, record)
    copy_plan(state.candidate, state.current)
    state.stale, state.runs = 1, state.runs + 1
    least, most = math.inf, -math.inf
    for _ in range(NEIGHBOURS_FOR_TEMPERATURE):
        _diversify(problem, state, record, 1, state.work.sample_size)
        objective = price(problem, state.candidate)[0]
        least, most = min(least, objective), max(most, objective)
    state.temperature = (least - most) / math.log(state.first_acceptance)


@kernel
def _iterate(problem: Problem, state: Annealer, record: Record) -> None:
    size = problem.points
    large = state.stale % size == 0
    least, most = (size // 2, size) if large else (1, state.work.sample_size)
    _diversify(problem, state, record, least, most)
    fitness = _improve(problem, state, record)
    state.stale += 1
    state.temperature *= state.cooling
    accepted = accepts(state.work.random, fitness - state.fitness, state.temperature)
    note_use(state.tally, int(large), is_below(fitness, state.fitness))
    note_trial(state.tally, state.candidate.unrouted == 0, accepted)
    if accepted:
        copy_plan(state.candidate, state.current)
        state.fitness = fitness
        if is_below(fitness, state.best_fitness):
            state.best_fitness, state.stale = fitness, 1


@kernel
def _advance(problem: Problem, state: Annealer, record: Record, piece: Slice) -> None:
    for _ in range(piece.first, piece.stop):
        if state.stale > state.patience and not state.restart:
            record.halted = True
        if record.halted:
            return
        record.iterations += 1
        if 0 < state.stale <= state.patience:
            _iterate(problem, state, record)
        else:
            _begin_run(problem, state, record)


def solve(instance: SyncInstance, parameters: SaIlsParameters, context: Context) -> Outcome:
    problem = build_problem(instance)
    state = Annealer(
        current=empty_plan(problem),
        candidate=empty_plan(problem),
        blank=empty_plan(problem),
        work=empty_workspace(problem, seeded(context.seed), parameters.most_removed, parameters.blink_rate),
        tally=new_tally(len(_OPERATORS)),
        cooling=parameters.cooling,
        first_acceptance=parameters.first_acceptance,
        pool_penalty=parameters.pool_penalty,
        partial_search=parameters.partial_search,
        patience=max(1, round(parameters.patience * problem.vehicles * problem.points)),
        restart=parameters.restart,
    )
    record = run_slices(context, problem, lambda record, piece: _advance(problem, state, record, piece))
    hand_in(state.tally, _OPERATORS, context.counts)
    context.counts["annealing_runs"] = state.runs
    return outcome_of(context, problem, record)


SOLVER = Solver(
    name="sa-ils",
    summary="Simulated annealing over an iterated local search (Afifi, Dang and Moukrim 2016)",
    parameters=SaIlsParameters,
    solve=solve,
    warm_up=lambda: rehearse(solve, SaIlsParameters()),
    compiles=True,
)
