"""A solution under search: routes as rows, with what is needed to price a change in constant time.

A row is the route's depot, its stops, and the depot again; a depot among the stops is a reload. A slot
with no vehicle is free. Routes may be overloaded or late; `Weights` says at what price.
"""

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import WIDTH
from routerace.solvers.routing.core.network import distance, travel
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.timing import (
    DURATION,
    Segment,
    departure,
    excess,
    join,
    last_return,
    lateness,
    overtime,
    visit,
)
from routerace.solvers.search.marks import Marked, clear
from routerace.solvers.structs import Floats, Floats2, Floats3, Ints, Ints2, Struct

NONE = -1
PADDING = 2 + 2 * WIDTH
"""Rows hold the depot at both ends, and may be read two whole vectors past their last stop."""
STRUCK = -2
"""Stands in a row for a visit that has been taken out, until the route is rebuilt."""


class Weights(Struct):
    load: float
    time: float


class Plan(Struct):
    stops: Ints2
    legs: Floats2
    """The length from each stop to the next."""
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
    """Capacity less load; infinite where vehicles make several trips."""
    service: Floats
    duration: Floats
    cost: Floats
    overload: Floats
    late: Floats
    trip_load: Floats2
    """The load of the trip that each leg belongs to; kept where vehicles make several trips."""
    head: Floats3
    """The segment from the start up to each stop; kept where there are windows, as is `tail`."""
    tail: Floats3
    holds: Floats2
    """By route and resource."""
    in_use: Floats2
    """By period and resource. Consumables count in period 0."""
    used: Ints2
    """Vehicles by period and type."""
    route_of: Ints2
    """By place and period."""
    slots: int
    """No slot from this one on has been used."""


def empty_plan(problem: Problem) -> Plan:
    routes, width = (
        problem.route_slots,
        (problem.route_room + PADDING) | 1,
    )  # odd, so rows spread over the cache
    segments = (routes if problem.windows else 0, 4, width)
    totals = ("length", "load", "service", "duration", "cost", "overload", "late")
    return Plan(
        stops=np.zeros((routes, width), np.int32),
        legs=np.zeros((routes, width)),
        east=np.zeros((routes, width)),
        north=np.zeros((routes, width)),
        room=np.full(routes, np.inf if problem.trips else 0.0),
        size=np.zeros(routes, np.int32),
        vehicle=np.full(routes, NONE, np.int32),
        period=np.zeros(routes, np.int32),
        trips=np.zeros(routes, np.int32),
        trip_load=np.zeros((routes if problem.trips else 0, width)),
        head=np.zeros(segments),
        tail=np.zeros(segments),
        holds=np.zeros((routes, len(problem.stock))),
        in_use=np.zeros((problem.periods, len(problem.stock))),
        used=np.zeros((problem.periods, len(problem.fleet.count)), np.int32),
        route_of=np.full((problem.places, problem.periods), NONE, np.int32),
        **{name: np.zeros(routes) for name in totals},  # type: ignore[arg-type]
    )


@kernel(inline=True)
def penalised(plan: Plan, weights: Weights, route: int) -> float:
    return plan.cost[route] + weights.load * plan.overload[route] + weights.time * plan.late[route]


@kernel(inline=True)
def violates(plan: Plan, route: int) -> bool:
    return plan.overload[route] + plan.late[route] > 0


@kernel(inline=True)
def route_cost(problem: Problem, vehicle: int, length: float, duration: float, service: float) -> float:
    fleet = problem.fleet
    paid = duration if problem.paid_service else duration - service
    return fleet.fixed_cost[vehicle] + fleet.distance_cost[vehicle] * length + fleet.time_cost[vehicle] * paid


@kernel(inline=True)
def segment(table: Floats3, route: int, place: int) -> Segment:
    return table[route, 0, place], table[route, 1, place], table[route, 2, place], table[route, 3, place]


@kernel(inline=True)
def _store(table: Floats3, route: int, place: int, value: Segment) -> None:
    table[route, 0, place], table[route, 1, place], table[route, 2, place], table[route, 3, place] = value


@kernel(inline=True)
def trip_release(problem: Problem, stops: Ints, start: int) -> float:
    """When the goods are there for the trip that leaves the depot at position `start`."""
    release, place = 0.0, start + 1
    while stops[place] >= problem.depots:
        release = max(release, problem.release[stops[place]])
        place += 1
    return release


@kernel(inline=True)
def stop_segment(problem: Problem, stops: Ints, place: int) -> Segment:
    """The segment of any stop but the last return."""
    if stops[place] >= problem.depots:
        return visit(problem, stops[place])
    return departure(problem, stops[place], trip_release(problem, stops, place))


@kernel
def _schedule(problem: Problem, plan: Plan, route: int) -> None:
    stops, legs, size, vehicle = plan.stops[route], plan.legs[route], plan.size[route], plan.vehicle[route]
    pace, network = problem.fleet.pace[vehicle], problem.network
    head, tail = stop_segment(problem, stops, 0), last_return(problem, vehicle)
    _store(plan.head, route, 0, head)
    _store(plan.tail, route, size + 1, tail)
    for ahead in range(1, size + 1):  # the two chains do not wait for each other, so one loop runs both
        time = pace * travel(network, stops[ahead - 1], stops[ahead], legs[ahead - 1])
        head = join(head, time, stop_segment(problem, stops, ahead))
        _store(plan.head, route, ahead, head)
        back = size + 1 - ahead
        time = pace * travel(network, stops[back], stops[back + 1], legs[back])
        tail = join(stop_segment(problem, stops, back), time, tail)
        _store(plan.tail, route, back, tail)
    tail = join(segment(plan.head, route, 0), pace * travel(network, stops[0], stops[1], legs[0]), tail)
    _store(plan.tail, route, 0, tail)
    plan.duration[route], plan.late[route] = tail[DURATION], lateness(problem, vehicle, tail)


@kernel
def _weigh_trips(problem: Problem, plan: Plan, route: int) -> None:
    stops, capacity = plan.stops[route], problem.fleet.capacity[plan.vehicle[route]]
    start, load, overload, trips = 0, 0.0, 0.0, 0
    for place in range(1, plan.size[route] + 2):
        load += problem.demand[stops[place]]
        if stops[place] < problem.depots:
            for leg in range(start, place):
                plan.trip_load[route, leg] = load
            start, load, overload, trips = place, 0.0, overload + excess(load, capacity), trips + 1
    plan.overload[route], plan.trips[route] = overload, trips


@kernel
def _hold_resources(problem: Problem, plan: Plan, route: int) -> None:
    for resource in range(len(problem.stock)):
        held, renewable = 0.0, problem.renewable[resource]
        for place in range(1, plan.size[route] + 1):
            need = problem.needs[plan.stops[route, place], resource]
            held = max(held, need) if renewable else held + need
        plan.in_use[plan.period[route] if renewable else 0, resource] += held - plan.holds[route, resource]
        plan.holds[route, resource] = held


@kernel
def appraise(problem: Problem, plan: Plan, route: int) -> None:
    """Bring a route's costs and violations into line with its stops, legs, length, load and service."""
    vehicle = plan.vehicle[route]
    if len(problem.stock):
        _hold_resources(problem, plan, route)
    if plan.size[route] == 0:
        assign(problem, plan, route, NONE, plan.period[route])
        plan.cost[route] = plan.overload[route] = plan.late[route] = plan.duration[route] = 0.0
        plan.length[route] = plan.load[route] = plan.service[route] = plan.trips[route] = 0
        return
    if problem.trips:
        _weigh_trips(problem, plan, route)
    else:
        plan.overload[route], plan.trips[route] = excess(plan.load[route], problem.fleet.capacity[vehicle]), 1
        plan.room[route] = problem.fleet.capacity[vehicle] - plan.load[route]
    if problem.windows:
        _schedule(problem, plan, route)
    else:
        plan.duration[route] = problem.fleet.pace[vehicle] * plan.length[route] + plan.service[route]
        plan.late[route] = overtime(problem, vehicle, plan.duration[route])
    plan.cost[route] = route_cost(
        problem, vehicle, plan.length[route], plan.duration[route], plan.service[route]
    )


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
def rebuild(problem: Problem, plan: Plan, route: int) -> None:
    """Work out everything from a route's vehicle and stops. Any depot stands for its own; empty trips go."""
    stops, legs, period = plan.stops[route], plan.legs[route], plan.period[route]
    home = problem.fleet.depot[plan.vehicle[route]]
    stops[0], kept = home, 0
    for place in range(1, plan.size[route] + 1):
        if stops[place] == STRUCK:
            continue
        stop = stops[place] if stops[place] >= problem.depots else home
        if stop != home:
            plan.route_of[stop, period] = route
        if stop != stops[kept]:
            kept += 1
            stops[kept] = stop
    plan.size[route] = size = kept - 1 if kept and stops[kept] == home else kept
    stops[size + 1] = home
    length = load = service = 0.0
    note_point(problem, plan, route, size + 1)
    for place in range(size + 1):
        note_point(problem, plan, route, place)
        stop = np.uint32(stops[place])
        legs[place] = distance(problem.network, stop, stops[place + 1])  # type: ignore[arg-type]
        length, load, service = (
            length + legs[place],
            load + problem.demand[stop],
            service + problem.service[stop],
        )
    plan.length[route], plan.load[route], plan.service[route] = length, load, service
    appraise(problem, plan, route)


@kernel
def open_empty(problem: Problem, plan: Plan, route: int, vehicle: int, period: int) -> None:
    """Give a free slot a vehicle but no stops yet, so that moves into it can be priced like any other."""
    assign(problem, plan, route, vehicle, period)
    plan.stops[route, 0] = plan.stops[route, 1] = problem.fleet.depot[vehicle]
    plan.legs[route, 0] = 0.0
    if problem.trips:
        plan.trip_load[route, 0] = 0.0
    if problem.windows:
        _store(plan.head, route, 0, departure(problem, plan.stops[route, 0], 0.0))
        _store(plan.tail, route, 1, last_return(problem, vehicle))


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
    target.cost[route], target.overload[route] = source.cost[route], source.overload[route]
    target.late[route], target.room[route] = source.late[route], source.room[route]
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


@kernel(inline=True)
def note_point(problem: Problem, plan: Plan, route: int, place: int) -> None:
    point = problem.network.points[np.uint32(plan.stops[route, place])]
    plan.east[route, place], plan.north[route, place] = point[0], point[1]


@kernel(inline=True)
def position(plan: Plan, route: int, client: int) -> int:
    place = 1
    while plan.stops[route, place] != client:
        place += 1
    return place


@kernel(inline=True)
def periods_visited(problem: Problem, plan: Plan, client: int) -> int:
    mask = 0
    for period in range(problem.periods):
        mask |= (plan.route_of[client, period] != NONE) << period
    return mask


@kernel(inline=True)
def is_absent(problem: Problem, plan: Plan, client: int) -> bool:
    """A client that may do with no visit at all, by an empty pattern, is never absent."""
    return (
        periods_visited(problem, plan, client) == 0 and problem.patterns[problem.first_pattern[client]] != 0
    )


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
