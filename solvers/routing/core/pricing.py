"""The one place in which segments become a route's cost and violations."""

from typing import NamedTuple

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.segments import DURATION, WARP, Sums, Timing, excess, plus
from routerace.solvers.structs import Floats

VIOLATIONS = 4
LOAD, TIME, DISTANCE, RULES = range(VIOLATIONS)
"""The vector of what a route may break at a price, and of those prices: overload; lateness, or excess of duration,
driving or ride; excess of distance; and the number of forbidden legs and of stops too many."""


class Standing(NamedTuple):
    """A route as it is, so far as pricing a change needs it."""

    driven: bool
    sums: Sums
    duration: float
    late: float


NO_ROUTE = Standing(False, Sums(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0, 0.0)


class Change(NamedTuple):
    """What is added to a route's costs and violations, and its new length and duration."""

    travel_cost: float
    time_cost: float
    overload: float
    late: float
    too_far: float
    broken: float
    length: float
    duration: float


def new_weights(*weights: float) -> Floats:
    """The last one given also holds for the violations after it."""
    return np.array([*weights, *[weights[-1]] * (VIOLATIONS - len(weights))])


@kernel(inline=True)
def violations_of(problem: Problem) -> int:
    """How many of the `VIOLATIONS` can occur."""
    return VIOLATIONS if problem.has.wide else DISTANCE


@kernel(inline=True)
def assess(
    problem: Problem, vehicle: int, before: Standing, added: Sums, timing: Timing, overload: float
) -> Change:
    """A route gains `added` and `overload`, and then has `timing`. From `NO_ROUTE`, that gives a whole route's figures.

    Without windows every route starts at 0 and never waits, and `timing` is not looked at.
    """
    fleet, now = problem.fleet, plus(before.sums, added)
    if problem.windows:
        duration, late = timing[DURATION], excess(timing[WARP], 0.0)
    else:
        duration = before.duration + fleet.pace[vehicle] * added.length + added.service
        late = excess(duration, fleet.closing[vehicle])
    late += excess(duration, fleet.max_duration[vehicle])
    paid = duration - before.duration - (0.0 if problem.paid_service else added.service)
    travel_cost = (-0.0 if before.driven else fleet.fixed_cost[vehicle]) + fleet.distance_cost[
        vehicle
    ] * added.length
    time_cost, too_far, broken = fleet.time_cost[vehicle] * paid, 0.0, 0.0
    if problem.has.wide:
        regular, farthest, most = (
            fleet.regular_duration[vehicle],
            fleet.max_distance[vehicle],
            fleet.max_stops[vehicle],
        )
        overtime = max(0.0, duration - regular) - max(0.0, before.duration - regular)
        time_cost += fleet.overtime_cost[vehicle] * overtime + fleet.service_cost[vehicle] * added.service
        travel_cost += fleet.driving_cost[vehicle] * added.driving + added.charge
        late = max(late, excess(now.driving + now.service, fleet.working_time[vehicle]))
        late += excess(now.driving, fleet.max_driving[vehicle])
        too_far = excess(now.length, farthest) - excess(before.sums.length, farthest)
        broken = added.broken + excess(now.visits, most) - excess(before.sums.visits, most)
    late = (late + problem.late_toll if late > 0 else 0.0) - before.late
    return Change(travel_cost, time_cost, overload, late, too_far, broken, now.length, duration)


@kernel(inline=True)
def cost_of(change: Change) -> float:
    return change.travel_cost + change.time_cost


@kernel(inline=True)
def price(problem: Problem, weights: Floats, change: Change) -> float:
    """The cost of a change, with its violations at their weights."""
    total = (weights[LOAD] * change.overload + change.travel_cost) + (
        change.time_cost + weights[TIME] * change.late
    )
    if problem.has.wide:
        total += weights[DISTANCE] * change.too_far + weights[RULES] * change.broken
    return total
