"""Fix and Split (thesis §3.4.3), and the removal and insertion operators (§3.4.4)."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.search.deadline import Deadline, is_due, set_deadline
from routerace.solvers.search.random import Random, below, shuffle, uniform
from routerace.solvers.search.sorting import sort_by
from routerace.solvers.structs import Floats, Ints, Struct
from routerace.solvers.supply.edits import add_visit, attach, remove_unit, set_kind
from routerace.solvers.supply.placing import Places, new_places, place_unit, price_unit
from routerace.solvers.supply.plan import NONE, Plan, has_room, is_free, slot_at
from routerace.solvers.supply.problem import Problem
from routerace.solvers.supply.timing import delay_change, spare_time, time_allowed

SHAW, SHAW_NEIGHBOURS, SHAW_FREQUENCY, RANDOM, WORST = range(5)
DEEP_GREEDY, GREEDY, REGRET = range(3)
REMOVAL_NAMES = ("shaw", "shaw_neighbours", "shaw_frequency", "random", "worst")
INSERTION_NAMES = ("deep_greedy", "greedy", "regret")
REMOVALS, INSERTIONS = len(REMOVAL_NAMES), len(INSERTION_NAMES)

# The weights of distance, demand and frequency in (3.37), for RO1 to RO3.
_SHAW_WEIGHTS = ((0.4, 0.3, 0.3), (1.0, 0.0, 0.0), (0.2, 0.0, 0.8))
# Slots to price, some 10 ms of work, before an insertion pauses for a look at the clock.
_WORK_A_CALL = 200_000
# Seconds that any search may take, so that a small instance gets its first plan however short the budget.
_LEAST_SECONDS = 0.02


class Tools(Struct):
    """What the operators need besides the plan."""

    random: Random
    deadline: Deadline
    """Once it is due, operators stop short. They leave a sound plan, in which units may be unserved."""
    places: Places
    determinism: float
    regret_depth: int
    longest: float
    largest: float
    """The distance and the demand by which (3.37) divides."""
    items: Ints
    keys: Floats
    removed: Ints
    waiting: int = 0
    """How many of `items` a paused insertion has yet to place."""


def new_tools(
    problem: Problem, random: Random, seconds: float, determinism: float = 1.0, regret_depth: int = 1
) -> Tools:
    deadline = Deadline()
    set_deadline(deadline, max(seconds, _LEAST_SECONDS))
    return Tools(
        random=random,
        deadline=deadline,
        places=new_places(problem, regret_depth),
        determinism=determinism,
        regret_depth=regret_depth,
        longest=problem.distance[:-1, :-1].max() or 1.0,
        largest=problem.cargo.max() or 1.0,
        items=np.zeros(problem.units, np.int32),
        keys=np.zeros(problem.units),
        removed=np.zeros(problem.units, np.int32),
    )


@kernel
def list_units(plan: Plan, items: Ints, served: bool) -> int:
    """Fill `items` with the served or the unserved units, and count them."""
    count = 0
    for unit in range(plan.problem.units):
        if (plan.served[unit] != 0) == served:
            items[count] = unit
            count += 1
    return count


@kernel
def fix_and_split(plan: Plan, tools: Tools) -> None:
    """Fill an empty plan at random. Units for which the berths leave no room are then placed greedily."""
    problem, random, patterns = plan.problem, tools.random, tools.removed
    for unit in range(problem.units):
        patterns[unit] = problem.patterns[unit, below(random, problem.pattern_count[unit])]
        tools.items[unit] = unit
    for day in range(problem.days):
        if is_due(tools.deadline):
            break
        shuffle(random, tools.items, problem.units)
        for first in range(problem.units):
            if (patterns[tools.items[first]] & ~plan.served[tools.items[first]]) >> day & 1:
                slot = _open_at_random(plan, random, day)
                if slot == NONE:
                    break
                _fill_voyage(plan, tools, slot, first)
    for unit in range(problem.units):
        if plan.served[unit] != patterns[unit]:
            remove_unit(plan, unit)
    insert_in_random_order(plan, tools)


@kernel(inline=True)
def _open_at_random(plan: Plan, random: Random, day: int) -> int:
    """Begin a voyage in a random empty slot, with a vessel of a random type: one that is in port, or new."""
    problem, slot, seen = plan.problem, NONE, 0
    for berth in range(problem.berths):
        for position in range(problem.loadings):
            if plan.count[slot_at(problem, berth, day, position)] == 0:
                seen += 1
                if below(random, seen) == 0:
                    slot = slot_at(problem, berth, day, position)
    if slot == NONE:
        return slot
    kind, chosen = below(random, len(problem.capacity)), plan.vessels
    for vessel in range(plan.vessels):
        last = plan.current[vessel, day]
        if plan.kind[vessel] == kind and is_free(plan, vessel, day):
            allowed = time_allowed(problem, plan.gap[last])
            back = problem.slot_day[last] + plan.ready[last] + allowed - plan.spare[last]
            if back <= day:
                chosen = vessel
    plan.kind[chosen] = kind
    attach(plan, slot, chosen)
    return slot


@kernel(inline=True)
def _fill_voyage(plan: Plan, tools: Tools, slot: int, first: int) -> None:
    problem, patterns = plan.problem, tools.removed
    capacity = problem.capacity[plan.kind[plan.vessel[slot]]]
    for index in range(first, problem.units):
        unit = tools.items[index]
        waiting = (patterns[unit] & ~plan.served[unit]) >> problem.slot_day[slot] & 1
        fits = has_room(plan, slot, unit) and plan.cargo[slot] + problem.cargo[unit] <= capacity
        if index == first or (waiting and fits):
            add_visit(plan, unit, slot, plan.count[slot])


@kernel
def remove(plan: Plan, tools: Tools, operator: int, count: int) -> None:
    """Remove `count` units with one of RO1 to RO5."""
    left = list_units(plan, tools.items, True)
    for done in range(min(count, left)):
        if is_due(tools.deadline):
            return
        if operator == RANDOM or (operator != WORST and done == 0):
            index = below(tools.random, left)
        else:
            anchor = tools.removed[below(tools.random, done)]
            for index in range(left):
                unit = tools.items[index]
                if operator == WORST:
                    tools.keys[index] = -removal_saving(plan, unit)
                else:
                    tools.keys[index] = _unlikeness(plan.problem, tools, operator, anchor, unit)
            sort_by(tools.items, tools.keys, left)
            index = int(uniform(tools.random) ** tools.determinism * left)
        tools.removed[done] = tools.items[index]
        remove_unit(plan, tools.items[index])
        left -= 1
        for later in range(index, left):  # the order is kept, since the next sort gains from it
            tools.items[later] = tools.items[later + 1]


@kernel(inline=True)
def _unlikeness(problem: Problem, tools: Tools, operator: int, one: int, other: int) -> float:
    by_distance, by_demand, by_frequency = _SHAW_WEIGHTS[operator]
    return (
        by_distance * problem.distance[one, other] / tools.longest
        + by_demand * abs(problem.cargo[one] - problem.cargo[other]) / tools.largest
        + by_frequency * abs(problem.visits[one] - problem.visits[other]) / problem.days
    )


@kernel
def removal_saving(plan: Plan, unit: int) -> float:
    """What the plan would cost less without a unit, with its visits priced one by one."""
    saving = 0.0
    for day in range(plan.problem.days):
        if plan.served[unit] >> day & 1:
            saving += _visit_saving(plan, unit, plan.slot_of[unit, day])
    return saving


@kernel(inline=True)
def _visit_saving(plan: Plan, unit: int, slot: int) -> float:
    problem, penalties, count = plan.problem, plan.penalties, plan.count[slot]
    berth, kind = problem.slot_berth[slot], plan.kind[plan.vessel[slot]]
    position = 0
    while plan.route[slot, position] != unit:
        position += 1
    here = plan.route[slot, position - 1] if position > 0 else problem.units
    there = plan.route[slot, position + 1] if position + 1 < count else problem.units
    detour = problem.distance[unit, here] + problem.distance[unit, there] - problem.distance[here, there]
    saving = problem.distance_cost[kind] * detour + penalties.cargo * min(
        plan.overload[slot], problem.cargo[unit]
    )
    if count == 1 and plan.gap[slot] == problem.days:
        saving += problem.fixed_cost[kind]
    elif count == 1:
        before = plan.current[plan.vessel[slot], (problem.slot_day[slot] - 1) % problem.days]
        gap = plan.gap[before]
        gained = time_allowed(problem, gap + plan.gap[slot]) - time_allowed(problem, gap)
        saving += penalties.time * min(gained, max(0.0, plan.ready[before] - plan.spare[before]))
    if plan.delay[berth] > 0.0:
        loading, spare = 0.0, math.inf
        if count > 1:
            loading = plan.loading[slot] - problem.loading_rate[berth] * problem.cargo[unit]
            spare = plan.spare[slot] + problem.service[unit] + detour * problem.pace[kind]
        saving -= penalties.time * delay_change(plan, slot, loading, spare)
    return saving


@kernel
def insert(plan: Plan, tools: Tools, operator: int) -> None:
    """Insert the unserved units with one of IO1 to IO3. Call it again for as long as `tools.waiting`."""
    if operator == GREEDY:
        insert_in_random_order(plan, tools)
        return
    places, work = tools.places, 0
    if tools.waiting == 0:
        tools.waiting = list_units(plan, tools.items, False)
    while tools.waiting > 0 and work < _WORK_A_CALL:
        places.depth = tools.regret_depth if operator == REGRET else 1
        chosen, least, most_regret = 0, math.inf, 0.0
        for index in range(tools.waiting if tools.waiting > 1 else 0):
            if is_due(tools.deadline):
                return
            cost = price_unit(plan, places, tools.items[index])
            if places.regret > most_regret or (places.regret == most_regret and cost < least):
                chosen, least, most_regret = index, cost, places.regret  # at depth 1 all regrets are 0
        place_unit(plan, places, tools.items[chosen])
        work += tools.waiting * plan.problem.slots
        tools.waiting -= 1
        tools.items[chosen] = tools.items[tools.waiting]


@kernel
def fit_vessel_types(plan: Plan) -> None:
    """Give each vessel the type under which its voyages cost least, penalties included."""
    for vessel in range(plan.vessels):
        if plan.current[vessel, 0] != NONE:
            best = plan.kind[vessel]
            least = _cost_as(plan, vessel, best)
            for kind in range(len(plan.problem.capacity)):
                cost = _cost_as(plan, vessel, kind)
                if cost < least:
                    best, least = kind, cost
            if best != plan.kind[vessel]:
                set_kind(plan, vessel, best)


@kernel
def _cost_as(plan: Plan, vessel: int, kind: int) -> float:
    problem, penalties = plan.problem, plan.penalties
    cost = problem.fixed_cost[kind]
    for day in range(problem.days):
        if not is_free(plan, vessel, day):
            slot = plan.current[vessel, day]
            spare = spare_time(problem, kind, plan.gap[slot], plan.length[slot], plan.service[slot])
            cost += problem.distance_cost[kind] * plan.length[slot]
            cost += penalties.cargo * max(0.0, plan.cargo[slot] - problem.capacity[kind])
            cost += penalties.time * max(0.0, plan.ready[slot] - spare)
    return cost


@kernel
def insert_in_random_order(plan: Plan, tools: Tools) -> None:
    count = list_units(plan, tools.items, False)
    shuffle(tools.random, tools.items, count)
    for index in range(count):
        if is_due(tools.deadline):
            return
        place_unit(plan, tools.places, tools.items[index])
