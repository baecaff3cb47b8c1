"""Exchanging the tails of two routes (2-opt*)."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Longs
from routerace.solvers.sync.gaps import can_take
from routerace.solvers.sync.plan import Plan, attach, detach
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem


@kernel(inline=True)
def leg_length(problem: Problem, before: int, after: int) -> float:
    return problem.distance[problem.exit[before], problem.entry[after]]


@kernel
def _tail_cost(problem: Problem, plan: Plan, head: int, cut: int) -> tuple[float, float, float]:
    """The cost, load and work of the points after `cut`, if they followed `head`. Infinite if they cannot."""
    vehicle, node = plan.vehicle[head], plan.step[FORWARD, cut]
    end = problem.points + problem.vehicles + vehicle
    first = node if node < problem.points else end
    arrival = plan.time[FORWARD, head] + problem.duration[head]
    arrival += leg_length(problem, head, first) * problem.pace[vehicle]
    if arrival > problem.epsilon - plan.time[BACKWARD, first]:
        return math.inf, 0.0, 0.0
    if head >= problem.points and node >= problem.points:  # an idle vehicle goes nowhere
        return 0.0, 0.0, 0.0
    cost, load, workload = 0.0, 0.0, 0.0
    while node < problem.points:
        has_role = problem.first_vehicle[node] <= vehicle < problem.stop_vehicle[node]
        if not has_role or problem.level[node] > problem.vehicle_class[vehicle]:
            return math.inf, 0.0, 0.0
        cost += problem.guide[vehicle] * leg_length(problem, head, node)
        cost += problem.preference[problem.visit[node], vehicle]
        load, workload = load + problem.demand[node], workload + problem.duration[node]
        head, node = node, plan.step[FORWARD, node]
    return cost + problem.guide[vehicle] * leg_length(problem, head, end), load, workload


@kernel
def exchange_cost(problem: Problem, plan: Plan, one: int, other: int) -> float:
    """The change in cost if the points after two nodes changed routes. Infinite if they cannot."""
    if plan.vehicle[one] == plan.vehicle[other]:
        return math.inf
    cost, load_in, work_in = _tail_cost(problem, plan, one, other)
    other_cost, load_out, work_out = _tail_cost(problem, plan, other, one)
    mine, theirs, load = plan.vehicle[one], plan.vehicle[other], load_in - load_out
    if cost + other_cost == math.inf or plan.load[mine] + load > problem.capacity[mine]:
        return math.inf
    if plan.load[theirs] - load > problem.capacity[theirs]:
        return math.inf
    cost += other_cost - _tail_cost(problem, plan, one, one)[0] - _tail_cost(problem, plan, other, other)[0]
    if problem.fairness > 0.0:
        least, most, new_least, new_most = math.inf, 0.0, math.inf, 0.0
        for vehicle in range(problem.vehicles):
            old = plan.workload[vehicle]
            new = old + (work_in - work_out) * (int(vehicle == mine) - int(vehicle == theirs))
            least, most = min(least, old), max(most, old)
            new_least, new_most = min(new_least, new), max(new_most, new)
        cost += problem.fairness * (new_most - new_least - most + least)
    return cost


@kernel
def swap_tails(problem: Problem, plan: Plan, scratch: Longs, one: int, other: int) -> bool:
    """Make the exchange, and leave the times as they are. False if a vehicle is now twice in a team."""
    count, sound = 0, True
    while plan.step[FORWARD, one] < problem.points:
        scratch[count] = plan.step[FORWARD, one]
        detach(problem, plan, scratch[count])
        count += 1
    while plan.step[FORWARD, other] < problem.points:
        point = plan.step[FORWARD, other]
        detach(problem, plan, point)
        sound &= can_take(problem, plan, plan.vehicle[one], point)
        attach(problem, plan, point, one)
        one = point
    for point in scratch[:count]:
        sound &= can_take(problem, plan, plan.vehicle[other], point)
        attach(problem, plan, point, other)
        other = point
    return sound
