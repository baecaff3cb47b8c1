"""The state of one search, and undoing or keeping what an iteration changed."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.plan import (
    NONE,
    Plan,
    Weights,
    copy_route,
    is_absent,
    roll_back,
    violates,
)
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.search.marks import Marked, clear, mark
from routerace.solvers.search.random import Random
from routerace.solvers.search.tally import Tally
from routerace.solvers.structs import Flags, Floats, Floats2, Ints, Longs, Struct

OPERATORS = ("string_removal", "tail_exchange", "vehicle_change", "trip_exchange", "vehicle_shedding")
"""How an iteration begins. The three in the middle are mostly followed by a string removal too."""
STRING_REMOVAL, TAIL_EXCHANGE, VEHICLE_CHANGE, TRIP_EXCHANGE, VEHICLE_SHEDDING = range(len(OPERATORS))


class Settings(Struct):
    """See `SisrParameters`. Temperatures are in units of cost here."""

    removed: float
    max_string: float
    split_rate: float
    blink_spacing: float
    near_clients: int
    reach: float
    toll: float
    mending_rate: float
    opening_rate: float
    exchange_rate: float
    feasible_share: float
    crossed: int
    hot: float = 1.0
    cold: float = 1.0


class Search(Struct):
    problem: Problem
    settings: Settings
    random: Random
    weights: Weights
    tally: Tally
    plan: Plan
    """Being changed; like `accepted` between iterations. Only this one keeps `route_of`."""
    accepted: Plan
    best: Plan
    touched: Marked
    """The routes in which `plan` differs from `accepted`."""
    stale: Marked
    """The routes in which `accepted` differs from `best`."""
    seen: Marked
    removed: Marked
    focus: Ints
    """The clients around which ruins start."""
    allowance: float = math.inf
    """The most that this iteration may add to the penalised cost."""
    absent: Flags
    """The clients that `accepted` does not serve."""
    absence_cost: Floats
    """What the search charges for leaving each client out."""
    absence_step: float
    waiting: Marked
    """The absent clients, as of the last review."""
    keys: Floats
    row: Ints
    candidates: Ints
    stamps: Longs
    """The `stamp` of the last insertion that looked at each route. The first stands for route NONE."""
    stamp: int = 0
    bounds: Floats
    exact_bounds: bool
    lengths: Floats2
    """To the client at hand from each stop of a route, and on to the next."""
    option_cost: Floats
    """The best way to visit the client at hand in each period, with `option_route` and `option_place`."""
    option_route: Ints
    option_place: Ints
    depot_distance: Floats
    near_cost: Floats
    """What it costs to drive to the farthest of a client's near neighbours."""
    cost: float
    """Of `accepted`, as are the next four: routes and lost prizes, without penalties."""
    unserved: int
    missing: int
    """Unserved clients that are not optional."""
    overloaded: int = 0
    late: int = 0
    mean_route: float = 1.0
    best_rank: float
    best_cost: float
    improvements: int = 0
    count_unserved: bool
    count_vehicles: bool
    fleet_limit: int
    fleet_floor: int
    """A lower bound on the fleet. The search sheds vehicles while `shedding` is set."""
    shedding: bool = False
    within_load: int = 0
    """Iterations since the last review that ended with no overload; `within_time` likewise."""
    within_time: int = 0
    base_load: float = 1.0
    """The weights at the start, around which the adapted ones are bounded."""
    base_time: float = 1.0
    wide: bool = False
    """Whether this iteration tries every route, and not just the near ones."""
    thrifty: bool = False
    """Whether this iteration opens a route only for a client that has no other place."""
    resizing: bool = False
    """Whether this iteration lets an insertion move a route to a larger vehicle."""


@kernel
def fleet_size(plan: Plan, period: int, kind: int) -> int:
    """The vehicles to own, if one more of `kind` drove in `period`. Pass NONE for none more."""
    total = 0
    for each in range(plan.used.shape[1]):
        peak = 0
        for day in range(plan.used.shape[0]):
            peak = max(peak, plan.used[day, each] + (day == period and each == kind))
        total += peak
    return total


@kernel(inline=True)
def within_fleet_limit(search: Search, period: int, vehicle: int) -> bool:
    if not search.count_vehicles:
        return True
    return fleet_size(search.plan, period, search.problem.fleet.kind[vehicle]) <= search.fleet_limit


@kernel(inline=True)
def route_worsening(search: Search) -> float:
    """What the changed routes add to the penalised cost."""
    plan, accepted = search.plan, search.accepted
    cost = overload = late = 0.0
    for route in search.touched.items[: search.touched.count]:
        cost += plan.cost[route] - accepted.cost[route]
        overload += plan.overload[route] - accepted.overload[route]
        late += plan.late[route] - accepted.late[route]
    return cost + search.weights.load * overload + search.weights.time * late


@kernel
def keep(search: Search) -> None:
    problem, plan, accepted = search.problem, search.plan, search.accepted
    for route in search.touched.items[: search.touched.count]:
        search.cost += plan.cost[route] - accepted.cost[route]
        search.overloaded += int(plan.overload[route] > 0) - int(accepted.overload[route] > 0)
        search.late += int(plan.late[route] > 0) - int(accepted.late[route] > 0)
        copy_route(problem, plan, accepted, route)
        mark(search.stale, route)
    for client in search.removed.items[: search.removed.count]:
        change = int(is_absent(problem, plan, client)) - int(search.absent[client])
        search.absent[client] = int(search.absent[client]) + change == 1
        search.cost += change * problem.prize[client]
        search.unserved += change
        search.missing += change * (not problem.optional[client])
    clear(search.touched)
    clear(search.removed)


@kernel
def undo(search: Search) -> None:
    roll_back(search.problem, search.plan, search.accepted, search.touched)
    clear(search.removed)


@kernel
def record_if_best(search: Search) -> None:
    """Make the changed plan the best, if it is feasible and better, whether or not it will be kept."""
    problem, plan, accepted = search.problem, search.plan, search.accepted
    cost, unserved, faults = search.cost, search.unserved, search.overloaded + search.late + search.missing
    for route in search.touched.items[: search.touched.count]:
        if violates(plan, route):
            return
        cost += plan.cost[route] - accepted.cost[route]
        faults -= int(accepted.overload[route] > 0) + int(accepted.late[route] > 0)
    for client in search.removed.items[: search.removed.count]:
        change = int(is_absent(problem, plan, client)) - int(search.absent[client])
        cost, unserved = cost + change * problem.prize[client], unserved + change
        faults += change * (not problem.optional[client])
    if faults:
        return
    rank = fleet_size(plan, NONE, NONE) if search.count_vehicles else unserved * search.count_unserved
    if rank < search.best_rank or (rank == search.best_rank and cost < search.best_cost * (1 - 1e-12)):
        search.best_rank, search.best_cost = rank, cost
        search.improvements += 1
        for route in search.touched.items[: search.touched.count]:
            mark(search.stale, route)
        for route in search.stale.items[: search.stale.count]:
            copy_route(problem, plan, search.best, route)
        clear(search.stale)
        for route in search.touched.items[: search.touched.count]:
            mark(search.stale, route)
