"""Proofs that an instance has no plan, and what keeps a client out of one."""

import numpy as np
import pytest

from routerace.instances.routing.obstacles import explain_unserved, obstacles
from tests.instances.routing.lines import A_TO_C, LUNCH, REST, TWO_TRIPS, judged, line, lock, plan


def tie(rule, clients):
    return {"rule": rule, "clients": list(clients)}


HOPELESS = {
    "client a has demand 4 m3, but the largest capacity it may use is 3": line(
        {"demand": {"m3": 4}}, kind={"capacity": {"kg": 9, "m3": 3}}
    ),
    "client a has a pickup of 4": line({"pickup": 4}, kind={"capacity": 3}),
    "client a has a shipment of 5": line(kind={"capacity": 3}, shipments=A_TO_C),
    "beside the initial load": line({"demand": 2}, kind={"capacity": 3, "initial_load": 2}),
    "client a needs the skills crane": line({"skills": ["crane"]}),
    "client a allows no vehicle that the other half": line(c={"vehicle_types": []}, shipments=A_TO_C),
    "client b is cut off": line(forbidden_legs=[[name, "b"] for name in ("home", "far", "a", "c")]),
    "client c needs a distance of 60": line(kind={"max_distance": 59}),
    "client c needs 60 of driving": line(kind={"max_driving": 59}),
    "client c takes 68 even alone": line(kind=LUNCH | {"max_duration": 67}),
    "client a cannot be reached before 15": line(
        {"latest": 14}, home={"loading": 2}, kind={"earliest_departure": 3}
    ),
    "client a keeps a vehicle out until 90": line({"windows": [[0, 5], [80, 85]]}, home={"latest": 89}),
    "client a cannot leave before 6": line({"release": 6}, kind={"latest_departure": 5}),
    "client c, which cannot be reached before 70": line({"earliest": 50}, c={"latest": 69}, shipments=A_TO_C),
    "rides for at least 20": line(shipments=[A_TO_C[0] | {"max_ride": 19}]),
    "a rest is due after 5 of work": line(
        {"service": 6}, kind={"rest": {"after": 5, "duration": 1, "counts": "work"}}
    ),
    "break lunch does not fit": line(kind=LUNCH | {"earliest_departure": 16}),
    "takes more stops than the limit of 1": line(kind={"max_stops": 1}, shipments=A_TO_C),
    "no client of the group b, c can be served": line(
        kind={"max_distance": 30}, groups=[{"clients": ["b", "c"]}]
    ),
    "the total pickup is 4": line({"pickup": 2}, {"pickup": 2}, kind={"capacity": 3, "count": 1}),
    "the whole fleet may make 2 stops": line(kind={"max_stops": 2, "count": 1}),
    "all 4 vehicles must be used": line(kind={"count": 4}, use_all_vehicles=True),
    "a is locked to vehicle 1 of type 0, but the fleet has 1": line(
        kind={"count": 1}, locks=[lock("a", vehicle=1)]
    ),
    "client a is locked to vehicle 0 of type 0 and to vehicle 1": line(
        locks=[lock("a"), lock("a", vehicle=1)]
    ),
    "a is locked to Luton (vehicle 1 of type 0)": line(
        kind={"count": 1, "name": "Luton"}, locks=[lock("a", vehicle=1)]
    ),
    "a and c are one shipment, but locked": line(shipments=A_TO_C, locks=[lock("a"), lock("c", vehicle=1)]),
    "does not allow that type": line(
        {"vehicle_types": [1]}, vehicle_types=[{"depot": "home"}] * 2, locks=[lock("a")]
    ),
    "has no pattern with all the periods": line(periods=2, locks=[lock("a", period=0), lock("a", period=1)]),
    "in which that type does not work": line(periods=2, kind={"periods": [0]}, locks=[lock("a", period=1)]),
    "to begin both with a, b and with a, c": line(
        locks=[lock("ab", order="start"), lock("ac", order="start")]
    ),
    "stops c, a: client a is served at 50, too late": line({"latest": 49}, locks=[lock("ca", order="start")]),
    "it may not reload there": line(kind={"max_trips": 2}, locks=[lock(["a", "far", "b"], order="start")]),
    "a, b are all locked, but are of one group": line(groups=[{"clients": ["a", "b"]}], locks=[lock("ab")]),
    "a and b may not share a route": line(ties=[tie("apart", "ab")], locks=[lock("ab")]),
    "a and c may not share a route": line(
        ties=[tie("apart", "ac"), tie("together", "ab"), tie("order", "bc")]
    ),
    "a, b must share a route, but are locked": line(
        ties=[tie("together", "ab")], locks=[lock("a"), lock("b", vehicle=1)]
    ),
    "a, c must share a route, but must be visited in a circle": line(
        shipments=A_TO_C, locks=[lock("c", order="start")]
    ),
    "their demand is 4": line({"demand": 2}, {"demand": 2}, kind={"capacity": 3}, locks=[lock("ab")]),
    "after b, a cannot be reached before 60": line(
        {"latest": 59}, {"earliest": 50}, ties=[tie("order", "ba")]
    ),
}


@pytest.mark.parametrize("cause", HOPELESS)
def test_a_hopeless_instance_is_explained(cause):
    assert cause in obstacles(HOPELESS[cause])[0]


@pytest.mark.parametrize(
    ("instance", "routes"),
    [
        (line(c={"latest": 0}, kind={"open_start": True}), ["cba"]),
        (line(kind={"open_end": True, "max_duration": 30}, home={"latest": 0}), ["abc"]),
        (line(kind={"end": "far", "max_distance": 35}, home={"latest": 0}), ["abc"]),
        (line(c={"latest": 15}, traffic={"starts": [0], "speeds": [[2]]}), ["abc"]),
        (
            line(
                c={"latest": 3}, kind={"profile": "p"}, profiles=[{"name": "p", "durations": np.ones((5, 5))}]
            ),
            ["abc"],
        ),
        (line(c={"service": 99, "service_by_type": {0: 0}}, kind={"max_duration": 60}), ["abc"]),
        (line(c={"release": 50, "latest": 55}, kind=TWO_TRIPS), ["ab|c"]),
        (line(forbidden_legs=[["home", "b"], ["b", "home"]]), ["abc"]),
        (
            line(
                {"demand": 3},
                {"demand": 9},
                kind={"capacity": 3, "count": 1},
                groups=[{"clients": ["a", "b"]}],
            ),
            ["ac"],
        ),
        (line({"demand": 3, "pickup": 3}, kind={"capacity": 3, "count": 1}), ["abc"]),
        (line({"prize": 1}, ties=[tie("apart", "ab"), tie("together", "ab")]), ["bc"]),
        (line(periods=2, ties=[tie("apart", "ab")], locks=[lock("ab")]), ["ac", ("b", {"period": 1})]),
    ],
)
def test_an_instance_with_a_plan_has_no_obstacle(instance, routes):
    assert judged(instance, *routes).feasible
    assert obstacles(instance) == []


def served(c=None, kind=None, **fields):
    return line(c={"optional": True} | (c or {}), kind={"count": 1} | (kind or {}), **fields)


KEPT_OUT = [
    ("the limit on stops", served(kind={"max_stops": 2})),
    ("the limit on distance", served({"x": -20}, {"max_distance": 50})),
    ("the limit on driving", served({"x": -20}, {"max_driving": 50})),
    ("capacity", served({"pickup": 2}, {"capacity": 3}, a={"pickup": 2})),
    ("forbidden legs", served(forbidden_legs=[["c", "a"], ["c", "b"], ["b", "c"]])),
    ("backhauls or time", served({"backhaul": True, "x": 5, "latest": 5})),
    ("ties", served(ties=[tie("apart", "ac")])),
    ("ties or time", served({"latest": 30}, b={"service": 1}, ties=[tie("order", "bc")])),
    (
        "the locked beginning of a route or time",
        served({"x": 5, "latest": 5}, locks=[lock("a", order="start")]),
    ),
    ("breaks or time", served({"x": -1}, LUNCH | {"max_duration": 48})),
    ("rest or time", served(kind=REST | {"max_duration": 70})),
    (
        "a longest ride or time",
        served(
            {"x": 15, "service": 1, "earliest": 15, "latest": 15},
            b={"latest": 21},
            shipments=[{"pickup": "a", "delivery": "b", "max_ride": 10}],
        ),
    ),
]


@pytest.mark.parametrize(("cause", "instance"), KEPT_OUT)
def test_what_keeps_a_client_out_is_named(cause, instance):
    assert judged(instance, "ab").feasible
    assert explain_unserved(instance, plan(instance, "ab")) == [
        f"client c is unserved: it is kept out by {cause}"
    ]


def test_a_shipment_is_tried_as_a_whole_and_the_rest_of_a_served_group_is_not_missed():
    optional = {"optional": True}
    instance = line(optional, c=optional, kind={"count": 1, "max_stops": 2}, shipments=A_TO_C)
    assert explain_unserved(instance, plan(instance, "b")) == [
        f"client {name} is unserved: it is kept out by the limit on stops" for name in "ac"
    ]
    instance = instance.replace(groups=[{"clients": ["a", "b"]}])
    assert explain_unserved(instance, plan(instance, "b")) == []


def test_a_lack_of_skills_is_named():
    kinds = [
        {"depot": "home", "count": 1},
        {"depot": "home", "count": 1, "skills": ["crane"], "max_stops": 1},
    ]
    instance = line(c={"optional": True, "skills": ["crane"]}, vehicle_types=kinds)
    (note,) = explain_unserved(instance, plan(instance, "a", ("b", {"vehicle_type": 1})))
    assert note.endswith("kept out by skills or the limit on stops")


def test_the_explaining_stops_when_its_effort_is_used_up(monkeypatch):
    instance = served({"x": -1}, LUNCH | {"max_duration": 48})
    monkeypatch.setattr("routerace.instances.routing.explaining.unserved._EXPLAINED_VISITS", 6)
    assert explain_unserved(instance, plan(instance, "ab")) == ["1 more unserved clients are not explained"]
