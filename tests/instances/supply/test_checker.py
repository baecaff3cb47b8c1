import pytest

from routerace.instances.errors import InputError
from routerace.instances.solutions import well_formed
from routerace.instances.supply.checker import check, timetable
from routerace.instances.supply.model import SupplyInstance
from routerace.instances.supply.obstacles import obstacles
from routerace.instances.supply.summary import describe


def instance(*units, **changes):
    """Loading takes a day for 100 of cargo. A unit is 5 from the base by default: a day there and back."""
    return SupplyInstance.parse(
        {
            "vessel_types": [
                {"capacity": 150, "speed": 10, "fixed_cost": 100, "distance_cost": 2},
                {"capacity": 50, "speed": 10, "fixed_cost": 30, "distance_cost": 1},
            ],
            "berths": [{"time_per_cargo": 0.01}],
            "units": [{"id": k, "x": 3, "y": 4, "demand": 10} | unit for k, unit in enumerate(units)],
        }
        | changes
    )


def voyage(units, day=0, vessel=0, position=0, vessel_type=0, berth=0):
    return dict(locals())


def faults(problem, *voyages):
    return "; ".join(check(problem, {"voyages": list(voyages)}).violations)


def test_cost_is_fleet_plus_sailing():
    problem = instance({}, {"x": 3, "y": 0}, {"visits": 2})
    voyages = [voyage([0, 1]), voyage([2], 1, 1, vessel_type=1), voyage([2], 4, 1, vessel_type=1)]
    verdict = check(problem, {"voyages": voyages})
    assert verdict.feasible
    assert verdict.objective == 100 + 30 + 2 * (5 + 4 + 3) + 1 * (10 + 10)
    assert "vessels 2 (cost 130.00), voyages 3 (cost 44.00)" in describe(problem, {"voyages": voyages})


def test_a_voyage_with_an_unknown_name_is_left_out_of_the_cost():
    verdict = check(instance({}), {"voyages": [voyage([0]), voyage([5], vessel=1)]})
    assert (verdict.feasible, verdict.objective) == (False, 100 + 2 * 10)


def test_rounding_applies_to_each_leg():
    problem = instance({"x": 1, "y": 1}, rounding="round")
    assert check(problem, {"voyages": [voyage([0])]}).objective == 100 + 2 * (1 + 1)


def test_waiting_goes_round_the_week_as_in_figure_3_1_of_the_thesis():
    problem = instance({"demand": 60}, {"demand": 130}, {"demand": 90}, {"demand": 50}, {"demand": 1})
    voyages = [voyage([unit], day, unit) for unit, day in enumerate([1, 5, 6, 3, 0])]
    waits = [passage.start - passage.day for passage in timetable(problem, {"voyages": voyages})]
    assert waits == pytest.approx([0, 0, 0.3, 0, 0.2])
    assert not faults(problem, *voyages)


def test_waiting_in_the_queue_can_make_a_vessel_late():
    problem = instance({"demand": 80}, {"demand": 25}, {})
    later = voyage([2], day=2)
    assert not faults(problem, voyage([0]), voyage([1], vessel=1, position=1), later)
    assert "vessel 0 is back from voyage 0 0.050000 days too late for its loading on day 2" in faults(
        problem, voyage([0], position=1), voyage([1], vessel=1), later
    )


def test_a_vessel_must_be_back_for_its_first_loading_of_the_next_week():
    problem = instance({}, {})
    assert not faults(problem, voyage([0], day=6), voyage([1], day=1))
    assert "too late for its loading on day 0" in faults(problem, voyage([0], day=6), voyage([1], day=0))


def test_a_vessel_may_be_back_at_the_very_start_of_its_loading_day():
    assert not faults(
        instance({"demand": 70, "service_time": 0.1, "time_per_cargo": 0.2 / 70}, {}),
        voyage([0]),
        voyage([1], day=2),
    )


def test_a_berth_cannot_load_for_longer_than_the_cycle():
    problem = instance(*[{"demand": 101}] * 7)
    assert "loads for 7.070000 days" in faults(problem, *(voyage([k], k, k) for k in range(7)))


@pytest.mark.parametrize(
    ("problem", "voyages", "fault"),
    [
        (instance({"demand": 51}), [voyage([0], vessel_type=1)], "carries 51, over the capacity of 50"),
        (instance(*[{}] * 9), [voyage(list(range(9)))], "visits 9 units, where 1 to 8"),
        (instance({}, {}, units_per_voyage=1), [voyage([0, 1])], "visits 2 units, where 1 to 1"),
        (instance({}), [voyage([0]), voyage([], 3)], "visits 0 units"),
        (instance({}, {"cluster": "north"}), [voyage([0, 1])], "mixes the clusters 1, north"),
        (instance({}), [voyage([0], position=2)], "at most 2 vessels a day"),
        (instance({}, loadings_per_day=1), [voyage([0], position=1)], "at most 1 vessels a day"),
        (instance({}, {}), [voyage([0]), voyage([1], vessel=1)], "2 voyages in position 0 on day 0"),
        (instance({"demand": 130}, spill=0.25), [voyage([0])], "runs 0.300000 days past the end of day 0"),
        (instance({"demand": 80}, {"demand": 80}), [voyage([0]), voyage([1], 0, 1, 1)], "runs 0.600000"),
        (instance({}, {}), [voyage([0])], "unit 1 is visited 0 times, but needs 1"),
        (instance({}), [voyage([0, 0])], "unit 0 is visited 2 times"),
        (instance({"visits": 2}), [voyage([0]), voyage([0], 2)], "on days [0, 2], which is none of"),
        (instance({"patterns": [[3]]}), [voyage([0])], "on days [0], which is none of"),
        (instance({}, {}), [voyage([0]), voyage([1], 3, vessel_type=1)], "given the types [0, 1]"),
        (instance({}, {}), [voyage([0]), voyage([1], position=1)], "too late"),
        (instance({"x": 35, "y": 0}), [voyage([0])], "0.100000 days too late"),
        (instance({}), [voyage([7])], "visits unit 7, which does not exist"),
        (instance({}), [voyage([0], day=7)], "has day 7, where 0 to 6 exist"),
        (instance({}), [voyage([0], berth=1)], "has berth 1"),
        (instance({}), [voyage([0], vessel_type=2)], "has vessel_type 2"),
    ],
)
def test_each_rule_is_checked(problem, voyages, fault):
    assert fault in faults(problem, *voyages)


@pytest.mark.parametrize(
    "change", [{"day": -1}, {"day": 1.5}, {"vessel": True}, {"units": [None]}, {"dock": 0}]
)
def test_malformed_solutions_are_refused(change):
    with pytest.raises(InputError):
        well_formed(instance({}), {"voyages": [voyage([0]) | change]})


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (instance({"demand": 151}), "more than any vessel holds"),
        (instance({"demand": 140}, spill=0.2), "takes 1.400 days, over the 1.2 allowed"),
        (instance({"x": 35, "y": 0}), "longer than the cycle"),
        (instance({}, longest_voyage=1), "takes 1.100 days, where the longest may take 1"),
        (instance(*[{}] * 15, units_per_voyage=1), "at least 15 voyages are needed"),
        (instance(*[{"demand": 101}] * 7), "loading takes at least 7.070 days"),
    ],
)
def test_obstacles(problem, reason):
    assert reason in obstacles(problem)[0]


def test_the_longest_voyage_counts_waiting_loading_sailing_and_service():
    problem = instance({"demand": 30}, {"demand": 20, "service_time": 0.5})
    voyages = [voyage([0], 6), voyage([1], 6, vessel=1, position=1)]  # the second: 0.3 + 0.2 + 1 + 0.5
    assert not faults(problem.replace(longest_voyage=2), *voyages)
    assert faults(problem.replace(longest_voyage=1.9), *voyages) == (
        "voyage 1 takes 2.000000 days, where the longest voyage may take 1.9"
    )


def test_an_instance_at_its_limits_has_no_obstacle():
    problem = instance(*[{"demand": 100, "x": 30, "y": 0}] * 7)
    assert not obstacles(problem)
    assert not faults(problem, *(voyage([k], k, k) for k in range(7)))
