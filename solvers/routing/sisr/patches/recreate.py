"""Recreate within a patch: each visit takes its cheapest place, or pushes out a smaller one."""

import math

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import SINGLE_WIDTH
from routerace.solvers.routing.sisr.patches.edits import take_out
from routerace.solvers.routing.sisr.patches.offers import keep_offers, least_in, price_places, take_offer
from routerace.solvers.routing.sisr.patches.state import (
    FAR,
    LEGS,
    MOST_REMOVED,
    SEALED,
    Patch,
    is_out,
    penalised_length,
    period_of,
)
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.random import uniform

_EJECTIONS = 2
"""The most in one iteration."""
_OPENING_SHARE = 0.2
"""Of `opening_rate`."""


@kernel(inline=True)
def recreate_patch(search: Search, patch: Patch, limit: float) -> bool:
    """Gives up, and returns False, as soon as the penalised length must end above `limit`."""
    now, index, most = patch.now, 0, min(MOST_REMOVED, patch.count + _EJECTIONS)
    periods = search.problem.periods
    _order(patch)
    fresh = (
        uniform(patch.random) < _OPENING_SHARE * search.settings.opening_rate
        and now.following[patch.legs - 1] >= LEGS
    )
    while index < patch.count:
        visit, index = patch.queue[np.uint32(index)], index + 1
        left = limit - penalised_length(patch, now) + 0.5  # as the tags blur the costs
        if periods > 1 and not is_out(patch, visit):
            continue
        least = price_places(patch, visit)
        held, wanted, alone = _periods_of(search, patch, visit) if periods > 1 else (0, 1, True)
        if not alone:
            if _revisit(search, patch, visit, held, wanted, left):
                continue
            return False
        if wanted + 1 != 1 << periods:
            least = keep_offers(patch, wanted, periods)
        if fresh:
            least, fresh = patch.offers.cost[patch.legs - 1], False
        if least <= left:
            take_offer(patch, visit, visit, least)
        elif patch.count >= most or not _eject(patch, visit, left):
            return False
    return penalised_length(patch, now) <= limit


@kernel(inline=True)
def _order(patch: Patch) -> None:
    """Queue the removed at random, by demand, near first or far first, at odds of 8:4:1:`far_odds`; or by a window."""
    nodes, random, keys = patch.nodes, patch.random, patch.keys
    timeless = 13 + patch.policy.far_odds
    rule, row, sign = uniform(random) * (timeless + 10 * patch.scales.windows), nodes.demand, -1.0
    if rule < 8:
        sign = 0.0
    elif 12 <= rule < timeless:
        row, sign = nodes.depot_distance, 1.0 if rule < 13 else -1.0
    elif rule >= timeless:
        row, sign = (nodes.opens, 1.0) if rule < timeless + 5 else (nodes.closes, -1.0)
    for index in range(patch.count):
        chance = uniform(random)
        keys[index] = sign * row[patch.removed[index]] * (1 + 1e-3 * chance) + chance + 1
    # Tags make the keys distinct. Counting those below each then sorts with no branch to mispredict.
    low = lanes.only_first(lanes.tagged(lanes.load(keys, 0), 0), patch.count)
    high = lanes.tagged(lanes.load(keys, SINGLE_WIDTH), SINGLE_WIDTH)
    high = lanes.only_first(high, patch.count - SINGLE_WIDTH)
    lanes.store(keys, 0, low)
    lanes.store(keys, SINGLE_WIDTH, high)
    for index in range(patch.count):
        rank = lanes.count_less(low, keys[index]) + lanes.count_less(high, keys[index])
        patch.queue[rank] = patch.removed[index]


@kernel(inline=True)
def _periods_of(search: Search, patch: Patch, visit: int) -> tuple[int, int, bool]:
    """Those in which a visit's client is visited, and those in which it could be too. And whether no other is out."""
    problem, partner, client = search.problem, patch.nodes.partner, patch.nodes.stop[visit]
    other, held, wanted, alone = partner[visit], 0, 0, True
    while other != visit:
        alone &= not is_out(patch, other)
        held |= 0 if is_out(patch, other) else 1 << period_of(patch, other)
        other = partner[other]
    for pattern in problem.patterns[problem.first_pattern[client] : problem.first_pattern[client + 1]]:
        wanted |= pattern if pattern & held == held else 0
    return held, wanted & ~held, alone


@kernel
def _revisit(search: Search, patch: Patch, visit: int, held: int, wanted: int, left: float) -> bool:
    """Put back all of a client's visits that are out, on the cheapest pattern that holds the others."""
    problem, partner, least = search.problem, patch.nodes.partner, patch.offers.least
    client, other = patch.nodes.stop[visit], visit
    patterns = problem.patterns[problem.first_pattern[client] : problem.first_pattern[client + 1]]
    for period in range(problem.periods):
        least[period] = least_in(patch, period, 1) if wanted >> period & 1 else 0.0
    chosen, cheapest = 0, math.inf
    for pattern in patterns:
        cost = 0.0 if pattern & held == held else math.inf
        for period in range(problem.periods):
            cost += least[period] * (pattern >> period & 1)
        if cost < cheapest:
            chosen, cheapest = pattern & ~held, cost
    if cheapest > left:
        return False
    for period in range(problem.periods):
        if chosen >> period & 1:
            while not is_out(patch, other):
                other = partner[other]
            take_offer(patch, other, visit, least[period])
    return True


@kernel
def _eject(patch: Patch, visit: int, left: float) -> bool:
    """Give a visit its shortest detour, if only the load is in the way, and queue a smaller one of that route.

    That is the nearest which makes room, and for which another route has room.
    """
    now, nodes, lengths = patch.now, patch.nodes, patch.nodes.lengths[visit]
    shortest, lack = lanes.spread(np.float32(4 * FAR)), lanes.spread(np.float32(0))
    for first in range(0, LEGS, SINGLE_WIDTH):
        detour = (
            lanes.load(lengths, first) + lanes.load(patch.offers.going, first) - lanes.load(now.leg, first)
        )
        allowed = lanes.where_less(lanes.load(patch.offers.cost, first), FAR / 2, detour, FAR)
        shortest = lanes.smaller(shortest, lanes.tagged(allowed, first))
        lacks = lanes.only_first(lanes.load(now.room, first) * -1.0, patch.visits - first)
        lack = lanes.smaller(lack, lanes.where_less(detour, FAR / 2, lacks, 0.0))
    detour_taken = lanes.least(shortest)
    node = lanes.tag_of(detour_taken)
    if detour_taken > left or nodes.demand[visit] <= now.room[node]:
        return False
    smallest, too_large = (
        nodes.demand[visit] - now.room[node],
        min(nodes.demand[visit], 0.5 - lanes.least(lack)),
    )
    nearest = lanes.spread(np.float32(4 * FAR))
    for first in range(0, LEGS, SINGLE_WIDTH):
        demand = lanes.load(nodes.demand, first)
        near = lanes.where_equal(
            lanes.load(now.route, first), now.route[node], lanes.load(lengths, first), FAR
        )
        near = lanes.where_less(demand, smallest, FAR, lanes.where_less(demand, too_large, near, FAR))
        near = lanes.where_less(lanes.load(now.leg, first), SEALED / 2, FAR, near)
        nearest = lanes.smaller(
            nearest, lanes.only_first(lanes.tagged(near + 1.0, first), patch.visits - first)
        )
    ejected = lanes.least(nearest)
    if ejected > FAR / 2:
        return False
    take_offer(patch, visit, visit, detour_taken)
    patch.queue[patch.count] = lanes.tag_of(ejected)
    take_out(patch, lanes.tag_of(ejected), 1)
    return True
