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
from routerace.solvers.routing.core.loads import AHEAD, BEHIND, ROWS, least_added_peak
from routerace.solvers.routing.core.network import entry
from routerace.solvers.routing.core.plan import VISITS, lengths_to_stops, standing
from routerace.solvers.routing.core.pricing import DISTANCE, LOAD, RULES, TIME
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import (
    DURATION,
    EARLIEST,
    LATEST,
    TOLERANCE,
    WARP,
    leg_length,
    profile_of,
    service_of,
    stop_sums,
)
from routerace.solvers.routing.sisr.options import most_saving
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.structs import Floats

_COMING, _GOING, _TIME_COMING, _TIME_GOING, _TOLL = range(5)
LOOKUPS = 5
"""The rows of `Placing.lookups`: the length and the time of the legs to and from the client at hand, and what the
detour adds in tolls."""


@kernel(inline=True)
def bound_places(search: Search, client: int, route: int, surcharge: float, bounds: Floats) -> float:
    """Fill `bounds` with a bound for inserting after each stop, and return the least.

    Each is tagged with its place. That of a place which is not open to the client is infinite.
    """
    problem, plan, lookups = search.problem, search.plan, search.placing.lookups
    network, fleet, vehicle = problem.network, problem.fleet, plan.vehicle[route]
    begin, end = 0, plan.size[route] + 1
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
    if problem.has.wide:
        rate += fleet.driving_cost[vehicle] * pace
        base += fleet.service_cost[vehicle] * service + stop_sums(problem, vehicle, client).charge
        base -= most_saving(search, route)
        begin, end = _places_of_interest(
            search, client, route, search.options.cost[plan.period[route]] - base
        )
        if begin >= end:
            return math.inf
        for first in range(0, plan.size[route] + 1, WIDTH):
            lanes.store(bounds, first, lanes.spread(math.inf))
        if not network.planar or len(network.times) or problem.has.tolls:
            _look_up_wide(search, client, route, begin, end)
    elif not network.planar:
        _look_up(search, client, route)
    ahead = (
        lengths_to_stops(network, search.plan, client, route, begin) if network.planar else lanes.spread(0.0)
    )
    least = lanes.spread(math.inf)
    for first in range(begin, end, WIDTH):
        if network.planar:
            coming, ahead = ahead, lengths_to_stops(network, search.plan, client, route, first + WIDTH)
            going = lanes.advanced(coming, ahead)
        else:
            coming, going = lanes.load(lookups[_COMING], first), lanes.load(lookups[_GOING], first)
        longer = coming + going - lanes.load(plan.legs[route], first)
        cost, coming, going, late = longer * rate + base, coming * pace, going * pace, lanes.spread(0.0)
        if problem.has.wide:
            slower = longer * pace
            if len(network.times):
                coming, going = (
                    lanes.load(lookups[_TIME_COMING], first),
                    lanes.load(lookups[_TIME_GOING], first),
                )
                slower = coming + going - lanes.load(plan.times[route], first)
                cost = cost + slower * (fleet.time_cost[vehicle] + fleet.driving_cost[vehicle])
            if problem.has.tolls:
                cost = cost + lanes.load(lookups[_TOLL], first)
            if problem.has.limits:
                spare_length, spare_time = _spare(search, route, service)
                cost = cost + lanes.larger(longer - spare_length, 0.0) * search.weights[DISTANCE]
                late = lanes.larger(slower - spare_time, 0.0)
            if problem.windows:
                late = lanes.larger(late, _added_warp(search, client, route, first, coming, going))
            cost = cost + late * search.weights[TIME]
        elif problem.windows:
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
        cost = lanes.only_first(lanes.tagged(cost, first), end - first)
        least = lanes.smaller(least, lanes.store(bounds, first, cost))
    return lanes.least(least)


@kernel(inline=True)
def _spare(search: Search, route: int, service: float) -> tuple[float, float]:
    """How much more distance and driving are free of penalty, beside so much more service."""
    fleet, vehicle, now = search.problem.fleet, search.plan.vehicle[route], standing(search.plan, route)
    driving = min(fleet.max_driving[vehicle], fleet.working_time[vehicle] - now.sums.service - service)
    spare_length = max(0.0, fleet.max_distance[vehicle] - now.sums.length)
    return spare_length + 2 * TOLERANCE, driving - now.sums.driving + now.late + 2 * TOLERANCE


@kernel(inline=True)
def _places_of_interest(search: Search, client: int, route: int, affordable: float) -> tuple[int, int]:
    """The range of those that are open, and whose penalties are not beyond `affordable` even with no detour."""
    problem, plan, weights = search.problem, search.plan, search.weights
    vehicle, service = plan.vehicle[route], service_of(problem, plan.vehicle[route], client)
    affordable = max(affordable, 0.0)
    if plan.more[route, VISITS] >= problem.fleet.max_stops[vehicle] and weights[RULES] > affordable:
        return 0, 0
    if problem.has.loads and not problem.trips and problem.requests.partner[client] == NONE:
        overload = least_added_peak(problem, vehicle, plan.profile[route], plan.size[route], client)
        if weights[LOAD] * overload > affordable:
            return 0, 0
    first, last = places_open(problem, plan, client, route)
    if problem.windows:
        head, tail = plan.head[route], plan.tail[route]
        late = affordable / weights[TIME] + standing(plan, route).late + TOLERANCE
        while first <= last and tail[LATEST, first + 1] + late < problem.earliest[client] + service:
            first += 1
        closing = problem.latest[client] + late
        while last >= first and head[EARLIEST, last] + head[DURATION, last] - head[WARP, last] > closing:
            last -= 1
    return first, last + 1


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
def _look_up_wide(search: Search, client: int, route: int, begin: int, end: int) -> None:
    problem, stops, lookups = search.problem, search.plan.stops[route], search.placing.lookups
    network, vehicle = problem.network, search.plan.vehicle[route]
    profile, pace = profile_of(problem, vehicle), problem.fleet.pace[vehicle]
    if len(network.table) and not network.planar:
        for place in range(begin, end):
            lookups[_COMING, place] = entry(network, network.inward, profile, client, stops[place])
            lookups[_GOING, place] = entry(network, network.table, profile, client, stops[place + 1])
    elif not network.planar:
        _look_up(search, client, route)
    for place in range(begin, end if len(network.times) else begin):
        lookups[_TIME_COMING, place] = pace * entry(
            network, network.inward_times, profile, client, stops[place]
        )
        lookups[_TIME_GOING, place] = pace * entry(network, network.times, profile, client, stops[place + 1])
    for place in range(begin, end if problem.has.tolls else begin):
        before, after, tolls = stops[place], stops[place + 1], network.tolls
        toll = entry(network, tolls, profile, before, client) + entry(network, tolls, profile, client, after)
        lookups[_TOLL, place] = toll - entry(network, tolls, profile, before, after)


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
