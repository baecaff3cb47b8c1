"""Which synchronised visits must come before which: the transitive closure of Afifi et al. (2016), §2.1.

A *group* is a set of points that start at one time: a team, or visits linked with no lag.
"""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Longs, Longs2, Struct
from routerace.solvers.sync.plan import Plan
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem

NO_GROUP = -1


class Closure(Struct):
    group: Longs
    """By node."""
    nearest: Longs2
    """By side and node: the last group that a walk from that side's depot has met on reaching the node."""
    reach: Longs2
    """By group: a bit for each group that comes after it."""
    fresh: bool = False
    """Whoever changes the plan clears this."""


def empty_closure(problem: Problem) -> Closure:
    nodes = len(problem.entry)
    group = np.full(nodes, NO_GROUP)
    together = (problem.lag == 0).all(axis=0)
    count = 0
    for origin in problem.tied:
        waiting = [origin] if group[origin] == NO_GROUP else []
        while waiting:
            point = waiting.pop()
            ties = slice(problem.first_tie[point], problem.first_tie[point + 1])
            partners = problem.partner[ties][together[ties]]
            waiting += list(partners[group[partners] == NO_GROUP])
            group[partners] = count
        count += int(group[origin] == count)
    reach = np.zeros((count, count // 64 + 1), np.int64)
    return Closure(group=group, nearest=np.zeros((2, nodes), np.int64), reach=reach)


@kernel
def refresh(problem: Problem, plan: Plan, closure: Closure) -> None:
    """Reduce the routes to their groups and close that graph (Warshall), unless that is done already."""
    if closure.fresh:
        return
    closure.fresh, reach = True, closure.reach
    for group in range(len(reach)):
        for word in range(reach.shape[1]):
            reach[group, word] = 0
    for depot in range(2 * problem.vehicles):
        side, node, met = depot // problem.vehicles, problem.points + depot, NO_GROUP
        while node >= 0:
            group = closure.group[node]
            if group != NO_GROUP:
                if side == FORWARD and met != NO_GROUP:
                    reach[met, group >> 6] |= 1 << (group & 63)
                met = group
            closure.nearest[side, node], node = met, plan.step[side, node]
    for middle in range(len(reach)):
        for group in range(len(reach)):
            if (reach[group, middle >> 6] >> (middle & 63)) & 1:
                for word in range(reach.shape[1]):
                    reach[group, word] |= reach[middle, word]


@kernel(inline=True)
def _leads(closure: Closure, first: int, second: int) -> bool:
    if first == NO_GROUP or second == NO_GROUP:
        return False
    return first == second or (closure.reach[first, second >> 6] >> (second & 63)) & 1 == 1


@kernel(inline=True)
def arc_crosses(closure: Closure, before: int, after: int) -> bool:
    """Whether an arc from one routed node to another would make groups wait for each other."""
    return _leads(closure, closure.nearest[BACKWARD, after], closure.nearest[FORWARD, before])


@kernel
def gap_crosses(closure: Closure, plan: Plan, point: int, node: int) -> bool:
    """The same for an unrouted point put after a node."""
    group, behind = closure.group[point], closure.nearest[BACKWARD, plan.step[FORWARD, node]]
    return _leads(closure, group, closure.nearest[FORWARD, node]) or _leads(closure, behind, group)
