"""When voyages are loaded and must leave, and how late that makes a berth."""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.supply.plan import (
    Plan,
    slot_at,
)
from routerace.solvers.supply.problem import SLACK, Problem


@kernel
def berth_delay(plan: Plan, berth: int, record: bool) -> float:
    """Walk through a berth's cycle; if work spills over the cycle's end, walk again from there."""
    problem = plan.problem
    carried = clock = delay = 0.0
    for _ in range(2):
        carried, delay, slot = clock, 0.0, berth * problem.days * problem.loadings
        for _day in range(problem.days):
            for _position in range(problem.loadings):
                at = np.uint64(slot)  # spares the test for a negative index in this, the hottest loop
                clock += plan.loading[at]
                delay += max(0.0, clock - plan.spare[at])
                if record:
                    plan.ready[at] = clock
                slot += 1
            delay += max(0.0, clock - problem.latest)
            clock = max(0.0, clock - 1.0)
        if clock == 0.0:
            break
    # What a second walk carries beyond the first is the loading that does not fit in the cycle.
    delay += max(0.0, clock - carried - SLACK)
    if record:
        plan.delay[berth] = delay
    return delay


@kernel
def delay_change(plan: Plan, slot: int, loading: float, spare: float) -> float:
    """How its berth's delay would change with other times for one slot.

    The change in waiting is followed only until an idle night absorbs it, which is seldom far.
    """
    problem = plan.problem
    shift, day, berth = loading - plan.loading[slot], problem.slot_day[slot], problem.slot_berth[slot]
    change = max(0.0, plan.ready[slot] + shift - spare) - max(0.0, plan.ready[slot] - plan.spare[slot])
    first = slot + 1
    for _ in range(problem.days):
        stop = slot_at(problem, berth, day + 1, 0)
        for behind in range(first, stop):
            late = plan.ready[behind] - plan.spare[behind]
            change += max(0.0, late + shift) - max(0.0, late)
        end = plan.ready[stop - 1]
        change += max(0.0, end + shift - problem.latest) - max(0.0, end - problem.latest)
        shift = max(0.0, end + shift - 1.0) - max(0.0, end - 1.0)
        if shift == 0.0:
            return change
        day = day + 1 if day + 1 < problem.days else 0
        first = slot_at(problem, berth, day, 0)
    before = plan.loading[slot], plan.spare[slot]
    plan.loading[slot], plan.spare[slot] = loading, spare
    change = berth_delay(plan, berth, False) - plan.delay[berth]
    plan.loading[slot], plan.spare[slot] = before
    return change


@kernel(inline=True)
def loading_time(problem: Problem, slot: int, cargo: float) -> float:
    berth = problem.slot_berth[slot]
    return problem.setup[berth] + problem.loading_rate[berth] * cargo


@kernel(inline=True)
def time_allowed(problem: Problem, gap: int) -> float:
    """For a voyage whose vessel loads again after `gap` days."""
    return min(float(gap), problem.longest)


@kernel(inline=True)
def spare_time(problem: Problem, kind: int, gap: int, length: float, service: float) -> float:
    return time_allowed(problem, gap) + SLACK - service - length * problem.pace[kind]
