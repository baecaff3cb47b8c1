"""Plans as people see them: in the terminal, as CSV, as GeoJSON and as a picture."""

import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from routerace.harness.plots.routing import draw
from routerace.instances.routing.plan import clock_time, describe, write_geojson, write_table
from tests.instances.routing.lines import LUNCH, line, plan

RICH = line(
    {"latest": 10},
    {"soft_latest": 25, "late_cost": 2},
    {"demand": {"kg": 2, "m3": 1}},
    LUNCH
    | {
        "capacity": {"kg": 9, "m3": 3},
        "fixed_cost": 5,
        "open_end": True,
        "max_trips": 2,
        "reload_depots": ["far"],
    },
    shipments=[{"pickup": "a", "delivery": "b", "amount": {"kg": 4}}],
    labels={"names": {"a": "=Shop"}, "columns": {"c": {"Phone": "12", "Load": "heavy", "Kind": "bar"}}},
)


def table(instance, *routes, **more):
    text = write_table(instance, plan(instance, *routes, **more), None)
    return list(csv.DictReader(text.splitlines()))


def test_the_printed_plan():
    assert describe(RICH, plan(RICH, "ab|c")).splitlines() == [
        "vehicle 1: distance 40, kg 4 + 2 of 9, m3 0 + 1 of 3, 0 to 48",
        "  [home] a (lunch 12 to 20) b [far] c",
        "  shipments: a to b",
        "  late: b by 3",
        "cost: fixed 5 + distance 40 + late 6",
    ]


def test_the_table_has_the_columns_that_its_instance_needs():
    rows = table(RICH, "ab|c")
    shown = (
        "id",
        "kind",
        "trip",
        "start",
        "pickup kg",
        "demand kg",
        "load kg",
        "late",
        "shipment",
        "name",
        "late cost",
    )
    assert [[row[column] for column in shown] for row in rows] == [
        ["home", "depot", "1", "0", "0", "0", "0", "0", "", "", ""],
        ["a", "client", "1", "10", "4", "0", "4", "0", "to b", "'=Shop", ""],
        ["", "break", "1", "12", "", "", "4", "", "", "lunch", ""],
        ["b", "client", "1", "28", "0", "4", "0", "3", "from a", "", ""],
        ["far", "depot", "2", "43", "0", "0", "2", "0", "", "", ""],
        ["c", "client", "2", "48", "0", "2", "0", "0", "", "", "6"],
    ]
    assert [rows[-1][column] for column in ("cost", "Phone", "your Kind")] == ["51", "12", "bar"]
    classic = "vehicle vehicle_type day trip stop id kind arrival start departure demand load distance"
    assert list(table(line({"demand": 1, "latest": 50}), "abc")[0]) == classic.split()


def test_no_distance_is_shown_where_none_is_known():
    instance = line(metric="great-circle", distances=np.ones((5, 5)), labels={"distances_are_times": True})
    solution = plan(instance, "abc")
    texts = (
        describe(instance, solution),
        write_table(instance, solution, None),
        write_geojson(instance, solution, None),
    )
    assert "driving 4" in texts[0] and not any("distance" in text for text in texts)


def test_geojson_puts_a_break_on_its_leg_and_draws_no_open_leg():
    instance = RICH.replace(
        metric="great-circle", distances=abs(np.subtract.outer(*[[0, 35, 10, 20, 30]] * 2))
    )
    route, *points = json.loads(write_geojson(instance, plan(instance, "ab|c"), None))["features"]
    assert [x for x, _ in route["geometry"]["coordinates"]] == [0, 10, 20, 35, 30]
    assert route["properties"]["cost"] == 51
    assert [p["geometry"]["coordinates"] for p in points if p["properties"]["kind"] == "break"] == [[12, 0]]


def test_the_picture_marks_what_happens_where():
    draw(RICH, plan(RICH, "ab|c"), figure := Figure())
    lines = figure.axes[0].lines
    marks = {
        each.get_label(): list(each.get_xdata()) for each in lines if not each.get_label().startswith("_")
    }
    assert marks == {
        "pickup": [10],
        "delivery": [20],
        "reload": [35],
        "break or rest": [12],
        "late": [20],
        "open end": [30],
    }
    assert [list(each.get_xdata()) for each in lines if each.get_linestyle() == "--"] == [
        [0, 10],
        [35, 20],
        [35, 30],
    ]
    assert "fixed 5 + distance 40 + late 6" in figure.get_suptitle()


def test_places_without_coordinates_are_laid_out_by_their_profile_and_locations():
    places = [{"x": None, "y": None, "location": row} for row in (1, 1, 2, 0, 0)]
    profile = {"name": "p", "distances": [[0, 3, 5], [3, 0, 4], [5, 4, 0]]}
    instance = line(*places[:3], {"profile": "p"}, *places[3:], profiles=[profile])
    draw(instance, plan(instance, "abc"), figure := Figure())
    a, b, c = figure.axes[0].lines[0].get_xydata()
    assert (np.hypot(*(a - b)), np.hypot(*(a - c))) == pytest.approx((0, 4), abs=1e-6)


def test_a_clock_goes_on_into_the_next_day():
    assert [clock_time(line(clock=True), time) for time in (510, 1530)] == ["08:30", "01:30+1"]
