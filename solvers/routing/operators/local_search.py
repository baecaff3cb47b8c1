"""The local search of section 4.3.8: route, pattern and single-swap improvement; and repair."""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.admission import available, may_reload
from routerace.solvers.routing.core.edits import appraise, open_empty, rebuild
from routerace.solvers.routing.core.plan import (
    assign,
    free_slot,
    is_absent,
    penalised,
    periods_visited,
    violates,
)
from routerace.solvers.routing.core.pricing import LOAD, TIME
from routerace.solvers.routing.operators.moves import (
    LEAST_GAIN,
    index_route,
    refresh,
    try_moves,
    try_single_swap,
)
from routerace.solvers.routing.operators.reinsertion import RANDOM_GREEDY, reinsert
from routerace.solvers.routing.operators.removal import close_gaps, strike_client
from routerace.solvers.routing.operators.workspace import Workspace, commit, revert
from routerace.solvers.search.deadline import is_due
from routerace.solvers.search.random import below, shuffle

UNLIMITED = 1 << 30


@kernel
def local_search(work: Workspace, most_improvements: int) -> None:
    """Take the three steps in turn, from one drawn at random, until none of them improves the plan."""
    problem = work.problem
    work.moves.clock, work.moves.improvements = 0, most_improvements
    for route in range(work.plan.slots):
        if work.plan.size[route]:
            refresh(work, route)
    for client in range(problem.places):
        for period in range(problem.periods):
            work.moves.tried[client, period] = 0
    step, idle = below(work.random, 3), 0
    while idle < 3 and not _is_over(work):
        left = work.moves.improvements
        if step == 0:
            _improve_routes(work)
        elif step == 1:
            _improve_patterns(work)
        elif problem.periods > 1:
            _improve_single_visits(work)
        step, idle = (step + 1) % 3, idle + 1 if work.moves.improvements == left else 0


@kernel(inline=True)
def _is_over(work: Workspace) -> bool:
    return work.moves.improvements <= 0 or is_due(work.deadline)


@kernel
def repair(work: Workspace) -> None:
    """Search under ten times the weights and, if the plan is still infeasible, under a hundred times."""
    weights, plan = work.weights, work.plan
    load, time = weights[LOAD], weights[TIME]
    for factor in (10, 100):
        weights[LOAD], weights[TIME] = load * factor, time * factor
        local_search(work, UNLIMITED)
        faults = 0
        for route in range(plan.slots):
            faults += violates(plan, route)
        if faults == 0:
            break
    weights[LOAD], weights[TIME] = load, time


@kernel(inline=True)
def _shuffled(work: Workspace, first: int, stop: int) -> int:
    for index in range(stop - first):
        work.order[index] = first + index
    shuffle(work.random, work.order, stop - first)
    return stop - first


@kernel
def _improve_routes(work: Workspace) -> None:
    """Route improvement (RI). A pair of routes that has not changed since a visit's moves were tried is not tried again."""
    problem, plan = work.problem, work.plan
    count = _shuffled(work, problem.depots * problem.periods, problem.places * problem.periods)
    for pair in work.order[:count]:
        client, period = pair // problem.periods, pair % problem.periods
        if plan.route_of[client, period] == NONE:
            continue
        since, work.moves.tried[client, period] = work.moves.tried[client, period], work.moves.clock
        for neighbour in problem.neighbours[client, 1 : 1 + work.neighbourhood[client]]:
            route, other = plan.route_of[client, period], plan.route_of[neighbour, period]
            if other == NONE or max(work.moves.changed[route], work.moves.changed[other]) <= since:
                continue
            anchor = work.place[neighbour, period]
            for at in range(anchor, anchor - 1 - (plan.stops[other, anchor - 1] < problem.depots), -1):
                if try_moves(work, route, work.place[client, period] - 1, other, at):
                    work.moves.improvements -= 1
                    break
            if work.moves.improvements <= 0:
                return
        work.moves.improvements -= _try_trip_starts(work, client, period, since)
        if _is_over(work):
            return


@kernel
def _try_trip_starts(work: Workspace, client: int, period: int, since: int) -> bool:
    """The rest of the neighbourhood: the trips of near depots, an empty trip, and an empty route."""
    problem, plan = work.problem, work.plan
    route, cut = plan.route_of[client, period], work.place[client, period] - 1
    for other in range(plan.slots):
        if (
            plan.size[other] == 0
            or plan.period[other] != period
            or max(work.moves.changed[route], work.moves.changed[other]) <= since
        ):
            continue
        anchor = 0
        while anchor <= plan.size[other] and problem.network.table[plan.stops[other, 0], client] < work.reach:
            if try_moves(work, route, cut, other, anchor):
                return True
            anchor = work.moves.trip_ends[other, 2 * anchor + 1]
        if other != route and plan.stops[route, cut] < problem.depots and may_reload(problem, plan, other):
            size = plan.size[other] = plan.size[other] + 1
            plan.stops[other, size + 1], plan.legs[other, size] = plan.stops[other, 0], 0.0
            appraise(problem, plan, other)
            index_route(work, other)
            if try_moves(work, route, cut, other, size):
                return True
            rebuild(problem, plan, other)
    empty = free_slot(plan)
    for vehicle in range(
        len(problem.fleet.kind) if empty != NONE and work.moves.changed[route] > since else 0
    ):
        if available(problem, plan, vehicle, period):
            open_empty(problem, plan, empty, vehicle, period)
            index_route(work, empty)
            if try_moves(work, route, cut, empty, 0):
                return True
            assign(problem, plan, empty, NONE, period)
    return False


@kernel
def _improve_patterns(work: Workspace) -> None:
    """Pattern improvement (PI): take a client out of all its periods and put it back where it costs least."""
    problem, plan = work.problem, work.plan
    for client in work.order[: _shuffled(work, problem.depots, problem.places)]:
        absent = is_absent(problem, plan, client)
        if problem.periods == 1 and not (problem.trips or absent or problem.requests.optional[client]):
            continue  # the route improvement tries the same moves
        if _is_over(work):
            return
        strike_client(work, client)
        close_gaps(work)
        work.removed[0], work.removed_count = client, 1
        reinsert(work, RANDOM_GREEDY)
        change, before = (
            (int(is_absent(problem, plan, client)) - int(absent)) * work.absence_cost[client],
            1.0,
        )
        for route in work.touched.items[: work.touched.count]:
            before += penalised(work.kept, work.weights, route)
            change += penalised(plan, work.weights, route) - penalised(work.kept, work.weights, route)
        if change > -LEAST_GAIN * before:
            revert(work)
            continue
        for route in work.touched.items[: work.touched.count]:
            refresh(work, route)
        commit(work)
        work.moves.improvements -= 1


@kernel
def _improve_single_visits(work: Workspace) -> None:
    """Single swaps (SI): two near clients with one visit each, in different periods, trade places."""
    problem, plan = work.problem, work.plan
    for client in work.order[: _shuffled(work, problem.depots, problem.places)]:
        if _is_over(work):
            return
        for other in problem.neighbours[client, 1:]:
            period = _only_period(work, client)
            if (
                period == NONE
                or problem.network.table[client, other] >= work.reach
                or work.moves.improvements <= 0
            ):
                break
            other_period = _only_period(work, other) if client < other else NONE
            if (
                other_period != NONE
                and other_period != period
                and _may_move(work, client, other_period)
                and _may_move(work, other, period)
            ):
                one, place = plan.route_of[client, period], work.place[client, period]
                work.moves.improvements -= try_single_swap(
                    work, one, place, plan.route_of[other, other_period], work.place[other, other_period]
                )


@kernel(inline=True)
def _only_period(work: Workspace, client: int) -> int:
    visited = periods_visited(work.problem, work.plan, client)
    for period in range(work.problem.periods):
        if visited == 1 << period:
            return period
    return NONE


@kernel(inline=True)
def _may_move(work: Workspace, client: int, period: int) -> bool:
    problem, found = work.problem, False
    for pattern in problem.patterns[problem.first_pattern[client] : problem.first_pattern[client + 1]]:
        found |= pattern == 1 << period
    return found
