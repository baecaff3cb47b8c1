"""VROOM's JSON, against VROOM itself where that can be asked."""

import copy
import json
from functools import reduce
from operator import getitem

import pytest
import vroom
from typer.testing import CliRunner

from routerace.harness.cli import app
from routerace.instances.errors import InputError
from routerace.instances.loader import start_in
from routerace.instances.routing.formats.vroom import output
from routerace.instances.solutions import check, given_solution
from tests.instances.routing.test_osrm import stand_in  # noqa: F401
from tests.instances.routing.vroom_problems import random_problem, solved_by_vroom
from tests.instances.routing.wide_samples import TEXTS, VROOM

GONE = object()


def changed(path, value):
    """The sample with another value at a path such as `jobs.0.id`."""
    data = copy.deepcopy(VROOM)
    *owners, key = (int(word) if word.isdigit() else word for word in path.split("."))
    owner = reduce(getitem, owners, data)
    if value is GONE:
        del owner[key]
    else:
        owner[key] = value
    return data


def comparable(report):
    report["unassigned"].sort(key=lambda task: (task["type"], task["id"]))
    report["summary"]["computing_times"] = sorted(report["summary"]["computing_times"])
    return json.dumps(report, sort_keys=True, indent=1)  # in which 1 is not 1.0


def with_times(route, theirs):
    """Where to take a break is a free choice, so VROOM's is handed over."""
    route |= {"departure": theirs["steps"][0]["arrival"], "starts": [], "breaks": []}
    for step in theirs["steps"][1:-1]:
        start = step["arrival"] + step["waiting_time"]
        if step["type"] == "break":
            route["breaks"].append(
                {"after": len(route["starts"]), "start": start, "index": len(route["breaks"])}
            )
        else:
            route["starts"].append(start)


@pytest.mark.parametrize("seed", range(60))
def test_vrooms_own_plan_is_feasible_and_reported_as_vroom_reports_it(saved, read, read_plan, seed):
    problem = random_problem(seed)
    instance = read(problem)
    theirs = solved_by_vroom(saved(problem), "distances" in problem["matrices"]["car"])
    plan, summary = read_plan(instance, theirs), theirs["summary"]
    verdict = check(instance, plan)
    assert verdict.violations == ()
    # The cut of the last second, at up to 2.5 for each, and those of the costs of travel and of tasks.
    assert verdict.objective == pytest.approx(summary["cost"], abs=4 * summary["routes"])
    left_out = sum(client.priority for client in instance.clients) - summary["priority"]
    assert verdict.primary_objective == summary["unassigned"] + instance.priority_weight * left_out

    if any("breaks" in vehicle for vehicle in problem["vehicles"]):
        if any("speed_factor" in vehicle for vehicle in problem["vehicles"]):
            ours = output.report(instance, plan)  # VROOM's times are cut, and no longer a feasible schedule
            assert ours["summary"]["cost"] == pytest.approx(summary["cost"], abs=4 * summary["routes"])
            return
        for pair in zip(plan["routes"], theirs["routes"], strict=True):
            with_times(*pair)
        assert check(instance, plan).violations == ()
    assert comparable(output.report(instance, plan)) == comparable(theirs)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("vehicles", [], "vehicles: is empty"),
        ("vehicles.0.id", GONE, r"vehicles\[0\]: `id` is missing"),
        ("vehicles.1.end_index", GONE, "has neither a start nor an end"),
        ("vehicles.1.capacity", [4, 4], "has 2 amounts, but the capacity of the first vehicle has 1"),
        ("vehicles.1.capacity", GONE, "`capacity` is missing"),
        ("vehicles.0.speed_factor", 5.5, "above 0 and at most 5"),
        ("vehicles.0.speed_factor", 0, "above 0 and at most 5"),
        ("vehicles.0.time_window", [5, 4], "closes at 4, before it opens"),
        ("vehicles.1.time_window", [901, 999], "break 8 does not fit into the shift"),
        ("vehicles.1.breaks", [{"id": 1}, {"id": 1}], "the break id 1 stands twice"),
        ("vehicles.0.steps", [{"type": "job", "id": 7}], "there is no job 7"),
        ("vehicles.0.steps", [{"type": "job", "id": 1}] * 2, "job 1 stands twice"),
        ("vehicles.0.steps", [{"type": "lunch", "id": 1}], "must be one of start, job"),
        ("jobs.1.id", 1, "the job id 1 stands twice"),
        ("jobs.0.service", 1.0, r"jobs\[0\].service: must be a whole number from 0 to 4294967295, not 1.0"),
        ("jobs.0.service", None, "not null"),
        ("jobs.0.setup", -1, "not -1"),
        ("jobs.0.priority", 101, "from 0 to 100"),
        ("jobs.0.location_index", 4, "is 4, but the matrices have only 4 rows"),
        ("jobs.0.location_index", GONE, "has neither `location` nor `location_index`"),
        ("jobs.0.time_windows", [], "is empty"),
        ("jobs.0.time_windows", [[5, 9], [0, 5]], r"\[0, 5\] and \[5, 9\] overlap"),
        ("jobs.0.service_per_type", {"": 5}, "names an empty vehicle type"),
        ("jobs.0.skills", ["fridge"], "must be a whole number"),
        ("shipments.0.delivery", GONE, "`delivery` is missing"),
        ("matrices.car.durations.1", [21, 0, 22], r"durations\[1\]: must have 4 items"),
        ("matrices.car.durations.1.0", 0.5, "row 1 holds 0.5"),
    ],
)
def test_what_vroom_refuses_is_refused_with_its_place(saved, read, path, value, message):
    with pytest.raises(InputError, match=message):
        read(changed(path, value))
    with pytest.raises(vroom._vroom.VroomInputException):
        solved_by_vroom(saved(changed(path, value)), False)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("jobs.0.time_window", [0, 5], "'time_window' is not used, as in VROOM; did you mean 'time_windows'"),
        ("jobs.0.amount", [3], "`amount` is not used"),
        ("vehicles.1.max_distance", 5, "`max_distance` does nothing without `distances`"),
        ("matrix", [[0]], "`matrix` is not used"),
    ],
)
def test_what_vroom_passes_over_is_passed_over_with_a_warning(read, path, value, message):
    with pytest.warns(UserWarning, match=message):
        assert read(changed(path, value)) == read(VROOM)


def test_the_old_names_of_keys_are_read(read):
    old = changed("jobs.0.delivery", GONE) | {"matrix": VROOM["matrices"]["car"]["durations"], "options": {}}
    old["jobs"][0]["amount"] = [1]
    del old["matrices"]
    assert read(old) == read(VROOM)


def test_like_vehicles_are_one_type_and_keep_their_names(read, read_plan):
    instance = read(VROOM)
    assert [kind.count for kind in instance.vehicle_types] == [2, 1]
    assert [client.id for client in instance.clients] == [1, 2, "pickup 1", 7]
    routes = [
        {"trips": [[1]], "vehicle": 1},
        {"trips": [["pickup 1", 7]], "vehicle_type": 1},
        {"trips": [[2]]},
    ]
    report = output.report(instance, given_solution(instance, routes))
    assert [(route["vehicle"], route.get("description")) for route in report["routes"]] == [
        (1, None),
        (3, None),
        (5, "Zoë"),
    ]
    assert output.report(instance, read_plan(instance, report)) == report
    report["routes"][0]["vehicle"], report["routes"][2]["steps"][1]["id"] = 99, 7
    violations = check(instance, read_plan(instance, report)).violations
    assert violations == ("route 0: there is no vehicle type -1", "route 2: 'job 7' is not a client")


def test_steps_are_a_start(saved, read):
    steps = [
        {"type": "start"},
        {"type": "pickup", "id": 1},
        {"type": "job", "id": 1},
        {"type": "delivery", "id": 7},
    ]
    problem = changed("vehicles.2.steps", steps)
    (route,) = start_in(saved(problem), read(problem))["routes"]
    assert (route["vehicle_type"], route["trips"]) == (2, [["pickup 1", 1, 7]])
    assert start_in(saved(VROOM), read(VROOM)) is None


def test_other_instances_keep_their_fractions_and_plans_with_reloads_are_refused(read):
    instance = read(TEXTS["lilim"])
    plan = given_solution(instance, [[1, 2]])
    (route,) = output.report(instance, plan)["routes"]
    assert route["cost"] == route["distance"] == check(instance, plan).objective
    assert [(step["type"], step["load"]) for step in route["steps"][1:3]] == [
        ("pickup", [4]),
        ("delivery", [0]),
    ]
    with pytest.raises(InputError, match="cannot state periods or reloads"):
        output.require_statable(read(TEXTS["lilim"], trips=2))


ON_THE_EQUATOR = {
    "vehicles": [{"id": 1, "start": [0, 0], "profile": "bike", "speed_factor": 2, "costs": {"per_km": 10}}],
    "jobs": [{"id": 4, "location": [1.0013, 0], "setup": 9}, {"id": 5, "location": [1.0013, 0], "setup": 9}],
}


def test_without_matrices_the_roads_are_asked_for(read, stand_in, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setenv("ROUTERACE_CACHE", str(tmp_path))
    with pytest.raises(InputError, match=r"no `durations` for the profile 'bike'.*--option osrm="):
        read(ON_THE_EQUATOR)
    with pytest.raises(InputError, match="no `distances` for the `per_km` of vehicle 1"):
        read(changed("vehicles.0.costs", {"per_km": 1}))
    instance = read(ON_THE_EQUATOR, osrm=stand_in.address)
    (route,) = output.report(instance, given_solution(instance, [[4, 5]]))["routes"]
    assert [route[key] for key in ("duration", "distance", "setup", "cost")] == [120, 1001, 9, 130]
    assert [step.keys() & {"location", "location_index"} for step in route["steps"]] == [{"location"}] * 4


def test_given_durations_stay_when_distances_are_asked_for(saved, read, stand_in, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.setenv("ROUTERACE_CACHE", str(tmp_path))
    problem = {
        "vehicles": [{"id": 1, "start": [0, 0], "start_index": 2, "max_distance": 2500}],
        "jobs": [{"id": n, "location": [3 - n, 0], "location_index": n} for n in (0, 1)],
        "matrix": [[0, 1, 2], [3, 0, 4], [5, 6, 0]],
    }
    stand_in.faults = {1: (400, '{"code": "NoSegment"}')}
    arguments = [
        "solve",
        str(saved(problem)),
        "--out-format",
        "vroom",
        "--option",
        f"osrm={stand_in.address}",
    ]
    assert json.loads(CliRunner().invoke(app, arguments).stdout)["code"] == 3
    instance = read(problem, osrm=stand_in.address)
    near, far = (check(instance, given_solution(instance, [[job]])) for job in (1, 0))
    assert (near.feasible, near.objective, far.feasible, far.objective) == (True, 6, False, 5)


def test_the_command_answers_as_vroom_does(saved, tmp_path):
    def solve(problem, *more):
        solver = f"{saved('def solve(instance): return [[2, 1]]', 'fixed.py')}:solve"
        return CliRunner().invoke(
            app, ["solve", str(problem), "--solver", solver, "--out-format", "vroom", *more]
        )

    problem, out = saved(VROOM), tmp_path / "answer"
    printed = json.loads(solve(problem).stdout)
    assert (printed["summary"]["cost"], len(printed["unassigned"])) == (19 + 22 + 21, 2)
    assert solve(problem, "--out", str(out)).exit_code == 0
    assert json.loads(out.read_text())["routes"] == printed["routes"]
    assert "feasible" in CliRunner().invoke(app, ["check", str(problem), str(out)]).stdout

    bad = saved(changed("jobs.0.id", GONE))
    assert json.loads(solve(bad).stdout) == {"code": 2, "error": f"{bad}: jobs[0]: `id` is missing"}
    assert isinstance(solve(bad, "--out", str(out)).exception, InputError)
    assert (
        json.loads(out.read_text())["code"] == json.loads(solve(bad, "--out", str(bad)).stdout)["code"] == 2
    )
    assert "vehicles" in bad.read_text()
