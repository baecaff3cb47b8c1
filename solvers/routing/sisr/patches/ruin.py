"""Ruin within a patch: strings from the routes near one visit, whose gaps are now and then joined crosswise."""

import numpy as np

from routerace.solvers import lanes
from routerace.solvers.jit import kernel
from routerace.solvers.lanes import SINGLE_WIDTH
from routerace.solvers.routing.sisr.patches.edits import (
    add_load,
    add_time,
    relink,
    retime,
    take_out,
    time_from,
)
from routerace.solvers.routing.sisr.patches.state import (
    FAR,
    LEGS,
    Patch,
    is_out,
    is_within_limits,
    length_between,
    period_of,
    travel_from,
)
from routerace.solvers.routing.sisr.state import Search
from routerace.solvers.search.random import below, uniform

_STRING_SHARE = 0.7
"""Of `max_string` or a shorter mean route. A patch takes shorter strings than the whole plan, from more routes."""
_MOST_KEPT = 20
_SWAPPING_RATE, _LONGEST_SWAP = 0.4, 2.5
"""The new legs may be so many times as long as those across the gaps."""
_ONE_PERIOD_RATE, _REPATTERNING_RATE = 0.35, 0.8
_STAYING_RATE, _DRAWS_FOR_EXCESS = 0.7, 12


@kernel(inline=True)
def ruin_patch(search: Search, patch: Patch) -> None:
    random, now, settings = patch.random, patch.now, search.settings
    longest = _STRING_SHARE * min(settings.max_string, search.ledger.mean_route)
    further = max(0.0, 2 * settings.removed / (1 + _STRING_SHARE * settings.max_string) - 1)
    strings = int(patch.policy.fewest_strings + uniform(random) * further)
    anchor, periodic = _first_anchor(patch), search.problem.periods > 1
    _note_nearness(patch, anchor, periodic and uniform(random) < _ONE_PERIOD_RATE)
    patch.count = gap = other_gap = 0
    for string in range(strings):
        route = now.route[anchor]
        other_gap, gap = gap, _remove_string(patch, anchor, longest, settings.split_rate)
        other_gap = other_gap if string else gap
        nearest = _nearest_beyond(patch, route)
        if nearest > FAR / 2:
            break
        anchor = lanes.tag_of(nearest)
    if other_gap != gap and uniform(random) < _SWAPPING_RATE:
        _swap_tails(patch, gap, other_gap)
    if periodic and uniform(random) < _REPATTERNING_RATE:
        _take_out_other_visits(search, patch)


@kernel(inline=True)
def _first_anchor(patch: Patch) -> int:
    """A visit on a route over its limits; or mostly one that the last iteration took out, if that changed something; or any."""
    random, now = patch.random, patch.now
    for _ in range(0 if is_within_limits(now) else _DRAWS_FOR_EXCESS):
        visit = below(random, patch.visits)
        if min(now.room[visit], now.slack[visit]) < 0:
            return visit
    if patch.has_moved and uniform(random) < _STAYING_RATE:
        return int(patch.removed[0])
    return below(random, patch.visits)


@kernel(inline=True)
def _note_nearness(patch: Patch, seed: int, its_period_only: bool) -> None:
    lengths, low = patch.nodes.lengths[seed], np.float32(period_of(patch, seed) * LEGS)
    for first in range(0, LEGS, SINGLE_WIDTH):
        near = lanes.only_first(lanes.tagged(lanes.load(lengths, first) + 1.0, first), patch.visits - first)
        if its_period_only:
            route = lanes.load(patch.now.route, first) - low
            near = lanes.where_less(route, 0.0, FAR, lanes.where_less(route, 1.0 * LEGS, near, FAR))
        lanes.store(patch.nearness, first, near)


@kernel(inline=True)
def _nearest_beyond(patch: Patch, route: float) -> float:
    """Strike off the visits of a route, and return the nearness of the nearest that is left."""
    least, routes, nearness = lanes.spread(np.float32(FAR)), patch.now.route, patch.nearness
    for first in range(0, LEGS, SINGLE_WIDTH):
        left = lanes.where_equal(lanes.load(routes, first), route, FAR, lanes.load(nearness, first))
        least = lanes.smaller(least, lanes.store(nearness, first, left))
    return lanes.least(least)


@kernel(inline=True)
def _remove_string(patch: Patch, anchor: int, longest: float, split_rate: float) -> int:
    """One that spans the anchor, and may keep a block in its middle. Returns the node before it."""
    random, now, visits = patch.random, patch.now, patch.visits
    taken, kept = int(uniform(random) * longest) + 1, 0
    if taken > 1 and uniform(random) < split_rate:
        kept = 1 + int(uniform(random) * uniform(random) * _MOST_KEPT)
    first, span = np.uint32(anchor), 1
    for _ in range(below(random, taken + kept)):
        ahead = now.following[first]
        first = ahead if ahead < visits else first
    for _ in range(taken + kept - 1):
        back = now.previous[first]
        first, span = back if back < visits else first, span + (back < visits)
    before = now.previous[first]
    leading = 1 + below(random, taken - 1) if kept else taken
    take_out(patch, int(first), leading)
    if kept:
        node = now.following[before]
        for _ in range(max(1, min(kept, span - taken))):
            node = now.following[node] if node < visits else node
        take_out(patch, node, taken - leading)
    return before


@kernel
def _swap_tails(patch: Patch, one: int, other: int) -> None:
    """Let each node be followed by what follows the other, if that keeps the limits and adds little."""
    now = patch.now
    ours, theirs = now.following[one], now.following[other]
    there, back = length_between(patch, one, theirs), length_between(patch, other, ours)
    if there + back > (now.leg[one] + now.leg[other]) * _LONGEST_SWAP:
        return
    late = patch.scales.windows and (
        now.leaves[one] + there > now.due[other] or now.leaves[other] + back > now.due[one]
    )
    if late or period_of(patch, one) != period_of(patch, other):
        return
    (our_load, our_depot), (their_load, their_depot) = _rest(patch, ours), _rest(patch, theirs)
    gain = their_load - our_load
    if our_depot != their_depot or gain > now.room[one] or -gain > now.room[other]:
        return
    if patch.scales.limited:
        longer = time_from(patch, theirs) - time_from(patch, ours)
        our_time = there + longer - travel_from(patch, one)
        their_time = back - longer - travel_from(patch, other)
        if our_time > now.slack[one] or their_time > now.slack[other]:
            return
        add_time(patch, one, our_time)
        add_time(patch, other, their_time)
    for node, start in ((one, theirs), (other, ours)):
        relink(patch, node, start)
        while start < LEGS:
            now.route[start], now.slack[start] = now.route[node], now.slack[node]
            start = now.following[start]
    for node, load in ((one, gain), (other, -gain)):
        add_load(patch, node, load)
        if patch.scales.windows:
            retime(patch, node)


@kernel(inline=True)
def _rest(patch: Patch, first: int) -> tuple[float, int]:
    """The load from a node on, and the depot at which its route ends."""
    load, node = 0.0, np.uint32(first)
    while node < LEGS:
        load, node = load + patch.nodes.demand[node], patch.now.following[node]
    return load + patch.nodes.demand[node], patch.nodes.stop[node]


@kernel
def _take_out_other_visits(search: Search, patch: Patch) -> None:
    """Of the clients that have lost one, and are then free to choose any pattern."""
    first_pattern, nodes = search.problem.first_pattern, patch.nodes
    for visit in patch.removed[: patch.count]:
        other, client = nodes.partner[visit], nodes.stop[visit]
        while other != visit and first_pattern[client + 1] - first_pattern[client] > 1:
            if not is_out(patch, other):
                take_out(patch, other, 1)
            other = nodes.partner[other]
