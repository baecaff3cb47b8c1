"""The solvers against brute force, an independent model and the published optima."""

import itertools

import pytest

from routerace.instances import catalog, suites
from routerace.instances.counting.generator import Recipe, generate
from routerace.instances.loader import read_instance
from routerace.solvers.counting.sample import sample_network
from tests.solvers.counting.networks import (
    best_of_all_labellings,
    best_of_all_subsets,
    highs_optimum,
    knotty_network,
    messy_network,
    solved,
)

EXACT = [("mip", {}), ("mip", {"width": 0}), ("mip", {"width": 2}), ("pca", {}), ("pca", {"reduce": False})]


def assert_proves(optimum, network, name, parameters):
    outcome, objective = solved(name, network, **parameters)
    assert outcome.proven, (name, parameters)
    assert objective == outcome.bound == (optimum and pytest.approx(optimum, rel=1e-9)), (name, parameters)


@pytest.mark.kernel
@pytest.mark.parametrize("block", range(3))
def test_messy_networks_against_all_subsets(block):
    for seed in range(40 * block, 40 * block + 40):
        network = messy_network(seed)
        optimum = best_of_all_subsets(network)
        for name, parameters in EXACT:
            assert_proves(optimum, network, name, parameters)


@pytest.mark.parametrize("block", range(3))
def test_knotty_networks_against_all_labellings(block):
    for seed in range(15 * block, 15 * block + 15):
        network = knotty_network(seed)
        optimum = best_of_all_labellings(network)
        for name, parameters in EXACT:
            assert_proves(optimum, network, name, parameters)
        outcome, objective = solved("local-search", network, 300)
        assert outcome.bound - 1e-9 <= optimum == pytest.approx(objective)


@pytest.mark.parametrize("seed", range(4))
def test_road_networks_against_highs(seed):
    network = generate(Recipe(nodes=90, towns=12, degree=3.2, highest_cost=1 + 20 * (seed % 2)), seed)
    assert_proves(highs_optimum(network), network, "mip", {})


def test_only_branching_closes_a_gap_in_the_relaxation():
    network = sample_network()
    assert (highs_optimum(network, integer=False), best_of_all_labellings(network)) == (pytest.approx(15), 16)
    for name, parameters in [("local-search", {}), ("mip", {"largest_model": 0})]:
        outcome, objective = solved(name, network, 500, **parameters)
        assert (objective, outcome.bound, outcome.proven) == (16, 15, False)
    assert_proves(16, network, "mip", {})


def test_every_variant_of_pca_gives_a_cover_and_a_true_bound():
    network = knotty_network(1, towns=5, junctions=7)
    optimum = best_of_all_labellings(network)
    for covering, cleaning, spread in itertools.product(
        ["greedy", "exact", "hybrid"], ["none", "random", "greedy", "exact"], ["random", "distance", "links"]
    ):
        outcome, objective = solved(
            "pca", network, covering=covering, cleaning=cleaning, spread=spread, reduce=False
        )
        assert outcome.iterations > 1
        assert outcome.bound - 1e-9 <= optimum <= objective + 1e-9
        assert covering == "greedy" or (outcome.proven and objective == pytest.approx(optimum))


@pytest.mark.kernel
@pytest.mark.parametrize("block", range(2))
def test_budgets_against_all_subsets(block):
    for seed in range(40 * block, 40 * block + 40):
        network = messy_network(seed, links=12) if seed % 2 else knotty_network(seed, towns=5, junctions=5)
        network = network.replace(budget=seed // 2 % 4)
        optimum = best_of_all_subsets(network)
        assert_proves(optimum, network, "mip", {})
        outcome, objective = solved("local-search", network, 100)
        assert outcome.bound <= optimum == objective


def test_mip_proves_every_state(data):
    states = [member for member in catalog.members("counting") if member.suite == "tclp-brazil"]
    assert len(states) == 23
    for state in states:
        network = read_instance(state.id)
        assert_proves(suites.best_known(network).value, network, "mip", {"iterations": 10_000})


@pytest.mark.parametrize(("state", "optimum"), [("AC", 30), ("AL", 137), ("RN", 233)])
def test_pca_proves_the_values_of_the_thesis(data, state, optimum):
    assert_proves(optimum, read_instance(f"tclp-brazil/{state}"), "pca", {})


def test_the_trade_off_curve_falls_from_all_pairs_to_none(data):
    network = read_instance("tclp-brazil/RR")  # 13 towns, which 19 counters separate
    curve = [solved("local-search", network.replace(budget=budget), 200)[1] for budget in range(21)]
    assert curve == sorted(curve, reverse=True)
    assert (curve[0], curve.index(0)) == (78, 19)
    assert_proves(curve[8], network.replace(budget=8), "mip", {})
