import csv
import datetime
import json
from pathlib import Path

import openpyxl
import pytest

from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance
from routerace.instances.solutions import check, well_formed, write_solution

CLEAN = (
    "id,x,y,demand,service,earliest,latest\nDepot,0,0,,,6:00,18:00\nCafé,3.5,4,4,10,8:00,9:30\n=B,6,8,5,5,,\n"
)
EXAMPLE = Path(__file__).parents[3] / "examples/bakery"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "clients.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_instance(tmp_path / "clients.csv", {"capacity": 10, "speed": 60} | options)

    return read


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        "Orders, week 12\n\n,,,\n" + CLEAN.replace("\n", "\n\n"),
        CLEAN.replace(
            "id,x,y,demand,service,earliest,latest",
            "Customer, X, Y, Quantity (kg), Service Time, Opens, Closes",
        ),
        CLEAN.replace("8:00,9:30", "8 AM,09:30:00").replace("18:00", "6:00 pm"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, saved):
    assert read(saved) == read(CLEAN)
    assert [(client.id, client.earliest, client.latest) for client in read(saved).clients] == [
        ("Café", 480, 570),
        ("=B", 0, None),
    ]


def test_a_workbook_with_its_fleet_and_matrix(tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "Fleet": [["type", "count", "capacity"], ["van", 2, 5]],
        "Orders": [
            ["id", "demand", "latest", "depot"],
            [7, 3, datetime.time(9), "no"],
            [8, None, None, "yes"],
        ],
        "Times": [[None, 8, 7], [7, 11, 0], [8, 0, 12]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    instance = read_instance(tmp_path / "a.xlsx")
    assert (instance.depots[0].id, instance.clients[0].latest, instance.vehicle_types[0].count) == (8, 540, 2)
    assert instance.durations.tolist() == [[0, 12], [11, 0]]


def test_unused_columns_are_listed(read):
    with pytest.warns(UserWarning, match="not used: 'phone', 'demnad' .did you mean 'demand'"):
        read("id,x,y,Address,Notes,phone,demnad\na,0,0\nb,1,1,High Street,Ring,555,3\n")


@pytest.mark.filterwarnings("ignore:.*plan covers")
def test_frequencies_and_days(read):
    instance = read("x,y,frequency,days\n0,0\n1,1,2,\n1,1,,Mon Thu | 2-3\n1,1,1,tue;wed\n", days=4)
    assert [client.patterns for client in instance.clients] == [
        ((0, 2), (1, 3)),
        ((0, 3), (1, 2)),
        ((1,), (2,)),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("=B", "Café", "line 4: the id 'Café' stands twice"),
        ("8:00,9:30", "9:30,8:00", "line 3: .*before it opens"),
        ("8:00,9:30", "8,9:30", "line 3: '8' stands among clock times"),
        ("3.5", "3,5", "line 3: has 8 cells"),
        ("Depot,0,0,,", "Depot,0,0,2,", "line 2: the depot 'Depot' has a demand"),
        ("x,y", "x,z", "line 1: needs the columns x and y"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not used")
def test_a_wrong_table_is_refused_with_its_line(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new))


def test_demands_need_a_capacity(read):
    with pytest.raises(InputError, match="--option capacity"):
        read(CLEAN, capacity=None)


def test_the_plan_has_a_row_for_each_stop_and_no_formula(read, tmp_path):
    instance = read(CLEAN.replace("3.5", "3"))
    write_solution(
        instance, well_formed(instance, {"routes": [{"trips": [["Café", "=B"]]}]}), tmp_path / "plan.csv"
    )
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    stops = [(row["id"], row["arrival"], row["load"]) for row in rows]
    assert stops == [
        ("Depot", "07:55", "9"),
        ("Café", "08:00", "5"),
        ("'=B", "08:15", "0"),
        ("Depot", "08:30", "0"),
    ]


def test_latitudes_give_great_circles_and_geojson(read, tmp_path):
    instance = read("id,lat,lon\nequator,0,10\npole,90,10\n")
    solution = well_formed(instance, {"routes": [{"trips": [["pole"]]}]})
    assert check(instance, solution).objective == pytest.approx(2 * 10_007.557)
    write_solution(instance, solution, tmp_path / "plan.geojson")
    assert json.loads((tmp_path / "plan.geojson").read_text())["features"][0]["geometry"]["coordinates"][
        1
    ] == [10, 90]


def test_the_example_reads():
    instance = read_instance(EXAMPLE / "clients.csv", fleet=str(EXAMPLE / "fleet.csv"), days=5)
    assert (instance.size, instance.vehicle_types[0].max_duration, instance.clients[-1].vehicle_types) == (
        13,
        360,
        (0,),
    )


def test_a_code_page_is_never_guessed_in_silence(read, monkeypatch):
    saved = CLEAN.replace("Café", "Кафе").encode("cp1251")
    with pytest.warns(UserWarning, match="line 3: not UTF-8"):
        read(saved)
    monkeypatch.setenv("ROUTERACE_ENCODING", "cp1251")
    assert read(saved).clients[0].id == "Кафе"


@pytest.mark.parametrize(
    ("row", "message"), [("Total,3,30", "row of totals"), ("lorry,1,", "capacity is missing")]
)
def test_a_stray_row_does_not_become_a_vehicle(read, tmp_path, row, message):
    (tmp_path / "fleet.csv").write_text(f"name,count,capacity\nvan,2,10\n{row}\n")
    with pytest.raises(InputError, match=f"fleet.csv, line 3: .*{message}"):
        read(CLEAN, fleet=str(tmp_path / "fleet.csv"))
