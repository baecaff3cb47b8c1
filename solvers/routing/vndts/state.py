"""A plan that breaks no limit, with the holding list of its unserved clients as one more route."""

import math

import numpy as np

from routerace.instances.routing.model import RoutingInstance
from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import available
from routerace.solvers.routing.core.edits import open_empty
from routerace.solvers.routing.core.plan import Plan, assign, empty_plan, free_slot, is_absent
from routerace.solvers.routing.core.pricing import new_weights
from routerace.solvers.routing.core.problem import Problem, build_problem
from routerace.solvers.routing.core.scales import dearest_client
from routerace.solvers.search.deadline import Deadline
from routerace.solvers.structs import Flags, Floats, Ints, Ints2, Longs, Longs2, Struct

HOLDING = -1
"""The number of the holding list among the routes."""
ROUTE, KEPT, RESUMES, COUNT, CLIENTS = range(5)
"""An *edit* is a row: a route keeps its stops up to one position and from another, with new ones between."""
UNCHANGED = -2
HARD, FORBIDDEN = 1e150, 1e100
"""The weight of any violation, and a price that only a violation reaches."""
_NEIGHBOURS = 30
_REMEMBERED = 1 << 16


class State(Struct):
    problem: Problem
    plan: Plan
    deadline: Deadline
    """After it a scan ends, and a construction takes the clients in turn."""
    hard: Floats
    absence_cost: Floats
    greedy_user: Flags
    """Whether a client needs more of a consumable than three quarters of them do."""
    by_appetite: Ints
    """The clients from the least to the most demanding: the order of the holding list."""
    held: Ints
    """The holding list, from position 1."""
    held_count: int = 0
    routes: Ints
    """Those that moves may use: the holding list, the driven routes, and an empty one of each vehicle."""
    route_count: int = 0
    cost: float = 0.0
    load_to_time: float
    """The mean travel time over the mean demand, (4f)."""
    trial: Ints2
    """The two edits of the move being priced, and a spare row."""
    chosen: Ints2
    chosen_change: float = 0.0
    signatures: Longs
    """A hash of each route; `memory.py` explains this and the next four."""
    scanned: Longs
    least_changes: Floats
    scanning: int = 0
    least_change: float = 0.0
    near: Ints
    near_keys: Floats
    geni_size: int = 5
    has_shortcuts: bool
    """Whether a way through other clients may be quicker than the direct leg; the next two serve `detours`."""
    via: Ints2
    way_times: Floats
    left_route: Longs2
    """The step at which each client last left each route; `cut_leg` is that at which a leg was removed."""
    cut_leg: Longs2
    step: int = 0
    tenure: int = 0
    aspiration: float = -math.inf
    takes_first: bool = True
    """Whether the first improving move is taken, rather than the best."""


def build_state(instance: RoutingInstance) -> State:
    problem = build_problem(instance, _NEIGHBOURS, always_table=True)
    # With windows every route keeps its segments, by which all moves are priced.
    problem = problem.replace(windows=True, route_slots=problem.route_slots + len(problem.fleet.kind))
    places, depots, dearest = problem.places, problem.depots, dearest_client(problem)
    consumed = problem.needs[:, ~problem.renewable]
    quartile = np.quantile(consumed[depots:], 0.75, axis=0, method="lower")
    appetite = (consumed / problem.stock[~problem.renewable].clip(1e-9)).sum(axis=1)
    times = problem.network.times if len(problem.network.times) else problem.network.table
    width = CLIENTS + problem.route_room + 8
    return State(
        problem=problem,
        plan=empty_plan(problem),
        deadline=Deadline(),
        has_shortcuts=instance.distances is not None or instance.durations is not None,
        via=np.zeros((2, places), np.int32),
        way_times=np.zeros(places),
        hard=new_weights(HARD),
        absence_cost=np.where(
            problem.requests.optional,
            problem.requests.prize + 10 * dearest * (instance.objective == "served"),
            1e3 * dearest,
        ),
        greedy_user=(consumed > quartile).sum(axis=1) > 0,
        by_appetite=depots + np.lexsort((problem.demand[depots:], appetite[depots:])).astype(np.int32),
        held=np.zeros(places + 2, np.int32),
        routes=np.zeros(problem.route_slots + 1, np.int32),
        load_to_time=float(
            times.mean() * problem.fleet.pace.mean() / (problem.demand[depots:].mean() or 1.0)
        ),
        trial=np.zeros((3, width), np.int32),
        chosen=np.zeros((2, width), np.int32),
        signatures=np.zeros(problem.route_slots + 1, np.int64),
        scanned=np.zeros(_REMEMBERED, np.int64),
        least_changes=np.zeros(_REMEMBERED),
        near=np.zeros(width, np.int32),
        near_keys=np.zeros(width),
        left_route=np.zeros((places, problem.route_slots + 1), np.int64),
        cut_leg=np.zeros((places, places), np.int64),
    )


@kernel(inline=True)
def size_of(state: State, route: int) -> int:
    return state.held_count if route == HOLDING else state.plan.size[route]


@kernel(inline=True)
def stop_at(state: State, route: int, place: int) -> int:
    return state.held[place] if route == HOLDING else state.plan.stops[route, place]


@kernel
def close_empty_routes(state: State) -> None:
    for route in range(state.plan.slots):
        if state.plan.size[route] == 0:
            assign(state.problem, state.plan, route, NONE, 0)


@kernel
def take_stock(state: State) -> None:
    """After any change: list the unserved clients and the routes, and add up the cost (2)."""
    problem, plan = state.problem, state.plan
    state.cost, state.held_count = 0.0, 0
    for client in state.by_appetite:
        if is_absent(problem, plan, client):
            state.held_count += 1
            state.held[state.held_count] = client
            state.cost += state.absence_cost[client]
    close_empty_routes(state)
    for vehicle in range(len(problem.fleet.kind)):
        if available(problem, plan, vehicle, 0) and free_slot(plan) != NONE:
            open_empty(problem, plan, free_slot(plan), vehicle, 0)
    state.routes[0], state.route_count = HOLDING, 1
    for route in range(plan.slots):
        if plan.vehicle[route] != NONE:
            state.routes[state.route_count] = route
            state.route_count += 1
            state.cost += plan.cost[route]
