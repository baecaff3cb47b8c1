"""Inserting a whole visit where it is cheapest: one gap, or a gap for each of a team, open at one time."""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random
from routerace.solvers.search.sorting import sort_by
from routerace.solvers.structs import Flags, Floats, Ints, Longs, Struct
from routerace.solvers.sync.gaps import Gaps, cheapest_gap, empty_gaps, find_gaps, pushed_lateness
from routerace.solvers.sync.plan import UNROUTED, Plan, detach_visit, insert, lateness, open_window, retime
from routerace.solvers.sync.problem import FORWARD, Problem

# Choices that end in circular waiting are struck out one at a time, this often.
ATTEMPTS = 8
# Once a team is found, so many more starts are tried. Trying all is quadratic in the size of the fleet.
MORE_STARTS = 30


class Teams(Struct):
    gaps: Gaps
    ranking: Ints
    """The gaps by rising cost."""
    keys: Floats
    trial: Longs
    chosen: Longs
    """A gap for each point of the team."""
    taken: Flags
    """By vehicle; all False between calls."""


def empty_teams(problem: Problem, blink: float = 0.0, smooth_fairness: bool = False) -> Teams:
    size = problem.points + problem.vehicles
    return Teams(
        gaps=empty_gaps(problem, blink, smooth_fairness),
        ranking=np.zeros(size, np.int32),
        keys=np.zeros(size),
        trial=np.zeros(problem.points, np.int64),
        chosen=np.zeros(problem.points, np.int64),
        taken=np.zeros(problem.vehicles, bool),
    )


@kernel
def rank_team_gaps(problem: Problem, plan: Plan, teams: Teams, random: Random, visit: int) -> None:
    """List and rank the gaps of the team's last point, whose class is the lowest."""
    gaps = teams.gaps
    gaps.every = True
    find_gaps(problem, plan, gaps, random, problem.first_point[visit + 1] - 1)
    earliest, latest = open_window(problem, plan, problem.first_point[visit])
    for gap in range(gaps.count):  # a visit's links are tied to its first point
        gaps.opens[gap], gaps.closes[gap] = max(gaps.opens[gap], earliest), min(gaps.closes[gap], latest)
        teams.ranking[gap], teams.keys[gap] = gap, gaps.cost[gap]
    sort_by(teams.ranking, teams.keys, gaps.count)


@kernel
def insert_team(problem: Problem, plan: Plan, teams: Teams, visit: int, chosen: Longs) -> int:
    """Put each point in its chosen gap and return -1, or leave the plan be and return the gap that failed."""
    first = problem.first_point[visit]
    for seat in range(problem.first_point[visit + 1] - first):
        if not insert(problem, plan, first + seat, teams.gaps.after[chosen[seat]]):
            detach_visit(problem, plan, visit)
            retime(problem, plan)
            return chosen[seat]
    return -1


@kernel
def _team_at(problem: Problem, plan: Plan, teams: Teams, visit: int, start: float) -> float:
    """Fill `trial` with the cheapest team for one start. As classes nest, going from the top is best."""
    gaps, first = teams.gaps, problem.first_point[visit]
    total, seated = 0.0, 0
    for point in range(first, problem.first_point[visit + 1]):
        least = math.inf
        for rank in range(gaps.count):
            gap = teams.ranking[rank]
            cost, vehicle = gaps.cost[gap], plan.vehicle[gaps.after[gap]]
            if teams.keys[rank] >= least:
                break
            is_open = (gaps.opens[gap] <= start) & (start <= gaps.closes[gap] + problem.epsilon)
            if (
                is_open
                & (not teams.taken[vehicle])
                & (problem.vehicle_class[vehicle] >= problem.level[point])
            ):
                if problem.has_lateness:
                    following = plan.step[FORWARD, gaps.after[gap]]
                    cost += pushed_lateness(problem, plan, following, start + gaps.onward[gap], gaps.caution)
                if cost < least:
                    least, teams.trial[seated] = cost, gap
        total += least
        if least == math.inf:
            break
        teams.taken[plan.vehicle[gaps.after[teams.trial[seated]]]] = True
        seated += 1
    for seat in range(seated):
        teams.taken[plan.vehicle[gaps.after[teams.trial[seat]]]] = False
    return total


@kernel
def _choose_team(problem: Problem, plan: Plan, teams: Teams, visit: int) -> bool:
    """Fill `chosen` with the cheapest team. It starts when its last gap opens, so try each opening."""
    gaps, first = teams.gaps, problem.first_point[visit]
    size = problem.first_point[visit + 1] - first
    least, tried, patience = math.inf, -math.inf, MORE_STARTS
    for rank in range(gaps.count):
        start = gaps.opens[teams.ranking[rank]]
        own = lateness(problem, first, start)
        if start != tried and own + teams.keys[rank] + (size - 1) * teams.keys[0] < least:
            cost, tried = own + _team_at(problem, plan, teams, visit, start), start
            if cost < least:
                least = cost
                for seat in range(size):
                    teams.chosen[seat] = teams.trial[seat]
            patience -= least < math.inf
            if patience < 0:
                break
    return least < math.inf


@kernel
def _insert_point(problem: Problem, plan: Plan, gaps: Gaps, random: Random, point: int) -> bool:
    for attempt in range(ATTEMPTS):
        if attempt < 2:  # the short list serves unless its best gap fails
            gaps.every = attempt == 1
            find_gaps(problem, plan, gaps, random, point)
        gap = cheapest_gap(gaps)
        if gap < 0:
            break
        if insert(problem, plan, point, gaps.after[gap]):
            return True
        gaps.cost[gap] = math.inf
    return False


@kernel(inline=True)
def vacancies(problem: Problem, plan: Plan, visit: int) -> int:
    """How many of a visit's points are unrouted."""
    count = 0
    for point in range(problem.first_point[visit], problem.first_point[visit + 1]):
        count += plan.vehicle[point] == UNROUTED
    return count


@kernel
def insert_cheapest(problem: Problem, plan: Plan, teams: Teams, random: Random, visit: int) -> bool:
    """Route what is missing of a visit. If no place is found, return False and leave all of it unrouted."""
    first, stop = problem.first_point[visit], problem.first_point[visit + 1]
    if stop - first == 1:
        return _insert_point(problem, plan, teams.gaps, random, first)
    if vacancies(problem, plan, visit) < stop - first:
        for point in range(first, stop):
            if plan.vehicle[point] == UNROUTED and not _insert_point(
                problem, plan, teams.gaps, random, point
            ):
                break
        else:
            return True
        detach_visit(problem, plan, visit)
        retime(problem, plan)
    rank_team_gaps(problem, plan, teams, random, visit)
    for _ in range(ATTEMPTS):
        if not _choose_team(problem, plan, teams, visit):
            break
        failed = insert_team(problem, plan, teams, visit, teams.chosen)
        if failed < 0:
            return True
        teams.gaps.cost[failed] = math.inf
    return False
