"""One instance on several workers."""

import pytest
import ray

import routerace
from routerace.harness.workers.team import Team
from routerace.instances.routing.generator import Recipe, generate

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
    assert all(solve(name, workers) == alone for workers in ((2, 3) if name in ("avnr", "alns") else (2,)))


@pytest.mark.parametrize("name", ["avnr", "alns"])
def test_the_answer_is_the_same_when_an_actor_is_killed_in_mid_step(name, monkeypatch):
    collect, teams = Team._collect, []

    def kill_the_other(team, member, answer):
        teams.append(team)
        if len(teams) == 3:
            ray.kill(next(other for other in team._members if other != member))
        return collect(team, member, answer)

    monkeypatch.setattr(Team, "_collect", kill_the_other)
    assert solve(name, 2) == solve(name, 1)
    assert len(teams[-1]._members) == 1


@pytest.mark.parametrize("members", [1, 2, 3])
@pytest.mark.parametrize("brief", [False, True])
def test_a_share_is_never_more_than_what_waits(members, brief):
    """A lost member's tasks come back, so any number may be waiting."""
    team = Team(None, [object()] * members)
    team._brief = brief
    for total in range(1, 40):
        assert all(1 <= team._share(waiting, total) <= waiting for waiting in range(1, total + 1))
