"""The figures of any row of stops on any vehicle, by joining its segments from end to end.

A row is the route's start, its stops, and its end; a depot among the stops is a reload.
"""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.lanes import WIDTH
from routerace.solvers.routing.core.loads import ROWS, weigh_legs, weigh_trips
from routerace.solvers.routing.core.pricing import NO_ROUTE, Change, assess, price
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import (
    NO_TIMING,
    Sums,
    driving_time,
    join,
    last_return,
    leg_length,
    leg_sums,
    plain_sums,
    plus,
    stop_sums,
    then_stop,
    trip_start,
)
from routerace.solvers.routing.core.timetable import Timetable, choose_times, new_timetable
from routerace.solvers.routing.core.walk import lay_out
from routerace.solvers.structs import Floats, Floats2, Ints, Struct

PADDING = 4 + 2 * WIDTH
"""Rows hold a depot at both ends, and may be read two whole vectors past their last stop."""
STRUCK = -2
"""Stands in a row for a visit that has been taken out, until the route is rebuilt."""


class Draft(Struct):
    """Room to write out a route that is not in the plan, and to work out its figures."""

    stops: Ints
    legs: Floats
    trip_load: Floats
    profile: Floats2
    timetable: Timetable
    trips: int = 0


def profile_rows(problem: Problem) -> int:
    """How many rows a load profile has. Breaks that limit the load need one too."""
    kept = problem.has.loads or np.isfinite(problem.calendar.break_load).any()
    return ROWS * len(problem.cargo.scale) if kept else 0


def new_draft(problem: Problem) -> Draft:
    width = problem.route_room + PADDING
    return Draft(
        stops=np.zeros(width, np.int32),
        legs=np.zeros(width),
        trip_load=np.zeros(width),
        profile=np.zeros((profile_rows(problem), width)),
        timetable=new_timetable(problem),
    )


@kernel(inline=True)
def allows(problem: Problem, client: int, vehicle: int) -> bool:
    return len(problem.allowed) == 0 or problem.allowed[client, problem.fleet.kind[vehicle]]


@kernel(inline=True)
def reload_depot(problem: Problem, vehicle: int, wanted: int) -> int:
    """The one that is wanted, if the vehicle may reload there."""
    fleet = problem.fleet
    if not problem.has.wide:
        return fleet.depot[vehicle]
    for depot in fleet.reloads[fleet.first_reload[vehicle] : fleet.first_reload[vehicle + 1]]:
        if depot == wanted:
            return depot
    return fleet.reloads[fleet.first_reload[vehicle]]


@kernel(inline=True)
def tidy(problem: Problem, vehicle: int, source: Ints, size: int, row: Ints) -> int:
    """Copy stops, even onto themselves, with the vehicle's depots and no struck visit or empty trip."""
    row[0], kept = problem.fleet.depot[vehicle], 0
    for place in range(1, size + 1):
        stop = source[place]
        if stop >= problem.depots or (stop != STRUCK and row[kept] >= problem.depots):
            kept += 1
            row[kept] = stop if stop >= problem.depots else reload_depot(problem, vehicle, stop)
    kept -= kept > 0 and row[kept] < problem.depots
    row[kept + 1] = problem.fleet.end[vehicle]
    return kept


@kernel(inline=True)
def add_up(problem: Problem, vehicle: int, stops: Ints, size: int, legs: Floats) -> Sums:
    """The sums of a tidy row. Notes the length of each leg."""
    sums = plain_sums(0.0, 0.0, 0.0)
    for place in range(size + 1):
        stop, following = stops[place], stops[place + 1]
        legs[place] = length = leg_length(problem, vehicle, stop, following)
        sums = plus(
            plus(sums, leg_sums(problem, vehicle, stop, following, length)), stop_sums(problem, vehicle, stop)
        )
        if problem.has.wide and place and stop < problem.depots:
            stranded = 1.0 * _goods_aboard(problem, stops, place)
            sums = plus(sums, Sums(0.0, problem.fleet.reload_time[vehicle], 0.0, 0.0, 0.0, 0.0, stranded))
    return sums


@kernel
def _goods_aboard(problem: Problem, stops: Ints, end: int) -> bool:
    """Whether a trip ends with a shipment aboard, as it can if the pickup is pinned."""
    aboard = 0
    for stop in stops[1:end]:
        aboard += problem.requests.opens[stop]
    return aboard > 0


@kernel
def assess_draft(problem: Problem, draft: Draft, vehicle: int, size: int, shortest: bool) -> Change:
    """The whole figures of the tidy row in the draft. Leaves the number of its trips there."""
    stops, legs, timing = draft.stops, draft.legs, NO_TIMING
    sums = add_up(problem, vehicle, stops, size, legs)
    if problem.has.wide and len(draft.profile):
        overload, draft.trips = weigh_legs(problem, vehicle, stops, size, draft.profile)
    else:
        overload, draft.trips = weigh_trips(problem, vehicle, stops, size, draft.trip_load)
    if problem.has.walk:
        lay_out(draft.timetable.walk, vehicle, stops, legs, size, draft.profile)
        return choose_times(draft.timetable, sums, overload, shortest)
    if problem.windows:
        timing = trip_start(problem, vehicle, stops, 0)
        for place in range(1, size + 1):
            time = driving_time(problem, vehicle, stops[place - 1], stops[place], legs[place - 1])
            timing = then_stop(problem, vehicle, timing, time, stops, place)
        time = driving_time(problem, vehicle, stops[size], stops[size + 1], legs[size])
        timing = join(timing, time, last_return(problem, vehicle))
    return assess(problem, vehicle, NO_ROUTE, sums, timing, overload)


@kernel
def price_stops(
    problem: Problem, draft: Draft, weights: Floats, stops: Ints, size: int, vehicle: int
) -> float:
    """The penalised cost of a row that need not be tidy. Infinite if the vehicle may not drive it."""
    for stop in stops[1 : size + 1 if len(problem.allowed) else 1]:
        if stop >= problem.depots and not allows(problem, stop, vehicle):
            return math.inf
    size = tidy(problem, vehicle, stops, size, draft.stops)
    if size == 0:
        return 0.0
    whole = assess_draft(problem, draft, vehicle, size, False)
    return price(problem, weights, whole) if draft.trips <= problem.fleet.max_trips[vehicle] else math.inf
