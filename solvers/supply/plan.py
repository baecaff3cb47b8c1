"""The state of a search: voyages held in their berth slots, with their times and penalised cost.

A plan always keeps the patterns, the clusters, the most units in a voyage and the most loadings in a day.
It may overload vessels, be late, and leave units unserved; `Penalties` puts a price on each.
"""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Floats, Ints, Ints2, Struct
from routerace.solvers.supply.problem import Problem, Voyage, Voyages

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


@kernel(inline=True)
def days_between(problem: Problem, first: int, second: int) -> int:
    return second - first if second >= first else second - first + problem.days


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
