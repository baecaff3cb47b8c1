"""The steps of the solvers against naive versions."""

import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array

from routerace.instances.counting.generator import Recipe, generate
from routerace.instances.counting.model import Network
from routerace.solvers.context import Budget, Context
from routerace.solvers.counting import regions, relaxation
from routerace.solvers.counting.annealing import fuse
from routerace.solvers.counting.covering import Coverer
from routerace.solvers.counting.graph import build_graph, components, cut_weight
from routerace.solvers.counting.paths import uncovered_paths
from routerace.solvers.counting.pieces import Separation
from routerace.solvers.counting.reduction import reduce
from routerace.solvers.search.random import seeded
from tests.solvers.counting.networks import best_of_all_labellings, highs_optimum, knotty_network

pytestmark = pytest.mark.kernel


def context(network=None):
    return Context(network, Budget(iterations=1))


def as_network(graph, unit=1):
    rows = zip(graph.ends.tolist(), graph.weight.tolist(), strict=True)
    links = [{"id": at, "ends": ends, "cost": float(cost * unit)} for at, (ends, cost) in enumerate(rows)]
    return Network.parse(
        {"links": links, "towns": list(range(graph.towns)), "nodes": [{"id": n} for n in range(graph.nodes)]}
    )


def largest_piece(seed):
    network = generate(Recipe(nodes=70, towns=9, degree=3.5, highest_cost=3), seed)
    return Separation(reduce(network, context(), contract=False), context()).pieces[-1]


def coverer(weight):
    return Coverer(np.array(weight), seeded(0), context(), lambda: 100.0, effort=1.0)


def as_paths(rows, links):
    return csr_array(np.array([[link in row for link in range(links)] for row in rows], np.int32))


def test_reductions_keep_the_optimum_and_the_first_bound_is_below_it():
    merged = 0
    for seed in range(300):
        network = knotty_network(seed, towns=3 + seed % 2, junctions=7)
        reduction = reduce(network, context())
        graph, optimum = reduction.graph, best_of_all_labellings(network)
        assert best_of_all_labellings(as_network(graph, reduction.unit)) == pytest.approx(optimum)
        assert Separation(reduction, context()).bound * reduction.unit <= optimum + 1e-9
        merged += len(network.index) - graph.nodes
    assert 500 < merged < 300 * 7 - 200  # both outcomes were met often


def test_two_towns_need_nothing_but_the_reductions():
    network = generate(Recipe(nodes=150, towns=2, degree=4, highest_cost=9), 3)
    assert Separation(reduce(network, context()), context()).bound == pytest.approx(highs_optimum(network))


@pytest.mark.parametrize("seed", range(2))
def test_the_relaxation_is_a_bound_at_every_step_and_width_and_converges(seed):
    graph = largest_piece(seed).graph
    value = highs_optimum(as_network(graph), integer=False)
    for width in (1, 3, graph.towns):
        lp = relaxation.relax(graph, width)
        for steps in (0, 1, 2, 10, 50, 200, 3000):
            relaxation.iterate(lp, steps)
            assert relaxation.lower_bound(lp) <= value + 1e-6
        assert relaxation.lower_bound(lp) == pytest.approx(relaxation.upper_bound(lp), abs=0.01)
    assert relaxation.lower_bound(lp) == pytest.approx(value, abs=0.01)


def test_fusing_beats_both_parents_by_what_it_says():
    graph, draw = largest_piece(0).graph, np.random.default_rng(0)
    for _ in range(50):
        best, other = np.tile(np.arange(graph.nodes, dtype=np.int32), (2, 1))
        best[graph.towns :], other[graph.towns :] = draw.integers(0, 2, (2, graph.nodes - graph.towns))
        before = cut_weight(graph, best)
        saved = fuse(graph, best, other, np.zeros(graph.nodes, np.int32), np.zeros(graph.nodes, bool))
        assert cut_weight(graph, best) == before - saved <= min(before, cut_weight(graph, other))


def test_moving_regions_keeps_its_counts_true():
    graph = largest_piece(1).graph
    towns_at = np.arange(graph.towns) % 2 + 1
    state = regions.partition(graph, towns_at, 15, components(graph.nodes, graph.ends), 0)
    at_first = state.best_pairs
    for first in range(0, 3000, 30):
        regions.move_regions(state, first, first + 30, 500, 1.0, 0)
        assert state.counters == cut_weight(graph, state.labels)
        assert state.pairs == regions.joined_pairs(towns_at, state.labels)
        assert set(state.free_labels[: state.free_count]) == set(range(graph.nodes + 1)) - set(state.labels)
    assert cut_weight(graph, state.best_labels) <= 15
    assert regions.joined_pairs(towns_at, state.best_labels) == state.best_pairs < at_first


def test_each_spread_criterion_finds_its_kind_of_path():
    # From town 0 to town 1: link 0 is direct and 10 long; links 1 and 2 pass a junction and are 2 long.
    graph = build_graph(3, 2, np.array([[0, 1], [0, 2], [1, 2]]), np.ones(3, int), np.array([10.0, 1, 1]))

    def found(spread, cover=(0, 0, 0)):
        searches = (
            uncovered_paths(graph, np.array(cover, bool), spread, 9, seeded(s), lambda: True)
            for s in range(30)
        )
        return {tuple(row) for paths in searches for row in paths.toarray().tolist()}

    assert found("links") == {(1, 0, 0)}
    assert found("distance") == found("links", cover=(1, 0, 0)) == {(0, 1, 1)}
    assert found("random") == {(1, 0, 0), (0, 1, 1)}
    assert found("random", cover=(1, 0, 1)) == set()


def test_greedy_hybrid_and_exact_covering_on_the_classic_trap():
    # Links 0 and 1 cover seven paths each, and so all. Links 2, 3 and 4 cover eight, four and two.
    paths = as_paths([{side, bait} for side in (0, 1) for bait in [2] * 4 + [3] * 2 + [4]], 5)
    method, nothing = coverer([1] * 5), np.zeros(5, bool)
    assert method.greedy(paths).tolist() == [0, 0, 1, 1, 1]
    assert method.greedy(paths, leave=6).tolist() == [0, 0, 1, 0, 0]
    assert (method.hybrid(paths, 0.5, nothing)[2], method.bound) == (True, 2)
    assert method.hybrid(paths, 1.0, nothing).tolist() == method.exact(paths).tolist() == [1, 1, 0, 0, 0]
    assert coverer([1, 1, 2, 1, 1]).greedy(paths).tolist() == [1, 1, 0, 0, 0]  # 7 paths a unit against 4


@pytest.mark.parametrize("seed", range(10))
def test_cleanings_leave_covers_and_the_exact_one_is_the_cheapest(seed):
    draw = np.random.default_rng(seed)
    rows, weight = [set(draw.choice(8, 3)) for _ in range(12)], draw.integers(1, 4, 8)
    paths, method, everything = as_paths(rows, 8), coverer(weight), np.ones(8, bool)
    covers = [cover for cover in itertools.product([0, 1], repeat=8) if (paths @ cover).all()]
    cleaned = {how: method.clean(paths, everything, how) for how in ("none", "random", "greedy", "exact")}
    assert all(tuple(cover) in covers for cover in cleaned.values())
    assert weight @ cleaned["exact"] == min(weight @ cover for cover in covers)
    for link in np.flatnonzero(cleaned["random"]):
        assert tuple(cleaned["random"] & (np.arange(8) != link)) not in covers
