"""Pricing, admitting and making a move, which is one edit or two."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.edits import rebuild
from routerace.solvers.routing.core.insertion import then_tail
from routerace.solvers.routing.core.plan import sums_of, timing_at
from routerace.solvers.routing.core.pricing import NO_ROUTE, assess, cost_of
from routerace.solvers.routing.core.rows import allows
from routerace.solvers.routing.core.segments import (
    TOLERANCE,
    WARP,
    excess,
    leg,
    leg_time,
    minus,
    plain_sums,
    plus,
    stop_sums,
    then_visit,
)
from routerace.solvers.routing.vndts.state import (
    CLIENTS,
    COUNT,
    HOLDING,
    KEPT,
    RESUMES,
    ROUTE,
    UNCHANGED,
    State,
    stop_at,
    take_stock,
)
from routerace.solvers.structs import Ints

IMPROVEMENT = 1e-7


@kernel(inline=True)
def begin_edit(edit: Ints, route: int, kept: int, resumes: int) -> None:
    edit[ROUTE], edit[KEPT], edit[RESUMES], edit[COUNT] = route, kept, resumes, 0


@kernel(inline=True)
def add_client(edit: Ints, client: int) -> None:
    edit[CLIENTS + edit[COUNT]] = client
    edit[COUNT] += 1


@kernel
def add_stretch(state: State, edit: Ints, route: int, first: int, last: int, backwards: bool) -> None:
    for step in range(last - first + 1):
        add_client(edit, stop_at(state, route, last - step if backwards else first + step))


@kernel(inline=True)
def copy_edit(source: Ints, target: Ints) -> None:
    for index in range(CLIENTS + source[COUNT]):
        target[index] = source[index]


@kernel
def edit_cost(state: State, edit: Ints) -> float:
    """The change in cost; infinite if the route would break a limit of its own."""
    problem, plan, route = state.problem, state.plan, edit[ROUTE]
    coming = edit[CLIENTS : CLIENTS + edit[COUNT]]
    if route == HOLDING:
        change = 0.0
        for client in coming:
            change += state.absence_cost[client]
        for client in state.held[edit[KEPT] + 1 : edit[RESUMES]]:
            change -= state.absence_cost[client]
        return change
    size = plan.size[route] + edit[COUNT] - (edit[RESUMES] - edit[KEPT] - 1)
    if size == 0 or size > problem.route_room:
        return math.inf if size else -plan.cost[route]
    vehicle, table, at = plan.vehicle[route], problem.network.table, plan.stops[route, edit[KEPT]]
    whole, sums = timing_at(plan.head, route, edit[KEPT]), sums_of(plan, route)
    for client in coming:
        whole = then_visit(problem, vehicle, whole, leg_time(problem, vehicle, at, client), client)
        if whole[WARP] > TOLERANCE or not allows(problem, client, vehicle):
            return math.inf
        sums, at = (
            plus(plus(sums, leg(problem, vehicle, at, client)), stop_sums(problem, vehicle, client)),
            client,
        )
    whole = then_tail(problem, plan, route, whole, at, edit[RESUMES])
    if whole[WARP] > TOLERANCE:
        return math.inf
    longer = table[at, plan.stops[route, edit[RESUMES]]] - plan.legs[route, edit[KEPT]]
    sums = plus(sums, plain_sums(longer, 0.0, 0.0))
    for place in range(edit[KEPT] + 1, edit[RESUMES]):
        gone = stop_sums(problem, vehicle, plan.stops[route, place])
        sums = minus(sums, plus(gone, plain_sums(plan.legs[route, place], 0.0, 0.0)))
    after = assess(
        problem, vehicle, NO_ROUTE, sums, whole, excess(sums.load, problem.fleet.capacity[vehicle])
    )
    return math.inf if after.overload or after.late else cost_of(after) - plan.cost[route]


@kernel
def offer(state: State, change: float) -> bool:
    """Choose the trial move if it is the best admissible one so far. True if the search for one may stop."""
    state.least_change = min(state.least_change, change)
    if change >= state.chosen_change:
        return False
    one, other = state.trial[0], state.trial[1]
    aspires = state.cost + change < state.aspiration - IMPROVEMENT
    if not aspires and _is_tabu(state, one, other):
        return False
    for resource in range(len(state.problem.stock) if other[ROUTE] != UNCHANGED else 0):
        more = _more_held(state, one, resource) + _more_held(state, other, resource)
        if excess(state.plan.in_use[0, resource] + more, state.problem.stock[resource]):
            return False
    state.chosen_change = change
    copy_edit(one, state.chosen[0])
    copy_edit(other, state.chosen[1])
    return state.takes_first and change < -IMPROVEMENT


@kernel(inline=True)
def _is_tabu(state: State, one: Ints, other: Ints) -> bool:
    """Between routes, if all clients return to one that they lately left; within one, if it regains a leg."""
    since = state.step - state.tenure
    if other[ROUTE] != UNCHANGED:
        return _all_return(state, one, since) and _all_return(state, other, since)
    stops, first, last = state.plan.stops[one[ROUTE]], one[CLIENTS], one[CLIENTS + one[COUNT] - 1]
    return max(state.cut_leg[stops[one[KEPT]], first], state.cut_leg[last, stops[one[RESUMES]]]) >= since


@kernel(inline=True)
def _all_return(state: State, edit: Ints, since: int) -> bool:
    for client in edit[CLIENTS : CLIENTS + edit[COUNT]]:
        stays = state.plan.route_of[client, 0] == edit[ROUTE]
        if not stays and state.left_route[client, edit[ROUTE]] < since:
            return False
    return True


@kernel
def _more_held(state: State, edit: Ints, resource: int) -> float:
    problem, plan, route = state.problem, state.plan, edit[ROUTE]
    if route == HOLDING:
        return 0.0
    most = total = 0.0
    for client in edit[CLIENTS : CLIENTS + edit[COUNT]]:
        most, total = max(most, problem.needs[client, resource]), total + problem.needs[client, resource]
    for place in range(1, plan.size[route] + 1):
        if not edit[KEPT] < place < edit[RESUMES]:
            need = problem.needs[plan.stops[route, place], resource]
            most, total = max(most, need), total + need
    return (most if problem.renewable[resource] else total) - plan.holds[route, resource]


@kernel
def make_chosen(state: State) -> None:
    plan, row = state.plan, state.trial[2]
    for index in range(2):
        edit = state.chosen[index]
        for place in range(edit[KEPT] + 1, edit[RESUMES] if edit[ROUTE] != UNCHANGED else 0):
            client = stop_at(state, edit[ROUTE], place)
            plan.route_of[client, 0], state.left_route[client, edit[ROUTE]] = NONE, state.step
    for index in range(2):
        edit, route = state.chosen[index], state.chosen[index, ROUTE]
        if route < 0:
            continue
        stops, resumes = plan.stops[route], edit[RESUMES]
        state.cut_leg[stops[edit[KEPT]], stops[edit[KEPT] + 1]] = state.cut_leg[
            stops[resumes - 1], stops[resumes]
        ] = state.step
        copy_edit(edit, row)
        add_stretch(state, row, route, resumes, plan.size[route], False)
        plan.size[route] = edit[KEPT] + row[COUNT]
        for step in range(row[COUNT]):
            stops[edit[KEPT] + 1 + step] = row[CLIENTS + step]
        rebuild(state.problem, plan, route)
    take_stock(state)
