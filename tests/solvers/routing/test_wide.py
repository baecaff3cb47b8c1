"""`sisr` on random mixes of all features, against the checker and brute force."""

import numpy as np
import pytest

import routerace
from routerace.instances.routing import features
from routerace.instances.routing.checker import check
from routerace.instances.routing.generator import Recipe, generate
from routerace.instances.routing.model import Client, Depot, Lock, RoutingInstance, Shipment, VehicleType
from routerace.instances.routing.obstacles import obstacles
from routerace.instances.solutions import well_formed
from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.core.solutions import to_solution
from routerace.solvers.routing.sisr.campaign import Campaign
from routerace.solvers.routing.sisr.solver import SisrParameters, solve
from routerace.solvers.search.multistart import report_best
from tests.solvers.routing.parents import child_of, parents_of
from tests.solvers.routing.wide_mixes import optimum, wide_mix

pytestmark = [pytest.mark.kernel, pytest.mark.usefixtures("full_build")]


def solved(instance, iterations, seed=0, start=None, **parameters):
    """The plan and its verdict, or None twice. The checker must accept it at the rank that the search believed."""
    context = Context(instance, Budget(iterations=iterations), seed, start=start)
    outcome = solve(instance, SisrParameters(**{"replicas": 1} | parameters), context)
    if outcome.solution is None:
        return None, None
    plan = well_formed(instance, outcome.solution)
    verdict = check(instance, plan)
    assert verdict.violations == (), instance.name
    assert verdict.rank == pytest.approx(context.memo[report_best], abs=1e-4), instance.name
    return plan, verdict


def mixes(seeds, **more):
    return (instance for seed in seeds if not obstacles(instance := wide_mix(seed, **more)))


def test_tiny_mixes_are_solved_and_nearly_all_to_the_optimum():
    reached = []
    for instance in mixes(range(100)):
        best, (_, verdict) = optimum(instance), solved(instance, 3000)
        assert (verdict is None) == (best is None), instance.name
        if verdict:
            reached.append(verdict.rank == pytest.approx(best, abs=1e-3))
    assert len(reached) > 70
    assert sum(reached) >= 0.95 * len(reached)


@pytest.mark.parametrize("feature", [name for name in features.NAMES if name not in features.CLASSIC])
def test_each_feature_is_solved_to_the_optimum(feature):
    instances = list(mixes(range(2), features=[feature, "capacity", "windows"]))
    assert instances
    for instance in instances:
        best, (_, verdict) = optimum(instance), solved(instance, 3000)
        assert (verdict and verdict.rank) == (best and pytest.approx(best, abs=1e-3))


@pytest.mark.parametrize(
    "way", [{"replicas": 2}, {"region_size": 8, "region_routes": 2}, {"run_length": 5, "education": 2}]
)
def test_each_way_to_spend_the_budget_keeps_every_feature(way):
    verdicts = [solved(instance, 500, **way)[1] for instance in mixes(range(100, 130), clients=16)]
    assert sum(verdict is not None for verdict in verdicts) >= 12


def test_children_keep_every_feature_and_cost_what_they_would_afresh():
    judged = 0
    for instance in mixes(range(300, 420), clients=14):
        campaign = Campaign(Context(instance, Budget(iterations=1000)), SisrParameters(replicas=1))
        host, mate = parents_of(campaign, 150)
        for exchanges in (1, 1, 1, 10):
            child = child_of(campaign, host, mate, exchanges).best
            if child.feasible:
                verdict = check(instance, to_solution(instance, campaign.bench.problem, child.plan))
                assert verdict.violations == (), instance.name
                afresh = campaign.order(Budget(iterations=0), (campaign.cold,) * 2, plan=child.plan)
                assert campaign.carry_out([afresh])[0].best.rank == pytest.approx(child.rank), instance.name
                judged += not np.array_equal(child.plan, host)
    assert judged >= 50


def test_a_run_does_not_depend_on_the_prices_of_balance_that_the_last_one_left():
    for instance in mixes(range(8), features=["balance", "capacity"], clients=16):
        campaign = Campaign(Context(instance, Budget(iterations=1000)), SisrParameters(replicas=1))
        order = campaign.order(Budget(iterations=50), (campaign.hot, campaign.cold))
        first, again = campaign.carry_out([order, order])
        assert np.array_equal(first.last, again.last), instance.name


def test_a_start_is_never_lost_and_any_other_plan_is_a_start_too():
    compared = 0
    for instance in mixes(range(200, 240), clients=12):
        plan, good = solved(instance, 600)
        if plan is None:
            continue
        compared += 1
        again = solved(instance, 1, seed=1, start=plan)[1]
        assert again.rank < good.rank or again.rank == pytest.approx(good.rank, abs=1e-4), instance.name
        muddled = [route | {"trips": [trip[::-2] for trip in route["trips"]]} for route in plan["routes"]]
        solved(instance, 50, start={"routes": muddled, "unserved": []})
    assert compared >= 20


def test_a_short_run_from_a_good_plan_mends_what_changed_and_keeps_the_rest():
    warm = cold = 0
    for seed in (1, 2, 3):  # on one alone, the new client may just fail to fit
        today = generate(Recipe(clients=150), seed)
        plan, _ = solved(today, 30_000)
        tomorrow = today.replace(clients=[*today.clients, today.clients[0].replace(id=999, x=500, y=500)])
        warm += solved(tomorrow, 300, start=plan)[1].objective
        cold += solved(tomorrow, 300)[1].objective
    assert warm < 0.99 * cold


def line(count, **more):
    clients = [Client(id=number, x=10 * number, y=0, demand=1) for number in range(1, count + 1)]
    return RoutingInstance(depots=[Depot(id=0, x=0, y=0)], clients=clients, **more)


def test_goods_that_are_already_aboard_stay_on_their_van():
    instance = line(
        4,
        vehicle_types=[VehicleType(count=2, capacity=9, max_trips=2)],
        shipments=[Shipment(pickup=4, delivery=1, amount=5)],
        locks=[Lock(vehicle=1, clients=[2, 4], order="start")],
    )
    plan, verdict = solved(instance, 500)
    assert [(route["vehicle"], route["trips"]) for route in plan["routes"]] == [(1, [[2, 4, 3, 1]])]
    assert verdict.objective == 80


def test_vans_that_differ_only_in_name_keep_most_of_their_clients():
    """Through the harness, whose result is the first report of the best cost."""
    instance = line(9, vehicle_types=[VehicleType(name=name, count=1, capacity=3) for name in "abcde"])
    trips = {2: [1, 2, 6], 0: [4, 5, 7], 4: [8, 9, 3]}
    start = {"routes": [{"vehicle_type": kind, "trips": [trip]} for kind, trip in trips.items()]}
    for seed in range(5):
        routes = routerace.solve(instance, iterations=500, seed=seed, start=start).solution["routes"]
        assert {min(route["trips"][0]): route["vehicle_type"] for route in routes} == {1: 2, 4: 0, 7: 4}


def test_the_least_fleet_for_shipments_is_found_and_kept_by_a_population(data):
    instance = routerace.read_instance(data / "lilim100/lr104.txt")
    _, verdict = solved(instance, 20_000, run_length=300, education=5)
    assert verdict.rank[0] == 9  # the best known, at a distance of 1013.39
    assert verdict.objective < 1.05 * 1013.39
