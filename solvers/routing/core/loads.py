"""What is aboard along a route.

Where loads only fall, a trip's load is its sum. Otherwise each leg keeps, in each dimension, what is aboard there
and the most that is aboard from the start of its trip to there and from there to the end. Those are the load
segments of every head and tail, and an insertion raises each of them by a constant.
"""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import excess
from routerace.solvers.structs import Floats, Floats2, Ints

ROWS = 3
ABOARD, AHEAD, BEHIND = range(ROWS)
"""The rows of a *load profile*, for each dimension in turn. Its columns are legs."""


@kernel
def weigh_trips(
    problem: Problem, vehicle: int, stops: Ints, size: int, trip_load: Floats
) -> tuple[float, int]:
    """The overload and the number of trips, where loads only fall. Notes the load of each leg's trip."""
    start, load, overload, trips = 0, 0.0, 0.0, 0
    for place in range(1, size + 2):
        load += problem.demand[stops[place]]
        if stops[place] < problem.depots:
            for leg in range(start, place):
                trip_load[leg] = load
            overload += excess(load, problem.fleet.capacity[vehicle])
            start, load, trips = place, 0.0, trips + 1
    return overload, trips


@kernel
def weigh_legs(problem: Problem, vehicle: int, stops: Ints, size: int, profile: Floats2) -> tuple[float, int]:
    """The overload, which is that at each trip's peak, and the number of trips. Fills in the load profile."""
    cargo, overload, trips, start = problem.cargo, 0.0, 0, 0
    while start <= size:
        end = start + 1 if problem.trips else size + 1
        while stops[end] >= problem.depots:
            end += 1
        for dimension in range(len(cargo.scale)):
            row = ROWS * dimension
            load = problem.fleet.initial_load[vehicle, dimension] if start == 0 else 0.0
            for place in range(start + 1, end):
                load += cargo.brought[stops[place], dimension]
            peak = load
            for place in range(start, end):
                load += cargo.gain[stops[place], dimension]
                peak = max(peak, load)
                profile[row + ABOARD, place], profile[row + AHEAD, place] = load, peak
            for place in range(end - 1, start - 1, -1):
                profile[row + BEHIND, place] = load = max(load, profile[row + ABOARD, place])
            overload += cargo.scale[dimension] * excess(peak, problem.fleet.capacities[vehicle, dimension])
        start, trips = end, trips + 1
    return overload, trips


@kernel(inline=True)
def added_overload(problem: Problem, vehicle: int, load: float, more: float) -> float:
    """Of a trip whose load only falls."""
    capacity = problem.fleet.capacity[vehicle]
    return excess(load + more, capacity) - excess(load, capacity)


@kernel
def added_peak(problem: Problem, vehicle: int, profile: Floats2, client: int, first: int, last: int) -> float:
    """The overload that a client adds on leg `first`, with its delivery on leg `last` if it is a shipment's pickup."""
    cargo, partner, overload = problem.cargo, problem.requests.partner[client], 0.0
    for dimension in range(len(cargo.scale)):
        row, capacity = ROWS * dimension, problem.fleet.capacities[vehicle, dimension]
        before = cargo.brought[client, dimension] + (
            0.0 if partner == NONE else cargo.brought[partner, dimension]
        )
        between = before + cargo.gain[client, dimension]
        after = between + (0.0 if partner == NONE else cargo.gain[partner, dimension])
        peak = max(profile[row + AHEAD, first] + before, profile[row + BEHIND, last] + after)
        for leg in range(first, last + 1):
            peak = max(peak, profile[row + ABOARD, leg] + between)
        present = max(profile[row + AHEAD, first], profile[row + BEHIND, first])
        overload += cargo.scale[dimension] * (excess(peak, capacity) - excess(present, capacity))
    return overload


@kernel(inline=True)
def least_added_peak(problem: Problem, vehicle: int, profile: Floats2, size: int, client: int) -> float:
    """A bound on `added_peak` for any place in a route of one trip: the first and the last leg bear it all."""
    cargo, overload = problem.cargo, 0.0
    for dimension in range(len(cargo.scale)):
        row, brought = ROWS * dimension, cargo.brought[client, dimension]
        last = profile[row + ABOARD, size] + brought + cargo.gain[client, dimension]
        free = max(profile[row + BEHIND, 0], problem.fleet.capacities[vehicle, dimension])
        overload += cargo.scale[dimension] * excess(max(profile[row + ABOARD, 0] + brought, last), free)
    return overload
