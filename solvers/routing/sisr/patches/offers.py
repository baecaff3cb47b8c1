"""The places for a visit within a patch: one pass over its rows prices them all."""

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import SINGLE_WIDTH
from routerace.solvers.routing.sisr.patches.edits import insert
from routerace.solvers.routing.sisr.patches.state import FAR, LEGS, Patch, lengths_to


@kernel(inline=True)
def price_places(patch: Patch, visit: int) -> float:
    """Fill in the offers, and return the least cost. Overload, overtime and evenness have a price, and windows are kept."""
    now, nodes, offers, weight = patch.now, patch.nodes, patch.offers, patch.weight
    lengths, demand = nodes.lengths[visit], lanes.spread(nodes.demand[visit])
    least, limited, windows = lanes.spread(np.float32(4 * FAR)), patch.scales.limited, patch.scales.windows
    exact_fit, slope = demand * demand * patch.packing, 2 * patch.packing * nodes.demand[visit]
    for first in range(0, LEGS, SINGLE_WIDTH):
        coming = lanes.load(lengths, first)
        going = lengths_to(patch, visit, lanes.load(now.next_east, first), lanes.load(now.next_north, first))
        lack = demand - lanes.load(now.room, first)
        overload, evening = lanes.smaller(lanes.larger(lack, 0.0), demand), exact_fit - lack * slope
        cost = going + (overload * weight + (coming - lanes.load(now.leg, first) + evening))
        if limited:
            time = coming + going + nodes.work[visit] - lanes.larger(lanes.load(now.leg, first), 0.0)
            overtime = lanes.smaller(lanes.larger(time - lanes.load(now.slack, first), 0.0), time)
            cost = cost + overtime * patch.time_weight
        if windows:
            start = lanes.larger(lanes.load(now.leaves, first) + coming, nodes.opens[visit])
            latest = lanes.smaller(
                lanes.load(now.due, first) - nodes.work[visit] - going, nodes.closes[visit]
            )
            cost = lanes.where_less(latest, start, FAR, cost)
        lanes.store(offers.going, first, going)
        least = lanes.smaller(least, lanes.store(offers.cost, first, lanes.tagged(cost, first)))
    return lanes.least(least)


@kernel
def least_in(patch: Patch, period: int, periods: int) -> float:
    """Of the offers in so many periods from one on."""
    least, low = lanes.spread(np.float32(FAR)), np.float32(period * LEGS)
    for first in range(0, LEGS, SINGLE_WIDTH):
        route, cost = lanes.load(patch.now.route, first) - low, lanes.load(patch.offers.cost, first)
        least = lanes.smaller(
            least, lanes.where_less(route, 0.0, FAR, lanes.where_less(route, 1.0 * LEGS * periods, cost, FAR))
        )
    return lanes.least(least)


@kernel
def keep_offers(patch: Patch, wanted: int, periods: int) -> float:
    """Strike out those in all but the wanted periods, and return the least that is left."""
    period, costs = 0, patch.offers.cost
    while period < periods:
        low = period
        while period < periods and not wanted >> period & 1:
            period += 1
        for first in range(0, LEGS if period > low else 0, SINGLE_WIDTH):
            route, cost = lanes.load(patch.now.route, first), lanes.load(costs, first)
            later = lanes.where_less(route, 1.0 * LEGS * period, FAR, cost)
            lanes.store(costs, first, lanes.where_less(route, 1.0 * LEGS * low, cost, later))
        period += 1
    return least_in(patch, 0, periods)


@kernel(inline=True)
def take_offer(patch: Patch, visit: int, priced: int, cost: float) -> None:
    """`priced` is the visit of that client for which the offers were made."""
    node = lanes.tag_of(np.float32(cost))
    insert(patch, visit, node, patch.nodes.lengths[priced, node], patch.offers.going[node])
