"""Ruin and recreate by string removals under simulated annealing, for the whole family."""

import math

import numpy as np

from routerace.instances.sync.model import SyncInstance
from routerace.solvers.context import Budget, Context, Slice
from routerace.solvers.contract import Outcome, Solver
from routerace.solvers.jit import kernel
from routerace.solvers.parameters import Parameters, tunable
from routerace.solvers.search.annealing import temperature, tolerance
from routerace.solvers.search.random import Random, below, seeded, uniform
from routerace.solvers.search.sorting import sort_by
from routerace.solvers.search.tally import Tally, hand_in, new_tally, note_trial, note_use
from routerace.solvers.structs import Floats, Floats2, Ints, Struct
from routerace.solvers.sync.gaps import can_take
from routerace.solvers.sync.plan import (
    UNROUTED,
    Plan,
    copy_plan,
    empty_plan,
    insert,
    is_below,
    is_idle,
    price,
    retime,
    typical_cost,
)
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem, build_problem
from routerace.solvers.sync.running import Record, keep_if_best, outcome_of, rehearse, run_slices
from routerace.solvers.sync.strings import (
    Strings,
    blank_neighbours,
    cross_cuts,
    find_neighbours,
    remove_strings,
)
from routerace.solvers.sync.teams import Teams, empty_teams, insert_cheapest, vacancies

# The penalty of a visit that is left out, in typical costs of a move, and how it changes in an iteration.
FIRST_PENALTY, LEAST_PENALTY, MOST_PENALTY = 10.0, 3.0, 1e9
PENALTY_GROWTH, PENALTY_DECAY = 1.001, 0.99999
_OPERATORS = ("string_removal", "tail_exchange")


class SisrParameters(Parameters):
    mean_removed: float = tunable(10.0, "Mean number of stops to remove", (4, 25), ge=1, le=10_000)
    longest_string: int = tunable(10, "Most stops to remove from one route", (3, 30), ge=1, le=10_000)
    split_rate: float = tunable(0.5, "Chance that a string leaves a block in its middle", (0, 1), ge=0, le=1)
    time_rate: float = tunable(0.4, "Chance that strings are near in time, not in space", (0, 1), ge=0, le=1)
    team_rate: float = tunable(
        0.5, "Chance that teams are removed whole, not member by member", (0, 1), ge=0, le=1
    )
    partner_rate: float = tunable(0.7, "Chance that linked visits are removed together", (0, 1), ge=0, le=1)
    cross_rate: float = tunable(0.2, "Chance that two ruined routes exchange tails", (0, 0.6), ge=0, le=1)
    blink_rate: float = tunable(0.02, "Chance that an insertion overlooks a place", (0, 0.2), ge=0, le=0.9)
    new_route_rate: float = tunable(0.05, "Chance that a repair opens a route first", (0, 0.3), ge=0, le=1)
    first_temperature: float = tunable(
        1.0, "First temperature, in typical costs of a move", (0.1, 5), log=True, gt=0, le=1e6
    )
    last_temperature: float = tunable(
        0.03, "Last temperature, likewise", (0.003, 0.1), log=True, gt=0, le=1e6
    )
    cooling_length: float = tunable(
        30.0,
        "Most iterations of one cooling, over the squared number of visits; the search then reheats",
        (3, 1000),
        log=True,
        gt=0,
        le=1e9,
    )


class Search(Struct):
    current: Plan
    candidate: Plan
    strings: Strings
    teams: Teams
    random: Random
    tally: Tally
    orders: Floats2
    """By order and visit: the key by which removed visits are sorted."""
    pool: Ints
    keys: Floats
    penalty: Floats
    """By visit, in units."""
    cross_rate: float
    new_route_rate: float
    first_temperature: float
    last_temperature: float
    cooling_length: float
    unit: float = 0.0
    """The typical cost of a move; zero until there is a first plan."""
    energy: float = 0.0
    """Of the current plan, without its penalties."""
    cooling_began: int = 0
    cooling_began_at: float = 0.0


def _orders(problem: Problem) -> Floats2:
    """SISR's orders, by demand and by distance from the depot, and some that suit windows and ties."""
    leader = problem.first_point[:-1]
    depot = problem.exit[problem.points + np.minimum(problem.first_vehicle[leader], problem.vehicles - 1)]
    away = problem.distance[depot, problem.entry[leader]]
    opens, closes = problem.floor[FORWARD, leader], -problem.floor[BACKWARD, leader]
    work = problem.duration[leader] / problem.share[leader]
    ties = np.diff(problem.first_tie)[leader]
    keys = [-problem.demand[leader], -work, -away, away, closes - opens, opens, -closes, -ties]
    if problem.has_lateness:
        keys += [problem.due[leader], -problem.late_rate[leader]]
    # As whole ranks, so that a random fraction breaks ties and nothing else.
    ranks = [np.unique(key, return_inverse=True)[1] for key in keys]
    return np.array([np.zeros(len(leader))] * 3 + ranks, float)


@kernel
def _open_route(problem: Problem, plan: Plan, random: Random, point: int) -> None:
    """Put a point alone in an idle vehicle, which cheapest insertion seldom does where routes are long."""
    first, count = problem.first_vehicle[point], problem.stop_vehicle[point] - problem.first_vehicle[point]
    offset = below(random, count)
    for turn in range(count):
        vehicle = first + (offset + turn) % count
        if is_idle(problem, plan, vehicle) and can_take(problem, plan, vehicle, point):
            insert(problem, plan, point, problem.points + vehicle)
            return


@kernel
def _recreate(problem: Problem, search: Search, record: Record, allowance: float) -> float:
    """Insert the unrouted visits in one of the orders. Returns the penalty of those left out."""
    plan, random, count = search.candidate, search.random, 0
    order = search.orders[below(random, len(search.orders))]
    for visit in range(len(order)):
        if vacancies(problem, plan, visit) > 0:
            search.pool[count], search.keys[count] = visit, order[visit] + uniform(random)
            count += 1
    sort_by(search.pool, search.keys, count)
    search.teams.gaps.caution = uniform(random)
    first = problem.first_point[search.pool[0]]
    if count > 0 and problem.share[first] == 1.0 and uniform(random) < search.new_route_rate:
        _open_route(problem, plan, random, first)
    penalty = 0.0
    for visit in search.pool[:count]:
        if vacancies(problem, plan, visit) == 0:
            continue
        if not insert_cheapest(problem, plan, search.teams, random, visit):
            penalty += search.penalty[visit] * search.unit
        if record.halted or penalty > allowance:
            return math.inf
    return penalty


@kernel
def _energy(problem: Problem, plan: Plan, record: Record) -> float:
    """The objective with its tie-breaks. For fairness that is the deviation of all workloads."""
    objective, tie_break = price(problem, plan)
    keep_if_best(record, plan, objective)
    if problem.fairness > 0.0:
        total, squares = 0.0, 0.0
        for workload in plan.workload:
            total, squares = total + workload, squares + workload * workload
        tie_break += problem.fairness * math.sqrt(max(0.0, squares - total * total / problem.vehicles))
    return objective + tie_break


@kernel
def _adapt_penalties(problem: Problem, search: Search) -> float:
    """Raise the penalties of the visits that are left out and lower the rest. Returns the current plan's."""
    total = 0.0
    for visit in range(len(search.penalty)):
        search.penalty[visit] = max(LEAST_PENALTY, search.penalty[visit] * PENALTY_DECAY)
    if search.current.unrouted > 0:
        for visit in range(len(search.penalty)):
            if search.current.vehicle[problem.first_point[visit]] == UNROUTED:
                search.penalty[visit] = min(MOST_PENALTY, search.penalty[visit] * PENALTY_GROWTH)
                total += search.penalty[visit]
    return total * search.unit


@kernel
def _heat(search: Search, iteration: int, progress: float) -> float:
    """A cooling ends after its length, or sooner with the budget; the next then begins."""
    by_length = (iteration - search.cooling_began) / search.cooling_length
    by_budget = (progress - search.cooling_began_at) / max(1e-9, 1.0 - search.cooling_began_at)
    if by_length >= 1.0:
        search.cooling_began, search.cooling_began_at = iteration, progress
    phase = max(by_length, by_budget)
    return search.unit * temperature(search.first_temperature, search.last_temperature, phase)


@kernel
def _advance(problem: Problem, search: Search, record: Record, piece: Slice) -> None:
    current, candidate = search.current, search.candidate
    for iteration in range(piece.first, piece.stop):
        if record.halted:
            return
        record.iterations += 1
        heat = _heat(search, iteration, piece.origin + iteration * piece.step)
        current_penalty = _adapt_penalties(problem, search)
        slack = current_penalty + tolerance(search.random, heat)
        remove_strings(problem, candidate, search.strings, search.random)
        energy = penalty = math.inf
        sound = retime(problem, candidate)  # a short cut can take longer, where distances are no metric
        crossing = sound and uniform(search.random) < search.cross_rate
        if crossing:
            sound = cross_cuts(problem, candidate, search.strings, search.random)
        if sound:
            penalty = _recreate(problem, search, record, slack + FIRST_PENALTY * search.unit)
        if penalty < math.inf:
            energy = _energy(problem, candidate, record)
        if search.unit == 0.0:
            search.unit, search.energy = typical_cost(problem, candidate), math.inf
        note_use(search.tally, int(crossing), is_below(energy + penalty, search.energy + current_penalty))
        accepted = energy + penalty < search.energy + slack
        if accepted:
            copy_plan(candidate, current)
            search.energy = energy
        else:
            copy_plan(current, candidate)
        note_trial(search.tally, current.unrouted == 0, accepted)


def anneal(
    problem: Problem,
    parameters: SisrParameters,
    context: Context,
    budget: Budget | None = None,
    any_will_do: bool = False,
) -> Record:
    visits = len(problem.first_point) - 1
    strings = Strings(
        neighbours=blank_neighbours(problem),
        mean_removed=parameters.mean_removed,
        longest=parameters.longest_string,
        split_rate=parameters.split_rate,
        time_rate=parameters.time_rate,
        team_rate=parameters.team_rate,
        partner_rate=parameters.partner_rate,
        route=np.zeros(problem.points, np.int64),
        cuts=np.zeros(problem.vehicles, np.int64),
        ruined=np.zeros(problem.vehicles, bool),
    )
    search = Search(
        current=empty_plan(problem),
        candidate=empty_plan(problem),
        strings=strings,
        teams=empty_teams(problem, parameters.blink_rate, smooth_fairness=True),
        random=seeded(context.seed),
        tally=new_tally(len(_OPERATORS)),
        orders=_orders(problem),
        pool=np.zeros(visits, np.int32),
        keys=np.zeros(visits),
        penalty=np.full(visits, FIRST_PENALTY),
        cross_rate=parameters.cross_rate,
        new_route_rate=parameters.new_route_rate,
        first_temperature=parameters.first_temperature,
        last_temperature=parameters.last_temperature,
        cooling_length=max(100.0, parameters.cooling_length * visits**2),
    )

    def advance(record: Record, piece: Slice) -> None:
        # The first slice is one iteration, which has nothing to ruin. So a first plan need not wait for these.
        if piece.first == 1:
            find_neighbours(problem, strings.neighbours, lambda: not record.halted)
        _advance(problem, search, record, piece)

    record = run_slices(context, problem, advance, budget, any_will_do)
    hand_in(search.tally, _OPERATORS, context.counts)
    return record


def solve(instance: SyncInstance, parameters: SisrParameters, context: Context) -> Outcome:
    problem = build_problem(instance)
    return outcome_of(context, problem, anneal(problem, parameters, context))


SOLVER = Solver(
    name="sisr",
    summary="Ruin and recreate by string removals, with whole teams inserted at once",
    parameters=SisrParameters,
    solve=solve,
    warm_up=lambda: rehearse(solve, SisrParameters()),
    compiles=True,
)
