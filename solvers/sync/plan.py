"""Routes as linked lists of nodes, with the earliest and latest start that all ties allow each of them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from routerace.instances.model import Solution
from routerace.instances.sync.model import SyncInstance
from routerace.solvers.jit import kernel
from routerace.solvers.structs import Flags, Floats, Floats2, Longs, Longs2, Struct
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem

UNROUTED = -1


class Plan(Struct):
    """Make one with `empty_plan` and copy it with `copy_plan`: its arrays are views of two blocks."""

    ints: Longs
    floats: Floats
    step: Longs2
    """By side and node: the next node, the previous one, or -1."""
    vehicle: Longs
    trip: Floats2
    """By side and node: the least time between its start and that of its `step`."""
    time: Floats2
    leg: Floats
    """The distance to the next node. An idle vehicle goes nowhere."""
    load: Floats
    workload: Floats
    unrouted: int

    queue: Longs
    queued: Flags
    waiting: int = 0


def empty_plan(problem: Problem) -> Plan:
    points, vehicles = problem.points, problem.vehicles
    nodes = points + 2 * vehicles
    ints, floats = np.full(3 * nodes, -1, np.int64), np.zeros(5 * nodes + 2 * vehicles)
    plan = Plan(
        ints=ints,
        floats=floats,
        step=ints[: 2 * nodes].reshape(2, nodes),
        vehicle=ints[2 * nodes :],
        trip=floats[: 2 * nodes].reshape(2, nodes),
        time=floats[2 * nodes : 4 * nodes].reshape(2, nodes),
        leg=floats[4 * nodes : 5 * nodes],
        load=floats[5 * nodes : -vehicles],
        workload=floats[-vehicles:],
        unrouted=points,
        queue=np.zeros(points + 1, np.int64),
        queued=np.zeros(points, bool),
    )
    starts = np.arange(points, points + vehicles)
    plan.step[FORWARD, starts], plan.step[BACKWARD, starts + vehicles] = starts + vehicles, starts
    plan.vehicle[points:] = np.tile(np.arange(vehicles), 2)
    plan.time[:] = problem.floor
    return plan


@kernel
def copy_plan(source: Plan, target: Plan) -> None:
    for index in range(len(source.ints)):
        target.ints[index] = source.ints[index]
    for index in range(len(source.floats)):
        target.floats[index] = source.floats[index]
    target.unrouted = source.unrouted


@kernel(inline=True)
def is_idle(problem: Problem, plan: Plan, vehicle: int) -> bool:
    return plan.step[FORWARD, problem.points + vehicle] >= problem.points


@kernel(inline=True)
def join(problem: Problem, plan: Plan, before: int, after: int) -> None:
    """Make `after` follow `before`, in the vehicle of `before`."""
    idle = before >= problem.points and after >= problem.points
    leg = 0.0 if idle else problem.distance[problem.exit[before], problem.entry[after]]
    trip = problem.duration[before] + leg * problem.pace[plan.vehicle[before]]
    plan.step[FORWARD, before], plan.step[BACKWARD, after] = after, before
    plan.trip[FORWARD, before], plan.trip[BACKWARD, after] = trip, trip
    plan.leg[before] = leg


@kernel
def attach(problem: Problem, plan: Plan, point: int, after: int) -> None:
    """Put a point into a route, and leave the times as they are."""
    vehicle, following = plan.vehicle[after], plan.step[FORWARD, after]
    plan.vehicle[point] = vehicle
    join(problem, plan, after, point)
    join(problem, plan, point, following)
    plan.load[vehicle] += problem.demand[point]
    plan.workload[vehicle] += problem.duration[point]
    plan.unrouted -= 1


@kernel
def detach(problem: Problem, plan: Plan, point: int) -> None:
    """Take a point out of its route, and leave the times as they are."""
    vehicle = plan.vehicle[point]
    join(problem, plan, plan.step[BACKWARD, point], plan.step[FORWARD, point])
    plan.vehicle[point] = UNROUTED
    plan.load[vehicle] -= problem.demand[point]
    plan.workload[vehicle] -= problem.duration[point]
    plan.unrouted += 1


@kernel
def detach_visit(problem: Problem, plan: Plan, visit: int) -> None:
    for point in range(problem.first_point[visit], problem.first_point[visit + 1]):
        if plan.vehicle[point] != UNROUTED:
            detach(problem, plan, point)


@kernel
def _spread(problem: Problem, plan: Plan, side: int, origin: int) -> bool:
    """Push times on from the first `waiting` points of the queue, down routes and across ties.

    False if a window closes, or if waiting is circular: the push returns to `origin`, or never ends.
    """
    time, step, trip = plan.time[side], plan.step[side], plan.trip[side]
    lag, ceiling, queue, queued = problem.lag[side], problem.floor[1 - side], plan.queue, plan.queued
    epsilon, head, tail, fits = problem.epsilon, 0, plan.waiting, True
    turns = (
        len(problem.tied) + 2
    ) ** 2  # without a circle, no point is queued more often than there are points
    while head != tail:
        node = queue[head]
        head = head + 1 if head + 1 < len(queue) else 0
        queued[node] = False
        turns -= 1
        while fits:
            now = time[node]
            fits = now + ceiling[node] <= epsilon and turns >= 0
            for tie in range(problem.first_tie[node], problem.first_tie[node + 1]):
                other = problem.partner[tie]
                if now + lag[tie] > time[other] + epsilon and plan.vehicle[other] != UNROUTED:
                    time[other] = now + lag[tie]
                    fits = fits and other != origin
                    if not queued[other]:
                        queued[other], queue[tail] = True, other
                        tail = tail + 1 if tail + 1 < len(queue) else 0
            now, node = now + trip[node], step[node]
            if node < 0 or now <= time[node] + epsilon:
                break
            time[node] = now
            fits = fits and node != origin
    return fits


@kernel
def retime(problem: Problem, plan: Plan) -> bool:
    """Work out all times afresh. False if the routes have no schedule, and the times then mean nothing."""
    for side in range(2):
        time, step, trip = plan.time[side], plan.step[side], plan.trip[side]
        floor, ceiling, overrun = problem.floor[side], problem.floor[1 - side], 0.0
        first = problem.points + side * problem.vehicles
        for depot in range(first, first + problem.vehicles):
            node, now = depot, floor[depot]
            time[node] = now
            while step[node] >= 0:
                now, node = now + trip[node], step[node]
                now = max(now, floor[node])
                time[node] = now
                overrun = max(overrun, now + ceiling[node])
        if overrun > problem.epsilon:
            return False
        plan.waiting = 0
        for point in problem.tied:
            if plan.vehicle[point] != UNROUTED:
                plan.queue[plan.waiting], plan.queued[point] = point, True
                plan.waiting += 1
        if not _spread(problem, plan, side, len(time)):  # no node is the origin
            return False
    return True


@kernel
def open_window(problem: Problem, plan: Plan, point: int) -> tuple[float, float]:
    """The first and last start that a point's window and its routed partners allow."""
    opens, closes = problem.floor[FORWARD, point], -problem.floor[BACKWARD, point]
    for tie in range(problem.first_tie[point], problem.first_tie[point + 1]):
        other = problem.partner[tie]
        if plan.vehicle[other] != UNROUTED:
            opens = max(opens, plan.time[FORWARD, other] + problem.lag[BACKWARD, tie])
            closes = min(closes, -plan.time[BACKWARD, other] - problem.lag[FORWARD, tie])
    return opens, closes


@kernel
def insert(problem: Problem, plan: Plan, point: int, after: int) -> bool:
    """Route a point and update the times. If no schedule is left, the plan stays as it was."""
    opens, closes = open_window(problem, plan, point)
    attach(problem, plan, point, after)
    for side in range(2):
        neighbour = plan.step[1 - side, point]
        arrival = plan.time[side, neighbour] + plan.trip[side, neighbour]
        plan.time[side, point] = max(arrival, opens if side == FORWARD else -closes)
        plan.queue[0], plan.waiting = point, 1
        if not _spread(problem, plan, side, point):
            detach(problem, plan, point)
            retime(problem, plan)
            return False
    return True


@kernel(inline=True)
def lateness(problem: Problem, point: int, start: float) -> float:
    """The penalty of a point's whole visit."""
    return problem.late_rate[point] * max(0.0, start - problem.due[point])


@kernel
def price(problem: Problem, plan: Plan) -> tuple[float, float]:
    """The objective of what is routed, and the tie-break for its distance."""
    objective, guided = 0.0, 0.0
    for node in range(problem.points + problem.vehicles):
        vehicle = plan.vehicle[node]
        if vehicle != UNROUTED:
            objective += plan.leg[node] * problem.rate[vehicle]
            guided += plan.leg[node] * problem.guide[vehicle]
    tie_break = guided - objective
    if problem.has_preferences or problem.has_lateness:
        for point in range(problem.points):
            if plan.vehicle[point] != UNROUTED:
                objective += problem.preference[problem.visit[point], plan.vehicle[point]]
                objective += problem.share[point] * lateness(problem, point, plan.time[FORWARD, point])
    if problem.fairness > 0.0:
        least, most = math.inf, 0.0
        for workload in plan.workload:
            least, most = min(least, workload), max(most, workload)
        objective += problem.fairness * (most - least)
    return objective, tie_break


@kernel
def typical_cost(problem: Problem, plan: Plan) -> float:
    """The size of a typical move's cost, by which temperatures and penalties are scaled."""
    travel = 0.0
    for node in range(problem.points + problem.vehicles):
        if plan.vehicle[node] != UNROUTED:
            travel += plan.leg[node] * problem.guide[plan.vehicle[node]]
    unit = problem.scale + travel / max(1, problem.points - plan.unrouted)
    return unit if unit > 0.0 else 1.0


@kernel(inline=True)
def is_below(value: float, other: float) -> bool:
    """Whether a cost is lower than another by more than the noise of summing."""
    return value + 1e-11 * abs(value) + 1e-13 < other


def routes_of(problem: Problem, successors: Longs) -> list[list[int]]:
    """Each vehicle's points, given the FORWARD steps of a plan."""
    following, points = successors.tolist(), problem.points
    routes: list[list[int]] = [[] for _ in range(problem.vehicles)]
    for vehicle, route in enumerate(routes):
        node = following[points + vehicle]
        while node < points:
            route.append(node)
            node = following[node]
    return routes


def plan_of(problem: Problem, routes: Sequence[Sequence[int]]) -> Plan | None:
    """The plan with these points in each vehicle, or None if they have no schedule or overload one."""
    plan = empty_plan(problem)
    for vehicle, route in enumerate(routes):
        for after, point in zip([problem.points + vehicle, *route], route, strict=False):
            attach(problem, plan, point, after)
    return plan if retime(problem, plan) and (plan.load <= problem.capacity).all() else None


def snapshot(instance: SyncInstance, problem: Problem, plan: Plan) -> Callable[[], Solution]:
    """A function that gives the plan, as it is now, as a solution."""
    successors, starts = plan.step[FORWARD].copy(), plan.time[FORWARD].copy()

    def solution() -> Solution:
        leaders = problem.first_point[problem.visit]  # so that a team states one start, to the last digit
        routes = [
            {
                "vehicle": vehicle,
                "vehicle_type": instance.fleet[vehicle],
                "visits": [instance.visits[visit].id for visit in problem.visit[route]],
                "starts": starts[leaders[route]].tolist(),
            }
            for vehicle, route in sorted(
                zip(problem.fleet_index.tolist(), routes_of(problem, successors), strict=True)
            )
            if route
        ]
        return {"routes": routes}

    return solution
