"""A lower bound on the cost of every place in a route at once, which for most problems is the cost itself.

In the plane, distances are computed from the coordinates that each route keeps beside its stops. That beats
a table, whose rows lie scattered in memory: looking them up is where a plain search spends its time.
"""

import math

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import WIDTH, Lanes
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.timing import DURATION, EARLIEST, LATEST, TOLERANCE, WARP
from routerace.solvers.routing.sisr.state import Search


@kernel(inline=True)
def bound_places(search: Search, client: int, route: int, surcharge: float) -> float:
    """Fill `search.bounds` with a bound for inserting after each stop, and return the least.

    Each is tagged with its place.
    """
    problem, plan = search.problem, search.plan
    network, fleet, vehicle, places = (
        problem.network,
        problem.fleet,
        plan.vehicle[route],
        plan.size[route] + 1,
    )
    pace = 0.0 if len(network.times) else fleet.pace[vehicle]
    rate, base = fleet.distance_cost[vehicle] + fleet.time_cost[vehicle] * pace, surcharge
    if fleet.time_cost[vehicle] > 0:  # at best, the visit takes up all of the route's waiting
        waiting = plan.duration[route] - plan.service[route] - pace * plan.length[route]
        base += fleet.time_cost[vehicle] * (problem.service[client] * problem.paid_service - waiting)
    if not network.planar:
        _look_up(search, client, route)
    ahead = _lengths(search, client, route, 0) if network.planar else lanes.spread(0.0)
    least = lanes.spread(math.inf)
    for first in range(0, places, WIDTH):
        if network.planar:
            coming, ahead = ahead, _lengths(search, client, route, first + WIDTH)
            going = lanes.advanced(coming, ahead)
        else:
            coming, going = lanes.load(search.lengths[0], first), lanes.load(search.lengths[1], first)
        cost = (coming + going - lanes.load(plan.legs[route], first)) * rate + base
        if problem.windows:
            cost = (
                cost
                + _added_warp(search, client, route, first, coming * pace, going * pace) * search.weights.time
            )
        if problem.trips:
            over = lanes.load(plan.trip_load[route], first) + (
                problem.demand[client] - fleet.capacity[vehicle] - TOLERANCE
            )
            cost = cost + lanes.smaller(lanes.larger(over, 0.0), problem.demand[client]) * search.weights.load
        cost = lanes.only_first(lanes.tagged(cost, first), places - first)
        least = lanes.smaller(least, lanes.store(search.bounds, first, cost))
    return lanes.least(least)


@kernel(inline=True)
def _lengths(search: Search, client: int, route: int, first: int) -> Lanes:
    network, plan = search.problem.network, search.plan
    east = lanes.load(plan.east[route], first) - network.points[client, 0]
    north = lanes.load(plan.north[route], first) - network.points[client, 1]
    lengths = lanes.root(east * east + north * north)
    return (
        lengths if network.scale == 0 else lanes.floor(lengths * network.scale + network.shift) * network.unit
    )


@kernel
def _look_up(search: Search, client: int, route: int) -> None:
    network, stops, lengths = search.problem.network, search.plan.stops[route], search.lengths
    coming = distance(network, stops[0], client)
    for place in range(search.plan.size[route] + 1):
        lengths[0, place], lengths[1, place] = coming, distance(network, client, stops[place + 1])
        coming = lengths[1, place] if network.symmetric else distance(network, stops[place + 1], client)


@kernel(inline=True)
def _added_warp(search: Search, client: int, route: int, first: int, coming: Lanes, going: Lanes) -> Lanes:
    problem, head, tail = search.problem, search.plan.head[route], search.plan.tail[route]
    warp = lanes.load(head[WARP], first)
    arrival = lanes.load(head[EARLIEST], first) + lanes.load(head[DURATION], first) - warp + coming
    start = lanes.smaller(lanes.larger(arrival, problem.earliest[client]), problem.latest[client])
    onward = start + going + problem.service[client] - lanes.load(tail[LATEST], first + 1)
    warp = (
        warp
        + lanes.load(tail[WARP], first + 1)
        + lanes.larger(arrival - start, 0.0)
        + lanes.larger(onward, 0.0)
    )
    toll = lanes.smaller(lanes.larger(warp - TOLERANCE, 0.0) * 1e20, problem.late_toll)
    return lanes.larger(warp + toll - (search.plan.late[route] + TOLERANCE), 0.0)


@kernel(inline=True)
def next_least(search: Search, places: int, struck: int) -> float:
    """The least bound that is left once that of one place is struck off."""
    search.bounds[struck], least = math.inf, lanes.spread(math.inf)
    for first in range(0, places, WIDTH):
        least = lanes.smaller(least, lanes.load(search.bounds, first))
    return lanes.least(least)


def bounds_are_costs(problem: Problem) -> bool:
    fleet = problem.fleet
    if (
        problem.trips
        or problem.releases
        or len(problem.network.times)
        or np.isfinite(fleet.max_duration).any()
    ):
        return False
    return not (fleet.time_cost if problem.windows else np.isfinite(fleet.closing)).any()
