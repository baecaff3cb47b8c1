"""Each feature of the model that a row can hold has its column."""

import pytest

from tests.instances.routing.spreadsheet.conftest import TENTH, judged, table

DAY = table("window", "", yard="06:00-19:00")


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("Shift start,Shift end", "13:00,18:00", {"earliest_departure": 780, "latest_return": 1080}),
        ("working hours", "9-5", {"earliest_departure": 540, "latest_return": 1020}),
        ("working hours", "7.5", {"max_duration": 450}),
        ("max duration", "8", {"max_duration": 480}),
        ("leave by", "9:00", {"latest_departure": 540}),
        ("overtime after,overtime cost", "8 h,30", {"regular_duration": 480, "overtime_cost": 0.5}),
        ("driving cost,service cost,cost per km", "30,15,1", {"driving_cost": 0.5, "service_cost": 0.25}),
        (
            "range (km),max driving,max drops",
            "200,9:00,12",
            {"max_distance": 200, "max_driving": 540, "max_stops": 12},
        ),
        (
            "trips,reload time,reload at",
            "2,20,yard",
            {"max_trips": 2, "reload_time": 20, "reload_depots": ["Yard"]},
        ),
        ("capacity (kg),initial load (t)", "900,0.2", {"initial_load": 200}),
        ("start,end", "anywhere,open", {"open_start": True, "open_end": True}),
        ("return to depot", "no", {"open_end": True}),
        ("skills", "Tail-lift; ADR", {"skills": ["adr", "tail lift"]}),
        ("break", "30", {"breaks": [{"duration": 30}]}),
        ("Lunch break (min)", "45", {"breaks": [{"duration": 45, "windows": [[690, 840]], "name": "lunch"}]}),
        ("break", "12:00-12:30", {"breaks": [{"duration": 30, "windows": [[720, 720]]}]}),
        (
            "break,break from,break to",
            "0:30,11:00,13:00",
            {"breaks": [{"duration": 30, "windows": [[660, 780]]}]},
        ),
        ("break 1,break 2", "15,30", {"breaks": [{"duration": 15}, {"duration": 30}]}),
        ("rest after,rest", "4:30,45", {"rest": {"after": 270, "duration": 45}}),
        ("break after work (h),break", "6,30", {"rest": {"after": 360, "duration": 30, "counts": "work"}}),
    ],
)
def test_a_column_of_the_fleet(read, headings, cells, expected):
    fields = read(DAY, fleet=f"vehicle,{headings}\nv,{cells}\n").vehicle_types[0].dump()
    assert {name: fields.get(name) for name in expected} == expected


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("delivery,pickup", "3,4", {"demand": 3, "pickup": 4}),
        ("weight,backhaul", "3,yes", {"demand": None, "pickup": 3, "backhaul": True}),
        ("parking (min),service", "5,10", {"setup": 5, "service": 10}),
        ("priority,optional", "7,yes", {"priority": 7, "optional": True}),
        ("priority", "7", {"priority": None}),
        ("Delivery from,Delivery to", "8:00,9:00", {"earliest": 480, "latest": 540}),
        ("required", "no", {"optional": True}),
        ("prize", "5", {"prize": 5, "optional": True}),
        ("profit", "5", {"prize": None, "optional": None}),
        ("profit,optional", "5,yes", {"prize": 5}),
        (
            "window,preferred window,early cost,late cost (€/h)",
            "8:00-17:00,9:00-10:00,2,30",
            {"latest": 1020, "soft_earliest": 540, "soft_latest": 600, "early_cost": 2, "late_cost": 0.5},
        ),
        (
            "window,late penalty",
            "8:00-12:00,2",
            {"earliest": 480, "latest": None, "soft_latest": 720, "late_cost": 2},
        ),
    ],
)
def test_a_column_of_the_stops(read, headings, cells, expected):
    fields = read(table(headings, cells), capacity=9).clients[0].dump()
    assert {name: fields.get(name) for name in expected} == expected


def test_the_late_shift_cannot_serve_the_morning(read):
    fleet = "vehicle,speed,shift start,shift end,break\nEarly,60,06:00,12:00,30\nLate,60,13:00,18:00,30\n"
    instance = read(table("window", "08:00-09:00"), fleet=fleet)
    assert [judged(instance, {"trips": [["A"]], "vehicle_type": kind}).feasible for kind in (0, 1)] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("fleet", "counts"),
    [
        ("vehicle,type\nV1,van\nV2,van\n", [1, 1]),
        ("driver,speed\nDriver 1,50\n", [1]),
        ("type,No. of vehicles\nvan,3\n", [3]),
        ("type,speed\nvan,50\n", [None]),
        ("vehicle number,speed\n12,50\n", [1]),
        ("number,speed\n11,50\n12,50\n13,50\n", [1, 1, 1]),
    ],
)
def test_without_a_count_a_named_vehicle_is_one(read, fleet, counts):
    assert [kind.count for kind in read(DAY, fleet=fleet).vehicle_types] == counts


def test_number_may_be_a_count_or_a_name(read):
    assert read(DAY, fleet="number,speed\n12,50\n").vehicle_types[0].count == 12
    assert "--option fleet_columns=number=vehicle" in read.said
    assert (
        read(DAY, fleet="number,speed\n12,50\n", fleet_columns="number=vehicle").vehicle_types[0].count == 1
    )


def test_drivers_start_or_end_at_home(read):
    fleet = "driver,depot,home lat,home lon\nD1,Yard,50.4,8\nD2,,50.3,8\nD3\n"
    instance = read(table("type", "", yard="depot"), fleet=fleet)
    driven = [judged(instance, {"trips": [["A"]], "vehicle_type": kind}).objective for kind in range(3)]
    assert driven == pytest.approx([4 * TENTH, 4 * TENTH, 2 * TENTH])
    assert [(kind.depot, kind.end) for kind in instance.vehicle_types] == [
        ("Yard", "D1 home"),
        ("D2 home", None),
        ("Yard", None),
    ]


def test_where_all_start_at_home_the_first_row_is_a_client(read):
    instance = read("patient,lat,lon\nP1,50.1,8\nP2,50.2,8\n", fleet="technician,lat,lon\nT1,50,8\n")
    assert [place.id for place in instance.places] == ["T1 home", "P1", "P2"]


def test_loading_at_the_depot_and_stops_that_are_tied_to_one(read):
    stops = "id,lat,lon,type,served from,loading time\nN,50.2,8,depot,,20\nS,50,8,depot\nA,50.1,8,,S\n"
    instance = read(stops, fleet="vehicle,depot\nv,N\nw,S\n")
    assert (instance.depots[0].loading, instance.clients[0].vehicle_types) == (20, (1,))


def test_a_vehicle_works_on_its_days(read):
    assert read(table("days", "Mon Wed"), fleet="vehicle,days\nv,Tue-Fri\n").vehicle_types[0].periods == (
        1,
        2,
    )


def test_a_column_of_yes_and_no_in_both_tables_is_a_skill(read):
    instance = read(table("Needs tail lift", "Y", "N"), fleet="vehicle,Tail lift\nv,no\nw,yes\n")
    assert [judged(instance, {"trips": [["A", "B"]], "vehicle_type": kind}).feasible for kind in (0, 1)] == [
        False,
        True,
    ]
    assert "no vehicle has any" in read.refusal(table("skills", "fridge"))


@pytest.mark.parametrize(
    "stops",
    [
        table("type,shipment,weight", "delivery,S1,30", "pickup,S1,30"),
        table("type,order no,weight", "delivery,7,", "pickup,7,30"),
        table("deliver to,weight", ",", "A,30"),
        table("pickup from,weight", "B,30", ","),
    ],
)
def test_a_shipment_in_two_rows(read, stops):
    instance = read(stops, capacity=30)
    assert [each.dump() for each in instance.shipments] == [{"pickup": "B", "delivery": "A", "amount": 30}]
    assert judged(instance, "BA").feasible and not judged(instance, "AB").feasible


def test_a_shipment_in_one_row(read):
    stops = (
        "Job,Pickup Lat,Pickup Lon,Pickup window,Dropoff Lat,Dropoff Lon,Delivery window,Parcels,Max ride (min)\n"
        "J1,50.1,8,09:00-10:00,50.2,8,10:00-12:00,2,60\n"
    )
    instance = read(stops, capacity=5, depot="50.0,8.0")
    assert [(c.id, c.y, c.earliest, c.demand) for c in instance.clients] == [
        ("J1 pickup", 50.1, 540, 0),
        ("J1", 50.2, 600, 0),
    ]
    assert instance.shipments[0].dump() == {
        "pickup": "J1 pickup",
        "delivery": "J1",
        "amount": 2,
        "max_ride": 60,
    }


def test_ties_and_alternatives(read):
    instance = read(table("same vehicle,not with,after,one of", "g", "g,C,A", ",,,x", ",,,x"))
    assert [(tie.rule, "".join(tie.clients)) for tie in instance.ties] == [
        ("together", "AB"),
        ("apart", "BC"),
        ("order", "AB"),
    ]
    assert [group.clients for group in instance.groups] == [("C", "D")]


def test_locks(read):
    stops = table(
        "locked vehicle,locked position,driven,change cost", "van 2,2", "van 2,1", "lorry,1,yes", "lorry,,,5"
    )
    locks = read(stops, fleet="type,count\nvan,2\nlorry,1\n").locks
    assert [(lock.clients, lock.vehicle_type, lock.vehicle, lock.order, lock.price) for lock in locks] == [
        (("B", "A"), 0, 1, "sequence", None),
        (("C",), 1, 0, "start", None),
        (("D",), 1, 0, "any", 5),
    ]


@pytest.mark.parametrize(
    ("stops", "fleet", "message"),
    [
        (table("locked vehicle", "van"), "type,count\nvan,2\n", "is more than one vehicle"),
        (table("locked vehicle", "van 3"), "type,count\nvan,2\n", "the fleet has 2"),
        (table("after", "Z"), "vehicle\nv\n", "unknown client 'Z'"),
        (table("soft window", "8:00-9:00"), "vehicle\nv\n", "no `late cost`"),
        (table("max ride", "30"), "vehicle\nv\n", "is no shipment"),
        (table("deliver to,weight", "B,3", ",4"), "vehicle,capacity\nv,9\n", "its load differs"),
        (DAY, "vehicle,rest\nv,45\n", "a rest needs both columns"),
        (DAY, "vehicle,lunch\nv,12:30\n", "no length of a break"),
        (DAY, 'vehicle,shift\nv,"6-10, 14-18"\n', "several shifts"),
    ],
)
def test_half_a_feature_is_refused(read, stops, fleet, message):
    assert message in read.refusal(stops, fleet=fleet)
