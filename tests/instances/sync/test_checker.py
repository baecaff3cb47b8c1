import copy

import pytest

from routerace.instances import native, solutions
from routerace.instances.errors import InputError
from routerace.instances.loader import configure, read_instance
from routerace.instances.sync.family import FAMILY
from routerace.instances.sync.model import SyncInstance

# Places on a line, so that distances are differences.
DATA = {
    "coordinates": [[0, 0], [10, 0], [20, 0], [40, 0]],
    "vehicle_types": [
        {"capacity": 5, "deadline": 100},
        {
            "start_place": 3,
            "open_route": True,
            "release": 2,
            "speed": 2,
            "distance_cost": 3,
            "vehicle_class": 1,
        },
        {"role": "fitter", "count": 2},
    ],
    "visits": [
        {
            "id": "tow",
            "place": 1,
            "end_place": 2,
            "duration": 8,
            "team": [1, 1],
            "due": 15,
            "late_penalty": 10,
        },
        {
            "id": 7,
            "place": 2,
            "duration": 4,
            "earliest": 26,
            "latest": 40,
            "demand": 5,
            "preferences": [-2, 1, 0, 0],
        },
        {"id": 8, "place": 2, "duration": 6, "role": "fitter"},
    ],
    "links": [{"first": 7, "second": 8, "min_lag": 4, "max_lag": 10}],
}
PLAN = {
    "routes": [
        {"vehicle": 0, "vehicle_type": 0, "visits": ["tow", 7], "starts": [17, 26]},
        {"vehicle": 1, "vehicle_type": 1, "visits": ["tow"], "starts": [17]},
        {"vehicle": 3, "vehicle_type": 2, "visits": [8], "starts": [30]},
    ]
}


def changed(data, path, value):
    data = node = copy.deepcopy(data)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    return data


def judge(data=DATA, plan=PLAN, **options):
    instance = configure(SyncInstance.parse(data), options)
    return solutions.check(instance, solutions.well_formed(instance, plan))


def untimed(*routes):
    return {"routes": [{"vehicle": vehicle, "visits": visits} for vehicle, visits in enumerate(routes)]}


@pytest.mark.parametrize("plan", [PLAN, untimed(["tow", "7"], ["tow"], [], [8])])
@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({}, (10 + 0 + 20) + 30 + 40),
        ({"objective": "cost"}, 30 + 3 * 30 + 40 + 10 * (2 + 30 / 2 - 15)),
        ({"objective": "preference"}, -2),
        ({"objective": "fairness"}, 8 + 4 - 0),
        ({"travel_weight": "0.5", "fairness_weight": 2}, 0.5 * 100 + 2 * 12),
    ],
)
def test_objectives_with_stated_and_earliest_starts(plan, options, value):
    verdict = judge(plan=plan, **options)
    assert (verdict.violations, verdict.objective) == ((), value)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("vehicle_types", 0, "capacity"), 4.99, "above its capacity"),
        (("vehicle_types", 0, "deadline"), 49.9, "ends at 50, after its deadline"),
        (("vehicle_types", 1, "release"), 2.01, "before vehicle 1 arrives at 17.01"),
        (("vehicle_types", 1, "speed"), 1.5, "before vehicle 1 arrives at 22"),
        (("vehicle_types", 1, "vehicle_class"), 0, "1 vehicle(s) of class 1 or above and has 0"),
        (("visits", 0, "team"), [2, 1], "needs 3 vehicle(s) and has 2"),
        (("visits", 0, "team"), [1], "needs 1 vehicle(s) and has 2"),
        (("visits", 0, "end_place"), None, "before vehicle 0 arrives at 35"),
        (("visits", 0, "latest"), 16, "after its window closes"),
        (("visits", 1, "earliest"), 27, "before its window opens"),
        (("visits", 2, "role"), "", "vehicle 3 has 'fitter'"),
        (("links", 0, "min_lag"), 4.5, "needs at least 4.5"),
        (("links", 0), {"first": 7, "second": 8, "max_lag": 3}, "allows at most 3"),
        (("forbidden_arcs",), [[3, 1]], "forbidden arc from place 3 to place 1"),
    ],
)
def test_each_rule_of_the_instance_can_be_broken(path, value, words):
    (violation,) = judge(changed(DATA, path, value)).violations
    assert words in violation


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ((1, "starts"), [18], "but for vehicle 0 at 17"),
        ((2, "vehicle"), 4, "vehicle 4 does not exist"),
        ((2, "vehicle"), 0, "vehicle 0 has two routes"),
        ((2, "vehicle_type"), 0, "is of type 2, not 0"),
        ((2, "visits"), [9], "visits that do not exist: 9"),
        ((2,), {"vehicle": 2, "visits": []}, "visit 8 is not served"),
        ((2,), {"vehicle": 2, "visits": [8, 8]}, "stands twice in one route"),
    ],
)
def test_faults_of_the_plan(path, value, words):
    assert words in "; ".join(judge(plan=changed(PLAN, ("routes", *path), value)).violations)


def test_a_higher_class_stands_in_for_a_lower():
    assert judge(changed(DATA, ("visits", 0, "team"), [2])).feasible


def test_teams_that_wait_for_each_other_are_caught_with_or_without_starts():
    visits = [{"id": name, "place": 0, "duration": 1, "team": [2]} for name in "abc"]
    data = {"coordinates": [[0, 0]], "vehicle_types": [{"count": 3}], "visits": visits}
    plan = untimed(["a", "b"], ["b", "c"], ["c", "a"])
    timed = {"routes": [route | {"starts": [0, 1]} for route in plan["routes"]]}
    for attempt in (plan, timed):
        (violation,) = judge(data, attempt).violations
        assert violation.startswith("circular waiting") and violation.count("waits for") == 3
    assert judge(data, untimed(["a", "b"], ["b", "c"], ["a", "c"])).feasible


@pytest.mark.parametrize(("max_lag", "feasible"), [(0.9, False), (1, True)])
def test_crossed_links_wait_in_a_circle_unless_their_lags_absorb_it(max_lag, feasible):
    data = {
        "coordinates": [[0, 0]],
        "vehicle_types": [{"count": 2}],
        "visits": [{"id": name, "place": 0, "duration": 2} for name in "abcd"],
        "links": [
            {"first": "a", "second": "d", "max_lag": 3},
            {"first": "c", "second": "b", "max_lag": max_lag},
        ],
    }
    # Round the circle, two durations of 2 stand against lags of 3 and max_lag.
    verdict = judge(data, untimed(["a", "b"], ["c", "d"]))
    assert verdict.feasible == feasible
    assert all("circular waiting" in violation for violation in verdict.violations)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("visits", 1, "id"), "8", "two visits have the id 8"),
        (("visits", 1, "place"), 4, "places run from 0 to 3"),
        (("visits", 1, "latest"), 3, "before earliest"),
        (("visits", 1, "late_penalty"), 3, "no due time"),
        (("visits", 1, "preferences"), [1], "1 preferences for 4 vehicles"),
        (("visits", 1, "team"), [0], "at least one vehicle"),
        (("visits", 1, "team"), [10**9], "beyond the limit"),
        (("vehicle_types", 2, "count"), 10**9, "beyond the limit"),
        (("vehicle_types", 1, "end_place"), 0, "open route"),
        (("links", 0, "second"), 99, "does not exist"),
        (("links", 0, "max_lag"), 1, "below min_lag"),
        (("distances",), [[0, 1], [1, 0]], "4 rows of 4"),
        (("objective",), "weighted", "all weights are 0"),
    ],
)
def test_incoherent_instances_are_refused(path, value, words):
    with pytest.raises(InputError, match=words):
        SyncInstance.parse(changed(DATA, path, value))


def test_weights_contradict_another_objective():
    with pytest.raises(InputError, match="weights apply to objective=weighted"):
        judge(objective="cost", travel_weight=1)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("visits", 0, "team"), [0, 2], "2 vehicle(s) of class 1 or above, but only 1"),
        (("visits", 2, "role"), "cook", "only 0 have the role"),
        (("visits", 2, "latest"), 29, "hold visit 8 until 30"),
        (("links",), [*DATA["links"], {"first": 8, "second": 7}], "circular waiting"),
    ],
)
def test_obstacles(path, value, words):
    assert FAMILY.obstacles(SyncInstance.parse(DATA)) == []
    assert words in FAMILY.obstacles(SyncInstance.parse(changed(DATA, path, value)))[0]


def test_json_keeps_everything(tmp_path):
    instance = SyncInstance.parse(changed(DATA, ("links", 0, "max_lag"), None))
    (tmp_path / "own.json").write_text(native.write(instance))
    assert read_instance(tmp_path / "own.json").model_dump() == instance.model_dump()


def test_the_description_names_mates_links_and_lateness():
    text = FAMILY.describe(SyncInstance.parse(DATA), PLAN)
    assert "visit tow; with vehicle 1; 2.00 late" in text and "visit 8; linked to 7" in text
