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
)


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
    now, routes, rooms = patch.now, patch.now.route, patch.now.room
    route, room = routes[node], rooms[node]
    now.overload += max(0.0, load - room) - max(0.0, -room)
    now.evenness += load * (2 * room - load)
    for first in range(0, LEGS, SINGLE_WIDTH):
        changed = lanes.where_equal(lanes.load(routes, first), route, room - load, lanes.load(rooms, first))
        lanes.store(rooms, first, changed)


@kernel
def retime(patch: Patch, node: int) -> None:
    """Pass a change to a node's leg on to the departures after it and the deadlines before it."""
    now, nodes, no_time = patch.now, patch.nodes, np.float32(0)  # which a sealed or empty leg takes
    here = np.uint32(node)
    leaves = now.leaves[here]
    while now.following[here] < LEGS:
        travel, here = max(now.leg[here], no_time), now.following[here]
        leaves = max(leaves + travel, nodes.opens[here]) + nodes.work[here]
        if leaves == now.leaves[here]:
            break
        now.leaves[here] = leaves
    here = now.following[np.uint32(node)]
    due = nodes.closes[here]
    if here < LEGS:
        due = min(due, now.due[here] - (max(now.leg[here], no_time) + nodes.work[here]))
    here = np.uint32(node)
    now.due[here] = due
    while here < patch.heads:
        due = min(nodes.closes[here], due - (max(now.leg[here], no_time) + nodes.work[here]))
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
    before, length = now.previous[node], 0.0
    while node < patch.visits and count < end:
        patch.removed[np.uint32(count)], count = node, count + 1
        load, length = load + patch.nodes.demand[node], length + now.leg[node]
        now.leg[node], node = SEALED, now.following[node]
    patch.count, now.length = count, now.length - length
    add_load(patch, before, -load)
    relink(patch, before, int(node))
    if patch.scales.timed:
        retime(patch, before)


@kernel(inline=True)
def insert(patch: Patch, visit: int, node: int, coming: float, going: float) -> None:
    """After a node, by legs of these lengths."""
    now = patch.now
    room = now.room[node] - patch.nodes.demand[visit]
    add_load(patch, node, patch.nodes.demand[visit])
    now.length += coming + going - now.leg[node]
    now.route[visit], now.room[visit] = now.route[node], room
    link(patch, visit, now.following[node], going)
    link(patch, node, visit, coming)
    if patch.scales.timed:
        now.due[visit], now.leaves[visit] = now.due[node], -FAR
        retime(patch, node)
