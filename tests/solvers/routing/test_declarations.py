"""What each routing solver declares is what it takes, and what the manual says."""

from pathlib import Path

import pytest

from routerace.instances.routing.features import NAMES, features_of
from routerace.instances.routing.model import RoutingInstance
from routerace.solvers import registry
from tests.solvers.routing.wide_mixes import wide_mix

SOLVERS = registry.names("routing")
MANUAL = Path(__file__).parents[3] / "docs" / "peers.md"


def supports(name):
    return registry.find("routing", name).supports


def test_the_manual_has_the_table_of_the_declarations():
    rows = [["Feature", *(f"`{name}`" for name in SOLVERS)], ["---"] * (1 + len(SOLVERS))]
    rows += [[each, *("✓" if each in supports(name) else "–" for name in SOLVERS)] for each in NAMES[1:]]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    assert f"\n\n{table}\n" in MANUAL.read_text("utf-8"), f"the table should be:\n{table}"


@pytest.mark.parametrize("feature", NAMES)
def test_a_solver_refuses_a_feature_by_name_unless_it_declares_it(feature):
    instance = next(each for seed in range(9) if feature in features_of(each := wide_mix(seed, [feature])))
    for name in SOLVERS:
        reason = registry.find("routing", name).refuses(instance) or ""
        lacking = reason.removeprefix("it has no model of ").partition(";")[0].split(", ")
        assert (feature in lacking) == (feature not in supports(name)), (name, reason)


def problem(client=None, kind=None, **more):
    """Clients 1 and 2 are at one place. `client` changes the first."""
    clients = [{"id": n, "x": 3, "y": 4 * (n == 3)} | (client or {} if n == 1 else {}) for n in (1, 2, 3)]
    depots = [{"id": name, "x": 0, "y": 0} for name in more.pop("depots", "a")]
    return RoutingInstance(depots=depots, clients=clients, vehicle_types=[kind or {}], **more)


SHIPPED = {"shipments": [{"pickup": 1, "delivery": 3}]}
TWO_WINDOWS = {"windows": [(0, 5), (20, 25)]}
EARLY, LATE = ({"duration": 1, "windows": [(opens, opens + 9)]} for opens in (10, 30))


@pytest.mark.parametrize(
    ("name", "instance", "reason"),
    [
        ("pyvrp", problem({"demand": 1}, **SHIPPED), "its shipments"),
        ("pyvrp", problem({"release": 1}, **SHIPPED), "its shipments"),
        ("pyvrp", problem(TWO_WINDOWS, **SHIPPED), "its shipments"),
        ("pyvrp", problem(groups=[{"clients": [1, 2]}], **SHIPPED), "its shipments"),
        ("pyvrp", problem(kind={"max_stops": 2}, **SHIPPED), "limits stops"),
        ("pyvrp", problem(kind={"max_stops": 2, "max_trips": 2}), "limits stops"),
        ("pyvrp", problem(kind={"max_distance": 50, "driving_cost": 1}), "one measure"),
        ("pyvrp", problem({"service_by_type": {0: 1}}, {"time_cost": 1}, paid_service=False), "unpaid"),
        ("pyvrp", problem({"setup": 1, "latest": 9}), "spare the set-up"),
        (
            "pyvrp",
            problem({"release": 1}, {"max_trips": 2, "max_duration": 50, "reload_time": 1}),
            "never end",
        ),
        ("ortools", problem({"setup": 1}, {"breaks": [EARLY]}), "spare the set-up"),
        ("ortools", problem({"pickup": 1}, {"max_trips": 2}), "no trips together with"),
        ("ortools", problem(kind={"breaks": [EARLY | TWO_WINDOWS]}), "its breaks"),
        ("ortools", problem(kind={"breaks": [EARLY | {"max_load": 1}]}), "its breaks"),
        ("ortools", problem(locks=[{"clients": [1, "a", 2], "order": "start"}]), "lock a reload"),
        ("ortools", problem(locks=[{"clients": [1]}], depots="ab"), "choose the depot"),
        ("vroom", problem({"prize": 1}), "no prizes"),
        ("vroom", problem({"optional": True}, objective="cost"), "no prizes"),
        ("vroom", problem({"priority": 101}), "end at 100"),
        ("vroom", problem({"priority": 1}, **SHIPPED), "one priority"),
        ("vroom", problem({"earliest": 9}, {"time_cost": 1}), "waiting"),
        ("vroom", problem(kind={"max_duration": 50, "breaks": [EARLY]}), "waiting"),
        ("vroom", problem(kind={"breaks": [LATE, EARLY]}), "order of their first windows"),
        ("vroom", problem({"setup": 1}, durations=[[1, 2, 3, 4]] * 4), "by a place's `location`"),
        ("vroom", problem(kind={"count": 1}, depots="ab"), "limited fleet among depots"),
    ],
)
def test_a_peer_refuses_what_it_has_only_apart(name, instance, reason):
    assert set(features_of(instance)) <= supports(name)
    assert reason in registry.find("routing", name).refuses(instance)
