"""Each feature beyond the classic ones, worked out by hand. The route a, b, c is 10 + 10 + 10 + 30 = 60 long."""

import numpy as np
import pytest

from routerace.instances.routing.checker import cost_parts, follow, unserved_clients
from routerace.instances.routing.driving import cheapest, choice
from routerace.instances.routing.family import FAMILY
from tests.instances.routing.lines import A_TO_C, LUNCH, REST, TWO_TRIPS, judged, line, lock, plan, scheduled

PAID = {"time_cost": 1}
TWOS = np.full((5, 5), 2.0)
JAM = {"starts": [0, 15, 45], "speeds": [[1, 0.5, 1]]}


def pause(after, start, index=None):
    return {"after": after, "start": start, "index": index}


COSTS = {
    "other end": (line(kind={"end": "far"}), ["abc"], 35),
    "open end": (line(kind={"open_end": True}, home={"latest": 5}), ["abc"], 30),
    "open start": (line(kind=PAID | {"open_start": True}, home={"loading": 9}), ["abc"], 50 + 50),
    "open ends have no leg to forbid": (
        line(kind={"open_start": True, "open_end": True}, forbidden_legs=[["home", "a"], ["c", "home"]]),
        ["abc"],
        20,
    ),
    "no wait for the end to open": (line(kind=PAID | {"end": "far"}, far={"earliest": 99}), ["abc"], 35 + 35),
    "driving and service": (
        line(
            {"service": 4, "setup": 3},
            home={"loading": 1},
            kind={"speed": 2, "driving_cost": 3, "service_cost": 5},
        ),
        ["abc"],
        60 + 3 * 30 + 5 * 8,
    ),
    "unpaid work": (line({"setup": 3}, home={"loading": 1}, kind=PAID, paid_service=False), ["abc"], 60 + 60),
    "overtime": (line(kind={"regular_duration": 50, "overtime_cost": 3}), ["abc"], 60 + 3 * 10),
    "set-up once a place": (line({"setup": 3}, {"setup": 4, "x": 10}, kind=PAID), ["abc"], 60 + 63),
    "no set-up at the depot": (line({"setup": 3, "x": 0}, kind=PAID), ["abc"], 60 + 60),
    "set-up after an open start": (
        line({"setup": 3, "x": 0}, kind=PAID | {"open_start": True}),
        ["abc"],
        60 + 63,
    ),
    "times by type": (
        line({"service": 9, "service_by_type": {0: 2}, "setup": 9, "setup_by_type": {0: 1}}, kind=PAID),
        ["abc"],
        60 + 63,
    ),
    "profile, of which only distances are rounded": (
        line(
            kind=PAID | {"profile": "p"},
            rounding="round",
            profiles=[{"name": "p", "distances": TWOS + 0.4, "durations": TWOS + 0.25, "costs": TWOS + 0.1}],
        ),
        ["abc"],
        4 * (2 + 2.25 + 2.1),
    ),
    "locations, with their diagonal": (
        line(*[{"location": 1}] * 3, home={"location": 0}, far={"location": 0}, distances=[[0, 5], [7, 1]]),
        ["abc"],
        5 + 1 + 1 + 7,
    ),
    "the nearer depot to reload": (line(kind=TWO_TRIPS), ["ab|c"], 20 + 15 + 5 + 30),
    "the depot to reload that is given": (line(kind=TWO_TRIPS), [("ab|c", {"reloads": ["home"]})], 40 + 60),
    "the depot to reload that is open": (line(kind=TWO_TRIPS, far={"latest": 30}), ["ab|c"], 40 + 60),
    "loading": (
        line(kind=PAID | TWO_TRIPS | {"reload_time": 4}, home={"loading": 1}, far={"loading": 2}),
        ["ab|c"],
        70 + 70 + 1 + 4 + 2,
    ),
    "latest departure": (line({"earliest": 50}, kind=PAID | {"latest_departure": 15}), ["abc"], 60 + 85),
    "later windows without a wait": (
        line({"windows": [[10, 12], [70, 75]]}, {"windows": [[40, 45], [80, 90]]}, kind=PAID),
        ["abc"],
        60 + 60,
    ),
    "a break within a wait": (line({"latest": 10}, {"earliest": 40}, kind=PAID | LUNCH), ["abc"], 60 + 80),
    "a break on the road": (line(kind=PAID | LUNCH), ["abc"], 60 + 68),
    "a break after an open end": (
        line(
            {"latest": 10}, kind=PAID | {"open_end": True, "breaks": [{"duration": 5, "windows": [[50, 60]]}]}
        ),
        ["abc"],
        30 + 55,
    ),
    "two rests": (line(kind=PAID | REST), ["abc"], 60 + 60 + 14),
    "no rest at the very limit": (line(kind=PAID | {"rest": {"after": 60, "duration": 7}}), ["abc"], 60 + 60),
    "work tires": (
        line({"service": 1}, kind=PAID | {"rest": {"after": 60, "duration": 7, "counts": "work"}}),
        ["abc"],
        60 + 61 + 7,
    ),
    "a long break is a rest": (line(kind=PAID | REST | LUNCH), ["abc"], 60 + 60 + 8 + 7),
    # 15 before the jam, 15 in its 30 minutes, and 30 after it.
    "traffic": (line(kind=PAID, traffic=JAM), [("abc", {"departure": 0})], 60 + 75),
    "leaving after the jam": (line(kind=PAID, traffic=JAM), ["abc"], 60 + 60),
    # Half of the leg to b is in the jam whatever it does. There it waits until the jam is over.
    "waiting the jam out": (line({"latest": 10}, kind={"driving_cost": 1}, traffic=JAM), ["abc"], 60 + 65),
    "late": (line(b={"soft_latest": 14, "late_cost": 2}), ["abc"], 60 + 2 * 6),
    "waiting is cheaper than being early": (
        line({"latest": 10}, {"soft_earliest": 26, "early_cost": 3}, kind=PAID),
        ["abc"],
        60 + 66,
    ),
    "being early is cheaper than waiting": (
        line({"latest": 10}, {"soft_earliest": 26, "early_cost": 0.5}, kind=PAID),
        ["abc"],
        60 + 60 + 0.5 * 6,
    ),
    "waiting before a pickup": (
        line(
            c={"earliest": 90}, kind=PAID | {"latest_departure": 0}, shipments=[A_TO_C[0] | {"max_ride": 20}]
        ),
        ["abc"],
        60 + 120,
    ),
    "nothing is left to choose but the rests, of which none is needed": (
        line(
            b={"soft_latest": 14, "late_cost": 2},
            kind={"rest": {"after": 99, "duration": 1}, "latest_return": 60},
        ),
        [("abc", {"departure": 0, "starts": [10, 20, 30]})],
        60 + 2 * 6,
    ),
    "a wait that is given": (line(kind=PAID), [("abc", {"departure": 1, "starts": [11, 25, 35]})], 60 + 64),
    "prizes of a group": (line({"prize": 3}, {"prize": 4}, groups=[{"clients": ["a", "b"]}]), ["ac"], 60 + 4),
    "the best match of vehicles": (
        line(locks=[lock("ab", price=5), lock("c", price=7), lock("a", vehicle=1, price=4)]),
        ["ab", "c"],
        100 + min(7 + 4, 5 + 5),
    ),
    "a vehicle that is given": (line(locks=[lock("ab", price=5)]), [("abc", {"vehicle": 1})], 60 + 10),
    "a vehicle that is gone": (
        line(kind={"count": 1}, locks=[lock("a", vehicle=1, price=5)]),
        ["abc"],
        60 + 5,
    ),
    "the reload of a lock": (
        line(kind=TWO_TRIPS, locks=[lock(["b", "home", "c"], order="start")]),
        ["b|ca"],
        40 + 60,
    ),
    "balance": (
        line(
            {"demand": 2, "pickup": 1},
            {"service": 7},
            shipments=A_TO_C,
            balance=[
                {"measure": measure, "cost": cost}
                for measure, cost in (("distance", 1), ("duration", 10), ("load", 100), ("stops", 1000))
            ],
        ),
        ["ac", "b"],
        100 + 20 + 10 * 13 + 100 * 8 + 1000,
    ),
}


@pytest.mark.parametrize("name", COSTS)
def test_the_cost_by_hand(name):
    instance, routes, cost = COSTS[name]
    verdict = judged(instance, *routes)
    assert (verdict.violations, verdict.notes, verdict.objective) == ((), (), pytest.approx(cost))
    assert sum(cost_parts(instance, follow(instance, plan(instance, *routes), [])).values()) == pytest.approx(
        cost
    )


def timed(departure, starts, *pauses):
    return "abc", {"departure": departure, "starts": starts, "breaks": list(pauses)}


FAULTS = {
    "a load of 4 m3 exceeds the capacity of 3": (
        line({"demand": {"kg": 1, "m3": 4}}, kind={"capacity": {"kg": 9, "m3": 3}}),
        "abc",
    ),
    "a load of 11 exceeds": (line({"pickup": 5}, c={"demand": 6}, kind={"capacity": 10}), "abc"),
    "a load of 12 exceeds": (line({"demand": 6}, kind={"capacity": 10, "initial_load": 6}), "abc"),
    "a load of 13 exceeds": (line(b={"pickup": 8}, kind={"capacity": 10}, shipments=A_TO_C), "abc"),
    "client c follows the backhaul b": (line(b={"backhaul": True}), "abc"),
    "delivered before it is picked up": (line(shipments=A_TO_C), "cba"),
    "picked up, but not delivered on that trip": (line(kind=TWO_TRIPS, shipments=A_TO_C), "ab|c"),
    "rides for 20, over the limit of 19": (line(shipments=[A_TO_C[0] | {"max_ride": 19}]), "abc"),
    "the leg from b to c is forbidden": (line(forbidden_legs=[["b", "c"]]), "abc"),
    "a distance of 60 exceeds": (line(kind={"max_distance": 59}), "abc"),
    "a driving time of 30 exceeds": (line(kind={"max_driving": 29, "speed": 2}), "abc"),
    "has 3 stops": (line(kind={"max_stops": 2}), "abc"),
    "needs the skill cold": (line({"skills": ["crane", "cold"]}, kind={"skills": ["crane"]}), "abc"),
    "is at depot far at 35, too late": (line(kind={"end": "far"}, far={"latest": 34}), "abc"),
    "may not reload at depot far": (line(kind={"max_trips": 2}), ("ab|c", {"reloads": ["far"]})),
    "names 0 depots to reload at": (line(kind=TWO_TRIPS), ("ab|c", {"reloads": []})),
    "reloads at 'a', which is no depot": (line(kind=TWO_TRIPS), ("ab|c", {"reloads": ["a"]})),
    "after the latest departure of 5": (line(c={"release": 6}, kind={"latest_departure": 5}), "abc"),
    "allow none before 4": (line(kind={"earliest_departure": 4}), ("abc", {"departure": 3})),
    "client a is served at 10, between its time windows": (
        line({"windows": [[0, 5], [15, 20]]}),
        timed(0, [10, 20, 30]),
    ),
    "client a is served at 10, too early": (line({"earliest": 11}), timed(0, [10, 20, 30])),
    "client b is served at 19, but the vehicle arrives only at 20": (line(), timed(0, [10, 19, 30])),
    "route 0 (vehicle 4): client a is served at 08:10:30, too late: its time window closes at 08:10": (
        line({"x": 10.5, "latest": 490}, home={"earliest": 480}, clock=True),
        ("abc", {"number": 4}),
    ),
    "gives 2 starts": (line(), timed(0, [10, 20])),
    "takes the breaks [], but must take [0]": (line(kind=LUNCH), timed(0, [10, 20, 30])),
    "break lunch begins at 16, outside": (line(kind=LUNCH), timed(0, [10, 28, 38], pause(1, 16, 0))),
    "arrives only at 28": (line(kind=LUNCH), timed(0, [10, 27, 38], pause(1, 12, 0))),
    "the work at client a ends only at 13": (
        line({"service": 3}, kind=LUNCH),
        timed(0, [10, 40, 50], pause(1, 12, 0)),
    ),
    "ends at 20, after work at client a begins at 19": (
        line(kind=LUNCH),
        timed(0, [19, 29, 39], pause(0, 12, 0)),
    ),
    "the pause before it ends only at 20": (
        line(kind=LUNCH | {"rest": {"after": 99, "duration": 1}}),
        timed(0, [10, 40, 50], pause(1, 12, 0), pause(1, 19)),
    ),
    "taken with a load of 5, over its limit of 4": (
        line(kind={"breaks": [{"duration": 1, "max_load": 4}]}, shipments=A_TO_C),
        timed(0, [10, 21, 31], pause(1, 12, 0)),
    ),
    "has no break 1": (line(kind=LUNCH), timed(0, [10, 28, 38], pause(1, 12, 1))),
    "takes no rests": (line(), timed(0, [10, 28, 38], pause(1, 12))),
    "has a pause after 4 stops": (line(kind=LUNCH), timed(0, [10, 28, 38], pause(4, 12, 0))),
    "has done 60 of driving without a rest": (line(kind=REST), timed(0, [10, 50, 90])),
    "has done 26 of driving": (line(kind=REST), timed(0, [10, 20, 37], pause(2, 26), pause(3, 55))),
    "clients a, b are all visited": (line(groups=[{"clients": ["a", "b"]}]), "abc"),
    "no client of the group a, b": (line(groups=[{"clients": ["a", "b"]}]), "c"),
    "a and c must share a route": (line(ties=[{"rule": "together", "clients": ["a", "c"]}]), "ab", "c"),
    "c and a must share a route": (line(ties=[{"rule": "order", "clients": ["c", "a"]}]), "ab", "c"),
    "c, a must be visited in that order": (line(ties=[{"rule": "order", "clients": ["c", "a"]}]), "abc"),
    "a, b may not share a route": (line(ties=[{"rule": "apart", "clients": ["a", "b", "c"]}]), "ab", "c"),
    "client a is locked to vehicle 0 of type 0, but is not visited": (
        line({"prize": 1}, locks=[lock("a")]),
        "bc",
    ),
    "is not driven by vehicle 0": (line(locks=[lock("ac")]), "ab", "c"),
    "is not driven by vehicle 1": (line(kind={"count": 1}, locks=[lock("a", vehicle=1)]), "abc"),
    "does not keep the locked order c, a": (line(locks=[lock("ca", order="sequence")]), "abc"),
    "does not begin with the locked stops a, c": (line(locks=[lock("ac", order="start")]), "abc"),
    "locked to period 1": (line(periods=2, locks=[lock("a", period=1)]), "abc"),
    "vehicle 0 of type 0 drives 2 routes": (line(), ("ab", {"vehicle": 0}), ("c", {"vehicle": 0})),
    "there is no vehicle 2": (line(kind={"count": 2}), ("abc", {"vehicle": 2})),
    "but all 2 must be": (line(kind={"count": 2}, use_all_vehicles=True), "abc"),
}


@pytest.mark.parametrize("complaint", FAULTS)
def test_each_fault_is_named(complaint):
    assert complaint in "\n".join(judged(*FAULTS[complaint]).violations)


def test_each_stop_has_its_times_and_loads():
    instance = line(
        {"demand": 2, "pickup": 1, "latest": 11},
        {"earliest": 40, "setup": 2, "service": 3, "soft_latest": 36, "late_cost": 1},
        home={"loading": 1},
        kind=LUNCH | {"initial_load": 4, "open_end": True},
        shipments=A_TO_C,
    )
    schedule = scheduled(instance, "abc")
    rows = [
        (v.kind, v.open, v.arrival, v.wait, v.start, v.setup, v.end, v.load, v.late) for v in schedule.visits
    ]
    assert rows == [
        ("start", False, 0, 0, 0, 0, 1, (6,), 0),
        ("client", False, 11, 0, 11, 0, 11, (10,), 0),
        ("client", False, 29, 11, 40, 2, 45, (10,), 4),
        ("client", False, 55, 0, 55, 0, 55, (5,), 0),
        ("end", True, 55, 0, 55, 0, 55, (5,), 0),
    ]
    assert [(p.after, p.start, p.end, p.driven) for p in schedule.pauses] == [(1, 12, 20, 1)]


def test_what_is_picked_up_or_aboard_at_first_is_unloaded_with_its_trip():
    instance = line({"pickup": 3}, c={"demand": 5}, kind={"max_trips": 2, "initial_load": 2})
    assert scheduled(instance, "ab|c").peaks == [(5,), (5,)]


def test_priorities_rank_ahead_of_numbers_and_a_group_counts_once():
    grouped = {"objective": "served", "groups": [{"clients": ["a", "b"]}], "shipments": A_TO_C}
    instance = line({"priority": 2}, {"priority": 3}, {"priority": 2}, **grouped)
    assert [judged(instance, stops).primary_objective for stops in ("", "b", "ac")] == [1 + 10 * 3, 0, 0]
    assert [len(unserved_clients(instance, set(stops))) for stops in ("", "b", "ac")] == [3, 0, 0]
    assert judged(instance.replace(groups=[]), "b").primary_objective == 2 * (1 + 10 * 2)


def test_a_shorter_route_may_take_as_long_as_the_longest_to_cost_less():
    kind, early = {"latest_departure": 0}, {"soft_earliest": 60, "early_cost": 1}
    verdict = judged(line(early, c={"service": 0.5}, kind=kind, objective="longest"), "a", "bc")
    assert verdict.rank == (60.5, pytest.approx(80 + 60 - 50.5))


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(cheapest, "MOST_FLAGS", 0)
    monkeypatch.setattr(choice, "MOST_RELOAD_CHOICES", 1)
    verdict = judged(line({"soft_earliest": 12, "early_cost": 1}, kind=REST | LUNCH), "abc")
    assert verdict.feasible and "a cheaper schedule may exist" in verdict.notes[0]
    verdict = judged(line(kind=TWO_TRIPS), "ab|c")
    assert verdict.objective == 70 and "a cheaper schedule may exist" in verdict.notes[0]


def test_a_run_imports_the_optimisers_ahead_of_its_clock_only_where_they_may_be_needed(monkeypatch):
    imported = []
    monkeypatch.setattr("routerace.instances.routing.checker.import_module", imported.append)
    FAMILY.warm_up(line(kind=LUNCH))
    assert imported == []
    FAMILY.warm_up(line({"soft_latest": 1, "late_cost": 1}))
    assert imported == [cheapest.__name__]
