"""The files with pickups, groups, open routes, several windows and traffic: reading them, and writing them."""

import json
import random

import numpy as np
import pytest
import pyvrp
from pyvrp.stop import MaxIterations

from routerace.instances import conversion
from routerace.instances.errors import InputError
from routerace.instances.routing import features
from routerace.instances.routing.checker import follow
from routerace.instances.routing.distances import distance_table
from routerace.instances.routing.formats.vrplib_writer import STATED
from routerace.instances.routing.model import Shipment
from routerace.instances.solutions import check, given_solution, write_solution
from tests.instances.routing.wide_samples import DABIA, HEAD, POINTS, TEXTS, VROOM
from tests.instances.test_large_files import as_if_large
from tests.solvers.routing.brute_force import best_plan
from tests.solvers.routing.wide_mixes import optimum, wide_mix


def judged(instance, *routes):
    return check(instance, given_solution(instance, list(routes)))


def test_shipments_are_read_with_the_convention_of_their_format(read):
    lilim, sartori = read(TEXTS["lilim"]), read(TEXTS["sartori"])
    assert lilim.shipments == sartori.shipments == (Shipment(pickup=1, delivery=2, amount=4),)
    assert lilim.objective == sartori.objective == "vehicles"
    assert (lilim.clients[0].x, sartori.clients[0].x) == (3.5, 4)
    assert (judged(sartori, [1, 2]).objective, sartori.objective_name) == (2 + 5 + 6, "travel time")
    assert not judged(read(TEXTS["sartori"].replace("ROUTE-TIME: 99", "ROUTE-TIME: 18")), [1, 2]).feasible


def test_no_route_has_backhauls_first_or_alone(read):
    as_lkh = TEXTS["backhauls"].replace(
        "4 0\nBACKHAUL_SECTION\n1 0\n2 0\n3 0\n4 7", "4 7\nBACKHAUL_SECTION\n4 -1"
    )
    instance = read(TEXTS["backhauls"])
    assert read(as_lkh) == instance
    plans = [[[2, 3, 4]], [[2, 4, 3]], [[2, 3], [4]]]
    assert [judged(instance, *plan).feasible for plan in plans] == [True, False, False]
    mixed = read(TEXTS["backhauls"].replace("VRPB", "CVRP"))
    assert judged(mixed, [2, 3], [4]).feasible


def test_lkh_columns_that_only_fill_a_place_state_nothing(read):
    instance = read(TEXTS["simultaneous"])
    assert features.features_of(instance) == ["basics", "capacity", "pickups"]
    assert [(c.pickup, c.demand, c.service) for c in instance.clients] == [(6, 1, 2), (0, 5, 2), (3, 3, 2)]
    assert read(TEXTS["simultaneous"].replace("10000000", "30")).clients[0].latest == 30
    assert read(TEXTS["open"].replace("CAPACITY", "SCALE : 1000\nCAPACITY")).rounding == "milli"


def test_a_client_may_have_several_windows_in_cordeaus_layout(read):
    instance = read(TEXTS["belhaiza"])
    assert [client.open_windows for client in instance.clients] == [((5, 9), (20, 30)), ((0, 50),)]
    with pytest.warns(UserWarning, match="line 4: the 1 before the number of windows"):
        assert read(TEXTS["belhaiza"].replace("1 1 2 5 9", "1 1 1 2 5 9")) == instance


def test_the_two_depots_of_a_time_dependent_file_become_one(read, read_plan):
    instance = read(DABIA)
    assert instance.forbidden_legs == ((2, 1),)
    # At 30 the speeds double: 10 and 10 at speed 1, with 3 of service, and then 20 home at speed 4.
    assert judged(instance, [1, 2]).objective == 28
    entry = {"instance_name": "tiny", "routes": [{"path": [0, 1, 2, 3], "t0": 10}]}
    plan = read_plan(instance, [entry | {"instance_name": "other", "routes": []}, entry])
    assert check(instance, plan).objective == 38
    with pytest.raises(InputError, match="holds no solutions of tiny"):
        read_plan(instance, [entry | {"instance_name": "other"}])


def test_a_tour_is_a_cycle_that_depots_cut_into_routes(read, read_plan):
    instance, tour = read(TEXTS["open"]), "TYPE : TOUR\nDIMENSION : 5\nTOUR_SECTION\n4\n1\n2\n5\n3\n-1\nEOF\n"
    assert [route["trips"] for route in read_plan(instance, tour)["routes"]] == [[[2]], [[3, 4]]]
    assert check(instance, read_plan(instance, tour)).objective == 5 + 10 + 6
    with pytest.raises(InputError, match="line 2: DIMENSION is 5, but the tour has 4"):
        read_plan(instance, tour.replace("\n3\n", "\n"))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "lilim",
            "2 6 8 -4 0 60 1 1 0\n",
            "",
            "line 3: stop 1 names 2, which is no stop; is the file cut off",
        ),
        ("lilim", "-4", "-3", "line 3: pickup 1 has a demand of 4 and its delivery of -3"),
        ("lilim", "1 1 0\n", "1 0 1\n", "line 3: stop 1 names 2, which does not name it"),
        ("sartori", "6 7 0\nEOF\n", "", "line 13: the file ends where row 3 of EDGES should follow"),
        ("sartori", "ROUTE-TIME", "ROUTE-TIM", "line 4: unknown key ROUTE-TIM; did you mean ROUTE-TIME"),
        ("belhaiza", "20 30", "20 30 40 50", "line 4: expected 12 values"),
        ("backhauls", "3 0\n4 7", "3 1\n4 7", "node 3 has a demand and a backhaul"),
        ("groups", "2 4\nEOF", "2 4 3\nEOF", "line 18: client 3 is in a group already, on line 17"),
        ("open", "OVRP", "VRPB", "TYPE VRPB are not supported without a BACKHAUL_SECTION"),
        ("open", "CAPACITY", "SCALE : 7\nCAPACITY", "line 5: a SCALE of 7 is not supported"),
        ("open", "1 0\n2 4\n3 5\n4 0", "1 0 0\n2 4 1\n3 5 1\n4 0 1", "line 5: loads have 2 columns"),
        ("simultaneous", "EOF", "DEMAND_SECTION\n1 0\n2 1\n3 1\n4 1", "both state the nodes' demand"),
        ("simultaneous", "3 0 0 1", "3 9 0 1", "line 15: the second column must be 0"),
    ],
)
def test_a_wrong_file_is_refused_with_its_line(read, name, old, new, message):
    assert old in TEXTS[name]
    with pytest.raises(InputError, match=message):
        read(TEXTS[name].replace(old, new))


def pyvrp_file(kind):
    """With the sections of PyVRP's that none of the published files at hand has."""
    rng, nodes, clients = random.Random(kind), range(1, 15), range(3, 15)

    def section(name, rows):
        return f"{name}_SECTION\n" + "".join(f"{' '.join(map(str, row))}\n" for row in rows)

    def loads(name):
        return section(name, ([n, *(rng.randint(1, 6) * (n > 2) for _ in "ab")] for n in nodes))

    text = "NAME: a\nDIMENSION: 14\nEDGE_WEIGHT_TYPE: EUC_2D\nVEHICLES: 3\nRELEASE_TIME: 0\nVEHICLES_MAX_RELOADS: 3\n"
    if kind == "shipments":
        text = text.replace("14", "13") + "CAPACITY: 9\n"
        text += section("NODE_COORD", ([n, rng.randint(0, 99), rng.randint(0, 99)] for n in nodes[:-1]))
        rows = [[n, 4, 0, 400, 5, 0, n + 6] if n < 8 else [n, -4, 90, 500, 5, n - 6, 0] for n in range(2, 14)]
        return text + section("PICKUP_AND_DELIVERY", [[1, 0, 0, 999, 0, 0, 0], *rows]) + "DEPOT_SECTION\n1\n"
    text += section("NODE_COORD", ([n, rng.randint(0, 99), rng.randint(0, 99)] for n in nodes))
    text += loads("LINEHAUL") + loads("BACKHAUL") + section("CAPACITY", [[1, 9, 12], [2, 12, 9], [3, 12, 9]])
    text += section("VEHICLES_DEPOT", [[1, 1], [2, 1], [3, 2]])
    text += section("VEHICLES_MAX_DISTANCE", [[1, 300], [2, 350], [3, 400]])
    text += section("VEHICLES_RELOAD_DEPOT", [[1, 2], [2, 1, 2], [3, 1]])
    if kind == "groups":
        text += section("MUTUALLY_EXCLUSIVE_GROUP", [[1, *clients[:3]], [2, *clients[3:5]]])
    return text + "DEPOT_SECTION\n1\n2\n"


@pytest.mark.parametrize("kind", ["reloads", "groups", "shipments"])
def test_pyvrps_plans_cost_what_pyvrp_says_in_its_file_and_in_ours(saved, read, read_plan, tmp_path, kind):
    instance = read(pyvrp_file(kind))
    for text in (pyvrp_file(kind), conversion.convert(instance, ".vrp")[0]):
        data = pyvrp.read(saved(text), "round")
        best = pyvrp.solve(data, MaxIterations(150), display=False).best
        free = [each.name.split(",") for each in data.vehicle_types()]
        places = {"DEPOT": data.depots(), "CLIENT": data.clients()}
        places |= {
            half.upper(): [getattr(s, half) for s in data.shipments()] for half in ("pickup", "delivery")
        }
        lines = [
            f"Route #{int(free[route.vehicle_type()].pop()) + 1}: "
            + " ".join(str(places[stop.type.name][stop.idx].location) for stop in route.schedule()[1:-1])
            for route in best.routes()
        ]
        plan = read_plan(instance, "\n".join(lines))
        verdict = check(instance, plan)
        assert (best.is_feasible(), verdict.violations, verdict.objective) == (True, (), best.distance())
        assert kind == "shipments" or any(
            r["reloads"] != [r["depot"]] for r in plan["routes"] if "reloads" in r
        )
        write_solution(instance, plan, tmp_path / "again.sol")
        assert check(instance, read_plan(instance, (tmp_path / "again.sol").read_text())) == verdict


@pytest.mark.parametrize("name", ["backhauls", "groups", "open", "simultaneous", "lilim"])
def test_vrplib_states_what_its_dialects_have(read, name):
    instance = read(TEXTS[name], objective="cost")
    for text in (conversion.convert(instance, ".vrp")[0], conversion.for_programs(instance)[1]):
        assert features.features_of(read(text)) == features.features_of(instance)
        assert optimum(read(text)) == optimum(instance)


@pytest.mark.parametrize("feature", [name for name in features.NAMES if name not in features.CLASSIC])
def test_no_feature_is_dropped_in_silence(read, feature):
    for seed in range(3):
        instance = wide_mix(seed, ["capacity", feature], clients=4)
        assert read(conversion.convert(instance, ".json")[0]) == instance
        try:
            texts = [conversion.for_programs(instance)[1], conversion.convert(instance, ".vrp")[0]]
        except InputError as error:
            assert "use .json" in str(error)
        else:
            assert features.unsupported(instance, STATED) is None
            assert all(optimum(read(text)) == optimum(instance) for text in texts)


@pytest.mark.parametrize("feature", ["breaks", "rest", "traffic", "soft windows", "locks", "other ends"])
def test_a_sol_file_keeps_the_schedule_and_the_vehicles(read_plan, tmp_path, feature):
    instances = (wide_mix(seed, ["windows", feature], clients=3) for seed in range(20))
    instance, plan = next(
        (each, plan)
        for each in instances
        if all(len(each.depots_of(kind)) == 1 for kind in each.vehicle_types) and (plan := best_plan(each))
    )
    stated = given_solution(instance, [route.stated() for route in follow(instance, plan, [])])
    write_solution(instance, stated, tmp_path / "a.sol")
    again = read_plan(instance, (tmp_path / "a.sol").read_text())
    assert [route.stated() for route in follow(instance, again, [])] == [
        route.stated()
        for route in sorted(follow(instance, stated, []), key=lambda r: (r.vehicle_type, r.vehicle))
    ]
    assert all("starts" in route for route in again["routes"])
    with pytest.raises(InputError, match=r"a \.res file cannot state"):
        write_solution(instance, stated, tmp_path / "a.res")


def test_json_keeps_the_labels_with_the_types_of_their_ids(read):
    instance = read(VROOM)
    again = read(conversion.convert(instance, ".json")[0])
    assert (again, again.labels, again.labels.names) == (instance, instance.labels, {1: "bakery"})
    assert "labels" not in conversion.convert(read(HEAD.format("TSP")[:-14] + POINTS), ".json")[0]


def test_nested_matrices_are_read_the_quick_way_too(read, monkeypatch):
    instance = wide_mix(1, ["profiles", "leg costs", "traffic"])
    texts = [conversion.convert(instance, ".json")[0], json.dumps(VROOM)]
    expected = [instance, read(VROOM)]
    loads, parsed = json.loads, []
    monkeypatch.setattr(json, "loads", lambda text, **more: parsed.append(text) or loads(text, **more))
    with as_if_large(64):
        assert [read(text) for text in texts] == expected
    assert len(parsed) == 2
    assert not any(f'"{key}": [' in text for text in parsed for key in ("costs", "durations", "classes"))


def test_the_table_of_distances_follows_locations_and_profiles(read):
    car = VROOM["matrices"]["car"]["durations"]
    vehicles = [VROOM["vehicles"][0], VROOM["vehicles"][0] | {"profile": "bike"}]
    matrices = {"car": {"durations": car}, "bike": {"durations": (3 * np.array(car)).tolist()}}
    instance = read(VROOM | {"vehicles": vehicles, "matrices": matrices})
    assert distance_table(instance, instance.vehicle_types[1])[2].tolist() == [57, 66, 0, 0, 33]
    with pytest.raises(ValueError, match="several profiles"):
        distance_table(instance)
