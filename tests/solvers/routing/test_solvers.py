"""Every routing solver against the checker and against brute force, on random mixes of attributes."""

import functools

import pytest
from numba.core import event

from routerace.instances.routing.checker import check
from routerace.instances.routing.generator import Recipe, generate
from routerace.instances.routing.model import Client, Depot, RoutingInstance, VehicleType
from routerace.instances.routing.obstacles import obstacles
from routerace.solvers import registry
from routerace.solvers.context import Budget, Context
from tests.solvers.routing.mixes import optimum, random_instance

OURS = {"sisr": 6000, "avnr": 1500, "uhgs": 40, "alns": 1500, "vndts": 2500}
SMALL = {
    "sisr": {"run_length": 400},
    "uhgs": {"population": 5, "generation": 5, "segment": 10},
    "vndts": {"starts": 3, "step": 0.2, "patience": 8},
}
LACKING = {"vndts": ("periods", "trips", "release", "vehicles"), "pyvrp": ("periods", "resources")}
LACKING |= {"ortools": ("periods", "resources", "trips", "release")} | dict.fromkeys(
    ("avnr", "uhgs", "alns"), ("resources",)
)


def run(name, instance, iterations, seed=1, **params):
    solver = registry.find("routing", name)
    parameters = solver.parameters(**SMALL.get(name, {}) | params)
    return solver.solve(instance, parameters, Context(instance, Budget(iterations=iterations), seed))


@functools.cache
def tiny(seed, without):
    instance = random_instance(seed, 4, without)
    return instance, optimum(instance)


@pytest.mark.parametrize("name", OURS)
def test_nothing_compiles_after_the_warm_up(name):
    registry.find("routing", name).warm_up()
    with event.install_recorder("numba:compiler_lock") as recorder:
        for seed in range(25):
            run(name, random_instance(seed, 12, LACKING.get(name, ())), OURS[name] // 5)
    assert recorder.buffer == []


@pytest.mark.parametrize(
    ("name", "misses"), [("sisr", 0), ("avnr", 3), ("uhgs", 3), ("alns", 6), ("vndts", 4)]
)
def test_tiny_instances_reach_the_optimum(name, misses):
    missed = []
    for seed in range(60):
        instance, best = tiny(seed, LACKING.get(name, ()))
        solution = run(name, instance, OURS[name]).solution
        verdict = solution and check(instance, solution)
        assert not verdict or verdict.violations == (), seed
        assert best is None or obstacles(instance) == [], seed
        if (verdict and verdict.rank) != (best and pytest.approx(best)):
            missed.append(seed)
    assert len(missed) <= misses, missed


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.kernel) for name in ("sisr", "avnr", "vndts")] + ["uhgs", "alns"],
)
def test_what_is_returned_is_feasible(name):
    solved = 0
    for seed in range(100, 140):
        instance = random_instance(seed, 1 + seed % 25, LACKING.get(name, ()))
        if solution := run(name, instance, OURS[name] // 3).solution:
            assert check(instance, solution).violations == (), seed
            solved += 1
    assert solved >= 25


@pytest.mark.parametrize("name", ["pyvrp", "ortools"])
def test_peers_solve_the_same_problem(name):
    reached = taken = 0
    for seed in range(40):
        instance, best = tiny(seed, LACKING[name])
        if best is None or registry.find("routing", name).refuses(instance):
            continue
        taken += 1
        if solution := run(name, instance, 1500 if name == "pyvrp" else 20).solution:
            verdict = check(instance, solution)
            assert verdict.violations == (), seed
            reached += verdict.rank == pytest.approx(best, rel=1e-3)
    assert taken >= 25
    assert reached >= 0.75 * taken


def test_hgs_agrees_with_sisr_on_a_small_instance():
    instance = generate(Recipe(clients=15, route_size=4), 3)
    assert check(instance, run("hgs", instance, 300).solution) == check(
        instance, run("sisr", instance, 20_000).solution
    )


@pytest.mark.parametrize("name", [*LACKING, "hgs"])
def test_a_solver_refuses_what_it_has_no_model_of(name):
    instance = next(
        each for seed in range(99) if (each := random_instance(seed, 4)).resources and each.periods > 1
    )
    assert "no model of" in registry.find("routing", name).refuses(instance)


@pytest.mark.parametrize("name", OURS)
def test_a_seed_and_an_iteration_budget_fix_the_answer(name):
    instance = generate(Recipe(clients=60, windows=True, vehicle_types=2), 1)
    one, again, other = (run(name, instance, OURS[name] // 4, seed) for seed in (1, 1, 2))
    assert one == again
    assert (one == other) == (name == "vndts")
    assert 0 < one.iterations <= OURS[name] // 4


@pytest.mark.parametrize(
    "switch", ["adaptive", "diversity", "population", "repair", "local_search", "oscillation", "ro1", "io3"]
)
def test_each_mechanism_of_avnr_can_be_switched_off(switch):
    instance = generate(Recipe(clients=200, route_size=6), 2)
    whole, without = (
        run("avnr", instance, 600, segment=10, **params).solution for params in ({}, {switch: False})
    )
    assert check(instance, without).feasible
    assert without != whole


@pytest.mark.parametrize("search", ["vnd", "ts"])
def test_vndts_has_its_plain_variants(search):
    instance = generate(Recipe(clients=30, windows=True), 2)
    built, improved = (run("vndts", instance, iterations, search=search).solution for iterations in (1, 400))
    assert check(instance, improved).objective < check(instance, built).objective


def test_what_vndts_remembers_of_its_scans_does_not_change_its_course(monkeypatch):
    instances = [random_instance(seed, 25, LACKING["vndts"]) for seed in range(15)]
    remembering = [run("vndts", instance, 1500) for instance in instances]
    monkeypatch.setattr("routerace.solvers.routing.vndts.state._REMEMBERED", 1)
    assert [run("vndts", instance, 1500) for instance in instances] == remembering


def test_fewest_vehicles_come_before_distance():
    # Demands 6, 6, 4, 4 fit two vehicles of 10 only if each crosses from east to west: 2 * 40 = 80.
    # Three vehicles drive 20 + 20 + 20 = 60.
    clients = [
        Client(id=n, x=x, y=0, demand=d) for n, (x, d) in enumerate([(10, 6), (10, 6), (-10, 4), (-10, 4)], 1)
    ]
    instance = RoutingInstance(
        depots=[Depot(id=0, x=0, y=0)], clients=clients, vehicle_types=[VehicleType(capacity=10)]
    )
    for objective, rank in (("cost", (0, 60)), ("vehicles", (2, 80))):
        asked = instance.replace(objective=objective)
        assert check(asked, run("sisr", asked, 2000).solution).rank == rank


def test_a_large_instance_needs_no_matrix():
    instance = generate(Recipe(clients=2500), 1)
    assert check(instance, run("sisr", instance, 2000).solution).feasible
