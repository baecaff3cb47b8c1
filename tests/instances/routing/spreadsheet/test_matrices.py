import pytest

from tests.instances.routing.spreadsheet.conftest import judged

STOPS = "id,window\nY,08:00-18:00\nA\nB\nC\n"
SQUARE = [[0, 1, 2, 4], [1, 0, 3, 5], [2, 3, 0, 6], [4, 5, 6, 0]]
LEGS = "origin,destination,distance_m,duration_s\nY,A,1000,60\nY,B,2000,120\nY,C,4000,240\nA,B,3000,180\nA,C,5000,300\n"


@pytest.mark.parametrize(
    "matrix",
    [
        ",Y,A,B,C\nY,0\nA,1,0\nB,2,3,0\nC,4,5,6,0\n",
        "km,Y,A,B,C\nY,-,1,2,4\nA,,-,3,5\nB,,,-,6\nC,,,,-\n",
        ",C,B,A,Y\nC\nB,6\nA,5,3\nY,4,2,1\n",
        ",Y,A,B\nA,1\nB,2,3\nC,4,5,6\n",
        ",A,B,C\nY,1,2,4\nA,,3,5\nB,,,6\n",
        "m;Y;A;B;C;Remark\nY;0;1.000;2.000;4.000,0;checked\nA;1.000;0;3.000;5.000\nB;2.000;3.000;0;6000\nC;4 000;5000;6000;0\n",
        "0\n1,0\n2,3,0\n4,5,6,0\n",
        "1\n2,3\n4,5,6\n",
        "0,1,2,4\n0,3,5\n0,6\n0\n",
        "1,2,4\n3,5\n6\n",
        ",1,2,4\n,,3,5\n,,,6\n",
        "Y,A,B,C\nY,0,1,2,4\nA,1,0,3,5\nB,2,3,0,6\nC,4,5,6,0\n",
        "Road distances in metres\n\nfrom/to,y,a,b,c\ny,0\na,1000,0\nb,2000,3000,0\nc,4000,5000,6000,0\n",
        ",Y,A,B,C\nY,0\nA,1 km,0\nB,2000 m,3 km,0\nC,4 km,5 km,6 km,0\n",
        ",Y,A,B,C\nY,0,1,2,4\nA,0,0,3,5\nB,0,0,0,6\nC,0,0,0,0\n",
        ",Y,A,B,C\nY,0\nA,1000,0\nB,2000,3000,0\nC,4000,5000,6000,0\nAll distances in metres\n",
        "Y,A,1\nY,B,2\nY,C,4\nA,B,3\nA,C,5\nB,C,6\n",
        "From location,To location,km\nY,A,1\nY,B,2\nY,C,4\nA,B,3\nA,C,5\nB,C,6\n",
        f"{LEGS}C,B,6000,360\nC,Elsewhere,1,1\n",
    ],
)
def test_every_shape_gives_the_same_square(read, matrix):
    instance = read(STOPS, distances=matrix)
    assert instance.distances.tolist() == SQUARE and not instance.forbidden_legs


def test_labels_match_however_their_accents_are_encoded(read):
    assert read(
        "id,demand\nY\nCafé\n", distances=",Y,Cafe\u0301\nY,0,3\ncafe\u0301,4,0\n"
    ).distances.tolist() == [[0, 3], [4, 0]]


def test_an_empty_diagonal_does_not_make_a_triangle(read):
    assert read("id,demand\nY\nA\n", distances=",Y,A\nY,,3\nA,4,\n").distances.tolist() == [[0, 3], [4, 0]]


def test_kilometres_are_not_held_against_travel_times(read):
    durations = "min,Y,A,B\nY,0\nA,1,0\nB,2,3,0\n"
    stops = STOPS.removesuffix("C\n")
    assert "needs coordinates or a matrix" in read.refusal(
        stops, durations=durations, fleet="vehicle,max km\nv,90\n"
    )
    assert "cannot have a unit" in read.refusal(stops, durations=durations, max_distance="90 km")


def test_one_list_gives_distances_and_durations(read):
    legs = f"{LEGS}B,C,6000,360\nC,B,7000,390\n"
    instance = read(STOPS, distances=legs, durations=legs)
    assert (instance.distances[2, 3], instance.distances[3, 2], instance.durations[3, 2]) == (6, 7, 6.5)
    read(STOPS, distances=legs)
    assert "'duration_s' is not used" in read.said


def test_seconds_are_stated_in_the_corner_or_by_an_option(read):
    matrix = "{},Y,A\nY,0,120\nA,90,0\n"
    for options in (
        {"durations": matrix.format("seconds")},
        {"durations": matrix.format(""), "duration_unit": "s"},
    ):
        assert read("id,window\nY,08:00-18:00\nA\n", **options).durations.tolist() == [[0, 2], [1.5, 0]]


def test_the_corner_may_say_minutes_and_seconds(read):
    instance = read("id,window\nY,08:00-18:00\nA\n", durations="mm:ss,Y,A\nY,0,5:30\nA,6:00,0\n")
    assert instance.durations.tolist() == [[0, 5.5], [6, 0]]


def test_a_corner_of_the_other_kind_and_numbers_that_stand_for_none_are_doubted(read):
    read(STOPS, distances="minutes,Y,A,B,C\nY,0\nA,1,0\nB,2,0,0\nC,4,5,99999,0\n")
    for words in (
        "not as durations",
        "0 are taken as they stand: B to A;",
        "nines are taken as they stand: C to B;",
    ):
        assert words in read.said


def test_a_matrix_that_does_not_fit_the_map_is_doubted(read):
    read(
        "id,lat,lon\nY,50,8\nA,50.1,8\n",
        distances=",Y,A\nY,0,14000\nA,14100,0\n",
        durations=",Y,A\nY,0,900\nA,930,0\n",
    )
    assert "--option distance_unit=m" in read.said and "--option duration_unit=s" in read.said


@pytest.mark.parametrize("word", ["null", "", "N/A", "inf", "-1", "-", "x"])
def test_a_leg_without_a_number_cannot_be_driven(read, word):
    instance = read(
        "id,window\nY,08:00-18:00\nA\nB\n", distances=f",Y,A,B\nY,0,10,12\nA,10,0,{word}\nB,12,5,0\n"
    )
    assert instance.forbidden_legs == (("A", "B"),) and "A to B" in read.said
    assert not judged(instance, "AB").feasible
    assert (judged(instance, "BA").feasible, judged(instance, "BA").objective) == (True, 27)


def test_a_leg_that_a_list_lacks_cannot_be_driven(read):
    assert read(STOPS, distances=LEGS).forbidden_legs == (("B", "C"), ("C", "B"))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (f"{LEGS}Y,A,1500,60\n", "line 7: the leg from 'Y' to 'A' stands twice"),
        ("from,to,km\nY,A,1\nY,B,2\n", "no column for 'C'"),
        (
            ",Y,A,B,C\nY,0\nA,1,0\nB,2,far,0\nC,4,5,1:30,0\n",
            "line 5: a matrix entry must be a number, not '1:30'",
        ),
        ("100 m,Y,A,B,C\nY,0\nA,1,0\nB,2,3,0\nC,4,5,6,0\n", "would need a factor"),
        ("from,to,minutes\nY,A,1\n", "needs a column such as `km`"),
    ],
)
def test_a_wrong_matrix_is_refused(read, matrix, message):
    assert message in read.refusal(STOPS, distances=matrix)


def test_the_stops_of_one_customer_share_its_row(read):
    stops = "order,customer,weight\n,Y\n1,A,4\n2,A,4\n"
    instance = read(stops, capacity=5, distances=",Y,A\nY,0,7\nA,8,0\n")
    assert instance.distances.tolist() == [[0, 7, 7], [8, 0, 0], [8, 0, 0]]


def test_each_profile_has_its_sheet(read):
    sheets = {
        "Stops": [["id", "service", "service (bike)"], ["Y"], ["A", 10, 4]],
        "Fleet": [["type", "count", "profile"], ["van", 1], ["bike", 1, "bike"]],
        "Durations (min)": [[None, "Y", "A"], ["Y", 0, 5], ["A", 5, 0]],
        "Durations bike (s)": [[None, "Y", "A"], ["Y", 0, 600], ["A", 660, 0]],
    }
    instance = read(read.workbook(sheets))
    assert [judged(instance, {"trips": [["A"]], "vehicle_type": kind}).objective for kind in (0, 1)] == [
        10,
        21,
    ]
    assert instance.clients[0].service_by_type == {1: 4}
    del sheets["Durations bike (s)"]
    assert "needs a sheet `distances bike`" in read.refusal(read.workbook(sheets))
