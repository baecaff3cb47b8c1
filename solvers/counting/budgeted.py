"""Leaving the fewest town pairs joined with a given number of counters."""

import heapq
import math
from functools import partial

import numpy as np

from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import Outcome
from routerace.solvers.counting import regions
from routerace.solvers.counting.graph import Array, components, cut_weight
from routerace.solvers.counting.labelling import LabelSearch, SearchParameters
from routerace.solvers.counting.merging import merge_districts
from routerace.solvers.counting.pieces import Separation
from routerace.solvers.counting.reduction import Reduction
from routerace.solvers.search.tally import statistics

_MOVES_AN_ITERATION = 100
_SEPARATING_SHARE = 0.25


class BudgetSearch:
    """It first tries to cut off every town, which either fits the budget or tells how far it falls short."""

    def __init__(
        self, reduction: Reduction, budget: int, parameters: SearchParameters, context: Context
    ) -> None:
        self.reduction, self.parameters, self.context = reduction, parameters, context
        graph, separation = reduction.graph, Separation(reduction, context)
        self.budget, self.iterations, self._moves = min(budget, separation.cost), 0, 0
        if 2 * budget >= separation.bound:
            search = LabelSearch(separation, parameters)
            search.run(_SEPARATING_SHARE, lambda: separation.cost <= budget or search.relaxations_spent())
            self.iterations = search.iterations
        start = merge_districts(
            graph, reduction.population, separation.labels, budget, lambda: separation.seconds_left() > 0
        )
        self.bound = max(
            _even_split(reduction, self.budget), _shortfall(reduction, separation.bound - budget)
        )
        self._state = regions.partition(
            graph, reduction.population, self.budget, start, context.derive_seed()
        )
        self.labels, self.pairs = self._state.best_labels.copy(), math.inf
        self.offer(self.labels)
        self.offer(start)

    @property
    def closed(self) -> bool:
        return self.pairs <= self.bound

    def offer(self, labels: Array) -> None:
        graph = self.reduction.graph
        parts = components(graph.nodes, graph.ends[labels[graph.ends[:, 0]] == labels[graph.ends[:, 1]]])
        pairs = regions.joined_pairs(self.reduction.population, parts)
        if pairs < self.pairs and cut_weight(graph, parts) <= self.budget:
            self.labels, self.pairs = parts, pairs
            self.context.report(partial(self.reduction.solution, parts))

    def run(self, share: float = 1.0, most_moves: float = math.inf) -> None:
        """Search until `share` of the budget is used. An iteration is a hundred moves."""
        if self.closed:
            return
        limit, state = self.context.portion(share), self._state
        if limit.seconds is not None:
            seconds = min(limit.seconds - self.context.elapsed(), self.reduction.seconds_left(self.context))
            budget = Budget(seconds=seconds)
        else:
            moves = ((limit.iterations or 0) - self.iterations) * _MOVES_AN_ITERATION
            budget = Budget(iterations=int(min(moves, most_moves)))
        period = 1 + self.parameters.sweeps * state.graph.nodes // 4
        done, hottest = 0, 0.3 * self.parameters.temperature
        for stretch in self.context.slices(budget):
            known, first, stop = state.best_pairs, self._moves + done, self._moves + stretch.stop
            done = regions.move_regions(state, first, stop, period, hottest, self.bound) - self._moves
            if state.best_pairs < min(known, self.pairs):
                self.context.report(partial(self.reduction.solution, state.best_labels.copy()))
            if state.best_pairs <= self.bound or done >= most_moves:
                break
        self.offer(state.best_labels)
        self._moves += done
        self.iterations += math.ceil(done / _MOVES_AN_ITERATION)

    def outcome(self) -> Outcome:
        self.context.counts.update(trials=self._moves, feasible=self._state.within_budget)
        stats = statistics(self.context.counts, **self.reduction.sizes())
        solution = self.reduction.solution(self.labels)
        return Outcome(solution, self.iterations, float(self.bound), self.closed, stats=stats)


def _even_split(reduction: Reduction, budget: int) -> int:
    """The pairs left if every counter made a new part, and the towns were shared evenly among the parts."""

    def pairs(towns: int, parts: int) -> int:
        size, larger = divmod(towns, parts)
        return larger * math.comb(size + 1, 2) + (parts - larger) * math.comb(size, 2)

    graph = reduction.graph
    home = components(graph.nodes, graph.ends)[: graph.towns]
    sizes = np.bincount(home, reduction.population).astype(int).tolist()
    # Each further part saves no more than the one before, so the largest savings can be taken in any order.
    savings = (pairs(n, k) - pairs(n, k + 1) for n in sizes for k in range(1, min(n, budget + 1)))
    return sum(pairs(n, 1) for n in sizes) - sum(heapq.nlargest(budget, savings))


def _shortfall(reduction: Reduction, missing: int) -> int:
    """The pairs left if cutting off every town takes at least `missing` more counters.

    Counters on the links of one town for each joined pair would finish the job.
    """
    graph = reduction.graph
    degree = np.bincount(graph.ends.ravel(), np.repeat(graph.weight, 2), graph.nodes)[: graph.towns]
    towns = int(np.searchsorted(np.cumsum([0, *np.sort(degree)[::-1]]), missing))
    return regions.joined_pairs(reduction.population, np.arange(graph.towns)) + towns
