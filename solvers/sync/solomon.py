"""Solomon's (1987) sequential insertion heuristic I1, role after role as in Hojabri et al. (2018), §3.1."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Flags, Struct
from routerace.solvers.sync.gaps import Gaps, can_take, probe
from routerace.solvers.sync.plan import UNROUTED, Plan, insert, is_idle
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem
from routerace.solvers.sync.running import Record


class Insertion(Struct):
    gaps: Gaps
    refused: Flags
    """By point: whether it has failed to go into the route being built."""
    detour_weight: float
    """Solomon's α₁; the delay of the next visit weighs the rest."""
    depot_weight: float
    """His λ."""


@kernel
def _best_place(
    problem: Problem, plan: Plan, state: Insertion, point: int, vehicle: int
) -> tuple[int, float]:
    """The node to put the point after, and its criterion c₁."""
    best, least, node = -1, math.inf, problem.points + vehicle
    while plan.step[FORWARD, node] >= 0:
        following, start = plan.step[FORWARD, node], probe(problem, plan, state.gaps, point, node)[1]
        if start < math.inf:
            outward = problem.distance[problem.exit[point], problem.entry[following]]
            detour = problem.distance[problem.exit[node], problem.entry[point]] + outward - plan.leg[node]
            arrival = start + problem.duration[point] + outward * problem.pace[vehicle]
            delay = max(0.0, arrival - plan.time[FORWARD, following]) / problem.pace[vehicle]
            cost = state.detour_weight * detour + (1.0 - state.detour_weight) * delay
            if cost < least:
                best, least = node, cost
        node = following
    return best, least


@kernel
def _build_route(problem: Problem, plan: Plan, state: Insertion, record: Record, vehicle: int) -> None:
    """Seed a route with the farthest point, then add the best by criterion c₂ until none fits."""
    from_depot = problem.distance[problem.exit[problem.points + vehicle]]
    for point in range(problem.points):
        state.refused[point] = not problem.first_vehicle[point] <= vehicle < problem.stop_vehicle[point]
    while not record.halted:
        chosen, after, most = -1, -1, -math.inf
        for point in range(problem.points):
            if (
                plan.vehicle[point] != UNROUTED
                or state.refused[point]
                or not can_take(problem, plan, vehicle, point)
            ):
                continue
            node, cost = _best_place(problem, plan, state, point, vehicle)
            gain = from_depot[problem.entry[point]]
            if not is_idle(problem, plan, vehicle):
                gain = state.depot_weight * gain - cost
            if node >= 0 and (chosen < 0 or gain > most):
                chosen, after, most = point, node, gain
        if chosen < 0:
            return
        state.refused[chosen] = not insert(problem, plan, chosen, after)


@kernel
def build_start(problem: Problem, plan: Plan, state: Insertion, record: Record) -> None:
    """Fill an empty plan. Points for which the fleet has no room stay unrouted."""
    for vehicle in range(problem.vehicles):
        for point in range(
            problem.points
        ):  # the times of finished roles are fixed, and set their partners' windows
            if plan.vehicle[point] != UNROUTED and problem.stop_vehicle[point] <= vehicle:
                plan.time[BACKWARD, point] = -plan.time[FORWARD, point]
        _build_route(problem, plan, state, record, vehicle)
