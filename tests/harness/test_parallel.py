"""One instance on several workers."""

import json
import sys

import pytest
import ray

import routerace
from routerace.harness.workers.team import Team
from routerace.instances.routing.generator import Recipe, generate
from tests.harness.test_start import LINE, stops

pytestmark = pytest.mark.usefixtures("shared_ray")
INSTANCE = generate(Recipe(clients=40, windows=True, vehicle_types=2), 1)
PARAMS = {
    "avnr": {},
    "alns": {"chains": 2, "starts": 6},
    "vndts": {"starts": 4, "step": 0.1},
    "sisr": {"replicas": 3},
}


def solve(name, workers):
    result = routerace.solve(INSTANCE, name, iterations=3000, workers=workers, params=PARAMS[name])
    return result.status, result.solution, result.iterations


@pytest.mark.parametrize("name", PARAMS)
def test_the_answer_is_the_same_on_any_number_of_workers(name):
    alone = solve(name, 1)
    assert alone[0] == "feasible"
    for workers in (2, 3) if name in ("avnr", "alns") else (2,):
        assert solve(name, workers) == alone


@pytest.mark.parametrize(("name", "one_node"), [("avnr", True), ("avnr", False), ("alns", True)])
def test_the_answer_is_the_same_when_an_actor_is_killed_in_mid_step(name, one_node, monkeypatch):
    collect, teams = Team._collect, []
    if not one_node:
        monkeypatch.setattr("routerace.harness.workers.team.open_line", lambda invite: None)

    def kill_the_other(team, member, answer):
        teams.append(team)
        if len(teams) == (3 if name == "avnr" else 1):  # while tasks are left for it
            ray.kill(victim := next(other for other in team._members if other != member))
            with pytest.raises(ray.exceptions.RayActorError):  # a kill takes a moment
                while True:
                    ray.get(victim.best_so_far.remote(None))
        return collect(team, member, answer)

    monkeypatch.setattr(Team, "_collect", kill_the_other)
    assert solve(name, 2) == solve(name, 1)
    assert len(teams[-1]._members) == 1
    assert bool(teams[-1]._lines) == one_node


def test_a_callback_hears_workers_in_mid_task_and_ends_them(tmp_path):
    (tmp_path / "slow.py").write_text(
        "import time\n"
        "def solve(instance, report, start):\n"
        "    report(start['routes'] + [[3, 4]])\n"
        "    time.sleep(600)\n"
    )
    solver = f"{tmp_path}/slow.py:solve"
    result = routerace.solve(LINE, solver, time=600, workers=2, start=[[2, 1]], callback=lambda best: True)
    assert (result.status, stops(result.solution)) == ("feasible", [[2, 1], [3, 4]])


def test_a_sweep_gives_a_program_its_start_and_says_so(tmp_path):
    (tmp_path / "line.sol").write_text("Route #1: 2 1\n")
    completes = "import sys; print(open(sys.argv[1]).readline() + 'Route #2: 3 4\\nCost 12')"
    experiment = {
        "instances": [LINE],
        "start": tmp_path / "{name}.sol",
        "budget": {"seconds": 60},
        "solvers": [{"label": "mine", "command": [sys.executable, "-c", completes, "{start}"]}],
    }
    with pytest.warns(UserWarning, match="the start of line: it is not feasible"):
        routerace.run(experiment, tmp_path / "out", workers=1)
    [row] = routerace.load_results(tmp_path / "out").to_pylist()
    assert (stops(json.loads(row["solution"])), len(row["start"])) == ([[2, 1], [3, 4]], 32)
    assert "Runs of mine were given a start" in routerace.report(tmp_path / "out", format="markdown")
