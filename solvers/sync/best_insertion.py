"""BestInsertion of Afifi et al. (2016), §2.1, with the priorities of §2.2, and the workspace of SA-ILS."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, shuffle
from routerace.solvers.structs import Ints, Longs, Struct
from routerace.solvers.sync.closure import NO_GROUP, Closure, empty_closure, gap_crosses, refresh
from routerace.solvers.sync.gaps import Gaps, cheapest_gap, empty_gaps, find_gaps
from routerace.solvers.sync.plan import UNROUTED, Plan, empty_plan, insert
from routerace.solvers.sync.problem import Problem
from routerace.solvers.sync.running import Record


class Workspace(Struct):
    random: Random
    gaps: Gaps
    closure: Closure
    backup: Plan
    priority: Longs
    """By point: how often it could not be inserted."""
    pool: Ints
    pooled: int = 0
    route: Longs
    sample_size: int


def empty_workspace(problem: Problem, random: Random, sample_size: int, blink: float) -> Workspace:
    return Workspace(
        random=random,
        gaps=empty_gaps(problem, blink),
        closure=empty_closure(problem),
        backup=empty_plan(problem),
        priority=np.zeros(problem.points, np.int64),
        pool=np.zeros(problem.points, np.int32),
        route=np.zeros(problem.points + 2, np.int64),
        sample_size=sample_size,
    )


@kernel
def fill_pool(problem: Problem, plan: Plan, work: Workspace, routed: bool) -> int:
    """Put the routed or the unrouted points in the pool, in random order, and count them."""
    work.pooled = 0
    for point in range(problem.points):
        if (plan.vehicle[point] != UNROUTED) == routed:
            work.pool[work.pooled] = point
            work.pooled += 1
    shuffle(work.random, work.pool, work.pooled)
    return work.pooled


@kernel
def best_gap(problem: Problem, plan: Plan, work: Workspace, point: int) -> int:
    """The cheapest gap of a point that causes no cross synchronisation, or -1."""
    gaps = work.gaps
    gaps.every = problem.first_tie[point] < problem.first_tie[point + 1]
    find_gaps(problem, plan, gaps, work.random, point)
    if work.closure.group[point] != NO_GROUP:
        refresh(problem, plan, work.closure)
        for gap in range(gaps.count):
            if gap_crosses(work.closure, plan, point, gaps.after[gap]):
                gaps.cost[gap] = math.inf
    return cheapest_gap(gaps)


@kernel
def _place(problem: Problem, plan: Plan, work: Workspace, point: int) -> bool:
    """Links with a lag are not in the closure, so a gap can still fail; the next is then tried."""
    gap = best_gap(problem, plan, work, point)
    while gap >= 0 and not insert(problem, plan, point, work.gaps.after[gap]):
        work.gaps.cost[gap] = math.inf
        gap = cheapest_gap(work.gaps)
    work.closure.fresh = False
    return gap >= 0


@kernel
def best_insertion(problem: Problem, plan: Plan, work: Workspace, record: Record) -> None:
    """Again and again make the cheapest insertion among the unrouted points of the highest priority."""
    pool, gaps, count = work.pool, work.gaps, fill_pool(problem, plan, work, False)
    work.closure.fresh = False
    while count > 0 and not record.halted:
        highest = 0
        for point in pool[:count]:
            highest = max(highest, work.priority[point])
        chosen, least = -1, math.inf
        for index in range(count):
            if work.priority[pool[index]] == highest and not record.halted:
                gap = best_gap(problem, plan, work, pool[index])
                cost = gaps.cost[gap] + gaps.late_cost[gap] if gap >= 0 else -math.inf  # settle it at once
                if cost < least:
                    chosen, least = index, cost
        if chosen >= 0:
            if not _place(problem, plan, work, pool[chosen]):
                work.priority[pool[chosen]] += 1
            count -= 1
            pool[chosen] = pool[count]
