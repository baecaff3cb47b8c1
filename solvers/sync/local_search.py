"""The four neighbourhoods of Afifi et al. (2016), §2.3.

Each looks for its best move by quick tests on the times as they stand, and makes it. `local_search`
then works out the new schedule, and takes the move back unless it is feasible and better.
"""

import math

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import below
from routerace.solvers.sync.best_insertion import Workspace, best_gap, fill_pool
from routerace.solvers.sync.closure import arc_crosses, gap_crosses, refresh
from routerace.solvers.sync.gaps import can_take, probe
from routerace.solvers.sync.plan import (
    UNROUTED,
    Plan,
    attach,
    copy_plan,
    detach,
    is_below,
    open_window,
    price,
    retime,
)
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem
from routerace.solvers.sync.running import Record
from routerace.solvers.sync.tails import exchange_cost, leg_length, swap_tails

TWO_OPT_STAR, OR_OPT, REPLACEMENT, SINGLE_MOVE = range(4)
LONGEST_SEGMENT = 3


@kernel
def two_opt_star(problem: Problem, plan: Plan, work: Workspace) -> bool:
    """Exchange the tails at the best couple in a random sample of points."""
    count = min(work.sample_size, fill_pool(problem, plan, work, True))
    for index in range(count):  # cutting before a point too lets whole routes change vehicles
        if below(work.random, 2):
            work.pool[index] = plan.step[BACKWARD, work.pool[index]]
    refresh(problem, plan, work.closure)
    least, best_one, best_other = 0.0, -1, -1
    for first in range(count):
        for second in range(first):
            one, other = work.pool[first], work.pool[second]
            crosses = arc_crosses(work.closure, one, plan.step[FORWARD, other])
            if not (crosses or arc_crosses(work.closure, other, plan.step[FORWARD, one])):
                cost = exchange_cost(problem, plan, one, other)
                if cost < least:
                    least, best_one, best_other = cost, one, other
    if least < 0.0:
        swap_tails(problem, plan, work.route, best_one, best_other)
    return least < 0.0


@kernel
def _relocation_fits(problem: Problem, plan: Plan, first: int, last: int, target: int) -> bool:
    """Walk the route as it would be with the points from `first` to `last` after `target`."""
    vehicle = plan.vehicle[first]
    node = problem.points + vehicle
    now = plan.time[FORWARD, node]
    while plan.step[FORWARD, node] >= 0:
        following = plan.step[FORWARD, target if node == last else node]
        if node == target:
            following = first
        elif following == first:
            following = plan.step[FORWARD, last]
        opens, closes = open_window(problem, plan, following)
        now += problem.duration[node] + leg_length(problem, node, following) * problem.pace[vehicle]
        node, now = following, max(now, opens)
        if now > closes + problem.epsilon:
            return False
    return True


@kernel
def or_opt(problem: Problem, plan: Plan, work: Workspace) -> bool:
    """Move the best segment that begins at one of a random sample of points within its route."""
    least, best_first, best_length, best_target = 0.0, -1, 0, -1
    for index in range(min(work.sample_size, fill_pool(problem, plan, work, True))):
        first = last = work.pool[index]
        vehicle, before = plan.vehicle[first], plan.step[BACKWARD, first]
        for length in range(1, LONGEST_SEGMENT + 1):
            after = plan.step[FORWARD, last]
            saved = plan.leg[before] + plan.leg[last] - leg_length(problem, before, after)
            target = problem.points + vehicle
            while plan.step[FORWARD, target] >= 0:
                if target == before:
                    target = after
                    continue
                following = plan.step[FORWARD, target]
                added = leg_length(problem, target, first) + leg_length(problem, last, following)
                cost = problem.guide[vehicle] * (added - plan.leg[target] - saved)
                if cost < least and _relocation_fits(problem, plan, first, last, target):
                    least, best_first, best_length, best_target = cost, first, length, target
                target = following
            if after >= problem.points:
                break
            last = after
    for _ in range(best_length):
        point, best_first = best_first, plan.step[FORWARD, best_first]
        detach(problem, plan, point)
        attach(problem, plan, point, best_target)
        best_target = point
    return best_length > 0


@kernel
def replacement(problem: Problem, plan: Plan, work: Workspace, record: Record) -> bool:
    """Put the unrouted point in the place of the routed one that gains most."""
    count = fill_pool(problem, plan, work, False)
    least, leaving, coming = 0.0, -1, -1
    for point in range(problem.points if count > 0 else 0):
        vehicle, node = plan.vehicle[point], plan.step[BACKWARD, point]
        if vehicle == UNROUTED or record.halted:
            continue
        refresh(problem, plan, work.closure)
        detach(problem, plan, point)
        held = probe(problem, plan, work.gaps, point, node)[0]
        for index in range(count):
            other = work.pool[index]
            has_role = problem.first_vehicle[other] <= vehicle < problem.stop_vehicle[other]
            if has_role and can_take(problem, plan, vehicle, other):
                cost, start = probe(problem, plan, work.gaps, other, node)
                if (
                    start < math.inf
                    and cost - held < least
                    and not gap_crosses(work.closure, plan, other, node)
                ):
                    least, leaving, coming = cost - held, point, other
        attach(problem, plan, point, node)
    if least < 0.0:
        attach(problem, plan, coming, leaving)
        detach(problem, plan, leaving)
    return least < 0.0


@kernel
def single_move(problem: Problem, plan: Plan, work: Workspace, record: Record) -> bool:
    """Move the point that gains most to its best gap in any route."""
    least, mover, target = 0.0, -1, -1
    for point in range(problem.points):
        if plan.vehicle[point] == UNROUTED or record.halted:
            continue
        node = plan.step[BACKWARD, point]
        # The times of its partners, and all lateness, may be due to the point itself.
        afresh = problem.has_lateness or problem.first_tie[point] < problem.first_tie[point + 1]
        detach(problem, plan, point)
        work.closure.fresh = False
        if not afresh or retime(problem, plan):
            held = probe(problem, plan, work.gaps, point, node)[0]
            gap = best_gap(problem, plan, work, point)
            cost = work.gaps.cost[gap] + work.gaps.late_cost[gap] - held if gap >= 0 else 0.0
            if cost < least and work.gaps.after[gap] != node:
                least, mover, target = cost, point, work.gaps.after[gap]
        if afresh:
            copy_plan(work.backup, plan)
        else:
            attach(problem, plan, point, node)
    if least < 0.0:
        detach(problem, plan, mover)
        attach(problem, plan, mover, target)
    return least < 0.0


@kernel
def local_search(problem: Problem, plan: Plan, work: Workspace, record: Record) -> float:
    """Try the neighbourhoods in random order until none improves. Returns the cost with its tie-break."""
    objective, tie_break = price(problem, plan)
    cost, explored = objective + tie_break, 0
    copy_plan(plan, work.backup)
    while explored != 0b1111 and not record.halted:
        choice = below(work.random, 4)
        if explored >> choice & 1:
            continue
        explored |= 1 << choice
        work.closure.fresh = False
        if choice == TWO_OPT_STAR:
            moved = two_opt_star(problem, plan, work)
        elif choice == OR_OPT:
            moved = or_opt(problem, plan, work)
        elif choice == REPLACEMENT:
            moved = replacement(problem, plan, work, record)
        else:
            moved = single_move(problem, plan, work, record)
        if moved and retime(problem, plan):
            objective, tie_break = price(problem, plan)
            if is_below(objective + tie_break, cost):
                cost, explored = objective + tie_break, 0
                copy_plan(plan, work.backup)
        copy_plan(work.backup, plan)
    return cost
