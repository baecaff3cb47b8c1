"""Pricing the ways to serve a request, and noting the best."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.insertion import walked_change
from routerace.solvers.routing.core.plan import BOUND_COST, BOUND_LATE, BROKEN, penalised
from routerace.solvers.routing.core.pricing import RULES, TIME, Change, price
from routerace.solvers.routing.sisr.balance import guidance, most_credit
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.random import uniform

FORBIDDEN = 1e100
"""No insertion that costs this much is made. Weights far above it make the limits hard."""
NEW_ROUTE = -2
"""As an option's route; its place is then the vehicle. A negative place p is a new trip at -1 - p."""


@kernel(inline=True)
def blinks(search: Search) -> bool:
    return uniform(search.random) * search.settings.blink_spacing < 1


@kernel(inline=True)
def forget_options(search: Search, period: int, limit: float) -> None:
    """From now on only what costs less than `limit` is an option."""
    search.options.cost[period], search.options.route[period] = limit, NONE


@kernel(inline=True)
def offer(search: Search, period: int, cost: float, option: tuple[int, int, int, int]) -> None:
    options = search.options
    options.cost[period] = cost
    options.client[period], options.route[period], options.place[period], options.later[period] = option


@kernel(inline=True)
def guided_price(search: Search, route: int, client: int, change: Change) -> float:
    cost = price(search.problem, search.weights, change)
    return cost + guidance(search, route, client, change) if search.has.balance else cost


@kernel(inline=True)
def exact_price(
    search: Search, route: int, client: int, places: tuple[int, int], change: Change, surcharge: float
) -> float:
    """The price of an insertion whose segments give `change`. Where they are only a bound, it is walked if promising."""
    problem, plan = search.problem, search.plan
    cost = surcharge + guided_price(search, route, client, change)
    if problem.has.walk or (problem.has.ties and problem.trips):
        room = search.options.cost[plan.period[route]] - cost + _walk_slack(search, route)
        if room <= 0:
            return math.inf
        timetable = plan.draft.timetable
        if not search.tactics.thorough:
            most = search.options.cost[plan.period[route]] + most_saving(search, route)
            timetable.ceiling = most + penalised(plan, search.weights, route)
            timetable.walk.tolerated = (
                plan.violations[TIME, route] + max(0.0, change.late) + room / search.weights[TIME]
            )
        change = walked_change(problem, plan, route, places[0], places[1], client)
        timetable.ceiling = timetable.walk.tolerated = math.inf
        return guided_price(search, route, client, change)
    return cost


@kernel(inline=True)
def _walk_slack(search: Search, route: int) -> float:
    """What a walk charges a route beyond its segments. An insertion seldom saves any, so that is seldom allowed for."""
    plan = search.plan
    if not (search.has.walk and search.tactics.thorough):
        return 0.0
    late = plan.violations[TIME, route] - plan.more[route, BOUND_LATE]
    return max(0.0, plan.cost[route] - plan.more[route, BOUND_COST]) + search.weights[TIME] * max(0.0, late)


@kernel(inline=True)
def most_saving(search: Search, route: int) -> float:
    """What an insertion may save a route in ways that the bounds do not see."""
    saving = search.weights[RULES] * search.plan.more[route, BROKEN] + _walk_slack(search, route)
    return saving + most_credit(search, route) if search.has.balance else saving
