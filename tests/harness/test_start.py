"""Runs that begin from a plan, and callers who listen to a run."""

import json
import threading
import time

import pytest

import routerace
from routerace import Client, Depot, InputError, RoutingInstance, VehicleType
from routerace.harness.experiment import Experiment
from routerace.harness.plan import Plan
from routerace.harness.settings_file import SettingsDict
from routerace.instances import native, registry
from routerace.instances.solutions import write_solution

LINE = RoutingInstance(
    name="line",
    depots=[Depot(id=0, x=0, y=0)],
    clients=[Client(id=name, x=name, y=0, demand=1) for name in range(1, 5)],
    vehicle_types=[VehicleType(capacity=2)],
)
BEST, MIDDLING, SINGLES = [[1, 2], [3, 4]], [[1, 3], [2, 4]], [[1], [2], [3], [4]]  # 12, 14 and 20 long


def singles(instance):
    return SINGLES


def stops(solution):
    return [route["trips"][0] for route in solution["routes"]]


@pytest.mark.parametrize("solver", [singles, lambda instance: None])
def test_the_result_is_never_worse_than_a_feasible_start(solver, capsys):
    result = routerace.solve(LINE, solver, start=MIDDLING)
    assert (result.status, result.objective, result.start_objective) == ("feasible", 14, 14)
    assert (stops(result.solution), result.trace) == (MIDDLING, [(0, None, 14)])
    assert "cannot search from a start" in result.error
    assert "cannot search from a start" in capsys.readouterr().err


def test_an_infeasible_start_is_never_the_result(capsys):
    result = routerace.solve(LINE, singles, start=[[1, 2, 3, 4]])
    assert (result.objective, result.start_objective) == (20, None)
    assert "not feasible as it stands" in capsys.readouterr().err


@pytest.mark.parametrize("form", ["plan.json", "plan.sol", "result", "solution"])
def test_a_start_is_the_same_in_any_form(form, tmp_path):
    earlier = routerace.solve(LINE, singles, start=MIDDLING)
    start = {"result": earlier, "solution": earlier.solution}.get(form)
    if start is None:
        write_solution(LINE, earlier.solution, start := tmp_path / form)
    assert routerace.solve(LINE, singles, start=start).start == earlier.start


def test_a_solver_that_names_start_is_given_a_cleaned_copy(capsys):
    seen = []

    def spoils(instance, start):
        seen.append(start and stops(start))
        if start:
            start["routes"].clear()
        return SINGLES

    result = routerace.solve(LINE, spoils, start=[[1, 9, 3], [2, 4, 1]])
    assert (stops(result.solution), result.error) == (MIDDLING, None)
    assert "dropped clients that the instance does not have: 9" in capsys.readouterr().err
    routerace.solve(LINE, spoils)
    routerace.solve(LINE, spoils, start=BEST, params={"replicas": 2})
    assert seen == [MIDDLING, None, BEST, BEST]


def test_a_class_is_given_the_start():
    class Reverses:
        def solve(self, instance, start):
            return [route[::-1] for route in stops(start)] + [[3, 4]]

    assert stops(routerace.solve(LINE, Reverses, start=[[1, 2]]).solution) == [[2, 1], [3, 4]]


def test_a_parameter_that_happens_to_be_called_start_stays_one():
    def numbered(instance, start=1):
        return [[start], *([name] for name in range(1, 5) if name != start)]

    def optional(instance, start=None):
        return numbered(instance, start)

    for solver in (numbered, optional):
        assert stops(routerace.solve(LINE, solver, params={"start": 3}).solution)[0] == [3]
    assert "cannot search from a start" in routerace.solve(LINE, numbered, start=BEST).error


@pytest.mark.parametrize("problem", ["sync", "supply", "counting"])
def test_other_families_keep_a_feasible_start_and_refuse_any_other(problem, request):
    folder = request.config.rootpath / "tests/released/families"
    instance, plan = folder / f"{problem}.json", folder / f"{problem}.result.json"
    result = routerace.solve(instance, lambda instance: None, start=plan)
    assert result.objective == pytest.approx(json.loads(plan.read_text())["objective"])
    empty = {name: [] for name in registry.family(problem).solution.model_fields}
    with pytest.raises(InputError, match=f"a start for a {problem} problem must be feasible, but"):
        routerace.solve(instance, lambda instance: None, start=empty)


def planned(tmp_path, **more):
    (tmp_path / "a.json").write_text(native.write(LINE))
    settings = SettingsDict({"instances": tmp_path / "a.json", "budget": {"iterations": 1}} | more)
    return [cell.variant for cell in Plan(settings.parse(Experiment), settings).cells.values()]


def test_the_content_of_a_start_is_part_of_the_identity(tmp_path):
    (tmp_path / "a.sol").write_text("Route #1: 1 2\nRoute #2: 3 4\n")
    solvers = [{"name": "avnr"}, {"name": "avnr", "label": "cold", "start": False}]
    warm, cold = planned(tmp_path, start="{folder}/{stem}.sol", solvers=solvers)
    assert cold.id == planned(tmp_path, solvers=solvers[:1])[0].id != warm.id
    assert planned(tmp_path, start={"line": BEST}, solvers=solvers)[0].id == warm.id
    (tmp_path / "a.sol").write_text("Route #1: 1 3\nRoute #2: 2 4\n")
    assert planned(tmp_path, start="{folder}/{stem}.sol", solvers=solvers)[0].id not in (warm.id, cold.id)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("plans/{name}.sol", "line has none, since there is no file .*plans/line.sol"),
        ("{nme}.sol", "did you mean 'name'"),
        ({"other": BEST}, "no plan for line"),
        (True, "give a path"),
    ],
)
def test_a_sweep_without_a_start_for_each_instance_is_refused(start, words, tmp_path):
    with pytest.raises(InputError, match=words):
        planned(tmp_path, start=start)


def improving(instance, report, seconds):
    """Finds three plans, and then goes on reporting a bad one until its time is up."""
    for plan in (SINGLES, [[1, 2, 3, 4]], MIDDLING, SINGLES, BEST):
        report(plan)
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        time.sleep(0.01)
        report(SINGLES)


def test_a_callback_hears_of_each_checked_improvement_in_the_callers_thread():
    heard = []

    def listen(best):
        heard.append((best.objective, stops(best.solution), threading.current_thread()))
        best.solution["routes"].clear()

    result = routerace.solve(LINE, improving, time=0.05, callback=listen)
    here = threading.current_thread()
    assert heard == [(20, SINGLES, here), (14, MIDDLING, here), (12, BEST, here)]
    assert stops(result.solution) == BEST


def test_a_callback_can_end_the_search():
    result = routerace.solve(LINE, improving, time=600, callback=lambda best: best.objective == 12)
    assert (result.status, result.objective, result.error) == (
        "feasible",
        12,
        "the callback ended the search",
    )


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        routerace.solve(LINE, improving, time=600, callback=lambda best: 1 / 0)
