"""Time windows in constant time, by the segments of Vidal, Crainic, Gendreau and Prins (2013).

A segment sums up a run of stops: its least duration, its time warp (how far the clock must be turned back
to meet its windows), and the earliest and latest start that achieve both.
"""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.network import distance, travel
from routerace.solvers.routing.core.problem import Problem

Segment = tuple[float, float, float, float]
DURATION, WARP, EARLIEST, LATEST = range(4)
TOLERANCE = 1e-7
"""Excess below this is the noise of floating-point sums. The checker allows ten times as much."""


@kernel(inline=True)
def excess(amount: float, limit: float) -> float:
    over = amount - limit
    return over if over > TOLERANCE + 1e-13 * amount else 0.0


@kernel(inline=True)
def join(first: Segment, time: float, second: Segment) -> Segment:
    """One segment after another, with `time` of travel between them."""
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
def visit(problem: Problem, client: int) -> Segment:
    return problem.service[client], 0.0, problem.earliest[client], problem.latest[client]


@kernel(inline=True)
def departure(problem: Problem, depot: int, release: float) -> Segment:
    """The start of a trip whose goods are there at `release`. Only the last return minds closing time."""
    return 0.0, 0.0, max(problem.earliest[depot], release), math.inf


@kernel(inline=True)
def last_return(problem: Problem, vehicle: int) -> Segment:
    return 0.0, 0.0, 0.0, problem.fleet.closing[vehicle]


@kernel(inline=True)
def leg_time(problem: Problem, vehicle: int, a: int, b: int) -> float:
    return problem.fleet.pace[vehicle] * travel(problem.network, a, b, distance(problem.network, a, b))


@kernel(inline=True)
def lateness(problem: Problem, vehicle: int, route: Segment) -> float:
    """By how much a whole route breaks its windows and its longest duration."""
    late = excess(route[WARP], 0.0) + excess(route[DURATION], problem.fleet.max_duration[vehicle])
    return late + problem.late_toll if late > 0 else 0.0


@kernel(inline=True)
def overtime(problem: Problem, vehicle: int, duration: float) -> float:
    """As `lateness`, for problems without windows, where every route starts at 0 and never waits."""
    late = excess(duration, problem.fleet.closing[vehicle]) + excess(
        duration, problem.fleet.max_duration[vehicle]
    )
    return late + problem.late_toll if late > 0 else 0.0
