"""The cheapest two places in a route for a pickup and its delivery."""

import math

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.insertion import head_with, shipment_change
from routerace.solvers.routing.core.segments import NO_TIMING, leg_time, then_visit
from routerace.solvers.routing.sisr.bounds import bound_places, next_least
from routerace.solvers.routing.sisr.options import blinks, exact_price, offer
from routerace.solvers.routing.sisr.state import Search

_PICKUP, _DELIVERY, _DELIVERY_ONWARDS = range(3)


@kernel
def try_shipment(search: Search, pickup: int, route: int) -> None:
    """Places for the pickup are taken in the order of their bounds. A pair costs at least what each half would
    alone and, unless they follow each other, about the sum of that."""
    plan, bounds, options = search.plan, search.placing.bounds, search.options
    size, period = plan.size[route], plan.period[route]
    least = math.inf
    for half in range(2):
        least = bound_places(
            search,
            search.problem.requests.partner[pickup] if half == 0 else pickup,
            route,
            0.0,
            bounds[1 - half],
        )
        if least >= options.cost[period]:
            return
    onwards = math.inf
    for place in range(size, -1, -1):
        bounds[_DELIVERY_ONWARDS, place] = onwards = min(onwards, bounds[_DELIVERY, place])
    while least < options.cost[period]:
        place = lanes.tag_of(least)
        if bounds[_DELIVERY_ONWARDS, place] < options.cost[period] and not blinks(search):
            _try_deliveries(search, pickup, route, place, least)
        least = next_least(bounds[_PICKUP], size + 1, place)


@kernel(inline=True)
def _try_deliveries(search: Search, pickup: int, route: int, place: int, bound: float) -> None:
    problem, plan, bounds, options = search.problem, search.plan, search.placing.bounds, search.options
    vehicle, period, last = plan.vehicle[route], plan.period[route], pickup
    head = head_with(problem, plan, route, place, pickup) if problem.windows else NO_TIMING
    for later in range(place, plan.size[route] + 1):
        if later > place:
            stop = plan.stops[route, later]
            if stop < problem.depots or bound + bounds[_DELIVERY_ONWARDS, later] >= options.cost[period]:
                return
            if problem.windows:
                head, last = (
                    then_visit(problem, vehicle, head, leg_time(problem, vehicle, last, stop), stop),
                    stop,
                )
        if bounds[_DELIVERY, later] + (bound if later > place else 0.0) < options.cost[period]:
            change = shipment_change(problem, plan, route, place, later, pickup, head)
            cost = exact_price(search, route, pickup, (place, later), change, 0.0)
            if cost < options.cost[period] and not blinks(search):
                offer(search, period, cost, (pickup, route, place, later))
