"""The cheapest ways to insert a task in one mode: the set *Options* of Cavalcanti et al. (2019).

The paper goes through every subset of tugs and every position in their routes. The same options come
from a depth-first search over the gaps that the slack times leave, cut off by a bound on the cost.
"""

import math

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Floats, Floats2, Longs, Longs2, Struct
from routerace.solvers.sync.plan import UNROUTED, Plan, copy_plan, empty_plan, lateness
from routerace.solvers.sync.problem import FORWARD, Problem
from routerace.solvers.sync.running import Record
from routerace.solvers.sync.teams import Teams, insert_team

# Teams of dozens have more subsets than any bound can cut.
MAX_STEPS = 1_000_000
OPENS, CLOSES, COST, PUSHED = range(4)


class Options(Struct):
    count: int = 0
    costs: Floats
    """Rising."""
    gaps: Longs2
    """By option: a gap for each point of the team."""
    quota: Longs
    """By class: how many vehicles the mode still needs."""
    ranks: Longs
    partial: Floats2
    """By depth: the shared window, the cost of the gaps, and the most lateness that one of them pushes."""
    trial: Plan


def empty_options(problem: Problem, keep: int) -> Options:
    largest = int(np.diff(problem.first_point).max())
    return Options(
        costs=np.zeros(keep),
        gaps=np.zeros((keep, largest), np.int64),
        quota=np.zeros(problem.vehicle_class.max() + 1, np.int64),
        ranks=np.zeros(largest + 1, np.int64),
        partial=np.zeros((largest + 1, 4)),
        trial=empty_plan(problem),
    )


@kernel
def _keep_option(
    problem: Problem, plan: Plan, teams: Teams, options: Options, visit: int, cost: float
) -> None:
    """Try the team in `teams.trial`, add the lateness that it really causes, and rank it."""
    trial = options.trial
    copy_plan(plan, trial)
    if insert_team(problem, trial, teams, visit, teams.trial) >= 0:
        return
    for point in problem.first_point[: len(problem.first_point) - 1 if problem.has_lateness else 0]:
        if trial.vehicle[point] != UNROUTED:
            cost += lateness(problem, point, trial.time[FORWARD, point])
        if plan.vehicle[point] != UNROUTED:
            cost -= lateness(problem, point, plan.time[FORWARD, point])
    if options.count == len(options.costs) and cost >= options.costs[options.count - 1]:
        return
    options.count = min(options.count + 1, len(options.costs))
    place = options.count - 1
    while place > 0 and options.costs[place - 1] > cost:
        options.costs[place] = options.costs[place - 1]
        for seat in range(options.gaps.shape[1]):
            options.gaps[place, seat] = options.gaps[place - 1, seat]
        place -= 1
    options.costs[place] = cost
    for seat in range(options.gaps.shape[1]):
        options.gaps[place, seat] = teams.trial[seat]


@kernel(inline=True)
def _book(problem: Problem, plan: Plan, teams: Teams, options: Options, gap: int, taken: bool) -> None:
    vehicle = plan.vehicle[teams.gaps.after[gap]]
    teams.taken[vehicle] = taken
    options.quota[problem.vehicle_class[vehicle]] += -1 if taken else 1


@kernel
def find_options(
    problem: Problem, plan: Plan, teams: Teams, options: Options, record: Record, visit: int
) -> None:
    """Fill `options` for the mode in `quota`, from the gaps that `rank_team_gaps` has listed."""
    gaps, ranks, partial, leader = teams.gaps, options.ranks, options.partial, problem.first_point[visit]
    size = problem.first_point[visit + 1] - leader
    options.count, depth, steps, ranks[0] = 0, 0, 0, 0
    partial[0, OPENS], partial[0, CLOSES], partial[0, COST], partial[0, PUSHED] = (
        -math.inf,
        math.inf,
        0.0,
        0.0,
    )
    while depth >= 0:
        rank, steps = ranks[depth], steps + 1
        bound = options.costs[options.count - 1] if options.count == len(options.costs) else math.inf
        spent = rank + size - depth > gaps.count or steps > MAX_STEPS or record.halted
        if (
            spent
            or partial[depth, COST] + partial[depth, PUSHED] + (size - depth) * teams.keys[rank] >= bound
        ):
            depth -= 1
            if depth >= 0:
                _book(problem, plan, teams, options, teams.trial[depth], False)
            continue
        ranks[depth] += 1
        gap = teams.ranking[rank]
        vehicle = plan.vehicle[gaps.after[gap]]
        opens, closes = (
            max(partial[depth, OPENS], gaps.opens[gap]),
            min(partial[depth, CLOSES], gaps.closes[gap]),
        )
        if teams.taken[vehicle] or options.quota[problem.vehicle_class[vehicle]] == 0:
            continue
        cost = partial[depth, COST] + gaps.cost[gap]
        pushed = max(partial[depth, PUSHED], gaps.late_cost[gap] - lateness(problem, leader, gaps.opens[gap]))
        least = cost + (size - depth - 1) * gaps.cost[gap] + pushed + lateness(problem, leader, opens)
        if opens > closes + problem.epsilon or least >= bound:
            continue
        teams.trial[depth] = gap
        if depth + 1 == size:
            _keep_option(problem, plan, teams, options, visit, cost)
        else:
            _book(problem, plan, teams, options, gap, True)
            depth += 1
            ranks[depth], partial[depth, OPENS], partial[depth, CLOSES] = rank + 1, opens, closes
            partial[depth, COST], partial[depth, PUSHED] = cost, pushed
