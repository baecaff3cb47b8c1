import pytest
from scipy import constants

from routerace.instances.errors import InputError
from routerace.instances.loader import configure
from routerace.instances.routing.model import RoutingInstance
from routerace.instances.units import find_unit
from tests.instances.routing.spreadsheet.conftest import TENTH, judged, table


@pytest.mark.parametrize(
    ("name", "base", "size"),
    [
        ("lbs", "kg", constants.pound),
        ("oz", "kg", constants.ounce),
        ("Tonnes", "kg", constants.metric_ton),
        ("short tons", "kg", constants.short_ton),
        ("long tons", "kg", constants.long_ton),
        ("cu. ft.", "m³", constants.foot**3),
        ("yd3", "m3", constants.yard**3),
        ("litres", "cbm", constants.litre),
        ("gal", "m3", constants.gallon_US),
        ("imp gal", "m3", constants.gallon_imp),
        ("miles", "m", constants.mile),
        ("ft", "m", constants.foot),
        ("mph", "m/s", constants.mph),
        ("kph", "m/s", constants.kmh),
        ("Std.", "s", constants.hour),
    ],
)
def test_units_have_the_sizes_that_scipy_gives(name, base, size):
    assert find_unit(name).to(find_unit(base), 1) == pytest.approx(size, rel=1e-12)


@pytest.mark.parametrize(
    ("heading", "cell", "limit", "demand", "capacity"),
    [
        ("weight (t)", "1.1", "capacity (kg)\n1200", 1100, 1200),
        ("Weight [kg]", "900", "payload (t)\n1.2", 900, 1200),
        ("weight (t)", "0.9", "capacity (t)\n1.2", 0.9, 1.2),
        ("gross_weight_kg", "0.5 t", "max_kg\n1200", 500, 1200),
        ("weightLbs", "1000", "capacity\n1200 kg", 453.59237, 1200),
        ("Vol m³", "2", "litres\n3000", 2000, 3000),
        ("Delivery amount", "600", "capacity\n1000", 600, 1000),
        ("No. of pallets", "3", "pallet spaces\n8", 3, 8),
        ("weight", '"1,250"', 'count,capacity\n1,"10,000"', 1250, 10_000),
        ("weight", "1 250 kg", "capacity\n3.5 t", 1.25, 3.5),
    ],
)
def test_loads_and_capacities_come_in_one_unit(read, heading, cell, limit, demand, capacity):
    instance = read(table(heading, cell), fleet=f"{limit}\n")
    assert (instance.clients[0].demand, instance.vehicle_types[0].capacity) == (demand, capacity)


def test_tonnes_fill_a_van_that_is_stated_in_kilograms(read):
    instance = read(table("weight (t)", 0.7, 0.6, 1.1), fleet="name,count,capacity (kg)\nvan,3,1200\n")
    assert not judged(instance, "AB", "C").feasible
    apart = judged(instance, "A", "B", "C")
    assert apart.feasible and apart.objective == pytest.approx(12 * TENTH)
    assert instance.labels.units == {"distance": "km", "time": "min", "load": "kg"}


@pytest.mark.parametrize(
    ("heading", "limit"), [("pallets", "payload (kg)"), ("volume", "max weight"), ("crates", "pallets")]
)
def test_unlike_loads_are_never_compared(read, heading, limit):
    message = read.refusal(table(heading, 4), fleet=f"name,count,{limit}\nvan,3,1200\n")
    assert f"no capacity limits '{heading}', and it cannot be held against '{limit}'" in message


def test_each_load_has_its_own_capacity(read):
    stops = table("weight (kg),pallets,Returns (kg)", "200,4,50", "200,5,")
    by_table = read(stops, fleet="name,count,payload (kg),pallets\nvan,3,1200,6\n")
    by_option = read(stops, capacity="1.2 t, 6 pallets")
    for instance in (by_table, by_option):
        assert instance.vehicle_types[0].capacity == {"weight": 1200, "pallets": 6}
        assert (instance.clients[0].demand, instance.clients[0].pickup) == (
            {"weight": 200, "pallets": 4},
            {"weight": 50},
        )
        assert not judged(instance, "AB").feasible and judged(instance, "A", "B").feasible


def test_a_load_without_a_capacity_stops_the_reading_until_it_is_ignored(read):
    stops = table("weight,pallets", "100,1")
    assert "--option ignore=pallets" in read.refusal(stops, capacity=1000)
    assert read(stops, capacity=1000, ignore="pallets").clients[0].demand == 100


def test_a_count_of_pieces_does_not_take_the_place_of_the_weight(read):
    instance = read(table("qty,weight (kg)", "3,900"), fleet="name,count,payload (kg)\nvan,3,1200\n")
    assert instance.clients[0].demand == 900
    assert "no capacity limits 'qty'" in read.said


def test_a_column_of_units_sorts_quantities_into_dimensions(read):
    instance = read(table("quantity,unit", "2,pallets", "0.4,t"), capacity="1000 kg, 4 pallets")
    assert [client.demand for client in instance.clients] == [{"pallets": 2}, {"weight": 400}]


def test_dimensions_may_have_names_of_their_own(read):
    instance = read(table("demand_frozen,demand (dry)", "3,4"), capacity="frozen=5, dry=6")
    assert (instance.clients[0].demand, instance.vehicle_types[0].capacity) == (
        {"frozen": 3, "dry": 4},
        {"frozen": 5, "dry": 6},
    )


@pytest.mark.parametrize(
    "heading", ["weight (100 kg)", "weight each (kg)", "kg per pallet", "weight (kg/box)"]
)
def test_a_load_that_needs_a_factor_is_not_taken_as_it_stands(read, heading):
    assert f"{heading!r} is not used" in read.refusal(table(heading, 9), capacity="1000 kg")


def test_what_a_vehicle_weighs_is_not_its_capacity(read):
    stops, fleet = table("weight (kg)", 900), "vehicle,gross weight (kg),capacity\nv,3500,1200\n"
    assert "'gross weight (kg)' is not used" in read.refusal(stops, fleet=fleet)
    assert read(stops, fleet=fleet, ignore="gross weight").vehicle_types[0].capacity == 1200


def test_a_plain_capacity_that_dwarfs_the_loads_is_doubted(read):
    read(table("weight (t)", 0.9, 0.8), capacity=1200)
    assert "together is 1.7, against 1200" in read.said


def test_a_point_among_decimal_commas_marks_thousands(read):
    stops = "id;lat;lon;Gewicht (kg)\nHof;50,0;8,0;\nA;50,1;8,0;1.250\n"
    assert read(stops, capacity=2000).clients[0].demand == 1250
    assert "1.250 under 'Gewicht (kg)' is read as 1250" in read.said
    assert read(stops, capacity=2000, decimal="point").clients[0].demand == 1.25


def test_so_it_does_in_a_workbook_whose_numbers_are_text(read):
    rows = [
        ["id", "lat", "lon", "weight"],
        ["Y", "50,0", "8,0"],
        ["A", "50,1", "8,0", "1.200"],
        ["B", "50,2", "8,0", "1\xa0100"],
    ]
    assert [client.demand for client in read(read.workbook({"S": rows}), capacity=2000).clients] == [
        1200,
        1100,
    ]


def test_a_comma_that_nothing_explains_is_refused(read):
    stops = 'id,x,y,demand\nY,0,0,\nA,1,1,"1,250"\n'
    assert "--option decimal=" in read.refusal(stops, capacity=2000)
    assert read(stops, capacity=2000, decimal="comma").clients[0].demand == 1.25


@pytest.mark.parametrize(
    ("heading", "cell", "minutes"),
    [
        ("service (hours)", "1.5", 90),
        ("service_hrs", "0.5", 30),
        ("serviceSeconds", "300", 5),
        ("service (mm:ss)", "05:30", 5.5),
        ("service (mm:ss)", "05:30:00", 5.5),
        ("Unloading time (min)", "1 h", 60),
        ("service", "1h 30m", 90),
        ("service", "PT15M", 15),
        ("service", "0:15", 15),
        ("service", "00:05:30", 5.5),
    ],
)
def test_durations_are_in_minutes(read, heading, cell, minutes):
    assert read(table(heading, cell)).clients[0].service == minutes


@pytest.mark.parametrize(("cell", "unit"), [("600", "s"), ("10:00", "mm:ss"), ("0.25", "h")])
def test_an_unlikely_plain_duration_is_doubted_with_its_option(read, cell, unit):
    read(table("service", cell))
    assert f"--option 'columns=service=service ({unit})'" in read.said
    assert read(table("service", cell), columns=f"service=service ({unit})").clients[0].service in (10, 15)


def test_a_fleet_in_miles_and_dollars(read):
    fleet = "Truck,Avg Speed (mph),Cost/Mile,Cost/Hr,Max Miles,Shift length (h)\nT1,30,$1.10,$30,150,8\n"
    instance = read(table("service", 0), fleet=fleet)
    kind, miles = instance.vehicle_types[0], 2 * TENTH * 1000 / constants.mile
    assert (kind.max_distance, kind.max_duration, instance.labels.units["cost"]) == (241.4016, 480, "$")
    assert judged(instance, "A").objective == pytest.approx(1.1 * miles + 30 * miles / 30)


def test_currencies_are_not_mixed(read):
    assert "is in GBP, but other costs are in EUR" in read.refusal(
        table("service", 0), fleet="vehicle,€/km,fixed cost (£)\nv,1,5\n"
    )


def test_a_cost_by_the_hour_alone_leaves_distance_free(read):
    instance = read(table("service", 10, 10, 10), fleet="name,count,speed,cost per hour\nvan,1,60,30\n")
    assert judged(instance, "ABC").objective == pytest.approx((6 * TENTH + 30) / 2)
    assert "each km is free" in read.said


def test_units_that_differ_put_a_plane_in_km_and_minutes(read):
    stops = "id,x (m),y (m),service (min)\nY,0,0,\nA,30000,40000,10\n"
    fleet = "name,count,speed (km/h),max duration (h)\nv,1,50,{}\n"
    verdict = judged(read(stops, fleet=fleet.format(2.2)), "A")  # two hours on the road, and ten minutes
    assert verdict.feasible and verdict.objective == 100
    assert not judged(read(stops, fleet=fleet.format(2.1)), "A").feasible


@pytest.mark.parametrize(
    ("option", "text", "value"),
    [
        ("max_duration", "8:00", 480),
        ("max_duration", "7.5h", 450),
        ("speed", "30 mph", 0.804672),
        ("max_distance", "100mi", 160.9344),
        ("capacity", "2 t", 2000),
        ("capacity", "unlimited", None),
        ("max_stops", 3, 3),
    ],
)
def test_options_take_units(read, option, text, value):
    instance = read(table("weight (kg)", 4), **{"capacity": 9, option: text})
    assert getattr(instance.vehicle_types[0], option) == pytest.approx(value)


PLAIN = RoutingInstance.parse(
    {
        "depots": [{"id": 0, "x": 0, "y": 0}],
        "clients": [{"id": 1, "x": 3, "y": 4, "demand": {"kg": 1}}],
        "vehicle_types": [{}],
    }
)


def test_the_aims_of_a_plan_are_options_for_any_instance():
    options = {
        "balance": "duration=2, kg=0.5",
        "use_all_vehicles": True,
        "vehicles": 2,
        "objective": "longest",
    }
    instance = configure(PLAIN, options | {"capacity": "9 kg"})
    assert [(each.measure, each.dimension, each.cost) for each in instance.balance] == [
        ("duration", None, 2),
        ("load", "kg", 0.5),
    ]
    assert (instance.use_all_vehicles, instance.objective, instance.vehicle_types[0].capacity) == (
        True,
        "longest",
        {"kg": 9},
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_duration": "8:00"}, "cannot have a unit, since the instance states none"),
        ({"max_duration": "8 kg"}, "is written as 480, 8:00 or 8h"),
        ({"capacity": "9 pallets"}, "the loads are in kg"),
        ({"capacity": -1}, "capacity: input should be greater than or equal to 0"),
        ({"balance": "duration"}, "takes NAME=VALUE"),
        ({"balance": "fun=1"}, "'duration', 'distance', 'load' or 'stops'"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        configure(PLAIN, options)


def test_plain_returns_beside_another_unit_are_doubted(read):
    read(table("weight (t),returns", "0.5,0.2"), capacity="1200 kg")
    assert "'returns' are read as kg, not as t" in read.said


def test_a_point_among_whole_hundreds_may_mark_thousands(read):
    read(table("kg", "1.500", "750"), capacity=3000)
    assert "1.500 under 'kg' is read as 1.5" in read.said


def test_a_plain_range_beside_miles_is_doubted(read):
    read(table("", ""), fleet="van,cost per mile,range\nv,1,100\n")
    assert "'range' is read in km" in read.said
