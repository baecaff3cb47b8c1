"""Changes to whole routes that reinserting clients one by one would not find."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import may_reload, pinned_stops
from routerace.solvers.routing.core.edits import rewrite
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.plan import position
from routerace.solvers.routing.core.rows import allows
from routerace.solvers.routing.sisr.refit import move_to
from routerace.solvers.routing.sisr.ruin import evict
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import mark
from routerace.solvers.search.random import below, uniform
from routerace.solvers.structs import Ints

_TAILS_DRAWN = 6
_TURNING_RATE = 0.2


@kernel
def exchange_tails(search: Search, client: int, period: int) -> None:
    """Let a client be followed by a neighbour, and by all that follows or else precedes that one.

    Of a few that are drawn, it takes the one that adds least. Within one route this is a 2-opt move.
    """
    problem, plan, random = search.problem, search.plan, search.random
    route, network = plan.route_of[client, period], problem.network
    cut = position(plan, route, client) + 1
    tail_load, following = _load_from(search, route, cut), plan.stops[route, cut]
    reversible = network.symmetric and not problem.windows and not problem.trips
    if problem.has.wide:
        reversible = reversible and not (problem.has.ties or problem.has.bars or problem.requests.shipments)
        if reversible and uniform(random) < _TURNING_RATE:  # the direction matters to loads and to other ends
            _reverse(search, route, 1, plan.size[route])
            return
    least, chosen, turned = math.inf, NONE, False
    for _ in range(_TAILS_DRAWN):
        neighbour = problem.neighbours[client, below(random, min(10, problem.neighbours.shape[1]))]
        other = plan.route_of[neighbour, period]
        if other == NONE or neighbour == client or (other == route and not reversible):
            continue
        backwards = reversible and (other == route or (uniform(random) < 0.5 and _is_round(search, other)))
        place = position(plan, other, neighbour)
        if other == route and abs(place + 1 - cut) < 3:
            continue
        left = place + 1 if backwards else place - 1
        longer = distance(network, client, neighbour) + distance(network, plan.stops[other, left], following)
        longer -= plan.legs[route, cut - 1] + plan.legs[other, min(place, left)]
        if longer < least and (
            other == route or _may_trade_tails(search, route, other, tail_load, place, backwards)
        ):
            least, chosen, turned = longer, neighbour, backwards
    if chosen == NONE:
        return
    other = plan.route_of[chosen, period]
    if other == route:
        place = position(plan, route, chosen)
        _reverse(search, route, min(cut, place + 1), max(cut - 1, place))
        return
    if turned:
        _reverse(search, other, 1, plan.size[other])
    theirs = other, position(plan, other, chosen), plan.size[other] + 1
    _swap_stretches(search, (route, cut, plan.size[route] + 1), theirs)


@kernel(inline=True)
def _is_round(search: Search, route: int) -> bool:
    stops = search.plan.stops[route]
    return not search.has.wide or stops[0] == stops[search.plan.size[route] + 1]


@kernel(inline=True)
def _may_trade_tails(
    search: Search, route: int, other: int, given: float, place: int, backwards: bool
) -> bool:
    """Strings are about to be removed from both routes, so they may start out a little overloaded."""
    plan, capacity = search.plan, search.problem.fleet.capacity
    taken = (
        plan.load[other] - _load_from(search, other, place + 1)
        if backwards
        else _load_from(search, other, place)
    )
    margin = 3 * (plan.load[route] + plan.load[other]) / (plan.size[route] + plan.size[other])
    over = max(
        plan.load[route] + taken - given - capacity[plan.vehicle[route]],
        plan.load[other] - taken + given - capacity[plan.vehicle[other]],
    )
    return search.problem.trips or over < margin


@kernel(inline=True)
def _load_from(search: Search, route: int, first: int) -> float:
    load = 0.0
    for stop in search.plan.stops[route, first : search.plan.size[route] + 1]:
        load += search.problem.demand[stop]
    return load


@kernel
def _reverse(search: Search, route: int, first: int, last: int) -> None:
    stops = search.plan.stops[route]
    for step in range((last - first + 1) // 2):
        stops[first + step], stops[last - step] = stops[last - step], stops[first + step]
    move_to(search, route, search.plan.vehicle[route])


@kernel
def exchange_trips(search: Search, client: int, period: int) -> None:
    """Move the client's trip to another route, in trade for one of its trips or for nothing."""
    plan, depots = search.plan, search.problem.depots
    route, other = plan.route_of[client, period], below(search.random, plan.slots)
    if search.has.wide and uniform(search.random) < 0.5:
        _move_reload(search, route, position(plan, route, client))
        return
    if other == route or plan.size[other] == 0 or plan.period[other] != period:
        return
    first, last = _trip_around(plan.stops[route], position(plan, route, client), depots)
    other_first, other_last = _trip_around(
        plan.stops[other], 1 + below(search.random, plan.size[other]), depots
    )
    if uniform(search.random) < 0.5:
        _swap_stretches(search, (route, first, last), (other, other_first, other_last))
    else:  # with the depot that ends it, so that it stays a trip of its own
        _swap_stretches(search, (route, first, last + 1), (other, other_first, other_first))


@kernel
def _move_reload(search: Search, route: int, place: int) -> None:
    """Reload before the stop at `place`, at a depot drawn at random, in place of the reload before it or besides."""
    problem, plan, row = search.problem, search.plan, search.row
    fleet, vehicle, pinned = problem.fleet, plan.vehicle[route], pinned_stops(problem, plan, route)
    first, size = _trip_around(plan.stops[route], place, problem.depots)[0] - 1, 0
    dropping = first > pinned and (uniform(search.random) < 0.7 or not may_reload(problem, plan, route))
    if place <= pinned or not (dropping or may_reload(problem, plan, route)):
        return
    if dropping and uniform(search.random) < 0.5:
        place = first + 1
    choices = fleet.reloads[fleet.first_reload[vehicle] : fleet.first_reload[vehicle + 1]]
    for at in range(1, plan.size[route] + 1):
        if at == place:
            size += 1
            row[size] = choices[below(search.random, len(choices))]
        if at != first or not dropping:
            size += 1
            row[size] = plan.stops[route, at]
    mark(search.touched, route)
    rewrite(problem, plan, route, row, size)
    evict(search, route)


@kernel(inline=True)
def _trip_around(stops: Ints, place: int, depots: int) -> tuple[int, int]:
    """The first position of the trip at `place`, and that of the depot after it."""
    while stops[place - 1] >= depots:
        place -= 1
    last = place
    while stops[last] >= depots:
        last += 1
    return place, last


@kernel
def _swap_stretches(search: Search, one: tuple[int, int, int], other: tuple[int, int, int]) -> None:
    """Each is a route and a half-open range of positions. Nothing happens if a hard limit would break."""
    problem, plan = search.problem, search.plan
    if (
        len(problem.stock)
        or one[1] <= pinned_stops(problem, plan, one[0])
        or other[1] <= pinned_stops(problem, plan, other[0])
    ):
        return
    half = len(search.row) // 2
    one_row, other_row = search.row[:half], search.row[half:]
    one_size, other_size = _spliced(search, one_row, one, other), _spliced(search, other_row, other, one)
    if one_size < 0 or other_size < 0:
        return
    for route, row, size in ((one[0], one_row, one_size), (other[0], other_row, other_size)):
        mark(search.touched, route)
        rewrite(problem, plan, route, row, size)
    if problem.has.requests or problem.has.ties:
        evict(search, one[0])
        evict(search, other[0])


@kernel
def _spliced(search: Search, row: Ints, host: tuple[int, int, int], guest: tuple[int, int, int]) -> int:
    """Write the host's route with the guest's stretch for its own. Returns the size, or -1 if not allowed."""
    problem, plan = search.problem, search.plan
    route, size, trips = host[0], 0, 0
    vehicle, row[0] = plan.vehicle[route], 0
    for part in range(3):
        source, first, last = guest
        if part != 1:
            source, first, last = route, (host[2] if part else 1), (plan.size[route] + 1 if part else host[1])
        for stop in plan.stops[source, first:last]:
            if size == problem.route_room or (stop >= problem.depots and not allows(problem, stop, vehicle)):
                return -1
            trips += stop >= problem.depots > row[size]
            size += 1
            row[size] = stop
    return size if trips <= problem.fleet.max_trips[vehicle] else -1
