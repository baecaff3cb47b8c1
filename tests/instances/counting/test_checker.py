import pytest

from routerace.instances import solutions
from routerace.instances.counting.checker import obstacles
from routerace.instances.counting.family import describe, facts
from routerace.instances.counting.generator import Recipe, generate
from routerace.instances.counting.model import Network
from routerace.instances.errors import InputError

# A = j - B - C: two roads from A to the junction j, which also has a loop.
LINKS = [
    {"id": 1, "ends": ["A", "j"], "cost": 2},
    {"id": 2, "ends": ["j", "A"], "cost": 3},
    {"id": 3, "ends": ["j", "B"], "cost": 7, "aliases": [30]},
    {"id": 4, "ends": ["B", "C"], "cost": 0.5},
    {"id": 5, "ends": ["j", "j"]},
]
NETWORK = Network.parse({"links": LINKS, "towns": ["A", "B", "C"]})


def judge(network, *sites):
    links = [site if isinstance(site, dict) else {"id": site} for site in sites]
    return solutions.check(network, solutions.well_formed(network, {"links": links}))


def forbidding(*names):
    return NETWORK.replace(links=[link | {"forbidden": link["id"] in names} for link in LINKS])


def test_the_objective_is_the_cost_or_the_count():
    verdict = judge(NETWORK, 1, 2, 4)
    assert (verdict.feasible, verdict.objective, NETWORK.objective_name) == (True, 2 + 3 + 0.5, "cost")
    counted = NETWORK.replace(objective="counters")
    assert (judge(counted, 1, 2, 4).objective, counted.objective_name) == (3, "counters")


def test_a_parallel_road_leaves_towns_joined_and_the_path_is_named():
    assert judge(NETWORK, 1, 4).violations == (
        "towns A, B are joined without a counter, as by the path A - j - B",
    )


@pytest.mark.parametrize("site", [{"ends": ["B", "j"]}, {"id": "3"}, {"id": 30, "ends": ["B", "j"]}])
def test_a_link_goes_by_its_ends_its_id_or_an_alias(site):
    verdict = judge(NETWORK, site, 4)
    assert (verdict.feasible, verdict.objective) == (True, 7.5)


@pytest.mark.parametrize(
    ("site", "complaint"),
    [
        (9, "there is no link 9"),
        ({"ends": ["A", "C"]}, "there is no link between A and C"),
        ({"ends": ["A", "j"]}, "2 links join A and j; give the id of the one meant"),
        ({"id": 1, "ends": ["A", "B"]}, "link 1 joins A and j, not A and B"),
        (30, "link 3 is listed more than once"),
    ],
)
def test_wrong_entries_are_violations(site, complaint):
    assert judge(NETWORK, 3, 4, site).violations == (complaint,)


@pytest.mark.parametrize("site", [{}, {"id": True}, {"id": [1]}, {"ends": [1]}, {"id": 1, "lanes": 2}])
def test_misshapen_entries_are_bad_input(site):
    with pytest.raises(InputError):
        judge(NETWORK, site)


def test_forbidden_links_take_no_counter_and_can_leave_no_solution():
    assert judge(forbidding(3), 3, 4).violations == ("link 3 must not have a counter",)
    assert obstacles(forbidding(3)) == []
    assert obstacles(forbidding(1, 3)) == [
        "towns A, B cannot be separated: no link of the path A - j - B may have a counter"
    ]
    assert obstacles(forbidding(1, 3).replace(budget=1)) == []


def test_under_a_budget_pairs_count_also_through_other_towns():
    network = NETWORK.replace(budget=1)
    assert network.objective_name == "town pairs left joined"
    assert [judge(network, *sites).objective for sites in ([], [1], [3])] == [3, 3, 1]
    assert judge(network, 3).feasible
    assert judge(network, 3, 4).violations == ("2 counters exceed the budget of 1",)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"towns": ["A", "Z"]}, "town 'Z' is on no link"),
        ({"towns": ["A", "A"]}, "town 'A' is listed 2 times"),
        ({"links": [*LINKS, {"id": "30", "ends": [1, 2]}]}, "link 30 is listed 2 times"),
        ({"links": [{"id": 1, "ends": [1, 2], "cost": -1}]}, r"links\[0\].cost"),
        ({"budget": -1}, "budget"),
        ({"rounding": "round"}, "rounding"),
    ],
)
def test_inconsistent_networks_are_refused(changes, complaint):
    with pytest.raises(InputError, match=complaint):
        NETWORK.replace(**changes)


def test_the_plan_says_what_each_counter_divides():
    assert describe(NETWORK.replace(budget=1), {"links": [{"id": 3}]}).splitlines() == [
        "Counters on 1 of 5 links; 2 of 3 town pairs are separated",
        "  link 3: j - B, between town A and town B, cost 7",
        "  still joined: towns B, C",
    ]


def test_generated_networks_are_connected_and_follow_recipe_and_seed():
    recipe = Recipe(nodes=200, towns=30, degree=2.5, highest_cost=4)
    network = generate(recipe, 1)
    assert facts(network) == {"nodes": 200, "links": 250, "towns": 30, "town pairs": 435}
    assert {link.cost for link in network.links} == {1, 2, 3, 4}
    assert judge(network.replace(towns=list(network.index), budget=0)).objective == 200 * 199 / 2
    assert network == generate(recipe, 1) != generate(recipe, 2)
    with pytest.raises(InputError, match="do not fit"):
        Recipe.parse({"nodes": 5, "towns": 6})
