"""The ruin step of SISR (Christiaens and Vanden Berghe 2020): strings of points from neighbouring routes."""

import math
from collections.abc import Callable

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, below, uniform
from routerace.solvers.search.strings import choose_string, count_strings
from routerace.solvers.structs import Flags, Longs, Longs2, Struct
from routerace.solvers.sync.plan import UNROUTED, Plan, detach, detach_visit, is_idle, retime
from routerace.solvers.sync.problem import BACKWARD, FORWARD, Problem
from routerace.solvers.sync.tails import exchange_cost, swap_tails

NEIGHBOURS = 100


class Strings(Struct):
    neighbours: Longs2
    """The nearest points to each point, beginning with itself: first the rows for space, then for time."""
    mean_removed: float
    longest: float
    split_rate: float
    time_rate: float
    team_rate: float
    partner_rate: float
    whole_teams: bool = True
    partners: bool = True
    """What goes with a removed point in this ruin."""
    route: Longs
    ruined: Flags
    cuts: Longs
    """The node before each string of the last ruin."""
    cut_count: int = 0


def blank_neighbours(problem: Problem) -> Longs2:
    return np.zeros((2 * problem.points, min(problem.points, NEIGHBOURS)), np.int64)


def find_neighbours(problem: Problem, neighbours: Longs2, in_time: Callable[[], bool]) -> None:
    """Fill the rows, for as long as there is time to use them."""
    count, keep = problem.points, neighbours.shape[1]
    opens, closes = problem.floor[FORWARD, :count], -problem.floor[BACKWARD, :count]
    for first in range(0, count, 128):
        if not in_time():
            return
        rows = np.arange(first, min(count, first + 128))
        space = problem.distance[problem.exit[rows]][:, problem.entry[:count]]
        space[np.isinf(space)] = 0.0  # arcs are mostly forbidden between the halves of a pair
        time = np.abs(opens[rows, None] - opens) + np.abs(closes[rows, None] - closes)
        for offset, apart in ((0, space), (count, time + space * problem.pace.mean())):
            apart[np.arange(len(rows)), rows] = -1.0
            near = np.argpartition(apart, keep - 1, axis=1)[:, :keep]
            order = np.lexsort((near, np.take_along_axis(apart, near, axis=1)))
            neighbours[offset + rows] = np.take_along_axis(near, order, axis=1)


@kernel
def _remove_point(problem: Problem, plan: Plan, strings: Strings, point: int) -> None:
    visit = problem.visit[point]
    if strings.whole_teams:
        detach_visit(problem, plan, visit)
    elif plan.vehicle[point] != UNROUTED:
        detach(problem, plan, point)
    if strings.partners:
        for tie in range(problem.first_tie[point], problem.first_tie[point + 1]):
            if problem.visit[problem.partner[tie]] != visit:
                detach_visit(problem, plan, problem.visit[problem.partner[tie]])


@kernel
def _remove_string(
    problem: Problem, plan: Plan, strings: Strings, random: Random, point: int, longest: float
) -> None:
    """Remove a string that holds `point`. A split string leaves a block in its middle."""
    size, position, node = 0, 0, plan.step[FORWARD, problem.points + plan.vehicle[point]]
    while node < problem.points:
        position = size if node == point else position
        strings.route[size] = node
        size, node = size + 1, plan.step[FORWARD, node]
    first, gap, resume, end = choose_string(random, size, position, longest, strings.split_rate)
    strings.cuts[strings.cut_count] = plan.step[BACKWARD, strings.route[first]]
    strings.cut_count += 1
    for at in range(first, end):
        if not gap <= at < resume:
            _remove_point(problem, plan, strings, strings.route[at])


@kernel
def remove_strings(problem: Problem, plan: Plan, strings: Strings, random: Random) -> None:
    """Remove strings near a random point. The times go stale."""
    used = strings.cut_count = 0
    for vehicle in range(problem.vehicles):
        used += not is_idle(problem, plan, vehicle)
        strings.ruined[vehicle] = False
    longest = min(strings.longest, math.ceil((problem.points - plan.unrouted) / max(1, used)))
    routes = count_strings(random, strings.mean_removed, longest)
    offset = problem.points if uniform(random) < strings.time_rate else 0
    strings.whole_teams = uniform(random) < strings.team_rate
    strings.partners = uniform(random) < strings.partner_rate
    for point in strings.neighbours[offset + below(random, problem.points)]:
        vehicle = plan.vehicle[point]
        if vehicle != UNROUTED and not strings.ruined[vehicle]:
            _remove_string(problem, plan, strings, random, point, longest)
            strings.ruined[vehicle] = True
            routes -= 1
            if routes == 0:
                break


@kernel
def cross_cuts(problem: Problem, plan: Plan, strings: Strings, random: Random) -> bool:
    """Exchange the tails of two ruined routes at their cuts, if any two allow it. False if that fails.

    Strings alone cannot move a long tail, and with tight windows routes differ mostly in their tails.
    """
    chosen, partner, seen = -1, -1, 0
    for index, one in enumerate(strings.cuts[: strings.cut_count]):
        for other in strings.cuts[:index]:
            routed = plan.vehicle[one] != UNROUTED and plan.vehicle[other] != UNROUTED
            if routed and exchange_cost(problem, plan, one, other) < math.inf:
                seen += 1
                if below(random, seen) == 0:
                    chosen, partner = one, other
    return seen == 0 or (swap_tails(problem, plan, strings.route, chosen, partner) and retime(problem, plan))
