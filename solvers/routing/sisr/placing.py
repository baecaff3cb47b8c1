"""The cheapest place for one visit, blinking at each place now and then."""

import math

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.insertion import (
    added_overload,
    detour_time_cost,
    may_join,
    may_reload,
    new_route_cost,
    new_trip_cost,
    window_cost,
)
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.plan import NONE, free_slot
from routerace.solvers.routing.core.timing import TOLERANCE
from routerace.solvers.routing.sisr.bounds import bound_places, next_least
from routerace.solvers.routing.sisr.reshape import upsizing_cost
from routerace.solvers.routing.sisr.state import Search, within_fleet_limit
from routerace.solvers.search.random import below, uniform

_TOUCHED_TRIED = 16
"""Ruined routes have room, so they are tried however far off; but building a first plan touches all."""
_FEW_ROUTES = 60
_RUINED, _NEAR, _LISTED = range(3)
FORBIDDEN = 1e100
"""No insertion that costs this much is made. Weights far above it make the limits hard."""
NEW_ROUTE = -2
"""As `option_route`; `option_place` is then the vehicle. A negative place p is a new trip at -1 - p."""


@kernel(inline=True)
def _blinks(search: Search) -> bool:
    return uniform(search.random) * search.settings.blink_spacing < 1


@kernel(inline=True)
def _offer(search: Search, period: int, cost: float, route: int, place: int) -> None:
    search.option_cost[period], search.option_route[period], search.option_place[period] = cost, route, place


@kernel
def find_place(search: Search, client: int, period: int, limit: float, fresh: bool) -> None:
    """Leave in the `option` arrays the cheapest place under `limit`, or route NONE."""
    problem, plan = search.problem, search.plan
    _offer(search, period, limit, NONE, 0)
    if fresh:
        _try_fresh_start(search, client, period)
        if search.option_route[period] != NONE:
            return
    search.stamp += 1
    search.stamps[0] = search.stamp
    for circle in range(4):
        enough = search.settings.reach * search.near_cost[client] if circle == _LISTED else FORBIDDEN
        if circle >= _LISTED and not search.wide and search.option_cost[period] < enough:
            break
        for route in search.candidates[: _gather(search, client, period, circle)]:
            surcharge = _load_surcharge(search, client, route)
            if surcharge >= max(search.option_cost[period], 1e-300) or not may_join(
                problem, plan, client, route
            ):
                continue
            least = bound_places(search, client, route, surcharge)
            if least < search.option_cost[period]:
                _price_best_places(search, client, route, surcharge, least)
            if problem.trips:
                _try_new_trips(search, client, route)
    if search.thrifty and search.option_route[period] != NONE:
        return
    fleet = problem.fleet
    for vehicle in range(len(fleet.kind)):
        there = 2 * search.depot_distance[client]
        if fleet.fixed_cost[vehicle] + fleet.distance_cost[vehicle] * there < search.option_cost[period]:
            _try_new_route(search, client, period, vehicle)


@kernel(inline=True)
def _gather(search: Search, client: int, period: int, circle: int) -> int:
    """List the routes of a circle that are new and roughly have room.

    First come the ruined routes, which have room and so set a good mark; then the near ones. If that leaves a
    dear place, all routes follow or, where there are many, first those of all listed neighbours.
    """
    problem, plan, count = search.problem, search.plan, 0
    demand, affordable = problem.demand[client], max(0.0, search.option_cost[period]) / search.weights.load
    need = -math.inf if search.resizing or demand < affordable else demand - affordable - 2 * TOLERANCE
    near, many = problem.neighbours[client], plan.slots > _FEW_ROUTES * problem.periods
    if circle == _RUINED:
        for route in search.touched.items[: min(search.touched.count, _TOUCHED_TRIED)]:
            driven = (plan.size[np.uint32(route)] > 0) & (plan.period[np.uint32(route)] == period)
            count = _list(search, count, route, driven, need)
    elif circle == _NEAR or (circle == _LISTED and many):
        close = search.settings.near_clients
        for other in near[:close] if circle == _NEAR else near[close:_FEW_ROUTES]:
            count = _list(search, count, plan.route_of[np.uint32(other), period], True, need)
    else:
        for route in range(plan.slots if circle == _LISTED or many else 0):
            count = _list(search, count, route, (plan.size[route] > 0) & (plan.period[route] == period), need)
    return count


@kernel(inline=True)
def _list(search: Search, count: int, route: int, driven: bool, need: float) -> int:
    """With no branch, since the processor could not predict one."""
    fits = (search.stamps[np.uint32(route + 1)] != search.stamp) & (search.plan.room[route] >= need) & driven
    search.stamps[np.uint32(route + 1)], search.candidates[np.uint32(count)] = search.stamp, route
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
    cost = new_route_cost(search.problem, search.plan, search.weights, vehicle, period, client)
    if (
        cost < search.option_cost[period]
        and within_fleet_limit(search, period, vehicle)
        and free_slot(search.plan) != NONE
    ):
        _offer(search, period, cost, NEW_ROUTE, vehicle)


@kernel(inline=True)
def _load_surcharge(search: Search, client: int, route: int) -> float:
    """The price of the overload that a client would add to a route of one trip."""
    problem, plan = search.problem, search.plan
    if problem.trips:
        return 0.0
    surcharge = search.weights.load * added_overload(problem, plan.vehicle[route], plan.load[route], client)
    if search.resizing and surcharge > 0:
        return min(surcharge, upsizing_cost(search, route, client))
    return surcharge


@kernel(inline=True)
def _price_best_places(search: Search, client: int, route: int, surcharge: float, least: float) -> None:
    """Price a route's places in the order of their bounds, until no other can be cheaper."""
    problem, period = search.problem, search.plan.period[route]
    while least < search.option_cost[period]:
        place = lanes.tag_of(least)
        if not _blinks(search):
            cost = least if search.exact_bounds else _price(search, client, route, place, surcharge)
            if cost < search.option_cost[period]:
                _offer(search, period, cost, route, place)
            # Without windows or reloads every cost grows with the detour, so the first is the best.
            if cost <= least + 1e-9 * (1 + abs(least)) or not (problem.windows or problem.trips):
                return
        least = next_least(search, search.plan.size[route] + 1, place)


@kernel
def _price(search: Search, client: int, route: int, place: int, surcharge: float) -> float:
    problem, plan, weights, vehicle = search.problem, search.plan, search.weights, search.plan.vehicle[route]
    detour = distance(problem.network, plan.stops[route, place], client) - plan.legs[route, place]
    detour += distance(problem.network, client, plan.stops[route, place + 1])
    if problem.trips:
        surcharge = weights.load * added_overload(problem, vehicle, plan.trip_load[route, place], client)
    cost = surcharge + problem.fleet.distance_cost[vehicle] * detour
    if problem.windows:
        return cost + window_cost(problem, plan, weights, route, place, client)
    return cost + detour_time_cost(problem, plan, weights, route, client, detour)


@kernel
def _try_new_trips(search: Search, client: int, route: int) -> None:
    problem, plan = search.problem, search.plan
    period, home = plan.period[route], plan.stops[route, 0]
    there = problem.fleet.distance_cost[plan.vehicle[route]] * distance(problem.network, home, client)
    if not may_reload(problem, plan, route) or there * (1 + problem.network.symmetric) > max(
        search.option_cost[period], 0.0
    ):
        return
    for place in range(plan.size[route] + 2 if problem.windows else 1):
        if plan.stops[route, place] == home:
            cost = new_trip_cost(problem, plan, search.weights, route, place, client)
            if cost < search.option_cost[period] and not _blinks(search):
                _offer(search, period, cost, route, -1 - place)
