"""What it costs to add one visit to a plan, and adding it."""

import math

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import WIDTH
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.plan import (
    NONE,
    STRUCK,
    Plan,
    Weights,
    appraise,
    assign,
    note_point,
    penalised,
    rebuild,
    route_cost,
    segment,
    trip_release,
)
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.timing import (
    DURATION,
    Segment,
    departure,
    excess,
    join,
    last_return,
    lateness,
    leg_time,
    overtime,
    visit,
)


@kernel(inline=True)
def allows(problem: Problem, client: int, vehicle: int) -> bool:
    return len(problem.allowed) == 0 or problem.allowed[client, problem.fleet.kind[vehicle]]


@kernel(inline=True)
def available(problem: Problem, plan: Plan, vehicle: int, period: int) -> bool:
    fleet = problem.fleet
    kind = fleet.kind[vehicle]
    return plan.used[period, kind] < fleet.count[kind] and fleet.periods[vehicle] >> period & 1 == 1


@kernel
def has_renewables(problem: Problem, plan: Plan, client: int, route: int, period: int) -> bool:
    """Whether a route, or a new one if `route` is NONE, can get hold of what the client needs."""
    for resource in range(len(problem.stock)):
        more = problem.needs[client, resource] - (0.0 if route == NONE else plan.holds[route, resource])
        if problem.renewable[resource] and excess(
            plan.in_use[period, resource] + more, problem.stock[resource]
        ):
            return False
    return True


@kernel
def has_consumables(problem: Problem, plan: Plan, client: int, visits: int) -> bool:
    for resource in range(len(problem.stock)):
        total = plan.in_use[0, resource] + visits * problem.needs[client, resource]
        if not problem.renewable[resource] and excess(total, problem.stock[resource]):
            return False
    return True


@kernel(inline=True)
def may_join(problem: Problem, plan: Plan, client: int, route: int) -> bool:
    """The limits that no penalty can buy off."""
    return (
        plan.size[route] < problem.route_room
        and allows(problem, client, plan.vehicle[route])
        and (len(problem.stock) == 0 or has_renewables(problem, plan, client, route, plan.period[route]))
    )


@kernel(inline=True)
def may_reload(problem: Problem, plan: Plan, route: int) -> bool:
    return (
        plan.trips[route] < problem.fleet.max_trips[plan.vehicle[route]]
        and plan.size[route] + 1 < problem.route_room
    )


@kernel(inline=True)
def added_overload(problem: Problem, vehicle: int, load: float, client: int) -> float:
    capacity = problem.fleet.capacity[vehicle]
    return excess(load + problem.demand[client], capacity) - excess(load, capacity)


@kernel(inline=True)
def _time_change(
    problem: Problem, plan: Plan, weights: Weights, route: int, client: int, duration: float, late: float
) -> float:
    paid = duration - plan.duration[route] - (0.0 if problem.paid_service else problem.service[client])
    return problem.fleet.time_cost[plan.vehicle[route]] * paid + weights.time * (late - plan.late[route])


@kernel(inline=True)
def detour_time_cost(
    problem: Problem, plan: Plan, weights: Weights, route: int, client: int, detour: float
) -> float:
    """The part of an insertion's cost that comes from time, where there are no windows."""
    vehicle = plan.vehicle[route]
    duration = plan.duration[route] + problem.fleet.pace[vehicle] * detour + problem.service[client]
    return _time_change(problem, plan, weights, route, client, duration, overtime(problem, vehicle, duration))


@kernel(inline=True)
def _between(
    problem: Problem,
    plan: Plan,
    weights: Weights,
    route: int,
    client: int,
    head: Segment,
    last: int,
    resume: int,
) -> float:
    """The time cost of `head`, which ends at the place `last`, then the client, then the rest."""
    vehicle = plan.vehicle[route]
    head = join(head, leg_time(problem, vehicle, last, client), visit(problem, client))
    time = leg_time(problem, vehicle, client, plan.stops[route, resume])
    whole = join(head, time, segment(plan.tail, route, resume))
    return _time_change(
        problem, plan, weights, route, client, whole[DURATION], lateness(problem, vehicle, whole)
    )


@kernel
def _trip_start(problem: Problem, plan: Plan, route: int, place: int, release: float) -> Segment:
    """The head up to the depot at `place`, if the trip from there had to wait for `release`."""
    stops = plan.stops[route]
    start = departure(problem, stops[0], release)
    if place == 0:
        return start
    time = leg_time(problem, plan.vehicle[route], stops[place - 1], stops[0])
    return join(segment(plan.head, route, place - 1), time, start)


@kernel
def _delayed_head(problem: Problem, plan: Plan, route: int, place: int, release: float) -> Segment:
    stops, start = plan.stops[route], place
    while stops[start] >= problem.depots:
        start -= 1
    if release <= trip_release(problem, stops, start):
        return segment(plan.head, route, place)
    head = _trip_start(problem, plan, route, start, release)
    for at in range(start + 1, place + 1):
        head = join(
            head, leg_time(problem, plan.vehicle[route], stops[at - 1], stops[at]), visit(problem, stops[at])
        )
    return head


@kernel(inline=True)
def window_cost(problem: Problem, plan: Plan, weights: Weights, route: int, place: int, client: int) -> float:
    """The part of the cost of inserting after `place` that comes from time, where there are windows."""
    if problem.release[client] > 0:
        head = _delayed_head(problem, plan, route, place, problem.release[client])
    else:
        head = segment(plan.head, route, place)
    return _between(problem, plan, weights, route, client, head, plan.stops[route, place], place + 1)


@kernel
def new_trip_cost(
    problem: Problem, plan: Plan, weights: Weights, route: int, place: int, client: int
) -> float:
    """The cost of a trip for the client alone, made on reaching the depot at `place`."""
    vehicle, home = plan.vehicle[route], plan.stops[route, 0]
    length = distance(problem.network, home, client) + distance(problem.network, client, home)
    cost = problem.fleet.distance_cost[vehicle] * length + weights.load * added_overload(
        problem, vehicle, 0.0, client
    )
    if not problem.windows:
        return cost + detour_time_cost(problem, plan, weights, route, client, length)
    head = _trip_start(problem, plan, route, place, problem.release[client])
    return cost + _between(problem, plan, weights, route, client, head, home, place)


@kernel
def new_route_cost(
    problem: Problem, plan: Plan, weights: Weights, vehicle: int, period: int, client: int
) -> float:
    """Infinite where that route may not be opened."""
    if not (available(problem, plan, vehicle, period) and allows(problem, client, vehicle)):
        return math.inf
    if len(problem.stock) and not has_renewables(problem, plan, client, NONE, period):
        return math.inf
    home = problem.fleet.depot[vehicle]
    length = distance(problem.network, home, client) + distance(problem.network, client, home)
    head = departure(problem, home, problem.release[client])
    head = join(head, leg_time(problem, vehicle, home, client), visit(problem, client))
    whole = join(head, leg_time(problem, vehicle, client, home), last_return(problem, vehicle))
    return (
        route_cost(problem, vehicle, length, whole[DURATION], problem.service[client])
        + weights.load * added_overload(problem, vehicle, 0.0, client)
        + weights.time * lateness(problem, vehicle, whole)
    )


@kernel
def insert(problem: Problem, plan: Plan, route: int, place: int, client: int) -> None:
    """Put the client after the stop at `place`."""
    stops, legs, east, north = plan.stops[route], plan.legs[route], plan.east[route], plan.north[route]
    for block in range((plan.size[route] - place) // WIDTH, -1, -1):
        at = place + 1 + block * WIDTH
        lanes.copy_ints(stops, at, stops, at + 1)
        lanes.store(legs, at + 1, lanes.load(legs, at))
        lanes.store(east, at + 1, lanes.load(east, at))
        lanes.store(north, at + 1, lanes.load(north, at))
    plan.length[route] -= legs[place]
    stops[place + 1] = client
    note_point(problem, plan, route, place + 1)
    legs[place] = distance(problem.network, stops[place], client)
    legs[place + 1] = distance(problem.network, client, stops[place + 2])
    plan.length[route] += legs[place] + legs[place + 1]
    plan.load[route] += problem.demand[client]
    plan.service[route] += problem.service[client]
    plan.size[route] += 1
    plan.route_of[client, plan.period[route]] = route
    appraise(problem, plan, route)


@kernel
def insert_trip(problem: Problem, plan: Plan, route: int, place: int, client: int) -> None:
    stops = plan.stops[route]
    for at in range(plan.size[route] + 1, place - 1, -1):
        stops[at + 2] = stops[at]
    stops[place + 1] = client
    plan.size[route] += 2
    rebuild(problem, plan, route)


@kernel
def open_route(problem: Problem, plan: Plan, route: int, vehicle: int, period: int, client: int) -> None:
    assign(problem, plan, route, vehicle, period)
    plan.size[route], plan.stops[route, 1] = 1, client
    rebuild(problem, plan, route)


@kernel(inline=True)
def strike(plan: Plan, route: int, place: int) -> None:
    """Mark a visit as gone. The next `rebuild` of its route closes the gap."""
    plan.route_of[plan.stops[route, place], plan.period[route]] = NONE
    plan.stops[route, place] = STRUCK


@kernel
def removal_saving(problem: Problem, plan: Plan, weights: Weights, route: int, place: int) -> float:
    """What taking out the visit at `place` saves. It leaves aside that the trip may then start sooner."""
    stops, vehicle = plan.stops[route], plan.vehicle[route]
    if plan.size[route] == 1:
        return penalised(plan, weights, route)
    before, client, after = stops[place - 1], stops[place], stops[place + 1]
    shortcut = distance(problem.network, before, after) if before != after else 0.0
    detour = plan.legs[route, place - 1] + plan.legs[route, place] - shortcut
    load = (plan.trip_load[route, place] if problem.trips else plan.load[route]) - problem.demand[client]
    if problem.windows:
        time = leg_time(problem, vehicle, before, after) if before != after else 0.0
        whole = join(segment(plan.head, route, place - 1), time, segment(plan.tail, route, place + 1))
        duration, late = whole[DURATION], lateness(problem, vehicle, whole)
    else:
        duration = plan.duration[route] - problem.fleet.pace[vehicle] * detour - problem.service[client]
        late = overtime(problem, vehicle, duration)
    service = plan.service[route] - problem.service[client]
    return (
        plan.cost[route]
        - route_cost(problem, vehicle, plan.length[route] - detour, duration, service)
        + weights.load * added_overload(problem, vehicle, load, client)
        + weights.time * (plan.late[route] - late)
    )
