"""The cheapest place for one visit, blinking at each place now and then."""

import math

import numpy as np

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
from solvers.routing.core.timing import TOLERANCE
from solvers.routing.sisr.bounds import bound_places, next_least, take_least
from solvers.routing.sisr.reshape import upsizing_cost
from solvers.routing.sisr.state import Search, within_fleet_limit
from solvers.search.marks import clear, mark
from solvers.search.random import below, uniform

_TOUCHED_TRIED = 16
"""Ruined routes have room, so they are tried however far off; but building a first plan touches all."""
_FEW_ROUTES = 60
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
    problem, plan, seen = search.problem, search.plan, search.seen
    _offer(search, period, limit, NONE, 0)
    if fresh:
        _try_fresh_start(search, client, period)
        if search.option_route[period] != NONE:
            return
    # First the ruined routes, which have room and so set a good mark; then the near ones. If that leaves a
    # dear place, go on to all routes or, where there are many, to those of all listed neighbours.
    ruined, near = min(search.touched.count, _TOUCHED_TRIED), problem.neighbours[client]
    first_round = ruined + min(len(near), search.settings.near_clients)
    listed = (
        first_round if plan.slots <= _FEW_ROUTES * problem.periods else ruined + min(len(near), _FEW_ROUTES)
    )
    demand, weight = problem.demand[client], search.weights.load
    for index in range(listed + plan.slots):
        if index == first_round or index == listed:  # noqa: SIM109
            enough = search.settings.reach * search.near_cost[client] if index == first_round else math.inf
            if (
                not search.wide
                and search.option_cost[period] < enough
                and search.option_route[period] != NONE
            ):
                break
        if index < ruined:
            route = search.touched.items[index]
        else:
            route = (
                plan.route_of[np.uint32(near[index - ruined]), period] if index < listed else index - listed
            )
        # This first, rough test turns most routes away, and so is easy for the processor to predict.
        surcharge = weight * min(demand, demand - plan.room[route] - TOLERANCE)
        if (surcharge >= search.option_cost[period] and not search.resizing) or seen.has[route]:
            continue
        if route == NONE or plan.size[route] == 0 or plan.period[route] != period:
            continue
        mark(seen, route)
        surcharge = _load_surcharge(search, client, route)
        if surcharge >= max(search.option_cost[period], 1e-300) or not may_join(problem, plan, client, route):
            continue
        least = bound_places(search, client, route, surcharge)
        if least < search.option_cost[period]:
            _price_best_places(search, client, route, surcharge, least)
        if problem.trips:
            _try_new_trips(search, client, route)
    clear(seen)
    if search.thrifty and search.option_route[period] != NONE:
        return
    fleet = problem.fleet
    for vehicle in range(len(fleet.kind)):
        there = 2 * search.depot_distance[client]
        if fleet.fixed_cost[vehicle] + fleet.distance_cost[vehicle] * there < search.option_cost[period]:
            _try_new_route(search, client, period, vehicle)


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


@kernel
def _price_best_places(search: Search, client: int, route: int, surcharge: float, least: float) -> None:
    """Price a route's places in the order of their bounds, until no other can be cheaper."""
    problem, plan, weights = search.problem, search.plan, search.weights
    vehicle, period, places = plan.vehicle[route], plan.period[route], plan.size[route] + 1
    while least < search.option_cost[period]:
        place = take_least(search, places, least)
        if not _blinks(search):
            detour = distance(problem.network, plan.stops[route, place], client) - plan.legs[route, place]
            detour += distance(problem.network, client, plan.stops[route, place + 1])
            if problem.trips:
                surcharge = weights.load * added_overload(
                    problem, vehicle, plan.trip_load[route, place], client
                )
            cost = surcharge + problem.fleet.distance_cost[vehicle] * detour
            if problem.windows:
                cost += window_cost(problem, plan, weights, route, place, client)
            else:
                cost += detour_time_cost(problem, plan, weights, route, client, detour)
            if cost < search.option_cost[period]:
                _offer(search, period, cost, route, place)
            # Without windows or reloads every cost grows with the detour, so the first is the best.
            if cost <= least + 1e-9 or not (problem.windows or problem.trips):
                return
        least = next_least(search, places)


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
