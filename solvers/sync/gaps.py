"""The places between two nodes where a point fits, each tested and priced in constant time.

The test is exact but for circular waiting, which only `insert` sees. Lateness is the one estimate.
"""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, uniform
from routerace.solvers.structs import Floats, Longs, Struct
from routerace.solvers.sync.plan import Plan, is_idle, lateness, open_window
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem


class Gaps(Struct):
    count: int
    after: Longs
    cost: Floats
    """Of distance, preference and fairness."""
    late_cost: Floats
    """Of the lateness that the point has, and causes down its own route, if it starts when the gap opens."""
    opens: Floats
    closes: Floats
    """The first and last start that the gap allows."""
    onward: Floats
    """The least time from the point's start to that of the next node."""

    every: bool = True
    """Whether to list every gap, or only those that beat all before them."""
    blink: float
    """The chance that a gap is overlooked."""
    smooth_fairness: bool
    """Whether to price fairness by the squares of the workloads, which has no plateaus, or by their range."""
    caution: float = 1.0
    """How much of a team's penalty to charge for delaying one of its points: 0 for its share, 1 for all."""


def empty_gaps(problem: Problem, blink: float = 0.0, smooth_fairness: bool = False) -> Gaps:
    size = problem.points + problem.vehicles
    arrays = {name: np.zeros(size) for name in ("after", "cost", "late_cost", "opens", "closes", "onward")}
    return Gaps(**arrays, count=0, blink=blink, smooth_fairness=smooth_fairness)  # type: ignore[arg-type]


@kernel(inline=True)
def can_take(problem: Problem, plan: Plan, vehicle: int, point: int) -> bool:
    """Whether a vehicle of the right role has the class and the room, and is not in the team already."""
    fits = plan.load[vehicle] + problem.demand[point] <= problem.capacity[vehicle]
    fits &= problem.vehicle_class[vehicle] >= problem.level[point]
    if problem.share[point] < 1.0:
        visit = problem.visit[point]
        for mate in range(problem.first_point[visit], problem.first_point[visit + 1]):
            fits &= plan.vehicle[mate] != vehicle
    return fits


@kernel
def _workload_range(plan: Plan, gainer: int, gain: float) -> float:
    """The largest less the smallest workload, if one vehicle were given more."""
    least, most = math.inf, 0.0
    for vehicle in range(len(plan.workload)):
        workload = plan.workload[vehicle] + (gain if vehicle == gainer else 0.0)
        least, most = min(least, workload), max(most, workload)
    return most - least


@kernel(inline=True)
def _vehicle_cost(problem: Problem, plan: Plan, gaps: Gaps, vehicle: int, point: int) -> float:
    cost = problem.preference[problem.visit[point], vehicle] if problem.has_preferences else 0.0
    if problem.fairness > 0.0:
        work = problem.duration[point]
        if gaps.smooth_fairness:
            cost += problem.fairness * plan.workload[vehicle] * work / problem.mean_duration
        else:
            cost += problem.fairness * _workload_range(plan, vehicle, work)
    return cost


@kernel
def pushed_lateness(problem: Problem, plan: Plan, node: int, arrival: float, caution: float) -> float:
    """What reaching a node at `arrival` adds to the lateness of the rest of its route."""
    cost = 0.0
    while node < problem.points and arrival > plan.time[FORWARD, node]:
        rise = lateness(problem, node, arrival) - lateness(problem, node, plan.time[FORWARD, node])
        cost += rise * (caution + (1.0 - caution) * problem.share[node])
        arrival, node = arrival + plan.trip[FORWARD, node], plan.step[FORWARD, node]
    return cost


@kernel
def find_gaps(problem: Problem, plan: Plan, gaps: Gaps, random: Random, point: int) -> None:
    """List where an unrouted point fits.

    Of idle vehicles of one kind, no more are offered than the point's team could use.
    """
    earliest, latest = open_window(problem, plan, point)
    to_point, from_point = problem.distance_to[problem.entry[point]], problem.distance[problem.exit[point]]
    early, late, step = plan.time[FORWARD], plan.time[BACKWARD], plan.step[FORWARD]
    duration, epsilon, visit = problem.duration[point], problem.epsilon, problem.visit[point]
    team = problem.first_point[visit + 1] - problem.first_point[visit]
    count, bound, idle_kind, idle = 0, math.inf, -1, 0
    for vehicle in range(problem.first_vehicle[point], problem.stop_vehicle[point]):
        if is_idle(problem, plan, vehicle):
            idle = idle + 1 if problem.kind[vehicle] == idle_kind else 1
            idle_kind = problem.kind[vehicle]
            if idle > team:
                continue
        if not can_take(problem, plan, vehicle, point):
            continue
        fixed = _vehicle_cost(problem, plan, gaps, vehicle, point)
        pace, rate, following = problem.pace[vehicle], problem.guide[vehicle], problem.points + vehicle
        while step[following] >= 0 and early[following] <= latest + epsilon:
            node, following = following, step[following]
            inward, outward = to_point[problem.exit[node]], from_point[problem.entry[following]]
            cost = fixed + rate * (inward + outward - plan.leg[node])
            onward = duration + outward * pace
            opens = max(earliest, early[node] + problem.duration[node] + inward * pace)
            closes = min(latest, -late[following] - onward)
            if not (cost < bound) & (opens <= closes + epsilon):
                continue
            if gaps.blink > 0.0 and uniform(random) < gaps.blink:
                continue
            late_cost = 0.0
            if problem.has_lateness:
                late_cost = lateness(problem, point, opens)
                late_cost += pushed_lateness(problem, plan, following, opens + onward, gaps.caution)
            if cost + late_cost < bound:
                gaps.after[count], gaps.cost[count], gaps.late_cost[count] = node, cost, late_cost
                gaps.opens[count], gaps.closes[count], gaps.onward[count] = opens, closes, onward
                count += 1
                bound = bound if gaps.every else cost + late_cost
    gaps.count = count


@kernel
def probe(problem: Problem, plan: Plan, gaps: Gaps, point: int, node: int) -> tuple[float, float]:
    """As `find_gaps`, for the one gap after `node`: its whole cost, and the point's start or infinity."""
    vehicle, following = plan.vehicle[node], plan.step[FORWARD, node]
    inward = problem.distance[problem.exit[node], problem.entry[point]]
    outward = problem.distance[problem.exit[point], problem.entry[following]]
    onward = problem.duration[point] + outward * problem.pace[vehicle]
    opens, closes = open_window(problem, plan, point)
    opens = max(opens, plan.time[FORWARD, node] + problem.duration[node] + inward * problem.pace[vehicle])
    cost = _vehicle_cost(problem, plan, gaps, vehicle, point)
    cost += problem.guide[vehicle] * (inward + outward - plan.leg[node])
    if problem.has_lateness:
        cost += lateness(problem, point, opens)
        cost += pushed_lateness(problem, plan, following, opens + onward, gaps.caution)
    fits = opens <= min(closes, -plan.time[BACKWARD, following] - onward) + problem.epsilon
    return cost, opens if fits else math.inf


@kernel
def cheapest_gap(gaps: Gaps) -> int:
    """The index of the cheapest gap, or -1. A gap is struck out by making its cost infinite."""
    best, least = -1, math.inf
    for gap in range(gaps.count):
        if gaps.cost[gap] + gaps.late_cost[gap] < least:
            best, least = gap, gaps.cost[gap] + gaps.late_cost[gap]
    return best
