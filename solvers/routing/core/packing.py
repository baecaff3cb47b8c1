"""Plans as one flat array, to store, send and report: period, vehicle, size and stops of each route."""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.edits import rebuild
from routerace.solvers.routing.core.plan import Plan, assign
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.structs import Ints

Route = tuple[int, int, list[int]]
"""Period, vehicle and stops."""


def packed(plan: Plan) -> Ints:
    flat = np.empty(int(plan.size[: plan.slots].sum()) + 3 * plan.slots, np.int32)
    return flat[: pack(plan, flat)]


@kernel
def pack(plan: Plan, flat: Ints) -> int:
    at = 0
    for route in range(plan.slots):
        size = plan.size[route]
        if size:
            flat[at], flat[at + 1], flat[at + 2] = plan.period[route], plan.vehicle[route], size
            for place in range(size):
                flat[at + 3 + place] = plan.stops[route, place + 1]
            at += 3 + size
    return at


@kernel
def unpack(problem: Problem, plan: Plan, flat: Ints) -> None:
    """Replace all that is in a plan."""
    for route in range(plan.slots):
        if plan.vehicle[route] != NONE:
            plan.size[route] = 0
            rebuild(problem, plan, route)
    for client in range(problem.places):
        for period in range(problem.periods):
            plan.route_of[client, period] = NONE
    at = route = plan.slots = 0
    while at < len(flat):
        assign(problem, plan, route, flat[at + 1], flat[at])
        plan.size[route] = size = flat[at + 2]
        for place in range(size):
            plan.stops[route, place + 1] = flat[at + 3 + place]
        rebuild(problem, plan, route)
        at, route = at + 3 + size, route + 1


def heads_of(flat: Ints) -> Ints:
    """Where each route begins."""
    heads, at = [], 0
    while at < len(flat):
        heads.append(at)
        at += 3 + flat.item(at + 2)
    return np.array(heads, np.int32)


def routes_of(flat: Ints) -> list[Route]:
    numbers, routes, at = flat.tolist(), [], 0
    while at < len(numbers):
        period, vehicle, size = numbers[at : at + 3]
        routes.append((period, vehicle, numbers[at + 3 : at + 3 + size]))
        at += 3 + size
    return routes


def flat_of(routes: list[Route]) -> Ints:
    return np.array(
        [n for period, vehicle, stops in routes for n in (period, vehicle, len(stops), *stops)], np.int32
    )
