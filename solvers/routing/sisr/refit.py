"""Moving a route to another vehicle or depot."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import available
from routerace.solvers.routing.core.edits import rebuild
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.plan import assign, penalised
from routerace.solvers.routing.core.pricing import LOAD
from routerace.solvers.routing.core.rows import allows, price_stops
from routerace.solvers.routing.core.segments import excess
from routerace.solvers.routing.sisr.ledger import within_fleet_limit
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import mark
from routerace.solvers.search.random import below

_VEHICLES_TRIED = 3
"""Beyond the classic model, where no quick bound rules most of them out."""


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
    return least - search.weights[LOAD] * plan.violations[LOAD, route]


@kernel(inline=True)
def _price_on(search: Search, route: int, vehicle: int, limit: float) -> float:
    """A route's penalised cost on another vehicle; infinite if a quick bound shows it to reach `limit`."""
    problem, plan = search.problem, search.plan
    fleet, network, stops, size = problem.fleet, problem.network, plan.stops[route], plan.size[route]
    length, depot, trips = plan.length[route], fleet.depot[vehicle], plan.trips[route]
    if problem.has.wide:
        return (
            price_stops(problem, plan.draft, search.weights, stops, size, vehicle)
            if fleet.fixed_cost[vehicle] < limit
            else math.inf
        )
    if depot != stops[0]:
        length += distance(network, depot, stops[1]) - plan.legs[route, 0]
        length += distance(network, stops[size], depot) - plan.legs[route, size]
    bound = fleet.fixed_cost[vehicle] + fleet.distance_cost[vehicle] * length
    bound += search.weights[LOAD] * excess(plan.load[route], fleet.capacity[vehicle] * trips)
    if not problem.paid_service and not len(network.times):
        bound += fleet.time_cost[vehicle] * fleet.pace[vehicle] * length
    return (
        price_stops(problem, plan.draft, search.weights, stops, size, vehicle) if bound < limit else math.inf
    )


@kernel
def refit(search: Search, route: int, trading: bool) -> None:
    """Move a route to the vehicle and depot that suit it best; if `trading`, by a swap with another route."""
    problem, plan, weights = search.problem, search.plan, search.weights
    fleet, present, period = problem.fleet, plan.vehicle[route], plan.period[route]
    least, chosen, partner = penalised(plan, weights, route) * (1 - 1e-12), present, NONE
    vehicles, first = len(fleet.kind), 0
    if problem.has.wide and vehicles > _VEHICLES_TRIED:
        vehicles, first = _VEHICLES_TRIED, below(search.random, vehicles)
    for turn in range(first, first + vehicles):
        vehicle = turn if turn < len(fleet.kind) else turn - len(fleet.kind)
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
        move_to(search, route, chosen)
    if partner != NONE:
        move_to(search, partner, present)


@kernel
def move_to(search: Search, route: int, vehicle: int) -> None:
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
        move_to(search, partner, present)
    move_to(search, route, vehicle)
