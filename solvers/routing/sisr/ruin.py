"""Ruin: strings of visits are taken from the routes that pass near one client."""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import keeps_ties, pinned_stops, places_in_order
from routerace.solvers.routing.core.edits import rebuild, strike
from routerace.solvers.routing.core.plan import lead_of, member_served, periods_visited, position
from routerace.solvers.routing.core.requests import APART
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import clear, mark
from routerace.solvers.search.random import below, uniform
from routerace.solvers.search.strings import choose_string, count_strings

_ABSENT_NEIGHBOURS = 30
_EVERY_PERIOD = -1


@kernel
def ruin(search: Search, seed: int) -> None:
    problem, plan, settings, random = search.problem, search.plan, search.settings, search.random
    longest = min(settings.max_string, search.ledger.mean_route)
    strings = count_strings(random, settings.removed, longest)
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
    if problem.has.ties and uniform(random) < 0.5:
        _take_out_companions(search)
    if search.ledger.unserved:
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
    plan, split_rate = search.plan, search.settings.split_rate
    first, gap, resume, end = choose_string(search.random, plan.size[route], place - 1, longest, split_rate)
    mark(search.touched, route)
    for at in range(first, end):
        if not gap <= at < resume:
            take_out(search, route, at + 1)
    rebuild(search.problem, plan, route)


@kernel(inline=True)
def take_out(search: Search, route: int, place: int) -> None:
    """Strike a visit, unless it is pinned, with the other half of its shipment. The route must then be rebuilt."""
    problem, plan, stop = search.problem, search.plan, search.plan.stops[route, place]
    if stop < problem.depots or place <= pinned_stops(problem, plan, route):
        return
    mark(search.removed, lead_of(problem, stop))
    strike(plan, route, place)
    if problem.has.requests and problem.requests.partner[stop] != NONE:
        partner = problem.requests.partner[stop]
        other = plan.route_of[partner, plan.period[route]]
        if other != NONE:
            strike(plan, other, position(plan, other, partner))
        if other not in (NONE, route):
            mark(search.touched, other)
            rebuild(problem, plan, other)


@kernel
def take_out_client(search: Search, client: int, periods: int) -> None:
    """In those of these periods in which it is visited."""
    plan = search.plan
    for period in range(search.problem.periods):
        route = plan.route_of[client, period]
        if periods >> period & 1 and route != NONE:
            mark(search.touched, route)
            take_out(search, route, position(plan, route, client))
            rebuild(search.problem, plan, route)


@kernel
def _take_out_companions(search: Search) -> None:
    """Clients that must share a route can change it only if all of them are out."""
    requests, index = search.problem.requests, 0
    while index < search.removed.count:
        request, index = search.removed.items[index], index + 1
        for half in (request, requests.partner[request]):
            if half != NONE and not requests.locked[half]:
                for tie in range(requests.first_tie[half], requests.first_tie[half + 1]):
                    if requests.ties[tie, 1] != APART:
                        take_out_client(search, requests.ties[tie, 0], _EVERY_PERIOD)


@kernel
def evict(search: Search, route: int) -> None:
    """Take out what breaks a rule that insertions keep by themselves, but a change to whole routes may not."""
    plan, evicted = search.plan, False
    for place in range(1, plan.size[route] + 1):
        stop = plan.stops[route, place]
        if stop >= search.problem.depots and _offends(search, route, place):
            take_out(search, route, place)
            evicted = True
    if evicted:
        mark(search.touched, route)
        rebuild(search.problem, plan, route)


@kernel
def _offends(search: Search, route: int, place: int) -> bool:
    problem, plan, requests = search.problem, search.plan, search.problem.requests
    stop, period = plan.stops[route, place], plan.period[route]
    if problem.has.ties:
        first, last = places_in_order(problem, plan, stop, route)
        if not (first < place <= last and keeps_ties(problem, plan, stop, route, period)):
            return True
    partner, step = requests.partner[stop], requests.opens[stop]
    if partner != NONE:
        place += step
        while plan.stops[route, place] != partner and not 0 <= plan.stops[route, place] < problem.depots:
            place += step
        if plan.stops[route, place] != partner:
            return True
    member = member_served(problem, plan, requests.lead[stop])
    return member not in (stop, partner)


@kernel
def _recall_absent(search: Search, seed: int) -> None:
    """Give unserved clients another try: some that lie near, and a few from anywhere."""
    most = search.removed.count + 1 + below(search.random, int(search.settings.removed))
    for client in search.problem.neighbours[seed, :_ABSENT_NEIGHBOURS]:
        request = lead_of(search.problem, client)
        if search.absences.absent[request] and search.removed.count < most:
            mark(search.removed, request)
    for _ in range(min(2, search.absences.waiting.count)):
        client = search.absences.waiting.items[below(search.random, search.absences.waiting.count)]
        if search.absences.absent[client]:
            mark(search.removed, client)


@kernel
def dissolve(search: Search, route: int) -> None:
    """Take every visit from a route."""
    plan = search.plan
    mark(search.touched, route)
    for place in range(1, plan.size[route] + 1):
        take_out(search, route, place)
    rebuild(search.problem, plan, route)
