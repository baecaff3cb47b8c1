"""Changing the links of a patch, and bringing its loads, times and totals into line."""

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import SINGLE_WIDTH
from routerace.solvers.routing.sisr.patches.state import (
    FAR,
    LEGS,
    MOST_REMOVED,
    SEALED,
    Patch,
    length_between,
    travel_from,
)
from routerace.solvers.structs import Singles


@kernel(inline=True)
def link(patch: Patch, node: int, other: int, length: float) -> None:
    now = patch.now
    now.following[node], now.previous[other], now.leg[node] = other, node, length
    now.next_east[node], now.next_north[node] = patch.nodes.east[other], patch.nodes.north[other]


@kernel(inline=True)
def relink(patch: Patch, node: int, other: int) -> None:
    """Give a node a leg to another, in place of the one that it has."""
    now, fixed = patch.now, patch.nodes.fixed
    now.length -= now.leg[node]
    link(patch, node, other, length_between(patch, node, other) - min(fixed[node], fixed[other]))
    now.length += now.leg[node]


@kernel(inline=True)
def add_load(patch: Patch, node: int, load: float) -> None:
    """To the route of a node."""
    now = patch.now
    now.evenness += load * (2 * now.room[node] - load)
    now.overload += _use_up(patch, now.room, node, load)


@kernel(inline=True)
def add_time(patch: Patch, node: int, time: float | np.float32) -> None:
    """To the route of a node."""
    patch.now.overtime += _use_up(patch, patch.now.slack, node, time)


@kernel(inline=True)
def _use_up(patch: Patch, margins: Singles, node: int, amount: float | np.float32) -> float:
    """Of what the route of a node has left. Returns by how much more it exceeds its limit."""
    routes = patch.now.route
    route, margin = routes[node], margins[node]
    for first in range(0, LEGS, SINGLE_WIDTH):
        changed = lanes.where_equal(
            lanes.load(routes, first), route, margin - amount, lanes.load(margins, first)
        )
        lanes.store(margins, first, changed)
    return max(0.0, amount - margin) - max(0.0, -margin)


@kernel
def retime(patch: Patch, node: int) -> None:
    """Pass a change to a node's leg on to the departures after it and the deadlines before it."""
    now, nodes, here = patch.now, patch.nodes, np.uint32(node)
    leaves = now.leaves[here]
    while now.following[here] < LEGS:
        travel, here = travel_from(patch, here), now.following[here]
        leaves = max(leaves + travel, nodes.opens[here]) + nodes.work[here]
        if leaves == now.leaves[here]:
            break
        now.leaves[here] = leaves
    here = now.following[np.uint32(node)]
    due = nodes.closes[here]
    if here < LEGS:
        due = min(due, now.due[here] - (travel_from(patch, here) + nodes.work[here]))
    here = np.uint32(node)
    now.due[here] = due
    while here < patch.heads:
        due = min(nodes.closes[here], due - (travel_from(patch, here) + nodes.work[here]))
        here = now.previous[here]
        if due == now.due[here]:
            break
        now.due[here] = due


@kernel
def take_out(patch: Patch, first: int, most: int) -> None:
    """Remove so many visits from a node on, or all that come before a node that must stay."""
    now, node, load, count = patch.now, np.uint32(first), 0.0, patch.count
    end = min(count + most, MOST_REMOVED)
    if node >= patch.visits or count >= end:
        return
    before, length, work = now.previous[node], 0.0, 0.0
    while node < patch.visits and count < end:
        patch.removed[np.uint32(count)], count = node, count + 1
        load, length = load + patch.nodes.demand[node], length + now.leg[node]
        work += patch.nodes.work[node]
        now.leg[node], node = SEALED, now.following[node]
    patch.count, now.length = count, now.length - length
    add_load(patch, before, -load)
    travel = length + now.leg[before]
    relink(patch, before, int(node))
    if patch.scales.limited:
        add_time(patch, before, travel_from(patch, before) - travel - work)
    if patch.scales.windows:
        retime(patch, before)


@kernel(inline=True)
def insert(patch: Patch, visit: int, node: int, coming: float, going: float) -> None:
    """After a node, by legs of these lengths."""
    now = patch.now
    room = now.room[node] - patch.nodes.demand[visit]
    add_load(patch, node, patch.nodes.demand[visit])
    now.length += coming + going - now.leg[node]
    if patch.scales.limited:
        time = coming + going + patch.nodes.work[visit] - travel_from(patch, node)
        slack = now.slack[node] - time
        add_time(patch, node, time)
        now.slack[visit] = slack
    now.route[visit], now.room[visit] = now.route[node], room
    link(patch, visit, now.following[node], going)
    link(patch, node, visit, coming)
    if patch.scales.windows:
        now.due[visit], now.leaves[visit] = now.due[node], -FAR
        retime(patch, node)


@kernel
def time_from(patch: Patch, first: int) -> float:
    """With no windows, what a route takes from reaching a node on, less the time by which it must end."""
    time, node = 0.0, np.uint32(first)
    while node < LEGS:
        time, node = time + patch.nodes.work[node] + travel_from(patch, node), patch.now.following[node]
    return time - patch.nodes.closes[node]
