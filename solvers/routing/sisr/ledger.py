"""Keeping or undoing what an iteration changed, and the totals and the best plan that go with that."""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.plan import Plan, copy_route, is_absent, roll_back, violates
from routerace.solvers.routing.core.pricing import violations_of
from routerace.solvers.routing.sisr.balance import idle_vehicles, longest_route, plan_price, spread_cost
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import clear, mark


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
    if not search.goal.count_vehicles:
        return True
    return fleet_size(search.plan, period, search.problem.fleet.kind[vehicle]) <= search.goal.fleet_limit


@kernel(inline=True)
def violations(search: Search) -> int:
    """Of the accepted plan, counting each kind once for each route."""
    count = 0
    for violation in range(violations_of(search.problem)):
        count += search.ledger.violating[violation]
    return count


@kernel(inline=True)
def is_feasible(search: Search) -> bool:
    return search.ledger.missing + violations(search) == 0


@kernel(inline=True)
def route_worsening(search: Search) -> float:
    """What the changed routes add to the penalised cost."""
    plan, accepted, total = search.plan, search.accepted, 0.0
    for route in search.touched.items[: search.touched.count]:
        total += plan.cost[route] - accepted.cost[route]
    for violation in range(violations_of(search.problem)):
        more = 0.0
        for route in search.touched.items[: search.touched.count]:
            more += plan.violations[violation, route] - accepted.violations[violation, route]
        total += search.weights[violation] * more
    return total


@kernel(inline=True)
def newly_absent(search: Search, request: int) -> int:
    """1 if the changed plan has lost the request, -1 if it has gained it."""
    return int(is_absent(search.problem, search.plan, request)) - int(search.absences.absent[request])


@kernel
def worsening(search: Search) -> float:
    """What the changes add to the penalised cost, with absences and balance."""
    more = 0.0
    for request in search.removed.items[: search.removed.count]:
        more += newly_absent(search, request) * search.absences.cost[request]
    if search.has.balance:
        more += plan_price(search, search.plan) - plan_price(search, search.accepted)
    return route_worsening(search) + more


@kernel
def keep(search: Search) -> None:
    problem, plan, accepted, ledger = search.problem, search.plan, search.accepted, search.ledger
    for route in search.touched.items[: search.touched.count]:
        ledger.cost += plan.cost[route] - accepted.cost[route]
        for violation in range(violations_of(problem)):
            ledger.violating[violation] += int(plan.violations[violation, route] > 0)
            ledger.violating[violation] -= int(accepted.violations[violation, route] > 0)
        copy_route(problem, plan, accepted, route)
        mark(search.best.stale, route)
    for request in search.removed.items[: search.removed.count]:
        change = newly_absent(search, request)
        if change:
            search.absences.absent[request] = change > 0
            count_absence(search, request, change)
    clear(search.touched)
    clear(search.removed)


@kernel(inline=True)
def count_absence(search: Search, request: int, change: int) -> None:
    ledger, requests = search.ledger, search.problem.requests
    ledger.cost += change * requests.prize[request]
    ledger.lost += change * requests.weight[request]
    ledger.unserved += change
    ledger.missing += change * (not requests.optional[request])


@kernel
def undo(search: Search) -> None:
    roll_back(search.problem, search.plan, search.accepted, search.touched)
    clear(search.removed)


@kernel
def record_if_best(search: Search) -> None:
    """Make the changed plan the best, if it is feasible and better, whether or not it will be kept."""
    problem, plan, accepted, best = search.problem, search.plan, search.accepted, search.best
    cost, lost, faults = search.ledger.cost, search.ledger.lost, violations(search) + search.ledger.missing
    for route in search.touched.items[: search.touched.count]:
        if violates(plan, route):
            return
        cost += plan.cost[route] - accepted.cost[route]
        for violation in range(violations_of(problem)):
            faults -= int(accepted.violations[violation, route] > 0)
    for request in search.removed.items[: search.removed.count]:
        change = newly_absent(search, request)
        if change:
            cost += change * problem.requests.prize[request]
            lost += change * problem.requests.weight[request]
            faults += change * (not problem.requests.optional[request])
    if faults:
        return
    rank = (
        float(fleet_size(plan, NONE, NONE))
        if search.goal.count_vehicles
        else lost * search.goal.count_unserved
    )
    if problem.has.balance:
        if idle_vehicles(problem, plan):
            return
        cost += spread_cost(problem, plan)
        rank = longest_route(problem, plan) if problem.balances.longest else rank
    if rank < best.rank or (rank == best.rank and cost < best.cost * (1 - 1e-12)):
        best.rank, best.cost = rank, cost
        best.improvements += 1
        for route in search.touched.items[: search.touched.count]:
            mark(best.stale, route)
        for route in best.stale.items[: best.stale.count]:
            copy_route(problem, plan, best.plan, route)
        clear(best.stale)
        for route in search.touched.items[: search.touched.count]:
            mark(best.stale, route)


@kernel
def take_stock(search: Search) -> None:
    """Add up afresh what is otherwise kept by differences."""
    plan, problem = search.accepted, search.problem
    cost, stops, trips = 0.0, 0, 0
    for route in range(plan.slots):
        cost, stops, trips = cost + plan.cost[route], stops + plan.size[route], trips + plan.trips[route]
    for request in range(problem.depots, problem.places if search.ledger.unserved else 0):
        cost += problem.requests.prize[request] * search.absences.absent[request]
    search.ledger.cost, search.ledger.mean_route = cost, max(1.0, stops / max(1, trips))
