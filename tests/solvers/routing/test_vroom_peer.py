"""VROOM as a peer, against VROOM on its own files."""

import json
from datetime import timedelta

import pytest
import vroom

import routerace
from benchmarks.vroom_problems import problem
from routerace.instances.routing.checker import check, follow
from routerace.instances.routing.generator import Recipe, generate
from routerace.instances.solutions import read_solution, well_formed
from routerace.solvers.context import Budget, Context
from routerace.solvers.routing.peers.vroom import SOLVER, VroomParameters


def solve(instance, budget=None, **parameters):
    assert SOLVER.refuses(instance) is None
    context = Context(instance, budget or Budget(iterations=1))
    return SOLVER.solve(instance, VroomParameters(**{"exploration": 0} | parameters), context)


@pytest.fixture(scope="module", params=range(4))
def solved(request, tmp_path_factory):
    """An instance, the plan that VROOM makes of its file, and VROOM's report."""
    file, answer = (tmp_path_factory.mktemp("vroom") / name for name in ("problem.json", "answer.json"))
    file.write_text(json.dumps(problem(60, request.param)))
    vroom.Input.from_json(file).solve(exploration_level=0, nb_threads=1).to_json(answer)
    instance = routerace.read_instance(file)
    return instance, read_solution(instance, answer), json.loads(answer.read_text())


def test_the_checker_agrees_with_vroom_on_vrooms_own_plan(solved):
    instance, plan, report = solved
    verdict, summary = check(instance, plan), report["summary"]
    assert verdict.violations == ()
    lost = sum(client.priority for client in instance.clients) - summary["priority"]
    assert verdict.primary_objective == instance.priority_weight * lost + summary["unassigned"]
    for route, theirs in zip(follow(instance, plan, []), report["routes"], strict=True):
        schedule = route.schedule
        # Its report cuts times, and the parts of a cost, to whole numbers.
        assert schedule.cost == pytest.approx(theirs["cost"], abs=2.5)
        cut = 0 if instance.vehicle_types[route.vehicle_type].speed == 1 else len(schedule.legs)
        assert theirs["duration"] <= schedule.driving <= theirs["duration"] + cut
        loads = [step["load"] for step in theirs["steps"] if step["type"] != "break"]
        assert [list(visit.load) for visit in schedule.visits] == loads


def test_the_peer_finds_what_vroom_finds_in_the_file(solved):
    instance, plan, _ = solved
    assert check(instance, well_formed(instance, solve(instance).solution)) == check(instance, plan)


def test_it_gets_the_level_the_threads_and_the_time_that_is_left_but_no_server(monkeypatch):
    calls, search = [], vroom.Input.solve
    monkeypatch.setattr(vroom.Input, "solve", lambda *given: calls.append(given) or search(*given))
    instance = generate(Recipe(clients=8), 1)
    solve(instance, exploration=3)
    solve(instance, Budget(seconds=600), threads=2)
    assert VroomParameters().exploration == 5
    assert calls[0][1:] == (3, 1, None)
    assert calls[1][1:3] == (0, 2) and timedelta(seconds=300) < calls[1][3] < timedelta(seconds=600)
    assert repr(calls[0][0]) == "Input()"


def test_threads_do_not_change_its_answer():
    instance = generate(Recipe(clients=40, windows=True), 1)
    assert solve(instance, threads=2) == solve(instance)


@pytest.mark.parametrize(("capacity", "missing"), [(0, 8), (100, 5)])
def test_a_plan_without_a_client_that_must_be_served_is_none(capacity, missing):
    plain = generate(Recipe(clients=8), 1)
    clients = [client.replace(demand=30) for client in plain.clients]
    outcome = solve(plain.replace(clients=clients, vehicle_types=[{"capacity": capacity, "count": 1}]))
    assert outcome.solution is None
    assert outcome.remark == f"it left out {missing} of the clients that must be served"


def test_unix_times_beside_unrounded_distances_still_fit():
    plain, midnight = generate(Recipe(clients=12, windows=True), 1).replace(rounding="none"), 1_790_000_000
    later = {
        name: [
            each.replace(earliest=each.earliest + midnight, latest=each.latest + midnight) for each in places
        ]
        for name, places in (("depots", plain.depots), ("clients", plain.clients))
    }
    shifted = plain.replace(**later)
    verdict = check(shifted, solve(shifted).solution)
    assert verdict.violations == ()
    assert verdict.objective == pytest.approx(check(plain, solve(plain).solution).objective, rel=0.02)
