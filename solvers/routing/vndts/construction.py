"""The semi-parallel construction (section 4.1), and the resource readjustment mechanism (section 4.2.3)."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import available, has_consumables, may_join
from routerace.solvers.routing.core.edits import insert, open_route, rebuild, strike
from routerace.solvers.routing.core.insertion import detour, new_route_cost, visit_change
from routerace.solvers.routing.core.loads import added_overload
from routerace.solvers.routing.core.plan import assign, free_slot, is_absent
from routerace.solvers.routing.core.pricing import TIME
from routerace.solvers.routing.core.segments import DURATION, EARLIEST, WARP, leg_time
from routerace.solvers.routing.vndts.detours import empty_route, open_by_detour
from routerace.solvers.routing.vndts.state import FORBIDDEN, State, close_empty_routes, take_stock
from routerace.solvers.search.deadline import is_due
from routerace.solvers.structs import Floats

_RENEWABLE_PENALTY, _CONSUMABLE_PENALTY = 5, 6
"""In the weights, after those of the five metrics."""


@kernel
def construct(state: State, weights: Floats) -> None:
    """Build a route for each free vehicle from the same unserved clients, keep the best (5), and repeat."""
    problem, plan, best = state.problem, state.plan, state.chosen[0]
    close_empty_routes(state)
    while free_slot(plan) != NONE:
        route, most, least, chosen = free_slot(plan), 0, math.inf, NONE
        for vehicle in range(len(problem.fleet.kind)):
            seed = _seed(state, vehicle)
            if seed != NONE:
                open_route(problem, plan, route, vehicle, 0, seed)
            elif not (available(problem, plan, vehicle, 0) and open_by_detour(state, route, vehicle)):
                continue
            _fill(state, weights, route, route + 1)
            if plan.size[route] > most or (plan.size[route] == most and plan.cost[route] < least):
                most, least, chosen = plan.size[route], plan.cost[route], vehicle
                for place in range(1, most + 1):
                    best[place] = plan.stops[route, place]
            empty_route(state, route)
        if chosen == NONE:
            break
        assign(problem, plan, route, chosen, 0)
        plan.size[route] = most
        for place in range(1, most + 1):
            plan.stops[route, place] = best[place]
        rebuild(problem, plan, route)
    take_stock(state)


@kernel
def _seed(state: State, vehicle: int) -> int:
    """The unserved client with the least slack among those that the vehicle can serve."""
    problem, plan, home = state.problem, state.plan, state.problem.fleet.depot[vehicle]
    seed, least = NONE, math.inf
    for client in range(problem.depots, problem.places):
        if is_absent(problem, plan, client):
            away = max(leg_time(problem, vehicle, home, client), leg_time(problem, vehicle, client, home))
            slack = min(problem.latest[client], 1e9) - away
            if (
                slack < least
                and has_consumables(problem, plan, client, 1)
                and new_route_cost(problem, plan, state.hard, vehicle, 0, client) < FORBIDDEN
            ):
                seed, least = client, slack
    return seed


@kernel
def _fill(state: State, weights: Floats, first_route: int, stop_route: int) -> None:
    """Make the insertion with the least greedy value (3) in these routes, until none is feasible."""
    problem, plan = state.problem, state.plan
    first = problem.depots
    while True:
        least, best, hurried = math.inf, (NONE, NONE, NONE), is_due(state.deadline)
        for client in range(first, problem.places):
            if hurried and least < math.inf:
                break
            if not is_absent(problem, plan, client) or not has_consumables(problem, plan, client, 1):
                continue
            for route in range(first_route, stop_route):
                if (
                    plan.size[route] == 0
                    or added_overload(problem, plan.vehicle[route], plan.load[route], problem.demand[client])
                    or not may_join(problem, plan, client, route)
                ):
                    continue
                fixed = _standing_value(state, weights, route, client)
                for place in range(plan.size[route] + 1):
                    value = fixed + _timing_value(state, weights, route, place, client)
                    if value < least and _is_on_time(state, route, place, client):
                        least, best = value, (route, place, client)
        if best[0] == NONE:
            return
        insert(problem, plan, best[0], best[1], best[2])
        first = best[2] + 1 if hurried else first


@kernel(inline=True)
def _is_on_time(state: State, route: int, place: int, client: int) -> bool:
    problem, plan = state.problem, state.plan
    legs = detour(problem, plan, route, place, client, client)
    return visit_change(problem, plan, route, place, client, legs, 0.0).late <= 0


@kernel(inline=True)
def _standing_value(state: State, weights: Floats, route: int, client: int) -> float:
    """The capacity that would be left (4e), and the two resource penalties."""
    problem, plan, needs_more = state.problem, state.plan, False
    for resource in range(len(problem.stock)):
        needs_more |= (
            problem.renewable[resource] and problem.needs[client, resource] > plan.holds[route, resource]
        )
    left = min(problem.fleet.capacity[plan.vehicle[route]], 1e9) - plan.load[route] - problem.demand[client]
    penalties = (
        weights[_RENEWABLE_PENALTY] * needs_more + weights[_CONSUMABLE_PENALTY] * state.greedy_user[client]
    )
    return weights[4] * state.load_to_time * left + penalties


@kernel(inline=True)
def _timing_value(state: State, weights: Floats, route: int, place: int, client: int) -> float:
    """The metrics (4a) to (4d); infinite if the client would be reached too late."""
    problem, plan = state.problem, state.plan
    vehicle, before, after, head = (
        plan.vehicle[route],
        plan.stops[route, place],
        plan.stops[route, place + 1],
        plan.head[route],
    )
    leaves = head[EARLIEST, place] + head[DURATION, place] - head[WARP, place]
    coming = leg_time(problem, vehicle, before, client)
    if leaves + coming > problem.latest[client] + 1e-6:
        return math.inf
    going, direct = leg_time(problem, vehicle, client, after), leg_time(problem, vehicle, before, after)
    start = max(leaves + coming, problem.earliest[client])
    to_spare = problem.latest[client] - leaves - coming if problem.latest[client] < math.inf else 0.0
    pushed = start + problem.service[client] + going - leaves - direct
    return (
        weights[0] * (start - problem.earliest[client])
        + weights[1] * to_spare
        + weights[2] * (coming + going - direct)
        + weights[3] * pushed
    )


@kernel
def readjust(state: State, weights: Floats) -> None:
    """Put out the greedy users of consumables and, in each route, the users of its least used renewable;
    then insert into all routes at once."""
    problem, plan = state.problem, state.plan
    close_empty_routes(state)
    for route in range(plan.slots):
        if plan.size[route] == 0:
            continue
        rarest, fewest = NONE, plan.size[route] + 1
        for resource in range(len(problem.stock)):
            users = 0
            for client in plan.stops[route, 1 : plan.size[route] + 1]:
                users += (
                    problem.renewable[resource]
                    and problem.needs[client, resource] > 0
                    and not state.greedy_user[client]
                )
            if 0 < users < fewest:
                rarest, fewest = resource, users
        for place in range(1, plan.size[route] + 1):
            client = plan.stops[route, place]
            if state.greedy_user[client] or (rarest != NONE and problem.needs[client, rarest] > 0):
                strike(plan, route, place)
        rebuild(problem, plan, route)
        # Where a detour is quicker than the direct leg, a removal can delay.
        if plan.violations[TIME, route] > 0:
            empty_route(state, route)
    _fill(state, weights, 0, plan.slots)
    take_stock(state)
