"""Workbooks, stray rows, and which row is what."""

import zipfile

import pytest

from tests.instances.routing.spreadsheet.conftest import TENTH, judged, table

ROWS = [
    ["id", "lat", "lon", "weight"],
    ["Yard", 50, 8],
    ["A", 50.1, 8, 600],
    ["B", 50.2, 8, 700],
    ["C", 50.3, 8, 300],
]


def loads(instance):
    return {client.id: client.demand for client in instance.clients}


def test_a_merged_cell_holds_for_each_of_its_rows(read):
    rows = [
        ["id", "lat", "lon", "window"],
        ["Yard", 50, 8],
        ["A", 50.1, 8, "14:00-16:00"],
        ["B", 50.2, 8],
        ["C", 50.3, 8],
    ]
    instance = read(read.workbook({"S": rows}, lambda book: book["S"].merge_cells("D3:D4")))
    assert [client.latest for client in instance.clients] == [960, 960, None]


def test_a_merged_load_is_doubted(read):
    instance = read(read.workbook({"S": ROWS}, lambda book: book["S"].merge_cells("D3:D4")), capacity=1000)
    assert loads(instance) == {"A": 600, "B": 600, "C": 300} and "if it is their sum" in read.said


def test_a_header_of_two_rows_under_a_title_with_a_unit_in_the_format(read):
    rows = [
        ["Plan for Monday"],
        ["Customer", "Lat", "Lon", "Time window", None, "Weight"],
        [None, None, None, "From", "To"],
        ["Yard", 50, 8],
        ["A", 50.1, 8, "8:00", "9:00", 0.5],
    ]

    def edit(book):
        for cells in ("A1:F1", "D2:E2", "A2:A3", "B2:B3", "C2:C3", "F2:F3"):
            book["S"].merge_cells(cells)
        book["S"]["F5"].number_format = '0.0 "t"'

    client = read(read.workbook({"S": rows}, edit), capacity="1000 kg").clients[0]
    assert (client.earliest, client.latest, client.demand) == (480, 540, 500)


def test_a_row_of_units_belongs_to_the_header(read):
    client = read(
        "id,lat,lon,weight,service\n,deg,deg,t,h\nY,50,8\nA,50.1,8,0.5,0.5\n", capacity="900 kg"
    ).clients[0]
    assert (client.demand, client.service) == (500, 30)


def test_hidden_rows_are_named_and_can_be_left_out(read):
    book = read.workbook({"S": ROWS}, lambda book: setattr(book["S"].row_dimensions[4], "hidden", True))
    assert list(loads(read(book, capacity=1000))) == ["A", "B", "C"]
    assert "hidden rows were read too: line 4" in read.said
    assert list(loads(read(book, capacity=1000, hidden="skip"))) == ["A", "C"]


def test_the_visible_sheet_is_planned(read):
    book = read.workbook(
        {"Orders": ROWS, "Today": ROWS[:3]}, lambda book: setattr(book["Orders"], "sheet_state", "hidden")
    )
    assert loads(read(book, capacity=1000)) == {"A": 600} and "Orders (hidden)" in read.said
    assert read(book, capacity=1000, sheet="orders").size == 3
    assert "did you mean 'Today'" in read.refusal(book, sheet="Todya")


@pytest.mark.parametrize("saved", [None, b"0"])
def test_a_formula_that_was_never_worked_out_is_refused(read, saved):
    book = read.workbook({"S": [*ROWS[:3], ["B", 50.2, 8, "=D3*2"]]})
    if saved:
        save_value(book, saved)
    assert "line 4: 'weight' is a formula with no saved value" in read.refusal(book, capacity=1000)
    save_value(book, b"1200", saved or b"")
    assert loads(read(book, capacity=1000)) == {"A": 600, "B": 1200}


def save_value(path, value, former=b""):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in members.items():
            whole = xml.replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            archive.writestr(name, whole.replace(b"</f><v>%s</v>" % former, b"</f><v>%s</v>" % value))


def test_orders_customers_depots_and_fleet_on_sheets_of_their_own(read):
    sheets = {
        "Customers": [
            ["Customer No", "Name", "Lat", "Lon", "Service"],
            [1, "Ash", 50.1, 8, 10],
            [2, "Elm", 50.2, 8, 5],
            [3, "Oak", 50.3, 8, 5],
        ],
        "Orders": [["ID", "Customer No", "Weight (kg)"], [1, 1, 10], [2, 1, 20], [3, 2, 5]],
        "Depots": [["id", "lat", "lon", "opens", "closes"], [1, 50, 8, "6:00", "18:00"]],
        "Vehicles": [["type", "count", "capacity (t)", "depot"], ["van", 1, 1.2, 1]],
    }
    instance = read(read.workbook(sheets))
    assert [(c.id, c.demand, c.service) for c in instance.clients] == [("1", 30, 10), ("2", 5, 5)]
    assert (instance.depots[0].latest, instance.vehicle_types[0].depot) == (1080, "Depot 1")
    assert (instance.labels.names["1"], instance.labels.columns["1"]["ID"]) == ("Ash", "1; 2")
    assert "customers without an order are not visited: 3" in "".join(instance.labels.account)


def test_orders_and_depots_in_files_of_their_own(read):
    customers, depots = "name,lat,lon\nA,50.1,8\nB,50.2,8\n", "name,lat,lon\nYard,50,8\n"
    orders = "order,customer,weight\n7,b,5\n"
    assert loads(read(customers, depots=depots, orders=orders, capacity=9)) == {"B": 5}
    assert loads(read(orders, depots=depots, customers=customers, capacity=9)) == {"B": 5}
    assert "line 3: unknown customer 'Z'" in read.refusal(
        customers, depots=depots, orders=f"{orders}8,Z,1\n", capacity=9
    )


ORDERS = "order no,customer,lat,lon,weight,window\n0,Yard,50,8\n101,A,50.1,8,10\n102,A,{}\n"


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("50.1,8,20", {"A": 30}),
        (",,20", {"A": 30}),
        ("50.1,8,95", {"A (101)": 10, "A (102)": 95}),
        ("50.1,8,20,14:00-15:00", {"A (101)": 10, "A (102)": 20}),
        ("50.2,8,20", {"A (101)": 10, "A (102)": 20}),
    ],
)
def test_the_orders_of_a_customer_are_one_stop_where_they_can_be(read, second, expected):
    assert loads(read(ORDERS.format(second), capacity=100)) == expected


def test_a_row_that_was_pasted_twice_is_no_second_order(read):
    assert "line 4: the id 'A' stands twice" in read.refusal(table("weight", 1) + "A,50.1,8,1\n", capacity=9)


def test_stops_are_named_by_their_orders_and_keep_the_users_columns(read):
    stops = "order id,address,lat,lon,weight\n,1 Yard Rd,50,8,\nSO-101,2 Elm St,50.1,8,10\n"
    instance = read(stops, capacity=100, fleet="Vehicle,Driver\nVan 1,Driver 1\n")
    assert [place.id for place in instance.places] == ["Depot", "SO-101"]
    assert instance.labels.columns["SO-101"]["address"] == "2 Elm St"
    assert instance.labels.vehicle_columns == {0: {"Driver": "Driver 1"}}
    assert read(stops.replace("Elm", "Oak"), capacity=100, fleet="Vehicle\nVan 1\n") == instance


@pytest.mark.parametrize(
    "row",
    [
        "Total,,,30",
        "Summe,,,30",
        "North total,,,30",
        ",,,30",
        "id,lat,lon,weight",
        "Printed on Monday at noon",
    ],
)
def test_totals_and_the_like_are_no_stops(read, row):
    instance = read(f"{table('weight', 10, 20)}{row}\n", capacity=100)
    assert loads(instance) == {"A": 10, "B": 20}
    assert "line 5" in read.said + "".join(instance.labels.account)


def test_a_customer_may_be_called_total(read):
    assert "Total" in loads(read(table("weight", 10) + "Total,50.2,8,20\n", capacity=100))


def test_an_empty_load_is_named(read):
    read(table("weight", 600, "", 300, "n/a"), capacity=1000)
    assert "'weight' is empty on lines 4, 6" in read.said


def test_cancelled_orders_and_vehicles_out_of_service_are_left_out(read):
    instance = read(
        table("weight,status", "3,open", "4,Cancelled"),
        fleet="plate,payload,available\nA1,10,yes\nA2,10,no\n",
    )
    assert (loads(instance), [kind.name for kind in instance.vehicle_types]) == ({"A": 3}, ["A1"])
    assert "left out, as 'Cancelled': line 4" in read.said and "not in service: line 3" in read.said


def test_the_depot_is_the_row_that_is_called_so_or_that_an_option_names(read):
    stops = "id,lat,lon\nA,50.1,8\nB,50.2,8\nDepot,50,8\n"
    assert read(stops).depots[0].id == "Depot" and "line 4" in read.said
    assert read(stops, depot="b").depots[0].id == "B"
    instance = read("id,lat,lon\nA,50.1,8\nB,50.2,8\n", depot="50.0,8.0")
    assert judged(instance, "AB").objective == pytest.approx(4 * TENTH)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("type", ("collection", "delivery")),
        ("direction", ("Pick-up", "Drop")),
        ("pickup", ("yes", "no")),
        ("kind", ("P", "D")),
    ],
)
def test_a_collection_is_carried_back(read, heading, cells):
    instance = read(table(f"{heading},weight", f"{cells[0]},600", f"{cells[1]},500"), capacity=1000)
    assert [(client.demand, client.pickup) for client in instance.clients] == [(0, 600), (500, 0)]
    assert judged(instance, "BA").feasible and not judged(instance, "AB").feasible


def test_row_types_that_are_not_known_are_named(read):
    stops = table("type,weight", "Exchange,3", "delivery,3")
    assert "the row types 'Exchange' are not known (line 3)" in read.refusal(stops, capacity=9)
    assert read(stops, capacity=9, types="exchange=pickup").clients[0].pickup == 3
    assert loads(read(table("type,weight", "cafe,3", "bar,4"), capacity=9)) == {"A": 3, "B": 4}
    assert "'cafe', 'bar' are not known" in read.said


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("lat,lon", "50.1 N,8.5 W"),
        ("lat,lon", "50°06'N,-8°30'00″"),
        ("GPS", '"50.1, -8.5"'),
        ("location", '"50.1,-8.5"'),
        ("geometry", "POINT (-8.5 50.1)"),
    ],
)
def test_coordinates_as_maps_give_them(read, heading, cell):
    client = read(f"name,{heading}\nYard,{cell}\nA,{cell}\n").clients[0]
    assert (client.x, client.y) == pytest.approx((-8.5, 50.1))


@pytest.mark.parametrize(
    ("place", "doubt"),
    [
        ("8,50.2", "are its two coordinates swapped?"),
        ("0,0", "at 0, 0"),
        ("50.2,-8", "is a sign wrong?"),
        ("40,8", "km from the rest"),
    ],
)
def test_a_place_far_from_the_rest_is_named(read, place, doubt):
    read(f"id,lat,lon\nYard,50,8\nA,50.1,8\nB,{place}\nC,50.3,8\n")
    assert "line 4: 'B' is" in read.said and doubt in read.said


def test_a_depot_in_the_next_town_is_not(read):
    read("id,lat,lon\nYard,50.3,8\nA,50.01,8\nB,50.02,8\nC,50.03,8\nD,50.04,8\n")
    assert read.said == ""


def test_degrees_under_x_and_y(read):
    stops = "id,x,y\nYard,8,50\nA,8,50.9\n"
    read(stops)
    assert "--option columns=x=lon,y=lat" in read.said
    assert judged(read(stops, columns="x=lon,y=lat"), "A").objective == pytest.approx(18 * TENTH)
    read("id,x,y\nYard,0.5,0.5\nA,0.1,0.9\n")
    assert read.said == ""


def test_legs_that_all_round_to_nothing(read):
    nodes = "1 0.5 0.5\n2 0.6 0.7\n3 0.4 0.45\n"
    vrplib = f"NAME: u\nTYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n{nodes}EOF\n"
    read(vrplib)
    assert "every leg rounds to 0" in read.said
    read(vrplib, rounding="none")
    assert read.said == ""


def test_a_row_of_totals_may_add_up_the_coordinates_too(read):
    assert len(read("id,x,y\nY,1,1\nA,2,2\nTotal,3,3\n").clients) == 1
    assert len(read("id,x,y\nY,1,1\nA,2,2\nTotal,5,3.5\n").clients) == 2


def test_orders_find_their_customers_by_a_column_of_any_heading_or_stop_the_reading(read):
    customers = [["Acct", "Name", "lat", "lon"], ["C0", "Depot", 50, 8], ["C1", "Al", 50.1, 8]]
    sheets = {"Customers": customers, "Orders": [["Order", "Acct", "kg"], [1, "C1", 4], [2, "C1", 5]]}
    assert [(c.id, c.demand) for c in read(read.workbook(sheets), capacity=10).clients] == [("C1", 9)]
    sheets["Orders"][1:] = [[1, "K7", 4]]
    assert "these orders would not be planned" in read.refusal(read.workbook(sheets), capacity=10)
