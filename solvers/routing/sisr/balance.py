"""What a plan costs as a whole: the spread of its routes, its longest route, and vehicles that stand idle.

The least longest route is sought through a price on it, which rises as the search cools.
"""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.edits import measure, write_request
from routerace.solvers.routing.core.plan import MEASURES, Plan
from routerace.solvers.routing.core.pricing import Change
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.random import below, uniform

_URGE, _URGE_GROWTH = 0.4, 0.75
"""At a temperature of one leg's cost, 1% of the longest route is worth this many per cent of the cost; and the
power of the coldness by which that grows."""


@kernel
def extremes(plan: Plan, index: int) -> tuple[float, float, float]:
    """The least, the mean and the greatest of a measure over the routes that are driven."""
    least, total, most, count = math.inf, 0.0, 0.0, 0
    for route in range(plan.slots):
        if plan.size[route]:
            value = plan.more[route, MEASURES + index]
            least, total, most, count = min(least, value), total + value, max(most, value), count + 1
    return min(least, most), total / max(1, count), most


@kernel
def spread_cost(problem: Problem, plan: Plan) -> float:
    cost = 0.0
    for index in range(len(problem.balances.cost)):
        least, _, most = extremes(plan, index)
        cost += problem.balances.cost[index] * (most - least)
    return cost


@kernel(inline=True)
def longest_route(problem: Problem, plan: Plan) -> float:
    """Rounded, so that equally long ones compare as equal."""
    return math.floor(extremes(plan, len(problem.balances.cost) - 1)[2] * 1e6 + 0.5) / 1e6


@kernel
def idle_vehicles(problem: Problem, plan: Plan) -> int:
    """Of those that must be used."""
    fleet, idle = problem.fleet, 0
    for vehicle in range(len(fleet.kind) if problem.balances.all_vehicles else 0):
        kind = fleet.kind[vehicle]
        for period in range(problem.periods if vehicle == 0 or fleet.kind[vehicle - 1] != kind else 0):
            idle += (fleet.periods[vehicle] >> period & 1) * (fleet.count[kind] - plan.used[period, kind])
    return idle


@kernel
def plan_price(search: Search, plan: Plan) -> float:
    """All of that, at the search's prices."""
    levels = search.levels
    total = levels.idle_cost * idle_vehicles(search.problem, plan)
    for index in range(len(levels.upper)):
        least, _, most = extremes(plan, index)
        total += levels.upper[index] * most - levels.lower[index] * least
    return total


@kernel
def set_prices(search: Search, heat: float) -> None:
    """At the start of an iteration. Insertions earn a credit up to the least route or, by turns, the mean."""
    levels, to_mean = search.levels, uniform(search.random) < 0.5
    for index in range(len(levels.upper)):
        least, mean, _ = extremes(search.accepted, index)
        levels.bottom[index] = mean if to_mean else least
    if search.problem.balances.longest:
        longest = max(1e-9, extremes(search.accepted, len(levels.upper) - 1)[2])
        urge = _URGE * (levels.leg_cost / heat) ** _URGE_GROWTH
        levels.upper[-1] = urge * max(search.ledger.cost, levels.leg_cost) / longest


@kernel
def set_tops(search: Search) -> None:
    """Before each insertion, which pays for what it adds to the greatest route."""
    levels = search.levels
    for index in range(len(levels.upper)):
        levels.top[index] = max(
            extremes(search.plan, index)[2], levels.bottom[index] if levels.lower[index] else 0.0
        )


@kernel
def guidance(search: Search, route: int, client: int, change: Change) -> float:
    """What adding a request to a route, or to a new one if NONE, is likely to add to `plan_price`."""
    problem, levels = search.problem, search.levels
    added = search.row[1 : write_request(problem, search.row, 0, client) + 1]
    total = -levels.idle_cost if route == NONE else 0.0
    for index in range(len(levels.upper)):
        before = 0.0 if route == NONE else search.plan.more[route, MEASURES + index]
        after, bottom = measure(problem, index, change, added, before), levels.bottom[index]
        total += levels.upper[index] * max(0.0, after - levels.top[index])
        total -= levels.lower[index] * (
            min(after, bottom) - (bottom if route == NONE else min(before, bottom))
        )
    return total


@kernel
def most_credit(search: Search, route: int) -> float:
    """The most that `guidance` can take off for a route."""
    levels, credit = search.levels, 0.0
    for index in range(len(levels.lower)):
        credit += levels.lower[index] * max(
            0.0, levels.bottom[index] - search.plan.more[route, MEASURES + index]
        )
    return credit


@kernel
def extreme_route(search: Search) -> int:
    """The greatest or the least by one of the measures, or NONE."""
    plan, levels, chosen = search.plan, search.levels, NONE
    if len(levels.upper) == 0:
        return NONE
    index = below(search.random, len(levels.upper))
    sign = -1.0 if levels.lower[index] and uniform(search.random) < 0.5 else 1.0
    for route in range(plan.slots):
        if plan.size[route] and (
            chosen == NONE
            or sign * plan.more[route, MEASURES + index] > sign * plan.more[chosen, MEASURES + index]
        ):
            chosen = route
    return chosen
