import math
import os
from itertools import combinations, permutations

import numpy as np
import pytest

from routerace.instances.loader import read_instance
from routerace.instances.supply.generator import Recipe, generate
from routerace.solvers.context import Budget, Context
from routerace.solvers.supply import alns, branch_and_cut, fleet, mip
from routerace.solvers.supply.exact.child import messages
from routerace.solvers.supply.exact.routes import count_routes, enumerate_routes
from routerace.solvers.supply.exact.subproblem import Trip, fewest_vessels, schedule
from routerace.solvers.supply.problem import build_problem
from tests.solvers.supply.cases import awkward, brute_force, fixed_voyages, run

EXACT = [branch_and_cut.SOLVER, mip.SOLVER]
each_method = pytest.mark.parametrize("solver", EXACT, ids=lambda solver: solver.name)


def prove(solver, instance, warm_start=False):
    outcome, cost = run(solver, instance, 100_000, warm_start=warm_start)
    assert outcome.proven
    assert outcome.bound == (pytest.approx(cost) if cost < math.inf else None)
    return cost


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 7, 8])
def test_all_solvers_meet_brute_force(seed):
    instance = awkward(seed)
    optimum = pytest.approx(brute_force(instance))
    assert [prove(solver, instance) for solver in EXACT] == [optimum] * 2
    assert [run(solver, instance, 1500)[1] for solver in (alns.SOLVER, fleet.SOLVER)] == [optimum] * 2


@pytest.mark.parametrize(("longest", "vessels"), [(None, 1), (2.5, 2), (1.65, math.inf)])
def test_all_solvers_keep_the_longest_voyage(longest, vessels):
    # Both units in one voyage take 0.2 + 3 days. Apart they take 1.6 each, and the second waits 0.1 more.
    instance = fixed_voyages(*[(0, 0.1, 1.5)] * 2).replace(units_per_voyage=2, longest_voyage=longest)
    assert [prove(solver, instance) for solver in EXACT] == [vessels] * 2
    assert [run(solver, instance, 1500)[1] for solver in (alns.SOLVER, fleet.SOLVER)] == [vessels] * 2


@pytest.mark.parametrize("seed", range(3))
def test_the_two_models_agree_on_generated_instances(seed):
    instance = generate(Recipe(units=5), seed)
    assert prove(mip.SOLVER, instance, True) == pytest.approx(prove(branch_and_cut.SOLVER, instance))


def test_the_published_optimum_of_p10_is_proven(data):
    cost = prove(branch_and_cut.SOLVER, read_instance("psvpp-campos/p10-1-1"))
    assert cost == pytest.approx(53.77, abs=0.02)


@each_method
def test_an_odd_ring_of_voyages_needs_a_vessel_more_than_its_busiest_day(solver):
    assert prove(solver, fixed_voyages(*[(day, 0.1, 1.5) for day in range(7)])) == 3


@each_method
def test_waiting_can_cost_a_vessel_without_ruling_out_the_voyages(solver):
    # Whichever of the first two loads second is late for day 2, when two more voyages begin.
    first_day, third_day = [(0, 0.3, 1.6)] * 2, [(2, 0.1, 1)] * 2
    assert prove(solver, fixed_voyages(*first_day, *third_day)) == 3


@each_method
def test_a_crowded_berth_is_proven_infeasible(solver):
    assert prove(solver, fixed_voyages((0, 1.4, 1), (1, 1.2, 1))) == math.inf


@each_method
def test_a_search_cut_short_gives_a_true_bound(solver):
    instance = generate(Recipe(units=6), 4)
    outcome, cost = run(solver, instance, 1, warm_start=False)
    assert not outcome.proven
    assert 0 < outcome.bound <= prove(branch_and_cut.SOLVER, instance) <= cost


@each_method
def test_too_many_voyages_are_refused_but_clusters_help(solver):
    assert "use alns" in solver.refuses(generate(Recipe(units=300), 0))
    assert solver.refuses(generate(Recipe(units=60, clusters=15), 0)) is None


@pytest.mark.parametrize("seed", range(6))
def test_routes_are_all_sets_that_fit_in_their_shortest_order(seed):
    instance = generate(Recipe(units=8, clusters=1 + seed % 2), seed).replace(units_per_voyage=3 + seed % 3)
    problem = build_problem(instance)
    expected = {
        units: min(problem.distance[(-1, *order), (*order, -1)].sum() for order in permutations(units))
        for size in range(1, problem.stops + 1)
        for units in combinations(range(8), size)
        if problem.cargo[list(units)].sum() <= 900 and np.ptp(problem.cluster[list(units)]) == 0
    }
    routes = enumerate_routes(problem)
    found = {tuple(sorted(routes.order(route))): length for route, length in enumerate(routes.length)}
    assert found == pytest.approx(expected)
    assert count_routes(problem, 10**6)[0] == len(routes.length) == len(expected)


def test_colouring():
    assert fewest_vessels((), 7) == 0
    assert fewest_vessels(((0, 4), (4, 3)), 7) == 1
    assert fewest_vessels(((0, 3), (2, 3), (4, 4)), 7) == 3  # no day has more than two, but each pair meets


def test_the_subproblem_orders_the_queue():
    problem = build_problem(fixed_voyages((0, 1, 1)))
    trips = [
        Trip(0, 0, 2, 0.3, 1.0),
        Trip(0, 0, 2, 0.3, 1.6),
        Trip(0, 2, 1, 0.1, 0.1),
        Trip(0, 2, 1, 0.1, 0.1),
    ]
    assert [slot for slot, _ in schedule(problem, trips, [2])[:2]] == [1, 0]
    assert schedule(problem, trips, [1]) is None


def test_an_interruption_ends_the_child_process():
    def work(send):
        send(os.getpid())
        while True:
            pass

    context = Context(None, Budget(iterations=1))
    for child in messages(context, work):
        os.kill(child, 0)
        context.stopping.set()
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)


@pytest.mark.parametrize(
    ("work", "message"), [(lambda send: 1 / 0, "ZeroDivision"), (lambda send: os._exit(1), "ended")]
)
def test_a_failure_in_the_child_is_raised(work, message):
    with pytest.raises(RuntimeError, match=message):
        list(messages(Context(None, Budget(iterations=1)), work))
