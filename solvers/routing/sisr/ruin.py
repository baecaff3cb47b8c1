"""Ruin: strings of visits are taken from the routes that pass near one client."""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.insertion import strike
from routerace.solvers.routing.core.plan import NONE, periods_visited, position, rebuild
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import clear, mark
from routerace.solvers.search.random import below, uniform

_LONGER_GAP = 0.9
"""The chance that the block kept inside a split string grows by one more."""
_ABSENT_NEIGHBOURS = 30


@kernel
def ruin(search: Search, seed: int) -> None:
    problem, plan, settings, random = search.problem, search.plan, search.settings, search.random
    longest = min(settings.max_string, search.mean_route)
    strings = int(uniform(random) * (4 * settings.removed / (1 + longest) - 1)) + 1
    periods = _periods_to_ruin(search, seed)
    for client in problem.neighbours[seed]:
        for period in range(problem.periods):
            route = plan.route_of[client, period]
            if route != NONE and periods >> period & 1 and not search.seen.has[route]:
                mark(search.seen, route)
                strings -= 1
                _remove_string(search, route, position(plan, route, client), longest)
        if strings <= 0:
            break
    clear(search.seen)
    if search.unserved:
        _recall_absent(search, seed)


@kernel(inline=True)
def _periods_to_ruin(search: Search, seed: int) -> int:
    """All periods, so that clients can trade days, or just one or two, so that each is ruined well."""
    periods, random = search.problem.periods, search.random
    if periods == 1 or uniform(random) < 0.5:
        return (1 << periods) - 1
    visited, first = periods_visited(search.problem, search.plan, seed), below(random, periods)
    while visited and not visited >> first & 1:
        first = below(random, periods)
    return 1 << first | 1 << (below(random, periods) if uniform(random) < 0.5 else first)


@kernel
def _remove_string(search: Search, route: int, place: int, longest: float) -> None:
    problem, plan, random = search.problem, search.plan, search.random
    size = plan.size[route]
    taken, kept = min(size, int(uniform(random) * min(size, longest)) + 1), 0
    if 1 < taken < size and uniform(random) < search.settings.split_rate:
        kept = 1
        while taken + kept < size and uniform(random) < _LONGER_GAP:
            kept += 1
    span = taken + kept
    lowest, highest = max(1, place - span + 1), min(place, size - span + 1)
    first = lowest + below(random, highest - lowest + 1)
    gap = first + 1 + below(random, taken - 1)
    mark(search.touched, route)
    for at in range(first, first + span):
        if not gap <= at < gap + kept and plan.stops[route, at] >= problem.depots:
            mark(search.removed, plan.stops[route, at])
            strike(plan, route, at)
    rebuild(problem, plan, route)


@kernel
def _recall_absent(search: Search, seed: int) -> None:
    """Give unserved clients another try: some that lie near, and a few from anywhere."""
    most = search.removed.count + 1 + below(search.random, int(search.settings.removed))
    for client in search.problem.neighbours[seed, :_ABSENT_NEIGHBOURS]:
        if search.absent[client] and search.removed.count < most:
            mark(search.removed, client)
    for _ in range(min(2, search.waiting.count)):
        client = search.waiting.items[below(search.random, search.waiting.count)]
        if search.absent[client]:
            mark(search.removed, client)


@kernel
def dissolve(search: Search, route: int) -> None:
    """Take every visit from a route."""
    plan = search.plan
    mark(search.touched, route)
    for place in range(1, plan.size[route] + 1):
        if plan.stops[route, place] >= search.problem.depots:
            mark(search.removed, plan.stops[route, place])
            strike(plan, route, place)
    rebuild(search.problem, plan, route)
