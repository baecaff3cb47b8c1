"""The multi-trip split (Algorithm 11): from the giant tour of one vehicle and period to its routes."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.plan import NONE, assign, free_slot, rebuild, route_cost
from routerace.solvers.routing.core.timing import (
    DURATION,
    Segment,
    departure,
    excess,
    join,
    last_return,
    lateness,
    leg_time,
    visit,
)
from routerace.solvers.routing.thesis.workspace import Workspace, locate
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
        if routes[count] <= spare:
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
    fleet, home, table = problem.fleet, problem.fleet.depot[vehicle], problem.network.table
    for end in range(len(tour) + 1):
        costs[end] = math.inf if end else 0.0
    for start in range(len(tour)):
        open_routes = min(routes[start], schedules.shape[1]) if len(schedules) else 0
        body, length, load, service, release = visit(problem, tour[start]), 0.0, 0.0, 0.0, 0.0
        for end in range(start + 1, min(len(tour), start + problem.route_room) + 1):
            client = tour[end - 1]
            if end > start + 1:
                if load + problem.demand[client] > _OVERFILL * fleet.capacity[vehicle]:
                    break
                body = join(body, leg_time(problem, vehicle, tour[end - 2], client), visit(problem, client))
                length += table[tour[end - 2], client]
            load, service = load + problem.demand[client], service + problem.service[client]
            release = max(release, problem.release[client])
            trip = join(
                departure(problem, home, release), leg_time(problem, vehicle, home, tour[start]), body
            )
            trip = join(trip, leg_time(problem, vehicle, client, home), departure(problem, home, 0.0))
            round_trip = table[home, tour[start]] + length + table[client, home]
            base = costs[start] + route_cost(problem, vehicle, round_trip, 0.0, service)
            base += work.weights.load * excess(load, fleet.capacity[vehicle])
            least, chosen, timing = base + toll + _time_price(work, vehicle, trip), NONE, trip
            for route in range(open_routes):
                known = schedules[start, route]
                if (
                    known[_TRIPS] < fleet.max_trips[vehicle]
                    and known[_STOPS] + end - start <= problem.route_room
                ):
                    before = (known[0], known[1], known[2], known[3])
                    after = join(before, 0.0, trip)
                    cost = (
                        base
                        - fleet.fixed_cost[vehicle]
                        + _time_price(work, vehicle, after)
                        - _time_price(work, vehicle, before)
                    )
                    if cost <= least:
                        least, chosen, timing = cost, route, after
            if least < costs[end]:
                costs[end], starts[end], routes[end] = least, start, routes[start] + (chosen == NONE)
                joins[end] = routes[start] if chosen == NONE else chosen
                if len(schedules):
                    _extend(schedules, start, end, open_routes, joins[end], timing)


@kernel(inline=True)
def _time_price(work: Workspace, vehicle: int, route: Segment) -> float:
    whole = join(route, 0.0, last_return(work.problem, vehicle))
    return work.problem.fleet.time_cost[vehicle] * whole[DURATION] + work.weights.time * lateness(
        work.problem, vehicle, whole
    )


@kernel(inline=True)
def _extend(schedules: Floats3, start: int, end: int, known: int, route: int, timing: Segment) -> None:
    for other in range(known):
        for field in range(6):
            schedules[end, other, field] = schedules[start, other, field]
    if route < schedules.shape[1]:
        row = schedules[end, route]
        row[0], row[1], row[2], row[3] = timing
        row[_TRIPS] = 1 + (row[_TRIPS] if route < known else 0)
        row[_STOPS] = end - start + 1 + (row[_STOPS] if route < known else 0)
