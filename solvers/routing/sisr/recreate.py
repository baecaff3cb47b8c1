"""Recreate: the removed clients go back one by one, each on its cheapest pattern and places."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.insertion import (
    has_consumables,
    insert,
    insert_trip,
    open_route,
    removal_saving,
    strike,
)
from routerace.solvers.routing.core.plan import NONE, free_slot, is_absent, periods_visited, position, rebuild
from routerace.solvers.routing.sisr.placing import FORBIDDEN, NEW_ROUTE, find_place
from routerace.solvers.routing.sisr.reshape import refit
from routerace.solvers.routing.sisr.state import Search, route_worsening, within_fleet_limit
from routerace.solvers.search.marks import mark
from routerace.solvers.search.random import uniform
from routerace.solvers.search.sorting import sort_by


@kernel
def recreate(search: Search) -> bool:
    """Gives up, and returns False, as soon as the plan is bound to cost more than `search.allowance`."""
    problem, random, removed = search.problem, search.random, search.removed
    _order(search)
    fresh = uniform(random) < search.settings.opening_rate
    # A prize seldom pays for the first detour to a group of clients, so prizes are often overrated.
    optimism = 1.0 if search.count_unserved or uniform(random) < 0.5 else 1 / (1 - uniform(random))
    allowance = search.allowance
    for client in removed.items[: removed.count if search.unserved else 0]:
        allowance += search.absence_cost[client] * search.absent[client]
    left = allowance - route_worsening(search)
    for client in removed.items[: removed.count]:
        limit = FORBIDDEN
        if problem.optional[client] and not fresh:
            limit = optimism * search.absence_cost[client] + 1e-9
        if problem.periods > 1:
            _revisit(search, client, limit, fresh)
        elif problem.patterns[problem.first_pattern[client]] and (
            len(problem.stock) == 0 or has_consumables(problem, search.plan, client, 1)
        ):
            find_place(search, client, 0, min(limit, left + 1e-9), fresh)
            _take_option(search, client, 0)
        if is_absent(problem, search.plan, client):
            allowance -= search.absence_cost[client]
        left = allowance - route_worsening(search)
        if left < -1e-9:
            return False
        fresh = False
    return True


@kernel
def _order(search: Search) -> None:
    """At random, by demand, far first or near first, at odds of 4:4:2:1; or by a window, if there are any."""
    problem, removed, random = search.problem, search.removed, search.random
    rule = uniform(random) * (15 if problem.windows else 11)
    light_first = search.count_unserved and uniform(random) < 0.5
    for index in range(removed.count):
        client = removed.items[index]
        if rule < 4:
            key = uniform(random)
        elif rule < 8:
            key = problem.demand[client] if light_first else -problem.demand[client]
        elif rule < 11:
            key = search.depot_distance[client] * (-1 if rule < 10 else 1)
        elif rule < 13:
            key = problem.latest[client] - problem.earliest[client]
        else:
            key = problem.earliest[client] if rule < 14 else -problem.latest[client]
        search.keys[index] = key
    sort_by(removed.items, search.keys, removed.count)


@kernel
def _take_option(search: Search, client: int, period: int) -> bool:
    problem, plan = search.problem, search.plan
    route, place = search.option_route[period], search.option_place[period]
    if route == NONE:
        return False
    if route == NEW_ROUTE:
        route = free_slot(plan)
        if route == NONE or not within_fleet_limit(search, period, place):
            return False  # the client's visit in another period took what was left
        open_route(problem, plan, route, place, period, client)
    elif place < 0:
        insert_trip(problem, plan, route, -1 - place, client)
    else:
        insert(problem, plan, route, place, client)
    mark(search.touched, route)
    if search.resizing and plan.overload[route] > 0:
        refit(search, route, False)
    return True


@kernel
def _revisit(search: Search, client: int, limit: float, fresh: bool) -> None:
    """Complete a client's pattern, or move it to a cheaper one, keeping the visits that it still has."""
    problem, plan = search.problem, search.plan
    patterns = problem.patterns[problem.first_pattern[client] : problem.first_pattern[client + 1]]
    held, wanted = periods_visited(problem, plan, client), 0
    for pattern in patterns:
        wanted |= pattern
    opening = int(uniform(search.random) * problem.periods) if fresh else NONE
    for period in range(problem.periods):
        if held >> period & 1:
            route = plan.route_of[client, period]
            if len(patterns) > 1 or problem.optional[client]:
                saving = removal_saving(problem, plan, search.weights, route, position(plan, route, client))
                search.option_cost[period] = min(saving, FORBIDDEN / 64)
            else:
                search.option_cost[period] = 0.0
        elif wanted >> period & 1:
            find_place(search, client, period, limit, period == opening)
            if search.option_route[period] == NONE:
                search.option_cost[period] = math.inf
            elif period == opening:
                search.option_cost[period] = 0.0
    chosen, least = 0, limit
    for pattern in patterns:
        cost, more = 0.0, 0
        for period in range(problem.periods):
            cost += search.option_cost[period] if pattern >> period & 1 else 0.0
            more += (pattern >> period & 1) - (held >> period & 1)
        blink = chosen != 0 and uniform(search.random) * search.settings.blink_spacing < 1
        if (
            cost < least
            and not blink
            and (len(problem.stock) == 0 or has_consumables(problem, plan, client, more))
        ):
            chosen, least = pattern, cost
    _drop_visits(search, client, held & ~chosen)
    for period in range(problem.periods):
        if (chosen & ~held) >> period & 1 and not _take_option(search, client, period):
            return _drop_visits(search, client, periods_visited(problem, plan, client))
    return None


@kernel
def _drop_visits(search: Search, client: int, periods: int) -> None:
    plan = search.plan
    for period in range(search.problem.periods):
        if periods >> period & 1:
            route = plan.route_of[client, period]
            mark(search.touched, route)
            strike(plan, route, position(plan, route, client))
            rebuild(search.problem, plan, route)
