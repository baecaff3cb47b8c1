"""The swap moves SM1 to SM3 of the local search (section 4.3.8), priced in constant time.

A move rewrites one route or two. Each rewrite is an *edit*: the route keeps its stops up to one position
and from another, with up to three *stretches* of clients between. A stretch is a route and two positions,
driven backwards if the second is the smaller. Running sums give lengths, loads and service times at once;
with windows, only the stretches are walked, and a route's own or another's tail is not.
"""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.edits import rewrite
from routerace.solvers.routing.core.insertion import then_tail
from routerace.solvers.routing.core.plan import penalised, timing_at
from routerace.solvers.routing.core.pricing import LOAD, NO_ROUTE, TIME, assess, cost_of
from routerace.solvers.routing.core.rows import allows, price_stops
from routerace.solvers.routing.core.segments import (
    NO_TIMING,
    Timing,
    excess,
    join,
    leg_time,
    plain_sums,
    visit,
)
from routerace.solvers.routing.operators.workspace import Workspace, commit, locate
from routerace.solvers.structs import Ints

Stretch = tuple[int, int, int]
Edit = tuple[int, int, int, Stretch, Stretch, Stretch]
"""The route, the last position kept, the position at which it resumes, and what goes between."""
NOTHING = (NONE, 0, 0)
LEAST_GAIN = 1e-9

_AHEAD, _BACK, _LOAD, _SERVICE = range(4)
_EXCHANGES = ((1, 0), (2, 0), (1, 1), (2, 1), (2, 2))


@kernel
def index_route(work: Workspace, route: int) -> None:
    """Work out the running sums of a route, and where the trip of each leg starts and ends."""
    problem, plan, sums, ends = work.problem, work.plan, work.moves.sums[route], work.moves.trip_ends[route]
    stops, size = plan.stops[route], plan.size[route]
    sums[_AHEAD] = sums[_BACK] = sums[_LOAD] = sums[_SERVICE] = 0.0
    start = 0
    for place in range(1, size + 2):
        stop, at = stops[place], 4 * place
        sums[at + _AHEAD] = sums[at - 4 + _AHEAD] + plan.legs[route, place - 1]
        sums[at + _BACK] = sums[at - 4 + _BACK] + problem.network.table[stop, stops[place - 1]]
        sums[at + _LOAD] = sums[at - 4 + _LOAD] + problem.demand[stop]
        sums[at + _SERVICE] = sums[at - 4 + _SERVICE] + problem.service[stop]
        if stop < problem.depots:
            for leg in range(start, place):
                ends[2 * leg], ends[2 * leg + 1] = start, place
            start = place


@kernel(inline=True)
def _sum(work: Workspace, route: int, what: int, after: int, last: int) -> float:
    return work.moves.sums[route, 4 * last + what] - work.moves.sums[route, 4 * after + what]


@kernel(inline=True)
def _stretch(route: int, after: int, last: int, backwards: bool) -> Stretch:
    if last == after:
        return NONE, 0, 0
    return (route, last, after + 1) if backwards else (route, after + 1, last)


@kernel(inline=True)
def _bridge(work: Workspace, before: int, stretch: Stretch, after: int) -> float:
    """The length from the place `before` through a stretch to the place `after`."""
    table, (route, first, last) = work.problem.network.table, stretch
    if route == NONE:
        return table[before, after]
    stops = work.plan.stops[route]
    inner = _sum(work, route, _AHEAD, first, last) if first <= last else _sum(work, route, _BACK, last, first)
    return table[before, stops[first]] + inner + table[stops[last], after]


@kernel(inline=True)
def _overload_change(work: Workspace, route: int, leg: int, more: float) -> float:
    plan = work.plan
    load = plan.trip_load[route, leg] if work.problem.trips else plan.load[route]
    capacity = work.problem.fleet.capacity[plan.vehicle[route]]
    return work.weights[LOAD] * (excess(load + more, capacity) - excess(load, capacity))


@kernel(inline=True)
def _time_at_stake(work: Workspace, route: int) -> float:
    """The most that a move can save on a route other than by distance and load."""
    plan, fleet = work.plan, work.problem.fleet
    return (
        work.weights[TIME] * plan.violations[TIME, route]
        + fleet.time_cost[plan.vehicle[route]] * plan.duration[route]
    )


@kernel
def try_moves(work: Workspace, one: int, cut: int, other: int, anchor: int) -> bool:
    """Make the first improving move between what follows position `cut` and what follows `anchor`."""
    end, other_end = work.moves.trip_ends[one, 2 * cut + 1], work.moves.trip_ends[other, 2 * anchor + 1]
    at_stake = _time_at_stake(work, one) + (_time_at_stake(work, other) if one != other else 0.0)
    if not _is_promising(work, (one, cut, end), (other, anchor, other_end), at_stake):
        return False
    turn = (cut + anchor + work.moves.clock) % 7  # stands in for a random order of the moves
    for move in range(7):
        move = (move + turn) % 7
        if move < 5:  # SM1
            last, other_last = cut + _EXCHANGES[move][0], anchor + _EXCHANGES[move][1]
            if (
                last >= end
                or other_last >= other_end
                or (one == other and last >= anchor and other_last >= cut)
            ):
                continue
            for turned in range(1 << (_EXCHANGES[move][0] // 2 + _EXCHANGES[move][1] // 2)):
                if _try_swap(work, (one, cut, last), (other, anchor, other_last), turned, at_stake):
                    return True
        elif one == other and end == other_end:
            if move == 6 and _try_reversal(work, one, min(cut + 1, anchor), max(cut + 1, anchor), at_stake):
                return True
        elif move == 5:  # SM2
            if _try_swap(work, (one, cut, end - 1), (other, anchor, other_end - 1), 0, at_stake):
                return True
        elif _try_swap(
            work,
            (one, cut + 1, end - 1),
            (other, work.moves.trip_ends[other, 2 * anchor], anchor),
            3,
            at_stake,
        ):
            return True  # SM3
    return False


@kernel(inline=True)
def _is_promising(work: Workspace, this: Stretch, that: Stretch, at_stake: float) -> bool:
    """A quick test of all moves at once, for the common case of two like routes with symmetric distances.

    Every move then replaces a few legs, and one that saves no more than the penalties at stake is no use.
    """
    problem, plan, (one, cut, end), (other, anchor, other_end) = work.problem, work.plan, this, that
    rate = problem.fleet.distance_cost[plan.vehicle[one]]
    if (
        plan.vehicle[one] != plan.vehicle[other]
        or not problem.network.symmetric
        or problem.fleet.fixed_cost[plan.vehicle[one]] > 0
    ):
        return True
    table, legs, other_legs = problem.network.table, plan.legs[one], plan.legs[other]
    stops, others = plan.stops[one], plan.stops[other]
    a, u, x, y = stops[cut], stops[cut + 1], stops[cut + 2], stops[min(cut + 3, end)]
    b, v, w, z = (
        others[anchor],
        others[anchor + 1],
        others[min(anchor + 2, other_end)],
        others[min(anchor + 3, other_end)],
    )
    from_a, from_u, from_x, from_y = table[a], table[u], table[x], table[y]
    au, ux, xy = legs[cut], legs[cut + 1], legs[cut + 2] if cut + 2 < end else -math.inf
    bv = other_legs[anchor]
    vw = other_legs[anchor + 1] if anchor + 1 < other_end else -math.inf
    wz = other_legs[anchor + 2] if anchor + 2 < other_end else -math.inf
    pair_to_v = min(from_u[b] + from_x[v], from_x[b] + from_u[v])
    pair_to_w = min(from_u[b] + from_x[w], from_x[b] + from_u[w])
    pair_to_z = min(from_u[b] + from_x[z], from_x[b] + from_u[z])
    least = min(
        from_a[x] + from_u[b] + from_u[v] - au - ux - bv,
        from_a[y] + pair_to_v - au - xy - bv,
        from_a[v] + from_x[v] + from_u[b] + from_u[w] - au - ux - bv - vw,
        from_a[v] + from_y[v] + pair_to_w - au - xy - bv - vw,
        min(from_a[v] + from_y[w], from_a[w] + from_y[v]) + pair_to_z - au - xy - bv - wz,
        from_a[v] + from_u[b] - au - bv if one != other or end != other_end else math.inf,
        from_u[b] + from_x[v] - ux - bv,
    )
    overload = plan.violations[LOAD, one] + (plan.violations[LOAD, other] if one != other else 0.0)
    return rate * least - at_stake - work.weights[LOAD] * overload < -LEAST_GAIN


@kernel
def try_single_swap(work: Workspace, one: int, place: int, other: int, other_place: int) -> bool:
    at_stake = _time_at_stake(work, one) + _time_at_stake(work, other)
    return _try_swap(work, (one, place - 1, place), (other, other_place - 1, other_place), 0, at_stake)


@kernel(inline=True)
def _try_swap(work: Workspace, this: Stretch, that: Stretch, turned: int, at_stake: float) -> bool:
    """Each of the two is a route, the position before a run of clients, and the run's last position."""
    (one, cut, last), (other, anchor, other_last) = this, that
    plan, fleet = work.plan, work.problem.fleet
    leaving, coming = (
        _stretch(one, cut, last, turned & 1 != 0),
        _stretch(other, anchor, other_last, turned & 2 != 0),
    )
    here = _bridge(work, plan.stops[one, cut], coming, plan.stops[one, last + 1]) - _sum(
        work, one, _AHEAD, cut, last + 1
    )
    there = _bridge(work, plan.stops[other, anchor], leaving, plan.stops[other, other_last + 1])
    there -= _sum(work, other, _AHEAD, anchor, other_last + 1)
    bound = fleet.distance_cost[plan.vehicle[one]] * here + fleet.distance_cost[plan.vehicle[other]] * there
    overload = 0.0
    if one != other or work.moves.trip_ends[one, 2 * cut] != work.moves.trip_ends[one, 2 * anchor]:
        shift = _sum(work, other, _LOAD, anchor, other_last) - _sum(work, one, _LOAD, cut, last)
        overload = _overload_change(work, one, cut, shift) + _overload_change(work, other, anchor, -shift)
    if coming[0] == NONE and plan.size[one] - (last - cut) <= 1:
        at_stake += fleet.fixed_cost[plan.vehicle[one]]
    if leaving[0] == NONE and plan.size[other] - (other_last - anchor) <= 1:
        at_stake += fleet.fixed_cost[plan.vehicle[other]]
    if bound + overload - at_stake > -LEAST_GAIN:
        return False
    if one != other:
        edit = (one, cut, last + 1, coming, NOTHING, NOTHING)
        return _settle(
            work, edit, (other, anchor, other_last + 1, leaving, NOTHING, NOTHING), here, there, overload
        )
    if cut < anchor:
        edit = (one, cut, other_last + 1, coming, _stretch(one, last, anchor, False), leaving)
    else:
        edit = (one, anchor, last + 1, leaving, _stretch(one, other_last, cut, False), coming)
    return _settle(work, edit, (NONE, 0, 0, NOTHING, NOTHING, NOTHING), here + there, 0.0, overload)


@kernel(inline=True)
def _try_reversal(work: Workspace, route: int, after: int, last: int, at_stake: float) -> bool:
    if last - after < 2:
        return False
    plan, stretch = work.plan, _stretch(route, after, last, True)
    change = _bridge(work, plan.stops[route, after], stretch, plan.stops[route, last + 1])
    change -= _sum(work, route, _AHEAD, after, last + 1)
    if work.problem.fleet.distance_cost[plan.vehicle[route]] * change - at_stake > -LEAST_GAIN:
        return False
    edit = (route, after, last + 1, stretch, NOTHING, NOTHING)
    return _settle(work, edit, (NONE, 0, 0, NOTHING, NOTHING, NOTHING), change, 0.0, 0.0)


@kernel
def _settle(
    work: Workspace, edit: Edit, second: Edit, longer: float, second_longer: float, overload: float
) -> bool:
    """Price a move that its bound could not rule out, and make it if it improves."""
    plan, both = work.plan, second[0] != NONE
    change = (
        overload
        + _edit_change(work, edit, longer)
        + (_edit_change(work, second, second_longer) if both else 0.0)
    )
    before = penalised(plan, work.weights, edit[0]) + (
        penalised(plan, work.weights, second[0]) if both else 0.0
    )
    if change > -LEAST_GAIN * (1 + before):
        return False
    size, second_size = (
        _spell(work, edit, work.moves.rows[0]),
        _spell(work, second, work.moves.rows[1]) if both else 0,
    )
    if size < 0 or second_size < 0:
        return False
    if work.problem.windows and (work.problem.trips or work.problem.releases):  # the price was only a bound
        after = price_stops(
            work.problem, plan.draft, work.weights, work.moves.rows[0], size, plan.vehicle[edit[0]]
        )
        if both:
            after += price_stops(
                work.problem,
                plan.draft,
                work.weights,
                work.moves.rows[1],
                second_size,
                plan.vehicle[second[0]],
            )
        change = after - before
        if change > -LEAST_GAIN * (1 + before):
            return False
    for route in (edit[0], second[0]):
        for place in range(1, plan.size[route] + 1 if route != NONE else 0):
            plan.route_of[plan.stops[route, place], plan.period[route]] = NONE
    _rewrite(work, edit[0], work.moves.rows[0], size)
    if both:
        _rewrite(work, second[0], work.moves.rows[1], second_size)
    commit(work)
    work.moves.gain = -change
    return True


@kernel
def _edit_change(work: Workspace, edit: Edit, longer: float) -> float:
    """The change in a route's penalised cost, but for its overload."""
    problem, plan, (route, kept, resume) = work.problem, work.plan, edit[:3]
    vehicle, before = (
        plan.vehicle[route],
        plan.cost[route] + work.weights[TIME] * plan.violations[TIME, route],
    )
    service, length = (
        plan.service[route] - _sum(work, route, _SERVICE, kept, resume - 1),
        plan.length[route] + longer,
    )
    if edit[3][0] == NONE and edit[4][0] == NONE and plan.size[route] == resume - kept - 1:
        return -before
    for source, first, last in edit[3:]:
        if source != NONE:
            service += _sum(work, source, _SERVICE, min(first, last) - 1, max(first, last))
    timing = NO_TIMING
    if problem.windows:
        timing = (service, 0.0, 0.0, 0.0) if problem.trips or problem.releases else _timing(work, edit)
    after = assess(problem, vehicle, NO_ROUTE, plain_sums(length, service, 0.0), timing, 0.0)
    return cost_of(after) + work.weights[TIME] * after.late - before


@kernel(inline=True)
def _timing(work: Workspace, edit: Edit) -> Timing:
    problem, plan, (route, kept, resume) = work.problem, work.plan, edit[:3]
    vehicle, whole, at = plan.vehicle[route], timing_at(plan.head, route, kept), plan.stops[route, kept]
    source, first, last = edit[3]
    borrows_tail = source != NONE and source != route and first <= last == plan.size[source]
    if borrows_tail and resume > plan.size[route] and plan.vehicle[source] == vehicle:
        route, resume = source, first
    else:
        for source, first, last in edit[3:]:
            for step in range(abs(last - first) + 1 if source != NONE else 0):
                client = plan.stops[source, first + step if first <= last else first - step]
                whole, at = (
                    join(whole, leg_time(problem, vehicle, at, client), visit(problem, vehicle, client)),
                    client,
                )
    return then_tail(problem, plan, route, whole, at, resume)


@kernel
def _spell(work: Workspace, edit: Edit, row: Ints) -> int:
    """Write out the edited route. Returns its size, or -1 if a client or the row's length forbids it."""
    problem, plan, (route, kept, resume) = work.problem, work.plan, edit[:3]
    for place in range(kept + 1):
        row[place] = plan.stops[route, place]
    size = kept
    for source, first, last in edit[3:]:
        for step in range(abs(last - first) + 1 if source != NONE else 0):
            size += 1
            row[size] = plan.stops[source, first + step if first <= last else first - step]
            if not allows(problem, row[size], plan.vehicle[route]):
                return -1
    for place in range(resume, plan.size[route] + 2):
        size += 1
        row[size] = plan.stops[route, place]
    return size - 1 if size - 1 <= problem.route_room else -1


@kernel
def _rewrite(work: Workspace, route: int, row: Ints, size: int) -> None:
    rewrite(work.problem, work.plan, route, row, size)
    locate(work, route, 1)
    refresh(work, route)


@kernel(inline=True)
def refresh(work: Workspace, route: int) -> None:
    work.moves.clock += 1
    work.moves.changed[route] = work.moves.clock
    index_route(work, route)
