"""The cheapest place for one visit, blinking at each place now and then."""

import math

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import (
    available,
    may_join,
    may_open,
    may_reload,
    places_in_order,
    stops_needed,
)
from routerace.solvers.routing.core.insertion import (
    detour,
    overload_at,
    route_change,
    trip_change,
    visit_change,
)
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.plan import free_slot
from routerace.solvers.routing.core.pricing import LOAD
from routerace.solvers.routing.core.rows import reload_depot
from routerace.solvers.routing.core.segments import TOLERANCE, leg_length
from routerace.solvers.routing.sisr.bounds import bound_places, next_least
from routerace.solvers.routing.sisr.ledger import within_fleet_limit
from routerace.solvers.routing.sisr.options import (
    FORBIDDEN,
    NEW_ROUTE,
    blinks,
    exact_price,
    guided_price,
    offer,
)
from routerace.solvers.routing.sisr.refit import upsizing_cost
from routerace.solvers.routing.sisr.shipments import try_shipment
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.random import below, uniform

_TOUCHED_TRIED = 16
"""Ruined routes have room, so they are tried however far off; but building a first plan touches all."""
_FEW_ROUTES = 60
_RUINED, _NEAR, _LISTED = range(3)


@kernel
def find_place(search: Search, client: int, period: int, fresh: bool) -> None:
    """Make the cheapest place for a visit, or for a shipment's two, the period's option, if it is cheaper."""
    problem, plan = search.problem, search.plan
    if fresh:
        _try_fresh_start(search, client, period)
        if search.options.route[period] != NONE:
            return
    search.placing.stamp += 1
    search.placing.stamps[0] = search.placing.stamp
    for circle in range(4):
        enough = search.settings.reach * search.placing.near_cost[client] if circle == _LISTED else FORBIDDEN
        if circle >= _LISTED and not search.tactics.thorough and search.options.cost[period] < enough:
            break
        for route in search.placing.candidates[: _gather(search, client, period, circle)]:
            surcharge = load_surcharge(search, client, route)
            if surcharge >= max(search.options.cost[period], 1e-300) or not may_join(
                problem, plan, client, route
            ):
                continue
            if problem.has.requests and problem.requests.partner[client] != NONE:
                try_shipment(search, client, route)
            else:
                least = bound_places(search, client, route, surcharge, search.placing.bounds[0])
                if least < search.options.cost[period]:
                    _price_best_places(search, client, route, surcharge, least)
            if problem.trips:
                _try_new_trips(search, client, route)
    if search.tactics.thrifty and search.options.route[period] != NONE:
        return
    for vehicle in range(len(problem.fleet.kind)):
        if problem.has.wide and not available(problem, plan, vehicle, period):
            continue
        if _least_for_new_route(search, client, vehicle) < search.options.cost[period]:
            _try_new_route(search, client, period, vehicle)


@kernel(inline=True)
def _least_for_new_route(search: Search, client: int, vehicle: int) -> float:
    problem, fleet = search.problem, search.problem.fleet
    length, rate = 2 * search.placing.depot_distance[client], fleet.distance_cost[vehicle]
    if problem.has.wide:
        last = client if problem.requests.partner[client] == NONE else problem.requests.partner[client]
        length = leg_length(problem, vehicle, fleet.depot[vehicle], client) + leg_length(
            problem, vehicle, last, fleet.end[vehicle]
        )
        rate += (
            0.0
            if len(problem.network.times)
            else (fleet.driving_cost[vehicle] + fleet.time_cost[vehicle]) * fleet.pace[vehicle]
        )
    least = fleet.fixed_cost[vehicle] + rate * length
    return least - search.levels.idle_cost if problem.has.balance else least


@kernel(inline=True)
def _gather(search: Search, client: int, period: int, circle: int) -> int:
    """List the routes of a circle that are new and roughly have room.

    First come the ruined routes, which have room and so set a good mark; then the near ones. If that leaves a
    dear place, all routes follow or, where there are many, first those of all listed neighbours.
    """
    problem, plan, count = search.problem, search.plan, 0
    demand, affordable = problem.demand[client], max(0.0, search.options.cost[period]) / search.weights[LOAD]
    need = (
        -math.inf if search.tactics.resizing or demand < affordable else demand - affordable - 2 * TOLERANCE
    )
    near, many = problem.neighbours[client], plan.slots > _FEW_ROUTES * problem.periods
    if circle == _RUINED:
        for route in search.touched.items[: min(search.touched.count, _TOUCHED_TRIED)]:
            driven = (plan.size[np.uint32(route)] > 0) & (plan.period[np.uint32(route)] == period)
            count = _list(search, count, route, driven, need)
    elif circle == _NEAR or (circle == _LISTED and many):
        close = search.settings.near_clients
        for other in near[:close] if circle == _NEAR else near[close:_FEW_ROUTES]:
            count = _list(search, count, plan.route_of[np.uint32(other), period], True, need)
        if problem.has.requests and problem.requests.partner[client] != NONE and circle == _NEAR:
            for other in problem.neighbours[problem.requests.partner[client], :close]:
                count = _list(search, count, plan.route_of[np.uint32(other), period], True, need)
    else:
        for route in range(plan.slots if circle == _LISTED or many else 0):
            count = _list(search, count, route, (plan.size[route] > 0) & (plan.period[route] == period), need)
    return count


@kernel(inline=True)
def _list(search: Search, count: int, route: int, driven: bool, need: float) -> int:
    """With no branch, since the processor could not predict one."""
    fits = (
        (search.placing.stamps[np.uint32(route + 1)] != search.placing.stamp)
        & (search.plan.room[route] >= need)
        & driven
    )
    search.placing.stamps[np.uint32(route + 1)], search.placing.candidates[np.uint32(count)] = (
        search.placing.stamp,
        route,
    )
    return count + fits


@kernel
def _try_fresh_start(search: Search, client: int, period: int) -> None:
    """Try only a new trip, or a vehicle drawn at random, which greed would seldom choose."""
    problem, plan = search.problem, search.plan
    if problem.trips and uniform(search.random) < 0.7:
        for route in range(plan.slots):
            if plan.size[route] and plan.period[route] == period and may_join(problem, plan, client, route):
                _try_new_trips(search, client, route)
        return
    for _ in range(1 + below(search.random, problem.depots)):
        _try_new_route(search, client, period, below(search.random, len(problem.fleet.kind)))


@kernel
def _try_new_route(search: Search, client: int, period: int, vehicle: int) -> None:
    problem, plan = search.problem, search.plan
    if not may_open(problem, plan, client, vehicle, period):
        return
    cost = guided_price(search, NONE, client, route_change(problem, plan, vehicle, client))
    if (
        cost < search.options.cost[period]
        and within_fleet_limit(search, period, vehicle)
        and free_slot(plan) != NONE
    ):
        offer(search, period, cost, (client, NEW_ROUTE, vehicle, 0))


@kernel(inline=True)
def load_surcharge(search: Search, client: int, route: int) -> float:
    """The price of the overload that a client would add to a route of one trip."""
    problem, plan = search.problem, search.plan
    if problem.trips or problem.has.loads:
        return 0.0
    surcharge = search.weights[LOAD] * overload_at(problem, plan, route, 0, client)
    if search.tactics.resizing and surcharge > 0:
        return min(surcharge, upsizing_cost(search, route, client))
    return surcharge


@kernel(inline=True)
def _price_best_places(search: Search, client: int, route: int, surcharge: float, least: float) -> None:
    """Price a route's places in the order of their bounds, until no other can be cheaper."""
    problem, period = search.problem, search.plan.period[route]
    while least < search.options.cost[period]:
        place = lanes.tag_of(least)
        if not blinks(search):
            cost = (
                least if search.placing.exact_bounds else price_place(search, client, route, place, surcharge)
            )
            if cost < search.options.cost[period]:
                offer(search, period, cost, (client, route, place, place))
            # In the classic model without windows or reloads every cost grows with the detour.
            if cost <= least + 1e-9 * (1 + abs(least)) or not (
                problem.windows or problem.trips or problem.has.wide
            ):
                return
        least = next_least(search.placing.bounds[0], search.plan.size[route] + 1, place)


@kernel
def price_place(search: Search, client: int, route: int, place: int, surcharge: float) -> float:
    """Of a visit after the stop at `place`. Where the place has no bearing on the overload, `surcharge` is its price."""
    problem, plan = search.problem, search.plan
    overload = overload_at(problem, plan, route, place, client) if problem.trips or problem.has.loads else 0.0
    change = visit_change(
        problem, plan, route, place, client, detour(problem, plan, route, place, client, client), overload
    )
    return exact_price(search, route, client, (place, place), change, surcharge)


@kernel
def _try_new_trips(search: Search, client: int, route: int) -> None:
    problem, plan, fleet, vehicle = (
        search.problem,
        search.plan,
        search.problem.fleet,
        search.plan.vehicle[route],
    )
    period, size, stops = plan.period[route], plan.size[route], plan.stops[route]
    if not may_reload(problem, plan, route, stops_needed(problem, client)):
        return
    first, last, there = 0, int(size), 0.0
    if not problem.has.sites and stops[0] == stops[size + 1] == reload_depot(problem, vehicle, NONE):
        there = fleet.distance_cost[vehicle] * distance(problem.network, stops[0], client)
    if there * (1 + problem.network.symmetric) > max(search.options.cost[period], 0.0) and not (
        problem.has.wide and search.tactics.thorough
    ):
        return
    if problem.has.ties:
        first, last = places_in_order(problem, plan, client, route)
        if problem.requests.partner[client] != NONE:
            after, before = places_in_order(problem, plan, problem.requests.partner[client], route)
            first, last = max(first, after), min(last, before)
    for place in range(size + 2 if problem.windows or problem.has.wide else 1):
        if stops[place] < problem.depots and first <= min(place, size) <= last:
            for depot in fleet.reloads[fleet.first_reload[vehicle] : fleet.first_reload[vehicle + 1]]:
                cost = guided_price(
                    search, route, client, trip_change(problem, plan, route, place, client, depot)
                )
                if cost < search.options.cost[period] and not blinks(search):
                    offer(search, period, cost, (client, route, -1 - place, depot))
