"""A first plan by the savings of Clarke and Wright (1964), for problems that have little but capacity."""

import numpy as np

from routerace.solvers.jit import kernel
from routerace.solvers.routing.core.network import distance
from routerace.solvers.routing.core.pricing import NO_ROUTE, assess
from routerace.solvers.routing.core.problem import Problem
from routerace.solvers.routing.core.scales import distances_to
from routerace.solvers.routing.core.segments import NO_TIMING, Sums, plain_sums, plus
from routerace.solvers.structs import Floats, Ints, Ints2, Struct

_NEIGHBOURS = 50
_WIDEST_SHAPE, _NOISE = 2.0, 0.4


class _Chains(Struct):
    """Paths of clients. The figures of a path are right at its two ends."""

    problem: Problem
    links: Ints2
    """The two places beside each client; 0, the depot, where its path ends."""
    other_end: Ints
    size: Ints
    length: Floats
    """Of the route that it would be, as are `service` and `load`."""
    service: Floats
    load: Floats


def suits(problem: Problem) -> bool:
    plain = not (
        problem.has.wide
        or problem.windows
        or problem.trips
        or problem.requests.optional.any()
        or problem.allowed.size
    )
    single = len(problem.fleet.kind) == problem.periods == problem.depots == 1
    return (
        plain
        and single
        and problem.network.symmetric
        and not len(problem.stock)
        and bool(problem.patterns.all())
    )


def savings_plan(problem: Problem, random: np.random.Generator | None = None) -> Ints:
    """A packed plan. Where vehicles are too few, the clients of the last routes are left out.

    Given `random`, plans vary: each link's length counts by Gaskell's (1967) route shape, and a factor of its own.
    """
    places = np.arange(problem.places, dtype=np.int32)
    near = problem.neighbours[1:, 1:_NEIGHBOURS]
    one, other = np.repeat(places[1:], near.shape[1]), near.flatten()
    home = distances_to(problem, places, np.zeros_like(places))
    lengths = distances_to(problem, one, other)
    if random:
        lengths *= _WIDEST_SHAPE ** random.uniform(-1, 1) * random.uniform(1 - _NOISE, 1 + _NOISE, len(one))
    savings = home[one] + home[other] - lengths
    order = np.argsort(-savings, kind="stable")
    chains = _Chains(
        problem=problem,
        links=np.zeros((problem.places, 2), np.int32),
        other_end=places.copy(),
        size=np.ones_like(places),
        load=problem.demand.copy(),
        length=2 * home,
        service=problem.service.copy(),
    )
    flat = np.zeros(4 * problem.places, np.int32)
    return flat[: _merge(chains, one[order], other[order], flat)]


@kernel
def _merge(chains: _Chains, ones: Ints, others: Ints, flat: Ints) -> int:
    problem, links, network = chains.problem, chains.links, chains.problem.network
    for index in range(len(ones)):
        a, b = ones[index], others[index]
        if links[a, 1] or links[b, 1] or chains.other_end[a] == b or a == b:
            continue
        saving = distance(network, 0, a) + distance(network, 0, b) - distance(network, a, b)
        sums = plus(plus(_sums(chains, a), _sums(chains, b)), plain_sums(-saving, 0.0, 0.0))
        size, late = chains.size[a] + chains.size[b], assess(problem, 0, NO_ROUTE, sums, NO_TIMING, 0.0).late
        if sums.load > problem.fleet.capacity[0] or late or size > problem.route_room:
            continue
        links[a, int(links[a, 0] > 0)], links[b, int(links[b, 0] > 0)] = b, a
        first, last = chains.other_end[a], chains.other_end[b]
        chains.other_end[first], chains.other_end[last] = last, first
        for end in (first, last):
            chains.length[end], chains.service[end], chains.load[end] = sums.length, sums.service, sums.load
            chains.size[end] = size
    return _write(chains, flat)


@kernel(inline=True)
def _sums(chains: _Chains, end: int) -> Sums:
    return plain_sums(chains.length[end], chains.service[end], chains.load[end])


@kernel
def _write(chains: _Chains, flat: Ints) -> int:
    links, at, routes = chains.links, 0, min(chains.problem.fleet.count[0], chains.problem.route_slots)
    for start in range(1, len(links)):
        if links[start, 1] or chains.other_end[start] < start or routes == 0:
            continue
        flat[at + 2], at, routes, before, here = chains.size[start], at + 3, routes - 1, 0, start
        while here:
            flat[at], at = here, at + 1
            before, here = here, links[here, 0] + links[here, 1] - before
    return at
