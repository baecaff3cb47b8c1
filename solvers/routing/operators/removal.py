"""The six removal operators (section 4.3.7). A client leaves all of its periods at once."""

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.edits import rebuild, strike
from routerace.solvers.routing.core.insertion import removal_saving
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.operators.workspace import Workspace, locate
from routerace.solvers.search.marks import mark
from routerace.solvers.search.random import below, uniform
from routerace.solvers.search.sorting import sort_by
from routerace.solvers.structs import Ints

REMOVALS = ("shaw", "shaw_neighbours", "shaw_load", "acut", "worst", "random")
_ACUT, _WORST, _RANDOM = 3, 4, 5
_SHAW_WEIGHTS = ((0.6, 0.25, 0.1), (1.0, 0.1, 0.0), (0.0, 1.0, 0.0))
"""Of distance, demand and frequency in (4.12)."""


@kernel
def remove(work: Workspace, operator: int) -> None:
    """Algorithm 14. Unserved clients are ranked too; to draw one is to offer it for insertion."""
    problem, random, removal = work.problem, work.random, work.removal
    clients = problem.places - problem.depots
    seed, ranking = problem.depots + below(random, clients), removal.ranking
    if operator < _ACUT:
        ranking = removal.shaw_order[operator, seed]
        if not removal.shaw_known[operator, seed]:
            _rank(work, operator, seed, ranking)
            removal.shaw_known[operator, seed] = True
    elif ranks_anew(operator):
        _rank(work, operator, seed, ranking)
    share = removal.least_removed + uniform(random) * (removal.most_removed - removal.least_removed)
    work.removed_count = min(clients, max(2, int(share * clients + 0.5)))
    for taken in range(work.removed_count):
        draw = uniform(random) if operator == _RANDOM else uniform(random) ** removal.determinism
        index = _take(removal.drawn, taken, int(draw * (clients - taken)))
        work.removed[taken] = problem.depots + index if operator == _RANDOM else ranking[index]
        strike_client(work, work.removed[taken])
    close_gaps(work)


@kernel(inline=True)
def ranks_anew(operator: int) -> bool:
    """Whether a removal's ranking depends on the plan, so that each use sorts all clients."""
    return operator in (_ACUT, _WORST)


@kernel(inline=True)
def _take(drawn: Ints, count: int, index: int) -> int:
    """Add to the first `count` of the positions `drawn` the one that has this index among all others."""
    while count and drawn[count - 1] >= index + count:
        drawn[count] = drawn[count - 1]
        count -= 1
    drawn[count] = index + count
    return index + count


@kernel(inline=True)
def strike_client(work: Workspace, client: int) -> None:
    for period in range(work.problem.periods):
        route = work.plan.route_of[client, period]
        if route != NONE:
            mark(work.touched, route)
            strike(work.plan, route, work.place[client, period])


@kernel
def close_gaps(work: Workspace) -> None:
    for route in work.touched.items[: work.touched.count]:
        rebuild(work.problem, work.plan, route)
        locate(work, route, 1)


@kernel
def _rank(work: Workspace, operator: int, seed: int, ranking: Ints) -> None:
    for index in range(work.problem.places - work.problem.depots):
        client = ranking[index] = work.problem.depots + index
        if operator < _ACUT:
            work.keys[index] = _unlikeness(work, operator, seed, client)
        else:
            work.keys[index] = -_mean_burden(work, operator, client)
    sort_by(ranking, work.keys, work.problem.places - work.problem.depots)


@kernel(inline=True)
def _unlikeness(work: Workspace, operator: int, one: int, other: int) -> float:
    problem = work.problem
    by_distance, by_demand, by_frequency = _SHAW_WEIGHTS[operator]
    return (
        by_distance * distance(problem.network, one, other) / work.removal.longest
        + by_demand * abs(problem.demand[one] - problem.demand[other]) / work.removal.demand_range
        + by_frequency * abs(work.removal.frequency[one] - work.removal.frequency[other]) / problem.periods
    )


@kernel(inline=True)
def _mean_burden(work: Workspace, operator: int, client: int) -> float:
    """Over a client's visits: its route's cost per unit carried (4.13), or what leaving it out saves."""
    plan, burden, visits = work.plan, 0.0, 0
    for period in range(work.problem.periods):
        route = plan.route_of[client, period]
        if route == NONE:
            continue
        visits += 1
        if operator == _WORST:
            burden += removal_saving(work.problem, plan, work.weights, route, work.place[client, period])
        else:
            burden += plan.cost[route] / max(plan.load[route], 1e-9)
    return burden / max(1, visits)
