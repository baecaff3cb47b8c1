"""Segments, which sum up a run of stops so that two runs join in constant time.

`Sums` holds what simply adds up. `Timing` is that of Vidal, Crainic, Gendreau and Prins (2013): the run's least
duration, its time warp (how far the clock must be turned back to meet its windows), and the earliest and latest
start that achieve both. Loads that rise and fall are in `loads`.
"""

import math
from typing import NamedTuple

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.network import distance, entry, is_listed, travel
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.structs import Ints

Timing = tuple[float, float, float, float]
DURATION, WARP, EARLIEST, LATEST = range(4)
NO_TIMING = (0.0, 0.0, 0.0, math.inf)
TOLERANCE = 1e-7
"""Excess below this is the noise of floating-point sums. The checker allows ten times as much."""


class Sums(NamedTuple):
    """Of a run of stops and legs, or by how much a change alters them. The last four count only if `has.wide`."""

    length: float
    service: float
    load: float
    driving: float
    charge: float
    visits: float
    broken: float
    """How many forbidden legs it has."""


@kernel(inline=True)
def plain_sums(length: float, service: float, load: float) -> Sums:
    return Sums(length, service, load, 0.0, 0.0, 0.0, 0.0)


@kernel(inline=True)
def plus(a: Sums, b: Sums) -> Sums:
    return Sums(a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5], a[6] + b[6])


@kernel(inline=True)
def minus(a: Sums, b: Sums) -> Sums:
    return Sums(a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4], a[5] - b[5], a[6] - b[6])


@kernel(inline=True)
def excess(amount: float, limit: float) -> float:
    over = amount - limit
    return over if over > TOLERANCE + 1e-13 * amount else 0.0


@kernel(inline=True)
def profile_of(problem: Problem, vehicle: int) -> int:
    return problem.fleet.profile[np.uint32(vehicle)] if problem.has.sites else 0


@kernel(inline=True)
def leg_length(problem: Problem, vehicle: int, a: int, b: int) -> float:
    return distance(problem.network, a, b, profile_of(problem, vehicle))


@kernel(inline=True)
def driving_time(problem: Problem, vehicle: int, a: int, b: int, length: float) -> float:
    """Of a leg whose length is known."""
    return problem.fleet.pace[vehicle] * travel(problem.network, a, b, profile_of(problem, vehicle), length)


@kernel(inline=True)
def leg_time(problem: Problem, vehicle: int, a: int, b: int) -> float:
    return driving_time(problem, vehicle, a, b, leg_length(problem, vehicle, a, b))


@kernel(inline=True)
def leg_sums(problem: Problem, vehicle: int, a: int, b: int, length: float) -> Sums:
    """Of a leg whose length is known. Adding -0.0 changes no number, so the compiler drops it."""
    if problem.has.wide:
        return _wide_leg_sums(problem, vehicle, a, b, length)
    return Sums(length, -0.0, -0.0, 0.0, 0.0, 0.0, 0.0)


@kernel
def _wide_leg_sums(problem: Problem, vehicle: int, a: int, b: int, length: float) -> Sums:
    network, profile, toll, barred = problem.network, profile_of(problem, vehicle), 0.0, False
    if problem.has.tolls:
        toll = entry(network, network.tolls, profile, a, b)
    if problem.has.bars:
        barred = network.backhaul[a] and b >= problem.depots and not network.backhaul[b]
        barred = barred or is_listed(network, a, b, profile)
    return Sums(length, 0.0, 0.0, driving_time(problem, vehicle, a, b, length), toll, 0.0, 1.0 * barred)


@kernel(inline=True)
def leg(problem: Problem, vehicle: int, a: int, b: int) -> Sums:
    return leg_sums(problem, vehicle, a, b, leg_length(problem, vehicle, a, b))


@kernel(inline=True)
def service_of(problem: Problem, vehicle: int, activity: int) -> float:
    if problem.has.typed_service:
        return problem.typed_service[problem.fleet.type[vehicle], activity]
    return problem.service[np.uint32(activity)]


@kernel(inline=True)
def stop_sums(problem: Problem, vehicle: int, activity: int) -> Sums:
    """Of a client, or of loading at a depot."""
    charge = problem.requests.charge[problem.fleet.kind[vehicle], activity] if problem.has.charges else 0.0
    service, load = service_of(problem, vehicle, activity), problem.demand[np.uint32(activity)]
    return Sums(-0.0, service, load, 0.0, charge, 1.0 * (activity >= problem.depots), 0.0)


@kernel(inline=True)
def join(first: Timing, time: float, second: Timing) -> Timing:
    """One run after another, with `time` of travel between them."""
    gap = first[DURATION] - first[WARP] + time
    wait = max(second[EARLIEST] - gap - first[LATEST], 0.0)
    warp = max(first[EARLIEST] + gap - second[LATEST], 0.0)
    return (
        first[DURATION] + time + wait + second[DURATION],
        first[WARP] + warp + second[WARP],
        max(second[EARLIEST] - gap, first[EARLIEST]) - wait,
        min(second[LATEST] - gap, first[LATEST]) + warp,
    )


@kernel(inline=True)
def visit(problem: Problem, vehicle: int, client: int) -> Timing:
    return service_of(problem, vehicle, client), 0.0, problem.earliest[client], problem.latest[client]


@kernel(inline=True)
def then_visit(problem: Problem, vehicle: int, head: Timing, time: float, client: int) -> Timing:
    """A route's head and then a client. Of several windows, those that the head cannot reach are left out."""
    service, _, earliest, latest = visit(problem, vehicle, client)
    if problem.has.walk:
        calendar, arrival = problem.calendar, head[EARLIEST] + head[DURATION] - head[WARP] + time
        for window in range(calendar.first_window[client] + 1, calendar.first_window[client + 1]):
            if calendar.windows[window - 1, 1] < arrival - TOLERANCE:
                earliest = calendar.windows[window, 0]
    return join(head, time, (service, 0.0, earliest, latest))


@kernel(inline=True)
def visit_then(problem: Problem, vehicle: int, client: int, time: float, tail: Timing) -> Timing:
    """A client and then a route's tail. Of several windows, those that are too late for it are left out."""
    service, _, earliest, latest = visit(problem, vehicle, client)
    if problem.has.walk:
        calendar, deadline = problem.calendar, tail[LATEST] - time - service
        for window in range(calendar.first_window[client + 1] - 1, calendar.first_window[client], -1):
            if calendar.windows[window, 0] > deadline + TOLERANCE:
                latest = calendar.windows[window - 1, 1]
    return join((service, 0.0, earliest, latest), time, tail)


@kernel(inline=True)
def departure(problem: Problem, vehicle: int, depot: int, release: float, first: bool) -> Timing:
    """The start of a trip whose goods are there at `release`."""
    if not problem.has.wide:  # it ends at the same depot, so only the last return need mind closing time
        return 0.0, 0.0, max(problem.earliest[depot], release), math.inf
    fleet = problem.fleet
    earliest = max(fleet.opening[vehicle] if first else problem.earliest[depot], release)
    latest = fleet.last_departure[vehicle] if first else problem.latest[depot]
    loading = problem.service[depot] + (0.0 if first else fleet.reload_time[vehicle])
    return loading, max(0.0, earliest - latest), min(earliest, latest), latest


@kernel(inline=True)
def last_return(problem: Problem, vehicle: int) -> Timing:
    return 0.0, 0.0, 0.0, problem.fleet.closing[vehicle]


@kernel(inline=True)
def trip_release(problem: Problem, stops: Ints, start: int) -> float:
    """When the goods are there for the trip that leaves the depot at position `start`."""
    release, place = 0.0, start + 1
    while problem.releases and stops[place] >= problem.depots:
        release = max(release, problem.release[stops[place]])
        place += 1
    return release


@kernel(inline=True)
def trip_start(problem: Problem, vehicle: int, stops: Ints, place: int) -> Timing:
    return departure(problem, vehicle, stops[place], trip_release(problem, stops, place), place == 0)


@kernel(inline=True)
def then_stop(problem: Problem, vehicle: int, head: Timing, time: float, stops: Ints, place: int) -> Timing:
    """A route's head and then its next stop, be that a client or a reload."""
    if stops[place] >= problem.depots:
        return then_visit(problem, vehicle, head, time, stops[place])
    return join(head, time, trip_start(problem, vehicle, stops, place))
