"""Planning a day again: the locks that options derive from its earlier plan."""

import json

import pytest
from typer.testing import CliRunner

from routerace import Client, InputError, Lock, VehicleType, check, read_instance, solve, write_solution
from routerace.harness.cli import app
from routerace.instances import native
from routerace.instances.loader import configure
from routerace.instances.routing.plan import describe
from tests.instances.routing.dispatch.days import PLAN, road, trips, vans
from tests.solvers.routing.brute_force import best_plan
from tests.solvers.routing.wide_mixes import wide_mix

WITHOUT_SECOND = [["a", "b"], ["c", "d", "e", "f"]]


def again(instance=None, **options):
    return configure(instance or road(), {"previous": PLAN} | options)


def answers(plan):
    return lambda instance, start: plan


def test_each_client_that_changes_vehicle_has_its_price():
    instance = again(move_cost=7)
    assert check(instance, PLAN[::-1]).objective == 240
    verdict = check(instance, [["a"], ["b", "c"], ["d", "e", "f"]])
    assert verdict.objective == 20 + 60 + 120 + 2 * 7
    assert verdict.notes[-1] == "2 of 6 clients changed vehicle"


def test_the_clients_of_a_vehicle_that_is_gone_move_free_and_the_others_keep_their_numbers():
    seen = []

    def solver(instance, start):
        seen.append((instance, start))
        return WITHOUT_SECOND[::-1]

    result = solve(road(), solver, start=PLAN, options={"gone": 2, "move_cost": 7})
    [(instance, start)] = seen
    assert instance.vehicle_types[0].count == 2
    assert instance.locks == (Lock(clients=["a", "b"], price=7), Lock(clients=["e", "f"], vehicle=1, price=7))
    assert (trips(start), start["unserved"]) == ([[["a", "b"]], [["e", "f"]]], ["c", "d"])
    assert (result.objective, [route["number"] for route in result.solution["routes"]]) == (160, [3, 1])
    assert result.notes[-1] == "0 of 4 clients changed vehicle, besides 2 whose vehicle is gone"
    assert check(road(), result, options=json.loads(json.dumps(result.options))).objective == 160
    assert "vehicle 3" in describe(road(), result.solution)


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_a_second_replanning_knows_the_vehicles_by_the_same_numbers(suffix, tmp_path):
    first = solve(road(), answers(WITHOUT_SECOND), start=PLAN, options={"gone": 2})
    write_solution(road(), first, path := tmp_path / f"plan{suffix}")
    instance = configure(road(), {"previous": path, "gone": "2", "lock_routes": 3})
    assert instance.vehicle_types[0].count == 2
    assert [lock.clients for lock in instance.locks] == [("c", "d", "e", "f")]


@pytest.mark.parametrize("name", [2, "Van 5", "driver y"])
def test_a_van_is_named_by_its_number_its_name_or_its_driver(name):
    previous = [{"vehicle_type": at, "trips": [stops]} for at, stops in enumerate(PLAN)]
    assert [kind.count for kind in again(vans(3, 5, 7), previous=previous, gone=name).vehicle_types] == [
        1,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("name", "left"), [("id 20", [10, 30, 40]), ("north", [20, 30, 40]), ("id 40", [10, 20, 30])]
)
def test_vrooms_vehicles_keep_their_ids(name, left, tmp_path):
    vehicles = [{"id": number, "start_index": 0} for number in (10, 20, 30, 40)]
    vehicles[0]["description"] = "North"
    jobs = [{"id": number, "location_index": 1} for number in (1, 2, 3)]
    day = {"vehicles": vehicles, "jobs": jobs, "matrices": {"car": {"durations": [[0, 9], [9, 0]]}}}
    (tmp_path / "day.json").write_text(json.dumps(day))
    instance = read_instance(tmp_path / "day.json", previous=[[1], [2], [3]], gone=name, lock_routes="all")
    ids = [tag.id for tag in instance.labels.vehicles[0]]
    assert ids == left
    assert all(ids[lock.vehicle] == 10 * lock.clients[0] for lock in instance.locks)


def test_a_van_whose_row_was_deleted_is_gone(tmp_path):
    previous = [{"vehicle_type": at, "trips": [stops]} for at, stops in enumerate(PLAN)]
    write_solution(vans(1, 2, 3), previous, tmp_path / "plan.csv")
    with pytest.warns(UserWarning, match="the fleet has no vehicle 'Van 2'"):
        instance = again(vans(1, 3), previous=tmp_path / "plan.csv", lock_routes="all")
    assert [(lock.vehicle_type, lock.clients) for lock in instance.locks] == [
        (0, ("a", "b")),
        (1, ("e", "f")),
    ]


def test_routes_and_stops_are_locked_in_order_or_not():
    turned, mixed = [["b", "a"], *PLAN[1:]], [["a", "c"], ["b", "d"], ["e", "f"]]
    assert check(again(lock_routes=1), turned).feasible
    assert not check(again(lock_routes=1), mixed).feasible
    assert not check(again(lock_routes=1, lock_order=True), turned).feasible
    assert check(again(lock_routes=1, lock_order=True), [["a", "c", "b"], ["d", "e", "f"]]).feasible
    assert check(again(lock_stops="Shop A, d"), mixed).feasible
    assert not check(again(lock_stops="a, c"), mixed).feasible


def test_so_many_driven_stops_are_the_beginning_of_each_route():
    assert [lock.clients for lock in again(driven=1).locks] == [("a",), ("c",), ("e",)]
    instance = again(driven="1:2, 3:1")
    assert check(instance, [["a", "b", "c"], ["e", "d", "f"]]).feasible
    assert not check(instance, [["a", "c", "b"], ["e", "d", "f"]]).feasible


def with_a_new_order(**fields):
    return road(
        VehicleType(capacity=4, count=4), clients=[*road().clients, Client(id="new", x=15, y=0, **fields)]
    )


def test_nothing_happens_in_the_past():
    # At 08:25 the first van has left `a` for `b`, and the others are on their way to their first stops.
    instance = again(with_a_new_order(demand=1), now="8:25")
    assert [(lock.clients, lock.order) for lock in instance.locks] == [
        (("a", "b"), "start"),
        *((("c",), "start"), (("d",), "any")),
        *((("e",), "start"), (("f",), "any")),
    ]
    assert not check(instance, [["a", "b", "new"], *PLAN[1:]]).feasible  # its goods are at the depot
    assert "08:25 to 08:55" in describe(instance, solve(instance, answers([*PLAN, ["new"]])).solution)
    assert check(again(with_a_new_order(pickup=1), now="8:25"), [["a", "b", "new"], *PLAN[1:]]).feasible
    assert check(again(now="8:25", transfer=True), [["a", "b", "d"], ["c"], ["e", "f"]]).feasible


def test_a_van_that_breaks_down_keeps_what_it_has_done_and_takes_no_more():
    instance = again(road(VehicleType(capacity=4, count=4)), now="8:45", gone=2)
    verdict = check(instance, [["a", "b"], ["c"], ["e", "f"], ["d"]])
    assert (verdict.feasible, verdict.notes[-1]) == (
        True,
        "0 of 5 clients changed vehicle, besides 1 whose vehicle is gone",
    )
    assert not check(instance, PLAN).feasible


def solved_days(seeds):
    """Random mixes of features, of one day, with their best plans."""
    days = [(mix, best_plan(mix)) for mix in map(wide_mix, seeds) if mix.periods == 1]
    return [(mix, plan) for mix, plan in days if plan and plan["routes"]]


def test_an_earlier_plan_keeps_its_own_locks_at_no_price(tmp_path):
    days = solved_days([17, 146, *range(7)])
    assert len(days) > 4
    for mix, plan in days:
        keeps_its_own_locks(mix, plan, tmp_path)


def keeps_its_own_locks(mix, plan, tmp_path):
    objective = check(mix, plan).objective
    write_solution(mix, plan, path := tmp_path / "plan.csv")
    for options in (
        {"move_cost": 3},
        {"lock_routes": "all", "lock_order": True},
        {"driven": 2},
        {"now": 19},
        {"now": 70},
    ):
        verdict = check(mix, path, options={"previous": path} | options)
        # The stops that are driven may begin a hundredth later, which can lower a price for being early.
        assert (verdict.violations, verdict.objective) == ((), pytest.approx(objective, abs=0.1)), options
        assert verdict.notes[-1].startswith("0 of")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"previous": None, "move_cost": 1}, "move_cost needs the option previous"),
        ({"lock_order": True}, "lock_order needs the option lock_routes or lock_stops"),
        ({"gone": 9}, "gone: the previous plan has no vehicle '9'; its vehicles are 1, 2, 3"),
        ({"gone": 2, "lock_routes": 2}, "vehicle 2 is gone"),
        ({"lock_stops": "z"}, "does not visit 'z'"),
        ({"driven": "1:3"}, "vehicle 1 has only 2 stops"),
        ({"driven": "many"}, "as in 1:3,2:5"),
        ({"driven": 1, "now": "9:00"}, "not both"),
        ({"now": 900}, "a time of day such as 10:30"),
        ({"previous": [["z"]]}, "visits none of the instance's clients"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        again(**options)


def test_check_compares_a_typed_plan_with_another_and_writes_its_sheets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "day.json").write_text(native.write(road()))
    (tmp_path / "typed.csv").write_text("vehicle,stops\n1,a b\n3,c d e f\n")
    write_solution(road(), PLAN, "ours.csv")
    ran = CliRunner().invoke(
        app, "check day.json typed.csv --against ours.csv --out sheets.html --plot map.html"
    )
    assert ran.output.splitlines()[1:] == [
        "earlier plan: vehicles 3, stops 6, distance 240, duration 300",
        "this plan: vehicles 2, stops 6, distance 160, duration 220",
        "difference: distance -33.3%, duration -26.7%",
        "2 of 6 clients changed vehicle",
    ]
    assert all("Vehicle 3" in (tmp_path / name).read_text() for name in ("sheets.html", "map.html"))
    refusal = CliRunner().invoke(app, "check day.json typed.csv --out ./day.json").exception
    assert "would be overwritten" in str(refusal)
