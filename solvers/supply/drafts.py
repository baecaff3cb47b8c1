"""Trying new routes for one or two voyages, which keep their slots and vessels."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Floats, Ints, Ints2, Struct
from routerace.solvers.supply.edits import detach, measure, refresh
from routerace.solvers.supply.plan import Plan
from routerace.solvers.supply.problem import Problem
from routerace.solvers.supply.timing import berth_delay, delay_change, loading_time, spare_time


class Draft(Struct):
    """The caller sees to it that the routes keep patterns, clusters and the most units in a voyage."""

    size: int = 0
    slot: Ints
    route: Ints2
    count: Ints
    loading: Floats
    spare: Floats


def new_draft(problem: Problem) -> Draft:
    return Draft(
        slot=np.zeros(2, np.int32),
        route=np.zeros((2, problem.stops), np.int32),
        count=np.zeros(2, np.int32),
        loading=np.zeros(2),
        spare=np.zeros(2),
    )


@kernel(inline=True)
def begin(draft: Draft, first: int, second: int) -> None:
    """Start empty routes for two slots, or for one if they are the same."""
    draft.size = 1 if first == second else 2
    draft.slot[0], draft.slot[1] = first, second
    draft.count[0] = draft.count[1] = 0


@kernel(inline=True)
def extend(draft: Draft, row: int, plan: Plan, slot: int, start: int, stop: int) -> None:
    """Append a stretch of one of the plan's routes."""
    for position in range(start, stop):
        draft.route[row, draft.count[row]] = plan.route[slot, position]
        draft.count[row] += 1


@kernel
def adopt_if_within(plan: Plan, draft: Draft, allowance: float) -> bool:
    """Adopt the draft if it raises the cost by less than `allowance`.

    The days that an emptied voyage gives back to the voyage before it are not counted as a gain.
    """
    problem, penalties = plan.problem, plan.penalties
    one, other = problem.slot_berth[draft.slot[0]], problem.slot_berth[draft.slot[1]]
    delay = plan.delay[one] + (plan.delay[other] if other != one else 0.0)
    rise = late = 0.0  # `late` is with no waiting at all
    for row in range(draft.size):
        slot = draft.slot[row]
        kind = plan.kind[plan.vessel[slot]]
        cargo, length, service = measure(problem, draft.route, row, draft.count[row])
        rise += problem.distance_cost[kind] * length - plan.sailing[slot]
        rise += penalties.cargo * (max(0.0, cargo - problem.capacity[kind]) - plan.overload[slot])
        if draft.count[row] == 0:
            draft.loading[row], draft.spare[row] = 0.0, math.inf
            if plan.hiring and plan.gap[slot] == problem.days:
                rise -= problem.fixed_cost[kind]
        else:
            draft.loading[row] = loading_time(problem, slot, cargo)
            draft.spare[row] = spare_time(problem, kind, plan.gap[slot], length, service)
            late += max(0.0, draft.loading[row] - draft.spare[row])
    if rise + penalties.time * (late - delay) >= allowance:
        return False
    if draft.size == 2 and one == other:
        _swap_times(plan, draft)
        rise += penalties.time * (berth_delay(plan, one, False) - delay)
        _swap_times(plan, draft)
    else:
        for row in range(draft.size):
            slot = draft.slot[row]
            rise += penalties.time * delay_change(plan, slot, draft.loading[row], draft.spare[row])
    if rise >= allowance:
        return False
    _adopt(plan, draft)
    return True


@kernel(inline=True)
def _swap_times(plan: Plan, draft: Draft) -> None:
    for row in range(draft.size):
        slot = draft.slot[row]
        plan.loading[slot], draft.loading[row] = draft.loading[row], plan.loading[slot]
        plan.spare[slot], draft.spare[row] = draft.spare[row], plan.spare[slot]


@kernel
def _adopt(plan: Plan, draft: Draft) -> None:
    for row in range(draft.size):
        slot = draft.slot[row]
        for position in range(plan.count[slot]):
            plan.served[plan.route[slot, position]] &= ~(1 << plan.problem.slot_day[slot])
    for row in range(draft.size):
        slot = draft.slot[row]
        day = plan.problem.slot_day[slot]
        plan.count[slot] = draft.count[row]
        for position in range(draft.count[row]):
            unit = plan.route[slot, position] = draft.route[row, position]
            plan.served[unit] |= 1 << day
            plan.slot_of[unit, day] = slot
        if draft.count[row] == 0:
            detach(plan, slot)
        refresh(plan, slot)
