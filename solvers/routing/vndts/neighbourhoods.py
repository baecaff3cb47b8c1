"""The seven neighbourhoods (section 4.2.2). Each scan returns True once a move is found to stop at, or time is up."""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.plan import position
from routerace.solvers.routing.core.segments import DURATION, EARLIEST, leg_time
from routerace.solvers.routing.vndts.edits import (
    add_client,
    add_stretch,
    begin_edit,
    copy_edit,
    edit_cost,
    make_chosen,
    offer,
)
from routerace.solvers.routing.vndts.memory import is_worth_scanning, remember_scan, sign_routes
from routerace.solvers.routing.vndts.state import (
    CLIENTS,
    COUNT,
    HOLDING,
    ROUTE,
    UNCHANGED,
    State,
    size_of,
    stop_at,
)
from routerace.solvers.search.deadline import is_due
from routerace.solvers.search.sorting import sort_by
from routerace.solvers.structs import Ints

NEIGHBOURHOODS = (
    "mixture",
    "crossings",
    "lambda-opt",
    "interchanges",
    "insertions",
    "geni insertion",
    "geni swap",
)
_LAMBDA_OPT, _INTERCHANGES, _GENI_INSERTION, _GENI_SWAP = 2, 3, 5, 6
_LONGEST_SPAN = 30
"""Of the stops that one 2-opt or 3-opt move rearranges, which keeps a scan of a long route short."""
_LONG = 30
"""A quick scan of a route with fewer stops need not look at the clock."""
_MOVES = (
    *((0, 1, 0), (0, 1, 1)),
    *((1, 1, 2), (1, 2, 2), (1, 1, 3), (1, 2, 3), (1, 3, 3)),
    *((_LAMBDA_OPT, 0, 0), (_INTERCHANGES, 0, 0)),
    *((4, 2, 0), (4, 3, 0)),
    *((_GENI_INSERTION, 1, 0), (_GENI_SWAP, 1, 1)),
)
"""A neighbourhood, and how many clients one of its moves takes from one route and gives it from another."""


@kernel
def move(state: State, first: int, stop: int, only_improving: bool) -> bool:
    """Make the first improving or else the best admissible move of some neighbourhoods, if there is one."""
    state.step += 1
    sign_routes(state)
    state.chosen_change, state.chosen[0, ROUTE] = -1e-7 if only_improving else math.inf, UNCHANGED
    for neighbourhood in range(first, stop):
        if _scan(state, neighbourhood):
            break
    if state.chosen[0, ROUTE] == UNCHANGED:
        return False
    make_chosen(state)
    return True


@kernel
def _scan(state: State, neighbourhood: int) -> bool:
    routes = state.routes[: state.route_count]
    for kind in range(len(_MOVES)):
        owner, taken, given = _MOVES[kind]
        within = owner in (_LAMBDA_OPT, _INTERCHANGES)
        for one in routes if owner == neighbourhood else routes[:0]:
            for other in routes:
                if (other == one) != within or (taken == given and other < one) or one == other == HOLDING:
                    continue
                if is_worth_scanning(state, kind, one, other):
                    if _scan_pair(state, kind, one, other) or is_due(state.deadline):
                        return True
                    remember_scan(state)
    return False


@kernel
def _scan_pair(state: State, kind: int, one: int, other: int) -> bool:
    owner, taken, given = _MOVES[kind]
    if owner == _LAMBDA_OPT:
        return _reconnect(state, one)
    if owner == _INTERCHANGES:
        return _interchange(state, one)
    if owner == _GENI_INSERTION:
        return _geni_insert(state, one, other)
    if owner == _GENI_SWAP:
        return _geni_swap(state, one, other)
    return _swap_segments(state, one, other, taken, given)


@kernel(inline=True)
def _too_late(state: State, route: int, place: int, client: int) -> bool:
    """Whether the client's window has closed by the time that the stop at `place` is left."""
    if route == HOLDING:
        return False
    head = state.plan.head[route]
    return head[EARLIEST, place] + head[DURATION, place] > state.problem.latest[client] + 1e-6


@kernel(inline=True)
def _load_of(state: State, route: int, cut: int, count: int) -> float:
    load = 0.0
    for place in range(cut + 1, cut + count + 1):
        load += state.problem.demand[stop_at(state, route, place)]
    return load


@kernel(inline=True)
def _room(state: State, route: int) -> float:
    if route == HOLDING:
        return math.inf
    return state.problem.fleet.capacity[state.plan.vehicle[route]] - state.plan.load[route] + 1e-6


@kernel
def _swap_segments(state: State, one: int, other: int, taken: int, given: int) -> bool:
    here, there = state.trial[0], state.trial[1]
    anchors = 1 if other == HOLDING and given == 0 else size_of(state, other) - given + 1
    room_here, room_there = _room(state, one), _room(state, other)
    for cut in range(size_of(state, one) - taken + 1):
        if anchors > _LONG and is_due(state.deadline):
            return True
        first, load = stop_at(state, one, cut + 1), _load_of(state, one, cut, taken)
        for anchor in range(anchors if given or load <= room_there else 0):
            if _too_late(state, other, anchor, first):
                break
            if given and _too_late(state, one, cut, stop_at(state, other, anchor + 1)):
                continue
            if not -room_here <= load - _load_of(state, other, anchor, given) <= room_there:
                continue
            begin_edit(there, other, anchor, anchor + given + 1)
            add_stretch(state, there, one, cut + 1, cut + taken, False)
            change = edit_cost(state, there)
            if change < math.inf:
                begin_edit(here, one, cut, cut + taken + 1)
                add_stretch(state, here, other, anchor + 1, anchor + given, False)
                if offer(state, change + edit_cost(state, here)):
                    return True
    return False


@kernel
def _try_order(state: State, route: int, first: int, middle: int, last: int, way: int) -> bool:
    """Rearrange the stretches `first` to `middle` and from there to `last`. The bits of `way` say whether
    to reverse the first, to reverse the second, and to let them trade places."""
    edit = state.trial[0]
    leader = (last if way & 2 else middle + 1) if way & 4 else (middle if way & 1 else first)
    if leader != first and _cannot_precede(state, route, leader, first):
        return False
    begin_edit(edit, route, first - 1, last + 1)
    begin_edit(state.trial[1], UNCHANGED, 0, 0)
    if not way & 4:
        add_stretch(state, edit, route, first, middle, way & 1 != 0)
    add_stretch(state, edit, route, middle + 1, last, way & 2 != 0)
    if way & 4:
        add_stretch(state, edit, route, first, middle, way & 1 != 0)
    return offer(state, edit_cost(state, edit))


@kernel(inline=True)
def _cannot_precede(state: State, route: int, place: int, other: int) -> bool:
    problem, client, later = state.problem, state.plan.stops[route, place], state.plan.stops[route, other]
    return problem.earliest[client] + problem.service[client] > problem.latest[later] + 1e-6


@kernel
def _reconnect(state: State, route: int) -> bool:
    """2-opt, and the four ways of 3-opt that are no 2-opt."""
    size = state.plan.size[route]
    for first in range(1, size):
        if size > _LONG and is_due(state.deadline):
            return True
        for last in range(first + 1, min(size, first + _LONGEST_SPAN) + 1):
            if _try_order(state, route, first, last, last, 1):
                return True
            for middle in range(first, last if last > first + 1 else 0):
                for way in range(3 + (middle == first or middle == last - 1), 7):
                    if _try_order(state, route, first, middle, last, way):
                        return True
    return False


@kernel
def _interchange(state: State, route: int) -> bool:
    """Within a route: move one client ahead or back, or let two trade places."""
    size, edit = state.plan.size[route], state.trial[0]
    for first in range(1, size):
        if size > _LONG and is_due(state.deadline):
            return True
        for last in range(first + 1, size + 1):
            if _try_order(state, route, first, first, last, 4) or _try_order(
                state, route, first, last - 1, last, 4
            ):
                return True
            begin_edit(edit, route, first - 1, last + 1)
            begin_edit(state.trial[1], UNCHANGED, 0, 0)
            add_stretch(state, edit, route, first, last, False)
            edit[CLIENTS], edit[CLIENTS + edit[COUNT] - 1] = edit[CLIENTS + edit[COUNT] - 1], edit[CLIENTS]
            if offer(state, edit_cost(state, edit)):
                return True
    return False


@kernel
def _geni_insert(state: State, one: int, other: int) -> bool:
    for place in range(1, size_of(state, one) + 1):
        if is_due(state.deadline):
            return True
        change = _geni(state, state.trial[1], other, stop_at(state, one, place), 0)
        begin_edit(state.trial[0], one, place - 1, place + 1)
        if change < math.inf and offer(state, change + edit_cost(state, state.trial[0])):
            return True
    return False


@kernel
def _geni_swap(state: State, one: int, other: int) -> bool:
    """With the client's listed neighbours or, for an unserved client, with anyone who is served."""
    problem, plan = state.problem, state.plan
    for place in range(1, size_of(state, one) + 1):
        if is_due(state.deadline):
            return True
        client = stop_at(state, one, place)
        partners = (
            plan.stops[other, 1 : plan.size[other] + 1] if one == HOLDING else problem.neighbours[client]
        )
        for partner in partners:
            if plan.route_of[partner, 0] != other:
                continue
            if problem.demand[partner] - problem.demand[client] > _room(state, one):
                continue
            change = _geni(state, state.trial[1], other, client, position(plan, other, partner))
            if change < math.inf and offer(state, change + _geni(state, state.trial[0], one, partner, place)):
                return True
    return False


@kernel
def _geni(state: State, best: Ints, route: int, client: int, leaving: int) -> float:
    """The cheapest generalised insertion of a client, while the visit at position `leaving`, if any, goes.

    The client goes between any two of its nearest stops. Those that lay between the two move behind them,
    in their order or reversed, or ahead of them.
    """
    problem, plan = state.problem, state.plan
    if route == HOLDING:
        begin_edit(best, HOLDING, max(0, leaving - 1), leaving + 1)
        add_client(best, client)
        return edit_cost(state, best)
    size, vehicle, count, least = plan.size[route], plan.vehicle[route], 0, math.inf
    if (
        plan.load[route] + problem.demand[client] - problem.demand[plan.stops[route, leaving]]
        > problem.fleet.capacity[vehicle] + 1e-6
    ):
        return least
    for place in range(size + 2):
        if place != leaving or leaving == 0:
            state.near[count], state.near_keys[count] = (
                place,
                leg_time(problem, vehicle, client, plan.stops[route, place]),
            )
            count += 1
    sort_by(state.near, state.near_keys, count)
    near = state.near[: min(count, state.geni_size)]
    for before in near:
        if before > size or problem.earliest[plan.stops[route, before]] > problem.latest[client]:
            continue
        for index in range(len(near) + 1):
            after = near[index] if index < len(near) else before + 1 + (before + 1 == leaving)
            if after <= before or problem.earliest[client] > problem.latest[plan.stops[route, after]]:
                continue
            for way in range(1 if after == before + 1 else 3):
                if _spell_geni(state, route, client, (before, after, leaving), way):
                    change = edit_cost(state, state.trial[2])
                    if change < least:
                        least = change
                        copy_edit(state.trial[2], best)
    return least


@kernel
def _spell_geni(state: State, route: int, client: int, places: tuple[int, int, int], way: int) -> bool:
    """False if this way would move a depot."""
    (before, after, leaving), size, edit = places, state.plan.size[route], state.trial[2]
    if after > before + 1 and (before == 0 if way == 2 else after > size):
        return False
    low, high = max(1, min(before, leaving) if leaving else before), min(size, max(after, leaving))
    begin_edit(edit, route, low - 1, high + 1)
    add_stretch(state, edit, route, low, before - 1, False)
    if way == 2:
        add_stretch(state, edit, route, before + 1, after - 1, False)
    add_stretch(state, edit, route, max(1, before), before, False)
    add_client(edit, client)
    add_stretch(state, edit, route, after, min(size, after), False)
    if way != 2:
        add_stretch(state, edit, route, before + 1, after - 1, way == 1)
    add_stretch(state, edit, route, after + 1, high, False)
    kept = 0
    for stop in edit[CLIENTS : CLIENTS + edit[COUNT]]:
        if stop != state.plan.stops[route, leaving]:
            edit[CLIENTS + kept] = stop
            kept += 1
    edit[COUNT] = kept
    return True
