import math

import pytest

from routerace.instances.loader import read_instance
from routerace.instances.supply.checker import check
from routerace.instances.supply.generator import Recipe, generate
from routerace.instances.supply.model import SupplyInstance
from routerace.solvers import context as context_module
from routerace.solvers.context import Budget, Context
from routerace.solvers.supply import alns, fleet, operators
from tests.solvers.supply.cases import run

each_heuristic = pytest.mark.parametrize(
    "solver", [alns.SOLVER, fleet.SOLVER], ids=lambda solver: solver.name
)


@each_heuristic
@pytest.mark.parametrize(("name", "optimum"), [("p10-1-1", 53.762), ("p15-1-1", 80.366)])
def test_published_optima_are_reached(data, solver, name, optimum):
    assert run(solver, read_instance(f"psvpp-campos/{name}"), 40_000)[1] == pytest.approx(optimum, abs=0.02)


@each_heuristic
def test_the_answer_does_not_depend_on_the_clock(solver, monkeypatch):
    instance = generate(Recipe(units=20), 1)
    outcome, cost = run(solver, instance, 700, seed=3)
    assert outcome.iterations == 700 and cost < math.inf
    monkeypatch.setattr(context_module, "SLICE_SECONDS", 0.0)
    assert run(solver, instance, 700, seed=3)[0] == outcome


@each_heuristic
def test_clusters_and_limits_are_kept(solver):
    instance = generate(Recipe(units=30, clusters=5, berths=6), 2)
    assert run(solver, instance.replace(units_per_voyage=2, loadings_per_day=1, spill=0), 1500)[1] < math.inf


@each_heuristic
def test_an_instance_in_which_nothing_costs_anything(solver):
    units = [{"id": k, "x": 0, "y": 0, "demand": 0} for k in range(3)]
    instance = SupplyInstance.parse(
        {"vessel_types": [{"capacity": 1, "speed": 1}], "berths": [{}], "units": units}
    )
    assert run(solver, instance, 200)[1] == 0


@each_heuristic
def test_no_plan_is_returned_where_none_exists(solver):
    instance = generate(Recipe(units=20, berths=1), 1).replace(units_per_voyage=1)
    assert run(solver, instance, 300)[0].solution is None


@each_heuristic
def test_reports_are_feasible_and_improve(solver):
    instance, reports = generate(Recipe(units=20), 1), []
    context = Context(instance, Budget(iterations=2000))
    context.report = reports.append
    outcome = solver.solve(instance, solver.parameters(), context)
    verdicts = [check(instance, report()) for report in reports]
    costs = [verdict.objective for verdict in verdicts]
    assert all(verdict.feasible for verdict in verdicts)
    assert costs == pytest.approx(sorted(costs, reverse=True))
    assert costs[-1] == pytest.approx(check(instance, outcome.solution).objective)


@each_heuristic
def test_operators_that_are_past_their_deadline_leave_no_plan(solver, monkeypatch):
    monkeypatch.setattr(operators, "set_deadline", lambda deadline, seconds: setattr(deadline, "at", 0.0))
    instance = generate(Recipe(units=20), 1)
    assert (
        solver.solve(instance, solver.parameters(), Context(instance, Budget(seconds=0.01))).solution is None
    )


@each_heuristic
def test_a_budget_that_ends_in_the_set_up_gives_a_feasible_plan_or_none(solver):
    instance = generate(Recipe(units=20), 1)
    outcome = solver.solve(instance, solver.parameters(), Context(instance, Budget(seconds=1e-6)))
    assert outcome.solution is None or check(instance, outcome.solution).feasible


@each_heuristic
def test_an_interrupted_run_ends(solver):
    instance = generate(Recipe(units=20), 1)
    context = Context(instance, Budget(iterations=10**12))
    context.stopping.set()
    assert solver.solve(instance, solver.parameters(), context).iterations == 0
