"""The independent problems that remain when every town must be cut off, and the best known for each."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial

import numpy as np

from routerace.solvers.context import Context
from routerace.solvers.contract import Outcome
from routerace.solvers.counting.graph import (
    Array,
    Graph,
    build_graph,
    components,
    crossing,
    cut_weight,
    nearest_towns,
)
from routerace.solvers.counting.reduction import Reduction, as_solution
from routerace.solvers.search.tally import count_use, statistics

# A bound proves a solution when it is within one part in so many. Small whole weights must match exactly.
_PRECISION = 10**10


class Piece:
    """Junctions that reach each other without passing a town, and the towns beside them.

    Its `graph` and `labels` number the nodes afresh. They are built on first use, since a large network
    has thousands of pieces, of which many start out closed.
    """

    def __init__(self, whole: Graph, whole_labels: Array, links: Array, cost: int, bound: int) -> None:
        self._whole, self._whole_labels, self._links = whole, whole_labels, links
        self.cost, self.bound = cost, bound

    @property
    def closed(self) -> bool:
        return self.cost - self.bound <= self.cost // _PRECISION

    @cached_property
    def graph(self) -> Graph:
        ends = np.searchsorted(self._nodes, self._whole.ends[self._links])
        towns = int(np.searchsorted(self._nodes, self._whole.towns))
        # No better solution cuts a link that costs more than this one, so its excess only harms precision.
        weight = np.minimum(self._whole.weight[self._links], self.cost + 1)
        return build_graph(len(self._nodes), towns, ends, weight, self._whole.length[self._links])

    @property
    def labels(self) -> Array:
        """A copy of the best labels."""
        return np.searchsorted(self._nodes, self._whole_labels[self._nodes]).astype(np.int32)

    def offer(self, labels: Array) -> None:
        cost = cut_weight(self.graph, labels)
        if cost <= self.cost:
            self.cost, self._whole_labels[self._nodes] = cost, self._nodes[labels]

    def prove(self, bound: int) -> None:
        self.bound = max(self.bound, bound)

    @contextmanager
    def counting(self, operator: str, context: Context) -> Iterator[None]:
        """Count one use of an operator, which succeeds if it narrows the gap between cost and bound."""
        gap = self.cost - self.bound
        yield
        count_use(context.counts, operator, self.cost - self.bound < gap)

    @cached_property
    def _nodes(self) -> Array:
        return np.unique(self._whole.ends[self._links])


class Separation:
    """A solution that cuts off every town, valid from the start and improved piece by piece."""

    def __init__(self, reduction: Reduction, context: Context) -> None:
        graph = reduction.graph
        self.reduction, self.context = reduction, context
        self.labels = nearest_towns(graph.nodes, graph.towns, graph.ends)
        self._between_towns = int(graph.weight[graph.ends[:, 1] < graph.towns].sum())
        self.pieces = _split(reduction, self.labels)
        self._reported: int | None = None

    @property
    def cost(self) -> int:
        return self._between_towns + sum(piece.cost for piece in self.pieces)

    @property
    def bound(self) -> int:
        return self._between_towns + sum(piece.bound for piece in self.pieces)

    def seconds_left(self) -> float:
        return self.reduction.seconds_left(self.context)

    def report(self) -> None:
        if self.reduction.network.budget is None and self.cost != self._reported:
            self._reported = self.cost
            self.context.report(partial(self.reduction.solution, self.labels.copy()))

    def outcome(self, iterations: int) -> Outcome:
        """A proof is judged in the instance's own costs, of which the weights may be a rounding."""
        links, bound = self.reduction.counted(self.labels), float(self.bound * self.reduction.unit)
        priced = self.reduction.network.objective == "cost"
        cost = math.fsum(link.cost if priced else 1 for link in links)
        proven = cost - bound <= 10 * cost / _PRECISION
        pieces = {
            "pieces": len(self.pieces),
            "pieces_closed": sum(bool(piece.closed) for piece in self.pieces),
        }
        stats = statistics(self.context.counts, **self.reduction.sizes(), **pieces)
        return Outcome(as_solution(links), iterations, cost if proven else bound, proven, stats=stats)


INSEPARABLE = Outcome(None, proven=True, remark="some towns are joined by links that may not have a counter")


def _split(reduction: Reduction, labels: Array) -> list[Piece]:
    """Smallest first, each with the better of two bounds.

    A link serves at most two towns, so half of what it takes to cut off each alone is needed. And k towns
    that hang together need k - 1 links at least.
    """
    graph = reduction.graph
    links = np.flatnonzero(graph.ends[:, 1] >= graph.towns)
    owner = components(graph.nodes, graph.ends[graph.ends[:, 0] >= graph.towns])[graph.ends[links, 1]]
    order = np.lexsort((graph.weight[links], owner))
    links, owner = links[order], owner[order]
    low, weight = graph.ends[links, 0], graph.weight[links]
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    spokes = low < graph.towns
    visits = np.unique(owner[spokes].astype(np.int64) * graph.towns + low[spokes]) // max(1, graph.towns)
    towns = np.bincount(visits, minlength=graph.nodes)[owner]
    among_lightest = np.arange(len(links)) - np.searchsorted(owner, owner) < towns - 1
    isolating = np.isin(low, np.flatnonzero(reduction.isolated))
    cost, isolation, lightest = (
        np.add.reduceat(weight * counts, starts)
        for counts in (crossing(graph.ends[links], labels), isolating, among_lightest)
    )
    bound = np.maximum((isolation + 1) // 2, lightest)
    rows = zip(np.split(links, starts[1:]), cost.tolist(), bound.tolist(), strict=False)
    return [Piece(graph, labels, *row) for row in sorted(rows, key=lambda row: len(row[0]))]
