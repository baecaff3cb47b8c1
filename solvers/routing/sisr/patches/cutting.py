"""Cutting a patch out of a plan, and putting its routes back."""

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import SINGLE_WIDTH
from routerace.solvers.routing.core.activities import NONE
from routerace.solvers.routing.core.edits import rebuild
from routerace.solvers.routing.core.plan import assign, free_slot, position, violates
from routerace.solvers.routing.core.pricing import TIME
from routerace.solvers.routing.core.segments import DURATION, EARLIEST, LATEST, join, visit
from routerace.solvers.routing.sisr.ledger import within_fleet_limit
from routerace.solvers.routing.sisr.patches.edits import link, relink, retime, time_from
from routerace.solvers.routing.sisr.patches.state import FAR, LEGS, SEALED, Patch, copy_links, lengths_to
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.marks import clear, mark
from routerace.solvers.search.random import below, uniform
from routerace.solvers.structs import Indices

_ALONG = 5
"""Each near client brings fewer than so many of those before it, and of those after it."""


@kernel
def cut_patch(search: Search, patch: Patch, seed: int) -> None:
    """Of the clients near the seed, and an empty route if a vehicle is to spare."""
    problem, plan, now, nodes = search.problem, search.plan, patch.now, patch.nodes
    legs, end = _choose_members(search, patch, seed)
    patch.visits, patch.heads, patch.legs = 0, legs - patch.routes.count, legs - patch.routes.count
    for node in range(LEGS):
        now.leg[node], now.route[node] = SEALED, NONE
    now.overload = now.overtime = 0.0
    for route in patch.routes.items[: patch.routes.count]:
        nodes.vehicle[patch.legs], nodes.period[patch.legs] = plan.vehicle[route], plan.period[route]
        end = _add_route(search, patch, route, end, seed)
    if patch.routes.count:
        vehicle, period, route = (
            nodes.vehicle[patch.heads],
            below(patch.random, problem.periods),
            free_slot(plan),
        )
        for _ in range(problem.periods - 1):  # on to one that has a vehicle left
            period = (period + (plan.used[period, 0] >= problem.fleet.count[0])) % problem.periods
        spare = plan.used[period, 0] < problem.fleet.count[0] and within_fleet_limit(search, period, vehicle)
        if spare and route != NONE:
            plan.stops[route, 0] = plan.stops[route, 1] = problem.fleet.depot[vehicle]
            plan.legs[route, 0], nodes.vehicle[patch.legs], nodes.period[patch.legs] = 0.0, vehicle, period
            _add_route(search, patch, route, end, seed)
    for node in range(patch.visits):
        for first in range(0, LEGS, SINGLE_WIDTH):
            east, north = lanes.load(nodes.east, first), lanes.load(nodes.north, first)
            lanes.store(nodes.lengths[node], first, lengths_to(patch, node, east, north))
    clear(patch.members)
    clear(patch.routes)
    now.length, now.evenness, patch.has_moved = 0.0, 0.0, False
    copy_links(patch, now, patch.accepted)


@kernel(inline=True)
def _choose_members(search: Search, patch: Patch, seed: int) -> tuple[int, int]:
    """Mark as many as there is room for, and their routes. Returns how many legs and visits they make."""
    problem, plan, members = search.problem, search.plan, patch.members
    along, period, legs, visits = below(patch.random, _ALONG), below(patch.random, problem.periods), 0, 0
    for near in problem.neighbours[seed]:
        for _ in range(problem.periods):
            period = (period + 1) % problem.periods
            if plan.route_of[near, period] != NONE:
                break
        route = plan.route_of[near, period]
        if route == NONE or members.has[near]:
            continue
        place = position(plan, route, near)
        for client in plan.stops[route, max(1, place - along) : min(plan.size[route], place + along) + 1]:
            if members.has[client]:
                continue
            legs_more, visits_more = _needs(search, patch, client)
            if legs + legs_more >= LEGS:
                return legs, visits
            legs, visits, patch.node_of[client] = legs + legs_more, visits + visits_more, NONE
            mark(members, client)
            for its_route in plan.route_of[client]:
                if its_route != NONE:
                    mark(patch.routes, its_route)
    return legs, visits


@kernel(inline=True)
def _needs(search: Search, patch: Patch, client: int) -> tuple[int, int]:
    """The legs and the visits that one more member adds. A new row of members needs a head, or else two ends."""
    plan, members, legs, visits = search.plan, patch.members.has, 0, 0
    for route in plan.route_of[client]:
        if route != NONE:
            place = position(plan, route, client)
            rows = 1 - int(members[plan.stops[route, place - 1]]) - int(members[plan.stops[route, place + 1]])
            legs, visits = legs + 1 + 2 * rows - int(not patch.routes.has[route]), visits + 1
    return legs, visits


@kernel
def _add_route(search: Search, patch: Patch, route: int, end: int, seed: int) -> int:
    """Make the nodes of a route, numbering its ends from `end`. Returns the number of the next one.

    Where that makes no difference the route may be turned round, so that tails are swapped in both directions.
    """
    plan, now, nodes, members = search.plan, patch.now, patch.nodes, patch.members.has
    stops, size, head = plan.stops[route], plan.size[route], patch.legs
    step = -1 if not search.problem.windows and uniform(patch.random) < 0.5 else 1
    first, finish = (0, size + 1) if step > 0 else (size + 1, 0)
    patch.legs, node, load = head + 1, NONE, 0.0
    while node < LEGS:
        before, last, member = node, first, members[stops[first]]
        while size and not member and last != finish and not members[stops[last + step]]:
            last += step
        if member:
            node, patch.visits = patch.visits, patch.visits + 1
            _join_ring(patch, node, stops[first])
        elif before == NONE or last == finish:
            node = head if before == NONE else LEGS + head
        else:
            node, end = end, end + 2
        load += _describe(search, patch, node, head, (route, first, last), seed)
        if before != NONE:
            relink(patch, before, node)
        if not member and node < patch.heads:
            _describe(search, patch, node + 1, head, (route, last, first), seed)
            nodes.partner[node], nodes.partner[node + 1] = node + 1, node
            link(patch, node, node + 1, SEALED)
            node += 1
            nodes.demand[node], nodes.opens[node], nodes.closes[node], nodes.work[node] = 0, -FAR, FAR, 0
        first = last + step
    node, room = head, np.floor(patch.scales.capacity + 1e-6) - load
    now.overload += max(0.0, -room)
    now.leaves[head] = nodes.opens[head] + nodes.work[head]
    slack = -nodes.opens[head] - time_from(patch, head) if patch.scales.limited else 0.0
    if not plan.violations[TIME, route]:  # rounding must not make a route that fits look too long
        slack = max(0.0, slack)
    now.overtime += max(0.0, -slack)
    while node < LEGS:
        now.route[node], now.due[node] = head + LEGS * nodes.period[head], -FAR
        now.room[node], now.slack[node] = room, slack
        before, node = node, int(now.following[node])
        nodes.followed_by[before], now.leaves[node] = node, -FAR
    if patch.scales.windows:
        retime(patch, before)
        retime(patch, head)
    return end


@kernel(inline=True)
def _join_ring(patch: Patch, node: int, client: int) -> None:
    partner, other = patch.nodes.partner, patch.node_of[client]
    if other == NONE:
        partner[node], patch.node_of[client] = node, node
    else:
        partner[node], partner[other] = partner[other], node


@kernel
def _describe(
    search: Search, patch: Patch, node: int, head: int, stretch: tuple[int, int, int], seed: int
) -> float:
    """Let a node stand for a stretch, which is a route and its first and last position. Returns the load."""
    problem, fleet, nodes, scales = search.problem, search.problem.fleet, patch.nodes, patch.scales
    route, first, last = stretch
    stops, points, outer = search.plan.stops[route], problem.network.points, node >= patch.heads
    stop, low, high, load = stops[last if node == head else first], min(first, last), max(first, last), 0.0
    nodes.east[node] = (points[stop, 0] - points[seed, 0]) * scales.length
    nodes.north[node] = (points[stop, 1] - points[seed, 1]) * scales.length
    nodes.route[node], nodes.first[node], nodes.last[node] = stretch
    nodes.stop[node], nodes.depot_distance[node] = (
        stops[0] if outer else stop,
        search.placing.depot_distance[stop],
    )
    nodes.fixed[node] = np.rint(fleet.fixed_cost[0] * scales.cost) if outer and first == last else 0.0
    for at in range(low, high + 1):  # rounded down, so that no route that fits looks overloaded
        load += np.floor(problem.demand[stops[at]] * scales.load + 1e-6)
    nodes.demand[node] = load
    if scales.windows or scales.limited:
        timing, vehicle = visit(problem, 0, stops[low]), nodes.vehicle[head]
        for at in range(low, high):
            timing = join(
                timing, search.plan.legs[route, at] * fleet.pace[0], visit(problem, 0, stops[at + 1])
            )
        latest = timing[LATEST]
        if node >= LEGS:
            latest = min(latest, min(fleet.closing[vehicle], fleet.max_duration[vehicle]) - timing[DURATION])
        nodes.opens[node] = np.rint((timing[EARLIEST] - scales.origin) * scales.time)
        nodes.closes[node] = np.rint(min((latest - scales.origin) * scales.time, FAR))
        nodes.work[node] = np.rint(timing[DURATION] * scales.time)
    return load


@kernel
def put_back(search: Search, patch: Patch, following: Indices, loose: bool) -> bool:
    """Change the plan's routes to those that these links make.

    Returns whether the plan may keep them: if the patch is not `loose`, only if they are feasible. Its rounding can
    mislead it, and the plan's figures decide.
    """
    problem, plan, nodes, allowed = search.problem, search.plan, patch.nodes, True
    for head in range(patch.heads, patch.legs):
        node, route = head, nodes.route[head]
        while node < LEGS and following[node] == nodes.followed_by[node]:
            node = int(following[node])
        if node < LEGS:
            mark(search.touched, route)
            for stop in plan.stops[route, 1 : plan.size[route] + 1]:
                plan.route_of[stop, plan.period[route]] = NONE
    for head in range(patch.heads, patch.legs):
        route = nodes.route[head]
        if search.touched.has[route]:
            assign(problem, plan, route, nodes.vehicle[head], nodes.period[head])
            allowed &= _write_stops(search, patch, following, head)
            rebuild(problem, plan, route)
            allowed &= loose or not violates(plan, route)
    return allowed


@kernel(inline=True)
def _write_stops(search: Search, patch: Patch, following: Indices, head: int) -> bool:
    """Returns whether the route has room for all."""
    plan, accepted, nodes, room = search.plan, search.accepted, patch.nodes, search.problem.route_room
    route, size, node = nodes.route[head], 0, head
    while True:
        source, step = nodes.route[node], 1 if nodes.first[node] <= nodes.last[node] else -1
        for at in range(nodes.first[node], nodes.last[node] + step, step):
            if 0 < at <= accepted.size[source]:
                size += 1
                plan.stops[route, min(size, room)] = accepted.stops[source, at]
        if node >= LEGS:
            plan.size[route] = min(size, room)
            return size <= room
        node = int(following[nodes.partner[node] if patch.visits <= node < patch.heads else node])
