"""Voyage improvement and pattern improvement (thesis §3.4.5, Algorithm 10)."""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.search.deadline import is_due
from routerace.solvers.search.random import shuffle, uniform
from routerace.solvers.structs import Ints, Struct
from routerace.solvers.supply.drafts import Draft, adopt_if_within, begin, extend, new_draft
from routerace.solvers.supply.edits import remove_unit
from routerace.solvers.supply.operators import Tools
from routerace.solvers.supply.placing import place_unit
from routerace.solvers.supply.plan import Plan, copy_plan, penalised_cost, slot_at
from routerace.solvers.supply.problem import Problem

LONGEST_STRING = 3


class LocalSearch(Struct):
    tools: Tools
    draft: Draft
    backup: Plan
    days: Ints
    cuts: Ints
    """The places in one day's voyages where a string can start, as slot × (stops + 1) + position."""
    patterns_next: bool = False
    failures: int = 0


def new_local_search(problem: Problem, tools: Tools, backup: Plan) -> LocalSearch:
    cuts = np.zeros(problem.units + problem.berths * problem.loadings, np.int32)
    days = np.arange(problem.days, dtype=np.int32)
    return LocalSearch(tools=tools, draft=new_draft(problem), backup=backup, days=days, cuts=cuts)


@kernel(inline=True)
def start(search: LocalSearch) -> None:
    search.patterns_next, search.failures = uniform(search.tools.random) < 0.5, 0


@kernel
def step(plan: Plan, search: LocalSearch) -> bool:
    """One turn of Algorithm 10, which on large plans runs too long for one call. False once it has ended."""
    improved = improve_patterns(plan, search) if search.patterns_next else improve_voyages(plan, search)
    search.patterns_next = not search.patterns_next
    search.failures = 0 if improved else search.failures + 1
    return search.failures < 2


@kernel(inline=True)
def _least_gain(cost: float) -> float:
    """Above rounding errors, which could otherwise keep a search going in circles."""
    return 1e-9 * cost + 1e-300


@kernel
def improve_patterns(plan: Plan, search: LocalSearch) -> bool:
    """PI: take out one unit after another and put it back at its best places, until that gains."""
    tools, count, cost = search.tools, plan.problem.units, penalised_cost(plan)
    for unit in range(count):
        tools.items[unit] = unit
    shuffle(tools.random, tools.items, count)
    copy_plan(plan, search.backup)
    for index in range(count):
        if is_due(tools.deadline):
            break
        remove_unit(plan, tools.items[index])
        place_unit(plan, tools.places, tools.items[index])
        if penalised_cost(plan) < cost - _least_gain(cost):
            return True
        copy_plan(search.backup, plan)
    return False


@kernel
def improve_voyages(plan: Plan, search: LocalSearch) -> bool:
    """VI: swap two strings of up to three units that are served on one day, until that gains."""
    problem, width = plan.problem, plan.problem.stops + 1
    allowance = -_least_gain(penalised_cost(plan))
    shuffle(search.tools.random, search.days, problem.days)
    for day in search.days:
        count = 0
        for berth in range(problem.berths):
            for place in range(problem.loadings):
                slot = slot_at(problem, berth, day, place)
                for position in range(plan.count[slot] + 1 if plan.count[slot] else 0):
                    search.cuts[count] = slot * width + position
                    count += 1
        shuffle(search.tools.random, search.cuts, count)
        for first in range(count):
            if is_due(search.tools.deadline):
                return False
            for second in range(first):
                one, other = search.cuts[first], search.cuts[second]
                cuts = divmod(min(one, other), width), divmod(max(one, other), width)
                if _swap_strings(plan, search.draft, cuts[0], cuts[1], allowance):
                    return True
    return False


@kernel
def _swap_strings(
    plan: Plan, draft: Draft, one: tuple[int, int], other: tuple[int, int], allowance: float
) -> bool:
    """Try all lengths of the strings that start at two (slot, position) cuts, the earlier cut first."""
    problem, (a, i), (b, j) = plan.problem, one, other
    if problem.cluster[plan.route[a, 0]] != problem.cluster[plan.route[b, 0]]:
        return False
    for from_a in range(min(LONGEST_STRING, (j if a == b else plan.count[a]) - i) + 1):
        for from_b in range(from_a == 0, min(LONGEST_STRING, plan.count[b] - j) + 1):
            if (
                a != b
                and max(plan.count[a] + from_b - from_a, plan.count[b] + from_a - from_b) > problem.stops
            ):
                continue
            begin(draft, a, b)
            row = draft.size - 1
            extend(draft, 0, plan, a, 0, i)
            extend(draft, 0, plan, b, j, j + from_b)
            extend(draft, 0, plan, a, i + from_a, j if a == b else plan.count[a])
            extend(draft, row, plan, b, j if a == b else 0, j)
            extend(draft, row, plan, a, i, i + from_a)
            extend(draft, row, plan, b, j + from_b, plan.count[b])
            if adopt_if_within(plan, draft, allowance):
                return True
    return False
