"""The state of a search: voyages held in their berth slots, with their times and penalised cost.

A plan always keeps the patterns, the clusters, the most units in a voyage and the most loadings in a day.
It may overload vessels, be late, and leave units unserved; `Penalties` puts a price on each.
"""

import math
from typing import Any

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Floats, Ints, Ints2, Struct
from routerace.solvers.supply.problem import SLACK, Problem, Voyage, Voyages

NONE = -1


class Penalties(Struct):
    cargo: float
    time: float


class Plan(Struct):
    problem: Problem
    penalties: Penalties
    hiring: bool
    """Whether vessels can be added, and cost nothing while idle. If not, the fleet is given and paid for."""
    vessels: int
    """No vessel from this number on is in use."""
    unserved: int
    whole: Ints
    real: Floats
    """All arrays below are views of these two, so that a copy is two tight loops."""
    # By slot. An empty slot has no vessel, infinite spare time, and zero in all else.
    route: Ints2
    count: Ints
    vessel: Ints
    gap: Ints
    """Days until its vessel's next loading day."""
    cargo: Floats
    length: Floats
    service: Floats
    sailing: Floats
    overload: Floats
    loading: Floats
    spare: Floats
    """The latest departure, from the start of its day, that brings the vessel back in time."""
    ready: Floats
    """When its loading ends, from the start of its day."""
    # By berth.
    delay: Floats
    """The lateness of its voyages, and its loading time beyond the limits of the day and of the cycle."""
    # By vessel.
    kind: Ints
    current: Ints2
    """For each day, the slot of the last voyage begun by then, round the cycle; NONE for an idle vessel."""
    # By unit.
    served: Ints
    """The mask of its days, or 0."""
    slot_of: Ints2
    """For each day of `served`."""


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


def voyages_of(plan: Plan) -> Voyages:
    slots = np.flatnonzero(plan.count)
    vessels = plan.vessel[slots]
    routes = (tuple(plan.route[slot, : plan.count[slot]].tolist()) for slot in slots)
    return tuple(map(Voyage, slots.tolist(), vessels.tolist(), plan.kind[vessels].tolist(), routes))


@kernel
def copy_plan(source: Plan, target: Plan) -> None:
    for index in range(len(source.whole)):
        target.whole[index] = source.whole[index]
    for index in range(len(source.real)):
        target.real[index] = source.real[index]
    target.vessels, target.unserved = source.vessels, source.unserved


@kernel(inline=True)
def total(values: Floats) -> float:
    result = 0.0
    for index in range(len(values)):
        result += values[index]
    return result


@kernel
def fleet_cost(plan: Plan) -> float:
    result = 0.0
    for vessel in range(plan.vessels):
        if plan.current[vessel, 0] != NONE:
            result += plan.problem.fixed_cost[plan.kind[vessel]]
    return result


@kernel
def true_cost(plan: Plan) -> float:
    return fleet_cost(plan) + total(plan.sailing)


@kernel
def penalised_cost(plan: Plan) -> float:
    """(3.36) added to (3.1). It is summed afresh each time, so that no rounding error builds up."""
    problem, penalties = plan.problem, plan.penalties
    result = fleet_cost(plan) if plan.hiring else 0.0
    for slot in range(problem.slots):
        result += plan.sailing[slot] + penalties.cargo * plan.overload[slot]
    if plan.unserved:  # dearer than any way of serving a unit
        day = problem.day_price + penalties.time + penalties.cargo * problem.day_price / problem.cargo_price
        result += plan.unserved * 10 * problem.days * day
    return result + penalties.time * total(plan.delay)


@kernel
def is_feasible(plan: Plan) -> bool:
    return plan.unserved == 0 and total(plan.delay) == 0.0 and total(plan.overload) == 0.0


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


@kernel(inline=True)
def days_between(problem: Problem, first: int, second: int) -> int:
    return second - first if second >= first else second - first + problem.days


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


@kernel(inline=True)
def is_free(plan: Plan, vessel: int, day: int) -> bool:
    """Whether a vessel begins no voyage on a day."""
    slot = plan.current[vessel, day]
    return slot == NONE or plan.problem.slot_day[slot] != day


@kernel(inline=True)
def slot_at(problem: Problem, berth: int, day: int, position: int) -> int:
    return (berth * problem.days + day) * problem.loadings + position


@kernel(inline=True)
def has_room(plan: Plan, slot: int, unit: int) -> bool:
    """Whether a slot holds a voyage that the unit may join."""
    problem = plan.problem
    return (
        0 < plan.count[slot] < problem.stops and problem.cluster[plan.route[slot, 0]] == problem.cluster[unit]
    )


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
