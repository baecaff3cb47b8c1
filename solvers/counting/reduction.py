"""From an instance to the smaller graph that solvers work on, and from its labels back to links."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from instances.counting.model import Network
from instances.model import Solution
from solvers.context import Context
from solvers.counting import contraction
from solvers.counting.graph import Array, Graph, build_graph, components, crossing, districts

# All weights together stay below this, so that doubles hold every sum exactly.
_TOTAL_WEIGHT = 2.0**50
_SHARE_OF_TIME = 0.5
_SECONDS_A_LINK = 2e-6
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

    @property
    def separable(self) -> bool:
        return self.graph.towns == self.network.size

    def cut(self, labels: Array) -> Array:
        """Which of the instance's links get a counter."""
        nodes, towns, ends = self.graph.nodes, self.graph.towns, self.link_ends
        return crossing(ends, districts(nodes, towns, ends, crossing(ends, labels)))

    def cost(self, labels: Array) -> float:
        """In the instance's own costs, of which the weights may be a rounding."""
        counted = np.flatnonzero(self.cut(labels)).tolist()
        if self.network.objective == "counters":
            return len(counted)
        return math.fsum(self.network.links[index].cost for index in counted)

    def seconds_left(self, context: Context) -> float:
        """The time for searching, less what it will take to write the solution down."""
        return context.remaining() - _SECONDS_A_LINK * len(self.link_ends)

    def solution(self, labels: Array) -> Solution:
        links = (self.network.links[index] for index in np.flatnonzero(self.cut(labels)).tolist())
        return {"links": [{"id": link.id, "ends": list(link.ends)} for link in links]}


def reduce(network: Network, context: Context, contract: bool = True) -> Reduction:
    """Merge the ends of forbidden links and, with `contract`, all that the safe rules allow."""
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
    isolated = np.zeros(towns, bool)
    if contract:
        shrinking = contraction.prepare(nodes, towns, ends, weight, network.budget is None)
        _contract(shrinking, context)
        roots, group = np.unique(shrinking.parent, return_inverse=True)
        nodes, ends, isolated = len(roots), group[ends], shrinking.settled[:towns]
    return Reduction(
        network, build_graph(nodes, towns, ends, weight, length), ends, population, isolated, unit
    )


def _contract(graph: contraction.Contraction, context: Context) -> None:
    def in_time() -> bool:
        return not context.stopping.is_set() and (
            context.budget.seconds is None or context.progress(0) < _SHARE_OF_TIME
        )

    while in_time():
        before = graph.mergers
        contraction.merge_locally(graph)
        if graph.mergers - before > len(graph.parent) // 100:  # the cheap rules still pay
            continue
        while not contraction.merge_by_cuts(graph, _WORK_A_SLICE) and in_time():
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
