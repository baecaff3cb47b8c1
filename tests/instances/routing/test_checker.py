import copy

import pytest

from routerace.instances.routing.model import Client, Depot, Resource, RoutingInstance, VehicleType
from routerace.instances.routing.obstacles import explain_unserved, obstacles
from routerace.instances.solutions import check, well_formed

# All on a line: the depots at 0 and 100, and a, b, c at 10, 20 and 30.
INSTANCE = RoutingInstance(
    periods=2,
    depots=[Depot(id="west", x=0, y=0, latest=500), Depot(id="east", x=100, y=0)],
    clients=[
        Client(
            id="a", x=10, y=0, demand=4, service=5, earliest=50, latest=60, patterns=[[0]], needs={"drill": 1}
        ),
        Client(
            id="b", x=20, y=0, demand=4, service=5, vehicle_types=[0], patterns=[[0], [1]], needs={"paint": 2}
        ),
        Client(id="c", x=30, y=0, demand=4, release=100, patterns=[[0, 1]], needs={"drill": 1, "paint": 1}),
    ],
    vehicle_types=[
        VehicleType(
            capacity=8,
            count=1,
            depot="west",
            fixed_cost=7,
            distance_cost=2,
            time_cost=0.5,
            max_trips=2,
            max_duration=130,
        ),
        VehicleType(capacity=8, speed=2, latest_return=200),
    ],
    resources=[Resource(name="drill", limit=1, renewable=True), Resource(name="paint", limit=4)],
)
SOLUTION = {
    "routes": [
        {"period": 0, "vehicle_type": 0, "depot": "west", "trips": [["a", "b"], ["c"]]},
        {"period": 1, "vehicle_type": 1, "depot": "east", "trips": [["c"]]},
    ],
    "unserved": [],
}


def test_the_cost_by_hand():
    # The first leaves at 50, as late as a allows, is back at 100 when c is released, and ends at 160:
    # 7 + 2 * 100 + 0.5 * 110 = 262. The second drives 140.
    assert check(INSTANCE, SOLUTION).objective == 402
    assert check(INSTANCE, SOLUTION).violations == ()
    assert check(INSTANCE.replace(paid_service=False), SOLUTION).objective == 397
    assert check(INSTANCE.replace(objective="vehicles"), SOLUTION).primary_objective == 2


@pytest.mark.parametrize(
    ("route", "change", "complaint"),
    [
        (0, {"trips": [["a"], ["c"]]}, "client b is not visited"),
        (0, {"trips": [["a", "b"], ["c", "b"]]}, "client b is visited more than once"),
        (0, {"trips": [["a", "b", "c"]]}, "a load of 12 exceeds the capacity of 8"),
        (0, {"trips": [["c"], ["a", "b"]]}, "client a is served at 170, too late"),
        (0, {"trips": [["a"], ["b"], ["c"]]}, "has 3 trips"),
        (0, {"trips": [["a", "b", "z"], ["c"]]}, "'z' is not a client"),
        (0, {"trips": [["a", "east", "b"], ["c"]]}, "'east' is not a client"),
        (0, {"vehicle_type": 1}, "client b does not allow vehicle type 1"),
        (0, {"vehicle_type": -1}, "no vehicle type -1"),
        (0, {"depot": "east"}, "belongs to depot west"),
        (0, {"depot": "east"}, "exceeds the limit of 130"),
        (0, {"depot": "a"}, "is not one of the instance"),
        (0, {"period": 1}, "client a is visited in periods [1]"),
        (1, {"period": 2}, "no period 2"),
        (1, {"period": 0, "vehicle_type": 0}, "2 vehicles of type 0 are used in period 0"),
        (1, {"period": 0}, "2 of resource drill is used in period 0"),
        (1, {"trips": [["c", "b"]]}, "6 of resource paint is used"),
        (1, {"trips": [["c"], ["c"]]}, "after the latest return of 200"),
    ],
)
def test_each_kind_of_spoilt_solution_is_refused(route, change, complaint):
    spoilt = copy.deepcopy(SOLUTION)
    spoilt["routes"][route] |= change
    assert complaint in "\n".join(check(INSTANCE, spoilt).violations)


def test_a_visited_client_cannot_be_listed_as_unserved():
    assert "listed as unserved" in check(INSTANCE, SOLUTION | {"unserved": ["a"]}).violations[0]


def line(*clients, **fields):
    clients = [Client(id=number, y=0, **client) for number, client in enumerate(clients, 1)]
    fields = {"vehicle_types": [VehicleType(capacity=10, count=1, max_duration=100)]} | fields
    return RoutingInstance(depots=[Depot(id=0, x=0, y=0)], clients=clients, **fields)


@pytest.mark.parametrize(
    ("client", "cause"),
    [
        ({"x": 1, "demand": 11}, "client 1 has demand 11"),
        ({"x": 30, "latest": 20}, "client 1 cannot be reached before 30"),
        ({"x": 51}, "client 1 takes 102 even alone"),
        ({"x": 1, "vehicle_types": []}, "client 1 allows no vehicle"),
        ({"x": 1, "demand": 6}, "total demand is 12"),
    ],
)
def test_a_hopeless_instance_is_explained(client, cause):
    assert cause in obstacles(line(client, {"x": 2, "demand": 6}))[0]


def test_a_client_that_only_a_detour_reaches_in_time_is_no_obstacle():
    instance = line({"x": 0, "latest": 5}, {"x": 0}, distances=[[0, 50, 1], [1, 0, 1], [1, 1, 0]])
    assert obstacles(instance) == []


@pytest.mark.parametrize(
    ("client", "cause"),
    [
        ({"x": 2, "demand": 6}, "kept out by capacity"),
        ({"x": -10, "latest": 10}, "kept out by time"),
        ({"x": 2, "needs": {"paint": 2}}, "kept out by resource paint"),
        ({"x": 2, "demand": 6, "needs": {"paint": 2}}, "several limits"),
    ],
)
def test_what_keeps_a_client_out_is_named(client, cause):
    served = {"x": 10, "demand": 6, "latest": 10, "needs": {"paint": 2}}
    instance = line(served, client, objective="served", resources=[Resource(name="paint", limit=3)])
    solution = well_formed(instance, {"routes": [{"trips": [[1]]}]})
    assert check(instance, solution).primary_objective == 1
    assert cause in explain_unserved(instance, solution)[0]
