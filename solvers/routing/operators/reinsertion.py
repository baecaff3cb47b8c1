"""The neighbourhood (Algorithm 12), the best insertion of a client, and the insertion operators (4.3.7)."""

import math

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import WIDTH
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import may_join, may_reload
from routerace.solvers.routing.core.edits import insert, insert_trip, open_route
from routerace.solvers.routing.core.insertion import new_route_cost, overload_at, trip_change, visit_change
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.plan import free_slot, lengths_to_stops, periods_visited
from routerace.solvers.routing.core.pricing import LOAD, price
from routerace.solvers.routing.core.segments import plain_sums
from routerace.solvers.routing.operators.workspace import Workspace, locate
from routerace.solvers.search.deadline import is_due
from routerace.solvers.search.random import below, uniform
from routerace.solvers.search.sorting import sort_by
from routerace.solvers.structs import Ints

INSERTIONS = ("random_greedy", "partial_greedy", "partial_regret")
RANDOM_GREEDY, _GREEDY, _REGRET = range(3)
_NEW_ROUTE = -2
_BY_DEMAND = 0.6
"""The share of sorted insertions that go by demand."""


@kernel
def reinsert(work: Workspace, operator: int) -> None:
    """Put back the removed clients: each time the best of a few drawn at random, or of just one."""
    removed, ranked = work.removed, work.insertion.regret if operator == _REGRET else 1
    sorting = work.insertion.sorting if operator == RANDOM_GREEDY else 0.0
    in_order = sorting > 0 and uniform(work.random) < sorting
    if in_order:
        _sort_removed(work)
    while work.removed_count:
        last = work.removed_count - 1
        drawn = 1 if operator == RANDOM_GREEDY else min(work.insertion.greed, work.removed_count)
        if drawn > 1 and is_due(work.deadline):
            drawn = 1
        chosen, least = last, math.inf
        for index in range(last, last - drawn, -1) if not in_order else range(0):
            other = below(work.random, index + 1)
            removed[index], removed[other] = removed[other], removed[index]
        for index in range(last, last - drawn, -1) if drawn > 1 else range(0):
            cost = price_client(work, removed[index], ranked)
            if operator == _REGRET:
                cost = -_regret(work, ranked)
            if cost < least:
                chosen, least = index, cost
        client, removed[chosen] = removed[chosen], removed[last]
        if drawn == 1 or chosen != last - drawn + 1:  # otherwise its options are still at hand
            price_client(work, client, 1)
        _take_options(work, client)
        work.removed_count = last


@kernel
def _sort_removed(work: Workspace) -> None:
    """By rising demand, or by rising distance from the nearest depot."""
    problem, by_demand = work.problem, uniform(work.random) < _BY_DEMAND
    for index in range(work.removed_count):
        client, nearest = work.removed[index], math.inf
        for depot in range(0 if by_demand else problem.depots):
            nearest = min(nearest, distance(problem.network, depot, client))
        work.keys[index] = problem.demand[client] if by_demand else nearest
    sort_by(work.removed, work.keys, work.removed_count)


@kernel(inline=True)
def _regret(work: Workspace, ranked: int) -> float:
    regret, visits = 0.0, 0
    for period in range(work.problem.periods):
        if work.insertion.pattern >> period & 1:
            visits += 1
            for rank in range(1, ranked):
                regret += (
                    min(work.insertion.option_costs[period, rank], 1e30)
                    - work.insertion.option_costs[period, 0]
                )
    return regret / max(1, visits)


@kernel
def price_client(work: Workspace, client: int, ranked: int) -> float:
    """The least cost of giving a client the visits that it lacks. Leaves their periods in `pattern`."""
    problem = work.problem
    patterns = problem.patterns[problem.first_pattern[client] : problem.first_pattern[client + 1]]
    held, wanted = periods_visited(problem, work.plan, client), 0
    for pattern in patterns:
        wanted |= pattern & ~held if pattern & held == held else 0
    for period in range(problem.periods):
        if wanted >> period & 1:
            _search_neighbourhood(work, client, period, ranked)
    work.insertion.pattern, least = (
        0,
        work.absence_cost[client] + 1e-9 if problem.requests.optional[client] and not held else math.inf,
    )
    for pattern in patterns:
        cost = 0.0 if pattern & held == held else math.inf
        for period in range(problem.periods):
            cost += work.insertion.option_costs[period, 0] if (pattern & ~held) >> period & 1 else 0.0
        if cost < least:
            work.insertion.pattern, least = pattern & ~held, cost
    return least


@kernel
def _search_neighbourhood(work: Workspace, client: int, period: int, ranked: int) -> None:
    problem, plan, costs = work.problem, work.plan, work.insertion.option_costs[period]
    for rank in range(ranked):
        costs[rank] = math.inf
    work.insertion.searches += 1
    neighbours = problem.neighbours[client, 1 : 1 + work.neighbourhood[client] + work.removed_count]
    if work.insertion.whole_routes:
        _try_routes_of(work, client, neighbours, period, ranked)
    else:
        _try_places_after(work, client, neighbours, period, ranked)
    wanted = problem.trips or costs[0] == math.inf
    for depot in range(problem.depots):
        wanted |= distance(problem.network, depot, client) < work.reach
    for route in range(plan.slots if wanted else 0):
        if plan.size[route] == 0 or plan.period[route] != period:
            continue
        near = costs[0] == math.inf or distance(problem.network, plan.stops[route, 0], client) < work.reach
        for place in range(plan.size[route] + 2 if problem.trips else int(near)):
            if plan.stops[route, place] >= problem.depots:
                continue
            if near and place <= plan.size[route]:
                _try_place(work, client, route, place, ranked)
            if (
                may_reload(problem, plan, route)
                and (problem.windows or place == 0)
                and may_join(problem, plan, client, route)
            ):
                cost = price(problem, work.weights, trip_change(problem, plan, route, place, client, 0))
                _offer(work, period, cost, route, -1 - place, ranked)
    fleet = problem.fleet
    for vehicle in range(len(fleet.kind)):
        there = distance(problem.network, fleet.depot[vehicle], client)
        if fleet.fixed_cost[vehicle] + fleet.distance_cost[vehicle] * there < costs[ranked - 1]:
            cost = new_route_cost(problem, plan, work.weights, vehicle, period, client)
            _offer(work, period, cost, _NEW_ROUTE, vehicle, ranked)


@kernel(inline=True)
def _try_places_after(work: Workspace, client: int, neighbours: Ints, period: int, ranked: int) -> None:
    for neighbour in neighbours:
        route = work.plan.route_of[np.uint32(neighbour), np.uint32(period)]
        if route != NONE:
            place = work.place[np.uint32(neighbour), np.uint32(period)]
            _try_place(work, client, route, place, ranked)
            if work.plan.stops[route, place - 1] < work.problem.depots:
                _try_place(work, client, route, place - 1, ranked)


@kernel(inline=True)
def _try_routes_of(work: Workspace, client: int, neighbours: Ints, period: int, ranked: int) -> None:
    """Those of the neighbours, and those that have changed, where a removal may have made room."""
    plan, routes, listed = work.plan, work.insertion.near_routes, work.insertion.listed
    listed[NONE + 1] = search = work.insertion.searches
    count = 0
    for neighbour in neighbours:  # with no branch, since it could not be predicted
        route = routes[np.uint32(count)] = plan.route_of[np.uint32(neighbour), np.uint32(period)]
        count += listed[np.uint32(route + 1)] != search
        listed[np.uint32(route + 1)] = search
    for route in work.touched.items[: work.touched.count]:
        routes[np.uint32(count)] = route
        count += (listed[route + 1] != search) & (plan.size[route] > 0) & (plan.period[route] == period)
    for route in routes[:count]:
        _try_route(work, client, route, period, ranked)


@kernel(inline=True)
def _try_route(work: Workspace, client: int, route: int, period: int, ranked: int) -> None:
    """Offer a route's best place. With one trip and no windows, that is the one with the least detour."""
    problem, plan = work.problem, work.plan
    dearest, first, last = _dearest(work, period, ranked), 0, int(plan.size[np.uint32(route)])
    if not problem.trips:
        room = dearest - work.weights[LOAD] * overload_at(problem, plan, route, 0, client)
        if room <= 0:
            return
        if problem.network.planar and not problem.windows:
            detour = _least_detour(work, client, route)
            if problem.fleet.distance_cost[np.uint32(plan.vehicle[np.uint32(route)])] * detour >= room:
                return
            first = last = lanes.tag_of(detour)
    best, least = first, math.inf
    for place in range(first, last + 1):
        cost = _cost_at(work, client, route, place, min(dearest, least) if problem.paid_service else dearest)
        if cost < least:
            best, least = place, cost
    _offer(work, period, least, route, best, ranked)


@kernel(inline=True)
def _least_detour(work: Workspace, client: int, route: int) -> float:
    """In the plane, tagged with its place."""
    places, legs = work.plan.size[np.uint32(route)] + 1, work.plan.legs[np.uint32(route)]
    least, coming = (
        lanes.spread(math.inf),
        lengths_to_stops(work.problem.network, work.plan, client, route, 0),
    )
    for first in range(0, places, WIDTH):
        following = lengths_to_stops(work.problem.network, work.plan, client, route, first + WIDTH)
        detours = coming + lanes.advanced(coming, following) - lanes.load(legs, first)
        least = lanes.smaller(least, lanes.only_first(lanes.tagged(detours, first), places - first))
        coming = following
    return lanes.least(least)


@kernel(inline=True)
def _dearest(work: Workspace, period: int, ranked: int) -> float:
    """A place whose detour and overload cost as much is no option. Unpaid service can save paid waiting."""
    if work.problem.paid_service:
        return work.insertion.option_costs[np.uint32(period), np.uint32(ranked - 1)]
    return math.inf


@kernel(inline=True)
def _try_place(work: Workspace, client: int, route: int, place: int, ranked: int) -> None:
    period = work.plan.period[np.uint32(route)]
    cost = _cost_at(work, client, route, place, _dearest(work, period, ranked))
    _offer(work, period, cost, route, place, ranked)


@kernel(inline=True)
def _cost_at(work: Workspace, client: int, route: int, place: int, dearest: float) -> float:
    """Of a visit after the stop at `place`. Infinite if it is not allowed, or bound to cost `dearest` or more."""
    problem, plan, table = work.problem, work.plan, work.problem.network.table
    stops, rate = (
        plan.stops[np.uint32(route)],
        problem.fleet.distance_cost[np.uint32(plan.vehicle[np.uint32(route)])],
    )
    before, own, after = (
        np.uint32(stops[np.uint32(place)]),
        np.uint32(client),
        np.uint32(stops[np.uint32(place + 1)]),
    )
    coming = (
        table[own, before] if problem.network.symmetric else table[before, own]
    )  # one row stays in the cache
    detour = coming + table[own, after] - plan.legs[np.uint32(route), np.uint32(place)]
    if rate * detour < dearest:
        overload = overload_at(problem, plan, route, place, client)
        if rate * detour + work.weights[LOAD] * overload < dearest and may_join(problem, plan, client, route):
            return _price(work, client, route, place, detour, overload)
    return math.inf


@kernel
def _price(work: Workspace, client: int, route: int, place: int, detour: float, overload: float) -> float:
    change = visit_change(
        work.problem, work.plan, route, place, client, plain_sums(detour, 0.0, 0.0), overload
    )
    return price(work.problem, work.weights, change)


@kernel(inline=True)
def _offer(work: Workspace, period: int, cost: float, route: int, place: int, ranked: int) -> None:
    costs, rank = work.insertion.option_costs[period], ranked - 1
    if cost < costs[rank]:
        while rank and cost < costs[rank - 1]:
            costs[rank] = costs[rank - 1]
            rank -= 1
        costs[rank] = cost
        if rank == 0:
            work.insertion.option_route[period], work.insertion.option_place[period] = route, place


@kernel
def _take_options(work: Workspace, client: int) -> None:
    problem, plan = work.problem, work.plan
    for period in range(problem.periods):
        if work.insertion.pattern >> period & 1:
            route, place = work.insertion.option_route[period], work.insertion.option_place[period]
            if route == _NEW_ROUTE:
                route = free_slot(plan)
                open_route(problem, plan, route, place, period, client)
                place = 0
            elif place < 0:
                insert_trip(problem, plan, route, -1 - place, client)
                place = 0
            else:
                insert(problem, plan, route, place, client)
            locate(work, route, place + 1)
