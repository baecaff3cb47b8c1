"""A first route for a client that no vehicle can serve alone, since the direct legs are slower than a way round."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import may_open
from routerace.solvers.routing.core.edits import rebuild, rewrite, strike
from routerace.solvers.routing.core.plan import assign, is_absent
from routerace.solvers.routing.core.rows import price_stops
from routerace.solvers.routing.core.segments import excess, leg_time, service_of
from routerace.solvers.routing.vndts.state import FORBIDDEN, State
from routerace.solvers.search.deadline import is_due

_THERE, _BACK = range(2)


@kernel
def open_by_detour(state: State, route: int, vehicle: int) -> bool:
    """Open a route along the quickest ways to a client and back, through others that are unserved too."""
    problem, plan, row, home = state.problem, state.plan, state.trial[2], state.problem.fleet.depot[vehicle]
    if not state.has_shortcuts or is_due(state.deadline):
        return False
    for way in range(2):
        _find_ways(state, vehicle, way)
    for client in range(problem.depots, problem.places):
        if state.via[_THERE, client] == NONE or not may_open(problem, plan, client, vehicle, 0):
            continue
        size = _write_round(state, client, home)
        if size and price_stops(problem, plan.draft, state.hard, row, size, vehicle) < FORBIDDEN:
            assign(problem, plan, route, vehicle, 0)
            rewrite(problem, plan, route, row, size)
            if _within_stock(state):
                return True
            empty_route(state, route)
    return False


@kernel
def empty_route(state: State, route: int) -> None:
    for place in range(1, state.plan.size[route] + 1):
        strike(state.plan, route, place)
    rebuild(state.problem, state.plan, route)


@kernel
def _find_ways(state: State, vehicle: int, way: int) -> None:
    """Dijkstra's algorithm. Leaves in `via` the next stop from each unserved client towards the depot."""
    problem, via, times = state.problem, state.via[way], state.way_times
    for place in range(problem.places):
        unserved = place >= problem.depots and is_absent(problem, state.plan, place)
        via[place], times[place] = NONE, math.inf if unserved else -1.0
    last, time = int(problem.fleet.depot[vehicle]), 0.0
    while last != NONE:
        times[last], nearest, least = -1.0, NONE, math.inf
        for client in range(problem.depots, problem.places):
            if times[client] >= 0:
                a, b = (last, client) if way == _THERE else (client, last)
                through = time + leg_time(problem, vehicle, a, b) + service_of(problem, vehicle, client)
                if through < times[client]:
                    via[client], times[client] = last, through
                if times[client] < least:
                    nearest, least = client, times[client]
        last, time = nearest, least


@kernel
def _write_round(state: State, client: int, home: int) -> int:
    """Into the spare row. Returns its size; 0 if it is too long, or meets a client twice."""
    row, size, stop = state.trial[2], 0, client
    while stop != home:
        size, stop = size + 1, int(state.via[_THERE, stop])
    if size > state.problem.route_room:
        return 0
    stop = client
    for place in range(size, 0, -1):
        row[place], stop = stop, int(state.via[_THERE, stop])
    stop = int(state.via[_BACK, client])
    while stop != home:
        for earlier in row[1 : size + 1]:
            if earlier == stop or size == state.problem.route_room:
                return 0
        size += 1
        row[size], stop = stop, int(state.via[_BACK, stop])
    return size


@kernel(inline=True)
def _within_stock(state: State) -> bool:
    within = True
    for resource in range(len(state.problem.stock)):
        within &= not excess(state.plan.in_use[0, resource], state.problem.stock[resource])
    return within
