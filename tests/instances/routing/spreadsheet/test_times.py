import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from routerace.instances import times
from tests.instances.routing.spreadsheet.conftest import judged, table


def hours(instance):
    return [
        [(opens / 60, closes / 60) for opens, closes in client.open_windows] for client in instance.clients
    ]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("8-12", [(8, 12)]),
        ("8.30-12.00", [(8.5, 12)]),
        ("0830-1200", [(8.5, 12)]),
        ("2-4pm", [(14, 16)]),
        ("10-2 PM", [(10, 14)]),
        ("9am-5", [(9, 17)]),
        ("9-5", [(9, 17)]),
        ("11:30 – 1:00 p.m.", [(11.5, 13)]),
        ("noon to 3pm", [(12, 15)]),
        ("8h30 à 12h", [(8.5, 12)]),
        ("6.00 bis 18.00 Uhr", [(6, 18)]),
        ("before 11am", [(0, 11)]),
        ("10pm-2am", [(22, 26)]),
        ("20:00-00:00", [(20, 24)]),
        ('"08:00-12:00, 14:00-18:00"', [(8, 12), (14, 18)]),
        ("8-12 / 14-18", [(8, 12), (14, 18)]),
        ("8-12 & 2-5", [(8, 12), (14, 17)]),
        ("08:00-12:00 14:00-16:00", [(8, 12), (14, 16)]),
        ("02/03/2026 09:00-02/03/2026 12:00", [(9, 12)]),
        ("2026-03-02 22:00 - 02:00", [(22, 26)]),
        ("2026-03-02T08:00/2026-03-02T09:00", [(8, 9)]),
    ],
)
def test_periods_as_people_write_them(read, cell, expected):
    instance = read(table("opening hours", cell))
    assert hours(instance) == [expected] and instance.clock


@pytest.mark.parametrize(
    "cells",
    [
        "0830,1200",
        "830,1200",
        "8.5,12",
        "8.30,12.00",
        "8:30,12.00",
        "0.3541666667,0.5",
        "30600,43200",
        "46083.3541666667,46083.5",
        "1772440200,1772452800",
        "1772440200000,1772452800000",
        "2026-03-02 08:30,2026-03-02 12:00",
        "3/2/2026 8:30 AM,3/2/2026 12:00 PM",
        "2 Mar 2026 08:30,02.03.2026 12:00",
        "2026-03-02T08:30:00+01:00,2026-03-02T11:00:00Z",
        "510,720",
    ],
)
def test_the_same_morning_in_every_notation(read, cells):
    assert hours(read(table("opens,closes", cells))) == [[(8.5, 12)]]


def test_a_guessed_notation_is_told_and_can_be_overruled(read):
    stops = table("opens,closes", "830,1200")
    read(stops)
    assert "830 is 08:30; --option times=minutes" in read.said
    assert read(stops, times="minutes").clients[0].earliest == 830


@pytest.mark.parametrize(
    ("cells", "hint"), [("8,12", "hours of the day"), ("1772440200,1772452800", "Unix times")]
)
def test_in_a_plane_plain_times_stand_as_they_are(read, cells, hint):
    client = read(f"id,x,y,opens,closes\nY,0,0\nA,1,1,{cells}\n").clients[0]
    assert f"{client.earliest:.0f},{client.latest:.0f}" == cells and hint in read.said


def test_two_stops_do_not_fit_between_0830_and_0900(read):
    instance = read(table("opens,closes,service", "0830,0900,30", "0830,0900,30", yard="0800,1800"), speed=60)
    assert not judged(instance, "AB").feasible and judged(instance, "A", "B").feasible


def test_unix_times_are_seconds_and_have_a_zone(read):
    stops = table("earliest,latest,service", "1772438400,1772438700,600", yard="1772438400,1772474400")
    instance = read(stops, speed=60, timezone="Europe/Paris")
    client = instance.clients[0]
    assert (client.earliest, client.latest, client.service) == (540, 545, 10)
    assert instance.labels.first_day == datetime.date(2026, 3, 2)
    assert not judged(instance, "A").feasible  # 11 minutes away


def test_the_small_hours_follow_the_evening(read):
    stops = table("opens,closes", "22:00,23:30", "00:30,02:00")
    assert hours(read(stops)) == [[(22, 23.5)], [(24.5, 26)]] and "morning after" in read.said
    assert hours(read(stops, day_starts="00:00")) == [[(22, 23.5)], [(0.5, 2)]]
    assert hours(read(table("window", "05:00-06:00", "17:00-18:00"))) == [[(5, 6)], [(17, 18)]]


def test_the_hours_of_the_depot_tell_which_night_is_meant(read):
    assert hours(read(table("window", "22:00-02:00", "01:00-03:00", yard="20:00-06:00"))) == [
        [(22, 26)],
        [(25, 27)],
    ]
    assert hours(read(table("window", "22:00-06:00", yard="01:00-10:00"))) == [[(0, 6)]]


def test_a_night_shift_has_its_break_after_midnight(read):
    fleet = "vehicle,shift,break,break window\nN1,21:00-05:00,30,01:00-02:00\n"
    instance = read(table("window", "02:00-04:00"), fleet=fleet)
    kind = instance.vehicle_types[0]
    assert (kind.earliest_departure, kind.latest_return, kind.breaks[0].windows) == (
        1260,
        1740,
        ((1500, 1560),),
    )
    assert hours(instance) == [[(26, 28)]]


def test_a_window_that_is_the_wrong_way_round_is_no_night(read):
    message = read.refusal(table("window", "14:00-12:00"))
    assert "line 3: the window closes at 12:00, before it opens at 14:00" in message and "36:00" in message


def test_dates_lie_on_one_line_unless_the_depot_closes_overnight(read):
    rows = ("2026-03-02 08:00,2026-03-02 12:00", "2026-03-03 08:00,2026-03-03 12:00")
    assert hours(read(table("from,to", *rows))) == [[(8, 12)], [(32, 36)]]
    by_day = read(table("from,to", *rows, yard="06:00,18:00"))
    assert hours(by_day) == [[(8, 12)], [(8, 12)]]
    assert [client.patterns for client in by_day.clients] == [((0,),), ((1,),)]


def test_the_order_of_day_and_month_is_never_guessed_in_silence(read):
    stops = table("date", "02/03/2026", "03/03/2026")
    assert read(stops).periods == 2 and "the day is taken to come first" in read.said
    assert read(stops, dates="mdy").periods == 29
    assert read(table("date", 46083, 46084)).labels.first_day == datetime.date(2026, 3, 2)


def test_cells_of_a_workbook_keep_their_days(read):
    rows = [
        ["id", "lat", "lon", "from", "to"],
        ["Yard", 50, 8],
        ["A", 50.1, 8, 25 / 24, 26 / 24],
        ["B", 50.2, 8, datetime.time(22), datetime.timedelta(hours=23)],
    ]

    def as_times(book):
        for cell in book["Stops"]["D3:E3"][0]:
            cell.number_format = "h:mm"

    assert hours(read(read.workbook({"Stops": rows}, as_times))) == [[(25, 26)], [(22, 23)]]
    rows[2][3:], rows[3:] = [datetime.datetime(2026, 3, 2, 8), datetime.datetime(2026, 3, 2, 12)], []
    assert hours(read(read.workbook({"Stops": rows}))) == [[(8, 12)]]


def test_a_second_pair_of_columns_is_a_second_window(read):
    assert hours(read(table("open 1,close 1,open 2,close 2", "8:00,12:00,14:00,18:00"))) == [
        [(8, 12), (14, 18)]
    ]


FORMS = [
    "%H:%M",
    "%H:%M:%S",
    "%I:%M %p",
    "%I:%M%p",
    "%Hh%M",
    "%Y-%m-%dT%H:%M:%S",
    "%d.%m.%Y %H:%M",
    "%d %b %Y %I:%M %p",
]


@given(
    st.integers(0, 1439),
    st.integers(0, 1439),
    st.sampled_from(FORMS),
    st.sampled_from(["-", " - ", " to ", "–"]),
)
def test_what_strftime_writes_is_read_back(first, last, form, dash):
    midnight = datetime.datetime(2026, 3, 2)
    text = dash.join((midnight + datetime.timedelta(minutes=end)).strftime(form) for end in (first, last))
    assert [(opens.minutes, closes.minutes) for opens, closes in times.periods(text)] == [(first, last)]


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("window", '"9:00-12:00, 1:00-5:00"', [(9, 12), (13, 17)]),
        ("window", "9-12 & 5-7", [(9, 12), (17, 19)]),
        ("window", "12:30-1:30", [(12.5, 13.5)]),
        ("window", "before 3", [(0, 15)]),
        ("open,close", "9:00,4:00", [(9, 16)]),
        ("open,close", "9,5", [(9, 17)]),
    ],
)
def test_an_afternoon_without_its_pm_is_read_so_with_a_warning(read, headings, cells, expected):
    assert hours(read(table(headings, cells), speed=50)) == [expected] and "line 3" in read.said


def test_what_may_be_night_or_afternoon_is_named(read):
    assert hours(read(table("window", "2:00-4:00"))) == [[(2, 4)]] and "in the night: line 3" in read.said
    assert hours(read(table("window", "02:00-04:00"), speed=50)) == [[(2, 4)]] and not read.said
    assert hours(read(table("from,to", "07:00,03:30"))) == [[(7, 27.5)]] and "write 15:30" in read.said
    fleet = "vehicle,shift,lunch\nv,08:00-17:00,1:00-1:30\n"
    assert "its break at 01:00 lies outside its shift" in read.refusal(table("", ""), fleet=fleet)
