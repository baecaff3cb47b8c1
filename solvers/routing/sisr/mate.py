"""Which visits and legs of a mate correspond to those of the plan, in whatever period."""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.plan import position
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import clear, mark


@kernel
def study_mate(search: Search) -> None:
    """Note where its visits are, and how many legs of each route the plan lacks."""
    problem, plan, mate, head, routes = search.problem, search.plan, search.mate, 0, 0
    clear(mate.unlike)
    clear(mate.changed)
    for client in range(problem.places):
        for period in range(problem.periods):
            mate.route_of[client, period] = NONE
    while head < len(mate.plan):
        mate.period[routes], mate.vehicle[routes] = mate.plan[head], mate.plan[head + 1]
        mate.first[routes], mate.end[routes] = head + 3, head + 3 + mate.plan[head + 2]
        for stop in mate.plan[mate.first[routes] : mate.end[routes]]:
            if stop >= problem.depots:
                mate.route_of[stop, mate.period[routes]] = routes
        head, routes = mate.end[routes], routes + 1
    for client in range(problem.places):
        _match_visits(search, client)
    for route in range(routes):
        mate.new_legs[route], before = 0, problem.fleet.depot[mate.vehicle[route]]
        for stop in mate.plan[mate.first[route] : mate.end[route]]:
            if stop >= problem.depots:
                ours = our_route(search, stop, mate.period[route])
                place = 0 if ours == NONE else position(plan, ours, stop)
                if place == 0 or (
                    plan.stops[ours, place - 1] != before and plan.stops[ours, place + 1] != before
                ):
                    mate.new_legs[route] += 1
                    mark(mate.unlike, route)
            before = stop


@kernel(inline=True)
def _match_visits(search: Search, client: int) -> None:
    """Visits in the same period correspond, and the others do in their order."""
    mate, ours, theirs = search.mate, search.plan.route_of[client], search.mate.route_of[client]
    periods, other = search.problem.periods, 0
    for period in range(periods):
        mate.our_period[client, period] = mate.its_period[client, period] = period
    for period in range(periods):
        if ours[period] != NONE and theirs[period] == NONE:
            while other < periods and (theirs[other] == NONE or ours[other] != NONE):
                other += 1
            if other < periods:
                mate.its_period[client, period], mate.our_period[client, other] = other, period
                other += 1


@kernel(inline=True)
def our_route(search: Search, stop: int, period: int) -> int:
    """The plan's route with the visit that corresponds to the mate's in this period, or NONE."""
    return search.plan.route_of[stop, search.mate.our_period[stop, period]]


@kernel(inline=True)
def its_route(search: Search, stop: int, period: int) -> int:
    """The reverse of `our_route`."""
    return search.mate.route_of[stop, search.mate.its_period[stop, period]]
