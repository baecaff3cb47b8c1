"""From an instance to the smaller graph that solvers work on, and from its labels back to links."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from routerace.instances.counting.model import Link, Network
from routerace.instances.model import Solution
from routerace.solvers.context import Context
from routerace.solvers.counting import contraction
from routerace.solvers.counting.graph import Array, Graph, build_graph, components, crossing, districts

# All weights together stay below this, so that doubles hold every sum exactly.
_TOTAL_WEIGHT = 2.0**50
_SHARE_OF_TIME = 0.4
_WORK_A_SLICE = 1_000_000


@dataclass(frozen=True)
class Reduction:
    network: Network
    graph: Graph
    link_ends: Array
    """The nodes of `graph` that the ends of each of the instance's links were merged into."""
    population: Array
    """The instance's towns in each town of `graph`: more than one where forbidden links join them."""
    isolated: Array
    """Whether a town's own links are proven to be the cheapest way to cut it off from the others."""
    unit: Fraction
    """The objective that a weight of 1 stands for."""
    reserve: float
    """Seconds kept back for writing the solution down, which takes about as long as reading the links."""

    @property
    def separable(self) -> bool:
        return self.graph.towns == self.network.size

    def counted(self, labels: Array) -> list[Link]:
        """The instance's links that get a counter."""
        nodes, towns, ends = self.graph.nodes, self.graph.towns, self.link_ends
        cut = crossing(ends, districts(nodes, towns, ends, crossing(ends, labels)))
        return [self.network.links[index] for index in np.flatnonzero(cut).tolist()]

    def solution(self, labels: Array) -> Solution:
        return as_solution(self.counted(labels))

    def sizes(self) -> dict[str, int]:
        """What the reductions have left, for `Outcome.stats`."""
        return {"nodes_left": int(self.graph.nodes), "links_left": len(self.graph.ends)}

    def seconds_left(self, context: Context) -> float:
        return context.remaining() - self.reserve


def as_solution(links: list[Link]) -> Solution:
    return {"links": [{"id": link.id, "ends": list(link.ends)} for link in links]}


def reduce(network: Network, context: Context, contract: bool = True) -> Reduction:
    """Merge the ends of forbidden links and, with `contract`, all that the safe rules allow."""
    began = context.elapsed()
    number = dict(zip(network.towns, range(network.size), strict=True))
    for name in network.index:
        number.setdefault(name, len(number))
    ends: Array = np.array([number[end] for link in network.links for end in link.ends], np.int32).reshape(
        -1, 2
    )
    length = np.array([link.length for link in network.links])
    weight, unit = _weights(network)

    group = components(len(number), ends[np.array([link.forbidden for link in network.links], bool)])
    population = np.bincount(group[: network.size])
    nodes, towns, ends = int(group.max(initial=-1)) + 1, len(population), group[ends]
    isolated, reserve = np.zeros(towns, bool), 1.5 * (context.elapsed() - began)
    if contract and _in_time(context):
        shrinking = contraction.prepare(nodes, towns, ends, weight, network.budget is None)
        _contract(shrinking, context)
        roots, group = np.unique(shrinking.parent, return_inverse=True)
        nodes, ends, isolated = len(roots), group[ends], shrinking.settled[:towns]
    return Reduction(
        network, build_graph(nodes, towns, ends, weight, length), ends, population, isolated, unit, reserve
    )


def _in_time(context: Context) -> bool:
    return not context.stopping.is_set() and (
        context.budget.seconds is None or context.progress(0) < _SHARE_OF_TIME
    )


def _contract(graph: contraction.Contraction, context: Context) -> None:
    while _in_time(context):
        before = graph.mergers
        contraction.merge_locally(graph)
        if graph.mergers - before > len(graph.parent) // 100:  # the cheap rules still pay
            continue
        while not contraction.merge_by_cuts(graph, _WORK_A_SLICE) and _in_time(context):
            pass
        if graph.mergers == before:
            break
    contraction.flatten(graph)


def _weights(network: Network) -> tuple[Array, Fraction]:
    """Costs as whole multiples of a unit. Where none is large enough they round down, so bounds hold."""
    if network.budget is not None or network.objective == "counters":
        return np.ones(len(network.links), np.int64), Fraction(1)
    costs = np.array([0.0 if link.forbidden else link.cost for link in network.links])
    total = float(costs.sum())
    for decimals in range(16):
        scaled = costs * 10**decimals
        if total * 10**decimals <= _TOTAL_WEIGHT and np.allclose(scaled, scaled.round(), rtol=1e-15, atol=0):
            weight = scaled.round().astype(np.int64)
            common = max(1, int(np.gcd.reduce(weight)))
            return weight // common, Fraction(common, 10**decimals)
    shift = math.frexp(_TOTAL_WEIGHT)[1] - 1 - math.frexp(total)[1]
    return np.floor(np.ldexp(costs, shift)).astype(np.int64), Fraction(2) ** -shift
