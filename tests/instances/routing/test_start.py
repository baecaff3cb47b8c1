"""Making an earlier plan fit an instance."""

from hypothesis import given, settings
from hypothesis import strategies as st

from routerace import Client, Depot, RoutingInstance, VehicleType
from routerace.instances.routing.start import as_start
from routerace.instances.solutions import check, given_solution, well_formed

LINE = RoutingInstance(
    depots=[Depot(id="yard", x=0, y=0), Depot(id="dock", x=9, y=0)],
    clients=[Client(id=name, x=name, y=0, demand=1) for name in range(1, 6)],
    vehicle_types=[
        VehicleType(capacity=3, count=2, depot="yard", max_trips=3, reload_depots=["yard", "dock"]),
        VehicleType(capacity=3, count=1, depot="dock"),
    ],
)


def cleaned(routes, instance=LINE):
    return as_start(instance, given_solution(instance, routes))


def trips(plan):
    return [route["trips"] for route in plan["routes"]]


def test_a_plan_that_fits_is_kept_whole():
    plan, remarks = cleaned([[2, 1], [3, 4, 5]])
    assert (trips(plan), plan["unserved"], remarks) == ([[[2, 1]], [[3, 4, 5]]], [], [])
    assert check(LINE, plan).objective == 4 + 10


def test_clients_that_are_gone_or_stand_twice_are_dropped_and_named():
    plan, remarks = cleaned([[1, 77, "2", 1], [2, "yard", 3]])
    assert (trips(plan), plan["unserved"]) == ([[[1, 2]], [[3]]], [4, 5])
    assert remarks == [
        "dropped clients that the instance does not have: 77, yard",
        "dropped the later visits to clients that stand twice: 1, 2",
    ]


def test_routes_without_a_vehicle_are_dropped_the_smallest_first():
    plan, remarks = cleaned(
        [[1], [2, 3], [4, 5], {"vehicle_type": 2, "trips": [[1]]}, {"period": 1, "trips": [[2]]}]
    )
    assert (trips(plan), plan["unserved"]) == ([[[2, 3]], [[4, 5]]], [1])
    assert [remark.split(": ")[1] for remark in remarks] == ["1", "2", "1"]


def test_a_route_from_a_depot_that_is_gone_keeps_its_order():
    plan, remarks = cleaned([{"vehicle_type": 1, "depot": "shed", "trips": [[5, 4]]}])
    assert plan["routes"] == [{"period": 0, "vehicle_type": 1, "depot": "dock", "trips": [[5, 4]]}]
    assert remarks == ["moved routes away from depots that are gone, or not theirs: shed"]


def test_reloads_stay_with_their_trips():
    plan, _ = cleaned([{"trips": [[1], [77], [5]], "reloads": ["yard", "dock"]}])
    assert (trips(plan), plan["routes"][0]["reloads"]) == ([[[1], [5]]], ["dock"])


def test_stale_times_do_not_spoil_a_good_order():
    later = LINE.replace(clients=[client.replace(earliest=50, latest=60) for client in LINE.clients])
    routes = [{"trips": [[1, 2]], "departure": 0, "starts": [1, 2]}, {"trips": [[3, 4, 5]], "departure": 90}]
    plan, _ = cleaned(routes, later)
    assert check(later, plan).feasible
    assert not any(route.keys() & {"departure", "starts"} for route in plan["routes"])


NAMES = st.sampled_from([1, 2, 3, 4, 5, "3", 8, "yard", "dock", "shed"])
ROUTES = st.fixed_dictionaries(
    {"trips": st.lists(st.lists(NAMES, max_size=3), max_size=3), "vehicle_type": st.integers(-1, 2)},
    optional={
        "depot": NAMES,
        "period": st.integers(-1, 1),
        "vehicle": st.integers(-1, 3),
        "reloads": st.lists(NAMES, max_size=2),
        "starts": st.lists(st.integers(0, 9), max_size=3),
    },
)


@settings(max_examples=80)
@given(st.lists(ROUTES, max_size=5))
def test_any_plan_comes_out_naming_only_what_exists(routes):
    plan, _ = cleaned(routes)
    assert well_formed(LINE, plan) == plan
    assert as_start(LINE, plan) == (plan, [])
    visited = [name for route in plan["routes"] for trip in route["trips"] for name in trip]
    assert sorted(visited + plan["unserved"]) == [1, 2, 3, 4, 5]
    for violation in check(LINE, plan).violations:
        assert any(words in violation for words in ("is not visited", "capacity", "trips"))
