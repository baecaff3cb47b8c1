"""Building and changing a plan, such that its times and costs stay true."""

import math
from typing import Any

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Ints2
from routerace.solvers.supply.plan import NONE, Penalties, Plan, days_between, is_free
from routerace.solvers.supply.problem import Problem, Voyages
from routerace.solvers.supply.timing import berth_delay, loading_time, spare_time


def new_plan(
    problem: Problem, penalties: Penalties, voyages: Voyages = (), fleet: tuple[int, ...] | None = None
) -> Plan:
    """A plan with the given voyages. `fleet` fixes the vessels, by listing the type of each."""
    slots, days = problem.slots, problem.days
    vessels = min(slots, int(problem.visits.sum())) if fleet is None else len(fleet)
    whole, integers = _views(
        np.int32,
        {"route": (slots, problem.stops), "count": (slots,), "vessel": (slots,), "gap": (slots,)}
        | {"kind": (vessels,), "current": (vessels, days)}
        | {"served": (problem.units,), "slot_of": (problem.units, days)},
    )
    by_slot = ("cargo", "length", "service", "sailing", "overload", "loading", "spare", "ready")
    real, reals = _views(np.float64, dict.fromkeys(by_slot, (slots,)) | {"delay": (problem.berths,)})
    plan = Plan(problem=problem, penalties=penalties, whole=whole, real=real, **integers, **reals)
    plan.hiring, plan.unserved = fleet is None, problem.units
    plan.vessel[:], plan.current[:], plan.spare[:] = NONE, NONE, math.inf
    if fleet is not None:
        plan.kind[:], plan.vessels = fleet, len(fleet)
    for slot, vessel, kind, units in voyages:
        plan.kind[vessel] = kind
        attach(plan, slot, vessel)
        for position, unit in enumerate(units):
            add_visit(plan, unit, slot, position)
    return plan


def _views(kind: type, shapes: dict[str, tuple[int, ...]]) -> tuple[Any, dict[str, Any]]:
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    block: Any = np.zeros(ends[-1], kind)
    parts = zip(shapes.items(), np.split(block, ends[:-1]), strict=True)
    return block, {name: part.reshape(shape) for (name, shape), part in parts}


@kernel(inline=True)
def measure(problem: Problem, routes: Ints2, row: int, count: int) -> tuple[float, float, float]:
    """The cargo, length and service time of a route."""
    cargo = length = service = 0.0
    here = problem.units
    for position in range(count):
        unit = routes[row, position]
        cargo += problem.cargo[unit]
        service += problem.service[unit]
        length += problem.distance[here, unit]
        here = unit
    return cargo, length + problem.distance[here, problem.units], service


@kernel
def refresh(plan: Plan, slot: int) -> None:
    """Work out all that follows from a slot's route, vessel and gap."""
    problem = plan.problem
    cargo, length, service = measure(problem, plan.route, slot, plan.count[slot])
    plan.cargo[slot], plan.length[slot], plan.service[slot] = cargo, length, service
    if plan.vessel[slot] == NONE:
        plan.sailing[slot] = plan.overload[slot] = plan.loading[slot] = 0.0
        plan.spare[slot] = math.inf
    else:
        kind = plan.kind[plan.vessel[slot]]
        plan.sailing[slot] = problem.distance_cost[kind] * length
        plan.overload[slot] = max(0.0, cargo - problem.capacity[kind])
        plan.loading[slot] = loading_time(problem, slot, cargo)
        plan.spare[slot] = spare_time(problem, kind, plan.gap[slot], length, service)
    berth_delay(plan, problem.slot_berth[slot], True)


@kernel
def attach(plan: Plan, slot: int, vessel: int) -> None:
    """Give a slot to a vessel that begins no other voyage that day. The caller refreshes the slot."""
    problem = plan.problem
    day, gap = problem.slot_day[slot], problem.days
    before = plan.current[vessel, day]
    if before != NONE:
        since = days_between(problem, problem.slot_day[before], day)
        gap, plan.gap[before] = plan.gap[before] - since, since
        refresh(plan, before)
    plan.vessel[slot], plan.gap[slot] = vessel, gap
    plan.vessels = max(plan.vessels, vessel + 1)
    for later in range(day, day + gap):
        plan.current[vessel, later if later < problem.days else later - problem.days] = slot


@kernel
def detach(plan: Plan, slot: int) -> None:
    """Take a slot from its vessel. The caller refreshes the slot."""
    problem, vessel = plan.problem, plan.vessel[slot]
    before = plan.current[vessel, days_between(problem, 1, problem.slot_day[slot])]
    if before == slot:
        before = NONE
    else:
        plan.gap[before] += plan.gap[slot]
        refresh(plan, before)
    for day in range(problem.days):
        if plan.current[vessel, day] == slot:
            plan.current[vessel, day] = before
    plan.vessel[slot], plan.gap[slot] = NONE, 0
    while plan.hiring and plan.vessels > 0 and plan.current[plan.vessels - 1, 0] == NONE:
        plan.vessels -= 1


@kernel
def set_kind(plan: Plan, vessel: int, kind: int) -> None:
    plan.kind[vessel] = kind
    for day in range(plan.problem.days):
        if not is_free(plan, vessel, day):
            refresh(plan, plan.current[vessel, day])


@kernel
def add_visit(plan: Plan, unit: int, slot: int, position: int) -> None:
    """Put a unit in a slot that has a vessel."""
    for later in range(plan.count[slot], position, -1):
        plan.route[slot, later] = plan.route[slot, later - 1]
    plan.route[slot, position] = unit
    plan.count[slot] += 1
    day = plan.problem.slot_day[slot]
    plan.unserved -= plan.served[unit] == 0
    plan.served[unit] |= 1 << day
    plan.slot_of[unit, day] = slot
    refresh(plan, slot)


@kernel
def remove_unit(plan: Plan, unit: int) -> None:
    """Remove all visits to a unit, if it has any, and the voyages that this leaves empty."""
    for day in range(plan.problem.days):
        if plan.served[unit] >> day & 1:
            slot, kept = plan.slot_of[unit, day], 0
            for position in range(plan.count[slot]):
                if plan.route[slot, position] != unit:
                    plan.route[slot, kept] = plan.route[slot, position]
                    kept += 1
            plan.count[slot] = kept
            if kept == 0:
                detach(plan, slot)
            refresh(plan, slot)
    plan.unserved += plan.served[unit] != 0
    plan.served[unit] = 0
