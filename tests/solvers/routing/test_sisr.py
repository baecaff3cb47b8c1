"""The parts that `sisr` adds around annealing: savings, crossing and regions."""

import itertools
import math
from collections import Counter
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.core import event

from routerace.instances.routing.checker import check
from routerace.instances.routing.generator import Recipe, generate
from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.core.packing import flat_of, routes_of
from routerace.solvers.routing.core.problem import build_problem
from routerace.solvers.routing.core.savings import savings_plan
from routerace.solvers.routing.core.solutions import to_solution
from routerace.solvers.routing.sisr.campaign import Campaign
from routerace.solvers.routing.sisr.evolution import _distances, _Member
from routerace.solvers.routing.sisr.regions import divide
from routerace.solvers.routing.sisr.runs import Found
from routerace.solvers.routing.sisr.solver import SisrParameters, solve, warm_up
from tests.solvers.routing.mixes import random_instance
from tests.solvers.routing.parents import child_of, parents_of

pytestmark = pytest.mark.kernel
seeds = st.integers(0, 10**6)


def campaign_on(instance, seed):
    return Campaign(Context(instance, Budget(iterations=1000), seed), SisrParameters(replicas=1))


def visits_of(problem, flat):
    return Counter(
        (stop, day) for day, _, stops in routes_of(flat) for stop in stops if stop >= problem.depots
    )


def vehicles_of(problem, flat):
    return Counter((day, problem.fleet.kind[vehicle]) for day, vehicle, _ in routes_of(flat))


def naive_savings(instance):
    spots = [(place.x, place.y) for place in instance.places]
    home = [math.dist(spots[0], spot) for spot in spots]
    routes = {client: [client] for client in range(1, len(spots))}

    def saving(pair):
        return home[pair[0]] + home[pair[1]] - math.dist(spots[pair[0]], spots[pair[1]])

    for a, b in sorted(itertools.combinations(routes, 2), key=saving, reverse=True):
        left, right = (
            routes[a][:: 1 if routes[a][-1] == a else -1],
            routes[b][:: 1 if routes[b][0] == b else -1],
        )
        load = sum(instance.places[client].demand for client in left + right)
        if a not in right and (left[-1], right[0]) == (a, b) and load <= instance.vehicle_types[0].capacity:
            routes |= dict.fromkeys(left + right, left + right)
    return {frozenset(route) for route in routes.values()}


@settings(max_examples=30)
@given(seeds)
def test_savings_are_those_of_the_textbook(seed):
    instance, random = generate(Recipe(clients=25, route_size=5), seed), Random(seed)
    shaken = [client.model_copy(update={"x": client.x + random.random()}) for client in instance.clients]
    instance = instance.replace(clients=shaken, rounding="none")
    problem = build_problem(instance, 200)
    plan = savings_plan(problem)
    assert {frozenset(stops) for *_, stops in routes_of(plan)} == naive_savings(instance)
    assert check(instance, to_solution(instance, problem, plan)).feasible


def test_random_savings_give_feasible_plans_that_differ_and_repeat_by_seed():
    instance = generate(Recipe(clients=80, route_size=7), 0)
    problem = build_problem(instance, 200)
    plans = [savings_plan(problem, np.random.default_rng(seed)) for seed in (0, 0, *range(1, 10))]
    assert np.array_equal(plans[0], plans[1])
    verdicts = [check(instance, to_solution(instance, problem, plan)) for plan in plans]
    assert all(verdict.feasible for verdict in verdicts)
    assert len({verdict.objective for verdict in verdicts}) == 10
    plain = check(instance, to_solution(instance, problem, savings_plan(problem))).objective
    assert max(verdict.objective for verdict in verdicts) < 1.15 * plain


@given(seeds, st.sampled_from([1, 20]))
def test_a_child_doubles_no_visit_keeps_within_the_fleet_and_costs_what_the_checker_says(seed, exchanges):
    instance = random_instance(seed, 20)
    campaign = campaign_on(instance, seed)
    problem, result = campaign.bench.problem, child_of(campaign, *parents_of(campaign, 30), exchanges)
    assert set(visits_of(problem, result.last).values()) <= {1}
    assert all(
        used <= problem.fleet.count[kind] for (_, kind), used in vehicles_of(problem, result.last).items()
    )
    if result.best.feasible:
        verdict = check(instance, to_solution(instance, problem, result.best.plan))
        assert verdict.violations == ()
        assert verdict.objective == pytest.approx(result.best.rank[1])


def test_more_exchanges_make_cheaper_children_that_still_have_routes_of_the_mate():
    campaign = campaign_on(generate(Recipe(clients=200, route_size=8), 1), 1)
    host, mate = parents_of(campaign, 30_000)
    ours, theirs = ({tuple(stops) for *_, stops in routes_of(plan)} for plan in (host, mate))
    few, many = ([child_of(campaign, host, mate, count) for _ in range(20)] for count in (1, 100))
    assert np.median([child.last_cost for child in many]) < np.median([child.last_cost for child in few])
    assert (
        sum(any(tuple(stops) in theirs - ours for *_, stops in routes_of(child.last)) for child in many) >= 15
    )
    assert routes_of(child_of(campaign, host, host, 100).last) == routes_of(host)


def legs_of(problem, flat):
    tours = (
        [problem.fleet.depot[vehicle], *stops, problem.fleet.end[vehicle]]
        for _, vehicle, stops in routes_of(flat)
    )
    return Counter(frozenset(leg) for tour in tours for leg in itertools.pairwise(tour))


@given(seeds)
def test_the_distance_between_plans_counts_legs_in_any_direction_and_period(seed):
    campaign = campaign_on(random_instance(seed, 20), seed)
    plans = [*parents_of(campaign, 30), flat_of([])]
    legs = [legs_of(campaign.bench.problem, plan) for plan in plans]
    distances = _distances([_Member(campaign, Found(plan, (0, 0))) for plan in plans])
    assert distances.tolist() == [[(ours - theirs).total() for theirs in legs] for ours in legs]


def test_the_same_routes_on_other_days_are_nothing_to_take_from_a_mate():
    instance = generate(Recipe(clients=40, route_size=5), 1)
    clients = [client.model_copy(update={"patterns": ((0,), (1,), (2,))}) for client in instance.clients]
    campaign = campaign_on(instance.replace(periods=3, clients=clients), 1)
    host, other = parents_of(campaign, 300)
    shifted = flat_of([((day + 1) % 3, vehicle, stops) for day, vehicle, stops in routes_of(host)])
    assert routes_of(child_of(campaign, host, shifted, 20).last) == routes_of(host)
    assert campaign.bench.search.mate.unlike.count == 0
    assert routes_of(child_of(campaign, host, other, 20).last) != routes_of(host)


@given(seeds, st.integers(2, 5))
def test_regions_share_out_every_route_client_and_vehicle_once(seed, count):
    campaign = campaign_on(random_instance(seed, 40, ("periods", "resources", "vehicles")), seed)
    bench, plan = campaign.bench, campaign.bench.first.last
    regions = divide(campaign, plan, count)
    assert min(2, len(routes_of(plan))) <= len(regions) <= count
    assert sorted(route for region in regions for route in routes_of(region.plan)) == sorted(routes_of(plan))
    assert sorted(np.concatenate([region.clients for region in regions])) == bench.clients.tolist()
    assert sum(region.counts for region in regions).tolist() == bench.problem.fleet.count.tolist()
    for region in regions:
        assert {stop for stop, _ in visits_of(bench.problem, region.plan)} <= set(region.clients)
        assert all(
            n <= region.counts[kind] for (_, kind), n in vehicles_of(bench.problem, region.plan).items()
        )


@pytest.mark.parametrize(
    "way", [{"replicas": 2}, {"region_size": 15, "region_routes": 3}, {"run_length": 5, "education": 2}]
)
def test_each_way_to_spend_the_budget_gives_feasible_plans(way):
    warm_up()
    solved = 0
    for seed in range(60):
        instance = random_instance(seed, 45)
        parameters = SisrParameters(**{"replicas": 1} | way)
        with event.install_recorder("numba:compiler_lock") as compiling:
            outcome = solve(instance, parameters, Context(instance, Budget(iterations=2000), seed))
        assert compiling.buffer == []
        assert 0 < outcome.iterations <= 2000 * parameters.replicas
        if outcome.solution:
            assert check(instance, outcome.solution).violations == (), seed
            solved += 1
    assert solved >= 40


@pytest.mark.parametrize("seed", range(3))
def test_loads_that_fit_only_exactly_get_a_plan(seed):
    """Falkenauer's triplets: each three demands fill a vehicle, and there is no vehicle to spare."""
    random, demands = Random(seed), [0]
    for _ in range(20):
        first = random.randint(380, 490)
        second = random.randint(250, (1000 - first) // 2)
        demands += [first, second, 1000 - first - second]
    random.shuffle(demands)
    instance = generate(Recipe(clients=61), seed)
    instance = instance.replace(
        clients=[c.model_copy(update={"demand": d}) for c, d in zip(instance.clients, demands, strict=True)],
        vehicle_types=[instance.vehicle_types[0].model_copy(update={"capacity": 1000, "count": 20})],
    )
    outcome = solve(instance, SisrParameters(replicas=1), Context(instance, Budget(iterations=500), seed))
    assert check(instance, outcome.solution).feasible
