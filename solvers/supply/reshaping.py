"""The moves of the fleet search that change days, berths or vessels. The caller undoes those that fail.

Units that they leave unserved are for the caller to insert again.
"""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, below, uniform
from routerace.solvers.structs import Ints2
from routerace.solvers.supply.edits import attach, detach, refresh, remove_unit
from routerace.solvers.supply.exchanges import allows
from routerace.solvers.supply.plan import NONE, Plan, is_free, slot_at


@kernel(inline=True)
def random_voyage(plan: Plan, random: Random, unit: int) -> int:
    """The slot of one of a unit's visits, or NONE if it is unserved."""
    days = plan.served[unit]
    if days == 0:
        return NONE
    for _ in range(below(random, plan.problem.visits[unit]) if days & (days - 1) else 0):
        days &= days - 1
    day = 0
    while not days >> day & 1:
        day += 1
    return plan.slot_of[unit, day]


@kernel
def _lift(plan: Plan, slot: int) -> None:
    """Take a voyage out of the plan, but not its units out of their other voyages."""
    for position in range(plan.count[slot]):
        plan.served[plan.route[slot, position]] &= ~(1 << plan.problem.slot_day[slot])
    plan.count[slot] = 0
    detach(plan, slot)
    refresh(plan, slot)


@kernel
def _drop(plan: Plan, before: Plan, source: int, slot: int, vessel: int) -> None:
    """Put a voyage of the plan as it was into an empty slot, less the units already served that day."""
    day, count = plan.problem.slot_day[slot], 0
    for position in range(before.count[source]):
        unit = before.route[source, position]
        if not plan.served[unit] >> day & 1:
            plan.route[slot, count], plan.slot_of[unit, day] = unit, slot
            plan.served[unit] |= 1 << day
            count += 1
    plan.count[slot] = count
    if count:
        attach(plan, slot, vessel)
        refresh(plan, slot)


@kernel
def _remove_misfits(plan: Plan, before: Plan) -> None:
    for unit in range(plan.problem.units):
        days = plan.served[unit]
        if days != before.served[unit] and not allows(plan.problem, unit, days):
            plan.unserved += days == 0
            remove_unit(plan, unit)


@kernel
def swap_slots(plan: Plan, before: Plan, random: Random, one: int) -> bool:
    """Move a voyage to another place in the day's queues, trading places with any voyage there."""
    problem = plan.problem
    berth, position = below(random, problem.berths), below(random, problem.loadings)
    other = slot_at(problem, berth, problem.slot_day[one], position)
    if other == one:
        return False
    _lift(plan, one)
    if before.count[other]:
        _lift(plan, other)
        _drop(plan, before, other, one, before.vessel[other])
    _drop(plan, before, one, other, before.vessel[one])
    return True


@kernel
def swap_vessels(plan: Plan, before: Plan, random: Random, slot: int) -> bool:
    """Let two vessels trade the voyages that they begin within some days, from that of `slot` on."""
    problem = plan.problem
    one, other = plan.vessel[slot], below(random, plan.vessels)
    span = 1 + below(random, problem.days)
    if one == other or (span == problem.days and plan.kind[one] == plan.kind[other]):
        return False
    for later in range(span):
        day = (problem.slot_day[slot] + later) % problem.days
        for side in range(2):
            vessel = other if side else one
            if not is_free(before, vessel, day):
                _lift(plan, before.current[vessel, day])
        for side in range(2):
            vessel = other if side else one
            if not is_free(before, vessel, day):
                moved = before.current[vessel, day]
                _drop(plan, before, moved, moved, one + other - vessel)
    return True


@kernel
def shift_days(plan: Plan, before: Plan, random: Random, slot: int) -> bool:
    """Move a voyage by a day, or turn its vessel's whole cycle by any number of days."""
    problem, vessel = plan.problem, plan.vessel[slot]
    whole = uniform(random) < 0.5
    shift = 1 + below(random, problem.days - 1) if whole else 2 * below(random, 2) - 1
    for day in range(problem.days):
        if not is_free(before, vessel, day) and (whole or day == problem.slot_day[slot]):
            _lift(plan, before.current[vessel, day])
    for day in range(problem.days):
        if not is_free(before, vessel, day) and (whole or day == problem.slot_day[slot]):
            new_day = (day + shift) % problem.days
            target = _quiet_slot(plan, random, new_day)
            if target != NONE and is_free(plan, vessel, new_day):
                _drop(plan, before, before.current[vessel, day], target, vessel)
    _remove_misfits(plan, before)
    return True


@kernel
def _quiet_slot(plan: Plan, random: Random, day: int) -> int:
    """An empty slot, by preference at a berth with little work that day; NONE if there is none."""
    problem, best, least = plan.problem, NONE, np.inf
    for berth in range(problem.berths):
        work = plan.ready[slot_at(problem, berth, day, problem.loadings - 1)]
        for position in range(problem.loadings):
            slot = slot_at(problem, berth, day, position)
            if plan.count[slot] == 0:
                key = work + 0.3 * uniform(random)
                if key < least:
                    best, least = slot, key
    return best


@kernel
def ruin(plan: Plan, random: Random, neighbours: Ints2, slot: int) -> bool:
    """Remove a whole voyage's units, or a unit and some of its neighbours or fellows in the voyage."""
    draw = uniform(random)
    unit = plan.route[slot, below(random, plan.count[slot])]
    if draw < 0.15:
        while plan.count[slot]:
            remove_unit(plan, plan.route[slot, 0])
        return True
    remove_unit(plan, unit)
    for _ in range(below(random, 4)):
        rank = int(uniform(random) ** 2 * neighbours.shape[1])
        other = neighbours[unit, rank] if draw < 0.6 else below(random, plan.problem.units)
        remove_unit(plan, other)
    return True
