"""One long annealing run, in rounds: each cuts the plan into regions, which are annealed on their own."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from routerace.solvers.routing.core.packing import heads_of
from routerace.solvers.routing.core.scales import distances_to
from routerace.solvers.routing.sisr.campaign import Campaign
from routerace.solvers.routing.sisr.runs import Found
from routerace.solvers.structs import Ints

_LEAST_ROUTES = 3
"""Of a region, on average, even if a replica then has none."""


@dataclass(frozen=True)
class Region:
    plan: Ints
    clients: Ints
    counts: Ints


def count_regions(campaign: Campaign) -> int:
    """Equally many for each replica, if that can be."""
    bench, parameters = campaign.bench, campaign.parameters
    problem = bench.problem
    if (
        problem.periods > 1
        or len(problem.stock)
        or bench.search.goal.count_vehicles
        or problem.has.ties
        or problem.has.balance
    ):
        return 1  # these tie all routes together
    routes, replicas = len(heads_of(bench.first.last)), parameters.replicas
    wanted = min(math.ceil(len(bench.clients) / parameters.region_size), routes // parameters.region_routes)
    if bench.calibration.is_local:
        wanted = 1
    return max(1, min(replicas * max(1, math.ceil(wanted / replicas)), routes // _LEAST_ROUTES))


def cool_in_regions(campaign: Campaign, plan: Ints, count: int, rounds: int) -> None:
    """Spend the rest of the budget."""
    whole = campaign.left()
    for number in range(rounds):
        if (left := campaign.left()) <= 0:
            break
        regions, amount = divide(campaign, plan, count), left / (rounds - number)
        first, last = (1 - rest / whole for rest in (left, left - amount))
        budget, heat = (
            campaign.budget(min(amount, campaign.left()), len(regions)),
            (campaign.heat(first), campaign.heat(last)),
        )
        order = functools.partial(campaign.order, budget, heat, regions=len(regions))
        results = campaign.carry_out(
            [order(plan=region.plan, region=region.clients, counts=region.counts) for region in regions]
        )
        plan, bests = np.concatenate([each.last for each in results]), [each.best for each in results]
        if all(best.feasible for best in bests):
            rank = sum(best.rank[0] for best in bests), math.fsum(best.rank[1] for best in bests)
            campaign.offer(Found(np.concatenate([best.plan for best in bests]), rank))


def divide(campaign: Campaign, plan: Ints, count: int) -> list[Region]:
    """At most `count` regions. Whole routes, unserved clients and spare vehicles each go to just one."""
    problem, heads = campaign.bench.problem, heads_of(plan)
    sizes = plan[heads + 2]
    route_at = np.repeat(np.arange(len(heads)), sizes + 3)
    is_client = (np.arange(len(plan)) - heads[route_at] >= 3) & (plan >= problem.depots)
    # A group is a route, or an unserved request.
    group_of = np.full(problem.places, -1)
    lead = problem.requests.lead
    group_of[lead[plan[is_client]]] = route_at[is_client]
    clients = campaign.bench.clients
    unserved = clients[group_of[clients] < 0]
    group_of[unserved] = len(heads) + np.arange(len(unserved))
    group_of = group_of[lead]
    parts = _bisect(campaign, clients, group_of, count)
    kinds = problem.fleet.kind[plan[heads + 1]]
    spare = problem.fleet.count - np.bincount(kinds, minlength=len(problem.fleet.count))
    shares = campaign.random.multinomial(spare % len(parts), np.full(len(parts), 1 / len(parts))).T
    regions = []
    for members, share in zip(parts, shares + spare // len(parts), strict=True):
        routes = np.isin(np.arange(len(heads)), group_of[members])
        counts = share + np.bincount(kinds[routes], minlength=len(spare))
        regions.append(Region(plan[routes[route_at]], members, counts))
    return regions


def _bisect(campaign: Campaign, clients: Ints, group_of: Ints, count: int) -> list[Ints]:
    """Cut by which of two random clients a group lies nearer to, which needs no coordinates."""
    groups, index, sizes = np.unique(group_of[clients], return_inverse=True, return_counts=True)
    if count == 1 or len(groups) == 1:
        return [clients]
    problem = campaign.bench.problem
    one, other = (
        distances_to(problem, clients, np.full_like(clients, pole))
        for pole in campaign.random.choice(clients, 2, replace=False)
    )
    order = np.argsort(np.bincount(index, one - other) / sizes, kind="stable")
    cut = int(np.argmin(abs(sizes[order].cumsum()[:-1] - len(clients) * (count // 2) / count)))
    near = np.isin(index, order[: cut + 1])
    return _bisect(campaign, clients[near], group_of, count // 2) + _bisect(
        campaign, clients[~near], group_of, count - count // 2
    )
