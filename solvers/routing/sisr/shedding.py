"""Fewest vehicles: doing without one more, knowing when to stop, and holding on to a fleet that was hard to reach."""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.plan import roll_back
from routerace.solvers.routing.core.pricing import violations_of
from routerace.solvers.routing.sisr.ledger import fleet_size, is_feasible, keep
from routerace.solvers.routing.sisr.ruin import dissolve
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import mark

_PATIENCE = 0.7
"""The share of the time for shedding that may pass with no progress while one request is out; less, the more are."""
_ASTRAY = 10
"""Iterations for each place, none of them feasible, after which a search goes back to its best plan."""


@kernel
def is_worth_shedding(search: Search, progress: float) -> bool:
    goal, missing = search.goal, search.ledger.missing
    if missing == 0:
        return fleet_size(search.plan, NONE, NONE) > goal.fleet_floor or not is_feasible(search)
    if missing < goal.least_missing:
        goal.least_missing, goal.last_progress = missing, progress
    return progress - goal.last_progress < _PATIENCE / goal.least_missing**1.5


@kernel(inline=True)
def hold_fleet(search: Search) -> None:
    """With the fewest vehicles, feasible plans can be so rare that penalties alone never lead back to one."""
    goal = search.goal
    goal.astray = 0 if is_feasible(search) else goal.astray + 1
    if goal.astray > _ASTRAY * search.problem.places and search.best.rank <= goal.fleet_limit:
        _return_to_best(search)


@kernel
def _return_to_best(search: Search) -> None:
    problem, plan = search.problem, search.plan
    for violation in range(violations_of(problem)):
        if search.ledger.violating[violation]:
            search.weights[violation] = max(search.weights[violation], 10 * search.penalties.base[violation])
    for route in range(plan.slots):
        mark(search.touched, route)
    roll_back(problem, plan, search.best.plan, search.touched)
    for route in range(plan.slots):
        mark(search.touched, route)
    for request in range(problem.depots, problem.places):
        mark(search.removed, request)
    keep(search)


@kernel
def shed_vehicle(search: Search) -> bool:
    """Do without one vehicle: in each period that needs all of its type, a small route is dissolved."""
    problem, plan = search.problem, search.plan
    size, smallest = fleet_size(plan, NONE, NONE), _smallest_route(search, NONE, NONE)
    if size <= search.goal.fleet_floor or smallest == NONE:
        return False
    kind = problem.fleet.kind[plan.vehicle[smallest]]
    peak = 0
    for period in range(problem.periods):
        peak = max(peak, plan.used[period, kind])
    for period in range(problem.periods):
        route = _smallest_route(search, period, kind) if plan.used[period, kind] == peak else NONE
        if route != NONE:
            dissolve(search, route)
    search.goal.fleet_limit, search.goal.least_missing = size - 1, problem.places
    return True


@kernel
def _smallest_route(search: Search, period: int, kind: int) -> int:
    """Among those with no locked client."""
    plan, smallest = search.plan, NONE
    for route in range(plan.slots):
        if plan.size[route] == 0:
            continue
        wanted = period == NONE or (
            plan.period[route] == period and search.problem.fleet.kind[plan.vehicle[route]] == kind
        )
        if search.has.ties:
            for stop in plan.stops[route, 1 : plan.size[route] + 1]:
                wanted &= not search.problem.requests.locked[stop]
        if wanted and (smallest == NONE or plan.size[route] < plan.size[smallest]):
            smallest = route
    return smallest
