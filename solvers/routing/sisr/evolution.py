"""A small population of annealed plans, for a budget that is more than one run can use well."""

import numpy as np

from routerace.solvers.context import Budget
from routerace.solvers.routing.core.packing import heads_of
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.sisr.campaign import Campaign
from routerace.solvers.routing.sisr.runs import Found
from routerace.solvers.search.tally import count_use
from routerace.solvers.structs import Floats2, Ints, Longs

_SHEDDING_SHARE = 0.3
"""The most of a founder's budget that goes to reaching the least fleet anew."""
_EFFORT_OF_AN_EXCHANGE = 20
"""A child tries one for so many iterations a visit that the search has made, so that no step outlasts a short budget."""


def evolve(campaign: Campaign, size: int, founding: float, reserve: float) -> None:
    """Spend all but `reserve` of the budget, and the share `founding` of that on the first members."""
    parameters, whole = campaign.parameters, campaign.left() - reserve
    members = [_Member(campaign, found) for found in _founders(campaign, size, whole * founding)]
    span, spacing = (
        campaign.left() - reserve,
        parameters.spacing * _distances(members).sum() / size / (size - 1),
    )
    while campaign.left() > reserve and (children := _children(campaign, members, reserve)):
        members += [_Member(campaign, child) for child in children]
        members = _survivors(members, size, spacing * (campaign.left() - reserve) / span)


def _founders(campaign: Campaign, size: int, amount: float) -> list[Found]:
    before = campaign.left()
    plans = (
        _least_fleets(campaign, size, amount) if campaign.bench.search.goal.count_vehicles else [None] * size
    )
    budget, heat = (
        campaign.budget(max(0.0, amount - (before - campaign.left())), size),
        (campaign.hot, campaign.cold),
    )
    orders = [campaign.order(budget, heat, plan=plan) for plan in plans]
    if campaign.warm:
        orders[0] = campaign.order(
            budget,
            (campaign.warm_heat(campaign.parameters.run_length), campaign.cold),
            plan=campaign.best.plan,
        )
    return [each.best for each in campaign.carry_out(orders)]


def _least_fleets(campaign: Campaign, size: int, amount: float) -> list[Ints]:
    """Plans with the fewest vehicles. Each that sheds down to them from scratch is in a basin of its own."""
    tries = size - 1 if campaign.bench.problem.has.wide and campaign.best.feasible else 0
    budget, limits = campaign.budget(amount * _SHEDDING_SHARE, size), campaign.bench.problem.route_slots
    orders = [
        campaign.shedding_order(budget, fleet_limit=limits, fleet_floor=campaign.fleet_limit)
        for _ in range(tries)
    ]
    found = [each.best for each in campaign.carry_out(orders)] if orders else []
    plans = [each.plan for each in found if each.rank[0] <= campaign.fleet_limit]
    return [campaign.best.plan] * (size - len(plans)) + plans


def _children(campaign: Campaign, members: list["_Member"], reserve: float) -> list[Found]:
    """One of each member. None once the budget allows them no iteration."""
    parameters, count = campaign.parameters, len(members)
    most = (campaign.iterations_left() - reserve) / count
    if most < 1:
        return []
    budget, heat = (
        Budget(iterations=round(parameters.education / campaign.bench.calibration.worth)),
        (campaign.heat(1 - parameters.reheat), campaign.cold),
    )
    exchanges = min(
        parameters.exchanges, 1 + campaign.iterations // (_EFFORT_OF_AN_EXCHANGE * campaign.bench.visits)
    )
    mates = (np.arange(count) + campaign.random.integers(1, count, count)) % count
    orders = [
        campaign.order(
            budget,
            heat,
            plan=host.found.plan,
            mate=members[mate].found.plan,
            exchanges=round(exchanges ** campaign.random.random()),  # always many would soon make all alike
            most_iterations=most,
        )
        for host, mate in zip(members, mates, strict=True)
    ]
    children = [result.best for result in campaign.carry_out(orders)]
    for child, host, mate in zip(children, members, mates, strict=True):
        count_use(
            campaign.context.counts, "crossover", child.rank < min(host.found.rank, members[mate].found.rank)
        )
    return children


class _Member:
    def __init__(self, campaign: Campaign, found: Found) -> None:
        self.found, self.legs = found, _legs(campaign.bench.problem, found.plan)


def _legs(problem: Problem, plan: Ints) -> Longs:
    """A number for each, whatever its direction and period: plans that differ only in those are alike."""
    heads = heads_of(plan)
    sizes, tour = plan[heads + 2], plan.astype(np.int64)
    tour[heads + 2] = problem.fleet.depot[plan[heads + 1]]
    following = np.roll(tour, -1)
    following[heads + 2 + sizes] = problem.fleet.end[plan[heads + 1]]
    legs = np.minimum(tour, following) * problem.places + np.maximum(tour, following)
    legs = np.sort(np.delete(legs, [heads, heads + 1]))
    repeat = np.arange(len(legs)) - np.searchsorted(legs, legs)
    return legs + repeat * problem.places**2


def _distances(members: list[_Member]) -> Floats2:
    """How many of one plan's legs the other lacks."""
    known, columns = np.unique(np.concatenate([member.legs for member in members]), return_inverse=True)
    has = np.zeros((len(members), len(known)))
    has[np.repeat(np.arange(len(members)), [len(member.legs) for member in members]), columns] = 1
    return has @ (1 - has.T)


def _survivors(members: list[_Member], size: int, spacing: float) -> list[_Member]:
    """The best plans that keep `spacing` apart, and then the most distant (Segura et al. 2016)."""
    members = sorted(members, key=lambda member: member.found.rank)
    distances, nearest, chosen = _distances(members), np.full(len(members), np.inf), []
    for _ in range(size):
        apart = nearest > spacing
        chosen.append(index := int(np.argmax(apart if apart.any() else nearest)))
        nearest = np.minimum(nearest, distances[index])
        nearest[chosen] = -np.inf
    return [members[index] for index in chosen]
