"""The limits that no penalty can buy off: who may go on which route, and where in it."""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.plan import LAST_LINEHAUL, Plan, position
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.requests import AFTER, APART, BEFORE
from routerace.solvers.routing.core.rows import allows
from routerace.solvers.routing.core.segments import excess


@kernel(inline=True)
def available(problem: Problem, plan: Plan, vehicle: int, period: int) -> bool:
    fleet = problem.fleet
    kind = fleet.kind[vehicle]
    return plan.used[period, kind] < fleet.count[kind] and fleet.periods[vehicle] >> period & 1 == 1


@kernel
def has_renewables(problem: Problem, plan: Plan, client: int, route: int, period: int) -> bool:
    """Whether a route, or a new one if `route` is NONE, can get hold of what the client needs."""
    for resource in range(len(problem.stock)):
        more = problem.needs[client, resource] - (0.0 if route == NONE else plan.holds[route, resource])
        if problem.renewable[resource] and excess(
            plan.in_use[period, resource] + more, problem.stock[resource]
        ):
            return False
    return True


@kernel
def has_consumables(problem: Problem, plan: Plan, client: int, visits: int) -> bool:
    for resource in range(len(problem.stock)):
        total = plan.in_use[0, resource] + visits * problem.needs[client, resource]
        if not problem.renewable[resource] and excess(total, problem.stock[resource]):
            return False
    return True


@kernel
def keeps_ties(problem: Problem, plan: Plan, client: int, route: int, period: int) -> bool:
    """Whether the client, and the other half of its shipment, may be on this route; on a new one if NONE."""
    requests = problem.requests
    for half in (np.int32(client), requests.partner[client]):
        for tie in (
            range(requests.first_tie[half], requests.first_tie[half + 1]) if half != NONE else range(0)
        ):
            other = plan.route_of[requests.ties[tie, 0], period]
            if other != NONE and (other == route) == (requests.ties[tie, 1] == APART):
                return False
    return True


@kernel(inline=True)
def stops_needed(problem: Problem, client: int) -> int:
    return 2 if problem.has.requests and problem.requests.partner[client] != NONE else 1


@kernel(inline=True)
def may_join(problem: Problem, plan: Plan, client: int, route: int) -> bool:
    if problem.has.ties and not keeps_ties(problem, plan, client, route, plan.period[route]):
        return False
    return (
        plan.size[route] + stops_needed(problem, client) <= problem.route_room
        and allows(problem, client, plan.vehicle[route])
        and (len(problem.stock) == 0 or has_renewables(problem, plan, client, route, plan.period[route]))
    )


@kernel(inline=True)
def may_open(problem: Problem, plan: Plan, client: int, vehicle: int, period: int) -> bool:
    if not (available(problem, plan, vehicle, period) and allows(problem, client, vehicle)):
        return False
    if problem.has.ties and not keeps_ties(problem, plan, client, NONE, period):
        return False
    return len(problem.stock) == 0 or has_renewables(problem, plan, client, NONE, period)


@kernel(inline=True)
def may_reload(problem: Problem, plan: Plan, route: int, stops: int = 1) -> bool:
    """Whether the route has room for one more trip of so many stops."""
    return (
        plan.trips[route] < problem.fleet.max_trips[plan.vehicle[route]]
        and plan.size[route] + stops < problem.route_room
    )


@kernel(inline=True)
def pinned_stops(problem: Problem, plan: Plan, route: int) -> int:
    """How many stops at the beginning of a driven route are fixed."""
    if problem.has.ties:
        return problem.requests.beginning[problem.fleet.kind[plan.vehicle[route]], plan.period[route]]
    return 0


@kernel
def places_in_order(problem: Problem, plan: Plan, client: int, route: int) -> tuple[int, int]:
    """The first and the last stop after which its ties and the route's fixed beginning let a client go."""
    requests, first, last = problem.requests, pinned_stops(problem, plan, route), int(plan.size[route])
    for tie in range(requests.first_tie[client], requests.first_tie[client + 1]):
        other, rule = requests.ties[tie, 0], requests.ties[tie, 1]
        if rule == AFTER and plan.route_of[other, plan.period[route]] == route:
            first = max(first, position(plan, route, other))
        elif rule == BEFORE and plan.route_of[other, plan.period[route]] == route:
            last = min(last, position(plan, route, other) - 1)
    return first, last


@kernel(inline=True)
def places_open(problem: Problem, plan: Plan, client: int, route: int) -> tuple[int, int]:
    """As `places_in_order`, and with a single trip also on the right side of the backhauls."""
    first, last = 0, int(plan.size[route])
    if problem.has.ties:
        first, last = places_in_order(problem, plan, client, route)
    if problem.has.bars and not problem.trips:
        turn = int(plan.more[route, LAST_LINEHAUL])
        return (max(first, turn), last) if problem.network.backhaul[client] else (first, min(last, turn))
    return first, last
