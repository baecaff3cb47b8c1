"""Crossing two plans by selective route exchange, after Nagata and Kobayashi (2010).

Most exchanges leave clients over for whom no route nearby has room, and annealing seldom mends that. Trying one
costs a hundredth of annealing it, so many are tried, and only the most promising becomes the child.
"""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.plan import lead_of
from routerace.solvers.routing.sisr.grafting import graft, is_displaced
from routerace.solvers.routing.sisr.ledger import undo, worsening
from routerace.solvers.routing.sisr.mate import its_route, our_route, study_mate
from routerace.solvers.routing.sisr.recreate import recreate
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import clear, mark
from routerace.solvers.search.random import below, uniform

_NOVELTY = 0.5
"""In mean leg costs, for the root of an exchange's new legs. Else the best would be one that changes next to nothing."""
_STEPS_FOR_A_ROUTE, _OTHER_PERIOD_RATE = 6, 0.6


@kernel
def cross(search: Search) -> None:
    """Give the plan some of its mate's routes, from one area, in place of its own. The change is not yet kept."""
    mate, random, unit = search.mate, search.random, search.levels.leg_cost
    study_mate(search)
    if mate.unlike.count == 0:
        return
    most = min(search.settings.crossed, max(2.0, 0.6 * mate.unlike.count))
    wanted = 1 + int(uniform(random) * most)
    least, best_draws = math.inf, (random.state, math.inf)
    for _ in range(mate.exchanges):
        draws, score = (random.state, least), _exchange(search, wanted, least)
        if score < least and abs(worsening(search)) > 1e-9 * unit:
            least, best_draws = score, draws
        undo(search)
    random.state, limit = best_draws
    if _exchange(search, wanted, limit) == math.inf:
        undo(search)
    for route in search.touched.items[: search.touched.count]:
        for stop in search.plan.stops[route, 1 : search.plan.size[route] + 1]:
            if stop >= search.problem.depots:
                mark(mate.changed, lead_of(search.problem, stop))


@kernel
def _exchange(search: Search, wanted: int, limit: float) -> float:
    """Of about so many routes. Returns what it adds less a credit for novelty, or infinity once that must exceed `limit`."""
    mate, new_legs = search.mate, 0
    _choose_routes(search, wanted)
    _smooth(search)
    for route in mate.given.items[: mate.given.count]:
        new_legs += mate.new_legs[route]
    credit = _NOVELTY * search.levels.leg_cost * math.sqrt(new_legs)
    search.tactics.allowance = limit + credit
    return worsening(search) - credit if graft(search) and recreate(search) else math.inf


@kernel(inline=True)
def _choose_routes(search: Search, wanted: int) -> None:
    """By a random walk: from a given route to one of the plan's that shares a client, and on to one of the mate's."""
    problem, plan, mate, random = search.problem, search.plan, search.mate, search.random
    given = mate.given
    clear(given)
    mark(given, mate.unlike.items[below(random, mate.unlike.count)])
    for _ in range(_STEPS_FOR_A_ROUTE * wanted):
        if given.count >= wanted:
            break
        route = given.items[below(random, given.count)]
        stop = mate.plan[mate.first[route] + below(random, mate.end[route] - mate.first[route])]
        period = mate.period[route]
        if uniform(random) < _OTHER_PERIOD_RATE:
            period = below(random, problem.periods)
            while stop >= problem.depots and mate.route_of[stop, period] == NONE:
                period = (period + 1) % problem.periods
        ours = our_route(search, stop, period) if stop >= problem.depots else NONE
        route = mate.route_of[stop, period]
        if ours != NONE:
            route = its_route(search, plan.stops[ours, 1 + below(random, plan.size[ours])], plan.period[ours])
        if route != NONE:
            mark(given, route)


@kernel(inline=True)
def _smooth(search: Search) -> None:
    """Give instead the mate's routes that lie mostly within the displaced ones, so that both serve much the same clients."""
    plan, mate, first = search.plan, search.mate, search.mate.given.items[0]
    _count_shared(search)
    clear(mate.given)
    clear(mate.met)
    for ours in mate.crossed.items[: mate.crossed.count]:
        for stop in plan.stops[ours, 1 : plan.size[ours] + 1 if is_displaced(search, ours) else 1]:
            route = its_route(search, stop, plan.period[ours])
            if route != NONE:
                mate.covered[route] = mate.covered[route] + 1 if mate.met.has[route] else 1
                mark(mate.met, route)
                if 2 * mate.covered[route] > mate.end[route] - mate.first[route]:
                    mark(mate.given, route)
    if mate.given.count == 0:
        mark(mate.given, first)
    _count_shared(search)


@kernel
def _count_shared(search: Search) -> None:
    """The plan's routes that have visits of the given ones, and how many."""
    mate = search.mate
    for ours in mate.crossed.items[: mate.crossed.count]:
        mate.shared[ours] = 0
    clear(mate.crossed)
    for route in mate.given.items[: mate.given.count]:
        period = mate.period[route]
        for stop in mate.plan[mate.first[route] : mate.end[route]]:
            ours = our_route(search, stop, period)
            if stop >= search.problem.depots and ours != NONE:
                mate.shared[ours] += 1
                mark(mate.crossed, ours)
