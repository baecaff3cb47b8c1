"""Annealing under a counter budget: regions of any size change their label, or take a new one.

Towns with one label count as joined. Counters have a price in town pairs, which rises while there are too
many and falls while there are not, so the search keeps crossing the budget.
"""

import math

import numpy as np

from routerace.solvers.counting.graph import Array, Graph, components, cut_weight
from routerace.solvers.jit import kernel
from routerace.solvers.search.random import Random, below, seeded, uniform
from routerace.solvers.structs import Ints, Longs, Struct

_PRICE_STEP = 1.002


class Partition(Struct):
    graph: Graph
    random: Random
    budget: int
    population: Longs
    """The towns at each node."""
    labels: Ints
    members: Ints
    inhabitants: Longs
    free_labels: Ints
    free_count: int
    counters: int
    pairs: int
    price: float
    best_labels: Ints
    best_pairs: int
    region: Ints
    frontier: Ints
    in_frontier: Longs
    stamp: int = 0
    within_budget: int = 0
    """The moves after which the counters kept to the budget."""
    relief: Longs
    """For a node of the frontier: the counters saved if it joins the region."""


def joined_pairs(towns_at: Array, labels: Array) -> int:
    counts = np.bincount(labels[: len(towns_at)], towns_at).astype(np.int64)
    return int((counts * (counts - 1) // 2).sum())


def partition(graph: Graph, towns_at: Array, budget: int, labels: Array, seed: int) -> Partition:
    """Start from any labels. Until it finds better, the best solution is that without counters."""
    nodes, population = graph.nodes, np.pad(towns_at, (0, graph.nodes - graph.towns))
    members = np.bincount(labels, minlength=nodes + 1)
    inhabitants = np.bincount(labels, population, nodes + 1).astype(np.int64)
    free = np.flatnonzero(members == 0)
    uncut = components(nodes, graph.ends)
    pairs = joined_pairs(towns_at, labels)
    return Partition(
        graph=graph,
        random=seeded(seed),
        budget=budget,
        population=population,
        labels=labels.copy(),
        members=members.astype(np.int32),
        inhabitants=inhabitants,
        free_labels=np.resize(free, nodes + 1),
        free_count=len(free),
        counters=cut_weight(graph, labels),
        pairs=pairs,
        price=1 + pairs / (1 + budget) ** 2,
        best_labels=uncut,
        best_pairs=joined_pairs(towns_at, uncut),
        region=np.zeros(nodes, np.int32),
        frontier=np.zeros(nodes, np.int32),
        in_frontier=np.zeros(nodes, np.int64),
        relief=np.zeros(nodes, np.int64),
    )


@kernel
def move_regions(state: Partition, first: int, stop: int, period: int, hottest: float, bound: int) -> int:
    """Make the moves from `first` to `stop`, or until `bound` is met, and return the number of the next.

    The temperature, in prices, falls to a tenth in each round. The first round has `period` moves, and
    each other twice as many as the one before.
    """
    graph, labels = state.graph, state.labels
    for move in range(first, stop):
        temperature = state.price * hottest * 0.1 ** (2 ** (math.log2(1 + move / period) % 1) - 1)
        link, side = below(state.random, len(graph.ends)), below(state.random, 2)
        if uniform(state.random) < 0.75:  # look for a border
            for _ in range(min(200, 4 * len(graph.ends) // (1 + state.counters))):
                if labels[graph.ends[link, 0]] == labels[graph.ends[link, 1]]:
                    link = below(state.random, len(graph.ends))
        node, target = graph.ends[link, side], labels[graph.ends[link, 1 - side]]
        if target == labels[node] or uniform(state.random) < 0.1:
            target = state.free_labels[state.free_count - 1]
        most = int((1.0 + state.members[labels[node]]) ** (uniform(state.random) ** 3))
        _move_region(state, node, target, most, temperature)
        over = state.counters > state.budget
        state.within_budget += not over
        state.price = min(1e12, max(0.01, state.price * (_PRICE_STEP if over else 1 / _PRICE_STEP)))
        if state.best_pairs <= bound:
            return move + 1
    return stop


@kernel
def _move_region(state: Partition, start: int, target: int, most: int, temperature: float) -> None:
    """Grow a region of up to `most` nodes, and keep one of its stages, drawn by their Boltzmann weights."""
    source, counters, pairs = state.labels[start], state.counters, state.pairs
    stay, gone = state.inhabitants[source], state.inhabitants[target]
    kept, lowest = 0, _energy(state, pairs, counters) + temperature * _noise(state)
    state.stamp += 1
    waiting, size, record = _enter_frontier(state, start, target, 0), 0, state.best_pairs
    while waiting > 0 and size < most:
        node = _leave_frontier(state, waiting)
        state.labels[node], state.region[size] = target, node
        size, waiting = size + 1, _spread(state, node, source, target, waiting - 1)
        moved = state.population[node]
        counters, pairs = counters - state.relief[node], pairs + moved * (gone - stay + moved)
        stay, gone = stay - moved, gone + moved
        energy = _energy(state, pairs, counters)
        if energy < lowest + 15 * temperature:  # noise hardly ever makes up for more
            energy += temperature * _noise(state)
        if counters <= state.budget and pairs < record:
            record, energy, lowest = pairs, -math.inf, math.inf
        if energy < lowest:
            kept, lowest, state.counters, state.pairs = size, energy, counters, pairs
    for index in range(kept, size):
        state.labels[state.region[index]] = source
    if kept:
        _book(state, source, target, kept)


@kernel(inline=True)
def _energy(state: Partition, pairs: int, counters: int) -> float:
    """Each counter is a little dearer than the one before, which keeps their number near the budget."""
    excess = float(counters - state.budget)
    return pairs + state.price * excess * (1 + excess / (20 + 2 * state.budget))


@kernel(inline=True)
def _noise(state: Partition) -> float:
    """The least of energies with this noise is a draw from the Boltzmann distribution (Gumbel's trick)."""
    return math.log(-math.log(uniform(state.random) + 1e-300))


@kernel
def _enter_frontier(state: Partition, node: int, target: int, waiting: int) -> int:
    graph, relief = state.graph, 0
    for arc in range(graph.first[node], graph.first[node + 1]):
        label = state.labels[graph.neighbour[arc]]
        relief += graph.weight[graph.link[arc]] * (int(label == target) - int(label == state.labels[node]))
    state.frontier[waiting], state.in_frontier[node], state.relief[node] = node, state.stamp, relief
    return waiting + 1


@kernel
def _leave_frontier(state: Partition, waiting: int) -> int:
    """Take out a node that saves the most counters; the search for it starts at a random place."""
    frontier, offset = state.frontier, below(state.random, waiting)
    chosen = offset
    for step in range(offset, offset + min(waiting, 64)):
        place = step if step < waiting else step - waiting
        if state.relief[frontier[place]] > state.relief[frontier[chosen]]:
            chosen = place
    node, frontier[chosen] = frontier[chosen], frontier[waiting - 1]
    return node


@kernel
def _spread(state: Partition, node: int, source: int, target: int, waiting: int) -> int:
    graph = state.graph
    for arc in range(graph.first[node], graph.first[node + 1]):
        near = graph.neighbour[arc]
        if state.labels[near] == source:
            if state.in_frontier[near] == state.stamp:
                state.relief[near] += 2 * graph.weight[graph.link[arc]]
            else:
                waiting = _enter_frontier(state, near, target, waiting)
    return waiting


@kernel
def _book(state: Partition, source: int, target: int, count: int) -> None:
    """Account for the first `count` nodes of the region, which have changed their label."""
    if state.members[target] == 0:
        state.free_count -= 1
    for index in range(count):
        state.inhabitants[source] -= state.population[state.region[index]]
        state.inhabitants[target] += state.population[state.region[index]]
    state.members[source] -= count
    state.members[target] += count
    if state.members[source] == 0:
        state.free_labels[state.free_count] = source
        state.free_count += 1
    if state.counters <= state.budget and state.pairs < state.best_pairs:
        state.best_pairs = state.pairs
        for node in range(len(state.labels)):
            state.best_labels[node] = state.labels[node]
