import math

import numpy as np
import pytest

from routerace.instances import suites
from routerace.instances.loader import read_instance
from routerace.instances.sync.checker import check
from routerace.instances.sync.generator import Recipe, generate
from routerace.instances.sync.model import SyncInstance
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context
from routerace.solvers.sync import greedy
from routerace.solvers.sync.diversity import Diversity
from routerace.solvers.sync.problem import build_problem
from routerace.solvers.sync.removals import OPERATORS, History, Scene, remove
from tests.solvers.sync.samples import brute_force, run, sample

pytestmark = pytest.mark.filterwarnings("ignore:.*to match the published instance")

EFFORT = {"sisr": 2000, "sa-ils": 100, "greedy": 20, "cp-alns": 4, "mip": 100_000}


@pytest.mark.parametrize("seed", range(30))
def test_tiny_instances_against_brute_force(seed):
    instance = sample(seed, metric=seed < 20)
    optimum = pytest.approx(brute_force(instance), rel=1e-6, abs=1e-9)
    outcome, objective = run("mip", instance, EFFORT["mip"], warm_start=0)
    assert outcome.proven and objective == optimum
    if seed < 20:
        assert run("sisr", instance, EFFORT["sisr"])[1] == optimum


@pytest.mark.parametrize("seed", range(4))
def test_tiny_tugs_agree_between_mip_brute_force_and_sisr(seed):
    instance = generate(
        Recipe(tasks=4, light_tugs=2, heavy_tugs=1, team_tasks=3, max_team=2, window=30), seed
    )
    found = [run("mip", instance, EFFORT["mip"], warm_start=0)[1], run("sisr", instance, 2000)[1]]
    assert found == pytest.approx([brute_force(instance)] * 2)


@pytest.mark.kernel
@pytest.mark.parametrize("name", ["sisr", "sa-ils", "greedy"])
def test_heuristics_keep_every_rule_and_repeat(name):
    solved = 0
    for seed in range(60):
        instance = sample(seed, visits=5 + seed % 9, vehicles=4 + seed % 4, metric=seed % 2 == 0)
        outcome = run(name, instance, EFFORT[name], seed)[0]
        assert outcome == run(name, instance, EFFORT[name], seed)[0]
        solved += outcome.solution is not None
    assert solved >= 35


@pytest.mark.parametrize("operator", OPERATORS)
def test_cp_alns_keeps_every_rule_with_each_operator(operator):
    seed = list(OPERATORS).index(operator)
    instance = sample(seed, visits=7, vehicles=6, metric=seed % 4 != 3).replace(
        links=[{"first": 1, "second": 2, "min_lag": -40, "max_lag": 40}]
    )
    chosen = {name: name == operator for name in OPERATORS} | {"least_removed": 3, "most_removed": 4}
    order = "remote-first" if seed % 3 else "automatic"
    outcome, objective = run("cp-alns", instance, 10, search_order=order, **chosen)
    assert outcome.iterations == 10 and objective <= run("cp-alns", instance, 1)[1]


@pytest.mark.parametrize(
    ("name", "iterations", "member", "objective"),
    [
        ("mip", 10**6, "4S", "travel"),
        ("mip", 10**6, "2S", "preference"),
        ("sisr", 10_000, "4L", "travel"),
        ("sisr", 10_000, "2L", "preference"),
        ("sisr", 50_000, "1L", "fairness"),
        ("sisr", 60_000, "8S", "travel"),
        ("sa-ils", 1000, "4L", "travel"),
        ("sa-ils", 3000, "3M", "preference"),
    ],
)
def test_published_optima(data, name, iterations, member, objective):
    instance = read_instance(f"bredstrom/{member}", objective=objective)
    outcome, value = run(name, instance, iterations, **({"warm_start": 0} if name == "mip" else {}))
    assert value == pytest.approx(suites.best_known(instance).value, abs=0.005)
    assert outcome.proven == (name == "mip")


def test_sa_ils_is_as_fair_as_published(data):
    instance = read_instance("bredstrom/7M", objective="fairness")
    assert run("sa-ils", instance, 1000)[1] <= suites.best_known(instance).value + 0.005


def test_sisr_meets_the_published_mean_of_a_vrpms_class(data):
    values = [
        run("sisr", read_instance(member.id), 10_000)[1]
        for member in suites.matching_members("vrpms/R1??-25-7")
    ]
    assert np.mean(values) == pytest.approx(661.7204, abs=0.005)  # Hà et al. 2020, Table 4


@pytest.mark.kernel
def test_cp_alns_improves_on_solomons_start(data):
    instance = read_instance("vrpms/RC202-25-7")
    assert run("cp-alns", instance, 15)[1] < 0.9 * run("cp-alns", instance, 1)[1]


def test_greedy_solves_all_tug_instances_and_sisr_beats_it():
    for row in range(1, 37):
        instance = read_instance(f"tugs/tug{row:02}")
        assert run("sisr", instance, 500)[1] < run("greedy", instance, 2000)[1] < math.inf


def test_greedy_keeps_all_its_plans():
    instance, plans = read_instance("tugs/tug01"), []
    outcome = greedy.solve(
        instance,
        greedy.GreedyParameters(keep_all=True),
        Context(instance, Budget(iterations=30)),
        plans.append,
    )
    values = [check(instance, plan).objective for plan in plans]
    assert check(instance, outcome.solution).objective == min(values) < max(values)
    assert outcome.remark.startswith(
        f"{len(plans)} plans, {len(plans)} distinct; objective from {min(values):.8g}"
    )


def test_diversity_is_the_mean_over_pairs():
    diversity = Diversity()
    for restart, visits in enumerate([[1, 2, 3], [1, 2, 3], [1, 3, 2]]):
        diversity.add(restart, 1.0, {"routes": [{"vehicle": 0, "visits": visits}]})
    assert (len(diversity.hashes), diversity.difference) == (2, pytest.approx((0 + 2 / 3 + 2 / 3) / 3))


def test_a_cut_off_mip_has_a_true_bound(data):
    outcome, value = run("mip", read_instance("bredstrom/4L"), 30, warm_start=50)
    assert not outcome.proven and 3 < outcome.bound <= 5.135 and value >= 5.125


def test_mip_cuts_off_a_plan_that_only_rounding_allows():
    # One vehicle would reach visit 2 late by a part of a tick. The far window of visit 3 makes ticks long.
    visits = [
        {"id": 1, "place": 1, "latest": 1, "duration": 1.00002},
        {"id": 2, "place": 1, "earliest": 2, "latest": 2},
        {"id": 3, "place": 1, "earliest": 9e6},
    ]
    instance = SyncInstance.parse(
        {"coordinates": [[0, 0], [1, 0]], "vehicle_types": [{"count": 2}], "visits": visits}
    )
    outcome, value = run("mip", instance, 1000, warm_start=0)
    assert outcome.proven and value == 4


@pytest.mark.parametrize("name", EFFORT)
def test_an_interrupted_run_ends_its_endless_budget(name):
    instance, solver = read_instance("tugs/tug25"), registry.find("sync", name)
    context = Context(instance, Budget(iterations=10**15))
    context.report = lambda solution: context.stopping.set()
    outcome = solver.solve(instance, solver.parameters(), context)
    assert context.stopping.is_set() and check(instance, outcome.solution).feasible


@pytest.mark.parametrize("name", EFFORT)
def test_a_budget_that_ends_in_the_set_up_gives_a_feasible_plan_or_none(name):
    instance, solver = sample(3, visits=9, vehicles=6), registry.find("sync", name)
    outcome = solver.solve(instance, solver.parameters(), Context(instance, Budget(seconds=1e-6)))
    assert not outcome.proven and (outcome.solution is None or check(instance, outcome.solution).feasible)


def test_refusals():
    large = generate(Recipe(tasks=200), 0)
    assert "arcs, beyond the limit" in registry.find("sync", "mip").refuses(large)
    fleet = [{"count": 20, "vehicle_class": level} for level in range(10)]
    wide = large.replace(vehicle_types=fleet, visits=[{"id": 1, "place": 0, "team": [20]}])
    assert "modes" in greedy.refuses(wide) and greedy.refuses(large) is None


@pytest.mark.parametrize(
    ("operator", "possible"),
    [
        ("route", [{0, 1, 2}, {3, 4, 5}]),
        ("node_pair", [{3, 4, 5}]),
        ("worst", [{2, 3, 4}]),
        ("related_distance", [{0, 1, 5}, {2, 3, 4}]),
        ("related_time", [{0, 2, 4}, {1, 3, 5}]),
        ("route_pair", [{0, 1, 2}, {3, 4, 5}]),
        ("synchro_vertex", [{1, 5}]),
        ("synchro_route", [{3, 4, 5, 1}]),
        ("cluster", [{0, 1}, {3, 4}, {2, 3}, {2, 5}, {5, 0}]),
    ],
)
def test_what_each_operator_removes(operator, possible):
    # Visits 0, 1 and 5 lie near the depot and 2, 3 and 4 far off; even visits are early and odd ones late.
    places = [(0, 0), (1, 0), (2, 0), (50, 0), (60, 20), (60, -20), (3, 0)]
    visits = [{"id": k, "place": k + 1} for k in range(6)]
    problem = build_problem(
        SyncInstance.parse({"coordinates": places, "vehicle_types": [{"count": 2}], "visits": visits})
    )
    routes, history = [[0, 1, 2], [3, 4, 5]], History()
    history.record(routes, 9.0, np.array([0, 0, 0, 1, 1, 1]))
    history.record([[0, 1, 2], [5, 4, 3]], 5.0, np.array([0, 0, 0, 1, 1, 1]))
    for seed in range(10):
        starts = np.array([0.0, 100, 1, 101, 2, 102])
        scene = Scene(problem, routes, starts, [(1, 5)], history, np.random.default_rng(seed), 100)
        assert set(remove(OPERATORS[operator], scene, len(possible[0]))) in possible
