"""The quick moves of the fleet search, which change the units of one or two voyages and nothing else."""

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, below, uniform
from routerace.solvers.supply.drafts import Draft, adopt_if_within, begin, extend
from routerace.solvers.supply.placing import shortest_detour
from routerace.solvers.supply.plan import Plan
from routerace.solvers.supply.problem import Problem


@kernel(inline=True)
def allows(problem: Problem, unit: int, days: int) -> bool:
    """Whether a mask of days is one of the unit's patterns."""
    found = False
    for index in range(problem.pattern_count[unit]):
        found |= problem.patterns[unit, index] == days
    return found


@kernel(inline=True)
def _random_string(random: Random, count: int, least: int) -> tuple[int, int]:
    """The start and stop of a stretch of a route: mostly one unit, now and then all."""
    draw = uniform(random)
    size = least if draw < 0.2 else 1 if draw < 0.7 else 2 if draw < 0.92 else 3 if draw < 0.98 else count
    size = min(size, count)
    start = below(random, count - size + 1)
    return start, start + size


@kernel(inline=True)
def _cargo_of(plan: Plan, slot: int, start: int, stop: int) -> float:
    cargo = 0.0
    for position in range(start, stop):
        cargo += plan.problem.cargo[plan.route[slot, position]]
    return cargo


@kernel(inline=True)
def _may_move(plan: Plan, slot: int, start: int, stop: int, target: int) -> bool:
    """Whether a string's units keep their patterns in the target slot, and are not there already."""
    problem = plan.problem
    old, new = 1 << problem.slot_day[slot], 1 << problem.slot_day[target]
    for position in range(start, stop if old != new else start):
        unit = plan.route[slot, position]
        if not allows(problem, unit, plan.served[unit] & ~old | new):
            return False
    return True


@kernel(inline=True)
def _overload_change(plan: Plan, slot: int, cargo: float) -> float:
    capacity = plan.problem.capacity[plan.kind[plan.vessel[slot]]]
    return max(0.0, plan.cargo[slot] + cargo - capacity) - plan.overload[slot]


@kernel(inline=True)
def _insert_cheaply(problem: Problem, draft: Draft, row: int, unit: int) -> None:
    position = shortest_detour(problem, draft.route, row, draft.count[row], unit)[1]
    for later in range(draft.count[row], position, -1):
        draft.route[row, later] = draft.route[row, later - 1]
    draft.route[row, position] = unit
    draft.count[row] += 1


@kernel
def exchange(plan: Plan, draft: Draft, random: Random, one: int, other: int, allowance: float) -> bool:
    """Trade a string of one voyage for a string of another, which may be empty and on any day."""
    problem = plan.problem
    start, stop = _random_string(random, plan.count[one], 1)
    first, last = _random_string(random, plan.count[other], 0)
    moved = _cargo_of(plan, one, start, stop) - _cargo_of(plan, other, first, last)
    overload = _overload_change(plan, one, -moved) + _overload_change(plan, other, moved)
    # Most trades fail on cargo alone: few save more than this in sailing and lateness.
    hope = 0.25 * (plan.sailing[one] + plan.sailing[other])
    hope += plan.penalties.time * (
        plan.delay[problem.slot_berth[one]] + plan.delay[problem.slot_berth[other]]
    )
    growth = (stop - start) - (last - first)
    if (
        plan.penalties.cargo * overload > allowance + hope
        or max(plan.count[one] - growth, plan.count[other] + growth) > problem.stops
        or problem.cluster[plan.route[one, 0]] != problem.cluster[plan.route[other, 0]]
        or not (_may_move(plan, one, start, stop, other) and _may_move(plan, other, first, last, one))
    ):
        return False
    begin(draft, one, other)
    extend(draft, 0, plan, one, 0, start)
    extend(draft, 0, plan, one, stop, plan.count[one])
    extend(draft, 1, plan, other, 0, first)
    extend(draft, 1, plan, other, last, plan.count[other])
    for position in range(first, last):
        _insert_cheaply(problem, draft, 0, plan.route[other, position])
    for position in range(start, stop):
        _insert_cheaply(problem, draft, 1, plan.route[one, position])
    return adopt_if_within(plan, draft, allowance)


@kernel
def reorder(plan: Plan, draft: Draft, random: Random, slot: int, allowance: float) -> bool:
    """Reverse a stretch of a voyage, or move its first unit to its end."""
    count = plan.count[slot]
    if count < 3:
        return False
    start = below(random, count - 1)
    stop = start + 2 + below(random, count - start - 1)
    begin(draft, slot, slot)
    extend(draft, 0, plan, slot, 0, count)
    reverse = uniform(random) < 0.5
    for position in range(start, stop):
        source = start + stop - 1 - position if reverse else position + 1 if position + 1 < stop else start
        draft.route[0, position] = plan.route[slot, source]
    return adopt_if_within(plan, draft, allowance)
