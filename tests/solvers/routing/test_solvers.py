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
from routerace.solvers.search.deadline import set_deadline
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


def test_avnr_has_a_search_for_each_worker_under_a_time_limit_or_if_asked():
    class Counting:
        def map(self, context, function, tasks):
            sizes.append(sum(len(starts) for _, (_, starts) in tasks))
            batches.append(len(tasks))
            return [function(context, task) for task in tasks]

    instance, solver = generate(Recipe(clients=20), 1), registry.find("routing", "avnr")
    for budget, least in ((Budget(seconds=1), 0), (Budget(iterations=9000), 40)):
        sizes, batches = [], []
        parameters = solver.parameters(most_population=6, warm_up=10, segment=5, least_searches=least)
        solver.solve(instance, parameters, Context(instance, budget, workers=40, executor=Counting()))
        assert set(sizes[2:]) == set(batches[2:]) == {40}


def test_how_avnr_cuts_a_step_into_batches_has_no_effect():
    instance, solver = generate(Recipe(clients=30, windows=True), 1), registry.find("routing", "avnr")
    parameters = solver.parameters(segment=5, score_best=14.3, score_better=9.1)
    one, many = (
        solver.solve(instance, parameters, Context(instance, Budget(iterations=3000), workers=workers))
        for workers in (1, 64)
    )
    assert one == many


@pytest.mark.parametrize("name", ["avnr", "uhgs", "alns", "vndts"])
def test_kernels_that_are_out_of_time_still_give_sound_plans(name, monkeypatch):
    for module in ("operators.workspace", "vndts.solver"):
        monkeypatch.setattr(
            f"routerace.solvers.routing.{module}.set_deadline", lambda end, _: set_deadline(end, 0)
        )
    instances = [random_instance(seed, 20, LACKING[name]) for seed in range(12)]
    plans = [(each, run(name, each, OURS[name] // 10).solution) for each in instances]
    assert sum(plan is not None for _, plan in plans) >= 4
    assert all(check(instance, plan).feasible for instance, plan in plans if plan)


@pytest.mark.parametrize("name", OURS)
def test_a_ring_of_one_way_streets_is_driven_though_no_client_can_be_served_alone(name):
    instance = RoutingInstance(
        depots=[Depot(id=0)],
        clients=[Client(id=number, demand=1) for number in range(1, 7)],
        vehicle_types=[VehicleType(max_duration=10)],
        distances=[[{0: 0, 1: 1}.get((b - a) % 7, 1000) for b in range(7)] for a in range(7)],
    )
    assert check(instance, run(name, instance, OURS[name]).solution).objective == 7


@pytest.mark.parametrize(("name", "most"), [("avnr", 5000), ("uhgs", 5000), ("alns", 5000), ("vndts", 2000)])
def test_the_stated_number_of_clients_is_taken_and_no_more(name, most):
    refuses, larger = registry.find("routing", name).refuses, generate(Recipe(clients=most + 1), 1)
    assert refuses(larger.replace(clients=larger.clients[1:])) is None
    assert f"at most {most} clients" in refuses(larger)


def test_the_three_insertions_of_alns_differ_on_a_small_instance():
    instance = generate(Recipe(clients=40), 1)
    assert run("alns", instance, 300).solution != run("alns", instance, 300, greed=0).solution


def test_alns_spares_its_dear_operators_if_it_scores_by_work():
    instance = generate(Recipe(clients=100), 1)
    spared, plain = (run("alns", instance, 6000, starts=1, score_by_work=on).stats for on in (True, False))
    assert spared["partial_regret_insertion_uses"] < 0.7 * plain["partial_regret_insertion_uses"]


def test_alns_starts_from_the_savings_plan_where_there_is_only_capacity():
    instance = generate(Recipe(clients=100), 1)
    saved, drawn = (run("alns", instance, 3, savings=on).solution for on in (True, False))
    assert check(instance, saved).objective < 0.7 * check(instance, drawn).objective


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
