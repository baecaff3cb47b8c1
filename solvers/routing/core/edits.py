"""Changing the routes of a plan, and bringing their segments and figures into line."""

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import WIDTH
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.loads import ABOARD, weigh_legs, weigh_trips
from routerace.solvers.routing.core.plan import (
    BOUND_COST,
    BOUND_DURATION,
    BOUND_LATE,
    LAST_LINEHAUL,
    MEASURES,
    Plan,
    assign,
    set_sums,
    set_timing,
    sums_of,
    timing_at,
)
from routerace.solvers.routing.core.pricing import (
    DISTANCE,
    LOAD,
    NO_ROUTE,
    RULES,
    TIME,
    Change,
    assess,
    cost_of,
    violations_of,
)
from routerace.solvers.routing.core.problem import BY_DISTANCE, BY_DURATION, BY_STOPS, Problem
from routerace.solvers.routing.core.rows import STRUCK, add_up, tidy
from routerace.solvers.routing.core.segments import (
    NO_TIMING,
    Timing,
    departure,
    driving_time,
    excess,
    join,
    last_return,
    leg,
    leg_sums,
    minus,
    plain_sums,
    plus,
    stop_sums,
    then_stop,
    trip_start,
    visit_then,
)
from routerace.solvers.routing.core.timetable import choose_times
from routerace.solvers.routing.core.walk import lay_out
from routerace.solvers.structs import Ints


@kernel
def _schedule(problem: Problem, plan: Plan, route: int) -> Timing:
    stops, legs, size, vehicle = plan.stops[route], plan.legs[route], plan.size[route], plan.vehicle[route]
    head, tail = trip_start(problem, vehicle, stops, 0), last_return(problem, vehicle)
    set_timing(plan.head, route, 0, head)
    set_timing(plan.tail, route, size + 1, tail)
    for ahead in range(1, size + 1):  # the two chains do not wait for each other, so one loop runs both
        time = driving_time(problem, vehicle, stops[ahead - 1], stops[ahead], legs[ahead - 1])
        head = then_stop(problem, vehicle, head, time, stops, ahead)
        set_timing(plan.head, route, ahead, head)
        back = size + 1 - ahead
        time = driving_time(problem, vehicle, stops[back], stops[back + 1], legs[back])
        if stops[back] >= problem.depots:
            tail = visit_then(problem, vehicle, stops[back], time, tail)
        else:
            tail = join(trip_start(problem, vehicle, stops, back), time, tail)
        set_timing(plan.tail, route, back, tail)
        if problem.has.wide and len(plan.times):
            plan.times[route, back] = time
    time = driving_time(problem, vehicle, stops[0], stops[1], legs[0])
    if problem.has.wide and len(plan.times):
        plan.times[route, 0] = time
    tail = join(timing_at(plan.head, route, 0), time, tail)
    set_timing(plan.tail, route, 0, tail)
    return tail


@kernel(inline=True)
def _weigh(problem: Problem, plan: Plan, route: int) -> float:
    """Returns the overload."""
    stops, size, vehicle = plan.stops[route], plan.size[route], plan.vehicle[route]
    load, capacity = plan.load[route], problem.fleet.capacity[vehicle]
    overload, trips = excess(load, capacity), 1
    if problem.trips:
        overload, trips = weigh_trips(problem, vehicle, stops, size, plan.trip_load[route])
    if problem.has.wide and plan.profile.shape[1]:
        overload, trips = weigh_legs(problem, vehicle, stops, size, plan.profile[route])
        load = plan.profile[route, ABOARD, 0]
    if not problem.trips:
        plan.room[route] = capacity - load
    plan.trips[route] = trips
    return overload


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
    """Bring a route's segments, costs and violations into line with its stops, legs and sums."""
    vehicle, sums = plan.vehicle[route], sums_of(plan, route)
    if len(problem.stock):
        _hold_resources(problem, plan, route)
    if plan.size[route] == 0:
        assign(problem, plan, route, NONE, plan.period[route])
        set_sums(plan, route, plain_sums(0.0, 0.0, 0.0))
        plan.cost[route] = plan.duration[route] = plan.trips[route] = 0
        for violation in range(violations_of(problem)):
            plan.violations[violation, route] = 0.0
        return
    overload = _weigh(problem, plan, route)
    timing = _schedule(problem, plan, route) if problem.windows else NO_TIMING
    whole = assess(problem, vehicle, NO_ROUTE, sums, timing, overload)
    if problem.has.walk:
        more, timetable = plan.more[route], plan.draft.timetable
        more[BOUND_COST], more[BOUND_DURATION], more[BOUND_LATE] = cost_of(whole), whole.duration, whole.late
        lay_out(
            timetable.walk,
            vehicle,
            plan.stops[route],
            plan.legs[route],
            plan.size[route],
            plan.profile[route],
        )
        whole = choose_times(timetable, sums, overload, False)
    plan.cost[route], plan.duration[route] = cost_of(whole), whole.duration
    plan.violations[LOAD, route], plan.violations[TIME, route] = whole.overload, whole.late
    if problem.has.wide:
        plan.violations[DISTANCE, route], plan.violations[RULES, route] = whole.too_far, whole.broken
    if problem.has.bars:
        place = plan.size[route]
        while problem.network.backhaul[plan.stops[route, place]]:
            place -= 1
        plan.more[route, LAST_LINEHAUL] = place
    if problem.has.balance:
        for index in range(len(problem.balances.measure)):
            stops = plan.stops[route, 1 : plan.size[route] + 1]
            plan.more[route, MEASURES + index] = measure(problem, index, whole, stops, 0.0)


@kernel
def measure(problem: Problem, index: int, change: Change, added: Ints, before: float) -> float:
    """A balanced measure of a route, which was `before` until the change added these stops."""
    kind = problem.balances.measure[index]
    if kind in (BY_DURATION, BY_DISTANCE):
        return change.duration if kind == BY_DURATION else change.length
    for stop in added:
        before += (
            1.0 * (stop >= problem.depots) if kind == BY_STOPS else problem.balances.handled[index, stop]
        )
    return before


@kernel(inline=True)
def _note_point(problem: Problem, plan: Plan, route: int, place: int) -> None:
    point = problem.network.points[np.uint32(plan.stops[route, place])]
    plan.east[route, place], plan.north[route, place] = point[0], point[1]


@kernel
def rebuild(problem: Problem, plan: Plan, route: int) -> None:
    """Work out everything from a route's vehicle and its stops, which need not be tidy."""
    stops, vehicle, period = plan.stops[route], plan.vehicle[route], plan.period[route]
    plan.size[route] = size = tidy(problem, vehicle, stops, plan.size[route], stops)
    _note_point(problem, plan, route, 0)
    for place in range(1, size + 1):
        _note_point(problem, plan, route, place)
        plan.route_of[np.uint32(stops[place]), period] = route
    _note_point(problem, plan, route, size + 1)
    set_sums(plan, route, add_up(problem, vehicle, stops, size, plan.legs[route]))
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
        set_timing(plan.head, route, 0, departure(problem, vehicle, plan.stops[route, 0], 0.0, True))
        set_timing(plan.tail, route, 1, last_return(problem, vehicle))


@kernel(inline=True)
def _put(problem: Problem, plan: Plan, route: int, place: int, client: int) -> None:
    stops, legs, east, north = plan.stops[route], plan.legs[route], plan.east[route], plan.north[route]
    vehicle, before, after = plan.vehicle[route], stops[place], stops[place + 1]
    for block in range((plan.size[route] - place) // WIDTH, -1, -1):
        at = place + 1 + block * WIDTH
        lanes.copy_ints(stops, at, stops, at + 1)
        lanes.store(legs, at + 1, lanes.load(legs, at))
        lanes.store(east, at + 1, lanes.load(east, at))
        lanes.store(north, at + 1, lanes.load(north, at))
    sums = minus(sums_of(plan, route), leg_sums(problem, vehicle, before, after, legs[place]))
    coming, going = leg(problem, vehicle, before, client), leg(problem, vehicle, client, after)
    stops[place + 1], legs[place], legs[place + 1] = client, coming.length, going.length
    _note_point(problem, plan, route, place + 1)
    set_sums(plan, route, plus(plus(sums, plus(coming, going)), stop_sums(problem, vehicle, client)))
    plan.size[route] += 1
    plan.route_of[client, plan.period[route]] = route


@kernel
def insert(problem: Problem, plan: Plan, route: int, place: int, client: int, later: int = 0) -> None:
    """Put the client after the stop at `place` and, if it is a shipment's pickup, the delivery after `later`."""
    if problem.has.requests and problem.requests.partner[client] != NONE:
        _put(problem, plan, route, later, problem.requests.partner[client])
    _put(problem, plan, route, place, client)
    if (
        problem.has.ties and problem.trips
    ):  # whether goods are left aboard at a reload is not kept by differences
        return rebuild(problem, plan, route)
    return appraise(problem, plan, route)


@kernel(inline=True)
def write_request(problem: Problem, row: Ints, place: int, client: int) -> int:
    """Write a client, and then its delivery if it has one, after `place`. Returns the last position written."""
    row[place + 1] = client
    if problem.has.requests and problem.requests.partner[client] != NONE:
        row[place + 2] = problem.requests.partner[client]
        return place + 2
    return place + 1


@kernel
def write_trip(
    problem: Problem, stops: Ints, size: int, place: int, client: int, depot: int, row: Ints
) -> int:
    """Write out a route with one more trip, made on reaching the depot at `place`, and a reload at `depot`."""
    kept = min(place, size)
    for at in range(kept + 1):
        row[at] = stops[at]
    row[kept + 1] = depot
    end = write_request(problem, row, kept + (place > size), client)
    if place > size:
        return end
    row[end + 1] = depot
    for at in range(place + 1, size + 1):
        row[end + 1 + at - place] = stops[at]
    return end + 1 + size - place


@kernel
def rewrite(problem: Problem, plan: Plan, route: int, row: Ints, size: int) -> None:
    plan.size[route] = size
    for place in range(1, size + 1):
        plan.stops[route, place] = row[place]
    rebuild(problem, plan, route)


@kernel
def insert_trip(problem: Problem, plan: Plan, route: int, place: int, client: int, depot: int = 0) -> None:
    size = write_trip(problem, plan.stops[route], plan.size[route], place, client, depot, plan.draft.stops)
    rewrite(problem, plan, route, plan.draft.stops, size)


@kernel
def open_route(problem: Problem, plan: Plan, route: int, vehicle: int, period: int, client: int) -> None:
    assign(problem, plan, route, vehicle, period)
    plan.size[route] = write_request(problem, plan.stops[route], 0, client)
    rebuild(problem, plan, route)


@kernel(inline=True)
def strike(plan: Plan, route: int, place: int) -> None:
    """Mark a visit as gone. The next `rebuild` of its route closes the gap."""
    plan.route_of[plan.stops[route, place], plan.period[route]] = NONE
    plan.stops[route, place] = STRUCK
