"""Recreate: the removed clients go back one by one, each on its cheapest pattern and places."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import has_consumables
from routerace.solvers.routing.core.edits import insert, insert_trip, open_route
from routerace.solvers.routing.core.insertion import removal_saving
from routerace.solvers.routing.core.plan import (
    free_slot,
    is_absent,
    lead_of,
    member_served,
    periods_visited,
    position,
)
from routerace.solvers.routing.core.pricing import LOAD
from routerace.solvers.routing.sisr.balance import set_tops
from routerace.solvers.routing.sisr.ledger import route_worsening, within_fleet_limit
from routerace.solvers.routing.sisr.options import FORBIDDEN, NEW_ROUTE, forget_options
from routerace.solvers.routing.sisr.placing import find_place
from routerace.solvers.routing.sisr.refit import refit
from routerace.solvers.routing.sisr.ruin import take_out_client
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import mark
from routerace.solvers.search.random import below, uniform
from routerace.solvers.search.sorting import sort_by

_PRECEDENCE_RATE = 0.7
_REQUIRED = 1e9


@kernel
def recreate(search: Search) -> bool:
    """Gives up, and returns False, as soon as the plan is bound to cost more than `search.tactics.allowance`."""
    problem, random, removed = search.problem, search.random, search.removed
    _order(search)
    fresh = uniform(random) < search.settings.opening_rate
    # A prize seldom pays for the first detour to a group of clients, so prizes are often overrated.
    optimism = 1.0 if search.goal.count_unserved or uniform(random) < 0.5 else 1 / (1 - uniform(random))
    allowance, absences = math.inf if problem.has.balance else search.tactics.allowance, search.absences
    for request in removed.items[: removed.count if search.ledger.unserved else 0]:
        allowance += absences.cost[request] * absences.absent[request]
    left = allowance - route_worsening(search)
    for request in removed.items[: removed.count]:
        limit = FORBIDDEN
        if problem.requests.optional[request] and not fresh:
            limit = optimism * absences.cost[request] + 1e-9
        if problem.has.balance:
            set_tops(search)
        if problem.periods > 1:
            _revisit(search, _member(search, request), limit, fresh)
        elif problem.patterns[problem.first_pattern[request]]:
            _serve(search, request, min(limit, left + 1e-9), fresh)
        if is_absent(problem, search.plan, request):
            allowance -= absences.cost[request]
        left = allowance - route_worsening(search)
        if left < -1e-9:
            return False
        fresh = False
    return True


@kernel(inline=True)
def _serve(search: Search, request: int, limit: float, fresh: bool) -> None:
    """With one period: by the cheapest place of any of its members."""
    problem, member = search.problem, request
    if not is_absent(problem, search.plan, request):
        return
    forget_options(search, 0, limit)
    while member != NONE:
        if len(problem.stock) == 0 or has_consumables(problem, search.plan, member, 1):
            find_place(search, member, 0, fresh)
        member = problem.requests.rival[member] if problem.has.requests else NONE
    _take_option(search, 0)


@kernel(inline=True)
def _member(search: Search, request: int) -> int:
    """With several periods: mostly the member of a group that still has visits, and else one drawn at random."""
    problem = search.problem
    if not problem.has.requests or problem.requests.rival[request] == NONE:
        return request
    served = member_served(problem, search.plan, request)
    if served != NONE:
        if uniform(search.random) < 0.7:
            return served
        take_out_client(search, served, periods_visited(problem, search.plan, served))
    chosen, member, count = request, request, 0
    while member != NONE:
        count += 1
        chosen, member = (
            member if below(search.random, count) == 0 else chosen,
            problem.requests.rival[member],
        )
    return chosen


@kernel
def _order(search: Search) -> None:
    """At random, by demand, far first or near first, at odds of 4:4:2:1; or by a window, if there are any.

    Beyond the classic model, what is locked, required or of high priority then mostly moves ahead.
    """
    problem, removed, random = search.problem, search.removed, search.random
    rule = uniform(random) * (15 if problem.windows else 11)
    light_first = search.goal.count_unserved and uniform(random) < 0.5
    for index in range(removed.count):
        client = removed.items[index]
        if rule < 4:
            key = uniform(random)
        elif rule < 8:
            key = problem.cargo.bulk[client] if light_first else -problem.cargo.bulk[client]
        elif rule < 11:
            key = search.placing.depot_distance[client] * (-1 if rule < 10 else 1)
        elif rule < 13:
            key = problem.latest[client] - problem.earliest[client]
        else:
            key = problem.earliest[client] if rule < 14 else -problem.latest[client]
        search.keys[index] = key
    sort_by(removed.items, search.keys, removed.count)
    if problem.has.wide and uniform(random) < _PRECEDENCE_RATE:
        for index in range(removed.count):
            request = removed.items[index]
            urgency = problem.requests.weight[request] if problem.requests.optional[request] else _REQUIRED
            search.keys[index] = index - removed.count * (urgency + problem.requests.locked[request])
        sort_by(removed.items, search.keys, removed.count)


@kernel
def _take_option(search: Search, period: int) -> bool:
    problem, plan = search.problem, search.plan
    route, place = search.options.route[period], search.options.place[period]
    client, later = search.options.client[period], search.options.later[period]
    if route == NONE:
        return False
    if route == NEW_ROUTE:
        route = free_slot(plan)
        if route == NONE or not within_fleet_limit(search, period, place):
            return False  # the client's visit in another period took what was left
        open_route(problem, plan, route, place, period, client)
    elif place < 0:
        insert_trip(problem, plan, route, -1 - place, client, later)
    else:
        insert(problem, plan, route, place, client, later)
    mark(search.touched, route)
    if search.tactics.resizing and plan.violations[LOAD, route] > 0:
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
            if len(patterns) > 1 or problem.requests.optional[lead_of(problem, client)]:
                saving = removal_saving(problem, plan, search.weights, route, position(plan, route, client))
                search.options.cost[period] = min(saving, FORBIDDEN / 64)
            else:
                search.options.cost[period] = 0.0
        elif wanted >> period & 1:
            forget_options(search, period, limit)
            find_place(search, client, period, period == opening)
            if search.options.route[period] == NONE:
                search.options.cost[period] = math.inf
            elif period == opening:
                search.options.cost[period] = 0.0
    chosen, least = 0, limit
    for pattern in patterns:
        cost, more = 0.0, 0
        for period in range(problem.periods):
            cost += search.options.cost[period] if pattern >> period & 1 else 0.0
            more += (pattern >> period & 1) - (held >> period & 1)
        blink = chosen != 0 and uniform(search.random) * search.settings.blink_spacing < 1
        if (
            cost < least
            and not blink
            and (len(problem.stock) == 0 or has_consumables(problem, plan, client, more))
        ):
            chosen, least = pattern, cost
    take_out_client(search, client, held & ~chosen)
    for period in range(problem.periods):
        if (chosen & ~held) >> period & 1 and not _take_option(search, period):
            return take_out_client(search, client, periods_visited(problem, plan, client))
    return None
