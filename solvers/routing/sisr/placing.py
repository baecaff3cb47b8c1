"""The cheapest place for one visit, blinking at each place now and then."""

import math

from solvers.jit import kernel
from solvers.routing.core.insertion import (
    added_overload,
    detour_time_cost,
    may_join,
    may_reload,
    new_route_cost,
    new_trip_cost,
    window_cost,
)
from solvers.routing.core.network import distance
from solvers.routing.core.plan import NONE, free_slot
from solvers.routing.core.timing import DURATION, EARLIEST, LATEST, WARP
from solvers.routing.sisr.reshape import upsizing_cost
from solvers.routing.sisr.state import Search, clear, mark, within_fleet_limit
from solvers.search.random import below, uniform

NEW_ROUTE = -2
"""As `option_route`; `option_place` is then the vehicle. A negative place p is a new trip at -1 - p."""


@kernel(inline=True)
def _blinks(search: Search) -> bool:
    return uniform(search.random) < search.settings.blink_rate


@kernel(inline=True)
def _offer(search: Search, period: int, cost: float, route: int, place: int) -> None:
    search.option_cost[period], search.option_route[period], search.option_place[period] = cost, route, place


@kernel
def find_place(search: Search, client: int, period: int, limit: float) -> None:
    """Leave in the `option` arrays the cheapest place under `limit`, or route NONE."""
    problem, plan, seen = search.problem, search.plan, search.seen
    _offer(search, period, limit, NONE, 0)
    for neighbour in problem.neighbours[client, : search.settings.near_clients]:
        if plan.route_of[neighbour, period] != NONE:
            mark(seen, plan.route_of[neighbour, period])
    for route in search.touched.items[: search.touched.count]:
        if plan.size[route] and plan.period[route] == period:
            mark(seen, route)
    for route in seen.items[: seen.count]:
        _try_route(search, client, route)
    if search.wide or search.option_route[period] == NONE:
        for route in range(plan.slots):
            if plan.size[route] and plan.period[route] == period and not seen.has[route]:
                _try_route(search, client, route)
    clear(seen)
    fleet = problem.fleet
    for vehicle in range(len(fleet.kind)):
        there = distance(problem.network, fleet.depot[vehicle], client) * (1 + problem.network.symmetric)
        if fleet.fixed_cost[vehicle] + fleet.distance_cost[vehicle] * there < search.option_cost[period]:
            _try_new_route(search, client, period, vehicle)


@kernel
def find_fresh_start(search: Search, client: int, period: int, limit: float) -> None:
    """As `find_place`, but in a new trip or on a vehicle drawn at random, which greed would seldom choose."""
    problem, plan = search.problem, search.plan
    _offer(search, period, limit, NONE, 0)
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
def _try_route(search: Search, client: int, route: int) -> None:
    problem, plan = search.problem, search.plan
    surcharge = 0.0
    if not problem.trips:
        surcharge = search.weights.load * added_overload(
            problem, plan.vehicle[route], plan.load[route], client
        )
        if surcharge > 0 and search.resizing:
            surcharge = min(surcharge, upsizing_cost(search, route, client))
        if surcharge > 0 and surcharge >= search.option_cost[plan.period[route]]:
            return
    if not may_join(problem, plan, client, route):
        return
    if problem.windows or problem.trips:
        _try_each_place(search, client, route, surcharge)
    else:
        _try_least_detour(search, client, route, surcharge)


@kernel(inline=True)
def _try_least_detour(search: Search, client: int, route: int, surcharge: float) -> None:
    """Without windows or reloads, every cost grows with the detour, so only the least needs a price."""
    problem, plan = search.problem, search.plan
    network, stops, legs, period = problem.network, plan.stops[route], plan.legs[route], plan.period[route]
    rate, symmetric = problem.fleet.distance_cost[plan.vehicle[route]], network.symmetric
    least = (search.option_cost[period] - surcharge) / rate if rate > 0 else math.inf
    chosen, coming = NONE, distance(network, stops[0], client)
    for place in range(plan.size[route] + 1):
        going = distance(network, client, stops[place + 1])
        if coming + going - legs[place] < least and not _blinks(search):
            least, chosen = coming + going - legs[place], place
        coming = going if symmetric else distance(network, stops[place + 1], client)
    if chosen != NONE:
        cost = (
            surcharge + rate * least + detour_time_cost(problem, plan, search.weights, route, client, least)
        )
        if cost < search.option_cost[period]:
            _offer(search, period, cost, route, chosen)


@kernel
def _try_each_place(search: Search, client: int, route: int, surcharge: float) -> None:
    problem, plan, weights = search.problem, search.plan, search.weights
    network, stops, legs, period = problem.network, plan.stops[route], plan.legs[route], plan.period[route]
    vehicle, windows, best = plan.vehicle[route], problem.windows, search.option_cost[period]
    rate = problem.fleet.distance_cost[vehicle]
    # Unpaid service that fills a wait makes a route cheaper, which the bounds below must allow for.
    rebate = 0.0 if problem.paid_service else problem.fleet.time_cost[vehicle] * problem.service[client]
    leaves, closes = problem.earliest[client] + problem.service[client], problem.latest[client]
    for place in range(plan.size[route] + 1):
        if windows:
            if (
                weights.time * (leaves - plan.tail[route, place + 1, LATEST])
                > max(best + rebate, 0.0) + weights.time * plan.late[route]
            ):
                continue
            head = plan.head[route, place]
            if (
                weights.time * (head[EARLIEST] + head[DURATION] - head[WARP] - closes)
                > max(best + rebate, 0.0) + weights.time * plan.late[route]
            ):
                break
        if problem.trips:
            surcharge = weights.load * added_overload(problem, vehicle, plan.trip_load[route, place], client)
        going = distance(network, client, stops[place + 1])
        coming = (
            distance(network, client, stops[place])
            if network.symmetric
            else distance(network, stops[place], client)
        )
        detour = coming + going - legs[place]
        cost = surcharge + rate * detour
        if cost - rebate < best:
            if windows:
                cost += window_cost(problem, plan, weights, route, place, client)
            else:
                cost += detour_time_cost(problem, plan, weights, route, client, detour)
            if cost < best and not _blinks(search):
                best = cost
                _offer(search, period, cost, route, place)
    if problem.trips:
        _try_new_trips(search, client, route)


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
