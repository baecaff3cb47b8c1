"""A lower bound on the cost of every place in a route at once, which for most problems is the cost itself.

In the plane, distances are computed from the coordinates that each route keeps beside its stops. That beats
a table, whose rows lie scattered in memory: looking them up is where a plain search spends its time.
"""

import math

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import WIDTH, Lanes
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import places_open
from routerace.solvers.routing.core.loads import AHEAD, BEHIND, ROWS
from routerace.solvers.routing.core.network import entry
from routerace.solvers.routing.core.plan import standing
from routerace.solvers.routing.core.pricing import LOAD, TIME
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import (
    DURATION,
    EARLIEST,
    LATEST,
    TOLERANCE,
    WARP,
    leg_length,
    leg_time,
    profile_of,
    service_of,
    stop_sums,
)
from routerace.solvers.routing.sisr.options import most_saving
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.structs import Floats

_COMING, _GOING, _TIME_COMING, _TIME_GOING, _MORE_COST = range(5)
LOOKUPS = 5
"""The rows of `Placing.lookups`: the length and the time of the legs to and from the client at hand, and what the
detour costs other than by its length."""


@kernel(inline=True)
def bound_places(search: Search, client: int, route: int, surcharge: float, bounds: Floats) -> float:
    """Fill `bounds` with a bound for inserting after each stop, and return the least.

    Each is tagged with its place. That of a place which is not open to the client is infinite.
    """
    problem, plan, lookups = search.problem, search.plan, search.placing.lookups
    network, fleet, vehicle, places = (
        problem.network,
        problem.fleet,
        plan.vehicle[route],
        plan.size[route] + 1,
    )
    pace, service = 0.0 if len(network.times) else fleet.pace[vehicle], service_of(problem, vehicle, client)
    rate, base = fleet.distance_cost[vehicle] + fleet.time_cost[vehicle] * pace, surcharge
    if fleet.time_cost[vehicle] > 0:  # at best, the visit takes up all of the route's waiting
        now = standing(plan, route)
        waiting = (
            now.duration
            - now.sums.service
            - (now.sums.driving if problem.has.wide else pace * now.sums.length)
        )
        base += fleet.time_cost[vehicle] * (service * problem.paid_service - waiting)
    more = problem.has.wide and (len(network.times) > 0 or problem.has.tolls)
    if problem.has.wide:
        rate += fleet.driving_cost[vehicle] * pace
        base += fleet.service_cost[vehicle] * service + stop_sums(problem, vehicle, client).charge
        base -= most_saving(search, route)
    if problem.has.wide and more:
        _look_up_more(search, client, route)
    if not network.planar:
        _look_up(search, client, route)
    ahead = _lengths(search, client, route, 0) if network.planar else lanes.spread(0.0)
    least = lanes.spread(math.inf)
    for first in range(0, places, WIDTH):
        if network.planar:
            coming, ahead = ahead, _lengths(search, client, route, first + WIDTH)
            going = lanes.advanced(coming, ahead)
        else:
            coming, going = lanes.load(lookups[_COMING], first), lanes.load(lookups[_GOING], first)
        cost = (coming + going - lanes.load(plan.legs[route], first)) * rate + base
        coming, going = coming * pace, going * pace
        if problem.has.wide and more:
            cost = cost + lanes.load(lookups[_MORE_COST], first)
            coming, going = lanes.load(lookups[_TIME_COMING], first), lanes.load(lookups[_TIME_GOING], first)
        if problem.windows:
            cost = cost + _added_warp(search, client, route, first, coming, going) * search.weights[TIME]
        if problem.has.loads:
            cost = cost + _added_peaks(search, client, route, first) * search.weights[LOAD]
        elif problem.trips:
            over = lanes.load(plan.trip_load[route], first) + (
                problem.demand[client] - fleet.capacity[vehicle] - TOLERANCE
            )
            cost = (
                cost + lanes.smaller(lanes.larger(over, 0.0), problem.demand[client]) * search.weights[LOAD]
            )
        cost = lanes.only_first(lanes.tagged(cost, first), places - first)
        least = lanes.smaller(least, lanes.store(bounds, first, cost))
    if problem.has.ties or problem.has.bars:
        return _close_places(search, client, route, bounds)
    return lanes.least(least)


@kernel
def _close_places(search: Search, client: int, route: int, bounds: Floats) -> float:
    first, last = places_open(search.problem, search.plan, client, route)
    least = math.inf
    for place in range(search.plan.size[route] + 1):
        bounds[place] = bounds[place] if first <= place <= last else math.inf
        least = min(least, bounds[place])
    return least


@kernel(inline=True)
def _added_peaks(search: Search, client: int, route: int, first: int) -> Lanes:
    """As `added_peak`. A shipment's bound leaves its load aside."""
    problem, profile, total = search.problem, search.plan.profile[route], lanes.spread(0.0)
    cargo = problem.cargo
    for dimension in range(len(cargo.scale) if problem.requests.partner[client] == NONE else 0):
        capacity = problem.fleet.capacities[search.plan.vehicle[route], dimension]
        before = cargo.brought[client, dimension]
        ahead = lanes.load(profile[ROWS * dimension + AHEAD], first)
        behind = lanes.load(profile[ROWS * dimension + BEHIND], first)
        peak = lanes.larger(ahead + before, behind + (before + cargo.gain[client, dimension]))
        rise = peak - lanes.larger(lanes.larger(ahead, behind), capacity) - TOLERANCE
        total = total + lanes.larger(rise, 0.0) * cargo.scale[dimension]
    return total


@kernel(inline=True)
def _lengths(search: Search, client: int, route: int, first: int) -> Lanes:
    network, plan = search.problem.network, search.plan
    east = lanes.load(plan.east[route], first) - network.points[client, 0]
    north = lanes.load(plan.north[route], first) - network.points[client, 1]
    lengths = lanes.root(east * east + north * north)
    if network.has.sites:
        lengths = lanes.larger(lengths, 0.0)  # which is also the distance to nowhere
    return (
        lengths if network.scale == 0 else lanes.floor(lengths * network.scale + network.shift) * network.unit
    )


@kernel
def _look_up(search: Search, client: int, route: int) -> None:
    problem, stops, lookups = search.problem, search.plan.stops[route], search.placing.lookups
    vehicle = search.plan.vehicle[route]
    coming = leg_length(problem, vehicle, stops[0], client)
    for place in range(search.plan.size[route] + 1):
        going = leg_length(problem, vehicle, client, stops[place + 1])
        lookups[_COMING, place], lookups[_GOING, place] = coming, going
        coming = (
            going if problem.network.symmetric else leg_length(problem, vehicle, stops[place + 1], client)
        )


@kernel
def _look_up_more(search: Search, client: int, route: int) -> None:
    problem, stops, lookups = search.problem, search.plan.stops[route], search.placing.lookups
    network, vehicle = problem.network, search.plan.vehicle[route]
    profile = profile_of(problem, vehicle)
    rate = (
        problem.fleet.time_cost[vehicle] + problem.fleet.driving_cost[vehicle] if len(network.times) else 0.0
    )
    for place in range(search.plan.size[route] + 1):
        before, after = stops[place], stops[place + 1]
        coming, going = leg_time(problem, vehicle, before, client), leg_time(problem, vehicle, client, after)
        cost = rate * (coming + going - leg_time(problem, vehicle, before, after)) if rate else 0.0
        if problem.has.tolls:
            cost += entry(network, network.tolls, profile, before, client) + entry(
                network, network.tolls, profile, client, after
            )
            cost -= entry(network, network.tolls, profile, before, after)
        lookups[_TIME_COMING, place], lookups[_TIME_GOING, place], lookups[_MORE_COST, place] = (
            coming,
            going,
            cost,
        )


@kernel(inline=True)
def _added_warp(search: Search, client: int, route: int, first: int, coming: Lanes, going: Lanes) -> Lanes:
    problem, head, tail = search.problem, search.plan.head[route], search.plan.tail[route]
    warp = lanes.load(head[WARP], first)
    arrival = lanes.load(head[EARLIEST], first) + lanes.load(head[DURATION], first) - warp + coming
    start = lanes.smaller(lanes.larger(arrival, problem.earliest[client]), problem.latest[client])
    onward = (
        start
        + going
        + service_of(problem, search.plan.vehicle[route], client)
        - lanes.load(tail[LATEST], first + 1)
    )
    warp = (
        warp
        + lanes.load(tail[WARP], first + 1)
        + lanes.larger(arrival - start, 0.0)
        + lanes.larger(onward, 0.0)
    )
    toll = lanes.smaller(lanes.larger(warp - TOLERANCE, 0.0) * 1e20, problem.late_toll)
    return lanes.larger(warp + toll - (standing(search.plan, route).late + TOLERANCE), 0.0)


@kernel(inline=True)
def next_least(bounds: Floats, places: int, struck: int) -> float:
    """The least bound that is left once that of one place is struck off."""
    bounds[struck], least = math.inf, lanes.spread(math.inf)
    for first in range(0, places, WIDTH):
        least = lanes.smaller(least, lanes.load(bounds, first))
    return lanes.least(least)


def bounds_are_costs(problem: Problem) -> bool:
    fleet = problem.fleet
    if (
        problem.trips
        or problem.has.wide
        or problem.releases
        or len(problem.network.times)
        or np.isfinite(fleet.max_duration).any()
    ):
        return False
    return not (fleet.time_cost if problem.windows else np.isfinite(fleet.closing)).any()
