"""Changes to whole routes that reinserting clients one by one would not find."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.insertion import allows, available
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.plan import NONE, assign, penalised, position, rebuild
from routerace.solvers.routing.core.pricing import price_stops
from routerace.solvers.routing.core.timing import excess
from routerace.solvers.routing.sisr.state import Search, within_fleet_limit
from routerace.solvers.search.marks import mark
from routerace.solvers.search.random import below, uniform
from routerace.solvers.structs import Ints

_TAILS_DRAWN = 6


@kernel
def upsizing_cost(search: Search, route: int, client: int) -> float:
    """The least that a free vehicle of the same depot, with room for the client too, costs more."""
    problem, plan = search.problem, search.plan
    fleet, present, least = problem.fleet, plan.vehicle[route], math.inf
    for vehicle in range(len(fleet.kind)):
        if (
            fleet.capacity[vehicle] >= plan.load[route] + problem.demand[client]
            and fleet.depot[vehicle] == fleet.depot[present]
            and available(problem, plan, vehicle, plan.period[route])
            and allows(problem, client, vehicle)
        ):
            dearer = (fleet.distance_cost[vehicle] - fleet.distance_cost[present]) * plan.length[route]
            least = min(least, dearer + fleet.fixed_cost[vehicle] - fleet.fixed_cost[present])
    return least - search.weights.load * plan.overload[route]


@kernel(inline=True)
def _price_on(search: Search, route: int, vehicle: int, limit: float) -> float:
    """A route's penalised cost on another vehicle; infinite if a quick bound shows it to reach `limit`."""
    problem, plan = search.problem, search.plan
    fleet, network, stops, size = problem.fleet, problem.network, plan.stops[route], plan.size[route]
    length, depot, trips = plan.length[route], fleet.depot[vehicle], plan.trips[route]
    if depot != stops[0]:
        length += distance(network, depot, stops[1]) - plan.legs[route, 0]
        length += distance(network, stops[size], depot) - plan.legs[route, size]
    bound = fleet.fixed_cost[vehicle] + fleet.distance_cost[vehicle] * length
    bound += search.weights.load * excess(plan.load[route], fleet.capacity[vehicle] * trips)
    if not problem.paid_service and not len(network.times):
        bound += fleet.time_cost[vehicle] * fleet.pace[vehicle] * length
    return price_stops(problem, search.weights, stops, size, vehicle) if bound < limit else math.inf


@kernel
def refit(search: Search, route: int, trading: bool) -> None:
    """Move a route to the vehicle and depot that suit it best; if `trading`, by a swap with another route."""
    problem, plan, weights = search.problem, search.plan, search.weights
    fleet, present, period = problem.fleet, plan.vehicle[route], plan.period[route]
    least, chosen, partner = penalised(plan, weights, route) * (1 - 1e-12), present, NONE
    for vehicle in range(len(fleet.kind)):
        same_kind = fleet.kind[vehicle] == fleet.kind[present]
        free = same_kind or available(problem, plan, vehicle, period)
        if vehicle == present or not (free or trading):
            continue
        cost = _price_on(search, route, vehicle, least)
        if (
            cost < least
            and free
            and (same_kind or problem.periods == 1 or within_fleet_limit(search, period, vehicle))
        ):
            least, chosen, partner = cost, vehicle, NONE
        elif cost < least and trading:
            for other in range(plan.slots):
                if plan.vehicle[other] == vehicle and plan.period[other] == period:
                    both = cost - penalised(plan, weights, other)
                    both += _price_on(search, other, present, least - both)
                    if both < least:
                        least, chosen, partner = both, vehicle, other
    if chosen != present:
        _move_to(search, route, chosen)
    if partner != NONE:
        _move_to(search, partner, present)


@kernel
def _move_to(search: Search, route: int, vehicle: int) -> None:
    mark(search.touched, route)
    assign(search.problem, search.plan, route, vehicle, search.plan.period[route])
    rebuild(search.problem, search.plan, route)


@kernel
def refit_at_random(search: Search, route: int) -> None:
    """Give a route any other vehicle, in trade for its own if there is none to spare."""
    problem, plan = search.problem, search.plan
    present, period = plan.vehicle[route], plan.period[route]
    vehicle, partner = below(search.random, len(problem.fleet.kind)), NONE
    if vehicle == present or _price_on(search, route, vehicle, math.inf) == math.inf:
        return
    if not (
        available(problem, plan, vehicle, period)
        and (problem.periods == 1 or within_fleet_limit(search, period, vehicle))
    ):
        first = below(search.random, plan.slots)
        for step in range(plan.slots):
            other = (first + step) % plan.slots
            if plan.vehicle[other] == vehicle and plan.period[other] == period:
                partner = other
        if partner == NONE or _price_on(search, partner, present, math.inf) == math.inf:
            return
        _move_to(search, partner, present)
    _move_to(search, route, vehicle)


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
    least, chosen, turned = math.inf, NONE, False
    for _ in range(_TAILS_DRAWN):
        neighbour = problem.neighbours[client, below(random, min(10, problem.neighbours.shape[1]))]
        other = plan.route_of[neighbour, period]
        if other == NONE or neighbour == client or (other == route and not reversible):
            continue
        backwards = reversible and (other == route or uniform(random) < 0.5)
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
    _move_to(search, route, search.plan.vehicle[route])


@kernel
def exchange_trips(search: Search, client: int, period: int) -> None:
    """Move the client's trip to another route, in trade for one of its trips or for nothing."""
    plan, depots = search.plan, search.problem.depots
    route, other = plan.route_of[client, period], below(search.random, plan.slots)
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
    if len(problem.stock):
        return
    half = len(search.row) // 2
    one_row, other_row = search.row[:half], search.row[half:]
    one_size, other_size = _spliced(search, one_row, one, other), _spliced(search, other_row, other, one)
    if one_size < 0 or other_size < 0:
        return
    for route, row, size in ((one[0], one_row, one_size), (other[0], other_row, other_size)):
        mark(search.touched, route)
        plan.size[route] = size
        for place in range(1, size + 1):
            plan.stops[route, place] = row[place]
        rebuild(problem, plan, route)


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
            if size == problem.route_room or not allows(problem, stop, vehicle):
                return -1
            trips += stop >= problem.depots > row[size]
            size += 1
            row[size] = stop
    return size if trips <= problem.fleet.max_trips[vehicle] else -1
