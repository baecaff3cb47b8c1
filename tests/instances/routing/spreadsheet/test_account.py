"""What the user is told, and that tables of the last release read as they did."""

import contextlib
import json
import logging
import shlex

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from routerace.harness.cli import app
from routerace.harness.cli.accounts import accounts_shown
from routerace.instances.errors import InputError
from routerace.instances.routing.formats.spreadsheet.fleet_headings import FLEET
from routerace.instances.routing.formats.spreadsheet.headings import understand
from routerace.instances.routing.formats.spreadsheet.place_headings import PLACES
from tests.instances.routing.spreadsheet.conftest import Reader, table


def test_the_account_has_each_column_and_each_default(read, caplog):
    with caplog.at_level(logging.INFO, "routerace.reading"):
        account = read(table("Weight (t),Service,Phone", "1,10,555-0100"), capacity="2 t").labels.account
    assert caplog.messages == ["\n".join(account)]
    lines = [" ".join(line.split()) for line in account]
    assert lines[4:] == [
        "'Weight (t)' demand, weight, in t",
        "'Service' service, plain numbers taken as min",
        "'Phone' only passed on to the drivers",
        "Assumed:",
        "the first row, line 2, is the depot (--option depot=ID or LAT,LON)",
        "there are as many vehicles as needed (--option vehicles=N)",
        "no speed is given, so it is 50 km/h (--option speed=...)",
    ]


def test_the_command_prints_it_on_standard_error_alone(read):
    plan = read.file("plan", '{"routes": [{"trips": [["A"]]}]}\n')
    done = CliRunner().invoke(app, ["check", read.file("stops", table("service (h)", 1)), plan, "--json"])
    assert json.loads(done.stdout)["feasible"] and "service, in h" in done.stderr


def test_it_is_printed_once_and_also_before_a_refusal(read, capsys):
    with accounts_shown():
        read(table("service (h)", 1))
        read(table("service (h)", 1))
        read.refusal(table("service (s)", "soon"))
    read(table("service (min)", 1))
    printed = capsys.readouterr().err
    assert [printed.count(f"service, in {unit}") for unit in ("h", "s", "min")] == [1, 1, 0]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Temperature", "frozen"),
        ("Max vehicle height (m)", "3.2"),
        ("Tail lift", "yes"),
        ("Ladung (kg)", "30"),
        ("Godziny", "8-12"),
        ("Od", "0830"),
        ("Termin", "14:00"),
        ("Ware", "3 pallets"),
        ("Servise", "10"),
        ("Driver", "Driver 1"),
        ("Due time", "morning"),
        ("Session", "PM"),
        ("Goods", "Frozen"),
        ("Actual weight (kg)", "30"),
        ("Last delivery", "14:00"),
        ("Cancelled", "yes"),
        ("Mon", "x"),
        ("Depot lat", "50.2"),
        ("Wartezeit", "10"),
    ],
)
def test_a_column_that_looks_like_a_constraint_stops_the_reading(read, heading, cell):
    stops = table(heading, cell, cell)
    message = read.refusal(stops)
    assert f"the column {heading!r} is not used" in message and "--option columns=" in message.replace(
        "'", ""
    )
    option, _, value = shlex.split(message.rpartition("--option")[2])[0].partition("=")
    assert read(stops, **{option: value}) == read(table("", "", ""))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Phone", "555-0100"),
        ("Postcode", "60311"),
        ("Order value", "120.50"),
        ("Created time", "14:00"),
        ("Pallet no", "991"),
        ("Pickup address", "1 High Street"),
        ("Tail lift", "no"),
        ("Drop", "3"),
        ("Last delivery", "2026-03-02 14:00"),
        ("Price per kg", "3"),
    ],
)
def test_a_column_that_only_describes_does_not(read, heading, cell):
    instance = read(table(heading, cell, cell))
    assert instance == read(table("", "", "")) and instance.labels.columns["A"] == {heading: cell}


def test_a_column_that_both_tables_have_is_a_constraint(read):
    stops, fleet = table("zone", "east"), "vehicle,zone\nv,east\n"
    assert "the stops and the fleet both have it" in read.refusal(stops, fleet=fleet)
    assert read(stops, fleet=fleet, columns="zone=skills", fleet_columns="zone=skills").clients[0].skills == (
        "east",
    )


def test_times_in_the_notes_are_pointed_out(read):
    read(table("Notes", "side door", "not before 10am"))
    assert "'Notes' mentions times, which the plan does not heed: line 4" in read.said


def test_so_are_parts_of_the_day_and_needs(read):
    read(table("Notes", "I am in", "mornings", "tail-lift"))
    assert "times, which the plan does not heed: line 4" in read.said and "heed: line 5" in read.said


def test_numbers_under_headings_of_another_language_stop_it_though_lat_and_lon_are_known(read):
    message = read.refusal(table("Waga,Od,Do", "120,8,12", "80,14,17"))
    assert all(f"the column {title!r} is not used" in message for title in ("Waga", "Od", "Do"))
    assert len(read(table("Zone,Route,Week", "120,8,12", "80,14,17")).clients) == 2


def test_a_home_address_is_not_dropped(read):
    assert "`home lat`" in read.refusal(table("", ""), fleet="vehicle,home address\nv,1 High Street\n")


def test_a_vehicle_s_unit_is_its_number_or_that_of_its_capacity(read):
    kind = read(table("lbs", 5), fleet="Unit #,Max lbs\n101,900\n").vehicle_types[0]
    assert (kind.name, kind.count, kind.capacity) == ("101", 1, 900)
    assert read(table("kg", 5), fleet="van,capacity,unit\nv,1.2,t\n").vehicle_types[0].capacity == 1200


def test_a_status_may_say_more_than_cancelled(read):
    assert len(read(table("status", "Cancelled by customer", "not delivered")).clients) == 1


def test_a_later_row_that_may_be_the_depot_is_named(read):
    read("id,lat,lon\nA,50,8\nHQ,50.1,8\n")
    assert "--option 'depot=HQ'" in read.said


def test_any_language_is_read_by_mapping_its_headings(read):
    stops = (
        "Nazwa;Szerokość;Długość;Waga (t);Od\nMagazyn;52,2;21,0\nA;52,3;21,1;0,5;8:00\nB;52,4;21,1;0,2;9:00\n"
    )
    assert "'Szerokość', 'Długość', 'Waga (t)', 'Od' are not known" in read.refusal(stops)
    columns = {"Nazwa": "id", "szerokosc": "lat", "#3": "lon"}
    assert "2 things to mend" in read.refusal(stops, columns=columns)
    instance = read(stops, columns=columns | {"Waga": "weight", "Od": "from"}, capacity="900 kg")
    assert instance.clients[0].dump() == {"id": "A", "x": 21.1, "y": 52.3, "demand": 500, "earliest": 480}
    assert "did you mean 'weight'" in read.refusal(stops, columns=columns | {"Waga": "wieght"})
    assert "unknown column 'Wage'" in read.refusal(stops, columns=columns | {"Wage": "weight"})


def test_all_faulty_rows_are_named_in_one_go(read):
    stops = (
        table("weight,window,service", "abc,8-,5", "3 l,,5", "2,14:00-12:00,5 kg", "300,,5", "#N/A,,5")
        + "F,,8,1,,5\n"
    )
    message = read.refusal(stops, fleet="vehicle,capacity,speed\nv,10,5o\nw,10,50\n")
    lines = [line.partition(".csv, ")[2].partition(":")[0] for line in message.splitlines()[1:]]
    assert lines == [f"line {line}" for line in (2, 3, 3, 4, 5, 5, 7, 8)]
    assert "line 6: client D" in read.said  # heavier than any vehicle, which a second run would have found


def test_every_synonym_has_the_meaning_under_which_it_is_listed():
    for words in (PLACES, FLEET):
        for meaning, synonyms in words.synonyms.items():
            assert {synonym: understand(synonym, words).meaning for synonym in synonyms} == dict.fromkeys(
                synonyms, meaning
            )


RELEASED = [
    (
        table("demand,service,window", "4,10,", "4,0:10,8:00-9:30", yard=",,06:00-18:00"),
        {"capacity": 8, "speed": 60},
        "7d17bf4499afd7e0dbc0e30522bd79b4",
    ),
    (
        table("weight (t),from,to,Phone", "0.9,480,600,555", "1.1,600,900,"),
        {"fleet": "name,count,payload (t)\nvan,3,1.2\n"},
        "7433b9878bef2f53538437b49dd36064",
    ),
    (
        "Cust No.;X;Y;Demand;Ready time;Due date;Service time\n0;40;50;0;0;1236;0\n1;45;68,5;10;912;967;90\n",
        {"fleet": "vehicle,cap,cost per km,cost per hour,latest return,trips\nA,20,0.4,30,1000,2\n"},
        "bd7a4c56c9043467d883695538e8a01b",
    ),
    (
        "id,qty,days,prize\nY\nA,1,Mon Thu | Tue Fri\nB,2,,5\n",
        {"capacity": 5, "durations": "0,5,7\n5,0,3\n7,4,0\n"},
        "a4f5900c511c0196cabf1440c9c061f6",
    ),
    (
        "id,lat,lon,service (s),earliest (s),latest (s)\nY,50,8\nA,50.1,8,300,28800,43200\n",
        {"durations": "seconds,Y,A\nY,0,900\nA,930,0\n"},
        "f95d6fb7719d8fab2de0d665b961d1da",
    ),
    (
        "id,window\nY,8:00-17:00\nA\n",
        {
            "distances": ",Y,A\nY,0,9\nA,9,0\n",
            "fleet": "name,count,speed (mph),cost per mile\nvan,1,30,1.1\n",
        },
        "0fb3619c5d67d95ce76e2ee77432cc7b",
    ),
]


@pytest.mark.parametrize(("stops", "options", "released_hash"), RELEASED)
def test_a_table_that_the_last_release_read_rightly_keeps_its_hash(read, stops, options, released_hash):
    assert read(stops, **options).content_hash == released_hash


CELLS = st.sampled_from(
    [
        *(
            "",
            "",
            "0",
            "1",
            "2",
            "7.5",
            "-3",
            "1e400",
            "1e11",
            "830",
            "0830",
            "1772438400",
            "٣",
            "²",
            "1.200",
            "12 kg",
            "1 h",
        ),
        *(
            "8:00",
            "99:59",
            "8-12",
            "22:00-02:00",
            "8-12; 14-18",
            "31/02/2026 8:00",
            "2026-03-02",
            "9999-12-31T23:59:00-12:00",
        ),
        *(
            "yes",
            "A",
            "v",
            "Yard",
            "pickup",
            "depot",
            "open",
            "any",
            "unlimited",
            "Mon",
            "#N/A",
            "50.1 8.0",
            "(",
            "\x1b[2J",
        ),
    ]
)


def tables_of(words, first, rows):
    titles = st.lists(
        st.sampled_from([*words.meanings, *words.roles, "weight (t)", "pallets"]), max_size=4, unique=True
    )
    cells = st.lists(st.lists(CELLS, min_size=4, max_size=4), min_size=len(rows), max_size=len(rows))

    def joined(titles, cells):
        lines = [[start, *more[: len(titles)]] for start, more in zip(rows, cells, strict=True)]
        return "".join(",".join(line) + "\n" for line in [[first, *titles], *lines])

    return st.builds(joined, titles, cells)


@settings(max_examples=150)
@given(
    tables_of(PLACES, "customer,latitude,longitude", ["Yard,50,8", "A,50.1,8", "B,50.2,8"]),
    tables_of(FLEET, "vehicle", ["v"]),
)
def test_whatever_is_typed_gives_an_instance_or_a_message(tmp_path_factory, stops, fleet):
    with contextlib.suppress(InputError):
        instance = Reader(tmp_path_factory.getbasetemp())(stops, fleet=fleet, capacity=9)
        assert len(instance.places) >= 2 and instance.labels.account
