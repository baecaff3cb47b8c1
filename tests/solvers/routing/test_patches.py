"""Annealing in patches, against the checker and brute force."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from routerace.instances.routing.checker import check
from routerace.instances.routing.generator import Recipe, generate
from routerace.solvers import context
from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.core.packing import packed
from routerace.solvers.routing.core.solutions import to_solution
from routerace.solvers.routing.sisr.patches.annealing import anneal_patch
from routerace.solvers.routing.sisr.patches.cutting import cut_patch
from routerace.solvers.routing.sisr.patches.state import LEGS
from routerace.solvers.routing.sisr.runs import Bench
from routerace.solvers.routing.sisr.solver import SisrParameters, solve
from routerace.solvers.routing.sisr.start import start_from
from tests.solvers.routing.mixes import ATTRIBUTES, optimum, random_instance

pytestmark = pytest.mark.kernel
seeds = st.integers(0, 10**6)
ALONE = SisrParameters(replicas=1)


def suited_instance(seed, size):
    """With any of windows or durations, depots and periods, a fixed cost, and short or long routes."""
    limit = ("windows", "duration")[seed % 2]
    instance = random_instance(seed, size, set(ATTRIBUTES) - {limit, "depots", "periods"})
    clients = [
        client.model_copy(
            update={"patterns": client.patterns[:1] if len(client.patterns) > 1 else client.patterns}
        )
        for client in instance.clients
    ]
    more = {
        "fixed_cost": 30.0 * (seed % 3),
        "capacity": (20, 45, 400)[seed // 6 % 3],
        "speed": 1 + seed % 5 / 4,
    }
    return instance.replace(
        clients=clients, vehicle_types=[instance.vehicle_types[0].model_copy(update=more)]
    )


def heated_bench(instance, seed, heat):
    bench = Bench(instance, ALONE, seed)
    bench.search.settings.hot = bench.search.settings.cold = heat * bench.unit
    return bench


def verdict_on(instance, bench, plan):
    return check(instance, to_solution(instance, bench.problem, packed(plan)))


@settings(max_examples=60)
@given(seeds, st.sampled_from([3, 30, 160]))
def test_a_patch_changes_the_plan_by_what_it_reckons_and_leaves_it_feasible(seed, size):
    assert_patches_reckon_rightly(suited_instance(seed, size), seed)


@settings(max_examples=30)
@given(seeds, st.sampled_from([2, 4, 6]), st.booleans())
def test_visits_that_change_their_periods_keep_to_a_pattern(seed, periods, windows):
    instance = generate(Recipe(clients=50, periods=periods, route_size=5, windows=windows), seed)
    assert any(len(client.patterns) > 1 for client in instance.clients)
    assert_patches_reckon_rightly(instance, seed)


def assert_patches_reckon_rightly(instance, seed):
    """With patches that are strict, whatever the instance."""
    bench = heated_bench(instance, seed, 1.0)
    search, patch, before = bench.search, bench.patch, verdict_on(instance, bench, bench.search.accepted)
    patch.policy = patch.policy.replace(loose_above=math.inf)
    for _ in range(8):
        assert anneal_patch(search, patch, 40, 0.0) == (40 if before.feasible else 0)
        after = verdict_on(instance, bench, search.accepted)
        assert after.feasible == before.feasible
        if after.feasible and patch.accepted.overload + patch.accepted.overtime == 0:
            reckoned = patch.accepted.length / patch.scales.cost
            assert after.objective - before.objective == pytest.approx(reckoned, abs=0.01)
        before = after
    if before.feasible:
        assert verdict_on(instance, bench, search.best.plan).objective == pytest.approx(search.best.cost)


def periodic_instance(seed, size):
    """Whose capacity and longest duration both bind."""
    instance = generate(Recipe(clients=size, periods=4, route_size=6, depots=1 + seed % 2), seed)
    farthest = max(
        math.dist((client.x, client.y), (depot.x, depot.y))
        for client in instance.clients
        for depot in instance.depots
    )
    speed = 1 + seed % 3 / 2
    kind = instance.vehicle_types[0].model_copy(
        update={"max_duration": 2 * farthest / speed + 150, "speed": speed}
    )
    clients = [client.model_copy(update={"service": 100.0 + seed % 7}) for client in instance.clients]
    return instance.replace(clients=clients, vehicle_types=[kind])


def excesses(instance, plan):
    """The overload and the overtime of all routes, from their loads and durations alone."""
    kind, driven = instance.vehicle_types[0], plan.size > 0
    over = plan.load[driven] - kind.capacity, plan.duration[driven] - kind.max_duration
    return np.maximum(over, 0).sum(axis=1)


@settings(max_examples=30)
@given(seeds, st.sampled_from([12, 90]))
def test_a_loose_patch_hands_back_the_length_and_the_excesses_that_it_reckons(seed, size):
    instance = periodic_instance(seed, size)
    bench = heated_bench(instance, seed, 1.0)
    search, patch, scales = bench.search, bench.patch, bench.patch.scales
    search.weights[:] = search.penalties.base / 100
    before = verdict_on(instance, bench, search.accepted)
    assert before.feasible
    for _ in range(8):
        assert anneal_patch(search, patch, 40, 0.0) == 40
        after, links = verdict_on(instance, bench, search.accepted), patch.accepted
        assert after.objective - before.objective == pytest.approx(links.length / scales.cost, abs=0.01)
        reckoned = np.array([links.overload / scales.load, links.overtime / scales.time])
        if before.feasible:  # else routes outside the patch may be over their limits too
            rounding = np.array([0.01, 0.5 * patch.legs / scales.time])
            assert (abs(excesses(instance, search.accepted) - reckoned) <= rounding).all()
            assert after.feasible == (not excesses(instance, search.accepted).any())
        before = after
    best = verdict_on(instance, bench, search.best.plan)
    assert best.feasible
    assert best.objective == pytest.approx(search.best.cost)


@settings(max_examples=20)
@given(seeds)
def test_a_loose_patch_hands_back_overload_but_keeps_every_window(seed):
    instance = generate(Recipe(clients=60, periods=4, route_size=4, windows=True), seed)
    roomy = instance.replace(vehicle_types=[instance.vehicle_types[0].model_copy(update={"capacity": 1e9})])
    bench, overloaded = heated_bench(instance, seed, 1.0), False
    search = bench.search
    search.weights[:] = search.penalties.base / 100
    for _ in range(12):
        before = search.ledger.cost
        assert anneal_patch(search, bench.patch, 40, 0.0) == 40
        after = verdict_on(roomy, bench, search.accepted)
        assert after.violations == ()
        reckoned = bench.patch.accepted.length / bench.patch.scales.cost
        assert after.objective - before == pytest.approx(reckoned, abs=0.01)
        overloaded |= not verdict_on(instance, bench, search.accepted).feasible
    assert overloaded
    assert verdict_on(instance, bench, search.best.plan).feasible


def test_a_route_that_just_fits_its_duration_has_no_overtime_in_a_patch():
    instance = generate(Recipe(clients=12, route_size=1000), 0)
    instance = instance.replace(
        clients=[each.model_copy(update={"service": 0.6}) for each in instance.clients]
    )
    longest = Bench(instance, ALONE, 0).search.accepted.duration.max()
    kind = instance.vehicle_types[0].model_copy(update={"max_duration": longest + 1e-6})
    bench = Bench(instance.replace(vehicle_types=[kind]), ALONE, 0)
    start_from(bench.search, Bench(instance, ALONE, 0).first.last, bench.clients)
    cut_patch(bench.search, bench.patch, 1)
    assert bench.patch.visits == 12
    assert bench.patch.now.overtime == 0


def test_loose_patches_leave_the_limits_and_are_steered_back_within_them():
    instance = periodic_instance(0, 60)
    bench = heated_bench(instance, 0, 0.2)
    search, trail = bench.search, []
    search.weights[:] = search.penalties.base / 100
    for _ in range(600):
        anneal_patch(search, bench.patch, 100, 0.0)
        trail.append(excesses(instance, search.accepted) > 0)
    assert np.any(trail[:50], axis=0).all()
    assert 0.1 < np.mean(~np.any(trail[300:], axis=1)) < 0.6


def test_only_plans_of_several_periods_get_loose_patches_and_only_while_hot():
    periodic, daily = periodic_instance(0, 60), generate(Recipe(clients=60, route_size=6), 0)
    for instance, heat, stays_feasible in (
        (periodic, 1.0, False),
        (periodic, 0.01, True),
        (daily, 1.0, True),
    ):
        bench = heated_bench(instance, 0, heat)
        bench.search.weights[:], bench.patch.level = bench.search.penalties.base / 100, 0.1
        for _ in range(10):
            anneal_patch(bench.search, bench.patch, 100, 0.0)
        assert verdict_on(instance, bench, bench.search.accepted).feasible == stays_feasible


def rooms_of(patch):
    return patch.accepted.room[patch.heads : patch.legs].astype(float)


@settings(max_examples=30)
@given(seeds)
def test_evenness_is_the_fall_in_the_squares_of_the_routes_room(seed):
    bench = heated_bench(generate(Recipe(clients=60, route_size=4), seed), seed, 0.5)
    patch = bench.patch
    anneal_patch(bench.search, patch, 50, 0.0)
    demands = patch.nodes.demand.astype(float)
    before = []
    for head in range(patch.heads, patch.legs):
        node, load = head, demands[head]
        while node < LEGS:
            node = patch.nodes.followed_by[node]
            load += demands[node]
        before.append(patch.scales.capacity - load)
    fall = np.sum(np.square(before)) - np.sum(rooms_of(patch) ** 2)
    assert patch.packing > 0
    assert patch.accepted.evenness == pytest.approx(fall, abs=1e-5 * patch.scales.capacity**2)


def test_patches_alone_reach_the_optimum_of_small_instances():
    solved = 0
    for seed in range(18):
        instance = suited_instance(seed, 5)
        bench = heated_bench(instance, seed, 0.5)
        if (
            sum(anneal_patch(bench.search, bench.patch, 200, 0.0) for _ in range(30))
            and len(instance.depots) == 1
        ):
            assert bench.search.best.cost == pytest.approx(optimum(instance)[1]), seed
            solved += 1
    assert solved >= 8


@pytest.mark.parametrize("unit", [1e-6, 1 / 3, 0.1, 1e7])
def test_lengths_and_loads_of_any_size_survive_single_precision(unit):
    instance = generate(Recipe(clients=80, route_size=6), 1).replace(rounding="none")

    def scaled(place, **more):
        return place.model_copy(update={"x": place.x * unit + 1e3 * unit, "y": place.y * unit, **more})

    kind = instance.vehicle_types[0]
    other = instance.replace(
        depots=[scaled(depot) for depot in instance.depots],
        clients=[scaled(client, demand=client.demand * unit) for client in instance.clients],
        vehicle_types=[kind.model_copy(update={"capacity": kind.capacity * unit})],
    )
    costs = []
    for each in (instance, other):
        bench = heated_bench(each, 0, 0.05)
        for _ in range(60):
            anneal_patch(bench.search, bench.patch, 300, 0.0)
        verdict = verdict_on(each, bench, bench.search.best.plan)
        assert verdict.feasible
        assert verdict.objective < 0.99 * bench.first.best.rank[1]
        costs.append(verdict.objective)
    assert costs[1] / unit == pytest.approx(costs[0], rel=0.02)


def test_what_a_patch_cannot_state_is_annealed_whole():
    instance = generate(Recipe(clients=12), 0)
    kind, clients = instance.vehicle_types[0], instance.clients
    for changes in (
        {"vehicle_types": [kind, kind.model_copy(update={"fixed_cost": 5})]},
        {"vehicle_types": [kind.model_copy(update={"time_cost": 1})]},
        {"vehicle_types": [kind.model_copy(update={"max_trips": 2})]},
        {"distances": np.ones((13, 13))},
        {"clients": [clients[0].model_copy(update={"prize": 9}), *clients[1:]]},
        {"clients": [clients[0].model_copy(update={"earliest": 1e12}), *clients[1:]]},
        {"periods": 2, "clients": [clients[0].model_copy(update={"patterns": ((0,), (0, 1))}), *clients[1:]]},
    ):
        assert Bench(instance.replace(**changes), ALONE, 0).patch is None, changes
    assert Bench(instance, ALONE, 0).patch is not None
    assert Bench(instance, SisrParameters(replicas=1, patch_iterations=0), 0).patch is None


def test_long_routes_get_more_heat_and_longer_strings():
    benches = [Bench(generate(Recipe(clients=400, route_size=size), 2), ALONE, 0) for size in (4, 8, 80)]
    short, middling, long = (bench.calibration for bench in benches)
    assert (short.hotter, short.colder, short.longer) == (middling.hotter, middling.colder, middling.longer)
    assert long.hotter > 2 * short.hotter
    assert benches[2].search.settings.max_string > benches[0].search.settings.max_string == ALONE.max_string


def test_the_length_of_slices_has_no_effect_and_the_budget_is_met_exactly(monkeypatch):
    instance, outcomes = generate(Recipe(clients=150), 3), []
    for seconds in (1e-5, 1.0):
        monkeypatch.setattr(context, "SLICE_SECONDS", seconds)
        outcomes.append(solve(instance, ALONE, Context(instance, Budget(iterations=20_001), 5)))
    assert outcomes[0] == outcomes[1]
    assert outcomes[0].iterations == 20_001
