"""The multi-trip split (Algorithm 11): from the giant tour of one vehicle and period to its routes."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.edits import rebuild
from routerace.solvers.routing.core.plan import assign, free_slot
from routerace.solvers.routing.core.pricing import NO_ROUTE, Standing, assess, price
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import (
    DURATION,
    Sums,
    Timing,
    departure,
    excess,
    join,
    last_return,
    leg,
    leg_time,
    plain_sums,
    plus,
    stop_sums,
    then_visit,
    visit,
)
from routerace.solvers.routing.operators.workspace import Workspace, locate
from routerace.solvers.search.deadline import is_due
from routerace.solvers.structs import Floats, Floats3, Ints

_OVERFILL = 1.5
"""No trip is considered whose load is over this many times the capacity."""
_TRIPS, _STOPS = 4, 5
"""In `schedules`, after the four numbers of a route's segment."""


@kernel(allocates=True)
def split(work: Workspace, tour: Ints, vehicle: int, period: int) -> None:
    """Add the routes to the plan. The clients of those for which no vehicle is left stay unserved."""
    problem, plan, count = work.problem, work.plan, len(tour)
    kind = problem.fleet.kind[vehicle]
    spare = problem.fleet.count[kind] - plan.used[period, kind]
    costs, labels = np.empty(count + 1), np.zeros((3, count + 1), np.int32)
    reloads = problem.fleet.max_trips[vehicle] > 1
    schedules = np.zeros((count + 1 if reloads else 0, min(count, 64), 6))
    starts, joins, routes = labels[0], labels[1], labels[2]
    # The algorithm knows no limit on the fleet. A rising toll on each route brings their number down.
    toll = 0.0
    for _ in range(12 if spare else 0):
        _label(work, tour, vehicle, toll, costs, (starts, joins, routes), schedules)
        if routes[count] <= spare or is_due(work.deadline):
            break
        toll = max(3 * toll, 0.02 * costs[count] / routes[count])
    ends, trips, end = np.empty(count, np.int32), 0, count if spare else 0
    while end:
        ends[trips], trips, end = end, trips + 1, starts[end]
    for route in range(min(routes[count], spare)):
        slot, size = free_slot(plan), 0
        assign(problem, plan, slot, vehicle, period)
        for trip in range(trips - 1, -1, -1):
            if joins[ends[trip]] == route:
                for client in tour[starts[ends[trip]] : ends[trip]]:
                    size += 1
                    plan.stops[slot, size] = client
                size += 1
                plan.stops[slot, size] = problem.fleet.depot[vehicle]
        plan.size[slot] = size - 1
        rebuild(problem, plan, slot)
        locate(work, slot, 1)


@kernel
def _label(
    work: Workspace,
    tour: Ints,
    vehicle: int,
    toll: float,
    costs: Floats,
    labels: tuple[Ints, Ints, Ints],
    schedules: Floats3,
) -> None:
    """For the best way to serve each beginning of the tour: its cost, where its last trip starts, which
    route that trip joins, how many routes it has and, with reloads, each route's schedule."""
    problem, (starts, joins, routes) = work.problem, labels
    fleet, home = problem.fleet, problem.fleet.depot[vehicle]
    for end in range(len(tour) + 1):
        costs[end] = math.inf if end else 0.0
    full = 0
    for start in range(len(tour)):
        if start < full and is_due(work.deadline):  # out of time, so go on from the last full trip
            continue
        open_routes = min(routes[start], schedules.shape[1]) if len(schedules) else 0
        body, inner, release = visit(problem, vehicle, tour[start]), plain_sums(0.0, 0.0, 0.0), 0.0
        for end in range(start + 1, min(len(tour), start + problem.route_room) + 1):
            client = tour[end - 1]
            if end > start + 1:
                if inner.load + problem.demand[client] > _OVERFILL * fleet.capacity[vehicle]:
                    break
                time = leg_time(problem, vehicle, tour[end - 2], client)
                body = then_visit(problem, vehicle, body, time, client)
                inner = plus(inner, leg(problem, vehicle, tour[end - 2], client))
            inner, release = (
                plus(inner, stop_sums(problem, vehicle, client)),
                max(release, problem.release[client]),
            )
            full = end if inner.load <= fleet.capacity[vehicle] else full
            trip = join(
                departure(problem, vehicle, home, release, True),
                leg_time(problem, vehicle, home, tour[start]),
                body,
            )
            trip = join(
                trip, leg_time(problem, vehicle, client, home), departure(problem, vehicle, home, 0.0, False)
            )
            sums = plus(
                plus(leg(problem, vehicle, home, tour[start]), inner), leg(problem, vehicle, client, home)
            )
            least, chosen, timing = (
                _label_cost(work, vehicle, costs[start], NO_ROUTE, sums, trip) + toll,
                NONE,
                trip,
            )
            for route in range(open_routes):
                known = schedules[start, route]
                if (
                    known[_TRIPS] < fleet.max_trips[vehicle]
                    and known[_STOPS] + end - start <= problem.route_room
                ):
                    before = (known[0], known[1], known[2], known[3])
                    after = join(before, 0.0, trip)
                    cost = _label_cost(
                        work, vehicle, costs[start], _standing(problem, vehicle, before), sums, after
                    )
                    if cost <= least:
                        least, chosen, timing = cost, route, after
            if least < costs[end]:
                costs[end], starts[end], routes[end] = least, start, routes[start] + (chosen == NONE)
                joins[end] = routes[start] if chosen == NONE else chosen
                if len(schedules):
                    _extend(schedules, start, end, open_routes, joins[end], timing)


@kernel(inline=True)
def _label_cost(
    work: Workspace, vehicle: int, earlier: float, before: Standing, trip: Sums, route: Timing
) -> float:
    """The cost so far, once a route has gained a trip and so has this timing."""
    problem = work.problem
    overload = excess(trip.load, problem.fleet.capacity[vehicle])
    change = assess(problem, vehicle, before, trip, join(route, 0.0, last_return(problem, vehicle)), overload)
    return earlier + price(problem, work.weights, change)


@kernel(inline=True)
def _standing(problem: Problem, vehicle: int, route: Timing) -> Standing:
    whole, nothing = join(route, 0.0, last_return(problem, vehicle)), NO_ROUTE.sums
    late = assess(problem, vehicle, Standing(True, nothing, whole[DURATION], 0.0), nothing, whole, 0.0).late
    return Standing(True, nothing, whole[DURATION], late)


@kernel(inline=True)
def _extend(schedules: Floats3, start: int, end: int, known: int, route: int, timing: Timing) -> None:
    for other in range(known):
        for field in range(6):
            schedules[end, other, field] = schedules[start, other, field]
    if route < schedules.shape[1]:
        row = schedules[end, route]
        row[0], row[1], row[2], row[3] = timing
        row[_TRIPS] = 1 + (row[_TRIPS] if route < known else 0)
        row[_STOPS] = end - start + 1 + (row[_STOPS] if route < known else 0)
