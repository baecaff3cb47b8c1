"""The distance between solutions (section 4.3.4), and survival by biased fitness (section 4.3.5)."""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.search.sorting import sort_by
from routerace.solvers.structs import Flags, Floats, Floats2, Ints, Ints2, Struct

_BLOCK = 64
"""Each plan is compared with so many others at once."""


class Yardstick(Struct):
    """How a plan's *traits* are laid out in one row of numbers, and the scratch space to compare two.

    The row holds the number of edges and the edges; and for each client, where the problem has a choice of
    them, its pattern and its visits by each vehicle type and from each depot.
    """

    problem: Problem
    edge_room: int
    kinds: int
    """Zero if there is only one, as for `homes`."""
    homes: int
    width: int
    edge_notes: Ints
    """By edge; zero between calls."""
    holders: Ints2
    """How often each plan of a block drives an edge, in the row that its note names. The first row stays zero."""
    shared: Ints


def yardstick(problem: Problem) -> Yardstick:
    clients = problem.places - problem.depots
    first, masks = (
        problem.first_pattern[problem.depots : -1],
        np.bitwise_count(problem.patterns.astype(np.uint32)),
    )
    visits = int(np.maximum.reduceat(masks, first).sum(dtype=np.int64))
    edge_room = visits + (visits if problem.trips else min(visits, problem.route_slots))
    kinds, homes = (count * (count > 1) for count in (len(problem.fleet.count), problem.depots))
    width = 1 + edge_room + clients * ((problem.periods > 1) + kinds + homes)
    return Yardstick(
        problem=problem,
        edge_room=edge_room,
        kinds=kinds,
        homes=homes,
        width=width,
        edge_notes=np.zeros(problem.places**2, np.int32),
        holders=np.zeros((1 + min(problem.places**2, _BLOCK * edge_room), _BLOCK), np.int32),
        shared=np.zeros(_BLOCK, np.int32),
    )


def traits_of(stick: Yardstick, flat: Ints) -> Ints:
    traits = np.zeros(stick.width, np.int32)
    _describe(stick, flat, traits)
    return traits


@kernel
def _describe(stick: Yardstick, flat: Ints, traits: Ints) -> None:
    """The low six bits of an edge say how often the plan has driven it before."""
    problem, at, periodic = stick.problem, 0, stick.problem.periods > 1
    while at < len(flat):
        period, vehicle, size = flat[at], flat[at + 1], flat[at + 2]
        home = last = problem.fleet.depot[vehicle]
        for place in range(size + 1):
            stop = flat[at + 3 + place] if place < size else home
            edge = (
                min(last, stop) * problem.places + max(last, stop)
                if problem.network.symmetric
                else last * problem.places + stop
            )
            traits[0] += 1
            traits[traits[0]] = edge << 6 | min(stick.edge_notes[edge], 63)
            stick.edge_notes[edge] += 1
            last = stop
            if stop >= problem.depots:
                own = 1 + stick.edge_room + (stop - problem.depots) * (periodic + stick.kinds + stick.homes)
                if periodic:
                    traits[own] |= 1 << period
                if stick.kinds:
                    traits[own + periodic + problem.fleet.kind[vehicle]] += 1
                if stick.homes:
                    traits[own + periodic + stick.kinds + home] += 1
        at += 3 + size
    for edge in traits[1 : 1 + traits[0]]:
        stick.edge_notes[edge >> 6] = 0


@kernel
def measure(stick: Yardstick, traits: Ints2, distances: Floats2, known: int) -> None:
    """Fill in the distances (4.7) between all plans, where those among the first `known` are there."""
    parts = 1 + (stick.problem.periods > 1) + (stick.kinds > 0) + (stick.homes > 0)
    for first in range(known, len(traits), _BLOCK):
        block = traits[first : first + _BLOCK]
        _note_edges(stick, block, 1)
        for other in range(first + len(block)):
            _count_shared(stick, traits[other], len(block))
            for one in range(max(first, other + 1), first + len(block)):
                edges = traits[one, 0] + traits[other, 0]
                apart = 1 - 2 * stick.shared[one - first] / edges if edges else 0.0
                if parts > 1:
                    apart += _assignments_apart(stick, traits[one], traits[other])
                distances[one, other] = distances[other, one] = apart / parts
            distances[other, other] = np.inf
        _note_edges(stick, block, -1)
        for row in block:
            for edge in row[1 : 1 + row[0]]:
                stick.edge_notes[edge >> 6] = 0


@kernel
def _note_edges(stick: Yardstick, block: Ints2, change: int) -> None:
    rows = 0
    for plan in range(len(block)):
        for edge in block[plan, 1 : 1 + block[plan, 0]]:
            if stick.edge_notes[edge >> 6] == 0:
                rows += 1
                stick.edge_notes[edge >> 6] = rows
            stick.holders[stick.edge_notes[edge >> 6], plan] += change


@kernel(inline=True)
def _count_shared(stick: Yardstick, traits: Ints, plans: int) -> None:
    """With each plan of the block: what Algorithm 13 counts by merging two sorted lists."""
    shared = stick.shared
    for plan in range(plans):
        shared[plan] = 0
    for edge in traits[1 : 1 + traits[0]]:
        held, before = stick.holders[stick.edge_notes[np.uint32(edge >> 6)]], np.int32(edge & 63)
        for plan in range(plans):
            shared[plan] += held[plan] > before


@kernel(inline=True)
def _assignments_apart(stick: Yardstick, one: Ints, other: Ints) -> float:
    """The sum of (4.8), (4.9) and (4.10)."""
    periodic, clients = stick.problem.periods > 1, stick.problem.places - stick.problem.depots
    start, apart, patterns = 1 + stick.edge_room, 0.0, 0
    if stick.kinds + stick.homes == 0:
        for at in range(clients):
            patterns += one[start + at] != other[start + at]
        return patterns / clients
    for at in range(start, stick.width, periodic + stick.kinds + stick.homes):
        differ = visits = 0
        for each in range(at + periodic, at + periodic + stick.kinds + stick.homes):
            differ, visits = differ + abs(one[each] - other[each]), visits + one[each] + other[each]
        patterns += periodic and one[at] != other[at]
        apart += differ * ((stick.kinds > 0) + (stick.homes > 0)) / max(1, visits)
    return (apart + patterns) / clients


class Standing(Struct):
    """The plans of a population, as they are ranked and thinned out."""

    distances: Floats2
    nearest: Ints2
    """For each plan, the others from nearest to farthest."""
    by_cost: Ints
    by_diversity: Ints
    alive: Flags
    reach: Ints
    """How far into `nearest` a plan's closest living ones go."""
    spread: Floats
    """The sum of its distances to them."""
    keys: Floats
    scores: Floats


def standing(distances: Floats2, costs: Floats) -> Standing:
    count = len(costs)
    # The index in the low bits breaks ties alike on every processor.
    keys = np.ascontiguousarray(distances).view(np.int64) >> 16 << 16 | np.arange(count)
    return Standing(
        distances=distances,
        nearest=np.sort(keys, axis=1) & 0xFFFF,
        by_cost=np.argsort(costs, kind="stable").astype(np.int32),
        by_diversity=np.arange(count, dtype=np.int32),
        alive=np.ones(count, bool),
        reach=np.zeros(count, np.int32),
        spread=np.zeros(count),
        keys=np.zeros(count),
        scores=np.zeros(count),
    )


@kernel
def thin_out(ranks: Standing, survivors: int, elite: int, close: int) -> None:
    """Drop clones, and then the plans of worst biased score (4.11). Leaves the scores of those that live."""
    alive, living = ranks.alive, len(ranks.alive)
    for rank in range(len(alive) - 1, 0, -1):
        for better in ranks.by_cost[:rank]:
            if living > survivors and ranks.distances[ranks.by_cost[rank], better] < 1e-12:
                alive[ranks.by_cost[rank]], living = False, living - 1
                break
    for plan in range(len(alive)):
        for _ in range(close):
            _widen(ranks, plan)
    while True:
        worst = _score(ranks, living, elite)
        if living <= survivors:
            return
        alive[worst], living = False, living - 1
        for plan in range(len(alive)):
            if alive[plan] and _is_among_closest(ranks, plan, worst):
                ranks.spread[plan] -= ranks.distances[worst, plan]
                _widen(ranks, plan)


@kernel(inline=True)
def _is_among_closest(ranks: Standing, plan: int, other: int) -> bool:
    farthest = ranks.nearest[plan, ranks.reach[plan] - 1]
    gap = ranks.distances[other, plan] - ranks.distances[plan, farthest]
    return other <= farthest if abs(gap) < 1e-11 else gap < 0


@kernel(inline=True)
def _widen(ranks: Standing, plan: int) -> None:
    """Count the next living plan among the closest, if there is one."""
    while ranks.reach[plan] < len(ranks.alive) - 1:
        other = ranks.nearest[plan, ranks.reach[plan]]
        ranks.reach[plan] += 1
        if ranks.alive[other]:
            ranks.spread[plan] += ranks.distances[plan, other]
            return


@kernel
def _score(ranks: Standing, living: int, elite: int) -> int:
    """Returns the plan with the worst score. The cheapest is never that, unless it is the only one."""
    kept = 0
    for plan in ranks.by_diversity[: living + 1 if ranks.scores[ranks.by_cost[0]] else len(ranks.alive)]:
        if ranks.alive[plan]:
            ranks.by_diversity[kept], ranks.keys[kept] = plan, -ranks.spread[plan]
            kept += 1
    sort_by(ranks.by_diversity, ranks.keys, living)
    for rank in range(living):
        ranks.scores[ranks.by_diversity[rank]] = max(0.0, 1 - elite / living) * (rank + 1)
    rank, worst = 0, ranks.by_cost[0]
    for plan in ranks.by_cost:
        if ranks.alive[plan]:
            rank += 1
            ranks.scores[plan] += rank
            if rank == 2 or ranks.scores[plan] >= ranks.scores[worst]:
                worst = plan
    return worst
