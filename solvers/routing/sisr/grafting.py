"""Putting some of a mate's routes into the plan, and taking out the visits that they double."""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import available
from routerace.solvers.routing.core.edits import rebuild, rewrite, strike
from routerace.solvers.routing.core.plan import (
    assign,
    free_slot,
    lead_of,
    member_served,
    periods_visited,
    position,
)
from routerace.solvers.routing.core.segments import excess
from routerace.solvers.routing.sisr.ledger import fleet_size
from routerace.solvers.routing.sisr.ruin import dissolve, evict, take_out
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import mark


@kernel(inline=True)
def is_displaced(search: Search, ours: int) -> bool:
    """Whether the given routes have most of the visits of one of the plan's."""
    return 2 * search.mate.shared[ours] > search.plan.size[ours]


@kernel
def graft(search: Search) -> bool:
    """Put the given routes in, and what they displace out. False if that breaks a limit that has no price."""
    problem, plan, mate = search.problem, search.plan, search.mate
    given = mate.given.items[: mate.given.count]
    for ours in mate.crossed.items[: mate.crossed.count]:
        if is_displaced(search, ours):
            dissolve(search, ours)
    for route in given:
        for stop in mate.plan[mate.first[route] : mate.end[route]]:
            if stop >= problem.depots:
                _take_out_doubles(search, lead_of(problem, stop))
    for ours in search.touched.items[: search.touched.count]:
        if plan.size[ours]:
            rebuild(problem, plan, ours)
    for route in given:
        if not _add_route(search, route):
            return False
    if problem.has.requests or problem.has.ties:
        for ours in search.touched.items[: search.touched.count]:
            evict(search, ours)
    _forget_served(search)
    for period in range(problem.periods):
        for resource in range(len(problem.stock)):
            if excess(plan.in_use[period, resource], problem.stock[resource]):
                return False
    return not search.goal.count_vehicles or fleet_size(plan, NONE, NONE) <= search.goal.fleet_limit


@kernel(inline=True)
def _take_out_doubles(search: Search, request: int) -> None:
    """A request that comes along also brings its periods, and its member if it is a group."""
    problem, plan, mate = search.problem, search.plan, search.mate
    client = member_served(problem, plan, request) if problem.has.requests else request
    mark(search.removed, request)
    for period in range(problem.periods if client != NONE else 0):
        ours, theirs = plan.route_of[client, period], mate.route_of[client, period]
        if ours != NONE and (theirs == NONE or mate.given.has[theirs]):
            mark(search.touched, ours)
            take_out(search, ours, position(plan, ours, client))


@kernel(inline=True)
def _add_route(search: Search, route: int) -> bool:
    """False if there is no vehicle for it."""
    problem, plan, mate = search.problem, search.plan, search.mate
    vehicle, period, first = mate.vehicle[route], mate.period[route], mate.first[route]
    slot = (
        free_slot(plan) if available(problem, plan, vehicle, period) or _free_vehicle(search, route) else NONE
    )
    if slot == NONE:
        return False
    mark(search.touched, slot)
    mark(mate.crossed, slot)
    mate.shared[slot] = -1
    assign(problem, plan, slot, vehicle, period)
    rewrite(problem, plan, slot, mate.plan[first - 1 :], mate.end[route] - first)
    return True


@kernel
def _free_vehicle(search: Search, route: int) -> bool:
    """For a given route, dissolve the one of its period and kind that shared the most with them all."""
    problem, plan, mate = search.problem, search.plan, search.mate
    period, kind = mate.period[route], problem.fleet.kind[mate.vehicle[route]]
    chosen, most = NONE, -1
    for ours in range(plan.slots):
        alike = (
            plan.size[ours] and plan.period[ours] == period and problem.fleet.kind[plan.vehicle[ours]] == kind
        )
        if alike and mate.shared[ours] > most:
            chosen, most = ours, mate.shared[ours]
    if chosen == NONE:
        return False
    dissolve(search, chosen)
    if problem.has.ties and plan.size[chosen]:  # its fixed beginning, which the given route has too
        for place in range(1, plan.size[chosen] + 1):
            strike(plan, chosen, place)
        rebuild(problem, plan, chosen)
    return True


@kernel(inline=True)
def _forget_served(search: Search) -> None:
    """Leave among the removed only the requests that lack a visit, or that had none before."""
    problem, removed, count = search.problem, search.removed, 0
    for index in range(removed.count):
        request, whole = removed.items[index], False
        held = periods_visited(problem, search.plan, request)
        for pattern in problem.patterns[problem.first_pattern[request] : problem.first_pattern[request + 1]]:
            whole |= pattern == held
        removed.has[request] = not whole or search.absences.absent[request]
        removed.items[count] = request
        count += removed.has[request]
    removed.count = count
