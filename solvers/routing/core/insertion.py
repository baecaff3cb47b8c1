"""What adding a request to a plan, or taking one out, would change. Each splices segments for `assess`."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import may_open
from routerace.solvers.routing.core.edits import write_request, write_trip
from routerace.solvers.routing.core.loads import added_overload, added_peak
from routerace.solvers.routing.core.plan import Plan, penalised, position, standing, sums_of, timing_at
from routerace.solvers.routing.core.pricing import (
    DISTANCE,
    LOAD,
    NO_ROUTE,
    RULES,
    TIME,
    Change,
    assess,
    cost_of,
    price,
)
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.rows import STRUCK, assess_draft, price_stops, tidy
from routerace.solvers.routing.core.segments import (
    NO_TIMING,
    Sums,
    Timing,
    departure,
    driving_time,
    join,
    last_return,
    leg,
    leg_sums,
    leg_time,
    minus,
    plus,
    stop_sums,
    then_visit,
    trip_release,
)
from routerace.solvers.structs import Floats


@kernel(inline=True)
def detour(problem: Problem, plan: Plan, route: int, place: int, first: int, last: int) -> Sums:
    """The legs to the client `first` and on from `last`, in place of the leg after the stop at `place`."""
    vehicle, before, after = plan.vehicle[route], plan.stops[route, place], plan.stops[route, place + 1]
    direct = leg_sums(problem, vehicle, before, after, plan.legs[route, place])
    return plus(minus(leg(problem, vehicle, before, first), direct), leg(problem, vehicle, last, after))


@kernel(inline=True)
def overload_at(problem: Problem, plan: Plan, route: int, place: int, client: int) -> float:
    """What a visit after the stop at `place` adds."""
    if problem.has.loads:
        return added_peak(problem, plan.vehicle[route], plan.profile[route], client, place, place)
    load = plan.trip_load[route, place] if problem.trips else plan.load[route]
    return added_overload(problem, plan.vehicle[route], load, problem.demand[client])


@kernel
def _trip_start(problem: Problem, plan: Plan, route: int, place: int, release: float) -> Timing:
    """The head up to the depot at `place`, if the trip from there had to wait for `release`."""
    stops, vehicle = plan.stops[route], plan.vehicle[route]
    start = departure(problem, vehicle, stops[place], release, place == 0)
    if place == 0:
        return start
    return join(
        timing_at(plan.head, route, place - 1),
        leg_time(problem, vehicle, stops[place - 1], stops[place]),
        start,
    )


@kernel
def _delayed_head(problem: Problem, plan: Plan, route: int, place: int, release: float) -> Timing:
    stops, vehicle, start = plan.stops[route], plan.vehicle[route], place
    while stops[start] >= problem.depots:
        start -= 1
    if release <= trip_release(problem, stops, start):
        return timing_at(plan.head, route, place)
    head = _trip_start(problem, plan, route, start, release)
    for at in range(start + 1, place + 1):
        head = then_visit(
            problem, vehicle, head, leg_time(problem, vehicle, stops[at - 1], stops[at]), stops[at]
        )
    return head


@kernel(inline=True)
def head_with(problem: Problem, plan: Plan, route: int, place: int, client: int) -> Timing:
    """The route up to the stop at `place`, and then the client."""
    if problem.release[client] > 0:
        head = _delayed_head(problem, plan, route, place, problem.release[client])
    else:
        head = timing_at(plan.head, route, place)
    time = leg_time(problem, plan.vehicle[route], plan.stops[route, place], client)
    return then_visit(problem, plan.vehicle[route], head, time, client)


@kernel(inline=True)
def then_tail(problem: Problem, plan: Plan, route: int, head: Timing, last: int, resume: int) -> Timing:
    """A head that ends at the activity `last`, and then the route from position `resume` on."""
    time = leg_time(problem, plan.vehicle[route], last, plan.stops[route, resume])
    return join(head, time, timing_at(plan.tail, route, resume))


@kernel(inline=True)
def visit_change(
    problem: Problem, plan: Plan, route: int, place: int, client: int, legs: Sums, overload: float
) -> Change:
    """Of a visit after the stop at `place`, given its `detour` and its `overload_at` there."""
    vehicle, timing = plan.vehicle[route], NO_TIMING
    if problem.windows:
        timing = then_tail(
            problem, plan, route, head_with(problem, plan, route, place, client), client, place + 1
        )
    return assess(
        problem,
        vehicle,
        standing(plan, route),
        plus(legs, stop_sums(problem, vehicle, client)),
        timing,
        overload,
    )


@kernel
def shipment_change(
    problem: Problem, plan: Plan, route: int, place: int, later: int, pickup: int, head: Timing
) -> Change:
    """Of a pickup after the stop at `place` and its delivery after that at `later`; `head` is all before this."""
    vehicle, delivery = plan.vehicle[route], problem.requests.partner[pickup]
    if later == place:
        legs, last = (
            plus(
                detour(problem, plan, route, place, pickup, delivery), leg(problem, vehicle, pickup, delivery)
            ),
            pickup,
        )
    else:
        legs, last = detour(problem, plan, route, place, pickup, pickup), int(plan.stops[route, later])
        legs = plus(legs, detour(problem, plan, route, later, delivery, delivery))
    if problem.windows:
        head = then_visit(problem, vehicle, head, leg_time(problem, vehicle, last, delivery), delivery)
        head = then_tail(problem, plan, route, head, delivery, later + 1)
    added = plus(legs, plus(stop_sums(problem, vehicle, pickup), stop_sums(problem, vehicle, delivery)))
    overload = added_peak(problem, vehicle, plan.profile[route], pickup, place, later)
    return assess(problem, vehicle, standing(plan, route), added, head, overload)


@kernel
def _redrafted(problem: Problem, plan: Plan, route: int, size: int) -> Change:
    """The general path: the change from a route to the row in the plan's draft, whatever features they have."""
    draft, vehicle, now = plan.draft, plan.vehicle[route], plan.violations
    whole = assess_draft(
        problem, draft, vehicle, tidy(problem, vehicle, draft.stops, size, draft.stops), False
    )
    return Change(
        cost_of(whole) - plan.cost[route],
        0.0,
        whole.overload - now[LOAD, route],
        whole.late - now[TIME, route],
        whole.too_far - now[DISTANCE, route],
        whole.broken - now[RULES, route],
        whole.length,
        whole.duration,
    )


@kernel
def walked_change(problem: Problem, plan: Plan, route: int, place: int, later: int, client: int) -> Change:
    """As `visit_change` or `shipment_change`, by the general path."""
    row, partner, size = plan.draft.stops, problem.requests.partner[client], -1
    for at in range(plan.size[route] + 1):
        size += 1
        row[size] = plan.stops[route, at]
        if at == place:
            size += 1
            row[size] = client
        if at == later and partner != NONE:
            size += 1
            row[size] = partner
    return _redrafted(problem, plan, route, size)


@kernel(inline=True)
def _round_trip(problem: Problem, vehicle: int, client: int) -> tuple[Sums, float, float]:
    """Its sums, and the times there and back. For the classic model only."""
    home = problem.fleet.depot[vehicle]
    there, back = leg(problem, vehicle, home, client), leg(problem, vehicle, client, home)
    return (
        plus(plus(there, back), stop_sums(problem, vehicle, client)),
        driving_time(problem, vehicle, home, client, there.length),
        driving_time(problem, vehicle, client, home, back.length),
    )


@kernel
def trip_change(problem: Problem, plan: Plan, route: int, place: int, client: int, depot: int) -> Change:
    """Of a trip for the request alone, made on reaching the depot at `place`, and a reload at `depot`."""
    if problem.has.wide:
        size = write_trip(
            problem, plan.stops[route], plan.size[route], place, client, depot, plan.draft.stops
        )
        return _redrafted(problem, plan, route, size)
    vehicle, timing = plan.vehicle[route], NO_TIMING
    sums, there, back = _round_trip(problem, vehicle, client)
    if problem.windows:
        timing = _trip_start(problem, plan, route, place, problem.release[client])
        timing = join(
            then_visit(problem, vehicle, timing, there, client), back, timing_at(plan.tail, route, place)
        )
    overload = added_overload(problem, vehicle, 0.0, sums.load)
    return assess(problem, vehicle, standing(plan, route), sums, timing, overload)


@kernel
def route_change(problem: Problem, plan: Plan, vehicle: int, client: int) -> Change:
    """Of a new route for the request alone."""
    if problem.has.wide:
        row = plan.draft.stops
        size = tidy(problem, vehicle, row, write_request(problem, row, 0, client), row)
        return assess_draft(problem, plan.draft, vehicle, size, False)
    sums, there, back = _round_trip(problem, vehicle, client)
    timing = departure(problem, vehicle, problem.fleet.depot[vehicle], problem.release[client], True)
    timing = join(then_visit(problem, vehicle, timing, there, client), back, last_return(problem, vehicle))
    return assess(problem, vehicle, NO_ROUTE, sums, timing, added_overload(problem, vehicle, 0.0, sums.load))


@kernel(inline=True)
def new_route_cost(
    problem: Problem, plan: Plan, weights: Floats, vehicle: int, period: int, client: int
) -> float:
    """Infinite where that route may not be opened."""
    if not may_open(problem, plan, client, vehicle, period):
        return math.inf
    return price(problem, weights, route_change(problem, plan, vehicle, client))


@kernel
def removal_saving(problem: Problem, plan: Plan, weights: Floats, route: int, place: int) -> float:
    """What taking out the request at `place` saves. The classic model leaves aside that its trip may start sooner."""
    stops, vehicle, size = plan.stops[route], plan.vehicle[route], plan.size[route]
    before, client, after = stops[place - 1], stops[place], stops[place + 1]
    if size == 1:
        return penalised(plan, weights, route)
    if problem.has.wide:
        row, partner = plan.draft.stops, problem.requests.partner[client]
        for at in range(size + 1):
            row[at] = STRUCK if at == place else stops[at]
        if partner != NONE:
            row[position(plan, route, partner)] = STRUCK
        return penalised(plan, weights, route) - price_stops(problem, plan.draft, weights, row, size, vehicle)
    coming = leg_sums(problem, vehicle, before, client, plan.legs[route, place - 1])
    going = leg_sums(problem, vehicle, client, after, plan.legs[route, place])
    gone = plus(
        minus(plus(coming, going), leg(problem, vehicle, before, after)), stop_sums(problem, vehicle, client)
    )
    timing = NO_TIMING
    if problem.windows:
        timing = then_tail(problem, plan, route, timing_at(plan.head, route, place - 1), before, place + 1)
    rest = assess(problem, vehicle, NO_ROUTE, minus(sums_of(plan, route), gone), timing, 0.0)
    load = (plan.trip_load[route, place] if problem.trips else plan.load[route]) - gone.load
    return (
        plan.cost[route]
        - cost_of(rest)
        + weights[LOAD] * added_overload(problem, vehicle, load, gone.load)
        + weights[TIME] * (plan.violations[TIME, route] - rest.late)
    )
