"""Plans as tables: our own, and those that people type."""

import json
import random

import openpyxl
import pytest

from routerace import Depot, InputError, VehicleType, check, read_instance, write_solution
from routerace.instances.routing.checker import follow
from routerace.instances.routing.formats.vroom.output import report
from routerace.instances.solutions import read_solution
from tests.instances.routing.dispatch.days import PLAN, road, trips, vans
from tests.solvers.routing.wide_mixes import wide_mix


def read(tmp_path, text, instance=None):
    (tmp_path / "plan.csv").write_text(text)
    return read_solution(instance or road(), tmp_path / "plan.csv")


TYPED = {
    "a row a stop": "vehicle,stop,id\n1,1,a\n1,2,b\n2,1,c\n2,2,d\n",
    "other words": "Monday\n\nVan;Customer\nVan 1;shop a\nvan1;B\nVan 2;Shop C\nVan 2;d\nTotal;4\n",
    "no column of ids": "route,stop\n1,a\n2,c\n1,b\n2,d\n",
    "named once": "driver,id\nNorth,a\n,b\nSouth,c\n,d\n",
    "with the depot": "vehicle,id\n1,yard\n1,a\n1,b\n1,yard\n2,c\n2,d\n2,yard\n,e\nunassigned,f\n",
    "by order": "Order No,Truck\nSO-a1,1\nSO-a2,1\nSO-b1,1\nSO-c2,2\nSO-d1,2\n",
    "a row a vehicle": 'vehicle,stops\n1,"a, b"\n2,Shop C > Shop D\n',
    "stops by blanks": "vehicle,route\n1,a b\n2,c-d\n",
    "a column a stop": "Vehicle,Stop 1,Stop 2,Stop 3\n1,a,b\n2,c,d\n",
    "no headings": "Van 1,a,b\nVan 2,c,d\n",
    "as a note": "Van 1: a, b\nVan 2: c, d\n",
    "in blocks": "Route 1\na\nb\n\nRoute 2\nc\nd\n",
    "another language": "Pojazd;Kolejność;Klient\nVan 1;1;a\nVan 1;2;b\nVan 2;1;c\nVan 2;2;Shöp D\n",
    "order counts the stops": "Van,Order,Customer\n1,1st,a\n1,2nd,b\n1,,lunch\n2,1st,c\n2,2nd,d\n",
    "order as a workbook has it": "Van,Order,Customer\n1,1.0,a\n1,2.0,b\n2,1.0,c\n2,2.0,d\nTotal,6\n",
    "stop counts them": "Van,Stop,Site\n1,1,a\n1,2,b\n2,1,c\n2,2,d\n",
    "a column a stop, and more": "Van,Driver,Stop 1,Stop 2,km\n1,Bob,a,b,40\n2,Sue,c,d,80\n",
    "a route among figures": "Van,Stops,Route,km\n1,2,yard-a-b-yard,40\n2,2,yard-c-d-yard,80\n",
    "as a note, by name": "Van 1 (Bob): a, b\nSue: c, d\n",
    "a column a vehicle": "Van 1,Van 2\na,c\nb,d\n",
}


@pytest.mark.filterwarnings("ignore:.*on that of the row above")
@pytest.mark.parametrize("layout", TYPED)
def test_a_typed_plan_is_read_in_any_layout(layout, tmp_path):
    plan = read(tmp_path, TYPED[layout])
    assert (trips(plan), plan["unserved"]) == ([[["a", "b"]], [["c", "d"]]], ["e", "f"])


def test_a_workbook_may_have_a_sheet_for_each_vehicle(tmp_path):
    book = openpyxl.Workbook()
    for number, stops in enumerate(PLAN, 1):
        sheet = book.create_sheet(f"Van {number}")
        for word in ("Customer", *stops):
            sheet.append([word])
    book.save(tmp_path / "plan.xlsx")
    assert check(road(), tmp_path / "plan.xlsx").objective == 240


def test_the_numbers_of_the_stops_decide_their_order(tmp_path):
    with pytest.warns(UserWarning, match="taken by their numbers"):
        assert trips(read(tmp_path, "van,seq,id\n1,10,a\n1,2,b\n1,,c\n")) == [[["b", "c", "a"]]]


def test_a_column_of_any_name_may_number_the_stops_and_one_of_runs_the_trips(tmp_path):
    with pytest.warns(UserWarning) as said:
        plan = read(tmp_path, "van,run,#,id\n1,R1,2,a\n1,R1,1,b\n1,R2,1,c\n")
    assert trips(plan) == [[["b", "a"], ["c"]]] and "'#' is read as the order" in str(said[1].message)


def test_a_depot_in_mid_route_is_a_reload(tmp_path):
    instance = road(depots=[Depot(id="yard", x=0, y=0), Depot(id="dock", x=70, y=0)])
    [route] = read(tmp_path, "van,id\n1,dock\n1,f\n1,yard\n1,a\n1,dock\n", instance)["routes"]
    assert (route["depot"], route["trips"], route["reloads"]) == ("dock", [["f"], ["a"]], ["yard"])
    with pytest.raises(InputError, match="line 2: vehicle 1 could leave from several depots"):
        read(tmp_path, "van,id\n1,f\n", instance)


def test_vehicles_are_found_by_name_driver_or_number(tmp_path):
    plan = read(tmp_path, "vehicle,id\nvan 7,a\ndriver x,b\n5,c\n", vans(3, 5, 7))
    assert [route["vehicle_type"] for route in plan["routes"]] == [2, 0, 1]
    with pytest.warns(UserWarning, match="line 2: the fleet has no vehicle 'Van 2'"):
        assert read(tmp_path, "vehicle,id\nVan 2,a\n", vans(3, 5, 7))["routes"][0]["vehicle_type"] == -1


def test_a_mixed_fleet_needs_the_type_of_each_vehicle(tmp_path):
    instance = road(VehicleType(name="small"), VehicleType(name="large"))
    for text in ("vehicle,vehicle type,id\n1,large,a\n1,small,b\n", "vehicle,id\nlarge 1,a\nsmall 1,b\n"):
        assert [route["vehicle_type"] for route in read(tmp_path, text, instance)["routes"]] == [1, 0]
    with pytest.raises(InputError, match=r"line 2: the type of vehicle 1 is not clear.*small, large"):
        read(tmp_path, "vehicle,id\n1,a\n", instance)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("vehicle,id\n1,Ely\n", "line 2: 'Ely' could be any of a, b, c"),
        ("vehicle,stop,id\n1,first,a\n", "line 2: the stop's number must be a number"),
        ("van,seq,id\n1,1,a\n1,2,b\n1,1,c\n1,2,d\n", "numbered twice over; add a column `trip`"),
        ("vehicle,weight\n1,4\n", "a table needs a column `vehicle` and one of stops"),
    ],
)
def test_what_is_not_clear_is_refused(text, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_a_stop_that_does_not_exist_is_a_violation(tmp_path):
    (tmp_path / "plan.csv").write_text("vehicle,id\n1,a\n1,z\n")
    assert "route 0 (vehicle 1): 'z' is not a client" in check(road(), tmp_path / "plan.csv").violations


def test_a_row_of_our_table_can_be_moved_to_another_vehicle(tmp_path):
    instance, routes = (
        vans(1, 2, 3),
        [{"vehicle_type": at, "trips": [stops]} for at, stops in enumerate(PLAN)],
    )
    write_solution(instance, routes, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    [row] = [row for row in book["Plan"].iter_rows() if row[5].value == "d"]
    row[0].value, row[4].value = 3, 0.5
    book.save(tmp_path / "plan.xlsx")
    with pytest.warns(UserWarning, match="taken by their numbers"):
        plan = read_solution(instance, tmp_path / "plan.xlsx")
    assert [(r["vehicle_type"], *r["trips"]) for r in plan["routes"]] == [
        (0, ["a", "b"]),
        (1, ["c"]),
        (2, ["d", "e", "f"]),
    ]


def test_our_geojson_and_our_answer_as_vroom_s_are_read_back(tmp_path):
    instance = road(metric="great-circle")
    write_solution(instance, PLAN, tmp_path / "plan.geojson")
    plan = read_solution(instance, tmp_path / "plan.geojson")
    (tmp_path / "answer.json").write_text(json.dumps(report(instance, plan)))
    assert (
        trips(plan) == trips(read_solution(instance, tmp_path / "answer.json")) == [[each] for each in PLAN]
    )


def test_formats_that_go_by_position_are_doubted_when_the_lists_have_changed(tmp_path):
    with pytest.warns(UserWarning, match="stand for the clients' positions"):
        read(tmp_path, "Route #1: 1 2 3 4 5 6 7\n")
    with pytest.warns(UserWarning, match="the fleet is shorter than it was"):
        read(tmp_path, '{"routes": [{"vehicle_type": 2, "trips": [["a"]]}]}', vans(1, 3))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_our_own_tables_read_back_as_the_same_routes(suffix, tmp_path):
    def driven(instance, plan):
        return sorted(
            (r.period, r.vehicle_type, r.trips, r.depots[r.schedule.visits[0].open :])
            for r in follow(instance, plan, [])
        )

    for seed in range(12):
        instance, draw = wide_mix(seed), random.Random(seed)
        routes = []
        for stops in (instance.clients[:1], instance.clients[1:]):
            index, names = draw.randrange(len(instance.vehicle_types)), [client.id for client in stops]
            depot = instance.depots[draw.choice(instance.depots_of(instance.vehicle_types[index]))].id
            cut = draw.randint(1, len(names))
            routes.append(
                {
                    "period": draw.randrange(instance.periods),
                    "vehicle_type": index,
                    "depot": depot,
                    "trips": [names[:cut], names[cut:]],
                }
            )
        write_solution(instance, routes, path := tmp_path / f"plan{suffix}")
        assert driven(instance, read_solution(instance, path)) == driven(instance, {"routes": routes}), seed


def test_the_names_of_the_clients_stand_in_our_table_once(tmp_path):
    (tmp_path / "stops.csv").write_text("Id,Name,Address,x,y\nyard,,,0,0\na,Deli,High Street,3,4\n")
    instance = read_instance(tmp_path / "stops.csv")
    write_solution(instance, {"routes": [{"trips": [["a"]]}]}, tmp_path / "plan.csv")
    text = (tmp_path / "plan.csv").read_text(encoding="utf-8-sig")
    assert (text.count("Deli"), text.count("High Street")) == (1, 1)
