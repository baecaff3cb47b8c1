"""A solution under search: routes as rows, with the segments that price a change in constant time.

A slot with no vehicle is free. Routes may break limits; a vector of weights says at what price.
"""

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import WIDTH, Lanes
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.needs import Has
from routerace.solvers.routing.core.network import Network
from routerace.solvers.routing.core.pricing import (
    DISTANCE,
    LOAD,
    RULES,
    TIME,
    VIOLATIONS,
    Standing,
    violations_of,
)
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.rows import PADDING, Draft, new_draft, profile_rows
from routerace.solvers.routing.core.segments import Sums, Timing, plain_sums
from routerace.solvers.search.marks import Marked, clear
from routerace.solvers.structs import Floats, Floats2, Floats3, Ints, Ints2, Struct

DRIVING, CHARGE, VISITS, BROKEN, LAST_LINEHAUL, BOUND_COST, BOUND_DURATION, BOUND_LATE, MEASURES = range(9)
"""The columns of `Plan.more`: the rest of a route's `Sums`; the position after which backhauls follow; its figures
as segments give them, where they are a bound on the walk's; and, from there on, those that are balanced."""


class Plan(Struct):
    has: Has
    stops: Ints2
    legs: Floats2
    """The length from each stop to the next."""
    times: Floats2
    """Likewise the driving time; kept if `has.wide` and the network has times of its own."""
    east: Floats2
    """The coordinates of each stop, with `north`."""
    north: Floats2
    size: Ints
    vehicle: Ints
    period: Ints
    trips: Ints
    length: Floats
    load: Floats
    room: Floats
    """Capacity less the load on leaving; infinite where vehicles make several trips."""
    service: Floats
    duration: Floats
    cost: Floats
    violations: Floats2
    """By violation and route."""
    more: Floats2
    """By route; kept if `has.wide`."""
    trip_load: Floats2
    """The load of the trip that each leg belongs to; kept where vehicles make several trips."""
    profile: Floats3
    """Of the load; kept where that does more than fall."""
    head: Floats3
    """The timing from the start up to each stop; kept where there are windows, as is `tail`."""
    tail: Floats3
    holds: Floats2
    """By route and resource."""
    in_use: Floats2
    """By period and resource. Consumables count in period 0."""
    used: Ints2
    """Vehicles by period and kind."""
    route_of: Ints2
    """By activity and period."""
    slots: int = 0
    """No slot from this one on has been used."""
    draft: Draft


def empty_plan(problem: Problem) -> Plan:
    routes, width = (
        problem.route_slots,
        (problem.route_room + PADDING) | 1,
    )  # odd, so rows spread over the cache
    timings = (routes if problem.windows else 0, 4, width)
    return Plan(
        has=problem.has,
        stops=np.zeros((routes, width), np.int32),
        room=np.full(routes, np.inf if problem.trips else 0.0),
        vehicle=np.full(routes, NONE, np.int32),
        violations=np.zeros((VIOLATIONS, routes)),
        more=np.zeros((routes if problem.has.wide else 0, MEASURES + len(problem.balances.measure))),
        times=np.zeros((routes if problem.has.wide and len(problem.network.times) else 0, width)),
        trip_load=np.zeros((routes if problem.trips else 0, width)),
        profile=np.zeros((routes, profile_rows(problem), width)),
        head=np.zeros(timings),
        tail=np.zeros(timings),
        holds=np.zeros((routes, len(problem.stock))),
        in_use=np.zeros((problem.periods, len(problem.stock))),
        used=np.zeros((problem.periods, len(problem.fleet.count)), np.int32),
        route_of=np.full((problem.places, problem.periods), NONE, np.int32),
        draft=new_draft(problem),
        **{name: np.zeros((routes, width)) for name in ("legs", "east", "north")},  # type: ignore[arg-type]
        **{name: np.zeros(routes, np.int32) for name in ("size", "period", "trips")},  # type: ignore[arg-type]
        **{name: np.zeros(routes) for name in ("length", "load", "service", "duration", "cost")},  # type: ignore[arg-type]
    )


@kernel(inline=True)
def penalised(plan: Plan, weights: Floats, route: int) -> float:
    violations = plan.violations
    total = (
        plan.cost[route] + weights[LOAD] * violations[LOAD, route] + weights[TIME] * violations[TIME, route]
    )
    if plan.has.wide:
        total += weights[DISTANCE] * violations[DISTANCE, route] + weights[RULES] * violations[RULES, route]
    return total


@kernel(inline=True)
def violates(plan: Plan, route: int) -> bool:
    total = plan.violations[LOAD, route] + plan.violations[TIME, route]
    if plan.has.wide:
        total += plan.violations[DISTANCE, route] + plan.violations[RULES, route]
    return total > 0


@kernel(inline=True)
def sums_of(plan: Plan, route: int) -> Sums:
    length, service, load = plan.length[route], plan.service[route], plan.load[route]
    if plan.has.wide:
        more = plan.more[route]
        return Sums(length, service, load, more[DRIVING], more[CHARGE], more[VISITS], more[BROKEN])
    return plain_sums(length, service, load)


@kernel(inline=True)
def set_sums(plan: Plan, route: int, sums: Sums) -> None:
    plan.length[route], plan.service[route], plan.load[route] = sums.length, sums.service, sums.load
    if plan.has.wide:
        more = plan.more[route]
        more[DRIVING], more[CHARGE], more[VISITS], more[BROKEN] = (
            sums.driving,
            sums.charge,
            sums.visits,
            sums.broken,
        )


@kernel(inline=True)
def standing(plan: Plan, route: int) -> Standing:
    """A driven route as its segments see it."""
    if plan.has.walk:
        return Standing(
            True, sums_of(plan, route), plan.more[route, BOUND_DURATION], plan.more[route, BOUND_LATE]
        )
    return Standing(True, sums_of(plan, route), plan.duration[route], plan.violations[TIME, route])


@kernel(inline=True)
def timing_at(table: Floats3, route: int, place: int) -> Timing:
    return table[route, 0, place], table[route, 1, place], table[route, 2, place], table[route, 3, place]


@kernel(inline=True)
def set_timing(table: Floats3, route: int, place: int, value: Timing) -> None:
    table[route, 0, place], table[route, 1, place], table[route, 2, place], table[route, 3, place] = value


@kernel(inline=True)
def assign(problem: Problem, plan: Plan, route: int, vehicle: int, period: int) -> None:
    """Change a slot's vehicle, and keep count. A route that has stops must then be rebuilt."""
    if plan.vehicle[route] != NONE:
        plan.used[plan.period[route], problem.fleet.kind[plan.vehicle[route]]] -= 1
    if vehicle != NONE:
        plan.used[period, problem.fleet.kind[vehicle]] += 1
    plan.vehicle[route], plan.period[route] = vehicle, period
    plan.slots = max(plan.slots, route + 1)


@kernel
def free_slot(plan: Plan) -> int:
    for route in range(len(plan.vehicle)):
        if plan.vehicle[route] == NONE:
            return route
    return NONE


@kernel
def copy_route(problem: Problem, source: Plan, target: Plan, route: int) -> None:
    """Make one slot of `target` like that of `source`. The caller sees to `route_of`."""
    for resource in range(len(problem.stock)):
        renewable = problem.renewable[resource]
        target.in_use[target.period[route] if renewable else 0, resource] -= target.holds[route, resource]
        target.in_use[source.period[route] if renewable else 0, resource] += source.holds[route, resource]
        target.holds[route, resource] = source.holds[route, resource]
    assign(problem, target, route, source.vehicle[route], source.period[route])
    target.size[route], target.trips[route] = source.size[route], source.trips[route]
    target.length[route], target.load[route] = source.length[route], source.load[route]
    target.service[route], target.duration[route] = source.service[route], source.duration[route]
    target.cost[route], target.room[route] = source.cost[route], source.room[route]
    for violation in range(violations_of(problem)):
        target.violations[violation, route] = source.violations[violation, route]
    if problem.has.wide:
        for column in range(source.more.shape[1]):
            target.more[route, column] = source.more[route, column]
    for first in range(0, source.size[route] + 2, WIDTH):
        lanes.copy_ints(source.stops[route], first, target.stops[route], first)
        lanes.store(target.legs[route], first, lanes.load(source.legs[route], first))
        lanes.store(target.east[route], first, lanes.load(source.east[route], first))
        lanes.store(target.north[route], first, lanes.load(source.north[route], first))
        if problem.trips:
            lanes.store(target.trip_load[route], first, lanes.load(source.trip_load[route], first))
        for field in range(4 if problem.windows else 0):
            lanes.store(target.head[route, field], first, lanes.load(source.head[route, field], first))
            lanes.store(target.tail[route, field], first, lanes.load(source.tail[route, field], first))
        if problem.has.wide and len(source.times):
            lanes.store(target.times[route], first, lanes.load(source.times[route], first))
        if problem.has.wide:
            for row in range(source.profile.shape[1]):
                lanes.store(target.profile[route, row], first, lanes.load(source.profile[route, row], first))


@kernel(inline=True)
def position(plan: Plan, route: int, client: int) -> int:
    place = 1
    while plan.stops[route, place] != client:
        place += 1
    return place


@kernel(inline=True)
def lengths_to_stops(network: Network, plan: Plan, client: int, route: int, first: int) -> Lanes:
    """In the plane, to the stops from `first` on. Square roots are quicker than a table that has left the cache."""
    east = lanes.load(plan.east[np.uint32(route)], first) - network.points[np.uint32(client), 0]
    north = lanes.load(plan.north[np.uint32(route)], first) - network.points[np.uint32(client), 1]
    lengths = lanes.root(east * east + north * north)
    if network.has.sites:
        lengths = lanes.larger(lengths, 0.0)  # which is also the distance to nowhere
    return (
        lengths if network.scale == 0 else lanes.floor(lengths * network.scale + network.shift) * network.unit
    )


@kernel(inline=True)
def periods_visited(problem: Problem, plan: Plan, client: int) -> int:
    mask = 0
    for period in range(problem.periods):
        mask |= (plan.route_of[client, period] != NONE) << period
    return mask


@kernel(inline=True)
def lead_of(problem: Problem, client: int) -> int:
    return problem.requests.lead[client] if problem.has.requests else client


@kernel(inline=True)
def member_served(problem: Problem, plan: Plan, request: int) -> int:
    """The member of a request's group that has a visit, or NONE."""
    while request != NONE and periods_visited(problem, plan, request) == 0:
        request = problem.requests.rival[request]
    return request


@kernel(inline=True)
def is_absent(problem: Problem, plan: Plan, request: int) -> bool:
    """One that may do with no visit at all, by an empty pattern, is never absent."""
    pattern = problem.patterns[problem.first_pattern[request]]
    if problem.has.ties and problem.requests.pinned[request]:  # it never loses all of its visits
        return periods_visited(problem, plan, request) != pattern
    if problem.has.requests:
        unvisited = (
            problem.requests.lead[request] == request and member_served(problem, plan, request) == NONE
        )
        return unvisited and pattern != 0
    return periods_visited(problem, plan, request) == 0 and pattern != 0


@kernel
def roll_back(problem: Problem, plan: Plan, earlier: Plan, touched: Marked) -> None:
    """Take back the changes to the touched routes."""
    for route in touched.items[: touched.count]:
        for place in range(1, plan.size[route] + 1):
            plan.route_of[plan.stops[route, place], plan.period[route]] = NONE
    for route in touched.items[: touched.count]:
        copy_route(problem, earlier, plan, route)
        for place in range(1, plan.size[route] + 1):
            plan.route_of[plan.stops[route, place], plan.period[route]] = route
    clear(touched)
