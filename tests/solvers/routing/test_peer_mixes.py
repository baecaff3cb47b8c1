"""The peers on random mixes of what they declare, against the checker and brute force, and from warm starts."""

import functools
import random

import pytest

from routerace.instances.routing.checker import check, cost_parts, follow, unserved_clients
from routerace.instances.routing.features import features_of
from routerace.instances.routing.generator import Recipe, generate
from routerace.instances.solutions import well_formed
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context
from routerace.solvers.contract import UnsupportedError
from tests.solvers.routing.brute_force import best_plan
from tests.solvers.routing.peer_plans import PEERS, by_ortools, mix_for


@functools.cache
def mixes(name):
    """One for each of the peer's features and then random ones, with their best plans."""
    supported = sorted(registry.find("routing", name).supports)
    single = (next(filter(None, (mix_for(name, seed, [each], 4) for seed in range(9)))) for each in supported)
    mixed = filter(None, (mix_for(name, seed, clients=4) for seed in range(45)))
    return [(instance, best_plan(instance)) for instance in (*single, *mixed)]


def rank(instance, solution):
    verdict = check(instance, well_formed(instance, solution))
    assert verdict.violations == (), instance.name
    return verdict.rank


def assert_costs_agree(name, instance, solution, claimed):
    routes = follow(instance, well_formed(instance, solution), [])
    cost = sum(amount for part, amount in cost_parts(instance, routes).items() if part != "prizes")
    # VROOM cuts two parts of each route's cost to whole numbers. The others round each leg to a thousandth.
    tolerance = 2 * len(routes) if name == "vroom" else 0.05
    assert cost <= claimed + tolerance, instance.name
    # With these together, OR-Tools does not always find the cheapest times for its routes, as the checker does.
    used = set(features_of(instance))
    if "soft windows" not in used or not used & {
        "several windows",
        "breaks",
        "ride limits",
        "least longest route",
    }:
        assert cost >= claimed - tolerance, instance.name


@pytest.mark.parametrize("name", PEERS)
def test_a_peer_solves_the_problem_that_the_checker_judges(name):
    solvable = reached = 0
    used = set()
    for instance, best in mixes(name):
        try:
            found = (
                by_ortools(instance, patience=0.05)
                if name == "ortools" and not best
                else PEERS[name](instance)
            )
        except UnsupportedError:
            assert best is None or not best["routes"], instance.name
            continue
        solvable += best is not None
        if found:
            solution, claimed = found
            reached += rank(instance, solution) == pytest.approx(rank(instance, best), abs=0.02)
            assert_costs_agree(name, instance, solution, claimed)
            served = {each for route in solution["routes"] for trip in route["trips"] for each in trip}
            assert solution["unserved"] == [client.id for client in unserved_clients(instance, served)]
            used.update(features_of(instance))
    assert used == registry.find("routing", name).supports
    assert solvable >= 60
    assert reached >= 0.85 * solvable


@pytest.mark.parametrize("name", ["pyvrp", "ortools"])
def test_a_peer_that_starts_from_the_best_plan_has_it_before_any_search(name):
    solvable = [(instance, best) for instance, best in mixes(name) if best and best["routes"]]
    kept = 0
    for instance, best in solvable:
        found = PEERS[name](instance, iterations=0, start=well_formed(instance, best))
        kept += bool(found) and rank(instance, found[0]) == pytest.approx(rank(instance, best), abs=0.02)
    assert kept >= 0.95 * len(solvable)  # rounding may bar an exact fit


@pytest.mark.parametrize("name", ["pyvrp", "ortools"])
def test_a_peer_takes_any_start_that_names_what_exists(name):
    """It has clients twice or not at all, halves of shipments, and too many routes and trips."""
    chance, solved = random.Random(0), 0
    solvable = [instance for instance, best in mixes(name) if best][-30:]
    for instance in solvable:
        ids = [client.id for client in instance.clients]
        routes = [
            {
                "vehicle_type": chance.randrange(len(instance.vehicle_types)),
                "depot": chance.choice([None, *(depot.id for depot in instance.depots)]),
                "trips": [chance.choices(ids, k=chance.randrange(4)) for _ in range(chance.randint(1, 3))],
            }
            for _ in range(chance.randrange(5))
        ]
        if found := PEERS[name](instance, start=well_formed(instance, {"routes": routes})):
            rank(instance, found[0])
            solved += 1
    assert solved >= 26


@pytest.mark.parametrize("name", ["pyvrp", "ortools"])
@pytest.mark.parametrize("flaw", ["partial", "overloaded"])
def test_a_flawed_start_is_mended_and_beats_none(name, flaw):
    instance, solver = generate(Recipe(clients=60), 1), registry.find("routing", name)

    def solve(peer, iterations, start=None):
        return peer.solve(
            instance, peer.parameters(), Context(instance, Budget(iterations=iterations), start=start)
        )

    start = well_formed(instance, solve(registry.find("routing", "pyvrp"), 300).solution)
    trips = sorted((route["trips"][0] for route in start["routes"]), key=len)
    moved = [trips[-1].pop() for _ in range(3)]
    if flaw == "overloaded":
        trips[-2] += moved
        assert "capacity" in check(instance, start).violations[0]
    assert solver.takes_start
    few = {"pyvrp": 3, "ortools": 30}[name]
    assert rank(instance, solve(solver, few, start).solution) < rank(instance, solve(solver, few).solution)
