"""The best place for a unit (Φ in the thesis): in a voyage, or in a new one, on each day of some pattern."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Floats, Floats2, Ints2, Struct
from routerace.solvers.supply.edits import add_visit, attach
from routerace.solvers.supply.plan import NONE, Plan, days_between, has_room, is_free, slot_at
from routerace.solvers.supply.problem import Problem
from routerace.solvers.supply.timing import delay_change, loading_time, spare_time, time_allowed

SLOT, POSITION, VESSEL, KIND = range(4)


class Places(Struct):
    """The cheapest places found for one unit."""

    depth: int
    """How many costs to keep for each day."""
    costs: Floats2
    """By day, rising."""
    best: Ints2
    """By day: SLOT and POSITION, and for a new voyage its VESSEL and KIND."""
    pattern: int = 0
    regret: float = 0.0
    slot_cost: Floats
    slot_ready: Floats
    """For the empty slots of one day: what a new voyage there costs the others, and when it could sail."""


def new_places(problem: Problem, depth: int = 1) -> Places:
    return Places(
        depth=1,
        costs=np.zeros((problem.days, depth)),
        best=np.zeros((problem.days, 4), np.int32),
        slot_cost=np.zeros(problem.slots),
        slot_ready=np.zeros(problem.slots),
    )


@kernel
def price_unit(plan: Plan, places: Places, unit: int) -> float:
    """The cost of a unit's cheapest pattern, with its days priced one by one; infinite if it fits nowhere.

    Sets `places.pattern` to that pattern, and `places.regret` to the largest regret of any pattern.
    """
    problem = plan.problem
    for day in range(problem.days):
        _price_day(plan, places, unit, day)
    least, places.regret = math.inf, 0.0
    for index in range(problem.pattern_count[unit]):
        pattern, cost, regret = problem.patterns[unit, index], 0.0, 0.0
        for day in range(problem.days):
            if pattern >> day & 1:
                cost += places.costs[day, 0]
                for rank in range(1, places.depth):
                    # A missing place counts as a very dear one, so that units with few places go first.
                    regret += min(1e6 * problem.day_price, places.costs[day, rank] - places.costs[day, 0])
        if cost < math.inf:
            places.regret = max(places.regret, regret)
        if cost < least:
            least, places.pattern = cost, pattern
    return least


@kernel
def place_unit(plan: Plan, places: Places, unit: int) -> None:
    """Serve a unit at its best places. It stays unserved if every pattern has a day with no room."""
    places.depth = 1
    if price_unit(plan, places, unit) == math.inf:
        return
    for day in range(plan.problem.days):
        if places.pattern >> day & 1:
            if plan.served[unit]:  # the visits placed so far may have hired a vessel or filled a berth
                _price_day(plan, places, unit, day)
            slot = places.best[day, SLOT]
            if plan.count[slot] == 0:
                vessel = places.best[day, VESSEL]
                plan.kind[vessel] = places.best[day, KIND]
                attach(plan, slot, vessel)
            add_visit(plan, unit, slot, places.best[day, POSITION])


@kernel(inline=True)
def shortest_detour(problem: Problem, routes: Ints2, row: int, count: int, unit: int) -> tuple[float, int]:
    """The least length that a unit adds to a route, and the position for it."""
    least, best, here = math.inf, 0, problem.units
    for position in range(count + 1):
        there = routes[row, position] if position < count else problem.units
        detour = problem.distance[unit, here] + problem.distance[unit, there] - problem.distance[here, there]
        if detour < least:
            least, best = detour, position
        here = there
    return least, best


@kernel(inline=True)
def _to_beat(places: Places, day: int) -> float:
    return places.costs[day, places.depth - 1]


@kernel(inline=True)
def _offer(places: Places, day: int, cost: float, place: tuple[int, int, int, int]) -> None:
    if cost >= _to_beat(places, day):
        return
    rank = places.depth - 1
    while rank > 0 and cost < places.costs[day, rank - 1]:
        places.costs[day, rank] = places.costs[day, rank - 1]
        rank -= 1
    places.costs[day, rank] = cost
    if rank == 0:
        for column in range(4):
            places.best[day, column] = place[column]


@kernel
def _price_day(plan: Plan, places: Places, unit: int, day: int) -> None:
    problem = plan.problem
    for rank in range(places.depth):
        places.costs[day, rank] = math.inf
    has_empty_slot = False
    for berth in range(problem.berths):
        for position in range(problem.loadings):
            slot = slot_at(problem, berth, day, position)
            has_empty_slot |= plan.count[slot] == 0
            if has_room(plan, slot, unit):
                _price_joining(plan, places, unit, slot)
    if has_empty_slot:
        _price_new_voyages(plan, places, unit, day)


@kernel(inline=True)
def _price_joining(plan: Plan, places: Places, unit: int, slot: int) -> None:
    problem, penalties = plan.problem, plan.penalties
    day, berth, kind = problem.slot_day[slot], problem.slot_berth[slot], plan.kind[plan.vessel[slot]]
    overload = max(0.0, plan.cargo[slot] + problem.cargo[unit] - problem.capacity[kind])
    cost = penalties.cargo * (overload - plan.overload[slot])
    extra_loading = problem.loading_rate[berth] * problem.cargo[unit]
    late = plan.ready[slot] - plan.spare[slot]
    # The voyage's own lateness is a bound that spares most detours and walks through the berth.
    later = max(0.0, late + extra_loading + problem.service[unit]) - max(0.0, late)
    if cost + penalties.time * later >= _to_beat(places, day):
        return
    detour, position = shortest_detour(problem, plan.route, slot, plan.count[slot], unit)
    cost += problem.distance_cost[kind] * detour
    if cost + penalties.time * later >= _to_beat(places, day):
        return
    spare = plan.spare[slot] - problem.service[unit] - detour * problem.pace[kind]
    cost += penalties.time * delay_change(plan, slot, plan.loading[slot] + extra_loading, spare)
    _offer(places, day, cost, (slot, position, NONE, NONE))


@kernel(inline=True)
def _price_new_voyages(plan: Plan, places: Places, unit: int, day: int) -> None:
    """Try each vessel of the fleet and then, if the plan is hiring, a new vessel of each type."""
    problem, penalties = plan.problem, plan.penalties
    length = 2 * problem.distance[unit, problem.units]
    idle, slots_priced = plan.vessels, False
    for choice in range(plan.vessels + (len(problem.capacity) if plan.hiring else 0)):
        vessel, gap, cost = choice, problem.days, 0.0
        if choice >= plan.vessels:
            vessel, kind = idle, choice - plan.vessels
            cost = problem.fixed_cost[kind]
        elif plan.hiring and plan.current[vessel, day] == NONE:
            idle = min(idle, vessel)
            continue
        elif not is_free(plan, vessel, day):
            continue
        else:
            kind, before = plan.kind[vessel], plan.current[vessel, day]
            if before != NONE:  # the voyage before loses the days that the new one gets
                gap = plan.gap[before] - days_between(problem, problem.slot_day[before], day)
                late = plan.ready[before] - plan.spare[before]
                lost = time_allowed(problem, plan.gap[before]) - time_allowed(problem, plan.gap[before] - gap)
                cost = penalties.time * (max(0.0, late + lost) - max(0.0, late))
        cost += problem.distance_cost[kind] * length
        cost += penalties.cargo * max(0.0, problem.cargo[unit] - problem.capacity[kind])
        spare = spare_time(problem, kind, gap, length, problem.service[unit])
        if cost + penalties.time * max(0.0, -spare) < _to_beat(places, day):
            if not slots_priced:
                _price_empty_slots(plan, places, unit, day)
                slots_priced = True
            slot, more = _best_empty_slot(plan, places, day, spare)
            _offer(places, day, cost + more, (slot, 0, vessel, kind))


@kernel
def _price_empty_slots(plan: Plan, places: Places, unit: int, day: int) -> None:
    problem = plan.problem
    for berth in range(problem.berths):
        for position in range(problem.loadings):
            slot = slot_at(problem, berth, day, position)
            if plan.count[slot] > 0:
                continue
            if position > 0 and plan.count[slot - 1] == 0:  # the same place in the queue as the slot before
                places.slot_cost[slot] = math.inf
                continue
            loading = loading_time(problem, slot, problem.cargo[unit])
            places.slot_ready[slot] = plan.ready[slot] + loading
            places.slot_cost[slot] = plan.penalties.time * delay_change(plan, slot, loading, math.inf)


@kernel
def _best_empty_slot(plan: Plan, places: Places, day: int, spare: float) -> tuple[int, float]:
    """The cheapest slot for a new voyage and its cost; of equals, the one that is loaded first."""
    problem = plan.problem
    best, least, soonest = 0, math.inf, math.inf
    for berth in range(problem.berths):
        for position in range(problem.loadings):
            slot = slot_at(problem, berth, day, position)
            if plan.count[slot] == 0:
                ready = places.slot_ready[slot]
                cost = places.slot_cost[slot] + plan.penalties.time * max(0.0, ready - spare)
                if cost < least or (cost == least and ready < soonest):
                    best, least, soonest = slot, cost, ready
    return best, least
